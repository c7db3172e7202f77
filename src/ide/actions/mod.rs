//! Edits that carry a proof forward. Listing them checks nothing; performing one checks it on a copy first.

mod clauses;
mod naming;
mod refine;
mod result;
mod search;
mod split;
mod trial;

use super::edit::{covers, slice, touches};
use super::outline::{Form, Slot};
use super::{Analysis, Answer, Declaration, Document, Edit, refuse};
use crate::elab::{Insight, InsightKind};
use crate::syntax::ast::Span;
pub use search::Effort;
use trial::Trial;

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Step {
    /// Splits the variable or the `_` at this place in a pattern into clauses.
    Split(Span),
    /// Puts a `case` on a variable or an expression in place of this hole or body.
    Case(Span, String),
    /// Gives the clause or definition whose body is this hole one clause for each observation or field.
    SplitResult(Span),
    /// Adds what the definition or `case` at this place lacks.
    AddClauses(Span),
    /// Turns a definition whose body is this hole into one by clauses.
    Introduce(Span),
    /// Replaces this place by an expression, with as many holes for arguments as it needs.
    Refine(Span, String),
    Search(Span, Effort),
}

#[derive(Clone, Debug)]
pub struct Action {
    pub title: String,
    pub step: Step,
    /// Only performing it tells whether it applies here at all.
    pub is_guess: bool,
}

impl Step {
    fn place(&self) -> Span {
        let (Step::Split(place)
        | Step::Case(place, _)
        | Step::SplitResult(place)
        | Step::AddClauses(place)
        | Step::Introduce(place)
        | Step::Refine(place, _)
        | Step::Search(place, _)) = self;
        *place
    }
}

impl Document {
    /// The edits of the file for a step, in order, if they check.
    pub fn perform(&mut self, step: &Step) -> Answer<Vec<Edit>> {
        let Some(mut trial) = Trial::at(self, step.place().start)? else {
            return refuse("there is no declaration here");
        };
        let edits = match step {
            Step::Split(variable) => trial.split(*variable),
            Step::Case(place, subject) => trial.case(*place, subject),
            Step::SplitResult(hole) => trial.split_result(*hole),
            Step::AddClauses(place) => trial.add_clauses(*place),
            Step::Introduce(hole) => trial.introduce(*hole),
            Step::Refine(place, expression) => trial.refine(*place, expression),
            Step::Search(hole, effort) => trial.search(*hole, *effort),
        };
        Ok(edits?.into_iter().map(|edit| edit.in_file(&self.module.source)).collect())
    }
}

impl Analysis {
    /// What can be done at a cursor or a selection.
    pub fn actions(&self, selection: Span) -> Vec<Action> {
        let Some(declaration) = self.declaration_at(selection.start) else { return Vec::new() };
        let (text, cursor) = (self.source.program(), selection.start);
        let mut actions = match self.hole_at(selection) {
            Some(hole) => self.hole_actions(declaration, hole),
            None => variable_action(declaration, text, cursor).into_iter().collect(),
        };
        actions.extend(refinement_of_error(declaration, text, selection));
        let is_missing = |insight: &&Insight| matches!(insight.kind, InsightKind::Missing(_));
        let lacking = declaration.insights.iter().filter(is_missing).map(|insight| insight.span);
        let nearest = lacking.min_by_key(|&span| (!touches(span, cursor), span.end - span.start));
        actions.extend(nearest.map(|place| certain("Add the missing clauses".to_owned(), Step::AddClauses(place))));
        actions
    }

    /// The hole that a cursor touches, or the only one in a selection.
    pub fn hole_at(&self, selection: Span) -> Option<Span> {
        let holes =
            || self.declaration_at(selection.start).into_iter().flat_map(Declaration::goals).map(|(span, _)| span);
        let first = holes().find(|&hole| covers(selection, hole));
        let only = first.filter(|&first| holes().all(|hole| hole == first || !covers(selection, hole)));
        holes().find(|&hole| touches(hole, selection.start)).or(only)
    }

    /// The step that splits, for the sake of a hole, a variable or any other expression. With none, it splits the result.
    pub fn split_step(&self, hole: Span, subject: &str) -> Step {
        if subject.is_empty() {
            return Step::SplitResult(hole);
        }
        let binder = self.declaration_at(hole.start).and_then(|declaration| {
            let mut splittable =
                declaration.goals().filter(|&(span, _)| span == hole).flat_map(|(_, goal)| &goal.splittable);
            let &(_, binder) = splittable.find(|(name, _)| name == subject)?;
            let innermost = declaration.outline.around(hole).find(|node| node.form == Form::Clause)?;
            (declaration.clause_binding(binder) == Some(innermost)).then_some(binder)
        });
        binder.map_or_else(|| Step::Case(hole, subject.to_owned()), Step::Split)
    }

