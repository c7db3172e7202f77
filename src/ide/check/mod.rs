//! A text that keeps changing. After an edit, only the declarations from the edit on are checked again.

mod draft;
mod examine;
mod figures;
mod names;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use hashbrown::HashMap;

use super::analysis::Referent;
use super::edit::slice;
use super::{Analysis, Answer, Declaration, Refusal};
use crate::core::{Id, Name};
use crate::driver::{Config, Event, Module, Moment, Session, Source};
use crate::elab::{Commands, Totality};
use crate::syntax::ast::DeclKind;
use crate::syntax::parse_declaration;
pub(super) use draft::Draft;
pub(super) use examine::Examined;
pub use figures::{Cause, Drawn, Verdict};

/// A declaration ends where the next keyword is seen, so it depends on this many bytes past its end.
const LOOK_AHEAD: u32 = 12;
const LONGEST_OUTPUT: usize = 20_000;

/// Unsaved texts, by canonical path.
pub type Overlay = HashMap<PathBuf, Arc<Source>>;

/// Hears of each path at which an import is about to be looked for, and with `None` of each declaration of an import.
pub type Reads<'r> = &'r mut dyn FnMut(Option<&Path>);

pub struct Document {
    pub(super) session: Session,
    pub(super) module: Module,
    declarations: Vec<Arc<Declaration>>,
    /// The state before each of them.
    moments: Vec<Moment>,
    is_complete: bool,
    /// The next declaration, if it has been checked and taken back for trials.
    next: Option<Arc<Declaration>>,
    /// Where the declarations of the loaded modules are.
    imported: HashMap<Id, Referent>,
    /// Where their forms are, by name and target.
    imported_forms: HashMap<(Name, Id), Referent>,
    /// It is only there to try edits, so a faulty definition stands for as much of it as checks.
    is_for_trials: bool,
}

impl Document {
    pub fn new(config: Config, source: Arc<Source>) -> Document {
        Document {
            session: Session::new(Config { insight: true, commands: Commands::Check, ..config }),
            module: Module::new(source),
            declarations: Vec::new(),
            moments: Vec::new(),
            is_complete: false,
            next: None,
            imported: HashMap::new(),
            imported_forms: HashMap::new(),
            is_for_trials: false,
        }
    }

