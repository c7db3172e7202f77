//! Moving an LF term into a smaller context. The occurrence test, the solving of patterns and the reading of a
//! block's parameters all come down to this.

use super::*;

/// A partial renaming from a larger context to a smaller one.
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
    /// A stuck computation may mention one. If it is given, the term fits only if its result fits the narrowing.
    Unknown(Option<(Value<'a>, Narrowing<'a>)>),
}

pub type Fit<'a, T> = Result<T, Obstacle<'a>>;

impl From<Narrowing<'_>> for Inverse {
    fn from(narrowing: Narrowing<'_>) -> Inverse {
        let mut kept = 0..;
        let map = narrowing.keep.iter().map(|&keep| if keep { kept.next() } else { None }).collect();
        Inverse { map, rest: narrowing.keep_rest.then_some(kept.start) }
    }
}

impl Inverse {
    /// Drops the last `count` entries.
    pub fn of_shift(count: u32) -> Inverse {
        Inverse { map: vec![None; count as usize], rest: Some(0) }
    }

    pub fn rename(&self, index: u32, depth: u32) -> Option<u32> {
        let Some(free) = index.checked_sub(depth) else { return Some(index) };
        let beyond = || Some(self.rest? + (free - self.map.len() as u32));
        Some(self.map.get(free as usize).copied().unwrap_or_else(beyond)? + depth)
    }

    /// Whether it treats all the variables from this one on alike.
    fn is_uniform(&self, index: u32, depth: u32) -> bool {
        index >= depth + self.map.len() as u32
    }

    fn is_identity(&self) -> bool {
        self.rest == Some(self.map.len() as u32) && self.map.iter().zip(0..).all(|(&to, from)| to == Some(from))
    }
}

impl<'a> World<'a> {
    /// The inverse of a stuck term's substitution and arguments, if they are distinct variables. A term that it
    /// restricts is the body of the head's value, under one binder for each argument.
    pub fn invert(self, stuck: Unboxing<'a>) -> Option<Inverse> {
        let parts = self.joined(stuck.subst.entries, stuck.args);
        let mut inverse = match stuck.subst.base {
            _ if stuck.component.is_some() => return None,
            Base::Shift(by) => Inverse { map: vec![None; by as usize], rest: Some(parts.len() as u32) },
            Base::Empty => Inverse { map: Vec::new(), rest: None },
            Base::Unbox(..) => return None,
        };
        let is_used = |(part, _): &(&Lf<'a>, u32)| !matches!(self.lf_whnf(part), Form::Unused);
        for (part, place) in parts.iter().rev().zip(0..).filter(is_used) {
            let index = self.as_index(part)?.0 as usize;
            if inverse.rest.is_none() && inverse.map.len() <= index {
                inverse.map.resize(index + 1, None);
            }
            inverse.map.get_mut(index)?.replace(place).is_none().then_some(())?;
        }
        Some(inverse)
    }

    /// A box of the narrowed context as one of the whole context.
    pub fn widened(self, narrowed: Value<'a>, narrowing: Narrowing<'_>) -> Value<'a> {
        let rest = if narrowing.keep_rest { Sub::shift(narrowing.keep.len() as u32) } else { Sub::EMPTY };
        let kept = narrowing.keep.iter().enumerate().rev().filter(|(_, keep)| **keep);
        let widening = self.extended(rest, &kept.map(|(index, _)| self.index(index as u32)).collect::<Vec<_>>());
        self.boxed(self.abstracted(self.substitute(self.contents(narrowed), widening), narrowing.arity))
    }

    /// The other way.
    pub fn narrowed(self, value: Value<'a>, narrowing: Narrowing<'_>) -> Fit<'a, Value<'a>> {
        Ok(self.boxed(self.restrict(self.opened(self.contents(value), narrowing.arity), &narrowing.into())?))
    }

    /// The type of such a box. A term determines its atomic type, but a function does not determine its domain, so
    /// an obstacle there says nothing.
    pub fn narrowed_type(self, ty: Value<'a>, narrowing: Narrowing<'_>) -> Fit<'a, Value<'a>> {
        let is_variable = matches!(self.whnf(ty), Node::VarType(..));
        let opened = self.box_parts(ty).and_then(|(context, ty)| self.open_type(context, ty, narrowing.arity));
        let (context, ty) = opened.filter(|_| !is_variable || narrowing.arity == 0).ok_or(Obstacle::Unknown(None))?;
        let context = self.narrowed_context(context, narrowing).ok_or(Obstacle::Unknown(None))?;
        let blame = |obstacle| if matches!(ty, LfTy::Atom(..)) { obstacle } else { Obstacle::Unknown(None) };
        let ty = self.restrict_type(ty, &narrowing.into(), 0).map_err(blame)?;
        Ok(self.alloc(if is_variable { Node::VarType(context, ty) } else { Node::BoxType(context, ty) }))
    }

