//! Typing of LF terms, types, kinds and substitutions.

use super::*;

#[derive(Clone, Copy)]
pub struct LfScope<'a> {
    outer: Scope<'a>,
    context: Value<'a>,
    /// In the type of a constant that has closed arguments: which entries are such arguments, innermost first.
    closed: &'a [bool],
    /// The term being checked can make no difference, so it may leave out anything.
    is_unused: bool,
    /// For the components and arguments of an unbox.
    purpose: Option<Purpose<'a>>,
}

impl<'a> LfScope<'a> {
    pub fn new(outer: Scope<'a>, context: Value<'a>) -> Self {
        LfScope { outer, context, closed: &[], is_unused: false, purpose: None }
    }

    fn under(self, binder: Binder, is_closed: bool, ty: LfTy<'a>) -> Self {
        let w = self.outer.w;
        let closed = if is_closed || !self.closed.is_empty() { w.joined(&[is_closed], self.closed) } else { &[] };
        LfScope { context: w.extend(self.context, binder.name, ty), closed, ..self }
    }

    /// s-closed: where an argument is checked, and which entries it may then use.
    fn for_argument(self, is_closed: bool) -> (Self, Inverse) {
        let keep = if is_closed { self.closed } else { &[] };
        let context = if is_closed && keep.is_empty() { self.outer.w.empty_context() } else { self.context };
        (LfScope { context, ..self }, Narrowing { arity: 0, keep, keep_rest: keep.is_empty() }.into())
    }

    /// s-unused: whether a part of a substitution can matter, by the type of its box and also by where it ends up.
    fn needs(self, is_among: impl Fn(Relevant) -> bool) -> bool {
        let matters = |range| self.purpose.is_none_or(|purpose| is_among(self.outer.w.relevant(purpose, range)));
        !self.is_unused && matters(None) && matters(Some(self.context))
    }
}

impl<'a> Checker<'a> {
    /// s-classifier: the type of a constant or the kind of a family. Only these may have closed arguments.
    pub fn check_classifier(&mut self, outer: Scope<'a>, mut classifier: &'a LfType<'a>) -> Check {
        let mut scope = LfScope::new(outer, outer.w.empty_context());
        while let LfType::Pi(pi) = classifier {
            (scope, classifier) = (self.check_domain(scope, pi)?, &pi.codomain);
        }
        if matches!(classifier, LfType::Star) { Ok(()) } else { self.well_formed(scope, classifier) }
    }

    /// Gives the scope of the codomain.
    fn check_domain(&mut self, scope: LfScope<'a>, pi: &'a LfPi<'a>) -> Check<LfScope<'a>> {
        let (inside, usable) = scope.for_argument(pi.closed);
        let domain = self.check_lf_type(inside, &pi.domain)?;
        require(scope.outer.w.restrict_type(domain, &usable, 0).is_ok(), "s-closed")?;
        Ok(scope.under(pi.binder, pi.closed, domain))
    }

    pub fn check_lf_type(&mut self, scope: LfScope<'a>, ty: &'a LfType<'a>) -> Check<LfTy<'a>> {
        self.well_formed(scope, ty).map(|()| scope.outer.w.eval_lf_type(ty, scope.outer.env))
    }

    fn well_formed(&mut self, scope: LfScope<'a>, ty: &'a LfType<'a>) -> Check {
        let w = scope.outer.w;
        w.deep(|| match *ty {
            LfType::Atom(family, args) => {
                self.mention(w, family)?;
                let kind = w.family(family).and(w.classifier(family)).ok_or(Rule("s-base"))?;
                require(matches!(self.apply_lf(scope, kind, args)?, LfTy::Star), "s-ins")
            }
            // s-fam
            LfType::Pi(pi) if pi.closed => Err(Rule("s-closed")),
            LfType::Pi(pi) => self.check_domain(scope, pi).and_then(|inside| self.well_formed(inside, &pi.codomain)),
            LfType::Star => Err(Rule("s-kind")),
        })
    }

    pub fn check_lf(&mut self, scope: LfScope<'a>, term: &'a LfTerm<'a>, ty: LfTy<'a>) -> Check {
        let (w, mut scope) = (scope.outer.w, LfScope { purpose: None, ..scope });
        w.deep(|| {
            let (head, args) = match *term {
                LfTerm::Lam(_, body) => {
                    let pi = ty.arguments().next().filter(|pi| !pi.closed).ok_or(Rule("s-lam"))?;
                    return self.check_lf(scope.under(pi.binder, false, pi.domain), body, pi.codomain);
                }
                LfTerm::Numeral(numeral) => {
                    let family = ty.family().filter(|_| matches!(ty, LfTy::Atom(..)));
                    let numerals = family.and_then(|family| w.family(family)?.numerals);
                    return self.mention(w, numeral.zero).and(require(numeral.is_of(numerals), "s-numeral"));
                }
                LfTerm::Var(index, args) => (w.entry_type(scope.context, index.0).ok_or(Rule("s-var"))?, args),
                LfTerm::Const(id, args) => {
                    (self.mention(w, id).and(w.constant(id).and(w.classifier(id)).ok_or(Rule("s-con")))?, args)
                }
                LfTerm::Unbox(unbox) => (self.infer_unbox(&mut scope, unbox)?, unbox.args),
                LfTerm::Unused => return require(scope.is_unused, "s-unused"),
            };
            let found = self.apply_lf(scope, head, args)?;
            let is_same = || w.equal(w.box_type(scope.context, found), w.box_type(scope.context, ty), None);
            require(matches!((found, ty), (LfTy::Atom(a, []), LfTy::Atom(b, [])) if a == b) || is_same(), "s-eq")
        })
    }

    /// A component of a substitution, or an argument.
    fn check_part(&mut self, scope: LfScope<'a>, term: &'a LfTerm<'a>, ty: LfTy<'a>) -> Check {
        match self.check_lf(scope, term, ty) {
            Err(_) if !scope.is_unused && !scope.needs(|relevant| relevant.includes(ty.family())) => {
                self.check_lf(LfScope { is_unused: true, ..scope }, term, ty)
            }
            verdict => verdict,
        }
    }

    fn apply_lf(&mut self, scope: LfScope<'a>, mut ty: LfTy<'a>, args: &'a [LfTerm<'a>]) -> Check<LfTy<'a>> {
        let (w, values) = (scope.outer.w, scope.outer.w.delay_lfs(args, scope.outer.env));
        for (position, arg) in args.iter().enumerate() {
            let pi = ty.arguments().next().ok_or(Rule("s-app"))?;
            let (inside, usable) = scope.for_argument(pi.closed);
            self.check_part(inside, arg, w.instantiate(pi.domain, &values[..position]))?;
            ty = require(w.restrict(values[position], &usable).is_ok(), "s-closed").map(|()| pi.codomain)?;
        }
        Ok(w.instantiate(ty, values))
    }

