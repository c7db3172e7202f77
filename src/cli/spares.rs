//! Keeps small freed blocks for the next allocation of their size. Checking makes and drops very many short vectors,
//! and the system's allocator would spend a twentieth of the time on them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Small sizes are rounded up to a multiple of this, which is also their alignment.
const GRAIN: usize = 2 * size_of::<usize>();
const CLASSES: usize = 32;
const KEPT_BYTES: usize = 256 << 10;

struct Lists {
    /// The first block of each class. Each holds the address of the next.
    firsts: [Cell<*mut u8>; CLASSES],
    /// How many more bytes may be kept.
    room: Cell<usize>,
}

thread_local! {
    static LISTS: Lists = const { Lists { firsts: [const { Cell::new(null_mut()) }; CLASSES], room: Cell::new(0) } };
}

/// For a thread that lasts as long as the process, since what is kept is never given back.
pub fn keep_on_this_thread() {
    LISTS.with(|lists| lists.room.set(KEPT_BYTES));
}

/// The class of a small layout, and the layout that the system is asked for in its place.
#[inline(always)]
fn class_of(layout: Layout) -> Option<(usize, Layout)> {
    let class = Some(layout.size().wrapping_sub(1) / GRAIN).filter(|&it| it < CLASSES && layout.align() <= GRAIN)?;
    Some((class, Layout::from_size_align((class + 1) * GRAIN, GRAIN).ok()?))
}

/// The system's allocator, with those lists before it.
pub struct Spares;

// SAFETY: all blocks of a class come from `System` with one layout, which fits every request of that class, and go
// back with it. A block in a list belongs to that thread's list alone, and has room for an aligned pointer.
unsafe impl GlobalAlloc for Spares {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some((class, block)) = class_of(layout) else { return unsafe { System.alloc(layout) } };
        LISTS.with(|lists| {
            let first = lists.firsts[class].get();
            if first.is_null() {
                return unsafe { System.alloc(block) };
            }
            lists.firsts[class].set(unsafe { first.cast::<*mut u8>().read() });
            lists.room.set(lists.room.get() + block.size());
            first
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(class_of(layout).map_or(layout, |(_, block)| block)) }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        let wanted = unsafe { Layout::from_size_align_unchecked(bytes, layout.align()) };
        if class_of(layout).or(class_of(wanted)).is_none() {
            return unsafe { System.realloc(memory, layout, bytes) };
        }
        let moved = unsafe { self.alloc(wanted) };
        if !moved.is_null() {
            unsafe { moved.copy_from_nonoverlapping(memory, layout.size().min(bytes)) };
            unsafe { self.dealloc(memory, layout) };
        }
        moved
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        let Some((class, block)) = class_of(layout) else { return unsafe { System.dealloc(memory, layout) } };
        LISTS.with(|lists| {
            let Some(room) = lists.room.get().checked_sub(block.size()) else {
                return unsafe { System.dealloc(memory, block) };
            };
            lists.room.set(room);
            unsafe { memory.cast::<*mut u8>().write(lists.firsts[class].replace(memory)) };
        });
    }
}

#[cfg(test)]
mod tests {
    use std::alloc::{GlobalAlloc, Layout};

    use super::Spares;

    #[test]
    fn blocks_are_aligned_and_keep_what_they_hold() {
        super::keep_on_this_thread();
        let (mut rng, mut held) = (fastrand::Rng::with_seed(0), Vec::<(*mut u8, Layout, u8)>::new());
        for _ in 0..20_000 {
            let (size, mark) = (rng.usize(1..700), rng.u8(..));
            // SAFETY: each block is used within its size, and given back once with its layout.
            unsafe {
                let (memory, layout) = if held.len() < rng.usize(..4000) {
                    let layout = Layout::from_size_align(size, 1 << rng.u32(..7)).unwrap();
                    (Spares.alloc(layout), layout)
                } else if let Some((memory, layout, old)) = held.pop() {
                    let moved = Spares.realloc(memory, layout, size);
                    assert!(std::slice::from_raw_parts(moved, size.min(layout.size())).iter().all(|&byte| byte == old));
                    held.pop().into_iter().for_each(|(other, layout, _)| Spares.dealloc(other, layout));
                    (moved, Layout::from_size_align(size, layout.align()).unwrap())
                } else {
                    continue;
                };
                assert!(memory.addr().is_multiple_of(layout.align()));
                memory.write_bytes(mark, size);
                held.insert(rng.usize(..=held.len()), (memory, layout, mark));
            }
        }
    }
}
