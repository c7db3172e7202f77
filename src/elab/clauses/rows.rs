//! A clause on its way down the case tree: its patterns, each facing the value that it has to match.

use smallvec::SmallVec;

use super::copatterns::OBSERVE_INSTEAD;
use super::literals::Spelled;
use crate::core::{Binder, Id, Kind, Label, Name, Narrowing};
use crate::elab::boxes::IMPLICIT_LF_BINDER;
use crate::elab::literals::{CHARACTERS, LIST_SHAPE};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::terms::Given;
use crate::elab::{Category, Lookup, Report};
use crate::nbe::{Machine, Value, View};
use crate::syntax::ast::{Arg, Clause, Expr, Ident, Pattern, PatternKind, Span};

pub type Patterns<'a> = &'a [Arg<&'a Pattern<'a>>];

#[derive(Clone)]
pub struct Row<'a> {
    pub clause: &'a Clause<'a>,
    pub position: u32,
    /// The patterns whose arguments are not bound yet.
    pub rest: Patterns<'a>,
    pub named_early: SmallVec<[Span; 2]>,
    pub todo: Vec<Constraint<'a>>,
    pub bindings: Vec<PatternVariable<'a>>,
    pub conditions: Vec<Condition<'a>>,
    /// The variables that `(<: x)` has matched. Their blocks are looked at only if the body needs it.
    pub variables: Vec<Value<'a>>,
    /// The contexts whose last entries the patterns have named.
    pub entries: Vec<(Value<'a>, Name)>,
    /// The goal where this clause's patterns ran out, and what longer clauses did after that.
    pub surplus: Option<(Value<'a>, Vec<Use<'a>>)>,
}

#[derive(Clone, Copy)]
pub enum Use<'a> {
    Argument(Value<'a>),
    /// With its arguments before the value observed.
    Observation(Id, &'a [Value<'a>]),
}

#[derive(Clone, Copy)]
pub struct Constraint<'a> {
    pub pattern: &'a Pattern<'a>,
    pub value: Value<'a>,
    pub ty: Value<'a>,
    /// How many of the last entries of a box's context the pattern has named. Those names are LF variables.
    pub bound: u32,
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Plain,
    /// What is left of a numeral or a string.
    Literal(Spelled<'a>),
    /// The patterns for the block of the variable that the pattern names.
    Block(&'a [&'a Pattern<'a>]),
    /// One of those, if there are several alternatives that its annotation could choose from.
    Choosing,
    /// Inside a context pattern, where a name stands for a block's parameter in its own context.
    Parameter,
}

#[derive(Clone, Copy)]
pub struct PatternVariable<'a> {
    pub name: Name,
    pub span: Span,
    pub value: Value<'a>,
    pub ty: Value<'a>,
}

/// What is checked once all the pattern variables are in scope.
#[derive(Clone, Copy)]
pub enum Condition<'a> {
    Forced(&'a Expr<'a>, Constraint<'a>),
    Annotated(&'a Expr<'a>, Constraint<'a>),
    Context(Option<&'a Expr<'a>>, Span, Value<'a>),
}

/// Which answers of a split a pattern could go on with.
#[derive(Clone, Copy, PartialEq)]
pub enum Want<'a> {
    Exactly(Label),
    AppliedVariable,
    Block,
    Kept(Narrowing<'a>),
    Anything,
}

impl Want<'_> {
    pub fn accepts(self, label: Label) -> bool {
        match (self, label) {
            (Want::Exactly(wanted), _) => wanted == label,
            (Want::AppliedVariable, _) => matches!(label, Label::Entry(_) | Label::Block { .. } | Label::Unknown),
            (Want::Block, _) => matches!(label, Label::Alternative(_)),
            (Want::Kept(narrowing), Label::Entry(index)) => narrowing.keeps(index as usize),
            (Want::Kept(narrowing), _) => narrowing.keep_rest,
            (Want::Anything, _) => true,
        }
    }
}

/// Why a pattern has neither matched nor failed.
#[derive(Clone)]
pub enum Blocked<'a> {
    Split {
        value: Value<'a>,
        ty: Value<'a>,
        want: Want<'a>,
        span: Span,
    },
    Avoids {
        value: Value<'a>,
        ty: Value<'a>,
        narrowing: Narrowing<'a>,
        span: Span,
    },
    /// It makes no sense at its type, unless another split says more about that type.
    Waits(Box<Report>),
}

