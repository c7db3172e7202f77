//! Evaluation of LF terms. A substitution is pushed one constructor deep when something looks.

use smallvec::SmallVec;

use super::subordination::canonical;
use crate::core::{LfIx, LfTerm, LfType, Numeral, Unbox, Unboxed};
use crate::nbe::heap::{LfNode, Loop, Mover, Region, Tag};
use crate::nbe::{Env, Lf, LfTy, LfTyView, LfView, Machine, Stuck, Sub, Value, View};

/// So many substitutions on one term are composed without leaving a shorter way for the next time.
const SHORT_CHAIN: u32 = 4;

/// Reduces the head of a lazy term.
struct Reduction<'r, 'a> {
    m: &'r Machine<'a>,
    term: Lf<'a>,
    unfold: bool,
    /// The lazy terms that it has come through. They predate the loop, so they do not move.
    passed: SmallVec<[Lf<'a>; 4]>,
}

impl<'a> Loop<'a> for Reduction<'_, 'a> {
    type Output = Lf<'a>;

    #[inline(always)]
    fn step(&mut self, region: Region) -> Option<Lf<'a>> {
        let Reduction { m, term, unfold, .. } = *self;
        let Some(next) = term.cached().or_else(|| m.lf_step(term, unfold)) else { return Some(term) };
        self.term = next;
        if m.heap.predates(term, region) {
            self.passed.push(term);
        }
        m.tick();
        None
    }

    fn trace(&mut self, mover: &mut Mover) -> usize {
        let Reduction { term, m: _, unfold: _, passed: _ } = self;
        mover.keep(term);
        0
    }
}

