//! Substitutions: written, default and first-class.

use super::lf::Built;
use crate::core::{Components, LfTerm, Name, Narrowing, Subst, SubstBase, Term};
use crate::elab::metas::{Blame, Sides};
use crate::elab::schema;
use crate::elab::scope::{Inside, Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::terms::Typed;
use crate::elab::{Category, Report};
use crate::nbe::subordination::{masked, restrict_type, usable_through};
use crate::nbe::{Inverse, LfTy, Pair, Sub, Unfolding, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Span};

/// The range, the domain, and whether it is a renaming.
type SubstType<'a> = (Value<'a>, Value<'a>, Components);
type BuiltSubst<'a> = (Subst<'a>, Sub<'a>);

/// A first-class substitution has a component for every entry.
const EVERYTHING: Narrowing<'static> = Narrowing { arity: 0, keep: &[], keep_rest: true };

fn without_last<'a>(needed: Narrowing<'a>, count: usize) -> Narrowing<'a> {
    Narrowing { keep: needed.keep.get(count..).unwrap_or_default(), ..needed }
}

impl<'a> Elab<'_, 'a> {
    /// Whether an expression is a substitution, as far as can be seen without elaborating it.
    pub fn is_substitution(&self, scope: Scope<'a>, mut expr: &'a Expr<'a>) -> bool {
        let m = self.m;
        loop {
            expr = match expr.kind {
                ExprKind::EmptySubst | ExprKind::Shift(_) | ExprKind::DefaultSubst | ExprKind::Subst(..) => {
                    return true;
                }
                ExprKind::Unbox(inner, _) | ExprKind::Box(_, inner) => inner,
                ExprKind::Spine(items) => self.outermost_operator(scope, items).unwrap_or(items[0].inner()),
                ExprKind::Annotation(
                    _,
                    &Expr { kind: ExprKind::Turnstile(_, right) | ExprKind::VariableType(_, right), .. },
                ) => {
                    return self.is_context(scope, right);
                }
                ExprKind::Annotation(inner, _) => inner,
                ExprKind::Name(_) | ExprKind::Prefix(_) | ExprKind::Field(..) => {
                    let mut ty = self.peek_typed(scope, expr).map(|(_, ty)| ty);
                    while let Some(View::Pi(pi)) = ty.map(|ty| m.whnf(ty)) {
                        ty = Some(m.codomain(pi, m.var(None, pi.domain)));
                    }
                    return matches!(ty.map(|ty| m.whnf(ty)), Some(View::SubstType(..)));
                }
                _ => return false,
            };
        }
    }

    /// What a written substitution starts with, unless that is left out, and its components.
    pub fn subst_parts(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> (Option<&'a Expr<'a>>, Vec<&'a Expr<'a>>) {
        let (mut base, mut entries) = (expr, Vec::new());
        while let ExprKind::Subst(rest, more) = base.kind {
            entries.extend(more.iter().rev());
            base = rest;
        }
        let is_base = self.is_substitution(scope, base);
        entries.extend((!is_base).then_some(base));
        entries.reverse();
        (is_base.then_some(base), entries)
    }

    /// s-empty, s-id, s-ex. The entries that are not `needed` are written as unused.
    pub fn substitution(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        written: Option<&'a Expr<'a>>,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Res<BuiltSubst<'a>> {
        let (m, env) = (self.m, inside.scope.env);
        let (base, entries) = written.map_or((None, Vec::new()), |written| self.subst_parts(inside.scope, written));
        let span = written.map_or(span, |written| written.span);
        if let Some(comma) = entries.iter().find(|entry| matches!(entry.kind, ExprKind::Context(..))) {
            let help = "the parts of a substitution are separated by `;`, as in `m[..; n]`";
            return self.fail_with_help(
                Category::Type,
                comma.span,
                "a comma makes a context, but a substitution is expected",
                help,
            );
        }
        let Some(prefix) = m.without_entries(domain, entries.len() as u32) else {
            let domain = self.printer().value(env, domain, Some(m.any_context()));
            return self.fail(
                Category::Type,
                span,
                format!("this substitution has more components than the context `{domain}` has entries"),
            );
        };
        let rest_needed = without_last(needed, entries.len());
        let (mut subst, mut value) = match base.map(|base| (base, base.kind)) {
            None | Some((_, ExprKind::DefaultSubst)) => {
                let found = self.default_subst(inside, span, prefix, rest_needed);
                let by_types = |elab: &mut Self| elab.embedding_by_types(inside, span, prefix, rest_needed).ok_or(Stop);
                let found =
                    found.or_else(|| self.attempt(by_types)).ok_or_else(|| self.no_default(inside, span, prefix))?;
                self.quoted(inside, found, rest_needed)
            }
            Some((base, ExprKind::EmptySubst)) => {
                if let Some((open, 0)) = self.open_base(prefix) {
                    self.solve(open, m.empty_context());
                }
                let read = m.read_context(prefix);
                if (0..read.entries.len()).any(|entry| rest_needed.keeps(entry))
                    || read.base.is_some() && rest_needed.keep_rest
                {
                    let message = format!(
                        "`^` has nothing for the context `{}`",
                        self.printer().value(env, prefix, Some(m.any_context()))
                    );
                    return self.fail_with_help(
                        Category::Type,
                        base.span,
                        message,
                        "`..` keeps the variables, and `σ; M` replaces the last one",
                    );
                }
                (Subst::EMPTY, m.empty_subst())
            }
            Some((base, ExprKind::Shift(by))) => {
                let found = self.written_shift(inside, base.span, by, prefix, rest_needed)?;
                self.quoted(inside, found, rest_needed)
            }
            Some((base, _)) => self.composed(inside, base, prefix)?,
        };
        let declared: Vec<_> = m.entries(domain).take(entries.len()).collect();
        let mut terms = subst.entries.to_vec();
        let mut canonical = value;
        for ((place, entry), written) in declared.iter().enumerate().rev().zip(entries) {
            let is_lifted = base.is_some_and(|base| matches!(base.kind, ExprKind::Name(_) | ExprKind::Spine(_)));
            let written = if is_lifted { self.by_place(inside, written, place) } else { written };
            let (term, component) = match (needed.keeps(place), written.kind) {
                (false, ExprKind::Wildcard) => (LfTerm::Unused, m.unused()),
                (false, _) if !rest_needed.keeps_all() => self.unneeded_component(
                    Inside { is_unneeded: true, ..inside },
                    written,
                    m.substitute_type(entry.ty, value),
                )?,
                _ => self.check_lf(inside, written, m.substitute_type(entry.ty, value))?,
            };
            terms.push(if needed.keeps(place) { term } else { LfTerm::Unused });
            canonical = m.cons(canonical, if needed.keeps(place) { component } else { m.unused() });
            value = m.cons(value, component);
        }
        subst.entries = m.slice(&terms);
        Ok((subst, canonical))
    }

    /// Its type may mention entries that are left out, and then only its family can be checked.
    fn unneeded_component(&mut self, inside: Inside<'a>, written: &'a Expr<'a>, ty: LfTy<'a>) -> Res<Built<'a>> {
        let m = self.m;
        if !m.has_gaps(ty) {
            return self.check_lf(inside, written, ty);
        }
        let by_family = |elab: &mut Self| {
            let (term, value, found) = elab.infer_lf(inside, written, None)?;
            (m.target(found) == m.target(ty)).then_some((term, value)).ok_or(Stop)
        };
        self.attempt(by_family).map_or_else(|| self.check_lf(inside, written, ty), Ok)
    }

    fn quoted(&self, inside: Inside<'a>, subst: Sub<'a>, needed: Narrowing<'a>) -> BuiltSubst<'a> {
        let value = masked(self.m, subst, needed);
        (self.m.quoter(Unfolding::Nothing).subst(value, inside.scope.env), value)
    }

    fn written_shift(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        by: u32,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Res<Sub<'a>> {
        let (m, env) = (self.m, inside.scope.env);
        let Some(rest) = m.without_entries(inside.context, by) else {
            let context = self.printer().value(env, inside.context, Some(m.any_context()));
            return self.fail(
                Category::Type,
                span,
                format!("the context `{context}` has too few entries for `^{by}` to pass over"),
            );
        };
        let blame = Blame { span, env, sides: Sides::Contexts { found: domain, expected: rest } };
        if self.try_unify(Pair::Values(domain, rest), blame) {
            return Ok(m.shift(by));
        }
        // The term may have been strengthened out of the context that the shift is meant for.
        let outer = self.enter_box(inside.scope, rest);
        let is_strengthened = !needed.keeps_all() || matches!(m.whnf(domain), View::EmptyContext);
        match is_strengthened.then(|| self.default_subst(outer, span, domain, needed)).flatten() {
            Some(subst) => Ok(m.compose(subst, m.shift(by))),
            None => Err(self.mismatch(blame)),
        }
    }

    /// A first-class substitution, moved to the context at hand.
    fn composed(&mut self, inside: Inside<'a>, expr: &'a Expr<'a>, domain: Value<'a>) -> Res<BuiltSubst<'a>> {
        let (m, scope) = (self.m, self.leave_box(inside));
        let (inner, then) =
            if let ExprKind::Unbox(inner, then) = expr.kind { (inner, Some(then)) } else { (expr, None) };
        let serial = self.metas.serial();
        let typed = m.deep(|| self.infer_toward(scope, inner, None))?;
        self.compose_typed(inside, (inner.span, serial), typed, then, domain)
    }

    fn compose_typed(
        &mut self,
        inside: Inside<'a>,
        (span, serial): (Span, u32),
        (term, ty): Typed<'a>,
        then: Option<&'a Expr<'a>>,
        domain: Value<'a>,
    ) -> Res<BuiltSubst<'a>> {
        let (m, env) = (self.m, inside.scope.env);
        let View::SubstType(middle, own, of) = m.whnf(ty) else {
            let found = self.printer().value(env, ty, None);
            return self.fail(Category::Type, span, format!("a substitution is expected, but this has type `{found}`"));
        };
        let expected = m.subst_type(middle, domain, of);
        self.unify(Pair::Values(own, domain), Blame { span, env, sides: Sides::Types { found: ty, expected } })?;
        if then.is_none() {
            self.prefer_context(middle, inside.context);
        }
        if self.open_base(middle).is_some() {
            self.settle(serial)?;
        }
        let purpose = inside.purpose.map(|&(ty, earlier)| m.alloc((ty, m.slice(&[earlier, &[middle]].concat()))));
        let has_gap = |(base, entries): (Option<&Expr>, Vec<&Expr>)| {
            base.into_iter().chain(entries).any(|part| matches!(part.kind, ExprKind::EmptySubst | ExprKind::Wildcard))
        };
        let needed = match purpose.filter(|_| then.is_some_and(|then| has_gap(self.subst_parts(inside.scope, then)))) {
            Some(&(ty, contexts)) => usable_through(m, contexts, ty),
            None => EVERYTHING,
        };
        let (then, then_value) =
            m.deep(|| self.substitution(Inside { purpose, ..inside }, span, then, middle, needed))?;
        let parts = m.alloc((self.inferable(inside.scope, term, ty), then));
        Ok((
            Subst { base: SubstBase::Unbox(0, parts), entries: &[] },
            m.unbox_subst(0, m.delay(&parts.0, env), then_value),
        ))
    }

    /// The default goes by position, which is easily not what was meant where the names say otherwise.
    pub(super) fn warn_of_crossed_names(&mut self, span: Span, domain: Value<'a>, range: Value<'a>, by: u32) {
        const MOST_COMPARED: usize = 32;
        let m = self.m;
        if domain == range || m.entries(domain).next().is_none() {
            return;
        }
        let [from, to] = [domain, range].map(|context| m.entries(context).take(MOST_COMPARED).collect::<Vec<_>>());
        let crossed = from.iter().enumerate().find_map(|(place, entry)| {
            let (name, receiver) = (entry.name?, to.get(place + by as usize)?.name?);
            let namesake = to.iter().position(|other| other.name == entry.name)?;
            let is_innermost = from.iter().position(|other| other.name == entry.name) == Some(place);
            let is_alike = m.target(to[namesake].ty) == m.target(entry.ty);
            (receiver != name && is_innermost && is_alike).then_some((name, receiver))
        });
        let Some([name, receiver]) = crossed.map(|(a, b)| [a, b].map(|name| self.text(name))) else { return };
        let message =
            format!("the `{name}` of this box becomes `{receiver}` here, and not the `{name}` that is in scope");
        let help = "entries are matched by position first; write the substitution out, as in `e[^2; x; y]`, or write `e[..]` to keep this";
        let report = Report::warning(Category::Type, span, message).with_detail("position");
        self.found.reports.push(report.with_help(help.to_owned()));
    }

    /// The shift, if `domain` is a prefix of the context at hand by position and type.
    pub(super) fn prefix_shift(&mut self, inside: Inside<'a>, span: Span, domain: Value<'a>) -> Option<u32> {
        let m = self.m;
        if domain == inside.context {
            return Some(0);
        }
        let by = m.entries(inside.context).count().checked_sub(m.entries(domain).count())? as u32;
        let rest = m.without_entries(inside.context, by)?;
        let blame = Blame { span, env: inside.scope.env, sides: Sides::Contexts { found: domain, expected: rest } };
        self.try_unify(Pair::Values(domain, rest), blame).then_some(by)
    }

    pub fn default_subst(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Option<Sub<'a>> {
        let m = self.m;
        if matches!(m.whnf(domain), View::EmptyContext) || !needed.keep_rest && !needed.keep.contains(&true) {
            return Some(m.empty_subst());
        }
        if let Some(by) = self.prefix_shift(inside, span, domain) {
            return Some(m.shift(by));
        }
        self.attempt(|elab| elab.embedding_by_names(inside, span, domain, needed).ok_or(Stop))
    }

    fn no_default(&mut self, inside: Inside<'a>, span: Span, domain: Value<'a>) -> Stop {
        let m = self.m;
        if self.is_unheard() || self.uses_broken {
            return self.stop();
        }
        let [own, here] = [domain, inside.context]
            .map(|context| self.printer().value(inside.scope.env, context, Some(m.any_context())));
        let (from, to) = (m.read_context(domain), m.read_context(inside.context));
        let shares_base = from.base.is_none_or(|base| to.base.is_some_and(|other| m.equal_values(base, other)));
        let common =
            |(a, b): (&crate::nbe::ContextEntry<'a>, &crate::nbe::ContextEntry<'a>)| m.equal(Pair::Types(a.ty, b.ty));
        let kept = from.entries.iter().rev().zip(to.entries.iter().rev()).take_while(|&pair| common(pair)).count();
        let missing = from.entries[..from.entries.len() - kept].iter().rev();
        let missing: Vec<_> = missing
            .map(|entry| entry.name.map_or("its entry".into(), |name| format!("`{}`", self.text(name))))
            .collect();
        let help = match shares_base {
            true => format!(
                "give it a substitution, as in `e[..{}]`, with a term for {}",
                "; _".repeat(missing.len()),
                missing.join(", ")
            ),
            false => format!("apply a substitution, as in `e[s]` with `s : {here} |- {own}`"),
        };
        let message = format!(
            "this box lives in another context, and no default substitution leads here\n   its context: {own}\nneeded context: {here}"
        );
        self.report(Report::error(Category::Type, span, message).with_help(help).with_detail("substitution"))
    }

    pub fn check_first_class(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        (range, domain, of): SubstType<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let (inside, body) = match expr.kind {
            ExprKind::Box(written, body) => (self.named_context(scope, expr.span, written, range)?, body),
            _ => (self.enter_box(scope, range), expr),
        };
        let (base, entries) = self.subst_parts(scope, body);
        if let Some((open, _)) = self.open_base(range) {
            let guess = self.widest_guess(scope, base.into_iter().chain(entries.iter().copied()));
            self.solve(open, guess.or(scope.enclosing.map(|outer| outer.context)).unwrap_or_else(|| m.empty_context()));
        }
        if let Some((open, extra)) = self.open_base(domain)
            && let Some(start) = self.start_of_domain(inside, base)
        {
            let (schema, unknown) = (m.schema_of(open), &entries[..entries.len().saturating_sub(extra as usize)]);
            let closed = self.guess_domain(inside, start, &entries).and_then(|guess| m.without_entries(guess, extra));
            let fitting = closed.filter(|&guess| m.mentions_meta(guess) || schema::fit(m, guess, schema).is_ok());
            let in_blocks = |elab: &mut Self| elab.domain_by_schema(inside, expr.span, start, unknown, schema);
            if let Some(guess) = fitting.or_else(|| (!unknown.is_empty()).then(|| in_blocks(self))?).or(closed) {
                self.solve(open, guess);
            }
        }
        let built = self.substitution(inside, expr.span, Some(body), domain, EVERYTHING)?;
        self.close_subst(scope, expr.span, built, (range, domain, of))
    }

    fn close_subst(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        (subst, value): BuiltSubst<'a>,
        (range, domain, of): SubstType<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        if of == Components::Variables {
            self.require_fit(scope.env, span, m.boxed_subst(value), m.subst_type(range, domain, of))?;
        }
        Ok(Term::Subst(m.alloc(subst)))
    }

    /// The range and the domain of a first-class substitution, where they do not depend on how it is used.
    pub fn ends_of(&mut self, scope: Scope<'a>, subst: &'a Expr<'a>) -> [Option<Value<'a>>; 2] {
        let (m, snapshot) = (self.m, self.snapshot());
        let read = |end| (!m.mentions_meta(end)).then(|| m.quoter(Unfolding::Metas).value(end, scope.env));
        let ends = match self.infer_toward(scope, subst, None).map(|(_, ty)| m.whnf(ty)) {
            Ok(View::SubstType(range, domain, _)) => [range, domain].map(read),
            _ => [None; 2],
        };
        self.roll_back(&snapshot);
        ends.map(|end| Some(m.eval(end?, scope.env)))
    }

    /// What a context with `extra` known entries must stand on, to be the domain of one that starts first-class.
    pub(super) fn base_under(&mut self, inside: Inside<'a>, written: &'a Expr<'a>, extra: u32) -> Option<Value<'a>> {
        let (Some(base), entries) = self.subst_parts(inside.scope, written) else { return None };
        let start = match base.kind {
            ExprKind::Spine(_) | ExprKind::Field(..) => self.ends_of(self.leave_box(inside), base)[1],
            ExprKind::Name(_) | ExprKind::Unbox(..) => self.start_of_domain(inside, Some(base)),
            _ => None,
        };
        self.m.without_entries(start?, extra.checked_sub(entries.len() as u32)?)
    }

    /// A name that a pattern gave to an entry of its box also means the entry in that place here.
    fn by_place(&self, inside: Inside<'a>, component: &'a Expr<'a>, place: usize) -> &'a Expr<'a> {
        let (m, scope) = (self.m, inside.scope);
        let is_unknown = |&name: &Name| {
            matches!(self.peek(scope, name), Meaning::Unknown)
                && self.lf_variable(inside, name, Meaning::Unknown).is_none()
        };
        let is_named_there = |name| {
            let mut contexts = scope.bound().filter_map(|bound| self.context_of(self.local_type(bound)?));
            contexts.any(|context| m.entries(context).nth(place).is_some_and(|entry| entry.name == Some(name)))
        };
        match component.kind.name().filter(is_unknown).is_some_and(is_named_there) && !self.free.is_generalising() {
            true => m.alloc(Expr { span: component.span, kind: ExprKind::Index(place as u32) }),
            false => component,
        }
    }

    /// The domain of what a substitution starts with.
    fn start_of_domain(&self, inside: Inside<'a>, base: Option<&'a Expr<'a>>) -> Option<Value<'a>> {
        let m = self.m;
        Some(match base.map(|base| if let ExprKind::Unbox(inner, _) = base.kind { inner.kind } else { base.kind }) {
            None | Some(ExprKind::DefaultSubst) => inside.context,
            Some(ExprKind::EmptySubst) => m.empty_context(),
            Some(ExprKind::Shift(by)) => m.without_entries(inside.context, by)?,
            Some(kind) => {
                let Meaning::Local(bound) = self.peek(inside.scope, kind.name()?) else { return None };
                if let View::SubstType(_, domain, _) = m.whnf(self.local_type(bound)?) { domain } else { return None }
            }
        })
    }

    /// The domain that a substitution's own parts determine. That takes components whose types are closed.
    fn guess_domain(&mut self, inside: Inside<'a>, start: Value<'a>, entries: &[&'a Expr<'a>]) -> Option<Value<'a>> {
        let m = self.m;
        let closed = Inverse::of_narrowing(Narrowing { keep_rest: false, ..EVERYTHING });
        entries.iter().try_fold(start, |domain, entry| {
            let (snapshot, first_meta) = (self.snapshot(), self.metas.count());
            let ty = self.infer_lf(inside, entry, None).ok().and_then(|(.., ty)| restrict_type(m, ty, &closed).ok());
            let ty = ty.filter(|_| self.metas.count() == first_meta);
            self.roll_back(&snapshot);
            Some(m.extend(domain, None, ty?))
        })
    }

    /// Only a composition of two first-class substitutions says what its type is.
    pub fn infer_first_class(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Res<Typed<'a>> {
        let m = self.m;
        if let ExprKind::Unbox(first, then) = expr.kind
            && !matches!(
                then.kind,
                ExprKind::EmptySubst | ExprKind::Shift(_) | ExprKind::DefaultSubst | ExprKind::Subst(..)
            )
            && let Some(range) = self.guess_context(scope, then)
        {
            let (serial, typed) = (self.metas.serial(), self.infer(scope, first)?);
            if let View::SubstType(_, domain, _) = m.whnf(typed.1) {
                let inside = self.enter_box(scope, range);
                let (subst, value) = self.compose_typed(inside, (first.span, serial), typed, Some(then), domain)?;
                let of = if m.is_renaming(value) { Components::Variables } else { Components::Terms };
                return Ok((Term::Subst(m.alloc(subst)), m.subst_type(range, domain, of)));
            }
        }
        self.fail_with_help(
            Category::Unsolved,
            expr.span,
            "a substitution stands where its type is not known to be one",
            "annotate it, as in `(s; m : h |- g)`",
        )
    }

    /// A substitution, like a box, is weakened to the expected context.
    pub fn move_subst(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        (term, found): Typed<'a>,
        (range, domain, of): SubstType<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let own = if let View::SubstType(.., own) = m.whnf(found) { own.min(of) } else { of };
        let expected = m.subst_type(range, domain, own);
        if self.try_unify(
            Pair::Values(found, expected),
            Blame { span, env: scope.env, sides: Sides::Types { found, expected } },
        ) {
            return self.wake().map(|()| term);
        }
        let inside = self.enter_box(scope, range);
        let built = self.compose_typed(inside, (span, self.metas.serial()), (term, found), None, domain)?;
        self.close_subst(scope, span, built, (range, domain, of))
    }
}
