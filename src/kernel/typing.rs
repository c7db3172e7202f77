//! Bidirectional typing of computations. The context is an environment of typed variables.

use hashbrown::HashMap;

use super::lf_typing::LfScope;
use super::termination::RecursiveCall;
use super::{Check, OrRefuse, Refusal, require, schema};
use crate::core::{Alternative, Binding, Id, Term, Tree};
use crate::nbe::{Env, Machine, Value, View};

/// Checks one item, and notes on the way what totality will need.
pub(super) struct Checker<'c, 'a> {
    pub m: &'c Machine<'a>,
    pub owner: Id,
    /// The owner's tree, while that is what is being checked.
    pub tree: Option<&'a Tree<'a>>,
    /// The arguments that the owner's tree has bound so far.
    pub params: Vec<Value<'a>>,
    /// The declarations used that are partial or belong to the group.
    pub mentions: Vec<Id>,
    pub calls: Vec<RecursiveCall<'a>>,
    pub has_hole: bool,
    pub misses_case: bool,
    /// The types that shared terms are known to have, under the current equations.
    pub shared: HashMap<(*const Term<'a>, Env<'a>), Value<'a>>,
}

/// Cumulativity and schema inclusion, also in the codomains of functions.
pub fn is_subtype<'a>(m: &Machine<'a>, small: Value<'a>, large: Value<'a>) -> bool {
    m.equal_values(small, large)
        || match (m.whnf(small), m.whnf(large)) {
            (View::Set(low), View::Set(high)) => low <= high,
            (View::Schema(narrow), View::Schema(wide)) => schema::includes(m, wide, narrow),
            (View::Pi(a), View::Pi(b)) => {
                let var = m.var(a.binder.name, a.domain);
                m.equal_values(a.domain, b.domain) && m.deep(|| is_subtype(m, m.codomain(a, var), m.codomain(b, var)))
            }
            _ => false,
        }
}

impl<'c, 'a> Checker<'c, 'a> {
    pub fn new(m: &'c Machine<'a>, owner: Id) -> Self {
        let (params, mentions, calls) = (Vec::new(), Vec::new(), Vec::new());
        Checker {
            m,
            owner,
            tree: None,
            params,
            mentions,
            calls,
            has_hole: false,
            misses_case: false,
            shared: HashMap::new(),
        }
    }

    pub fn mention(&mut self, id: Id) -> Check {
        let decl = self.m.decl(id).or_refuse("t-con")?;
        if decl.wild {
            self.m.beware_of(id);
        }
        if (decl.partial.is_some() || self.m.is_pending(id)) && self.mentions.last() != Some(&id) {
            self.mentions.push(id);
        }
        Ok(())
    }

