//! The one default of reconstruction: which context is meant where nothing says.

use super::fresh::Origin;
use super::tasks::Waiting;
use crate::core::MetaId;
use crate::elab::clauses::MOST_OPEN_ATTEMPTS;
use crate::elab::schema;
use crate::elab::scope::{Bound, Local, Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::{Level, Report};
use crate::nbe::{ContextEntry, Pair, Value, View, deep};
use crate::syntax::ast::{Expr, ExprKind};

impl<'a> Elab<'_, 'a> {
    pub fn context_of(&self, ty: Value<'a>) -> Option<Value<'a>> {
        if let View::BoxType(context, _) | View::VarType(context, _) = self.m.whnf(ty) { Some(context) } else { None }
    }

    /// Grows with weakening.
    fn width(&self, context: Value<'a>) -> (bool, usize) {
        let read = self.m.read_context(context);
        (read.base.is_some(), read.entries.len())
    }

    fn widest(&self, contexts: impl Iterator<Item = Value<'a>>) -> Option<Value<'a>> {
        contexts.reduce(|widest, next| if self.width(next) > self.width(widest) { next } else { widest })
    }

    /// What a context variable must be for `extra` entries on top of it to hold this context.
    fn base_for(&self, context: Value<'a>, extra: u32) -> Value<'a> {
        self.m.without_entries(context, extra).unwrap_or(context)
    }

    /// How many entries stand on this metavariable in the context of a box type.
    fn entries_on(&self, base: Value<'a>, ty: Value<'a>) -> Option<u32> {
        let (own, extra) = self.open_base(self.context_of(ty)?)?;
        (own.as_meta()?.0 == base.as_meta()?.0).then_some(extra)
    }

    fn has_schema(&self, base: Value<'a>, context: Value<'a>) -> bool {
        self.m.mentions_meta(context) || schema::fit(self.m, context, self.m.schema_of(base)).is_ok()
    }

    /// The widest context among the boxes that wait to be passed in this one.
    fn argument_context(&self, base: Value<'a>) -> Option<Value<'a>> {
        self.widest(self.metas.tasks.iter().filter_map(|task| match task.waiting {
            Waiting::Coercion { found, ty, .. } => {
                Some(self.base_for(self.context_of(found)?, self.entries_on(base, ty)?))
            }
            _ => None,
        }))
    }

    fn waiting_expressions(&self, base: Value<'a>) -> impl Iterator<Item = (Scope<'a>, &'a Expr<'a>, u32)> {
        self.metas.tasks.iter().filter_map(move |task| match task.waiting {
            // One that names its entries will find its own context.
            Waiting::Expression { expr: Expr { kind: ExprKind::Box(..), .. }, .. } => None,
            Waiting::Expression { scope, expr, ty, .. } => Some((scope, expr, self.entries_on(base, ty)?)),
            _ => None,
        })
    }

    /// Lets the expected type fix an implicit context, unless an argument could not live there.
    pub fn prefer_context(&mut self, context: Value<'a>, expected: Value<'a>) {
        let Some((base, extra)) = self.open_base(context) else { return };
        let Some(candidate) = self.m.without_entries(expected, extra) else { return };
        let holds_arguments = self
            .argument_context(base)
            .is_none_or(|needed| self.width(needed) <= self.width(candidate) || !self.has_schema(base, needed));
        if holds_arguments && self.has_schema(base, candidate) {
            self.solve(base, candidate);
        }
    }

    /// Runs `work`, which applies the defaults to the implicit contexts since `serial`. If what they choose is ill
    /// typed, the goal and the enclosing box get their turn. If that fails too, the error says what was chosen.
    pub fn choosing_contexts<T>(&mut self, serial: u32, work: impl Fn(&mut Self) -> Res<T>) -> Res<T> {
        let first = self.metas.tasks.partition_point(|task| task.serial <= serial);
        let open: Vec<_> = (self.metas.tasks[first..].iter())
            .filter_map(|task| {
                if let Waiting::Context { meta, enclosing } = task.waiting { Some((meta, enclosing)) } else { None }
            })
            .collect();
        if open.is_empty()
            || self.found.has_stumbled
            || self.free.is_generalising()
            || self.attempts >= 2 * MOST_OPEN_ATTEMPTS
        {
            return work(self);
        }
        let (snapshot, reports) = (self.snapshot(), self.found.reports.len());
        let result = self.tentatively(&work);
        if !self.has_failed_since(&snapshot) {
            return result;
        }
        self.roll_back(&snapshot);
        self.attempts += 2;
        let by_place = |elab: &mut Self| {
            open.iter().any(|&(meta, enclosing)| {
                let base = elab.m.force(elab.meta_value(meta));
                enclosing
                    .is_some_and(|inside| elab.has_schema(base, inside.context) && elab.solve(base, inside.context))
            })
        };
        let second = self.attempt(|elab| {
            let solved = elab.metas.solved.len();
            while elab.use_stuck_calls(elab.metas.tasks.partition_point(|task| task.serial <= serial)) {
                elab.wake()?;
            }
            if elab.metas.solved.len() > solved || by_place(elab) {
                elab.wake().and_then(|()| work(elab))
            } else {
                Err(Stop)
            }
        });
        let result = second.map_or_else(|| work(self), Ok);
        self.attempts -= 2;
        if let Some(&(meta, _)) = open.iter().find(|&&(meta, _)| self.is_solved(meta)) {
            self.explain_choice(meta, reports);
        }
        result
    }

    fn explain_choice(&mut self, meta: MetaId, first_report: usize) {
        const START: &str = "the implicit context";
        let Origin::Implicit { name: Some(name), callee: Some(callee) } = self.info(meta).origin else { return };
        let is_about_contexts = |report: &Report| {
            report.level == Level::Error
                && report.message.lines().next().is_some_and(|line| line.contains("context"))
                && !report.help.as_ref().is_some_and(|help| help.contains(START))
        };
        let Some(place) = self.found.reports.iter().skip(first_report).position(is_about_contexts) else { return };
        let (m, name, callee) = (self.m, self.text(name), self.text(callee));
        let chosen = self.printer().value(m.meta_origin(meta).0, self.meta_value(meta), Some(m.any_context()));
        let note =
            format!("{START} `{name}` of `{callee}` was taken to be `{chosen}`; pass another as `{{{name} = (…)}}`");
        let help = &mut self.found.reports[first_report + place].help;
        *help = Some(help.take().map_or_else(|| note.clone(), |other| format!("{note}\notherwise, {other}")));
    }

    /// A context, and then the entries that the enclosing box adds to the part that the two have in common.
    fn joined(&self, context: Value<'a>, enclosing: Value<'a>) -> Option<Value<'a>> {
        let m = self.m;
        let (own, around) = (m.read_context(context), m.read_context(enclosing));
        let is_shared = |(a, b): &(&ContextEntry<'a>, &ContextEntry<'a>)| m.equal(Pair::Types(a.ty, b.ty));
        let shared = own.entries.iter().rev().zip(around.entries.iter().rev()).take_while(is_shared).count();
        let mut subst = m.shift((own.entries.len() - shared) as u32);
        let joined = around.entries.iter().rev().skip(shared).fold(context, |context, entry| {
            let ty = m.substitute_type(entry.ty, subst);
            subst = m.lift(subst, 1);
            m.extend(context, entry.name, ty)
        });
        own.base.zip(around.base).map_or(own.base == around.base, |(a, b)| m.equal_values(a, b)).then_some(joined)
    }

    pub(super) fn default_parameter(&mut self, first: usize) -> bool {
        (first..self.metas.tasks.len()).any(|place| {
            let Waiting::Parameter { meta, value } = self.metas.tasks[place].waiting else { return false };
            let base = self.m.force(self.meta_value(meta));
            if self.argument_context(base).is_none() && self.waiting_expressions(base).next().is_none() {
                return self.solve(base, value);
            }
            // Under a binder, the arguments of a recursive occurrence live in a longer context.
            let holds_them = self.attempt(|elab| if elab.solve(base, value) { elab.wake() } else { Err(Stop) });
            if holds_them.is_none() {
                self.metas.tasks.remove(place);
            }
            true
        })
    }

    pub(super) fn default_unwritten(&mut self, first: usize) -> Res<bool> {
        for place in first..self.metas.tasks.len() {
            let Waiting::Unwritten { scope, expr, meta } = self.metas.tasks[place].waiting else { continue };
            let of_argument = self.argument_context(self.m.force(self.meta_value(meta)));
            self.metas.tasks.remove(place);
            return self.settle_unwritten(scope, expr, meta, of_argument).map(|()| true);
        }
        Ok(false)
    }

    /// An unknown context, or a wholly unknown type, is that of the widest box that has to go there.
    pub(super) fn default_by_argument(&mut self, first: usize) -> bool {
        let m = self.m;
        (first..self.metas.tasks.len()).any(|place| {
            let Waiting::Coercion { scope, ty, .. } = self.metas.tasks[place].waiting else { return false };
            let Some((base, _)) = self.context_of(ty).and_then(|context| self.open_base(context)) else {
                return self.default_type(m.force(ty));
            };
            let mut candidates = Vec::new();
            for (scope, expr, extra) in self.waiting_expressions(base) {
                let enclosing = scope.enclosing.filter(|_| self.uses_lf_binder(scope, expr));
                candidates.extend(
                    enclosing
                        .map(|inside| inside.context)
                        .or_else(|| self.guess_context(scope, expr))
                        .map(|found| self.base_for(found, extra)),
                );
            }
            let widest = self.widest(self.argument_context(base).into_iter().chain(candidates));
            let enclosing = scope.enclosing.map(|inside| inside.context);
            let fits = |&candidate: &Value<'a>| self.has_schema(base, candidate);
            let fitting = widest.into_iter().chain(enclosing).find(fits);
            let fitting = fitting.or_else(|| self.joined(widest?, enclosing?).filter(fits));
            fitting.or(widest).is_some_and(|context| self.solve(base, context))
        })
    }

    fn default_type(&mut self, flex: Value<'a>) -> bool {
        let m = self.m;
        let is_same = |ty| flex.as_meta().zip(m.force(ty).as_meta()).is_some_and(|(a, b)| a.0 == b.0);
        let mut found: Vec<_> = self
            .metas
            .tasks
            .iter()
            .filter_map(|task| match task.waiting {
                Waiting::Coercion { found, ty, .. } if is_same(ty) => Some(found),
                _ => None,
            })
            .collect();
        let guessed = self.widest(self.metas.tasks.iter().filter_map(|task| match task.waiting {
            Waiting::Expression { scope, expr, ty, .. } if is_same(ty) => self.guess_context(scope, expr),
            _ => None,
        }));
        let has_company = found.iter().any(|&ty| matches!(m.whnf(ty), View::BoxType(..)))
            || self
                .metas
                .tasks
                .iter()
                .any(|task| matches!(task.waiting, Waiting::Expression { ty, .. } if is_same(ty)));
        found.sort_by_key(|&ty| std::cmp::Reverse(self.context_of(ty).map(|context| self.width(context))));
        let Some(&widest) = found.first() else { return false };
        let ty = match (m.whnf(widest), guessed) {
            (View::BoxType(context, ty), Some(wider)) if self.width(context) == (false, 0) => m.box_type(wider, ty),
            // Beside other terms, a variable is a term too.
            (View::VarType(context, ty), _) if has_company => m.box_type(context, ty),
            _ => widest,
        };
        self.solve(flex, ty)
    }

    /// With no box to go by, an implicit context is that of the enclosing box, or of the variables in its arguments.
    pub(super) fn default_by_place(&mut self, first: usize, may_guess_empty: bool) -> bool {
        let m = self.m;
        (first..self.metas.tasks.len()).any(|place| {
            let Waiting::Context { meta, enclosing } = self.metas.tasks[place].waiting else { return false };
            let base = m.force(self.meta_value(meta));
            let waiting: Vec<_> = self.waiting_expressions(base).collect();
            let bound = waiting
                .iter()
                .filter(|&&(scope, expr, _)| self.uses_lf_binder(scope, expr))
                .map(|&(.., extra)| extra)
                .max();
            let around = enclosing.map(|inside| self.base_for(inside.context, bound.unwrap_or(0)));
            let guesses: Vec<_> = waiting
                .iter()
                .filter_map(|&(scope, expr, extra)| {
                    let found =
                        if around.is_some() { self.guess_context(scope, expr) } else { self.find_context(scope, expr) };
                    Some(self.base_for(found?, extra))
                })
                .collect();
            let known = self.widest(guesses.into_iter());
            let guess = known.or((may_guess_empty && !waiting.is_empty()).then(|| m.empty_context()));
            let holds_guess = |&around: &Value<'a>| {
                bound.is_some() || guess.is_none_or(|guess| self.width(guess) <= self.width(around))
            };
            let around = around.filter(holds_guess).filter(|&around| self.open_base(around).is_none());
            let fitting = around.into_iter().chain(guess).find(|&candidate| self.has_schema(base, candidate));
            if guess.is_some() && known.or(around).is_none() {
                self.note_empty_guess(meta);
            }
            fitting.or(around).or(guess).is_some_and(|context| self.solve(base, context))
        })
    }

    /// `..` leads from a context to itself, if nothing else says where to.
    pub(super) fn default_range(&mut self, first: usize) -> bool {
        (first..self.metas.tasks.len()).any(|place| {
            let Waiting::Expression { scope, expr, ty, .. } = self.metas.tasks[place].waiting else { return false };
            let (ExprKind::DefaultSubst, View::SubstType(range, domain, _), None) =
                (expr.kind, self.m.whnf(ty), scope.enclosing)
            else {
                return false;
            };
            self.open_base(domain).is_none()
                && matches!(self.open_base(range), Some((base, 0)) if self.solve(base, domain))
        })
    }

    /// Whether a substitution that is still to be read will say what this context is.
    fn is_end_of_written(&self, meta: MetaId) -> bool {
        let stands_on =
            |context| self.open_base(context).and_then(|(base, _)| base.as_meta()).is_some_and(|(own, ..)| own == meta);
        self.metas.tasks.iter().any(|task| match task.waiting {
            Waiting::Expression { expr, ty, .. } if let View::SubstType(range, domain, _) = self.m.whnf(ty) => {
                let start = if let ExprKind::Subst(start, _) = expr.kind { start } else { expr };
                let has_own_range =
                    !matches!(start.kind, ExprKind::EmptySubst | ExprKind::Shift(_) | ExprKind::DefaultSubst);
                if stands_on(range) { has_own_range } else { stands_on(domain) }
            }
            _ => false,
        })
    }

    /// In a declared type, a context that nothing else determines is the declared variable of its schema.
    pub(super) fn default_by_declaration(&mut self, first: usize) -> Res<bool> {
        if !self.has_declared_variables() {
            return Ok(false);
        }
        if self.default_by_place(first, false) {
            return Ok(true);
        }
        for place in first..self.metas.tasks.len() {
            if let Waiting::Context { meta, .. } = self.metas.tasks[place].waiting
                && !self.is_end_of_written(meta)
                && self.default_to_variable(meta)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// What a written context leaves open may follow from its schema.
    pub(super) fn default_by_schema(&mut self, first: usize) -> bool {
        (first..self.metas.tasks.len()).any(|place| {
            let Waiting::Fit { env, span, value, ty } = self.metas.tasks[place].waiting else { return false };
            matches!(self.m.whnf(ty), View::Schema(schema) if self.complete_by_schema(env, span, value, schema))
        })
    }

    pub fn uses_lf_binder(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        deep(|| match expr.kind {
            ExprKind::Name(name) | ExprKind::Prefix(name) => {
                matches!(self.peek(scope, name), Meaning::Local(Bound { meaning: Local::Lf { .. }, .. }))
            }
            ExprKind::Spine(items) => items.iter().any(|item| self.uses_lf_binder(scope, item.inner())),
            ExprKind::List(elements) => elements.iter().any(|element| self.uses_lf_binder(scope, element)),
            ExprKind::LfFn(_, body) | ExprKind::Unbox(_, body) => self.uses_lf_binder(scope, body),
            ExprKind::Subst(_, entries) => entries.iter().any(|entry| self.uses_lf_binder(scope, entry)),
            _ => false,
        })
    }

    pub fn widest_guess(&self, scope: Scope<'a>, exprs: impl Iterator<Item = &'a Expr<'a>>) -> Option<Value<'a>> {
        self.widest(exprs.filter_map(|expr| self.guess_context(scope, expr)))
    }

    /// As `guess_context`, or else the range of a substitution that a call in the expression gives.
    pub fn find_context(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Option<Value<'a>> {
        self.guess_context(scope, expr).or_else(|| self.computed_range(scope, expr))
    }

    fn computed_range(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Option<Value<'a>> {
        deep(|| match expr.kind {
            ExprKind::Spine(items) => items.iter().find_map(|item| self.computed_range(scope, item.inner())),
            ExprKind::List(elements) => elements.iter().find_map(|element| self.computed_range(scope, element)),
            ExprKind::Unbox(_, subst)
                if matches!(subst.kind, ExprKind::Spine(_))
                    && self.is_substitution(scope, subst)
                    && self.attempts < MOST_OPEN_ATTEMPTS =>
            {
                self.attempts += 1;
                let [range, _] = self.ends_of(scope, subst);
                self.attempts -= 1;
                range
            }
            _ => None,
        })
    }

    /// The smallest context that the boxes named in an LF expression suggest.
    pub fn guess_context(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Option<Value<'a>> {
        let m = self.m;
        deep(|| match expr.kind {
            ExprKind::Name(_) | ExprKind::Prefix(_) | ExprKind::Field(..) => {
                let (_, ty) = self.peek_typed(scope, expr).filter(|(value, _)| value.is_some())?;
                let context = if let View::SubstType(range, _, _) = m.whnf(ty) { range } else { self.context_of(ty)? };
                self.open_base(context).is_none().then_some(context)
            }
            ExprKind::Spine(items) => self.widest_guess(scope, items.iter().map(|item| item.inner())),
            ExprKind::List(elements) => self.widest_guess(scope, elements.iter().copied()),
            ExprKind::LfFn(params, body) => {
                let context = self.guess_context(scope, body)?;
                let is_bound = |name| params.iter().any(|param| param.name.is_some() && param.name == name);
                m.without_entries(
                    context,
                    m.entries(context).take(params.len()).take_while(|entry| is_bound(entry.name)).count() as u32,
                )
            }
            ExprKind::Unbox(inner, subst) => {
                let (base, entries) = self.subst_parts(scope, subst);
                let rest = match base.map(|base| (base, base.kind)) {
                    None | Some((_, ExprKind::DefaultSubst)) => self
                        .guess_context(scope, inner)
                        .and_then(|context| m.without_entries(context, entries.len() as u32)),
                    Some((base, _)) => self.guess_context(scope, base),
                };
                self.widest(rest.into_iter().chain(entries.iter().filter_map(|entry| self.guess_context(scope, entry))))
            }
            _ => None,
        })
    }
}
