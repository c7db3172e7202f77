//! The kernel on core that no elaborator made. Most tests are twins: `{this ~ that}` gives a group that is
//! accepted as total with `this`, and refused or partial with `that`.

pub mod notation;
mod observations;
mod rules;
mod trees;
mod verdicts;

use bumpalo::Bump;

use super::value::Value;
use super::{Assistant, Call, Checked, Job, Kernel, Meter, Refusal};
use crate::core::{Id, Interner, Item, Limits, Partiality};
use crate::nbe::map::{Copier, Map};
use notation::Reader;

struct Absent;

impl Assistant for Absent {
    fn equal<'a>(&self, _: super::World<'a>, _: Value<'a>, _: Value<'a>) -> Option<bool> {
        unreachable!("no conversion may be handed over")
    }

    fn note_cycle(&self, _: &[&Call<'_>], _: bool) {}
}

/// The kernel alone.
pub fn check<'a>(
    kernel: &Kernel,
    items: &'a [Item<'a>],
    is_declared_partial: bool,
    compared: Option<[Id; 2]>,
) -> Result<Checked, Refusal> {
    let (arena, limits, meter) = (&Bump::new(), &Limits::default(), &Meter::default());
    let job = Job { arena, limits, meter, assistant: &Absent, patience: None, is_declared_partial, compared };
    let checked = kernel.check(job, |home| {
        let mut copier = Copier::new(home);
        items.iter().map(|item| copier.item(item)).collect()
    });
    checked.map_err(|error| error.refusal)
}

/// A `;` ends a group.
const PRELUDE: &str = "
    (data nat () set (z nat) (s (-> nat nat)));
    (data bool () set (true bool) (false bool));
    (data void () set);
    (data eq (A a) (pi A (set 1) a A b A set) (refl (eq A a a)));
    (data list (A) (-> set set) (nil (list A)) (cons (-> A (list A) (list A))));
    (data both (A B) (-> set set set) (pair (-> A B (both A B))));
    (data pack () set (packed (-> set pack)));
    (def add (-> nat nat nat) (intro m n (split m constructor (z () n) (s (k) (s (add k n))))));
    (spec tp * (base tp) (arr (-> tp tp tp)));
    (spec tm * (unit tm) (app (-> tm tm tm)) (lam (-> (-> tm tm) tm)));
    (spec num * (zero num) (succ (-> num num)));
    (spec atom *);
    (spec same (-> tm tm *) (itself (-> tm (same #0 #0))));
    (spec oft (-> tm tp *));
    (spec code * (quoted (-> (closed tm) code)));
    (def tms set (ctx (() tm)));
    (def typed set (ctx (((t tp)) tm (oft #0 (unbox t ^1)))))";

#[derive(Default)]
pub struct World {
    pub kernel: Kernel,
    pub names: Interner,
}

impl World {
    pub fn with_prelude() -> World {
        let mut world = World::default();
        assert_eq!(world.declare(PRELUDE), Ok(None));
        world
    }

    /// Admits each group, and gives the verdict on the first declaration of the last.
    pub fn declare(&mut self, groups: &str) -> Result<Option<Partiality>, Refusal> {
        groups.split(';').try_fold(None, |_, group| self.declare_group(group, false))
    }

    fn declare_group(&mut self, group: &str, declared_partial: bool) -> Result<Option<Partiality>, Refusal> {
        let (arena, signature) = (Bump::new(), self.kernel.signature());
        let items = Reader::new(signature, &self.names, &arena).group(group);
        let checked = check(&self.kernel, items, declared_partial, None)?;
        let verdict = checked.decls()[0].partial;
        self.kernel.admit(checked);
        Ok(verdict)
    }

    fn id(&self, name: &str) -> Id {
        Reader::new(self.kernel.signature(), &self.names, &Bump::new()).id(name)
    }
}

fn twin(twins: &str, side: usize) -> String {
    let choose = |(place, part): (usize, &str)| match place % 2 {
        0 => part.to_owned(),
        _ => part.split('~').nth(side).expect("a `~` between the braces").to_owned(),
    };
    twins.split(['{', '}']).enumerate().map(choose).collect()
}

#[track_caller]
fn total(groups: &str) {
    assert_eq!(World::with_prelude().declare(groups), Ok(None), "{groups}");
}

#[track_caller]
fn differ(twins: &str, expected: impl FnOnce(&World) -> Result<Option<Partiality>, Refusal>) {
    total(&twin(twins, 0));
    let (mut world, bad) = (World::with_prelude(), twin(twins, 1));
    assert_eq!(world.declare(&bad), expected(&world), "{bad}");
}

#[track_caller]
fn refused(rule: &'static str, twins: &str) {
    differ(twins, |_| Err(Refusal::Rule(rule)));
}

#[track_caller]
fn partial(reason: Partiality, twins: &str) {
    differ(twins, |_| Ok(Some(reason)));
}

#[test]
fn a_list_is_read_at_every_place_as_it_was_built() {
    let (arena, limits, meter, signature) = (&Bump::new(), &Limits::default(), &Meter::default(), &Default::default());
    let job =
        Job { arena, limits, meter, assistant: &Absent, patience: None, is_declared_partial: false, compared: None };
    let (pending, constants, classifiers, closures, inclusions) = Default::default();
    let machine = super::Machine { signature, job, pending, constants, classifiers, closures, inclusions };
    let mut lists = vec![super::List::EMPTY];
    for length in 1..=140 {
        let list = machine.push(lists[length as usize - 1], length);
        lists.push(list);
        for count in 0..=length {
            assert_eq!(list.get(count), Some(length - count).filter(|&item| item > 0));
            assert_eq!(list.skip(count).map(|rest| rest.address()), Some(lists[(length - count) as usize].address()));
        }
        assert!(list.skip(length + 1).is_none() && list.get(u32::MAX).is_none());
    }
}
