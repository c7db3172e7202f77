//! Index unification. Every step draws a consequence that holds whenever the equations do, so "no" means that they
//! never hold, and what cannot be decided is stuck. Each side has its own type, and nothing is solved until the two
//! are known to be equal.

use super::*;

/// The steps that may go into normalising the arguments of one key.
const KEY_STEPS: u64 = 10_000;

/// Why a step drew no conclusion.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Failure {
    No,
    Stuck,
}

pub type Step<T = ()> = Result<T, Failure>;

pub fn known<T>(found: Option<T>) -> Step<T> {
    found.ok_or(Failure::Stuck)
}

pub fn stuck_unless(holds: bool) -> Step {
    known(holds.then_some(()))
}

/// A refutation anywhere outweighs a stuck part before it.
pub fn all<'a, T: Copy>(w: World<'a>, parts: impl Iterator<Item = Step<T>>) -> Step<&'a [T]> {
    let parts: Vec<_> = parts.collect();
    let failure = parts.iter().filter_map(|part| part.err()).min();
    failure.map_or_else(|| Ok(w.slice(parts.into_iter().flatten().collect::<Vec<_>>())), Err)
}

pub struct Unifier<'a> {
    pub w: World<'a>,
    scrutinees: Env<'a>,
    /// What the step at hand has reduced its equation to, in order.
    pub found: Vec<Equation<'a>>,
    /// That equation's.
    pub source: Source,
    /// Nothing else can be done, so a stuck application may be solved like a variable.
    pub is_last_resort: bool,
}

impl<'a> Unifier<'a> {
    pub fn new(w: World<'a>, scrutinees: Env<'a>) -> Self {
        Unifier { w, scrutinees, found: Vec::new(), source: Source::Index, is_last_resort: false }
    }

    pub fn pairwise<T: AsRef<[Typed<'a>]>>(&mut self, these: Option<T>, those: Option<T>) -> Step {
        let ((these, those), source) = (known(these.zip(those))?, self.source);
        let pairs = these.as_ref().iter().zip(those.as_ref());
        self.found.extend(pairs.map(|(&left, &right)| Equation { left, right, source }));
        stuck_unless(these.as_ref().len() == those.as_ref().len())
    }

    /// u-solve. The equations that have been waiting are tried again with the new ones.
    pub fn solve(&mut self) -> Step {
        let (mut todo, mut stuck) = (Vec::new(), self.w.facts.waiting.to_vec());
        loop {
            let before = self.w.facts;
            todo.extend(self.found.drain(..).chain(stuck.drain(..)).rev());
            while let Some(equation) = todo.pop() {
                stuck.extend(self.try_step(equation, false)?);
                todo.extend(self.found.drain(..).rev());
            }
            for equation in std::mem::take(&mut stuck) {
                let is_idle = ptr::eq(before, self.w.facts) && self.found.is_empty();
                stuck.extend(if is_idle { self.try_step(equation, true)? } else { Some(equation) });
            }
            if ptr::eq(before, self.w.facts) && self.found.is_empty() {
                self.w = self.w.with(|facts| facts.waiting = self.w.joined(&stuck, &[]));
                return stuck_unless(stuck.iter().all(|equation| equation.source == Source::Form));
            }
            [false, true].into_iter().for_each(|is_thorough| self.complete(is_thorough));
        }
    }

