//! Right-hand sides. A `fn`, `let` or `case` in tail position goes on as part of the case tree; any other `case`
//! is lifted into a definition of its own.

use super::matcher::Matcher;
use super::rows::Row;
use super::scrutinee::column;
use super::unpacking::UNPACKING_DEPTH;
use crate::core::Item;
use crate::core::{Binder, Binding, Decl, Def, Kind, Pi, Term, Tree};
use crate::elab::Category;
use crate::elab::clauses::split::Subject;
use crate::elab::scope::{Local, Meaning, Scope};
use crate::elab::state::{Elab, Res};
use crate::nbe::{Env, Equations, PiValue, Seen, Unfolding, Value, View};
use crate::syntax::ast::{Arg, Clause, DefBody, Expr, ExprKind, Param, PatternKind, Span};

/// For the normal form of a type that has to do without what enclosing `case`s assumed.
const NORMALISING_STEPS: u64 = 200_000;

const REMEMBERED_CALLS: usize = if cfg!(test) { 2 } else { 6 };

/// Whether each `case` on a call assumes its form. A reading that has forgotten one may be to blame for a fault.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Recall {
    #[default]
    Full,
    MayForget,
    HasForgotten,
}

/// What becomes a definition of its own, and where it is written.
#[derive(Clone, Copy)]
pub enum Lifted {
    Case(Span),
    /// At its first clause.
    Field(Span),
}

