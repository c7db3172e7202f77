//! Terms with binders as Rust values. Nothing here checks or evaluates Orca.
//!
//! A variable is an allocation, and its occurrences point to it. So a term means the same in every scope that has its
//! variables: weakening and opening a binder only change a type. A scope is an invariant lifetime that a closure must
//! be generic in, which gives the invariant that all else rests on: **each free variable of a term that a program can
//! reach is open**, that is, the closure that it was handed to is still running.

mod display;
mod equality;
mod maps;
mod node;
mod scope;
mod scoped;
mod sort;
mod substitution;

pub(super) use display::stem;
pub use maps::{Context, Subst, VarMap};
pub(super) use node::Form;
pub use node::{Node, deep};
pub use scope::{Fresh, Weaken, Weakening, fresh};
pub use scoped::{Binder, Closed, Scoped, Var};
pub use sort::{Arrow, Bindable, Binds, Constant, Family, Module, Parts, Sort, construct, node};
