//! Higher-order pattern unification at both levels. Conversion does the comparing, and hands back the pairs
//! that have a metavariable on one side; what is not a pattern waits.

use super::fresh::Origin;
use super::mismatch::{Blame, Sides};
use super::tasks::Waiting;
use crate::core::{Binder, Ix, Lambda, MetaId, Narrowing, Term, Unboxed};
use crate::elab::state::{Elab, Res};
use crate::nbe::subordination::{canonical, narrow_context, restrict_type};
use crate::nbe::{
    Conversion, Env, Inverse, Lf, LfTy, LfView, Obstacle, Pair, Solution, Stuck, Sub, SubView, Unfolding, Value, View,
};

/// A conversion that takes longer and has no metavariables is left to the kernel, which would repeat it anyway.
const STEPS_BEFORE_DEFERRING: u64 = 50_000;
/// For the normal form of a solution whose folded form mentions too much.
const NORMALISING_STEPS: u64 = 200_000;
/// How far two types are searched for calls that face each other.
const MOST_COMPARED_PARTS: u32 = 1_000;

pub struct Clash;

/// Whether a pair was dealt with. If not, it waits.
type Progress = Result<bool, Clash>;

impl<'a> Elab<'_, 'a> {
    /// The pair has to be equal, now or once more is known.
    pub fn unify(&mut self, pair: Pair<'a>, blame: Blame<'a>) -> Res<()> {
        match self.equate(pair, blame, blame.is_rechecked()) {
            Ok(()) => self.wake(),
            Err(Clash) => Err(self.mismatch(blame)),
        }
    }

    /// As `unify`, but reports nothing and wakes no task.
    pub fn equate(&mut self, pair: Pair<'a>, blame: Blame<'a>, may_defer: bool) -> Result<(), Clash> {
        for waiting in self.simplify(pair, may_defer)? {
            self.postpone(Waiting::Equation(waiting, self.m.alloc(blame)));
        }
        Ok(())
    }

    /// Has no effect if the pair cannot be equal.
    pub fn try_unify(&mut self, pair: Pair<'a>, blame: Blame<'a>) -> bool {
        match self.m.convert(pair) {
            Conversion::Differ => false,
            Conversion::EqualIf(waiting) if waiting.is_empty() => true,
            _ => self.attempt(|elab| elab.equate(pair, blame, false).map_err(|Clash| elab.stop())).is_some(),
        }
    }

    fn convert(&mut self, pair: Pair<'a>, may_defer: bool) -> Result<Vec<Pair<'a>>, Clash> {
        let m = self.m;
        let quick = if may_defer && !m.has_rules() {
            m.within(STEPS_BEFORE_DEFERRING, || m.convert(pair))
        } else {
            Some(m.convert(pair))
        };
        let is_ground = || self.sides(pair).into_iter().all(|side| !m.mentions_meta(side));
        if quick.is_none() && self.attempts == 0 && is_ground() {
            if self.metas.optimistic {
                self.metas.left_to_kernel = true;
                return Ok(Vec::new());
            } else if let Pair::Values(left, right) = pair {
                return if m.equal_by_race(left, right) { Ok(Vec::new()) } else { Err(Clash) };
            }
        }
        match quick.unwrap_or_else(|| m.convert(pair)) {
            Conversion::EqualIf(waiting) => Ok(waiting),
            Conversion::Differ => Err(Clash),
        }
    }

    pub fn sides(&self, pair: Pair<'a>) -> [Value<'a>; 2] {
        let m = self.m;
        match pair {
            Pair::Values(left, right) => [left, right],
            Pair::Lfs(left, right) => [left, right].map(|term| m.boxed(term)),
            Pair::Types(left, right) => [left, right].map(|ty| m.box_type(m.empty_context(), ty)),
            Pair::Substs(left, right) => [left, right].map(|subst| m.boxed_subst(subst)),
        }
    }

    /// Solves what can be solved, and gives the pairs that still wait.
    fn simplify(&mut self, pair: Pair<'a>, may_defer: bool) -> Result<Vec<Pair<'a>>, Clash> {
        let mut todo = self.convert(pair, may_defer)?;
        let mut converted_at = self.metas.solved.len();
        while !todo.is_empty() {
            let (round_began, mut waiting) = (self.metas.solved.len(), Vec::new());
            for pair in todo {
                if self.solve_pair(pair)? {
                    continue;
                }
                match self.metas.solved.len() == converted_at {
                    true => waiting.push(pair),
                    false => waiting.extend(self.m.deep(|| self.simplify(pair, may_defer))?),
                }
            }
            if self.metas.solved.len() == round_began {
                return Ok(waiting);
            }
            (todo, converted_at) = (waiting, usize::MAX);
        }
        Ok(todo)
    }

    fn solve_pair(&mut self, pair: Pair<'a>) -> Progress {
        match pair {
            Pair::Values(left, right) => Ok(self.solve_values(left, right)),
            Pair::Lfs(left, right) => self.solve_lfs(left, right),
            Pair::Substs(left, right) => Ok(self.solve_subst(left, right) || self.solve_subst(right, left)),
            Pair::Types(..) => Ok(false),
        }
    }

    /// How fit a folded value is to be solved for. Inner and later metavariables are solved by outer ones.
    fn solvability(&self, value: Value<'a>) -> Option<(bool, u32, MetaId)> {
        let View::Flex(meta, env, _) = value.view() else { return None };
        let origin = self.info(meta).origin;
        (origin != Origin::Placeholder).then_some((origin != Origin::Hole, env.depth(), meta))
    }

    fn solve_values(&mut self, left: Value<'a>, right: Value<'a>) -> bool {
        let m = self.m;
        let (a, b) = (m.fold(left), m.fold(right));
        if let (View::Flex(one, here, these), View::Flex(other, there, those)) = (a.view(), b.view())
            && one == other
        {
            let same = |(&this, &that)| m.equal_values(this, that);
            return these.len() == those.len() && these.iter().zip(those).all(same) && self.intersect(one, here, there);
        }
        let sides =
            if self.solvability(a) >= self.solvability(b) { [(a, right), (b, left)] } else { [(b, left), (a, right)] };
        sides.into_iter().any(|(flex, value)| self.solve(flex, value))
    }

    fn intersect(&mut self, meta: MetaId, here: Env<'a>, there: Env<'a>) -> bool {
        let m = self.m;
        let unusable = &mut self.metas.info[meta.0 as usize].unusable;
        let differing = here.values().zip(there.values()).zip((0..).map(Ix));
        let differing: Vec<_> =
            differing.filter(|&((a, b), index)| !unusable.contains(&index) && !m.equal_values(a, b)).collect();
        let are_variables = differing.iter().all(|&((a, b), _)| m.fold(a).is_var() && m.fold(b).is_var());
        if are_variables {
            unusable.extend(differing.iter().map(|&(_, index)| index));
        }
        are_variables
    }

    /// The environment in which to read a solution back: the metavariable's own, as this occurrence fills it.
    /// A variable that fills two places is left out, so that only a solution without it is found; the flag says so.
    pub(super) fn pattern_env(&self, meta: MetaId, env: Env<'a>, args: &[Value<'a>]) -> Option<(Env<'a>, bool)> {
        let m = self.m;
        let (origin, unusable) = (m.meta_origin(meta).0, &self.info(meta).unusable);
        let as_var =
            |value: Value<'a>| Some(if value.is_var() { value } else { m.fold(value) }).filter(|value| value.is_var());
        let (mut inverse, mut is_ambiguous) = (env, false);
        if env != origin || !unusable.is_empty() {
            let mut slots = Vec::new();
            for ((value, declared), index) in env.values().zip(origin.values()).zip((0..).map(Ix)) {
                let is_derived = value != declared && declared.var_solution().is_some() && !value.is_var();
                slots.push(if unusable.contains(&index) || is_derived { m.untyped_var(None) } else { as_var(value)? });
            }
            let is_repeated = |(slot, declared): (&Value<'a>, Value<'a>)| {
                *slot != declared && slots.iter().filter(|&other| other == slot).count() > 1
            };
            let repeated: Vec<_> =
                slots.iter().zip(origin.values()).filter(|&pair| is_repeated(pair)).map(|(&slot, _)| slot).collect();
            is_ambiguous = !repeated.is_empty();
            slots.iter_mut().filter(|slot| repeated.contains(slot)).for_each(|slot| *slot = m.untyped_var(None));
            if !slots.iter().copied().eq(env.values()) {
                slots.reverse();
                inverse = m.push_all(m.empty_env(), &slots);
            }
        }
        let inverse = args.iter().try_fold(inverse, |env, &arg| {
            let var = Some(m.resolve(arg)).filter(|&var| var.is_var() && env.position(var).is_none())?;
            Some(m.push(env, var))
        })?;
        Some((inverse, is_ambiguous))
    }

    pub fn solve(&mut self, flex: Value<'a>, value: Value<'a>) -> bool {
        let m = self.m;
        let (View::Flex(meta, env, args), Some(_)) = (flex.view(), self.solvability(flex)) else { return false };
        let Some((env, is_ambiguous)) = self.pattern_env(meta, env, args) else { return false };
        for unfolding in [Unfolding::Nothing, Unfolding::Everything] {
            let mut quoter = m.quoter(unfolding);
            let body = match unfolding {
                Unfolding::Nothing => Some(quoter.value(value, env)),
                _ => m.within(NORMALISING_STEPS, || quoter.value(value, env)),
            };
            let Some(body) = body.filter(|_| !quoter.escaped && !self.leads_to(&quoter.metas, meta)) else { continue };
            if quoter.unusable.iter().any(|&(other, _)| is_ambiguous || self.info(other).origin == Origin::Placeholder)
            {
                return false;
            }
            quoter.unusable.iter().for_each(|&(other, index)| self.metas.info[other.0 as usize].unusable.push(index));
            let binder = |&arg: &Value<'a>| Binder { name: m.resolve(arg).var_name(), implicit: false };
            let binders = m.arena.alloc_slice_fill_iter(args.iter().map(binder));
            let solution = if args.is_empty() { body } else { Term::Lam(m.alloc(Lambda { binders, body })) };
            self.set_solution(meta, Solution::Term(m.alloc(solution)), &quoter.metas);
            return true;
        }
        false
    }

    /// The occurs check, through the solutions of the metavariables that a term keeps folded.
    pub(super) fn leads_to(&mut self, metas: &[MetaId], target: MetaId) -> bool {
        fn search(
            elab: &mut Elab<'_, '_>,
            meta: MetaId,
            target: MetaId,
            seen: &mut hashbrown::HashSet<MetaId>,
        ) -> bool {
            if meta == target || elab.info(meta).ground_in == elab.metas.generation || !elab.is_solved(meta) {
                return meta == target;
            }
            let mentions = elab.info(meta).mentions.clone();
            let is_new = mentions.is_empty() || seen.insert(meta);
            let found = is_new && mentions.iter().any(|&inner| crate::nbe::deep(|| search(elab, inner, target, seen)));
            if mentions.iter().all(|&inner| elab.info(inner).ground_in == elab.metas.generation) {
                elab.metas.info[meta.0 as usize].ground_in = elab.metas.generation;
            }
            found
        }
        let mut seen = hashbrown::HashSet::new();
        metas.iter().any(|&meta| search(self, meta, target, &mut seen))
    }

    fn solve_lfs(&mut self, left: Lf<'a>, right: Lf<'a>) -> Progress {
        let m = self.m;
        let flex = |term, other| match m.lf_fold(term) {
            LfView::Stuck(stuck) if !matches!(stuck.kind, Unboxed::Component(_)) => {
                self.solvability(stuck.head).map(|fitness| (stuck, other, (stuck.kind == Unboxed::Term, fitness)))
            }
            _ => None,
        };
        let mut sides: smallvec::SmallVec<[_; 2]> = flex(left, right).into_iter().chain(flex(right, left)).collect();
        sides.sort_by_key(|&(_, _, fitness)| std::cmp::Reverse(fitness));
        if let [(one, _, (_, (.., a))), (other, _, (_, (.., b)))] = sides[..]
            && a == b
        {
            let same = |(&this, &that)| m.equal(Pair::Lfs(this, that));
            let is_same = one.is_like(other)
                && m.equal(Pair::Substs(one.subst, other.subst))
                && one.args.iter().zip(other.args).all(same);
            if !is_same && let Some(narrowing) = m.agreement(one, other) {
                self.prune(Obstacle::Unknown(one.head, Some(narrowing)));
            }
            return Ok(is_same && self.solve_values(one.head, other.head));
        }
        let mut obstacles = Vec::new();
        for (stuck, other, _) in sides {
            let Some(inverse) = m.invert(stuck).or_else(|| m.invert(canonical(m, stuck))) else { continue };
            match m.restrict(other, &inverse, &|stuck| canonical(m, stuck)) {
                Ok(body) if self.solve(stuck.head, m.boxed(m.abstracted(body, stuck.args.len()))) => return Ok(true),
                Ok(_) => {}
                Err(Obstacle::Mentions) => return Err(Clash),
                Err(obstacle) => obstacles.push(obstacle),
            }
        }
        for obstacle in obstacles {
            if self.prune(obstacle) {
                break;
            }
        }
        Ok(false)
    }

    /// Restricts a type, by pruning the metavariables in it if need be.
    pub fn restrict_by_pruning(&mut self, ty: LfTy<'a>, inverse: &Inverse) -> Option<LfTy<'a>> {
        loop {
            match restrict_type(self.m, ty, inverse) {
                Ok(ty) => return Some(ty),
                Err(obstacle) if self.m.deep(|| self.prune(obstacle)) => {}
                Err(_) => return None,
            }
        }
    }

    /// Solves a box metavariable by one in a smaller context.
    fn prune(&mut self, obstacle: Obstacle<'a>) -> bool {
        let Obstacle::Unknown(head, Some(narrowing)) = obstacle else { return false };
        let (View::Flex(meta, _, []), Some(_), false) = (head.view(), self.solvability(head), narrowing.keeps_all())
        else {
            return false;
        };
        self.narrowed_meta(meta, narrowing)
            .is_some_and(|narrowed| !self.is_solved(meta) && self.solve(self.meta_value(meta), narrowed))
    }

    fn narrowed_meta(&mut self, meta: MetaId, narrowing: Narrowing<'a>) -> Option<Value<'a>> {
        let m = self.m;
        let (env, ty) = m.meta_origin(meta);
        let View::BoxType(context, ty) = m.whnf(ty) else { return None };
        let (context, ty) = m.open_type(context, ty, narrowing.arity)?;
        let narrowed = m.box_type(
            narrow_context(m, context, narrowing)?,
            self.restrict_by_pruning(ty, &Inverse::of_narrowing(narrowing))?,
        );
        let smaller = self.new_meta(env, narrowed, self.info(meta).origin, self.info(meta).span);
        let body = m.unbox(Unboxed::Term, self.meta_value(smaller), m.widening(narrowing));
        Some(m.boxed(m.abstracted(body, narrowing.arity as usize)))
    }

    fn solve_subst(&mut self, flex: Sub<'a>, other: Sub<'a>) -> bool {
        let m = self.m;
        let SubView::Stuck { dropped: 0, head, then } = m.subst_view(flex) else { return false };
        let Some(by) = m.as_shift(then).filter(|_| self.solvability(head).is_some()) else { return false };
        let Some(other) = m.restrict_subst(other, &Inverse::of_shift(by), &|stuck| canonical(m, stuck)) else {
            return false;
        };
        // A substitution that has been strengthened says nothing of the components that it has lost.
        let (components, end) = m.components(other);
        let domain = m
            .type_of(head)
            .and_then(|ty| if let View::SubstType(_, domain, _) = m.whnf(ty) { Some(domain) } else { None });
        let rest = domain.and_then(|domain| m.without_entries(domain, components.len() as u32));
        let lost_rest = matches!(end, SubView::Empty)
            && rest.is_some_and(|rest| !matches!(m.whnf(rest), View::EmptyContext) && !m.force(rest).awaits_meta());
        let is_whole = rest.is_some_and(|rest| matches!(m.whnf(rest), View::EmptyContext));
        let other =
            if is_whole { components.iter().rfold(m.empty_subst(), |rest, &last| m.cons(rest, last)) } else { other };
        lost_rest
            || components.iter().any(|&part| matches!(m.lf_fold(part), LfView::Unused))
            || self.solve(head, m.boxed_subst(other))
    }

    /// Two stuck calls of one definition, of which one waits for nothing, are compared argument by argument.
    pub(super) fn compare_stuck_calls(&mut self, pair: Pair<'a>, blame: Blame<'a>) -> bool {
        let m = self.m;
        let head = |side: Value<'a>| match m.whnf(side) {
            View::Box(term) => {
                if let LfView::Stuck(Stuck { head, .. }) = m.lf_force(term) {
                    head
                } else {
                    side
                }
            }
            _ => m.force(side),
        };
        let [left, right] = self.sides(pair).map(head);
        let are_stuck = left.is_neutral() && right.is_neutral() && left.awaits_meta() != right.awaits_meta();
        are_stuck && self.compare_arguments(left, right, blame)
            || matches!(blame.sides, Sides::Types { found, expected } if self.compare_written_calls(found, expected, blame, &mut 0))
    }

    /// The same for two calls that face each other as they were written, even if one of them can be unfolded.
    fn compare_written_calls(&mut self, left: Value<'a>, right: Value<'a>, blame: Blame<'a>, seen: &mut u32) -> bool {
        let m = self.m;
        let (left, right) = (m.fold(left), m.fold(right));
        *seen += 1;
        let (these, those) = match (left.view(), right.view()) {
            _ if *seen > MOST_COMPARED_PARTS => return false,
            (View::Call(f, these), View::Call(g, those)) if f == g => {
                if m.force(left).awaits_meta() != m.force(right).awaits_meta()
                    || m.mentions_meta(left) != m.mentions_meta(right) && m.force(left).awaits_meta()
                {
                    return self.compare_arguments(left, right, blame);
                }
                // A type that unfolds may leave its arguments only where they are no patterns.
                let is_type = matches!(m.whnf(left), View::Pi(_) | View::Data(..) | View::BoxType(..));
                if is_type
                    && m.mentions_meta(left) != m.mentions_meta(right)
                    && self.compare_arguments(left, right, blame)
                {
                    return true;
                }
                (these.to_vec(), those.to_vec())
            }
            (View::Data(c, these), View::Data(d, those)) | (View::Con(c, these), View::Con(d, those)) if c == d => {
                (these.to_vec(), those.to_vec())
            }
            (View::Pi(a), View::Pi(b)) => {
                let bound = m.var(a.binder.name, a.domain);
                (vec![a.domain, m.codomain(a, bound)], vec![b.domain, m.codomain(b, bound)])
            }
            _ => return false,
        };
        m.deep(|| these.into_iter().zip(those).any(|(this, that)| self.compare_written_calls(this, that, blame, seen)))
    }

    fn compare_arguments(&mut self, left: Value<'a>, right: Value<'a>, blame: Blame<'a>) -> bool {
        let (View::Call(f, these), View::Call(g, those)) = (left.view(), right.view()) else { return false };
        let solved = self.metas.solved.len();
        let by_arguments = |elab: &mut Self| {
            let equated =
                these.iter().zip(those).try_for_each(|(&a, &b)| elab.equate(Pair::Values(a, b), blame, false));
            equated.ok().filter(|()| elab.metas.solved.len() > solved).ok_or_else(|| elab.stop())
        };
        f == g && these.len() == those.len() && self.attempt(by_arguments).is_some()
    }
}
