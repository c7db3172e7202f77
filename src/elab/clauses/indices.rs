//! Index unification, step for step as in the kernel, whose rules `docs/calculus.md` gives. Each side of an equation
//! has its own type, and nothing is solved until the two are known to be equal.

use crate::core::{Components, LfIx, Narrowing, Pruning, Source, Unboxed};
use crate::elab::schema::{self, Misfit};
use crate::nbe::subordination::{narrow_context, restrict_type};
use crate::nbe::{
    Env, Equation, Equations, Inverse, Lf, LfTy, LfTyView, Machine, Obstacle, SubView, Typed, Value, View,
    have_one_head,
};

/// The steps that may go into normalising the arguments of one key.
const KEY_STEPS: u64 = 10_000;

/// Why a step drew no conclusion.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Failure {
    No,
    Stuck,
}

pub(super) type Step<T = ()> = Result<T, Failure>;

pub(super) fn stuck_unless(holds: bool) -> Step {
    if holds { Ok(()) } else { Err(Failure::Stuck) }
}

/// A refutation anywhere outweighs a stuck part before it.
pub(super) fn all<T: Copy>(parts: impl Iterator<Item = Step<T>>) -> Step<Vec<T>> {
    let parts: Vec<_> = parts.collect();
    parts.iter().filter_map(|part| part.err()).min().map_or_else(|| Ok(parts.into_iter().flatten().collect()), Err)
}

/// One side of an equation between LF terms.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub context: Value<'a>,
    pub term: Lf<'a>,
    pub ty: LfTy<'a>,
}

impl<'a> Side<'a> {
    pub fn of(m: &Machine<'a>, Typed { value, ty }: Typed<'a>) -> Option<Self> {
        match m.whnf(ty) {
            View::BoxType(context, ty) => Some(Side { context, term: m.contents(value, m.unbox_kind(value)), ty }),
            View::VarType(context, ty) => Some(Side { context, term: m.contents(value, Unboxed::Variable), ty }),
            _ => None,
        }
    }

    pub fn typed(self, m: &Machine<'a>) -> Typed<'a> {
        Typed { value: m.boxed(self.term), ty: m.box_type(self.context, self.ty) }
    }
}

pub(super) struct Unifier<'u, 'a> {
    pub m: &'u Machine<'a>,
    /// Grows by one variable with each pruning.
    pub env: Env<'a>,
    pub pruned: Vec<Pruning<'a>>,
    /// What the step at hand has reduced its equation to, in order.
    found: Vec<Equation<'a>>,
    /// That equation's.
    pub source: Source,
    /// Nothing else can be done, so a stuck application may be solved like a variable.
    pub is_last_resort: bool,
    has_learnt: bool,
}

impl<'u, 'a> Unifier<'u, 'a> {
    pub fn new(m: &'u Machine<'a>, env: Env<'a>) -> Self {
        let (pruned, found) = Default::default();
        Unifier { m, env, pruned, found, source: Source::Index, is_last_resort: false, has_learnt: false }
    }

    pub fn equate(&mut self, left: Typed<'a>, right: Typed<'a>) {
        self.found.push(Equation { left, right, source: self.source });
    }

    pub fn assume(&mut self, left: Typed<'a>, right: Typed<'a>) {
        self.found.push(Equation { left, right, source: Source::Form });
    }

    pub fn learn(&mut self, key: Typed<'a>, value: Value<'a>) {
        self.has_learnt = true;
        self.m.learn(key, value);
        // A term may no longer match the LF rule that it did, and it must not matter what had been evaluated.
        if self.m.has_lf_rules() {
            self.m.forget_results();
        }
    }

