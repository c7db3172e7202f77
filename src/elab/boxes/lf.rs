//! Box inference: expressions read as LF terms. Each comes with its value, built from its parts' values.

use smallvec::SmallVec;

use super::has_unwritten_entry;
use crate::core::{Binder, LfIx, LfTerm, Name, Numeral, Subst, SubstBase, Term, Unbox, Unboxed};
use crate::elab::Category;
use crate::elab::metas::{Blame, Origin, Sides};
use crate::elab::scope::{Bound, Inside, Local, Meaning, Scope};
use crate::elab::state::{Elab, Res};
use crate::elab::terms::{Applied, Args, Given, Reading, Typed};
use crate::nbe::{Lf, LfTy, LfTyView, Machine, Pair, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Param, Span};

pub type Built<'a> = (LfTerm<'a>, Lf<'a>);
pub type Inferred<'a> = (LfTerm<'a>, Lf<'a>, LfTy<'a>);

pub const IMPLICIT_LF_BINDER: &str = "there may be one variable too many: `\\x.` passes over a `{x : A}`, which `\\{x}.` binds; write `(x : A)` in the type to make it explicit";

/// The arguments of an LF head, and the type that is left.
pub struct Spine<'a> {
    pub terms: &'a [LfTerm<'a>],
    pub values: SmallVec<[Lf<'a>; 4]>,
    pub ty: LfTy<'a>,
}

/// The same substitution without a shift, in a context that is just `depth` entries.
pub fn spelled_out<'a>(m: &Machine<'a>, subst: Subst<'a>, depth: u32) -> Subst<'a> {
    let SubstBase::Shift(by) = subst.base else { return subst };
    let kept = (by..depth).rev().map(|index| LfTerm::Var(LfIx(index), &[]));
    Subst { base: SubstBase::Empty, entries: m.slice(&kept.chain(subst.entries.iter().copied()).collect::<Vec<_>>()) }
}

