//! What the WebAssembly module exports. One buffer holds the request and then the response, both in UTF-8.

use std::cell::RefCell;

use super::Playground;

/// WebAssembly has two stacks. The engine's own is small, and ends in an exception. The one in linear memory has no
/// guard page, so it is made large enough that the engine's ends first.
const STACK_BYTES: usize = 64 << 20;

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static PLAYGROUND: RefCell<Playground> = RefCell::new(Playground::new());
}

/// Gives the buffer this length, and says where it is.
// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
pub extern "C" fn orca_buffer(length: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(length, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the request by its response, and gives the length of that.
// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
pub extern "C" fn orca_respond() -> usize {
    let respond = || PLAYGROUND.with_borrow_mut(|playground| playground.respond(&BUFFER.take()));
    BUFFER.set(stacker::grow(STACK_BYTES, respond).into_bytes());
    BUFFER.with_borrow(Vec::len)
}
