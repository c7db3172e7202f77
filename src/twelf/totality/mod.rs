//! `%total` to theorems. This folder only looks for a proof: it counts once the kernel has found it total.
//!
//! `plan.rs` groups the relations and chooses their schemas. For each group a `Prover` splits the inputs until a clause
//! applies (`cover.rs`, `split.rs`), and turns that clause's premises into calls (`clause.rs`, `descent.rs`,
//! `shortcut.rs`).

mod cause;
mod clause;
mod cover;
mod descent;
mod frame;
mod helper;
mod plan;
mod prover;
mod schema;
mod shortcut;
mod split;
mod worlds;

pub use plan::Plan;

use std::cell::{OnceCell, RefCell};

use hashbrown::HashMap;

use cause::Cause;
use plan::Group;
use prover::{Names, Prover};

use super::gate::{Gate, Rejection};
use super::lf::{Const, Place, Relevant, Signature, Store, Subordination, Terms, Tm};
use super::lower::Ids;
use super::read::{Claims, Development};
use super::spelling::Spelling;
use super::syntax::ast::Mode;
use super::{Export, Observer};
use crate::core::{Halt, Id, Interner, Item, Partiality};
use crate::elab::Report;
use crate::kernel::Refusal;
use crate::nbe::catch_halt;
use crate::nbe::map::{Copier, Map};

/// How many `%total` declarations there are, and how many of them the kernel has proved.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub proved: usize,
    pub declared: usize,
}

/// What all the proofs rest on.
pub struct Theory<'p> {
    signature: &'p Signature<'p>,
    subordination: &'p Subordination,
    claims: &'p Claims<'p>,
    plan: &'p Plan<'p>,
    ids: &'p Ids,
    names: &'p Interner,
    relevant: &'p [OnceCell<Relevant>],
    proved: &'p RefCell<HashMap<Const, Id>>,
    /// The proofs are to be printed, so they do without what only a lifted definition can have.
    is_plain: bool,
}

impl<'p> Theory<'p> {
    fn relevant(&self, family: Const) -> &'p Relevant {
        self.relevant[family.0 as usize].get_or_init(|| self.subordination.relevant(&[family]))
    }

    fn modes(&self, ty: Tm<'_>) -> &'p [Mode] {
        ty.family().and_then(|family| self.claims.modes.get(&family)).map_or(&[], Vec::as_slice)
    }
}

/// A group of declarations that the kernel has admitted.
pub struct Admitted {
    pub keyword: &'static str,
    pub ids: std::ops::Range<u32>,
    /// The relations that it is about, and the families that their schema mentions.
    pub families: Vec<Const>,
    pub needs: Vec<Const>,
}

#[derive(Default)]
pub struct Theorems {
    pub tally: Tally,
    /// All of them warnings.
    pub reports: Vec<(usize, Report)>,
    pub exports: Vec<Export>,
    pub admitted: Vec<Admitted>,
    pub is_cancelled: bool,
}

struct Session<'s, 'k, 'n> {
    theory: Theory<'s>,
    gate: &'s mut Gate<'k>,
    spelling: &'s mut Spelling<'n>,
    schemas: HashMap<&'s [worlds::Index], Id>,
    place: Place,
    found: Theorems,
}

