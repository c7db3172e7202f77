//! The second pass: what is omitted becomes a metavariable, and unification finds the indices.

use hashbrown::HashMap;

use super::shapes::{Shape, ShapeForm, Shaped, ShapedKind, resolved};
use super::{Failure, Outcome};
use crate::core::{Interner, Name};
use crate::elab::{Category, Report};
use crate::syntax::ast::Span;
use crate::twelf::lf::{Form, Head, Meta, Metas, Role, Signature, TYPE, Tm};

pub struct Exact<'s, 'a> {
    signature: &'s Signature<'a>,
    names: &'s Interner,
    pub metas: Metas<'a>,
    pub context: Vec<(Option<Name>, Tm<'a>)>,
    /// The role of a free variable: in a query it is to be found.
    free_role: Role<'a>,
    /// In the order of their first use.
    pub free: Vec<(Name, Meta)>,
    free_by_name: HashMap<Name, Meta>,
    /// Where an equation last had to wait.
    pub postponed_at: Option<Span>,
}

impl<'s, 'a> Exact<'s, 'a> {
    pub fn new(metas: Metas<'a>, signature: &'s Signature<'a>, names: &'s Interner, free_role: Role<'a>) -> Self {
        let (context, free, free_by_name) = Default::default();
        Exact { signature, names, metas, context, free_role, free, free_by_name, postponed_at: None }
    }

    /// The most general type of a shape.
    fn of_shape(&mut self, shape: Shape<'a>, span: Span) -> Outcome<Tm<'a>> {
        let t = self.metas.t;
        t.deep(|| match resolved(shape).get() {
            ShapeForm::Family(family) => {
                let mut args = Vec::new();
                for (_, domain) in self.signature[family].ty.binders() {
                    args.push(self.metas.unknown(&self.context, t.instantiate(domain, &args)));
                }
                Ok(t.app(Head::Const(family), t.slice(args)))
            }
            ShapeForm::Arrow(domain, codomain) => {
                let domain = self.of_shape(domain, span)?;
                Ok(t.pi(None, domain, self.under(None, domain, |exact| exact.of_shape(codomain, span))?))
            }
            ShapeForm::Type | ShapeForm::Kind => {
                let report = Report::error(Category::Type, span, "a variable cannot stand for a type, nor take one");
                Err(report
                    .with_help("a name that is not declared is a free variable if it is capitalised".to_owned())
                    .into())
            }
            ShapeForm::Unknown | ShapeForm::Same(_) => {
                let report = Report::error(Category::Unsolved, span, "the type of this cannot be inferred");
                Err(report.with_help("write it, as in `(X : nat)` or `{x:nat}`".to_owned()).into())
            }
        })
    }

    fn under<R>(&mut self, name: Option<Name>, ty: Tm<'a>, work: impl FnOnce(&mut Self) -> R) -> R {
        self.context.push((name, ty));
        let result = work(self);
        self.context.pop();
        result
    }

    fn free_variable(&mut self, name: Name, term: &Shaped<'a>) -> Outcome<Meta> {
        if let Some(&meta) = self.free_by_name.get(&name) {
            return Ok(meta);
        }
        let context = std::mem::take(&mut self.context);
        let ty = self.of_shape(term.classifier, term.span);
        self.context = context;
        let meta = self.metas.add(Some(name), ty?, self.free_role);
        self.free.push((name, meta));
        self.free_by_name.insert(name, meta);
        Ok(meta)
    }

    fn require(&mut self, span: Span, found: Tm<'a>, wanted: Tm<'a>) -> Outcome<()> {
        let (mark, waiting) = (self.metas.mark(), self.metas.waiting().len());
        self.metas.solves_left = true;
        let outcome = self.metas.unify(wanted, found);
        self.metas.solves_left = false;
        if outcome.is_ok() {
            self.postponed_at = if self.metas.waiting().len() > waiting { Some(span) } else { self.postponed_at };
            return Ok(());
        }
        self.metas.undo(mark);
        let mut show = self.metas.show(self.signature, self.names, self.context.iter().map(|&(name, _)| name));
        self.free.iter().for_each(|&(name, meta)| show.call(meta, name));
        let message = format!("type mismatch\nexpected: {}\n   found: {}", show.term(wanted), show.term(found));
        Err(Failure::from(Report::error(Category::Type, span, message)))
    }

    pub fn check(&mut self, term: &Shaped<'a>, wanted: Tm<'a>) -> Outcome<Tm<'a>> {
        let t = self.metas.t;
        t.deep(|| match (term.kind, wanted.form) {
            (ShapedKind::Omitted, _) if wanted.family().is_some() => Ok(self.metas.unknown(&self.context, wanted)),
            (ShapedKind::Lam(name, written, body), Form::Pi(_, domain, codomain)) => {
                // The written type is the one to keep, as the two may be equal only by an equation that waits.
                let domain = match written.kind {
                    ShapedKind::Omitted => domain,
                    _ => self
                        .infer(written)
                        .and_then(|(own, _)| self.require(written.span, own, domain).map(|()| own))?,
                };
                Ok(t.lam(name, self.under(name, domain, |exact| exact.check(body, codomain))?))
            }
            (ShapedKind::Ascription(inner, ty), _) => {
                let ty = self.infer(ty)?.0;
                self.require(term.span, ty, wanted)?;
                self.check(inner, ty)
            }
            _ => {
                let (value, found) = self.infer(term)?;
                self.require(term.span, found, wanted).map(|()| value)
            }
        })
    }

