//! The way to the kernel, for core that no elaborator has seen.

use std::cell::RefCell;

use bumpalo::Bump;

use crate::core::{Halt, Id, Item, Limits};
use crate::kernel::value::Value;
use crate::kernel::{Assistant, Call, Checked, Error, Job, Kernel, Meter, World};
use crate::nbe::catch_halt;

pub enum Rejection {
    Refused(Error),
    Halted(Halt),
}

/// The callers on a cycle along which nothing gets smaller. Empty if the search for one was given up.
#[derive(Default)]
struct Cycle(RefCell<Option<Vec<Id>>>);

impl Assistant for Cycle {
    fn equal<'a>(&self, _: World<'a>, _: Value<'a>, _: Value<'a>) -> Option<bool> {
        None
    }

    fn note_cycle(&self, calls: &[&Call<'_>], is_undecided: bool) {
        self.0
            .borrow_mut()
            .get_or_insert_with(|| calls.iter().filter(|_| !is_undecided).map(|call| call.from.0).collect());
    }
}

pub struct Gate<'k> {
    pub kernel: &'k mut Kernel,
    pub limits: &'k Limits,
    scratch: Bump,
    /// Of the last group, if it does not terminate.
    pub cycle: Option<Vec<Id>>,
}

impl<'k> Gate<'k> {
    pub fn new(kernel: &'k mut Kernel, limits: &'k Limits) -> Self {
        Gate { kernel, limits, scratch: Bump::new(), cycle: None }
    }

    pub fn next_id(&self) -> Id {
        self.kernel.signature().next_id()
    }

    /// The kernel decides every conversion itself.
    pub fn check(&mut self, build: impl for<'t> FnOnce(&'t Bump) -> Vec<Item<'t>>) -> Result<Checked, Rejection> {
        let (meter, assistant) = (&Meter::default(), &Cycle::default());
        let (arena, limits) = (&self.scratch, self.limits);
        let job = Job { arena, limits, meter, assistant, patience: None, is_declared_partial: false, compared: None };
        let outcome = catch_halt(|| self.kernel.check(job, build));
        self.cycle = assistant.0.take();
        // Fresh pages are slow, so the next group gets these, unless they are a large part of what it may have.
        self.scratch.reset();
        if self.scratch.allocated_bytes() as u64 > limits.memory_bytes / 4 {
            self.scratch = Bump::new();
        }
        outcome.map_err(Rejection::Halted)?.map_err(Rejection::Refused)
    }
}
