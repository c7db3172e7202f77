//! The surface tree. It has one kind of expression: types decide later what is LF and what is computation.

use super::name::Name;

/// A range of bytes in the decoded source text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// One bound name. `(x y : T)` is two of these, which share the type.
#[derive(Clone, Copy, Debug)]
pub struct Param<'s> {
    /// `None` for `_`, and for the domain of a plain arrow.
    pub name: Option<Name>,
    pub span: Span,
    pub implicit: bool,
    pub ty: Option<&'s Expr<'s>>,
    /// The `y` of `(x y : T)`: its type must not see `x`.
    pub shares_type: bool,
}

/// `x : A` or `A` in a context or a schema's block. Left of `:>`, a lone name is an `A` here.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'s> {
    pub name: Option<Ident>,
    pub ty: &'s Expr<'s>,
}

#[derive(Clone, Copy, Debug)]
pub struct Alternative<'s> {
    pub span: Span,
    /// The `<…>` variables.
    pub params: &'s [Param<'s>],
    pub entries: &'s [Entry<'s>],
}

/// One element of a run of juxtaposed expressions or patterns.
#[derive(Clone, Copy, Debug)]
pub enum Arg<T> {
    Explicit(T),
    /// `{e}`
    Implicit(T),
    /// `{x = e}`
    Named(Ident, T),
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'s> {
    /// Without the parentheses around the expression, if there are any.
    pub span: Span,
    pub kind: ExprKind<'s>,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'s> {
    /// Numerals and strings are names too: they are literals only where nothing declares them.
    Name(Name),
    /// `(name)`, which is never an infix operator.
    Prefix(Name),
    Set(u32),
    Star,
    EmptyContext,
    Wildcard,
    Hole(Option<Name>),
    /// `#n`
    Index(u32),
    /// `^`
    EmptySubst,
    /// `^n`
    Shift(u32),
    /// `..`
    DefaultSubst,
    Annotation(&'s Expr<'s>, &'s Expr<'s>),
    Fn(&'s [Param<'s>], &'s Expr<'s>),
    /// `\x y. M`
    LfFn(&'s [Param<'s>], &'s Expr<'s>),
    /// `S -> T`; every parameter has a type.
    Pi(&'s [Param<'s>], &'s Expr<'s>),
    /// `A ->> B`; every parameter has a type.
    LfPi(&'s [Param<'s>], &'s Expr<'s>),
    Let(&'s Let<'s>),
    /// `case`, and `impossible e` with no clauses. A clause has one explicit pattern for each scrutinee.
    Case(&'s Case<'s>),
    /// `Ψ |- A` or `Ψ |- Φ`
    Turnstile(Option<&'s Expr<'s>>, &'s Expr<'s>),
    /// `Ψ |-# A`
    VariableType(Option<&'s Expr<'s>>, &'s Expr<'s>),
    /// `Ψ :> M`
    Box(Option<&'s Expr<'s>>, &'s Expr<'s>),
    /// `Ψ, x : A, B`
    Context(&'s Expr<'s>, &'s [Entry<'s>]),
    /// `σ; M; N`
    Subst(&'s Expr<'s>, &'s [&'s Expr<'s>]),
    /// Two or more juxtaposed expressions, `'` dropped. The first is explicit. Declared operators are
    /// still plain names in it, because fixities come from scopes.
    Spine(&'s [Arg<&'s Expr<'s>>]),
    /// `record {x = e, …}`
    Record(&'s [(Ident, &'s Expr<'s>)]),
    /// `e.x`
    Field(&'s Expr<'s>, Ident),
    /// `[a, b]`
    List(&'s [&'s Expr<'s>]),
    /// `e[σ]`
    Unbox(&'s Expr<'s>, &'s Expr<'s>),
    /// `ctx …`; bare `ctx` has no alternatives.
    Schema(&'s [Alternative<'s>]),
}

#[derive(Clone, Copy, Debug)]
pub struct Let<'s> {
    pub pattern: &'s Pattern<'s>,
    pub ty: Option<&'s Expr<'s>>,
    pub value: &'s Expr<'s>,
    pub body: &'s Expr<'s>,
}

#[derive(Clone, Copy, Debug)]
pub struct Case<'s> {
    pub scrutinees: &'s [&'s Expr<'s>],
    pub clauses: &'s [Clause<'s>],
}

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'s> {
    /// Without the parentheses around the pattern, if there are any.
    pub span: Span,
    pub kind: PatternKind<'s>,
}

