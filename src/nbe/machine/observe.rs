//! Observations of a `codata`, and projections of a record.

use super::select::Selection;
use crate::core::{Branch, Data, Id, Ix, Label, Nature, Observed, Term, Test, Tree, branch_for};
use crate::nbe::heap::{CallState, Tag};
use crate::nbe::{Env, Machine, Value, View};

impl<'a> Machine<'a> {
    pub fn observed(&self, id: Id) -> Option<Observed> {
        self.def(id)?.observes
    }

    pub fn record_type(&self, data: Id) -> Option<&'a Data<'a>> {
        self.data(data).filter(|data| data.nature == Nature::Record)
    }

    /// The place of the record among a projection's arguments.
    pub fn projected_position(&self, id: Id) -> Option<usize> {
        self.observed(id).filter(|it| self.record_type(it.data).is_some()).map(|it| it.position as usize)
    }

    pub fn projections(&self, data: Id, params: &[Value<'a>], value: Value<'a>) -> Option<&'a [Value<'a>]> {
        let argument = |i: usize| params.get(i).copied().unwrap_or(value);
        let project = |&id: &Id| self.call(id, CallState::Unevaluated, params.len() + 1, argument);
        Some(self.arena.alloc_slice_fill_iter(self.record_type(data)?.observations?.iter().map(project)))
    }

    /// What an earlier clause has given to this observation of a value that is being defined. Written out, the
    /// observation would count as a recursive call.
    pub(in crate::nbe) fn observed_earlier(&self, call: Value<'a>) -> Option<Value<'a>> {
        let observed_in = |value: Value<'a>| match value.view() {
            View::Call(id, args) => Some(self.fold(*args.get(self.observed(id)?.position as usize)?)),
            _ => None,
        };
        let first = self.facts.has_rewrites().then(|| observed_in(call))??;
        let root = std::iter::successors(Some(first), |&value| observed_in(value)).last()?;
        let (id, args) = call.call_parts();
        matches!(root.view(), View::Call(own, _) if self.is_pending(own)).then_some(())?;
        let (result, used) = self.find_rewrite(|key| key.tag() == Tag::Call && key.call_parts().0 == id, args)?;
        Some(self.apply(result, &args[used..]))
    }

    /// A forced record's fields, or else its projections.
    pub(super) fn fields(&self, value: Value<'a>, ty: impl FnOnce() -> Value<'a>) -> Option<&'a [Value<'a>]> {
        match value.view() {
            View::Con(_, fields) => Some(fields),
            _ if let View::Data(data, params) = self.whnf(ty()) => self.projections(data, params, value),
            _ => None,
        }
    }

    /// The value has been forced. The observation's own arguments stay outermost, in case the call gets stuck.
    #[inline(never)]
    pub(super) fn observe(&self, id: Id, value: Value<'a>, env: Env<'a>) -> Selection<'a> {
        let go_on = || {
            if let View::Con(_, fields) = value.view() {
                let field = self.data(self.observed(id)?.data)?.observations?.binary_search(&id).ok()?;
                return Some(Selection::Continue(&Tree::Leaf(Term::Var(Ix(0))), self.push(env, *fields.get(field)?)));
            }
            let (body, inside) = self.observed_branch(id, value, env)?;
            let mut values: Vec<_> = inside.values().collect();
            values.reverse();
            Some(Selection::Continue(body, self.push_all(env, &values)))
        };
        go_on().unwrap_or(Selection::Stuck { on_meta: value.awaits_meta() })
    }

    /// `env` has the observation's arguments.
    fn observed_branch(&self, id: Id, value: Value<'a>, env: Env<'a>) -> Option<(&'a Tree<'a>, Env<'a>)> {
        let (Observed { data, position }, (branches, inside)) = (self.observed(id)?, self.copatterns_of(value)?);
        let branch = branch_for(branches, Label::Constructor(id))?;
        let given = (1..=position - self.data(data)?.params).rev().map(|index| env.get(Ix(index)));
        Some((&branch.body, self.bind_pruned(branch.pruned, given.fold(inside, |env, arg| self.push(env, arg)))))
    }

    /// Finds again the copatterns that a forced call has come to.
    fn copatterns_of(&self, call: Value<'a>) -> Option<(&'a [Branch<'a>], Env<'a>)> {
        let (id, mut args) = call.awaits_observation().then(|| call.call_parts())?;
        let (mut tree, mut env) = (&self.def(id)?.tree, self.empty_env());
        loop {
            self.tick();
            (tree, env) = match *tree {
                Tree::Copatterns(branches) => return Some((branches, env)),
                Tree::Intro(binders, body) => (body, self.push_all(env, args.split_off(..binders.len())?)),
                Tree::Let(binding, body) => (body, self.push(env, self.delay(&binding.value, env))),
                Tree::Clause(_, body) | Tree::Otherwise(body, _) => (body, env),
                Tree::Fall(skip, last) => (last, self.skip(env, skip)),
                Tree::Split(split) => match (split.test, self.force(env.get(split.scrutinee))) {
                    (Test::Observe, value) => self.deep(|| self.observed_branch(id, value, env))?,
                    (_, value) if let Selection::Continue(body, env) = self.select(split, value, env) => (body, env),
                    _ => return None,
                },
                Tree::Leaf(_) | Tree::Missing => return None,
            };
        }
    }
}
