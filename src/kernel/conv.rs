//! Conversion, and its opposite for LF: being apart. A failed conversion says nothing.

use super::*;

/// The answer for a pair that takes more steps is kept, as a term can hold one part exponentially often.
const WORTH_REMEMBERING: u64 = 64;

/// Each side has its world. They differ only while the left side of a rule is looked at.
pub struct Conversion<'a> {
    left: World<'a>,
    right: World<'a>,
    known: HashMap<([usize; 2], [usize; 2], bool), bool>,
}

impl<'a> World<'a> {
    pub fn against(self, right: World<'a>) -> Conversion<'a> {
        Conversion { left: self, right, known: HashMap::new() }
    }

    pub fn same(self, a: Value<'a>, b: Value<'a>) -> bool {
        self.against(self).values(a, b, None)
    }

    pub fn same_spine(self, a: Value<'a>, b: Value<'a>) -> bool {
        self.against(self).spines(a, b)
    }

    pub fn same_lf(self, a: Lf<'a>, b: Lf<'a>) -> bool {
        self.against(self).lfs(a, b)
    }

    /// eq-long, for two checked terms of one type, or two types.
    pub fn equal(self, a: Value<'a>, b: Value<'a>, ty: Option<Value<'a>>) -> bool {
        let (by_rules, facts) = (|| self.against(self).values(a, b, ty), self.facts);
        let quick = self.job.patience.map_or_else(|| Some(by_rules()), |steps| self.within(steps, by_rules));
        quick.unwrap_or_else(|| {
            let assumes = !facts.rules.is_empty() || !facts.waiting.is_empty() || facts.blocks.0.is_some();
            let is_beyond_it = assumes && !(self.is_closed(a) && self.is_closed(b));
            // The assistant knows no rule, and a rule's key can be closed, so its no is not final.
            let answer = if is_beyond_it { None } else { self.job.assistant.equal(self, a, b) };
            answer.filter(|&are_equal| are_equal || !assumes).unwrap_or_else(by_rules)
        })
    }

    pub fn equal_constants(self, sides: [Id; 2]) -> bool {
        let [(a, ty), (b, other)] = sides.map(|id| (self.spine(Head::Def(id), &[]), self.head_type(Head::Def(id))));
        ty.zip(other).is_some_and(|(ty, other)| self.equal(ty, other, None)) && self.equal(a, b, ty)
    }

    /// ap-clash, ap-argument: whether two types differ, whatever their stuck parts turn out to be.
    pub fn types_apart(self, a: LfTy<'a>, b: LfTy<'a>) -> bool {
        let mut clashes = false;
        let is_alike = self.beside_types(a, b, &mut |a, b, _| {
            let (a, b) = self.lf_heads(self, a, b);
            clashes |= self.clash(a, b);
            clashes
        });
        !is_alike || clashes
    }

    pub fn clash(self, a: Form<'a>, b: Form<'a>) -> bool {
        match (a, b) {
            (Form::Numeral(m), Form::Numeral(n)) => m != n,
            (Form::Const(c, _), Form::Const(d, _)) => c != d,
            (Form::Var(x, _), Form::Var(y, _)) => x != y,
            (Form::Const(..), Form::Var(..)) | (Form::Var(..), Form::Const(..)) => true,
            (Form::Const(..), Form::Unbox(&it)) | (Form::Unbox(&it), Form::Const(..)) => self.has_variable_head(it),
            (Form::Var(x, _), Form::Unbox(&it)) | (Form::Unbox(&it), Form::Var(x, _)) => {
                let inverse = self.invert(Unboxing { args: &[], ..it }).filter(|_| self.holds_variable(it.head));
                inverse.is_some_and(|inverse| inverse.rename(x.0, 0).is_none())
            }
            _ => false,
        }
    }

    /// Both weak head normal forms, with a numeral unrolled unless it faces another.
    pub fn heads(self, right: Self, a: Value<'a>, b: Value<'a>) -> (Value<'a>, Value<'a>) {
        match (self.whnf(a), right.whnf(b)) {
            both @ (Node::Numeral(_), Node::Numeral(_)) => both,
            (a, b) => (self.unroll(a), self.unroll(b)),
        }
    }

    pub fn lf_heads(self, right: Self, a: Lf<'a>, b: Lf<'a>) -> (Form<'a>, Form<'a>) {
        match (self.lf_whnf(a), right.lf_whnf(b)) {
            both @ (Form::Numeral(_), Form::Numeral(_)) => both,
            (a, b) => (self.unroll_lf(a), self.unroll_lf(b)),
        }
    }
}

impl<'a> Conversion<'a> {
    fn remembering(&mut self, a: [usize; 2], b: [usize; 2], compare: impl FnOnce(&mut Self) -> bool) -> bool {
        let (w, pair) = (self.left, (a, b, self.left.is_folded));
        if a == b || !self.known.is_empty() && self.known.contains_key(&pair) {
            return a == b || self.known[&pair];
        }
        let (before, answer) = (w.job.meter.steps.get(), w.deep(|| compare(self)));
        if w.job.meter.steps.get() - before > WORTH_REMEMBERING {
            self.known.insert(pair, answer);
        }
        answer
    }

