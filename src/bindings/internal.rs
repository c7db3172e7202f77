//! For generated code alone. With it, a term can be given any scope.

pub use super::calls::{Decode, Encode, Value};
pub use super::terms::{Binds, Constant, Family, Module, Node, Parts, construct, node};
