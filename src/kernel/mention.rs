//! Walks over values: what one mentions, and two side by side. A folded world walks them as they stand, and any
//! other their normal forms.

use super::*;

/// Is shown a pattern, a term and the number of binders passed, and says whether it is done with their parts.
type Visit<'v, 'a> = &'v mut dyn FnMut(Lf<'a>, Lf<'a>, u32) -> bool;

struct Search<'s, 'a> {
    w: World<'a>,
    visited: HashSet<[usize; 2]>,
    is_wanted: &'s dyn Fn(Value<'a>) -> bool,
}

impl<'a> World<'a> {
    /// Whether one of the spines in the value is wanted.
    pub fn mentions(self, value: Value<'a>, is_wanted: &dyn Fn(Value<'a>) -> bool) -> bool {
        Search { w: self, visited: HashSet::new(), is_wanted }.values(&[value])
    }

    /// Whether a variable or a stuck application shows in the value as it stands.
    pub fn occurs(self, key: Value<'a>, value: Value<'a>) -> bool {
        self.folded().mentions(value, &|part| self.against(self).after(part, key).is_some())
    }

    /// Whether the value mentions none of the variables that there are so far.
    pub fn is_closed(self, value: Value<'a>) -> bool {
        let count = self.job.meter.variables.get();
        !self.folded().mentions(value, &|part| matches!(part, Node::Spine(Head::Var(var), ..) if var.serial < count))
    }

    /// Visits patterns of the world `own` beside terms, and goes on into the arguments of equal rigid heads.
    pub fn side_by_side(self, own: Self, [patterns, terms]: [&[Lf<'a>]; 2], depth: u32, visit: Visit<'_, 'a>) {
        for (&pattern, &term) in patterns.iter().zip(terms) {
            self.deep(|| match own.lf_heads(self, pattern, term) {
                _ if visit(pattern, term, depth) => {}
                (Form::Lam(..), _) | (_, Form::Lam(..)) => {
                    self.side_by_side(own, [&[self.opened(pattern, 1)], &[self.opened(term, 1)]], depth + 1, visit);
                }
                (Form::Const(c, xs), Form::Const(d, ys)) if c == d => self.side_by_side(own, [xs, ys], depth, visit),
                (Form::Var(x, xs), Form::Var(y, ys)) if x == y => self.side_by_side(own, [xs, ys], depth, visit),
                _ => {}
            });
        }
    }

    /// The same for the indices of two types. Says whether they have the same families and arrows.
    pub fn beside_types(self, pattern: LfTy<'a>, ty: LfTy<'a>, visit: Visit<'_, 'a>) -> bool {
        self.deep(|| match (pattern, ty) {
            (LfTy::Atom(a, these), LfTy::Atom(b, those)) if a == b => {
                self.side_by_side(self, [these, those], 0, visit);
                true
            }
            (LfTy::Pi(a), LfTy::Pi(b)) => {
                self.beside_types(a.domain, b.domain, visit) && self.beside_types(a.codomain, b.codomain, visit)
            }
            _ => false,
        })
    }
}

impl<'a> Search<'_, 'a> {
    fn values(&mut self, values: &[Value<'a>]) -> bool {
        let w = self.w;
        let is_new = |this: &mut Self, it: Value<'a>| it.as_free_var().is_some() || this.visited.insert(it.identity());
        values.iter().any(|value| is_new(self, value) && w.deep(|| self.inside(w.whnf(value))))
    }

    fn inside(&mut self, value: Value<'a>) -> bool {
        let w = self.w;
        match *value {
            Node::Spine(..) if (self.is_wanted)(value) => true,
            Node::Spine(Head::Hole(_, ty), args, _) => self.values(&[ty]) || self.values(args),
            Node::Spine(_, args, _) | Node::Con(_, args) => self.values(args),
            Node::Lam(..) => self.values(&[w.apply(value, &[w.var(None, None)])]),
            Node::Pi(pi) => self.values(&[pi.domain, w.codomain(pi, w.var(None, pi.domain))]),
            Node::BoxType(context, ty) | Node::VarType(context, ty) | Node::Extend(context, _, ty) => {
                self.values(&[context]) || self.lf_type(ty)
            }
            Node::SubstType(range, domain, _) => self.values(&[range, domain]),
            Node::Schema(schema) => schema.alternatives().any(|alternative| {
                let (params, block) = w.generic_block(alternative, w.var(None, w.any_context()));
                params.iter().any(|param| self.values(&[param.ty])) || self.values(&[block])
            }),
            Node::Box(term) => self.lfs(&[term]),
            Node::Subst(&subst) => self.subst(subst),
            Node::Delayed(..) | Node::Numeral(_) | Node::Set(_) | Node::EmptyContext => false,
        }
    }

    fn lfs(&mut self, terms: &[Lf<'a>]) -> bool {
        let w = self.w;
        terms.iter().any(|&term| match self.visited.insert([ptr::from_ref(term).addr(), 1]).then(|| w.lf_whnf(term)) {
            Some(Form::Var(_, args) | Form::Const(_, args)) => w.deep(|| self.lfs(args)),
            Some(Form::Lam(_, body)) => w.deep(|| self.lfs(&[body])),
            Some(Form::Unbox(it)) => w.deep(|| self.values(&[it.head]) || self.subst(w.extended(it.subst, it.args))),
            _ => false,
        })
    }

    fn subst(&mut self, subst: Sub<'a>) -> bool {
        let (w, Sub { base, entries }) = (self.w, self.w.subst_whnf(subst));
        let Base::Unbox(_, head, &then) = base else { return self.lfs(entries) };
        self.lfs(entries) || self.values(&[head]) || w.deep(|| self.subst(then))
    }

    fn lf_type(&mut self, ty: LfTy<'a>) -> bool {
        match ty {
            LfTy::Atom(_, args) => self.lfs(args),
            LfTy::Pi(pi) => self.w.deep(|| self.lf_type(pi.domain) || self.lf_type(pi.codomain)),
            LfTy::Star => false,
        }
    }
}
