//! Bidirectional typing of computations.

use super::{lf_typing::LfScope, *};

type SharedKey = ([usize; 2], Option<u32>);

/// The variables in scope, and what the branch knows of them.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub w: World<'a>,
    pub env: Env<'a>,
    pub types: Env<'a>,
    /// The observations that guard the term at hand. Each rule drops them, unless it says otherwise.
    pub guard: Option<u32>,
}

/// Checks one item, and notes on the way what totality will need.
#[derive(Default)]
pub struct Checker<'a> {
    pub owner: Id,
    /// The arguments that the owner has bound so far.
    pub params: Vec<Value<'a>>,
    pub path: Path<'a>,
    /// The values that `case`s have bound without a name. An equation may solve them.
    pub scrutinees: Env<'a>,
    /// The tests whose defaults are being checked. Later splits may show that one cannot have failed.
    pub failed_tests: Vec<(&'a Split<'a>, Env<'a>)>,
    /// Where the tree that may be fallen back on was checked.
    pub fallback: Option<[usize; 4]>,
    /// The declarations used that are partial or belong to the group.
    pub mentions: Vec<Id>,
    pub calls: Vec<Call<'a>>,
    pub has_hole: bool,
    pub misses_case: bool,
    /// The types that shared terms are known to have in the current branch.
    pub shared: HashMap<SharedKey, Value<'a>>,
}

impl<'a> Scope<'a> {
    pub fn guarded(self, guard: Option<u32>) -> Self {
        Scope { guard, ..self }
    }

    pub fn with(self, Typed { value, ty }: Typed<'a>) -> Self {
        Scope { env: self.w.push(self.env, value), types: self.w.push(self.types, ty), ..self }
    }

    pub fn bind(self, name: Option<Name>, ty: Value<'a>) -> Self {
        self.with(Typed { value: self.w.var(name, ty), ty })
    }

    /// Binds the argument of a function type, and gives the codomain.
    pub fn bind_argument(self, name: Option<Name>, ty: Value<'a>) -> Option<(Self, Value<'a>)> {
        let pi = self.w.as_pi(ty)?;
        let inside = self.bind(name, pi.domain);
        Some((inside, self.w.codomain(pi, inside.env.iter().next()?)))
    }

    pub fn get(self, Ix(index): Ix) -> Option<Typed<'a>> {
        self.env.get(index).zip(self.types.get(index)).map(|(value, ty)| Typed { value, ty })
    }

    pub fn eval(self, term: &'a Term<'a>) -> Value<'a> {
        self.w.delay(term, self.env)
    }

    /// t-shared: the scope of a shared term, and its key there.
    fn outer(self, skip: u32, body: &Term<'a>) -> Check<(Self, SharedKey)> {
        let (env, types) = self.env.skip(skip).zip(self.types.skip(skip)).ok_or(Rule("t-shared"))?;
        Ok((Scope { env, types, ..self }, ([ptr::from_ref(body).addr(), env.address()], self.guard)))
    }
}

impl<'a> World<'a> {
    /// le-equal, le-set, le-schema, le-renaming, le-pi
    pub fn is_subtype(self, small: Value<'a>, large: Value<'a>) -> bool {
        self.equal(small, large, None)
            || match (self.whnf(small), self.whnf(large)) {
                (Node::Set(low), Node::Set(high)) => low <= high,
                (&Node::Schema(narrow), &Node::Schema(wide)) => self.includes(wide, narrow, ANY_RUN),
                (&Node::SubstType(a, b, x), &Node::SubstType(c, d, y)) => x <= y && self.same(a, c) && self.same(b, d),
                (&Node::Pi(a), &Node::Pi(b)) if self.equal(a.domain, b.domain, None) => {
                    let var = self.var(None, a.domain);
                    self.deep(|| self.is_subtype(self.codomain(a, var), self.codomain(b, var)))
                }
                _ => false,
            }
    }

    /// t-by-value: a context or a type can lie in a smaller schema or universe than the one inferred for it.
    fn fits_by_value(self, value: Value<'a>, found: Value<'a>, wanted: Value<'a>) -> bool {
        match (self.whnf(found), self.whnf(wanted)) {
            (Node::Schema(_), &Node::Schema(wanted)) => self.fit(value, wanted).is_ok(),
            (Node::Set(_), &Node::Set(wanted)) => self.sort_of(value).is_some_and(|level| level <= wanted),
            _ => false,
        }
    }
}

