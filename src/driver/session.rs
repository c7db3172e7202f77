//! Checks sources one declaration at a time, against one signature.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bumpalo::Bump;
use hashbrown::HashMap;

use super::imports::{Links, Loaded, Sought};
use super::surroundings::Around;
use super::{Diagnostic, Source, habits};
use crate::core::{Id, Interner, Limits};
use crate::elab::{Category, Commands, Level, Namespace, Options, Outcome, Quest, Report, Totality, Trust, Workspace};
use crate::nbe::catch_halt;
use crate::print::Style;
use crate::print::figures::{Figure, Letters};
use crate::syntax::ast::{Decl, DeclKind, Expr, ExprKind, Span};
use crate::syntax::{SyntaxError, parse_declaration};
use crate::twelf::{Tally, solve};

#[derive(Clone, Default)]
pub struct Config {
    pub search: Vec<PathBuf>,
    pub totality: Totality,
    pub limits: Limits,
    pub trust: Trust,
    /// These three are for the files that were asked for, and not for their imports.
    pub commands: Commands,
    pub explain: Option<Style>,
    pub insight: bool,
}

/// A source and how far it has been checked.
pub struct Module {
    pub source: Arc<Source>,
    pub namespace: Namespace,
    pub offset: u32,
    pub has_errors: bool,
    pub is_import: bool,
}

