//! Terms with binders whose scopes rustc checks, for the modules that [`build`] and `orca bindings` generate.
//!
//! A term is a [`Scoped`], and a [`Binder`] is built and opened by a closure that gets a [`Fresh`] variable.
//! `docs/rust-api.md` is the guide.

mod build;
mod calls;
mod emit;
#[doc(hidden)]
pub mod internal;
mod model;
mod program;
#[cfg(doctest)]
mod refusals;
mod terms;

use std::sync::Arc;

pub use build::build;
pub use calls::Data;
pub use terms::{
    Arrow, Bindable, Binder, Closed, Context, Fresh, Scoped, Sort, Subst, Var, VarMap, Weaken, Weakening, deep, fresh,
};

use crate::driver::{Config, Event, Links, Session, Source};

/// The Rust module for a source, unless the listener hears of an error.
pub(crate) fn generate(config: Config, source: Arc<Source>, listener: &mut dyn FnMut(Event<'_>)) -> Option<String> {
    let mut session = Session::new(config);
    session.links = Links::Recorded(Vec::new());
    program::check(session, source, listener).map(|program| emit::emit(&program))
}