    /// Gives the type before the arguments, and leaves the scope for those.
    fn infer_unbox(&mut self, scope: &mut LfScope<'a>, unbox: &'a Unbox<'a>) -> Check<LfTy<'a>> {
        let (outer, w) = (scope.outer, scope.outer.w);
        let head = Typed { ty: self.infer(outer, &unbox.term)?, value: outer.eval(&unbox.term) };
        let is_variable = matches!(w.whnf(head.ty), Node::VarType(..));
        let component = if let Unboxed::Component(index) = unbox.kind { Some(index) } else { None };
        let typed = w.unboxed_type(head, component).filter(|_| is_variable == (unbox.kind == Unboxed::Variable));
        let (domain, ty) = typed.ok_or(Rule("s-unbox"))?;
        let purpose = Some(Purpose { ty, contexts: w.push(List::EMPTY, domain) });
        self.check_subst(LfScope { purpose, ..*scope }, &unbox.subst, domain)?;
        scope.purpose = purpose.filter(|_| !is_variable);
        Ok(w.substitute_type(ty, w.eval_subst(&unbox.subst, outer.env)))
    }

    /// With a purpose, the substitution may leave out the entries that cannot occur in a term of that type.
    pub fn check_subst(&mut self, scope: LfScope<'a>, subst: &'a Subst<'a>, domain: Value<'a>) -> Check {
        let w = scope.outer.w;
        let prefix = w.without_entries(domain, subst.entries.len() as u32).ok_or(Rule("s-ex"))?;
        let is_prefix = |whole, count| w.without_entries(whole, count).is_some_and(|rest| w.equal(rest, prefix, None));
        match subst.base {
            SubstBase::Empty => {
                let Context { entries, base } = w.read_context(prefix);
                let needs_entry = |entry: &Entry| scope.needs(|relevant| relevant.includes(entry.ty.family()));
                let needs_base = |base| scope.needs(|relevant| relevant.includes_schema(w.schema_of(base)));
                require(!entries.iter().any(needs_entry) && !base.is_some_and(needs_base), "s-empty")?;
            }
            // It is exact even on an empty domain, or composing it would add components.
            SubstBase::Shift(by) => require(is_prefix(scope.context, by), "s-id")?,
            SubstBase::Unbox(dropped, (term, then)) => {
                let ty = w.whnf(self.infer(scope.outer, term)?);
                let Node::SubstType(middle, whole, _) = *ty else { return Err(Rule("s-compose")) };
                require(is_prefix(whole, dropped), "s-compose")?;
                let purpose = scope.purpose.map(|it| Purpose { contexts: w.push(it.contexts, middle), ..it });
                w.deep(|| self.check_subst(LfScope { purpose, ..scope }, then, middle))?;
            }
        }
        let (value, entries) = (w.eval_subst(subst, scope.outer.env), w.entries(domain).take(subst.entries.len()));
        let entries = Vec::from_iter(entries.zip(1..));
        subst.entries.iter().zip(entries.into_iter().rev()).try_for_each(|(term, (entry, after))| {
            self.check_part(scope, term, w.substitute_type(entry.ty, w.dropped(value, after)))
        })
    }
}
