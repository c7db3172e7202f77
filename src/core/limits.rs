//! What bounds the work on one declaration. Running out unwinds with a [`Halt`], so evaluators have no error paths.

use std::sync::{Arc, atomic::AtomicBool};

use super::Id;

#[derive(Clone, Debug)]
pub struct Limits {
    /// Unfoldings of definitions that are not shown to terminate.
    pub fuel: u64,
    pub memory_bytes: u64,
    /// Set from another thread to stop the work.
    pub cancel: Arc<AtomicBool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Halt {
    /// The definition that was being unfolded.
    Fuel(Id),
    /// The fuel ran out under equations that may make a value infinite.
    Circular,
    Memory,
    Numeral,
    Cancelled,
}

#[cold]
pub fn halt(reason: Halt) -> ! {
    std::panic::resume_unwind(Box::new(reason))
}