    /// eq-folded
    fn when_folded(&mut self, compare: impl FnOnce(&mut Self) -> bool) -> bool {
        let worlds = (self.left, self.right);
        (self.left, self.right) = (self.left.folded(), self.right.folded());
        let answer = compare(self);
        (self.left, self.right) = worlds;
        answer
    }

    /// The type gives bound variables theirs, and says where η applies. Without it, fewer pairs are equal.
    pub fn values(&mut self, a: Value<'a>, b: Value<'a>, ty: Option<Value<'a>>) -> bool {
        self.remembering(a.identity(), b.identity(), |this| {
            let (left, right, mut a, mut b) = (this.left, this.right, a, b);
            // eq-term
            if let (&Node::Delayed(term, one, _), &Node::Delayed(same, other, _)) = (a, b)
                && ptr::eq(term, same)
                && let Some(free) = term.free_variables(0, &mut { GLANCED_NODES })
                && let mut pairs = one.iter().zip(other.iter()).zip(0..u64::BITS - free.leading_zeros())
                && pairs.all(|((x, y), index)| free >> index & 1 == 0 || x.identity() == y.identity())
            {
                return true;
            }
            // A later definition may unfold to a call of an earlier one, so it goes first.
            while !left.is_folded
                && let (x @ Node::Spine(Head::Def(f), ..), y @ Node::Spine(Head::Def(g), ..)) =
                    (left.folded().whnf(a), right.folded().whnf(b))
            {
                if f == g && this.when_folded(|this| this.spines(x, y)) {
                    return true;
                }
                match (if f >= g { left.step(x) } else { None }, if g >= f { right.step(y) } else { None }) {
                    (None, None) => break,
                    (next, other) => (a, b) = (next.unwrap_or(x), other.unwrap_or(y)),
                }
            }
            let (a, b) = left.heads(right, a, b);
            ptr::eq(a, b) || this.normal_forms(a, b, ty.filter(|_| !left.is_folded))
        })
    }

