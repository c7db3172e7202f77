//! Metavariables: making, solving and replacing them.

pub(super) mod defaults;
pub(super) mod fresh;
pub(super) mod mismatch;
pub(super) mod tasks;
pub(super) mod unify;
pub(super) mod zonk;
