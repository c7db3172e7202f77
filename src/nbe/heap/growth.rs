//! How the heap grows. An allocation that could come back from growing it would cost the evaluator's loops their
//! registers, and 5% of their speed. So the heap is grown ahead of need whenever the limits are looked at, and work
//! that outruns that is done again with more headroom.

use std::cell::Cell;

use super::Heap;
use crate::core::{Halt, halt};
use crate::system::Space;

/// Several times what ordinary work allocates between two looks at the limits.
const HEADROOM: u64 = 4 << 20;

pub(super) struct Growth {
    pub space: Space,
    headroom: u64,
    /// The heap is as large as the limit lets it be.
    is_final: Cell<bool>,
    was_outrun: Cell<bool>,
}

impl Growth {
    pub fn new(capacity: u64) -> Growth {
        Growth {
            space: Space::new(capacity),
            headroom: HEADROOM,
            is_final: Cell::new(false),
            was_outrun: Cell::new(false),
        }
    }
}

impl Heap {
    #[inline(always)]
    pub(in crate::nbe) fn is_short_of_room(&self) -> bool {
        self.end.get() - self.top.get() < HEADROOM / 2
    }

    /// Keeps the headroom usable, as far as a limit of this many bytes allows.
    #[inline(never)]
    pub(in crate::nbe) fn make_room(&self, limit: u64) {
        let limit = limit.min(self.growth.space.capacity());
        let wanted = limit.min(self.top.get() - self.start + self.growth.headroom);
        if self.start + wanted > self.end.get() {
            if !self.growth.space.grow_to(wanted) {
                halt(Halt::Memory);
            }
            self.end.set(self.growth.space.usable().end as u64);
        }
        self.growth.is_final.set(self.end.get() - self.start >= limit);
    }

    #[cold]
    #[inline(never)]
    pub(super) fn overflow(&self) -> ! {
        self.growth.was_outrun.set(!self.growth.is_final.get());
        halt(Halt::Memory)
    }

    /// If work has halted only for want of headroom, this frees every value and widens it, so that the work can be
    /// tried again.
    pub fn widen_if_outrun(&mut self) -> bool {
        let (was_outrun, headroom) = (self.growth.was_outrun.take(), self.growth.headroom);
        if was_outrun {
            self.reset();
            self.growth.headroom = 4 * headroom;
        }
        was_outrun
    }
}
