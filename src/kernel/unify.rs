//! Index unification. Every step draws a consequence that holds whenever the equations do, so "no" means that
//! they never hold, and what cannot be decided is stuck.

use super::schema::{self, Misfit};
use super::subordination::{canonical, narrow_context, restrict_type};
use crate::core::{LfIx, Narrowing, Pruning, Unboxed};
use crate::nbe::{Env, Inverse, Lf, LfTy, LfTyView, LfView, Machine, Obstacle, Pair, Stuck, Sub, SubView, Value, View};

/// Why a step drew no conclusion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    No,
    Stuck,
}

type Step<T = ()> = Result<T, Failure>;

fn no_unless(holds: bool) -> Step {
    if holds { Ok(()) } else { Err(Failure::No) }
}

/// How a variable occurs in what it is said to equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Occurrence {
    None,
    Flexible,
    /// Under constructors alone, so the other side is strictly larger.
    Rigid,
}

pub(super) struct Unifier<'u, 'a> {
    m: &'u Machine<'a>,
    /// Grows by one variable with each pruning.
    pub env: Env<'a>,
    pub pruned: Vec<Pruning<'a>>,
    /// The last one is tried first.
    todo: Vec<Pair<'a>>,
}

impl<'u, 'a> Unifier<'u, 'a> {
    pub fn new(m: &'u Machine<'a>, env: Env<'a>) -> Self {
        Unifier { m, env, pruned: Vec::new(), todo: Vec::new() }
    }

    /// Assumes the equations. An error with an equation means that it is stuck; without one, that they are refuted.
    pub fn solve(&mut self, equations: &[Pair<'a>]) -> Result<(), Option<Pair<'a>>> {
        self.todo.extend(equations.iter().rev());
        loop {
            let (mut stuck, mut progress) = (Vec::new(), false);
            while let Some(pair) = self.todo.pop() {
                self.m.tick();
                match self.step(pair) {
                    Ok(()) => progress = true,
                    Err(Failure::No) => return Err(None),
                    Err(Failure::Stuck) => stuck.push(pair),
                }
            }
            if !progress && let Some(solved) = stuck.iter().position(|&pair| self.assign_scrutinee(pair)) {
                stuck.remove(solved);
                progress = true;
            }
            match stuck.first() {
                None => return Ok(()),
                Some(&pair) if !progress => return Err(Some(pair)),
                Some(_) => self.todo.extend(stuck.iter().rev()),
            }
        }
    }

    fn step(&mut self, pair: Pair<'a>) -> Step {
        match pair {
            Pair::Values(left, right) => self.values(left, right),
            Pair::Lfs(left, right) => self.lfs(left, right),
            Pair::Types(left, right) => self.types(left, right),
            Pair::Substs(left, right) => self.substs(left, right),
        }
    }

    fn all<T: Copy>(&mut self, these: &[T], those: &[T], pair: fn(T, T) -> Pair<'a>) -> Step {
        if these.len() != those.len() {
            return Err(Failure::Stuck);
        }
        self.todo.extend(these.iter().zip(those).rev().map(|(&left, &right)| pair(left, right)));
        Ok(())
    }

    /// How late an unsolved variable was bound. Later ones are solved first.
    fn lateness(&self, var: Value<'a>) -> Option<u32> {
        var.is_var().then(|| self.env.position(var)).flatten().map(|index| self.env.depth() - index.0)
    }

    fn values(&mut self, left: Value<'a>, right: Value<'a>) -> Step {
        let m = self.m;
        if let (View::Numeral(a), View::Numeral(b)) = (m.fold(left).view(), m.fold(right).view()) {
            return no_unless(a.value == b.value);
        }
        let is_folded_call = |value| matches!(m.fold(value).view(), View::Call(..) | View::Numeral(_));
        if is_folded_call(left) && is_folded_call(right) && m.equal_values(left, right) {
            return Ok(());
        }
        let (left, right) = (m.force(left), m.force(right));
        let is_box = |value: Value<'a>| {
            matches!(value.view(), View::Box(_))
                || matches!(value.var_type().map(|ty| m.whnf(ty)), Some(View::BoxType(..) | View::VarType(..)))
        };
        match (left.view(), right.view()) {
            (View::Con(a, _), View::Con(b, _)) if a != b => Err(Failure::No),
            (View::Con(con, these), View::Con(_, those)) if m.con(con).is_some_and(|con| con.injective) => {
                self.all(these, those, Pair::Values)
            }
            (View::EmptyContext, View::Extend(..)) | (View::Extend(..), View::EmptyContext) => Err(Failure::No),
            (View::Extend(these, _, a), View::Extend(those, _, b)) => {
                self.todo.extend([Pair::Types(a, b), Pair::Values(these, those)]);
                Ok(())
            }
            _ if is_box(left) || is_box(right) => {
                self.lfs(m.contents(left, m.unbox_kind(left)), m.contents(right, m.unbox_kind(right)))
            }
            _ if m.equal_values(left, right) => Ok(()),
            (View::Subst(a), View::Subst(b)) => self.substs(a, b),
            _ => {
                let level = |value| if let Some(View::Set(n)) = m.type_of(value).map(|ty| m.whnf(ty)) { n } else { 0 };
                let key = |value| self.lateness(value).map(|lateness| (level(value), lateness));
                let (first, second) = if key(left) >= key(right) { (left, right) } else { (right, left) };
                match self.assign(first, second) {
                    Err(Failure::Stuck) => self.assign(second, first),
                    decided => decided,
                }
            }
        }
    }

    fn assign(&mut self, var: Value<'a>, value: Value<'a>) -> Step {
        let m = self.m;
        self.lateness(var).ok_or(Failure::Stuck)?;
        self.check_occurrence(var, value, || self.occurrence(var, value))?;
        self.require_type(value, var.var_type().ok_or(Failure::Stuck)?)?;
        m.assume(var, value);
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
            View::Set(level) if m.sort_of(value).is_none_or(|own| own > level) => Err(Failure::Stuck),
            View::Schema(wanted) => match schema::fit(m, value, wanted) {
                Ok(()) => Ok(()),
                Err(Misfit::Base(base))
                    if !is_function && base.is_var() && schema::includes(m, m.schema_of(base), wanted) =>
                {
                    m.retype(base, wanted.value);
                    Ok(())
                }
                Err(_) => Err(Failure::Stuck),
            },
            _ => Ok(()),
        }
    }

