//! Declared types. Their parameters are elaborated one by one, so that the free names and what is left unknown
//! about them can be put among them afterwards.

use super::free::{FreeNames, Mode};
use crate::core::{Binder, MetaId, Name, Pi, Term};
use crate::elab::Category;
use crate::elab::metas::{ANY_LEVEL, Floor, Origin};
use crate::elab::scope::{Local, Scope};
use crate::elab::state::{Elab, Res};
use crate::nbe::{Seen, Solution, Unfolding, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Param, Span};

#[derive(Clone, Copy)]
pub struct Parameter<'a> {
    pub binder: Binder,
    pub span: Span,
    pub var: Value<'a>,
    /// Under the parameters before it.
    pub ty: Term<'a>,
    /// It was written as a closed argument of a constant.
    pub closed: bool,
    /// It was not written at all.
    pub generalised: bool,
}

/// In `Mode::Lf`, each type is a closed box type, and `classifier.rs` makes LF of them.
pub struct Telescope<'a> {
    pub params: Vec<Parameter<'a>>,
    /// With all the parameters.
    pub scope: Scope<'a>,
    pub result: Option<Term<'a>>,
}

impl<'a> Elab<'_, 'a> {
    pub fn function_type(&self, params: &[Parameter<'a>], result: Term<'a>) -> Term<'a> {
        params.iter().rfold(result, |codomain, param| {
            Term::Pi(self.m.alloc(Pi { binder: param.binder, domain: param.ty, codomain }))
        })
    }

    /// The free names are found by running into them, so there is one pass more than it takes to find them all.
    pub fn telescope(
        &mut self,
        scope: Scope<'a>,
        params: &'a [Param<'a>],
        result: Option<&'a Expr<'a>>,
        mode: Mode,
    ) -> Res<Telescope<'a>> {
        self.free = FreeNames::in_mode(mode);
        let snapshot = self.snapshot();
        loop {
            let floor = self.floor();
            let all = match self.free.parameters().count() {
                0 => params,
                _ => self.m.slice(&self.free.parameters().chain(params.iter().copied()).collect::<Vec<_>>()),
            };
            let telescope = self.inferring_lf_types(|elab| match mode == Mode::Lf || elab.free.has_variables() {
                true => elab.generalised(scope, all, result, floor),
                false => elab.as_written(scope, all, result),
            });
            let finished = self.finish_header(floor);
            // A substitution is taken for a component until it is bound, which fails before its name is resolved.
            let glimpsed = self.free.glimpsed.take();
            if !self.free.needs_another_pass && self.has_failed_since(&snapshot) {
                let span = result.map_or_else(Span::default, |result| result.span);
                glimpsed.into_iter().for_each(|name| _ = self.discover_variable(name, span));
            }
            if !std::mem::take(&mut self.free.needs_another_pass) {
                self.free = FreeNames::default();
                return finished.and(telescope).and_then(|telescope| {
                    if self.has_failed_since(&snapshot) { Err(self.stop()) } else { Ok(telescope) }
                });
            }
            self.roll_back(&snapshot);
            self.free.names.sort_by_key(|free| free.span.start);
        }
    }

    fn finish_header(&mut self, floor: Floor) -> Res<()> {
        if self.declarations.spares_holes { self.finish_but_holes(floor) } else { self.finish(floor) }
    }

    fn as_written(
        &mut self,
        mut scope: Scope<'a>,
        written: &'a [Param<'a>],
        result: Option<&'a Expr<'a>>,
    ) -> Res<Telescope<'a>> {
        let mut params = Vec::new();
        for place in 0..written.len() {
            let (inner, binder, ty, _) = self.bind_param(scope, &written[place..])?;
            let var = inner.env.values().next().expect("it was just bound");
            params.push(Parameter { binder, span: written[place].span, var, ty, closed: false, generalised: false });
            scope = inner;
        }
        let result = result.map(|result| self.check_type(scope, result)).transpose()?;
        Ok(Telescope { params, scope, result: result.map(|(term, _)| term) })
    }

    fn generalised(
        &mut self,
        outer: Scope<'a>,
        mut written: &'a [Param<'a>],
        mut result: Option<&'a Expr<'a>>,
        floor: Floor,
    ) -> Res<Telescope<'a>> {
        let (m, is_lf) = (self.m, self.free.mode == Mode::Lf);
        let (mut scope, mut free, mut explicit) = (outer, Vec::new(), Vec::new());
        for place in 0..self.free.names.len() {
            let (name, span) = (self.free.names[place].name, self.free.names[place].span);
            let var = m.untyped_var(Some(name));
            (self.free.names[place].var, self.free.names[place].awaited) = (Some(var), None);
            scope = self.bind(scope, None, span, var);
            scope = self.name(scope, Some(name), span, Local::Value { value: var, ty: var });
            free.push(implicit_parameter(name, span, var));
        }
        loop {
            while let [param, rest @ ..] = written {
                let (inner, closed) = if is_lf {
                    self.bind_lf_param(scope, written)?
                } else {
                    (self.bind_param(scope, written)?.0, false)
                };
                let (binder, var) = (
                    Binder { name: param.name, implicit: param.implicit },
                    inner.env.values().next().expect("it was just bound"),
                );
                explicit.push(Parameter {
                    binder,
                    span: param.span,
                    var,
                    ty: Term::Set(0),
                    closed,
                    generalised: explicit.len() < self.free.parameters().count(),
                });
                (scope, written) = (inner, rest);
            }
            match result.map(|result| result.kind) {
                Some(ExprKind::Pi(params, codomain)) => (written, result) = (params, Some(codomain)),
                Some(ExprKind::LfPi(params, codomain)) if is_lf => (written, result) = (params, Some(codomain)),
                _ => break,
            }
        }
        let span = result.map_or_else(Span::default, |result| result.span);
        let result = match result {
            Some(Expr { kind: ExprKind::Star, .. }) if is_lf => Some(m.box_type(m.empty_context(), m.star())),
            Some(result) if is_lf => Some(self.closed_lf_type(scope, result)?),
            Some(result) => Some(m.eval(self.check_type(scope, result)?.0, scope.env)),
            None => None,
        };
        self.settle(floor.serial)?;
        self.respect_declared_types(scope)?;
        if self.found.has_stumbled {
            return Err(self.stop());
        }
        self.warn_of_closed_names();
        self.generalise_leftovers(&mut free, &explicit, result);
        self.finish_header(floor)?;
        self.arrange(outer, free, &explicit, result, span)
    }

    fn closed_lf_type(&mut self, scope: Scope<'a>, ty: &'a Expr<'a>) -> Res<Value<'a>> {
        let inside = self.enter_box(scope, self.m.empty_context());
        Ok(self.m.box_type(inside.context, self.lf_type(inside, ty)?.1))
    }

    /// While a constant's type is read, its own arguments are closed boxes.
    fn bind_lf_param(&mut self, scope: Scope<'a>, params: &'a [Param<'a>]) -> Res<(Scope<'a>, bool)> {
        let param = &params[0];
        let Some(written) = param.ty else {
            return self.fail(Category::Type, param.span, "this argument needs a type");
        };
        self.note_shared_type(scope, params, param);
        let (written, closed) = match written.kind {
            ExprKind::Turnstile(None | Some(Expr { kind: ExprKind::EmptyContext, .. }), ty) => (ty, true),
            _ => (written, false),
        };
        let ty = self.closed_lf_type(self.scope_of_type(scope, param), written)?;
        Ok((self.bind(scope, param.name, param.span, self.m.var(param.name, ty)), closed))
    }

    /// What is unknown in the type of a free name becomes a parameter too. In LF, as in Twelf, all that is unknown does.
    fn generalise_leftovers(
        &mut self,
        free: &mut Vec<Parameter<'a>>,
        explicit: &[Parameter<'a>],
        result: Option<Value<'a>>,
    ) {
        let m = self.m;
        let mut open: Vec<MetaId> = Vec::new();
        let others = explicit
            .iter()
            .filter_map(|param| param.var.var_type())
            .chain(result)
            .filter(|_| self.free.mode == Mode::Lf);
        free.iter()
            .filter_map(|param| param.var.var_type())
            .chain(others)
            .for_each(|ty| self.unsolved_in(ty, &mut open));
        let mut next = 0;
        while let Some(&meta) = open.get(next) {
            next += 1;
            let (ty, info) = (m.meta_origin(meta).1, self.info(meta));
            if matches!(info.origin, Origin::Hole | Origin::Placeholder) || matches!(m.whnf(ty), View::Schema(_)) {
                continue;
            }
            self.unsolved_in(ty, &mut open);
            let hint = if let Origin::Implicit { name, .. } | Origin::DataParameter { name, .. } = info.origin {
                name
            } else {
                None
            };
            let name = self.unused_name(hint, free.iter().chain(explicit));
            let var = m.var(Some(name), if matches!(m.whnf(ty), View::Set(ANY_LEVEL)) { m.set(0) } else { ty });
            free.push(implicit_parameter(name, info.span, var));
            self.set_solution(meta, Solution::Value(var), &[]);
        }
    }

    fn unused_name<'p>(&self, hint: Option<Name>, taken: impl Iterator<Item = &'p Parameter<'a>> + Clone) -> Name
    where
        'a: 'p,
    {
        let stem = hint.map_or("A".into(), |hint| self.text(hint).to_uppercase());
        let mut candidates = (0..).map(|count| {
            self.globals.options.names.intern(&if count == 0 { stem.clone() } else { format!("{stem}{count}") })
        });
        let is_unused = |&name: &Name| {
            self.globals.id(name).is_none() && taken.clone().all(|param| param.binder.name != Some(name))
        };
        candidates.find(is_unused).expect("there is no end to the candidates")
    }

    /// Puts each free name as early as its type allows, and reads all the types back in that order.
    fn arrange(
        &mut self,
        outer: Scope<'a>,
        mut free: Vec<Parameter<'a>>,
        explicit: &[Parameter<'a>],
        result: Option<Value<'a>>,
        span: Span,
    ) -> Res<Telescope<'a>> {
        let m = self.m;
        free.retain(|param| param.var.var_type().is_some());
        let (mut scope, mut params, mut explicit) = (outer, Vec::new(), explicit);
        loop {
            let is_ready = |param: &Parameter<'a>| {
                let is_later = |var| free.iter().chain(explicit).any(|later| later.var == var);
                param
                    .var
                    .var_type()
                    .is_some_and(|ty| !m.mentions(ty, |seen| matches!(seen, Seen::Var(var) if is_later(var))))
            };
            let param = match (free.iter().position(is_ready), explicit) {
                (Some(place), _) => free.remove(place),
                (None, [first, rest @ ..]) => {
                    explicit = rest;
                    *first
                }
                (None, []) if free.is_empty() => break,
                (None, []) => return self.unplaceable(free[0].span),
            };
            let ty = self.read_back(scope, param.var.var_type().expect("it was kept"), param.span)?;
            params.push(Parameter { ty, ..param });
            scope = Scope { env: m.push(scope.env, param.var), ..scope };
            scope = self.name(
                scope,
                param.binder.name,
                param.span,
                Local::Value { value: param.var, ty: param.var.var_type().expect("it was kept") },
            );
        }
        let result = result.map(|result| self.read_back(scope, result, span)).transpose()?;
        Ok(Telescope { params, scope, result })
    }

    fn read_back(&mut self, scope: Scope<'a>, ty: Value<'a>, span: Span) -> Res<Term<'a>> {
        let mut quoter = self.m.quoter(Unfolding::Metas);
        let term = quoter.value(ty, scope.env);
        if quoter.escaped { self.unplaceable(span) } else { Ok(term) }
    }

    fn unplaceable<T>(&mut self, span: Span) -> Res<T> {
        let message = "there is no place for an implicit parameter here: its type mentions a variable that is bound later or further in";
        self.fail_with_help(Category::Scope, span, message, "bind it yourself, as in `{x : T} -> …`")
    }
}

fn implicit_parameter<'a>(name: Name, span: Span, var: Value<'a>) -> Parameter<'a> {
    Parameter {
        binder: Binder { name: Some(name), implicit: true },
        span,
        var,
        ty: Term::Set(0),
        closed: false,
        generalised: true,
    }
}
