//! What evaluation may assume: the equations of the branch being checked, and the elaborator's solutions.

use std::cell::{Cell, RefCell};

use super::heap::{LfNode, Overwritten, Tag};
use super::{BlockFact, Env, Lf, LfView, Machine, Pair, Seen, Stuck, SubView, Value};
use crate::core::{LfIx, MetaId, Term};

#[derive(Clone, Copy)]
pub enum Solution<'a> {
    /// In the metavariable's environment.
    Term(&'a Term<'a>),
    /// The same in every environment.
    Value(Value<'a>),
}

#[derive(Clone, Copy)]
enum Rewrite<'a> {
    /// A stuck application, and the constructor form that a `case` found it to have.
    Value(Value<'a>, Value<'a>),
    Lf(Lf<'a>, Lf<'a>),
}

/// Which facts hold. A stuck call remembers the stamp that it saw, and is tried again under any other.
#[derive(Clone, Copy, Default)]
pub(super) struct FactView {
    rewrites: usize,
    stamp: u64,
    stamp_with_metas: u64,
}

struct Meta<'a> {
    env: Env<'a>,
    ty: Value<'a>,
    solution: Option<Solution<'a>>,
}

#[derive(Default)]
pub(super) struct Facts<'a> {
    view: Cell<FactView>,
    last_stamp: Cell<u64>,
    rewrites: RefCell<Vec<Rewrite<'a>>>,
    overwritten: RefCell<Vec<Overwritten<'a>>>,
    metas: RefCell<Vec<Meta<'a>>>,
}

/// A moment to go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    trail: usize,
    overwritten: usize,
    rewrites: usize,
}

impl Facts<'_> {
    pub fn view(&self) -> FactView {
        self.view.get()
    }

    pub fn set_view(&self, view: FactView) {
        self.view.set(view);
    }

    #[inline(always)]
    pub fn has_rewrites(&self) -> bool {
        self.view.get().rewrites > 0
    }

    pub fn stamp(&self, with_metas: bool) -> u64 {
        if with_metas { self.view.get().stamp_with_metas } else { self.view.get().stamp }
    }

    fn new_stamp(&self) -> u64 {
        self.last_stamp.set(self.last_stamp.get() + 1);
        self.last_stamp.get()
    }

    fn show(&self, rewrites: usize) {
        let stamp = self.new_stamp();
        self.view.set(FactView { rewrites, stamp, stamp_with_metas: stamp });
    }

    pub fn wake_stuck_calls(&self) {
        self.show(self.view.get().rewrites);
    }
}

impl<'a> Machine<'a> {
    pub fn mark(&self) -> Mark {
        let (overwritten, rewrites) = (self.facts.overwritten.borrow().len(), self.facts.rewrites.borrow().len());
        Mark { trail: self.heap.trail_len(), overwritten, rewrites }
    }

    /// Takes back every assumption since the mark, and every result that was cached under one.
    pub fn undo(&self, mark: Mark) {
        self.heap.forget_since(mark.trail);
        self.facts.overwritten.borrow_mut().drain(mark.overwritten..).rev().for_each(Overwritten::restore);
        self.facts.rewrites.borrow_mut().truncate(mark.rewrites);
        self.facts.show(mark.rewrites);
    }

    fn record(&self, change: Overwritten<'a>) {
        self.facts.overwritten.borrow_mut().push(change);
        self.facts.wake_stuck_calls();
    }

    /// Assumes that a forced neutral is equal to a value that does not mention it.
    pub fn assume(&self, neutral: Value<'a>, value: Value<'a>) {
        match neutral.is_var() {
            true => self.record(neutral.set_var_solution(value)),
            false => self.add_rewrite(Rewrite::Value(neutral, value)),
        }
        self.look_for_circles();
    }

    /// With `f x` assumed to be `suc n`, a later `n = g (f y)` and `y = x` make a value infinite, and no occurs
    /// check can see that coming. It takes a result that holds an application, or a key's own head.
    fn look_for_circles(&self) {
        let rewrites = self.rewrites();
        let is_suspect = |seen| match seen {
            Seen::Application(_) => true,
            Seen::Var(var) => rewrites.iter().any(|&(key, _)| match key.tag() {
                Tag::Box => self.mentions_var(key, var),
                _ => key.spine().0 == var,
            }),
            _ => false,
        };
        if rewrites.iter().any(|&(_, result)| self.mentions(result, is_suspect)) {
            self.beware_of_circles();
        }
    }

    pub fn assume_lf(&self, stuck: Stuck<'a>, term: Lf<'a>) {
        self.add_rewrite(Rewrite::Lf(self.stuck_lf(stuck), term));
    }

    fn add_rewrite(&self, rewrite: Rewrite<'a>) {
        self.facts.rewrites.borrow_mut().push(rewrite);
        self.facts.show(self.facts.rewrites.borrow().len());
    }

    pub fn retype(&self, var: Value<'a>, ty: Value<'a>) {
        self.record(var.set_var_type(ty));
    }

    pub fn assume_block(&self, var: Value<'a>, fact: BlockFact<'a>) {
        self.record(self.set_block(var, fact));
    }

