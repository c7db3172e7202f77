//! Contexts, the types written with a turnstile, and schemas.

use crate::core::{Alternative, Components, Contextual, SchemaParam, Term};
use crate::elab::Category;
use crate::elab::declarations::{FreeNames, Mode};
use crate::elab::metas::{Blame, Sides};
use crate::elab::schema::{self, Flaw};
use crate::elab::scope::{Inside, Meaning, Scope};
use crate::elab::state::{Elab, Res, Stop};
use crate::elab::terms::Reading;
use crate::nbe::subordination::{restrict_type, usable};
use crate::nbe::{Inverse, Pair, SchemaValue, Value, View};
use crate::syntax::ast::{self, Entry, Expr, ExprKind, Ident, Param, Span};

/// The base of a written context, and its entries from the left.
pub fn context_parts<'a>(mut expr: &'a Expr<'a>) -> (&'a Expr<'a>, Vec<Entry<'a>>) {
    let mut entries = Vec::new();
    while let ExprKind::Context(base, more) = expr.kind {
        entries.extend(more.iter().rev());
        expr = base;
    }
    entries.reverse();
    (expr, entries)
}

impl<'a> Elab<'_, 'a> {
    /// A context, and the inside of a box there. Nothing written means the empty context.
    pub fn context(&mut self, scope: Scope<'a>, written: Option<&'a Expr<'a>>) -> Res<(Term<'a>, Inside<'a>)> {
        self.context_in_schema(scope, written, None)
    }

    /// An entry's `_` may follow from the schema, which by default is that of the context's start.
    pub(super) fn context_in_schema(
        &mut self,
        scope: Scope<'a>,
        written: Option<&'a Expr<'a>>,
        schema: Option<SchemaValue<'a>>,
    ) -> Res<(Term<'a>, Inside<'a>)> {
        let m = self.m;
        let Some((base, entries)) = written.map(context_parts) else {
            return Ok((Term::EmptyContext, self.enter_box(scope, m.empty_context())));
        };
        let mut term = self.context_base(scope, base)?;
        let mut inside = self.enter_box(scope, m.eval(term, scope.env));
        let start = inside.context;
        for entry in &entries {
            let (ty, value) = self.lf_type(inside, entry.ty)?;
            let name = entry.name.map(|name| name.name);
            term = Term::Extend(name, m.alloc(Contextual { context: term, ty }));
            inside = self.bind_lf(inside, name, entry.name.map_or(entry.ty.span, |name| name.span), value);
        }
        let mut unwritten = entries.iter().filter(|entry| matches!(entry.ty.kind, ExprKind::Wildcard)).peekable();
        let own = || m.read_context(start).base.filter(|base| !base.awaits_meta()).map(|base| m.schema_of(base));
        if let Some(schema) = unwritten.peek().and_then(|_| schema.or_else(own)) {
            self.consult_schema(inside.context, entries.len(), schema.alternatives);
            if let Some(entry) = unwritten.find(|entry| self.is_from_schema(entry.ty.span)) {
                self.complete_by_schema(scope.env, entry.ty.span, inside.context, schema);
            }
        }
        Ok((term, inside))
    }

    fn context_base(&mut self, scope: Scope<'a>, base: &'a Expr<'a>) -> Res<Term<'a>> {
        const START: &str = "a context with no context variable starts with `\\0`, as in `\\0, x : a`";
        match base.kind {
            ExprKind::EmptyContext => Ok(Term::EmptyContext),
            _ if self.reading(scope, base) == Reading::LfType => {
                self.fail_with_help(Category::Type, base.span, "a context is expected here", START)
            }
            ExprKind::Name(name) if matches!(self.peek(scope, name), Meaning::Unknown) && !self.is_numeral(name) => {
                if let Some(term) = self.name_by_pattern(scope, name, base.span, self.m.any_context()) {
                    return Ok(term);
                }
                self.resolve_global(name, base.span)?;
                if self.discover_variable(name, base.span) {
                    return Err(self.stop());
                }
                let name = self.text(name);
                let help = format!("a context variable must be bound, as in `{{{name} : ctx …}} -> …`; {START}");
                self.fail_with_help(Category::Scope, base.span, format!("the context `{name}` is not in scope"), help)
            }
            _ => self.check(scope, base, self.m.any_context()),
        }
    }

    /// The name of an entry left of `:>`, and its type if that is written too.
    pub fn entry_name(&self, entry: &Entry<'a>) -> (Option<Ident>, Option<&'a Expr<'a>>) {
        match (entry.name, entry.ty.kind) {
            (name, ExprKind::Wildcard) => (name, None),
            (None, ExprKind::Name(name)) if self.globals.id(name).is_none_or(|id| self.m.family(id).is_none()) => {
                (Some(Ident { name, span: entry.ty.span }), None)
            }
            (name, _) => (name, Some(entry.ty)),
        }
    }

    /// Whether a context left of `:>` leaves a type out, so that it needs an expected one.
    pub(super) fn only_names_entries(&self, written: Option<&'a Expr<'a>>) -> bool {
        written.map(context_parts).is_some_and(|(base, entries)| {
            matches!(base.kind, ExprKind::Wildcard) || entries.iter().any(|entry| self.entry_name(entry).1.is_none())
        })
    }

    /// Whether a context that starts with `_` names entries whose types the expected one does not have yet.
    pub fn names_unknown_entries(&self, written: Option<&'a Expr<'a>>, ty: Value<'a>) -> bool {
        let open = self.context_of(ty).and_then(|context| self.open_base(context));
        let Some(((base, entries), (_, known))) = written.map(context_parts).zip(open) else { return false };
        let mut unknown = entries.iter().rev().skip(known as usize);
        matches!(base.kind, ExprKind::Wildcard) && unknown.any(|entry| self.entry_name(entry).1.is_none())
    }

    /// Checks what stands left of `:>` against the expected context, and gives the entries its names.
    pub fn named_context(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        written: Option<&'a Expr<'a>>,
        expected: Value<'a>,
    ) -> Res<Inside<'a>> {
        let (m, env) = (self.m, scope.env);
        let span = written.map_or(span, |written| written.span);
        let same = |found, expected| {
            (Pair::Values(found, expected), Blame { span, env, sides: Sides::Contexts { found, expected } })
        };
        if !self.only_names_entries(written) {
            let (_, inside) = self.context(scope, written)?;
            let (pair, blame) = same(inside.context, expected);
            return self.unify(pair, blame).map(|()| inside);
        }
        let (base, entries) = context_parts(written.expect("it names an entry"));
        if let Some((open, known)) = self.open_base(expected)
            && let Some(unknown @ [_, ..]) = entries.get(..entries.len().saturating_sub(known as usize))
            && let Some(context) = self.attempt(|elab| elab.context_by_names(scope, base, unknown, &entries))
        {
            self.solve(open, context);
        }
        let Some(prefix) = m.without_entries(expected, entries.len() as u32) else {
            let expected = self.printer().value(env, expected, Some(m.any_context()));
            return self.fail(
                Category::Type,
                span,
                format!("this names more entries than the expected context `{expected}` has"),
            );
        };
        if !matches!(base.kind, ExprKind::Wildcard) {
            let (pair, blame) = same(m.eval(self.context_base(scope, base)?, env), prefix);
            self.unify(pair, blame)?;
        }
        let mut inside = self.enter_box(scope, prefix);
        let declared: Vec<_> = m.entries(expected).take(entries.len()).collect();
        for (entry, declared) in entries.iter().zip(declared.iter().rev()) {
            let (name, ty) = self.entry_name(entry);
            if let Some(ty) = ty {
                let (_, found) = self.lf_type(inside, ty)?;
                self.unify_lf_types(inside, ty.span, found, declared.ty)?;
            }
            inside = self.bind_lf(inside, name.map(|name| name.name), name.map_or(span, |name| name.span), declared.ty);
        }
        Ok(inside)
    }

    /// Where nothing is expected of them, entries that are only named have the types that they have in the boxes
    /// in scope, as long as those depend on no other entry.
    fn context_by_names(
        &mut self,
        scope: Scope<'a>,
        base: &'a Expr<'a>,
        entries: &[Entry<'a>],
        all: &[Entry<'a>],
    ) -> Res<Value<'a>> {
        let m = self.m;
        let entry_called = |elab: &Self, name: Ident| {
            let contexts = scope.bound().filter_map(|bound| elab.context_of(elab.local_type(bound)?));
            contexts.flat_map(|context| m.entries(context)).find(|entry| entry.name == Some(name.name))
        };
        let only_named = entries.iter().map(|entry| self.entry_name(entry)).find(|(_, ty)| ty.is_none());
        let base = match (base.kind, only_named.and_then(|(name, _)| entry_called(self, name?))) {
            // `_` stands for what is before the named entries there.
            (ExprKind::Wildcard, Some(entry)) => {
                let is_named =
                    |name| all.iter().any(|entry| self.entry_name(entry).0.is_some_and(|own| Some(own.name) == name));
                m.entries(entry.prefix).take_while(|entry| is_named(entry.name)).last().unwrap_or(entry).prefix
            }
            _ => m.eval(self.context_base(scope, base)?, scope.env),
        };
        let namesake = |elab: &Self, name: Ident| {
            let entry = entry_called(elab, name)?;
            let depth = m.entries(entry.prefix).count().checked_sub(m.entries(base).count())? as u32;
            m.without_entries(entry.prefix, depth).filter(|&own| m.equal_values(own, base))?;
            restrict_type(m, entry.ty, &Inverse::of_shift(depth)).ok()
        };
        let mut inside = self.enter_box(scope, base);
        for entry in entries {
            let (name, written) = self.entry_name(entry);
            let ty = match written {
                Some(written) => self.lf_type(inside, written)?.1,
                None => {
                    m.substitute_type(name.and_then(|name| namesake(self, name)).ok_or(Stop)?, m.shift(inside.depth))
                }
            };
            inside = self.bind_lf(inside, name.map(|name| name.name), entry.ty.span, ty);
        }
        Ok(inside.context)
    }

    /// Whether what stands right of `|-` is a context rather than an LF type.
    pub fn is_context(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        let m = self.m;
        let head = if let ExprKind::Spine(items) = expr.kind {
            self.outermost_operator(scope, items).unwrap_or(items[0].inner())
        } else {
            expr
        };
        let mut ty = match head.kind.name().map(|name| (name, self.peek(scope, name))) {
            Some((_, Meaning::Local(bound))) => self.local_type(bound),
            Some((_, Meaning::Global(id))) => m.global_type(id),
            Some((name, Meaning::Unknown)) => return self.is_numeral(name),
            None if let ExprKind::Field(..) = head.kind => self.peek_typed(scope, head).map(|(_, ty)| ty),
            None => {
                return matches!(head.kind, ExprKind::EmptyContext | ExprKind::Context(..) | ExprKind::Annotation(..));
            }
        };
        while let Some(View::Pi(pi)) = ty.map(|ty| m.whnf(ty)) {
            ty = Some(m.codomain(pi, m.var(None, pi.domain)));
        }
        matches!(ty.map(|ty| m.whnf(ty)), Some(View::Schema(_) | View::Flex(..)))
    }

    /// t-spec
    pub fn turnstile(
        &mut self,
        scope: Scope<'a>,
        left: Option<&'a Expr<'a>>,
        right: &'a Expr<'a>,
        variable: bool,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let (context, inside) = self.context(scope, left)?;
        if self.is_context(scope, right) {
            let of = if variable { Components::Variables } else { Components::Terms };
            return Ok(Term::SubstType(m.alloc(context), m.alloc(self.context(scope, Some(right))?.0), of));
        }
        let contextual = m.alloc(Contextual { context, ty: self.lf_type(inside, right)?.0 });
        Ok(if variable { Term::VarType(contextual) } else { Term::BoxType(contextual) })
    }

    /// Whether a `<…>` variable is closed depends on the whole schema. So it is first read with all of them closed,
    /// which allows the most, and then again with those open that subordination does not close.
    pub fn schema(&mut self, scope: Scope<'a>, span: Span, written: &'a [ast::Alternative<'a>]) -> Res<Term<'a>> {
        let m = self.m;
        let written = m.slice(&written.iter().map(|block| self.with_capitals(scope, *block)).collect::<Vec<_>>());
        let mut closed: Vec<Vec<bool>> = written.iter().map(|block| vec![true; block.params.len()]).collect();
        let (snapshot, floor) = (self.snapshot(), self.floor());
        let mut term = self.alternatives(scope, written, &closed)?;
        let View::Schema(draft) = m.whnf(m.eval(term, scope.env)) else { unreachable!("it is a schema") };
        let prefix = m.var(None, draft.value);
        for (flags, alternative) in closed.iter_mut().zip(0..) {
            for (flag, param) in flags.iter_mut().zip(m.block_params(draft, alternative, prefix)) {
                *flag = matches!(param.var_type().map(|ty| m.whnf(ty)), Some(View::BoxType(_, ty)) if !usable(m, prefix, ty).keep_rest);
            }
        }
        if closed.iter().flatten().any(|&flag| !flag) {
            self.roll_back(&snapshot);
            let Some(reread) = self.attempt(|elab| elab.alternatives(scope, written, &closed)) else {
                return self.flawed(
                    span,
                    written,
                    Flaw::ComputesOnOpen(closed.iter().position(|flags| flags.contains(&false)).unwrap_or(0) as u32),
                );
            };
            term = reread;
        }
        self.finish(floor)?;
        let View::Schema(value) = m.whnf(m.eval(term, scope.env)) else { unreachable!("it is a schema") };
        schema::validate(m, value).map_or_else(|flaw| self.flawed(span, written, flaw), |()| Ok(term))
    }

    /// Makes a `<…>` variable of each unbound capital. One that a declared type also has elsewhere is bound by then.
    fn with_capitals(&mut self, scope: Scope<'a>, mut block: ast::Alternative<'a>) -> ast::Alternative<'a> {
        let m = self.m;
        while self.free.mode() != Mode::Pattern {
            let (snapshot, read) = (self.snapshot(), m.alloc(block));
            let outer = std::mem::replace(&mut self.free, FreeNames::in_mode(Mode::Block));
            let _ = self.inferring_lf_types(|elab| elab.alternative(scope, read, &vec![true; read.params.len()]));
            self.roll_back(&snapshot);
            let mut params = block.params.to_vec();
            for Ident { name, span } in std::mem::replace(&mut self.free, outer).into_names() {
                let ty = Some(m.alloc(Expr { span, kind: ExprKind::Wildcard }));
                let user = params.iter().position(|param| param.ty.is_some_and(|ty| ty.span.end >= span.end));
                params.insert(
                    user.unwrap_or(params.len()),
                    Param { name: Some(name), span, implicit: false, ty, shares_type: false },
                );
            }
            if params.len() == block.params.len() {
                break;
            }
            block.params = m.slice(&params);
        }
        block
    }

    fn alternatives(
        &mut self,
        scope: Scope<'a>,
        written: &'a [ast::Alternative<'a>],
        closed: &[Vec<bool>],
    ) -> Res<Term<'a>> {
        let blocks = written
            .iter()
            .zip(closed)
            .map(|(block, closed)| self.inferring_lf_types(|elab| elab.alternative(scope, block, closed)));
        let blocks = blocks.collect::<Res<Vec<_>>>()?;
        Ok(Term::Schema(self.m.slice(&blocks)))
    }

    fn alternative(
        &mut self,
        scope: Scope<'a>,
        written: &'a ast::Alternative<'a>,
        closed: &[bool],
    ) -> Res<Alternative<'a>> {
        let m = self.m;
        let prefix = m.var(None, m.any_context());
        let (mut scope, mut params, mut entries) =
            (self.bind(scope, None, written.span, prefix), Vec::new(), Vec::new());
        for (param, &closed) in written.params.iter().zip(closed) {
            let Some(ty) = param.ty else {
                return self.fail(Category::Schema, param.span, "a `<…>` variable needs a type");
            };
            let inside = self.enter_box(scope, if closed { m.empty_context() } else { prefix });
            let (ty, value) = self.lf_type(inside, ty)?;
            params.push(SchemaParam { name: param.name, closed, ty });
            scope = self.bind(scope, param.name, param.span, m.var(param.name, m.box_type(inside.context, value)));
        }
        let mut inside = self.enter_box(scope, prefix);
        for entry in written.entries {
            let (ty, value) = self.lf_type(inside, entry.ty)?;
            let name = entry.name.map(|name| name.name);
            entries.push((name, ty));
            inside = self.bind_lf(inside, name, entry.name.map_or(entry.ty.span, |name| name.span), value);
        }
        Ok(Alternative { params: m.slice(&params), entries: m.slice(&entries) })
    }

    fn flawed<T>(&mut self, span: Span, written: &'a [ast::Alternative<'a>], flaw: Flaw) -> Res<T> {
        let (alternative, message, help) = match flaw {
            Flaw::EmptyBlock(block) => {
                (block, "a block needs at least one entry", "write its entries between the brackets")
            }
            Flaw::Overlap(_, block) => (
                block,
                "this alternative's last entry could have the same type as an earlier one's",
                "a context must split into blocks in one way only, so let the alternatives end differently",
            ),
            Flaw::Unreadable(block) => (
                block,
                "a `<…>` variable cannot be read back from this block's types",
                "let each one occur in a type on its own, outside any computation",
            ),
            Flaw::ComputesOnOpen(block) => (
                block,
                "a `<…>` variable is used where it must be closed, but it may mention the context's variables",
                "computations do not commute with weakening, so they can only use a variable that subordination makes closed",
            ),
        };
        self.fail_with_help(
            Category::Schema,
            written.get(alternative as usize).map_or(span, |block| block.span),
            message,
            help,
        )
    }
}
