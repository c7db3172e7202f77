//! The evaluator of computations: suspending, folding and forcing, on terms and on decoded code.
//!
//! It owns the stacks and the decoded definitions. It builds and reads nodes through `heap/`, reads the facts, and
//! asks `lf/` and conversion to decide a match on a box.

mod code;
mod eager;
mod eval;
mod execute;
mod neutral;
mod observe;
mod operands;
mod run;
mod select;
mod stacks;

use std::cell::RefCell;

use bumpalo::Bump;

pub(super) use code::{Op, Routine};
pub(super) use stacks::Stacks;

pub(super) struct State<'a> {
    routines: code::Routines<'a>,
    spare_stacks: RefCell<Vec<Stacks<'a>>>,
}

impl<'a> State<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        State { routines: code::Routines::new(arena), spare_stacks: RefCell::default() }
    }
}
