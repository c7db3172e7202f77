//! Work that waits for metavariables, and the defaults that apply once nothing else will solve them.

use super::fresh::Origin;
use super::mismatch::Blame;
use super::unify::Clash;
use crate::core::{MetaId, Term};
use crate::elab::Category;
use crate::elab::scope::{Inside, Scope};
use crate::elab::state::{Elab, Res};
use crate::nbe::{Env, Pair, Solution, Value, View};
use crate::syntax::ast::{Expr, Span};

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub serial: u32,
    /// How many metavariables were solved when it was last looked at.
    looked_at: usize,
    pub waiting: Waiting<'a>,
}

#[derive(Clone, Copy)]
pub enum Waiting<'a> {
    Equation(Pair<'a>, &'a Blame<'a>),
    /// An expression that cannot be read until its type is known.
    Expression {
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        ty: Value<'a>,
        placeholder: MetaId,
    },
    /// A box that may have to move to a context that is not known yet.
    Coercion {
        scope: Scope<'a>,
        span: Span,
        term: Term<'a>,
        found: Value<'a>,
        ty: Value<'a>,
        placeholder: MetaId,
    },
    /// An implicit context, which has a default.
    Context {
        meta: MetaId,
        enclosing: Option<&'a Inside<'a>>,
    },
    /// A context with `_` for the type of an entry, which the metavariable stands for.
    Unwritten {
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        meta: MetaId,
    },
    /// An implicit parameter of the `data` being declared, which is by default the declaration's own.
    Parameter {
        meta: MetaId,
        value: Value<'a>,
    },
    /// A type or a context that must lie in this universe or schema.
    Fit {
        env: Env<'a>,
        span: Span,
        value: Value<'a>,
        ty: Value<'a>,
    },
}

