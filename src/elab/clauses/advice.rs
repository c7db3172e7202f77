//! What to say of a pattern that does not do what it seems to.

use super::matcher::Node;
use super::split::Outcome;
use crate::core::{Id, Label, Name, Term};
use crate::elab::state::Elab;
use crate::elab::{Category, Level, Report};
use crate::nbe::{Env, Equation, LfView, PiValue, Unfolding, Value, View, catch_halt};
use crate::print::Naming;
use crate::syntax::ast::{Arg, Clause, Param, Pattern, PatternKind, Span};

/// A type that takes longer to show its form gets no advice.
const TYPE_STEPS: u64 = 2_000;
const MOST_SCRUTINEES: usize = 4;
const MOST_IMPLICITS: usize = 64;

impl<'a> Elab<'_, 'a> {
    fn quick_form(&self, ty: Value<'a>) -> Option<View<'a>> {
        catch_halt(|| self.m.within(TYPE_STEPS, || self.m.whnf(ty))).ok()?
    }

    fn builds(&self, id: Id, ty: Value<'a>) -> bool {
        let m = self.m;
        match self.quick_form(ty) {
            Some(View::Data(data, _)) => m.con(id).is_some_and(|con| con.data == data),
            Some(View::BoxType(_, ty)) => {
                m.constant(id).zip(m.target(ty)).is_some_and(|(own, (family, _))| own.family == family)
            }
            _ => false,
        }
    }

    /// The constructor of this type that was declared with a name which does not refer to it here. The type is only
    /// looked at if some module has a constructor of that name.
    pub(super) fn unimported_constructor(&self, name: Name, ty: Value<'a>) -> Option<Id> {
        let mut namesakes = self.globals.options.surroundings?.declarations(name).into_iter();
        namesakes.find(|&id| (self.m.con(id).is_some() || self.m.constant(id).is_some()) && self.builds(id, ty))
    }

    pub(super) fn warn_of_unimported(&mut self, name: Name, span: Span, ty: Value<'a>) {
        let Some(id) = self.unimported_constructor(name, ty) else { return };
        let message =
            format!("`{}` binds a new variable, because the constructor of that name is not in scope", self.text(name));
        let help = self
            .globals
            .how_to_name(id)
            .map(|how| format!("to match the constructor, {how}; for a variable, choose another name"));
        self.found
            .reports
            .push(Report::warning(Category::Pattern, span, message).with_detail("unimported").with_help(help));
    }

    /// More scrutinees are only advised once they have been tried.
    pub(super) fn stuck_help(&self, node: &Node<'a>, label: Label, pattern: Span) -> String {
        const RULE: &str = "only variables and constructors can be unified";
        let Some(calls) = self.helpful_scrutinees(node, label) else {
            return format!(
                "{RULE}, and no further scrutinee would settle this; match first on a variable that it is stuck on, or state the type with a variable there and pass the equation as an argument of its own"
            );
        };
        let (first, name) = match self.name_in_scope(node.scope, node.var) {
            Some(name) => (String::new(), name),
            None => {
                let taken = self.printer().variable_names(node.scope.env);
                let mut names = (0..).map(|count| if count == 0 { "p".to_owned() } else { format!("p{count}") });
                let name =
                    names.find(|name| !taken.contains(name) && !self.globals.is_declared(name)).unwrap_or_default();
                (format!("call this value `{name}`, and "), name)
            }
        };
        let (blanks, calls, pattern) = ("_, ".repeat(calls.len()), calls.join(", "), self.source_text(pattern));
        format!(
            "{RULE}; {first}make what is stuck a scrutinee, as in `case {calls}, {name} where | {blanks}{pattern} => …`"
        )
    }

    fn helpful_scrutinees(&self, node: &Node<'a>, label: Label) -> Option<Vec<String>> {
        let (m, mut env, mut calls) = (self.m, node.scope.env, Vec::new());
        while calls.len() <= MOST_SCRUTINEES {
            let mark = m.mark();
            let outcome = node.subject.enter(m, env, node.var, label);
            let found = match outcome {
                Outcome::Stuck(Some((equation, _))) => self.stuck_calls(node.scope.env, equation),
                _ => Vec::new(),
            };
            m.undo(mark);
            if matches!(outcome, Outcome::Possible(_)) {
                return Some(calls).filter(|calls| !calls.is_empty());
            }
            let shown = |sides: [Term<'a>; 2]| {
                let [call, ty] = sides.map(|side| m.eval(side, node.scope.env));
                (self.printer().value(node.scope.env, call, Some(ty)), call, ty)
            };
            let (text, call, ty) = found.into_iter().map(shown).find(|(text, ..)| !calls.contains(text))?;
            calls.push(text);
            env = m.push(env, m.let_var(None, ty, call));
        }
        None
    }

    /// The sides that could be written as scrutinees, with their types.
    fn stuck_calls(&self, env: Env<'a>, equation: Equation<'a>) -> Vec<[Term<'a>; 2]> {
        let m = self.m;
        let call = |side: Value<'a>| {
            let call = match m.whnf(side) {
                View::Box(term) if let LfView::Stuck(stuck) = m.lf_force(term) => stuck.head,
                _ => m.force(side),
            };
            let is_written = match call.view() {
                View::Call(id, _) => m.def(id).is_some_and(|def| !def.lifted),
                view => matches!(view, View::Rigid(_, [_, ..])),
            };
            let (ty, mut quoter) = (m.type_of(call).filter(|_| is_written)?, m.quoter(Unfolding::Nothing));
            Some([call, ty].map(|value| quoter.value(value, env))).filter(|_| !quoter.escaped)
        };
        [equation.left, equation.right].into_iter().filter_map(|side| call(side.value)).collect()
    }

    /// Adds to the errors of a definition's clauses which parameter a `{p}` has met, where another was likely meant.
    pub(super) fn explain_implicit_patterns(
        &mut self,
        first_report: usize,
        params: &'a [Param<'a>],
        clauses: &'a [Clause<'a>],
        mut goal: Value<'a>,
    ) {
        let m = self.m;
        if self.found.reports[first_report..].iter().all(|report| report.level != Level::Error) {
            return;
        }
        let mut leading = Vec::new();
        while let Some(View::Pi(pi)) = self.quick_form(goal)
            && pi.binder.implicit
            && leading.len() < MOST_IMPLICITS
        {
            leading.push(pi);
            goal = m.codomain(pi, m.var(pi.binder.name, pi.domain));
        }
        let header = params.split_at(params.iter().rposition(|param| !param.implicit).map_or(0, |last| last + 1));
        for place in first_report..self.found.reports.len() {
            let Report { span, level, .. } = self.found.reports[place];
            let clause = clauses.get(clauses.partition_point(|clause| clause.span.end < span.end));
            let Some(clause) = clause.filter(|clause| level == Level::Error && clause.span.start <= span.start) else {
                continue;
            };
            let (note, is_certain) = match self.out_of_reach(header.0, &leading, clause, span) {
                Some(note) => (note, true),
                None => match self.wrong_parameter(header.1, &leading, clause, span) {
                    Some(found) => found,
                    None => continue,
                },
            };
            let help = &mut self.found.reports[place].help;
            *help = Some(match help.take().filter(|_| !is_certain) {
                Some(other) => format!("{other}\n{note}"),
                None => note,
            });
        }
    }

    /// `bound` are the parameters of the header up to its last explicit one.
    fn out_of_reach(
        &self,
        bound: &[Param<'a>],
        leading: &[PiValue<'a>],
        clause: &Clause<'a>,
        error: Span,
    ) -> Option<String> {
        let implicit = || bound.iter().filter(|param| param.implicit).filter_map(|param| param.name);
        let name = match *clause.patterns.first()? {
            Arg::Named(name, pattern) if name.span.start <= error.start && error.end <= pattern.span.end => {
                implicit().find(|&own| own == name.name)?
            }
            Arg::Implicit(pattern) if leading.is_empty() && pattern.span == error => implicit()
                .find(|&own| matches!(pattern.kind, PatternKind::Name(name) if name == own))
                .or(implicit().next_back())?,
            _ => return None,
        };
        let name = self.text(name);
        Some(format!(
            "`{name}` is a parameter before the colon, and an explicit one follows it, so no pattern reaches it; move them after the colon and write `{{{name} = …}}`, or use `case {name} where`"
        ))
    }

    /// `header` are the parameters before the colon that patterns still meet. The flag says that the pattern failed.
    fn wrong_parameter(
        &self,
        header: &[Param<'a>],
        mut leading: &[PiValue<'a>],
        clause: &Clause<'a>,
        error: Span,
    ) -> Option<(String, bool)> {
        let is_in_header = |pi: &PiValue<'a>| header.iter().any(|param| param.name == pi.binder.name);
        let mut suspicion = None;
        for arg in clause.patterns {
            let Arg::Implicit(pattern) = *arg else { break };
            if matches!(pattern.kind, PatternKind::Context(..) | PatternKind::EmptyContext) {
                leading = &leading[leading.iter().take_while(|&&pi| self.is_no_context(pi)).count()..];
            }
            let Some((met, later)) = leading.split_first() else { break };
            leading = later;
            let written = if let PatternKind::Name(name) = pattern.kind { Some(name) } else { None };
            let has_failed = pattern.span.start <= error.start && error.end <= pattern.span.end;
            let namesake = later.iter().find(|pi| written.is_some() && pi.binder.name == written);
            let fitting = later.iter().filter(|pi| self.could_match(pattern, pi.domain));
            let after_colon = fitting.clone().find(|pi| is_in_header(met) && !is_in_header(pi));
            let is_deliberate = written == met.binder.name || matches!(pattern.kind, PatternKind::Wildcard);
            let meant =
                namesake.or(after_colon).or(fitting.clone().next().filter(|_| has_failed)).filter(|_| !is_deliberate);
            let Some((own, meant)) = met.binder.name.zip(meant.and_then(|pi| pi.binder.name)) else { continue };
            let (text, own, meant) = (self.source_text(pattern.span), self.text(own), self.text(meant));
            let place = if is_in_header(met) { "a parameter before the colon" } else { "the next implicit parameter" };
            let note = format!("`{{{text}}}` meets `{own}`, {place}; for `{meant}`, write `{{{meant} = {text}}}`");
            if has_failed {
                return Some((note, !self.could_match(pattern, met.domain)));
            }
            suspicion.get_or_insert((note, false));
        }
        suspicion
    }

    /// By the pattern's head alone.
    fn could_match(&self, pattern: &Pattern<'a>, ty: Value<'a>) -> bool {
        let parts = match pattern.kind {
            PatternKind::Spine(items) => items.iter().map(|item| item.inner().kind).collect(),
            kind => vec![kind],
        };
        let form = self.quick_form(ty);
        parts.into_iter().any(|part| match part {
            PatternKind::Name(name) | PatternKind::Prefix(name) if !self.binds_in_pattern(name) => self
                .globals
                .id(name)
                .map_or(matches!(form, Some(View::Data(..) | View::BoxType(..))), |id| self.builds(id, ty)),
            PatternKind::List(_) => matches!(form, Some(View::Data(..) | View::BoxType(..))),
            PatternKind::Context(..) | PatternKind::EmptyContext => matches!(form, Some(View::Schema(_))),
            PatternKind::LfFn(..) | PatternKind::Box(..) | PatternKind::Variable(..) | PatternKind::Index(_) => {
                matches!(form, Some(View::BoxType(..) | View::VarType(..)))
            }
            _ => !matches!(pattern.kind, PatternKind::Spine(_)),
        })
    }
}
