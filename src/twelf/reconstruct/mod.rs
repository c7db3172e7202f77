//! Type reconstruction, in Twelf's two passes. Nothing here is trusted, as the kernel checks what comes out.

mod exact;
mod shapes;

use exact::Exact;
use shapes::{ShapeForm, Shaped, Shaper, resolved};

use super::lf::{Generalised, Meta, Metas, Role, Signature, TYPE, Terms, Tm};
use super::syntax::ast::{Binder, Definition, Expr};
use crate::core::{Interner, Name};
use crate::elab::{Category, Report};
use crate::syntax::ast::Span;

pub enum Failure {
    Reported(Box<Report>),
    /// It uses a name whose declaration failed, which has been reported.
    Consequent,
}

impl From<Report> for Failure {
    fn from(report: Report) -> Failure {
        Failure::Reported(Box::new(report))
    }
}

pub type Outcome<T> = Result<T, Failure>;

pub fn undeclared(names: &Interner, name: Name, span: Span) -> Failure {
    Report::error(Category::Scope, span, format!("`{}` is not declared", names.text(name))).into()
}

/// A term and its type.
pub type Typed<'a> = (Tm<'a>, Tm<'a>);

/// Reads the parts of one declaration, which share their free variables.
pub struct Reconstruction<'s, 'a> {
    signature: &'s Signature<'a>,
    names: &'s Interner,
    shaper: Shaper<'s, 'a>,
    exact: Exact<'s, 'a>,
}

impl<'s, 'a> Reconstruction<'s, 'a> {
    pub fn new(t: Terms<'a>, signature: &'s Signature<'a>, names: &'s Interner, free_role: Role<'a>) -> Self {
        let exact = Exact::new(Metas::new(t), signature, names, free_role);
        Reconstruction { signature, names, shaper: Shaper::new(t, signature, names), exact }
    }

    pub fn metas(&mut self) -> &mut Metas<'a> {
        &mut self.exact.metas
    }

    pub fn free_variables(&self) -> &[(Name, Meta)] {
        &self.exact.free
    }

    pub fn type_or_kind(&mut self, expr: &Expr<'_>) -> Outcome<Tm<'a>> {
        let shaped = self.shaper.type_or_kind(expr)?;
        Ok(self.exact.infer(shaped)?.0)
    }

    fn shape_definition(&mut self, definition: &Definition<'_>) -> Outcome<(&'a Shaped<'a>, Option<&'a Shaped<'a>>)> {
        let ty = definition.ty.map(|ty| self.shaper.type_or_kind(ty)).transpose()?;
        let value = self.shaper.infer(definition.value)?;
        ty.map_or(Ok(()), |ty| self.shaper.require(value, ty.meaning))?;
        let mut result = resolved(value.classifier);
        while let ShapeForm::Arrow(_, codomain) = result.get() {
            result = resolved(codomain);
        }
        match result.get() {
            ShapeForm::Kind => Err(Report::error(Category::Type, value.span, "a kind cannot be defined").into()),
            _ => Ok((value, ty)),
        }
    }

    fn exact_definition(&mut self, (value, ty): (&Shaped<'a>, Option<&Shaped<'a>>)) -> Outcome<Typed<'a>> {
        let Some(ty) = ty else { return self.exact.infer(value) };
        let ty = self.exact.infer(ty)?.0;
        Ok((self.exact.check(value, ty)?, ty))
    }

    pub fn definition(&mut self, definition: &Definition<'_>) -> Outcome<Typed<'a>> {
        let shaped = self.shape_definition(definition)?;
        self.exact_definition(shaped)
    }

    /// A goal, and the definitions that are to be made of its solution.
    pub fn query(&mut self, definitions: &[Definition<'_>], goal: &Expr<'_>) -> Outcome<(Vec<Typed<'a>>, Tm<'a>)> {
        let shaped: Vec<_> = definitions.iter().map(|it| self.shape_definition(it)).collect::<Outcome<_>>()?;
        let goal = self.shaper.ty(goal)?;
        let definitions = shaped.into_iter().map(|it| self.exact_definition(it)).collect::<Outcome<_>>()?;
        Ok((definitions, self.exact.infer(goal)?.0))
    }

    /// The binders, in front of `type`.
    pub fn telescope<'b>(&mut self, binders: impl Iterator<Item = &'b Binder<'b>> + Clone) -> Outcome<Tm<'a>> {
        let types: Vec<_> = binders.clone().map(|&binder| self.shaper.bind(binder)).collect::<Outcome<_>>()?;
        for (binder, ty) in binders.zip(types) {
            let ty = self.exact.infer(ty)?.0;
            self.exact.context.push((binder.name, ty));
        }
        Ok(self.exact.metas.t.pis(&std::mem::take(&mut self.exact.context), TYPE))
    }

    /// Closes a type and its term over what is free in them, and moves them to another store.
    pub fn close<'p>(&self, to: Terms<'p>, span: Span, ty: Tm<'a>, value: Option<Tm<'a>>) -> Outcome<Generalised<'p>> {
        let metas = &self.exact.metas;
        let mut show = metas.show(self.signature, self.names, []);
        if let [(a, b), ..] = *metas.waiting() {
            let depth = a.scope.max(b.scope) as usize;
            let mut show = metas.show(self.signature, self.names, vec![None; depth]);
            let message = format!("the types leave an equation unsolved\n{} = {}", show.term(a), show.term(b));
            let report = Report::error(Category::Unsolved, self.exact.postponed_at.unwrap_or(span), message);
            return Err(report.with_help("write the type of a variable, as in `(D : of M T)`".to_owned()).into());
        }
        metas.generalise(to, ty, value).map_err(|meta| {
            let name = show.term(metas.t.app(super::lf::Head::Meta(meta), &[]));
            Report::error(Category::Type, span, format!("the type of `{name}` would have to mention `{name}`")).into()
        })
    }
}