impl<'a> Machine<'a> {
    pub fn eval_lf(&self, term: &'a LfTerm<'a>, env: Env<'a>) -> Lf<'a> {
        let argument = |arg: &'a LfTerm<'a>| self.deep(|| self.eval_lf(arg, env));
        match *term {
            LfTerm::Var(index, args) => self.lf_var_with(index, args.len(), |i| argument(&args[i])),
            LfTerm::Const(constant, args) => self.lf_const(constant, args.len(), |i| argument(&args[i])),
            LfTerm::Numeral(numeral) => self.lf_numeral(numeral),
            LfTerm::Lam(name, body) => self.lf_lam(name, argument(body)),
            LfTerm::Unbox(Unbox { kind, term, subst, args }) => {
                let subst =
                    if subst.is_identity() { self.identity() } else { self.deep(|| self.eval_subst(subst, env)) };
                let head = self.delay(term, env);
                match (head.tag(), kind) {
                    (Tag::Box, Unboxed::Term | Unboxed::Variable) if args.is_empty() => {
                        self.substitute(self.contents(head, *kind), subst)
                    }
                    _ => self.unbox_with(*kind, head, subst, args.len(), |i| argument(&args[i])),
                }
            }
            LfTerm::Unused => self.unused(),
        }
    }

    pub fn eval_lf_type(&self, ty: &'a LfType<'a>, env: Env<'a>) -> LfTy<'a> {
        match *ty {
            LfType::Atom(family, args) => self.atom(family, args.len(), |i| self.eval_lf(&args[i], env)),
            LfType::Pi(pi) => self.deep(|| {
                let (domain, codomain) = (self.eval_lf_type(&pi.domain, env), self.eval_lf_type(&pi.codomain, env));
                self.lf_pi(pi.binder, pi.closed, domain, codomain)
            }),
            LfType::Star => self.star(),
        }
    }

    /// The term inside a value of box type (e-box-unbox).
    #[inline]
    pub fn contents(&self, value: Value<'a>, kind: Unboxed) -> Lf<'a> {
        value.as_box().unwrap_or_else(|| self.unbox(kind, value, self.identity()))
    }

    #[inline]
    pub fn lf_force(&self, term: Lf<'a>) -> LfView<'a> {
        self.lf_view(self.lf_head(term, true), true)
    }

    /// Leaves a call inside an unbox as it is.
    pub fn lf_fold(&self, term: Lf<'a>) -> LfView<'a> {
        self.lf_view(self.lf_head(term, false), false)
    }

    #[inline]
    fn lf_view(&self, head: Lf<'a>, unfold: bool) -> LfView<'a> {
        match head.stored() {
            LfNode::Head(LfView::Stuck(stuck)) => {
                LfView::Stuck(Stuck { head: self.reduce(stuck.head, unfold), ..stuck })
            }
            LfNode::Head(view) => view,
            LfNode::Numeral(numeral) => self.lf_view(self.unroll_lf(numeral), unfold),
            _ => unreachable!("the head was reduced"),
        }
    }

    fn reduce(&self, value: Value<'a>, unfold: bool) -> Value<'a> {
        if unfold { self.force(value) } else { self.fold(value) }
    }

    fn unroll_lf(&self, numeral: Numeral) -> Lf<'a> {
        match numeral.value.checked_sub(1) {
            Some(value) => self.lf_const(numeral.successor, 1, |_| self.lf_numeral(Numeral { value, ..numeral })),
            None => self.lf_const(numeral.zero, 0, |_| unreachable!()),
        }
    }

    /// Reduces until no substitution or application is suspended at the head.
    #[inline]
    pub(in crate::nbe) fn lf_head(&self, start: Lf<'a>, unfold: bool) -> Lf<'a> {
        let mut term = start;
        while let Some(result) = term.cached() {
            term = result;
        }
        if term.is_lazy() { self.reduce_lazy(term, unfold) } else { term }
    }

    /// One step at the head, unless there is none to take.
    #[inline(always)]
    fn lf_step(&self, term: Lf<'a>, unfold: bool) -> Option<Lf<'a>> {
        match term.stored() {
            LfNode::Closure(inner, subst) => Some(self.push_subst(inner, subst, unfold)),
            LfNode::Apply(function, args) => Some(self.beta(self.deep(|| self.lf_head(function, unfold)), args)),
            LfNode::Head(LfView::Stuck(stuck)) if !self.is_inert(stuck.head) || self.facts.has_rewrites() => {
                self.open_box(stuck, unfold)
            }
            _ => None,
        }
    }

    /// Most terms need one step at most, and so no loop.
    #[inline(never)]
    fn reduce_lazy(&self, start: Lf<'a>, unfold: bool) -> Lf<'a> {
        let Some(next) = self.lf_step(start, unfold) else { return start };
        self.tick();
        let term = if next.is_lazy() { self.reduce_further(next, unfold) } else { next };
        self.heap.cache(start, term);
        term
    }

    #[inline(never)]
    fn reduce_further(&self, start: Lf<'a>, unfold: bool) -> Lf<'a> {
        let mut reduction = Reduction { m: self, term: start, unfold, passed: SmallVec::new() };
        let term = self.heap.drive(&mut reduction);
        // Otherwise a variable that stands for another, and so on, would be followed to the end at each use.
        reduction.passed.iter().for_each(|&passed| self.heap.cache(passed, term));
        term
    }

    /// es-unbox. The substitution never enters the computation: that runs first, and only once.
    fn open_box(&self, stuck: Stuck<'a>, unfold: bool) -> Option<Lf<'a>> {
        let head = self.reduce(stuck.head, unfold);
        let inside = match (head.as_box(), stuck.kind) {
            (Some(inside), _) => inside,
            (_, Unboxed::Component(index)) if let View::Subst(subst) = head.view() => self.lookup(subst, index),
            _ if unfold && self.facts.has_rewrites() => return self.find_lf_rewrite(Stuck { head, ..stuck }),
            _ => return None,
        };
        Some(self.lf_apply(self.substitute(inside, stuck.subst), stuck.args))
    }

    fn push_subst(&self, mut term: Lf<'a>, mut subst: Sub<'a>, unfold: bool) -> Lf<'a> {
        let mut passed = 0;
        loop {
            if subst == self.identity() {
                return term;
            }
            let each = |args: &'a [Lf<'a>]| move |i: usize| self.substitute(args[i], subst);
            match (term.cached(), term.stored()) {
                (Some(result), _) => term = result,
                (_, LfNode::Closure(inner, first)) => {
                    passed += 1;
                    let (inner, first) =
                        if passed > SHORT_CHAIN { self.halve(term, inner, first) } else { (inner, first) };
                    (term, subst) = (inner, self.compose(first, subst));
                }
                (_, LfNode::Apply(..)) => term = self.deep(|| self.lf_head(term, unfold)),
                (_, LfNode::Head(LfView::Const(constant, args))) => {
                    return self.lf_const(constant, args.len(), each(args));
                }
                (_, LfNode::Head(LfView::Lam(name, body))) => {
                    return self.lf_lam(name, self.substitute(body, self.lift(subst, 1)));
                }
                (_, LfNode::Head(LfView::Var(index, args))) => {
                    let head = self.lookup(subst, index);
                    return self.lf_apply_with(head, args.len(), each(args));
                }
                (_, LfNode::Head(LfView::Stuck(stuck))) => {
                    // Opened in its own place, a box that is passed down and weakened at each level is opened once.
                    let opened = self.deep(|| self.lf_head(term, unfold));
                    if opened != term {
                        term = opened;
                        continue;
                    }
                    let composed = self.compose(stuck.subst, subst);
                    return self.unbox_with(stuck.kind, stuck.head, composed, stuck.args.len(), each(stuck.args));
                }
                (_, LfNode::Head(LfView::Unused) | LfNode::Numeral(_)) => return term,
            }
        }
    }

    /// Path halving, on a term that is `inner` under `last`. A term that is only ever passed on, with one more
    /// substitution each time, would otherwise have all of them composed at each use.
    #[cold]
    fn halve(&self, term: Lf<'a>, inner: Lf<'a>, last: Sub<'a>) -> (Lf<'a>, Sub<'a>) {
        let latest = std::iter::successors(Some(inner), |inner| inner.cached()).last().unwrap_or(inner);
        let LfNode::Closure(inmost, first) = latest.stored() else { return (latest, last) };
        let both = self.compose(first, last);
        self.heap.cache(term, self.substitute(inmost, both));
        (inmost, both)
    }

    /// es-beta, on a function whose head is reduced.
    fn beta(&self, function: Lf<'a>, args: &'a [Lf<'a>]) -> Lf<'a> {
        let joined =
            |known: &'a [Lf<'a>]| move |i: usize| if i < known.len() { known[i] } else { args[i - known.len()] };
        match function.stored() {
            LfNode::Head(LfView::Lam(_, body)) => {
                self.lf_apply(self.substitute(body, self.cons(self.identity(), args[0])), &args[1..])
            }
            LfNode::Head(LfView::Const(constant, known)) => {
                self.lf_const(constant, known.len() + args.len(), joined(known))
            }
            LfNode::Head(LfView::Var(index, known)) => self.lf_var_with(index, known.len() + args.len(), joined(known)),
            LfNode::Head(LfView::Stuck(Stuck { kind, head, subst, args: known })) => {
                self.unbox_with(kind, head, subst, known.len() + args.len(), joined(known))
            }
            LfNode::Numeral(numeral) => self.beta(self.unroll_lf(numeral), args),
            _ => function,
        }
    }

    /// The body of a term of function type, by η if need be.
    pub fn body(&self, function: Lf<'a>) -> Lf<'a> {
        match self.lf_head(function, false).stored() {
            LfNode::Head(LfView::Lam(_, body)) => body,
            _ => self.lf_apply(self.weaken(function, 1), &[self.index(0)]),
        }
    }

    pub fn weaken(&self, term: Lf<'a>, by: u32) -> Lf<'a> {
        self.substitute(term, self.shift(by))
    }

    /// The variable that the term is, up to η.
    pub fn as_index(&self, term: Lf<'a>) -> Option<LfIx> {
        let (mut view, mut binders) = (self.lf_force(term), 0);
        while let LfView::Lam(_, body) = view {
            (view, binders) = (self.lf_force(body), binders + 1);
        }
        let LfView::Var(LfIx(index), args) = view else { return None };
        let in_order = |(&arg, bound): (&Lf<'a>, u32)| self.deep(|| self.as_index(arg)) == Some(LfIx(bound));
        let expanded = args.len() == binders as usize && args.iter().rev().zip(0..).all(in_order);
        index.checked_sub(binders).filter(|_| expanded).map(LfIx)
    }

    /// Whether the term is a variable, even if it is not known which.
    pub fn is_variable(&self, term: Lf<'a>) -> bool {
        match self.lf_force(term) {
            LfView::Stuck(stuck) => stuck.args.is_empty() && self.has_variable_head(stuck),
            _ => self.as_index(term).is_some(),
        }
    }

    pub fn has_variable_head(&self, stuck: Stuck<'a>) -> bool {
        let holds_variable = match stuck.kind {
            Unboxed::Component(_) => self.has_renaming_type(stuck.head),
            kind => kind == Unboxed::Variable,
        };
        holds_variable && self.deep(|| self.is_renaming(stuck.subst))
    }

    /// The codomain of an LF function type at an argument.
    pub fn instantiate(&self, codomain: LfTy<'a>, argument: Lf<'a>) -> LfTy<'a> {
        self.substitute_type(codomain, self.cons(self.identity(), argument))
    }

    /// Whether the two terms differ, whatever their stuck parts turn out to be.
    pub fn apart(&self, left: Lf<'a>, right: Lf<'a>) -> bool {
        self.tick();
        if let (Some(a), Some(b)) = (self.as_lf_numeral(left), self.as_lf_numeral(right)) {
            return a != b;
        }
        self.deep(|| match (self.lf_force(left), self.lf_force(right)) {
            (LfView::Lam(..), _) | (_, LfView::Lam(..)) => self.apart(self.body(left), self.body(right)),
            (LfView::Const(a, these), LfView::Const(b, those)) => a != b || self.any_apart(these, those),
            (LfView::Var(a, these), LfView::Var(b, those)) => a != b || self.any_apart(these, those),
            (LfView::Const(..), LfView::Var(..)) | (LfView::Var(..), LfView::Const(..)) => true,
            (LfView::Const(..), LfView::Stuck(stuck)) | (LfView::Stuck(stuck), LfView::Const(..)) => {
                self.has_variable_head(stuck)
            }
            (LfView::Var(LfIx(index), _), LfView::Stuck(stuck))
            | (LfView::Stuck(stuck), LfView::Var(LfIx(index), _)) => {
                let inverse = || self.invert(canonical(self, Stuck { args: &[], ..stuck }));
                stuck.kind == Unboxed::Variable && inverse().is_some_and(|inverse| inverse.drops(index))
            }
            _ => false,
        })
    }

    fn any_apart(&self, these: &[Lf<'a>], those: &[Lf<'a>]) -> bool {
        these.len() == those.len() && these.iter().zip(those).any(|(&left, &right)| self.apart(left, right))
    }

    pub fn types_apart(&self, left: LfTy<'a>, right: LfTy<'a>) -> bool {
        match (self.lf_type_view(left), self.lf_type_view(right)) {
            (LfTyView::Atom(a, these), LfTyView::Atom(b, those)) => a != b || self.any_apart(these, those),
            (LfTyView::Pi { domain: a, codomain: b, .. }, LfTyView::Pi { domain: c, codomain: d, .. }) => {
                self.deep(|| self.types_apart(a, c) || self.types_apart(b, d))
            }
            _ => true,
        }
    }

    /// The literal that a term still is, which need not be walked.
    pub fn as_lf_numeral(&self, term: Lf<'a>) -> Option<Numeral> {
        if let LfNode::Numeral(numeral) = self.lf_head(term, false).stored() { Some(numeral) } else { None }
    }
}
