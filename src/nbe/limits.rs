//! Fuel, memory, cancellation and step budgets. Running out unwinds to the nearest `catch_halt`, so the
//! evaluator's own code has no error paths.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Machine;
use super::facts::FactView;
use crate::core::{Decl, Halt, Id, Limits, STACK_SEGMENT, halt, stack_is_low};
use crate::system::{has_room, has_slack_for, held_bytes};

/// How many steps pass between two looks at the limits.
const POLL_INTERVAL: u64 = 4096;
const WILD_STEPS_PER_FUEL: u64 = 16;

/// A step budget ran out. It never gets past the `within` that set it.
struct OverBudget;

/// Runs one level of a recursion whose depth the input decides, and halts if the system has no more stack for it.
#[inline]
pub fn deep<R>(run: impl FnOnce() -> R) -> R {
    if stack_is_low() { on_new_segment(run) } else { run() }
}

#[cold]
fn on_new_segment<R>(run: impl FnOnce() -> R) -> R {
    if !has_room(STACK_SEGMENT as u64) {
        halt(Halt::Memory);
    }
    stacker::grow(STACK_SEGMENT, run)
}

pub(super) struct Meter {
    /// Steps left until the next poll.
    countdown: Cell<i64>,
    /// The step count at which the next poll is due.
    next_poll: Cell<u64>,
    /// Step budgets move the next poll, but never past an interval from this one.
    last_poll: Cell<u64>,
    deadline: Cell<u64>,
    fuel: Cell<u64>,
    /// A wild definition that has been unfolded. From then on, β-reduction burns fuel too.
    wild: Cell<Option<Id>>,
    /// Assumed equations may be circular. From then on, every step burns fuel.
    may_be_circular: Cell<bool>,
    /// A result was too large for a numeral, and is being unfolded. From then on, every step burns fuel.
    has_overflowed: Cell<bool>,
    stack_bytes: Cell<u64>,
    /// What the thread had allocated at the start.
    held_before: u64,
}

impl Meter {
    pub fn new(limits: &Limits) -> Meter {
        Meter {
            countdown: Cell::new(POLL_INTERVAL as i64),
            next_poll: Cell::new(POLL_INTERVAL),
            last_poll: Cell::new(0),
            deadline: Cell::new(u64::MAX),
            fuel: Cell::new(limits.fuel),
            wild: Cell::new(None),
            may_be_circular: Cell::new(false),
            has_overflowed: Cell::new(false),
            stack_bytes: Cell::new(0),
            held_before: held_bytes(),
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Limits { fuel: 10_000_000, memory_bytes: 4 << 30, cancel: Arc::default() }
    }
}

pub fn catch_halt<R>(work: impl FnOnce() -> R) -> Result<R, Halt> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Halt>() {
        Ok(reason) => *reason,
        Err(other) => resume_unwind(other),
    })
}

