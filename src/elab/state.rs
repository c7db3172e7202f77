//! The state of one declaration's elaboration, and how an attempt is taken back.

use hashbrown::{HashMap, HashSet};

use super::clauses::coverage::MissingCase;
use super::declarations::free::FreeNames;
use super::insight::Observation;
use super::metas::fresh::{Hole, MetaInfo};
use super::metas::tasks::Task;
use super::scope::Bound;
use super::{Category, Insight, Lookup, Namespace, Options, Report};
use crate::core::{Id, MetaId, Name};
use crate::kernel::Item;
use crate::nbe::{Machine, Mark, Value};
use crate::print::{Naming, Printer, Style};
use crate::syntax::ast::{Expr, Fixity, Span};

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

pub struct Elab<'e, 'a> {
    pub m: &'e Machine<'a>,
    pub globals: Globals<'e, 'a>,
    pub found: Findings<'a>,
    pub metas: Vec<MetaInfo>,
    pub tasks: Vec<Task<'a>>,
    pub free: FreeNames<'a>,
    /// A name that is not here needs no search through the scope.
    pub local_names: HashSet<Name>,
    /// For each `(x y : T)`, the names that `T` sees.
    pub shared_types: Vec<(&'a Expr<'a>, Option<&'a Bound<'a>>)>,
    /// The implicit parameters of the definition at hand, which its body may use by name.
    pub declared_implicits: Vec<Name>,
    /// The arguments that the definition at hand has bound so far.
    pub params: Vec<Value<'a>>,
    /// The `data` whose constructors are being read, and its parameters.
    pub own_parameters: Option<(Name, &'a [Value<'a>])>,
    /// The lifted `case`s that stand where another `case` has assumed something, with their places.
    pub lifted_under_case: Vec<(Id, Span)>,
    /// Names the lifted `case`s in messages.
    pub owner: Name,
    pub next_hole: u32,
    /// Numbers tasks and boxes.
    pub serial: u32,
    /// Grows with each attempt that is taken back.
    pub generation: u32,
    /// How many attempts with a second choice are open.
    pub attempts: u32,
    /// Whether a long conversion without metavariables may be left to the kernel.
    pub optimistic: bool,
    pub left_to_kernel: bool,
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
    pub open_metas: Vec<MetaId>,
    pub solved: Vec<MetaId>,
    pub open_holes: Vec<Hole<'a>>,
    pub holes: Vec<Report>,
    pub missing: Vec<MissingCase>,
    /// Written clauses of nested `case`s, and those of any kind that some branch reaches.
    pub clauses: Vec<Span>,
    pub reached: Vec<Span>,
    /// Pattern variables that look like something else, with what to say if they hide a later clause.
    pub lookalikes: Vec<(Span, String)>,
    pub observations: Vec<Observation<'a>>,
    pub insights: Vec<Insight>,
}

pub struct Snapshot<'a> {
    mark: Mark,
    tasks: Vec<Task<'a>>,
    declared: u32,
    failures: u32,
    has_stumbled: bool,
    solved: usize,
    holes: usize,
    missing: usize,
    lengths: [usize; 8],
}

impl<'e, 'a> Elab<'e, 'a> {
    pub fn new(
        m: &'e Machine<'a>,
        namespace: &'e Namespace,
        options: Options<'e>,
        next_hole: u32,
        optimistic: bool,
    ) -> Self {
        Elab {
            m,
            globals: Globals { m, namespace, options, group: HashMap::new() },
            found: Findings::default(),
            metas: Vec::new(),
            tasks: Vec::new(),
            free: FreeNames::default(),
            local_names: HashSet::new(),
            shared_types: Vec::new(),
            declared_implicits: Vec::new(),
            params: Vec::new(),
            own_parameters: None,
            lifted_under_case: Vec::new(),
            owner: options.names.intern("it"),
            next_hole,
            serial: 0,
            generation: 1,
            attempts: 0,
            optimistic,
            left_to_kernel: false,
            uses_broken: false,
        }
    }

