//! Where no clause is left: either some variable has no possible case, or a case is missing and is written down.

use super::copatterns::DECIDE_INDEX;
use super::emptiness::Suggestion;
use super::matcher::{Matcher, Node};
use super::rows::Row;
use crate::core::{Id, Label, Test, Tree};
use crate::elab::clauses::split::{Outcome, Subject};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Insight, InsightKind, Report};
use crate::nbe::{Value, View};
use crate::print::Choice;
use crate::syntax::ast::Span;
use crate::syntax::{Token, TokenKind, tokens};

const MOST_SHOWN: usize = 20;
const MOST_WRITTEN_DOWN: usize = 1000;

pub struct MissingCase {
    /// Of the definition's name, or of the `case`.
    pub span: Span,
    /// One clause, or those that show the case to be impossible.
    pub clauses: Vec<Suggestion>,
    /// Whether the match is an expression, which may be a `let` or an `impossible`.
    pub is_case: bool,
    /// Why the case could not be refuted or written.
    pub remark: Option<String>,
    /// The family, if the case only arises because a bare context can hold anything.
    pub bare: Option<Id>,
    /// It is an observation that may or may not apply, so no clause can be written for it.
    pub is_undecided: bool,
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn uncovered(
        &mut self,
        matcher: &mut Matcher<'a>,
        mut scope: Scope<'a>,
        mut goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        if matcher.is_alone || self.contradicts_test(matcher) {
            return Ok(Tree::Missing);
        }
        let (mut binders, written, outer) = (Vec::new(), matcher.roots.len(), scope);
        // What `impossible` names comes first, however far out it is bound.
        if let (&[(root, _)], true) = (&matcher.roots[..], matcher.is_case && matcher.choices.is_empty())
            && root.is_var()
            && let Some(tree) = self.refute(matcher, scope, root)
        {
            return Ok(tree);
        }
        let mut searched = 0;
        loop {
            let fresh: Vec<_> = scope.env.values().take((scope.env.depth() - searched) as usize).collect();
            if let Some(tree) = fresh.into_iter().find_map(|var| self.refute(matcher, scope, var)) {
                return Ok(self.intro(&binders, tree));
            }
            searched = scope.env.depth();
            match if matcher.is_case { None } else { self.bind_root(matcher, &mut scope, &mut [], &mut goal)? } {
                Some(binder) => binders.push(binder),
                None => break,
            }
        }
        let vars: Vec<_> = scope.env.values().collect();
        if let Some(tree) = vars.into_iter().find_map(|var| self.refute_by_entry(matcher, scope, var)) {
            return Ok(self.intro(&binders, tree));
        }
        if !matcher.is_case
            && (written == 0 && self.observed_type(goal).is_some() || self.has_no_observation(scope, goal))
        {
            return self.copatterns(matcher, scope, Vec::new(), goal).map(|tree| self.intro(&binders, tree));
        }
        if !self.clauses.is_quiet
            && !matcher.met_string
            && self.clauses.missing.len() < MOST_SHOWN
            && let Some(clauses) = self.refuting_clauses(matcher, scope)
        {
            let remark = Some("this cannot occur, but it takes this split to see that".to_owned());
            self.clauses.missing.push(MissingCase {
                span: matcher.span,
                is_case: matcher.is_case,
                clauses,
                remark,
                bare: None,
                is_undecided: false,
            });
            return Ok(Tree::Missing);
        }
        // With no clause at all, or none for an observation, the patterns to paste are for all the arguments.
        if written > 0 && !matcher.choices.last().is_some_and(|choice| matches!(choice.test, Test::Observe)) {
            matcher.roots.truncate(written);
            scope = outer;
        }
        let remark = match matcher.roots[..] {
            [(root, _)] if matcher.is_case && matcher.choices.is_empty() && matcher.failed_tests.is_empty() => {
                self.possible_case(scope, root)
            }
            _ => None,
        };
        self.note_missing(matcher, scope, remark, self.bare_family(matcher));
        Ok(Tree::Missing)
    }

