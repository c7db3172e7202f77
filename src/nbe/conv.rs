//! Conversion, for the kernel and the elaborator alike. It needs no types. It solves nothing: the pairs that
//! wait for a metavariable are handed back to the caller.

use hashbrown::HashMap;

use super::heap::{Handle, Mover, Node, Roots, Tag};
use super::machine::run::Unfold;
use super::machine::stacks::Stacks;
use super::{Lf, LfTy, LfTyView, LfView, Machine, SchemaValue, Stuck, Sub, SubView, Value, View};
use crate::core::{Id, LfIx, Unboxed};

/// Steps that one conversion may spend on trying to avoid unfolding, before it has earned any.
const INITIAL_CREDIT: i64 = 20_000;
/// One step of credit is earned for this many steps of real work.
const STEPS_PER_CREDIT: i64 = 64;
const LEAST_WORTH_SPENDING: i64 = 2_000;
const COST_OF_TRYING: i64 = 16;
const STEPS_BEFORE_REMEMBERING: u64 = 64;
const GLANCE_DEPTH: u32 = 3;

#[derive(Clone, Copy)]
pub enum Pair<'a> {
    Values(Value<'a>, Value<'a>),
    Lfs(Lf<'a>, Lf<'a>),
    Types(LfTy<'a>, LfTy<'a>),
    Substs(Sub<'a>, Sub<'a>),
}

pub enum Conversion<'a> {
    /// Equal if these pairs are, in each of which a side waits for a metavariable.
    EqualIf(Vec<Pair<'a>>),
    Differ,
}

type Nodes<'a> = (Node<'a>, Node<'a>);
type SharedPair<'a> = [(u64, Node<'a>); 2];

impl<'a> Pair<'a> {
    fn nodes(self) -> Nodes<'a> {
        match self {
            Pair::Values(left, right) => (left.node(), right.node()),
            Pair::Lfs(left, right) => (left.node(), right.node()),
            Pair::Types(left, right) => (left.node(), right.node()),
            Pair::Substs(left, right) => (left.node(), right.node()),
        }
    }

    #[inline(always)]
    fn of((left, right): Nodes<'a>) -> Self {
        match left.tag() {
            tag if tag <= Tag::Flex || (Tag::Var..=Tag::Extend).contains(&tag) => {
                Pair::Values(Value::wrap(left), Value::wrap(right))
            }
            tag if tag <= Tag::LfUnused => Pair::Lfs(Lf::wrap(left), Lf::wrap(right)),
            tag if tag <= Tag::LfTypeClosure => Pair::Types(LfTy::wrap(left), LfTy::wrap(right)),
            _ => Pair::Substs(Sub::wrap(left), Sub::wrap(right)),
        }
    }
}

struct Work<'a> {
    todo: Vec<Nodes<'a>>,
    waiting: Vec<Nodes<'a>>,
}

impl<'a> Roots<'a> for Work<'a> {
    fn trace(&mut self, mover: &mut Mover) -> usize {
        for (left, right) in self.todo.iter_mut().chain(&mut self.waiting) {
            mover.keep(left);
            mover.keep(right);
        }
        size_of_val(&self.todo[..])
    }
}

struct Converter<'c, 'a> {
    m: &'c Machine<'a>,
    work: Work<'a>,
    stacks: Stacks<'a>,
    has_metas: bool,
    /// The pairs of shared terms that were begun, and whether each is finished. One that is met inside its own
    /// comparison is infinite, which assumed equations can make it, and must not count as equal.
    begun: HashMap<SharedPair<'a>, bool>,
    /// The unfinished ones, each with the height of `todo` under its parts.
    open: Vec<(usize, SharedPair<'a>)>,
    /// A short conversion does not pay for remembering those.
    remembers_from: u64,
    /// Credit may be spent once the machine has taken this many steps; spending moves the point on.
    solvent_at: i64,
}

impl<'a> Machine<'a> {
    pub fn equal(&self, pair: Pair<'a>) -> bool {
        matches!(self.convert(pair), Conversion::EqualIf(waiting) if waiting.is_empty())
    }

    pub fn equal_values(&self, left: Value<'a>, right: Value<'a>) -> bool {
        self.equal(Pair::Values(left, right))
    }