    /// Assumes the equations. An error with an equation means that it is stuck; without one, that they are refuted.
    pub fn solve(&mut self) -> Result<(), Option<Equation<'a>>> {
        let m = self.m;
        let (mut todo, mut stuck) = (Vec::new(), m.equations().waiting.to_vec());
        loop {
            todo.extend(self.found.drain(..).chain(stuck.drain(..)).rev());
            while let Some(equation) = todo.pop() {
                if !self.try_step(equation, false).map_err(|_| None)? {
                    stuck.push(equation);
                }
                todo.extend(self.found.drain(..).rev());
            }
            for place in 0..if self.has_learnt { 0 } else { stuck.len() } {
                if self.try_step(stuck[place], true).map_err(|_| None)? {
                    stuck.remove(place);
                    break;
                }
            }
            if !std::mem::take(&mut self.has_learnt) && self.found.is_empty() {
                break;
            }
            [false, true].into_iter().for_each(|is_thorough| self.complete(is_thorough));
        }
        if let Some(&equation) = stuck.iter().find(|equation| equation.source != Source::Form) {
            return Err(Some(equation));
        }
        if !stuck.is_empty() || !m.equations().waiting.is_empty() {
            m.set_equations(Equations { waiting: m.slice(&stuck), ..m.equations() });
        }
        Ok(())
    }

