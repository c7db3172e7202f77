//! Case splitting: one clause for each case of a pattern variable, or a `case` on anything else.

use super::naming::PROBE;
use super::trial::{Trial, is_atom};
use crate::elab::Split;
use crate::ide::edit::{after_remark, applied, code_tokens, covers, normalised, slice};
use crate::ide::outline::{Form, Node};
use crate::ide::{Answer, Edit, refuse};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, is_name, tokens};

const UNSPLITTABLE: &str = "a value of this type cannot be split here";

/// One case of a variable: as a pattern and as an expression, and whether the old body checks for it.
struct Variant {
    pattern: String,
    expression: String,
    /// The fields of a record, each with its variable.
    fields: Vec<(String, String)>,
    keeps_body: bool,
}

/// A clause that is being split.
struct Subject {
    clause: Span,
    variable: Span,
    /// From the `=>` on.
    rest: Span,
    uses: Vec<Use>,
    /// It is nothing or a hole, so nothing is lost with it.
    is_blank: bool,
}

struct Use {
    span: Span,
    /// The field that is projected from it, and where that is written.
    field: Option<(String, Span)>,
}

impl Use {
    fn edit(&self, variant: &Variant) -> Edit {
        let projected = self.field.as_ref().and_then(|(field, span)| {
            variant.fields.iter().find(|(own, _)| own == field).map(|(_, name)| Edit::new(self.span.to(*span), name))
        });
        projected.unwrap_or_else(|| Edit::new(self.span, &variant.expression))
    }
}

impl Subject {
    /// The edits that turn the clause into one case. The old body is kept in a comment if asked.
    fn edits(&self, variant: &Variant, remembers: bool) -> Vec<Edit> {
        let uses = self
            .uses
            .iter()
            .filter(|&&Use { span, .. }| span != self.variable && (variant.keeps_body || span.end <= self.rest.start));
        let mut edits: Vec<_> = uses.map(|one| one.edit(variant)).collect();
        edits.push(Edit::new(self.variable, &variant.pattern));
        match (variant.keeps_body, remembers && !self.is_blank) {
            (true, _) => {}
            (false, true) => edits.extend([Edit::insert(self.rest.start, " ? (*"), Edit::insert(self.rest.end, " *)")]),
            (false, false) => edits.push(Edit::new(self.rest, " ?")),
        }
        edits.sort_by_key(|edit| edit.span.start);
        edits
    }
}

/// Program text for use elsewhere in the file: without the empty lines that stand for prose.
pub(super) fn copy_of(text: &str) -> String {
    let lines: Vec<_> = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).map(str::trim_end).collect();
    lines.join("\n")
}

