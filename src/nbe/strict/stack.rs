//! The strict evaluator's stack. Its top is an array that no 16-bit index can leave, so the loop checks no bounds.
//! What does not fit there is set aside.

use super::code::{LISTED_OPERANDS, Program, Register};
use super::word::Word;

pub type Base = u16;

/// No register, nor any sum of two, lies beyond this.
pub const WINDOW: usize = 2 * (1 << Register::BITS) + 2 * LISTED_OPERANDS;
/// A frame that starts above this makes no call.
pub const LAST_BASE: Base = if cfg!(test) { 24 } else { Base::MAX - WINDOW as Base };

pub type Frame = [Word; WINDOW];
pub type Top = [Word; (1 << Base::BITS) + WINDOW];

pub struct Stack {
    pub top: Box<Top>,
    /// Whole frames, each run of which ends with the link that the next frame had.
    below: Vec<Word>,
    /// The length of each run.
    runs: Vec<Base>,
    /// So much of `below` has not changed since the last collection.
    collected: usize,
}

#[inline(always)]
pub fn frame_at(top: &mut Top, base: Base) -> &mut Frame {
    top[base.into()..].first_chunk_mut().expect("a window fits after every base")
}

impl Stack {
    pub fn new() -> Stack {
        let top = vec![Word::UNKNOWN; size_of::<Top>() / size_of::<Word>()].into_boxed_slice();
        let top = top.try_into().ok().expect("it has that length");
        Stack { top, below: Vec::new(), runs: Vec::new(), collected: 0 }
    }

    pub fn words_set_aside(&self) -> usize {
        self.below.len()
    }

    /// The top is in use up to `end`. What the last collection has seen points to no young object.
    pub fn roots(&mut self, end: usize, is_full: bool) -> [&mut [Word]; 2] {
        let seen = std::mem::replace(&mut self.collected, self.below.len());
        [&mut self.below[if is_full { 0 } else { seen }..], &mut self.top[..end]]
    }

    /// Sets the lower half aside, and gives the new base. The lowest frame that stays returns to `Program::RESTORE`.
    pub fn set_aside(&mut self, base: Base) -> Base {
        let caller = |&base: &Base| Some(base - Base::from(self.top[usize::from(base)].parts()));
        let bases = std::iter::successors(Some(base), caller).take_while(|&lower| lower > LAST_BASE / 2);
        let lowest = bases.last().unwrap_or(base);
        self.below.extend_from_slice(&self.top[..=lowest.into()]);
        self.runs.push(lowest);
        self.top.copy_within(lowest.into()..usize::from(base) + WINDOW, 0);
        self.top[0] = Word::link(Program::RESTORE, 0);
        base - lowest
    }

    /// Brings back the last run, and gives the base of the frame after it, with its link.
    pub fn restore(&mut self) -> Base {
        let lowest = self.runs.pop().expect("a run was set aside");
        let start = self.below.len() - 1 - usize::from(lowest);
        self.top[..=lowest.into()].copy_from_slice(&self.below[start..]);
        self.below.truncate(start);
        self.collected = self.collected.min(start);
        lowest
    }
}
