//! Orca joins Martin-Löf type theory to the logical framework LF through contextual types.
//!
//! As a library, it lets a Rust program work with binders safely. [`bindings`] gives a language that is specified in
//! Orca Rust types, so that rustc checks scopes. A [`Program`] is loaded at run time instead, and is called on untyped
//! [`Term`]s; whatever is ill typed or ill scoped comes back as an [`Error`].
//!
//! ```
//! use orca::{Program, Term};
//!
//! let mut program = Program::load(
//!     r"spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
//!       def self-apply : (|- tm) -> (|- tm) where | (lam f) => f (lam f) | m => m",
//! )?;
//! let identity = Term::constant("lam", [Term::binder("x", Term::variable("x", []))]);
//! assert_eq!(program.call("self-apply", &[identity])?.to_string(), r"lam (\x. x)");
//! # Ok::<(), orca::Error>(())
//! ```

#![deny(unsafe_code)]
// The checker keeps what only the command line and the editor ask of it.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod bindings;
#[cfg(feature = "cli")]
mod cli;
mod core;
mod doc;
mod driver;
mod elab;
#[cfg(any(feature = "cli", feature = "web"))]
mod ide;
mod kernel;
#[cfg(feature = "cli")]
mod lsp;
mod nbe;
mod print;
mod syntax;
#[allow(unsafe_code)]
mod system;
mod twelf;
#[cfg(any(feature = "web", all(test, feature = "cli")))]
mod web;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{Allocator as CommandLineAllocator, main as run_command_line};
pub use driver::{Diagnostic, Error, Program, Severity, Term, TermView};