/// A closed argument with its shifts spelled out, so that no substitution from outside can enter it.
pub(super) fn sealed<'a>(m: &Machine<'a>, term: LfTerm<'a>, depth: u32) -> LfTerm<'a> {
    let all = |terms: &[LfTerm<'a>]| &*m.arena.alloc_slice_fill_iter(terms.iter().map(|&term| sealed(m, term, depth)));
    m.deep(|| match term {
        LfTerm::Var(index, args) => LfTerm::Var(index, all(args)),
        LfTerm::Const(id, args) => LfTerm::Const(id, all(args)),
        LfTerm::Lam(name, &body) => LfTerm::Lam(name, m.alloc(sealed(m, body, depth + 1))),
        LfTerm::Unbox(&unbox) => {
            let subst = spelled_out(m, Subst { entries: all(unbox.subst.entries), ..unbox.subst }, depth);
            LfTerm::Unbox(m.alloc(Unbox { subst, args: all(unbox.args), ..unbox }))
        }
        LfTerm::Numeral(_) | LfTerm::Unused => term,
    })
}

impl<'a> Elab<'_, 'a> {
    /// t-box, at a box or variable type.
    pub fn check_box(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        let m = self.m;
        let (View::BoxType(context, inner) | View::VarType(context, inner)) = m.whnf(ty) else {
            unreachable!("the caller looked")
        };
        if let ExprKind::Fn(..) = expr.kind {
            return self.unexpected_function(scope, expr.span, ty);
        }
        let (inside, body) = match expr.kind {
            ExprKind::Box(Some(written), body) if has_unwritten_entry(written) && self.open_base(context).is_some() => {
                let Some(inside) = self.attempt(|elab| elab.named_context(scope, expr.span, Some(written), context))
                else {
                    let (term, found) = self.infer_toward(scope, expr, Some(ty))?;
                    return self.move_box(scope, expr.span, Applied { term, ty: found, rest: &[] }, ty);
                };
                (inside, body)
            }
            ExprKind::Box(written, body) => (self.named_context(scope, expr.span, written, context)?, body),
            _ if self.reading(scope, expr) == Reading::Computation => {
                let serial = self.metas.serial();
                if self.open_base(context).is_none() && matches!(m.whnf(ty), View::BoxType(..)) {
                    let inside = self.enter_box(scope, context);
                    self.place_free_name(inside, expr, inner)?;
                } else if let Some(Meaning::Local(bound)) = expr.kind.name().map(|name| self.peek(scope, name)) {
                    self.type_free_name(bound, expr.span, ty)?;
                }
                let applied = self.application(scope, expr, Some(ty))?;
                if applied.rest.is_empty() && self.is_vague(ty) {
                    return self.coerce(scope, expr.span, applied.term, applied.ty, ty);
                }
                return self.move_box_since(serial, scope, expr.span, applied, ty);
            }
            _ => {
                if let Some((base, _)) = self.open_base(context) {
                    let guess = self.find_context(scope, expr);
                    self.solve(base, guess.unwrap_or_else(|| m.empty_context()));
                }
                (self.enter_box(scope, context), expr)
            }
        };
        let built = self.check_lf(inside, body, inner)?;
        let term = self.close_box(scope, expr.span, built, ty)?;
        self.observe_box(scope, expr.span, term, ty);
        Ok(term)
    }

    fn close_box(&mut self, scope: Scope<'a>, span: Span, (term, value): Built<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        let m = self.m;
        if matches!(m.whnf(ty), View::VarType(..)) && (matches!(term, LfTerm::Lam(..)) || !m.is_variable(value)) {
            let message = format!(
                "a variable of type `{}` is expected, but this may be any term",
                self.printer().value(scope.env, ty, None)
            );
            return self.fail_with_help(
                Category::Type,
                span,
                message,
                "match it with `(<: x)` to learn that it is a variable",
            );
        }
        Ok(Term::Box(m.alloc(term)))
    }

    /// With no expected type a box is closed, unless what it is made of lives in a context.
    pub fn infer_box(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, expected: Option<Value<'a>>) -> Res<Typed<'a>> {
        let m = self.m;
        let is_unknown = expected.is_none_or(|ty| m.force(ty).awaits_meta());
        let enclosing =
            scope.enclosing.filter(|_| is_unknown && self.uses_lf_binder(scope, expr)).map(|inside| inside.context);
        let context = enclosing.or_else(|| self.find_context(scope, expr)).unwrap_or_else(|| m.empty_context());
        let inside = self.enter_box(scope, context);
        let (term, _, ty) = self.inferring_lf_types(|elab| elab.infer_lf(inside, expr, None))?;
        let typed = (Term::Box(m.alloc(term)), m.box_type(context, ty));
        self.observe_box(scope, expr.span, typed.0, typed.1);
        Ok(typed)
    }

    pub fn infer_explicit_box(
        &mut self,
        scope: Scope<'a>,
        context: Option<&'a Expr<'a>>,
        body: &'a Expr<'a>,
    ) -> Res<Typed<'a>> {
        let m = self.m;
        let (_, inside) = self.context(scope, context)?;
        let (term, _, ty) = self.infer_lf(inside, body, None)?;
        Ok((Term::Box(m.alloc(term)), m.box_type(inside.context, ty)))
    }

    /// A computation that was checked against the type of this very place.
    fn in_place(&self, inside: Inside<'a>, term: Term<'a>, ty: LfTy<'a>) -> Built<'a> {
        let m = self.m;
        let head = if matches!(term, Term::Meta(_)) {
            term
        } else {
            self.inferable(inside.scope, term, m.box_type(inside.context, ty))
        };
        let unbox = m.alloc(Unbox { kind: Unboxed::Term, term: head, subst: Subst::IDENTITY, args: &[] });
        (LfTerm::Unbox(unbox), m.unbox(Unboxed::Term, m.delay(&unbox.term, inside.scope.env), m.identity()))
    }

    pub fn check_lf(&mut self, inside: Inside<'a>, expr: &'a Expr<'a>, ty: LfTy<'a>) -> Res<Built<'a>> {
        let m = self.m;
        m.tick();
        m.deep(|| match (expr.kind, m.lf_type_view(ty)) {
            (ExprKind::Wildcard, _) => Ok(self.lf_meta(inside, ty, Origin::Wildcard, expr.span)),
            (ExprKind::Hole(_) | ExprKind::Let(_) | ExprKind::Case(_), _) => {
                let term = self.check(self.leave_box(inside), expr, m.box_type(inside.context, ty))?;
                Ok(self.in_place(inside, term, ty))
            }
            (ExprKind::LfFn(params, body), _) => self.check_lf_fn(inside, params, body, ty),
            (ExprKind::Fn(..), _) => self.unexpected_function(inside.scope, expr.span, m.box_type(inside.context, ty)),
            (_, LfTyView::Pi { binder, domain, codomain, .. }) if binder.implicit => {
                let inner = self.bind_lf(inside, None, expr.span, domain);
                let (body, value) = self.check_lf(inner, expr, codomain)?;
                Ok((LfTerm::Lam(binder.name, m.alloc(body)), m.lf_lam(binder.name, value)))
            }
            _ if self.waits_for_free_name(inside.scope, expr) && !self.free.is_impatient() => {
                let term = self.postpone_expression(self.leave_box(inside), expr, m.box_type(inside.context, ty));
                Ok(self.in_place(inside, term, ty))
            }
            _ => {
                let (term, value, found) = self.infer_lf(inside, expr, Some(ty))?;
                self.unify_lf_types(inside, expr.span, found, ty).map(|()| (term, value))
            }
        })
    }

    pub(super) fn unify_lf_types(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        found: LfTy<'a>,
        expected: LfTy<'a>,
    ) -> Res<()> {
        if self.compare_shapes(found, expected) {
            return Ok(());
        }
        let sides = Sides::LfTypes { context: inside.context, found, expected };
        self.unify(Pair::Types(found, expected), Blame { span, env: inside.scope.env, sides })
    }

    /// s-lam
    fn check_lf_fn(
        &mut self,
        inside: Inside<'a>,
        params: &'a [Param<'a>],
        body: &'a Expr<'a>,
        ty: LfTy<'a>,
    ) -> Res<Built<'a>> {
        let m = self.m;
        let Some(param) = params.first() else { return self.check_lf(inside, body, ty) };
        let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(ty) else {
            if self.is_found_to_be_function(ty) {
                return Err(self.stop());
            }
            let expected = self.printer().value(inside.scope.env, m.box_type(inside.context, ty), None);
            let message = format!("this is an LF function, but `{expected}` is expected");
            let has_passed_over =
                m.entries(inside.context).take(inside.depth as usize).any(|entry| entry.name.is_none());
            let help = has_passed_over.then(|| IMPLICIT_LF_BINDER.to_owned());
            return Err(self.report(
                crate::elab::Report::error(Category::Type, param.span.to(body.span), message).with_help(help),
            ));
        };
        let is_skipped = binder.implicit && !param.implicit;
        if let Some(written) = param.ty.filter(|ty| !is_skipped && !matches!(ty.kind, ExprKind::Wildcard)) {
            let (_, found) = self.lf_type(inside, written)?;
            self.unify_lf_types(inside, written.span, found, domain)?;
        }
        let (name, rest) = if is_skipped { (None, params) } else { (param.name, &params[1..]) };
        let inner = self.bind_lf(inside, name, param.span, domain);
        let (term, value) = m.deep(|| self.check_lf_fn(inner, rest, body, codomain))?;
        if let (Some(name), [], true) = (name, rest, self.free.has_variables()) {
            self.warn_of_vacuous_binder(inner, name, body, codomain);
        }
        Ok((LfTerm::Lam(name, m.alloc(term)), m.lf_lam(name, value)))
    }

    /// `expected` is only a hint, for numerals and names that have no type yet.
    pub fn infer_lf(
        &mut self,
        inside: Inside<'a>,
        expr: &'a Expr<'a>,
        expected: Option<LfTy<'a>>,
    ) -> Res<Inferred<'a>> {
        let (m, scope) = (self.m, inside.scope);
        let (head, args) = self.head_and_args(scope, expr)?;
        if let Some(ty) = expected {
            self.place_free_name(inside, expr, ty)?;
        }
        let is_entry = |name| self.lf_variable(inside, name, Meaning::Unknown).is_some();
        if !head.kind.name().is_some_and(|name| self.is_string(name) && is_entry(name))
            && let Some(elements) = self.elements(scope, head)?
        {
            return match args {
                [] => self.lf_list(inside, head.span, elements, expected),
                [first, ..] => self.applied_literal(first.inner().span),
            };
        }
        match head.kind {
            ExprKind::Index(index) => return self.lf_variable_spine(inside, head, LfIx(index), args),
            ExprKind::LfFn(params, body) if args.is_empty() => return self.infer_lf_fn(inside, params, body),
            ExprKind::LfFn(..) => return self.lf_redex(inside, head, args),
            ExprKind::Name(name) | ExprKind::Prefix(name) => {
                let meaning = self.peek(scope, name);
                if let Some(index) = self.lf_variable(inside, name, meaning) {
                    self.observe_lf_name(
                        inside,
                        head.span,
                        if let Meaning::Local(bound) = meaning { Some(bound.span) } else { None },
                        index,
                    );
                    return self.lf_variable_spine(inside, head, index, args);
                }
                match meaning {
                    Meaning::Local(Bound { meaning: Local::Lf { .. }, .. }) => {
                        return self.escaping_lf_variable(name, head.span);
                    }
                    // s-con
                    Meaning::Global(id) if let Some(constant) = m.constant(id) => {
                        self.resolve_global(name, head.span)?;
                        let spine = self.lf_spine(
                            inside,
                            (Some(name), head.span),
                            m.eval_lf_type(&constant.ty, m.empty_env()),
                            args,
                        )?;
                        return Ok((
                            LfTerm::Const(id, spine.terms),
                            m.lf_const(id, spine.values.len(), |i| spine.values[i]),
                            spine.ty,
                        ));
                    }
                    Meaning::Global(id) if m.family(id).is_some() => {
                        return self.fail(
                            Category::Type,
                            head.span,
                            format!("`{}` is an LF type, but a term is expected", self.text(name)),
                        );
                    }
                    Meaning::Unknown => return self.undeclared_lf_name(inside, (name, head.span), args, expected),
                    _ => {}
                }
            }
            _ => {}
        }
        self.unbox(inside, expr, head, args, expected)
    }

    fn undeclared_lf_name(
        &mut self,
        inside: Inside<'a>,
        (name, span): (Name, Span),
        args: Args<'a>,
        expected: Option<LfTy<'a>>,
    ) -> Res<Inferred<'a>> {
        let m = self.m;
        self.resolve_global(name, span)?;
        let Some(value) = self.numeral(name, span)? else {
            return Err(self.unknown_name(inside.scope, Some(inside.context), name, span));
        };
        let Some(ty) = expected.filter(|_| args.is_empty()) else {
            return self.fail(Category::Unsolved, span, "cannot infer the type of this numeral");
        };
        let numerals = if let LfTyView::Atom(family, _) = m.lf_type_view(ty) {
            m.family(family).and_then(|family| family.numerals)
        } else {
            None
        };
        let Some((zero, successor)) = numerals else {
            return self.not_a_numeral(inside.scope, span, m.box_type(inside.context, ty));
        };
        let term = m.alloc(LfTerm::Numeral(Numeral { zero, successor, value }));
        Ok((*term, m.eval_lf(term, inside.scope.env), ty))
    }

    /// s-var
    fn lf_variable_spine(
        &mut self,
        inside: Inside<'a>,
        head: &'a Expr<'a>,
        index: LfIx,
        args: Args<'a>,
    ) -> Res<Inferred<'a>> {
        let m = self.m;
        let Some(ty) = m.entry_type(inside.context, index) else {
            let context = self.printer().value(inside.scope.env, inside.context, Some(m.any_context()));
            return self.fail(
                Category::Scope,
                head.span,
                format!("the context `{context}` has no entry this far from its end"),
            );
        };
        let spine = self.lf_spine(inside, (head.kind.name(), head.span), ty, args)?;
        Ok((LfTerm::Var(index, spine.terms), m.lf_var(index, &spine.values), spine.ty))
    }

    fn infer_lf_fn(&mut self, inside: Inside<'a>, params: &'a [Param<'a>], body: &'a Expr<'a>) -> Res<Inferred<'a>> {
        let m = self.m;
        let Some(param) = params.first() else { return m.deep(|| self.infer_lf(inside, body, None)) };
        let Some(written) = param.ty else {
            let help = "annotate the variable, as in `\\(x : a). …`, or the function, as in `(\\x. … : |- a ->> b)`";
            return self.fail_with_help(
                Category::Unsolved,
                param.span,
                "cannot infer the type of this LF variable",
                help,
            );
        };
        let (_, domain) = self.lf_type(inside, written)?;
        let inner = self.bind_lf(inside, param.name, param.span, domain);
        let (body, value, codomain) = m.deep(|| self.infer_lf_fn(inner, &params[1..], body))?;
        let ty = m.lf_pi(Binder { name: param.name, implicit: param.implicit }, false, domain, codomain);
        Ok((LfTerm::Lam(param.name, m.alloc(body)), m.lf_lam(param.name, value), ty))
    }

    /// The core has no LF redexes, so a written one is reduced here. Its arguments give the variables' types.
    fn lf_redex(&mut self, inside: Inside<'a>, function: &'a Expr<'a>, mut args: Args<'a>) -> Res<Inferred<'a>> {
        let m = self.m;
        let (mut inner, mut subst, mut body) = (inside, m.identity(), function);
        while let (ExprKind::LfFn([param, more @ ..], rest), [arg, others @ ..]) = (body.kind, args) {
            let (value, ty) = match param.ty {
                Some(written) => {
                    let (_, ty) = self.lf_type(inner, written)?;
                    (self.check_lf(inside, arg.inner(), m.substitute_type(ty, subst))?.1, ty)
                }
                None => {
                    let (_, value, ty) = m.deep(|| self.infer_lf(inside, arg.inner(), None))?;
                    (value, m.substitute_type(ty, m.shift(inner.depth - inside.depth)))
                }
            };
            (inner, subst, args) = (self.bind_lf(inner, param.name, param.span, ty), m.cons(subst, value), others);
            body = if more.is_empty() {
                rest
            } else {
                m.alloc(Expr { span: body.span, kind: ExprKind::LfFn(more, rest) })
            };
        }
        let (_, value, ty) = m.deep(|| self.infer_lf(inner, body, None))?;
        let spine = self.lf_spine(inside, (None, function.span), m.substitute_type(ty, subst), args)?;
        let value = m.lf_apply(m.substitute(value, subst), &spine.values);
        Ok((m.quoter(crate::nbe::Unfolding::Nothing).lf(value, inside.scope.env), value, spine.ty))
    }

    /// s-app, s-ins
    pub fn lf_spine(
        &mut self,
        inside: Inside<'a>,
        (callee, span): (Option<Name>, Span),
        mut ty: LfTy<'a>,
        mut args: Args<'a>,
    ) -> Res<Spine<'a>> {
        let m = self.m;
        let (mut terms, mut values, mut taken) = (SmallVec::<[LfTerm; 4]>::new(), SmallVec::new(), SmallVec::new());
        while let LfTyView::Pi { binder, closed, domain, codomain } = m.lf_type_view(ty) {
            let place = if closed { self.enter_box(inside.scope, m.empty_context()) } else { inside };
            let (term, value) = match self.next_argument(&mut args, binder, &mut taken) {
                Given::Written(arg) => self
                    .check_lf(place, arg, domain)
                    .unwrap_or_else(|_| self.lf_meta(place, domain, Origin::Wildcard, arg.span)),
                Given::Inferred => self.lf_meta(place, domain, Origin::Implicit { name: binder.name, callee }, span),
                Given::Nothing => break,
                Given::Stray(stray) => return self.stray_argument(Category::Type, stray),
            };
            terms.push(if closed { sealed(m, term, 0) } else { term });
            values.push(if closed { m.substitute(value, m.empty_subst()) } else { value });
            ty = m.instantiate(codomain, values[values.len() - 1]);
        }
        if !args.is_empty() && self.is_found_to_be_function(ty) {
            return Err(self.stop());
        }
        if !args.is_empty() {
            return self.too_many_arguments(inside.scope, args, m.box_type(inside.context, ty));
        }
        let mut rest = ty;
        while let (LfTyView::Pi { closed, codomain, .. }, Some(_)) = (m.lf_type_view(rest), m.target(ty)) {
            if closed {
                let help = "a closed argument cannot be abstracted over, so it must be given here";
                return self.fail_with_help(Category::Type, span, "this constant is given too few arguments", help);
            }
            rest = codomain;
        }
        Ok(Spine { terms: m.slice(&terms), values, ty })
    }

    /// Fits a computation of box type to another box type.
    pub fn move_box(&mut self, scope: Scope<'a>, span: Span, applied: Applied<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        self.move_box_since(self.metas.serial(), scope, span, applied, ty)
    }

    fn move_box_since(
        &mut self,
        serial: u32,
        scope: Scope<'a>,
        span: Span,
        applied: Applied<'a>,
        ty: Value<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let (View::BoxType(context, inner) | View::VarType(context, inner)) = m.whnf(ty) else {
            unreachable!("the caller looked")
        };
        let blame = Blame { span, env: scope.env, sides: Sides::Types { found: applied.ty, expected: ty } };
        if self.context_of(applied.ty).is_none() {
            if !applied.rest.is_empty() {
                return self.too_many_arguments(scope, applied.rest, applied.ty);
            }
            self.unify(Pair::Values(applied.ty, ty), blame)?;
            return self.settle_unless_generalising(serial).map(|()| applied.term);
        }
        let own = self.context_of(applied.ty).expect("it is a box");
        if self.open_base(context).is_some() {
            self.unify(Pair::Values(own, context), blame)?;
        } else {
            self.prefer_context(own, context);
            if self.open_base(own).is_some() {
                self.settle(serial)?;
            }
        }
        let is_variable = |ty| matches!(m.whnf(ty), View::VarType(..));
        let term = match m.whnf(applied.ty) {
            View::BoxType(_, found) | View::VarType(_, found)
                if applied.rest.is_empty()
                    && is_variable(applied.ty) == is_variable(ty)
                    && self.try_unify(Pair::Values(own, context), blame) =>
            {
                self.warn_of_crossed_names(span, own, context, 0);
                self.unify(Pair::Types(found, inner), blame).map(|()| applied.term)?
            }
            _ => {
                let inside = self.enter_box(scope, context);
                let (term, value, found) = self.unbox_applied(inside, span, applied, None)?;
                self.unify_lf_types(inside, span, found, inner)?;
                let term = self.close_box(scope, span, (term, value), ty)?;
                self.observe_box(scope, span, term, ty);
                term
            }
        };
        if self.has_tasks_since(serial) && !m.mentions_meta(ty) {
            self.settle_unless_generalising(serial)?;
        }
        Ok(term)
    }
}
