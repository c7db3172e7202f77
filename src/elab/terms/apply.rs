//! Applications of computations, with their implicit arguments, and fitting a result to the expected type.

use smallvec::SmallVec;

use super::expr::Typed;
use super::operators::Tree;
use crate::core::{Binder, Components, Id, Ix, Kind, Name, Pi, Term};
use crate::elab::metas::{Blame, Clash, Origin, Sides, Waiting};
use crate::elab::schema::is_subtype;
use crate::elab::schema::{self, Misfit};
use crate::elab::scope::{Local, Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::{Category, Report};
use crate::nbe::{Env, Pair, PiValue, Value, View};
use crate::syntax::ast::{Arg, Expr, ExprKind, Span};

pub type Args<'a> = &'a [Arg<&'a Expr<'a>>];

/// A computation applied as far as its type is a function. If it is a box, the rest are LF arguments.
#[derive(Clone, Copy)]
pub struct Applied<'a> {
    pub term: Term<'a>,
    pub ty: Value<'a>,
    pub rest: Args<'a>,
}

/// What the arguments at hand have for a binder.
pub enum Given<'a, T> {
    Written(&'a T),
    Inferred,
    /// The binder is explicit, and there are no more arguments.
    Nothing,
    /// The binder is explicit, and this argument is implicit.
    Stray(Arg<&'a T>),
}

fn take_argument<'a, T>(args: &mut &'a [Arg<&'a T>], binder: Binder) -> Given<'a, T> {
    let written = match (args.first().copied(), binder.implicit) {
        (Some(Arg::Explicit(written)), false) | (Some(Arg::Implicit(written)), true) => written,
        (Some(Arg::Named(name, written)), true) if Some(name.name) == binder.name => written,
        (_, true) => {
            // Named arguments may come in any order.
            let named = args.iter().take_while(|arg| matches!(arg, Arg::Named(..)));
            let later = named.copied().find(|arg| matches!(arg, Arg::Named(name, _) if Some(name.name) == binder.name));
            return later.map_or(Given::Inferred, |arg| Given::Written(arg.inner()));
        }
        (Some(stray), false) => return Given::Stray(stray),
        (None, false) => return Given::Nothing,
    };
    *args = &args[1..];
    Given::Written(written)
}

impl<'a> Elab<'_, 'a> {
    /// `taken` remembers the named arguments that were used out of turn.
    pub fn next_argument<T: Tree<'a>>(
        &self,
        args: &mut &'a [Arg<&'a T>],
        binder: Binder,
        taken: &mut SmallVec<[Span; 2]>,
    ) -> Given<'a, T> {
        let before = args.len();
        let given = take_argument(args, binder);
        if let (Given::Written(written), true) = (&given, args.len() == before) {
            taken.push(written.span());
        }
        while let [Arg::Named(_, written), rest @ ..] = *args
            && taken.contains(&written.span())
        {
            *args = rest;
        }
        given
    }

    pub fn stray_argument<T: Tree<'a>, R>(&mut self, category: Category, stray: Arg<&'a T>) -> Res<R> {
        match stray {
            Arg::Named(name, _) => self.fail(
                category,
                name.span,
                format!("there is no implicit parameter `{}` here", self.text(name.name)),
            ),
            _ => self.fail_with_help(
                category,
                stray.inner().span(),
                "there is no implicit parameter here",
                "remove the braces",
            ),
        }
    }

    pub(super) fn argument_meta(&mut self, scope: Scope<'a>, ty: Value<'a>, origin: Origin, span: Span) -> Term<'a> {
        let meta = self.new_meta(scope.env, ty, origin, span);
        if matches!(self.m.whnf(ty), View::Schema(_)) {
            self.postpone(Waiting::Context { meta, enclosing: scope.enclosing });
            self.observe_context(span, meta);
        }
        Term::Meta(meta)
    }

    pub fn application(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        expected: Option<Value<'a>>,
    ) -> Res<Applied<'a>> {
        let m = self.m;
        let (head, mut args) = self.head_and_args(scope, expr)?;
        let callee = head.kind.name();
        let (function, ty) = match callee
            .map(|name| self.resolve(scope, name, head.span).map(|meaning| (name, meaning)))
            .transpose()?
        {
            Some((name, Meaning::Local(bound))) => {
                let Local::Value { value, .. } = bound.meaning else {
                    return self.escaping_lf_variable(name, head.span);
                };
                if self.local_type(bound).is_none() {
                    let (_, unknown) = self.type_meta(scope, head.span);
                    self.type_free_name(bound, head.span, unknown)?;
                }
                self.observe_local(scope, head.span, bound);
                (self.term_of(scope, value), self.local_type(bound).expect("it was given a type"))
            }
            Some((name, Meaning::Global(id))) => match m.decl(id).map(|decl| &decl.kind) {
                Some(Kind::Def(def)) => (Term::Def(id, &[]), m.delay(&def.ty, m.empty_env())),
                Some(Kind::Data(data)) => (Term::Data(id, &[]), m.delay(&data.ty, m.empty_env())),
                Some(Kind::Con(con)) => return self.construction(scope, head.span, (id, con.data), args, expected),
                _ => {
                    return self.fail(
                        Category::Type,
                        head.span,
                        format!("`{}` belongs to LF, and cannot stand here", self.text(name)),
                    );
                }
            },
            Some((name, Meaning::Unknown)) => return Err(self.unknown_name(scope, None, name, head.span)),
            None if let ExprKind::Field(record, name) = head.kind => m.deep(|| self.projection(scope, record, name))?,
            None if args.is_empty() => m.deep(|| self.infer_toward(scope, head, expected))?,
            // Given patience, the body of a redex waits for what the arguments and the result say.
            None if matches!(head.kind, ExprKind::Fn(..)) && self.is_patient() => {
                let (_, ty) = self.type_meta(scope, head.span);
                self.guess_function(scope, head.span, ty)?;
                (self.check(scope, head, ty)?, ty)
            }
            None => self.infer(scope, head)?,
        };
        let mut terms = SmallVec::new();
        let result = self.arguments(scope, (callee, head.span), (ty, expected), &mut args, &mut terms)?;
        let term = match function {
            _ if terms.is_empty() => function,
            Term::Def(id, []) => Term::Def(id, m.slice(&terms)),
            Term::Def(id, first) if m.observed(id).is_some() => Term::Def(id, m.slice(&[first, &terms].concat())),
            Term::Data(id, []) => Term::Data(id, m.slice(&terms)),
            _ => self.applied(scope, (function, ty), &terms),
        };
        Ok(Applied { term, ty: result, rest: args })
    }

    /// t-app, for as long as the type is a function and there is an argument to give.
    fn arguments(
        &mut self,
        scope: Scope<'a>,
        (callee, span): (Option<Name>, Span),
        (mut ty, expected): (Value<'a>, Option<Value<'a>>),
        args: &mut Args<'a>,
        terms: &mut SmallVec<[Term<'a>; 8]>,
    ) -> Res<Value<'a>> {
        let (m, serial, mut taken) = (self.m, self.metas.serial(), SmallVec::new());
        loop {
            if !args.is_empty() && m.force(ty).awaits_meta() {
                self.settle(serial)?;
                self.guess_function(scope, span, ty)?;
            }
            let View::Pi(pi) = m.whnf(ty) else { return Ok(ty) };
            if let (Some(expected), [], true) = (expected, *args, pi.binder.implicit)
                && self.stops_before_implicit(scope, span, ty, expected)
            {
                return Ok(ty);
            }
            if expected.is_none() && args.is_empty() && pi.binder.implicit {
                self.is_patient();
            }
            let passes_over = matches!(args.first(), Some(Arg::Implicit(arg)) if self.is_plainly_context(scope, arg))
                && self.is_no_context(pi);
            let term = match if passes_over { Given::Inferred } else { self.next_argument(args, pi.binder, &mut taken) }
            {
                Given::Written(arg) => self.check_or_skip(scope, arg, pi.domain),
                Given::Inferred => {
                    self.argument_meta(scope, pi.domain, Origin::Implicit { name: pi.binder.name, callee }, span)
                }
                Given::Nothing => return Ok(ty),
                Given::Stray(stray) => return self.stray_argument(Category::Type, stray),
            };
            if let (Term::Meta(meta), Some((data, params))) = (term, self.declarations.own_parameters())
                && let Some(&value) = params.get(terms.len()).filter(|_| callee == Some(data))
            {
                self.postpone(Waiting::Parameter { meta, value });
            }
            terms.push(term);
            ty = m.codomain(pi, m.eval(term, scope.env));
        }
    }

    fn is_plainly_context(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        match expr.kind.name().map(|name| self.peek(scope, name)) {
            Some(Meaning::Local(bound)) => {
                self.local_type(bound).is_some_and(|ty| matches!(self.m.whnf(ty), View::Schema(_)))
            }
            _ => matches!(expr.kind, ExprKind::Context(..) | ExprKind::EmptyContext),
        }
    }

    /// A context in braces passes over such a parameter, which is mostly a free name that was bound before it.
    pub fn is_no_context(&self, pi: PiValue<'a>) -> bool {
        let domain = self.m.force(pi.domain);
        pi.binder.implicit && !domain.is_neutral() && !matches!(domain.view(), View::Schema(_))
    }

    /// What is applied is a function, though nothing says that it is a dependent one.
    fn guess_function(&mut self, scope: Scope<'a>, span: Span, ty: Value<'a>) -> Res<()> {
        let m = self.m;
        if !m.force(ty).awaits_meta() {
            return Ok(());
        }
        let (domain, codomain) = (self.type_meta(scope, span).0, self.type_meta(scope, span).0);
        let pi = Pi { binder: Binder::default(), domain, codomain: Term::Shared(1, m.alloc(codomain)) };
        let expected = m.eval(Term::Pi(m.alloc(pi)), scope.env);
        self.unify(
            Pair::Values(ty, expected),
            Blame { span, env: scope.env, sides: Sides::Types { found: ty, expected } },
        )
    }

    /// A constructor takes its parameters from the expected type, and is η-expanded if it lacks fields.
    fn construction(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        (con, data): (Id, Id),
        mut args: Args<'a>,
        expected: Option<Value<'a>>,
    ) -> Res<Applied<'a>> {
        let m = self.m;
        let callee = m.decl(con).map(|decl| decl.name);
        let params = match expected.map(|ty| m.whnf(ty)) {
            Some(View::Data(own, params)) if own == data => params.to_vec(),
            _ => {
                let (mut kind, mut params) = (m.global_type(data).expect("a constructor has a type"), Vec::new());
                while let (true, View::Pi(pi)) =
                    (params.len() < m.data(data).map_or(0, |data| data.params as usize), m.whnf(kind))
                {
                    let origin = Origin::DataParameter { name: pi.binder.name, data };
                    let param = m.eval(self.argument_meta(scope, pi.domain, origin, span), scope.env);
                    params.push(param);
                    kind = m.codomain(pi, param);
                }
                params
            }
        };
        let Some(ty) = m.constructor_type(con, &params) else { return Err(self.stop()) };
        let mut fields = SmallVec::new();
        let ty = self.arguments(scope, (callee, span), (ty, None), &mut args, &mut fields)?;
        let (mut binders, mut rest) = (Vec::new(), ty);
        while let View::Pi(pi) = m.whnf(rest) {
            binders.push(pi.binder);
            rest = m.codomain(pi, m.var(pi.binder.name, pi.domain));
        }
        if let count @ 1.. = binders.len() as u32 {
            fields.iter_mut().for_each(|field| *field = Term::Shared(count, m.alloc(*field)));
            fields.extend((0..count).rev().map(|index| Term::Var(Ix(index))));
        }
        if let (Some(extra), true) = (args.first(), m.data(data).is_some_and(|data| data.params > 0)) {
            let message = format!("`{}` is given too many arguments", self.globals.title(con));
            return self.fail_with_help(
                Category::Type,
                extra.inner().span,
                message,
                "the parameters of a `data` are never passed to its constructors",
            );
        }
        Ok(Applied { term: self.lambda(&binders, Term::Con(con, m.slice(&fields))), ty, rest: args })
    }

    /// A box that is given LF arguments outside any box is put in one of its own context.
    pub(super) fn without_lf_args(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        applied: Applied<'a>,
    ) -> Res<Typed<'a>> {
        if applied.rest.is_empty() {
            return Ok((applied.term, applied.ty));
        }
        self.settle(0)?;
        let Some(context) = self.context_of(applied.ty) else {
            return self.too_many_arguments(scope, applied.rest, applied.ty);
        };
        let inside = self.enter_box(scope, context);
        let (term, _, ty) = self.unbox_applied(inside, expr.span, applied, None)?;
        Ok((Term::Box(self.m.alloc(term)), self.m.box_type(context, ty)))
    }

    pub fn too_many_arguments<T>(&mut self, scope: Scope<'a>, rest: Args<'a>, ty: Value<'a>) -> Res<T> {
        if !matches!(rest[0], Arg::Explicit(_)) {
            return self.stray_argument(Category::Type, rest[0]);
        }
        if self.uses_broken {
            return Err(self.stop());
        }
        let message = format!(
            "too many arguments: what stands before this one has type `{}`",
            self.printer().value(scope.env, ty, None)
        );
        let name = rest[0]
            .inner()
            .bare_name()
            .filter(|&name| matches!(self.peek(scope, name), Meaning::Global(_)))
            .map(|name| self.text(name))
            .filter(|name| !name.contains(char::is_alphanumeric));
        match name {
            Some(name) => self.fail_with_help(
                Category::Type,
                rest[0].inner().span,
                message,
                format!("to use `{name}` as an operator, declare it: `infixl 6 {name}`"),
            ),
            None => self.fail(Category::Type, rest[0].inner().span, message),
        }
    }

    /// t-conv. A box waits until the context that it has to go to is known.
    pub fn coerce(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        term: Term<'a>,
        found: Value<'a>,
        ty: Value<'a>,
    ) -> Res<Term<'a>> {
        if self.context_of(found).is_some() && self.is_vague(ty) && !self.is_vague(found) {
            let placeholder = self.new_meta(scope.env, ty, Origin::Placeholder, span);
            self.postpone(Waiting::Coercion { scope, span, term, found, ty, placeholder });
            return Ok(Term::Meta(placeholder));
        }
        self.coerce_now(scope, span, term, found, ty)
    }

    pub fn coerce_now(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        term: Term<'a>,
        found: Value<'a>,
        ty: Value<'a>,
    ) -> Res<Term<'a>> {
        let (m, env) = (self.m, scope.env);
        let blame = Blame { span, env, sides: Sides::Types { found, expected: ty } };
        match (m.whnf(found), m.whnf(ty)) {
            (View::Set(low), View::Set(high)) if low <= high => {}
            (View::Set(_), View::Set(_)) => {
                let [found, expected] = blame.show(&self.printer());
                return self.fail(
                    Category::Universe,
                    span,
                    format!("this type lives in `{found}`, which is too large for `{expected}`"),
                );
            }
            (View::Schema(narrow), View::Schema(wide)) if schema::includes(m, wide, narrow) => {}
            (View::Schema(_), View::Schema(_)) => self.require_fit(env, span, m.eval(term, env), ty)?,
            (View::BoxType(..) | View::VarType(..), View::BoxType(..) | View::VarType(..)) => {
                return self.move_box(scope, span, Applied { term, ty: found, rest: &[] }, ty);
            }
            (View::SubstType(..), View::SubstType(range, domain, of)) => {
                return self.move_subst(scope, span, (term, found), (range, domain, of));
            }
            _ => match self.equate(Pair::Values(found, ty), blame, true) {
                Ok(()) => self.wake()?,
                // Data has no subtypes, and comparing it again may take long.
                Err(Clash) if !matches!(m.whnf(found), View::Data(..)) && is_subtype(m, found, ty) => {}
                Err(Clash) => {
                    let expanded = self.attempt(|elab| elab.coerce_function(scope, span, (term, found), ty));
                    return expanded.ok_or_else(|| self.mismatch(blame));
                }
            },
        }
        Ok(term)
    }

    /// A function fits by η-expansion if its argument and its result each do, as one on all contexts does on some.
    fn coerce_function(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        (term, found): Typed<'a>,
        ty: Value<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let (View::Pi(own), View::Pi(wanted)) = (m.whnf(found), m.whnf(ty)) else { return Err(Stop) };
        if own.binder.implicit != wanted.binder.implicit {
            return Err(Stop);
        }
        let var = m.var(wanted.binder.name, wanted.domain);
        let inner = self.bind(scope, None, span, var);
        let argument = m.deep(|| self.coerce_now(inner, span, Term::Var(Ix(0)), wanted.domain, own.domain))?;
        let call = Term::App(m.slice(&[Term::Shared(1, m.alloc(self.inferable(scope, term, found))), argument]));
        let result = m.codomain(own, m.eval(argument, inner.env));
        m.deep(|| self.coerce_now(inner, span, call, result, m.codomain(wanted, var)))
            .map(|body| self.lambda(&[wanted.binder], body))
    }

    /// A type must lie in a universe, a context have a schema, or a substitution be a renaming, once their metavariables are solved.
    pub fn require_fit(&mut self, env: Env<'a>, span: Span, value: Value<'a>, ty: Value<'a>) -> Res<()> {
        if self.m.mentions_meta(value) {
            self.postpone(Waiting::Fit { env, span, value, ty });
            return Ok(());
        }
        self.check_fit(env, span, value, ty)
    }

    pub fn check_fit(&mut self, env: Env<'a>, span: Span, value: Value<'a>, ty: Value<'a>) -> Res<()> {
        let m = self.m;
        let show = |value, ty| self.printer().value(env, value, ty);
        match m.whnf(ty) {
            View::Set(level) if m.sort_of(value).is_some_and(|sort| sort > level) => self.fail(
                Category::Universe,
                span,
                format!("`{}` is too large for `{}`", show(value, None), show(ty, None)),
            ),
            View::SubstType(.., Components::Variables) if !m.is_renaming(m.unbox_subst(0, value, m.identity())) => {
                let message = format!(
                    "a renaming of type `{}` is expected, but this may hold other terms than variables",
                    show(ty, None)
                );
                let help = "a renaming is made of `^`, `..`, shifts, other renamings and variables, such as those that `(<: x)` matches";
                self.fail_with_help(Category::Type, span, message, help)
            }
            View::Schema(wanted) => {
                let Err(misfit) = schema::fit(m, value, wanted) else { return Ok(()) };
                let (context, schema) = (show(value, Some(m.any_context())), show(ty, None));
                let message = format!("the context `{context}` does not have the schema `{schema}`");
                Err(self.report_misfit(env, span, message, misfit, wanted.value))
            }
            _ => Ok(()),
        }
    }

    pub fn report_misfit(
        &mut self,
        env: Env<'a>,
        span: Span,
        message: String,
        misfit: Misfit<'a>,
        wanted: Value<'a>,
    ) -> Stop {
        let m = self.m;
        let show = |value, ty| self.printer().value(env, value, ty);
        let (context, schema, wanted) = (|value| show(value, Some(m.any_context())), wanted, show(wanted, None));
        let (why, help) = match misfit {
            Misfit::Block(part) => (format!("`{}` does not end in a whole block of `{wanted}`", context(part)), None),
            Misfit::Base(base) => (
                format!(
                    "`{}` has the schema `{}`, which allows more",
                    context(base),
                    show(m.schema_of(base).value, None)
                ),
                Some(self.schema_help(env, base, schema)),
            ),
        };
        self.report(Report::error(Category::Schema, span, format!("{message}\n{why}")).with_help(help))
    }
}
