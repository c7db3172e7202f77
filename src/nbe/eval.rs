//! The evaluator: a call-by-need push/enter machine. Its stacks are data, so depth costs no native stack and
//! every root is known when memory is reclaimed.

use super::heap::{Handle, Mover, Region, Roots, Tag};
use super::select::Selection;
use super::value::CallState;
use super::{Env, Machine, PiValue, Solution, Value, View};
use crate::core::{Def, Id, Label, MetaId, Numeral, Split, Term, Test, Tree};

/// How many definitions in head position a run may unfold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unfold {
    None,
    Once,
    All,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    Eval(&'a Term<'a>, Env<'a>),
    /// Apply a value to the waiting arguments.
    Enter(Value<'a>),
    /// Run a definition on the waiting arguments.
    Call(Id),
    /// Hand a finished value to the innermost frame.
    Return(Value<'a>),
}

/// A call on its way down a case tree. Its arguments stay on the stack, in case it gets stuck.
#[derive(Clone, Copy)]
struct Matching<'a> {
    def: Id,
    bound: u32,
    env: Env<'a>,
}

#[derive(Clone, Copy)]
enum Resume<'a> {
    Update(Value<'a>),
    Select(&'a Split<'a>, Matching<'a>),
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    resume: Resume<'a>,
    /// The `base` to go back to.
    base: usize,
}

#[derive(Default)]
pub(super) struct Stacks<'a> {
    /// The next argument is on top.
    args: Vec<Value<'a>>,
    frames: Vec<Frame<'a>>,
}

struct Run<'r, 'a> {
    m: &'r Machine<'a>,
    args: &'r mut Vec<Value<'a>>,
    frames: &'r mut Vec<Frame<'a>>,
    /// The arguments below this height wait for an outer frame.
    base: usize,
    unfold: Unfold,
    /// How many frames wait for a scrutinee. Those are always forced.
    scrutinees: usize,
    region: Region,
}

impl<'a> Machine<'a> {
    /// Suspends a term.
    #[inline(always)]
    pub fn delay(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        match *term {
            Term::Var(index) => env.get(index),
            Term::App(_) => self.thunk(term, env),
            _ => self.delay_compound(term, env),
        }
    }

    /// A call or a constructor keeps only its arguments alive, where a thunk would keep the whole environment.
    fn delay_compound(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        let argument = |term: &'a Term<'a>| match *term {
            Term::Var(index) => env.get(index),
            Term::Con(con, []) => self.con_value(con, 0, |_| unreachable!()),
            Term::Def(_, []) | Term::Shared(..) | Term::Meta(_) => self.delay_compound(term, env),
            _ => self.thunk(term, env),
        };
        match *term {
            Term::Def(def, []) if self.def(def).is_some_and(is_constant) => self.constant_call(def),
            Term::Def(def, args) => self.call(def, CallState::Unevaluated, args.len(), |i| argument(&args[i])),
            Term::Con(con, fields) => self.con_value(con, fields.len(), |i| argument(&fields[i])),
            Term::Lam(lambda) => self.closure(lambda, env, 0),
            Term::Set(level) => self.set(level),
            Term::Meta(meta) => self.flex(meta, env),
            Term::Shared(count, &Term::Meta(meta)) => self.flex(meta, self.skip(env, count)),
            Term::Shared(count, body) => self.thunk(body, self.skip(env, count)),
            _ => self.thunk(term, env),
        }
    }

    /// As `delay`, for a term that has no home in an arena yet.
    pub fn eval(&self, term: Term<'a>, env: Env<'a>) -> Value<'a> {
        match term {
            Term::Var(index) => env.get(index),
            _ => self.delay(self.alloc(term), env),
        }
    }

    #[inline]
    pub fn force(&self, value: Value<'a>) -> Value<'a> {
        self.settled(value).unwrap_or_else(|| self.run_apart(Step::Enter(value), &[], Unfold::All))
    }

    #[inline]
    pub fn whnf(&self, value: Value<'a>) -> View<'a> {
        self.force(value).view()
    }

    /// Reduces the head without unfolding a definition or a `let`.
    #[inline]
    pub fn fold(&self, mut value: Value<'a>) -> Value<'a> {
        loop {
            match value.tag() {
                Tag::Thunk | Tag::Flex => match value.cached() {
                    Some(result) => value = result,
                    None => break,
                },
                Tag::Var | Tag::Neutral if !self.is_inert(value.spine().0) => break,
                _ => return value,
            }
        }
        self.run_apart(Step::Enter(value), &[], Unfold::None)
    }

    /// Takes a folded value one definition or `let` further.
    pub fn unfold_once(&self, value: Value<'a>) -> Value<'a> {
        self.run_apart(Step::Enter(value), &[], Unfold::Once)
    }

    /// The result is folded.
    pub fn apply(&self, function: Value<'a>, args: &[Value<'a>]) -> Value<'a> {
        self.run_apart(Step::Enter(function), args, Unfold::None)
    }

    #[inline]
    pub fn codomain(&self, pi: PiValue<'a>, argument: Value<'a>) -> Value<'a> {
        let env = self.push(pi.env, argument);
        match *pi.codomain {
            Term::Pi(next) => self.pi_value(next, env, self.delay(&next.domain, env)),
            _ => self.delay(pi.codomain, env),
        }
    }

    /// The weak head normal form, if no work is needed to find it.
    #[inline(always)]
    pub(super) fn settled(&self, mut value: Value<'a>) -> Option<Value<'a>> {
        loop {
            match value.tag() {
                Tag::Thunk | Tag::Call | Tag::Flex => value = value.cached()?,
                Tag::Var | Tag::Neutral => {
                    return (self.is_inert(value.spine().0) && !self.facts.has_rewrites()).then_some(value);
                }
                Tag::Numeral => return None,
                _ => return Some(value),
            }
        }
    }

    #[inline(always)]
    fn is_inert(&self, head: Value<'a>) -> bool {
        head.is_var() && head.var_solution().is_none()
    }

    fn run_apart(&self, start: Step<'a>, args: &[Value<'a>], unfold: Unfold) -> Value<'a> {
        let mut stacks = self.take_stacks();
        stacks.args.extend(args.iter().rev());
        let result = self.deep(|| self.run(&mut stacks, start, unfold));
        self.return_stacks(stacks);
        result
    }

    pub(super) fn take_stacks(&self) -> Stacks<'a> {
        self.spare_stacks.borrow_mut().pop().unwrap_or_default()
    }

    pub(super) fn return_stacks(&self, stacks: Stacks<'a>) {
        self.spare_stacks.borrow_mut().push(stacks);
    }

    pub(super) fn run(&self, stacks: &mut Stacks<'a>, mut step: Step<'a>, unfold: Unfold) -> Value<'a> {
        let Stacks { args, frames } = stacks;
        let mut run = Run { m: self, args, frames, base: 0, unfold, scrutinees: 0, region: self.heap.region() };
        loop {
            step = match step {
                Step::Eval(term, env) => run.eval(term, env),
                Step::Enter(value) => run.enter(value),
                Step::Call(def) => run.call(def),
                Step::Return(value) => match run.frames.pop() {
                    Some(frame) => run.resume(frame, value),
                    None => return value,
                },
            };
        }
    }

    /// The terms that are values as they stand.
    fn construct(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        match *term {
            Term::Data(data, args) => self.data_value(data, args.len(), |i| self.delay(&args[i], env)),
            Term::Numeral(numeral) => self.numeral_node(Tag::Numeral, numeral),
            Term::Pi(pi) => self.pi_value(pi, env, self.delay(&pi.domain, env)),
            Term::Hole(number, ty) => self.hole(number, self.delay(ty, env)),
            Term::MetaAt(meta, []) => self.flex(meta, self.empty_env),
            Term::MetaAt(meta, values) => {
                self.flex(meta, self.frame(self.empty_env, values.len(), |i| self.delay(&values[i], env)))
            }
            Term::BoxType(of) => self.box_type(self.delay(&of.context, env), self.eval_lf_type(&of.ty, env)),
            Term::VarType(of) => self.variable_type(self.delay(&of.context, env), self.eval_lf_type(&of.ty, env)),
            Term::SubstType(range, domain) => self.subst_type(self.delay(range, env), self.delay(domain, env)),
            Term::Schema(_) => self.schema_value(term, env),
            Term::Box(inside) => self.boxed(self.eval_lf(inside, env)),
            Term::Subst(subst) => self.boxed_subst(self.eval_subst(subst, env)),
            Term::EmptyContext => self.empty_context(),
            Term::Extend(name, of) => self.extend(self.delay(&of.context, env), name, self.eval_lf_type(&of.ty, env)),
            _ => self.delay_compound(term, env),
        }
    }

    fn unroll(&self, numeral: Numeral) -> Value<'a> {
        let predecessor = |value| self.numeral_node(Tag::Numeral, Numeral { value, ..numeral });
        match numeral.value.checked_sub(1) {
            Some(less) => self.con_value(numeral.successor, 1, |_| predecessor(less)),
            None => self.con_value(numeral.zero, 0, |_| unreachable!()),
        }
    }
}

