//! Proof search. The elaborator proposes, at the hole; a proposal counts once the kernel has accepted the whole
//! declaration with it, and found that it terminates.

use super::trial::{Trial, placed};
use crate::elab::{Category, InsightKind, Quest};
use crate::ide::check::{Draft, Examined};
use crate::ide::edit::{applied, covers, slice, up_to};
use crate::ide::outline::{Form, Outline, Slot};
use crate::ide::{Answer, Edit, refuse};
use crate::syntax::ast::Span;

/// How many proposals may be turned down.
const MOST_REJECTED: usize = 24;

/// How long to look. It is counted in work and not in time, so the answer is the same on every machine.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Effort {
    Quick,
    Full,
}

impl Effort {
    fn budget(self) -> u64 {
        match self {
            Effort::Quick => 2_000,
            Effort::Full => 50_000,
        }
    }
}

fn loops(examined: &Examined) -> bool {
    examined.verdict.iter().any(|report| report.category == Category::Termination)
}

impl Trial<'_> {
    pub fn search(&mut self, hole: Span, effort: Effort) -> Answer<Vec<Edit>> {
        let node = self.expression_at(hole)?;
        let draft = self.draft_for(hole)?;
        let (text, start) = (&draft.text, self.declaration.span.start);
        let outline = Outline::at(text, start);
        let Some(drafted) = outline.nodes().find(|node| node.form == Form::Hole && draft.back(node.span) == hole)
        else {
            return refuse("the clause of this hole has an error");
        };
        let mut quest = Quest::new(drafted.span, effort.budget());
        // Several branches may reach the hole, and the first is not to use up all the work.
        let mut shares = [64, 8, 1].map(|part| effort.budget() / part).into_iter();
        quest.share = shares.next().unwrap_or_default();
        while quest.rejected.len() < MOST_REJECTED {
            self.document.session.quest = Some(quest);
            let examined = self.examine(text);
            quest = self.document.session.quest.take().expect("it was just set");
            examined?;
            let mut proposals = quest.proposals.take();
            proposals.sort_by_key(String::len);
            if proposals.is_empty() {
                let Some(share) = shares.next() else { break };
                quest.share = share;
            }
            for proposal in proposals {
                let edit = placed(text, Span { start, end: text.len() as u32 }, &outline, drafted, &proposal);
                let focus = Span { start: edit.span.start, end: edit.span.start + edit.text.len() as u32 };
                let examined = self.examine(&applied(text, up_to(text.len()), &[edit]))?;
                let is_unfinished = examined.insights.iter().any(|insight| {
                    covers(focus, insight.span)
                        && matches!(insight.kind, InsightKind::Hole(_) | InsightKind::Missing(_))
                });
                let is_doubtful = examined.verdict.iter().any(|report| covers(focus, report.span));
                if examined.flaws.is_empty()
                    && examined.is_certified
                    && !loops(&examined)
                    && !is_unfinished
                    && !is_doubtful
                {
                    return Ok(vec![self.placed(node, &proposal)]);
                }
                quest.rejected.push(proposal);
            }
        }
        refuse("no proof was found; split a variable or refine the goal, and search again")
    }

    /// The declaration without the faults that have nothing to do with the hole.
    fn draft_for(&mut self, hole: Span) -> Answer<Draft> {
        let source = self.source.clone();
        let examined = self.examine(slice(source.program(), up_to(self.declaration.end as usize)))?;
        let has_loop = loops(&examined);
        let mut draft = examined.draft.unwrap_or_else(|| Draft::new(source.program(), self.declaration.span));
        if has_loop {
            let (outline, at) = (Outline::at(&draft.text, self.declaration.span.start), draft.forward(hole.start));
            let place = Span { start: at, end: at + 1 };
            let leads_to_hole = |node| {
                outline
                    .parent(node)
                    .and_then(|clause| outline.parent(clause))
                    .is_none_or(|owner| covers(owner.span, place) || matches!(owner.form, Form::Member(_)))
            };
            let others = outline
                .nodes()
                .filter(|&node| node.slot == Slot::Body && !covers(node.span, place) && leads_to_hole(node));
            let others = others.filter(|&node| {
                outline.parent(node).is_some_and(|parent| matches!(parent.form, Form::Clause | Form::Member(_)))
            });
            others.for_each(|body| draft.make_hole(body.span));
        }
        Ok(draft)
    }
}
