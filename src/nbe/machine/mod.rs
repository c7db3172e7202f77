//! The evaluator of computations.

pub(super) mod code;
pub(super) mod eager;
pub(super) mod eval;
pub(super) mod execute;
pub(super) mod run;
pub(super) mod select;
pub(super) mod stacks;
