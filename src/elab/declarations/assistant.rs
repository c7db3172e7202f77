//! What the kernel asks of the outside: the answer to a long conversion, and a call as text.

use std::cell::{Cell, RefCell};

use bumpalo::Bump;
use hashbrown::HashMap;

use crate::core::{Id, Item, Limits, Name, Nature, Signature, Term};
use crate::elab::state::Globals;
use crate::elab::{Namespace, Options};
use crate::kernel::value::Value;
use crate::kernel::{self, Call, World};
use crate::nbe::map::{Copier, Map};
use crate::nbe::{self, Heap, Importer, Machine, Unfolding};
use crate::print::{Style, is_lifted_field};

const REPORTED_NODES: usize = 200;

/// Calls that go round without anything getting smaller.
pub struct Cycle {
    /// The definition that it makes partial.
    pub start: Id,
    pub calls: Vec<String>,
    /// It stands for a search that was given up, and not for a cycle that was found.
    pub is_undecided: bool,
    /// One of them stands under an observation.
    pub is_corecursive: bool,
    /// Of the type that the definition gives, if that is a declared one.
    pub result: Option<Nature>,
}

pub struct Assistant<'s> {
    pub signature: &'s Signature,
    pub arena: &'s Bump,
    pub heap: &'s Heap,
    pub limits: &'s Limits,
    pub namespace: &'s Namespace,
    pub options: Options<'s>,
    pub group: &'s HashMap<Name, Id>,
    /// The conversions that the fast evaluator has decided, and its reductions in them.
    pub conversions: Cell<u32>,
    pub steps: Cell<u64>,
    pub cycles: RefCell<Vec<Cycle>>,
}

impl kernel::Assistant for Assistant<'_> {
    fn equal<'k>(&self, world: World<'k>, a: Value<'k>, b: Value<'k>) -> Option<bool> {
        let m = Machine::new(self.signature, self.arena, self.heap, self.limits);
        m.doubt_untyped_gaps();
        Importer::declare_group(&m, world);
        let mut importer = Importer::new(&m, world);
        let (a, b) = (importer.import(a), importer.import(b));
        let is_open = importer.variables().depth() > 0;
        let are_equal = m.equal_by_race(a, b) || is_open && m.expect_substitutions() && m.equal_by_race(a, b);
        self.conversions.update(|count| count + 1);
        self.steps.update(|steps| steps + m.steps());
        (are_equal || !m.has_doubted()).then_some(are_equal)
    }

    fn note_cycle(&self, calls: &[&Call<'_>], is_undecided: bool) {
        let (start, mut shown) = (calls[0].from.0, Vec::new());
        let ty = calls[0].world.def(start).map(|def| def.ty.arguments().last().map_or(def.ty, |pi| pi.codomain));
        let result =
            if let Some(Term::Data(data, _)) = ty { calls[0].world.data(data).map(|it| it.nature) } else { None };
        if !is_undecided {
            let m = &Machine::new(self.signature, self.arena, self.heap, self.limits);
            Importer::declare_group(m, calls[0].world);
            let globals = Globals { m, namespace: self.namespace, options: self.options, group: self.group.clone() };
            shown.extend(calls.iter().filter_map(|call| show(&globals, call)));
        }
        let is_corecursive = calls.iter().any(|call| call.path.depth > 0);
        self.cycles.borrow_mut().push(Cycle { start, calls: shown, is_undecided, is_corecursive, result });
    }
}

/// `None` for the step from a record to its field, which is no call in the source.
fn show<'a, 'k: 'a>(globals: &Globals<'_, 'a>, call: &Call<'k>) -> Option<String> {
    let m = globals.m;
    let mut importer = Importer::new(m, call.world);
    let is_lifted = |id| m.def(id).is_some_and(|def| def.lifted);
    if is_lifted(call.to.0) && is_lifted_field(m, call.to.0) {
        return None;
    }
    let (head, first) = call.path.observation.unwrap_or((call.from.0, &[]));
    let from = (head, call.world.joined(first, &call.from.1[call.path.earlier_params..]));
    let sides = [from, call.to].map(|(def, args)| (def, args.iter().map(|arg| importer.import(arg)).collect()));
    let env = importer.variables();
    let [from, to] = sides.map(|(def, args): (Id, Vec<nbe::Value>)| {
        if is_lifted(def) && !is_lifted_field(m, def) {
            return "a `case`".to_owned();
        }
        let mut quoter = m.quoter(Unfolding::Nothing);
        quoter.budget = REPORTED_NODES;
        let args = m.arena.alloc_slice_fill_iter(args.into_iter().map(|arg| quoter.value(arg, env)));
        globals.printer(Style::default()).term(env, Term::Def(def, args), None)
    });
    Some(format!("{from}  calls  {to}"))
}

/// The items in the arena where the kernel keeps them.
pub fn copied<'from, 't>(items: &'from [Item<'from>], home: &'t Bump) -> Vec<Item<'t>> {
    let mut copier = Copier::new(home);
    items.iter().map(|item| copier.item(item)).collect()
}