impl<'a> Checker<'a> {
    pub fn mention(&mut self, w: World<'a>, id: Id) -> Check {
        let decl = w.decl(id).ok_or(Rule("t-con"))?;
        w.job.meter.wild.update(|wild| decl.wild.then_some(id).or(wild));
        let matters = decl.partial.is_some() || id >= w.signature.next_id();
        self.mentions.extend(Some(id).filter(|id| matters && self.mentions.last() != Some(id)));
        Ok(())
    }

    pub fn check(&mut self, scope: Scope<'a>, term: &'a Term<'a>, ty: Value<'a>) -> Check {
        let (w, guarded, scope) = (scope.w, scope, scope.guarded(None));
        w.deep(|| match *term {
            Term::Lam(lambda) => {
                let inside =
                    lambda.binders.iter().try_fold((guarded, ty), |(at, ty), it| at.bind_argument(it.name, ty));
                let (scope, ty) = inside.filter(|_| !lambda.binders.is_empty()).ok_or(Rule("t-fun"))?;
                self.check(scope, &lambda.body, ty)
            }
            // The parameters come from the type, so they are the same in every field.
            Term::Con(con, fields) => {
                self.mention(w, con)?;
                // size-guard. With a large field, a constructor could hold a call and also a function to use it.
                let (own, guard) = (w.constructor_type(con, ty), guarded.guard.filter(|_| w.is_injective(con)));
                let result = self.apply(scope, own.ok_or(Rule("t-constructor"))?, fields, |_| guard)?;
                require(w.as_data(result).is_some() && w.equal(result, ty, None), "t-constructor")
            }
            Term::Numeral(numeral) => {
                self.mention(w, numeral.zero)?;
                require(numeral.is_of(w.as_data(ty).and_then(|(data, _)| w.data(data)?.numerals)), "t-numeral")
            }
            Term::Box(inside) => {
                let (context, inner) = w.box_parts(ty).ok_or(Rule("t-box"))?;
                self.check_lf(LfScope::new(scope, context), inside, inner)?;
                let is_variable = || !matches!(inside, LfTerm::Lam(..)) && w.is_variable(w.contents(scope.eval(term)));
                require(matches!(w.whnf(ty), Node::BoxType(..)) || is_variable(), "t-variable")
            }
            Term::Subst(subst) => {
                let Node::SubstType(range, domain, of) = *w.whnf(ty) else { return Err(Rule("t-subst")) };
                self.check_subst(LfScope::new(scope, range), subst, domain)?;
                require(of == Components::Terms || w.is_renaming(w.eval_subst(subst, scope.env)), "t-renaming")
            }
            Term::Let(binding, body) => self.define(guarded, binding).and_then(|scope| self.check(scope, body, ty)),
            Term::Shared(skip, body) => {
                let (scope, key) = guarded.outer(skip, body)?;
                if !self.shared.get(&key).is_some_and(|known| w.is_subtype(known, ty)) {
                    self.check(scope, body, ty)?;
                    self.shared.insert(key, ty);
                }
                Ok(())
            }
            _ => {
                let found = self.infer(guarded, term)?;
                require(w.is_subtype(found, ty) || w.fits_by_value(scope.eval(term), found, ty), "t-conv")
            }
        })
    }