/// Whether one value can serve all uses. A definition that may not terminate could make that value cyclic.
#[inline(always)]
fn is_constant(def: &Def<'_>) -> bool {
    def.terminates && !matches!(def.tree, Tree::Intro(..))
}

impl<'a> Run<'_, 'a> {
    #[inline(always)]
    fn waiting(&self) -> usize {
        self.args.len() - self.base
    }

    #[inline(always)]
    fn push_args(&mut self, args: &[Value<'a>]) {
        self.args.extend(args.iter().rev());
    }

    #[inline(always)]
    fn push_terms(&mut self, args: &'a [Term<'a>], env: Env<'a>) {
        let m = self.m;
        self.args.extend(args.iter().rev().map(|arg| m.delay(arg, env)));
    }

    /// Builds a node from `known` and then all the waiting arguments.
    #[inline(always)]
    fn gather(
        &mut self,
        known: &[Value<'a>],
        build: impl FnOnce(usize, &dyn Fn(usize) -> Value<'a>) -> Value<'a>,
    ) -> Step<'a> {
        let waiting = &self.args[self.base..];
        let count = known.len() + waiting.len();
        let value = build(count, &|i| if i < known.len() { known[i] } else { waiting[count - 1 - i] });
        self.args.truncate(self.base);
        Step::Return(value)
    }

    #[inline(always)]
    fn suspend(&mut self, resume: Resume<'a>) {
        self.frames.push(Frame { resume, base: self.base });
        self.base = self.args.len();
    }

    #[inline(always)]
    fn keeps_folded(&self) -> bool {
        self.unfold == Unfold::None && self.scrutinees == 0
    }

    #[inline(always)]
    fn count_unfolding(&mut self) {
        if self.unfold == Unfold::Once && self.scrutinees == 0 {
            self.unfold = Unfold::None;
        }
    }

    #[inline(always)]
    fn eval(&mut self, term: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let m = self.m;
        match *term {
            Term::Var(index) => Step::Enter(env.get(index)),
            Term::App([function, args @ ..]) => {
                self.push_terms(args, env);
                match *function {
                    Term::Var(index) => Step::Enter(env.get(index)),
                    _ => Step::Eval(function, env),
                }
            }
            Term::Def(def, args) => {
                self.push_terms(args, env);
                if m.def(def).is_some_and(is_constant) { Step::Enter(m.constant_call(def)) } else { Step::Call(def) }
            }
            Term::Con(con, fields) => Step::Enter(m.con_value(con, fields.len(), |i| m.delay(&fields[i], env))),
            Term::Lam(lambda) => Step::Enter(m.closure(lambda, env, 0)),
            Term::Let(binding, body) => Step::Eval(body, m.push(env, m.delay(&binding.value, env))),
            Term::Ann(inner, _) => Step::Eval(inner, env),
            Term::Shared(count, body) => Step::Eval(body, m.skip(env, count)),
            _ => Step::Enter(m.construct(term, env)),
        }
    }

    #[inline(always)]
    fn enter(&mut self, value: Value<'a>) -> Step<'a> {
        match value.tag() {
            Tag::Thunk => match value.cached() {
                Some(result) => Step::Enter(result),
                None => {
                    self.suspend(Resume::Update(value));
                    let (code, env) = value.thunk_parts();
                    Step::Eval(code, env)
                }
            },
            Tag::Call => self.enter_call(value),
            Tag::Closure if self.waiting() > 0 => self.beta(value),
            Tag::Var | Tag::Neutral | Tag::Flex => self.enter_neutral(value),
            Tag::Numeral if !self.keeps_folded() => Step::Return(self.m.unroll(super::value::numeral_of(value.node()))),
            _ if self.waiting() == 0 => Step::Return(value),
            _ => self.enter_other(value),
        }
    }

    /// e-beta, for as many arguments as the function binds at once.
    #[inline(always)]
    fn beta(&mut self, closure: Value<'a>) -> Step<'a> {
        let (lambda, env, bound) = closure.closure_parts();
        let taken = self.waiting().min(lambda.binders.len() - bound);
        let rest = self.args.len() - taken;
        let args = &self.args[rest..];
        let env = self.m.frame(env, args.len(), |i| args[i]);
        self.args.truncate(rest);
        if bound + taken < lambda.binders.len() {
            return Step::Return(self.m.closure(lambda, env, bound + taken));
        }
        self.reduce_to(&lambda.body, env)
    }

    #[inline(always)]
    fn reduce_to(&mut self, body: &'a Term<'a>, mut env: Env<'a>) -> Step<'a> {
        self.m.tick();
        if self.m.heap.is_full(&self.region) {
            env = self.reclaim(env);
        }
        Step::Eval(body, env)
    }

    #[inline(always)]
    fn enter_neutral(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        let (head, args) = value.spine();
        if (!m.is_inert(head) || m.facts.has_rewrites())
            && let Some(step) = self.wake(head, args)
        {
            return step;
        }
        if self.waiting() == 0 {
            return Step::Return(value);
        }
        self.gather(args, |count, arg| m.neutral(head, count, arg))
    }

    /// What has been learnt about a neutral since it was made.
    #[inline(never)]
    fn wake(&mut self, head: Value<'a>, args: &'a [Value<'a>]) -> Option<Step<'a>> {
        if let Some(solution) = head.var_solution() {
            if head.is_let() {
                if self.keeps_folded() {
                    return None;
                }
                self.count_unfolding();
            }
            self.push_args(args);
            return Some(Step::Enter(solution));
        }
        if let Some((meta, env)) = head.as_meta() {
            return self.enter_meta(head, meta, env, args);
        }
        if self.keeps_folded() {
            return None;
        }
        let height = self.args.len();
        self.push_args(args);
        let rewritten = self.rewrite(|key| key.spine().0 == head);
        if rewritten.is_none() {
            self.args.truncate(height);
        }
        rewritten
    }

    fn enter_meta(&mut self, flex: Value<'a>, meta: MetaId, env: Env<'a>, args: &[Value<'a>]) -> Option<Step<'a>> {
        let solution = self.m.solution(meta)?;
        self.push_args(args);
        Some(match (flex.cached(), solution) {
            (Some(value), _) | (None, Solution::Value(value)) => Step::Enter(value),
            (None, Solution::Term(term)) => {
                self.suspend(Resume::Update(flex));
                Step::Eval(term, env)
            }
        })
    }

    /// Uses what a `case` has assumed about an application with this head and the waiting arguments.
    #[cold]
    fn rewrite(&mut self, has_head: impl Fn(Value<'a>) -> bool) -> Option<Step<'a>> {
        let args: Vec<Value<'a>> = self.args[self.base..].iter().rev().copied().collect();
        let (result, used) = self.m.find_rewrite(has_head, &args)?;
        self.args.truncate(self.args.len() - used);
        Some(Step::Enter(result))
    }

    #[cold]
    fn enter_other(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        match value.view() {
            View::Data(data, args) => self.gather(args, |count, arg| m.data_value(data, count, arg)),
            _ => self.gather(&[], |count, arg| m.neutral(value, count, arg)),
        }
    }

    #[inline(always)]
    fn enter_call(&mut self, call: Value<'a>) -> Step<'a> {
        let (def, args) = call.call_parts();
        let needs_work = match call.call_state() {
            _ if self.keeps_folded() => false,
            CallState::Reduces(result) => {
                self.count_unfolding();
                return Step::Enter(result);
            }
            CallState::Unevaluated => true,
            CallState::Partial => false,
            CallState::Stuck { stamp, on_meta } => stamp != self.m.facts.stamp(on_meta),
        };
        if !needs_work {
            if self.waiting() == 0 {
                return Step::Return(call);
            }
            self.push_args(args);
            return Step::Call(def);
        }
        let found = self.m.def(def);
        let lacks_arguments = matches!(found, Some(Def { tree: Tree::Intro(all, _), .. }) if args.len() < all.len());
        if !lacks_arguments || self.waiting() == 0 {
            self.suspend(Resume::Update(call));
        }
        self.push_args(args);
        if !args.is_empty() && found.is_some_and(is_constant) {
            return Step::Enter(self.m.constant_call(def));
        }
        Step::Call(def)
    }

    /// e-equ
    #[inline(always)]
    fn call(&mut self, def: Id) -> Step<'a> {
        let m = self.m;
        if self.keeps_folded() {
            return self.gather(&[], |count, arg| m.call(def, CallState::Unevaluated, count, arg));
        }
        self.count_unfolding();
        if m.facts.has_rewrites()
            && let Some(step) = self.rewrite(|key| key.tag() == Tag::Call && key.call_parts().0 == def)
        {
            return step;
        }
        let Some(found) = m.def(def) else { return self.stuck(def, false) };
        if !found.terminates {
            m.burn_fuel(def);
        }
        self.descend(&found.tree, Matching { def, bound: 0, env: m.empty_env })
    }

    #[inline(always)]
    fn descend(&mut self, mut tree: &'a Tree<'a>, mut call: Matching<'a>) -> Step<'a> {
        let m = self.m;
        loop {
            tree = match *tree {
                Tree::Leaf(Term::Hole(..)) | Tree::Missing => return self.stuck(call.def, false),
                Tree::Leaf(ref body) => {
                    self.args.truncate(self.args.len() - call.bound as usize);
                    return self.reduce_to(body, call.env);
                }
                Tree::Intro(binders, body) => {
                    if self.waiting() < call.bound as usize + binders.len() {
                        return self.gather(&[], |count, arg| m.call(call.def, CallState::Partial, count, arg));
                    }
                    call.bound += binders.len() as u32;
                    let args = &self.args[self.args.len() - call.bound as usize..][..binders.len()];
                    call.env = m.frame(call.env, args.len(), |i| args[i]);
                    body
                }
                Tree::Let(binding, body) => {
                    call.env = m.push(call.env, m.delay(&binding.value, call.env));
                    body
                }
                Tree::Clause(_, body) => body,
                Tree::Split(split) => {
                    let scrutinee = call.env.get(split.scrutinee);
                    let Some(value) = m.settled(scrutinee) else {
                        self.suspend(Resume::Select(split, call));
                        self.scrutinees += 1;
                        return Step::Enter(scrutinee);
                    };
                    match self.select(split, value, &mut call) {
                        Ok(body) => body,
                        Err(stuck) => return stuck,
                    }
                }
            };
        }
    }

    #[inline(always)]
    fn select(
        &mut self,
        split: &'a Split<'a>,
        value: Value<'a>,
        call: &mut Matching<'a>,
    ) -> Result<&'a Tree<'a>, Step<'a>> {
        let selection = match (&split.test, value.tag()) {
            (Test::Constructor, Tag::Con) => {
                let (con, fields) = (Id(value.node().data()), value.node().tail(0));
                self.m.take_branch(split, Label::Constructor(con), call.env, |env| self.m.push_all(env, fields))
            }
            _ => self.m.select(split, value, call.env),
        };
        match selection {
            Selection::Continue(body, env) => {
                call.env = env;
                Ok(body)
            }
            Selection::Stuck { on_meta } => Err(self.stuck(call.def, on_meta)),
        }
    }

    #[inline(never)]
    fn stuck(&mut self, def: Id, on_meta: bool) -> Step<'a> {
        let m = self.m;
        let state = CallState::Stuck { stamp: m.facts.stamp(on_meta), on_meta };
        self.gather(&[], |count, arg| m.call(def, state, count, arg))
    }

    #[inline(always)]
    fn resume(&mut self, frame: Frame<'a>, value: Value<'a>) -> Step<'a> {
        self.base = frame.base;
        match frame.resume {
            Resume::Update(lazy) => {
                self.m.heap.cache(lazy, value);
                if self.waiting() == 0 { Step::Return(value) } else { Step::Enter(value) }
            }
            Resume::Select(split, mut call) => {
                self.scrutinees -= 1;
                match self.select(split, value, &mut call) {
                    Ok(body) => self.descend(body, call),
                    Err(stuck) => stuck,
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn reclaim(&mut self, env: Env<'a>) -> Env<'a> {
        let mut roots = RunRoots { env, args: self.args, frames: self.frames, base: self.base };
        // SAFETY: between two steps, a run holds nothing but its stacks and the next environment.
        unsafe { self.m.heap.reclaim(&mut self.region, &mut roots) };
        let env = roots.env;
        self.m.check_memory(size_of_val(&self.args[..]) + size_of_val(&self.frames[..]));
        env
    }
}

struct RunRoots<'r, 'a> {
    env: Env<'a>,
    args: &'r mut Vec<Value<'a>>,
    frames: &'r mut Vec<Frame<'a>>,
    base: usize,
}

impl<'a> Roots<'a> for RunRoots<'_, 'a> {
    fn trace(&mut self, mover: &mut Mover) -> usize {
        mover.keep(&mut self.env);
        self.args.iter_mut().for_each(|arg| mover.keep(arg));
        let mut inner_base = self.base;
        for frame in self.frames.iter_mut().rev() {
            match &mut frame.resume {
                Resume::Select(_, call) => mover.keep(&mut call.env),
                Resume::Update(lazy) if frame.base != inner_base => mover.keep(lazy),
                Resume::Update(_) => {}
            }
            inner_base = frame.base;
        }
        size_of_val(&self.args[..]) + size_of_val(&self.frames[..])
    }

    /// A thunk that nothing else can reach needs no update, so a loop through tail thunks keeps its stack flat.
    fn drop_dead(&mut self, mover: &Mover) {
        let mut kept = 0;
        for index in 0..self.frames.len() {
            let mut frame = self.frames[index];
            let inner_base = self.frames.get(index + 1).map_or(self.base, |inner| inner.base);
            if let Resume::Update(lazy) = &mut frame.resume
                && frame.base == inner_base
            {
                let Some(moved) = mover.survivor(*lazy) else { continue };
                *lazy = moved;
            }
            self.frames[kept] = frame;
            kept += 1;
        }
        self.frames.truncate(kept);
    }
}