pub enum Progress<'a> {
    Matched,
    Mismatch,
    Blocked(Blocked<'a>),
}

pub fn waits<'a>(span: Span, message: String, help: Option<&str>) -> Progress<'a> {
    Progress::Blocked(Blocked::Waits(Box::new(
        Report::error(Category::Pattern, span, message).with_help(help.map(str::to_owned)),
    )))
}

impl<'a> Constraint<'a> {
    pub fn new(pattern: &'a Pattern<'a>, value: Value<'a>, ty: Value<'a>) -> Self {
        Constraint { pattern, value, ty, bound: 0, role: Role::Plain }
    }

    /// For a part of this pattern.
    pub fn part(self, pattern: &'a Pattern<'a>, value: Value<'a>, ty: Value<'a>) -> Self {
        let role = if matches!(self.role, Role::Parameter) { self.role } else { Role::Plain };
        Constraint { pattern, value, ty, bound: self.bound, role }
    }
}

/// The place of `{x = p}` among the named patterns that a clause starts with.
pub fn named_pattern(clause: &Clause<'_>, binder: Binder) -> Option<usize> {
    let mut named =
        clause.patterns.iter().map_while(|arg| if let Arg::Named(name, _) = arg { Some(name.name) } else { None });
    named.position(|name| Some(name) == binder.name)
}

impl<'a> Row<'a> {
    /// Takes the patterns for variables that are bound already.
    pub(super) fn facing(mut self, m: &Machine<'a>, bound: &[(Value<'a>, Binder)]) -> Self {
        let mut rest: Vec<_> = self.rest.iter().copied().map(Some).collect();
        for &(var, binder) in bound {
            let written = named_pattern(self.clause, binder).and_then(|place| rest[place].take());
            self.todo.extend(written.zip(var.var_type()).map(|(arg, ty)| Constraint::new(arg.inner(), var, ty)));
        }
        self.rest = m.slice(&rest.into_iter().flatten().collect::<Vec<_>>());
        self
    }

    pub(super) fn of_clause(clause: &'a Clause<'a>, position: u32) -> Self {
        let (todo, bindings, conditions, variables, entries) = Default::default();
        Row {
            clause,
            position,
            rest: clause.patterns,
            named_early: SmallVec::new(),
            todo,
            bindings,
            conditions,
            variables,
            entries,
            surplus: None,
        }
    }

    pub(super) fn of_branch(clause: &'a Clause<'a>, position: u32, subjects: &[(Value<'a>, Value<'a>)]) -> Self {
        let todo = clause
            .patterns
            .iter()
            .zip(subjects)
            .map(|(pattern, &(value, ty))| Constraint::new(pattern.inner(), value, ty))
            .collect();
        Row { rest: &[], todo, ..Row::of_clause(clause, position) }
    }

    /// The places of two bindings of one name.
    pub(super) fn repetition(&self) -> Option<(usize, usize)> {
        let mut first = hashbrown::HashMap::new();
        self.bindings.iter().enumerate().find_map(|(place, binding)| Some((first.insert(binding.name, place)?, place)))
    }

    /// The observation that comes next.
    pub(super) fn observation(&self) -> Option<Ident> {
        if let PatternKind::Observation(name) = self.rest.first()?.inner().kind { Some(name) } else { None }
    }

    pub(super) fn is_irrefutable(&self) -> bool {
        let chooses = |condition: &Condition| {
            matches!(condition, Condition::Annotated(_, Constraint { role: Role::Choosing, .. }))
        };
        self.todo.is_empty()
            && self.rest.is_empty()
            && self.repetition().is_none()
            && !self.conditions.iter().any(chooses)
    }
}

