//! A printer for core that was made without the elaborator.

use std::panic::resume_unwind;

use bumpalo::Bump;
use hashbrown::HashMap;

use crate::elab::state::Globals;
use crate::elab::{Namespace, Options, Workspace};
use crate::nbe::{Machine, catch_halt};
use crate::print::{Printer, Style};

impl Workspace {
    /// `work` may run more than once. If it reaches a limit, that unwinds to the caller.
    pub fn printing<R>(
        &mut self,
        namespace: &Namespace,
        options: Options<'_>,
        style: Style,
        mut work: impl FnMut(Printer<'_, '_>) -> R,
    ) -> R {
        loop {
            let arena = Bump::new();
            let outcome = catch_halt(|| {
                let m = &Machine::new(self.kernel.signature(), &arena, &self.heap, &self.limits);
                work(Globals { m, namespace, options, group: HashMap::new() }.printer(style))
            });
            if !self.heap.widen_if_outrun() {
                self.heap.reset();
                return outcome.unwrap_or_else(|halt| resume_unwind(Box::new(halt)));
            }
        }
    }
}
