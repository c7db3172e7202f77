//! Twelf's declarations as they are written, with the operators resolved.

use crate::core::Name;
use crate::syntax::ast::{Ident, Span};
use crate::twelf::lf::Fixity;

#[derive(Clone, Copy, Debug)]
pub struct Expr<'s> {
    pub span: Span,
    pub kind: ExprKind<'s>,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'s> {
    Name(Name),
    Wildcard,
    Type,
    App(&'s Expr<'s>, &'s Expr<'s>),
    /// The domain first, whichever way the arrow points.
    Arrow(&'s Expr<'s>, &'s Expr<'s>),
    Pi(Binder<'s>, &'s Expr<'s>),
    Lam(Binder<'s>, &'s Expr<'s>),
    Ascription(&'s Expr<'s>, &'s Expr<'s>),
}

#[derive(Clone, Copy, Debug)]
pub struct Binder<'s> {
    pub name: Option<Name>,
    /// A wildcard at the name, if none is written.
    pub ty: &'s Expr<'s>,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition<'s> {
    pub name: Option<Ident>,
    pub ty: Option<&'s Expr<'s>>,
    pub value: &'s Expr<'s>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    Input,
    Output,
    /// `*`
    Neither,
}

#[derive(Clone, Debug)]
pub enum Modes<'s> {
    /// For the explicit arguments, with what it calls them.
    Short(Ident, Vec<(Mode, Option<Name>)>),
    /// `+{X:A} -{Y:B} family X Y`, as a type and the modes of its binders.
    Full(&'s Expr<'s>, Vec<Mode>),
}

/// A family on its explicit arguments, each a name or `_`.
#[derive(Clone, Debug)]
pub struct CallPattern {
    pub family: Ident,
    pub args: Vec<Option<Name>>,
}

/// The directive in front of a definition.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Prefix {
    None,
    Abbrev,
    Clause,
}

#[derive(Clone, Debug)]
pub enum Decl<'s> {
    Constant {
        name: Option<Ident>,
        ty: &'s Expr<'s>,
    },
    Definition {
        definition: Definition<'s>,
        prefix: Prefix,
    },
    Fixity(Fixity, Ident),
    /// `%name`: a family, and what its variables are called.
    Name(Ident, Name),
    Modes(Vec<Modes<'s>>),
    Block {
        name: Ident,
        params: Vec<Binder<'s>>,
        entries: Vec<Binder<'s>>,
    },
    BlockUnion {
        name: Ident,
        parts: Vec<Ident>,
    },
    Worlds {
        blocks: Vec<Ident>,
        families: Vec<CallPattern>,
    },
    /// With the names in its order.
    Total {
        order: Vec<Ident>,
        families: Vec<CallPattern>,
    },
    Reduces {
        small: Vec<Ident>,
        large: Vec<Ident>,
        is_equal: bool,
        families: Vec<CallPattern>,
    },
    Solve {
        definitions: Vec<Definition<'s>>,
        name: Option<Ident>,
        goal: &'s Expr<'s>,
    },
    /// None stands for `*`.
    Query {
        expected: Option<u64>,
        tries: Option<u64>,
        proof: Option<Name>,
        goal: &'s Expr<'s>,
    },
    Deterministic(Vec<Ident>),
    Freeze(Vec<Ident>),
    Thaw(Vec<Ident>),
    /// `%theorem`, as the family that it declares. The modes are those of its binders.
    Theorem {
        name: Ident,
        kind: &'s Expr<'s>,
        modes: Vec<Mode>,
        implicit: u32,
    },
    /// A directive that is passed over, by its keyword.
    Other(Span),
}
