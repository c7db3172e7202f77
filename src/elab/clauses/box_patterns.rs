//! Patterns on boxes and variables.

use super::literals::Spelled;
use super::rows::{Blocked, Condition, Constraint, PatternVariable, Patterns, Progress, Role, Row, Want, waits};
use crate::core::{Label, LfIx, Name, Narrowing, Unboxed};
use crate::elab::boxes::context_parts;
use crate::elab::scope::{Meaning, Scope};
use crate::elab::state::{Elab, Res};
use crate::nbe::subordination::{canonical, narrow_context, restrict_type};
use crate::nbe::{Inverse, Lf, LfTy, LfTyView, LfView, Obstacle, Stuck, Value, View};
use crate::syntax::ast::{Arg, Expr, ExprKind, Param, Pattern, PatternKind};

/// A constraint at a box or variable type, taken apart.
#[derive(Clone, Copy)]
struct Boxed<'a> {
    at: Constraint<'a>,
    kind: Unboxed,
    context: Value<'a>,
    ty: LfTy<'a>,
    term: Lf<'a>,
}

/// The head that an LF pattern asks for.
#[derive(Clone, Copy)]
enum Head<'a> {
    Const(crate::core::Id),
    Index(LfIx),
    Variable(&'a Pattern<'a>, Option<&'a [&'a Pattern<'a>]>),
}