    /// A stuck application that a `case` has as a scrutinee stands for a variable, and can be solved like one.
    fn assign_scrutinee(&self, pair: Pair<'a>) -> bool {
        let m = self.m;
        let (left, right) = match pair {
            Pair::Values(left, right) => (left, right),
            Pair::Lfs(left, right) => (m.boxed(left), m.boxed(right)),
            _ => return false,
        };
        let assign = |side: Value<'a>, other: Value<'a>| {
            let call = match m.whnf(side) {
                // Under any other substitution, `other` may not fit the box's own context.
                View::Box(term) => match m.lf_force(term) {
                    LfView::Stuck(Stuck { kind: Unboxed::Term, head, subst, args: [] })
                        if m.as_shift(subst) == Some(0) =>
                    {
                        head
                    }
                    _ => return false,
                },
                _ => m.force(side),
            };
            let is_scrutinee = |var: Value<'a>| var.is_let() && var.var_name().is_none() && m.equal_values(var, call);
            let holds = call.is_neutral()
                && !call.is_var()
                && !call.awaits_meta()
                && self.env.values().any(is_scrutinee)
                && !m.contains(other, call)
                && m.type_of(call).is_some_and(|ty| self.require_type(other, ty).is_ok());
            holds.then(|| m.assume(call, other)).is_some()
        };
        assign(left, right) || assign(right, left)
    }

    fn check_occurrence(&self, var: Value<'a>, value: Value<'a>, occurrence: impl FnOnce() -> Occurrence) -> Step {
        let is_suspect = self.m.mentions_var(value, var) || !self.m.rewrites().is_empty();
        match if is_suspect { occurrence() } else { Occurrence::None } {
            Occurrence::None if !self.m.mentions_var(value, var) => Ok(()),
            Occurrence::Rigid => Err(Failure::No),
            _ => Err(Failure::Stuck),
        }
    }

