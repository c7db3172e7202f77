//! What stands in for `native/` where there is no compiler to machine code.

use super::code::Program;
use super::steps::{Need, State, Step};

#[cfg(test)]
pub const IS_PRESENT: bool = false;

pub struct Native;

impl Native {
    pub fn new(_: &Program) -> Native {
        Native
    }

    pub fn begin_turn(&mut self, calls: u64) -> u64 {
        calls
    }

    #[inline(never)]
    pub fn execute(&mut self, _: &Program, steps: &[Step], state: &mut State, mut place: usize) -> (Need, usize) {
        while let Some(step) = steps.get(place) {
            place = step.take(state, place, steps);
        }
        state.need
    }
}
