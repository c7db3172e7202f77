//! Moving an LF term into a smaller context. The occurrence test of `x[^n]`, index unification, the solving of
//! metavariables and the reading of a block's parameters all come down to this.

use crate::core::{LfIx, Narrowing, Unboxed};
use crate::nbe::{Lf, LfTy, LfTyView, LfView, Machine, Pair, Stuck, Sub, SubView, Value};

/// Spelling out a shift under more binders than this would make a deep term take quadratic time.
const MOST_SPELLED_BINDERS: u32 = 32;

/// A partial renaming from a larger context to a smaller one.
#[derive(Clone)]
pub struct Inverse {
    /// Where each of the innermost variables goes.
    map: Vec<Option<u32>>,
    /// Where the first of the remaining variables goes, the others following in order.
    rest: Option<u32>,
}

/// Why a term does not fit the smaller context.
#[derive(Clone, Copy)]
pub enum Obstacle<'a> {
    /// It mentions a dropped variable, whatever its stuck parts turn out to be.
    Mentions,
    /// This stuck computation may mention one. If there is a narrowing, the term fits only if the computation's
    /// result fits that.
    Unknown(Value<'a>, Option<Narrowing<'a>>),
}

/// Writes `Unused` wherever a stuck term's type shows that it can. Evaluation has no types, and changes nothing.
pub type Excuse<'e, 'a> = &'e dyn Fn(Stuck<'a>) -> Stuck<'a>;

impl Inverse {
    pub fn of_narrowing(narrowing: Narrowing<'_>) -> Inverse {
        let mut kept = 0..;
        let map = narrowing.keep.iter().map(|&keep| if keep { kept.next() } else { None }).collect();
        Inverse { map, rest: narrowing.keep_rest.then_some(kept.start) }
    }

    /// Drops the last `count` entries.
    pub fn of_shift(count: u32) -> Inverse {
        Inverse { map: vec![None; count as usize], rest: Some(0) }
    }

    fn rename(&self, index: u32, depth: u32) -> Option<u32> {
        let Some(free) = index.checked_sub(depth) else { return Some(index) };
        let renamed = match self.map.get(free as usize) {
            Some(&known) => known?,
            None => self.rest? + (free - self.map.len() as u32),
        };
        Some(renamed + depth)
    }

    pub fn drops(&self, index: u32) -> bool {
        self.rename(index, 0).is_none()
    }

    fn is_identity(&self) -> bool {
        self.rest == Some(self.map.len() as u32) && self.map.iter().zip(0..).all(|(&to, from)| to == Some(from))
    }
}

impl<'a> Machine<'a> {
    /// The inverse of a stuck term's substitution and arguments, if they are distinct variables. A term that it
    /// restricts is the body of the head's value, under one binder for each argument.
    pub fn invert(&self, stuck: Stuck<'a>) -> Option<Inverse> {
        let (components, end) = self.components(stuck.subst);
        let count = (stuck.args.len() + components.len()) as u32;
        let mut inverse = match end {
            SubView::Shift(by) => Inverse { map: vec![None; by as usize], rest: Some(count) },
            SubView::Empty => Inverse { map: Vec::new(), rest: None },
            _ => return None,
        };
        for (&component, place) in stuck.args.iter().rev().chain(&components).zip(0..) {
            if matches!(self.lf_force(component), LfView::Unused) {
                continue;
            }
            let index = self.as_index(component)?.0 as usize;
            if inverse.rest.is_none() && inverse.map.len() <= index {
                inverse.map.resize(index + 1, None);
            }
            if inverse.map.get_mut(index)?.replace(place).is_some() {
                return None;
            }
        }
        Some(inverse)
    }