impl<'a> Elab<'_, 'a> {
    pub fn postpone(&mut self, waiting: Waiting<'a>) {
        let serial = self.metas.next_serial();
        self.metas.tasks.push(Task { serial, looked_at: self.metas.solved.len(), waiting });
    }

    pub fn postpone_expression(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, ty: Value<'a>) -> Term<'a> {
        let placeholder = self.new_meta(scope.env, ty, Origin::Placeholder, expr.span);
        self.postpone(Waiting::Expression { scope, expr, ty, placeholder });
        Term::Meta(placeholder)
    }

    pub fn has_tasks_since(&self, serial: u32) -> bool {
        self.metas.tasks.last().is_some_and(|task| task.serial > serial)
    }

    /// Runs the tasks that new solutions have unblocked.
    pub fn wake(&mut self) -> Res<()> {
        while let Some(place) = self.metas.tasks.iter().rposition(|task| task.looked_at != self.metas.solved.len()) {
            self.m.tick();
            let solved = self.metas.solved.len();
            let stale = self.metas.tasks[..=place]
                .iter_mut()
                .map(|task| std::mem::replace(&mut task.looked_at, solved) != solved);
            let stale: Vec<bool> = stale.collect();
            let serials: Vec<u32> =
                self.metas.tasks.iter().zip(stale).filter(|(_, stale)| *stale).map(|(task, _)| task.serial).collect();
            for serial in serials {
                if let Ok(place) = self.metas.tasks.binary_search_by_key(&serial, |task| task.serial)
                    && self.is_ready(self.metas.tasks[place].waiting)
                {
                    self.run(place, false)?;
                }
            }
        }
        Ok(())
    }

    fn is_ready(&self, waiting: Waiting<'a>) -> bool {
        match waiting {
            Waiting::Equation(..) => true,
            Waiting::Expression { scope, expr, ty, .. } => !self.must_wait(scope, expr, ty),
            Waiting::Coercion { ty, .. } => !self.is_vague(ty),
            Waiting::Context { meta, .. } | Waiting::Parameter { meta, .. } => {
                !self.m.force(self.meta_value(meta)).awaits_meta()
            }
            Waiting::Unwritten { meta, .. } => self.open_base(self.meta_value(meta)).is_none(),
            Waiting::Fit { value, .. } => !self.m.mentions_meta(value),
        }
    }

    /// The metavariable that a context stands on, and how many entries stand on it.
    pub fn open_base(&self, context: Value<'a>) -> Option<(Value<'a>, u32)> {
        let entries = self.m.has_metas().then(|| self.m.entries(context))?;
        let (base, count) = entries.fold((context, 0), |(_, count), entry| (entry.prefix, count + 1));
        Some(self.m.force(base)).filter(|base| base.awaits_meta()).map(|base| (base, count))
    }

    /// Whether too little is known of a type to put a box in it.
    pub fn is_vague(&self, ty: Value<'a>) -> bool {
        let ty = self.m.force(ty);
        match ty.view() {
            View::BoxType(context, _) | View::VarType(context, _) => self.open_base(context).is_some(),
            _ => ty.awaits_meta(),
        }
    }

    /// With `now`, the task does its best with what is known.
    fn run(&mut self, place: usize, now: bool) -> Res<()> {
        let task = self.metas.tasks.remove(place);
        let first_meta = self.metas.info.len() as u32;
        let (placeholder, term) = match task.waiting {
            Waiting::Equation(pair, blame) => {
                let count = self.metas.tasks.len();
                self.equate(pair, *blame, blame.is_rechecked()).map_err(|Clash| self.mismatch(*blame))?;
                // What is left of the equation keeps its place, and so its owner.
                if self.metas.tasks.len() == count + 1 {
                    self.metas.tasks[count].serial = task.serial;
                    self.metas.tasks[place..].rotate_right(1);
                }
                return Ok(());
            }
            Waiting::Context { .. } | Waiting::Parameter { .. } => return Ok(()),
            Waiting::Unwritten { scope, expr, meta } => {
                return self.named_context(scope, expr.span, Some(expr), self.meta_value(meta)).map(drop);
            }
            Waiting::Fit { env, span, value, ty } => return self.check_fit(env, span, value, ty),
            Waiting::Expression { scope, expr, ty, placeholder } => {
                let was_impatient = self.free.set_impatient(now);
                let term = self.m.deep(|| self.check_now(scope, expr, ty));
                self.free.set_impatient(was_impatient);
                (placeholder, term?)
            }
            Waiting::Coercion { scope, span, term, found, ty, placeholder } => {
                (placeholder, self.coerce_now(scope, span, term, found, ty)?)
            }
        };
        let mut mentions: Vec<MetaId> = (first_meta..self.metas.info.len() as u32).map(MetaId).collect();
        mentions.retain(|&meta| self.metas.open.binary_search(&meta).is_ok());
        if self.leads_to(&mentions, placeholder) {
            return self.fail(
                Category::Unsolved,
                self.info(placeholder).span,
                "the type of this expression would depend on itself",
            );
        }
        self.set_solution(placeholder, Solution::Term(self.m.alloc(term)), &mentions);
        Ok(())
    }

    pub fn settle(&mut self, serial: u32) -> Res<()> {
        self.wake()?;
        self.choosing_contexts(serial, |elab| elab.apply_defaults(serial))
    }

    /// Compares the first pair of stuck calls that teaches anything.
    pub(super) fn use_stuck_calls(&mut self, first: usize) -> bool {
        let equations: Vec<_> = self.metas.tasks[first..].iter().map(|task| task.waiting).collect();
        equations
            .into_iter()
            .any(|waiting| matches!(waiting, Waiting::Equation(pair, blame) if self.compare_stuck_calls(pair, *blame)))
    }

    /// To the tasks since `serial`, one at a time and the most certain first.
    pub fn apply_defaults(&mut self, serial: u32) -> Res<()> {
        loop {
            self.wake()?;
            let first = self.metas.tasks.partition_point(|task| task.serial <= serial);
            if first == self.metas.tasks.len() {
                return Ok(());
            }
            // A guess at a context may get in the way of what two stuck calls would say.
            let has_calls = self.metas.tasks[first..].iter().any(|task| matches!(task.waiting, Waiting::Equation(..)));
            if has_calls && self.is_patient() && self.use_stuck_calls(first) {
                continue;
            }
            if self.default_parameter(first)
                || self.default_unwritten(first)?
                || self.default_by_argument(first)
                || self.default_by_declaration(first)?
                || self.default_by_place(first, true)
                || self.default_range(first)
            {
                continue;
            }
            let is_suspended =
                |task: &Task<'a>| matches!(task.waiting, Waiting::Expression { .. } | Waiting::Coercion { .. });
            let vagueness = |task: &Task<'a>| matches!(task.waiting, Waiting::Expression { scope, expr, .. } if self.needs_type(scope, expr));
            let suspended = self.metas.tasks.iter().enumerate().skip(first).filter(|(_, task)| is_suspended(task));
            if let Some((place, _)) = suspended.min_by_key(|(_, task)| vagueness(task)) {
                self.run(place, true)?;
                continue;
            }
            if !self.use_stuck_calls(first) && !self.default_by_schema(first) {
                return Ok(());
            }
        }
    }

    /// Inside a declared type, a later part may still say what an earlier one meant.
    pub fn settle_unless_generalising(&mut self, serial: u32) -> Res<()> {
        if self.has_tasks_since(serial) && !self.free.has_variables() { self.settle(serial) } else { Ok(()) }
    }

    pub fn equations(&self, serial: u32) -> impl Iterator<Item = (Pair<'a>, &'a Blame<'a>)> {
        let own = self.metas.tasks.iter().filter(move |task| task.serial > serial);
        own.filter_map(
            |task| if let Waiting::Equation(pair, blame) = task.waiting { Some((pair, blame)) } else { None },
        )
    }

    pub(super) fn waiting_equation(&self, serial: u32) -> Option<String> {
        self.equations(serial).next().map(|(_, blame)| blame.apart(&self.printer()).join("  =  "))
    }

    /// Once every metavariable of a clause is solved, an equation that still waits is false or an outer one's.
    pub(super) fn check_leftovers(&mut self, serial: u32) -> Res<()> {
        let Some((pair, blame)) = self.equations(serial).next() else { return Ok(()) };
        if !self.sides(pair).into_iter().any(|side| self.m.mentions_meta(side)) {
            return Err(self.mismatch(*blame));
        }
        self.refuse_unsolvable(serial)?;
        let message = format!("cannot solve this equation: {}", blame.apart(&self.printer()).join("  =  "));
        self.fail_with_help(Category::Unsolved, blame.span, message, "add a type annotation")
    }
}
