//! Unbound capitalised names. In a declared type they become variables, typed by their first use; in a pattern's
//! annotation they name whatever the real type has in their place.

use std::cell::RefCell;

use crate::core::{Binder, Interner, MetaId, Name, Term, Unboxed};
use crate::elab::Category;
use crate::elab::metas::{Blame, Origin, Sides};
use crate::elab::scope::{Bound, Inside, Local, Meaning, Scope};
use crate::elab::state::{Elab, Res};
use crate::nbe::{Conversion, LfTy, Pair, Stuck, Value, View};
use crate::syntax::ast::{Expr, ExprKind, Ident, Param, Span};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Mode {
    #[default]
    Off,
    /// A type of a computation: a name inside a box lives in a prefix of the box's context.
    Computation,
    /// A type of an LF constant, or a kind: every name is closed.
    Lf,
    Pattern,
    /// A block of a schema, which is only being searched for names.
    Block,
}

#[derive(Clone, Copy)]
pub(super) struct FreeName<'a> {
    pub name: Name,
    pub span: Span,
    /// Made anew in each pass.
    pub var: Option<Value<'a>>,
    /// Its LF type, if a `variable` gives one.
    pub declared: Option<&'a Expr<'a>>,
    /// A context that was guessed to be empty while this had none yet.
    pub awaited: Option<MetaId>,
    /// The prefix that it was put in, before subordination.
    home: Option<Value<'a>>,
    /// What an earlier pass found its occurrences to have in common.
    limit: Option<Prefix>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Prefix {
    Closed,
    Entries(usize),
}

#[derive(Default)]
pub struct FreeNames<'a> {
    pub(super) mode: Mode,
    pub(super) names: Vec<FreeName<'a>>,
    /// The declared variables that become parameters as they stand, in the order of their declarations.
    parameters: Vec<(usize, Param<'a>)>,
    /// The unbound names that the pass has looked at, if only to tell what kind of expression it has.
    pub(super) glimpsed: RefCell<Vec<Name>>,
    /// A name or a limit was found that the pass should have known from the start.
    pub needs_another_pass: bool,
    /// A use that says little of a name's type has waited long enough.
    is_impatient: bool,
    from_patterns: Vec<&'a Bound<'a>>,
}

fn is_capitalised(name: Name, names: &Interner) -> bool {
    names.with_text(name, |text| text.starts_with(char::is_uppercase))
}

impl<'a> FreeNames<'a> {
    pub fn in_mode(mode: Mode) -> Self {
        FreeNames { mode, ..FreeNames::default() }
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn glimpse(&self, name: Name) {
        if self.is_generalising() {
            self.glimpsed.borrow_mut().push(name);
        }
    }

    pub fn is_generalising(&self) -> bool {
        matches!(self.mode, Mode::Computation | Mode::Lf)
    }

    pub fn has_variables(&self) -> bool {
        !self.names.is_empty()
    }

    pub fn is_variable(&self, value: Value<'a>) -> bool {
        self.names.iter().any(|free| free.var == Some(value))
    }

    pub fn is_impatient(&self) -> bool {
        self.is_impatient
    }

    /// Gives what it was before.
    pub fn set_impatient(&mut self, is_impatient: bool) -> bool {
        std::mem::replace(&mut self.is_impatient, is_impatient)
    }

    pub fn into_pattern_names(self) -> Vec<&'a Bound<'a>> {
        self.from_patterns
    }

    pub fn named_by_pattern(&self, name: Name) -> Option<&'a Bound<'a>> {
        self.from_patterns.iter().copied().find(|bound| bound.name == name)
    }

    /// Whether an unknown name is one to generalise.
    pub fn discover(&mut self, name: Name, span: Span, names: &Interner) -> bool {
        let is_free = (self.is_generalising() || self.mode == Mode::Block) && is_capitalised(name, names);
        if is_free {
            self.add(name, span, None);
        }
        is_free && self.needs_another_pass
    }

    pub(super) fn add(&mut self, name: Name, span: Span, declared: Option<&'a Expr<'a>>) {
        if self.names.iter().all(|free| free.name != name) {
            self.names.push(FreeName { name, span, var: None, declared, awaited: None, home: None, limit: None });
            self.needs_another_pass = true;
        }
    }

    pub(super) fn add_parameter(&mut self, order: usize, param: Param<'a>) {
        if let Err(place) = self.parameters.binary_search_by_key(&order, |&(order, _)| order) {
            self.parameters.insert(place, (order, param));
            self.needs_another_pass = true;
        }
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = Param<'a>> {
        self.parameters.iter().map(|&(_, param)| param)
    }

    pub fn into_names(self) -> impl Iterator<Item = Ident> {
        self.names.into_iter().map(|free| Ident { name: free.name, span: free.span })
    }

    /// Switches generalisation off, and gives the state to put back.
    pub fn suspend(&mut self) -> Self {
        std::mem::take(self)
    }
}

impl<'a> Elab<'_, 'a> {
    fn is_new_pattern_name(&self, scope: Scope<'a>, name: Name) -> bool {
        self.free.mode == Mode::Pattern
            && is_capitalised(name, self.globals.options.names)
            && matches!(self.peek(scope, name), Meaning::Unknown)
    }

