//! The evaluator of LF terms: suspended substitutions, moving a term to a smaller context, and the blocks of schemas.
//!
//! It has no state. It builds and reads nodes through `heap/`, and asks `machine/` for the computation in an unbox.

mod eval;
mod restrict;
mod schema;
pub mod subordination;
mod subst;

pub use restrict::{Inverse, Obstacle};
