//! A scrutinee whose constructor is known needs no split, but then its fields are written out, and computed, at each
//! use. So it is split all the same. The fields' values stay known, and the rest of the tree makes the same choices.

use crate::core::{Branch, Ix, Label, Split, Test, Tree};
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Seen, Value, View};

/// A scrutinee that takes longer to show its constructor is better matched once, while checking.
const UNPACKING_STEPS: u64 = 1_000;
pub const UNPACKING_DEPTH: u32 = 3;

/// The kernel may refuse such a split, if the constructor is only known by an equation that it does not have.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Sharing {
    #[default]
    Off,
    Allowed,
    HasUnpacked,
}

/// A split whose branch is known, and still lacks its body.
pub struct Unpacking<'a> {
    scrutinee: Ix,
    test: Test<'a>,
    branch: Branch<'a>,
}

impl<'a> Elab<'_, 'a> {
    fn has_calls(&self, value: Value<'a>) -> bool {
        self.m.mentions(value, |seen| matches!(seen, Seen::Application(_)))
    }

    /// If a `let` is known to be a constructor with calls in it, binds a `let` for each field, and gives the constructor
    /// of those. The splits that fetch them are added to `steps`.
    pub(super) fn unpack(
        &mut self,
        scope: &mut Scope<'a>,
        var: Value<'a>,
        depth: u32,
        steps: &mut Vec<Unpacking<'a>>,
    ) -> Option<Value<'a>> {
        let m = self.m;
        let ty = var.var_type().filter(|_| var.is_let() && depth > 0 && self.clauses.sharing != Sharing::Off)?;
        let View::Data(data, params) = m.whnf(ty) else { return None };
        m.data(data).filter(|data| !data.large && params.len() == data.params as usize)?;
        let View::Con(con, values) = m.within(UNPACKING_STEPS, || m.whnf(var))? else { return None };
        if !values.iter().any(|&value| self.has_calls(value)) {
            return None;
        }
        let (mut rest, mut fields) = (m.constructor_type(con, params)?, Vec::new());
        for &value in values {
            let View::Pi(pi) = m.whnf(rest) else { return None };
            let field = m.let_var(None, pi.domain, value);
            fields.push(field);
            rest = m.codomain(pi, field);
        }
        let test = if m.record_type(data).is_some() { Test::Record(m.quote(ty, scope.env)) } else { Test::Constructor };
        let names = m.arena.alloc_slice_fill_copy(fields.len(), None);
        let branch = Branch { label: Label::Constructor(con), names, pruned: &[], body: Tree::Missing };
        steps.push(Unpacking { scrutinee: m.position(scope.env, var)?, test, branch });
        scope.env = m.push_all(scope.env, &fields);
        self.clauses.sharing = Sharing::HasUnpacked;
        for field in &mut fields {
            *field = self.unpack(scope, *field, depth - 1, steps).unwrap_or(*field);
        }
        Some(m.con_value(con, fields.len(), |place| fields[place]))
    }

    pub(super) fn after_unpacking(&self, steps: Vec<Unpacking<'a>>, tree: Tree<'a>) -> Tree<'a> {
        steps.into_iter().rfold(tree, |body, Unpacking { scrutinee, test, branch }| {
            let branches = self.m.slice(&[Branch { body, ..branch }]);
            Tree::Split(self.m.alloc(Split { scrutinee, test, branches, default: None }))
        })
    }
}
