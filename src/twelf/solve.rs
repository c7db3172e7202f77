//! `#solve`: Twelf's search, on Orca's own specifications.

use hashbrown::HashMap;

use super::gate::Gate;
use super::lf::{Clause, Const, Constant, Generalised, Head, Metas, OutOfFuel, Place, Role, Search, Signature};
use super::lf::{Store, TYPE, Terms, Tm};
use super::lower::{Closed, Ids, Lower};
use super::raise::Raise;
use super::read::{no_solution, out_of_fuel};
use super::{affordable, halted};
use crate::core::{Contextual, Id, Interner, Item, LfType, Name, Term};
use crate::elab::{Category, Commands, Level, Namespace, Options, Outcome, Report, Workspace};
use crate::nbe::{Machine, Unfolding, catch_halt};
use crate::print::figures::Derivation;
use crate::print::{Printer, Style};
use crate::syntax::ast::{Decl, DeclKind, Expr, ExprKind, Ident, Param, Span, TypeDecl};

/// The part of the kernel's signature that a goal reaches.
struct Reach<'a> {
    t: Terms<'a>,
    signature: Signature<'a>,
    ids: Ids,
    known: HashMap<Id, Const>,
}

impl<'a> Reach<'a> {
    /// The constants in the type get their places, but not yet their own types.
    fn raise<'m>(&mut self, m: &Machine<'m>, ty: LfType<'m>) -> Option<Tm<'a>> {
        let t = self.t;
        let mut constant = |id| Some(self.place(id));
        let mut raise = Raise { t, constant: &mut constant };
        raise.ty(ty).or_else(|| {
            let (boxes, env) =
                (m.alloc(Term::BoxType(m.alloc(Contextual { context: Term::EmptyContext, ty }))), m.empty_env());
            let Term::BoxType(normal) = m.quoter(Unfolding::Everything).value(m.delay(boxes, env), env) else {
                return None;
            };
            raise.ty(normal.ty)
        })
    }

    fn place(&mut self, id: Id) -> Const {
        *self.known.entry(id).or_insert_with(|| {
            self.ids.0.push(Some(id));
            self.signature.add_unseen(Constant::new(None, TYPE, 0, Place::default()))
        })
    }

    /// The kind of a family, with all that it reaches. The error is a declaration whose type does not compute to LF.
    fn gather(&mut self, m: &Machine<'_>, root: Id) -> Result<Tm<'a>, Id> {
        let (t, root, mut next) = (self.t, self.place(root), 0);
        while let Some(&Some(id)) = self.ids.0.get(next) {
            let ty = m.family(id).map(|family| family.kind).or_else(|| Some(m.constant(id)?.ty)).ok_or(id)?;
            let (own, raised) = (Const(next as u32), self.raise(m, ty).ok_or(id)?);
            self.signature[own].ty = raised;
            self.signature[own].implicit = ty.arguments().take_while(|pi| pi.binder.implicit).count() as u32;
            for &constant in m.family(id).and_then(|family| family.constants).unwrap_or_default() {
                let (source, ty) = (self.place(constant), m.constant(constant).ok_or(constant)?.ty);
                let clause =
                    Clause::new(t, t.app(Head::Const(source), &[]), self.raise(m, ty).ok_or(constant)?, Some(source));
                let is_closed = t.slice(Vec::from_iter(ty.arguments().map(|pi| pi.closed)));
                self.signature[own].clauses.push(Clause { is_closed, ..clause });
            }
            next += 1;
        }
        Ok(self.signature[root].ty)
    }
}

/// What a search has found. All of it stands under the variables that it has left open.
struct Answer<'a> {
    whole: Generalised<'a>,
    /// A term and its type: for each free variable with its name, and then the derivation.
    parts: Vec<(Option<Name>, Tm<'a>, Tm<'a>)>,
}

/// Searches for the last argument of a kind. Those before it are the free variables of the goal.
fn search<'a>(reach: &Reach<'a>, kind: Tm<'a>, span: Span) -> Result<Answer<'a>, Box<Report>> {
    let (t, mut metas, mut values, mut parts) = (reach.t, Metas::new(reach.t), Vec::new(), Vec::new());
    let mut binders = Vec::from_iter(kind.binders());
    let goal = binders.pop().map_or(TYPE, |(_, goal)| goal);
    for (name, ty) in binders {
        let ty = t.instantiate(ty, &values);
        values.push(t.app(Head::Meta(metas.add(name, ty, Role::Unknown)), &[]));
        parts.extend(name.map(|_| (name, values[values.len() - 1], ty)));
    }
    let goal = t.instantiate(goal, &values);
    let mut search = Search::new(&reach.signature, &mut metas, goal, Default::default());
    if !search.advance(&mut metas).map_err(|OutOfFuel| out_of_fuel(t.limits(), span))? {
        return Err(no_solution(span).into());
    }
    let message = "the first solution leaves an equation open, so the kernel cannot check it";
    let open = || Box::new(Report::error(Category::Unsolved, span, message).with_detail("search"));
    parts.push((None, search.proof, goal));
    let whole =
        metas.generalise(t, goal, Some(search.proof)).ok().filter(|_| metas.waiting().is_empty()).ok_or_else(open)?;
    // With the whole in front, each part has the same variables around it.
    let under = |part: Tm<'a>| {
        let together = t.app(Head::Const(Const(0)), t.slice([search.proof, part]));
        let closed =
            metas.generalise(t, goal, Some(together)).ok().filter(|closed| closed.implicit == whole.implicit)?;
        Some(t.opened(closed.value?, whole.implicit).args()[1])
    };
    let parts = parts.into_iter().filter_map(|(name, value, ty)| Some((name, under(value)?, under(ty)?))).collect();
    Ok(Answer { whole, parts })
}

