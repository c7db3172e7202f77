//! Surface to core: scopes, box inference, metavariables, and clauses to case trees. Nothing here is trusted,
//! because the kernel checks all that comes out.

mod boxes;
mod classifier;
mod clauses;
mod declare;
mod fillings;
mod free;
mod insight;
mod interface;
mod metas;
mod namespace;
mod pipeline;
mod report;
mod scope;
mod state;
mod telescope;
mod terms;
mod verdict;

pub use interface::*;
pub use namespace::{Declared, Lookup, Namespace, NamespaceMark};
pub use report::{Category, Level, Report};