    /// Whether the equation has been dealt with.
    fn try_step(&mut self, Equation { left, right, source }: Equation<'a>, is_last_resort: bool) -> Step<bool> {
        (self.source, self.is_last_resort) = (source, is_last_resort);
        self.m.tick();
        match self.step(left, right) {
            Err(Failure::Stuck) => {
                self.found.clear();
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// A rule goes back among the equations once its left side is not stuck, or shows in its right side.
    /// The second kind go first, as they could make the others loop.
    fn complete(&mut self, is_thorough: bool) {
        let m = self.m;
        for index in (m.equations().outside..m.equations().rules.len()).rev() {
            let rule = if is_thorough { self.with_normal_key(index) } else { m.equations().rules[index] };
            let stands = m.without_rule(index, || match m.stuck_key(rule) {
                Some(key) => !is_thorough || self.stands_as_rule(key, rule),
                None if !is_thorough => !self.occurs(m.key_of(rule), rule.right.value),
                None => {
                    let key = m.force(m.key_of(rule));
                    is_unchanged(rule.left.value, key)
                        && key.is_neutral()
                        && !key.awaits_observation()
                        && !self.occurs(key, m.force(rule.right.value))
                }
            });
            if !stands {
                let rules = m.equations().rules;
                m.set_equations(Equations {
                    rules: m.slice(&[&rules[..index], &rules[index + 1..]].concat()),
                    ..m.equations()
                });
                // What it gave must not outlive it, or it would matter what had been evaluated.
                m.forget_results();
                self.found.push(Equation { left: Typed { value: m.key_of(rule), ..rule.left }, ..rule });
            }
        }
    }

    /// Rewrites inside the key of a rule by all the others, for good.
    fn with_normal_key(&self, index: usize) -> Equation<'a> {
        let (m, known) = (self.m, self.m.equations());
        let key = known.rules[index].left.value;
        let is_normal = |arg: &Value<'a>| arg.is_var() && arg.var_solution().is_none() || m.literal_in(*arg).is_some();
        let is_done = matches!(key.view(), View::Call(_, args) | View::Rigid(_, args) if args.iter().all(is_normal));
        if is_done || known.rules.len() == 1 || m.stuck_key(known.rules[index]).is_some() {
            return known.rules[index];
        }
        let mut rules = known.rules.to_vec();
        let normal = m.without_rule(index, || m.within(KEY_STEPS, || m.with_normal_parts(key)));
        rules[index].left.value = normal.unwrap_or(key);
        m.set_equations(Equations { rules: m.slice(&rules), ..known });
        rules[index]
    }

    fn typed(&self, mut ty: Value<'a>, args: &[Value<'a>]) -> Option<Vec<Typed<'a>>> {
        let m = self.m;
        let typed = |&value: &Value<'a>| {
            let View::Pi(pi) = m.whnf(ty) else { return None };
            ty = m.codomain(pi, value);
            Some(Typed { value, ty: pi.domain })
        };
        args.iter().map(typed).collect()
    }

    /// The indices of two instances of one `data` type.
    pub fn indices(&mut self, left: Value<'a>, right: Value<'a>) -> Step {
        let m = self.m;
        let [these, those] = [left, right].map(|ty| {
            let View::Data(data, args) = m.whnf(ty) else { return None };
            Some(self.typed(m.global_type(data)?, args)?.split_off(m.data(data)?.params as usize))
        });
        self.pairwise(these, those)
    }

    pub fn pairwise(&mut self, these: Option<Vec<Typed<'a>>>, those: Option<Vec<Typed<'a>>>) -> Step {
        let (these, those) = these.zip(those).filter(|(a, b)| a.len() == b.len()).ok_or(Failure::Stuck)?;
        these.into_iter().zip(those).for_each(|(left, right)| self.equate(left, right));
        Ok(())
    }

    /// Whether two types are one `data` with the same parameters, whatever their indices.
    fn is_one_type(&self, left: Value<'a>, right: Value<'a>) -> bool {
        let m = self.m;
        let (View::Data(a, these), View::Data(b, those)) = (m.whnf(left), m.whnf(right)) else { return false };
        let params = m.data(a).map_or(these.len(), |data| data.params as usize);
        a == b && these.iter().zip(those).take(params).all(|(&this, &that)| m.equal_values(this, that))
    }

    fn step(&mut self, left: Typed<'a>, right: Typed<'a>) -> Step {
        let m = self.m;
        let is_homogeneous = || m.equal_values(left.ty, right.ty);
        let folded = [left, right].map(|side| m.fold(side.value).view());
        if let [View::Numeral(a), View::Numeral(b)] = folded
            && self.is_one_type(left.ty, right.ty)
        {
            return if a == b { Ok(()) } else { Err(Failure::No) };
        }
        let are_calls = folded.iter().all(|view| matches!(view, View::Call(..) | View::Numeral(_)));
        if are_calls && is_homogeneous() && m.equal_values(left.value, right.value) {
            return Ok(());
        }
        if let Some((left, right)) = Side::of(m, left).zip(Side::of(m, right)) {
            return self.lfs(left, right);
        }
        let (a, b) = (m.force(left.value), m.force(right.value));
        let context = |value| Typed { value, ty: m.any_context() };
        match (a.view(), b.view()) {
            (View::Con(c, _), View::Con(d, _)) if c != d && self.is_one_type(left.ty, right.ty) => Err(Failure::No),
            (View::EmptyContext, View::Extend(..)) | (View::Extend(..), View::EmptyContext) => Err(Failure::No),
            (View::Con(con, these), View::Con(_, those))
                if m.con(con).is_some_and(|con| con.injective) && self.is_one_type(left.ty, right.ty) =>
            {
                let fields = |ty, fields| {
                    let View::Data(_, args) = m.whnf(ty) else { return None };
                    self.typed(m.constructor_type(con, args)?, fields)
                };
                self.pairwise(fields(left.ty, these), fields(right.ty, those))
            }
            (View::Extend(g, _, x), View::Extend(h, _, y)) => {
                self.equate(context(g), context(h));
                self.types([g, h], x, y)
            }
            _ if !is_homogeneous() => Err(Failure::Stuck),
            _ if m.equal_values(a, b) => Ok(()),
            _ => {
                // A large variable is solved by a small one, which leaves both types as they are.
                let level = |value| if let Some(View::Set(n)) = m.type_of(value).map(|ty| m.whnf(ty)) { n } else { 0 };
                let mut sides = [(self.bare(a, left.ty), b), (self.bare(b, left.ty), a)];
                sides.sort_by_key(|&(key, _)| (!key.is_var(), std::cmp::Reverse(level(key)), self.rank(key)));
                let mut outcomes = sides.into_iter().map(|(key, value)| self.assign(key, value, left.ty));
                outcomes.find(|&outcome| outcome != Err(Failure::Stuck)).unwrap_or_else(|| self.substs(left, right))
            }
        }
    }

    /// The neutral that a substitution merely spells out, if it does.
    fn bare(&self, value: Value<'a>, ty: Value<'a>) -> Value<'a> {
        let m = self.m;
        let View::Subst(subst) = value.view() else { return value };
        let is_whole =
            |head| m.type_of(head).is_some_and(|own| schema::is_subtype(m, own, ty)) && m.equal_values(head, value);
        match m.components(subst).1 {
            SubView::Stuck { head, .. } if is_whole(head) => head,
            _ => value,
        }
    }

    fn substs(&mut self, left: Typed<'a>, right: Typed<'a>) -> Step {
        let m = self.m;
        stuck_unless(self.is_last_resort)?;
        let View::SubstType(range, domain, of) = m.whnf(left.ty) else { return Err(Failure::Stuck) };
        let View::Extend(prefix, _, ty) = m.whnf(domain) else { return Err(Failure::Stuck) };
        let [these, those] = [left, right].map(|side| {
            let whole = m.unbox_subst(0, side.value, m.identity());
            let rest = m.drop_components(whole, 1);
            let last = Side { context: range, term: m.lookup(whole, LfIx(0)), ty: m.substitute_type(ty, rest) };
            Some(vec![Typed { value: m.boxed_subst(rest), ty: m.subst_type(range, prefix, of) }, last.typed(m)])
        });
        self.pairwise(these, those)
    }

    /// The lower side is solved first: a scrutinee by its form, and otherwise the later variable.
    pub fn rank(&self, key: Value<'a>) -> u32 {
        let index = key.is_var().then(|| self.m.position(self.env, key)).flatten();
        index.map_or(u32::MAX, |index| if self.source != Source::Index { 0 } else { index.0 })
    }

    /// A variable can be solved; and as a last resort, so can a stuck application that a `case` has looked at.
    pub fn is_solvable(&self, key: Value<'a>) -> bool {
        match key.view() {
            View::Rigid(_, []) => self.m.position(self.env, key).is_some(),
            View::Rigid(..) | View::Call(..)
                if self.is_last_resort && key.is_neutral() && !self.m.is_stuck_on_meta(key) =>
            {
                !key.awaits_observation() && self.is_scrutinee(key)
            }
            _ => false,
        }
    }

    pub fn is_scrutinee(&self, key: Value<'a>) -> bool {
        let m = self.m;
        let domain =
            |ty: Option<Value<'a>>| if let View::SubstType(_, domain, _) = m.whnf(ty?) { Some(domain) } else { None };
        // Conversion takes its sides to have one type, and so an empty substitution for equal to anything.
        let is_comparable = |var: Value<'a>| {
            domain(var.var_type()).is_none_or(|own| domain(m.type_of(key)).is_some_and(|it| m.equal_values(own, it)))
        };
        let is_it =
            |var: Value<'a>| var.is_let() && var.var_name().is_none() && is_comparable(var) && m.equal_values(var, key);
        self.source != Source::Index || self.env.values().any(is_it)
    }

    fn assign(&mut self, key: Value<'a>, value: Value<'a>, ty: Value<'a>) -> Step {
        stuck_unless(self.is_solvable(key))?;
        let value = self.without(key, value, false)?;
        self.require_type(value, self.m.type_of(key).ok_or(Failure::Stuck)?)?;
        self.learn(Typed { value: key, ty }, value);
        Ok(())
    }

    /// An equation may be stated at a larger universe or schema than a side's own. What was checked under that
    /// side's type must still check once the side is gone.
    fn require_type(&self, mut value: Value<'a>, mut ty: Value<'a>) -> Step {
        let m = self.m;
        let is_function = matches!(m.whnf(ty), View::Pi(_));
        while let View::Pi(pi) = m.whnf(ty) {
            m.tick();
            let argument = m.var(pi.binder.name, pi.domain);
            (value, ty) = (m.apply(value, &[argument]), m.codomain(pi, argument));
        }
        match m.whnf(ty) {
            View::Set(level) => stuck_unless(m.sort_of(value).is_some_and(|own| own <= level)),
            View::SubstType(.., Components::Variables) => {
                stuck_unless(m.is_renaming(m.unbox_subst(0, value, m.identity())))
            }
            View::Schema(wanted) => match schema::fit(m, value, wanted) {
                Err(Misfit::Base(base))
                    if !is_function && base.is_var() && schema::includes(m, m.schema_of(base), wanted) =>
                {
                    m.retype(base, wanted.value);
                    Ok(())
                }
                fit => stuck_unless(fit.is_ok()),
            },
            _ => Ok(()),
        }
    }

    /// Whether the variable or the application shows in the value as it stands.
    pub fn occurs(&self, key: Value<'a>, value: Value<'a>) -> bool {
        if key.is_var() { self.m.mentions_var(value, key) } else { self.m.contains(value, key) }
    }

    /// The value in a form in which the key does not occur. Under constructors alone, it never can be.
    fn without(&self, key: Value<'a>, value: Value<'a>, is_below: bool) -> Step<Value<'a>> {
        let m = self.m;
        m.tick();
        if matches!(m.fold(value).view(), View::Numeral(_)) || !m.has_rules() && !self.occurs(key, value) {
            return Ok(value);
        }
        let value = m.force(value);
        m.deep(|| match value.view() {
            _ if is_below && have_one_head(value, key) && m.equal_values(value, key) => Err(Failure::No),
            View::Con(con, fields) if m.con(con).is_some_and(|con| con.injective) => {
                let fields = all(fields.iter().map(|&field| self.without(key, field, true)))?;
                Ok(m.con_value(con, fields.len(), |i| fields[i]))
            }
            View::Extend(prefix, name, ty) => {
                let value = m.extend(self.without(key, prefix, true)?, name, ty);
                stuck_unless(!self.occurs(key, value)).map(|()| value)
            }
            _ => stuck_unless(!self.occurs(key, value)).map(|()| value),
        })
    }

    /// Does something that is known to be possible, and prunes whatever stands in its way.
    pub fn by_pruning<T>(&mut self, attempt: &dyn Fn() -> Result<T, Obstacle<'a>>) -> Step<T> {
        loop {
            self.m.tick();
            match attempt() {
                Ok(done) => return Ok(done),
                Err(obstacle) => self.m.deep(|| self.prune(obstacle))?,
            }
        }
    }

    /// The type of a box that is known to fit the narrowed context.
    pub fn narrowed_type(&mut self, ty: Value<'a>, narrowing: Narrowing<'a>) -> Step<(Value<'a>, Unboxed)> {
        let m = self.m;
        let (context, ty, kind) = match m.whnf(ty) {
            View::BoxType(context, ty) => (context, ty, Unboxed::Term),
            View::VarType(context, ty) if narrowing.arity == 0 => (context, ty, Unboxed::Variable),
            _ => return Err(Failure::Stuck),
        };
        let (context, ty) = m.open_type(context, ty, narrowing.arity).ok_or(Failure::Stuck)?;
        let context = narrow_context(m, context, narrowing).ok_or(Failure::Stuck)?;
        let inverse = Inverse::of_narrowing(narrowing);
        // A term determines its atomic type, but a function does not determine its domain.
        let ty = match m.lf_type_view(ty) {
            LfTyView::Atom(..) => self.by_pruning(&|| restrict_type(m, ty, &inverse))?,
            _ => restrict_type(m, ty, &inverse).map_err(|_| Failure::Stuck)?,
        };
        Ok((if kind == Unboxed::Term { m.box_type(context, ty) } else { m.variable_type(context, ty) }, kind))
    }

    /// Binds the variable again, in the context that it is known to fit.
    pub fn prune(&mut self, obstacle: Obstacle<'a>) -> Step {
        let m = self.m;
        let Obstacle::Unknown(var, narrowing) = obstacle else { return Err(Failure::No) };
        let narrowing = narrowing.filter(|narrowing| !narrowing.keeps_all()).ok_or(Failure::Stuck)?;
        let declared = var.var_type().ok_or(Failure::Stuck)?;
        let (ty, kind) = self.narrowed_type(declared, narrowing)?;
        let source = self.env.position(var).filter(|_| var.var_solution().is_none()).ok_or(Failure::Stuck)?;
        let narrowed = m.var(var.var_name(), ty);
        let widened = m.abstracted(m.unbox(kind, narrowed, m.widening(narrowing)), narrowing.arity as usize);
        self.learn(Typed { value: var, ty: declared }, m.boxed(widened));
        self.env = m.push(self.env, narrowed);
        self.pruned.push(Pruning { source, narrowing });
        Ok(())
    }
}

/// Whether forcing has left a stuck application as it was.
pub(super) fn is_unchanged<'a>(before: Value<'a>, now: Value<'a>) -> bool {
    let arguments =
        |value: Value<'a>| if let View::Call(_, args) | View::Rigid(_, args) = value.view() { args } else { &[] };
    have_one_head(before, now) && arguments(before) == arguments(now)
}
