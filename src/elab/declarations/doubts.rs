//! Warnings for a declared type that is accepted, but whose capitals probably have other contexts than were meant.

use super::free::Mode;
use crate::core::{MetaId, Name};
use crate::elab::metas::Origin;
use crate::elab::scope::{Bound, Inside, Local, Meaning};
use crate::elab::state::Elab;
use crate::elab::{Category, Report};
use crate::nbe::subordination::usable;
use crate::nbe::{LfTy, Value, View};
use crate::syntax::ast::Expr;

impl<'a> Elab<'_, 'a> {
    /// Notes that a context is about to be made empty for want of anything better.
    pub fn note_empty_guess(&mut self, meta: MetaId) {
        let is_unplaced = |elab: &Self, var: Value<'a>| var.var_type().is_none_or(|ty| elab.is_vague(ty));
        for place in 0..if self.free.mode == Mode::Computation { self.free.names.len() } else { 0 } {
            if self.free.names[place].var.is_some_and(|var| is_unplaced(self, var)) {
                self.free.names[place].awaited.get_or_insert(meta);
            }
        }
    }

    /// A name that would be closed in any context of the schema is not the guess's doing.
    pub(super) fn warn_of_closed_names(&mut self) {
        let m = self.m;
        let closed_by_guess = self.free.names.iter().filter_map(|free| {
            let (meta, View::BoxType(context, ty)) = (free.awaited?, m.whnf(free.var?.var_type()?)) else {
                return None;
            };
            let open = m.var(None, m.meta_origin(meta).1);
            let is_lost = m.read_context(context).base.is_none() && usable(m, open, ty).keep_rest;
            is_lost.then(|| (meta, format!("`{}`", self.text(free.name))))
        });
        let (metas, names): (Vec<_>, Vec<_>) = closed_by_guess.unzip();
        let Some(&meta) = metas.first() else { return };
        let subject = if names.len() == 1 { "stands only for a closed term" } else { "stand only for closed terms" };
        let message = format!("nothing says which context is meant here, so {} {subject}", names.join(", "));
        let report = Report::warning(Category::Unsolved, self.info(meta).span, message).with_detail("closed");
        let help = self.ways_to_say(meta);
        self.found.reports.push(report.with_help(help));
    }

    fn ways_to_say(&mut self, meta: MetaId) -> String {
        let (env, schema) = self.m.meta_origin(meta);
        let declared: Vec<_> = self.variables_of(schema).into_iter().map(|name| self.text(name)).collect();
        let (name, callee) = match self.info(meta).origin {
            Origin::Implicit { name: Some(name), callee } => (self.text(name), callee.map(|callee| self.text(callee))),
            _ => ("g".to_owned(), None),
        };
        let passed = |context: &str| {
            callee.as_ref().map_or(context.to_owned(), |callee| format!("{callee} {{{name} = {context}}}"))
        };
        let binder = format!("{{{name} : {}}}", self.printer().value(env, schema, None));
        let open = match &declared[..] {
            [] => format!("declare `variable {binder}` before this, or bind `{binder}` and write `{}`", passed(&name)),
            [first, ..] => {
                format!("write `{}`, as `{}` are all declared with this schema", passed(first), declared.join("`, `"))
            }
        };
        format!("for open terms, {open}\nfor closed ones, write `{}`", passed("\\0"))
    }

    /// `\x. M` reads as any function, but `M` has only what all of its occurrences have in common.
    pub fn warn_of_vacuous_binder(&mut self, inside: Inside<'a>, binder: Name, body: &'a Expr<'a>, ty: LfTy<'a>) {
        let m = self.m;
        let name = body.kind.name().filter(|_| self.free.mode == Mode::Computation);
        let Some(Meaning::Local(&Bound { name, meaning: Local::Value { value, .. }, .. })) =
            name.map(|name| self.peek(inside.scope, name))
        else {
            return;
        };
        let own = self.free.is_variable(value).then(|| self.context_of(value.var_type()?)).flatten();
        let needed = usable(m, inside.context, ty);
        let possible = (0..m.entries(inside.context).count()).filter(|&place| needed.keeps(place)).count();
        if needed.keeps(0) && own.is_some_and(|own| self.open_base(own).is_none() && m.entries(own).count() < possible)
        {
            let (name, binder) = (self.text(name), self.text(binder));
            let message =
                format!("`{name}` cannot mention `{binder}`, because it also stands where there is no such variable");
            let context = self.printer().value(inside.scope.env, m.box_type(inside.context, ty), None);
            let help = format!(
                "for any body, bind it as `{{{name} : {context}}}`; for one that ignores its variable, write `\\_. {name}`"
            );
            let report = Report::warning(Category::Unsolved, body.span, message).with_detail("vacuous");
            self.found.reports.push(report.with_help(help));
        }
    }
}