    fn flexible_occurrence(&self, var: Value<'a>, value: Value<'a>) -> Occurrence {
        if self.m.mentions_var(value, var) { Occurrence::Flexible } else { Occurrence::None }
    }

    fn occurrence(&self, var: Value<'a>, value: Value<'a>) -> Occurrence {
        let m = self.m;
        m.tick();
        if matches!(m.fold(value).view(), View::Numeral(_)) {
            return Occurrence::None;
        }
        let value = m.force(value);
        m.deep(|| match value.view() {
            _ if value == var => Occurrence::Rigid,
            View::Con(con, fields) if m.con(con).is_some_and(|con| con.injective) => {
                fields.iter().map(|&field| self.occurrence(var, field)).max().unwrap_or(Occurrence::None)
            }
            View::Extend(prefix, ..) => self.occurrence(var, prefix).max(self.flexible_occurrence(var, value)),
            _ => self.flexible_occurrence(var, value),
        })
    }

    fn types(&mut self, left: LfTy<'a>, right: LfTy<'a>) -> Step {
        match (self.m.lf_type_view(left), self.m.lf_type_view(right)) {
            (LfTyView::Atom(a, these), LfTyView::Atom(b, those)) if a == b => self.all(these, those, Pair::Lfs),
            (LfTyView::Pi { domain: a, codomain: b, .. }, LfTyView::Pi { domain: c, codomain: d, .. }) => {
                self.all(&[a, b], &[c, d], Pair::Types)
            }
            _ => Err(Failure::No),
        }
    }

    fn substs(&mut self, left: Sub<'a>, right: Sub<'a>) -> Step {
        let m = self.m;
        let whole = |view| match view {
            SubView::Stuck { dropped: 0, head, then } if m.as_shift(then) == Some(0) => Some(head),
            _ => None,
        };
        match (m.subst_view(left), m.subst_view(right)) {
            _ if m.equal(Pair::Substs(left, right)) => Ok(()),
            (a, _) if whole(a).is_some_and(|var| self.assign(var, m.boxed_subst(right)).is_ok()) => Ok(()),
            (_, b) if whole(b).is_some_and(|var| self.assign(var, m.boxed_subst(left)).is_ok()) => Ok(()),
            (SubView::Cons(..), _) | (_, SubView::Cons(..)) => {
                self.todo.push(Pair::Lfs(m.lookup(left, LfIx(0)), m.lookup(right, LfIx(0))));
                self.todo.push(Pair::Substs(m.drop_components(left, 1), m.drop_components(right, 1)));
                Ok(())
            }
            _ => Err(Failure::Stuck),
        }
    }

