//! The evaluator of LF terms.

pub(super) mod eval;
pub(super) mod restrict;
pub(super) mod schema;
pub(super) mod subst;