impl Trial<'_> {
    pub fn split(&mut self, variable: Span) -> Answer<Vec<Edit>> {
        let (source, declaration) = (self.source.clone(), self.declaration.clone());
        let Some(clause) = declaration.clause_binding(variable) else { return refuse("this is not in a pattern") };
        let (text, mut taken) = (source.program(), self.taken(clause.span));
        let is_wildcard = slice(text, variable) == "_";
        let probe = if is_wildcard { PROBE.to_owned() } else { slice(text, variable).to_owned() };
        let attempt = self.attempt(variable, &[Edit::new(variable, &probe)])?;
        let Some((stem, Some(split))) = attempt.pattern_at(variable.start) else { return refuse(UNSPLITTABLE) };
        let name = if is_wildcard { taken.clone().fresh(self.document, &stem) } else { probe };
        let subject = self.subject(clause, variable)?;
        if split.cases.is_empty() {
            return self.refute(&subject, &split, &name);
        }
        let mut variants = Vec::new();
        for case in &split.cases {
            let (mut taken, mut names) = (taken.clone(), Vec::new());
            let (pattern, expression) = case.named(&name, &mut |stem| {
                names.push(taken.fresh(self.document, stem));
                names[names.len() - 1].clone()
            });
            let fields = case.fields().map(str::to_owned).zip(names).collect();
            variants.push(Variant { pattern, expression, fields, keeps_body: true });
        }
        if !split.is_complete {
            let name = if is_wildcard { taken.fresh(self.document, &stem) } else { name };
            variants.push(Variant { pattern: name.clone(), expression: name, fields: Vec::new(), keeps_body: true });
        }
        let (part, edits) = self.clauses_for(&subject, &variants);
        let attempt = self.attempt(part, &edits)?;
        if self.is_sound(&attempt) && attempt.dead_clauses().next().is_none() {
            return Ok(edits);
        }
        let mut live = Vec::new();
        for mut variant in variants {
            variant.keeps_body = self.accepts(subject.clause, &subject.edits(&variant, false))?;
            // A case that earlier clauses have dealt with is left out.
            if variant.keeps_body || self.accepts(subject.clause, &subject.edits(&variant, false))? {
                live.push(variant);
            }
        }
        if live.is_empty() {
            return refuse(UNSPLITTABLE);
        }
        let (part, edits) = self.clauses_for(&subject, &live);
        let attempt = self.attempt(part, &edits)?;
        if self.is_sound(&attempt) { Ok(edits) } else { refuse(attempt.complaint()) }
    }

    fn subject(&self, clause: Node, variable: Span) -> Answer<Subject> {
        let (text, declaration) = (self.source.program(), &self.declaration);
        let body = declaration.outline.body(clause).map_or(clause.span.end, |body| body.span.start);
        let before = code_tokens(text, Span { start: clause.span.start, end: body });
        let Some(arrow) = before.filter(|token| token.kind == TokenKind::FatArrow).last() else {
            return refuse(UNSPLITTABLE);
        };
        let rest = Span { start: arrow.span.end, end: clause.span.end };
        let uses = declaration.names.iter().filter(|name| name.referent.is_local() && name.referent.span == variable);
        let uses = uses.map(|name| name.span).filter(|&span| covers(clause.span, span));
        let field = |record: Span| {
            let name = declaration.outline.under(record.end + 1, Form::Selector)?.span;
            (slice(text, Span { start: record.end, end: name.start }) == ".")
                .then(|| (normalised(slice(text, name)).into_owned(), name))
        };
        let uses = uses.map(|span| Use { span, field: field(span) }).collect();
        Ok(Subject {
            clause: clause.span,
            variable,
            rest,
            uses,
            is_blank: matches!(slice(text, rest).trim(), "" | "?"),
        })
    }

    /// The clause becomes the first case where it stands, and the others follow it, so no prose inside it is touched.
    fn clauses_for(&self, subject: &Subject, variants: &[Variant]) -> (Span, Vec<Edit>) {
        let text = self.source.program();
        let is_kept = variants.iter().any(|variant| variant.keeps_body);
        let mut edits = subject.edits(&variants[0], !is_kept);
        if edits.iter().any(|edit| self.has_prose(edit.span)) {
            edits = subject.edits(&variants[0], true);
        }
        let line_break = self.break_before(subject.clause);
        let copy = |variant| copy_of(&applied(text, subject.clause, &subject.edits(variant, false)));
        let copies: String = variants[1..].iter().map(|variant| format!("{line_break}| {}", copy(variant))).collect();
        let part = Span { end: after_remark(text, subject.clause.end), ..subject.clause };
        edits.extend((!copies.is_empty()).then(|| Edit::insert(part.end, copies)));
        (part, self.merged(part, edits))
    }

    fn has_prose(&self, part: Span) -> bool {
        slice(&self.source.text, part) != self.source.slice(part)
    }

    /// As one edit, where that rewrites nothing but the program.
    fn merged(&self, part: Span, edits: Vec<Edit>) -> Vec<Edit> {
        if self.has_prose(part) || self.source.slice(part).contains('\r') {
            return edits;
        }
        vec![Edit::new(part, applied(self.source.program(), part, &edits))]
    }

    /// A variable with no case at all.
    fn refute(&mut self, subject: &Subject, split: &Split, name: &str) -> Answer<Vec<Edit>> {
        let mut edits = vec![Edit::new(subject.variable, name)];
        match subject.is_blank && !self.has_prose(subject.rest) {
            true => edits.push(Edit::new(subject.rest, format!(" impossible {name}"))),
            false => edits.extend([
                Edit::insert(subject.rest.start, format!(" impossible {name} (*")),
                Edit::insert(subject.rest.end, " *)"),
            ]),
        }
        let edits = self.merged(subject.clause, edits);
        if split.is_complete && self.accepts(subject.clause, &edits)? { Ok(edits) } else { refuse(UNSPLITTABLE) }
    }

    pub fn case(&mut self, place: Span, subject: &str) -> Answer<Vec<Edit>> {
        let (node, taken) = (self.expression_at(place)?, self.taken(place));
        let subject = if is_atom(subject) || tokens(subject).all(|token| !token.kind.is_keyword()) {
            subject.to_owned()
        } else {
            format!("({subject})")
        };
        let opening = format!("(case {subject} where | ");
        let attempt = self.attempt(place, &[Edit::new(place, format!("{opening}{PROBE} => ?)"))])?;
        let (stem, split) = match attempt.pattern_at(place.start + opening.len() as u32) {
            Some((stem, Some(split))) if split.is_complete || !split.cases.is_empty() => (stem, split),
            Some(_) => return refuse(UNSPLITTABLE),
            None => return refuse(attempt.complaint()),
        };
        let name = if is_name(&subject) { subject.clone() } else { taken.clone().fresh(self.document, &stem) };
        let mut patterns = Vec::new();
        for case in &split.cases {
            let mut taken = taken.clone();
            patterns.push(case.named(&name, &mut |stem| taken.fresh(self.document, stem)).0);
        }
        patterns.extend((!split.is_complete).then(|| "_".to_owned()));
        let old = copy_of(self.source.slice(place));
        let mut complaint = String::new();
        for body in [if node.form == Form::Hole { "?" } else { &old }, "?"] {
            let branches: String = patterns.iter().map(|pattern| format!("\n| {pattern} => {body}")).collect();
            let text = match patterns.is_empty() {
                true => format!("impossible {subject}"),
                false => format!("case {subject} where{branches}"),
            };
            let edit = self.placed(node, &text);
            let is_lost = node.form != Form::Hole && (body == "?" || patterns.is_empty());
            let edits = match is_lost || self.has_prose(place) {
                true => vec![Edit::insert(place.start, edit.text + " (* "), Edit::insert(place.end, " *)")],
                false => vec![edit],
            };
            let attempt = self.attempt(place, &edits)?;
            if self.is_sound(&attempt) {
                return Ok(edits);
            }
            complaint = attempt.complaint();
        }
        refuse(complaint)
    }
}
