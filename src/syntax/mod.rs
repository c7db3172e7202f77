//! Text to surface tree. Nothing here knows about scopes or types.

pub mod ast;
pub mod name;