/// What is printed, and the proof trees if they are asked for.
type Shown = (String, Vec<Derivation>);

fn show(printer: Printer<'_, '_>, names: &Interner, ids: &Ids, answer: &Answer<'_>, commands: Commands) -> Shown {
    let (m, lower) = (printer.m, Closed { arena: printer.m.arena, ids, signature: None });
    let numbered = (0..).map(|number| if number == 0 { "X".to_owned() } else { format!("X{number}") });
    let mut unused =
        numbered.map(|text| names.intern(&text)).filter(|&name| answer.parts.iter().all(|part| part.0 != Some(name)));
    let open = answer.whole.ty.binders().take(answer.whole.implicit as usize);
    let context = open.fold(Term::EmptyContext, |context, (name, ty)| {
        Term::Extend(name.or_else(|| unused.next()), m.alloc(Contextual { context, ty: lower.ty(ty, 0, 0) }))
    });
    let mut derivations = Vec::new();
    let line = |&(name, value, ty): &(Option<Name>, Tm<'_>, Tm<'_>)| {
        let ty = m.alloc(Term::BoxType(m.alloc(Contextual { context, ty: lower.ty(ty, 0, 0) })));
        let (env, value) = (m.empty_env(), m.alloc(Term::Box(m.alloc(lower.term(value, 0)))));
        let normal = m.quoter(Unfolding::Everything).value(m.delay(value, env), env);
        let text = printer.term(env, normal, Some(m.delay(ty, env)));
        if name.is_none() && commands == Commands::Draw {
            derivations = printer.derivations(normal, m.delay(ty, env));
        }
        name.map_or(String::new(), |name| format!("{} = ", names.text(name))) + &text
    };
    (Vec::from_iter(answer.parts.iter().map(line)).join("\n"), derivations)
}

/// The elaborator reads the goal as the argument of a new family, which makes its capitals that family's implicit
/// arguments. The family is then taken back.
pub fn solve(workspace: &mut Workspace, namespace: &mut Namespace, goal: &Expr<'_>, options: Options<'_>) -> Outcome {
    let (span, family, before) = (goal.span, workspace.kernel.signature().next_id(), namespace.mark());
    let params = [Param { name: None, span, implicit: false, ty: Some(goal), shares_type: false }];
    let (star, name) = (Expr { span, kind: ExprKind::Star }, options.names.intern("#solve"));
    let kind = Expr { span, kind: ExprKind::LfPi(&params, &star) };
    let name = Ident { name, span: Span { end: span.start, ..span } };
    let members = [TypeDecl { name, params: &[], ty: Some(&kind), constructors: &[] }];
    let decl = Decl { span, is_private: false, kind: DeclKind::Spec(&members) };
    let mut outcome = workspace.declare(namespace, &decl, Options { explain: None, ..options });
    let declared = namespace.own_id(name.name).filter(|_| !namespace.is_broken(name.name));
    namespace.roll_back(before);
    outcome.insights.retain(|insight| insight.span != name.span);
    if let Some(root) = declared.filter(|_| outcome.reports.iter().all(|report| report.level != Level::Error)) {
        let limits = affordable(&workspace.limits);
        match catch_halt(|| answer(workspace, namespace, (root, span), &Store::new(&limits), options)) {
            Ok(Ok(Some((text, derivations)))) => (outcome.output, outcome.derivations) = (Some(text), derivations),
            Ok(Ok(None)) => {}
            Ok(Err(report)) => outcome.reports.push(*report),
            Err(halt) => match halted(halt, &limits, span) {
                Some(report) => outcome.reports.push(report),
                None => outcome.cancelled = true,
            },
        }
    }
    workspace.kernel.roll_back(family);
    outcome
}

fn answer(
    workspace: &mut Workspace,
    namespace: &Namespace,
    (root, span): (Id, Span),
    store: &Store,
    options: Options<'_>,
) -> Result<Option<Shown>, Box<Report>> {
    let t = store.terms();
    let mut reach = Reach { t, signature: Signature::default(), ids: Ids(Vec::new()), known: HashMap::new() };
    let kind = workspace.printing(namespace, options, Style::default(), |printer| {
        reach.gather(printer.m, root).map_err(|id| {
            let place =
                if id == root { "this goal".to_owned() } else { format!("the type of `{}`", printer.title(id)) };
            Report::error(
                Category::Unsolved,
                span,
                format!("search needs plain LF, but a computation in {place} is stuck"),
            )
        })
    })?;
    let found = search(&reach, kind, span)?;
    let mut gate = Gate::new(&mut workspace.kernel, t.limits());
    let (id, name, Generalised { ty, value, implicit }) = (gate.next_id(), options.names.intern("_"), found.whole);
    let checked = gate.check(|arena| {
        let (kind, body) =
            Closed { arena, ids: &reach.ids, signature: None }.closed_box(ty, implicit, value.unwrap_or(TYPE));
        vec![Item::Declare(id, name, kind), Item::Body(id, body)]
    });
    if let Err(rejection) = checked {
        return Err(rejection
            .report(t.limits(), span)
            .unwrap_or_else(|| crate::core::halt(crate::core::Halt::Cancelled))
            .into());
    }
    let shown = |printer: Printer<'_, '_>| show(printer, options.names, &reach.ids, &found, options.commands);
    Ok(options.commands.prints().then(|| workspace.printing(namespace, options, Style::default(), shown)))
}
