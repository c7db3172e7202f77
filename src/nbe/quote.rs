//! Read-back from values to terms. A variable is found by looking for it in an environment, so the same code
//! quotes a normal form, reorders a telescope and inverts the environment of a metavariable.

use hashbrown::HashMap;

use super::heap::{Loop, Mover, Node, Region, Tag};
use super::machine::Stacks;
use super::{Env, Lf, LfTy, LfTyView, LfView, Machine, SchemaValue, Solution, Stuck, Sub, SubView, Value, View};
use crate::core::*;

/// The number of the hole that stands for what a budget cut off, or for a variable that is out of scope.
pub const ELIDED: u32 = u32::MAX;
const GAP: Term<'static> = Term::Hole(ELIDED, &Term::Set(0));
/// Joining more would copy the list of binders too often.
const MOST_JOINED_BINDERS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unfolding {
    /// Keeps definitions, `let` variables and, where it can, solved metavariables.
    Nothing,
    /// Keeps definitions and `let` variables.
    Metas,
    Everything,
}

pub struct Quoter<'q, 'a> {
    m: &'q Machine<'a>,
    unfolding: Unfolding,
    /// How many more nodes may be read back.
    pub budget: usize,
    /// Whether a variable was not in the environment.
    pub escaped: bool,
    /// The metavariables that the terms so far mention.
    pub metas: Vec<MetaId>,
    /// Variables of metavariables' environments that were out of scope, and so must not be used by them.
    pub unusable: Vec<(MetaId, Ix)>,
    /// What is shared in a value stays shared in the term. Only nodes that predate `began` can be keys.
    shared: HashMap<((u64, Node<'a>), Env<'a>), Term<'a>>,
    began: Region,
}

/// Long spines of constructors and applications are read back by a loop, which also reclaims memory.
#[derive(Clone, Copy)]
enum Task<'a> {
    Value(Value<'a>, Env<'a>),
    Lf(Lf<'a>, Env<'a>),
    Def(Id, u32),
    Data(Id, u32),
    Con(Id, u32),
    App(u32),
    Lam(Binder),
    Box,
    LfVar(LfIx, u32),
    LfConst(Id, u32),
    LfLam(Option<Name>),
}

#[derive(Default)]
pub(super) struct Agenda<'a> {
    tasks: Vec<Task<'a>>,
    terms: Vec<Term<'a>>,
    lfs: Vec<LfTerm<'a>>,
    stacks: Stacks<'a>,
}

struct Reading<'r, 'q, 'a> {
    /// It holds only nodes that are older than this loop.
    quoter: &'r mut Quoter<'q, 'a>,
    first: Option<Task<'a>>,
    agenda: &'r mut Agenda<'a>,
}

impl<'a> Loop<'a> for Reading<'_, '_, 'a> {
    type Output = ();

    #[inline(always)]
    fn step(&mut self, region: Region) -> Option<()> {
        let Some(mut task) = self.first.take().or_else(|| self.agenda.tasks.pop()) else { return Some(()) };
        if let Task::Value(value, env) = task
            && value.thunk_code().is_some()
            && self.quoter.is_plain()
        {
            task = self.quoter.applications(value, env, self.agenda, region)?;
        }
        self.quoter.perform(task, self.agenda);
        None
    }

    fn after_collection(&mut self, _: u64) {
        self.quoter.m.check_memory(size_of_val(&self.agenda.tasks[..]) + size_of_val(&self.agenda.terms[..]));
    }

    fn trace(&mut self, mover: &mut Mover) -> usize {
        let Reading { first, agenda: Agenda { tasks, terms: _, lfs: _, stacks: _ }, quoter: _ } = self;
        for task in tasks.iter_mut().chain(first) {
            match task {
                Task::Value(value, env) => (mover.keep(value), mover.keep(env)),
                Task::Lf(term, env) => (mover.keep(term), mover.keep(env)),
                _ => continue,
            };
        }
        size_of_val(&tasks[..])
    }
}

#[inline(always)]
fn take<'a, T: Copy>(m: &Machine<'a>, from: &mut Vec<T>, count: u32) -> &'a [T] {
    let rest = from.len() - count as usize;
    let taken = match from[rest..] {
        [a] => &m.alloc([a])[..],
        [a, b] => m.alloc([a, b]),
        [a, b, c] => m.alloc([a, b, c]),
        ref more => m.slice(more),
    };
    from.truncate(rest);
    taken
}

fn increment(numeral: &mut Numeral) {
    if numeral.value == LARGEST_NUMERAL {
        halt(Halt::Numeral);
    }
    numeral.value += 1;
}