    fn contradicts_test(&self, matcher: &Matcher<'a>) -> bool {
        matcher.failed_tests.iter().any(|(subject, scrutinee)| subject.must_succeed(self.m, *scrutinee))
    }

    /// A variable case is one case for each entry, and in each of those another variable may have none.
    fn refute_by_entry(&mut self, matcher: &mut Matcher<'a>, scope: Scope<'a>, var: Value<'a>) -> Option<Tree<'a>> {
        let m = self.m;
        let is_unplaced = var.var_solution().is_none() && m.block_of(var).is_none();
        let ty = var.var_type().filter(|&ty| is_unplaced && matches!(m.whnf(ty), View::VarType(..)))?;
        let node = self.split_node(scope, var, ty)?;
        self.refute_cases(matcher, node, |elab, matcher, scope, _| {
            let vars: Vec<_> = scope.env.values().collect();
            vars.into_iter().find_map(|var| elab.refute(matcher, scope, var))
        })
    }

    /// A tree with no leaves, if the variable's type has no possible case.
    pub(super) fn refute(&mut self, matcher: &mut Matcher<'a>, scope: Scope<'a>, var: Value<'a>) -> Option<Tree<'a>> {
        let m = self.m;
        let is_scrutinee = var.var_name().is_none() || matcher.roots.iter().any(|&(root, _)| root == var);
        let is_open = var.var_solution().is_none() || var.is_let() && is_scrutinee;
        let node = self.split_node(scope, var, var.var_type().filter(|_| is_open)?)?;
        self.refute_cases(matcher, node, |elab, matcher, scope, choice| {
            // These two only restate the box, so they do not count as cases.
            let restates = choice.label == Label::Variable || matches!(choice.test, Test::Function);
            let field = choice.bound.first().filter(|_| restates)?;
            m.deep(|| elab.refute(matcher, scope, *field))
        })
    }

    /// A split in which each case is refuted: by its equations, by a test that has failed, or else by `further`.
    fn refute_cases(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: Node<'a>,
        further: impl Fn(&mut Self, &mut Matcher<'a>, Scope<'a>, Choice<'a>) -> Option<Tree<'a>>,
    ) -> Option<Tree<'a>> {
        let (m, mut branches) = (self.m, Vec::new());
        for label in node.subject.labels(m) {
            let (mark, mut is_refuted) = (m.mark(), false);
            match node.subject.enter(m, node.scope.env, node.var, label) {
                Outcome::Impossible => is_refuted = true,
                Outcome::Stuck(_) => {}
                Outcome::Possible(refinement) => {
                    branches.push(self.branch(matcher, &node, label, refinement, |elab, matcher, scope| {
                        let choice = *matcher.choices.last().expect("the branch has made a choice");
                        let tree = elab.contradicts_test(matcher).then_some(Tree::Missing);
                        let tree = tree.or_else(|| further(elab, matcher, scope, choice));
                        is_refuted = tree.is_some();
                        tree.unwrap_or(Tree::Missing)
                    }))
                }
            }
            m.undo(mark);
            if !is_refuted {
                return None;
            }
        }
        Some(self.finish_node(node, branches, None))
    }

    /// Why `impossible` does not apply.
    fn possible_case(&mut self, scope: Scope<'a>, var: Value<'a>) -> Option<String> {
        let ty = var.var_type()?;
        let node = self.split_node(scope, var, ty)?;
        let is_left = |&label: &Label| !self.probe(&node, label, |outcome| matches!(outcome, Outcome::Impossible));
        let case = self.case_title(node.subject.labels(self.m).into_iter().find(is_left)?);
        Some(format!(
            "`{}` is not shown to be empty: {case} is not ruled out",
            self.printer().value(scope.env, ty, None)
        ))
    }

    fn case_title(&self, label: Label) -> String {
        match label {
            Label::Constructor(id) => format!("`{}`", self.globals.title(id)),
            Label::Unknown => "a variable applied to arguments".to_owned(),
            Label::Empty | Label::Alternative(_) | Label::Yes => "a value".to_owned(),
            _ => "a variable".to_owned(),
        }
    }

    fn bare_family_of(&self, var: Value<'a>) -> Option<Id> {
        let m = self.m;
        let (View::BoxType(context, ty) | View::VarType(context, ty)) = m.whnf(var.var_type()?) else { return None };
        m.read_context(context)
            .base
            .filter(|&base| m.schema_of(base).is_bare())
            .and(m.target(ty))
            .map(|(family, _)| family)
    }

    /// The family of a variable or a failed occurrence test in a bare context, if there is one on the way here.
    fn bare_family(&self, matcher: &Matcher<'a>) -> Option<Id> {
        let variables = matcher
            .choices
            .iter()
            .filter(|choice| matches!(choice.label, Label::Variable | Label::Outer))
            .map(|choice| choice.scrutinee);
        let tests = matcher
            .failed_tests
            .iter()
            .filter(|(subject, _)| matches!(subject, Subject::Avoids(..)))
            .map(|&(_, scrutinee)| scrutinee);
        let first_split =
            matcher.choices.iter().map(|choice| choice.scrutinee).find_map(|var| self.bare_family_of(var));
        variables.chain(tests).find_map(|var| self.bare_family_of(var)).map(|family| first_split.unwrap_or(family))
    }

    pub(super) fn note_missing(
        &mut self,
        matcher: &Matcher<'a>,
        scope: Scope<'a>,
        remark: Option<String>,
        bare: Option<Id>,
    ) {
        let is_wanted = self.clauses.missing.len() < MOST_WRITTEN_DOWN;
        let clauses = match matcher.met_string {
            true => vec![Suggestion::catch_all(matcher)],
            false => Vec::from_iter(is_wanted.then(|| self.suggestion(matcher, scope, None))),
        };
        let (span, is_case) = (matcher.span, matcher.is_case);
        self.clauses.missing.push(MissingCase { span, is_case, clauses, remark, bare, is_undecided: false });
    }

    pub(super) fn note_undecided(&mut self, matcher: &Matcher<'a>, why: String) {
        let (span, clauses, remark) = (matcher.span, Vec::new(), Some(why));
        self.clauses.missing.push(MissingCase {
            span,
            is_case: false,
            clauses,
            remark,
            bare: None,
            is_undecided: true,
        });
    }

    pub(super) fn note_stuck_case(
        &mut self,
        matcher: &Matcher<'a>,
        node: &Node<'a>,
        label: Label,
        equation: Option<String>,
    ) {
        let case = self.case_title(label);
        let remark = equation.map_or(format!("for {case}"), |equation| {
            format!("for {case}, which is not refuted because this is stuck: {equation}")
        });
        let is_outer = matches!(label, Label::Unknown | Label::Outer);
        let bare = self.bare_family(matcher).or_else(|| self.bare_family_of(node.var).filter(|_| is_outer));
        self.note_missing(matcher, node.scope, Some(remark), bare);
    }

    /// What is missing below a default is the bare context's fault if the default is there for its sake.
    pub(super) fn default_branch(
        &mut self,
        matcher: &mut Matcher<'a>,
        node: &Node<'a>,
        labels: &[Label],
        rows: Vec<Row<'a>>,
        goal: Value<'a>,
    ) -> Tree<'a> {
        let first = self.clauses.missing.len();
        let tree = self.compile(matcher, node.scope, rows, goal);
        let bare = self.bare_family_of(node.var).filter(|_| labels.contains(&Label::Unknown));
        for case in self.clauses.missing[first..].iter_mut().filter(|case| case.span == matcher.span) {
            case.bare = case.bare.or(bare);
            case.remark.get_or_insert_with(|| "for the cases that no pattern can name".to_owned());
        }
        tree
    }

    /// How to write a match that has no place for another clause.
    fn room_for_clauses(&self, span: Span) -> Option<String> {
        let text = self.globals.options.surroundings?.text(span)?;
        match tokens(text).find(|token| token.kind != TokenKind::OpenParen)?.kind {
            TokenKind::Case => None,
            TokenKind::Impossible => {
                Some("`impossible e` has no clauses; to add some, write `case e where`".to_owned())
            }
            _ => Some("`let p = e in b` has one clause; to add more, write `case e where | p => b`".to_owned()),
        }
    }

    /// One report for each `where` or `case` among these that lacks something.
    pub fn coverage_reports(&self, name: &str, missing: &[MissingCase], insights: &mut Vec<Insight>) -> Vec<Report> {
        let mut spans: Vec<Span> = missing.iter().map(|case| case.span).collect();
        spans.sort_by_key(|span| span.start);
        spans.dedup();
        let mut report = |span: Span| {
            let cases: Vec<_> = missing.iter().filter(|case| case.span == span).collect();
            let mut seen = hashbrown::HashSet::new();
            let clauses = cases.iter().flat_map(|case| case.clauses.iter().map(|clause| (clause, &case.remark)));
            let mut clauses: Vec<_> = clauses.filter(|(clause, _)| seen.insert(&clause.patterns)).collect();
            // A `_` that stands for what cannot be written also matches its siblings, so those go first.
            if clauses.iter().any(|(clause, remark)| remark.is_some() || !clause.unnamed.is_empty()) {
                clauses.sort_by_cached_key(|(clause, _)| std::cmp::Reverse(specificity(&clause.patterns)));
            }
            let line = |(Suggestion { patterns, body, .. }, remark): &(&Suggestion, &Option<String>)| match remark {
                Some(remark) => format!("\n| {patterns} => {body}  (*) {remark}"),
                None => format!("\n| {patterns} => {body}"),
            };
            let mut lines: Vec<_> = clauses.iter().take(MOST_SHOWN).map(line).collect();
            let unwritten = cases.iter().filter(|case| case.clauses.is_empty() && !case.is_undecided).count();
            if let more @ 1.. = clauses.len() + unwritten - lines.len() {
                lines.push(format!("\nand {more} more"));
            }
            let undecided = cases.iter().find(|case| case.is_undecided).and_then(|case| case.remark.as_ref());
            lines.extend(undecided.map(|why| format!("\n{why}")));
            let index_help = undecided.map(|_| DECIDE_INDEX.to_owned());
            let patterns = clauses.iter().map(|(clause, _)| clause.patterns.clone());
            insights.push(Insight { span, kind: InsightKind::Missing(patterns.collect()) });
            let unnamed = clauses.iter().find_map(|(clause, _)| clause.unnamed.first()).map(|&id| {
                let how = self.globals.how_to_name(id).map_or(String::new(), |how| format!("; to match it, {how}"));
                format!("`_` stands for `{}`, which is not in scope{how}", self.globals.title(id))
            });
            let bare = cases.iter().find_map(|case| case.bare);
            let reason = if cases.iter().all(|case| case.bare.is_some()) {
                ", because a bare `ctx` can hold anything"
            } else {
                ""
            };
            let help = bare.map(|family| {
                format!(
                    "if the context only holds variables of this family, say so with the schema `{}`",
                    self.printer().schema_of_family(family)
                )
            });
            Report::error(
                Category::Coverage,
                span,
                format!("`{name}` does not cover every case{reason}{}", lines.concat()),
            )
            .with_help(
                help.or(unnamed).or(index_help).or_else(|| cases[0].is_case.then(|| self.room_for_clauses(span))?),
            )
        };
        spans.into_iter().map(&mut report).collect()
    }
}

/// Patterns that match only a part of what others do have more of this.
fn specificity(patterns: &str) -> usize {
    let counts = |token: &Token| {
        matches!(token.kind, TokenKind::Name | TokenKind::Variable | TokenKind::EmptyContext | TokenKind::Index)
    };
    tokens(patterns).filter(counts).count()
}