impl<'a> Machine<'a> {
    /// Reductions and comparisons so far.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.meter.next_poll.get().wrapping_sub(self.meter.countdown.get() as u64)
    }

    #[inline(always)]
    pub fn tick(&self) {
        let left = self.meter.countdown.get() - 1;
        self.meter.countdown.set(left);
        if left < 0 {
            self.poll();
        }
    }

    #[cold]
    fn poll(&self) {
        self.meter.last_poll.set(self.steps());
        if self.limits.cancel.load(Ordering::Relaxed) {
            halt(Halt::Cancelled);
        }
        self.check_memory(0);
        self.heap.make_room(self.limits.memory_bytes);
        if let Some(def) = self.meter.wild.get() {
            self.burn(POLL_INTERVAL / WILD_STEPS_PER_FUEL, Halt::Fuel(def));
        }
        if self.meter.may_be_circular.get() {
            self.burn(POLL_INTERVAL, Halt::Circular);
        }
        if self.meter.has_overflowed.get() {
            self.burn(POLL_INTERVAL, Halt::Numeral);
        }
        if self.steps() >= self.meter.deadline.get() {
            resume_unwind(Box::new(OverBudget));
        }
        self.schedule_poll();
        self.take_turn();
    }

    fn schedule_poll(&self) {
        let steps = self.steps();
        let interval = self.meter.deadline.get().min(self.meter.last_poll.get() + POLL_INTERVAL).saturating_sub(steps);
        self.meter.next_poll.set(steps + interval);
        self.meter.countdown.set(interval as i64);
    }

    /// Halts if the values, the terms, the stack and `extra` bytes of the caller's are too much together.
    /// Where the allocator counts, all else that the work holds is included.
    pub fn check_memory(&self, extra: usize) {
        let known = (self.arena.allocated_bytes() + extra) as u64;
        let counted = held_bytes().wrapping_sub(self.meter.held_before).cast_signed().max(0).cast_unsigned();
        let used = self.heap.used_bytes() + known.max(counted) + self.meter.stack_bytes.get();
        if used > self.limits.memory_bytes || !has_slack_for(used) {
            halt(Halt::Memory);
        }
    }

    pub(super) fn burn_fuel(&self, def: Id, decl: &Decl<'_>) {
        if decl.wild {
            self.beware_of(def);
        }
        self.burn(1, Halt::Fuel(def));
    }

    /// Says that terms may now loop without unfolding anything, because of this wild declaration.
    pub fn beware_of(&self, wild: Id) {
        self.meter.wild.set(Some(wild));
    }

    pub(super) fn beware_of_circles(&self) {
        self.meter.may_be_circular.set(true);
    }

    pub(super) fn beware_of_overflow(&self) {
        self.meter.has_overflowed.set(true);
    }

    pub(super) fn burn(&self, amount: u64, reason: Halt) {
        match self.meter.fuel.get().checked_sub(amount) {
            Some(left) => self.meter.fuel.set(left),
            None => halt(reason),
        }
    }

    /// What has to be put back after unwinding out of work that assumes nothing.
    pub(super) fn restart_point(&self) -> (u64, FactView<'a>) {
        (self.meter.stack_bytes.get(), self.facts.view())
    }

    pub(super) fn restart_at(&self, (stack_bytes, view): (u64, FactView<'a>)) {
        self.meter.stack_bytes.set(stack_bytes);
        self.facts.set_view(view);
    }

    /// Gives up on `work` after about `steps` steps. The work must make no assumption that it could not undo.
    pub fn within<R>(&self, steps: u64, work: impl FnOnce() -> R) -> Option<R> {
        let (outer, restart) = (self.meter.deadline.get(), self.restart_point());
        self.meter.deadline.set(outer.min(self.steps().saturating_add(steps)));
        self.schedule_poll();
        let result = catch_unwind(AssertUnwindSafe(work));
        self.meter.deadline.set(outer);
        self.schedule_poll();
        match result {
            Ok(result) => Some(result),
            Err(payload) if payload.is::<OverBudget>() && self.steps() < outer => {
                self.restart_at(restart);
                None
            }
            Err(payload) => resume_unwind(payload),
        }
    }

    /// Runs one level of a recursion whose depth the input decides, and counts the stack as memory.
    #[inline]
    pub fn deep<R>(&self, run: impl FnOnce() -> R) -> R {
        if stack_is_low() || self.heap.is_short_of_room() { self.with_more_room(run) } else { run() }
    }

    #[cold]
    #[inline(never)]
    fn with_more_room<R>(&self, run: impl FnOnce() -> R) -> R {
        // A traversal such as printing allocates without taking steps.
        self.heap.make_room(self.limits.memory_bytes);
        if !stack_is_low() {
            return run();
        }
        let before = self.meter.stack_bytes.replace(self.meter.stack_bytes.get() + STACK_SEGMENT as u64);
        if before > 0 {
            self.check_memory(0);
        }
        let result = on_new_segment(run);
        self.meter.stack_bytes.set(before);
        result
    }
}
