//! Memory that grows at its end and never moves.
//!
//! Most systems reserve the whole range, and commit it as it is needed. On Linux a reservation counts against
//! `ulimit -v`, so there the range is only a plot, far from all other mappings, and is mapped as it is needed.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{affordable, has_room, pages};

/// A multiple of every page size.
const STEP: usize = 256 << 10;
/// Most work never gets past these bytes, and should not pay for clearing a large page.
const SMALL_PAGES: usize = 4 << 20;
/// An eighth of a 32-bit address space, and more than a 64-bit machine has.
const LARGEST: u64 = if usize::BITS > 32 { 1 << 40 } else { 512 << 20 };

/// The plots in use, in order.
static PLOTS: Mutex<Vec<Range<usize>>> = Mutex::new(Vec::new());

pub struct Space {
    start: usize,
    capacity: usize,
    usable: Cell<usize>,
    is_plot: bool,
}

impl Space {
    /// It can grow to less than `bytes`, or not at all, if the system refuses that much.
    pub fn new(bytes: u64) -> Space {
        Space::plotted(rounded(bytes)).unwrap_or_else(|| Space::reserved(rounded(affordable(bytes))))
    }

    fn reserved(most: usize) -> Space {
        let mut sizes = std::iter::successors(Some(most), |&size| (size > STEP).then(|| rounded(size as u64 / 2)));
        let (start, capacity) = sizes.find_map(|size| Some((pages::reserve(size)?, size))).unwrap_or_default();
        Space { start, capacity, usable: Cell::new(0), is_plot: false }
    }

    /// Linux puts programs above two thirds of the address space, and maps downwards from its top or upwards from a
    /// third of it. So the eighth above the middle stays empty. Were it not, growing would fail and harm nothing.
    fn plotted(capacity: usize) -> Option<Space> {
        if !cfg!(all(target_os = "linux", target_pointer_width = "64")) {
            return None;
        }
        let top = (&raw const PLOTS).addr().max((&raw const capacity).addr()).checked_next_power_of_two()?;
        let (mut plots, mut start, mut place) = (plots(), top / 2, 0);
        while let Some(next) = plots.get(place).filter(|next| next.start < start + capacity) {
            (start, place) = (next.end, place + 1);
        }
        (start + capacity <= top / 8 * 5 && pages::take(start, STEP)).then(|| {
            plots.insert(place, start..start + capacity);
            Space { start, capacity, usable: Cell::new(STEP), is_plot: true }
        })
    }

    pub fn capacity(&self) -> u64 {
        self.capacity as u64
    }

    /// The addresses that can be read and written.
    pub fn usable(&self) -> Range<usize> {
        self.start..self.start + self.usable.get()
    }

    /// Makes at least the first `bytes` usable, or gives `false`.
    pub fn grow_to(&self, bytes: u64) -> bool {
        let usable = self.usable.get();
        if bytes <= usable as u64 || bytes > self.capacity as u64 {
            return bytes <= usable as u64;
        }
        let wanted = rounded(bytes.max((usable + usable / 8) as u64)).min(self.capacity);
        let (end, more) = (self.start + usable, wanted - usable);
        // SAFETY: if this is no plot, the addresses are a part of its reservation.
        let has_grown = has_room(more as u64)
            && if self.is_plot { pages::take(end, more) } else { unsafe { pages::commit(end, more) } };
        if has_grown {
            self.usable.set(wanted);
            if usable >= SMALL_PAGES {
                pages::expect_to_fill(end, more);
            }
        }
        has_grown
    }
}

fn rounded(bytes: u64) -> usize {
    (bytes.clamp(1, LARGEST) as usize).next_multiple_of(STEP)
}

fn plots() -> MutexGuard<'static, Vec<Range<usize>>> {
    PLOTS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Space {
    fn drop(&mut self) {
        let held = if self.is_plot { self.usable.get() } else { self.capacity };
        if held > 0 {
            // SAFETY: these addresses are its own, and whoever uses them borrows it.
            unsafe { pages::release(self.start, held) };
        }
        if self.is_plot {
            plots().retain(|plot| plot.start != self.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Space;

    #[test]
    fn spaces_grow_to_their_capacity_apart_from_each_other_and_keep_what_they_hold() {
        const CAPACITY: usize = 8 << 20;
        let spaces = [Space::new(CAPACITY as u64), Space::reserved(CAPACITY), Space::new(CAPACITY as u64)];
        let byte = |space: &Space, at: usize| std::ptr::with_exposed_provenance_mut::<u8>(space.usable().start + at);
        let sizes = [1, 300_000, 5_000_000, CAPACITY];
        for size in sizes {
            for (space, mark) in spaces.iter().zip(1..) {
                assert!(space.grow_to(size as u64) && (size..=CAPACITY).contains(&space.usable().len()));
                // SAFETY: the byte is usable.
                unsafe { byte(space, size - 1).write(mark) };
            }
        }
        for (space, mark) in spaces.iter().zip(1..) {
            assert!(!space.grow_to(CAPACITY as u64 + 1));
            // SAFETY: the bytes are usable.
            assert_eq!(sizes.map(|size| unsafe { byte(space, size - 1).read() }), [mark; 4]);
        }
    }
}