    /// The applications that have been assumed equal to something, each with that something.
    pub fn rewrites(&self) -> Vec<(Value<'a>, Value<'a>)> {
        let as_values = |rewrite: &Rewrite<'a>| match *rewrite {
            Rewrite::Value(key, result) => (key, result),
            Rewrite::Lf(key, result) => (self.boxed(key), self.boxed(result)),
        };
        self.facts.rewrites.borrow().iter().map(as_values).collect()
    }

    /// A key is compared under the earlier rewrites only, or comparing it could need itself.
    fn search_rewrites<R>(
        &self,
        mut applies: impl FnMut(Rewrite<'a>, &dyn Fn(Pair<'a>) -> bool) -> Option<R>,
    ) -> Option<R> {
        let view = self.facts.view();
        (0..view.rewrites).find_map(|index| {
            self.tick();
            let rewrite = self.facts.rewrites.borrow()[index];
            applies(rewrite, &|pair| {
                self.facts.show(index);
                let same = self.equal(pair);
                self.facts.set_view(view);
                same
            })
        })
    }

    /// The assumed value of an application to a prefix of `args`, and the length of that prefix.
    pub(super) fn find_rewrite(
        &self,
        has_head: impl Fn(Value<'a>) -> bool,
        args: &[Value<'a>],
    ) -> Option<(Value<'a>, usize)> {
        self.search_rewrites(|rewrite, equal| {
            let Rewrite::Value(key, result) = rewrite else { return None };
            let known = if key.tag() == Tag::Call { key.call_parts().1 } else { key.spine().1 };
            let same = |(&a, &b): (&Value<'a>, &Value<'a>)| a == b || equal(Pair::Values(a, b));
            (has_head(key) && known.len() <= args.len() && known.iter().zip(args).all(same))
                .then_some((result, known.len()))
        })
    }

    pub(super) fn find_lf_rewrite(&self, stuck: Lf<'a>) -> Option<Lf<'a>> {
        self.search_rewrites(|rewrite, equal| match rewrite {
            Rewrite::Lf(key, result) if equal(Pair::Lfs(key, stuck)) => Some(result),
            _ => None,
        })
        .filter(|_| matches!(stuck.stored(), LfNode::Head(LfView::Stuck(parts)) if self.parts_fix_types(parts, 0)))
    }

    fn parts_fix_types(&self, stuck: Stuck<'a>, depth: u32) -> bool {
        let (components, end) = self.components(stuck.subst);
        let rest = match end {
            SubView::Stuck { then, .. } => {
                self.deep(|| self.parts_fix_types(Stuck { subst: then, args: &[], ..stuck }, depth))
            }
            _ => true,
        };
        rest && components.iter().chain(stuck.args).all(|&part| self.fixes_types(part, depth))
    }

    /// A key knows no context, so it matches in every one where it is well typed. That is harmless if its free
    /// variables have the same shape of type in all of them, which `f (\z. z)` leaves open.
    fn fixes_types(&self, term: Lf<'a>, depth: u32) -> bool {
        self.tick();
        let all = |args: &[Lf<'a>]| args.iter().all(|&arg| self.fixes_types(arg, depth));
        let has_own_type = |&arg: &Lf<'a>| match self.lf_force(arg) {
            LfView::Var(LfIx(index), _) => index < depth,
            view => matches!(view, LfView::Const(..) | LfView::Stuck(_)),
        };
        self.as_lf_numeral(term).is_some()
            || self.deep(|| match self.lf_force(term) {
                LfView::Var(LfIx(index), args) => (index < depth || args.iter().all(has_own_type)) && all(args),
                LfView::Const(_, args) => all(args),
                LfView::Lam(_, body) => self.fixes_types(body, depth + 1),
                LfView::Stuck(stuck) => self.parts_fix_types(stuck, depth),
                LfView::Unused => true,
            })
    }

    pub fn new_meta(&self, env: Env<'a>, ty: Value<'a>) -> MetaId {
        let mut metas = self.facts.metas.borrow_mut();
        metas.push(Meta { env, ty, solution: None });
        MetaId(metas.len() as u32 - 1)
    }

    pub fn has_metas(&self) -> bool {
        !self.facts.metas.borrow().is_empty()
    }

    /// The environment that a metavariable was made in, and its type there.
    pub fn meta_origin(&self, meta: MetaId) -> (Env<'a>, Value<'a>) {
        let Meta { env, ty, .. } = self.facts.metas.borrow()[meta.0 as usize];
        (env, ty)
    }

    pub fn solution(&self, meta: MetaId) -> Option<Solution<'a>> {
        self.facts.metas.borrow().get(meta.0 as usize)?.solution
    }

    /// Taking a solution back is only right together with an `undo` to before it was set.
    pub fn set_solution(&self, meta: MetaId, solution: Option<Solution<'a>>) {
        self.facts.metas.borrow_mut()[meta.0 as usize].solution = solution;
        self.facts.set_view(FactView { stamp_with_metas: self.facts.new_stamp(), ..self.facts.view() });
    }
}
