//! Declarations, from their surface form to the signature.

pub(super) mod classifier;
pub(super) mod declare;
pub(super) mod free;
pub(super) mod pipeline;
pub(super) mod telescope;
pub(super) mod verdict;