pub fn prove(
    development: &Development<'_>,
    plan: &Plan<'_>,
    (gate, ids): (&mut Gate<'_>, &Ids),
    spelling: &mut Spelling<'_>,
    is_plain: bool,
    begin: Observer<'_>,
) -> Theorems {
    let Development { signature, subordination, claims, .. } = development;
    let (relevant, proved) = (&vec![OnceCell::new(); signature.all().len()], &RefCell::default());
    let theory =
        Theory { signature, subordination, claims, plan, ids, names: spelling.names, relevant, proved, is_plain };
    let (mut scratch, mut failures) = (Store::new(gate.limits), HashMap::new());
    let places: HashMap<Const, Place> =
        claims.totals.iter().flat_map(|total| total.families.iter().map(|&family| (family, total.place))).collect();
    let (schemas, place, found) = Default::default();
    let (mut session, has_errors) =
        (Session { theory, gate, spelling, schemas, place, found }, development.has_errors());
    for group in &plan.groups {
        session.place = places[&group.families[0]];
        begin(session.place);
        scratch.reset();
        let blame = |cause| Err((group.families[0], cause));
        let attempt = || if has_errors { blame(Cause::Errors) } else { session.prove(scratch.terms(), group) };
        let outcome = catch_halt(attempt).unwrap_or_else(|halt| blame(session.halted(halt)));
        if session.found.is_cancelled {
            return session.found;
        }
        if let Err(failure) = outcome {
            failures.extend(group.families.iter().map(|&family| (family, failure.clone())));
        }
    }
    let Session { theory, mut found, .. } = session;
    for total in &claims.totals {
        found.tally.declared += 1;
        match total.families.iter().find_map(|family| failures.get(family)) {
            Some((_, Cause::Errors)) => {}
            Some((family, cause)) => {
                found.reports.push((total.place.file, theory.explain(total.place, *family, cause)))
            }
            None => found.tally.proved += usize::from(total.families.iter().all(|it| proved.borrow().contains_key(it))),
        }
    }
    found
}

impl<'s> Session<'s, '_, '_> {
    fn halted(&mut self, halt: Halt) -> Cause {
        self.found.is_cancelled |= halt == Halt::Cancelled;
        Cause::TooLarge
    }

    fn name(&mut self, family: Const, ending: &str) -> crate::core::Name {
        self.spelling.fresh(&format!("{}/{ending}", self.spelling.text(family)))
    }

    /// Has the kernel check a group, and admits it only if all of it is total.
    fn admit(&mut self, keyword: &'static str, items: &[Item<'_>], families: &[Const]) -> Result<(), (Const, Cause)> {
        let first = self.gate.next_id().0;
        let owner = |id: Id| families.get((id.0 - first) as usize).copied();
        let checked = self.gate.check(|home| {
            let mut copier = Copier::new(home);
            items.iter().map(|item| copier.item(item)).collect()
        });
        let checked = checked.map_err(|rejection| match rejection {
            Rejection::Halted(halt) => (families[0], self.halted(halt)),
            Rejection::Refused(error) => {
                let rule = if let Refusal::Rule(rule) = error.refusal { rule } else { "d-constructor" };
                (owner(error.item).unwrap_or(families[0]), Cause::Refused(rule))
            }
        })?;
        let faults = checked.decls().iter().zip(first..).filter_map(|(decl, id)| Some((decl.partial?, Id(id))));
        if let Some((fault, id)) = faults.min_by_key(|(fault, _)| matches!(fault, Partiality::Mentions(_))) {
            let cause = match (fault, self.gate.cycle.take()) {
                (Partiality::Termination, Some(cycle)) => {
                    let own = Vec::from_iter(cycle.iter().copied().filter_map(owner));
                    Cause::Termination(if own.is_empty() && !cycle.is_empty() { families[..1].to_vec() } else { own })
                }
                (Partiality::Coverage, _) => Cause::Refused("t-missing"),
                _ => Cause::Refused("d-partial"),
            };
            return Err((owner(id).unwrap_or(families[0]), cause));
        }
        self.gate.kernel.admit(checked);
        let plan = self.theory.plan;
        let blocks = plan.group(families[0]).schema.iter().map(|&index| &plan.alternatives[index]);
        let needs = blocks
            .filter(|_| keyword == "def")
            .flat_map(|block| block.entries)
            .filter_map(|(_, ty)| ty.family())
            .collect();
        self.found.admitted.push(Admitted {
            keyword,
            ids: first..self.gate.next_id().0,
            families: families.to_vec(),
            needs,
        });
        Ok(())
    }

    fn export(&mut self, name: crate::core::Name, id: Id) {
        self.found.exports.push(Export { name, place: self.place, id: Some(id), fixity: None });
    }

    /// The definition of the group's schema, which groups with the same one share.
    fn schema(&mut self, t: Terms<'_>, group: &'s Group) -> Result<Option<Id>, (Const, Cause)> {
        if group.schema.is_empty() {
            return Ok(None);
        }
        let names: Vec<_> = group.families.iter().map(|&family| self.name(family, "world")).collect();
        if !self.schemas.contains_key(&group.schema[..]) {
            let id = self.gate.next_id();
            self.admit("def", &schema::definition(t, &self.theory, &group.schema, id, names[0]), &group.families)?;
            self.schemas.insert(&group.schema, id);
        }
        let id = self.schemas[&group.schema[..]];
        names.into_iter().for_each(|name| self.export(name, id));
        Ok(Some(id))
    }

    fn prove(&mut self, t: Terms<'_>, group: &'s Group) -> Result<(), (Const, Cause)> {
        let is_unproved = |&&(callee, _): &&(Const, Option<Const>)| !self.theory.proved.borrow().contains_key(&callee);
        let unproved = group.callees.iter().find(is_unproved).map(|&(callee, source)| Cause::Lemma(callee, source));
        if let Some(cause) = group.obstacle.clone().or(unproved) {
            return Err((group.families[0], cause));
        }
        let schema = self.schema(t, group)?;
        let names = group.families.iter().map(|&family| {
            let [run, result, found, total] =
                ["run", "result", "found", "total"].map(|ending| self.name(family, ending));
            Names { run, result, found, total }
        });
        let (names, first, theory) = (Vec::from_iter(names), self.gate.next_id(), Theory { ..self.theory });
        let mut prover = Prover::new(t, &theory, group, schema, first);
        let stem = format!("{}/", theory.names.text(names[0].run));
        let items = prover.prove(&names, || self.spelling.numbered(stem.clone()))?;
        self.admit("lem", &items, &group.families)?;
        for item in &items {
            if let &Item::Declare(id, name, _) = item {
                self.export(name, id);
            }
        }
        let runs = || group.families.iter().copied().zip((first.0..).map(Id));
        for ((family, run), names) in runs().zip(names) {
            let next = self.gate.next_id();
            let [result, total] = prover.statement(family, names, run, next);
            self.admit("data", &result, &[family])?;
            self.admit("thm", &total, &[family])?;
            [names.result, names.found, names.total]
                .into_iter()
                .zip(next.0..)
                .for_each(|(name, id)| self.export(name, Id(id)));
        }
        self.theory.proved.borrow_mut().extend(runs());
        Ok(())
    }
}
