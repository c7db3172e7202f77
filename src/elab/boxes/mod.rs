//! Box inference: contexts, LF terms and substitutions.

pub(super) mod context;
pub(super) mod lf;
pub(super) mod substitution;
pub(super) mod unbox;
