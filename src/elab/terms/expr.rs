//! Bidirectional elaboration of computations.

use crate::core::{Binder, Binding, Kind, Lambda, Name, Numeral, Pi, Term};
use crate::elab::Category;
use crate::elab::boxes::has_unwritten_entry;
use crate::elab::metas::{ANY_LEVEL, Blame, Origin, Sides};
use crate::elab::scope::{Bound, Local, Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::nbe::{Pair, PiValue, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Let, Param, PatternKind, Span};

/// A term and its type.
pub type Typed<'a> = (Term<'a>, Value<'a>);

/// Which level an expression belongs to, as far as its head says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Computation,
    /// It can only stand inside a box.
    Lf,
    /// A numeral, a list or a string.
    Literal,
    LfType,
    Substitution,
}

impl<'a> Elab<'_, 'a> {
    pub fn local_type(&self, bound: &Bound<'a>) -> Option<Value<'a>> {
        match bound.meaning {
            Local::Value { value, .. } if self.free.is_variable(value) => value.var_type(),
            Local::Value { ty, .. } => Some(ty),
            Local::Lf { .. } => None,
        }
    }

    pub fn reading(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Reading {
        let (mut head, mut is_applied) = (expr, false);
        while let ExprKind::Spine(items) = head.kind {
            (head, is_applied) = (self.outermost_operator(scope, items).unwrap_or(items[0].inner()), true);
        }
        let is_box = |ty: Option<Value<'a>>| is_applied && ty.is_some_and(|ty| self.context_of(ty).is_some());
        match head.kind {
            ExprKind::Name(name) | ExprKind::Prefix(name) => match self.peek(scope, name) {
                Meaning::Local(Bound { meaning: Local::Lf { .. }, .. }) => Reading::Lf,
                Meaning::Local(bound) if is_box(self.local_type(bound)) => Reading::Lf,
                Meaning::Local(_) => Reading::Computation,
                Meaning::Global(id) => match self.m.decl(id).map(|decl| &decl.kind) {
                    Some(Kind::Const(_)) => Reading::Lf,
                    Some(Kind::Family(_)) => Reading::LfType,
                    Some(Kind::Def(def)) if is_applied && matches!(def.ty, Term::BoxType(_)) => Reading::Lf,
                    _ => Reading::Computation,
                },
                Meaning::Unknown if self.is_literal(name) => Reading::Literal,
                Meaning::Unknown => Reading::Lf,
            },
            ExprKind::List(_) => Reading::Literal,
            ExprKind::Unbox(inner, _) if self.is_substitution(scope, inner) => Reading::Substitution,
            ExprKind::LfFn(..) | ExprKind::Index(_) | ExprKind::Unbox(..) => Reading::Lf,
            ExprKind::EmptySubst | ExprKind::Shift(_) | ExprKind::DefaultSubst | ExprKind::Subst(..) => {
                Reading::Substitution
            }
            ExprKind::LfPi(..) | ExprKind::Star => Reading::LfType,
            _ => Reading::Computation,
        }
    }

    /// Whether the expression says nothing of its own type.
    pub fn needs_type(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        matches!(expr.kind, ExprKind::LfFn(..) | ExprKind::Case(_) | ExprKind::Record(_))
            || matches!(self.reading(scope, expr), Reading::Literal | Reading::Substitution)
    }

    pub fn must_wait(&self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> bool {
        let m = self.m;
        if !m.has_metas() {
            return false;
        }
        let has_open_types = || self.has_open_types(scope, ty);
        match expr.kind {
            ExprKind::Case(_) => has_open_types(),
            ExprKind::Let(binding) if self.let_name(binding).is_none() => has_open_types(),
            ExprKind::Fn(params, _) => {
                params.iter().any(|param| param.ty.is_none()) && (m.force(ty).awaits_meta() || self.takes_vague_box(ty))
            }
            ExprKind::Box(written, _) if !matches!(m.whnf(ty), View::SubstType(..)) => {
                m.force(ty).awaits_meta() || self.names_unknown_entries(written, ty)
            }
            ExprKind::Record(_) => m.force(ty).awaits_meta(),
            ExprKind::Field(..) | ExprKind::Spine(_) if self.projects_from_unknown(scope, expr) => true,
            _ if self.awaits_characters(expr, ty) => true,
            _ if self.may_keep_implicits(scope, expr) => m.force(ty).awaits_meta(),
            ExprKind::Unbox(..) | ExprKind::Spine(_) | ExprKind::Name(_) if self.waits_for_free_name(scope, expr) => {
                true
            }
            _ => match m.whnf(ty) {
                View::SubstType(range, domain, _) => {
                    (matches!(expr.kind, ExprKind::Box(..)) || self.reading(scope, expr) == Reading::Substitution)
                        && self.open_base(range).or(self.open_base(domain)).is_some()
                }
                _ => self.is_vague(ty) && self.reading(scope, expr) != Reading::Computation,
            },
        }
    }

    /// Whether a function's body would have to guess the context of one of its arguments.
    fn takes_vague_box(&self, mut ty: Value<'a>) -> bool {
        let m = self.m;
        while let View::Pi(pi) = m.fold(ty).view() {
            if matches!(m.fold(pi.domain).view(), View::BoxType(context, _) | View::VarType(context, _) if self.open_base(context).is_some())
            {
                return true;
            }
            ty = m.codomain(pi, m.var(pi.binder.name, pi.domain));
        }
        false
    }

    pub fn check(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        if self.must_wait(scope, expr, ty) {
            return Ok(self.postpone_expression(scope, expr, ty));
        }
        self.m.deep(|| self.check_now(scope, expr, ty))
    }

    /// After an error, a stand-in lets the rest be read, so that its holes are still reported.
    pub fn check_or_skip(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Term<'a> {
        self.check(scope, expr, ty)
            .unwrap_or_else(|_| Term::Meta(self.new_meta(scope.env, ty, Origin::Wildcard, expr.span)))
    }

    pub fn check_now(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        let m = self.m;
        m.tick();
        match (expr.kind, m.whnf(ty)) {
            (ExprKind::Wildcard, _) => Ok(self.argument_meta(scope, ty, Origin::Wildcard, expr.span)),
            (ExprKind::Hole(name), _) => Ok(self.hole(scope, ty, name, expr.span)),
            (ExprKind::Fn(params, body), View::Pi(_)) => self.check_fn(scope, params, body, ty),
            (_, View::Pi(pi)) if pi.binder.implicit => {
                if let Some(term) = self.as_it_stands(scope, expr, ty)? {
                    return Ok(term);
                }
                if let Some(term) = self.with_open_implicits(scope, expr, ty) {
                    return Ok(term);
                }
                let var = m.var(pi.binder.name, pi.domain);
                let inner = self.bind(scope, None, expr.span, var);
                let body = self.check(inner, expr, m.codomain(pi, var))?;
                Ok(self.lambda(&[pi.binder], body))
            }
            (ExprKind::Let(binding), _) if self.let_name(binding).is_some() => {
                let (binding_term, inner) = self.define(scope, binding)?;
                let body = self.check(inner, binding.body, ty)?;
                Ok(binding_term.map_or(body, |term| Term::Let(term, m.alloc(body))))
            }
            (ExprKind::Let(_) | ExprKind::Case(_), _) => self.lift_case(scope, expr, ty),
            (ExprKind::Record(fields), _) => self.check_record(scope, expr.span, fields, Some(ty)),
            (_, View::BoxType(..) | View::VarType(..)) => self.check_box(scope, expr, ty),
            (_, View::SubstType(range, domain, of))
                if self.reading(scope, expr) == Reading::Substitution || matches!(expr.kind, ExprKind::Box(..)) =>
            {
                self.check_first_class(scope, expr, (range, domain, of))
            }
            (ExprKind::Context(..), View::Schema(schema)) if has_unwritten_entry(expr) => {
                self.check_unwritten(scope, expr, schema)
            }
            (ExprKind::Context(..), View::Data(..)) => {
                let message =
                    format!("a comma makes a context, but `{}` is expected", self.printer().value(scope.env, ty, None));
                self.fail_with_help(
                    Category::Type,
                    expr.span,
                    message,
                    "there are no tuples; use the type's constructor",
                )
            }
            (ExprKind::LfFn(..), View::Pi(_)) => {
                let message = format!(
                    "`\\` makes an LF function, but a computation of type `{}` is expected",
                    self.printer().value(scope.env, ty, None)
                );
                self.fail_with_help(
                    Category::Type,
                    expr.span,
                    message,
                    "write `fn x => …`; or, for an LF function, give it a type such as `|- a ->> b`",
                )
            }
            _ if let Some(elements) = self.elements(scope, expr)? => self.check_list(scope, expr.span, elements, ty),
            (ExprKind::Name(name) | ExprKind::Prefix(name), _)
                if let Some(term) = self.check_name(scope, name, expr.span, ty)? =>
            {
                Ok(term)
            }
            _ => {
                let serial = self.metas.serial();
                let (term, found) = self.infer_toward(scope, expr, Some(ty))?;
                let term = self.coerce(scope, expr.span, term, found, ty)?;
                if self.has_tasks_since(serial) && !m.mentions_meta(ty) {
                    self.settle_unless_generalising(serial)?;
                }
                Ok(term)
            }
        }
    }

    /// The names whose meaning depends on the type that is expected.
    fn check_name(&mut self, scope: Scope<'a>, name: Name, span: Span, ty: Value<'a>) -> Res<Option<Term<'a>>> {
        let m = self.m;
        match self.peek(scope, name) {
            Meaning::Local(bound) => self.type_free_name(bound, span, ty).map(|()| None),
            Meaning::Global(_) => Ok(None),
            Meaning::Unknown => {
                let Some(value) = self.numeral(name, span)? else {
                    return Ok(self.name_by_pattern(scope, name, span, ty));
                };
                let numerals = match m.whnf(ty) {
                    View::Schema(_) if value == 0 => return Ok(Some(Term::EmptyContext)),
                    View::Data(data, _) => m.data(data).and_then(|data| data.numerals),
                    _ => None,
                };
                match numerals {
                    Some((zero, successor)) => Ok(Some(Term::Numeral(Numeral { zero, successor, value }))),
                    None => self.not_a_numeral(scope, span, ty),
                }
            }
        }
    }

    pub fn not_a_numeral<T>(&mut self, scope: Scope<'a>, span: Span, ty: Value<'a>) -> Res<T> {
        if self.m.force(ty).awaits_meta() {
            return self.fail_with_help(
                Category::Unsolved,
                span,
                "cannot infer the type of this numeral",
                "annotate it, as in `(2 : nat)`",
            );
        }
        let message = format!("`{}` has no numerals", self.printer().value(scope.env, ty, None));
        self.fail_with_help(
            Category::Type,
            span,
            message,
            "numerals need a type without indices that has exactly one constant and one unary recursive constructor",
        )
    }

    pub fn lambda(&self, binders: &[Binder], body: Term<'a>) -> Term<'a> {
        if binders.is_empty() { body } else { Term::Lam(self.m.alloc(Lambda { binders: self.m.slice(binders), body })) }
    }

    /// Binds the argument of `pi`, by the name of the first parameter if that is meant for it.
    pub fn bind_argument(
        &mut self,
        scope: Scope<'a>,
        params: &mut &'a [Param<'a>],
        pi: PiValue<'a>,
    ) -> Res<(Scope<'a>, Binder, Value<'a>)> {
        let m = self.m;
        let param = &params[0];
        if pi.binder.implicit && !param.implicit {
            let var = m.var(pi.binder.name, pi.domain);
            return Ok((self.bind(scope, None, param.span, var), pi.binder, var));
        }
        if param.implicit && !pi.binder.implicit {
            return self.fail_with_help(
                Category::Type,
                param.span,
                "this parameter is not implicit",
                "remove the braces",
            );
        }
        let mut ty = pi.domain;
        if let Some(written) = param.ty {
            let (term, _) = self.check_type(self.scope_of_type(scope, param), written)?;
            let found = m.eval(term, scope.env);
            let sides = Sides::Annotation { found, expected: ty };
            self.unify(Pair::Values(found, ty), Blame { span: written.span, env: scope.env, sides })?;
            ty = found;
        }
        *params = &params[1..];
        let binder = Binder { name: param.name, implicit: param.implicit };
        let var = m.var(param.name, ty);
        Ok((self.bind(scope, param.name, param.span, var), binder, var))
    }

    /// The `T` of `(x y : T)` does not see `x`.
    pub fn scope_of_type(&self, scope: Scope<'a>, param: &Param<'a>) -> Scope<'a> {
        let Some(ty) = param.ty.filter(|_| param.shares_type) else { return scope };
        let mut shared = self.terms.shared_types.iter().rev();
        Scope {
            names: shared.find(|(written, _)| std::ptr::eq(*written, ty)).map_or(scope.names, |&(_, names)| names),
            ..scope
        }
    }

    /// t-fun
    fn check_fn(
        &mut self,
        mut scope: Scope<'a>,
        mut params: &'a [Param<'a>],
        body: &'a Expr<'a>,
        mut ty: Value<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let mut binders = smallvec::SmallVec::<[Binder; 8]>::new();
        while let (Some(first), View::Pi(pi)) = (params.first(), m.whnf(ty)) {
            self.note_shared_type(scope, params, first);
            let (inner, binder, var) = self.bind_argument(scope, &mut params, pi)?;
            binders.push(binder);
            (scope, ty) = (inner, m.codomain(pi, var));
        }
        let rest = match params.first() {
            Some(first) => m.alloc(Expr { span: first.span.to(body.span), kind: ExprKind::Fn(params, body) }),
            None => body,
        };
        let body = self.check(scope, rest, ty)?;
        Ok(self.lambda(&binders, body))
    }

    pub fn note_shared_type(&mut self, scope: Scope<'a>, params: &'a [Param<'a>], param: &Param<'a>) {
        if let (false, Some(ty), true) =
            (param.shares_type, param.ty, params.get(1).is_some_and(|next| next.shares_type))
        {
            self.terms.shared_types.push((ty, scope.names));
        }
    }

    /// The name that a `let` defines, unless it matches a pattern.
    pub fn let_name(&self, binding: &Let<'a>) -> Option<Option<Name>> {
        match binding.pattern.kind {
            PatternKind::Wildcard => Some(None),
            PatternKind::Name(name) | PatternKind::Prefix(name) if self.binds_in_pattern(name) => Some(Some(name)),
            _ => None,
        }
    }

    /// An expression with its type, which is worked out now.
    pub fn typed(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        written: Option<&'a Expr<'a>>,
    ) -> Res<(Binding<'a>, Value<'a>)> {
        let (m, serial) = (self.m, self.metas.serial());
        let (value, ty_term, ty) = match written {
            Some(written) => {
                let (ty_term, _) = self.check_type(scope, written)?;
                let ty = m.eval(ty_term, scope.env);
                (self.check_or_skip(scope, expr, ty), Some(ty_term), ty)
            }
            None => self.infer(scope, expr).map(|(term, ty)| (term, None, ty))?,
        };
        self.settle(serial)?;
        Ok((Binding::new(None, ty_term.unwrap_or_else(|| m.quote(ty, scope.env)), value), ty))
    }

    /// Gives no binding if the name only stands for its value.
    pub fn define(&mut self, scope: Scope<'a>, binding: &'a Let<'a>) -> Res<(Option<&'a Binding<'a>>, Scope<'a>)> {
        let (m, name, span) = (self.m, self.let_name(binding).flatten(), binding.pattern.span);
        let (typed, ty) = match binding.ty.is_none().then(|| self.with_implicits_unused(scope, binding.value)).flatten()
        {
            Some(open) => open,
            None => self.typed(scope, binding.value, binding.ty)?,
        };
        let value = m.eval(typed.value, scope.env);
        if self.is_reduced(ty, |_| value) {
            let inner = self.name(scope, name, span, Local::Value { value, ty });
            name.inspect(|_| self.observe_binder(inner, span));
            return Ok((None, inner));
        }
        Ok((Some(m.alloc(Binding { name, ..typed })), self.bind(scope, name, span, m.let_var(name, ty, value))))
    }

    /// A type, and its universe if that is known yet.
    pub fn check_type(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Res<(Term<'a>, Option<u32>)> {
        let m = self.m;
        let (term, sort) = match expr.kind {
            ExprKind::Wildcard | ExprKind::Hole(_) => return Ok((self.check(scope, expr, m.set(ANY_LEVEL))?, None)),
            ExprKind::Pi(params, codomain) => return m.deep(|| self.check_pi(scope, params, codomain)),
            ExprKind::Name(name) | ExprKind::Prefix(name)
                if let Some(term) = self.check_name(scope, name, expr.span, m.set(0))? =>
            {
                (term, m.set(0))
            }
            _ => self.infer(scope, expr)?,
        };
        match m.whnf(sort) {
            View::Set(level) => Ok((term, Some(level).filter(|&level| level != ANY_LEVEL))),
            _ if m.force(sort).awaits_meta() => {
                let sort_of_case = m.set(0);
                let sides = Sides::Types { found: sort, expected: sort_of_case };
                self.unify(Pair::Values(sort, sort_of_case), Blame { span: expr.span, env: scope.env, sides })
                    .map(|()| (term, Some(0)))
            }
            _ => {
                let message = format!(
                    "a type is expected here, but this has type `{}`",
                    self.printer().value(scope.env, sort, None)
                );
                match m.whnf(sort) {
                    View::Pi(_) => {
                        self.fail_with_help(Category::Type, expr.span, message, "an argument may be missing")
                    }
                    _ => self.fail(Category::Type, expr.span, message),
                }
            }
        }
    }

    /// Binds the first parameter, whose type is written or else unknown.
    pub fn bind_param(
        &mut self,
        scope: Scope<'a>,
        params: &'a [Param<'a>],
    ) -> Res<(Scope<'a>, Binder, Term<'a>, Option<u32>)> {
        let (m, param) = (self.m, &params[0]);
        self.note_shared_type(scope, params, param);
        let (ty, level) = match param.ty {
            Some(ty) => self.check_type(self.scope_of_type(scope, param), ty)?,
            None => (self.type_meta(scope, param.span).0, None),
        };
        let inner = self.bind(scope, param.name, param.span, m.var(param.name, m.eval(ty, scope.env)));
        Ok((inner, Binder { name: param.name, implicit: param.implicit }, ty, level))
    }

    /// t-pi-1, t-pi-2
    fn check_pi(
        &mut self,
        scope: Scope<'a>,
        params: &'a [Param<'a>],
        codomain: &'a Expr<'a>,
    ) -> Res<(Term<'a>, Option<u32>)> {
        if params.is_empty() {
            return self.check_type(scope, codomain);
        }
        let (inner, binder, domain, low) = self.bind_param(scope, params)?;
        let (codomain, high) = self.m.deep(|| self.check_pi(inner, &params[1..], codomain))?;
        let level = if high == Some(0) && !self.m.signature.is_predicative {
            high
        } else {
            low.zip(high).map(|(low, high)| low.max(high))
        };
        Ok((Term::Pi(self.m.alloc(Pi { binder, domain, codomain })), level))
    }

    /// The term may be one whose type the kernel cannot infer; see `inferable`.
    pub fn infer(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Res<Typed<'a>> {
        let serial = self.metas.serial();
        let typed = self.m.deep(|| self.infer_toward(scope, expr, None))?;
        self.settle_unless_generalising(serial).map(|()| typed)
    }

    pub fn inferable(&self, scope: Scope<'a>, term: Term<'a>, ty: Value<'a>) -> Term<'a> {
        let m = self.m;
        if term.is_inferable() { term } else { Term::Ann(m.alloc(term), m.alloc(m.quote(ty, scope.env))) }
    }

    /// `expected` is only a hint, from which a constructor takes its parameters.
    pub fn infer_toward(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        expected: Option<Value<'a>>,
    ) -> Res<Typed<'a>> {
        let m = self.m;
        m.tick();
        match expr.kind {
            // t-set
            ExprKind::Set(level) => Ok((Term::Set(level), m.set(level + 1))),
            ExprKind::Pi(..) => {
                let (term, level) = self.check_type(scope, expr)?;
                let hinted =
                    || expected.and_then(|ty| if let View::Set(level) = m.whnf(ty) { Some(level) } else { None });
                let sort = m.set(level.or_else(hinted).unwrap_or(0));
                if level.is_none() {
                    self.require_fit(scope.env, expr.span, m.eval(term, scope.env), sort)?;
                }
                Ok((term, sort))
            }
            ExprKind::Annotation(inner, ty) => {
                let (ty_term, _) = self.check_type(scope, ty)?;
                let ty = m.eval(ty_term, scope.env);
                Ok((Term::Ann(m.alloc(self.check(scope, inner, ty)?), m.alloc(ty_term)), ty))
            }
            ExprKind::Fn(params, body) => self.infer_fn(scope, expr.span, params, body, expected),
            ExprKind::Let(binding) if self.let_name(binding).is_some() => {
                let (binding_term, inner) = self.define(scope, binding)?;
                let (body, ty) = self.infer(inner, binding.body)?;
                Ok((binding_term.map_or(body, |term| Term::Let(term, m.alloc(self.inferable(inner, body, ty)))), ty))
            }
            ExprKind::Wildcard | ExprKind::Hole(_) | ExprKind::Let(_) | ExprKind::Case(_) => {
                let (_, ty) = self.type_meta(scope, expr.span);
                Ok((self.check_now(scope, expr, ty)?, ty))
            }
            ExprKind::Turnstile(context, right) | ExprKind::VariableType(context, right) => {
                let of_variables = matches!(expr.kind, ExprKind::VariableType(..));
                Ok((self.inferring_lf_types(|elab| elab.turnstile(scope, context, right, of_variables))?, m.set(0)))
            }
            ExprKind::Record(fields) => {
                let term = self.check_record(scope, expr.span, fields, expected)?;
                Ok((term, expected.ok_or(Stop)?))
            }
            ExprKind::Schema(alternatives) => Ok((self.schema(scope, expr.span, alternatives)?, m.set(0))),
            ExprKind::EmptyContext | ExprKind::Context(..) => {
                Ok((self.inferring_lf_types(|elab| elab.context(scope, Some(expr)))?.0, m.any_context()))
            }
            ExprKind::Box(context, body) => {
                self.inferring_lf_types(|elab| elab.infer_explicit_box(scope, context, body))
            }
            _ => match self.reading(scope, expr) {
                Reading::Computation => self
                    .application(scope, expr, expected)
                    .and_then(|applied| self.without_lf_args(scope, expr, applied)),
                Reading::Lf => self.infer_box(scope, expr, expected),
                Reading::Literal => {
                    let (head, args) = self.head_and_args(scope, expr)?;
                    if let Some(elements) = self.elements(scope, head)? {
                        return match args {
                            [] => self.not_a_list(scope, expr.span, elements, None),
                            [first, ..] => self.applied_literal(first.inner().span),
                        };
                    }
                    self.numeral(head.kind.name().expect("a numeral is a name"), head.span)?;
                    self.fail_with_help(
                        Category::Unsolved,
                        expr.span,
                        "cannot infer the type of this numeral",
                        "annotate it, as in `(2 : nat)`",
                    )
                }
                Reading::Substitution => self.infer_first_class(scope, expr),
                Reading::LfType => {
                    let help = match expr.kind {
                        ExprKind::LfPi(..) => {
                            "put it in a box, as in `|- a ->> b`; a computation's function type is written with `->`"
                        }
                        ExprKind::Star => "`*` is the kind of a `spec`; the type of types is `set`",
                        _ => {
                            "put it in a box, as in `(|- a)` or `(g |- a)`; inside a box, a function type is written with `->>`"
                        }
                    };
                    self.fail_with_help(
                        Category::Type,
                        expr.span,
                        "this is an LF type, which a computation can only use inside a box",
                        help,
                    )
                }
            },
        }
    }

    fn infer_fn(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        params: &'a [Param<'a>],
        body: &'a Expr<'a>,
        expected: Option<Value<'a>>,
    ) -> Res<Typed<'a>> {
        let m = self.m;
        if let Some(ty) = expected.filter(|&ty| !m.force(ty).awaits_meta()) {
            return self.unexpected_function(scope, span, ty);
        }
        if params.is_empty() {
            return self.infer(scope, body);
        }
        let (inner, binder, domain, _) = self.bind_param(scope, params)?;
        let (body, codomain) = m.deep(|| self.infer_fn(inner, span, &params[1..], body, None))?;
        let ty = Term::Pi(m.alloc(Pi { binder, domain, codomain: m.quote(codomain, inner.env) }));
        Ok((self.lambda(&[binder], body), m.eval(ty, scope.env)))
    }

    pub fn unexpected_function<T>(&mut self, scope: Scope<'a>, span: Span, ty: Value<'a>) -> Res<T> {
        if self.uses_broken {
            return Err(self.stop());
        }
        let message = format!("this is a function, but `{}` is expected", self.printer().value(scope.env, ty, None));
        match self.context_of(ty) {
            Some(_) => self.fail_with_help(
                Category::Type,
                span,
                message,
                "`fn` makes a computation; an LF function is written `\\x. …`",
            ),
            None => self.fail(Category::Type, span, message),
        }
    }
}

impl ExprKind<'_> {
    pub fn name(self) -> Option<Name> {
        if let ExprKind::Name(name) | ExprKind::Prefix(name) = self { Some(name) } else { None }
    }
}