    pub fn text(&self, name: Name) -> String {
        self.globals.options.names.text(name)
    }

    pub fn printer(&self) -> Printer<'_, 'a> {
        self.globals.printer(Style::default())
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    pub fn next_id(&mut self) -> Id {
        self.found.declared += 1;
        Id(self.m.signature.next_id().0 + self.found.declared - 1)
    }

    pub fn stop(&mut self) -> Stop {
        self.found.failures += 1;
        self.found.has_stumbled = true;
        Stop
    }

    pub fn report(&mut self, report: Report) -> Stop {
        if !self.found.has_stumbled {
            self.found.reports.push(report);
        }
        self.stop()
    }

    pub fn fail<T>(&mut self, category: Category, span: Span, message: impl Into<String>) -> Res<T> {
        Err(self.report(Report::error(category, span, message)))
    }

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
            tasks: self.tasks.clone(),
            declared: found.declared,
            failures: found.failures,
            has_stumbled: found.has_stumbled,
            solved: found.solved.len(),
            holes: found.holes.len(),
            missing: found.missing.len(),
            lengths: [
                found.items.len(),
                found.reports.len(),
                found.open_metas.len(),
                found.open_holes.len(),
                found.clauses.len(),
                found.reached.len(),
                found.observations.len(),
                found.insights.len(),
            ],
        }
    }

    pub fn has_failed_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.found.failures > snapshot.failures
    }

    pub fn misses_cases_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.found.missing.len() > snapshot.missing
    }

    pub fn has_holes_since(&self, snapshot: &Snapshot<'a>) -> bool {
        self.found.holes.len() > snapshot.holes
    }

    pub fn roll_back(&mut self, snapshot: &Snapshot<'a>) {
        let found = &mut self.found;
        found.solved.drain(snapshot.solved..).for_each(|meta| self.m.set_solution(meta, None));
        self.m.undo(snapshot.mark);
        self.tasks.clone_from(&snapshot.tasks);
        self.generation += 1;
        (found.declared, found.failures, found.has_stumbled) =
            (snapshot.declared, snapshot.failures, snapshot.has_stumbled);
        let [items, reports, open_metas, open_holes, clauses, reached, observations, insights] = snapshot.lengths;
        found.holes.truncate(snapshot.holes);
        found.missing.truncate(snapshot.missing);
        found.items.truncate(items);
        found.reports.truncate(reports);
        found.open_metas.truncate(open_metas);
        found.open_holes.truncate(open_holes);
        found.clauses.truncate(clauses);
        found.reached.truncate(reached);
        found.observations.truncate(observations);
        found.insights.truncate(insights);
    }

    /// Keeps the effects of `work` only if it succeeds.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Res<T>) -> Option<T> {
        let snapshot = self.snapshot();
        let result = work(self).ok().filter(|_| !self.has_failed_since(&snapshot));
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

    pub fn printer(&self, style: Style) -> Printer<'_, 'a> {
        Printer { m: self.m, names: self.options.names, naming: self, style }
    }

    /// What to call a declaration in a message, even if the file cannot name it.
    pub fn title(&self, id: Id) -> String {
        self.display(id).or_else(|| self.m.decl(id).map(|decl| self.options.names.text(decl.name))).unwrap_or_default()
    }
}

impl Naming for Globals<'_, '_> {
    fn display(&self, id: Id) -> Option<String> {
        let names = self.options.names;
        match self.m.decl(id)?.name {
            own if self.id(own) == Some(id) => Some(names.text(own)),
            _ => self.namespace.visible().filter(|&(_, other)| other == id).map(|(name, _)| names.text(name)).min(),
        }
    }

    fn is_declared(&self, name: &str) -> bool {
        self.options.names.get(name).is_some_and(|name| !matches!(self.lookup(name), Lookup::Unknown))
    }

    fn fixity(&self, id: Id) -> Option<Fixity> {
        self.namespace.fixity(id)
    }
}
