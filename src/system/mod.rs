//! How much memory the operating system will give, and address ranges that grow without moving.
//!
//! An allocation that fails cannot be recovered from, so the rest of Orca asks here before it grows.

mod pages;
mod space;

use std::cell::Cell;

#[cfg(feature = "cli")]
pub use pages::expect_to_fill;
pub use space::Space;

thread_local! {
    static HELD_BYTES: Cell<u64> = const { Cell::new(0) };
}

/// For an allocator that counts: this thread has given back `old` bytes and taken `new` ones.
#[cfg(feature = "cli")]
#[inline(always)]
pub fn count_bytes(old: usize, new: usize) {
    HELD_BYTES.set(HELD_BYTES.get().wrapping_sub(old as u64).wrapping_add(new as u64));
}

/// Only the difference between two readings means anything.
pub fn held_bytes() -> u64 {
    HELD_BYTES.get()
}

/// Vectors and arenas double, and reclaiming copies what is live, so work that counts one byte may hold this many.
const SLACK: u64 = 3;
/// What a new stack segment must leave for the work that is done on it.
const SPARE_BYTES: u64 = 16 << 20;

/// The memory limit that can be kept to now: the one asked for, or less under `ulimit -v` or `ulimit -d`.
pub fn affordable(bytes: u64) -> u64 {
    limits::room().map_or(bytes, |room| bytes.min(room / SLACK))
}

/// Whether work that counts this much still has its slack, which other threads may have taken since it began.
#[inline]
pub fn has_slack_for(bytes: u64) -> bool {
    const NEGLIGIBLE: u64 = 1 << 20;
    bytes < NEGLIGIBLE || limits::room().is_none_or(|room| bytes * (SLACK - 1) <= room)
}

/// Whether the process could take this much more, and still go on.
pub fn has_room(bytes: u64) -> bool {
    limits::room().is_none_or(|room| bytes + bytes.min(SPARE_BYTES) <= room)
}

/// Runs the whole program so that a limited address space is not spent unseen.
pub fn economically<R>(program: impl FnOnce() -> R) -> R {
    const ORDINARY_STACK: usize = 8 << 20;
    if limits::room().is_none() {
        return program();
    }
    // Otherwise each thread reserves 64 MB for allocations of its own.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it only sets a parameter, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
    // The main stack grows without asking, which under `ulimit -s unlimited` ends in a crash.
    let is_vast = stacker::remaining_stack().is_some_and(|bytes| bytes > 2 * ORDINARY_STACK);
    if is_vast && has_room(ORDINARY_STACK as u64) { stacker::grow(ORDINARY_STACK, program) } else { program() }
}

#[cfg(unix)]
mod limits {
    use std::fs::File;
    use std::os::unix::fs::FileExt;
    use std::sync::LazyLock;

    /// On all address space, and on the writable part of it.
    static LIMITS: LazyLock<[Option<u64>; 2]> = LazyLock::new(|| {
        #[cfg(not(target_os = "openbsd"))]
        let resources = [libc::RLIMIT_AS, libc::RLIMIT_DATA];
        #[cfg(target_os = "openbsd")]
        let resources = [libc::RLIMIT_DATA; 2];
        resources.map(|resource| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
            // SAFETY: it writes one `rlimit`, or nothing if it fails.
            unsafe { libc::getrlimit(resource, &mut limit) };
            #[allow(clippy::unnecessary_cast, reason = "the type depends on the system")]
            (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as u64)
        })
    });

    /// The bytes that the process may still map, if there is a limit.
    pub fn room() -> Option<u64> {
        let used = LIMITS.iter().any(Option::is_some).then(usage)?;
        // Where the system does not tell, a quarter is taken to be in use.
        let left =
            |kind: usize| LIMITS[kind].map(|limit| limit.saturating_sub(used.map_or(limit / 4, |used| used[kind])));
        [0, 1].into_iter().filter_map(left).min()
    }

    /// What counts against each limit. It is read rather than probed for, as a probe would starve other threads.
    fn usage() -> Option<[u64; 2]> {
        static STATISTICS: LazyLock<Option<File>> = LazyLock::new(|| File::open("/proc/self/statm").ok());
        let mut buffer = [0; 160];
        let length = STATISTICS.as_ref()?.read_at(&mut buffer, 0).ok()?;
        let mut pages = str::from_utf8(&buffer[..length]).ok()?.split(' ').map(|count| count.parse::<u64>().ok());
        // SAFETY: it only reads a constant.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
        Some([pages.next()?? * page, pages.nth(4)?? * page])
    }
}

#[cfg(not(unix))]
mod limits {
    pub fn room() -> Option<u64> {
        None
    }
}
