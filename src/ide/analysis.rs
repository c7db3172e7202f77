//! What checking has found in a text, as plain data.

use std::sync::{Arc, OnceLock};

use super::edit::{Edit, applied, covers, touches, up_to};
use super::outline::Outline;
use crate::driver::{Diagnostic, Source};
use crate::elab::{Goal, Insight, InsightKind, Report};
use crate::syntax::ast::Span;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Function,
    Data,
    Constructor,
    Field,
    Observation,
    Family,
    Constant,
    Variable,
    LfVariable,
    Module,
    /// A mixfix form, or a word of one.
    Notation,
    Text,
    Keyword,
    Comment,
}

/// What a name stands for, which is known by where it is bound.
#[derive(Clone)]
pub struct Referent {
    /// `None` for the file itself.
    pub home: Option<Arc<Source>>,
    pub span: Span,
    pub kind: Kind,
}

/// A name, where it is bound or used.
pub struct Occurrence {
    pub span: Span,
    pub referent: Referent,
    pub ty: Option<String>,
}

/// One declaration or command.
#[derive(Default)]
pub struct Declaration {
    pub span: Span,
    /// Where the next one starts.
    pub end: u32,
    pub reports: Vec<Report>,
    /// What an `#eval` or a `#check` prints, once that has been asked for.
    pub output: OnceLock<String>,
    pub(super) has_output: bool,
    /// The places that do not parse or do not check.
    pub(super) flaws: Vec<Span>,
    /// The kernel accepts all but those.
    pub(super) is_certified: bool,
    pub(super) outline: Outline,
    pub(super) insights: Vec<Insight>,
    /// In order.
    pub(super) names: Vec<Occurrence>,
    /// The names that it declares or imports.
    pub(super) brings: Vec<(String, Referent)>,
}

/// The declarations that have been checked, from the first on.
#[derive(Clone)]
pub struct Analysis {
    pub source: Arc<Source>,
    pub declarations: Vec<Arc<Declaration>>,
    pub is_complete: bool,
}

impl Referent {
    pub fn is_local(&self) -> bool {
        matches!(self.kind, Kind::Variable | Kind::LfVariable)
    }
}

impl Declaration {
    pub fn names(&self) -> &[Occurrence] {
        &self.names
    }

    /// Innermost first.
    pub(super) fn insights_at(&self, offset: u32) -> Vec<&Insight> {
        let mut found: Vec<_> = self.insights.iter().filter(|insight| touches(insight.span, offset)).collect();
        found.sort_by_key(|insight| (insight.span.end == offset, insight.span.end - insight.span.start));
        found
    }

    pub(super) fn name_at(&self, offset: u32) -> Option<&Occurrence> {
        let before = &self.names[..self.names.partition_point(|name| name.span.start <= offset)];
        before.last().filter(|name| touches(name.span, offset))
    }

    /// A hole has a goal for each branch that reaches it.
    pub(super) fn goals(&self) -> impl Iterator<Item = (Span, &Goal)> {
        self.insights.iter().filter_map(|insight| match &insight.kind {
            InsightKind::Hole(goal) => Some((insight.span, &**goal)),
            _ => None,
        })
    }

    /// The part of the text in which a variable can be named.
    pub(super) fn scope_of(&self, binder: Span) -> Span {
        let mut around = self.outline.around(binder).filter(|node| node.form.is_scope());
        around.find(|node| covers(node.span, binder)).map_or(self.span, |node| node.span)
    }
}

impl Analysis {
    /// Whether all is known about a place.
    pub fn has_reached(&self, offset: u32) -> bool {
        self.is_complete || self.declarations.last().is_some_and(|last| offset < last.end)
    }

    pub(super) fn declaration_at(&self, offset: u32) -> Option<&Declaration> {
        let before = &self.declarations[..self.declarations.partition_point(|found| found.span.start <= offset)];
        before.last().filter(|_| self.has_reached(offset)).map(|found| &**found)
    }

    /// The declared names in scope at a place. A later one hides an earlier one.
    pub(super) fn globals(&self, offset: u32) -> impl DoubleEndedIterator<Item = &(String, Referent)> {
        let before = &self.declarations[..self.declarations.partition_point(|found| found.span.start <= offset)];
        before.iter().flat_map(|declaration| &declaration.brings)
    }

    pub fn diagnostics(&self) -> impl Iterator<Item = Diagnostic> {
        let reports = self.source.reports().chain(self.declarations.iter().flat_map(|found| &found.reports));
        reports.map(|report| Diagnostic { source: self.source.clone(), report: report.clone() })
    }

    /// The file's text with some edits of it, which are in order.
    pub fn edited(&self, edits: &[Edit]) -> String {
        applied(&self.source.text, up_to(self.source.text.len()), edits)
    }

    /// In order.
    pub fn holes(&self) -> Vec<Span> {
        let mut holes: Vec<Span> =
            self.declarations.iter().flat_map(|found| found.goals()).map(|(span, _)| span).collect();
        holes.sort_by_key(|span| span.start);
        holes.dedup();
        holes
    }

    /// The goals of a hole as text: as they are written, and normalised where that differs.
    pub fn goal(&self, offset: u32) -> Option<(Span, Vec<String>)> {
        let declaration = self.declaration_at(offset)?;
        let (hole, _) = declaration.goals().find(|&(span, _)| touches(span, offset))?;
        let mut texts = Vec::new();
        for (_, goal) in declaration.goals().filter(|&(span, _)| span == hole) {
            let normalised = goal.normalised.iter().map(|text| format!("\nnormalised:\n{text}"));
            let text = goal.written.clone() + &normalised.collect::<String>();
            texts.extend((!texts.contains(&text)).then_some(text));
        }
        Some((hole, texts))
    }
}