    /// Gives the equation back if it is stuck.
    fn try_step(&mut self, equation: Equation<'a>, is_last_resort: bool) -> Step<Option<Equation<'a>>> {
        (self.source, self.is_last_resort) = (equation.source, is_last_resort);
        match self.w.deep(|| self.step(equation.left, equation.right)) {
            Err(Failure::Stuck) => self.found.clear(),
            outcome => return outcome.map(|()| None),
        }
        Ok(Some(equation))
    }

    /// u-complete: each key is normalised by the other rules. A rule goes back among the equations once its key is not
    /// stuck, or shows in its right side. The second kind go first, as they could make the others loop.
    fn complete(&mut self, is_thorough: bool) {
        for (index, mut rule) in self.w.facts.rules.iter().copied().enumerate().rev() {
            let (others, rules) = (self.w.without_rule(index), self.w.facts.rules);
            let normal = || others.within(KEY_STEPS, || others.with_normal_parts(rule.left.value));
            let key = (is_thorough && rules.len() > 1).then(normal).flatten().unwrap_or(rule.left.value);
            let has_changed = !ptr::eq(rule.left.value, key);
            rule.left.value = key;
            let is_circular = |w: World<'a>| others.occurs(key, w.whnf(rule.right.value));
            let stands = || others.step(key).is_none() && others.is_stuck(key) && !is_circular(others);
            let falls =
                is_circular(others.folded()) || is_thorough && !others.stands_as_lf_rule(rule).unwrap_or_else(stands);
            if falls || has_changed {
                let kept = others.joined(&rules[..index], (!falls).then_some(rule).as_slice());
                self.w = self.w.with(|facts| facts.rules = others.joined(kept, &rules[index + 1..]));
                self.found.extend(falls.then_some(rule));
            }
        }
    }

    fn step(&mut self, left: Typed<'a>, right: Typed<'a>) -> Step {
        let w = self.w;
        let is_homogeneous = || w.equal(left.ty, right.ty, None);
        let is_trivial = || w.equal(left.value, right.value, Some(left.ty));
        let is_one_type = || w.former(left.ty).zip(w.former(right.ty)).is_some_and(|(a, b)| w.same_spine(a, b));
        let is_long = |side: Value<'a>| matches!(side, Node::Spine(Head::Def(_), ..) | Node::Numeral(_));
        // u-delete, before anything is unfolded
        if [left, right].iter().all(|side| is_long(w.folded().whnf(side.value))) && is_homogeneous() && is_trivial() {
            return Ok(());
        } else if let Some((left, right)) = w.side(left).zip(w.side(right)) {
            return self.lfs(left, right);
        }
        match w.heads(w, left.value, right.value) {
            // u-clash
            (Node::Numeral(m), Node::Numeral(n)) if m != n && is_one_type() => Err(Failure::No),
            (Node::Con(c, _), Node::Con(d, _)) if c != d && is_one_type() => Err(Failure::No),
            (Node::EmptyContext, Node::Extend(..)) | (Node::Extend(..), Node::EmptyContext) => Err(Failure::No),
            // u-injective
            (&Node::Con(con, these), &Node::Con(_, those)) if w.is_injective(con) && is_one_type() => {
                let fields = |ty, fields| Some(w.typed(w.constructor_type(con, ty)?, fields)?.0);
                self.pairwise(fields(left.ty, these), fields(right.ty, those))
            }
            (&Node::Extend(g, _, a), &Node::Extend(h, _, b)) => {
                let [these, those] = [g, h].map(|value| Some([Typed { value, ty: w.any_context() }]));
                self.pairwise(these, those).and_then(|()| self.types([g, h], a, b))
            }
            _ if !is_homogeneous() => Err(Failure::Stuck),
            _ if is_trivial() => Ok(()),
            (a, b) => {
                let mut sides = [(self.bare(a, left.ty), b), (self.bare(b, left.ty), a)];
                sides.sort_by_key(|&(key, _)| self.rank(key));
                let mut outcomes = sides.into_iter().map(|(key, value)| self.assign(key, value, left.ty));
                let decided = outcomes.find(|&outcome| outcome != Err(Failure::Stuck));
                decided.unwrap_or_else(|| self.pairwise(self.halves(left), self.halves(right)))
            }
        }
    }

    /// The neutral that a substitution merely spells out, if it does.
    fn bare(&self, value: Value<'a>, ty: Value<'a>) -> Value<'a> {
        let w = self.w;
        let Base::Unbox(0, head, _) = w.subst_whnf(w.components(value)).base else { return value };
        let is_it = w.type_of(head).is_some_and(|own| w.is_subtype(own, ty) && w.equal(head, value, Some(ty)));
        if is_it { head } else { value }
    }

