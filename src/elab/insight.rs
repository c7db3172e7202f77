//! What is shown of a place in the source: the goal of a hole, and all that an editor asks for. It is noted on the
//! way and printed when its clause is finished, once the metavariables are solved.

use super::boxes::Inferred;
use super::clauses::Matcher;
use super::metas::Hole;
use super::scope::{Bound, Inside, Local, Scope};
use super::state::Elab;
use super::{Category, Insight, InsightKind, Report, Target};
use crate::core::{Binder, Id, Kind, LfIx, Term, Tree};
use crate::elab::clauses::split::Outcome;
use crate::nbe::{Env, LfTy, Value, View};
use crate::print::Style;
use crate::syntax::ast::Span;

#[derive(Clone, Copy)]
pub struct Observation<'a> {
    span: Span,
    env: Env<'a>,
    seen: Seen<'a>,
}

#[derive(Clone, Copy)]
enum Seen<'a> {
    Global(Id),
    Local(Span, Value<'a>),
    LfVariable(Span, Value<'a>, LfTy<'a>),
    Inferred(Term<'a>, Value<'a>),
}

impl<'a> Elab<'_, 'a> {
    fn is_observing(&self) -> bool {
        self.globals.options.insight
    }

    fn observe(&mut self, span: Span, env: Env<'a>, seen: Seen<'a>) {
        if self.is_observing() {
            self.found.observations.push(Observation { span, env, seen });
        }
    }

    pub fn observe_global(&mut self, span: Span, id: Id) {
        self.observe(span, self.m.empty_env(), Seen::Global(id));
    }

    pub fn observe_local(&mut self, scope: Scope<'a>, span: Span, bound: &Bound<'a>) {
        if self.is_observing()
            && let Some(ty) = self.local_type(bound)
        {
            self.observe(span, scope.env, Seen::Local(bound.span, ty));
        }
    }

    /// For the name that was bound last.
    pub fn observe_binder(&mut self, scope: Scope<'a>, span: Span) {
        if let Some(bound) = scope.names {
            self.observe_local(scope, span, bound);
        }
    }

    pub fn observe_lf_name(&mut self, inside: Inside<'a>, span: Span, binder: Option<Span>, index: LfIx) {
        if self.is_observing()
            && let Some(ty) = self.m.entry_type(inside.context, index)
        {
            self.observe(span, inside.scope.env, Seen::LfVariable(binder.unwrap_or(span), inside.context, ty));
        }
    }

    pub fn observe_box(&mut self, scope: Scope<'a>, span: Span, term: Term<'a>, ty: Value<'a>) {
        self.observe(span, scope.env, Seen::Inferred(term, ty));
    }

    pub fn observe_unbox(&mut self, inside: Inside<'a>, span: Span, (term, _, ty): Inferred<'a>) {
        if self.is_observing() {
            self.observe_box(inside.scope, span, Term::Box(self.m.alloc(term)), self.m.box_type(inside.context, ty));
        }
    }

    /// For the pattern variable that was named last, which is in scope throughout `clause`.
    pub fn observe_pattern_variable(&mut self, scope: Scope<'a>, span: Span, clause: Span) {
        let Some(&Bound { meaning: Local::Value { value, .. }, .. }) = scope.names.filter(|_| self.is_observing())
        else {
            return;
        };
        self.observe_binder(scope, span);
        self.found.insights.push(Insight { span: clause, kind: InsightKind::Scope });
        if let Some(cases) = self.variable_behind(value).and_then(|var| self.cases(scope, span, var)) {
            self.found.insights.push(Insight { span, kind: InsightKind::Cases(cases) });
        }
    }

    /// A pattern for each possible case of a variable.
    fn cases(&mut self, scope: Scope<'a>, span: Span, var: Value<'a>) -> Option<Vec<String>> {
        let (m, ty) = (self.m, var.var_type()?);
        let node = self.split_node(scope, var, ty)?;
        let (mut matcher, mut cases) = (Matcher::of_case(m, span, &[(var, ty)]), Vec::new());
        for label in node.subject.labels(m) {
            let mark = m.mark();
            if let Outcome::Possible(refinement) = node.subject.enter(m, scope.env, var, label) {
                self.branch(&mut matcher, &node, label, refinement, |elab, matcher, inner| {
                    cases.extend(elab.printer().patterns(inner.env, &[(var, Binder::default())], &matcher.choices));
                    Tree::Missing
                });
            }
            m.undo(mark);
        }
        Some(cases)
    }

    pub fn flush_observations(&mut self, from: usize) {
        for Observation { span, env, seen } in
            self.found.observations.split_off(from.min(self.found.observations.len()))
        {
            let printer = self.printer();
            let name = |target, is_lf, ty| InsightKind::Name { target, is_lf, ty };
            let kind = match seen {
                Seen::Global(id) => {
                    name(Target::Global(id), self.m.lf_global_type(id).is_some(), self.globals.type_text(id))
                }
                Seen::Local(binder, ty) => name(Target::Local(binder), false, printer.value(env, ty, None)),
                Seen::LfVariable(binder, context, ty) => {
                    name(Target::Local(binder), true, printer.lf_type(env, context, ty))
                }
                Seen::Inferred(term, ty) => {
                    let printer = self.globals.printer(Style { boxes: true, implicits: false });
                    InsightKind::Inferred(printer.value(env, self.m.eval(term, env), Some(ty)))
                }
            };
            self.found.insights.push(Insight { span, kind });
        }
    }

    pub fn report_hole(&mut self, hole: Hole<'a>) {
        let (m, env, printer) = (self.m, hole.scope.env, self.printer());
        let (ty, span) = (m.meta_origin(hole.meta).1, self.info(hole.meta).span);
        let mut lines = match m.whnf(ty) {
            View::Set(super::metas::ANY_LEVEL) => vec!["goal: a type".to_owned()],
            _ => vec![format!("goal: {}", printer.value(env, ty, None))],
        };
        if let Some(context) = self.context_of(ty).or(hole.scope.enclosing.map(|inside| inside.context)) {
            lines.push(format!("LF context: {}", printer.value(env, context, Some(m.any_context()))));
        }
        if self.is_solved(hole.meta) {
            lines.push(format!("it can only be: {}", printer.value(env, self.meta_value(hole.meta), Some(ty))));
        }
        let variables = self.variables_in_scope(hole.scope, ty);
        lines.extend((!variables.is_empty()).then(|| "in scope:".to_owned()).into_iter().chain(variables));
        let goal = lines.join("\n");
        let name = hole.name.map_or(String::new(), |name| self.text(name));
        self.found.holes.push(Report::warning(Category::Hole, span, format!("the hole `?{name}` is open\n{goal}")));
        if self.is_observing() {
            self.found
                .insights
                .push(Insight { span, kind: InsightKind::Hole { goal, fillings: self.fillings(hole.scope, ty) } });
        }
    }

    /// The names in scope, outermost first, after the unnamed variables that they or the goal mention.
    fn variables_in_scope(&self, scope: Scope<'a>, goal: Value<'a>) -> Vec<String> {
        let (m, env, printer) = (self.m, scope.env, self.printer());
        let shown: Vec<(Value, String)> = env.values().zip(printer.variable_names(env)).collect();
        let (mut named, mut lines, mut types) = (Vec::new(), Vec::new(), vec![goal]);
        for bound in scope.bound() {
            let (Local::Value { value, .. }, Some(ty), name) =
                (bound.meaning, self.local_type(bound), self.text(bound.name))
            else {
                continue;
            };
            if named.contains(&name) {
                continue;
            }
            let defined = if value.is_let() { value.var_solution() } else { Some(value) };
            let definition = defined
                .map(|defined| printer.value(env, defined, Some(ty)))
                .filter(|text| *text != name && !text.starts_with(&format!("{name}[")));
            lines.push(format!(
                "  {name} : {}{}",
                printer.value(env, ty, None),
                definition.map_or(String::new(), |text| format!(" = {text}"))
            ));
            named.push(name);
            types.extend([ty, value]);
        }
        for (var, name) in shown.iter().filter(|(var, name)| var.var_solution().is_none() && !named.contains(name)) {
            if let Some(ty) = var.var_type().filter(|_| types.iter().any(|&ty| m.mentions_var(ty, *var))) {
                lines.push(format!("  {name} : {}  (not in scope)", printer.value(env, ty, None)));
                types.push(ty);
            }
        }
        lines.reverse();
        lines
    }
}

impl super::state::Globals<'_, '_> {
    /// The type or kind of any declaration.
    pub fn type_text(&self, id: Id) -> String {
        let (m, printer) = (self.m, self.printer(Style::default()));
        match m.decl(id).map(|decl| &decl.kind) {
            Some(Kind::Con(con)) => {
                let (mut env, mut kind) = (m.empty_env(), m.global_type(con.data));
                while let (true, Some(View::Pi(pi))) =
                    (m.data(con.data).is_some_and(|data| env.depth() < data.params), kind.map(|kind| m.whnf(kind)))
                {
                    let var = m.var(pi.binder.name, pi.domain);
                    (env, kind) = (m.push(env, var), Some(m.codomain(pi, var)));
                }
                printer.value(env, m.delay(&con.ty, env), None)
            }
            _ => match (m.global_type(id), m.lf_global_type(id)) {
                (Some(ty), _) => printer.value(m.empty_env(), ty, None),
                (_, ty) => ty.map_or(String::new(), |ty| printer.lf_type(m.empty_env(), m.empty_context(), ty)),
            },
        }
    }
}
