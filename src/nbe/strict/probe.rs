//! What the strict evaluator has done on this thread, so that a test can tell what it has tested.

use std::cell::Cell;

pub const HAS_MACHINE_CODE: bool = super::native::IS_PRESENT;

thread_local! {
    /// How often it has won.
    pub static RESULTS: Cell<u64> = const { Cell::new(0) };
    pub static CALLS: Cell<u64> = const { Cell::new(0) };
    /// After any collection of all objects.
    pub static MOST_LIVE_WORDS: Cell<usize> = const { Cell::new(0) };
    pub static COMPILED_PLACES: Cell<u64> = const { Cell::new(0) };
    /// If it is set, a place is compiled once it has been reached this often.
    pub static HOT: Cell<Option<u32>> = const { Cell::new(None) };
}
