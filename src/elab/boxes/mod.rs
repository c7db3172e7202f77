//! Box inference: expressions read as contexts, LF terms, LF types and substitutions.
//!
//! All that it knows of the enclosing box is in an `Inside`; its only state is `Shapes`. It makes metavariables and equations
//! through `metas/`, and hands the computations in a box back to `terms/`.

mod blocks;
mod context;
mod embedding;
mod lf;
mod lf_types;
mod literals;
mod shapes;
mod substitution;
mod unbox;
mod unwritten;

pub use unwritten::has_unwritten_entry;

pub use context::context_parts;
pub use lf::{IMPLICIT_LF_BINDER, Inferred, spelled_out};
pub use shapes::Shapes;
