//! What is shown of a place in the source: the goal of a hole, and all that an editor asks for. It is noted on the
//! way and printed when its clause is finished, once the metavariables are solved.

use super::boxes::Inferred;
use super::metas::{Hole, Origin};
use super::scope::{Bound, Inside, Local, Scope};
use super::state::Elab;
use super::terms::Args;
use super::{Category, Goal, Insight, InsightKind, Report, Target};
use crate::core::{Components, Id, Kind, LfIx, MetaId, Term};
use crate::nbe::{Env, LfTy, Sub, Unfolding, Value, View, catch_halt};
use crate::print::Style;
use crate::syntax::ast::Span;

/// For the normal form of one type in a goal.
const NORMALISING_STEPS: u64 = 100_000;
const SHOWN_NODES: usize = 500;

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
    LfVariable(Option<Span>, Value<'a>, LfTy<'a>),
    Inferred(Term<'a>, Value<'a>),
    /// With its range and its domain.
    Substitution(Sub<'a>, Value<'a>, Value<'a>),
    Context(MetaId),
}

impl<'a> Elab<'_, 'a> {
    fn is_observing(&self) -> bool {
        self.globals.options.insight && !self.search.is_active()
    }

    fn observe(&mut self, span: Span, env: Env<'a>, seen: Seen<'a>) {
        if self.is_observing() {
            self.found.observations.push(Observation { span, env, seen });
        }
    }

    pub fn observe_global(&mut self, span: Span, id: Id) {
        self.observe(span, self.m.empty_env(), Seen::Global(id));
    }

    /// For a name that is to be a field or an observation of this type.
    pub fn observe_parts(&mut self, span: Span, data: Id, is_known: bool) {
        let (m, true) = (self.m, self.is_observing()) else { return };
        let part = |&id: &Id| Some((self.text(m.decl(id)?.name), (!is_known).then(|| self.globals.type_text(id))));
        let parts = m.data(data).and_then(|data| data.observations).into_iter().flatten().filter_map(part).collect();
        let kind = InsightKind::Parts { are_fields: m.record_type(data).is_some(), parts };
        self.found.insights.push(Insight { span, kind });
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
            self.observe(span, inside.scope.env, Seen::LfVariable(binder, inside.context, ty));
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

    /// For the default substitution of a box. One that is applied has no place to show it.
    pub fn observe_substitution(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        subst: Sub<'a>,
        domain: Value<'a>,
        args: Args<'a>,
    ) {
        if args.is_empty() {
            self.observe(span, inside.scope.env, Seen::Substitution(subst, inside.context, domain));
        }
    }

    pub fn observe_context(&mut self, span: Span, meta: MetaId) {
        self.observe(span, self.m.meta_origin(meta).0, Seen::Context(meta));
    }

    /// For the pattern variable that was named last.
    pub fn observe_pattern_variable(&mut self, scope: Scope<'a>, span: Span) {
        let Some(&Bound { meaning: Local::Value { value, ty }, .. }) = scope.names.filter(|_| self.is_observing())
        else {
            return;
        };
        self.observe_binder(scope, span);
        let (split, own) = (self.cases_of_name(scope, value), self.variable_behind(value).and_then(Value::var_name));
        let stems = own.map(|name| self.text(name)).into_iter().chain([self.stem(ty)]).collect();
        self.found.insights.push(Insight { span, kind: InsightKind::Pattern { stems, split } });
    }

    /// `None` for one that changes nothing.
    fn substitution_text(&self, env: Env<'a>, subst: Sub<'a>, range: Value<'a>, domain: Value<'a>) -> Option<String> {
        let m = self.m;
        let is_empty = |context| matches!(m.whnf(context), View::EmptyContext);
        match m.as_shift(subst) {
            _ if is_empty(domain) => (!is_empty(range)).then(|| "[^]".to_owned()),
            Some(0) => None,
            Some(by) => Some(format!("[^{by}]")),
            None => {
                let text = self.printer().value(
                    env,
                    m.boxed_subst(subst),
                    Some(m.subst_type(range, domain, Components::Terms)),
                );
                Some(format!("[{}]", text.split_once(":> ").map_or(&*text, |(_, inside)| inside)))
            }
        }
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
                    name(binder.map_or(Target::Entry, Target::Local), true, printer.lf_type(env, context, ty))
                }
                Seen::Inferred(term, ty) => {
                    let printer = self.globals.printer(Style { boxes: true, implicits: false });
                    InsightKind::Inferred(printer.value(env, self.m.eval(term, env), Some(ty)))
                }
                Seen::Substitution(subst, range, domain) => {
                    let Some(text) = self.substitution_text(env, subst, range, domain) else { continue };
                    InsightKind::Substitution(text)
                }
                Seen::Context(meta) => {
                    let (Origin::Implicit { name, .. }, true) = (self.info(meta).origin, self.is_solved(meta)) else {
                        continue;
                    };
                    let context = printer.value(env, self.meta_value(meta), Some(self.m.any_context()));
                    InsightKind::Context(name.map_or(String::new(), |name| self.text(name)), format!("{{{context}}}"))
                }
            };
            self.found.insights.push(Insight { span, kind });
        }
    }

    pub fn report_hole(&mut self, hole: Hole<'a>) {
        if self.search_at(hole) {
            return;
        }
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
            let goal = Goal {
                written: goal,
                normalised: self.normalised_goal(hole.scope, ty),
                refinements: self.refinements(hole),
                splittable: self.splittable(hole.scope),
                copatterns: self.copatterns_of(hole.scope, ty),
            };
            self.found.insights.push(Insight { span, kind: InsightKind::Hole(Box::new(goal)) });
        }
    }

    /// A value with all unfolded, unless that takes long or is huge.
    pub fn normal_text(&self, env: Env<'a>, value: Value<'a>, ty: Option<Value<'a>>) -> Option<String> {
        let mut quoter = self.m.quoter(Unfolding::Everything);
        quoter.budget = SHOWN_NODES;
        let term = catch_halt(|| self.m.within(NORMALISING_STEPS, || quoter.value(value, env))).ok()??;
        Some(self.printer().value(env, self.m.eval(term, env), ty))
    }

    fn normalised_goal(&self, scope: Scope<'a>, goal: Value<'a>) -> Option<String> {
        let changed = |ty| {
            self.normal_text(scope.env, ty, None).filter(|text| *text != self.printer().value(scope.env, ty, None))
        };
        // A schema is known better by its name.
        let variables =
            self.variables(scope).into_iter().filter(|&(.., ty)| !matches!(self.m.whnf(ty), View::Schema(_)));
        let variables =
            variables.filter_map(|(bound, _, ty)| Some(format!("  {} : {}", self.text(bound.name), changed(ty)?)));
        let mut variables: Vec<_> = variables.collect();
        variables.reverse();
        let heading = (!variables.is_empty()).then(|| "in scope:".to_owned());
        let is_type = matches!(self.m.whnf(goal), View::Set(_));
        let goal = (!is_type).then(|| changed(goal)).flatten().map(|text| format!("goal: {text}"));
        let lines: Vec<_> = goal.into_iter().chain(heading).chain(variables).collect();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    /// The computation variables that can be named, innermost first, with their values and types.
    pub fn variables(&self, scope: Scope<'a>) -> Vec<(&'a Bound<'a>, Value<'a>, Value<'a>)> {
        let mut seen = hashbrown::HashSet::new();
        let typed = |bound: &'a Bound<'a>| match bound.meaning {
            Local::Value { value, .. } => Some((bound, value, self.local_type(bound)?)),
            Local::Lf { .. } => None,
        };
        scope.bound().filter(|bound| seen.insert(bound.name)).filter_map(typed).collect()
    }

    /// The names in scope, outermost first, after the unnamed variables that they or the goal mention.
    fn variables_in_scope(&self, scope: Scope<'a>, goal: Value<'a>) -> Vec<String> {
        let (m, env, printer) = (self.m, scope.env, self.printer());
        let shown: Vec<(Value, String)> = env.values().zip(printer.variable_names(env)).collect();
        let (mut named, mut lines, mut types) = (Vec::new(), Vec::new(), vec![goal]);
        for (bound, value, ty) in self.variables(scope) {
            let name = self.text(bound.name);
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
    /// The type or kind of any declaration. That of a field is as it was declared.
    pub fn type_text(&self, id: Id) -> String {
        let (m, printer) = (self.m, self.printer(Style::default()));
        let record = m.observed(id).and_then(|observed| m.record_type(observed.data));
        let field = record.and_then(|it| Some((*it.constructors?.first()?, it.observations?.binary_search(&id).ok()?)));
        match m.decl(field.map_or(id, |(con, _)| con)).map(|decl| &decl.kind) {
            Some(Kind::Con(con)) => {
                let (mut env, mut kind) = (m.empty_env(), m.global_type(con.data));
                while let (true, Some(View::Pi(pi))) =
                    (m.data(con.data).is_some_and(|data| env.depth() < data.params), kind.map(|kind| m.whnf(kind)))
                {
                    let var = m.var(pi.binder.name, pi.domain);
                    (env, kind) = (m.push(env, var), Some(m.codomain(pi, var)));
                }
                let mut ty = m.delay(&con.ty, env);
                for earlier in field.into_iter().flat_map(|(_, place)| (0..=place).rev()) {
                    let View::Pi(pi) = m.whnf(ty) else { break };
                    let var = m.var(pi.binder.name, pi.domain);
                    (env, ty) = if earlier == 0 { (env, pi.domain) } else { (m.push(env, var), m.codomain(pi, var)) };
                }
                printer.value(env, ty, None)
            }
            _ => match (m.global_type(id), m.lf_global_type(id)) {
                (Some(ty), _) => printer.value(m.empty_env(), ty, None),
                (_, ty) => ty.map_or(String::new(), |ty| printer.lf_type(m.empty_env(), m.empty_context(), ty)),
            },
        }
    }
}