    /// A term and its type. The classifier of a kind is given as `type`.
    pub fn infer(&mut self, term: &Shaped<'a>) -> Outcome<(Tm<'a>, Tm<'a>)> {
        let t = self.metas.t;
        t.deep(|| match term.kind {
            ShapedKind::Type => Ok((TYPE, TYPE)),
            ShapedKind::Omitted if matches!(resolved(term.classifier).get(), ShapeForm::Type) => {
                Ok((self.of_shape(term.meaning, term.span)?, TYPE))
            }
            ShapedKind::Omitted => {
                let ty = self.of_shape(term.classifier, term.span)?;
                Ok((self.metas.unknown(&self.context, ty), ty))
            }
            ShapedKind::Arrow(domain, codomain) => {
                let (domain, codomain) = (self.infer(domain)?.0, self.infer(codomain)?.0);
                Ok((t.pi(None, domain, t.shift(codomain, 1)), TYPE))
            }
            ShapedKind::Pi(name, domain, codomain) => {
                let domain = self.infer(domain)?.0;
                Ok((t.pi(name, domain, self.under(name, domain, |exact| exact.infer(codomain))?.0), TYPE))
            }
            ShapedKind::Lam(name, domain, body) => {
                let domain = self.infer(domain)?.0;
                let (body, codomain) = self.under(name, domain, |exact| exact.infer(body))?;
                Ok((t.lam(name, body), t.pi(name, domain, codomain)))
            }
            ShapedKind::Ascription(inner, ty) => {
                let ty = self.infer(ty)?.0;
                Ok((self.check(inner, ty)?, ty))
            }
            ShapedKind::Bound(index) => {
                Ok((t.var(index), t.shift(self.context[self.context.len() - 1 - index as usize].1, index + 1)))
            }
            ShapedKind::Free(name) => {
                let meta = self.free_variable(name, term)?;
                Ok((t.app(Head::Meta(meta), &[]), self.metas[meta].ty))
            }
            ShapedKind::Constant(_) | ShapedKind::App(..) => self.application(term),
        })
    }

    fn application(&mut self, term: &Shaped<'a>) -> Outcome<(Tm<'a>, Tm<'a>)> {
        let (t, mut head, mut written) = (self.metas.t, term, Vec::new());
        while let ShapedKind::App(function, arg) = head.kind {
            written.push(arg);
            head = function;
        }
        let ((function, mut ty), implicit) = match head.kind {
            ShapedKind::Constant(constant) => {
                let declared = &self.signature[constant];
                let is_function = !declared.is_family() && matches!(declared.ty.form, Form::Pi(..));
                let function = match self.signature.unfolded(t, constant) {
                    Some(value) if is_function && !declared.is_abbreviation && self.metas.is_strict(value) => {
                        self.metas.folded(value)
                    }
                    value => value.unwrap_or_else(|| t.app(Head::Const(constant), &[])),
                };
                ((function, declared.ty), declared.implicit)
            }
            _ => (self.infer(head)?, 0),
        };
        let mut args = Vec::with_capacity(implicit as usize + written.len());
        for arg in (0..implicit).map(|_| None).chain(written.into_iter().rev().map(Some)) {
            let Form::Pi(_, domain, codomain) = ty.form else {
                return Err(Report::error(Category::Type, term.span, "this has too many arguments").into());
            };
            let domain = t.instantiate(domain, &args);
            args.push(match arg {
                Some(arg) => self.check(arg, domain)?,
                None => self.metas.unknown(&self.context, domain),
            });
            ty = codomain;
        }
        let args = t.slice(args);
        Ok((t.apply(function, args), t.instantiate(ty, args)))
    }
}