    /// u-subst: a substitution without its last component, and that component.
    fn halves(&self, Typed { value, ty }: Typed<'a>) -> Option<[Typed<'a>; 2]> {
        let (w, &Node::SubstType(range, domain, of)) = (self.w, self.w.whnf(ty)) else { return None };
        let (Entry { prefix, ty, .. }, rest) = (w.entries(domain).next()?, w.dropped(w.components(value), 1));
        let last = Side { context: range, term: w.lookup(w.components(value), 0), ty: w.substitute_type(ty, rest) };
        let rest = Typed { value: w.boxed_subst(rest), ty: w.alloc(Node::SubstType(range, prefix, of)) };
        self.is_last_resort.then(|| [rest, w.boxed_side(last)])
    }

    /// The lower side is solved first: a scrutinee by its form, and otherwise the later variable.
    pub fn rank(&self, key: Value<'a>) -> u64 {
        key.as_var().map_or(u64::MAX, |var| if self.source != Source::Index { 0 } else { u64::MAX - 1 - var.serial })
    }

    /// A variable can be solved; and as a last resort, so can a stuck application that a `case` has looked at.
    pub fn is_solvable(&self, key: Value<'a>) -> bool {
        key.as_var().is_some() || self.is_last_resort && self.w.is_stuck(key) && self.is_scrutinee(key)
    }

    pub fn is_scrutinee(&self, key: Value<'a>) -> bool {
        self.source != Source::Index || self.scrutinees.iter().any(|scrutinee| self.w.same(scrutinee, key))
    }

    /// u-assign. An equation may be stated at a larger universe or schema than the key's own. What was checked under
    /// that type must still check once the key is gone.
    fn assign(&mut self, key: Value<'a>, value: Value<'a>, ty: Value<'a>) -> Step {
        stuck_unless(self.is_solvable(key))?;
        let (w, value) = (self.w, self.without(key, value, false)?);
        let (vars, own) = w.telescope(known(w.type_of(key))?);
        let result = w.apply(value, w.slice(vars.iter().map(|var| var.value)));
        match *own {
            Node::Set(level) => stuck_unless(w.sort_of(result).is_some_and(|sort| sort <= level))?,
            Node::SubstType(.., Components::Variables) => stuck_unless(w.is_renaming(w.components(result)))?,
            // u-narrow
            Node::Schema(wanted) if let Err(base) = w.fit(result, wanted) => {
                let base = known(base.filter(|it| vars.is_empty() && w.includes(w.schema_of(it), wanted, ANY_RUN)))?;
                self.w = w.learn(Typed { value: base, ty }, w.var(known(base.as_var())?.name, own));
            }
            _ => {}
        }
        self.w = self.w.learn(Typed { value: key, ty }, value);
        Ok(())
    }

    /// u-cycle: the value in a form in which the key does not occur. Under constructors alone, it never can be.
    fn without(&self, key: Value<'a>, value: Value<'a>, is_below: bool) -> Step<Value<'a>> {
        let w = self.w;
        let unless_inside = |value| stuck_unless(!w.occurs(key, value)).map(|()| value);
        w.deep(|| match (!w.facts.rules.is_empty() || w.occurs(key, value)).then(|| w.whnf(value)) {
            None => Ok(value),
            Some(value) if is_below && w.same_spine(value, key) => Err(Failure::No),
            Some(&Node::Con(con, fields)) if w.is_injective(con) => {
                Ok(w.alloc(Node::Con(con, all(w, fields.iter().map(|field| self.without(key, field, true)))?)))
            }
            Some(&Node::Extend(rest, name, ty)) => unless_inside(w.extend(self.without(key, rest, true)?, name, ty)),
            Some(value) => unless_inside(value),
        })
    }
}