    /// One for [`Document::perform`].
    pub fn for_trials(config: Config, source: Arc<Source>) -> Document {
        Document { is_for_trials: true, ..Document::new(Config { totality: Totality::Nothing, ..config }, source) }
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    pub fn declarations(&self) -> &[Arc<Declaration>] {
        &self.declarations
    }

    pub fn analysis(&self) -> Analysis {
        let (source, declarations) = (self.module.source.clone(), self.declarations.clone());
        Analysis { source, declarations, is_complete: self.is_complete }
    }

    /// Takes a new text, and forgets what it or a change to an import has outdated.
    pub fn replace(&mut self, source: Arc<Source>, overlay: Overlay) {
        self.session.overlay = overlay;
        let (old, new) = (self.module.source.program().as_bytes(), source.program().as_bytes());
        let edit = (old != new).then(|| old.iter().zip(new).take_while(|(a, b)| a == b).count() as u32);
        let stale = self.session.first_stale();
        let is_outdated = |&place: &usize| {
            let sought = self.moments.get(place + 1).map_or(self.session.sought.len(), |next| next.sought);
            edit.is_some_and(|edit| self.declarations[place].end + LOOK_AHEAD >= edit)
                || stale.is_some_and(|stale| stale < sought)
        };
        if let Some(first) = (0..self.declarations.len()).find(is_outdated) {
            self.forget_from(first);
        }
        self.is_complete &= edit.is_none();
        self.next.take_if(|_| edit.is_some());
        self.module.source = source;
    }

    /// Goes on with another text, which may hide the names of this one, as an entry at a prompt does.
    pub fn continue_with(&mut self, source: Arc<Source>) -> Answer<()> {
        self.check(u32::MAX, &|_| false)?;
        let name = self.session.names.intern(&self.module.source.name);
        let namespace = std::mem::take(&mut self.module.namespace).into_imports(name);
        self.module = Module { namespace, ..Module::new(source) };
        (self.declarations, self.moments, self.is_complete, self.next) = Default::default();
        Ok(())
    }

    fn forget_from(&mut self, first: usize) {
        self.session.go_back(&mut self.module, self.moments[first]);
        self.declarations.truncate(first);
        self.moments.truncate(first);
        (self.is_complete, self.next) = (false, None);
        let next = self.session.signature().next_id();
        self.imported.retain(|id, _| id.0 < next.0);
        self.imported_forms.retain(|(_, id), _| id.0 < next.0);
    }

    /// Checks the next declaration, or gives `false` if there is none.
    pub fn step(&mut self, reads: Reads<'_>) -> Answer<bool> {
        self.advance(u32::MAX, &|_| true, reads)
    }

    /// Checks the declarations that start before `until`, and of the commands those whose text is wanted.
    pub fn check(&mut self, until: u32, is_wanted: &dyn Fn(&str) -> bool) -> Answer<()> {
        while self.advance(until, is_wanted, &mut |_| {})? {}
        Ok(())
    }

    fn advance(&mut self, until: u32, is_wanted: &dyn Fn(&str) -> bool, reads: Reads<'_>) -> Answer<bool> {
        let (arena, source) = (Bump::new(), self.module.source.clone());
        let text = source.program();
        let Some(parsed) = parse_declaration(text, self.module.offset, &arena, &self.session.names) else {
            self.is_complete = true;
            return Ok(false);
        };
        let span = examine::extent(text, self.module.offset, &parsed);
        if span.start >= until {
            return Ok(false);
        }
        let (before, own) = (self.session.moment(&self.module), self.module.namespace.declared().len());
        let mut declaration = Declaration { span, end: parsed.end, ..Declaration::default() };
        let decl = parsed.result.as_ref().ok().copied();
        let is_command = decl.is_some_and(|decl| is_command(&decl.kind));
        if !is_command || is_wanted(slice(text, span)) {
            let examined = self.examine(text, parsed, reads);
            let examined = examined.inspect_err(|_| self.session.go_back(&mut self.module, before))?;
            declaration.has_output = examined.flaws.is_empty()
                && decl.is_some_and(|decl| {
                    matches!(decl.kind, DeclKind::Eval(_) | DeclKind::Check(_) | DeclKind::Solve(_))
                });
            (declaration.reports, declaration.flaws) = (examined.reports, examined.flaws);
            (declaration.outline, declaration.insights) = (examined.outline, examined.insights);
            declaration.is_certified = examined.is_certified;
            match examined.import {
                Some(import) => self.note_import(&mut declaration, before, import),
                None => self.note_names(&mut declaration, text, own),
            }
        }
        (self.module.offset, self.next) = (declaration.end, None);
        self.declarations.push(Arc::new(declaration));
        self.moments.push(before);
        Ok(true)
    }

    /// Goes back or forward to the state before the declaration at a place, and gives that declaration.
    pub(super) fn stand_before(&mut self, offset: u32) -> Answer<Option<Arc<Declaration>>> {
        if let Some(next) = self.next.as_ref().filter(|next| (next.span.start..next.end).contains(&offset)) {
            return Ok(Some(next.clone()));
        }
        self.check(offset + 1, &|_| false)?;
        let Some(place) = self.declarations.iter().rposition(|found| found.span.start <= offset) else {
            return Ok(None);
        };
        // A command has been passed over so far.
        if self.declarations[place].outline.nodes().next().is_none() {
            self.forget_from(place);
            self.check(offset + 1, &|_| true)?;
        }
        let declaration = self.declarations[place].clone();
        self.forget_from(place);
        self.next = Some(declaration);
        Ok(self.next.clone())
    }

    /// The first `#eval` or `#check` whose output is not known.
    pub fn next_command(&self, from: usize) -> Option<usize> {
        let is_due = |found: &Declaration| found.has_output && found.output.get().is_none();
        (from..self.declarations.len()).find(|&place| is_due(&self.declarations[place]))
    }

    /// Runs a command that has been checked. Checking does not, so that a long one holds up nothing below it.
    pub fn run_command(&mut self, place: usize) -> Answer<()> {
        let output = self.perform_command(place, Commands::Print)?.text;
        let _ = self.declarations[place].output.set(output);
        Ok(())
    }

    fn perform_command(&mut self, place: usize, commands: Commands) -> Answer<Drawn> {
        let (arena, moment) = (Bump::new(), self.moments[place]);
        let mut module = Module { namespace: self.module.namespace.clone(), ..Module::new(self.module.source.clone()) };
        module.namespace.roll_back(moment.namespace);
        let parsed = parse_declaration(self.module.source.program(), moment.offset, &arena, &self.session.names);
        let Some(decl) = parsed.and_then(|parsed| parsed.result.ok()) else { return Ok(Drawn::default()) };
        let (mut output, mut problem, mut derivations) = (None, None, Vec::new());
        (self.session.config.commands, self.session.config.insight) = (commands, false);
        self.session.declare(&mut module, &decl, &mut |event| match event {
            Event::Done(_, _, outcome) if outcome.output.is_some() => {
                (output, derivations) = (outcome.output, outcome.derivations);
            }
            Event::Diagnostic(found) => problem = found.message().lines().next().map(|line| format!("({line})")),
            _ => {}
        });
        (self.session.config.commands, self.session.config.insight) = (Commands::Check, true);
        if std::mem::take(&mut self.session.is_cancelled) {
            return Err(Refusal::Cancelled);
        }
        let mut output = output.or(problem).unwrap_or_default();
        if output.len() > LONGEST_OUTPUT {
            output = format!("{}…", &output[..output.floor_char_boundary(LONGEST_OUTPUT)]);
        }
        Ok(Drawn { text: output, derivations })
    }

    fn is_cancelled(&self) -> bool {
        self.session.is_cancelled || self.session.config.limits.cancel.load(Ordering::Relaxed)
    }
}

fn is_command(kind: &DeclKind<'_>) -> bool {
    matches!(kind, DeclKind::Eval(_) | DeclKind::Check(_) | DeclKind::Conv(..) | DeclKind::Solve(_))
}
