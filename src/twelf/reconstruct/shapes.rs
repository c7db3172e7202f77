//! The first pass: names are resolved, and everything gets a simple type, which is a type without its indices.
//! That fixes the form of each omitted type, and makes substitution end in the second pass.

use std::cell::Cell;

use hashbrown::HashMap;

use super::{Failure, Outcome};
use crate::core::{Interner, Name};
use crate::elab::{Category, Report};
use crate::syntax::ast::Span;
use crate::twelf::lf::{Const, Form, Head, Signature, Terms, Tm};
use crate::twelf::syntax::ast::{Binder, Expr, ExprKind};

/// How many parts of a simple type a message shows.
const SHOWN_PARTS: usize = 100;

pub type Shape<'a> = &'a Cell<ShapeForm<'a>>;

#[derive(Clone, Copy)]
pub enum ShapeForm<'a> {
    Unknown,
    Same(Shape<'a>),
    Family(Const),
    Arrow(Shape<'a>, Shape<'a>),
    /// What classifies types.
    Type,
    /// What classifies kinds.
    Kind,
}

pub fn resolved(mut shape: Shape<'_>) -> Shape<'_> {
    while let ShapeForm::Same(other) = shape.get() {
        shape = other;
    }
    shape
}

pub struct Shaped<'a> {
    pub span: Span,
    pub kind: ShapedKind<'a>,
    /// Of its type or kind.
    pub classifier: Shape<'a>,
    /// Of itself, if it is a type or a kind; of its result, if it is a family.
    pub meaning: Shape<'a>,
}

#[derive(Clone, Copy)]
pub enum ShapedKind<'a> {
    Bound(u32),
    Constant(Const),
    Free(Name),
    Omitted,
    Type,
    App(&'a Shaped<'a>, &'a Shaped<'a>),
    Arrow(&'a Shaped<'a>, &'a Shaped<'a>),
    Pi(Option<Name>, &'a Shaped<'a>, &'a Shaped<'a>),
    Lam(Option<Name>, &'a Shaped<'a>, &'a Shaped<'a>),
    Ascription(&'a Shaped<'a>, &'a Shaped<'a>),
}

pub struct Shaper<'s, 'a> {
    t: Terms<'a>,
    signature: &'s Signature<'a>,
    names: &'s Interner,
    bound: Vec<(Option<Name>, Shape<'a>)>,
    free: HashMap<Name, Shape<'a>>,
}

impl<'s, 'a> Shaper<'s, 'a> {
    pub fn new(t: Terms<'a>, signature: &'s Signature<'a>, names: &'s Interner) -> Self {
        Shaper { t, signature, names, bound: Vec::new(), free: HashMap::new() }
    }

