//! Surface to core: scopes, box inference, metavariables, and clauses to case trees. Nothing here is trusted,
//! because the kernel checks all that comes out.

mod interface;
mod namespace;
mod report;

pub use interface::*;
pub use namespace::{Declared, Lookup, Namespace, NamespaceMark};
pub use report::{Category, Level, Report};

use crate::core::Term;
use crate::nbe::{Machine, Value};
use crate::syntax::ast::{Decl, Expr};

impl Workspace {
    /// Checks one declaration or command, and declares its names. Imports are the driver's.
    pub fn declare(&mut self, _namespace: &mut Namespace, _decl: &Decl<'_>, _options: Options<'_>) -> Outcome {
        Outcome::default()
    }

    /// Checks a closed expression, and gives `read` its normal form and its type.
    pub fn evaluate<R>(
        &mut self,
        _namespace: &Namespace,
        _expr: &Expr<'_>,
        _options: Options<'_>,
        _read: impl for<'a> FnOnce(&Machine<'a>, Term<'a>, Value<'a>) -> R,
    ) -> Result<R, Outcome> {
        Err(Outcome::default())
    }
}
