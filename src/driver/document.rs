//! A text that keeps changing. After an edit, only the declarations from the edit on are checked again.

use std::sync::Arc;

use super::imports::Sought;
use super::{Config, Diagnostic, Event, Module, Session, Source};
use crate::core::Id;
use crate::elab::{Category, Insight, Level, NamespaceMark, Report};
use crate::syntax::ast::{DeclKind, Span};

/// A declaration ends where the next keyword is seen, so it depends on this many bytes past its end.
const LOOK_AHEAD: u32 = 12;

/// The state before a declaration.
#[derive(Clone, Copy)]
pub struct Moment {
    kernel: Id,
    namespace: NamespaceMark,
    modules: usize,
    sought: usize,
    offset: u32,
    has_errors: bool,
}

/// One declaration, and what checking it found.
pub struct Checked {
    before: Moment,
    pub span: Span,
    pub reports: Vec<Report>,
    pub insights: Vec<Insight>,
    /// It could not find its module, which may exist next time.
    is_open: bool,
}

pub struct Document {
    pub session: Session,
    pub module: Module,
    pub checked: Vec<Checked>,
}

impl Session {
    pub fn moment(&mut self, module: &Module) -> Moment {
        let (kernel, namespace) = (self.signature().next_id(), module.namespace.mark());
        let (modules, sought) = (self.loaded.len(), self.sought.len());
        Moment { kernel, namespace, modules, sought, offset: module.offset, has_errors: module.has_errors }
    }

    pub fn go_back(&mut self, module: &mut Module, to: Moment) {
        self.workspace.kernel.roll_back(to.kernel);
        self.loaded.truncate(to.modules);
        self.sought.truncate(to.sought);
        self.is_cancelled = false;
        module.namespace.roll_back(to.namespace);
        (module.offset, module.has_errors) = (to.offset, to.has_errors);
    }

    fn is_stale(&self, Sought { path, found }: &Sought) -> bool {
        let current = self.overlay.get(&Session::canonical(path)).cloned().or_else(|| Source::open(path).ok());
        current.as_ref().map(|current| &current.text) != found.as_ref().map(|found| &found.text)
    }
}

impl Document {
    pub fn new(config: Config, source: Arc<Source>) -> Document {
        Document { session: Session::new(config), module: Module::new(source), checked: Vec::new() }
    }

    /// Takes a new text, and forgets what it or a change to an import has outdated.
    pub fn replace(&mut self, source: Arc<Source>) {
        let (old, new) = (self.module.source.program().as_bytes(), source.program().as_bytes());
        let edit = if old == new { u32::MAX } else { old.iter().zip(new).take_while(|(a, b)| a == b).count() as u32 };
        let stale = self.session.sought.iter().position(|sought| self.session.is_stale(sought)).unwrap_or(usize::MAX);
        let is_outdated = |place: &usize| {
            let after = self.checked.get(place + 1).map(|next| (next.before.offset, next.before.sought));
            let (end, sought) = after.unwrap_or((self.module.offset, self.session.sought.len()));
            end + LOOK_AHEAD >= edit || sought > stale || self.checked[*place].is_open
        };
        if let Some(first) = (0..self.checked.len()).find(is_outdated) {
            self.session.go_back(&mut self.module, self.checked[first].before);
            self.checked.truncate(first);
        }
        self.module.source = source;
    }

    /// Checks the declarations that start before `until`. Gives `false` if it was cancelled first.
    pub fn check(&mut self, until: u32) -> bool {
        let Document { session, module, checked } = self;
        let source = module.source.clone();
        session.inside(&source, |session| {
            while module.offset < until {
                let before = session.moment(module);
                let mut next = Checked {
                    before,
                    span: Span { start: before.offset, end: before.offset },
                    reports: Vec::new(),
                    insights: Vec::new(),
                    is_open: false,
                };
                let mut foreign: Option<Diagnostic> = None;
                let went_on = session.step(module, &mut |event| match event {
                    Event::Diagnostic(found) if Arc::ptr_eq(&found.source, &source) => next.reports.push(found.report),
                    Event::Diagnostic(found) if found.report.level == Level::Error => {
                        foreign = foreign.take().or(Some(found));
                    }
                    Event::Done(_, decl, outcome) => {
                        (next.span, next.insights) = (decl.span, outcome.insights);
                        next.is_open = matches!(decl.kind, DeclKind::Import { .. }) && !next.reports.is_empty();
                    }
                    _ => {}
                });
                if !went_on {
                    let is_complete = !session.is_cancelled;
                    session.go_back(module, before);
                    return is_complete;
                }
                next.is_open |= foreign.as_ref().is_some_and(|found| found.report.category == Category::Import);
                next.reports.extend(foreign.map(|found| {
                    Report::error(Category::Import, next.span, format!("this module has errors\n{found:?}"))
                }));
                checked.push(next);
            }
            true
        })
    }

    pub fn diagnostics(&self) -> impl Iterator<Item = Diagnostic> {
        let reports = self.module.source.flaw.iter().chain(self.checked.iter().flat_map(|checked| &checked.reports));
        reports.map(|report| Diagnostic { source: self.module.source.clone(), report: report.clone() })
    }
}
