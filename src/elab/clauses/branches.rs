//! One split of a case tree: its branches, and the default for the labels that no pattern asks for.

use hashbrown::HashMap;

use super::matcher::{MOST_OPEN_ATTEMPTS, Matcher, Node};
use super::rows::{Blocked, Row, Want};
use crate::core::{Binding, Branch, Ix, Label, Site, Split, Term, Test, Tree};
use crate::elab::clauses::split::{Outcome, Refinement, Subject};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Report};
use crate::nbe::{Env, Equation, Value, View};
use crate::print::Choice;
use crate::syntax::ast::Span;

/// From this many labels that no pattern asks for, they share one default if they can.
const WIDE: usize = 4;

impl<'a> Elab<'_, 'a> {
    /// A variable that stands for the value, which is bound now if there is none.
    pub fn slot(&mut self, scope: Scope<'a>, value: Value<'a>, ty: Value<'a>) -> (Scope<'a>, Ix, Vec<&'a Binding<'a>>) {
        let m = self.m;
        let has_type = |var: Value<'a>| var.var_type().is_some_and(|own| m.equal_values(own, ty));
        let is_scrutinee = |var: Value<'a>| var.is_let() && var.var_name().is_none() && m.force(var) == value;
        let known =
            scope.env.values().position(|var| (var == value || !value.is_var() && is_scrutinee(var)) && has_type(var));
        match known {
            Some(index) => (scope, Ix(index as u32), Vec::new()),
            None => {
                // A `let` that is matched has computed it already. Any other may be too costly to force.
                let mut matched = self.clauses.matched_lets.iter().copied().rev();
                let named = matched.find(|&var| !value.is_var() && m.force(var) == value && has_type(var));
                let index = named.and_then(|var| m.position(scope.env, var));
                let term = index.map_or_else(|| m.quote(value, scope.env), Term::Var);
                let binding = Binding::new(None, m.quote(ty, scope.env), term);
                (Scope { env: m.push(scope.env, m.let_var(None, ty, value)), ..scope }, Ix(0), vec![m.alloc(binding)])
            }
        }
    }

    pub fn split_node(&mut self, scope: Scope<'a>, value: Value<'a>, ty: Value<'a>) -> Option<Node<'a>> {
        let m = self.m;
        let ty = value.var_type().unwrap_or(ty);
        let subject = Subject::of_type(m, ty)?;
        let (scope, index, bindings) = self.slot(scope, value, ty);
        let quote = |value| m.quote(value, scope.env);
        let test = match &subject {
            &Subject::Data(data, _) if m.record_type(data).is_some() => Test::Record(quote(ty)),
            Subject::Data(..) => Test::Constructor,
            Subject::Head(heads) => {
                let outer = heads.read.base.map(|base| m.alloc((quote(base), quote(m.schema_of(base).value))));
                Test::Head(Site { family: heads.family, explicit: heads.read.entries.len() as u32, outer })
            }
            Subject::Context(schema) => Test::Context(quote(schema.value)),
            Subject::Substitution(..) => Test::Substitution,
            _ => Test::Function,
        };
        Some(Node { scope, index, var: scope.env.get(index), subject, test, bindings })
    }

    pub(super) fn finish_node(
        &self,
        node: Node<'a>,
        mut branches: Vec<Branch<'a>>,
        default: Option<Tree<'a>>,
    ) -> Tree<'a> {
        let m = self.m;
        branches.sort_by_key(|branch| branch.label);
        let split = Split {
            scrutinee: node.index,
            test: node.test,
            branches: m.slice(&branches),
            default: default.map(|tree| m.alloc(tree)),
        };
        node.bindings.into_iter().rfold(Tree::Split(m.alloc(split)), |tree, binding| Tree::Let(binding, m.alloc(tree)))
    }

    /// Builds one branch, whose equations have just been assumed.
    pub fn branch(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: &Node<'a>,
        label: Label,
        refinement: Refinement<'a>,
        build: impl FnOnce(&mut Self, &mut Matcher<'a>, Scope<'a>) -> Tree<'a>,
    ) -> Branch<'a> {
        let m = self.m;
        let count = (refinement.env.depth() - node.scope.env.depth()) as usize;
        let mut bound: Vec<_> = refinement.env.values().take(count).collect();
        bound.reverse();
        matcher.choices.push(Choice { scrutinee: node.var, test: node.test, label, bound: m.slice(&bound) });
        let body = build(self, matcher, Scope { env: refinement.env, ..node.scope });
        matcher.choices.pop();
        let names = m.arena.alloc_slice_fill_iter(bound.iter().map(|var| var.var_name()));
        Branch { label, names, pruned: m.slice(&refinement.pruned), body }
    }

    /// Whether the rows can go on. If the scrutinee's form could not be assumed, they alone are told of it.
    fn show_form(&self, node: &Node<'a>, form: Option<Value<'a>>, rows: &mut [Row<'a>]) -> bool {
        let m = self.m;
        let Some(form) = form.filter(|&form| !m.equal_values(node.var, form)) else { return true };
        let (scrutinee, mut is_shown) = (m.force(node.var), rows.is_empty());
        for constraint in rows.iter_mut().flat_map(|row| &mut row.todo) {
            if m.force(constraint.value) == scrutinee {
                (constraint.value, is_shown) = (form, true);
            }
        }
        is_shown && !m.is_stuck_on_meta(scrutinee) && !matches!(scrutinee.view(), View::Hole(..) | View::Applied(..))
    }

    /// `value` is what the rows that care are blocked on.
    pub fn split(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: Node<'a>,
        value: Value<'a>,
        live: Vec<(Row<'a>, Vec<Blocked<'a>>)>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        let m = self.m;
        let (mut exact, mut loose) = (HashMap::<Label, Vec<usize>>::new(), Vec::new());
        let mut spans = Vec::new();
        for (place, (_, blocked)) in live.iter().enumerate() {
            let wanted = blocked.iter().find_map(|reason| match *reason {
                Blocked::Split { value: own, want, span, .. } if own == value => Some((want, span)),
                _ => None,
            });
            spans.push(wanted.map(|(_, span)| span));
            match wanted {
                Some((Want::Exactly(label), _)) => exact.entry(label).or_default().push(place),
                _ => loose.push((place, wanted.map(|(want, _)| want))),
            }
        }
        let places_for = |label| {
            let accepting =
                loose.iter().filter(|(_, want)| want.is_none_or(|want| want.accepts(label))).map(|&(place, _)| place);
            let mut places: Vec<usize> = exact.get(&label).into_iter().flatten().copied().chain(accepting).collect();
            places.sort_unstable();
            places
        };
        let rows_at = |places: &[usize]| places.iter().map(|&place| live[place].0.clone()).collect::<Vec<_>>();
        let indifferent: Vec<usize> =
            loose.iter().filter(|(_, want)| want.is_none()).map(|&(place, _)| place).collect();
        let is_written = |label: &Label| {
            exact.contains_key(label) || loose.iter().any(|(_, want)| want.is_some_and(|want| want.accepts(*label)))
        };
        let (written, unwritten): (Vec<Label>, Vec<Label>) = node.subject.labels(m).into_iter().partition(is_written);

        let mut branches = Vec::new();
        for label in written {
            let places = places_for(label);
            let span = places.iter().find_map(|&place| spans[place]).unwrap_or(matcher.span);
            match self.cover(matcher, &node, label, rows_at(&places), goal, span) {
                Ok(branch) => branches.extend(branch),
                Err(equation) => return self.stuck_pattern(&node, label, span, equation),
            }
        }
        let default = if matcher.is_alone {
            None
        } else {
            let is_default = u32::from(!indifferent.is_empty());
            self.clauses.open_defaults += is_default;
            let default = self.cover_rest(matcher, &node, &unwritten, rows_at(&indifferent), goal, &mut branches);
            self.clauses.open_defaults -= is_default;
            default
        };
        if let Subject::Data(data, _) = node.subject
            && m.data(data).is_some_and(|data| data.large)
            && !branches.is_empty()
            && m.sort_of(goal) != Some(0)
        {
            let message = format!(
                "`{}` has a field that is not in `set`, so a match on it cannot give a `{}`",
                self.globals.title(data),
                self.printer().value(node.scope.env, goal, None)
            );
            let help = format!(
                "such a match may only give a value whose type is in `set`; or declare `{}` in `set1`",
                self.globals.title(data)
            );
            return self.fail_with_help(Category::Universe, spans[0].unwrap_or(matcher.span), message, help);
        }
        Ok(self.finish_node(node, branches, default))
    }

    /// The branch for one label, unless it is refuted. If it is stuck, the error shows the equation to blame.
    pub(super) fn cover(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: &Node<'a>,
        label: Label,
        mut rows: Vec<Row<'a>>,
        goal: Value<'a>,
        span: Span,
    ) -> Result<Option<Branch<'a>>, Option<String>> {
        let (m, mark) = (self.m, self.m.mark());
        let result = match node.subject.enter(m, node.scope.env, node.var, label) {
            Outcome::Possible(refinement) => {
                let can_go_on = self.show_form(node, refinement.form, &mut rows);
                Ok(Some(self.branch(matcher, node, label, refinement, |elab, matcher, scope| {
                    if can_go_on {
                        return elab.compile(matcher, scope, rows, goal);
                    }
                    let help =
                        "it is a hole, or the types say that it is a part of itself; match on a parameter instead";
                    elab.report(
                        Report::error(Category::Pattern, span, "this cannot be matched").with_help(help.to_owned()),
                    );
                    Tree::Missing
                })))
            }
            Outcome::Impossible => Ok(None),
            Outcome::Stuck(equation) => {
                matcher.met_stuck_equation |= equation.is_some();
                Err(equation.map(|stuck| self.show_equation(stuck)))
            }
        };
        m.undo(mark);
        result
    }

    /// The labels that no pattern asks for. One default serves them all if its clause checks knowing nothing of them.
    fn cover_rest(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: &Node<'a>,
        labels: &[Label],
        rows: Vec<Row<'a>>,
        goal: Value<'a>,
        branches: &mut Vec<Branch<'a>>,
    ) -> Option<Tree<'a>> {
        let (snapshot, written) = (self.snapshot(), branches.len());
        let has_catch_all = !branches.is_empty() && rows.first().is_some_and(Row::is_irrefutable);
        let is_spelled_out = has_catch_all && self.clauses.spelling.is_some();
        // A copy of the other rows for each of many labels would multiply with every column.
        let is_wide =
            labels.len() >= WIDE && !branches.is_empty() && !rows.is_empty() && self.is_independent(node, goal);
        let (is_attempt, mut failed_alone) = ((has_catch_all || is_wide) && !is_spelled_out, false);
        if is_attempt {
            if labels.iter().all(|&label| self.probe(node, label, |outcome| matches!(outcome, Outcome::Impossible))) {
                return None;
            }
            self.attempts += 1;
            let default = self.compile(matcher, node.scope, rows.clone(), goal);
            self.attempts -= 1;
            failed_alone = self.has_failed_since(&snapshot);
            let is_wanting = failed_alone || self.misses_cases_since(&snapshot);
            if !is_wanting || self.attempts >= MOST_OPEN_ATTEMPTS {
                self.clauses.was_cut_short |= is_wanting;
                return Some(default);
            }
            self.roll_back(&snapshot);
        }
        self.attempts += u32::from(is_attempt);
        let mut needs_default = false;
        for &label in labels {
            match self.cover(matcher, node, label, rows.clone(), goal, matcher.span) {
                Ok(branch) => branches.extend(branch),
                Err(equation) if rows.is_empty() => self.note_stuck_case(matcher, node, label, equation),
                Err(_) => needs_default = true,
            }
            if has_catch_all && self.has_failed_since(&snapshot) {
                break;
            }
        }
        self.attempts -= u32::from(is_attempt);
        if has_catch_all
            && is_attempt
            && (self.has_failed_since(&snapshot) || self.misses_cases_since(&snapshot) && !failed_alone)
        {
            // The message is clearer for the clause as it was written.
            self.roll_back(&snapshot);
            branches.truncate(written);
            needs_default = true;
        }
        needs_default.then(|| self.default_branch(matcher, node, labels, rows, goal))
    }

    /// Whether no type learns anything from the split.
    fn is_independent(&self, node: &Node<'a>, goal: Value<'a>) -> bool {
        let mut types = node.scope.env.values().filter_map(Value::var_type).chain([goal]);
        !node.var.is_let()
            && node.var.var_type().is_some_and(|ty| !self.has_indices(ty))
            && !types.any(|ty| self.m.mentions_var(ty, node.var))
    }

    /// A test that can fail. The first row needs it to succeed.
    pub fn test(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: Node<'a>,
        span: Span,
        if_yes: Vec<Row<'a>>,
        if_no: Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        let branch = match self.cover(matcher, &node, Label::Yes, if_yes, goal, span) {
            Ok(Some(branch)) => branch,
            Ok(None) => {
                let tree = self.compile(matcher, node.scope, if_no, goal);
                return Ok(node
                    .bindings
                    .into_iter()
                    .rfold(tree, |tree, binding| Tree::Let(binding, self.m.alloc(tree))));
            }
            Err(equation) => return self.stuck_pattern(&node, Label::Yes, span, equation),
        };
        matcher.failed_tests.push((node.subject, node.var));
        let default = self.compile(matcher, node.scope, if_no, goal);
        let (subject, _) = matcher.failed_tests.pop().expect("it was just pushed");
        Ok(self.finish_node(Node { subject, ..node }, vec![branch], Some(default)))
    }

    pub(super) fn show_equation(&self, (equation, env): (Equation<'a>, Env<'a>)) -> String {
        let (m, sides) = (self.m, [equation.left, equation.right]);
        let [left, right] =
            self.printer().apart(|printer| sides.map(|side| printer.value(env, side.value, Some(side.ty))));
        match m.equal_values(sides[0].ty, sides[1].ty) {
            true => format!("{left}  =  {right}"),
            false => {
                let [own, other] = self.printer().apart(|printer| sides.map(|side| printer.value(env, side.ty, None)));
                format!("({left} : {own})  =  ({right} : {other})")
            }
        }
    }

    fn stuck_pattern<T>(&mut self, node: &Node<'a>, label: Label, span: Span, equation: Option<String>) -> Res<T> {
        let ty = node.var.var_type().map_or(String::new(), |ty| self.printer().value(node.scope.env, ty, None));
        let (why, help) = match (equation, label) {
            _ if self.uses_broken => return Err(self.stop()),
            (Some(equation), _) => {
                (format!("\nthis equation is stuck: {equation}"), self.stuck_help(node, label, span))
            }
            (None, Label::Unknown) => (
                String::new(),
                "a bare `ctx` does not say what types the arguments have; give the context a schema".to_owned(),
            ),
            (None, _) => (String::new(), "a type that stays may mention an entry that goes".to_owned()),
        };
        self.fail_with_help(
            Category::Pattern,
            span,
            format!("cannot decide whether this pattern fits the type `{ty}`{why}"),
            help,
        )
    }
}
