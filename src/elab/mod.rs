//! Surface to core: scopes, box inference, metavariables, and clauses to case trees. Nothing here is trusted,
//! because the kernel checks all that comes out.

mod boxes;
mod classifier;
mod clauses;
mod declare;
mod defaults;
mod fillings;
mod free;
mod insight;
mod interface;
mod metas;
mod mismatch;
mod namespace;
mod pipeline;
mod report;
mod scope;
mod state;
mod tasks;
mod telescope;
mod terms;
mod unify;
mod verdict;
mod zonk;

pub use interface::*;
pub use namespace::{Declared, Lookup, Namespace, NamespaceMark};
pub use report::{Category, Level, Report};
