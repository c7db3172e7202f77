//! Conversion. It needs no types but those of stuck boxes. It solves nothing: the pairs that
//! wait for a metavariable are handed back to the caller.

use hashbrown::HashMap;

use super::facts::FactView;
use super::gaps::Gaps;
use super::heap::{Handle, LfNode, Loop, Mover, Node, PackedPair, Region, Tag};
use super::machine::Stacks;
use super::subordination::{canonical, unboxed_type};
use super::{Lf, LfTy, LfTyView, LfView, Machine, Pair, SchemaValue, Stuck, Sub, SubView, Value, View};
use crate::core::{Id, LfIx, Unboxed};

/// Steps that one conversion may spend on trying to avoid unfolding, before it has earned any.
const INITIAL_CREDIT: i64 = 20_000;
/// One step of credit is earned for this many steps of real work.
const STEPS_PER_CREDIT: i64 = 64;
const LEAST_WORTH_SPENDING: i64 = 2_000;
const COST_OF_TRYING: i64 = 16;
const STEPS_BEFORE_REMEMBERING: u64 = 64;
const GLANCE_DEPTH: u32 = 3;

pub enum Conversion<'a> {
    /// Equal if these pairs are, in each of which a side waits for a metavariable.
    EqualIf(Vec<Pair<'a>>),
    Differ,
}

type SharedPair<'a> = [(u64, Node<'a>); 2];

struct Converter<'c, 'a> {
    m: &'c Machine<'a>,
    todo: Vec<PackedPair<'a>>,
    waiting: Vec<PackedPair<'a>>,
    stacks: Stacks<'a>,
    has_metas: bool,
    /// The facts for the right side, while that is the left side of a rule.
    other_view: Option<FactView<'a>>,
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

    pub(super) fn equal_across(&self, pair: Pair<'a>, right: FactView<'a>) -> bool {
        matches!(self.convert_across(pair, Some(right)), Conversion::EqualIf(waiting) if waiting.is_empty())
    }

    pub fn convert(&self, pair: Pair<'a>) -> Conversion<'a> {
        self.convert_across(pair, None)
    }

    fn convert_across(&self, pair: Pair<'a>, other_view: Option<FactView<'a>>) -> Conversion<'a> {
        match pair {
            _ if pair.pack().is_one_node() => Conversion::EqualIf(Vec::new()),
            Pair::Values(left, right) if self.look_alike(left, right, GLANCE_DEPTH) => Conversion::EqualIf(Vec::new()),
            _ => self.run_converter(pair, other_view),
        }
    }

    #[inline(never)]
    fn run_converter(&self, pair: Pair<'a>, other_view: Option<FactView<'a>>) -> Conversion<'a> {
        let solvent_at = self.steps() as i64 - (INITIAL_CREDIT - LEAST_WORTH_SPENDING) * STEPS_PER_CREDIT;
        let (mut stacks, has_metas) = (self.take_stacks(), self.has_metas());
        let mut todo = std::mem::take(&mut stacks.pairs);
        todo.push(pair.pack());
        let mut converter = Converter {
            m: self,
            todo,
            waiting: Vec::new(),
            stacks,
            has_metas,
            other_view,
            begun: HashMap::new(),
            open: Vec::new(),
            remembers_from: self.steps() + STEPS_BEFORE_REMEMBERING,
            solvent_at,
        };
        let equal = self.deep(|| self.heap.drive(&mut converter));
        converter.stacks.pairs = converter.todo;
        self.return_stacks(converter.stacks);
        match equal {
            true => Conversion::EqualIf(converter.waiting.into_iter().map(PackedPair::unpack).collect()),
            false => Conversion::Differ,
        }
    }
}

impl<'a> Loop<'a> for Converter<'_, 'a> {
    type Output = bool;

    #[inline(always)]
    fn step(&mut self, region: Region) -> Option<bool> {
        let Some(next) = self.todo.pop() else { return Some(true) };
        while let Some((_, finished)) = self.open.pop_if(|(height, _)| self.todo.len() < *height) {
            self.begun.insert(finished, true);
        }
        self.m.tick();
        let equal = next.is_one_node()
            || match next.unpack() {
                Pair::Values(left, right) => self.values(left, right, region),
                Pair::Lfs(left, right) => self.lfs(left, right),
                Pair::Types(left, right) => self.types(left, right),
                Pair::Substs(left, right) => self.substs(left, right),
            };
        (!equal).then_some(false)
    }

