//! Checks one declaration so that a fault in one part of it hides nothing about the others.

use std::sync::Arc;

use bumpalo::Bump;
use hashbrown::HashSet;

use super::draft::Draft;
use super::{Document, Reads};
use crate::driver::{Diagnostic, Event};
use crate::elab::{Category, Declared, Insight, InsightKind, Level, Report, Target};
use crate::ide::edit::{code_tokens, slice};
use crate::ide::outline::{Form, Node, Outline, Slot};
use crate::ide::{Answer, Refusal};
use crate::syntax::ast::{Decl, DeclKind, Ident, Span};
use crate::syntax::{Parsed, parse_declaration};

const MOST_DRAFTS: usize = 8;

/// All places but the draft's own are in the text that was given.
#[derive(Default)]
pub struct Examined {
    /// What the command line would say, and the goals that an error hides from it.
    pub reports: Vec<Report>,
    pub flaws: Vec<Span>,
    pub insights: Vec<Insight>,
    pub outline: Outline,
    pub import: Option<Imported>,
    pub draft: Option<Draft>,
    /// The reports about the last draft, or about the text if it needed none.
    pub verdict: Vec<Report>,
    /// The kernel has accepted that, though perhaps as partial.
    pub is_certified: bool,
}

/// The names that an import has written.
pub struct Imported {
    pub path: Ident,
    pub alias: Option<Ident>,
    pub only: Option<Vec<Ident>>,
}

/// One run of the elaborator.
#[derive(Default)]
struct Run {
    reports: Vec<Report>,
    insights: Vec<Insight>,
    declared: Vec<Declared>,
}

/// An error, as opposed to being unfinished or partial.
fn is_flaw(report: &Report) -> bool {
    use Category::*;
    report.level == Level::Error && !matches!(report.category, Hole | Coverage | Termination | Positivity | Partial)
}

/// From the first token to the last.
pub fn extent(text: &str, offset: u32, parsed: &Parsed<'_>) -> Span {
    let by_tokens =
        || code_tokens(text, Span { start: offset, end: parsed.end }).map(|token| token.span).reduce(Span::to);
    parsed.result.as_ref().ok().map(|decl| decl.span).or_else(by_tokens).unwrap_or(Span { start: offset, end: offset })
}

impl Document {
    fn run(&mut self, decl: &Decl<'_>, reads: Reads<'_>) -> Answer<Run> {
        let (source, own) = (self.module.source.clone(), self.module.namespace.declared().len());
        let (mut run, mut foreign) = (Run::default(), None::<Diagnostic>);
        self.session.declare_alone(&mut self.module, decl, &mut |event| match event {
            Event::Diagnostic(found) if Arc::ptr_eq(&found.source, &source) => run.reports.push(found.report),
            Event::Diagnostic(found) if found.report.level == Level::Error => foreign = foreign.take().or(Some(found)),
            Event::Begin(other, _) if !Arc::ptr_eq(other, &source) => reads(None),
            Event::Seek(path) => reads(Some(path)),
            Event::Done(_, _, outcome) => run.insights = outcome.insights,
            _ => {}
        });
        let blame = |found| Report::error(Category::Import, decl.span, format!("this module has errors\n{found:?}"));
        run.reports.extend(foreign.map(blame));
        run.declared = self.module.namespace.declared()[own..].to_vec();
        if self.is_cancelled() { Err(Refusal::Cancelled) } else { Ok(run) }
    }

    /// Declares the names of the declaration at the module's offset in `text`. If that is cancelled, the caller
    /// goes back.
    pub(in crate::ide) fn examine(&mut self, text: &str, parsed: Parsed<'_>, reads: Reads<'_>) -> Answer<Examined> {
        let (mut mark, span) = (self.module.namespace.mark(), extent(text, self.module.offset, &parsed));
        let mut examined = Examined::default();
        let (mut draft, mut declared);
        match parsed.result {
            Ok(decl) => {
                let run = self.run(&decl, reads)?;
                (examined.flaws, examined.import) = (flaws(&run.reports), import_of(&decl));
                examined.is_certified = examined.flaws.is_empty() && !run.declared.iter().any(|name| name.is_broken);
                (examined.outline, examined.verdict) = (Outline::of(&decl), run.reports.clone());
                (examined.reports, examined.insights, declared) = (run.reports, run.insights, run.declared);
                if examined.flaws.is_empty() || !matches!(decl.kind, DeclKind::Def { .. }) {
                    return Ok(examined);
                }
                draft = Draft::new(text, span);
                if !take_out_all(&mut draft, &examined.outline, &examined.flaws) {
                    return Ok(examined);
                }
            }
            Err(error) => {
                let (is_limit, own) = (error.is_limit, self.module.namespace.declared().len());
                examined.flaws.push(error.span);
                self.module.reject(&self.session.names, error, &mut |event| {
                    if let Event::Diagnostic(found) = event {
                        examined.reports.push(found.report);
                    }
                });
                declared = self.module.namespace.declared()[own..].to_vec();
                draft = Draft::new(text, span);
                let Some(mends) = (!is_limit).then(|| draft.mend(&self.session.names)).flatten() else {
                    return Ok(examined);
                };
                // The parser stops at the first token of what follows a half-typed clause, which is not to blame.
                examined.flaws = mends;
                examined.outline = Outline::at(&draft.text, span.start).mapped(|span| draft.back(span));
            }
        }
        for _ in 0..MOST_DRAFTS {
            let arena = Bump::new();
            let parsed = parse_declaration(&draft.text, span.start, &arena, &self.session.names);
            let Some(mut decl) = parsed.and_then(|parsed| parsed.result.ok()) else { break };
            // It may compute other things than the text will, so a mismatch that rests on it is not to be reported.
            if let (DeclKind::Def { partial, .. }, false) = (&mut decl.kind, self.is_for_trials) {
                *partial = true;
            }
            self.module.namespace.roll_back(mark);
            let run = self.run(&decl, reads)?;
            // What is typed after an import or a fixity is not to undo it.
            if matches!(decl.kind, DeclKind::Import(_) | DeclKind::Fixity(..) | DeclKind::Notation { .. }) {
                (mark, examined.import) = (self.module.namespace.mark(), import_of(&decl));
                break;
            }
            let (errors, outline) = (flaws(&run.reports), Outline::of(&decl));
            let is_definition = matches!(decl.kind, DeclKind::Def { .. });
            // A draft whose type has changed would mislead the declarations after it.
            if is_definition && keeps_headers(&draft, &outline, text) {
                self.adopt(&mut declared, &run.declared, &draft);
            }
            examined.is_certified = errors.is_empty() && !run.declared.iter().any(|name| name.is_broken);
            examined.absorb(run, &draft, text);
            examined.draft = Some(draft.clone());
            if !is_definition || !take_out_all(&mut draft, &outline, &errors) {
                break;
            }
        }
        self.module.namespace.roll_back(mark);
        declared.into_iter().for_each(|name| self.module.namespace.declare(name));
        examined.reports.sort_by_key(|report| report.span.start);
        Ok(examined)
    }