    /// The context without the dropped entries, unless one that stays needs one that goes.
    fn narrowed_context(self, context: Value<'a>, narrowing: Narrowing<'_>) -> Option<Value<'a>> {
        let Narrowing { keep, keep_rest, .. } = narrowing;
        let entries: Vec<_> = self.entries(context).take(keep.len()).collect();
        let rest = self.without_entries(context, keep.len() as u32)?;
        let mut narrowed = if keep_rest { rest } else { self.empty_context() };
        for (index, entry) in entries.iter().enumerate().rev().filter(|&(index, _)| keep[index]) {
            let before = Narrowing { keep: &keep[index + 1..], ..narrowing }.into();
            narrowed = self.extend(narrowed, entry.name, self.restrict_type(entry.ty, &before, 0).ok()?);
        }
        Some(narrowed)
    }

    pub fn restrict(self, term: Lf<'a>, inverse: &Inverse) -> Fit<'a, Lf<'a>> {
        if inverse.is_identity() { Ok(term) } else { self.restrict_term(term, inverse, 0) }
    }

    pub fn restrict_term(self, term: Lf<'a>, inverse: &Inverse, depth: u32) -> Fit<'a, Lf<'a>> {
        let rebuilt = |w: Self, stuck| w.restrict_parts(stuck, inverse, depth).map(|stuck| w.unbox(stuck));
        // A call that fits as it stands is not run.
        if let Some(fitted) = self.as_call(term).and_then(|call| self.deep(|| rebuilt(self.folded(), call))) {
            return Ok(fitted);
        }
        self.deep(|| match self.lf_whnf(term) {
            // r-var, r-mentions
            Form::Var(LfIx(index), args) => {
                let index = LfIx(inverse.rename(index, depth).ok_or(Obstacle::Mentions)?);
                Ok(self.lf(Form::Var(index, self.restrict_all(args, inverse, depth)?)))
            }
            // r-congruence
            Form::Const(id, args) => Ok(self.lf(Form::Const(id, self.restrict_all(args, inverse, depth)?))),
            Form::Lam(name, body) => Ok(self.lf(Form::Lam(name, self.restrict_term(body, inverse, depth + 1)?))),
            Form::Unbox(&stuck) => rebuilt(self, stuck).ok_or_else(|| self.blame(stuck, inverse, depth)),
            form => Ok(self.lf(form)),
        })
    }

    /// A certain mention anywhere outweighs an unknown one before it.
    fn restrict_all(self, terms: &[Lf<'a>], inverse: &Inverse, depth: u32) -> Fit<'a, &'a [Lf<'a>]> {
        let fits: Vec<_> = terms.iter().map(|term| self.restrict_term(term, inverse, depth)).collect();
        let worst = fits.iter().filter_map(|fit| fit.err()).min_by_key(|it| !matches!(it, Obstacle::Mentions));
        worst.map_or_else(|| Ok(self.slice(Vec::from_iter(fits.into_iter().flatten()))), Err)
    }

    fn restrict_parts(self, stuck: Unboxing<'a>, inverse: &Inverse, depth: u32) -> Option<Unboxing<'a>> {
        let base = match stuck.subst.base {
            Base::Empty => Base::Empty,
            Base::Shift(by) => Base::Shift(inverse.rename(by, depth).filter(|_| inverse.is_uniform(by, depth))?),
            Base::Unbox(dropped, head, &subst) => {
                let then = self.deep(|| self.restrict_parts(Unboxing { subst, args: &[], ..stuck }, inverse, depth))?;
                Base::Unbox(dropped, head, self.alloc(then.subst))
            }
        };
        let subst = Sub { base, entries: self.restrict_all(stuck.subst.entries, inverse, depth).ok()? };
        Some(Unboxing { subst, args: self.restrict_all(stuck.args, inverse, depth).ok()?, ..stuck })
    }

    /// r-variable, r-unknown
    fn blame(self, stuck: Unboxing<'a>, inverse: &Inverse, depth: u32) -> Obstacle<'a> {
        let is_variable = self.has_variable_head(stuck);
        let head = if is_variable { Unboxing { args: &[], ..stuck } } else { stuck };
        let usable = self.usable(head, inverse, depth).filter(|_| stuck.component.is_none());
        match is_variable.then(|| self.restrict_all(stuck.args, inverse, depth)) {
            Some(_) if usable.is_some_and(|kept| !kept.keep_rest && !kept.keep.contains(&true)) => Obstacle::Mentions,
            Some(Err(obstacle)) => obstacle,
            _ => Obstacle::Unknown(usable.map(|narrowing| (stuck.head, narrowing))),
        }
    }

    /// The entries that the head can use. Unknown if a component could throw another one away.
    fn usable(self, stuck: Unboxing<'a>, inverse: &Inverse, depth: u32) -> Option<Narrowing<'a>> {
        let keep_rest = match stuck.subst.base {
            Base::Empty => false,
            Base::Shift(by) if inverse.is_uniform(by, depth) => inverse.rest.is_some(),
            _ => return None,
        };
        let is_usable = |&part: &Lf<'a>| match (self.lf_whnf(part), self.restrict_term(part, inverse, depth)) {
            (Form::Unused, _) => Some(false),
            (Form::Lam(..) | Form::Unbox(_), _) if !self.is_variable(part) => None,
            (_, Err(Obstacle::Unknown(_))) => None,
            (_, fit) => Some(fit.is_ok()),
        };
        let keep: Option<Vec<_>> = stuck.subst.entries.iter().chain(stuck.args).rev().map(is_usable).collect();
        Some(Narrowing { arity: stuck.args.len() as u32, keep: self.slice(keep?), keep_rest })
    }

    pub fn restrict_type(self, ty: LfTy<'a>, inverse: &Inverse, depth: u32) -> Fit<'a, LfTy<'a>> {
        Ok(match ty {
            LfTy::Atom(id, args) if !inverse.is_identity() => LfTy::Atom(id, self.restrict_all(args, inverse, depth)?),
            LfTy::Pi(pi) if !inverse.is_identity() => {
                let domain = self.deep(|| self.restrict_type(pi.domain, inverse, depth))?;
                let codomain = self.deep(|| self.restrict_type(pi.codomain, inverse, depth + 1))?;
                LfTy::Pi(self.alloc(LfFunctionType { domain, codomain, ..*pi }))
            }
            _ => ty,
        })
    }
}