    fn trace(&mut self, mover: &mut Mover) -> usize {
        let Converter {
            todo,
            waiting,
            begun,
            open,
            m: _,
            stacks: _,
            has_metas: _,
            other_view: _,
            remembers_from: _,
            solvent_at: _,
        } = self;
        todo.iter_mut().chain(waiting).for_each(|pair| pair.trace(mover));
        begun.clear();
        open.clear();
        size_of_val(&todo[..])
    }

    fn after_collection(&mut self, _: u64) {
        self.m.check_memory(size_of_val(&self.todo[..]));
    }
}

impl<'a> Converter<'_, 'a> {
    #[inline(always)]
    fn later<H: Handle<'a>>(&mut self, left: H, right: H) -> bool {
        self.todo.push(PackedPair::new(left, right));
        true
    }

    /// The first pair will be compared first, and the last one without growing the list.
    #[inline(always)]
    fn pairwise<H: Handle<'a>>(&mut self, these: &[H], those: &[H]) -> bool {
        for (&left, &right) in these.iter().zip(those).rev() {
            self.todo.push(PackedPair::new(left, right));
        }
        these.len() == those.len()
    }

    #[inline(always)]
    fn on_right<R>(m: &Machine<'a>, view: Option<FactView<'a>>, work: impl FnOnce() -> R) -> R {
        match view {
            None => work(),
            Some(view) => m.under(view, work),
        }
    }

    fn wait<H: Handle<'a>>(&mut self, left: H, right: H) -> bool {
        self.waiting.push(PackedPair::new(left, right));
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
                self.waiting.extend(waiting.into_iter().map(Pair::pack));
                true
            }
            None => {
                self.spend(self.m.steps() - before);
                false
            }
        }
    }

    #[inline(always)]
    fn values(&mut self, left: Value<'a>, right: Value<'a>, region: Region) -> bool {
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
        let left = self.m.force_on(&mut self.stacks, left);
        let right = match self.other_view {
            None => self.m.force_on(&mut self.stacks, right),
            Some(view) => self.m.under(view, || self.m.force(right)),
        };
        if self.m.has_subst_types.get() && self.are_empty_substs(left, right) {
            return true;
        }
        let ((head, these), (other_head, those)) = (left.spine(), right.spine());
        if head == other_head && head.is_var() {
            return self.arguments(head, [these, those], region);
        }
        self.forced(left, right)
    }

    /// Those of one variable. Deep in a long conversion no shortcut is worth trying, so it goes straight on into them.
    #[inline(never)]
    fn arguments(&mut self, mut head: Value<'a>, mut lists: [&'a [Value<'a>]; 2], region: Region) -> bool {
        let m = self.m;
        let is_refined = m.facts.has_rewrites() || self.other_view.is_some();
        if self.has_metas || is_refined || m.has_subst_types.get() || !self.open.is_empty() {
            return self.pairwise(lists[0], lists[1]);
        }
        loop {
            let [left, right] = match lists {
                [&[left], &[right]] => m.past_applications(head, [left, right]),
                [&[left, this], &[right, that]] if this == that || self.later(this, that) => [left, right],
                [[], []] => match self.todo.pop_if(|next| next.sides().is_some()).and_then(PackedPair::sides) {
                    Some(sides) => sides,
                    None => return true,
                },
                [&[left, ref these @ ..], &[right, ref those @ ..]] if self.pairwise(these, those) => [left, right],
                _ => return false,
            };
            let is_plain = |side: Value<'a>| side.thunk_code().is_some() || side.tag() == Tag::Neutral;
            if left == right {
                lists = [&[]; 2];
                continue;
            }
            if !is_plain(left) || !is_plain(right) || self.credit().is_some() || m.heap.is_full(region) {
                return self.later(left, right);
            }
            m.tick();
            let left = m.force_plainly(&mut self.stacks, left, region);
            let right = m.force_plainly(&mut self.stacks, right, region);
            let ((own, these), (other, those)) = (left.spine(), right.spine());
            if own != other || !own.is_var() {
                return self.forced(left, right);
            }
            (head, lists) = (own, [these, those]);
        }
    }

    #[cold]
    fn are_empty_substs(&self, left: Value<'a>, right: Value<'a>) -> bool {
        [left, right].iter().all(|&side| side.is_neutral() && !side.awaits_meta() && self.m.has_no_components(side, 0))
    }

    fn was_compared(&mut self, pair: SharedPair<'a>) -> bool {
        *self.begun.entry(pair).or_insert_with(|| {
            self.open.push((self.todo.len(), pair));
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
        let right = Self::on_right(m, self.other_view, || advance(right, right_age >= left_age));
        Some(self.later(advance(left, left_age >= right_age), right))
    }

    fn same_call(&mut self, def: Id, these: &'a [Value<'a>], those: &'a [Value<'a>]) -> Option<bool> {
        let (m, view) = (self.m, self.other_view);
        let injective = if m.facts.has_rewrites() { 0 } else { m.injective_arguments(def, these.len()) };
        if injective.count_ones() as usize == these.len() {
            return Some(self.pairwise(these, those));
        }
        let by_arguments = || {
            let mut all = Vec::new();
            for (position, (&left, &right)) in these.iter().zip(those).enumerate() {
                match m.convert_across(Pair::Values(left, right), view) {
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
            (View::Con(a, [this]), View::Con(b, [that]))
                if let (Some(m), Some(n)) = (this.as_numeral(), that.as_numeral()) =>
            {
                a == b && m == n
            }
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
            (View::Con(con, fields), _) if right.is_neutral() => self.record(con, fields, right, false),
            (_, View::Con(con, fields)) if left.is_neutral() => self.record(con, fields, left, true),
            // The record fixes its type's parameters, which η may have had to make up.
            (View::Call(a, these), View::Call(b, those))
                if a == b
                    && let Some(params) = m.projected_position(a) =>
            {
                these.get(params..).zip(those.get(params..)).is_some_and(|(these, those)| self.pairwise(these, those))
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
            (View::SubstType(a, b, x), View::SubstType(c, d, y)) => x == y && self.pairwise(&[a, b], &[c, d]),
            (View::EmptyContext, View::EmptyContext) => true,
            (View::Schema(a), View::Schema(b)) => self.schemas(a, b),
            // e-box-1, e-box-unbox
            (View::Box(_), _) | (_, View::Box(_)) => {
                let kind = |value| if self.has_metas { m.unbox_kind(value) } else { Unboxed::Term };
                let (left, right) = (m.contents(left, kind(left)), m.contents(right, kind(right)));
                self.later(left, right)
            }
            (View::Subst(_), _) | (_, View::Subst(_)) => {
                self.later(m.unbox_subst(0, left, m.identity()), m.unbox_subst(0, right, m.identity()))
            }
            _ => m.has_no_components(left, 0) && m.has_no_components(right, 0),
        }
    }

    /// η: a constructor against the projections of a neutral, if it is a record's.
    fn record(&mut self, con: Id, fields: &[Value<'a>], neutral: Value<'a>, is_left: bool) -> bool {
        let m = self.m;
        let Some((id, data)) = m.con(con).and_then(|con| Some((con.data, m.record_type(con.data)?))) else {
            return false;
        };
        let params = match m.type_of(neutral).map(|ty| m.whnf(ty)) {
            Some(View::Data(_, params)) => params.to_vec(),
            _ => (0..data.params).map(|_| m.untyped_var(None)).collect(),
        };
        let Some(projections) = m.projections(id, &params, neutral) else { return false };
        if is_left { self.pairwise(projections, fields) } else { self.pairwise(fields, projections) }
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
                self.later(
                    m.add_block(left, alternative, prefix, &params),
                    m.add_block(right, alternative, prefix, &params),
                );
                // Last to first, so that the block and each type are compared only once the earlier types are equal.
                a.params.iter().zip(b.params).enumerate().rev().all(|(earlier, (this, that))| {
                    let ty = |schema, ty| m.eval_lf_type(ty, m.block_env(schema, prefix, &params[..earlier]));
                    self.later(ty(left, &this.ty), ty(right, &that.ty))
                })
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
        match (m.lf_force(left), Self::on_right(m, self.other_view, || m.lf_force(right))) {
            (LfView::Const(a, [this]), LfView::Const(b, [that]))
                if let (LfNode::Numeral(m), LfNode::Numeral(n)) = (this.stored(), that.stored()) =>
            {
                a == b && m == n
            }
            (LfView::Const(a, these), LfView::Const(b, those)) => a == b && self.pairwise(these, those),
            (LfView::Var(a, these), LfView::Var(b, those)) => a == b && self.pairwise(these, those),
            (LfView::Lam(_, a), LfView::Lam(_, b)) => self.later(a, b),
            (LfView::Unused, LfView::Unused) => true,
            (a, b) if waits(a) || waits(b) => self.wait(left, right),
            // es-eta
            (LfView::Lam(..), _) | (_, LfView::Lam(..)) => self.later(m.body(left), m.body(right)),
            (a, b) if m.may_await_rule(a) || m.may_await_rule(b) => self.later(m.body(left), m.body(right)),
            (LfView::Stuck(a), LfView::Stuck(b)) => a.is_like(b) && self.parts(a, b) && self.later(a.head, b.head),
            _ => false,
        }
    }

    /// The substitutions and arguments of two stuck terms, as far as the type of the head lets them matter.
    fn parts(&mut self, a: Stuck<'a>, b: Stuck<'a>) -> bool {
        let m = self.m;
        if a.subst == b.subst && a.args.is_empty() {
            return true;
        }
        // What cannot matter may still be all that solves a metavariable.
        let is_open = |side: Stuck<'a>| {
            let mut parts = side.args.iter().map(|&arg| m.boxed(arg)).chain([m.boxed_subst(side.subst)]);
            self.has_metas && parts.any(|part| m.mentions_meta(part))
        };
        let is_typed = unboxed_type(m, a).is_some();
        if !is_typed && m.gaps.get() == Gaps::Overlooked || is_open(a) || is_open(b) {
            let mut args = a.args.iter().zip(b.args);
            return args.all(|(&this, &that)| m.is_gap(this) || m.is_gap(that) || self.later(this, that))
                && self.later(a.subst, b.subst);
        }
        let pairs = match is_typed {
            true => m.exact_parts(canonical(m, a), canonical(m, Stuck { head: a.head, ..b }), self.other_view),
            false => m.doubted_parts(a, b),
        };
        pairs.map(|pairs| self.todo.extend(pairs.into_iter().map(Pair::pack))).is_some()
    }

    fn folded_lfs(&mut self, left: Lf<'a>, right: Lf<'a>) -> Option<bool> {
        let (m, view) = (self.m, self.other_view);
        if let (Some(a), Some(b)) = (m.as_lf_numeral(left), m.as_lf_numeral(right)) {
            return Some(a == b);
        }
        let is_flex = |view| matches!(view, LfView::Stuck(stuck) if matches!(stuck.head.view(), View::Flex(..)));
        match (m.lf_fold(left), m.lf_fold(right)) {
            (LfView::Unused, other) | (other, LfView::Unused) if is_flex(other) => Some(true),
            (a, b) if is_flex(a) || is_flex(b) => Some(self.wait(left, right)),
            (LfView::Stuck(a), LfView::Stuck(b)) if a.is_like(b) => {
                let (View::Call(f, these), View::Call(g, those)) = (a.head.view(), b.head.view()) else { return None };
                let same = || {
                    let values = these.iter().zip(those).map(|(&left, &right)| Pair::Values(left, right));
                    let is_equal = |pair| view.map_or_else(|| m.equal(pair), |view| m.equal_across(pair, view));
                    values.chain(m.exact_parts(a, b, view)?).all(is_equal).then(Vec::new)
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

    /// A first-class substitution has `^` only for entries that do not exist. Any other gets here only with a gap
    /// that may be overlooked.
    fn substs(&mut self, left: Sub<'a>, right: Sub<'a>) -> bool {
        let m = self.m;
        let waits = |view| matches!(view, SubView::Stuck { head, .. } if head.awaits_meta());
        match (m.subst_view(left), Self::on_right(m, self.other_view, || m.subst_view(right))) {
            (a, b) if waits(a) || waits(b) => self.wait(left, right),
            (SubView::Empty, _) | (_, SubView::Empty) => true,
            (SubView::Stuck { dropped, head, .. }, _) | (_, SubView::Stuck { dropped, head, .. })
                if m.has_no_components(head, dropped) =>
            {
                true
            }
            (SubView::Shift(a), SubView::Shift(b)) => a == b,
            (SubView::Cons(..), _) | (_, SubView::Cons(..)) => {
                let [this, that] = [left, right].map(|subst| m.lookup(subst, LfIx(0)));
                (m.is_gap(this) || m.is_gap(that) || self.later(this, that))
                    && self.later(m.drop_components(left, 1), m.drop_components(right, 1))
            }
            (SubView::Stuck { dropped: p, head: a, then: b }, SubView::Stuck { dropped: q, head: c, then: d }) => {
                p == q && self.later(b, d) && self.later(a, c)
            }
            (SubView::Stuck { head, .. }, _) | (_, SubView::Stuck { head, .. }) => {
                m.type_of(head).is_none() && m.overlooks_gap()
            }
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