    fn shape(&self, form: ShapeForm<'a>) -> Shape<'a> {
        self.t.arena().alloc(Cell::new(form))
    }

    fn of(&self, ty: Tm<'a>) -> Shape<'a> {
        self.t.deep(|| match ty.form {
            Form::Pi(_, domain, codomain) => self.shape(ShapeForm::Arrow(self.of(domain), self.of(codomain))),
            Form::Lam(_, body) => self.of(body),
            Form::App(Head::Const(family), _) => self.shape(ShapeForm::Family(family)),
            Form::App(..) => self.shape(ShapeForm::Unknown),
            Form::Type => self.shape(ShapeForm::Type),
        })
    }

    fn occurs(&self, unknown: Shape<'a>, shape: Shape<'a>) -> bool {
        match resolved(shape).get() {
            ShapeForm::Arrow(a, b) => self.t.deep(|| self.occurs(unknown, a) || self.occurs(unknown, b)),
            _ => std::ptr::eq(unknown, resolved(shape)),
        }
    }

    fn unify(&self, a: Shape<'a>, b: Shape<'a>) -> bool {
        let (a, b) = (resolved(a), resolved(b));
        let link =
            |unknown: Shape<'a>, to| (!self.occurs(unknown, to)).then(|| unknown.set(ShapeForm::Same(to))).is_some();
        match (a.get(), b.get()) {
            _ if std::ptr::eq(a, b) => true,
            (ShapeForm::Unknown, _) => link(a, b),
            (_, ShapeForm::Unknown) => link(b, a),
            (ShapeForm::Family(c), ShapeForm::Family(d)) => c == d,
            (ShapeForm::Arrow(a, b), ShapeForm::Arrow(c, d)) => self.t.deep(|| self.unify(a, c) && self.unify(b, d)),
            (a, b) => matches!((a, b), (ShapeForm::Type, ShapeForm::Type) | (ShapeForm::Kind, ShapeForm::Kind)),
        }
    }

    fn show(&self, shape: Shape<'a>, left: &mut usize) -> String {
        *left = left.saturating_sub(1);
        match resolved(shape).get() {
            _ if *left == 0 => "…".to_owned(),
            ShapeForm::Family(family) => {
                let (declared, name) = (&self.signature[family], self.signature[family].name);
                let indices = declared.ty.binders().count().saturating_sub(declared.implicit as usize);
                name.map_or(String::new(), |name| self.names.text(name)) + &" _".repeat(indices)
            }
            ShapeForm::Arrow(a, b) if matches!(resolved(a).get(), ShapeForm::Arrow(..)) => {
                format!("({}) -> {}", self.show(a, left), self.show(b, left))
            }
            ShapeForm::Arrow(a, b) => format!("{} -> {}", self.show(a, left), self.show(b, left)),
            ShapeForm::Type => "type".to_owned(),
            ShapeForm::Kind => "kind".to_owned(),
            ShapeForm::Unknown | ShapeForm::Same(_) => "_".to_owned(),
        }
    }

    fn mismatch(&self, term: &Shaped<'a>, what: &str, wanted: Shape<'a>) -> Failure {
        let [wanted, found] = [wanted, term.classifier].map(|shape| self.show(shape, &mut { SHOWN_PARTS }));
        Report::error(Category::Type, term.span, format!("{what}\nexpected: {wanted}\n   found: {found}")).into()
    }

    pub fn require(&self, term: &Shaped<'a>, wanted: Shape<'a>) -> Outcome<()> {
        if self.unify(term.classifier, wanted) { Ok(()) } else { Err(self.mismatch(term, "type mismatch", wanted)) }
    }

    pub fn ty(&mut self, expr: &Expr<'_>) -> Outcome<&'a Shaped<'a>> {
        let (ty, wanted) = (self.infer(expr)?, self.shape(ShapeForm::Type));
        if self.unify(ty.classifier, wanted) { Ok(ty) } else { Err(self.mismatch(ty, "this is not a type", wanted)) }
    }

    pub fn type_or_kind(&mut self, expr: &Expr<'_>) -> Outcome<&'a Shaped<'a>> {
        let (ty, wanted) = (self.infer(expr)?, self.shape(ShapeForm::Type));
        let is_one = matches!(resolved(ty.classifier).get(), ShapeForm::Kind) || self.unify(ty.classifier, wanted);
        if is_one { Ok(ty) } else { Err(self.mismatch(ty, "this is neither a type nor a kind", wanted)) }
    }

    /// The variable stays in scope.
    pub fn bind(&mut self, binder: Binder<'_>) -> Outcome<&'a Shaped<'a>> {
        self.ty(binder.ty).inspect(|ty| self.bound.push((binder.name, ty.meaning)))
    }

    fn name(&mut self, name: Name, span: Span) -> Outcome<(ShapedKind<'a>, Shape<'a>, Option<Shape<'a>>)> {
        if let Some(index) = self.bound.iter().rev().position(|&(own, _)| own == Some(name)) {
            return Ok((ShapedKind::Bound(index as u32), self.bound[self.bound.len() - 1 - index].1, None));
        }
        let is_capital = |text: &str| text.starts_with(|first: char| first.is_ascii_uppercase() || first == '_');
        match self.signature.lookup(name) {
            Some(Some(constant)) => {
                let declared = &self.signature[constant];
                let explicit = (0..declared.implicit)
                    .fold(declared.ty, |ty, _| if let Form::Pi(_, _, codomain) = ty.form { codomain } else { ty });
                let family =
                    || declared.value.map_or_else(|| self.shape(ShapeForm::Family(constant)), |it| self.of(it));
                Ok((ShapedKind::Constant(constant), self.of(explicit), declared.is_family().then(family)))
            }
            Some(None) => Err(Failure::Consequent),
            None if self.names.with_text(name, is_capital) => {
                let unknown = self.shape(ShapeForm::Unknown);
                Ok((ShapedKind::Free(name), *self.free.entry(name).or_insert(unknown), None))
            }
            None => Err(super::undeclared(self.names, name, span)),
        }
    }

    pub fn infer(&mut self, expr: &Expr<'_>) -> Outcome<&'a Shaped<'a>> {
        let t = self.t;
        let shape = |form: ShapeForm<'a>| &*t.arena().alloc(Cell::new(form));
        let (kind, classifier, meaning) = t.deep(|| -> Outcome<_> {
            Ok(match expr.kind {
                ExprKind::Name(name) => self.name(name, expr.span)?,
                ExprKind::Wildcard => (ShapedKind::Omitted, shape(ShapeForm::Unknown), None),
                ExprKind::Type => (ShapedKind::Type, shape(ShapeForm::Kind), Some(shape(ShapeForm::Type))),
                ExprKind::App(function, arg) => {
                    let (function, arg) = (self.infer(function)?, self.infer(arg)?);
                    if let ShapeForm::Unknown = resolved(function.classifier).get() {
                        let arrow = ShapeForm::Arrow(shape(ShapeForm::Unknown), shape(ShapeForm::Unknown));
                        resolved(function.classifier).set(arrow);
                    }
                    let ShapeForm::Arrow(domain, codomain) = resolved(function.classifier).get() else {
                        let found = self.show(function.classifier, &mut { SHOWN_PARTS });
                        let message =
                            format!("this is one argument too many\nwhat stands before it has the type {found}");
                        return Err(Report::error(Category::Type, arg.span, message).into());
                    };
                    self.require(arg, domain)?;
                    (ShapedKind::App(function, arg), codomain, Some(function.meaning))
                }
                ExprKind::Arrow(domain, codomain) => {
                    let (domain, codomain) = (self.ty(domain)?, self.type_or_kind(codomain)?);
                    let meaning = shape(ShapeForm::Arrow(domain.meaning, codomain.meaning));
                    (ShapedKind::Arrow(domain, codomain), codomain.classifier, Some(meaning))
                }
                ExprKind::Pi(binder, codomain) => {
                    let (domain, codomain) = (self.bind(binder)?, self.type_or_kind(codomain)?);
                    self.bound.pop();
                    let meaning = shape(ShapeForm::Arrow(domain.meaning, codomain.meaning));
                    (ShapedKind::Pi(binder.name, domain, codomain), codomain.classifier, Some(meaning))
                }
                ExprKind::Lam(binder, body) => {
                    let (domain, body) = (self.bind(binder)?, self.infer(body)?);
                    self.bound.pop();
                    let classifier = shape(ShapeForm::Arrow(domain.meaning, body.classifier));
                    (ShapedKind::Lam(binder.name, domain, body), classifier, Some(body.meaning))
                }
                ExprKind::Ascription(term, ty) => {
                    let (ty, term) = (self.type_or_kind(ty)?, self.infer(term)?);
                    self.require(term, ty.meaning)?;
                    (ShapedKind::Ascription(term, ty), ty.meaning, Some(term.meaning))
                }
            })
        })?;
        let meaning = meaning.unwrap_or_else(|| shape(ShapeForm::Unknown));
        Ok(t.arena().alloc(Shaped { span: expr.span, kind, classifier, meaning }))
    }
}