impl<'a> Agenda<'a> {
    #[inline(always)]
    fn values(&mut self, build: Task<'a>, args: &[Value<'a>], env: Env<'a>) {
        self.tasks.push(build);
        args.iter().rev().for_each(|&arg| self.tasks.push(Task::Value(arg, env)));
    }

    #[inline(always)]
    fn applied(&mut self, head: Term<'a>, args: &[Value<'a>], env: Env<'a>) {
        self.terms.push(head);
        if !args.is_empty() {
            self.values(Task::App(args.len() as u32 + 1), args, env);
        }
    }

    fn lf_args(&mut self, build: Task<'a>, args: &[Lf<'a>], env: Env<'a>) {
        self.tasks.push(build);
        self.tasks.extend(args.iter().rev().map(|&arg| Task::Lf(arg, env)));
    }
}

impl<'a> Machine<'a> {
    pub fn quoter(&self, unfolding: Unfolding) -> Quoter<'_, 'a> {
        Quoter {
            m: self,
            unfolding,
            budget: usize::MAX,
            escaped: false,
            metas: Vec::new(),
            unusable: Vec::new(),
            shared: HashMap::new(),
            began: self.heap.region(),
        }
    }

    /// Reads back without unfolding anything. The value's variables must be in the environment.
    pub fn quote(&self, value: Value<'a>, env: Env<'a>) -> Term<'a> {
        self.quoter(Unfolding::Nothing).value(value, env)
    }
}

