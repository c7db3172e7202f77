//! Orca joins Martin-Löf type theory to the logical framework LF through contextual types.

mod syntax;
