//! A checked program with its indices erased: all that Rust's types can say of it.
//!
//! Code is generated from this, and the same is worked out again when a definition is first called. So it numbers
//! things in an order that depends on the program's text alone.

mod analysis;
mod contexts;
mod erase;

use std::fmt;

use crate::core::Id;
pub use erase::erase;

#[derive(Debug, Default)]
pub struct Model {
    pub families: Vec<Family>,
    pub constants: Vec<Constant>,
    /// The sorts that variables can have, without implicit parameters.
    pub variables: Vec<Sort>,
    pub datas: Vec<Data>,
    pub defs: Vec<Def>,
    /// The definitions of types, and all that has no counterpart whatever its type.
    pub aliases: Vec<(Decl, Type)>,
}

#[derive(Clone)]
pub struct Decl {
    pub id: Id,
    pub name: String,
}

/// Without the id, which changes with the standard library and so must not reach the fingerprint.
impl fmt::Debug for Decl {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name)
    }
}

/// What stands for a family or a `data` type in Rust. The numbers are places among its constructors.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Shape {
    Generated,
    Numerals { zero: usize },
    List { nil: usize },
    Bool { no: usize },
    Option { none: usize },
}

#[derive(Debug)]
pub struct Family {
    pub decl: Decl,
    pub shape: Shape,
    pub constants: Vec<usize>,
    /// How many of them are explicit.
    pub indices: usize,
}

#[derive(Debug)]
pub struct Constant {
    pub decl: Decl,
    /// `None` for an implicit one.
    pub args: Vec<Option<Argument>>,
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<String>,
    pub is_closed: bool,
    pub sort: Sort,
}

/// An LF type.
#[derive(Clone, Debug)]
pub struct Sort {
    /// `None` for an implicit one.
    pub params: Vec<Option<Bound>>,
    pub family: usize,
}

#[derive(Clone, Debug)]
pub struct Bound {
    /// Its place in `Model::variables`.
    pub variable: usize,
    pub sort: Sort,
}

/// A context without its explicit entries. A number here, and in `Type::Param`, is the place of an argument of the
/// `data` or `def` at hand.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Scope {
    Empty,
    Param(usize),
}

#[derive(Clone, Debug)]
pub enum Type {
    Param(usize),
    Data {
        data: usize,
        args: Vec<Index>,
        /// It was written as `string`.
        is_string: bool,
    },
    /// The first `entries` parameters of the sort are the last entries of the box's context.
    Box {
        scope: Scope,
        entries: usize,
        sort: Sort,
    },
    Variable(Scope, Bound),
    /// What it is, as a noun phrase.
    Unsupported(String),
}

/// An argument of a `data` type.
#[derive(Clone, Debug)]
pub enum Index {
    Type(Type),
    Scope(Scope),
    /// A context with entries of its own, or a computed one, and the parameters that it is made of.
    Context(Vec<usize>),
    Value,
}

#[derive(Debug)]
pub struct Data {
    pub decl: Decl,
    pub shape: Shape,
    /// Its parameters, then its indices.
    pub slots: Vec<Slot>,
    pub constructors: Vec<Constructor>,
    /// Only a record has any.
    pub projections: Vec<Decl>,
    pub obstacle: Option<String>,
    /// The file asks for it, or something that is generated needs it.
    pub is_wanted: bool,
}

#[derive(Debug)]
pub struct Slot {
    pub name: Option<String>,
    pub is_scope: bool,
    /// Some field's Rust type has it.
    pub is_used: bool,
}

#[derive(Debug)]
pub struct Constructor {
    pub decl: Decl,
    /// `None` for an implicit one.
    pub fields: Vec<Option<Type>>,
}

#[derive(Debug)]
pub struct Def {
    pub decl: Decl,
    pub params: Vec<Param>,
    pub result: Type,
    pub obstacle: Option<String>,
}

#[derive(Debug)]
pub struct Param {
    pub name: Option<String>,
    pub is_implicit: bool,
    pub role: Role,
}

