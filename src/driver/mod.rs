//! Files, imports, limits and diagnostics. Every front end, the library's included, goes through a [`Session`].

mod api;
mod diagnostic;
pub(crate) mod folder;
mod habits;
mod imports;
mod moment;
mod paths;
mod render;
mod session;
mod source;
mod surroundings;
mod term;
#[cfg(test)]
mod tests;
mod twelf;

pub use api::{Error, Program};
pub use diagnostic::{Diagnostic, Severity};
pub(crate) use imports::{Link, Links};
pub(crate) use moment::Moment;
pub(crate) use paths::spellings;
pub(crate) use render::{Palette, escape_controls};
pub(crate) use session::{Config, Event, Module, Session};
pub(crate) use source::Source;
pub use term::{Term, TermView};
pub(crate) use twelf::is_twelf;

/// Runs one level of a recursion whose depth the input decides.
fn deep<R>(run: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(crate::core::STACK_MARGIN, crate::core::STACK_SEGMENT, run)
}
