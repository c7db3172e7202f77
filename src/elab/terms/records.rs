//! Building a record and projecting from one. Fields are found by the type.

use super::Typed;
use crate::core::{Id, Name, Term};
use crate::elab::scope::{Local, Meaning, Scope};
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Report};
use crate::nbe::{Value, View, deep};
use crate::syntax::ast::{Expr, ExprKind, Ident, Span};

impl<'a> Elab<'_, 'a> {
    fn find_part(&self, data: Id, name: Ident) -> Option<(usize, Id)> {
        let (m, parts) = (self.m, self.m.data(data)?.observations?.iter().copied().enumerate());
        let mut named = parts.clone().filter(|&(_, id)| m.decl(id).is_some_and(|decl| decl.name == name.name));
        named.next().or_else(|| parts.clone().find(|&(_, id)| self.globals.id(name.name) == Some(id)))
    }

    /// The field or the observation that a name after a `.` or a `&` means at this type.
    pub fn part_named(&mut self, data: Id, name: Ident) -> Res<Id> {
        self.observe_parts(name.span, data, self.find_part(data, name).is_some());
        Ok(self.placed_part(data, name)?.1)
    }

    fn placed_part(&mut self, data: Id, name: Ident) -> Res<(usize, Id)> {
        let m = self.m;
        if let Some(found) = self.find_part(data, name) {
            self.observe_global(name.span, found.1);
            return Ok(found);
        }
        let parts = m.data(data).and_then(|data| data.observations).unwrap_or_default();
        let names: Vec<_> = parts.iter().filter_map(|&id| Some(m.decl(id)?.name)).collect();
        let (text, word) = (self.text(name.name), if m.record_type(data).is_some() { "field" } else { "observation" });
        let help = match self.nearest(&text, names.iter().copied()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if names.is_empty() => "it has none".to_owned(),
            None => format!("it has `{}`", names.iter().map(|&name| self.text(name)).collect::<Vec<_>>().join("`, `")),
        };
        self.fail_with_help(
            Category::Scope,
            name.span,
            format!("`{}` has no {word} `{text}`", self.globals.title(data)),
            help,
        )
    }

    /// For a name that is not in scope, but is a field of a record that is.
    pub fn field_hint(&self, name: Name) -> Option<String> {
        let has_field = |&id: &Id| {
            let mut fields = self.m.record_type(id).and_then(|record| record.observations).into_iter().flatten();
            fields.any(|&field| self.m.decl(field).is_some_and(|decl| decl.name == name))
        };
        let record = self.globals.namespace.visible().map(|(_, id)| id).filter(has_field).max_by_key(|id| id.0)?;
        Some(format!(
            "a field of `{}` is only named after a value, as in `r.{}`",
            self.globals.title(record),
            self.text(name)
        ))
    }

    /// What is written for each field, in the declared order.
    pub fn fields_in_order<T: Copy>(&mut self, data: Id, written: &[(Ident, T)]) -> Res<Vec<Option<T>>> {
        let mut fields = vec![None; self.m.data(data).and_then(|data| data.observations).map_or(0, <[Id]>::len)];
        for &(name, value) in written {
            fields[self.placed_part(data, name)?.0] = Some(value);
        }
        Ok(fields)
    }

    pub(super) fn check_record(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        written: &[(Ident, &'a Expr<'a>)],
        ty: Option<Value<'a>>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let Some(ty) = ty.filter(|&ty| !m.force(ty).awaits_meta()) else {
            let help = "annotate it, as in `(record {…} : T)`";
            return self.fail_with_help(Category::Unsolved, span, "cannot infer the type of this record", help);
        };
        let (data, con, mut rest) = match m.whnf(ty) {
            View::Data(data, params)
                if let Some(&[con]) = m.record_type(data).and_then(|record| record.constructors)
                    && let Some(own) = m.constructor_type(con, params) =>
            {
                (data, con, own)
            }
            _ if self.uses_broken => return Err(self.stop()),
            _ => {
                let message =
                    format!("this is a record, but `{}` is expected", self.printer().value(scope.env, ty, None));
                let help = "a `codata` is defined by a `def`, with a clause `| & name => …` for each observation";
                let report = Report::error(Category::Type, span, message);
                return Err(self.report(report.with_help(self.is_codata(ty).then(|| help.to_owned()))));
            }
        };
        let (fields, mut terms) = (self.fields_in_order(data, written)?, Vec::new());
        let ids = m.data(data).and_then(|data| data.observations).unwrap_or_default();
        let lacking = ids.iter().zip(&fields).filter(|(_, field)| field.is_none());
        let lacking: Vec<_> = lacking.filter_map(|(&id, _)| Some(self.text(m.decl(id)?.name))).collect();
        if !lacking.is_empty() {
            let message = format!("this record lacks `{}`", lacking.join("`, `"));
            return self.fail_with_help(Category::Type, span, message, format!("add `{} = ?`", lacking.join(" = ?, ")));
        }
        for field in fields.into_iter().flatten() {
            let View::Pi(pi) = m.whnf(rest) else { return Err(self.stop()) };
            terms.push(self.check_or_skip(scope, field, pi.domain));
            rest = m.codomain(pi, m.eval(terms[terms.len() - 1], scope.env));
        }
        Ok(Term::Con(con, m.slice(&terms)))
    }

    pub(super) fn projection(&mut self, scope: Scope<'a>, record: &'a Expr<'a>, name: Ident) -> Res<Typed<'a>> {
        let m = self.m;
        let (term, ty) = self.infer(scope, record)?;
        if m.force(ty).awaits_meta() {
            self.settle(0)?;
        }
        let View::Data(data, params) = m.whnf(ty) else { return self.not_a_record(scope, record.span, name, ty) };
        if m.record_type(data).is_none() {
            return self.not_a_record(scope, record.span, name, ty);
        }
        let id = self.part_named(data, name)?;
        let args: Vec<_> = params.iter().map(|&param| m.quote(param, scope.env)).chain([term]).collect();
        let ty = self.projected_type(id, params, m.eval(term, scope.env)).ok_or_else(|| self.stop())?;
        Ok((Term::Def(id, m.slice(&args)), ty))
    }

    fn projected_type(&self, id: Id, params: &[Value<'a>], record: Value<'a>) -> Option<Value<'a>> {
        let m = self.m;
        params.iter().chain([&record]).try_fold(m.global_type(id)?, |ty, &arg| match m.whnf(ty) {
            View::Pi(pi) => Some(m.codomain(pi, arg)),
            _ => None,
        })
    }

    fn not_a_record<T>(&mut self, scope: Scope<'a>, span: Span, name: Ident, ty: Value<'a>) -> Res<T> {
        let (m, field) = (self.m, self.text(name.name));
        if self.uses_broken {
            return Err(self.stop());
        } else if m.force(ty).awaits_meta() {
            let message = format!("cannot infer the type of this record, which says what `.{field}` means");
            return self.fail_with_help(Category::Unsolved, span, message, "annotate it");
        }
        let message =
            format!("`.{field}` needs a record, but this has type `{}`", self.printer().value(scope.env, ty, None));
        match m.whnf(ty) {
            View::Data(data, _) if self.find_part(data, name).is_some() => {
                let help = format!("an observation is a function: write `{field} {}`", self.source_text(span));
                self.fail_with_help(Category::Type, span, message, help)
            }
            _ => self.fail(Category::Type, span, message),
        }
    }

    /// The type of a name or a projection, without elaborating it. The value is known only for a chain of names.
    pub fn peek_typed(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Option<(Option<Value<'a>>, Value<'a>)> {
        let m = self.m;
        let ExprKind::Field(record, name) = expr.kind else {
            return match self.peek(scope, expr.kind.name()?) {
                Meaning::Local(bound) if let Local::Value { value, .. } = bound.meaning => {
                    Some((Some(value), self.local_type(bound)?))
                }
                Meaning::Global(id) => {
                    Some((m.def(id).map(|_| m.eval(Term::Def(id, &[]), m.empty_env())), m.global_type(id)?))
                }
                _ => None,
            };
        };
        let head = if let ExprKind::Spine(items) = record.kind { items[0].inner() } else { record };
        let (mut value, mut ty) = deep(|| self.peek_typed(scope, head))?;
        while let View::Pi(pi) = m.whnf(ty) {
            (value, ty) = (None, m.codomain(pi, m.var(None, pi.domain)));
        }
        let View::Data(data, params) = m.whnf(ty) else { return None };
        let ((place, id), whole) = (self.find_part(data, name)?, value.unwrap_or_else(|| m.var(None, ty)));
        let field = m.projections(data, params, whole)?[place];
        Some((value.map(|_| field), self.projected_type(id, params, whole)?))
    }

    /// Whether the expression starts with a projection from a variable whose type is not known yet.
    pub(super) fn projects_from_unknown(&self, scope: Scope<'a>, mut expr: &'a Expr<'a>) -> bool {
        let mut is_projected = false;
        loop {
            (expr, is_projected) = match expr.kind {
                ExprKind::Spine(items) if self.outermost_operator(scope, items).is_none() => {
                    (items[0].inner(), is_projected)
                }
                ExprKind::Field(record, _) => (record, true),
                _ => break,
            };
        }
        is_projected && self.peek_typed(scope, expr).is_some_and(|(_, ty)| self.m.force(ty).awaits_meta())
    }
}