impl<'a> Elab<'_, 'a> {
    /// The LF variable that the pattern itself has given this name.
    pub(super) fn pattern_entry(&self, at: Constraint<'a>, name: Name) -> Option<LfIx> {
        let context = (at.bound > 0).then(|| self.context_of(at.ty))??;
        self.m
            .entries(context)
            .take(at.bound as usize)
            .position(|entry| entry.name == Some(name))
            .map(|index| LfIx(index as u32))
    }

    fn boxed(&self, at: Constraint<'a>) -> Boxed<'a> {
        let (kind, context, ty) = match self.m.whnf(at.ty) {
            View::BoxType(context, ty) => (Unboxed::Term, context, ty),
            View::VarType(context, ty) => (Unboxed::Variable, context, ty),
            _ => unreachable!("the caller looked"),
        };
        Boxed { at, kind, context, ty, term: self.m.contents(at.value, kind) }
    }

    fn retyped(&self, kind: Unboxed, context: Value<'a>, ty: LfTy<'a>) -> Value<'a> {
        if kind == Unboxed::Variable { self.m.variable_type(context, ty) } else { self.m.box_type(context, ty) }
    }

    pub(super) fn match_box(
        &mut self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        at: Constraint<'a>,
        (head, args): (&'a Pattern<'a>, Patterns<'a>),
        literal: Option<Spelled<'a>>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Res<Progress<'a>> {
        let (m, boxed) = (self.m, self.boxed(at));
        let name = if let PatternKind::Name(name) | PatternKind::Prefix(name) = head.kind { Some(name) } else { None };
        let wanted = match (head.kind, args) {
            (PatternKind::Box(context, inner), []) => {
                return Ok(self.match_named(scope, row, boxed, context, inner, parts));
            }
            (PatternKind::Strengthened(inner, subst), []) => {
                return Ok(self.match_strengthened(scope, boxed, inner, subst, parts));
            }
            (PatternKind::LfFn(params, body), []) => return Ok(self.match_function(scope, boxed, params, body, parts)),
            (PatternKind::Index(index), _) => Head::Index(LfIx(index)),
            (PatternKind::Variable(inner, block), _) => Head::Variable(inner, block),
            _ if let Some(index) = name.and_then(|name| self.pattern_entry(at, name)) => Head::Index(index),
            _ => {
                let family = m.target(boxed.ty).map(|(family, _)| family);
                let constant = self.head_constructor(head, literal, (family, &[]));
                match constant.filter(|&id| {
                    boxed.kind == Unboxed::Term && m.constant(id).map(|constant| constant.family) == family
                }) {
                    Some(constant) => Head::Const(constant),
                    None => return Ok(self.misplaced(scope, at)),
                }
            }
        };
        if let Head::Index(index) = wanted
            && m.entry_type(boxed.context, index).and_then(|ty| m.target(ty)).map(|(family, _)| family)
                != m.target(boxed.ty).map(|(family, _)| family)
        {
            return Ok(self.misplaced(scope, at));
        }
        if boxed.kind == Unboxed::Term && matches!(m.lf_type_view(boxed.ty), LfTyView::Pi { .. }) {
            parts.push(Constraint { pattern: self.eta_expanded(at.pattern, head, args), ..at });
            return Ok(Progress::Matched);
        }
        Ok(self.match_head(scope, row, boxed, (wanted, args), literal, parts))
    }

    /// `p q` as `\_. p q[^1] #0`.
    fn eta_expanded(&self, whole: &'a Pattern<'a>, head: &'a Pattern<'a>, args: Patterns<'a>) -> &'a Pattern<'a> {
        let (m, span) = (self.m, whole.span);
        let pattern = |kind| m.alloc(Pattern { span, kind });
        let outside =
            |inner| pattern(PatternKind::Strengthened(inner, m.alloc(Expr { span, kind: ExprKind::Shift(1) })));
        let head = match head.kind {
            PatternKind::Index(index) => pattern(PatternKind::Index(index + 1)),
            PatternKind::Variable(inner, block) => pattern(PatternKind::Variable(outside(inner), block)),
            _ => head,
        };
        let args = args.iter().map(|&arg| match arg {
            Arg::Explicit(inner) => Arg::Explicit(outside(inner)),
            Arg::Implicit(inner) => Arg::Implicit(outside(inner)),
            Arg::Named(name, inner) => Arg::Named(name, outside(inner)),
        });
        let spine: Vec<_> = [Arg::Explicit(head)]
            .into_iter()
            .chain(args)
            .chain([Arg::Explicit(pattern(PatternKind::Index(0)))])
            .collect();
        let param = Param { name: None, span, implicit: false, ty: None, shares_type: false };
        pattern(PatternKind::LfFn(m.slice(&[param]), pattern(PatternKind::Spine(m.slice(&spine)))))
    }

    fn match_function(
        &self,
        scope: Scope<'a>,
        boxed: Boxed<'a>,
        params: &'a [Param<'a>],
        body: &'a Pattern<'a>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, at) = (self.m, boxed.at);
        let (LfTyView::Pi { binder, domain, codomain, .. }, Unboxed::Term) = (m.lf_type_view(boxed.ty), boxed.kind)
        else {
            return self.misplaced(scope, at);
        };
        if let LfView::Stuck(stuck) = m.lf_force(boxed.term)
            && let (true, Unboxed::Term, Some(_)) = (stuck.head.is_var(), stuck.kind, m.invert(stuck))
        {
            return self.blocked_on(boxed, stuck, Want::Anything);
        }
        let (name, rest) =
            if binder.implicit && !params[0].implicit { (None, params) } else { (params[0].name, &params[1..]) };
        let pattern = if rest.is_empty() {
            body
        } else {
            m.alloc(Pattern { span: at.pattern.span, kind: PatternKind::LfFn(rest, body) })
        };
        let ty = m.box_type(m.extend(boxed.context, name, domain), codomain);
        parts.push(Constraint { bound: at.bound + 1, ..at.part(pattern, m.boxed(m.body(boxed.term)), ty) });
        Progress::Matched
    }

    /// Splitting the head says most, as long as only a renaming stands between it and the term.
    fn blocked_on(&self, boxed: Boxed<'a>, stuck: Stuck<'a>, want: Want<'a>) -> Progress<'a> {
        let (m, span) = (self.m, boxed.at.pattern.span);
        let is_direct = !matches!(stuck.kind, Unboxed::Component(_))
            && (m.invert(stuck).is_some() || m.has_variable_head(stuck) && m.is_spelled_out(stuck.subst));
        Progress::Blocked(match m.type_of(stuck.head).filter(|_| is_direct) {
            Some(ty) => {
                let is_opened = stuck.kind == Unboxed::Term && !stuck.args.is_empty();
                let is_moved = matches!(want, Want::Exactly(Label::Entry(_))) && m.as_shift(stuck.subst) != Some(0);
                Blocked::Split {
                    value: stuck.head,
                    ty,
                    want: if is_opened || is_moved { Want::Anything } else { want },
                    span,
                }
            }
            // Which variable a renaming gives is asked of that variable alone.
            None if m.has_variable_head(stuck)
                && let Some(ty) = m.head_variable_type(stuck) =>
            {
                let value = m.boxed(m.unbox(stuck.kind, stuck.head, stuck.subst));
                Blocked::Split { value, ty: m.variable_type(boxed.context, ty), want: Want::Anything, span }
            }
            None => Blocked::Split { value: boxed.at.value, ty: boxed.at.ty, want, span },
        })
    }

    fn match_head(
        &self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        boxed: Boxed<'a>,
        (wanted, args): (Head<'a>, Patterns<'a>),
        literal: Option<Spelled<'a>>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, at) = (self.m, boxed.at);
        let is_applied = |args: Patterns<'a>| args.iter().any(|arg| matches!(arg, Arg::Explicit(_)));
        let (head, head_ty, terms) = match (m.lf_force(boxed.term), wanted) {
            (LfView::Const(constant, terms), Head::Const(id)) if constant == id => (None, m.lf_global_type(id), terms),
            (LfView::Var(index, _), Head::Index(other)) if index != other => return Progress::Mismatch,
            (LfView::Var(index, terms), Head::Index(_) | Head::Variable(..)) => {
                (Some(m.lf_var(index, &[])), m.entry_type(boxed.context, index), terms)
            }
            (LfView::Stuck(stuck), _) if m.has_variable_head(stuck) => {
                let variable = m.unbox(stuck.kind, stuck.head, stuck.subst);
                match wanted {
                    Head::Variable(..) => (Some(variable), m.head_variable_type(stuck), stuck.args),
                    Head::Index(index)
                        if !m.apart(variable, m.lf_var(index, &[])) && !self.is_out_of_reach(stuck, index) =>
                    {
                        return self.blocked_on(boxed, stuck, Want::Exactly(Label::Entry(index.0)));
                    }
                    _ => return Progress::Mismatch,
                }
            }
            (LfView::Stuck(stuck), Head::Const(id)) => {
                return self.blocked_on(boxed, stuck, Want::Exactly(Label::Constructor(id)));
            }
            (LfView::Stuck(stuck), _) => {
                return self.blocked_on(
                    boxed,
                    stuck,
                    if is_applied(args) { Want::AppliedVariable } else { Want::Exactly(Label::Variable) },
                );
            }
            (LfView::Const(..) | LfView::Var(..), _) => return Progress::Mismatch,
            (LfView::Lam(..) | LfView::Unused, _) => return self.misplaced(scope, at),
        };
        let Some(mut ty) = head_ty else { return self.misplaced(scope, at) };
        if let (Some(Spelled::Numeral(value)), []) = (literal, args) {
            parts.extend(terms.iter().map(|&term| Constraint {
                role: Role::Literal(Spelled::Numeral(value - 1)),
                value: m.boxed(term),
                ..at
            }));
            return Progress::Matched;
        }
        let (variable_ty, mut fields) = (m.variable_type(boxed.context, ty), Vec::new());
        for &term in terms {
            let LfTyView::Pi { binder, closed, domain, codomain } = m.lf_type_view(ty) else {
                return self.misplaced(scope, at);
            };
            let (context, bound) = if closed { (m.empty_context(), 0) } else { (boxed.context, at.bound) };
            fields.push((
                binder,
                Constraint { bound, ..at.part(at.pattern, m.boxed(term), m.box_type(context, domain)) },
            ));
            ty = m.instantiate(codomain, term);
        }
        if let (Some(literal), []) = (literal, args) {
            parts.extend(self.list_parts(literal, fields.into_iter().map(|(_, field)| field)));
            return Progress::Matched;
        }
        let title = if let Head::Const(id) = wanted {
            format!("`{}`", self.globals.title(id))
        } else {
            "this variable".to_owned()
        };
        let patterns = match self.align(at.pattern.span, &title, fields.iter().map(|(binder, _)| *binder), args) {
            Ok(patterns) => patterns,
            Err(_) if matches!(wanted, Head::Variable(..)) => return Progress::Mismatch,
            Err(blocked) => return blocked,
        };
        if let (Head::Variable(inner, block), Some(head)) = (wanted, head) {
            let variable = at.part(inner, m.boxed(head), variable_ty);
            parts.push(variable);
            parts.extend(block.map(|patterns| Constraint { role: Role::Block(patterns), ..variable }));
            row.variables.push(variable.value);
        }
        parts.extend(
            patterns
                .into_iter()
                .zip(fields)
                .filter_map(|(pattern, (_, field))| Some(Constraint { pattern: pattern?, ..field })),
        );
        Progress::Matched
    }

    /// Whether a renaming gives this index for none of the variables.
    fn is_out_of_reach(&self, stuck: Stuck<'a>, index: LfIx) -> bool {
        let m = self.m;
        let inverse = m.invert(Stuck { args: &[], ..canonical(m, stuck) });
        inverse.is_some_and(|inverse| m.restrict(m.lf_var(index, &[]), &inverse, &|stuck| stuck).is_err())
    }

    /// `(Ψ :> p)` only names entries. Its types are checked with the rest of the clause.
    fn match_named(
        &self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        boxed: Boxed<'a>,
        written: Option<&'a Expr<'a>>,
        inner: &'a Pattern<'a>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, at) = (self.m, boxed.at);
        let (base, entries) =
            written.map(context_parts).map_or((None, Vec::new()), |(base, entries)| (Some(base), entries));
        let Some(prefix) = m.without_entries(boxed.context, entries.len() as u32) else {
            return self.too_few_entries(scope, boxed);
        };
        if let Some((name, span)) = base.and_then(|base| Some((base.kind.name()?, base.span)))
            && matches!(self.peek(scope, name), Meaning::Unknown)
            && !self.is_numeral(name)
        {
            let ty = m.schema_of(m.read_context(prefix).base.unwrap_or(prefix)).value;
            row.bindings.push(PatternVariable { name, span, value: prefix, ty });
        }
        let declared: Vec<_> = m.entries(boxed.context).take(entries.len()).collect();
        let named = entries.iter().zip(declared.iter().rev());
        let context = named.fold(prefix, |context, (entry, declared)| {
            m.extend(context, self.entry_name(entry).0.map(|name| name.name), declared.ty)
        });
        row.conditions.push(Condition::Context(written, at.pattern.span, boxed.context));
        parts.push(Constraint {
            bound: entries.len() as u32,
            ..at.part(inner, at.value, self.retyped(boxed.kind, context, boxed.ty))
        });
        Progress::Matched
    }

    fn too_few_entries(&self, scope: Scope<'a>, boxed: Boxed<'a>) -> Progress<'a> {
        let context = self.printer().value(scope.env, boxed.context, Some(self.m.any_context()));
        let help = "match on the context too, or on something whose type says what it ends in";
        waits(
            boxed.at.pattern.span,
            format!("the context `{context}` is not known to have as many entries as this pattern needs"),
            Some(help),
        )
    }

    /// `p[^]` and `p[^n]`
    fn match_strengthened(
        &self,
        scope: Scope<'a>,
        boxed: Boxed<'a>,
        inner: &'a Pattern<'a>,
        subst: &'a Expr<'a>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, at, span) = (self.m, boxed.at, boxed.at.pattern.span);
        let (dropped, keep_rest) = match subst.kind {
            ExprKind::EmptySubst => (0, false),
            ExprKind::Shift(by) => (by, true),
            ExprKind::DefaultSubst => (0, true),
            _ => {
                return waits(
                    subst.span,
                    "a pattern can only have the substitution `^` or `^n`".to_owned(),
                    Some("a forced value is written with a dot: `.(m[σ])`"),
                );
            }
        };
        let narrowing = Narrowing { arity: 0, keep: m.arena.alloc_slice_fill_copy(dropped as usize, false), keep_rest };
        let Some(context) = narrow_context(m, boxed.context, narrowing) else {
            return self.too_few_entries(scope, boxed);
        };
        let inverse = Inverse::of_narrowing(narrowing);
        match m.restrict(boxed.term, &inverse, &|stuck| canonical(m, stuck)) {
            Ok(term) => {
                let Ok(ty) = restrict_type(m, boxed.ty, &inverse) else {
                    return waits(span, "the type of this pattern may mention an entry that it drops".to_owned(), None);
                };
                let bound = if keep_rest { at.bound.saturating_sub(dropped) } else { 0 };
                parts
                    .push(Constraint { bound, ..at.part(inner, m.boxed(term), self.retyped(boxed.kind, context, ty)) });
                Progress::Matched
            }
            Err(Obstacle::Mentions) => Progress::Mismatch,
            Err(Obstacle::Unknown(value, needed)) => Progress::Blocked(match (needed, m.type_of(value)) {
                (Some(narrowing), Some(ty)) if matches!(m.whnf(ty), View::VarType(..)) => {
                    Blocked::Split { value, ty, want: Want::Kept(narrowing), span }
                }
                (Some(narrowing), Some(ty)) => Blocked::Avoids { value, ty, narrowing, span },
                _ => Blocked::Avoids { value: at.value, ty: at.ty, narrowing, span },
            }),
        }
    }

    /// `x in [p, q]`, once the variable is known.
    pub(super) fn match_block(
        &self,
        scope: Scope<'a>,
        at: Constraint<'a>,
        patterns: &'a [&'a Pattern<'a>],
        parts: &mut Vec<Constraint<'a>>,
    ) -> Progress<'a> {
        let (m, boxed) = (self.m, self.boxed(at));
        let schema =
            m.read_context(boxed.context).base.map(|base| m.schema_of(base)).filter(|schema| !schema.is_bare());
        let Some(schema) = schema else {
            let context = self.printer().value(scope.env, boxed.context, Some(m.any_context()));
            return waits(
                at.pattern.span,
                format!("the context `{context}` has no schema, so its variables are in no blocks"),
                None,
            );
        };
        let (chosen, entries): (u32, Vec<(Lf, LfTy)>) = match m.lf_force(boxed.term) {
            LfView::Stuck(stuck) => {
                let Some(fact) = m.block_of(stuck.head).filter(|_| m.is_spelled_out(stuck.subst)) else {
                    return self.blocked_on(boxed, stuck, Want::Anything);
                };
                let View::Schema(own) = m.whnf(fact.schema) else { return self.misplaced(scope, at) };
                let members = &fact.members[own.alternatives[fact.alternative as usize].params.len()..];
                let typed = |&member: &Lf<'a>| {
                    Some((
                        m.substitute(member, stuck.subst),
                        m.substitute_type(self.variable_type_of(member)?, stuck.subst),
                    ))
                };
                let Some(entries) = members.iter().map(typed).collect() else { return self.misplaced(scope, at) };
                (fact.entry, entries)
            }
            LfView::Var(LfIx(index), _) => {
                let (mut context, mut start) = (boxed.context, 0);
                let end = loop {
                    let Some(block) = m.read_block(schema, context, None) else {
                        return if m.could_end_in_block(schema, context) {
                            self.misplaced(scope, at)
                        } else {
                            Progress::Mismatch
                        };
                    };
                    if index < start + block.length {
                        break start + block.length;
                    }
                    (context, start) = (block.prefix, start + block.length);
                };
                let typed = |entry| Some((m.lf_var(LfIx(entry), &[]), m.entry_type(boxed.context, LfIx(entry))?));
                (end - 1 - index, (start..end).rev().filter_map(typed).collect())
            }
            _ => return self.misplaced(scope, at),
        };
        if schema.alternatives.iter().all(|block| block.entries.len() != patterns.len()) {
            let schema = self.printer().value(scope.env, schema.value, None);
            return waits(at.pattern.span, format!("no block of `{schema}` has {} entries", patterns.len()), None);
        }
        let name_of = |mut pattern: &'a Pattern<'a>| {
            while let PatternKind::Annotation(inner, _) = pattern.kind {
                pattern = inner;
            }
            if let PatternKind::Name(name) | PatternKind::Prefix(name) = pattern.kind { Some(name) } else { None }
        };
        let own_place =
            name_of(at.pattern).and_then(|own| patterns.iter().position(|&pattern| name_of(pattern) == Some(own)));
        if entries.len() != patterns.len() || own_place.is_some_and(|place| place != chosen as usize) {
            return Progress::Mismatch;
        }
        let has_rivals = schema.alternatives.iter().filter(|block| block.entries.len() == patterns.len()).count() > 1;
        let role = if has_rivals { Role::Choosing } else { Role::Plain };
        let sibling = |(&pattern, (term, ty))| Constraint {
            pattern,
            value: m.boxed(term),
            ty: m.variable_type(boxed.context, ty),
            bound: at.bound,
            role,
        };
        parts.extend(patterns.iter().zip(entries).map(sibling));
        Progress::Matched
    }

    fn variable_type_of(&self, variable: Lf<'a>) -> Option<LfTy<'a>> {
        let m = self.m;
        let LfView::Stuck(stuck) = m.lf_force(variable) else { return None };
        m.head_variable_type(stuck)
    }

    /// A block's parameter in its own context, rather than weakened to where the block's type mentions it.
    pub(super) fn parameter_behind(&self, at: Constraint<'a>) -> (Value<'a>, Value<'a>) {
        let m = self.m;
        match self.context_of(at.ty).map(|_| m.lf_force(self.boxed(at).term)) {
            Some(LfView::Stuck(stuck))
                if stuck.args.is_empty()
                    && m.invert(stuck).is_some()
                    && let Some(ty) = stuck.head.var_type() =>
            {
                (stuck.head, ty)
            }
            _ => (at.value, at.ty),
        }
    }
}
