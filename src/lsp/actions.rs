//! Code actions. Each edit is made on a copy and checked there, and is only offered if that finds no error.

use serde_json::{Value, json};

use super::{Buffer, protocol};
use crate::core::Limits;
use crate::driver::{Config, Document, Source};
use crate::elab::{Category, Insight, InsightKind, Level, Target, Totality};
use crate::syntax::ast::{DeclKind, Span};
use crate::syntax::{TokenKind, parse_declaration, tokens};

/// How many times the declaration is checked for one hole.
const SEARCH_TRIALS: u32 = 300;
const SEARCH_DEPTH: u32 = 4;
const MOST_FILLINGS: usize = 5;
const TRIAL_FUEL: u64 = 100_000;

#[derive(Clone)]
struct Edit {
    span: Span,
    text: String,
}

impl Buffer {
    pub(super) fn actions(&mut self, offset: u32) -> Value {
        let mut found: Vec<Insight> = self.insights_at(offset).into_iter().cloned().collect();
        found.extend(
            self.insights_near(offset).filter(|insight| matches!(insight.kind, InsightKind::Missing(_))).cloned(),
        );
        let (mut offered, mut done) = (Vec::new(), Vec::new());
        for Insight { span, kind } in found {
            let key = (span, std::mem::discriminant(&kind));
            if done.contains(&key) {
                continue;
            }
            done.push(key);
            match kind {
                InsightKind::Cases(cases) => offered.extend(
                    self.split(span, &cases).map(|edit| (format!("Split `{}`", self.source.slice(span)), edit)),
                ),
                InsightKind::Missing(clauses) => offered
                    .extend(self.add_clauses(span, &clauses).map(|edit| ("Add the missing clauses".to_owned(), edit))),
                InsightKind::Hole { fillings, .. } => offered.extend(
                    self.fill(span, &fillings).into_iter().map(|edit| (format!("Fill with `{}`", edit.text), edit)),
                ),
                _ => {}
            }
        }
        let action = |(title, edit): (String, Edit)| {
            let change = json!([{ "range": protocol::range(&self.source, edit.span), "newText": edit.text }]);
            json!({ "title": title, "kind": "quickfix", "edit": { "changes": { &self.uri: change } } })
        };
        offered.into_iter().map(action).collect()
    }

    /// The holes inside the new text, if the edited declaration checks but for being unfinished.
    fn try_edit(&mut self, edit: &Edit) -> Option<Vec<(Span, Vec<String>)>> {
        let session = &self.document.session;
        let trial = self.trial.get_or_insert_with(|| {
            let limits = Limits { fuel: TRIAL_FUEL, ..session.config.limits.clone() };
            Document::new(Config { totality: Totality::Nothing, limits, ..session.config.clone() }, self.source.clone())
        });
        let mut text = self.source.text.clone();
        text.replace_range(edit.span.start as usize..edit.span.end as usize, &edit.text);
        trial.session.overlay.clone_from(&session.overlay);
        trial.replace(Source::new(self.source.name.clone(), self.source.path.clone(), text));
        trial.check(edit.span.start + 1).then_some(())?;
        let checked = trial.checked.iter().rfind(|checked| checked.span.start <= edit.span.start)?;
        let inserted = edit.span.start..edit.span.start + edit.text.len() as u32;
        let is_flaw = |report: &crate::elab::Report| {
            report.level == Level::Error
                || report.category == Category::Pattern && inserted.contains(&report.span.start)
        };
        let holes =
            checked.insights.iter().filter(|insight| inserted.contains(&insight.span.start)).filter_map(|insight| {
                match &insight.kind {
                    InsightKind::Hole { fillings, .. } => Some((insight.span, fillings.clone())),
                    _ => None,
                }
            });
        (!checked.reports.iter().any(is_flaw)).then(|| holes.collect())
    }

    /// A line break, and the indentation of a `|` at this offset.
    fn break_for(&self, bar: u32) -> String {
        let before = &self.source.text[..bar as usize];
        let line = &before[before.rfind(['\n', '\r']).map_or(0, |end| end + 1)..];
        let indentation: String = line.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
        format!("{}{indentation}", if self.source.text.contains("\r\n") { "\r\n" } else { "\n" })
    }

    fn add_clauses(&mut self, span: Span, clauses: &[String]) -> Option<Edit> {
        let (arena, checked) =
            (bumpalo::Bump::new(), self.document.checked.iter().rfind(|checked| checked.span.start <= span.start)?);
        let decl = parse_declaration(self.source.program(), checked.span.start, &arena, &self.document.session.names)?
            .result
            .ok()?;
        let members = if let DeclKind::Def { members, .. } = decl.kind { members } else { &[] };
        let whole = members.iter().find(|member| member.name.span == span).map_or(span, |member| member.span);
        let mut after_where = tokens(self.source.slice(whole))
            .filter(|token| token.kind != TokenKind::Comment)
            .skip_while(|token| token.kind != TokenKind::Where)
            .skip(1);
        let line_break = match after_where.next() {
            Some(first) => self.break_for(whole.start + first.span.start),
            None => self.break_for(whole.start),
        };
        let text = clauses.iter().map(|patterns| format!("{line_break}| {patterns} => ?")).collect();
        Some(Edit { span: Span { start: whole.end, end: whole.end }, text })
            .filter(|edit| self.try_edit(edit).is_some())
    }

