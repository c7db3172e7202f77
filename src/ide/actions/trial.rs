//! Trying edits of one declaration, and laying out their text.

use std::sync::Arc;

use bumpalo::Bump;

use crate::driver::{Moment, Source};
use crate::elab::{Category, Level};
use crate::ide::check::Examined;
use crate::ide::edit::{applied, code_tokens, covers, indentation, line_start, margin, padding, slice, up_to};
use crate::ide::outline::{Form, Node, Outline, Slot};
use crate::ide::{Answer, Declaration, Document, Edit, refuse};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, parse_declaration, tokens};

pub struct Trial<'d> {
    pub document: &'d mut Document,
    pub declaration: Arc<Declaration>,
    pub source: Arc<Source>,
    before: Moment,
}

/// What became of some edits.
pub struct Attempt {
    pub examined: Examined,
    /// The part of the new text that is on trial.
    pub focus: Span,
}

impl Attempt {
    fn is_in_focus(&self, span: Span) -> bool {
        span.start <= self.focus.end && self.focus.start <= span.end
    }

    /// The first error in the new text, or else the first anywhere.
    pub fn complaint(&self) -> String {
        let reports = self.examined.reports.iter().chain(&self.examined.verdict);
        let errors = reports.filter(|report| report.level == Level::Error && report.category != Category::Hole);
        let first = errors.min_by_key(|report| !self.is_in_focus(report.span));
        first.map_or("it rests on a declaration that has an error".to_owned(), |report| report.message.clone())
    }

    /// Where the clauses of the new text start that are never reached.
    pub fn dead_clauses(&self) -> impl Iterator<Item = u32> {
        let dead = self.examined.verdict.iter().filter(|report| report.detail == Some("unreachable"));
        dead.map(|report| report.span).filter(|&span| covers(self.focus, span)).map(|span| span.start)
    }
}

impl<'d> Trial<'d> {
    pub fn at(document: &'d mut Document, offset: u32) -> Answer<Option<Trial<'d>>> {
        let Some(declaration) = document.stand_before(offset)? else { return Ok(None) };
        let (before, source) = (document.session.moment(&document.module), document.module.source.clone());
        Ok(Some(Trial { document, declaration, source, before }))
    }

    /// Checks another text for the declaration, and leaves no trace of it.
    pub fn examine(&mut self, text: &str) -> Answer<Examined> {
        let arena = Bump::new();
        let parsed = parse_declaration(text, self.before.offset, &arena, &self.document.session.names);
        let Some(parsed) = parsed.filter(|parsed| parsed.end as usize == text.len()) else {
            return refuse("that is more than an expression");
        };
        let examined = self.document.examine(text, parsed, &mut |_| {});
        self.document.session.go_back(&mut self.document.module, self.before);
        examined
    }

    /// The edits all lie in `part`.
    pub fn attempt(&mut self, part: Span, edits: &[Edit]) -> Answer<Attempt> {
        let end = self.declaration.end;
        let text = applied(self.source.program(), up_to(end as usize), edits);
        let focus = Span { start: part.start, end: part.end + text.len() as u32 - end };
        Ok(Attempt { examined: self.examine(&text)?, focus })
    }

    /// Whether the new text has no error, and has caused none elsewhere.
    pub fn is_sound(&self, attempt: &Attempt) -> bool {
        let flaws = &attempt.examined.flaws;
        !flaws.iter().any(|&flaw| attempt.is_in_focus(flaw))
            && flaws.len() <= self.declaration.flaws.len()
            && (attempt.examined.is_certified || !self.declaration.is_certified)
    }

    /// Whether an edited clause checks and is reached.
    pub fn accepts(&mut self, clause: Span, edits: &[Edit]) -> Answer<bool> {
        let attempt = self.attempt(clause, edits)?;
        Ok(self.is_sound(&attempt) && attempt.dead_clauses().all(|start| start != clause.start))
    }

    pub fn expression_at(&self, place: Span) -> Answer<Node> {
        let node = self.declaration.outline.nodes().find(|node| node.span == place && node.form.is_expression());
        node.map_or_else(|| refuse("there is no expression here"), Ok)
    }

    /// A line break, and the white space up to the `|` of a clause or to where that is left out.
    pub fn break_before(&self, clause: Span) -> String {
        let own = bar_padding(self.source.program(), self.declaration.span.start, clause);
        format!("\n{own:width$}", width = margin(&self.source, clause.end).len())
    }

    pub fn placed(&self, node: Node, expression: &str) -> Edit {
        placed(self.source.program(), self.declaration.span, &self.declaration.outline, node, expression)
    }
}

fn bar_padding(text: &str, start: u32, clause: Span) -> String {
    match code_tokens(text, Span { start, end: clause.start }).last().filter(|token| token.kind == TokenKind::Bar) {
        Some(bar) => padding(text, bar.span.start),
        None => {
            let own = padding(text, clause.start);
            let in_margin = indentation(text, clause.start).len() == own.len();
            own.strip_suffix("  ").filter(|_| !in_margin).unwrap_or(&own).to_owned()
        }
    }
}

/// An expression in place of a node, with the parentheses and the indentation that it needs there.
pub fn placed(text: &str, declaration: Span, outline: &Outline, node: Node, expression: &str) -> Edit {
    let margin = match outline.path(node).find(|outer| outer.form == Form::Clause) {
        Some(clause) => bar_padding(text, declaration.start, clause.span) + "    ",
        None => indentation(text, declaration.start).to_owned() + "  ",
    };
    let before = code_tokens(text, Span { start: declaration.start, end: node.span.start }).last();
    let after = code_tokens(text, Span { start: node.span.end, end: declaration.end }).next();
    let is_enclosed = matches!(
        before.zip(after).map(|(before, after)| (before.kind, after.kind)),
        Some((TokenKind::OpenParen, TokenKind::CloseParen) | (TokenKind::OpenBrace, TokenKind::CloseBrace))
    );
    // A `case` would take the next clause for its own, unless that is further left on a new line.
    let is_greedy = tokens(expression).any(|token| token.kind == TokenKind::Case)
        && after.is_some_and(|next| {
            let lead = slice(text, Span { start: line_start(text, next.span.start), end: next.span.start });
            next.kind == TokenKind::Bar
                && !(lead.trim().is_empty() && lead.len() < margin.len() && expression.contains('\n'))
        });
    let needs_parentheses = !is_enclosed && (is_greedy || node.slot != Slot::Body && !is_atom(expression));
    let laid_out = expression.replace('\n', &format!("\n{margin}"));
    Edit::new(node.span, if needs_parentheses { format!("({laid_out})") } else { laid_out })
}

/// One word or one group in brackets, perhaps with substitutions and projections.
pub fn is_atom(expression: &str) -> bool {
    use TokenKind::*;
    let (mut depth, mut pieces, mut previous, mut end) = (0, 0, End, None);
    for token in tokens(expression) {
        let is_substitution = token.kind == OpenBracket && end == Some(token.span.start);
        let is_projection = (token.kind == Dot || previous == Dot) && end == Some(token.span.start);
        pieces += usize::from(depth == 0 && !is_substitution && !is_projection);
        (previous, end) = (token.kind, Some(token.span.end));
        depth += i32::from(matches!(token.kind, OpenParen | OpenBracket | OpenBrace));
        depth -= i32::from(matches!(token.kind, CloseParen | CloseBracket | CloseBrace));
    }
    pieces == 1
}