impl<'a> Elab<'_, 'a> {
    /// A right-hand side with all its metavariables accounted for. Errors are recorded, and leave a gap.
    pub fn body(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, goal: Value<'a>) -> Tree<'a> {
        let floor = self.floor();
        let tree = self.tail(scope, expr, goal);
        self.finish(floor).and(tree).unwrap_or(Tree::Missing)
    }

    pub(super) fn intro(&self, binders: &[Binder], body: Tree<'a>) -> Tree<'a> {
        match body {
            _ if binders.is_empty() => body,
            Tree::Intro(more, rest) if more.len() < 64 => Tree::Intro(self.m.joined(binders, more), rest),
            _ => Tree::Intro(self.m.slice(binders), self.m.alloc(body)),
        }
    }

    /// Binds an argument that no parameter or pattern has named. An implicit one keeps its name from the type.
    pub(super) fn bind_unnamed(&mut self, scope: Scope<'a>, span: Span, pi: PiValue<'a>) -> (Scope<'a>, Value<'a>) {
        let var = self.m.var(pi.binder.name, pi.domain);
        let is_visible = |name: &_| {
            pi.binder.implicit && self.clauses.declared_implicits.contains(name) && self.local(scope, *name).is_none()
        };
        let name = pi.binder.name.filter(is_visible);
        let inner = self.bind(scope, None, span, var);
        self.clauses.params.push(var);
        (self.name(inner, name, span, Local::Value { value: var, ty: pi.domain }), var)
    }

    /// The parameters in a definition's header, which its type has already checked, and then the rest.
    pub fn definition(
        &mut self,
        mut scope: Scope<'a>,
        span: Span,
        params: &'a [Param<'a>],
        body: DefBody<'a>,
        mut goal: Value<'a>,
    ) -> Tree<'a> {
        let m = self.m;
        let (mut binders, mut passed) = (Vec::new(), Vec::new());
        for param in params.iter().filter(|param| !param.implicit) {
            while let View::Pi(pi) = m.whnf(goal) {
                let header = params.iter().find(|other| other.implicit && other.name == pi.binder.name);
                let (inner, var) = self.bind_unnamed(scope, header.map_or(span, |header| header.span), pi);
                binders.push(pi.binder);
                passed.extend((pi.binder.implicit && header.is_none()).then_some((var, pi.binder)));
                (scope, goal) = (inner, m.codomain(pi, var));
                if !pi.binder.implicit {
                    scope = self.name(scope, param.name, param.span, Local::Value { value: var, ty: pi.domain });
                    break;
                }
            }
        }
        let tree = match body {
            DefBody::Expr(expr) => self.body(scope, expr, goal),
            DefBody::Clauses(clauses) => {
                let first_report = self.found.reports.len();
                let tree = self.top_clauses(scope, span, clauses, passed, goal);
                self.explain_implicit_patterns(first_report, params, clauses, goal);
                tree
            }
        };
        self.intro(&binders, tree)
    }

    fn tail(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, goal: Value<'a>) -> Res<Tree<'a>> {
        let m = self.m;
        let bound = self.clauses.params.len();
        let tree = m.deep(|| match (expr.kind, m.whnf(goal)) {
            (ExprKind::Fn(mut params @ [first, ..], body), View::Pi(pi)) if first.implicit || !pi.binder.implicit => {
                self.note_shared_type(scope, params, first);
                let (inner, binder, var) = self.bind_argument(scope, &mut params, pi)?;
                self.clauses.params.push(var);
                let rest = params.first().map_or(body, |next| {
                    m.alloc(Expr { span: next.span.to(body.span), kind: ExprKind::Fn(params, body) })
                });
                self.tail(inner, rest, m.codomain(pi, var)).map(|tree| self.intro(&[binder], tree))
            }
            (_, View::Pi(pi)) if pi.binder.implicit => {
                if let Some(term) = self.with_open_implicits(scope, expr, goal) {
                    return Ok(Tree::Leaf(term));
                }
                let (inner, var) = self.bind_unnamed(scope, expr.span, pi);
                self.tail(inner, expr, m.codomain(pi, var)).map(|tree| self.intro(&[pi.binder], tree))
            }
            (ExprKind::Let(binding), _) if self.let_name(binding).is_some() => {
                let (term, inner) = self.define(scope, binding)?;
                let tree = self.tail(inner, binding.body, goal)?;
                Ok(term.map_or(tree, |term| Tree::Let(term, m.alloc(tree))))
            }
            (ExprKind::Let(binding), _) => {
                self.check_let_pattern(scope, binding.pattern)?;
                let clause = Clause {
                    span: binding.pattern.span,
                    patterns: m.slice(&[Arg::Explicit(binding.pattern)]),
                    body: binding.body,
                };
                self.case(scope, binding.pattern.span, &[(binding.value, binding.ty)], m.slice(&[clause]), goal)
            }
            (ExprKind::Case(case), _) => {
                let scrutinees: Vec<_> = case.scrutinees.iter().map(|&scrutinee| (scrutinee, None)).collect();
                self.case(scope, expr.span, &scrutinees, case.clauses, goal)
            }
            _ => self.check(scope, expr, goal).map(Tree::Leaf),
        });
        self.clauses.params.truncate(bound);
        tree
    }

    fn check_let_pattern(&mut self, scope: Scope<'a>, pattern: &'a crate::syntax::ast::Pattern<'a>) -> Res<()> {
        let (head, args) = self.head_and_args(scope, pattern)?;
        match head.kind {
            PatternKind::Name(name) if !args.is_empty() && self.binds_in_pattern(name) => {
                let name = self.text(name);
                self.fail_with_help(
                    Category::Pattern,
                    head.span,
                    format!("`{name}` is not a constructor"),
                    format!("a local function is written `let {name} : T = fn x => …`"),
                )
            }
            _ => Ok(()),
        }
    }

    /// A scrutinee that is not a name is bound first. Splitting then assumes its form wherever it shows.
    fn case(
        &mut self,
        mut scope: Scope<'a>,
        span: Span,
        scrutinees: &[(&'a Expr<'a>, Option<&'a Expr<'a>>)],
        clauses: &'a [Clause<'a>],
        goal: Value<'a>,
    ) -> Res<Tree<'a>> {
        let m = self.m;
        let (mut bindings, mut subjects) = (Vec::new(), Vec::new());
        for (place, &(expr, written)) in scrutinees.iter().enumerate() {
            if let (None, Some(Meaning::Local(bound))) = (written, expr.kind.name().map(|name| self.peek(scope, name)))
                && let (Local::Value { value, .. }, Some(ty)) = (bound.meaning, self.local_type(bound))
            {
                self.observe_local(scope, expr.span, bound);
                subjects.push((value, ty));
                continue;
            }
            let (binding, ty) = self.scrutinee(scope, (expr, written), column(clauses, place))?;
            let value = m.eval(binding.value, scope.env);
            let binding = Binding { is_opaque: self.may_forget(value), ..binding };
            let var = if binding.is_opaque { m.var(None, ty) } else { m.let_var(None, ty, value) };
            scope = self.bind(scope, None, expr.span, var);
            bindings.push(m.alloc(binding));
            subjects.push((var, ty));
        }
        if self.found.has_stumbled {
            return Err(self.stop());
        }
        self.settle(0)?;
        if let ([], [(_, ty)]) = (clauses, &subjects[..])
            && Subject::of_type(m, *ty).is_none()
        {
            return self.cannot_match(scope, scrutinees[0].0.span, *ty);
        }
        self.clauses.written.extend(clauses.iter().map(|clause| clause.span));
        let mut unpackings = Vec::new();
        for (value, _) in subjects.iter_mut().filter(|_| !clauses.is_empty()) {
            *value = self.unpack(&mut scope, *value, UNPACKING_DEPTH, &mut unpackings).unwrap_or(*value);
        }
        let rows =
            || clauses.iter().zip(0..).map(|(clause, position)| Row::of_branch(clause, position, &subjects)).collect();
        let mut matcher = Matcher::of_case(m, span, &subjects);
        let outer_lets = self.clauses.matched_lets.len();
        self.clauses.matched_lets.extend(subjects.iter().map(|subject| subject.0).filter(|value| value.is_let()));
        let tree = self.compile_whole(&mut matcher, scope, rows, goal);
        self.clauses.matched_lets.truncate(outer_lets);
        let tree = self.after_unpacking(unpackings, tree);
        Ok(bindings.into_iter().rfold(tree, |tree, binding| Tree::Let(binding, m.alloc(tree))))
    }

    /// Whether to match on a call without assuming its form. Each equation is looked at again with each later one,
    /// and most long chains of `case`s have no use for them.
    fn may_forget(&mut self, scrutinee: Value<'a>) -> bool {
        let m = self.m;
        let is_stuck = || matches!(m.whnf(scrutinee), View::Call(..) | View::Rigid(_, [_, ..]));
        let forgets = self.clauses.recall != Recall::Full
            && m.equations().rules.len() >= REMEMBERED_CALLS
            && m.within(NORMALISING_STEPS, is_stuck) == Some(true);
        if forgets {
            self.clauses.recall = Recall::HasForgotten;
        }
        forgets
    }

    /// The variables that no equation has solved, each after those that its type mentions.
    fn open_variables(&self, env: Env<'a>) -> Option<Vec<Value<'a>>> {
        let mut waiting: Vec<_> =
            env.values().filter(|var| var.var_solution().is_none() && var.var_type().is_some()).collect();
        let mut later: hashbrown::HashSet<_> = waiting.iter().copied().collect();
        let mut sorted = Vec::new();
        while !waiting.is_empty() {
            let needs_later = |ty| self.m.mentions(ty, |seen| matches!(seen, Seen::Var(var) if later.contains(&var)));
            let var = waiting.remove(waiting.iter().rposition(|var| !var.var_type().is_some_and(needs_later))?);
            later.remove(&var);
            sorted.push(var);
        }
        Some(sorted)
    }

    /// A lifted definition keeps no assumption of the `case`s around it, so their effect is written into its type.
    fn lifted_type(&self, ty: Value<'a>, env: Env<'a>) -> Option<Term<'a>> {
        let m = self.m;
        let read = |unfolding| {
            let mut quoter = m.quoter(unfolding);
            Some(quoter.value(ty, env)).filter(|_| !quoter.escaped)
        };
        let rewritten =
            if !m.has_rules() { None } else { m.within(NORMALISING_STEPS, || read(Unfolding::Everything)).flatten() };
        rewritten.or_else(|| read(Unfolding::Nothing))
    }

    /// Whether the goal, or the type of a variable in scope, is not wholly known yet.
    pub fn has_open_types(&self, scope: Scope<'a>, goal: Value<'a>) -> bool {
        let mut types = scope.env.values().map(Value::var_type).chain([Some(goal)]);
        types.any(|ty| ty.is_none_or(|ty| self.m.mentions_meta(ty)))
    }

    pub fn lift_case(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, goal: Value<'a>) -> Res<Term<'a>> {
        self.type_scrutinees(scope, expr);
        if self.free.has_variables() && self.has_open_types(scope, goal) {
            let message = "a `case` cannot stand where the type of a free name is still unknown";
            let help = format!("bind it with `{{{} : …}}`", self.text(self.vaguest_free_name()));
            return self.fail_with_help(Category::Unsolved, expr.span, message, help);
        }
        self.lift(scope, Lifted::Case(expr.span), goal, |elab, scope| elab.body(scope, expr, goal))
    }

    /// A tree as a term: the call of a new definition over the variables in scope.
    pub(super) fn lift(
        &mut self,
        scope: Scope<'a>,
        source: Lifted,
        goal: Value<'a>,
        build: impl FnOnce(&mut Self, Scope<'a>) -> Tree<'a>,
    ) -> Res<Term<'a>> {
        let m = self.m;
        let Some((vars, ty, mut env)) = self.lifted_signature(scope.env, goal) else {
            let (span, what, help) = match source {
                Lifted::Case(span) => {
                    (span, "a nested `case`", "move the `case` outwards, or into a definition of its own")
                }
                Lifted::Field(span) => (span, "this field", "give the field a definition of its own"),
            };
            let message =
                format!("the types in scope here depend on one another in a way that {what} cannot take along");
            return self.fail_with_help(Category::Type, span, message, help);
        };
        // Termination follows the enclosing function's arguments through these.
        let mut measures = Vec::new();
        for &param in self.clauses.params.iter().filter(|param| param.var_solution().is_some()) {
            let ty = param.var_type().expect("a parameter has a type");
            if let (Some(ty_term), Some(value)) = (self.lifted_type(ty, env), self.lifted_type(param, env)) {
                measures.push(m.alloc(Binding::new(None, ty_term, value)));
                env = m.push(env, m.let_var(None, ty, param));
            }
        }
        let (id, name) = (self.next_id(), self.declarations.owner());
        let around = Some(m.equations()).filter(|known| !known.rules.is_empty() || !known.waiting.is_empty());
        if around.is_some() || vars.iter().any(|&var| m.block_of(var).is_some()) {
            self.clauses.lifted_under_case.push((id, source));
        }
        self.found.items.push(Item::Declare(id, name, Kind::Def(Def::opaque(ty, true))));
        m.declare(id, Decl::new(name, Kind::Def(Def::opaque(ty, true))));
        let (failures, implicits) = (self.found.failures, std::mem::take(&mut self.clauses.declared_implicits));
        around
            .into_iter()
            .for_each(|known| m.set_equations(Equations { waiting: &[], outside: known.rules.len(), ..known }));
        self.places.note(m, Scope { env, ..scope });
        let origin = matches!(source, Lifted::Field(_)).then(|| {
            let mut quoter = m.quoter(Unfolding::Nothing);
            let field = quoter.value(self.defined_value(), m.push_all(m.empty_env(), &vars));
            (!quoter.escaped).then_some((field, vars.len()))
        });
        self.clauses.origins.push((id, origin.flatten()));
        let defined = (id, m.slice(&vars), self.clauses.params.len());
        let defined = std::mem::replace(&mut self.clauses.defined, defined);
        let tree = build(self, Scope { env, ..scope });
        self.clauses.defined = defined;
        around.into_iter().for_each(|known| m.set_equations(known));
        self.clauses.declared_implicits = implicits;
        let tree = measures.into_iter().rfold(tree, |tree, binding| Tree::Let(binding, m.alloc(tree)));
        let binders: Vec<_> = vars.iter().map(|var| Binder { name: var.var_name(), implicit: false }).collect();
        let tree = if binders.is_empty() { tree } else { Tree::Intro(m.slice(&binders), m.alloc(tree)) };
        if self.found.failures > failures {
            return Err(self.stop());
        }
        self.found.items.push(Item::Body(id, tree));
        m.declare(id, Decl::new(name, Kind::Def(Def { tree, ..Def::opaque(ty, true) })));
        Ok(Term::Def(id, m.arena.alloc_slice_fill_iter(vars.iter().map(|&var| self.term_of(scope, var)))))
    }

    /// The parameters and the type of a lifted `case`, and the environment of just those parameters.
    fn lifted_signature(&self, outer: Env<'a>, goal: Value<'a>) -> Option<(Vec<Value<'a>>, Term<'a>, Env<'a>)> {
        let m = self.m;
        let vars = self.open_variables(outer)?;
        let (mut env, mut domains) = (m.empty_env(), Vec::new());
        for &var in &vars {
            domains.push((Binder { name: var.var_name(), implicit: false }, self.lifted_type(var.var_type()?, env)?));
            env = m.push(env, var);
        }
        let ty = domains.into_iter().rfold(self.lifted_type(goal, env)?, |codomain, (binder, domain)| {
            Term::Pi(m.alloc(Pi { binder, domain, codomain }))
        });
        Some((vars, ty, env))
    }
}