    fn normal_forms(&mut self, a: Value<'a>, b: Value<'a>, ty: Option<Value<'a>>) -> bool {
        let w = self.left;
        match (a, b, ty.map(|ty| w.whnf(ty))) {
            // eq-eta
            (.., Some(Node::Pi(_))) | (Node::Lam(..), ..) | (_, Node::Lam(..), _) => {
                let pi = ty.and_then(|ty| w.as_pi(ty));
                let bound = w.var(None, pi.map(|pi| pi.domain));
                self.values(w.apply(a, &[bound]), w.apply(b, &[bound]), pi.map(|pi| w.codomain(pi, bound)))
            }
            // eq-subst
            (.., Some(&Node::SubstType(_, domain, _))) => {
                self.substs(w.spelled(w.components(a), domain, None), self.right.spelled(w.components(b), domain, None))
            }
            (Node::Subst(_), ..) | (_, Node::Subst(_), _) => self.substs(w.components(a), w.components(b)),
            // eq-box
            (Node::Box(a), Node::Box(b), _) => self.lfs(a, b),
            (Node::Box(_), ..) | (_, Node::Box(_), _) => self.lfs(w.contents(a), w.contents(b)),
            // eq-record
            (Node::Con(..), stuck @ Node::Spine(..), _) | (stuck @ Node::Spine(..), Node::Con(..), _) => {
                ty.or_else(|| w.type_of(stuck)).is_some_and(|ty| self.records(a, b, ty))
            }
            (Node::Spine(..), Node::Spine(..), Some(ty)) => self.spines(a, b) || self.records(a, b, ty),
            // eq-congruence
            (&Node::Con(c, these), &Node::Con(d, those), ty) => {
                c == d && self.arguments(ty.and_then(|ty| w.constructor_type(c, ty)), these, those)
            }
            (Node::Numeral(m), Node::Numeral(n), _) => m == n,
            (Node::Set(i), Node::Set(j), _) => i == j,
            (&Node::Pi(p), &Node::Pi(q), _) => {
                let bound = w.var(None, p.domain);
                self.values(p.domain, q.domain, None) && self.values(w.codomain(p, bound), w.codomain(q, bound), None)
            }
            (&Node::BoxType(g, a), &Node::BoxType(h, b), _)
            | (&Node::VarType(g, a), &Node::VarType(h, b), _)
            | (&Node::Extend(g, _, a), &Node::Extend(h, _, b), _) => self.values(g, h, None) && self.lf_types(a, b),
            (Node::SubstType(a, b, x), Node::SubstType(c, d, y), _) => x == y && self.arguments(None, &[a, b], &[c, d]),
            (Node::EmptyContext, Node::EmptyContext, _) => true,
            (&Node::Schema(a), &Node::Schema(b), _) => self.schemas(a, b),
            _ => self.spines(a, b),
        }
    }

    fn records(&mut self, a: Value<'a>, b: Value<'a>, ty: Value<'a>) -> bool {
        let (w, Some((these, those))) = (self.left, self.left.fields(a, ty).zip(self.right.fields(b, ty))) else {
            return false;
        };
        let con = w.as_record(ty).and_then(|record| record.constructors?.first());
        self.arguments(con.and_then(|&con| w.constructor_type(con, ty)), these, those)
    }

    /// eq-spine
    pub fn spines(&mut self, a: Value<'a>, b: Value<'a>) -> bool {
        self.after(a, b).is_some_and(|rest| rest.is_empty())
    }

    /// The further arguments, if the first spine starts with the second.
    pub fn after(&mut self, a: Value<'a>, b: Value<'a>) -> Option<&'a [Value<'a>]> {
        let (&Node::Spine(head, these, _), &Node::Spine(_, those, _)) = (a, b) else { return None };
        let (these, rest) = these.split_at_checked(those.len()).filter(|_| a.has_head_of(b))?;
        if these.iter().zip(those).all(|(a, b)| a.identity() == b.identity()) {
            return Some(rest);
        }
        let ty = (!self.left.is_folded).then(|| self.left.head_type(head)).flatten();
        // η on a projection's record would come back to the projection.
        let Head::Def(id) = head else { return self.arguments(ty, these, those).then_some(rest) };
        let record = self.left.projected(id).and_then(|_| Some(self.left.def(id)?.observes?.position as usize));
        let is_one_record =
            record.filter(|&at| at < those.len()).is_none_or(|at| self.values(these[at], those[at], None));
        (is_one_record && self.arguments(ty, these, those)).then_some(rest)
    }

    fn arguments(&mut self, mut ty: Option<Value<'a>>, these: &[Value<'a>], those: &[Value<'a>]) -> bool {
        let (w, mut pairs) = (self.left, these.iter().zip(those));
        let same = |(&a, &b)| {
            let pi = ty.and_then(|ty| w.as_pi(ty));
            ty = pi.map(|pi| w.codomain(pi, a));
            self.values(a, b, pi.map(|pi| pi.domain))
        };
        these.len() == those.len() && pairs.all(same)
    }

