//! Patterns on contexts and substitutions.

use super::literals::Spelled;
use super::rows::{Blocked, Constraint, Progress, Role, Row, Want, waits};
use crate::core::{Components, Label, LfIx};
use crate::elab::schema;
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{LfTy, LfTyView, SchemaValue, SubView, Value, View, deep};
use crate::syntax::ast::{Arg, Expr, ExprKind, Pattern, PatternKind};

impl<'a> Elab<'_, 'a> {
    pub(super) fn match_context(
        &mut self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        at: Constraint<'a>,
        schema: SchemaValue<'a>,
        literal: Option<Spelled<'a>>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, span) = (self.m, at.pattern.span);
        let (mut base, mut entries) = (at.pattern, Vec::new());
        while let PatternKind::Context(inner, more) = base.kind {
            entries.extend(more.iter().rev());
            base = inner;
        }
        if entries.is_empty()
            && !matches!(base.kind, PatternKind::EmptyContext)
            && !matches!(literal, Some(Spelled::Numeral(0)))
        {
            return self.misplaced(scope, at);
        }
        let read = m.read_context(at.value);
        match read.base {
            _ if entries.is_empty() && !read.entries.is_empty() => return Progress::Mismatch,
            None if entries.is_empty() => return Progress::Matched,
            None if read.entries.len() < entries.len() => return Progress::Mismatch,
            Some(value) if read.entries.len() < entries.len().max(1) => {
                let own = m.schema_of(value);
                if own.is_bare() {
                    return waits(
                        span,
                        "a context with no schema cannot be matched".to_owned(),
                        Some("give it one, such as `ctx tm`"),
                    );
                }
                let want = if entries.is_empty() { Want::Exactly(Label::Empty) } else { Want::Block };
                return Progress::Blocked(Blocked::Split { value, ty: own.value, want, span });
            }
            _ => {}
        }
        let prefix = read.entries[entries.len() - 1].prefix;
        let mut context = prefix;
        parts.push(Constraint::new(base, prefix, at.ty));
        for ((entry, actual), bound) in entries.iter().zip(&read.entries).rev().zip(0..) {
            let entry: &crate::syntax::ast::Entry = entry;
            let (name, written) = self.entry_name(entry);
            let place = Constraint { bound, role: Role::Parameter, ..at };
            match written.map_or(Progress::Matched, |written| {
                self.match_entry_type(scope, place, context, written, actual.ty, parts)
            }) {
                Progress::Matched => context = m.extend(context, name.map(|name| name.name), actual.ty),
                other => return other,
            }
        }
        match schema::fit(m, prefix, schema) {
            Ok(()) => {
                let contexts = std::iter::once(at.value).chain(read.entries.iter().map(|entry| entry.prefix));
                let names = entries.iter().map(|entry| self.entry_name(entry).0);
                row.entries.extend(contexts.zip(names).filter_map(|(context, name)| Some((context, name?.name))));
                Progress::Matched
            }
            Err(_) if schema.alternatives.len() > 1 => Progress::Mismatch,
            Err(_) => {
                waits(span, "a context pattern takes whole blocks, and this one ends inside a block".to_owned(), None)
            }
        }
    }

    /// The arguments in an entry's type are patterns.
    fn match_entry_type(
        &mut self,
        scope: Scope<'a>,
        at: Constraint<'a>,
        mut context: Value<'a>,
        written: &'a Expr<'a>,
        mut ty: LfTy<'a>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let m = self.m;
        if let ExprKind::LfPi(params, result) | ExprKind::Pi(params, result) = written.kind {
            let mut at = at;
            for param in params {
                let (LfTyView::Pi { domain, codomain, .. }, Some(written)) = (m.lf_type_view(ty), param.ty) else {
                    return Progress::Mismatch;
                };
                match deep(|| self.match_entry_type(scope, at, context, written, domain, parts)) {
                    Progress::Matched => {
                        (context, ty, at.bound) = (m.extend(context, param.name, domain), codomain, at.bound + 1)
                    }
                    other => return other,
                }
            }
            return deep(|| self.match_entry_type(scope, at, context, result, ty, parts));
        }
        let (head, args) = self
            .head_and_args(scope, self.as_pattern(written))
            .map_or((None, &[][..]), |(head, args)| (Some(head), args));
        let name = head.and_then(|head| {
            if let PatternKind::Name(name) | PatternKind::Prefix(name) = head.kind { Some(name) } else { None }
        });
        let Some(family) = name.and_then(|name| self.globals.id(name)).filter(|&id| m.family(id).is_some()) else {
            return waits(written.span, "an LF type is expected here".to_owned(), None);
        };
        let terms = match m.lf_type_view(ty) {
            LfTyView::Atom(own, terms) if own == family => terms,
            _ => return Progress::Mismatch,
        };
        let (mut kind, mut fields) = (m.lf_global_type(family).expect("a family has a kind"), Vec::new());
        for &term in terms {
            let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(kind) else { return Progress::Mismatch };
            fields.push((binder, at.part(at.pattern, m.boxed(term), m.box_type(context, domain))));
            kind = m.instantiate(codomain, term);
        }
        match self.align(
            written.span,
            &format!("`{}`", self.globals.title(family)),
            fields.iter().map(|(binder, _)| *binder),
            args,
        ) {
            Ok(patterns) => parts.extend(
                patterns
                    .into_iter()
                    .zip(fields)
                    .filter_map(|(pattern, (_, field))| Some(Constraint { pattern: pattern?, ..field })),
            ),
            Err(blocked) => return blocked,
        }
        Progress::Matched
    }

    /// What cannot be a pattern, such as a call, is taken as forced.
    fn as_pattern(&self, expr: &'a Expr<'a>) -> &'a Pattern<'a> {
        let m = self.m;
        let is_definition = |expr: &Expr<'a>| {
            expr.kind.name().and_then(|name| self.globals.id(name)).is_some_and(|id| m.def(id).is_some())
        };
        let kind = deep(|| match expr.kind {
            _ if is_definition(expr) => PatternKind::Dot(expr),
            ExprKind::Name(name) => PatternKind::Name(name),
            ExprKind::Prefix(name) => PatternKind::Prefix(name),
            ExprKind::Wildcard => PatternKind::Wildcard,
            ExprKind::Index(index) => PatternKind::Index(index),
            ExprKind::LfFn(params, body) => PatternKind::LfFn(params, self.as_pattern(body)),
            ExprKind::Unbox(inner, subst) if inner.kind.name().is_some() && !is_definition(inner) => {
                PatternKind::Strengthened(self.as_pattern(inner), subst)
            }
            ExprKind::List(elements) => PatternKind::List(
                m.arena.alloc_slice_fill_iter(elements.iter().map(|element| self.as_pattern(element))),
            ),
            ExprKind::Spine(items) if !is_definition(items[0].inner()) => {
                PatternKind::Spine(m.arena.alloc_slice_fill_iter(items.iter().map(|&item| match item {
                    Arg::Explicit(inner) => Arg::Explicit(self.as_pattern(inner)),
                    Arg::Implicit(inner) => Arg::Implicit(self.as_pattern(inner)),
                    Arg::Named(name, inner) => Arg::Named(name, self.as_pattern(inner)),
                })))
            }
            _ => PatternKind::Dot(expr),
        });
        m.alloc(Pattern { span: expr.span, kind })
    }

    pub(super) fn match_subst(
        &self,
        scope: Scope<'a>,
        at: Constraint<'a>,
        (range, domain, of): (Value<'a>, Value<'a>, Components),
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, span) = (self.m, at.pattern.span);
        let whole = m.unbox_subst(0, at.value, m.identity());
        let unknown = match m.subst_view(whole) {
            SubView::Stuck { dropped: 0, head, then } if m.as_shift(then) == Some(0) && head.is_var() => Some(head),
            _ => None,
        };
        let split = |value| Progress::Blocked(Blocked::Split { value, ty: at.ty, want: Want::Anything, span });
        match (at.pattern.kind, m.whnf(domain)) {
            (PatternKind::EmptySubst, View::EmptyContext) => unknown.map_or(Progress::Matched, split),
            (PatternKind::Subst(rest, last), View::Extend(prefix, _, ty)) => unknown.map_or_else(
                || {
                    let before = m.drop_components(whole, 1);
                    parts.push(Constraint::new(rest, m.boxed_subst(before), m.subst_type(range, prefix, of)));
                    let ty = m.substitute_type(ty, before);
                    parts.push(Constraint::new(
                        last,
                        m.boxed(m.lookup(whole, LfIx(0))),
                        if of == Components::Terms { m.box_type(range, ty) } else { m.variable_type(range, ty) },
                    ));
                    Progress::Matched
                },
                split,
            ),
            (PatternKind::EmptySubst, View::Extend(..)) | (PatternKind::Subst(..), View::EmptyContext) => {
                Progress::Mismatch
            }
            (PatternKind::EmptySubst | PatternKind::Subst(..), _) => {
                let value = m.force(domain);
                let want = if matches!(at.pattern.kind, PatternKind::EmptySubst) {
                    Want::Exactly(Label::Empty)
                } else {
                    Want::Block
                };
                match m.schema_of(value) {
                    own if own.is_bare() => waits(
                        span,
                        "the domain of this substitution has no schema, so its shape cannot be matched".to_owned(),
                        None,
                    ),
                    own => Progress::Blocked(Blocked::Split { value, ty: own.value, want, span }),
                }
            }
            _ => self.misplaced(scope, at),
        }
    }
}