    /// Lets a draft stand for the names that have no type yet.
    fn adopt(&self, declared: &mut [Declared], drafted: &[Declared], draft: &Draft) {
        for own in declared.iter_mut().filter(|own| own.id.is_none() || self.is_for_trials) {
            let name = |other: &Declared| Ident { span: draft.back(other.name.span), ..other.name };
            if let Some(other) = drafted.iter().find(|other| other.id.is_some() && name(other).span == own.name.span) {
                (own.id, own.is_broken) = (other.id, other.is_broken || !self.is_for_trials);
            }
        }
    }
}

fn flaws(reports: &[Report]) -> Vec<Span> {
    reports.iter().filter(|report| is_flaw(report)).map(|report| report.span).collect()
}

fn import_of(decl: &Decl<'_>) -> Option<Imported> {
    let DeclKind::Import(import) = decl.kind else { return None };
    Some(Imported { path: import.path, alias: import.alias, only: import.only.map(<[Ident]>::to_vec) })
}

/// Whether the parameters and types are as they were written.
fn keeps_headers(draft: &Draft, outline: &Outline, text: &str) -> bool {
    let members = outline.nodes().filter(|node| matches!(node.form, Form::Member(_)));
    let mut header = members.flat_map(|member| outline.children(member));
    let is_body = |node: Node| node.form == Form::Clause || node.slot == Slot::Body;
    header.all(|node| is_body(node) || slice(&draft.text, node.span) == slice(text, draft.back(node.span)))
}

fn take_out_all(draft: &mut Draft, outline: &Outline, errors: &[Span]) -> bool {
    errors.iter().filter(|&&error| draft.take_out(outline, error)).count() > 0
}

impl Examined {
    /// Adds what a draft shows of the places that nothing was known of.
    fn absorb(&mut self, run: Run, draft: &Draft, text: &str) {
        let key = |insight: &Insight| (insight.span, std::mem::discriminant(&insight.kind));
        let known: HashSet<_> = self.insights.iter().map(key).collect();
        let is_written_hole = |span: Span| slice(text, span).starts_with('?');
        self.insights.retain(|insight| !matches!(insight.kind, InsightKind::Missing(_)));
        for mut insight in run.insights {
            insight.span = draft.back(insight.span);
            if let InsightKind::Name { target: Target::Local(binder), .. } = &mut insight.kind {
                *binder = draft.back(*binder);
            }
            let is_new = match &mut insight.kind {
                InsightKind::Hole(goal) => {
                    goal.splittable.iter_mut().for_each(|(_, binder)| *binder = draft.back(*binder));
                    is_written_hole(insight.span) && !known.contains(&key(&insight))
                }
                InsightKind::Missing(_) => true,
                InsightKind::Parts { .. } => !known.contains(&key(&insight)),
                _ => insight.span.start < insight.span.end && !known.contains(&key(&insight)),
            };
            self.insights.extend(is_new.then_some(insight));
        }
        let moved = |report: Report| Report { span: draft.back(report.span), related: None, ..report };
        self.verdict = run.reports.into_iter().map(moved).collect();
        self.flaws.extend(flaws(&self.verdict));
        let reported: HashSet<Span> = self.reports.iter().map(|report| report.span).collect();
        let is_hidden_goal = |report: &&Report| {
            report.category == Category::Hole && is_written_hole(report.span) && !reported.contains(&report.span)
        };
        self.reports.extend(self.verdict.iter().filter(is_hidden_goal).cloned());
    }
}
