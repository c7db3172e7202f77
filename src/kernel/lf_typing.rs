//! Typing of LF terms, types, kinds and substitutions. Each rule returns the value of what it checked, so that
//! no subterm is evaluated twice.

use smallvec::SmallVec;

use super::subordination::relevant;
use super::typing::Checker;
use super::{Check, OrRefuse, Refusal, require};
use crate::core::{LfTerm, LfType, Name, Narrowing, Subst, SubstBase, Unbox, Unboxed};
use crate::nbe::{Env, Inverse, Lf, LfTy, LfTyView, Pair, Sub, Value, View};

#[derive(Clone, Copy)]
pub(super) struct LfScope<'a> {
    env: Env<'a>,
    context: Value<'a>,
    /// In the type of a constant that has closed arguments: which entries are such arguments, innermost first.
    closed: &'a [bool],
}

/// The type of the term that a substitution is applied to, and the contexts that its variables come from.
#[derive(Clone, Copy)]
pub(super) struct Purpose<'p, 'a> {
    ty: LfTy<'a>,
    contexts: &'p [Value<'a>],
}

impl<'a> LfScope<'a> {
    pub fn new(env: Env<'a>, context: Value<'a>) -> Self {
        LfScope { env, context, closed: &[] }
    }
}

impl<'a> Checker<'_, 'a> {
    fn under(&self, scope: LfScope<'a>, name: Option<Name>, ty: LfTy<'a>, closed: bool) -> LfScope<'a> {
        let has_closed = closed || !scope.closed.is_empty();
        let closed = if has_closed { self.m.slice(&[&[closed], scope.closed].concat()) } else { &[] };
        LfScope { env: scope.env, context: self.m.extend(scope.context, name, ty), closed }
    }

    /// Where a closed term is checked, and what it must then do without.
    fn closed_scope(&self, scope: LfScope<'a>) -> (LfScope<'a>, Option<Inverse>) {
        match scope.closed {
            [] => (LfScope::new(scope.env, self.m.empty_context()), None),
            keep => (scope, Some(Inverse::of_narrowing(Narrowing { arity: 0, keep, keep_rest: false }))),
        }
    }

    /// The type of a constant or the kind of a family. Only these may have closed arguments.
    pub fn check_classifier(&mut self, classifier: &'a LfType<'a>) -> Check {
        let m = self.m;
        let (mut scope, mut rest) = (LfScope::new(m.empty_env(), m.empty_context()), classifier);
        // s-pi-k, s-fam
        while let LfType::Pi(pi) = rest {
            let (inside, dropped) = if pi.closed { self.closed_scope(scope) } else { (scope, None) };
            let domain = self.check_lf_type(inside, &pi.domain)?;
            require(
                dropped.is_none_or(|dropped| m.restrict_type(domain, &dropped, &|stuck| stuck).is_ok()),
                "s-closed",
            )?;
            (scope, rest) = (self.under(scope, pi.binder.name, domain, pi.closed), &pi.codomain);
        }
        // s-kind
        if matches!(rest, LfType::Star) { Ok(()) } else { self.check_lf_type(scope, rest).map(drop) }
    }

    pub fn check_lf_type(&mut self, scope: LfScope<'a>, ty: &'a LfType<'a>) -> Check<LfTy<'a>> {
        let m = self.m;
        match *ty {
            // s-base, s-ins
            LfType::Atom(family, args) => {
                self.mention(family)?;
                let kind = m.family(family).and(m.lf_global_type(family)).or_refuse("s-base")?;
                let (args, rest) = self.apply_lf(scope, kind, args)?;
                require(matches!(m.lf_type_view(rest), LfTyView::Star), "s-ins")?;
                Ok(m.atom(family, args.len(), |i| args[i]))
            }
            // s-fam
            LfType::Pi(pi) if !pi.closed => m.deep(|| {
                let domain = self.check_lf_type(scope, &pi.domain)?;
                let codomain = self.check_lf_type(self.under(scope, pi.binder.name, domain, false), &pi.codomain)?;
                Ok(m.lf_pi(pi.binder, false, domain, codomain))
            }),
            LfType::Pi(_) => Err(Refusal::Rule("s-closed")),
            LfType::Star => Err(Refusal::Rule("s-kind")),
        }
    }

    pub fn check_lf(&mut self, scope: LfScope<'a>, term: &'a LfTerm<'a>, ty: LfTy<'a>) -> Check<Lf<'a>> {
        let m = self.m;
        m.tick();
        m.deep(|| {
            let (head, head_ty, args) = match *term {
                // s-lam
                LfTerm::Lam(name, body) => {
                    let LfTyView::Pi { closed: false, domain, codomain, .. } = m.lf_type_view(ty) else {
                        return Err(Refusal::Rule("s-lam"));
                    };
                    return Ok(m.lf_lam(name, self.check_lf(self.under(scope, name, domain, false), body, codomain)?));
                }
                LfTerm::Numeral(numeral) => {
                    self.mention(numeral.zero)?;
                    let LfTyView::Atom(family, _) = m.lf_type_view(ty) else { return Err(Refusal::Rule("s-numeral")) };
                    let numerals = m.family(family).and_then(|family| family.numerals);
                    require(numerals == Some((numeral.zero, numeral.successor)), "s-numeral")?;
                    return Ok(m.eval_lf(term, scope.env));
                }
                // s-var
                LfTerm::Var(index, args) => {
                    (m.lf_var(index, &[]), m.entry_type(scope.context, index).or_refuse("s-var")?, args)
                }
                // s-con
                LfTerm::Const(constant, args) => {
                    self.mention(constant)?;
                    let constant_ty = m.constant(constant).and(m.lf_global_type(constant)).or_refuse("s-con")?;
                    (m.lf_const(constant, 0, |_| unreachable!()), constant_ty, args)
                }
                LfTerm::Unbox(unbox) => self.infer_unbox(scope, unbox).map(|(head, ty)| (head, ty, unbox.args))?,
                LfTerm::Unused => return Err(Refusal::Rule("s-unused")),
            };
            let (args, found) = self.apply_lf(scope, head_ty, args)?;
            // s-eq
            require(m.equal(Pair::Types(found, ty)), "s-eq").map(|()| m.lf_apply(head, &args))
        })
    }

    /// s-app
    fn apply_lf(
        &mut self,
        scope: LfScope<'a>,
        mut ty: LfTy<'a>,
        args: &'a [LfTerm<'a>],
    ) -> Check<(SmallVec<[Lf<'a>; 4]>, LfTy<'a>)> {
        let m = self.m;
        let mut values = SmallVec::new();
        for arg in args {
            let LfTyView::Pi { closed, domain, codomain, .. } = m.lf_type_view(ty) else {
                return Err(Refusal::Rule("s-app"));
            };
            let (inside, dropped) = if closed { self.closed_scope(scope) } else { (scope, None) };
            let value = self.check_lf(inside, arg, domain)?;
            require(dropped.is_none_or(|dropped| m.restrict(value, &dropped, &|stuck| stuck).is_ok()), "s-closed")?;
            values.push(value);
            ty = m.instantiate(codomain, value);
        }
        Ok((values, ty))
    }

    /// s-unbox
    fn infer_unbox(&mut self, scope: LfScope<'a>, unbox: &'a Unbox<'a>) -> Check<(Lf<'a>, LfTy<'a>)> {
        let m = self.m;
        let boxed = self.infer(scope.env, &unbox.term)?;
        let head = m.delay(&unbox.term, scope.env);
        let (domain, ty) = match (unbox.kind, m.whnf(boxed)) {
            (Unboxed::Term, View::BoxType(context, ty)) | (Unboxed::Variable, View::VarType(context, ty)) => {
                (context, ty)
            }
            (Unboxed::Component(index), View::SubstType(range, domain)) => {
                let ty = m.entry_type(domain, index).or_refuse("s-unbox")?;
                (range, m.substitute_type(ty, m.unbox_subst(0, head, m.identity())))
            }
            _ => return Err(Refusal::Rule("s-unbox")),
        };
        let subst = self.check_subst(scope, &unbox.subst, domain, Some(Purpose { ty, contexts: &[domain] }))?;
        Ok((m.unbox(unbox.kind, head, subst), m.substitute_type(ty, subst)))
    }

    /// With a purpose, the substitution may leave out the entries that cannot occur in a term of that type.
    pub fn check_subst(
        &mut self,
        scope: LfScope<'a>,
        subst: &'a Subst<'a>,
        domain: Value<'a>,
        purpose: Option<Purpose<'_, 'a>>,
    ) -> Check<Sub<'a>> {
        let m = self.m;
        let known = std::cell::OnceCell::new();
        let needed = || known.get_or_init(|| purpose.map(|purpose| relevant(m, purpose.contexts, purpose.ty))).as_ref();
        let prefix = m.without_entries(domain, subst.entries.len() as u32).or_refuse("s-ex")?;
        let is_empty = matches!(m.whnf(prefix), View::EmptyContext);
        let mut value = match subst.base {
            // s-empty
            SubstBase::Empty if is_empty => m.empty_subst(),
            SubstBase::Empty => {
                let (needed, dropped) = (needed().or_refuse("s-empty")?, m.read_context(prefix));
                require(!dropped.entries.iter().any(|entry| needed.includes_entry(m, entry.ty)), "s-empty")?;
                require(!dropped.base.is_some_and(|base| needed.includes_base(m, base)), "s-empty")?;
                m.empty_subst()
            }
            // s-id. It is exact even on an empty domain, or composing it would add components.
            SubstBase::Shift(by) => {
                require(m.without_entries(scope.context, by).is_some_and(|rest| m.equal_values(rest, prefix)), "s-id")?;
                m.shift(by)
            }
            SubstBase::Unbox(dropped, (term, then)) => {
                let ty = self.infer(scope.env, term)?;
                let View::SubstType(middle, whole) = m.whnf(ty) else { return Err(Refusal::Rule("s-compose")) };
                require(
                    m.without_entries(whole, dropped).is_some_and(|rest| m.equal_values(rest, prefix)),
                    "s-compose",
                )?;
                let contexts = purpose.map(|purpose| [purpose.contexts, &[middle]].concat()).unwrap_or_default();
                let purpose = purpose.map(|purpose| Purpose { ty: purpose.ty, contexts: &contexts });
                m.unbox_subst(
                    dropped,
                    m.delay(term, scope.env),
                    m.deep(|| self.check_subst(scope, then, middle, purpose))?,
                )
            }
        };
        // s-ex
        let entries: SmallVec<[_; 4]> = m.entries(domain).take(subst.entries.len()).collect();
        for (entry, term) in entries.iter().rev().zip(subst.entries) {
            let component = match term {
                LfTerm::Unused if needed().is_some_and(|needed| !needed.includes_entry(m, entry.ty)) => m.unused(),
                _ => self.check_lf(scope, term, m.substitute_type(entry.ty, value))?,
            };
            value = m.cons(value, component);
        }
        Ok(value)
    }
}