    /// One copy of the clause for each case, in which the variable is that case. A body that no longer checks
    /// is kept in a comment.
    fn split(&mut self, variable: Span, cases: &[String]) -> Option<Edit> {
        let clause = self
            .insights_at(variable.start)
            .into_iter()
            .find(|insight| matches!(insight.kind, InsightKind::Scope))?
            .span;
        let (text, name) = (self.source.slice(clause).to_owned(), self.source.slice(variable).to_owned());
        let mut uses: Vec<Span> =
            self.names().filter(|&(_, target, _)| target == Target::Local(variable)).map(|(span, ..)| span).collect();
        uses.sort_by_key(|span| std::cmp::Reverse(span.start));
        uses.dedup();
        let arrow = tokens(&text).find(|token| token.kind == TokenKind::FatArrow)?.span.end;
        let rewritten = |case: &String, keeps_body: bool| {
            let (pattern, expression) = self.named(case, &name, &text);
            let mut copy = if keeps_body {
                text.clone()
            } else {
                format!("{} ? (* {} *)", &text[..arrow as usize], text[arrow as usize..].trim())
            };
            for &span in uses.iter().filter(|span| keeps_body || span.end <= clause.start + arrow) {
                let place = (span.start - clause.start) as usize..(span.end - clause.start) as usize;
                copy.replace_range(place, if span == variable { &pattern } else { &expression });
            }
            copy
        };
        let bar = self.source.text[..clause.start as usize]
            .trim_end()
            .strip_suffix('|')
            .map_or(clause.start, |before| before.len() as u32);
        let separator = format!("{}| ", self.break_for(bar));
        let edits = [true, false].map(|keeps_body| Edit {
            span: clause,
            text: cases.iter().map(|case| rewritten(case, keeps_body)).collect::<Vec<_>>().join(&separator),
        });
        edits.into_iter().find(|edit| !cases.is_empty() && self.try_edit(edit).is_some())
    }

    /// The case with a new name for each `_`, as a pattern and as an expression.
    fn named(&self, case: &str, stem: &str, clause: &str) -> (String, String) {
        let session = &self.document.session;
        let is_unused = |name: &String| {
            let is_declared = session.names.get(name).is_some_and(|name| {
                !matches!(self.document.module.namespace.lookup(name), crate::elab::Lookup::Unknown)
            });
            !is_declared && !tokens(clause).any(|token| token.text(clause) == name)
        };
        let mut fresh = (1..).map(|count| format!("{stem}{count}")).filter(is_unused);
        let (mut pattern, mut copied, mut previous) = (String::new(), 0, TokenKind::End);
        for token in tokens(case) {
            let starts_context = case[token.span.end as usize..].starts_with(',') && case.contains(":>");
            if token.kind == TokenKind::Wildcard && previous != TokenKind::Dot && !starts_context {
                pattern += &case[copied..token.span.start as usize];
                pattern +=
                    &if previous == TokenKind::Variable { stem.to_owned() } else { fresh.next().unwrap_or_default() };
                copied = token.span.end as usize;
            }
            previous = token.kind;
        }
        pattern += &case[copied..];
        let expression =
            if case.starts_with("(<:") { stem.to_owned() } else { pattern.replace(&format!("(<: {stem})"), stem) };
        (pattern, expression)
    }

    /// Complete fillings if the search finds any, and otherwise the first steps that check.
    fn fill(&mut self, span: Span, candidates: &[String]) -> Vec<Edit> {
        let mut trials = SEARCH_TRIALS;
        let steps: Vec<_> = candidates
            .iter()
            .map(|text| Edit { span, text: text.clone() })
            .filter(|edit| self.try_edit(edit).is_some())
            .collect();
        let mut complete: Vec<Option<Edit>> = vec![None; steps.len()];
        for depth in 0..SEARCH_DEPTH {
            for (step, found) in steps.iter().zip(&mut complete).filter(|(_, found)| found.is_none()) {
                *found = self.complete(step.clone(), depth, &mut trials);
            }
        }
        let mut complete: Vec<_> = complete.into_iter().flatten().collect();
        complete.sort_by_key(|edit| edit.text.len());
        (if complete.is_empty() { steps } else { complete }).into_iter().take(MOST_FILLINGS).collect()
    }

    /// Fills the first hole of an edit, and then the others. Each step that opens new holes uses up depth.
    fn complete(&mut self, edit: Edit, depth: u32, trials: &mut u32) -> Option<Edit> {
        *trials = trials.checked_sub(1)?;
        let holes = self.try_edit(&edit)?;
        let Some((hole, candidates)) = holes.into_iter().min_by_key(|(span, _)| span.start) else { return Some(edit) };
        candidates.iter().find_map(|candidate| {
            let mut text = edit.text.clone();
            text.replace_range(
                (hole.start - edit.span.start) as usize..(hole.end - edit.span.start) as usize,
                candidate,
            );
            self.complete(Edit { text, ..edit }, depth.checked_sub(candidate.contains('?').into())?, trials)
        })
    }
}