    /// The entries on which two renamings of one stuck term agree, if there are others.
    pub fn agreement(&self, one: Stuck<'a>, other: Stuck<'a>) -> Option<Narrowing<'a>> {
        self.invert(one).and(self.invert(other)).filter(|_| one.is_like(other))?;
        let ((these, this_end), (those, that_end)) = (self.components(one.subst), self.components(other.subst));
        let count = these.len().max(those.len()) as u32;
        let keep_rest = match (this_end, that_end) {
            (SubView::Shift(a), SubView::Shift(b)) if a as usize + those.len() != b as usize + these.len() => {
                return None;
            }
            (SubView::Shift(_), SubView::Shift(_)) => true,
            _ => false,
        };
        let is_unused = |part| matches!(self.lf_fold(part), LfView::Unused);
        let agree = |(left, right)| is_unused(left) || is_unused(right) || self.equal(Pair::Lfs(left, right));
        let components =
            (0..count).map(|index| (self.lookup(one.subst, LfIx(index)), self.lookup(other.subst, LfIx(index))));
        let args = one.args.iter().copied().zip(other.args.iter().copied()).rev();
        let keep: Vec<bool> = args.chain(components).map(agree).collect();
        keep.contains(&false).then(|| Narrowing { arity: one.args.len() as u32, keep: self.slice(&keep), keep_rest })
    }

    /// The inverse as a substitution, for terms that are known to fit.
    pub fn strengthening(&self, inverse: &Inverse) -> Sub<'a> {
        let end = inverse.rest.map_or(self.empty_subst(), |first| self.shift(first));
        inverse
            .map
            .iter()
            .rev()
            .fold(end, |rest, to| self.cons(rest, to.map_or_else(|| self.unused(), |to| self.index(to))))
    }

    /// From the narrowed context back into the whole one.
    pub fn widening(&self, narrowing: Narrowing<'_>) -> Sub<'a> {
        let end = if narrowing.keep_rest { self.shift(narrowing.keep.len() as u32) } else { self.empty_subst() };
        let kept = narrowing.keep.iter().enumerate().rev().filter(|(_, keep)| **keep);
        kept.fold(end, |rest, (index, _)| self.cons(rest, self.index(index as u32)))
    }

    pub fn abstracted(&self, body: Lf<'a>, binders: usize) -> Lf<'a> {
        (0..binders).fold(body, |body, _| self.lf_lam(None, body))
    }

    pub fn opened(&self, function: Lf<'a>, binders: u32) -> Lf<'a> {
        (0..binders).fold(function, |function, _| self.body(function))
    }

    pub fn restrict(&self, term: Lf<'a>, inverse: &Inverse, excuse: Excuse<'_, 'a>) -> Result<Lf<'a>, Obstacle<'a>> {
        if inverse.is_identity() { Ok(term) } else { Restriction { m: self, inverse, excuse }.term(term, 0) }
    }

    pub fn restrict_subst(&self, subst: Sub<'a>, inverse: &Inverse, excuse: Excuse<'_, 'a>) -> Option<Sub<'a>> {
        Restriction { m: self, inverse, excuse }.subst(subst, 0)
    }

    pub fn restrict_type(
        &self,
        ty: LfTy<'a>,
        inverse: &Inverse,
        excuse: Excuse<'_, 'a>,
    ) -> Result<LfTy<'a>, Obstacle<'a>> {
        if inverse.is_identity() { Ok(ty) } else { Restriction { m: self, inverse, excuse }.ty(ty, 0) }
    }
}

struct Restriction<'r, 'a> {
    m: &'r Machine<'a>,
    inverse: &'r Inverse,
    excuse: Excuse<'r, 'a>,
}

impl<'a> Restriction<'_, 'a> {
    fn term(&self, term: Lf<'a>, depth: u32) -> Result<Lf<'a>, Obstacle<'a>> {
        let m = self.m;
        m.tick();
        if m.as_lf_numeral(term).is_some() {
            return Ok(term);
        }
        m.deep(|| match m.lf_fold(term) {
            // A folded call that fits as it stands keeps its name and is not run.
            LfView::Stuck(stuck) => {
                self.unchanged_head(stuck, depth).map_or_else(|| self.view(m.lf_force(term), depth), Ok)
            }
            view => self.view(view, depth),
        })
    }

    fn view(&self, view: LfView<'a>, depth: u32) -> Result<Lf<'a>, Obstacle<'a>> {
        let m = self.m;
        match view {
            LfView::Var(LfIx(index), args) => {
                let index = self.inverse.rename(index, depth).ok_or(Obstacle::Mentions)?;
                Ok(m.lf_var(LfIx(index), &self.terms(args, depth)?))
            }
            LfView::Const(constant, args) => {
                self.terms(args, depth).map(|args| m.lf_const(constant, args.len(), |i| args[i]))
            }
            LfView::Lam(name, body) => Ok(m.lf_lam(name, self.term(body, depth + 1)?)),
            LfView::Unused => Ok(m.unused()),
            LfView::Stuck(stuck) => {
                let stuck = (self.excuse)(stuck);
                self.unchanged_head(stuck, depth).ok_or_else(|| self.blame(stuck, depth))
            }
        }
    }

    /// A certain mention anywhere outweighs an unknown one before it.
    fn terms(&self, terms: &[Lf<'a>], depth: u32) -> Result<Vec<Lf<'a>>, Obstacle<'a>> {
        let (mut done, mut unknown) = (Vec::with_capacity(terms.len()), None);
        for &term in terms {
            match self.term(term, depth) {
                Ok(term) => done.push(term),
                Err(Obstacle::Mentions) => return Err(Obstacle::Mentions),
                Err(obstacle) => unknown = unknown.or(Some(obstacle)),
            }
        }
        unknown.map_or(Ok(done), Err)
    }

    fn unchanged_head(&self, stuck: Stuck<'a>, depth: u32) -> Option<Lf<'a>> {
        let (subst, args) = (self.subst(stuck.subst, depth)?, self.terms(stuck.args, depth).ok()?);
        Some(self.m.unbox_with(stuck.kind, stuck.head, subst, args.len(), |i| args[i]))
    }

    /// The components, with a shift spelled out as far as the inverse tells variables apart.
    fn spelled_out(&self, subst: Sub<'a>, depth: u32) -> (Vec<Lf<'a>>, SubView<'a>) {
        let (mut components, end) = self.m.components(subst);
        let SubView::Shift(by) = end else { return (components, end) };
        let uniform_from = by.max(depth + self.inverse.map.len() as u32);
        components.extend((by..uniform_from).map(|index| self.m.index(index)));
        (components, SubView::Shift(uniform_from))
    }

    fn subst(&self, subst: Sub<'a>, depth: u32) -> Option<Sub<'a>> {
        let m = self.m;
        let (components, end) = match m.components(subst) {
            far @ (_, SubView::Shift(by)) if by + MOST_SPELLED_BINDERS < depth => far,
            _ => self.spelled_out(subst, depth),
        };
        let end = match end {
            // It reaches every variable, and those that were bound on the way stay as they are.
            SubView::Shift(by) if by < depth => {
                (self.inverse.rest.is_some() && !self.inverse.map.contains(&None)).then_some(())?;
                m.drop_components(m.lift(m.strengthening(self.inverse), depth), by)
            }
            SubView::Shift(by) => m.shift(self.inverse.rename(by, depth)?),
            SubView::Stuck { dropped, head, then } => m.unbox_subst(dropped, head, m.deep(|| self.subst(then, depth))?),
            _ => m.empty_subst(),
        };
        components.iter().rev().try_fold(end, |rest, &last| Some(m.cons(rest, self.term(last, depth).ok()?)))
    }

    fn blame(&self, stuck: Stuck<'a>, depth: u32) -> Obstacle<'a> {
        if self.m.has_variable_head(stuck) {
            let head = Stuck { args: &[], ..stuck };
            let narrowing = self.narrowing(head, depth).filter(|_| stuck.kind == Unboxed::Variable);
            let has_no_place = narrowing.is_some_and(|kept| !kept.keep_rest && !kept.keep.contains(&true));
            return match self.terms(stuck.args, depth) {
                _ if has_no_place => Obstacle::Mentions,
                Err(obstacle) => obstacle,
                Ok(_) => Obstacle::Unknown(stuck.head, narrowing),
            };
        }
        let narrowing = if stuck.kind == Unboxed::Term { self.narrowing(stuck, depth) } else { None };
        Obstacle::Unknown(stuck.head, narrowing)
    }

    /// The entries that the head can use. Unknown if a component could throw another one away.
    fn narrowing(&self, stuck: Stuck<'a>, depth: u32) -> Option<Narrowing<'a>> {
        let m = self.m;
        let (components, end) = self.spelled_out(stuck.subst, depth);
        let keep_rest = match end {
            SubView::Empty => false,
            SubView::Shift(_) => self.inverse.rest.is_some(),
            _ => return None,
        };
        let usable = |&component: &Lf<'a>| match (m.lf_force(component), self.term(component, depth)) {
            (LfView::Unused, _) => Some(false),
            (LfView::Lam(..) | LfView::Stuck(_), _) if !m.is_variable(component) => None,
            (_, Ok(_)) => Some(true),
            (_, Err(obstacle)) => matches!(obstacle, Obstacle::Mentions).then_some(false),
        };
        let mut keep: Vec<bool> = stuck.args.iter().rev().chain(&components).map(usable).collect::<Option<_>>()?;
        while keep.last() == Some(&keep_rest) {
            keep.pop();
        }
        Some(Narrowing { arity: stuck.args.len() as u32, keep: m.slice(&keep), keep_rest })
    }

    fn ty(&self, ty: LfTy<'a>, depth: u32) -> Result<LfTy<'a>, Obstacle<'a>> {
        let m = self.m;
        match m.lf_type_view(ty) {
            LfTyView::Atom(family, args) => self.terms(args, depth).map(|args| m.atom(family, args.len(), |i| args[i])),
            LfTyView::Pi { binder, closed, domain, codomain } => {
                m.deep(|| Ok(m.lf_pi(binder, closed, self.ty(domain, depth)?, self.ty(codomain, depth + 1)?)))
            }
            LfTyView::Star => Ok(ty),
        }
    }
}
