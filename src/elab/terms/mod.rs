//! Computations, elaborated bidirectionally.

pub(super) mod apply;
pub(super) mod expr;
pub(super) mod operators;
