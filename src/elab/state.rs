//! The state of one declaration's elaboration, and how an attempt is taken back.

use hashbrown::{HashMap, HashSet};

use super::declarations::FreeNames;
use super::insight::Observation;
use super::naming::Places;
use super::{
    Category, Insight, Lookup, Namespace, Options, Report, boxes, clauses, declarations, metas, search, terms,
};
use crate::core::Item;
use crate::core::{Id, Name};
use crate::nbe::{Machine, Mark};
use crate::print::{Printer, Style};
use crate::syntax::ast::Span;

/// Elaboration cannot go on here. The reason has been reported, unless it is an echo of an earlier error.
#[derive(Clone, Copy, Debug)]
pub struct Stop;

pub type Res<T> = Result<T, Stop>;

/// The names that refer to declarations: the file's, and those of the group being elaborated.
pub struct Globals<'e, 'a> {
    pub m: &'e Machine<'a>,
    pub namespace: &'e Namespace,
    pub options: Options<'e>,
    pub group: HashMap<Name, Id>,
}

/// Implicit arguments are inserted, contexts guessed and a header's holes closed as early as may be. A declaration
/// that fails after any of these is read once more, with all of them left open for as long as they can be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    Unneeded,
    Wanted,
    Granted,
}

/// The fields named after a folder are that folder's own. All folders share the others.
pub struct Elab<'e, 'a> {
    pub m: &'e Machine<'a>,
    pub globals: Globals<'e, 'a>,
    pub found: Findings<'a>,
    pub terms: terms::State<'a>,
    pub clauses: clauses::State<'a>,
    pub metas: metas::State<'a>,
    pub declarations: declarations::State<'a>,
    pub search: search::State<'a>,
    /// Belongs to `declarations/`, but is swapped as a whole wherever generalisation pauses.
    pub free: FreeNames<'a>,
    /// Belongs to `boxes/`.
    pub shapes: boxes::Shapes,
    pub patience: Patience,
    /// A name that is not here needs no search through the scope.
    pub local_names: HashSet<Name>,
    pub places: Places<'a>,
    /// How many attempts with a second choice are open.
    pub attempts: u32,
    /// Whether a declaration was used whose body had failed. Mismatches may then be its fault.
    pub uses_broken: bool,
}

/// All that only grows during an attempt.
#[derive(Default)]
pub struct Findings<'a> {
    pub items: Vec<Item<'a>>,
    pub declared: u32,
    pub reports: Vec<Report>,
    pub failures: u32,
    /// Whether the clause at hand has failed. Further errors in it would be echoes.
    pub has_stumbled: bool,
    /// Whether a failure will be taken back.
    is_tentative: bool,
    pub holes: Vec<Report>,
    pub observations: Vec<Observation<'a>>,
    pub insights: Vec<Insight>,
}

pub struct Snapshot<'a> {
    mark: Mark,
    metas: metas::Snapshot<'a>,
    clauses: clauses::Snapshot,
    declared: u32,
    failures: u32,
    has_stumbled: bool,
    is_tentative: bool,
    items: usize,
    reports: usize,
    holes: usize,
    observations: usize,
    insights: usize,
}

impl<'e, 'a> Elab<'e, 'a> {
    pub fn new(
        m: &'e Machine<'a>,
        namespace: &'e Namespace,
        options: Options<'e>,
        last_hole: u32,
        optimistic: bool,
    ) -> Self {
        Elab {
            m,
            globals: Globals { m, namespace, options, group: HashMap::new() },
            found: Findings::default(),
            terms: terms::State::default(),
            clauses: clauses::State::new(false, optimistic),
            metas: metas::State::new(last_hole, optimistic),
            declarations: declarations::State::new(options.names.intern("it")),
            search: search::State::default(),
            free: FreeNames::default(),
            shapes: boxes::Shapes::default(),
            patience: Patience::Unneeded,
            local_names: HashSet::new(),
            places: Places::default(),
            attempts: 0,
            uses_broken: false,
        }
    }

    pub fn text(&self, name: Name) -> String {
        self.globals.options.names.text(name)
    }

    #[cold]
    pub fn printer(&self) -> Printer<'_, 'a> {
        Printer { scopes: Some(self), ..self.globals.printer(Style::default()) }
    }