    fn hole_actions(&self, declaration: &Declaration, hole: Span) -> Vec<Action> {
        let goals: Vec<_> = declaration.goals().filter(|&(span, _)| span == hole).map(|(_, goal)| goal).collect();
        let mut actions = vec![certain("Search for a proof".to_owned(), Step::Search(hole, Effort::Full))];
        let name = &self.source.slice(hole)[1..];
        if !name.is_empty() {
            let step = Step::Refine(hole, name.to_owned());
            actions.push(Action { title: format!("Refine with `{name}`"), step, is_guess: true });
        }
        let defined = declaration.defined_by(hole);
        let is_whole_body = defined.is_some_and(|node| node.form != Form::Clause);
        if is_whole_body && goals[0].refinements.iter().any(|text| text.starts_with("fn ")) {
            actions.push(certain("Define by clauses".to_owned(), Step::Introduce(hole)));
        }
        // A capitalised name that the type has made implicit is rarely split, and there are many.
        let is_listed = |(name, binder): &&(String, Span)| {
            declaration.clause_binding(*binder).is_some() || !name.starts_with(char::is_uppercase)
        };
        let mut variables: Vec<_> = goals[0].splittable.iter().filter(is_listed).collect();
        let is_in_clause = |binder| declaration.outline.around(binder).any(|node| node.form == Form::Clause);
        variables.sort_by_key(|&&(_, binder)| (!is_in_clause(binder), binder.start));
        for (name, _) in variables {
            actions.push(certain(format!("Split `{name}`"), self.split_step(hole, name)));
        }
        if defined.is_some() && declaration.copatterns(hole).is_some_and(|all| is_whole_body || !all.is_empty()) {
            actions.push(certain("Split the result".to_owned(), Step::SplitResult(hole)));
        }
        for text in goals[0].refinements.iter().filter(|text| goals.iter().all(|goal| goal.refinements.contains(text)))
        {
            let verb = if text.contains('?') { "Refine" } else { "Fill" };
            actions.push(certain(format!("{verb} with `{text}`"), Step::Refine(hole, text.clone())));
        }
        actions
    }
}

fn certain(title: String, step: Step) -> Action {
    Action { title, step, is_guess: false }
}

/// A variable of a clause is split there. Any other gets a `case`, on the body that it is bound for.
fn variable_action(declaration: &Declaration, text: &str, cursor: u32) -> Option<Action> {
    let outline = &declaration.outline;
    let wildcard = outline.under(cursor, Form::Wildcard).map(|node| node.span);
    let named = || declaration.name_at(cursor).filter(|name| name.referent.is_local() && name.referent.home.is_none());
    let binder = wildcard.or_else(|| named().map(|name| name.referent.span))?;
    let name = slice(text, binder);
    let step = match declaration.clause_binding(binder) {
        Some(_) => Step::Split(binder),
        None => {
            let scope = outline.around(binder).find(|node| node.form.is_scope()).filter(|_| wildcard.is_none())?;
            let first_hole = || {
                declaration
                    .goals()
                    .map(|(hole, _)| hole)
                    .filter(|&hole| covers(scope.span, hole))
                    .min_by_key(|hole| hole.start)
            };
            let mut body = outline.body(scope).map(|body| body.span).or_else(first_hole)?;
            // The arguments of a `fn` stay together.
            while let Some(inner) =
                outline.around(body).next().filter(|node| node.form == Form::Binder).and_then(|node| outline.body(node))
            {
                body = inner.span;
            }
            Step::Case(body, name.to_owned())
        }
    };
    Some(Action { title: format!("Split `{name}`"), step, is_guess: true })
}

/// An application that does not check may only lack arguments.
fn refinement_of_error(declaration: &Declaration, text: &str, selection: Span) -> Option<Action> {
    let is_call = |form, slot| matches!(form, Form::Name | Form::Application) && slot != Slot::Head;
    let mut around = declaration.outline.around(selection);
    let node = around.find(|node| is_call(node.form, node.slot) && declaration.flaws.contains(&node.span))?;
    let expression = slice(text, node.span);
    let title = format!("Refine with `{}`", expression.split_whitespace().collect::<Vec<_>>().join(" "));
    Some(Action { title, step: Step::Refine(node.span, expression.to_owned()), is_guess: true })
}