pub enum Event<'e> {
    /// The declaration at this place is about to be checked.
    Begin(&'e Arc<Source>, Span),
    /// An import is about to be looked for at this path, where there may be nothing.
    Seek(&'e Path),
    Diagnostic(Diagnostic),
    /// A declaration of a file that was asked for is done. Its reports have been sent.
    Done(&'e Source, &'e Decl<'e>, Outcome),
}

pub type Listener<'l> = &'l mut dyn FnMut(Event<'_>);

pub struct Session {
    pub config: Config,
    pub names: Interner,
    pub(super) workspace: Workspace,
    pub(super) loaded: Vec<Loaded>,
    /// The files whose checking has begun and not ended, outermost first.
    pub(super) loading: Vec<(PathBuf, String)>,
    /// Unsaved texts, by canonical path. They are read instead of the files.
    pub overlay: HashMap<PathBuf, Arc<Source>>,
    pub sought: Vec<Sought>,
    pub links: Links,
    /// The hole at which to look for a proof.
    pub quest: Option<Quest>,
    pub is_cancelled: bool,
    /// The kernel's conversions that the fast evaluator has decided, in imports too.
    pub long_conversions: usize,
    /// The `%total` declarations of Twelf's files, in imports too.
    pub totals: Tally,
    trees: Bump,
}

/// What a panic becomes.
pub(super) fn failure(span: Span) -> Report {
    let report = Report::error(Category::Internal, span, "Orca failed while checking this declaration");
    report.with_help("this is a fault in Orca, and not in the program".to_owned())
}

impl Module {
    pub fn new(source: Arc<Source>) -> Module {
        Module { source, namespace: Namespace::default(), offset: 0, has_errors: false, is_import: false }
    }

    /// Whether nobody knows all that it declares. An error in Twelf's files costs all of their theorems.
    pub(super) fn is_unread(&self) -> bool {
        match self.source.path.as_deref().is_some_and(super::twelf::is_twelf) {
            true => self.has_errors,
            false => self.source.flaw.is_some(),
        }
    }

    pub(super) fn report(&mut self, report: Report, listener: Listener<'_>) {
        self.has_errors |= report.level == Level::Error;
        listener(Event::Diagnostic(Diagnostic { source: self.source.clone(), report }));
    }

    pub fn reject(&mut self, names: &Interner, error: SyntaxError, listener: Listener<'_>) {
        error.declared.into_iter().for_each(|name| self.namespace.declare_failed(name));
        let category = if error.is_limit { Category::Limit } else { Category::Syntax };
        let mut reports = [Report::error(category, error.span, error.message).with_help(error.help)];
        habits::explain(self, names, Span { start: self.offset.min(error.span.start), ..error.span }, &mut reports);
        reports.into_iter().for_each(|report| self.report(report, listener));
    }
}

impl Session {
    pub fn new(config: Config) -> Session {
        let workspace = Workspace::new(config.limits.clone(), config.trust);
        let (names, loaded, loading, overlay, sought, trees) = Default::default();
        Session {
            config,
            names,
            workspace,
            loaded,
            loading,
            overlay,
            sought,
            links: Links::Unused,
            quest: None,
            is_cancelled: false,
            long_conversions: 0,
            totals: Tally::default(),
            trees,
        }
    }

    #[cfg(test)]
    pub fn reclaim_constantly(&mut self) {
        self.workspace.reclaim_constantly();
    }

    pub fn signature(&self) -> &crate::core::Signature {
        self.workspace.kernel.signature()
    }

    /// Checks the rest of a module.
    pub fn check(&mut self, module: &mut Module, listener: Listener<'_>) {
        let source = module.source.clone();
        if source.path.as_deref().is_some_and(super::twelf::is_twelf) {
            self.check_twelf(module, false, listener);
            return;
        }
        source.reports().for_each(|report| module.report(report.clone(), listener));
        self.inside(&source, |session| while session.step(module, listener) {});
    }

    /// Checks the next declaration, if there is one and the work has not been cancelled.
    pub fn step(&mut self, module: &mut Module, listener: Listener<'_>) -> bool {
        let (mut trees, source) = (std::mem::take(&mut self.trees), module.source.clone());
        trees.reset();
        let parsed = parse_declaration(source.program(), module.offset, &trees, &self.names);
        let end = parsed.map(|parsed| {
            match parsed.result {
                Ok(decl) => self.declare(module, &decl, listener),
                Err(error) => module.reject(&self.names, error, listener),
            }
            parsed.end
        });
        self.trees = trees;
        self.is_cancelled |= self.config.limits.cancel.load(std::sync::atomic::Ordering::Relaxed);
        end.filter(|_| !self.is_cancelled).map(|end| module.offset = end).is_some()
    }

    /// `#eval main`, if the module declares that name.
    pub fn evaluate_main(&mut self, module: &mut Module, listener: Listener<'_>) {
        let name = self.names.intern("main");
        if let Some(span) = module.namespace.own_span(name) {
            self.declare(
                module,
                &Decl { span, is_private: false, kind: DeclKind::Eval(&Expr { span, kind: ExprKind::Prefix(name) }) },
                listener,
            );
        }
    }

    /// A declaration as a figure, with the names that this module has for things. A limit leaves none.
    pub fn figure(&mut self, module: &Module, id: Id, letters: &Letters) -> Option<Figure> {
        let around = Around { source: &module.source, loaded: &self.loaded, search: &self.config.search };
        let (totality, commands, explain, insight, quest) = Default::default();
        let options =
            Options { names: &self.names, totality, commands, explain, insight, quest, surroundings: Some(&around) };
        catch_halt(|| {
            self.workspace.printing(&module.namespace, options, Style::default(), |it| it.figure(id, letters))
        })
        .ok()?
    }

    pub fn declare(&mut self, module: &mut Module, decl: &Decl<'_>, listener: Listener<'_>) {
        listener(Event::Begin(&module.source, decl.span));
        let config = &self.config;
        let (commands, explain, insight) =
            if module.is_import { Default::default() } else { (config.commands, config.explain, config.insight) };
        let mut outcome = match decl.kind {
            DeclKind::Import(import) => self.import(module, &import, listener),
            _ => {
                let around = Around { source: &module.source, loaded: &self.loaded, search: &config.search };
                let options = Options {
                    names: &self.names,
                    totality: config.totality,
                    commands,
                    explain,
                    insight,
                    quest: self.quest.as_ref(),
                    surroundings: Some(&around),
                };
                let declare = AssertUnwindSafe(|| match decl.kind {
                    DeclKind::Solve(goal) => solve(&mut self.workspace, &mut module.namespace, goal, options),
                    _ => self.workspace.declare(&mut module.namespace, decl, options),
                });
                catch_unwind(declare)
                    .unwrap_or_else(|_| Outcome { reports: vec![failure(decl.span)], ..Outcome::default() })
            }
        };
        habits::explain(module, &self.names, decl.span, &mut outcome.reports);
        if explain.is_some()
            && matches!(
                decl.kind,
                DeclKind::Import(_)
                    | DeclKind::Fixity(..)
                    | DeclKind::Notation { .. }
                    | DeclKind::Variables { .. }
                    | DeclKind::Solve(_)
            )
        {
            outcome.output = Some(module.source.slice(decl.span).to_owned());
        } else if let Some(output) = outcome.output.as_mut().filter(|_| decl.is_private) {
            output.insert_str(0, "private ");
        }
        self.is_cancelled |= outcome.cancelled;
        self.long_conversions += outcome.long_conversions as usize;
        outcome.reports.drain(..).for_each(|report| module.report(report, listener));
        if !module.is_import {
            listener(Event::Done(&module.source, decl, outcome));
        }
    }
}