    pub fn name_by_pattern(&mut self, scope: Scope<'a>, name: Name, span: Span, ty: Value<'a>) -> Option<Term<'a>> {
        if !self.is_new_pattern_name(scope, name) {
            return None;
        }
        let meta = self.new_meta(scope.env, ty, Origin::Wildcard, span);
        let meaning = Local::Value { value: self.meta_value(meta), ty };
        self.free.from_patterns.push(self.m.alloc(Bound { name, span, meaning, outer: None }));
        Some(Term::Meta(meta))
    }

    fn free_name(&self, bound: &Bound<'a>) -> Option<(usize, Value<'a>)> {
        let Local::Value { value, .. } = bound.meaning else { return None };
        self.free.names.iter().position(|free| free.var == Some(value)).map(|place| (place, value))
    }

    /// Gives a name that has no type yet the one that is expected of it.
    pub fn type_free_name(&mut self, bound: &Bound<'a>, span: Span, ty: Value<'a>) -> Res<()> {
        let Some((_, var)) = self.free_name(bound).filter(|(_, var)| var.var_type().is_none()) else { return Ok(()) };
        if matches!(self.m.whnf(ty), View::Schema(_)) {
            let name = self.text(bound.name);
            let help = format!("a context variable must be bound, as in `{{{name} : ctx …}} -> …`");
            return self.fail_with_help(Category::Scope, span, format!("the context `{name}` is not in scope"), help);
        }
        self.m.retype(var, ty);
        Ok(())
    }

    fn has_no_place(&self, var: Value<'a>) -> bool {
        var.var_type().is_none_or(|ty| self.m.force(ty).awaits_meta())
    }

    /// One whose type is not wholly known, if there is one, and else the first.
    pub fn vaguest_free_name(&self) -> Name {
        let is_vague = |var: Value<'a>| var.var_type().is_none_or(|ty| self.m.mentions_meta(ty));
        self.free.names.iter().find(|free| free.var.is_none_or(is_vague)).unwrap_or(&self.free.names[0]).name
    }

    /// Whether this is a use of a name with no type yet, with a substitution or arguments that are not just variables.
    pub fn waits_for_free_name(&self, scope: Scope<'a>, expr: &'a Expr<'a>) -> bool {
        if !self.free.has_variables() {
            return false;
        }
        let (head, args) =
            if let ExprKind::Spine(items) = expr.kind { (items[0].inner(), &items[1..]) } else { (expr, &[][..]) };
        let (head, (base, entries)) = if let ExprKind::Unbox(inner, subst) = head.kind {
            (inner, self.subst_parts(scope, subst))
        } else {
            (head, (None, Vec::new()))
        };
        let is_computed = base.is_some_and(|base| matches!(base.kind, ExprKind::Spine(_)));
        let is_variable = |arg: &'a Expr<'a>| {
            matches!(
                arg.kind.name().map(|name| self.peek(scope, name)),
                Some(Meaning::Unknown | Meaning::Local(Bound { meaning: Local::Lf { .. }, .. }))
            )
        };
        let Some(Meaning::Local(bound)) = head.kind.name().map(|name| self.peek(scope, name)) else { return false };
        let has_operator =
            matches!(expr.kind, ExprKind::Spine(items) if self.outermost_operator(scope, items).is_some());
        self.free_name(bound).is_some_and(|(_, var)| self.has_no_place(var))
            && !has_operator
            && (is_computed || !args.iter().map(|arg| arg.inner()).chain(entries).all(is_variable))
    }

    /// Looks at an LF expression of type `ty`, in case a free name heads it.
    pub fn place_free_name(&mut self, inside: Inside<'a>, expr: &'a Expr<'a>, ty: LfTy<'a>) -> Res<()> {
        if !self.free.has_variables() && self.free.mode != Mode::Pattern {
            return Ok(());
        }
        let (m, scope) = (self.m, inside.scope);
        let (head, args) = self.head_and_args(scope, expr)?;
        let (head, subst) =
            if let ExprKind::Unbox(inner, subst) = head.kind { (inner, Some(subst)) } else { (head, None) };
        let Some(name) = head.kind.name() else { return Ok(()) };
        let free = match self.peek(scope, name) {
            Meaning::Local(bound) if let Some(free) = self.free_name(bound) => Some(free),
            meaning if self.is_new_pattern_name(scope, name) && self.lf_variable(inside, name, meaning).is_none() => {
                None
            }
            _ => return Ok(()),
        };
        let (base, entries) = subst.map_or((None, Vec::new()), |subst| self.subst_parts(scope, subst));
        let extras: Vec<&Expr> = entries.iter().copied().chain(args.iter().map(|arg| arg.inner())).collect();
        let as_index = |extra: &&'a Expr<'a>| {
            extra.kind.name().and_then(|name| self.lf_variable(inside, name, self.peek(scope, name)))
        };
        let mut dropped = extras.iter().filter_map(as_index).map(|index| index.0 + 1).max().unwrap_or(0);
        let (mut is_closed, mut domain) = (self.free.mode == Mode::Lf, None);
        match base.map(|base| (base, base.kind)) {
            None | Some((_, ExprKind::DefaultSubst)) => {}
            Some((_, ExprKind::Shift(by))) => dropped = dropped.max(by),
            Some((base, kind)) => {
                is_closed = true;
                let named = if let ExprKind::Unbox(inner, _) = kind { inner } else { base };
                if let Some(Meaning::Local(bound)) = named.kind.name().map(|name| self.peek(scope, name))
                    && let Some(View::SubstType(_, own, _)) = self.local_type(bound).map(|ty| m.whnf(ty))
                {
                    domain = Some(own);
                } else if !matches!(kind, ExprKind::EmptySubst) {
                    match self.ends_of(self.leave_box(inside), named)[1] {
                        Some(own) => domain = Some(own).filter(|&own| !matches!(m.whnf(own), View::EmptyContext)),
                        None if free.is_some_and(|(_, var)| !self.has_no_place(var)) => return Ok(()),
                        None => {}
                    }
                }
            }
        }
        match free.and_then(|(place, _)| self.free.names[place].limit) {
            Some(Prefix::Closed) => is_closed = true,
            Some(Prefix::Entries(count)) => {
                dropped = dropped.max(m.entries(inside.context).count().saturating_sub(count) as u32)
            }
            None => {}
        }
        let prefix = m.without_entries(inside.context, dropped).filter(|_| !is_closed);
        let home = domain.or(prefix).unwrap_or_else(|| m.empty_context());
        if let Some((place, var)) = free
            && !self.has_no_place(var)
        {
            return if entries.is_empty() && domain.is_none() { self.share_prefix(place, home) } else { Ok(()) };
        }
        let weakening = if prefix.is_some() { m.shift(dropped) } else { m.empty_subst() };
        let Some((context, ty)) = self.abstract_use(inside, (home, weakening), &extras, args.len(), ty)? else {
            let message = format!("the type of `{}` would mention a variable that it cannot see", self.text(name));
            return self.fail_with_help(
                Category::Type,
                expr.span,
                message,
                "apply it to that variable, or bind it with its type",
            );
        };
        let box_type = if entries.is_empty() && domain.is_none() {
            self.strengthened(context, ty).0
        } else {
            m.box_type(context, ty)
        };
        let Some((place, var)) = free else {
            self.name_by_pattern(scope, name, head.span, box_type);
            return Ok(());
        };
        self.free.names[place].home = entries.is_empty().then_some(home);
        match var.var_type() {
            Some(found) => {
                let sides = Sides::Types { found, expected: box_type };
                self.unify(Pair::Values(found, box_type), Blame { span: head.span, env: scope.env, sides })
            }
            None => {
                m.retype(var, box_type);
                Ok(())
            }
        }
    }

    /// The context and type of something that has type `ty` once it is given `extras`, of which the last `arity`
    /// are arguments and the others components of a substitution.
    fn abstract_use(
        &mut self,
        inside: Inside<'a>,
        (mut context, mut subst): (Value<'a>, crate::nbe::Sub<'a>),
        extras: &[&'a Expr<'a>],
        arity: usize,
        ty: LfTy<'a>,
    ) -> Res<Option<(Value<'a>, LfTy<'a>)>> {
        let m = self.m;
        let invert = |subst| m.invert(Stuck { kind: Unboxed::Term, head: inside.context, subst, args: &[] });
        for extra in extras {
            let (_, value, found) = self.infer_lf(inside, extra, None)?;
            let Some(found) = invert(subst).and_then(|inverse| self.restrict_by_pruning(found, &inverse)) else {
                return Ok(None);
            };
            context = m.extend(context, extra.kind.name().filter(|_| m.as_index(value).is_some()), found);
            subst = Some(m.cons(subst, value))
                .filter(|&longer| invert(longer).is_some())
                .unwrap_or_else(|| m.cons(subst, m.unused()));
        }
        let Some(ty) = invert(subst).and_then(|inverse| self.restrict_by_pruning(ty, &inverse)) else {
            return Ok(None);
        };
        let raise = |(_, codomain), entry: crate::nbe::ContextEntry<'a>| {
            (entry.prefix, m.lf_pi(Binder { name: entry.name, implicit: false }, false, entry.ty, codomain))
        };
        Ok(Some(m.entries(context).take(arity).fold((context, ty), raise)))
    }

    /// A name lives in the largest prefix that all of its occurrences have.
    fn share_prefix(&mut self, place: usize, here: Value<'a>) -> Res<()> {
        let m = self.m;
        let free = self.free.names[place];
        let Some(home) = free.home.filter(|_| self.open_base(here).is_none()) else { return Ok(()) };
        let (own, other) = (m.read_context(home), m.read_context(here));
        let may_equal = |pair| !matches!(m.convert(pair), Conversion::Differ);
        let shares_base = match (own.base, other.base) {
            (Some(a), Some(b)) => may_equal(Pair::Values(a, b)),
            (a, b) => a.is_none() && b.is_none(),
        };
        let pairs = own.entries.iter().rev().zip(other.entries.iter().rev());
        let common = pairs.take_while(|(a, b)| may_equal(Pair::Types(a.ty, b.ty))).count();
        let limit = if shares_base { Prefix::Entries(common) } else { Prefix::Closed };
        let fits = own.base.is_none() && own.entries.is_empty() || limit == Prefix::Entries(own.entries.len());
        if fits || free.limit == Some(limit) || free.limit == Some(Prefix::Closed) {
            return Ok(());
        }
        self.free.names[place].limit = Some(limit);
        self.free.needs_another_pass = true;
        Err(self.stop())
    }
}