    /// Asks for patience, and says whether it has been granted.
    pub fn is_patient(&mut self) -> bool {
        if self.patience == Patience::Unneeded {
            self.patience = Patience::Wanted;
        }
        self.patience == Patience::Granted
    }

    pub fn next_id(&mut self) -> Id {
        self.found.declared += 1;
        Id(self.m.signature.next_id().0 + self.found.declared - 1)
    }

    #[cold]
    pub fn stop(&mut self) -> Stop {
        self.found.failures += 1;
        self.found.has_stumbled = true;
        Stop
    }

    /// Whether nobody would see an error from here, so that it is not worth putting into words.
    pub fn is_unheard(&self) -> bool {
        self.found.has_stumbled || self.found.is_tentative || self.free.needs_another_pass
    }

    #[cold]
    pub fn report(&mut self, report: Report) -> Stop {
        if !self.found.has_stumbled {
            self.found.reports.push(report);
        }
        self.stop()
    }

    #[cold]
    pub fn fail<T>(&mut self, category: Category, span: Span, message: impl Into<String>) -> Res<T> {
        Err(self.report(Report::error(category, span, message)))
    }

    #[cold]
    pub fn fail_with_help<T>(
        &mut self,
        category: Category,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Res<T> {
        Err(self.report(Report::error(category, span, message).with_help(help.into())))
    }

    pub fn snapshot(&self) -> Snapshot<'a> {
        let found = &self.found;
        Snapshot {
            mark: self.m.mark(),
            metas: self.metas.snapshot(),
            clauses: self.clauses.snapshot(),
            declared: found.declared,
            failures: found.failures,
            has_stumbled: found.has_stumbled,
            is_tentative: found.is_tentative,
            items: found.items.len(),
            reports: found.reports.len(),
            holes: found.holes.len(),
            observations: found.observations.len(),
            insights: found.insights.len(),
        }
    }

    pub fn has_failed_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.found.failures > snapshot.failures
    }

    pub fn misses_cases_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.clauses.misses_cases_since(snapshot.clauses)
    }

    pub fn has_holes_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.found.holes.len() > snapshot.holes
    }

    pub fn roll_back(&mut self, snapshot: &Snapshot<'a>) {
        self.metas.roll_back(self.m, &snapshot.metas);
        self.m.undo(snapshot.mark);
        self.clauses.roll_back(snapshot.clauses);
        let found = &mut self.found;
        (found.declared, found.failures) = (snapshot.declared, snapshot.failures);
        (found.has_stumbled, found.is_tentative) = (snapshot.has_stumbled, snapshot.is_tentative);
        found.items.truncate(snapshot.items);
        found.reports.truncate(snapshot.reports);
        found.holes.truncate(snapshot.holes);
        found.observations.truncate(snapshot.observations);
        found.insights.truncate(snapshot.insights);
    }

    /// For work that the caller takes back if it fails.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.found.is_tentative, true);
        let result = work(self);
        self.found.is_tentative = before;
        result
    }

    /// Keeps the effects of `work` only if it succeeds.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Res<T>) -> Option<T> {
        let snapshot = self.snapshot();
        let result = self.tentatively(work).ok().filter(|_| !self.has_failed_since(&snapshot));
        if result.is_none() {
            self.roll_back(&snapshot);
        }
        result
    }
}

impl<'a> Globals<'_, 'a> {
    pub fn lookup(&self, name: Name) -> Lookup {
        self.group.get(&name).map_or_else(|| self.namespace.lookup(name), |&id| Lookup::Found(id))
    }

    pub fn id(&self, name: Name) -> Option<Id> {
        if let Lookup::Found(id) = self.lookup(name) { Some(id) } else { None }
    }

    #[cold]
    pub fn printer(&self, style: Style) -> Printer<'_, 'a> {
        use super::clauses::split::{replay, replay_observation};
        Printer {
            m: self.m,
            names: self.options.names,
            naming: self,
            scopes: None,
            style,
            numbers: false,
            replay,
            replay_observation,
        }
    }

    /// What to call a declaration in a message, even if the file cannot name it.
    #[cold]
    pub fn title(&self, id: Id) -> String {
        self.printer(Style::default()).title(id)
    }
}
