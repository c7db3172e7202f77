//! A record that copatterns define. A field that needs no match is a term, which sees all that its branch has learnt.
//! Any other is lifted, so that a stuck match holds up that field alone.

use super::body::Lifted;
use super::copatterns::Sorted;
use super::matcher::Matcher;
use super::rows::Row;
use super::split::Observing;
use crate::core::{ClauseMark, Id, Ix, Lambda, Term, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::nbe::{Machine, Value, View, deep};
use crate::print::{BY_FIELDS, LIFTED_FIELD};
use crate::syntax::ast::{Arg, ExprKind, Pattern, PatternKind};

/// A tree without splits as a term, with the mark of the clause that it came from.
fn as_term<'a>(m: &Machine<'a>, tree: Tree<'a>) -> Option<(Term<'a>, Option<&'a ClauseMark<'a>>)> {
    deep(|| match tree {
        Tree::Leaf(term) => Some((term, None)),
        Tree::Clause(mark, &body) => Some((as_term(m, body)?.0, Some(mark))),
        Tree::Intro(binders, &body) => {
            as_term(m, body).map(|(body, mark)| (Term::Lam(m.alloc(Lambda { binders, body })), mark))
        }
        Tree::Let(binding, &body) => as_term(m, body).map(|(body, mark)| (Term::Let(binding, m.alloc(body)), mark)),
        _ => None,
    })
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn record_by_fields(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        sorted: &[Sorted<'a>],
        goal: Value<'a>,
        (con, params, ids): (Id, &[Value<'a>], &[Id]),
    ) -> Res<Tree<'a>> {
        let (m, mut fields, mut sources) = (self.m, Vec::new(), Vec::new());
        let mut rest = m.constructor_type(con, params).ok_or_else(|| self.stop())?;
        for &id in ids {
            let (View::Pi(pi), Some(decl)) = (m.whnf(rest), m.decl(id)) else { return Err(self.stop()) };
            let at =
                Observing { given: Vec::new(), args: m.slice(&[params, &[m.var(None, goal)]].concat()), ty: pi.domain };
            let rows = self.rows_for(sorted, id, goal, &at);
            let projected = (id, m.slice(&[params, &[self.defined_value()]].concat()), self.clauses.params.len());
            let outer = std::mem::replace(&mut self.clauses.defined, projected);
            let found = self.field(matcher, scope, id, rows, at.ty);
            self.clauses.defined = outer;
            let (field, mark) = found?;
            sources.push((Ix(mark.map_or(LIFTED_FIELD, |mark| mark.position)), decl.name));
            sources.extend(mark.filter(|mark| mark.position == BY_FIELDS).into_iter().flat_map(|mark| mark.names));
            fields.push(field);
            rest = m.codomain(pi, m.eval(field, scope.env));
        }
        let tree = Tree::Leaf(Term::Con(con, m.slice(&fields)));
        if self.globals.options.explain.is_none() {
            return Ok(tree);
        }
        Ok(Tree::Clause(m.alloc(ClauseMark { position: BY_FIELDS, names: m.slice(&sources) }), m.alloc(tree)))
    }

    fn field(
        &mut self,
        matcher: &mut Matcher<'a>,
        scope: Scope<'a>,
        id: Id,
        rows: Vec<Row<'a>>,
        ty: Value<'a>,
    ) -> Res<(Term<'a>, Option<&'a ClauseMark<'a>>)> {
        let span = rows.first().map_or(matcher.span, |row| row.clause.span);
        let mut compile = |elab: &mut Self, scope, rows| {
            elab.under_observation(matcher, id, &[], |elab, matcher| elab.compile(matcher, scope, rows, ty))
        };
        if rows.first().is_some_and(|row| self.needs_no_match(row, ty)) {
            let snapshot = self.snapshot();
            let tree = compile(self, scope, rows.clone());
            if self.has_failed_since(&snapshot) {
                return Err(self.stop());
            } else if let Some(found) = as_term(self.m, tree) {
                return Ok(found);
            }
            self.roll_back(&snapshot);
        }
        Ok((self.lift(scope, Lifted::Field(span), ty, |elab, scope| compile(elab, scope, rows))?, None))
    }

    /// A guess from the text, which saves elaborating a field twice.
    fn needs_no_match(&self, row: &Row<'a>, mut ty: Value<'a>) -> bool {
        let m = self.m;
        let is_variable = |arg: &&Arg<&'a Pattern<'a>>| {
            let mut pattern = arg.inner();
            while let PatternKind::Annotation(inner, _) = pattern.kind {
                pattern = inner;
            }
            match pattern.kind {
                PatternKind::Name(name) | PatternKind::Prefix(name) => self.binds_in_pattern(name),
                kind => matches!(kind, PatternKind::Wildcard),
            }
        };
        match row.rest.iter().find(|arg| !is_variable(arg)).map(|arg| arg.inner().kind) {
            _ if !row.todo.is_empty() => false,
            Some(PatternKind::Observation(_)) => {
                while let View::Pi(pi) = m.whnf(ty) {
                    m.tick();
                    ty = m.codomain(pi, m.var(None, pi.domain));
                }
                !self.is_codata(ty)
            }
            Some(_) => false,
            None => {
                let mut body = row.clause.body;
                loop {
                    body = match body.kind {
                        ExprKind::Fn(_, inner) => inner,
                        ExprKind::Let(binding) if self.let_name(binding).is_some() => binding.body,
                        ExprKind::Let(_) | ExprKind::Case(_) => return row.surplus.is_some(),
                        _ => return true,
                    };
                }
            }
        }
    }
}
