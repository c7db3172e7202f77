//! Computations inside boxes.

use super::lf::Inferred;
use crate::core::{LfTerm, Narrowing, Subst, SubstBase, Term, Unbox, Unboxed};
use crate::elab::scope::Inside;
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::terms::{Applied, Args, Reading};
use crate::elab::{Category, Report};
use crate::nbe::subordination::{relevant, usable};
use crate::nbe::{LfTy, LfTyView, Unfolding, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Span};

impl<'a> Elab<'_, 'a> {
    /// s-unbox, for the head of an LF term that is a computation.
    pub fn unbox(
        &mut self,
        inside: Inside<'a>,
        expr: &'a Expr<'a>,
        head: &'a Expr<'a>,
        args: Args<'a>,
        expected: Option<LfTy<'a>>,
    ) -> Res<Inferred<'a>> {
        let (m, scope, serial) = (self.m, self.leave_box(inside), self.metas.serial());
        let (applied, written) = match head.kind {
            ExprKind::Unbox(inner, subst) => {
                let (term, ty) = m.deep(|| self.infer_toward(scope, inner, None))?;
                (Applied { term, ty, rest: args }, Some(subst))
            }
            ExprKind::Annotation(inner, ty) if self.reading(inside.scope, ty) == Reading::LfType => {
                let (_, ty) = self.lf_type(inside, ty)?;
                let term = Term::Box(m.alloc(self.check_lf(inside, inner, ty)?.0));
                (Applied { term, ty: m.box_type(inside.context, ty), rest: args }, None)
            }
            ExprKind::Box(context, _)
                if args.is_empty()
                    && self.only_names_entries(context)
                    && let Some(ty) = expected =>
            {
                let ty = m.box_type(inside.context, ty);
                (Applied { term: self.check(scope, head, ty)?, ty, rest: args }, None)
            }
            _ => (m.deep(|| self.application(scope, expr, None))?, None),
        };
        // Only the box at hand has the variables that such a call is given.
        if let (Some(ty), []) = (expected, applied.rest)
            && written.is_none()
            && m.force(applied.ty).as_meta().is_some()
            && self.uses_lf_binder(scope, expr)
        {
            self.solve(m.force(applied.ty), m.box_type(inside.context, ty));
            self.wake()?;
        }
        let is_vague = self.is_vague(applied.ty);
        let place = |elab: &mut Self| {
            let mut applied = applied;
            if is_vague {
                elab.apply_defaults(serial)?;
            }
            if let (Some(ty), true) = (expected, applied.rest.is_empty() && m.force(applied.ty).awaits_meta()) {
                applied.term =
                    elab.coerce_now(scope, expr.span, applied.term, applied.ty, m.box_type(inside.context, ty))?;
            }
            elab.unbox_applied(inside, expr.span, applied, written)
        };
        let inferred = if is_vague { self.choosing_contexts(serial, place) } else { place(self) }?;
        self.observe_unbox(inside, expr.span, inferred);
        Ok(inferred)
    }

    pub fn unbox_applied(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        applied: Applied<'a>,
        written: Option<&'a Expr<'a>>,
    ) -> Res<Inferred<'a>> {
        let (m, env) = (self.m, inside.scope.env);
        let (kind, domain, ty) = match m.whnf(applied.ty) {
            View::BoxType(context, ty) => (Unboxed::Term, context, ty),
            View::VarType(context, ty) => (Unboxed::Variable, context, ty),
            _ => return Err(self.not_a_box(inside, span, applied.ty)),
        };
        if let Some(&Expr { span, kind: ExprKind::List([only]) }) = applied.rest.first().map(|arg| arg.inner())
            && (self.is_substitution(inside.scope, only) || !matches!(m.lf_type_view(ty), LfTyView::Pi { .. }))
        {
            return self.spaced_substitution(span);
        }
        if let Some((base, extra)) = self.open_base(domain) {
            let by_subst = written.and_then(|written| self.base_under(inside, written, extra));
            self.solve(base, by_subst.or_else(|| m.without_entries(inside.context, extra)).unwrap_or(inside.context));
            self.wake()?;
        }
        if written.is_none() {
            self.compare_entry_shapes(domain, inside.context);
        }
        let (needed, first_meta) = (self.needed(inside, written, domain, ty), self.metas.count());
        let shift =
            (kind == Unboxed::Variable && written.is_none()).then(|| self.prefix_shift(inside, span, domain)).flatten();
        let (subst, subst_value) = match shift {
            // A variable is known by its place in its block, which only a shift keeps.
            Some(by) => (Subst::shift(by), m.shift(by)),
            None => {
                let purpose = written.map(|_| m.alloc((ty, m.slice(&[domain]))));
                self.substitution(Inside { purpose, ..inside }, span, written, domain, needed)?
            }
        };
        if let (None, SubstBase::Shift(by), []) = (written, subst.base, subst.entries) {
            self.warn_of_crossed_names(span, domain, inside.context, by);
        }
        if written.is_none() {
            self.observe_substitution(inside, span, subst_value, domain, applied.rest);
        }
        let head = m.eval(applied.term, env);
        let spine = self.lf_spine(inside, (None, span), m.substitute_type(ty, subst_value), applied.rest)?;
        if kind == Unboxed::Term && self.metas.count() > first_meta {
            self.note_dispensable(first_meta, |part| relevant(m, &[inside.context], ty).includes_entry(m, part));
        }
        let value = m.lf_apply(m.unbox(kind, head, subst_value), &spine.values);
        let term = match applied.term {
            // A name for part of a pattern: only its value is a term in the core.
            Term::Box(LfTerm::Unbox(_) | LfTerm::Var(..)) if written.is_none() && spine.terms.is_empty() => {
                m.quoter(Unfolding::Nothing).lf(value, env)
            }
            term => LfTerm::Unbox(m.alloc(Unbox {
                kind,
                term: self.inferable(inside.scope, term, applied.ty),
                subst,
                args: spine.terms,
            })),
        };
        Ok((term, value, spine.ty))
    }

    /// The entries that a substitution has to replace. A written `^` also stands for those that cannot occur here.
    fn needed(
        &self,
        inside: Inside<'a>,
        written: Option<&'a Expr<'a>>,
        domain: Value<'a>,
        ty: LfTy<'a>,
    ) -> Narrowing<'a> {
        let (m, own) = (self.m, usable(self.m, domain, ty));
        let Some((Some(Expr { kind: ExprKind::EmptySubst, .. }), given)) =
            written.map(|it| self.subst_parts(inside.scope, it))
        else {
            return own;
        };
        if inside.is_unneeded {
            return Narrowing { arity: 0, keep: &[], keep_rest: false };
        }
        let (here, read) = (relevant(m, &[inside.context], ty), m.read_context(domain));
        let keep = read
            .entries
            .iter()
            .enumerate()
            .map(|(place, entry)| own.keeps(place) && (place < given.len() || here.includes_entry(m, entry.ty)));
        let keep_rest = own.keep_rest && read.base.is_some_and(|base| here.includes_base(m, base));
        Narrowing { arity: 0, keep: m.arena.alloc_slice_fill_iter(keep), keep_rest }
    }

    fn not_a_box(&mut self, inside: Inside<'a>, span: Span, ty: Value<'a>) -> Stop {
        let m = self.m;
        if self.uses_broken {
            return self.stop();
        }
        if m.force(ty).awaits_meta() {
            return self.report(
                Report::error(Category::Unsolved, span, "cannot infer the type of this box")
                    .with_help("annotate it".to_owned()),
            );
        }
        let message = format!(
            "an LF term is expected, but this is a computation of type `{}`",
            self.printer().value(inside.scope.env, ty, None)
        );
        let help = match m.whnf(ty) {
            View::Pi(_) => {
                "an argument may be missing; a computation (`->`) is not an LF function (`->>`), which is written `\\x. …`"
            }
            _ => "only a computation of box type, such as `g |- a`, can stand inside a box",
        };
        self.report(Report::error(Category::Type, span, message).with_help(help.to_owned()))
    }
}
