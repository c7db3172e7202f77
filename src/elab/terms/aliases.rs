//! Local names and redexes that hide a recursive call, as in `let r = f in r n`. The kernel sees a call's arguments
//! only where they are written, so a declaration that is not shown to terminate is read again with these reduced.

use crate::core::Term;
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Seen, Value, View};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Aliases {
    #[default]
    Unmet,
    /// There is a local function or a redex, which is left as it is written.
    Met,
    Reduced,
}

impl<'a> Elab<'_, 'a> {
    /// Whether a value of this type is to be put in the place of its uses.
    pub(super) fn is_reduced(&mut self, ty: Value<'a>, value: impl FnOnce(&Self) -> Value<'a>) -> bool {
        let m = self.m;
        if self.terms.aliases != Aliases::Reduced {
            self.terms.aliases = Aliases::Met;
            return false;
        }
        let is_own = |call: Value<'a>| matches!(call.view(), View::Call(id, _) if id >= m.signature.next_id());
        matches!(m.whnf(ty), View::Pi(_))
            && m.mentions(value(self), |seen| matches!(seen, Seen::Application(call) if is_own(call)))
    }

    /// A function that is not a name, or that an alias stands for, applied to arguments.
    pub(super) fn applied(
        &mut self,
        scope: Scope<'a>,
        (function, ty): (Term<'a>, Value<'a>),
        args: &[Term<'a>],
    ) -> Term<'a> {
        let m = self.m;
        let call = Term::App(m.slice(&[&[self.inferable(scope, function, ty)], args].concat()));
        match !matches!(function, Term::Var(_)) && self.is_reduced(ty, |_| m.eval(function, scope.env)) {
            true => m.quote(m.eval(call, scope.env), scope.env),
            false => call,
        }
    }
}