    pub fn convert(&self, pair: Pair<'a>) -> Conversion<'a> {
        let (left, right) = pair.nodes();
        if left == right {
            return Conversion::EqualIf(Vec::new());
        }
        let solvent_at = self.steps() as i64 - (INITIAL_CREDIT - LEAST_WORTH_SPENDING) * STEPS_PER_CREDIT;
        let (mut stacks, has_metas) = (self.take_stacks(), self.has_metas());
        let work = Work { todo: std::mem::take(&mut stacks.pairs), waiting: Vec::new() };
        let mut converter = Converter {
            m: self,
            work,
            stacks,
            has_metas,
            begun: HashMap::new(),
            open: Vec::new(),
            remembers_from: self.steps() + STEPS_BEFORE_REMEMBERING,
            solvent_at,
        };
        let equal = self.deep(|| converter.all((left, right)));
        converter.work.todo.clear();
        self.return_stacks(Stacks { pairs: converter.work.todo, ..converter.stacks });
        match equal {
            true => Conversion::EqualIf(converter.work.waiting.into_iter().map(Pair::of).collect()),
            false => Conversion::Differ,
        }
    }

    /// Whether two values are the same as they stand, at a glance and with no evaluation.
    #[inline(always)]
    fn look_alike(&self, left: Value<'a>, right: Value<'a>, depth: u32) -> bool {
        let is_application =
            |value: Value<'a>| value.tag() == Tag::Thunk && matches!(value.thunk_parts().0, crate::core::Term::App(_));
        left == right || !is_application(left) && self.parts_look_alike(left, right, depth)
    }

    fn parts_look_alike(&self, left: Value<'a>, right: Value<'a>, depth: u32) -> bool {
        let (a, b) = (left.node(), right.node());
        let all = |these: &[Value<'a>], those: &[Value<'a>]| {
            depth > 0 && these.iter().zip(those).all(|(&this, &that)| self.look_alike(this, that, depth - 1))
        };
        a == b
            || (a.tag(), a.data(), a.len()) == (b.tag(), b.data(), b.len())
                && match a.tag() {
                    Tag::Thunk => {
                        let ((code, env), (other_code, other_env)) = (left.thunk_parts(), right.thunk_parts());
                        std::ptr::eq(code, other_code) && env.is_same(other_env)
                            || left.as_numeral().is_some_and(|numeral| Some(numeral) == right.as_numeral())
                    }
                    Tag::Flex => left.as_meta().zip(right.as_meta()).is_some_and(|(a, b)| a.1.is_same(b.1)),
                    Tag::Call => all(left.call_parts().1, right.call_parts().1),
                    Tag::Con | Tag::Data => all(a.tail(0), b.tail(0)),
                    Tag::Set | Tag::EmptyContext => true,
                    _ => false,
                }
    }
}

impl<'a> Converter<'_, 'a> {
    fn all(&mut self, mut next: Nodes<'a>) -> bool {
        let m = self.m;
        let mut region = m.heap.region();
        loop {
            m.tick();
            let equal = next.0 == next.1
                || match Pair::of(next) {
                    Pair::Values(left, right) => self.values(left, right),
                    Pair::Lfs(left, right) => self.lfs(left, right),
                    Pair::Types(left, right) => self.types(left, right),
                    Pair::Substs(left, right) => self.substs(left, right),
                };
            if !equal {
                return false;
            }
            if m.heap.is_full(&region) {
                // SAFETY: between two pairs, the loop holds nothing but its two lists.
                unsafe { m.heap.reclaim(&mut region, &mut self.work) };
                self.begun.clear();
                self.open.clear();
                m.check_memory(size_of_val(&self.work.todo[..]));
            }
            let Some(pair) = self.work.todo.pop() else { return true };
            while let Some((_, finished)) = self.open.pop_if(|(height, _)| self.work.todo.len() < *height) {
                self.begun.insert(finished, true);
            }
            next = pair;
        }
    }

    #[inline(always)]
    fn later<H: Handle<'a>>(&mut self, left: H, right: H) -> bool {
        self.work.todo.push((left.node(), right.node()));
        true
    }