    pub fn check(&mut self, env: Env<'a>, term: &'a Term<'a>, ty: Value<'a>) -> Check {
        let m = self.m;
        m.deep(|| match *term {
            // t-fun
            Term::Lam(lambda) => {
                require(!lambda.binders.is_empty(), "t-fun")?;
                let (env, ty) = lambda.binders.iter().try_fold((env, ty), |(env, ty), binder| {
                    let View::Pi(pi) = m.whnf(ty) else { return Err(Refusal::Rule("t-fun")) };
                    let var = m.var(binder.name, pi.domain);
                    Ok((m.push(env, var), m.codomain(pi, var)))
                })?;
                self.check(env, &lambda.body, ty)
            }
            // The parameters come from the type, so they are the same in every field.
            Term::Con(con, fields) => {
                self.mention(con)?;
                let View::Data(data, args) = m.whnf(ty) else { return Err(Refusal::Rule("t-constructor")) };
                require(m.con(con).is_some_and(|con| con.data == data), "t-constructor")?;
                let result = self.apply(env, m.constructor_type(con, args).or_refuse("t-constructor")?, fields)?;
                require(m.equal_values(result, ty), "t-constructor")
            }
            Term::Numeral(numeral) => {
                let View::Data(data, _) = m.whnf(ty) else { return Err(Refusal::Rule("t-numeral")) };
                self.mention(numeral.zero)?;
                require(
                    m.data(data).and_then(|data| data.numerals) == Some((numeral.zero, numeral.successor)),
                    "t-numeral",
                )
            }
            // t-box
            Term::Box(inside) => match m.whnf(ty) {
                View::BoxType(context, ty) => self.check_lf(LfScope::new(env, context), inside, ty).map(drop),
                View::VarType(context, ty) => {
                    let is_short = !matches!(inside, crate::core::LfTerm::Lam(..));
                    require(
                        is_short && m.is_variable(self.check_lf(LfScope::new(env, context), inside, ty)?),
                        "t-variable",
                    )
                }
                _ => Err(Refusal::Rule("t-box")),
            },
            Term::Subst(subst) => {
                let View::SubstType(range, domain) = m.whnf(ty) else { return Err(Refusal::Rule("t-subst")) };
                self.check_subst(LfScope::new(env, range), subst, domain, None).map(drop)
            }
            Term::Let(binding, body) => {
                let env = self.define(env, binding)?;
                self.check(env, body, ty)
            }
            Term::Shared(skip, body) => {
                let env = self.outer(env, skip)?;
                let key = (std::ptr::from_ref(body), env);
                if !self.shared.get(&key).is_some_and(|&known| is_subtype(m, known, ty)) {
                    self.check(env, body, ty)?;
                    self.shared.insert(key, ty);
                }
                Ok(())
            }
            // t-conv
            _ => {
                let found = self.infer(env, term)?;
                require(is_subtype(m, found, ty) || self.fits_by_value(m.delay(term, env), found, ty), "t-conv")
            }
        })
    }

    /// A context or a type can lie in a smaller schema or universe than the one inferred for it.
    fn fits_by_value(&self, value: Value<'a>, found: Value<'a>, wanted: Value<'a>) -> bool {
        let m = self.m;
        match (m.whnf(found), m.whnf(wanted)) {
            (View::Schema(_), View::Schema(wanted)) => schema::fit(m, value, wanted).is_ok(),
            (View::Set(_), View::Set(wanted)) => m.sort_of(value).is_some_and(|level| level <= wanted),
            _ => false,
        }
    }