impl<'a> Quoter<'_, 'a> {
    pub fn value(&mut self, value: Value<'a>, env: Env<'a>) -> Term<'a> {
        match value.is_var() && value.var_solution().is_none() {
            true => self.variable(value, env),
            false => self.run(Task::Value(value, env), |agenda| agenda.terms.pop()),
        }
    }

    pub fn lf(&mut self, term: Lf<'a>, env: Env<'a>) -> LfTerm<'a> {
        self.run(Task::Lf(term, env), |agenda| agenda.lfs.pop())
    }

    #[inline(always)]
    fn run<T>(&mut self, first: Task<'a>, take_result: impl FnOnce(&mut Agenda<'a>) -> Option<T>) -> T {
        let mut agenda = self.m.spare_agendas.borrow_mut().pop().unwrap_or_default();
        self.work_off(first, &mut agenda);
        let result = take_result(&mut agenda).expect("a task leaves its result, and nothing else");
        self.m.spare_agendas.borrow_mut().push(agenda);
        result
    }

    fn work_off(&mut self, first: Task<'a>, agenda: &mut Agenda<'a>) {
        let m = self.m;
        m.deep(|| m.heap.drive(&mut Reading { quoter: self, first: Some(first), agenda }));
    }

    fn is_plain(&self) -> bool {
        self.unfolding == Unfolding::Everything && self.budget > usize::MAX / 2 && !self.m.facts.has_rewrites()
    }

    /// Variables and their applications, which are most of a large normal form, skip the tests of `visit`.
    /// Gives the first task that is something else.
    #[inline(never)]
    fn applications(
        &mut self,
        mut value: Value<'a>,
        mut env: Env<'a>,
        agenda: &mut Agenda<'a>,
        region: Region,
    ) -> Option<Task<'a>> {
        let m = self.m;
        loop {
            let is_fresh = value.thunk_code().is_some() && value.cached().is_none();
            if !is_fresh && value.tag() != Tag::Neutral && !m.is_inert(value) || m.heap.is_full(region) {
                return Some(Task::Value(value, env));
            }
            m.tick();
            let forced = m.force_plainly(&mut agenda.stacks, value, region);
            let (head, args) = forced.spine();
            if !head.is_var() {
                return Some(Task::Value(forced, env));
            }
            let head = self.variable(head, env);
            match *args {
                [] => agenda.terms.push(head),
                [a, b] if m.is_inert(a) && m.is_inert(b) => {
                    agenda.terms.push(Term::App(m.alloc([head, self.variable(a, env), self.variable(b, env)])));
                }
                [first, ref rest @ ..] => {
                    agenda.terms.push(head);
                    agenda.values(Task::App(args.len() as u32 + 1), rest, env);
                    value = first;
                    continue;
                }
            }
            (value, env) = loop {
                match agenda.tasks.pop()? {
                    Task::Value(value, env) => break (value, env),
                    Task::App(count) => {
                        let spine = take(m, &mut agenda.terms, count);
                        agenda.terms.push(Term::App(spine));
                    }
                    other => return Some(other),
                }
            };
        }
    }

    #[inline(always)]
    fn perform(&mut self, task: Task<'a>, agenda: &mut Agenda<'a>) {
        let m = self.m;
        let Agenda { terms, lfs, .. } = agenda;
        let term = match task {
            Task::Value(value, env) => return self.visit(value, env, agenda),
            Task::Lf(term, env) => return self.visit_lf(term, env, agenda),
            Task::Def(def, count) => Term::Def(def, take(m, terms, count)),
            Task::Data(data, count) => Term::Data(data, take(m, terms, count)),
            Task::Con(con, count) => match terms.last_mut() {
                Some(Term::Numeral(numeral)) if count == 1 && numeral.successor == con => return increment(numeral),
                _ => match (count == 0).then(|| m.zero(con)).flatten() {
                    Some(zero) => Term::Numeral(zero),
                    None => Term::Con(con, take(m, terms, count)),
                },
            },
            Task::App(count) => Term::App(take(m, terms, count)),
            Task::Lam(binder) => match terms.pop().unwrap_or(GAP) {
                Term::Lam(inner) if inner.binders.len() < MOST_JOINED_BINDERS => {
                    Term::Lam(m.alloc(Lambda { binders: m.joined(&[binder], inner.binders), body: inner.body }))
                }
                body => Term::Lam(m.alloc(Lambda { binders: m.slice(&[binder]), body })),
            },
            Task::Box => match take(m, lfs, 1) {
                [LfTerm::Unbox(Unbox { kind: Unboxed::Term, term, subst, args: [] })] if subst.is_identity() => *term,
                inside => Term::Box(&inside[0]),
            },
            Task::LfVar(index, count) => {
                let args = take(m, lfs, count);
                return lfs.push(LfTerm::Var(index, args));
            }
            Task::LfConst(constant, count) => {
                let term = match lfs.last_mut() {
                    Some(LfTerm::Numeral(numeral)) if count == 1 && numeral.successor == constant => {
                        return increment(numeral);
                    }
                    _ => match (count == 0).then(|| m.zero(constant)).flatten() {
                        Some(zero) => LfTerm::Numeral(zero),
                        None => LfTerm::Const(constant, take(m, lfs, count)),
                    },
                };
                return lfs.push(term);
            }
            Task::LfLam(name) => {
                let body = &take(m, lfs, 1)[0];
                return lfs.push(LfTerm::Lam(name, body));
            }
        };
        terms.push(term);
    }

    fn is_spent(&mut self) -> bool {
        self.m.tick();
        self.budget = self.budget.saturating_sub(1);
        self.budget == 0
    }

    fn variable(&mut self, var: Value<'a>, env: Env<'a>) -> Term<'a> {
        self.m.position(env, var).map_or_else(
            || {
                self.escaped = true;
                GAP
            },
            Term::Var,
        )
    }

    /// A metavariable whose environment is the outer part of this one.
    fn shared_meta(&mut self, meta: MetaId, meta_env: Env<'a>, env: Env<'a>) -> Option<Term<'a>> {
        let distance = env.distance_to(meta_env)?;
        self.metas.push(meta);
        Some(Term::Shared(distance, self.m.alloc(Term::Meta(meta))))
    }

    #[inline]
    fn shared_term(&mut self, value: Value<'a>, env: Env<'a>) -> Option<Term<'a>> {
        let m = self.m;
        let is_kept = self.unfolding == Unfolding::Nothing && self.budget > usize::MAX / 2;
        let key = value
            .sharing_key()
            .filter(|key| is_kept && m.heap.predates(key.1, self.began) && m.heap.predates(env, self.began))?;
        if let Some(&known) = self.shared.get(&(key, env)) {
            return Some(known);
        }
        let inner = match value.var_solution() {
            Some(definition) => m.position(env, value).is_none().then_some(definition)?,
            None => Some(m.fold(value)).filter(|&folded| folded != value)?,
        };
        let escaped_before = std::mem::take(&mut self.escaped);
        let term = self.value(inner, env);
        let term =
            if term.is_atom() || matches!(term, Term::Shared(..)) { term } else { Term::Shared(0, m.alloc(term)) };
        if !self.escaped {
            self.shared.insert((key, env), term);
        }
        self.escaped |= escaped_before;
        Some(term)
    }

    #[inline]
    fn visit(&mut self, value: Value<'a>, env: Env<'a>, agenda: &mut Agenda<'a>) {
        let m = self.m;
        if self.is_spent() {
            return agenda.terms.push(GAP);
        }
        if self.unfolding == Unfolding::Nothing
            && let Some((meta, meta_env)) = value.as_meta()
            && let Some(Solution::Term(solution)) = m.solution(meta)
            && !solution.is_atom()
            && let Some(shared) = self.shared_meta(meta, meta_env, env)
        {
            return agenda.terms.push(shared);
        }
        if let Some(shared) = self.shared_term(value, env) {
            return agenda.terms.push(shared);
        }
        let known = if self.unfolding == Unfolding::Everything { value.known_numeral() } else { value.as_numeral() };
        if let Some(numeral) = known {
            return agenda.terms.push(Term::Numeral(numeral));
        }
        let value = match self.unfolding {
            Unfolding::Everything => m.force_on(&mut agenda.stacks, value),
            _ => m.fold(value),
        };
        let term = match value.view() {
            View::Rigid(var, args) => match var.var_solution() {
                Some(definition) if m.position(env, var).is_none() => {
                    return agenda.tasks.push(Task::Value(m.apply(definition, args), env));
                }
                _ => return agenda.applied(self.variable(var, env), args, env),
            },
            View::Flex(meta, meta_env, args) => return agenda.applied(self.meta(meta, meta_env, env), args, env),
            View::Applied(head, args) => return agenda.applied(self.value(head, env), args, env),
            View::Call(def, args) if self.unfolding == Unfolding::Everything && value.is_function() => {
                let declared = m.def(def).and_then(|def| def.ty.arguments().nth(args.len()));
                return self.lambda(declared.map_or_else(Binder::default, |pi| pi.binder), value, env, agenda);
            }
            View::Lam(binder) => return self.lambda(binder, value, env, agenda),
            View::Call(..) if let Some(given) = m.observed_earlier(value) => {
                return agenda.tasks.push(Task::Value(given, env));
            }
            View::Call(def, args) => return agenda.values(Task::Def(def, args.len() as u32), args, env),
            View::Con(con, args) => return agenda.values(Task::Con(con, args.len() as u32), args, env),
            View::Data(data, args) => return agenda.values(Task::Data(data, args.len() as u32), args, env),
            View::Box(term) => return agenda.lf_args(Task::Box, &[term], env),
            View::Numeral(numeral) => Term::Numeral(numeral),
            View::Hole(number, ty) => Term::Hole(number, m.alloc(self.value(ty, env))),
            View::Pi(pi) => {
                let bound = m.var(pi.binder.name, pi.domain);
                let (domain, codomain) =
                    (self.value(pi.domain, env), self.value(m.codomain(pi, bound), m.push(env, bound)));
                Term::Pi(m.alloc(Pi { binder: pi.binder, domain, codomain }))
            }
            View::Set(level) => Term::Set(level),
            View::BoxType(context, ty) => Term::BoxType(self.contextual(context, ty, env)),
            View::VarType(context, ty) => Term::VarType(self.contextual(context, ty, env)),
            View::SubstType(range, domain, of) => {
                Term::SubstType(m.alloc(self.value(range, env)), m.alloc(self.value(domain, env)), of)
            }
            View::Schema(schema) => self.schema(schema, env),
            View::Subst(subst) => match self.subst(subst, env) {
                Subst { base: SubstBase::Unbox(0, (whole, then)), entries: [] } if then.is_identity() => *whole,
                subst => Term::Subst(m.alloc(subst)),
            },
            View::EmptyContext => Term::EmptyContext,
            View::Extend(context, name, ty) => Term::Extend(name, self.contextual(context, ty, env)),
        };
        agenda.terms.push(term);
    }

    fn lambda(&mut self, binder: Binder, function: Value<'a>, env: Env<'a>, agenda: &mut Agenda<'a>) {
        let bound = self.m.untyped_var(binder.name);
        agenda.values(Task::Lam(binder), &[self.m.apply(function, &[bound])], self.m.push(env, bound));
    }

    fn meta(&mut self, meta: MetaId, meta_env: Env<'a>, env: Env<'a>) -> Term<'a> {
        if let Some(shared) = self.shared_meta(meta, meta_env, env) {
            return shared;
        }
        self.metas.push(meta);
        let origin = self.m.meta_origin(meta).0;
        let mut terms = Vec::new();
        for ((value, declared), index) in meta_env.values().zip(origin.values()).zip(0..) {
            let escaped_before = std::mem::take(&mut self.escaped);
            terms.push(self.value(value, env));
            if self.escaped && (self.m.fold(value).is_var() || value == declared) {
                self.unusable.push((meta, Ix(index)));
                self.escaped = false;
            }
            self.escaped |= escaped_before;
        }
        Term::MetaAt(meta, self.m.slice(&terms))
    }

    fn contextual(&mut self, context: Value<'a>, ty: LfTy<'a>, env: Env<'a>) -> &'a Contextual<'a> {
        self.m.alloc(Contextual { context: self.value(context, env), ty: self.lf_type(ty, env) })
    }

    fn schema(&mut self, schema: SchemaValue<'a>, env: Env<'a>) -> Term<'a> {
        let m = self.m;
        let alternatives = schema.alternatives.iter().zip(0..).map(|(block, alternative)| {
            let prefix = m.var(None, m.any_context());
            let vars = m.block_params(schema, alternative, prefix);
            let mut ty = |ty: &'a LfType<'a>, bound: usize| {
                let inside = m.push_all(m.push(env, prefix), &vars[..bound]);
                self.lf_type(m.eval_lf_type(ty, m.block_env(schema, prefix, &vars[..bound])), inside)
            };
            let params: Vec<_> = block
                .params
                .iter()
                .enumerate()
                .map(|(i, param)| SchemaParam { ty: ty(&param.ty, i), ..*param })
                .collect();
            let entries: Vec<_> = block.entries.iter().map(|(name, entry)| (*name, ty(entry, vars.len()))).collect();
            Alternative { params: m.slice(&params), entries: m.slice(&entries) }
        });
        Term::Schema(m.slice(&alternatives.collect::<Vec<_>>()))
    }

    #[inline]
    fn visit_lf(&mut self, term: Lf<'a>, env: Env<'a>, agenda: &mut Agenda<'a>) {
        let m = self.m;
        if self.is_spent() {
            let gap = Unbox { kind: Unboxed::Term, term: GAP, subst: Subst::IDENTITY, args: &[] };
            return agenda.lfs.push(LfTerm::Unbox(m.alloc(gap)));
        }
        if let Some(numeral) = m.as_lf_numeral(term) {
            return agenda.lfs.push(LfTerm::Numeral(numeral));
        }
        match if self.unfolding == Unfolding::Everything { m.lf_force(term) } else { m.lf_fold(term) } {
            LfView::Var(index, args) => agenda.lf_args(Task::LfVar(index, args.len() as u32), args, env),
            LfView::Const(constant, args) => agenda.lf_args(Task::LfConst(constant, args.len() as u32), args, env),
            LfView::Lam(name, body) => agenda.lf_args(Task::LfLam(name), &[body], env),
            LfView::Unused => agenda.lfs.push(LfTerm::Unused),
            LfView::Stuck(stuck) => match stuck.head.spine() {
                (var, _) if var.is_let() && m.position(env, var).is_none() => {
                    agenda.tasks.push(Task::Lf(m.stuck_lf(Stuck { head: m.resolve(stuck.head), ..stuck }), env));
                }
                _ => {
                    let (term, subst) = (self.value(stuck.head, env), self.subst(stuck.subst, env));
                    let args = self.lfs(stuck.args, env);
                    agenda.lfs.push(LfTerm::Unbox(m.alloc(Unbox { kind: stuck.kind, term, subst, args })));
                }
            },
        }
    }

    fn lfs(&mut self, terms: &[Lf<'a>], env: Env<'a>) -> &'a [LfTerm<'a>] {
        self.m.arena.alloc_slice_fill_iter(terms.iter().map(|&term| self.lf(term, env)))
    }

    pub fn lf_type(&mut self, ty: LfTy<'a>, env: Env<'a>) -> LfType<'a> {
        let m = self.m;
        match m.lf_type_view(ty) {
            LfTyView::Atom(family, args) => LfType::Atom(family, self.lfs(args, env)),
            LfTyView::Pi { binder, closed, domain, codomain } => m.deep(|| {
                let (domain, codomain) = (self.lf_type(domain, env), self.lf_type(codomain, env));
                LfType::Pi(m.alloc(LfPi { binder, closed, domain, codomain }))
            }),
            LfTyView::Star => LfType::Star,
        }
    }

    pub fn subst(&mut self, subst: Sub<'a>, env: Env<'a>) -> Subst<'a> {
        let m = self.m;
        let (mut components, end) = m.components(subst);
        components.reverse();
        let mut entries = self.lfs(&components, env);
        let base = match end {
            SubView::Shift(mut by) => {
                while let [LfTerm::Var(LfIx(index), []), rest @ ..] = entries
                    && index + 1 == by
                {
                    (by, entries) = (*index, rest);
                }
                SubstBase::Shift(by)
            }
            SubView::Stuck { dropped, head, then } => {
                SubstBase::Unbox(dropped, m.alloc((self.value(head, env), m.deep(|| self.subst(then, env)))))
            }
            _ => SubstBase::Empty,
        };
        Subst { base, entries }
    }
}
