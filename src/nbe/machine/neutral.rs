//! Under binders, most thunks come to a neutral by a few tail calls, which need no stack and no run.

use super::code::Op;
use super::operands::{Applied, Builder};
use super::run::Next;
use super::stacks::Stacks;
use crate::nbe::heap::{Lazy, Place, Places, Region};
use crate::nbe::{Env, Machine, Value};

/// Memory does not come back meanwhile.
const MOST_TAIL_CALLS: u32 = 32;

impl<'a> Machine<'a> {
    /// As `force_on`, for a loop in the innermost region. No `case` may have assumed anything.
    #[inline(always)]
    pub(in crate::nbe) fn force_plainly(&self, stacks: &mut Stacks<'a>, value: Value<'a>, region: Region) -> Value<'a> {
        let value = value.latest();
        let Some((code, env)) = value.thunk_code() else {
            return if self.is_inert(value.spine().0) { value } else { self.force_by_call(stacks, value) };
        };
        match self.by_tail_calls(code, env) {
            Ok(neutral) => {
                self.heap.cache_within(region, Lazy::new(value), neutral);
                neutral
            }
            Err(next) => self.finish_thunk(stacks, value, next),
        }
    }

    #[inline(never)]
    fn force_by_call(&self, stacks: &mut Stacks<'a>, value: Value<'a>) -> Value<'a> {
        self.force_on(stacks, value)
    }

    /// The neutral, or else the place from which a run can go on.
    #[inline(always)]
    pub(super) fn by_tail_calls(&self, mut op: &'a Op<'a>, mut env: Env<'a>) -> Result<Value<'a>, Next<'a>> {
        let (start, mut routine) = (op, None);
        for _ in 0..MOST_TAIL_CALLS {
            if let Op::Ahead(_, next) = *op {
                op = next;
            }
            let Op::Apply(application) = op else {
                match *op {
                    Op::Var(place) if let Some(value) = self.inert_at(env, place) => return Ok(value),
                    _ => break,
                }
            };
            let (function, args) = (env.at(application.function).latest(), application.args);
            if self.is_inert(function) {
                return Ok(env.neutral(self, function, application));
            }
            if let [argument] = args
                && let Some((head, count)) = self.iterating(function)
            {
                self.tick();
                return Ok(self.iterated(head, count as usize, env.suspend(self, argument)));
            }
            let (callee, frame) = match env.applied(self, function, args) {
                Some(Applied::Entered(callee, frame)) => (callee, frame),
                Some(Applied::Selected(value)) if self.is_inert(value.spine().0) => return Ok(value),
                _ => break,
            };
            self.tick();
            (op, routine, env) = (&callee.entry, Some(callee), frame);
        }
        Err(routine.map_or(Next::Thunk(start, env), |routine| Next::Routine(routine, env)))
    }

    #[inline(always)]
    fn inert_at(&self, env: Env<'a>, place: Place) -> Option<Value<'a>> {
        Some(env.at(place).latest()).filter(|value| self.is_inert(value.spine().0))
    }
}