    pub fn infer(&mut self, scope: Scope<'a>, term: &'a Term<'a>) -> Check<Value<'a>> {
        let (w, guarded, scope) = (scope.w, scope, scope.guarded(None));
        let set = |level| w.alloc(Node::Set(level));
        w.deep(|| match *term {
            Term::Var(Ix(index)) => scope.types.get(index).ok_or(Rule("t-var")),
            Term::Def(id, args) | Term::Data(id, args) => {
                self.mention(w, id)?;
                let head = if matches!(term, Term::Def(..)) { Head::Def(id) } else { Head::Data(id) };
                let observed = w.def(id).and_then(|def| def.observes).filter(|_| w.projected(id).is_none());
                let guard = |at| observed.filter(|it| it.position as usize == at).and(guarded.guard?.checked_sub(1));
                let ty = self.apply(scope, w.head_type(head).ok_or(Rule("t-con"))?, args, guard)?;
                if matches!(head, Head::Def(_)) && id >= w.signature.next_id() {
                    let (from, to) = ((self.owner, w.joined(&self.params, &[])), (id, w.delay_all(args, scope.env)));
                    let (path, guard) = (self.path, guarded.guard);
                    self.calls.push(Call { world: w, from, to, path, guard, is_result: false });
                }
                Ok(ty)
            }
            Term::App(spine) => {
                let (function, args) = spine.split_first().ok_or(Rule("t-app"))?;
                self.infer(guarded, function).and_then(|ty| self.apply(scope, ty, args, |_| None))
            }
            // t-pi
            Term::Pi(pi) => {
                let domain = self.sort(scope, &pi.domain)?;
                let codomain = self.sort(scope.bind(pi.binder.name, scope.eval(&pi.domain)), &pi.codomain)?;
                Ok(set(w.pi_sort(domain, codomain)))
            }
            Term::Set(level) => level.checked_add(1).map(set).ok_or(Rule("t-set")),
            Term::Let(binding, body) => self.define(guarded, binding).and_then(|scope| self.infer(scope, body)),
            Term::Ann(inner, ty) => {
                self.check_type(scope, ty).and_then(|ty| self.check(guarded, inner, ty).map(|()| ty))
            }
            Term::Shared(skip, body) => {
                let (scope, key) = guarded.outer(skip, body)?;
                let ty = self.shared.get(&key).copied().map_or_else(|| self.infer(scope, body), Ok)?;
                Ok(*self.shared.entry(key).or_insert(ty))
            }
            // t-hole
            Term::Hole(_, ty) => {
                self.has_hole = true;
                self.check_type(scope, ty)
            }
            // t-spec, c-hyp
            Term::BoxType(of) | Term::VarType(of) | Term::Extend(_, of) => {
                let context = self.check_context(scope, &of.context)?;
                self.check_lf_type(LfScope::new(scope, context), &of.ty)?;
                Ok(if matches!(term, Term::Extend(..)) { w.any_context() } else { set(0) })
            }
            // c-empty
            Term::EmptyContext => Ok(w.any_context()),
            Term::SubstType(to, from, _) => {
                self.check_context(scope, to).and(self.check_context(scope, from)).and(Ok(set(0)))
            }
            Term::Schema(written) => {
                written.iter().try_for_each(|alternative| self.check_alternative(scope, alternative))?;
                require(w.is_valid(Schema { written, env: scope.env }), "t-schema").map(|()| set(0))
            }
            Term::Meta(_) | Term::MetaAt(..) => Err(Rule("t-explicit")),
            _ => Err(Rule("t-annotation")),
        })
    }

    fn apply(
        &mut self,
        scope: Scope<'a>,
        ty: Value<'a>,
        args: &'a [Term<'a>],
        guard: impl Fn(usize) -> Option<u32>,
    ) -> Check<Value<'a>> {
        args.iter().enumerate().try_fold(ty, |ty, (place, arg)| {
            let pi = scope.w.as_pi(ty).ok_or(Rule("t-app"))?;
            self.check(scope.guarded(guard(place)), arg, pi.domain).map(|()| scope.w.codomain(pi, scope.eval(arg)))
        })
    }

    fn sort(&mut self, scope: Scope<'a>, ty: &'a Term<'a>) -> Check<u32> {
        let Node::Set(level) = *scope.w.whnf(self.infer(scope, ty)?) else { return Err(Rule("t-type")) };
        Ok(level)
    }

    pub fn check_type(&mut self, scope: Scope<'a>, ty: &'a Term<'a>) -> Check<Value<'a>> {
        self.sort(scope, ty).map(|_| scope.eval(ty))
    }

    fn check_context(&mut self, scope: Scope<'a>, context: &'a Term<'a>) -> Check<Value<'a>> {
        scope.w.as_schema(self.infer(scope, context)?).map(|_| scope.eval(context)).ok_or(Rule("c-ctx-var"))
    }

    /// t-let
    pub fn define(&mut self, scope: Scope<'a>, binding: &'a Binding<'a>) -> Check<Scope<'a>> {
        let (ty, value) = (self.check_type(scope.guarded(None), &binding.ty)?, &binding.value);
        self.check(scope.guarded(None), value, ty).map(|()| scope.with(Typed { value: scope.eval(value), ty }))
    }

    fn check_alternative(&mut self, scope: Scope<'a>, alternative: &'a Alternative<'a>) -> Check {
        let (w, mut context) = (scope.w, scope.w.var(None, scope.w.any_context()));
        let mut scope = scope.with(Typed { value: context, ty: w.any_context() });
        for param in alternative.params {
            let own = if param.closed { w.empty_context() } else { context };
            scope = scope.bind(param.name, w.box_type(own, self.check_lf_type(LfScope::new(scope, own), &param.ty)?));
        }
        for (name, ty) in alternative.entries {
            context = w.extend(context, *name, self.check_lf_type(LfScope::new(scope, context), ty)?);
        }
        Ok(())
    }
}
