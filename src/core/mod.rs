//! The explicit language: terms, case trees and the signature. It has no behaviour of its own.

#![forbid(unsafe_code)]

pub mod limits;
pub mod signature;
pub mod term;
pub mod tree;

pub use self::{limits::*, signature::*, term::*, tree::*};
pub use crate::syntax::name::{Interner, Name};

pub const STACK_MARGIN: usize = 256 << 10;
pub const STACK_SEGMENT: usize = 16 << 20;

pub fn stack_is_low() -> bool {
    stacker::remaining_stack().is_none_or(|bytes| bytes < STACK_MARGIN)
}
