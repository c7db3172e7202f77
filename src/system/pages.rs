//! Each system's calls to reserve address space, to make a part of it usable, and to give it back.
//!
//! # Safety
//! `commit` takes a part of one reservation, and `release` the whole of one that is not used again.

pub use os::*;

/// Asks for large pages wherever a whole one fits. Filling a large range then takes far fewer faults.
pub fn expect_to_fill(start: usize, bytes: usize) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 64 << 10;
        let (first, end) = (start.next_multiple_of(PAGE), (start + bytes) / PAGE * PAGE);
        let pages = std::ptr::with_exposed_provenance_mut(first);
        // SAFETY: this advice changes the contents of no memory.
        unsafe { libc::madvise(pages, end.saturating_sub(first), libc::MADV_HUGEPAGE) };
    }
    let _ = (start, bytes);
}

#[cfg(unix)]
mod os {
    use std::ptr::with_exposed_provenance_mut as pointer;

    const USABLE: i32 = libc::PROT_READ | libc::PROT_WRITE;

    fn map(hint: usize, bytes: usize, protection: i32) -> Option<usize> {
        // SAFETY: without `MAP_FIXED`, it takes only addresses that are free.
        let start = unsafe { libc::mmap(pointer(hint), bytes, protection, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0) };
        (start != libc::MAP_FAILED).then(|| start.expose_provenance())
    }

    pub fn reserve(bytes: usize) -> Option<usize> {
        map(0, bytes, libc::PROT_NONE)
    }

    /// Reserves and commits exactly these addresses, if they are free.
    pub fn take(start: usize, bytes: usize) -> bool {
        let given = map(start, bytes, USABLE);
        if let Some(elsewhere) = given.filter(|&given| given != start) {
            // SAFETY: it was mapped just above.
            unsafe { release(elsewhere, bytes) };
        }
        given == Some(start)
    }

    pub unsafe fn commit(start: usize, bytes: usize) -> bool {
        // SAFETY: the caller owns these addresses.
        unsafe { libc::mprotect(pointer(start), bytes, USABLE) == 0 }
    }

    pub unsafe fn release(start: usize, bytes: usize) {
        // SAFETY: the caller owns these addresses.
        unsafe { libc::munmap(pointer(start), bytes) };
    }
}

#[cfg(windows)]
mod os {
    use std::ptr::with_exposed_provenance_mut as pointer;

    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc, VirtualFree,
    };

    pub fn reserve(bytes: usize) -> Option<usize> {
        // SAFETY: it takes only addresses that are free.
        let start = unsafe { VirtualAlloc(std::ptr::null(), bytes, MEM_RESERVE, PAGE_NOACCESS) };
        (!start.is_null()).then(|| start.expose_provenance())
    }

    pub fn take(_: usize, _: usize) -> bool {
        false
    }

    pub unsafe fn commit(start: usize, bytes: usize) -> bool {
        // SAFETY: the caller owns these addresses.
        unsafe { !VirtualAlloc(pointer(start), bytes, MEM_COMMIT, PAGE_READWRITE).is_null() }
    }

    pub unsafe fn release(start: usize, _: usize) {
        // SAFETY: the caller owns this reservation.
        unsafe { VirtualFree(pointer(start), 0, MEM_RELEASE) };
    }
}

/// Without virtual memory, a reservation is an ordinary allocation.
#[cfg(not(any(unix, windows)))]
mod os {
    use std::alloc::{self, Layout};

    fn layout(bytes: usize) -> Option<Layout> {
        Layout::from_size_align(bytes, 8).ok().filter(|_| bytes > 0)
    }

    pub fn reserve(bytes: usize) -> Option<usize> {
        // SAFETY: the size is not zero.
        let start = unsafe { alloc::alloc(layout(bytes)?) };
        (!start.is_null()).then(|| start.expose_provenance())
    }

    pub fn take(_: usize, _: usize) -> bool {
        false
    }

    pub unsafe fn commit(_: usize, _: usize) -> bool {
        true
    }

    pub unsafe fn release(start: usize, bytes: usize) {
        if let Some(layout) = layout(bytes) {
            // SAFETY: this is the allocation of `reserve`.
            unsafe { alloc::dealloc(std::ptr::with_exposed_provenance_mut(start), layout) }
        }
    }
}
