//! What evaluation may assume: the equations of the branch being checked, and the elaborator's solutions.

use std::cell::{Cell, RefCell};

use super::heap::{Overwritten, Tag};
use super::{BlockFact, Env, Equations, Machine, Value};
use crate::core::{Halt, MetaId, Term};

#[derive(Clone, Copy)]
pub enum Solution<'a> {
    /// In the metavariable's environment.
    Term(&'a Term<'a>),
    /// The same in every environment.
    Value(Value<'a>),
}

/// Which facts hold. A stuck call remembers the stamp that it saw, and is tried again under any other.
#[derive(Clone, Copy, Default)]
pub(super) struct FactView<'a> {
    has_rules: bool,
    has_variable_keys: bool,
    /// The rules whose own left sides are being looked at.
    hidden: &'a [usize],
    stamp: u64,
    stamp_with_metas: u64,
}

impl FactView<'_> {
    pub fn shows(self, rule: usize) -> bool {
        !self.hidden.contains(&rule)
    }
}

struct Meta<'a> {
    env: Env<'a>,
    ty: Value<'a>,
    solution: Option<Solution<'a>>,
}

#[derive(Default)]
pub(super) struct Facts<'a> {
    view: Cell<FactView<'a>>,
    last_stamp: Cell<u64>,
    /// The last one holds.
    equations: RefCell<Vec<Equations<'a>>>,
    overwritten: RefCell<Vec<Overwritten<'a>>>,
    metas: RefCell<Vec<Meta<'a>>>,
}

/// A moment to go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    trail: usize,
    overwritten: usize,
    equations: usize,
}

impl<'a> Facts<'a> {
    pub fn view(&self) -> FactView<'a> {
        self.view.get()
    }

    pub fn set_view(&self, view: FactView<'a>) {
        self.view.set(view);
    }

    #[inline(always)]
    pub fn has_rewrites(&self) -> bool {
        self.view.get().has_rules
    }

    /// Whether the left side of a rule is an applied variable.
    #[inline(always)]
    pub fn rewrites_variables(&self) -> bool {
        self.view.get().has_variable_keys
    }

    pub fn stamp(&self, with_metas: bool) -> u64 {
        if with_metas { self.view.get().stamp_with_metas } else { self.view.get().stamp }
    }

    fn new_stamp(&self) -> u64 {
        self.last_stamp.set(self.last_stamp.get() + 1);
        self.last_stamp.get()
    }

    fn restamped(&self) -> FactView<'a> {
        let stamp = self.new_stamp();
        FactView { stamp, stamp_with_metas: stamp, ..self.view.get() }
    }

    pub fn wake_stuck_calls(&self) {
        self.view.set(self.restamped());
    }
}

impl<'a> Machine<'a> {
    pub fn mark(&self) -> Mark {
        let (overwritten, equations) = (self.facts.overwritten.borrow().len(), self.facts.equations.borrow().len());
        Mark { trail: self.heap.trail_len(), overwritten, equations }
    }

    /// Takes back every assumption since the mark, and every result that was cached under one.
    pub fn undo(&self, mark: Mark) {
        self.heap.forget_since(mark.trail);
        self.facts.overwritten.borrow_mut().drain(mark.overwritten..).rev().for_each(Overwritten::restore);
        self.facts.equations.borrow_mut().truncate(mark.equations);
        self.show_equations();
    }

    /// Has everything computed again, once a rule that it may have used is gone.
    pub fn forget_results(&self) {
        self.heap.forget_all();
    }

    fn record(&self, change: Overwritten<'a>) {
        self.facts.overwritten.borrow_mut().push(change);
        self.facts.wake_stuck_calls();
    }

    /// Solves a variable by a value that does not mention it.
    pub fn assume(&self, var: Value<'a>, value: Value<'a>) {
        self.record(var.set_var_solution(value));
        // One variable for another changes nothing that is looked for, unless a key starts with a variable.
        if !value.is_var() || value.var_solution().is_some() || self.facts.rewrites_variables() {
            self.look_for_circles();
        }
    }

    pub fn equations(&self) -> Equations<'a> {
        self.facts.equations.borrow().last().copied().unwrap_or_default()
    }

    pub fn set_equations(&self, equations: Equations<'a>) {
        self.facts.equations.borrow_mut().push(equations);
        self.show_equations();
        self.look_for_circles();
    }

    fn show_equations(&self) {
        let rules = self.equations().rules;
        let has_variable_keys = rules.iter().any(|rule| !matches!(rule.left.value.tag(), Tag::Call | Tag::Box));
        self.facts.set_view(FactView { has_rules: !rules.is_empty(), has_variable_keys, ..self.facts.restamped() });
    }

    /// The facts without one more rule. Left sides inside left sides can be looked at in very many orders.
    pub(super) fn hiding(&self, rule: usize) -> FactView<'a> {
        let view = self.facts.restamped();
        self.tick();
        if !view.hidden.is_empty() {
            self.burn(1, Halt::Circular);
        }
        FactView { hidden: self.slice(&[view.hidden, &[rule]].concat()), ..view }
    }

    pub(super) fn under<R>(&self, view: FactView<'a>, work: impl FnOnce() -> R) -> R {
        let outer = self.facts.view.replace(view);
        let result = work();
        self.facts.view.set(outer);
        result
    }

    pub fn retype(&self, var: Value<'a>, ty: Value<'a>) {
        self.record(var.set_var_type(ty));
    }

    pub fn assume_block(&self, var: Value<'a>, fact: BlockFact<'a>) {
        self.record(self.set_block(var, fact));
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
