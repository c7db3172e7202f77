//! Rust values as untyped trees, on their way to a definition or back.

use crate::bindings::terms::{Context, Module, Node, Scoped, Var, deep};

/// A type whose values can be passed to Orca and back, and so can stand for a type parameter of a definition: a
/// generated `enum` or `struct`, a term, a variable, `u64`, `bool`, `String`, or a `Vec`, `Option` or `Box` of such a type.
pub trait Data: Encode + Decode {}

impl<T: Encode + Decode> Data for T {}

pub trait Encode {
    fn encode(&self) -> Value;
}

pub trait Decode: Sized {
    fn decode(value: &Value) -> Option<Self>;
}

pub struct Value {
    pub(super) head: Head,
    pub(super) parts: Vec<Value>,
}

#[derive(Clone)]
pub(super) enum Head {
    /// Its place in the declaration. `false` and `None` are 0, whatever their place.
    Constructor(usize),
    List,
    Number(u64),
    Text(String),
    Term(Node),
    Context(Vec<(Node, Option<&'static Module>)>),
}

impl Value {
    pub(super) fn leaf(head: Head) -> Value {
        Value { head, parts: Vec::new() }
    }

    pub fn of(constructor: usize, fields: &[&dyn Encode]) -> Value {
        deep(|| Value {
            head: Head::Constructor(constructor),
            parts: fields.iter().map(|field| field.encode()).collect(),
        })
    }

    pub fn constructor(&self) -> Option<usize> {
        if let Head::Constructor(place) = self.head { Some(place) } else { None }
    }

    pub fn field<T: Decode>(&self, at: usize) -> Option<T> {
        deep(|| T::decode(self.parts.get(at)?))
    }

    pub(super) fn copy(&self) -> Value {
        deep(|| Value { head: self.head.clone(), parts: self.parts.iter().map(Value::copy).collect() })
    }

    pub(super) fn node(&self) -> Option<&Node> {
        if let Head::Term(node) = &self.head { Some(node) } else { None }
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        while let Some(mut part) = self.parts.pop() {
            self.parts.append(&mut part.parts);
        }
    }
}

impl<T: Encode + ?Sized> Encode for &T {
    fn encode(&self) -> Value {
        T::encode(self)
    }
}

impl<T: Encode> Encode for Box<T> {
    fn encode(&self) -> Value {
        T::encode(self)
    }
}

impl<T: Decode> Decode for Box<T> {
    fn decode(value: &Value) -> Option<Self> {
        T::decode(value).map(Box::new)
    }
}

impl Encode for u64 {
    fn encode(&self) -> Value {
        Value::leaf(Head::Number(*self))
    }
}

impl Decode for u64 {
    fn decode(value: &Value) -> Option<Self> {
        if let Head::Number(number) = value.head { Some(number) } else { None }
    }
}

impl Encode for bool {
    fn encode(&self) -> Value {
        Value::of(usize::from(*self), &[])
    }
}

impl Decode for bool {
    fn decode(value: &Value) -> Option<Self> {
        Some(value.constructor()? == 1)
    }
}

impl<T: Encode> Encode for Option<T> {
    fn encode(&self) -> Value {
        self.as_ref().map_or_else(|| Value::of(0, &[]), |inner| Value::of(1, &[inner]))
    }
}

impl<T: Decode> Decode for Option<T> {
    fn decode(value: &Value) -> Option<Self> {
        if value.constructor()? == 0 { Some(None) } else { value.field(0).map(Some) }
    }
}

impl Encode for str {
    fn encode(&self) -> Value {
        Value::leaf(Head::Text(self.to_owned()))
    }
}

impl Encode for String {
    fn encode(&self) -> Value {
        self.as_str().encode()
    }
}

impl Decode for String {
    fn decode(value: &Value) -> Option<Self> {
        if let Head::Text(text) = &value.head { Some(text.clone()) } else { None }
    }
}

impl<T: Encode> Encode for [T] {
    fn encode(&self) -> Value {
        Value { head: Head::List, parts: self.iter().map(T::encode).collect() }
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self) -> Value {
        self.as_slice().encode()
    }
}

impl<T: Decode> Decode for Vec<T> {
    fn decode(value: &Value) -> Option<Self> {
        value.parts.iter().map(T::decode).collect()
    }
}

impl<S> Encode for Scoped<'_, S> {
    fn encode(&self) -> Value {
        Value::leaf(Head::Term(self.node.clone()))
    }
}

impl<S> Decode for Scoped<'_, S> {
    fn decode(value: &Value) -> Option<Self> {
        value.node().cloned().map(Scoped::owning)
    }
}

impl<A> Encode for Var<'_, A> {
    fn encode(&self) -> Value {
        Value::leaf(Head::Term(self.node.clone()))
    }
}

impl<A> Decode for Var<'_, A> {
    fn decode(value: &Value) -> Option<Self> {
        value.node().map(Var::borrowed).cloned()
    }
}

impl Encode for Context<'_> {
    fn encode(&self) -> Value {
        Value::leaf(Head::Context(self.variables()))
    }
}