#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'s> {
    /// A variable, a constructor, an LF variable, a numeral or a string.
    Name(Name),
    /// `(name)`, which is never an infix operator.
    Prefix(Name),
    Wildcard,
    /// `#n`
    Index(u32),
    /// `.e`; `._` holds a wildcard.
    Dot(&'s Expr<'s>),
    /// Two or more juxtaposed patterns, as in [`ExprKind::Spine`].
    Spine(&'s [Arg<&'s Pattern<'s>>]),
    /// `record {x = p, …}`
    Record(&'s [(Ident, &'s Pattern<'s>)]),
    /// `& name`, which stands only among the patterns of a `def`'s clause.
    Observation(Ident),
    /// `[p, q]`
    List(&'s [&'s Pattern<'s>]),
    Annotation(&'s Pattern<'s>, &'s Expr<'s>),
    LfFn(&'s [Param<'s>], &'s Pattern<'s>),
    /// `x[σ]` or `_[σ]`, with the substitution as it was written.
    Strengthened(&'s Pattern<'s>, &'s Expr<'s>),
    /// `Ψ :> p`
    Box(Option<&'s Expr<'s>>, &'s Pattern<'s>),
    /// `<: p` and `<: p in [q, …]`
    Variable(&'s Pattern<'s>, Option<&'s [&'s Pattern<'s>]>),
    EmptyContext,
    /// `p, x : A, B`. The types are kept as expressions; they name the `<…>` variables.
    Context(&'s Pattern<'s>, &'s [Entry<'s>]),
    EmptySubst,
    /// `p; q`
    Subst(&'s Pattern<'s>, &'s Pattern<'s>),
}

#[derive(Clone, Copy, Debug)]
pub struct Clause<'s> {
    /// From the first pattern to the end of the body.
    pub span: Span,
    pub patterns: &'s [Arg<&'s Pattern<'s>>],
    pub body: &'s Expr<'s>,
}

#[derive(Clone, Copy, Debug)]
pub struct Constructor<'s> {
    pub name: Ident,
    pub ty: &'s Expr<'s>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DataKeyword {
    Data,
    Codata,
    Record,
}

/// One member of a group of types. The constructors of a `codata` or a `record` are its observations or fields.
#[derive(Clone, Copy, Debug)]
pub struct TypeDecl<'s> {
    pub name: Ident,
    pub params: &'s [Param<'s>],
    pub ty: Option<&'s Expr<'s>>,
    pub constructors: &'s [Constructor<'s>],
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum DefKeyword {
    Def,
    Thm,
    Lem,
}

#[derive(Clone, Copy, Debug)]
pub enum DefBody<'s> {
    Expr(&'s Expr<'s>),
    Clauses(&'s [Clause<'s>]),
}

/// One member of a `def`, `thm` or `lem` group.
#[derive(Clone, Copy, Debug)]
pub struct DefDecl<'s> {
    pub span: Span,
    pub name: Ident,
    pub params: &'s [Param<'s>],
    pub ty: Option<&'s Expr<'s>>,
    pub body: DefBody<'s>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Associativity {
    Left,
    Right,
    None,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fixity {
    pub associativity: Associativity,
    pub precedence: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Decl<'s> {
    pub span: Span,
    pub is_private: bool,
    pub kind: DeclKind<'s>,
}

/// `import path as alias (only…) public`
#[derive(Clone, Copy, Debug)]
pub struct Import<'s> {
    pub path: Ident,
    pub alias: Option<Ident>,
    pub only: Option<&'s [Ident]>,
    pub is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum DeclKind<'s> {
    Spec(&'s [TypeDecl<'s>]),
    Data {
        keyword: DataKeyword,
        partial: bool,
        members: &'s [TypeDecl<'s>],
    },
    Def {
        keyword: DefKeyword,
        partial: bool,
        members: &'s [DefDecl<'s>],
    },
    Fixity(Fixity, &'s [Ident]),
    /// `infixr 1 when_then_else_ = if`
    Notation {
        fixity: Fixity,
        form: Ident,
        target: Ident,
    },
    Import(Import<'s>),
    /// With the text of the whole declaration, which outlives this tree.
    Variables {
        params: &'s [Param<'s>],
        text: &'s str,
    },
    Eval(&'s Expr<'s>),
    Check(&'s Expr<'s>),
    Conv(&'s Expr<'s>, &'s Expr<'s>),
    /// With an LF type.
    Solve(&'s Expr<'s>),
}