    /// eq-schema
    pub fn schemas(&mut self, a: Schema<'a>, b: Schema<'a>) -> bool {
        let (w, prefix) = (self.left, self.left.var(None, self.left.any_context()));
        let same = |(this, that): (Template<'a>, Template<'a>)| {
            let (params, block) = w.generic_block(this, prefix);
            let vars: Vec<_> = params.iter().map(|param| param.value).collect();
            params.len() == that.0.params.len()
                && (0..vars.len()).all(|i| self.values(params[i].ty, w.param_type(that, prefix, &vars[..i]), None))
                && self.values(block, w.add_block(that, prefix, &vars), None)
        };
        ptr::eq(a.written, b.written) && a.env.address() == b.env.address()
            || a.written.len() == b.written.len() && a.alternatives().zip(b.alternatives()).all(same)
    }

    pub fn lfs(&mut self, a: Lf<'a>, b: Lf<'a>) -> bool {
        self.remembering([ptr::from_ref(a).addr(), 1], [ptr::from_ref(b).addr(), 1], |this| {
            let w = this.left;
            let is_stuck = || matches!(w.folded().lf_whnf(a), Form::Unbox(_));
            if !w.is_folded && is_stuck() && this.when_folded(|this| this.lfs(a, b)) {
                return true;
            }
            match w.lf_heads(this.right, a, b) {
                // eq-lf-eta
                (Form::Lam(_, a), Form::Lam(_, b)) => this.lfs(a, b),
                (Form::Lam(_, body), _) => this.lfs(body, w.opened(b, 1)),
                (_, Form::Lam(_, body)) => this.lfs(w.opened(a, 1), body),
                (x, y) if w.may_await_rule(x) || w.may_await_rule(y) => this.lfs(w.opened(a, 1), w.opened(b, 1)),
                // eq-lf-congruence
                (Form::Const(c, these), Form::Const(d, those)) => c == d && this.all_lfs(these, those),
                (Form::Var(x, these), Form::Var(y, those)) => x == y && this.all_lfs(these, those),
                (Form::Numeral(m), Form::Numeral(n)) => m == n,
                (Form::Unbox(&a), Form::Unbox(&b)) => this.unboxings(a, b),
                (a, b) => matches!((a, b), (Form::Unused, Form::Unused)),
            }
        })
    }

    fn all_lfs(&mut self, these: &[Lf<'a>], those: &[Lf<'a>]) -> bool {
        these.len() == those.len() && these.iter().zip(those).all(|(a, b)| self.lfs(a, b))
    }

    /// eq-unbox
    pub fn unboxings(&mut self, a: Unboxing<'a>, b: Unboxing<'a>) -> bool {
        let is_alike = a.component == b.component && self.spines(a.head, b.head);
        is_alike && self.substs(a.subst, b.subst) && self.all_lfs(a.args, b.args)
    }

    fn substs(&mut self, a: Sub<'a>, b: Sub<'a>) -> bool {
        let (w, a, b) = (self.left, self.left.subst_whnf(a), self.right.subst_whnf(b));
        let count = a.entries.len().max(b.entries.len()) as u32;
        let same_base = match (w.dropped(a, count).base, w.dropped(b, count).base) {
            (Base::Shift(m), Base::Shift(n)) => m == n,
            (Base::Unbox(m, s, &a), Base::Unbox(n, t, &b)) => {
                w.deep(|| m == n && self.spines(s, t) && self.substs(a, b))
            }
            (a, b) => matches!((a, b), (Base::Empty, Base::Empty)),
        };
        same_base && (0..count).all(|index| self.lfs(w.lookup(a, index), w.lookup(b, index)))
    }

    pub fn lf_types(&mut self, a: LfTy<'a>, b: LfTy<'a>) -> bool {
        self.left.deep(|| match (a, b) {
            (LfTy::Atom(a, these), LfTy::Atom(b, those)) => a == b && self.all_lfs(these, those),
            (LfTy::Pi(a), LfTy::Pi(b)) => {
                a.closed == b.closed && self.lf_types(a.domain, b.domain) && self.lf_types(a.codomain, b.codomain)
            }
            (a, b) => matches!((a, b), (LfTy::Star, LfTy::Star)),
        })
    }
}
