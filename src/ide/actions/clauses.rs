//! Writing the clauses that a definition or a `case` lacks.

use super::naming::PROBE;
use super::trial::Trial;
use crate::elab::{Insight, InsightKind};
use crate::ide::edit::{after_remark, applied, code_tokens, indentation, slice, up_to};
use crate::ide::outline::{Form, Node};
use crate::ide::{Answer, Edit, refuse};
use crate::syntax::TokenKind;
use crate::syntax::ast::Span;

fn missing(insights: &[Insight], place: Span) -> Vec<String> {
    let found = insights.iter().find_map(|insight| match &insight.kind {
        InsightKind::Missing(clauses) if insight.span == place => Some(clauses.clone()),
        _ => None,
    });
    found.unwrap_or_default()
}

/// The `_` of some patterns that a variable can replace.
fn wildcards(text: &str) -> Vec<Span> {
    let tokens: Vec<_> = code_tokens(text, up_to(text.len())).collect();
    let kind = |at: usize| tokens.get(at).map(|token| token.kind);
    let starts_context = |at: usize| {
        let mut rest = tokens[at + 1..].iter().map(|token| token.kind);
        rest.find(|kind| !matches!(kind, TokenKind::Comma | TokenKind::Name)) == Some(TokenKind::BoxArrow)
    };
    let is_dotted =
        |at: usize| at > 0 && kind(at - 1) == Some(TokenKind::Dot) && tokens[at - 1].span.end == tokens[at].span.start;
    let free =
        (0..tokens.len()).filter(|&at| kind(at) == Some(TokenKind::Wildcard) && !is_dotted(at) && !starts_context(at));
    free.map(|at| tokens[at].span).collect()
}

impl Trial<'_> {
    pub fn add_clauses(&mut self, place: Span) -> Answer<Vec<Edit>> {
        let (text, declaration) = (self.source.program(), self.declaration.clone());
        let owns = |node: &Node| node.form == Form::Member(place) || node.form == Form::Case && node.span == place;
        let (Some(owner), clauses @ [_, ..]) =
            (declaration.outline.nodes().find(owns), &missing(&declaration.insights, place)[..])
        else {
            return refuse("no clause can be added here");
        };
        let last = declaration.outline.children(owner).filter(|child| child.form == Form::Clause).last();
        let line_break = match (last, owner.form) {
            (Some(last), _) => self.break_before(last.span),
            (None, Form::Case) => self.placed(owner, "\n").text.replace(['(', ')'], ""),
            (None, _) => format!("\n{}", indentation(text, owner.span.start)),
        };
        let end = after_remark(text, owner.span.end);
        // `impossible e` is a `case` with no branch.
        let first = code_tokens(text, owner.span).next().filter(|token| token.kind == TokenKind::Impossible);
        let mut opening = Vec::from_iter(first.map(|word| Edit::new(word.span, "case")));
        let has_keyword = first.is_none() && code_tokens(text, owner.span).any(|token| token.kind == TokenKind::Where);
        opening.extend((!has_keyword && last.is_none()).then(|| Edit::insert(owner.span.end, " where")));
        self.with_clauses(owner, opening, end, &line_break, clauses)
    }

    pub fn introduce(&mut self, hole: Span) -> Answer<Vec<Edit>> {
        let (source, declaration) = (self.source.clone(), self.declaration.clone());
        let text = source.program();
        let member = declaration
            .outline
            .around(hole)
            .find_map(|node| if let Form::Member(name) = node.form { Some((node, name)) } else { None });
        let equals = code_tokens(text, Span { start: declaration.span.start, end: hole.start }).last();
        let (Some((member, name)), Some(equals)) = (member, equals.filter(|token| token.kind == TokenKind::Equals))
        else {
            return refuse("this hole is not a whole definition");
        };
        let is_spaced = text[..equals.span.start as usize].ends_with(char::is_whitespace);
        let keyword = if is_spaced { "where" } else { " where" };
        let edits = match slice(&source.text, Span { start: equals.span.end, end: hole.start }).trim() {
            "" => vec![Edit::new(equals.span.to(hole), keyword)],
            _ => vec![Edit::new(equals.span, keyword), Edit::new(hole, "")],
        };
        let clauses = missing(&self.attempt(equals.span.to(hole), &edits)?.examined.insights, name);
        let line_break = format!("\n{}", indentation(text, member.span.start));
        self.with_clauses(member, edits, after_remark(text, hole.end), &line_break, &clauses)
    }

    /// Adds clauses after the other edits, with variables for their `_` if that checks.
    fn with_clauses(
        &mut self,
        owner: Node,
        mut edits: Vec<Edit>,
        end: u32,
        line_break: &str,
        clauses: &[String],
    ) -> Answer<Vec<Edit>> {
        let part = Span { start: edits.first().map_or(end, |first| first.span.start), end };
        let written = |clauses: &[String]| {
            Edit::insert(
                end,
                clauses.iter().map(|patterns| format!("{line_break}| {patterns} => ?")).collect::<String>(),
            )
        };
        let taken = self.taken(Span { start: owner.span.start, end: owner.span.start + 1 });

        // The types of the variables say what to call them, and which have binders.
        let probes = |patterns: &String| {
            wildcards(patterns)
                .into_iter()
                .enumerate()
                .map(|(count, span)| Edit::new(span, format!("{PROBE}{count}")))
                .collect::<Vec<_>>()
        };
        let probed: Vec<_> =
            clauses.iter().map(|patterns| applied(patterns, up_to(patterns.len()), &probes(patterns))).collect();
        edits.push(written(&probed));
        let attempt = self.attempt(part, &edits)?;
        let inserted = edits.pop().map(|edit| edit.text).unwrap_or_default();
        let start = attempt.focus.end - inserted.len() as u32;
        let is_probe = |span: &Span| slice(&inserted, *span).starts_with(PROBE);
        let mut places = code_tokens(&inserted, up_to(inserted.len())).map(|token| token.span).filter(is_probe);
        let mut named = Vec::new();
        for patterns in clauses {
            let (mut taken, mut names) = (taken.clone(), Vec::new());
            for (span, place) in wildcards(patterns).into_iter().zip(&mut places) {
                let Some((stem, split)) = attempt.pattern_at(start + place.start) else { continue };
                let name = taken.fresh(self.document, &stem);
                let text = match split.as_ref().map(|split| &split.cases[..]) {
                    Some([only]) if only.is_function() => {
                        only.named(&name, &mut |stem| taken.fresh(self.document, stem)).0
                    }
                    _ => name,
                };
                names.push(Edit::new(span, text));
            }
            named.push(applied(patterns, up_to(patterns.len()), &names));
        }

        let mut complaint = String::new();
        for clauses in [&named, clauses] {
            let edits = [&edits[..], &[written(clauses)]].concat();
            let mut attempt = self.attempt(part, &edits)?;
            // An error at the very end of the clause before is not theirs.
            attempt.focus.start += 1;
            if self.is_sound(&attempt) {
                return Ok(edits);
            }
            complaint = attempt.complaint();
        }
        refuse(complaint)
    }
}
