//! Plain LF, as Twelf has it: terms, a signature in the order of its source, unification and search.

mod generalise;
mod search;
mod show;
mod signature;
mod strictness;
mod subordination;
mod term;
mod unify;

pub use generalise::Generalised;
pub use search::{OutOfFuel, Search};
pub use signature::{Aliases, Clause, Constant, Fixity, Place, Signature};
pub use subordination::{Relevant, Subordination};
pub use term::{Binders, Const, Form, Head, Meta, Store, TYPE, Terms, Tm};
pub use unify::{Mark, Member, Metas, Role};
