//! Evaluation of LF. Terms have de Bruijn indices, and a substitution goes in one constructor deep at each look.

use super::*;

impl<'a> Machine<'a> {
    pub fn lf(&self, form: Form<'a>) -> Lf<'a> {
        self.alloc(LfNode { form, memos: Default::default() })
    }

    pub fn index(&self, index: u32) -> Lf<'a> {
        self.lf(Form::Var(LfIx(index), &[]))
    }

    pub fn unbox(&self, unboxing: Unboxing<'a>) -> Lf<'a> {
        self.lf(Form::Unbox(self.alloc(unboxing)))
    }

    /// `⌊value⌋`, in the box's own context.
    pub fn contents(&self, value: Value<'a>) -> Lf<'a> {
        self.unbox(Unboxing { head: value, component: None, subst: Sub::IDENTITY, args: &[] })
    }

    /// The same for a first-class substitution.
    pub fn components(&self, value: Value<'a>) -> Sub<'a> {
        Sub { base: Base::Unbox(0, value, self.alloc(Sub::IDENTITY)), entries: &[] }
    }

    pub fn boxed(&self, term: Lf<'a>) -> Value<'a> {
        self.alloc(Node::Box(term))
    }

    pub fn boxed_subst(&self, subst: Sub<'a>) -> Value<'a> {
        self.alloc(Node::Subst(self.alloc(subst)))
    }

    pub fn delay_lfs(&self, terms: &'a [LfTerm<'a>], env: Env<'a>) -> &'a [Lf<'a>] {
        self.slice(terms.iter().map(|term| self.lf(Form::Delayed(term, env))))
    }

    pub fn eval_lf_type(&self, ty: &'a LfType<'a>, env: Env<'a>) -> LfTy<'a> {
        match *ty {
            LfType::Atom(family, args) => LfTy::Atom(family, self.delay_lfs(args, env)),
            LfType::Pi(pi) => self.deep(|| {
                let [domain, codomain] = [&pi.domain, &pi.codomain].map(|part| self.eval_lf_type(part, env));
                LfTy::Pi(self.alloc(LfFunctionType { binder: pi.binder, closed: pi.closed, domain, codomain }))
            }),
            LfType::Star => LfTy::Star,
        }
    }

    pub fn eval_subst(&self, subst: &'a Subst<'a>, env: Env<'a>) -> Sub<'a> {
        let base = match subst.base {
            SubstBase::Empty => Base::Empty,
            SubstBase::Shift(by) => Base::Shift(by),
            SubstBase::Unbox(dropped, (head, then)) => {
                Base::Unbox(dropped, self.delay(head, env), self.alloc(self.deep(|| self.eval_subst(then, env))))
            }
        };
        Sub { base, entries: self.delay_lfs(subst.entries, env) }
    }

    pub fn lookup(&self, subst: Sub<'a>, index: u32) -> Lf<'a> {
        match self.dropped(subst, index) {
            Sub { entries: [.., last], .. } => last,
            Sub { base: Base::Empty, .. } => self.lf(Form::Unused),
            Sub { base: Base::Shift(by), .. } => self.index(by),
            Sub { base: Base::Unbox(index, head, &subst), .. } => {
                self.unbox(Unboxing { head, component: Some(LfIx(index)), subst, args: &[] })
            }
        }
    }

    /// The substitution without its last `count` components.
    pub fn dropped(&self, Sub { base, entries }: Sub<'a>, count: u32) -> Sub<'a> {
        let more = count.saturating_sub(entries.len() as u32);
        let base = match base {
            Base::Empty => base,
            Base::Shift(by) => Base::Shift(by + more),
            Base::Unbox(dropped, head, then) => Base::Unbox(dropped + more, head, then),
        };
        Sub { base, entries: &entries[..entries.len().saturating_sub(count as usize)] }
    }

    pub fn extended(&self, subst: Sub<'a>, entries: &[Lf<'a>]) -> Sub<'a> {
        Sub { entries: self.joined(subst.entries, entries), ..subst }
    }

    /// `first`, then `second`.
    pub fn compose(&self, first: Sub<'a>, second: Sub<'a>) -> Sub<'a> {
        let rest = match first.base {
            _ if second.is_identity() => return first,
            Base::Empty => Sub::EMPTY,
            Base::Shift(by) => self.dropped(second, by),
            Base::Unbox(dropped, head, &then) => Sub {
                base: Base::Unbox(dropped, head, self.alloc(self.deep(|| self.compose(then, second)))),
                entries: &[],
            },
        };
        self.extended(rest, self.substitute_all(first.entries, second))
    }

    /// Takes a substitution under a binder.
    fn lift(&self, subst: Sub<'a>) -> Sub<'a> {
        if subst.is_identity() { subst } else { self.extended(self.compose(subst, Sub::shift(1)), &[self.index(0)]) }
    }

    pub fn substitute(&self, term: Lf<'a>, subst: Sub<'a>) -> Lf<'a> {
        self.tick();
        match term.form {
            _ if subst.is_identity() => term,
            Form::Const(_, []) | Form::Delayed(LfTerm::Const(_, []), _) | Form::Unused => term,
            Form::Var(LfIx(index), []) | Form::Delayed(&LfTerm::Var(LfIx(index), []), _) => self.lookup(subst, index),
            _ => self.lf(Form::Under(term, self.alloc(subst), &[])),
        }
    }

    fn substitute_all(&self, terms: &'a [Lf<'a>], subst: Sub<'a>) -> &'a [Lf<'a>] {
        if subst.is_identity() { terms } else { self.slice(terms.iter().map(|term| self.substitute(term, subst))) }
    }

    pub fn moved(&self, stuck: Unboxing<'a>, subst: Sub<'a>) -> Unboxing<'a> {
        Unboxing { subst: self.compose(stuck.subst, subst), args: self.substitute_all(stuck.args, subst), ..stuck }
    }

    pub fn substitute_type(&self, ty: LfTy<'a>, subst: Sub<'a>) -> LfTy<'a> {
        match ty {
            LfTy::Atom(family, args) => LfTy::Atom(family, self.substitute_all(args, subst)),
            LfTy::Pi(pi) if !subst.is_identity() => self.deep(|| {
                let (domain, codomain) =
                    (self.substitute_type(pi.domain, subst), self.substitute_type(pi.codomain, self.lift(subst)));
                LfTy::Pi(self.alloc(LfFunctionType { domain, codomain, ..*pi }))
            }),
            _ => ty,
        }
    }

    /// A part of a function type that stands under these of its arguments.
    pub fn instantiate(&self, ty: LfTy<'a>, args: &'a [Lf<'a>]) -> LfTy<'a> {
        self.substitute_type(ty, Sub { entries: args, ..Sub::IDENTITY })
    }

    /// The body of a function under its first `binders` binders, by η if need be.
    pub fn opened(&self, function: Lf<'a>, binders: u32) -> Lf<'a> {
        let args = self.slice((0..binders).rev().map(|index| self.index(index)));
        self.lf(Form::Under(function, self.alloc(Sub::shift(binders)), args))
    }

    pub fn abstracted(&self, body: Lf<'a>, binders: u32) -> Lf<'a> {
        (0..binders).fold(body, |body, _| self.lf(Form::Lam(None, body)))
    }

    /// e-numeral
    pub fn unroll_lf(&self, form: Form<'a>) -> Form<'a> {
        match form {
            Form::Numeral(Numeral { zero, value: 0, .. }) => Form::Const(zero, &[]),
            Form::Numeral(numeral) => {
                let less = self.lf(Form::Numeral(Numeral { value: numeral.value - 1, ..numeral }));
                Form::Const(numeral.successor, self.slice([less]))
            }
            _ => form,
        }
    }
}

impl<'a> World<'a> {
    /// Never `Delayed` or `Under`. An `Unbox` is stuck, and canonical unless the world is folded.
    pub fn lf_whnf(self, term: Lf<'a>) -> Form<'a> {
        if !matches!(term.form, Form::Delayed(..) | Form::Under(..) | Form::Unbox(_)) {
            return term.form;
        }
        // A form that is reached without getting stuck is the same folded or not.
        let is_final =
            |(facts, form): (&Facts, &Form)| ptr::addr_eq(facts, self.facts) && !matches!(form, Form::Unbox(_));
        let memo = &term.memos[usize::from(self.is_folded || term.memos[1].get().is_some_and(is_final))];
        let reduce = || match term.form {
            Form::Delayed(term, env) => match *term {
                LfTerm::Var(index, args) => Form::Var(index, self.delay_lfs(args, env)),
                LfTerm::Const(constant, args) => Form::Const(constant, self.delay_lfs(args, env)),
                LfTerm::Numeral(numeral) => Form::Numeral(numeral),
                LfTerm::Lam(name, body) => Form::Lam(name, self.lf(Form::Delayed(body, env))),
                LfTerm::Unused => Form::Unused,
                LfTerm::Unbox(Unbox { kind, term, subst, args }) => {
                    let component = if let Unboxed::Component(index) = *kind { Some(index) } else { None };
                    let (head, subst) = (self.delay(term, env), self.eval_subst(subst, env));
                    self.open(Unboxing { head, component, subst, args: self.delay_lfs(args, env) })
                }
            },
            Form::Under(inner, &subst, args) => self.push_subst(inner, subst, args),
            Form::Unbox(&unboxing) => self.open(unboxing),
            form => form,
        };
        *self.remember(memo, || self.alloc(reduce()))
    }

    /// e-unbox. The substitution never enters the computation, which runs first.
    fn open(self, unboxing: Unboxing<'a>) -> Form<'a> {
        let Unboxing { head, component, subst, args } = Unboxing { head: self.whnf(unboxing.head), ..unboxing };
        match (head, component) {
            (Node::Box(inside), None) => self.push_subst(inside, subst, args),
            (Node::Subst(whole), Some(LfIx(index))) => self.push_subst(self.lookup(**whole, index), subst, args),
            _ => {
                let stuck = self.canonical(Unboxing { head, ..unboxing });
                self.rewrite_lf(stuck).map_or_else(|| Form::Unbox(self.alloc(stuck)), |result| self.lf_whnf(result))
            }
        }
    }

    /// e-subst, e-lf-beta
    fn push_subst(self, term: Lf<'a>, subst: Sub<'a>, args: &'a [Lf<'a>]) -> Form<'a> {
        let only_shifts = matches!(subst, Sub { base: Base::Shift(_), entries: [] }) && self.facts.rules.is_empty();
        let all = |known| self.joined(self.substitute_all(known, subst), args);
        self.deep(|| match (self.lf_whnf(term), args) {
            (form, []) if subst.is_identity() => form,
            (Form::Var(index, known), _) if subst.is_identity() => Form::Var(index, all(known)),
            (Form::Var(LfIx(index), known), _) => self.push_subst(self.lookup(subst, index), Sub::IDENTITY, all(known)),
            (Form::Const(constant, known), _) => Form::Const(constant, all(known)),
            (Form::Lam(name, body), []) => Form::Lam(name, self.substitute(body, self.lift(subst))),
            (Form::Lam(_, body), [first, rest @ ..]) => self.push_subst(body, self.extended(subst, &[first]), rest),
            // A shift leaves a stuck term as it is, and canonical.
            (Form::Unbox(&stuck), []) if only_shifts => Form::Unbox(self.alloc(self.moved(stuck, subst))),
            (Form::Unbox(stuck), _) => {
                self.open(Unboxing { subst: self.compose(stuck.subst, subst), args: all(stuck.args), ..*stuck })
            }
            (form @ Form::Numeral(_), [_, ..]) => self.push_subst(self.lf(self.unroll_lf(form)), subst, args),
            (form, _) => form,
        })
    }

    /// Its base is then empty, a shift, or stuck.
    pub fn subst_whnf(self, subst: Sub<'a>) -> Sub<'a> {
        let Base::Unbox(dropped, head, then) = subst.base else { return subst };
        let head = self.whnf(head);
        let Node::Subst(&whole) = *head else { return Sub { base: Base::Unbox(dropped, head, then), ..subst } };
        self.deep(|| self.subst_whnf(self.extended(self.compose(self.dropped(whole, dropped), *then), subst.entries)))
    }

    /// The term, if as it stands it unboxes a call.
    pub fn as_call(self, term: Lf<'a>) -> Option<Unboxing<'a>> {
        let Form::Unbox(&it) = self.folded().lf_whnf(term) else { return None };
        matches!(it.head, Node::Spine(Head::Def(_), ..)).then_some(it)
    }

    /// The variable that the term is, up to η.
    pub fn as_index(self, term: Lf<'a>) -> Option<LfIx> {
        let (mut form, mut binders) = (self.lf_whnf(term), 0);
        while let Form::Lam(_, body) = form {
            (form, binders) = (self.lf_whnf(body), binders + 1);
        }
        let Form::Var(LfIx(index), args) = form else { return None };
        let in_order = |(arg, bound): (&Lf<'a>, u32)| self.deep(|| self.as_index(arg)) == Some(LfIx(bound));
        let is_expansion = args.len() == binders as usize && args.iter().rev().zip(0..).all(in_order);
        index.checked_sub(binders).filter(|_| is_expansion).map(LfIx)
    }

    /// v-index, v-renamed: whether the term is a variable, even if it is not known which.
    pub fn is_variable(self, term: Lf<'a>) -> bool {
        match self.lf_whnf(term) {
            Form::Unbox(&stuck) => stuck.args.is_empty() && self.has_variable_head(stuck),
            _ => self.as_index(term).is_some(),
        }
    }

    pub fn has_variable_head(self, stuck: Unboxing<'a>) -> bool {
        self.holds_variable(stuck.head) && self.is_renaming(stuck.subst)
    }

    /// Whether a neutral is a variable, or a renaming.
    pub fn holds_variable(self, head: Value<'a>) -> bool {
        matches!(self.type_of(head), Some(Node::VarType(..) | Node::SubstType(.., Components::Variables)))
    }

    /// v-renaming
    pub fn is_renaming(self, subst: Sub<'a>) -> bool {
        let Sub { base, entries } = self.subst_whnf(subst);
        let renames = |&term: &Lf<'a>| matches!(self.lf_whnf(term), Form::Unused) || self.is_variable(term);
        let is_one = |head, then| self.holds_variable(head) && self.is_renaming(then);
        self.deep(|| !matches!(base, Base::Unbox(_, head, &then) if !is_one(head, then)) && entries.iter().all(renames))
    }
}
