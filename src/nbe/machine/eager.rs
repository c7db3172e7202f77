//! What to do when laziness piles up. A loop with an accumulator builds a chain of thunks as long as the loop. Once
//! a run has that much pending, it evaluates the variables that a body passes on before it enters the body.
//! This changes no result, as it is given up at the first definition that may not terminate, and where it takes
//! far longer than all that came before.

use crate::core::{Ix, Term};
use crate::nbe::heap::{CallState, Tag};
use crate::nbe::{Env, Value};

const PENDING_FRAMES: usize = 50_000;
const PENDING_BYTES: u64 = 12 << 20;
/// One piece of work ahead of need may take this many times the steps so far.
const PATIENCE: u64 = 16;
/// And this many more, once. In a loop such as `not (not (… z))`, nearly all the work is one such piece.
const HEAD_START: u64 = if cfg!(test) { 0 } else { 2_000_000_000 };
/// How deep into a body's arguments to look.
const REACH: u32 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    Lazy,
    Eager,
    /// Something may not terminate, so nothing may be evaluated before it is needed.
    LazyForGood,
}

/// The work that is being done ahead of need.
#[derive(Clone, Copy, Default)]
pub(super) struct Speculation {
    depth: u32,
    /// The step at which the outermost piece began.
    began: u64,
    /// The steps of the pieces that were abandoned.
    wasted: u64,
    /// After one is abandoned, the run stays lazy until this step.
    rests_until: u64,
}

impl Speculation {
    pub fn begin(&mut self, steps: u64) {
        if self.depth == 0 {
            self.began = steps;
        }
        self.depth += 1;
    }

    pub fn end(&mut self) {
        self.depth -= 1;
    }

    pub fn is_overdue(self, steps: u64) -> bool {
        let allowed = PATIENCE * (self.began - self.wasted) + HEAD_START.saturating_sub(self.wasted);
        self.depth > 0 && steps - self.began > allowed
    }

    pub fn abandon(&mut self, steps: u64) {
        self.rests_until = steps + (self.began - self.wasted) / 8;
        self.wasted += steps - self.began;
        self.depth = 0;
    }

    pub fn is_resting(self, steps: u64) -> bool {
        steps < self.rests_until
    }
}

impl Strategy {
    pub fn after_reclaiming(self, frames: usize, live_bytes: u64) -> Strategy {
        if self == Strategy::Lazy && (frames > PENDING_FRAMES || live_bytes > PENDING_BYTES) {
            Strategy::Eager
        } else {
            self
        }
    }
}

#[inline]
pub(super) fn unevaluated(value: Value<'_>) -> Option<Value<'_>> {
    let value = value.latest();
    (value.tag() == Tag::Thunk || value.tag() == Tag::Call && value.call_state() == CallState::Unevaluated)
        .then_some(value)
}

/// A suspended variable of the body that would end up inside another suspension.
pub(super) fn passed_on<'a>(body: &Term<'a>, env: Env<'a>) -> Option<Value<'a>> {
    find_passed_on(body, &mut |index| unevaluated(env.get(index)))
}

pub(super) fn find_passed_on<R>(body: &Term<'_>, test: &mut impl FnMut(Ix) -> Option<R>) -> Option<R> {
    match *body {
        Term::App([_, args @ ..]) | Term::Def(_, args) | Term::Con(_, args) => {
            args.iter().find_map(|arg| captured(arg, test, REACH))
        }
        _ => None,
    }
}

fn captured<R>(argument: &Term<'_>, test: &mut impl FnMut(Ix) -> Option<R>, reach: u32) -> Option<R> {
    let deeper = reach.checked_sub(1)?;
    match *argument {
        Term::App([_, args @ ..]) | Term::Def(_, args) => args.iter().find_map(|arg| match *arg {
            Term::Var(index) => test(index),
            _ => captured(arg, test, deeper),
        }),
        Term::Con(_, fields) => fields.iter().find_map(|field| captured(field, test, deeper)),
        _ => None,
    }
}