    /// A term headed by a variable, known or not, as that variable and its arguments.
    fn variable_spine(&self, view: LfView<'a>) -> Option<(Lf<'a>, &'a [Lf<'a>])> {
        match view {
            LfView::Var(index, args) => Some((self.m.lf_var(index, &[]), args)),
            LfView::Stuck(stuck) if self.m.has_variable_head(stuck) => {
                Some((self.m.unbox(stuck.kind, stuck.head, stuck.subst), stuck.args))
            }
            _ => None,
        }
    }

    fn lfs(&mut self, left: Lf<'a>, right: Lf<'a>) -> Step {
        let m = self.m;
        if let (Some(a), Some(b)) = (m.as_lf_numeral(left), m.as_lf_numeral(right)) {
            return no_unless(a.value == b.value);
        }
        let (a, b) = (m.lf_force(left), m.lf_force(right));
        match (a, b) {
            (LfView::Unused, _) | (_, LfView::Unused) => return Ok(()),
            (LfView::Lam(..), _) | (_, LfView::Lam(..)) => {
                return self.all(&[m.body(left)], &[m.body(right)], Pair::Lfs);
            }
            (LfView::Const(c, these), LfView::Const(d, those)) => {
                return no_unless(c == d).and_then(|()| self.all(these, those, Pair::Lfs));
            }
            (LfView::Var(x, these), LfView::Var(y, those)) => {
                return no_unless(x == y).and_then(|()| self.all(these, those, Pair::Lfs));
            }
            _ => no_unless(!m.apart(left, right))?,
        }
        if let (Some((x, these @ [_, ..])), Some((y, those))) = (self.variable_spine(a), self.variable_spine(b)) {
            self.all(these, those, Pair::Lfs)?;
            return self.all(&[x], &[y], Pair::Lfs);
        }
        if m.equal(Pair::Lfs(left, right)) {
            return Ok(());
        }
        let solvable = |view, other| match view {
            LfView::Stuck(stuck) => self.lateness(stuck.head).map(|lateness| (stuck, other, lateness)),
            _ => None,
        };
        let mut sides: Vec<_> = solvable(a, right).into_iter().chain(solvable(b, left)).collect();
        if let [(one, ..), (other, ..)] = sides[..]
            && one.head == other.head
        {
            self.intersect(one, other)?;
            return self.all(&[left], &[right], Pair::Lfs);
        }
        // What is known of a variable, that it is one and which block it is in, must not be solved away.
        sides.sort_by_key(|(stuck, _, lateness)| {
            (stuck.kind != Unboxed::Term, m.block_of(stuck.head).is_some(), !lateness)
        });
        let mut to_prune = Vec::new();
        for (stuck, other, _) in sides {
            match self.assign_lf(stuck, other) {
                Ok(None) => return Ok(()),
                Ok(Some(obstacle)) => to_prune.push(obstacle),
                Err(Failure::No) => return Err(Failure::No),
                Err(Failure::Stuck) => {}
            }
        }
        self.remove(*to_prune.first().ok_or(Failure::Stuck)?)?;
        self.all(&[left], &[right], Pair::Lfs)
    }

    /// Solves a higher-order pattern, or says what has to be pruned first.
    fn assign_lf(&mut self, stuck: Stuck<'a>, other: Lf<'a>) -> Step<Option<Obstacle<'a>>> {
        let m = self.m;
        match stuck.kind {
            Unboxed::Term => {}
            Unboxed::Variable if stuck.args.is_empty() && m.is_variable(other) => {}
            _ => return Err(Failure::Stuck),
        }
        let inverse = m.invert(stuck).or_else(|| m.invert(canonical(m, stuck))).ok_or(Failure::Stuck)?;
        self.check_occurrence(stuck.head, m.boxed(other), || self.lf_occurrence(stuck.head, other))?;
        let solution = match m.restrict(other, &inverse, &|stuck| canonical(m, stuck)) {
            Ok(body) => m.abstracted(body, stuck.args.len()),
            Err(Obstacle::Mentions) => return Err(Failure::No),
            Err(obstacle) => return Ok(Some(obstacle)),
        };
        self.share_block(stuck.head, solution)?;
        let value = match m.lf_fold(solution) {
            LfView::Stuck(Stuck { kind, head, subst, args: [] })
                if kind == stuck.kind && m.as_shift(subst) == Some(0) =>
            {
                head
            }
            _ => m.boxed(solution),
        };
        m.assume(stuck.head, value);
        Ok(None)
    }

    /// Two variables that are equal have the same block.
    fn share_block(&mut self, var: Value<'a>, solution: Lf<'a>) -> Step {
        let m = self.m;
        let Some(known) = m.block_of(var) else { return Ok(()) };
        match m.lf_force(solution) {
            LfView::Stuck(stuck) => {
                let (Some(other), Some(by)) = (m.block_of(stuck.head), m.as_shift(stuck.subst)) else { return Ok(()) };
                let keeps_blocks = match (var.var_type().map(|ty| m.whnf(ty)), m.whnf(known.schema)) {
                    (Some(View::VarType(context, _)), View::Schema(schema)) => {
                        m.without_blocks(schema, context, by).is_some_and(|own| m.is_declared_in(stuck.head, own))
                    }
                    _ => false,
                };
                if !keeps_blocks || !m.equal_values(known.schema, other.schema) {
                    return Ok(());
                }
                no_unless((known.alternative, known.entry) == (other.alternative, other.entry))?;
                let members: Vec<_> = other.members.iter().map(|&member| m.weaken(member, by)).collect();
                self.all(known.members, &members, Pair::Lfs)
            }
            LfView::Var(LfIx(index), []) => {
                let View::Schema(schema) = m.whnf(known.schema) else { return Ok(()) };
                let entries = &known.members[schema.alternatives[known.alternative as usize].params.len()..];
                for (&entry, position) in entries.iter().zip(0..) {
                    let sibling = (index + known.entry).checked_sub(position).ok_or(Failure::No)?;
                    self.todo.push(Pair::Lfs(entry, m.lf_var(LfIx(sibling), &[])));
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A renaming keeps a term's size, so a term cannot contain a renaming of itself.
    fn lf_occurrence(&self, var: Value<'a>, term: Lf<'a>) -> Occurrence {
        let m = self.m;
        m.tick();
        if m.as_lf_numeral(term).is_some() {
            return Occurrence::None;
        }
        let inside = |args: &[Lf<'a>]| {
            let each = |&arg: &Lf<'a>| match m.lf_force(self.under_binders(arg)) {
                LfView::Stuck(stuck) if stuck.head == var && m.invert(stuck).is_some() => Occurrence::Rigid,
                _ => self.lf_occurrence(var, arg),
            };
            args.iter().map(each).max().unwrap_or(Occurrence::None)
        };
        m.deep(|| match m.lf_force(self.under_binders(term)) {
            LfView::Const(_, args) | LfView::Var(_, args) => inside(args),
            _ => self.flexible_occurrence(var, m.boxed(term)),
        })
    }

    fn under_binders(&self, mut term: Lf<'a>) -> Lf<'a> {
        while let LfView::Lam(_, body) = self.m.lf_force(term) {
            term = body;
        }
        term
    }

    /// One variable under two renamings can only use the entries on which they agree.
    fn intersect(&mut self, one: Stuck<'a>, other: Stuck<'a>) -> Step {
        let m = self.m;
        let narrowing = m.agreement(one, other).ok_or(Failure::Stuck)?;
        self.remove(Obstacle::Unknown(one.head, Some(narrowing)))
    }

    /// Restricts a type that is known not to mention the dropped entries.
    pub fn force_restriction(&mut self, ty: LfTy<'a>, inverse: &Inverse) -> Step<LfTy<'a>> {
        loop {
            self.m.tick();
            match restrict_type(self.m, ty, inverse) {
                Ok(ty) => return Ok(ty),
                Err(obstacle) => self.remove(obstacle)?,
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
            LfTyView::Atom(..) => m.deep(|| self.force_restriction(ty, &inverse))?,
            _ => restrict_type(m, ty, &inverse).map_err(|_| Failure::Stuck)?,
        };
        Ok((if kind == Unboxed::Term { m.box_type(context, ty) } else { m.variable_type(context, ty) }, kind))
    }

    /// Pruning: binds the variable again, in the context that it is known to fit.
    fn remove(&mut self, obstacle: Obstacle<'a>) -> Step {
        let m = self.m;
        let Obstacle::Unknown(var, narrowing) = obstacle else { return Err(Failure::No) };
        let narrowing = narrowing.filter(|narrowing| !narrowing.keeps_all()).ok_or(Failure::Stuck)?;
        let (ty, kind) = self.narrowed_type(var.var_type().ok_or(Failure::Stuck)?, narrowing)?;
        let source = self.env.position(var).filter(|_| var.var_solution().is_none()).ok_or(Failure::Stuck)?;
        let narrowed = m.var(var.var_name(), ty);
        m.assume(var, m.boxed(m.abstracted(m.unbox(kind, narrowed, m.widening(narrowing)), narrowing.arity as usize)));
        self.env = m.push(self.env, narrowed);
        self.pruned.push(Pruning { source, narrowing });
        Ok(())
    }
}
