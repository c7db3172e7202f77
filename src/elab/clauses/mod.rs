//! Clauses to case trees.

pub(super) mod body;
pub(super) mod box_patterns;
pub(super) mod context_patterns;
pub(super) mod coverage;
pub(super) mod leaf;
pub(super) mod matcher;
pub(super) mod rows;
