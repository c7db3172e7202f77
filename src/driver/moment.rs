//! Going back to the state before a declaration, for texts that keep changing.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::imports::Sought;
use super::session::Listener;
use super::{Module, Session, Source, spellings};
use crate::core::Id;
use crate::elab::NamespaceMark;
use crate::syntax::ast::{Decl, DeclKind};

/// The state before a declaration.
#[derive(Clone, Copy)]
pub struct Moment {
    kernel: Id,
    pub namespace: NamespaceMark,
    modules: usize,
    /// How many paths imports had tried.
    pub sought: usize,
    pub offset: u32,
    has_errors: bool,
}

impl Session {
    pub fn moment(&mut self, module: &Module) -> Moment {
        let (kernel, namespace) = (self.signature().next_id(), module.namespace.mark());
        let (modules, sought) = (self.loaded.len(), self.sought.len());
        Moment { kernel, namespace, modules, sought, offset: module.offset, has_errors: module.has_errors }
    }

    pub fn go_back(&mut self, module: &mut Module, to: Moment) {
        self.workspace.kernel.roll_back(to.kernel);
        self.loaded.truncate(to.modules);
        self.sought.truncate(to.sought);
        self.is_cancelled = false;
        module.namespace.roll_back(to.namespace);
        (module.offset, module.has_errors) = (to.offset, to.has_errors);
    }

    /// The first of the paths that imports have tried at which they would now find something else.
    pub fn first_stale(&self) -> Option<usize> {
        self.sought.iter().position(|Sought { path, found }| {
            let saved = || spellings(path).iter().find_map(|path| Source::open(path).ok());
            let current = self.overlay.get(&Session::canonical(path)).cloned().or_else(saved);
            current.as_ref().map(|current| &current.text) != found.as_ref().map(|found| &found.text)
        })
    }

    /// Checks one declaration on its own, with the module counted as being loaded.
    pub fn declare_alone(&mut self, module: &mut Module, decl: &Decl<'_>, listener: Listener<'_>) {
        match decl.kind {
            DeclKind::Import(_) => {
                self.inside(&module.source.clone(), |session| session.declare(module, decl, listener));
            }
            _ => self.declare(module, decl, listener),
        }
    }

    /// From now on, this flag stops the work.
    pub fn obey(&mut self, cancel: Arc<AtomicBool>) {
        self.workspace.limits.cancel = cancel.clone();
        self.config.limits.cancel = cancel;
    }
}