    pub fn infer(&mut self, env: Env<'a>, term: &'a Term<'a>) -> Check<Value<'a>> {
        let m = self.m;
        m.tick();
        m.deep(|| match *term {
            // t-var
            Term::Var(index) => (index.0 < env.depth()).then(|| env.get(index).var_type()).flatten().or_refuse("t-var"),
            // t-con
            Term::Def(id, args) | Term::Data(id, args) => {
                self.mention(id)?;
                require(matches!(term, Term::Def(..)) == m.def(id).is_some(), "t-con")?;
                let ty = self.apply(env, m.global_type(id).or_refuse("t-con")?, args)?;
                if m.is_pending(id) && m.def(id).is_some() {
                    self.note_call(env, id, args);
                }
                Ok(ty)
            }
            Term::App(spine) => {
                let [function, args @ ..] = spine else { return Err(Refusal::Rule("t-app")) };
                let ty = self.infer(env, function)?;
                self.apply(env, ty, args)
            }
            // t-pi-1, t-pi-2
            Term::Pi(pi) => {
                let domain = self.sort(env, &pi.domain)?;
                let inside = m.push(env, m.var(pi.binder.name, m.delay(&pi.domain, env)));
                let codomain = self.sort(inside, &pi.codomain)?;
                Ok(m.set(if codomain == 0 { 0 } else { domain.max(codomain) }))
            }
            // t-set
            Term::Set(level) => Ok(m.set(level.checked_add(1).or_refuse("t-set")?)),
            Term::Let(binding, body) => {
                let env = self.define(env, binding)?;
                self.infer(env, body)
            }
            Term::Ann(inner, ty) => {
                let ty = self.check_type(env, ty)?;
                self.check(env, inner, ty).map(|()| ty)
            }
            Term::Shared(skip, body) => {
                let env = self.outer(env, skip)?;
                let key = (std::ptr::from_ref(body), env);
                let ty = self.shared.get(&key).copied().map_or_else(|| self.infer(env, body), Ok)?;
                self.shared.insert(key, ty);
                Ok(ty)
            }
            Term::Hole(_, ty) => {
                self.has_hole = true;
                self.check_type(env, ty)
            }
            // t-spec, c-hyp
            Term::BoxType(of) | Term::VarType(of) | Term::Extend(_, of) => {
                let context = self.check_context(env, &of.context)?;
                self.check_lf_type(LfScope::new(env, context), &of.ty)?;
                Ok(if matches!(term, Term::Extend(..)) { m.any_context() } else { m.set(0) })
            }
            // c-empty
            Term::EmptyContext => Ok(m.any_context()),
            Term::SubstType(range, domain) => {
                self.check_context(env, range)?;
                self.check_context(env, domain).map(|_| m.set(0))
            }
            Term::Schema(alternatives) => {
                alternatives.iter().try_for_each(|alternative| self.check_alternative(env, alternative))?;
                let View::Schema(value) = m.whnf(m.delay(term, env)) else { return Err(Refusal::Rule("t-schema")) };
                require(schema::validate(m, value).is_ok(), "t-schema").map(|()| m.set(0))
            }
            Term::Meta(_) | Term::MetaAt(..) => Err(Refusal::Rule("no metavariables")),
            Term::Lam(_) | Term::Con(..) | Term::Numeral(_) | Term::Box(_) | Term::Subst(_) => {
                Err(Refusal::Rule("t-annotation"))
            }
        })
    }

    /// t-app
    fn apply(&mut self, env: Env<'a>, ty: Value<'a>, args: &'a [Term<'a>]) -> Check<Value<'a>> {
        let m = self.m;
        args.iter().try_fold(ty, |ty, arg| {
            let View::Pi(pi) = m.whnf(ty) else { return Err(Refusal::Rule("t-app")) };
            self.check(env, arg, pi.domain)?;
            Ok(m.codomain(pi, m.delay(arg, env)))
        })
    }

    fn outer(&self, env: Env<'a>, skip: u32) -> Check<Env<'a>> {
        require(skip <= env.depth(), "t-shared").map(|()| self.m.skip(env, skip))
    }

    fn sort(&mut self, env: Env<'a>, ty: &'a Term<'a>) -> Check<u32> {
        let sort = self.infer(env, ty)?;
        if let View::Set(level) = self.m.whnf(sort) { Ok(level) } else { Err(Refusal::Rule("t-type")) }
    }

    pub fn check_type(&mut self, env: Env<'a>, ty: &'a Term<'a>) -> Check<Value<'a>> {
        self.sort(env, ty).map(|_| self.m.delay(ty, env))
    }

    /// c-ctx-var
    fn check_context(&mut self, env: Env<'a>, context: &'a Term<'a>) -> Check<Value<'a>> {
        let ty = self.infer(env, context)?;
        require(matches!(self.m.whnf(ty), View::Schema(_)), "c-ctx-var").map(|()| self.m.delay(context, env))
    }

    pub fn define(&mut self, env: Env<'a>, binding: &'a Binding<'a>) -> Check<Env<'a>> {
        let m = self.m;
        let ty = self.check_type(env, &binding.ty)?;
        self.check(env, &binding.value, ty)?;
        Ok(m.push(env, m.let_var(binding.name, ty, m.delay(&binding.value, env))))
    }

    fn check_alternative(&mut self, env: Env<'a>, alternative: &'a Alternative<'a>) -> Check {
        let m = self.m;
        let prefix = m.var(None, m.any_context());
        let mut env = m.push(env, prefix);
        for param in alternative.params {
            let context = if param.closed { m.empty_context() } else { prefix };
            let ty = self.check_lf_type(LfScope::new(env, context), &param.ty)?;
            env = m.push(env, m.var(param.name, m.box_type(context, ty)));
        }
        let add = |context, (name, ty): &'a (_, _)| {
            Ok(m.extend(context, *name, self.check_lf_type(LfScope::new(env, context), ty)?))
        };
        alternative.entries.iter().try_fold(prefix, add).map(drop)
    }
}
