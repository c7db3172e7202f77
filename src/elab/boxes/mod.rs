//! Box inference: expressions read as contexts, LF terms, LF types and substitutions.
//!
//! It has no state: all that it knows of the enclosing box is in an `Inside`. It makes metavariables and equations
//! through `metas/`, and hands the computations in a box back to `terms/`.

mod context;
mod lf;
mod substitution;
mod unbox;

pub use context::context_parts;
pub use lf::{IMPLICIT_LF_BINDER, Inferred, spelled_out};
