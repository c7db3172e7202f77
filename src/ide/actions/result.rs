//! Splitting a result: one clause for each observation of a `codata`, or each field of a record.

use super::split::copy_of;
use super::trial::Trial;
use crate::elab::Copattern;
use crate::ide::edit::{after_remark, applied, code_tokens};
use crate::ide::outline::{Form, Node, Slot};
use crate::ide::{Answer, Declaration, Edit, refuse};
use crate::syntax::TokenKind;
use crate::syntax::ast::Span;

impl Declaration {
    /// The definition, or the clause of one, whose whole body is this hole.
    pub(super) fn defined_by(&self, hole: Span) -> Option<Node> {
        let node = self.outline.under(hole.start, Form::Hole).filter(|node| node.slot == Slot::Body)?;
        let is_member = |node: Node| matches!(node.form, Form::Member(_));
        self.outline.parent(node).filter(|&parent| {
            is_member(parent) || parent.form == Form::Clause && self.outline.parent(parent).is_some_and(is_member)
        })
    }

    /// Those of all the branches that reach the hole, if it can be observed in each.
    pub(super) fn copatterns(&self, hole: Span) -> Option<Vec<&Copattern>> {
        let mut found: Vec<&Copattern> = Vec::new();
        for (_, goal) in self.goals().filter(|&(span, _)| span == hole) {
            for copattern in goal.copatterns.as_ref()? {
                found.extend(found.iter().all(|known| known.name != copattern.name).then_some(copattern));
            }
        }
        Some(found)
    }
}

impl Trial<'_> {
    pub fn split_result(&mut self, hole: Span) -> Answer<Vec<Edit>> {
        let (source, declaration) = (self.source.clone(), self.declaration.clone());
        let Some(copatterns) = declaration.copatterns(hole) else {
            return refuse("the goal is neither a `codata` nor a record; give the expression to split");
        };
        let clause = match declaration.defined_by(hole) {
            Some(node) if node.form == Form::Clause => node.span,
            Some(_) => return self.introduce(hole),
            None => {
                let mut steps = declaration.goals().filter(|&(span, _)| span == hole).flat_map(|it| &it.1.refinements);
                return match steps.find(|text| text.starts_with("record {")) {
                    Some(record) => self.refine(hole, record),
                    None => {
                        refuse("only the clauses of a `def` can have observations; move this into a `def` of its own")
                    }
                };
            }
        };
        let text = source.program();
        let head = code_tokens(text, Span { start: clause.start, end: hole.start });
        let Some(arrow) = head.filter(|token| token.kind == TokenKind::FatArrow).last().map(|token| token.span.start)
        else {
            return refuse("the clause of this hole has an error");
        };
        let gap = if text[..arrow as usize].ends_with(char::is_whitespace) { "" } else { " " };
        let (taken, mut cases) = (self.taken(clause), Vec::new());
        for Copattern { before, name, after } in copatterns {
            let mut taken = taken.clone();
            let mut named = |stems: &[String]| -> String {
                stems.iter().map(|stem| taken.fresh(self.document, stem) + " ").collect()
            };
            let case = [Edit::insert(arrow, format!("{gap}{}& {name} {}", named(before), named(after)))];
            let attempt = self.attempt(clause, &case)?;
            if !self.is_sound(&attempt) {
                return refuse(attempt.complaint());
            }
            // An observation that earlier clauses have dealt with is left out.
            cases.extend(attempt.dead_clauses().all(|start| start != clause.start).then_some(case));
        }
        let Some((first, others)) = cases.split_first() else {
            return refuse("no observation is left here, so this clause is not needed");
        };
        let line_break = self.break_before(clause);
        let copy = |case: &[Edit; 1]| format!("{line_break}| {}", copy_of(&applied(text, clause, case)));
        let (part, mut edits) = (Span { end: after_remark(text, clause.end), ..clause }, first.to_vec());
        edits.extend((!others.is_empty()).then(|| Edit::insert(part.end, others.iter().map(copy).collect::<String>())));
        let attempt = self.attempt(part, &edits)?;
        if self.is_sound(&attempt) { Ok(edits) } else { refuse(attempt.complaint()) }
    }
}
