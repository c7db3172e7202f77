//! What bounds the work on one declaration. Running out unwinds to the nearest [`catch_halt`], so evaluators have no
//! error paths.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Id;

#[derive(Clone, Debug)]
pub struct Limits {
    /// Unfoldings of definitions that are not shown to terminate.
    pub fuel: u64,
    pub memory_bytes: u64,
    /// Set from another thread to stop the work.
    pub cancel: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { fuel: 10_000_000, memory_bytes: 4 << 30, cancel: Arc::default() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Halt {
    /// The definition that was being unfolded.
    Fuel(Id),
    /// The fuel ran out under equations that may make a value infinite.
    Circular,
    Memory,
    Cancelled,
}

#[cold]
pub fn halt(reason: Halt) -> ! {
    resume_unwind(Box::new(reason))
}

pub fn catch_halt<R>(work: impl FnOnce() -> R) -> Result<R, Halt> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Halt>() {
        Ok(reason) => *reason,
        Err(other) => resume_unwind(other),
    })
}
