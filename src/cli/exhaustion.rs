//! The last resort when the system refuses memory that no limit foresaw, as for a file too large to parse. Rust cannot
//! unwind from an allocation, so the run ends, but with a `limit` error rather than an abort.

use std::alloc::{GlobalAlloc, Layout};
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::spares::Spares;
use super::{Format, Status};
use crate::driver::{Diagnostic, Palette, Source};
use crate::elab::{Category, Report};
use crate::syntax::ast::Span;
use crate::system::{count_bytes, expect_to_fill};

const MESSAGE: &str = "the system has no more memory for Orca, so checking stops at or just after this place";
const HELP: &str = "raise the system's limit, such as `ulimit -v`, or split the work";
const LARGE_BYTES: usize = 4 << 20;

static PLACE: Mutex<Option<(Arc<Source>, Span, Format)>> = Mutex::new(None);

/// Says where the work is.
pub fn mark(source: &Arc<Source>, span: Span, format: Format) {
    if let Ok(mut place) = PLACE.lock() {
        *place = Some((source.clone(), span, format));
    }
}

#[cold]
fn give_up() -> ! {
    static IS_REPORTING: AtomicBool = AtomicBool::new(false);
    // Rendering allocates, so it can come back here.
    let is_first = !IS_REPORTING.swap(true, Ordering::Relaxed);
    let _ = match PLACE.try_lock().ok().and_then(|mut place| place.take()).filter(|_| is_first) {
        Some((source, span, format)) => {
            let report = Report::error(Category::Limit, span, MESSAGE).with_help(HELP.to_owned());
            let diagnostic = Diagnostic { source, report };
            match format {
                Format::Json => writeln!(io::stdout(), "{}", diagnostic.to_json()),
                Format::Text => writeln!(io::stderr(), "{}", diagnostic.render(Palette::Plain)),
            }
        }
        None => writeln!(io::stderr(), "error[orca::limit]: the system has no more memory for Orca; {HELP}"),
    };
    std::process::exit(Status::Rejected as i32)
}

/// The allocator of the `orca` binary. It counts what each thread holds, for `--max-memory`.
pub struct Allocator;

#[inline(always)]
fn granted(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() {
        give_up()
    } else if bytes >= LARGE_BYTES {
        expect_to_fill(memory.addr(), bytes);
    }
    memory
}

// SAFETY: every call goes to `Spares` as it is, and `give_up` does not return.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count_bytes(0, layout.size());
        granted(unsafe { Spares.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count_bytes(0, layout.size());
        granted(unsafe { Spares.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        count_bytes(layout.size(), bytes);
        granted(unsafe { Spares.realloc(memory, layout, bytes) }, bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count_bytes(layout.size(), 0);
        unsafe { Spares.dealloc(memory, layout) }
    }
}
