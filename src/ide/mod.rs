//! What an editor or a prompt asks of a program: goals, navigation, and edits that carry a proof forward.
//!
//! A [`Document`] checks a text that keeps changing. What it has found so far is an [`Analysis`], which is plain
//! data and answers questions without checking anything. Places are byte offsets. Nothing here knows a protocol, starts a
//! thread or reads a clock: work ends by its budget, or by the flag in the limits.

mod actions;
mod analysis;
mod check;
mod edit;
mod navigation;
mod outline;
#[cfg(test)]
mod tests;

pub use actions::{Action, Effort, Step};
pub use analysis::{Analysis, Declaration, Kind, Occurrence, Referent};
pub use check::{Cause, Document, Drawn, Overlay, Verdict};
pub use edit::Edit;
pub use navigation::*;

/// Why there is no answer.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Refusal {
    Cancelled,
    Because(String),
}

pub type Answer<T> = Result<T, Refusal>;

fn refuse<T>(reason: impl Into<String>) -> Answer<T> {
    Err(Refusal::Because(reason.into()))
}
