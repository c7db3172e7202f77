//! Orca joins Martin-Löf type theory to the logical framework LF through contextual types.

mod core;
mod elab;
mod kernel;
mod nbe;
mod print;
mod syntax;
