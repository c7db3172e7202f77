//! Computations, elaborated bidirectionally: expressions, applications and operators.
//!
//! It reads the scope, makes metavariables and equations through `metas/`, and hands boxes to `boxes/` and `case` to
//! `clauses/`. It assumes no equation and declares nothing.

mod aliases;
mod apply;
mod expr;
mod implicits;
mod operators;
mod records;

pub use aliases::Aliases;
pub use apply::{Applied, Args, Given};
pub use expr::{Reading, Typed};

use crate::elab::scope::Bound;
use crate::syntax::ast::Expr;

#[derive(Default)]
pub struct State<'a> {
    /// For each `(x y : T)`, the names that `T` sees.
    shared_types: Vec<(&'a Expr<'a>, Option<&'a Bound<'a>>)>,
    pub aliases: Aliases,
}