impl<'a> Elab<'_, 'a> {
    /// The constructor or LF constant that a name in a pattern stands for.
    fn pattern_constructor(&self, name: Name) -> Option<Id> {
        self.globals
            .id(name)
            .filter(|&id| matches!(self.m.decl(id).map(|decl| &decl.kind), Some(Kind::Con(_) | Kind::Const(_))))
    }

    pub fn binds_in_pattern(&self, name: Name) -> bool {
        self.pattern_constructor(name).is_none() && (self.globals.id(name).is_some() || !self.is_literal(name))
    }

    /// Takes the row as far as the values go. Gives `None` if it cannot match, and otherwise what blocks it.
    pub fn advance(&mut self, scope: Scope<'a>, row: &mut Row<'a>) -> Res<Option<Vec<Blocked<'a>>>> {
        let mut pending = std::mem::take(&mut row.todo);
        pending.reverse();
        let (mut blocked, mut parts) = (Vec::new(), Vec::new());
        while let Some(constraint) = pending.pop() {
            self.m.tick();
            match self.step(scope, row, constraint, &mut parts)? {
                Progress::Matched => pending.extend(parts.drain(..).rev()),
                Progress::Mismatch => return Ok(None),
                Progress::Blocked(reason) => {
                    parts.clear();
                    row.todo.push(constraint);
                    blocked.push(reason);
                }
            }
        }
        Ok(Some(blocked))
    }

    fn step(
        &mut self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        at: Constraint<'a>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Res<Progress<'a>> {
        if let Role::Block(patterns) = at.role {
            return Ok(self.match_block(scope, at, patterns, parts));
        }
        let (head, args) = self.head_and_args(scope, at.pattern)?;
        let name = if let PatternKind::Name(name) | PatternKind::Prefix(name) = head.kind { Some(name) } else { None };
        match (head.kind, name) {
            (_, Some(name)) if self.pattern_entry(at, name).is_none() && self.binds_in_pattern(name) => {
                return self.match_name(scope, row, at, (name, head.span), args);
            }
            (
                PatternKind::Wildcard | PatternKind::Dot(Expr { kind: crate::syntax::ast::ExprKind::Wildcard, .. }),
                _,
            ) if args.is_empty() => {}
            (PatternKind::Dot(expr), _) if args.is_empty() => row.conditions.push(Condition::Forced(expr, at)),
            (PatternKind::Annotation(pattern, ty), _) if args.is_empty() => {
                row.conditions.push(Condition::Annotated(ty, at));
                parts.push(at.part(pattern, at.value, at.ty));
            }
            _ => {
                let literal = self.spelled(at, head)?;
                if literal.is_some_and(|literal| !matches!(literal, Spelled::Numeral(_))) && !args.is_empty() {
                    return Ok(waits(args[0].inner().span, "a literal takes no arguments".to_owned(), None));
                }
                if let (Some(Spelled::Numeral(wanted)), [], Some(found)) = (literal, args, self.m.literal_in(at.value))
                {
                    return Ok(if found.value == wanted { Progress::Matched } else { Progress::Mismatch });
                }
                return match self.m.whnf(at.ty) {
                    View::Data(data, indices) => {
                        self.match_data(scope, at, (data, indices), (head, args), literal, parts)
                    }
                    View::BoxType(..) | View::VarType(..) => {
                        self.match_box(scope, row, at, (head, args), literal, parts)
                    }
                    View::Schema(schema) => Ok(self.match_context(scope, row, at, schema, literal, parts)),
                    View::SubstType(range, domain, of) => Ok(self.match_subst(scope, at, (range, domain, of), parts)),
                    _ => Ok(self.misplaced(scope, at)),
                };
            }
        }
        Ok(Progress::Matched)
    }

    fn match_name(
        &mut self,
        scope: Scope<'a>,
        row: &mut Row<'a>,
        at: Constraint<'a>,
        (name, span): (Name, Span),
        args: Patterns<'a>,
    ) -> Res<Progress<'a>> {
        let is_unclear = match self.globals.lookup(name) {
            Lookup::Failed => true,
            Lookup::Ambiguous(_) => {
                !args.is_empty()
                    || self
                        .globals
                        .namespace
                        .candidates(name)
                        .any(|id| self.m.con(id).is_some() || self.m.constant(id).is_some())
            }
            _ => !args.is_empty() && self.globals.namespace.has_failed_import(),
        };
        if is_unclear {
            return self.resolve_global(name, span).and_then(|_| Err(self.stop()));
        }
        if args.is_empty() {
            let (value, ty) =
                if matches!(at.role, Role::Parameter) { self.parameter_behind(at) } else { (at.value, at.ty) };
            self.clauses.lookalikes.extend(self.lookalike(name, ty).map(|help| (span, help)));
            self.warn_of_unimported(name, span, ty);
            row.bindings.push(PatternVariable { name, span, value, ty });
            return Ok(Progress::Matched);
        }
        let text = self.text(name);
        let constructors = self
            .globals
            .namespace
            .visible()
            .map(|(name, _)| name)
            .filter(|&name| self.pattern_constructor(name).is_some());
        let help = match self.nearest(&text, constructors) {
            _ if self.is_codata(at.ty) => Some(super::copatterns::OBSERVE_INSTEAD.to_owned()),
            _ if let Some(id) = self.unimported_constructor(name, at.ty) => self.globals.how_to_name(id),
            _ if let Some(hint) = self.globals.import_hint(&text) => Some(hint),
            Some(nearest) => Some(format!("did you mean `{nearest}`?")),
            None if self.globals.id(name).is_some() => {
                Some("if the types force this value, write it with a dot: `.(…)`".to_owned())
            }
            None if at.bound > 0 => Some(format!(
                "a pattern variable takes no arguments: `\\x. {text}` binds `{text}` in the context with `x`"
            )),
            None => None,
        };
        let category = if self.globals.id(name).is_some() || self.local(scope, name).is_some() || at.bound > 0 {
            Category::Pattern
        } else {
            Category::Scope
        };
        Ok(Progress::Blocked(Blocked::Waits(Box::new(
            Report::error(category, span, format!("`{text}` is not a constructor")).with_help(help),
        ))))
    }

    fn lookalike(&self, name: Name, ty: Value<'a>) -> Option<String> {
        const MOST_ENTRIES: usize = 16;
        let names = self.globals.options.names;
        let is_entry = |context| self.m.entries(context).take(MOST_ENTRIES).any(|entry| entry.name == Some(name));
        let first = names.with_text(name, |text| text.chars().next())?;
        let meant = if first == '#' {
            "a variable is matched by `(<: x)`".to_owned()
        } else if first.is_uppercase() {
            let lower = self.text(name).to_lowercase();
            self.pattern_constructor(names.get(&lower)?).map(|_| format!("did you mean `{lower}`?"))?
        } else if matches!(self.m.fold(ty).view(), View::BoxType(context, _) | View::VarType(context, _) if is_entry(context))
        {
            format!("the context's last entry is matched by `#0` or `(_, {0} :> {0})`", self.text(name))
        } else {
            return None;
        };
        Some(format!("the pattern `{}` above binds a new variable; {meant}", self.text(name)))
    }

    pub(super) fn misplaced(&self, scope: Scope<'a>, at: Constraint<'a>) -> Progress<'a> {
        let help = match at.pattern.kind {
            _ if self.is_codata(at.ty) => Some(OBSERVE_INSTEAD),
            PatternKind::Name(name) if self.pattern_constructor(name).is_some() => {
                Some("a constructor's name never binds; for a variable, choose another name")
            }
            PatternKind::List(_) => Some(LIST_SHAPE),
            PatternKind::Name(name) if self.is_string(name) => Some(CHARACTERS),
            PatternKind::LfFn(..) if at.bound > 0 => Some(IMPLICIT_LF_BINDER),
            _ => None,
        };
        let ty = self.printer().value(scope.env, at.ty, None);
        waits(at.pattern.span, format!("this pattern cannot match a value of type `{ty}`"), help)
    }

    /// The constructor that a pattern's head stands for, in this `data` or family.
    pub(super) fn head_constructor(
        &mut self,
        head: &'a Pattern<'a>,
        literal: Option<Spelled<'a>>,
        (former, params): (Option<Id>, &[Value<'a>]),
    ) -> Option<Id> {
        match (literal, head.kind) {
            (_, PatternKind::Record(_)) => self.m.record_type(former?)?.constructors?.first().copied(),
            (Some(literal), _) => self.first_constructor(literal, former?, params),
            (None, PatternKind::Name(name) | PatternKind::Prefix(name)) => {
                self.pattern_constructor(name).inspect(|&id| self.observe_global(head.span, id))
            }
            _ => None,
        }
    }

    /// Pairs the patterns of a constructor with its fields, whose binders are given. `None` stands for `_`.
    pub(super) fn align(
        &self,
        span: Span,
        title: &str,
        binders: impl Iterator<Item = Binder>,
        mut args: Patterns<'a>,
    ) -> Result<Vec<Option<&'a Pattern<'a>>>, Progress<'a>> {
        let binders: SmallVec<[_; 8]> = binders.collect();
        let (written, mut taken) = (args.iter().filter(|arg| matches!(arg, Arg::Explicit(_))).count(), SmallVec::new());
        let wrong_count = || {
            let count = binders.iter().filter(|binder| !binder.implicit).count();
            waits(
                span,
                format!(
                    "{title} takes {count} argument{}, but the pattern has {written}",
                    if count == 1 { "" } else { "s" }
                ),
                None,
            )
        };
        let stray = |arg: Arg<&'a Pattern<'a>>| {
            waits(arg.inner().span, format!("{title} has no such implicit argument here"), None)
        };
        let patterns = binders.iter().map(|&binder| match self.next_argument(&mut args, binder, &mut taken) {
            Given::Written(pattern) => Ok(Some(pattern)),
            Given::Inferred => Ok(None),
            Given::Nothing => Err(wrong_count()),
            Given::Stray(arg) => Err(stray(arg)),
        });
        let patterns = patterns.collect::<Result<Vec<_>, _>>()?;
        match args.first() {
            None => Ok(patterns),
            Some(Arg::Explicit(_)) => Err(wrong_count()),
            Some(&arg) => Err(stray(arg)),
        }
    }

    fn match_data(
        &mut self,
        scope: Scope<'a>,
        at: Constraint<'a>,
        (data, indices): (Id, &'a [Value<'a>]),
        (head, args): (&'a Pattern<'a>, Patterns<'a>),
        literal: Option<Spelled<'a>>,
        parts: &mut Vec<Constraint<'a>>,
    ) -> Res<Progress<'a>> {
        let m = self.m;
        let con = self.head_constructor(head, literal, (Some(data), indices));
        let Some((con, mut ty)) = con
            .filter(|&con| m.con(con).is_some_and(|con| con.data == data))
            .and_then(|con| Some((con, m.constructor_type(con, indices)?)))
        else {
            return Ok(self.misplaced(scope, at));
        };
        let by_name = match head.kind {
            PatternKind::Record(_) if !args.is_empty() => return Ok(self.misplaced(scope, at)),
            PatternKind::Record(written) => Some(self.fields_in_order(data, written)?),
            _ => None,
        };
        let fields = match m.whnf(at.value) {
            View::Con(other, _) if other != con => return Ok(Progress::Mismatch),
            View::Con(_, fields) => fields,
            _ => {
                return Ok(Progress::Blocked(Blocked::Split {
                    value: m.force(at.value),
                    ty: at.ty,
                    want: Want::Exactly(Label::Constructor(con)),
                    span: at.pattern.span,
                }));
            }
        };
        if let (Some(Spelled::Numeral(value)), []) = (literal, args) {
            let smaller = |&field| Constraint { role: Role::Literal(Spelled::Numeral(value - 1)), value: field, ..at };
            parts.extend(fields.iter().map(smaller));
            return Ok(Progress::Matched);
        }
        let mut declared = Vec::new();
        for &field in fields {
            let View::Pi(pi) = m.whnf(ty) else { return Err(self.stop()) };
            declared.push((pi.binder, pi.domain));
            ty = m.codomain(pi, field);
        }
        if let (Some(literal), []) = (literal, args) {
            let fields = fields.iter().zip(declared).map(|(&field, (_, ty))| Constraint::new(at.pattern, field, ty));
            parts.extend(self.list_parts(literal, fields));
            return Ok(Progress::Matched);
        }
        let title = format!("`{}`", self.globals.title(con));
        let by_place = || self.align(at.pattern.span, &title, declared.iter().map(|&(binder, _)| binder), args);
        Ok(match by_name.map_or_else(by_place, Ok) {
            Ok(patterns) => {
                let written = patterns.into_iter().zip(fields).zip(declared);
                parts.extend(
                    written.filter_map(|((pattern, &field), (_, ty))| Some(Constraint::new(pattern?, field, ty))),
                );
                Progress::Matched
            }
            Err(blocked) => blocked,
        })
    }
}
