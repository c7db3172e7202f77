//! Surface to core: scopes, box inference, metavariables, and clauses to case trees. Nothing here is trusted,
//! because the kernel checks all that comes out.

mod boxes;
mod cases;
mod clauses;
mod declarations;
mod insight;
mod interface;
mod literals;
mod metas;
mod namespace;
mod naming;
mod report;
mod schema;
mod schema_help;
mod scope;
mod search;
mod state;
mod terms;

pub use cases::Split;
pub use declarations::written_names;
pub use interface::*;
pub use namespace::{Declared, Lookup, Namespace, NamespaceMark, Notation};
pub use report::{Category, Level, Report};
pub use search::Quest;