#[derive(Debug)]
pub enum Role {
    Type,
    /// Unless the caller gives it, it is the variables that the arguments mention.
    Context {
        is_given: bool,
    },
    Value(Type),
    Inferred,
}

impl Model {
    /// Constants and sorts of variable share one numbering in terms.
    pub fn head_of_variable(&self, variable: usize) -> u32 {
        (self.constants.len() + variable) as u32
    }

    pub fn variable_of_head(&self, head: u32) -> &Sort {
        &self.variables[head as usize - self.constants.len()]
    }

    /// The sort of the elements, if the family is one of lists.
    pub fn element_sort(&self, family: usize) -> Option<&Sort> {
        let Family { shape: Shape::List { nil }, constants, .. } = &self.families[family] else { return None };
        Some(&self.constants[constants[1 - nil]].args[0].as_ref()?.sort)
    }

    pub fn is_string_family(&self, family: usize) -> bool {
        let is_number =
            |sort: &Sort| sort.params.is_empty() && matches!(self.families[sort.family].shape, Shape::Numerals { .. });
        self.families[family].decl.name == "string" && self.element_sort(family).is_some_and(is_number)
    }

    /// The type of the elements, if the type is one of lists.
    pub fn element_type(&self, ty: &Type) -> Option<Type> {
        let Type::Data { data, args, .. } = ty else { return None };
        let Data { shape: Shape::List { nil }, constructors, .. } = &self.datas[*data] else { return None };
        Some(constructors[1 - nil].explicit().next()?.at(args))
    }

    pub fn is_string(&self, ty: &Type) -> bool {
        let is_number =
            |ty| matches!(ty, Type::Data { data, .. } if matches!(self.datas[data].shape, Shape::Numerals { .. }));
        matches!(ty, Type::Data { is_string: true, .. }) && self.element_type(ty).is_some_and(is_number)
    }

    /// FNV-1a, which is the same on the machine that generates the code and on the one that runs it.
    pub fn fingerprint(&self) -> u64 {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        format!("{self:?}").bytes().fold(0xcbf2_9ce4_8422_2325, step)
    }
}

impl Sort {
    pub fn explicit(&self) -> impl DoubleEndedIterator<Item = &Bound> {
        self.params.iter().flatten()
    }
}

impl Constructor {
    pub fn explicit(&self) -> impl Iterator<Item = &Type> {
        self.fields.iter().flatten()
    }
}

impl Def {
    /// The types of the Rust function's values, the result last.
    pub fn types(&self) -> impl Iterator<Item = &Type> {
        let values =
            self.params.iter().filter_map(|param| if let Role::Value(ty) = &param.role { Some(ty) } else { None });
        values.chain([&self.result])
    }
}

impl Scope {
    /// A context that was erased is one that no Rust type has.
    fn at(self, args: &[Index]) -> Scope {
        match self {
            Scope::Param(slot) if let Index::Scope(scope) = args[slot] => scope,
            _ => Scope::Empty,
        }
    }
}

impl Type {
    /// The type of a field, for these arguments of its `data`.
    pub fn at(&self, outer: &[Index]) -> Type {
        match self {
            Type::Param(slot) => match &outer[*slot] {
                Index::Type(ty) => ty.clone(),
                _ => Type::Unsupported("a type that is computed".to_owned()),
            },
            Type::Data { data, args, is_string } => {
                let args = args.iter().map(|arg| match arg {
                    Index::Type(ty) => Index::Type(ty.at(outer)),
                    Index::Scope(scope) => Index::Scope(scope.at(outer)),
                    Index::Context(_) | Index::Value => Index::Value,
                });
                Type::Data { data: *data, args: args.collect(), is_string: *is_string }
            }
            Type::Box { scope, entries, sort } => {
                Type::Box { scope: scope.at(outer), entries: *entries, sort: sort.clone() }
            }
            Type::Variable(scope, bound) => Type::Variable(scope.at(outer), bound.clone()),
            Type::Unsupported(_) => self.clone(),
        }
    }
}
