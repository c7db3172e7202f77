//! Declarations and commands, from their surface form to the signature: headers, free names and verdicts.
//!
//! It alone makes an `Elab`, has the kernel check what comes out, and adds names to a namespace.

mod assistant;
mod classifier;
mod declare;
mod doubts;
mod free;
mod notation;
mod observed;
mod pipeline;
mod printing;
mod summary;
mod telescope;
mod variables;
mod verdict;

pub use free::{FreeNames, Mode};
pub use pipeline::written_names;

use crate::core::{Id, Name};
use crate::nbe::Value;
use crate::syntax::ast::Ident;

pub struct State<'a> {
    owner: Name,
    own_parameters: Option<(Name, &'a [Value<'a>])>,
    /// The holes of the header at hand stay open for the body to solve.
    spares_holes: bool,
    /// A record's constructor, and then its projections.
    unnamed: Vec<(Id, Ident)>,
}

impl<'a> State<'a> {
    pub fn new(owner: Name) -> Self {
        State { owner, own_parameters: None, spares_holes: false, unnamed: Vec::new() }
    }

    /// The member at hand, which names its lifted `case`s in messages.
    pub fn owner(&self) -> Name {
        self.owner
    }

    /// The `data` whose constructors are being read, and its parameters.
    pub fn own_parameters(&self) -> Option<(Name, &'a [Value<'a>])> {
        self.own_parameters
    }
}