    /// The first pair will be compared first, and the last one without growing the list.
    #[inline(always)]
    fn pairwise<H: Handle<'a>>(&mut self, these: &[H], those: &[H]) -> bool {
        for (left, right) in these.iter().zip(those).rev() {
            self.work.todo.push((left.node(), right.node()));
        }
        these.len() == those.len()
    }

    fn wait<H: Handle<'a>>(&mut self, left: H, right: H) -> bool {
        self.work.waiting.push((left.node(), right.node()));
        true
    }

    #[inline(always)]
    fn credit(&self) -> Option<u64> {
        let surplus = self.m.steps() as i64 - self.solvent_at;
        (surplus >= 0).then(|| (surplus / STEPS_PER_CREDIT + LEAST_WORTH_SPENDING) as u64)
    }

    fn spend(&mut self, steps: u64) {
        self.solvent_at += (steps as i64 + COST_OF_TRYING) * STEPS_PER_CREDIT;
    }

    /// Tries a shortcut to equality within the credit. Only a failure costs anything.
    fn speculate(&mut self, shortcut: impl FnOnce() -> Option<Vec<Pair<'a>>>) -> bool {
        let (Some(credit), before) = (self.credit(), self.m.steps()) else { return false };
        match self.m.within(credit, shortcut).flatten() {
            Some(waiting) => {
                self.work.waiting.extend(waiting.into_iter().map(Pair::nodes));
                true
            }
            None => {
                self.spend(self.m.steps() - before);
                false
            }
        }
    }

    #[inline(always)]
    fn force(&mut self, value: Value<'a>) -> Value<'a> {
        match self.m.settled(value) {
            Some(settled) => settled,
            None => self.m.run(&mut self.stacks, value, Unfold::All),
        }
    }

    #[inline(always)]
    fn values(&mut self, left: Value<'a>, right: Value<'a>) -> bool {
        if let (Some(a), Some(b)) = (left.sharing_key(), right.sharing_key())
            && (a == b || self.m.steps() > self.remembers_from && self.was_compared([a, b]))
        {
            return true;
        }
        if self.m.look_alike(left, right, GLANCE_DEPTH) {
            return true;
        }
        if (self.has_metas || self.credit().is_some())
            && let Some(answer) = self.folded(left, right)
        {
            return answer;
        }
        let (left, right) = (self.force(left), self.force(right));
        let ((head, these), (other_head, those)) = (left.spine(), right.spine());
        if head == other_head && head.is_var() {
            return self.pairwise(these, those);
        }
        self.forced(left, right)
    }

    fn was_compared(&mut self, pair: SharedPair<'a>) -> bool {
        *self.begun.entry(pair).or_insert_with(|| {
            self.open.push((self.work.todo.len(), pair));
            false
        })
    }

    /// What can be said before both sides are forced.
    #[inline(never)]
    fn folded(&mut self, left: Value<'a>, right: Value<'a>) -> Option<bool> {
        let m = self.m;
        let (left, right) = (m.fold(left), m.fold(right));
        match (left.view(), right.view()) {
            _ if left == right => return Some(true),
            (View::Flex(..), _) | (_, View::Flex(..)) => return Some(self.wait(left, right)),
            (View::Numeral(a), View::Numeral(b)) => return Some(a == b),
            (View::Call(a, these), View::Call(b, those)) if a == b && these.len() == those.len() => {
                if let Some(answer) = self.same_call(a, these, those) {
                    return Some(answer);
                }
            }
            _ => {}
        }
        // A later definition may unfold to a call of an earlier one, never the other way round.
        let age = |value: Value<'a>| match value.view() {
            View::Call(def, _) if !value.is_settled_call() => Some(def),
            View::Rigid(var, _) if var.is_let() => Some(Id(u32::MAX)),
            _ => None,
        };
        let (left_age, right_age) = (age(left), age(right));
        left_age.or(right_age).and(self.credit())?;
        self.spend(0);
        let advance = |value, is_latest: bool| if is_latest { m.unfold_once(value) } else { value };
        Some(self.later(advance(left, left_age >= right_age), advance(right, right_age >= left_age)))
    }

    fn same_call(&mut self, def: Id, these: &'a [Value<'a>], those: &'a [Value<'a>]) -> Option<bool> {
        let m = self.m;
        let injective = if m.facts.has_rewrites() { 0 } else { m.injective_arguments(def, these.len()) };
        if injective.count_ones() as usize == these.len() {
            return Some(self.pairwise(these, those));
        }
        let by_arguments = || {
            let mut all = Vec::new();
            for (position, (&left, &right)) in these.iter().zip(those).enumerate() {
                match m.convert(Pair::Values(left, right)) {
                    Conversion::EqualIf(waiting) if waiting.is_empty() || injective >> position.min(63) & 1 == 1 => {
                        all.extend(waiting);
                    }
                    _ => return None,
                }
            }
            Some(all)
        };
        self.speculate(by_arguments).then_some(true)
    }

    #[inline(never)]
    fn forced(&mut self, left: Value<'a>, right: Value<'a>) -> bool {
        let m = self.m;
        match (left.view(), right.view()) {
            _ if left == right => true,
            (View::Con(a, these), View::Con(b, those)) => a == b && self.pairwise(these, those),
            _ if left.awaits_meta() || right.awaits_meta() => {
                m.look_alike(left, right, GLANCE_DEPTH) || self.wait(left, right)
            }
            _ if left.is_function() || right.is_function() => {
                let can_apply =
                    |value: Value<'a>| value.is_function() || value.is_neutral() || value.tag() == Tag::Data;
                let bound = [m.untyped_var(None)];
                can_apply(left) && can_apply(right) && self.later(m.apply(left, &bound), m.apply(right, &bound))
            }
            (View::Call(a, these), View::Call(b, those)) | (View::Data(a, these), View::Data(b, those)) => {
                a == b && self.pairwise(these, those)
            }
            (View::Hole(a, _), View::Hole(b, _)) | (View::Set(a), View::Set(b)) => a == b,
            (View::Applied(a, these), View::Applied(b, those)) => self.pairwise(these, those) && self.later(a, b),
            (View::Pi(a), View::Pi(b)) => {
                let bound = m.var(a.binder.name, a.domain);
                self.later(m.codomain(a, bound), m.codomain(b, bound)) && self.later(a.domain, b.domain)
            }
            // e-box-2, ec-cons
            (View::BoxType(these, a), View::BoxType(those, b))
            | (View::VarType(these, a), View::VarType(those, b))
            | (View::Extend(these, _, a), View::Extend(those, _, b)) => self.later(a, b) && self.later(these, those),
            (View::SubstType(a, b), View::SubstType(c, d)) => self.pairwise(&[a, b], &[c, d]),
            (View::EmptyContext, View::EmptyContext) => true,
            (View::Schema(a), View::Schema(b)) => self.schemas(a, b),
            // e-box-1, e-box-unbox
            (View::Box(_), _) | (_, View::Box(_)) => {
                let kind = |value| if self.has_metas { m.unbox_kind(value) } else { Unboxed::Term };
                let (left, right) = (m.contents(left, kind(left)), m.contents(right, kind(right)));
                self.later(left, right)
            }
            (View::Subst(_), _) | (_, View::Subst(_)) => {
                self.later(m.unbox_subst(0, left, m.identity), m.unbox_subst(0, right, m.identity))
            }
            _ => m.has_no_components(left, 0) && m.has_no_components(right, 0),
        }
    }

    fn schemas(&mut self, left: SchemaValue<'a>, right: SchemaValue<'a>) -> bool {
        let m = self.m;
        left.alternatives.len() == right.alternatives.len()
            && left.alternatives.iter().zip(right.alternatives).zip(0..).all(|((a, b), alternative)| {
                if !a.params.iter().map(|param| param.closed).eq(b.params.iter().map(|param| param.closed)) {
                    return false;
                }
                let prefix = m.var(None, m.any_context());
                let params = m.block_params(left, alternative, prefix);
                // The parameters' types can be read back from the block, so they need no comparing.
                self.later(
                    m.add_block(left, alternative, prefix, &params),
                    m.add_block(right, alternative, prefix, &params),
                )
            })
    }

    fn lfs(&mut self, left: Lf<'a>, right: Lf<'a>) -> bool {
        let m = self.m;
        if (self.has_metas || self.credit().is_some())
            && let Some(answer) = self.folded_lfs(left, right)
        {
            return answer;
        }
        let waits = |view| matches!(view, LfView::Stuck(stuck) if stuck.head.awaits_meta());
        match (m.lf_force(left), m.lf_force(right)) {
            (LfView::Const(a, these), LfView::Const(b, those)) => a == b && self.pairwise(these, those),
            (LfView::Var(a, these), LfView::Var(b, those)) => a == b && self.pairwise(these, those),
            (LfView::Lam(_, a), LfView::Lam(_, b)) => self.later(a, b),
            (LfView::Unused, _) | (_, LfView::Unused) => true,
            (a, b) if waits(a) || waits(b) => self.wait(left, right),
            // es-eta
            (LfView::Lam(..), _) | (_, LfView::Lam(..)) => self.later(m.body(left), m.body(right)),
            (LfView::Stuck(a), LfView::Stuck(b)) => {
                a.is_like(b)
                    && self.pairwise(a.args, b.args)
                    && self.later(a.subst, b.subst)
                    && self.later(a.head, b.head)
            }
            _ => false,
        }
    }

    fn folded_lfs(&mut self, left: Lf<'a>, right: Lf<'a>) -> Option<bool> {
        let m = self.m;
        if let (Some(a), Some(b)) = (m.as_lf_numeral(left), m.as_lf_numeral(right)) {
            return Some(a == b);
        }
        let is_flex = |view| matches!(view, LfView::Stuck(stuck) if matches!(stuck.head.view(), View::Flex(..)));
        match (m.lf_fold(left), m.lf_fold(right)) {
            (LfView::Unused, _) | (_, LfView::Unused) => Some(true),
            (a, b) if is_flex(a) || is_flex(b) => Some(self.wait(left, right)),
            (LfView::Stuck(a), LfView::Stuck(b)) if a.is_like(b) => {
                let (View::Call(f, these), View::Call(g, those)) = (a.head.view(), b.head.view()) else { return None };
                let same = || {
                    let values = these.iter().zip(those).map(|(&left, &right)| Pair::Values(left, right));
                    let args = a.args.iter().zip(b.args).map(|(&left, &right)| Pair::Lfs(left, right));
                    values.chain([Pair::Substs(a.subst, b.subst)]).chain(args).all(|pair| m.equal(pair)).then(Vec::new)
                };
                (f == g && these.len() == those.len() && self.speculate(same)).then_some(true)
            }
            _ => None,
        }
    }

    /// ef-base, ef-pi, ef-ins, ek-base
    fn types(&mut self, left: LfTy<'a>, right: LfTy<'a>) -> bool {
        match (self.m.lf_type_view(left), self.m.lf_type_view(right)) {
            (LfTyView::Atom(a, these), LfTyView::Atom(b, those)) => a == b && self.pairwise(these, those),
            (
                LfTyView::Pi { closed: p, domain: a, codomain: b, .. },
                LfTyView::Pi { closed: q, domain: c, codomain: d, .. },
            ) => p == q && self.pairwise(&[a, b], &[c, d]),
            (LfTyView::Star, LfTyView::Star) => true,
            _ => false,
        }
    }

    /// `^` stands for entries that do not exist or cannot occur, so it equals anything.
    fn substs(&mut self, left: Sub<'a>, right: Sub<'a>) -> bool {
        let m = self.m;
        let waits = |view| matches!(view, SubView::Stuck { head, .. } if head.awaits_meta());
        match (m.subst_view(left), m.subst_view(right)) {
            (a, b) if waits(a) || waits(b) => self.wait(left, right),
            (SubView::Empty, _) | (_, SubView::Empty) => true,
            (SubView::Stuck { dropped, head, .. }, _) | (_, SubView::Stuck { dropped, head, .. })
                if m.has_no_components(head, dropped) =>
            {
                true
            }
            (SubView::Shift(a), SubView::Shift(b)) => a == b,
            (SubView::Cons(..), _) | (_, SubView::Cons(..)) => {
                self.later(m.lookup(left, LfIx(0)), m.lookup(right, LfIx(0)))
                    && self.later(m.drop_components(left, 1), m.drop_components(right, 1))
            }
            (SubView::Stuck { dropped: p, head: a, then: b }, SubView::Stuck { dropped: q, head: c, then: d }) => {
                p == q && self.later(b, d) && self.later(a, c)
            }
            _ => false,
        }
    }
}

impl Stuck<'_> {
    /// Being known for a variable makes no difference to equality.
    pub fn is_like(self, other: Self) -> bool {
        let component = |kind| if let Unboxed::Component(index) = kind { Some(index) } else { None };
        component(self.kind) == component(other.kind) && self.args.len() == other.args.len()
    }
}
