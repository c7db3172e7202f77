//! LF's types without their indices, as Rust types, and what generated code says of its families.

use std::marker::PhantomData;

use super::{Form, Node, Scoped, Var};

/// What a term can be a term of: a generated family, an [`Arrow`], or a family of numerals (`u64`), strings (`String`)
/// or lists (`Vec<S>`). It cannot be implemented by hand.
pub trait Sort: Sized + 'static {
    /// What [`Scoped::view`] gives.
    type View<'v, 's: 'v>;
    /// A term of this sort as the argument of a constructor function: a [`Scoped`], a `u64`, a `&str` or a `Vec`.
    type Argument<'v, 's>;
    /// A term of this sort as a field of a view: a reference to a [`Scoped`], a `u64`, a `&str` or a `Vec`.
    type Field<'v, 's: 'v>;

    /// The sort after all arguments.
    #[doc(hidden)]
    type Target;
    #[doc(hidden)]
    const MODULE: Option<&'static Module> = None;
    #[doc(hidden)]
    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's>;
    #[doc(hidden)]
    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's>;
    #[doc(hidden)]
    fn node(argument: Self::Argument<'_, '_>) -> Node;
    /// A variable, which has these arguments so far, as an η-long term.
    #[doc(hidden)]
    #[inline]
    fn expand(variable: Node, args: Vec<Node>) -> Node {
        Node::applied(variable, args)
    }
}

/// A sort that variables can have, because some declaration binds one or has one in a context.
#[diagnostic::on_unimplemented(message = "the Orca source has no variables of the sort `{Self}`")]
pub trait Bindable: Sort {
    #[doc(hidden)]
    const HEAD: u32;
}

impl<A: Sort<Target: Binds<A>>> Bindable for A {
    const HEAD: u32 = <A::Target as Binds<A>>::HEAD;
}

/// The sort `A ->> B`. Its terms are [`Binder`](super::Binder)s.
pub struct Arrow<A, B>(PhantomData<fn(A) -> B>);

/// A family's view has a case for variables of the sort `A`.
#[diagnostic::on_unimplemented(message = "the Orca source has no variables of the sort `{A}`")]
pub trait Binds<A> {
    const HEAD: u32;
}

pub trait Family: 'static {
    type View<'v, 's: 'v>;
    const MODULE: &'static Module;
    fn view<'v, 's: 'v>(parts: Parts<'v, 's>) -> Self::View<'v, 's>;
}

pub struct Constant {
    /// As it is written before its arguments.
    pub name: &'static str,
    /// The words of its notation, if it has one, with an empty one for each argument.
    pub form: &'static [&'static str],
}

/// What a generated module knows of its source.
pub struct Module {
    pub constants: &'static [Constant],
    /// The name and the text of each file, the main one first. The standard library is not among them.
    pub files: &'static [(&'static str, &'static str)],
    /// The importing file, the path that it wrote, and the file found.
    pub imports: &'static [(usize, &'static str, usize)],
    pub fuel: u64,
    pub memory_bytes: u64,
    /// Of how constants and definitions were numbered and typed.
    pub fingerprint: u64,
}

/// A term that is being viewed.
#[derive(Clone, Copy)]
pub struct Parts<'v, 's>(&'v Node, PhantomData<&'v Scoped<'s, ()>>);

impl<'v, 's> Parts<'v, 's> {
    #[inline]
    pub fn head(self) -> u32 {
        self.0.head()
    }

    #[inline(always)]
    pub fn field<S: Sort>(self, at: usize) -> S::Field<'v, 's> {
        S::field(self.0.part(at))
    }

    #[inline]
    pub fn closed<S: Sort>(self, at: usize) -> S::Field<'v, 'static> {
        S::field(self.0.part(at))
    }

    #[inline]
    pub fn variable<A>(self) -> &'v Var<'s, A> {
        Var::borrowed(if self.0.form() == Form::Variable { self.0 } else { self.0.part(0) })
    }
}

#[inline]
pub fn node<S: Sort>(argument: S::Argument<'_, '_>) -> Node {
    S::node(argument)
}

#[inline(always)]
pub fn construct<'s, F, const N: usize>(head: u32, args: [Node; N]) -> Scoped<'s, F> {
    Scoped::owning(Node::branch(Form::Constant, head, args))
}

impl<F: Family> Sort for F {
    type View<'v, 's: 'v> = F::View<'v, 's>;
    type Argument<'v, 's> = Scoped<'s, F>;
    type Field<'v, 's: 'v> = &'v Scoped<'s, F>;
    type Target = F;
    const MODULE: Option<&'static Module> = Some(F::MODULE);

    #[inline(always)]
    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's> {
        <F as Family>::view(Parts(node, PhantomData))
    }

    #[inline]
    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's> {
        Scoped::borrowed(node)
    }

    #[inline]
    fn node(argument: Self::Argument<'_, '_>) -> Node {
        argument.node
    }
}

impl<A: Bindable, B: Sort> Sort for Arrow<A, B> {
    type View<'v, 's: 'v> = &'v Scoped<'s, Self>;
    type Argument<'v, 's> = Scoped<'s, Self>;
    type Field<'v, 's: 'v> = &'v Scoped<'s, Self>;
    type Target = B::Target;
    const MODULE: Option<&'static Module> = B::MODULE;

    #[inline(always)]
    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's> {
        Scoped::borrowed(node)
    }

    #[inline]
    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's> {
        Scoped::borrowed(node)
    }

    #[inline]
    fn node(argument: Self::Argument<'_, '_>) -> Node {
        argument.node
    }

    fn expand(variable: Node, mut args: Vec<Node>) -> Node {
        let bound = Node::variable(A::HEAD, None);
        args.push(A::expand(bound.clone(), Vec::new()));
        Node::binder(bound, B::expand(variable, args))
    }
}

impl Sort for u64 {
    type View<'v, 's: 'v> = u64;
    type Argument<'v, 's> = u64;
    type Field<'v, 's: 'v> = u64;
    type Target = Self;

    #[inline(always)]
    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's> {
        node.as_number()
    }

    #[inline]
    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's> {
        node.as_number()
    }

    #[inline]
    fn node(argument: Self::Argument<'_, '_>) -> Node {
        Node::number(argument)
    }
}

impl Sort for String {
    type View<'v, 's: 'v> = &'v str;
    type Argument<'v, 's> = &'v str;
    type Field<'v, 's: 'v> = &'v str;
    type Target = Self;

    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's> {
        node.as_text()
    }

    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's> {
        node.as_text()
    }

    fn node(argument: Self::Argument<'_, '_>) -> Node {
        Node::text(argument)
    }
}

impl<S: Sort> Sort for Vec<S> {
    type View<'v, 's: 'v> = Vec<S::Field<'v, 's>>;
    type Argument<'v, 's> = Vec<S::Argument<'v, 's>>;
    type Field<'v, 's: 'v> = Vec<S::Field<'v, 's>>;
    type Target = Self;
    const MODULE: Option<&'static Module> = S::MODULE;

    fn view<'v, 's: 'v>(node: &'v Node) -> Self::View<'v, 's> {
        Self::field(node)
    }

    fn field<'v, 's: 'v>(node: &'v Node) -> Self::Field<'v, 's> {
        node.parts().iter().map(S::field).collect()
    }

    fn node(argument: Self::Argument<'_, '_>) -> Node {
        Node::branch(Form::List, 0, argument.into_iter().map(S::node))
    }
}
