//! The evaluator: a call-by-need push/enter machine. Every step is defined here, on terms. `execute.rs` takes the
//! same steps where a definition has been decoded.

use super::code::{Op, Routine};
use super::eager::{Speculation, Strategy, passed_on};
use super::eval::is_constant;
use super::execute::Start;
use super::select::Selection;
use super::stacks::{Frame, Resume, Stacks};
use crate::core::{Decl, Def, Id, Kind, MetaId, Split, Term, Test, Tree};
use crate::nbe::arithmetic::{Arithmetic, Calculated};
use crate::nbe::heap::{CallState, Lazy, Loop, Mover, Region, Tag};
use crate::nbe::{Env, Machine, Solution, Value, View};

/// How many definitions in head position a run may unfold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unfold {
    None,
    Once,
    All,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    Match(&'a Tree<'a>, Matching<'a>),
    Eval(&'a Term<'a>, Env<'a>),
    Execute(&'a Routine<'a>, Env<'a>),
    /// Apply a value to the waiting arguments.
    Enter(Value<'a>),
    /// Hand a finished value to the innermost frame.
    Return(Value<'a>),
    /// Leave the loop, so that memory can come back.
    Pause,
}

/// Where a run starts, or goes on after a pause.
#[derive(Clone, Copy)]
pub(super) enum Next<'a> {
    Enter(Value<'a>),
    Thunk(&'a Op<'a>, Env<'a>),
    Body(&'a Term<'a>, Env<'a>),
    Routine(&'a Routine<'a>, Env<'a>),
}

/// A call on its way down a case tree. The arguments that the root binds are the outermost of `env`. Those that
/// later nodes have bound stay on the stack, in case the call gets stuck.
#[derive(Clone, Copy)]
pub(super) struct Matching<'a> {
    pub def: Id,
    pub bound: u32,
    pub env: Env<'a>,
}

pub(super) struct Run<'r, 'a> {
    pub m: &'r Machine<'a>,
    pub stacks: &'r mut Stacks<'a>,
    /// The arguments below this height wait for an outer frame.
    pub base: usize,
    unfold: Unfold,
    /// Everything unfolds, and no `case` has assumed anything.
    is_plain: bool,
    pub strategy: Strategy,
    speculation: Speculation,
    pub region: Region,
    next: Next<'a>,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn run(
        &self,
        stacks: &mut Stacks<'a>,
        start: Value<'a>,
        args: &[Value<'a>],
        unfold: Unfold,
    ) -> Value<'a> {
        let is_plain = unfold == Unfold::All && !self.facts.has_rewrites();
        let decoded = start.thunk_code().filter(|_| is_plain && start.cached().is_none() && args.is_empty());
        match decoded.map(|(code, env)| self.by_tail_calls(code, env)) {
            Some(Ok(neutral)) => {
                self.heap.cache(start, neutral);
                neutral
            }
            Some(Err(next)) => self.finish_thunk(stacks, start, next),
            None => {
                stacks.start_with(args);
                self.run_from(stacks, Next::Enter(start), unfold)
            }
        }
    }

    /// Forces a thunk whose code has come this far.
    #[inline(never)]
    pub(super) fn finish_thunk(&self, stacks: &mut Stacks<'a>, thunk: Value<'a>, next: Next<'a>) -> Value<'a> {
        stacks.start_with(&[]);
        stacks.frames.push(Frame { resume: Resume::Update(Lazy::new(thunk)), base: 0 });
        self.run_from(stacks, next, Unfold::All)
    }

    #[inline(never)]
    fn run_from(&self, stacks: &mut Stacks<'a>, next: Next<'a>, unfold: Unfold) -> Value<'a> {
        let strategy = if unfold == Unfold::All { Strategy::Lazy } else { Strategy::LazyForGood };
        let is_plain = unfold == Unfold::All && !self.facts.has_rewrites();
        let mut run = Run {
            m: self,
            stacks,
            base: 0,
            unfold,
            is_plain,
            strategy,
            speculation: Speculation::default(),
            region: self.heap.region(),
            next,
        };
        let value = self.heap.drive(&mut run);
        debug_assert!(run.stacks.args.is_empty(), "a run uses all of its arguments");
        value
    }
}

impl<'a> Loop<'a> for Run<'_, 'a> {
    type Output = Value<'a>;

    #[inline(always)]
    fn step(&mut self, region: Region) -> Option<Value<'a>> {
        self.region = region;
        let step = match self.next {
            Next::Thunk(code, env) => self.execute(Start::Thunk(code), env),
            Next::Enter(value) => Step::Enter(value),
            Next::Body(body, env) => self.begin(body, env),
            Next::Routine(routine, env) => self.execute(Start::Routine(routine), env),
        };
        match step {
            Step::Return(value) if self.stacks.frames.is_empty() => Some(value),
            _ => self.finish(step),
        }
    }

    fn trace(&mut self, mover: &mut Mover) -> usize {
        let Run { stacks, base, next, m: _, unfold: _, is_plain: _, strategy: _, speculation: _, region: _ } = self;
        match next {
            Next::Enter(value) => mover.keep(value),
            Next::Thunk(_, env) | Next::Body(_, env) | Next::Routine(_, env) => mover.keep(env),
        }
        stacks.trace(*base, mover);
        stacks.bytes()
    }

    fn drop_dead(&mut self, mover: &Mover) -> usize {
        let before = self.stacks.bytes();
        self.stacks.drop_dead(self.base, mover);
        before - self.stacks.bytes()
    }

    fn after_collection(&mut self, live: u64) {
        if !self.speculation.is_resting(self.m.steps()) {
            self.strategy = self.strategy.after_reclaiming(self.stacks.frames.len(), live);
        }
        self.m.check_memory(self.stacks.bytes());
    }
}

impl<'a> Run<'_, 'a> {
    #[inline(never)]
    fn finish(&mut self, mut step: Step<'a>) -> Option<Value<'a>> {
        loop {
            step = match step {
                Step::Enter(value) => self.enter(value),
                Step::Match(tree, call) => self.descend(tree, call),
                Step::Eval(term, env) => self.eval(term, env),
                Step::Execute(routine, env) => self.execute(Start::Routine(routine), env),
                Step::Return(value) => match self.stacks.frames.pop() {
                    Some(frame) => self.resume(frame, value),
                    None => return Some(value),
                },
                Step::Pause => return None,
            }
        }
    }

    #[inline(always)]
    pub fn waiting(&self) -> usize {
        self.stacks.args.len() - self.base
    }

    #[inline(always)]
    fn push_args(&mut self, args: &[Value<'a>]) {
        args.iter().rev().for_each(|&arg| self.stacks.args.push(arg));
    }

    #[inline(always)]
    fn push_terms(&mut self, args: &'a [Term<'a>], env: Env<'a>) {
        for arg in args.iter().rev() {
            self.stacks.args.push(self.m.delay(arg, env));
        }
    }

    /// Builds a node from `known` and then all the waiting arguments.
    #[inline(always)]
    fn gather(
        &mut self,
        known: &[Value<'a>],
        build: impl FnOnce(usize, &dyn Fn(usize) -> Value<'a>) -> Value<'a>,
    ) -> Step<'a> {
        let waiting = &self.stacks.args[self.base..];
        let count = known.len() + waiting.len();
        let value = build(count, &|i| if i < known.len() { known[i] } else { waiting[count - 1 - i] });
        self.stacks.args.truncate(self.base);
        Step::Return(value)
    }

    #[inline(always)]
    pub fn suspend(&mut self, resume: Resume<'a>) {
        self.stacks.frames.push(Frame { resume, base: self.base });
        self.base = self.stacks.args.len();
    }

    #[inline(always)]
    fn keeps_folded(&self) -> bool {
        self.unfold == Unfold::None
    }

    #[inline(always)]
    fn count_unfolding(&mut self) {
        if self.unfold == Unfold::Once {
            self.unfold = Unfold::None;
        }
    }

    fn eval(&mut self, term: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let m = self.m;
        match *term {
            Term::Var(index) => Step::Enter(env.get(index)),
            Term::App([function, args @ ..]) => {
                self.push_terms(args, env);
                Step::Eval(function, env)
            }
            Term::Def(def, args) => {
                self.push_terms(args, env);
                if m.def(def).is_some_and(is_constant) { Step::Enter(m.constant_call(def)) } else { self.call(def) }
            }
            Term::Let(binding, body) => Step::Eval(body, m.push(env, m.delay(&binding.value, env))),
            Term::Ann(inner, _) => Step::Eval(inner, env),
            Term::Shared(count, body) => Step::Eval(body, m.skip(env, count)),
            _ => Step::Enter(m.construct(term, env)),
        }
    }

    #[inline(always)]
    fn enter(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        let value = if self.is_plain { value.latest() } else { value };
        match value.tag() {
            Tag::Thunk if let Some(result) = value.cached() => Step::Enter(result),
            Tag::Thunk => {
                let (term, env) = value.thunk_parts();
                self.suspend(Resume::Update(Lazy::new(value)));
                match value.thunk_code() {
                    Some((code, _)) if self.is_plain => self.execute(Start::Thunk(code), env),
                    _ => Step::Eval(term, env),
                }
            }
            Tag::Call => self.enter_call(value),
            Tag::Var | Tag::Neutral | Tag::Flex => self.enter_neutral(value),
            Tag::Numeral if !self.keeps_folded() && self.waiting() == 0 => Step::Return(self.unrolled(value)),
            _ if self.waiting() == 0 => Step::Return(value),
            Tag::Closure => self.beta(value),
            _ => match value.view() {
                View::Data(data, args) => self.gather(args, |count, arg| m.data_value(data, count, arg)),
                _ => self.gather(&[], |count, arg| m.neutral(value, count, arg)),
            },
        }
    }

    fn unrolled(&self, numeral: Value<'a>) -> Value<'a> {
        numeral.cached().unwrap_or_else(|| {
            let unrolled = self.m.unroll(numeral.as_numeral().expect("it has the tag of a numeral"));
            self.m.heap.cache_within(self.region, Lazy::new(numeral), unrolled);
            unrolled
        })
    }

    /// e-beta, for as many arguments as the function binds at once.
    #[inline(always)]
    fn beta(&mut self, closure: Value<'a>) -> Step<'a> {
        let (lambda, env, bound) = closure.closure_parts();
        let taken = self.waiting().min(lambda.binders.len() - bound);
        let rest = self.stacks.args.len() - taken;
        let args = &self.stacks.args[rest..];
        if self.is_plain && bound == 0 {
            self.m.decode_if_busy(closure);
        }
        if let Some((routine, outer)) = closure.closure_routine()
            && self.is_plain
            && taken == lambda.binders.len()
        {
            let value = |i: usize| if i < taken { args[i] } else { outer[i - taken] };
            let env = self.m.frame(self.m.empty_env(), taken + outer.len(), value);
            self.stacks.args.truncate(rest);
            return self.reduce_by(routine, env);
        }
        let env = self.m.frame(env, args.len(), |i| args[i]);
        self.stacks.args.truncate(rest);
        if bound + taken < lambda.binders.len() {
            return Step::Return(self.m.closure(lambda, env, bound + taken));
        }
        self.reduce_to(&lambda.body, env)
    }

    /// Says whether it is time to pause.
    #[inline(always)]
    pub fn count_reduction(&mut self) -> bool {
        self.m.tick();
        self.m.heap.is_full(self.region)
    }

    #[inline(always)]
    fn reduce_to(&mut self, body: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        if self.count_reduction() { self.pause(Next::Body(body, env)) } else { self.begin(body, env) }
    }

    #[inline(always)]
    fn begin(&mut self, body: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        if self.strategy == Strategy::Eager { self.prepare(body, env) } else { Step::Eval(body, env) }
    }

    fn reduce_by(&mut self, routine: &'a Routine<'a>, env: Env<'a>) -> Step<'a> {
        if self.count_reduction() { self.pause(Next::Routine(routine, env)) } else { Step::Execute(routine, env) }
    }

    pub fn go_ahead(&mut self, resume: Resume<'a>) {
        self.speculation.begin(self.m.steps());
        self.suspend(resume);
    }

    fn prepare(&mut self, body: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let Some(suspended) = passed_on(body, env) else { return Step::Eval(body, env) };
        self.go_ahead(Resume::Body(body, env));
        Step::Enter(suspended)
    }

    /// Abandons all that was begun ahead of need. Its thunks stay as they were.
    #[cold]
    fn give_up_eagerness(&mut self) -> Option<Step<'a>> {
        let was_eager = std::mem::replace(&mut self.strategy, Strategy::LazyForGood) == Strategy::Eager;
        let is_ahead = |frame: &Frame| matches!(frame.resume, Resume::Body(..) | Resume::Ahead(..));
        let first = was_eager.then(|| self.stacks.frames.iter().position(is_ahead))??;
        self.stacks.args.truncate(self.stacks.frames.get(first + 1).map_or(self.base, |inner| inner.base));
        self.speculation.abandon(self.m.steps());
        let frame = self.stacks.frames.drain(first..).next()?;
        self.base = frame.base;
        match frame.resume {
            Resume::Body(body, env) => Some(Step::Eval(body, env)),
            Resume::Ahead(routine, env) => Some(Step::Execute(routine, env)),
            _ => None,
        }
    }

    #[inline(always)]
    fn enter_neutral(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        let (head, args) = value.spine();
        if (!m.is_inert(head) || m.facts.rewrites_variables())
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
        if self.keeps_folded() || !self.m.facts.rewrites_variables() {
            return None;
        }
        let height = self.stacks.args.len();
        self.push_args(args);
        let rewritten = self.rewrite(|key| key.spine().0 == head);
        if rewritten.is_none() {
            self.stacks.args.truncate(height);
        }
        rewritten
    }

    fn enter_meta(&mut self, flex: Value<'a>, meta: MetaId, env: Env<'a>, args: &[Value<'a>]) -> Option<Step<'a>> {
        let solution = self.m.solution(meta)?;
        self.push_args(args);
        Some(match (flex.cached(), solution) {
            (Some(value), _) | (None, Solution::Value(value)) => Step::Enter(value),
            (None, Solution::Term(term)) => {
                self.suspend(Resume::Update(Lazy::new(flex)));
                Step::Eval(term, env)
            }
        })
    }

    /// Uses what a `case` has assumed about an application with this head and the waiting arguments.
    #[cold]
    fn rewrite(&mut self, has_head: impl Fn(Value<'a>) -> bool) -> Option<Step<'a>> {
        let args: Vec<Value<'a>> = self.stacks.args[self.base..].iter().rev().copied().collect();
        let (result, used) = self.m.find_rewrite(has_head, &args)?;
        self.stacks.args.truncate(self.stacks.args.len() - used);
        Some(Step::Enter(result))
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
            CallState::Partial | CallState::AwaitsObservation => false,
            CallState::Stuck { stamp, on_meta } => stamp != self.m.facts.stamp(on_meta),
        };
        if !needs_work {
            if self.waiting() == 0 {
                return Step::Return(call);
            }
            self.push_args(args);
            return self.call(def);
        }
        let found = self.m.def(def);
        let lacks_arguments = matches!(found, Some(Def { tree: Tree::Intro(all, _), .. }) if args.len() < all.len());
        if !lacks_arguments || self.waiting() == 0 {
            self.suspend(Resume::Update(Lazy::new(call)));
        }
        self.push_args(args);
        if !args.is_empty() && found.is_some_and(is_constant) {
            return Step::Enter(self.m.constant_call(def));
        }
        self.call(def)
    }

    /// e-equ
    pub fn call(&mut self, def: Id) -> Step<'a> {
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
        let Some(decl @ Decl { kind: Kind::Def(found), .. }) = m.decl(def) else {
            return self.stuck(Matching { def, bound: 0, env: m.empty_env() }, false);
        };
        if !found.terminates {
            if self.strategy != Strategy::LazyForGood
                && let Some(step) = self.give_up_eagerness()
            {
                return step;
            }
            m.burn_fuel(def, decl);
        }
        let Tree::Intro(binders, body) = found.tree else {
            return Step::Match(&found.tree, Matching { def, bound: 0, env: m.empty_env() });
        };
        if self.waiting() < binders.len() {
            return self.gather(&[], |count, arg| m.call(def, CallState::Partial, count, arg));
        }
        let rest = self.stacks.args.len() - binders.len();
        let env = m.frame(m.empty_env(), binders.len(), |i| self.stacks.args[rest + i]);
        self.stacks.args.truncate(rest);
        let env = match Arithmetic::of(found).map(|operation| m.calculate(operation, env)) {
            Some(Calculated::Result(numeral)) => return Step::Enter(numeral),
            Some(Calculated::Smaller(env)) => env,
            _ => env,
        };
        match self.is_plain.then(|| m.routine(def, found)).flatten() {
            Some(routine) => self.reduce_by(routine, env),
            None => Step::Match(body, Matching { def, bound: 0, env }),
        }
    }

    fn descend(&mut self, mut tree: &'a Tree<'a>, mut call: Matching<'a>) -> Step<'a> {
        let m = self.m;
        loop {
            (tree, call.env) = match *tree {
                Tree::Split(split) => {
                    let scrutinee = call.env.get(split.scrutinee).latest();
                    let forced = match scrutinee.tag() {
                        Tag::Con | Tag::Box | Tag::Extend => scrutinee,
                        _ if self.unfold != Unfold::All => m.force(scrutinee),
                        _ => {
                            self.suspend(Resume::Select(split, call));
                            return Step::Enter(scrutinee);
                        }
                    };
                    match self.selection(split, forced, call) {
                        Selection::Continue(body, env) => (body, env),
                        Selection::Stuck { on_meta } => return self.stuck(call, on_meta),
                    }
                }
                Tree::Leaf(ref body) if !matches!(body, Term::Hole(..)) => {
                    self.stacks.args.truncate(self.stacks.args.len() - call.bound as usize);
                    return self.reduce_to(body, call.env);
                }
                Tree::Intro(binders, _) if self.waiting() < call.bound as usize + binders.len() => {
                    return self.give_back(call, CallState::Partial);
                }
                Tree::Intro(binders, body) => {
                    call.bound += binders.len() as u32;
                    let args = &self.stacks.args[self.stacks.args.len() - call.bound as usize..];
                    (body, m.frame(call.env, binders.len(), |i| args[i]))
                }
                Tree::Let(binding, body) => (body, m.push(call.env, m.delay(&binding.value, call.env))),
                Tree::Clause(_, body) | Tree::Otherwise(body, _) => (body, call.env),
                Tree::Fall(skip, last) => (last, m.skip(call.env, skip)),
                Tree::Copatterns(_) => return self.give_back(call, CallState::AwaitsObservation),
                _ => return self.stuck(call, false),
            };
        }
    }

    #[inline(always)]
    fn selection(&self, split: &'a Split<'a>, value: Value<'a>, call: Matching<'a>) -> Selection<'a> {
        match split.test {
            Test::Observe => self.m.observe(call.def, value, call.env),
            Test::Head(_) if let Some(found) = self.m.select_constant(split, value, call.env) => found,
            _ => self.m.select(split, value, call.env),
        }
    }

    fn select(&mut self, split: &'a Split<'a>, value: Value<'a>, call: Matching<'a>) -> Step<'a> {
        match self.selection(split, value, call) {
            Selection::Continue(body, env) => Step::Match(body, Matching { env, ..call }),
            Selection::Stuck { on_meta } => self.stuck(call, on_meta),
        }
    }

    fn stuck(&mut self, call: Matching<'a>, on_meta: bool) -> Step<'a> {
        self.give_back(call, CallState::Stuck { stamp: self.m.facts.stamp(on_meta), on_meta })
    }

    /// The call as a value, with all of its arguments.
    fn give_back(&mut self, call: Matching<'a>, state: CallState<'a>) -> Step<'a> {
        let m = self.m;
        let arity = if let Some(Def { tree: Tree::Intro(binders, _), .. }) = m.def(call.def) {
            binders.len() as u32
        } else {
            0
        };
        self.stacks.args.extend(m.skip(call.env, call.env.depth() - arity).values());
        self.gather(&[], |count, arg| m.call(call.def, state, count, arg))
    }

    #[inline(always)]
    fn resume(&mut self, frame: Frame<'a>, value: Value<'a>) -> Step<'a> {
        self.base = frame.base;
        if matches!(frame.resume, Resume::Body(..) | Resume::Ahead(..)) {
            self.speculation.end();
        }
        match frame.resume {
            Resume::Update(lazy) => {
                self.m.heap.cache_within(self.region, lazy, value);
                if self.waiting() == 0 { Step::Return(value) } else { Step::Enter(value) }
            }
            Resume::Body(body, env) => self.prepare(body, env),
            Resume::Select(split, call) => self.select(split, value, call),
            Resume::Switch(routine, env) if value.tag() != Tag::Con => routine.tree_step(env),
            Resume::Switch(routine, env) | Resume::Ahead(routine, env) => Step::Execute(routine, env),
        }
    }

    #[cold]
    #[inline(never)]
    pub fn pause(&mut self, next: Next<'a>) -> Step<'a> {
        if self.strategy == Strategy::Eager
            && self.speculation.is_overdue(self.m.steps())
            && let Some(step) = self.give_up_eagerness()
        {
            // Until laziness has piled up again.
            self.strategy = Strategy::Lazy;
            return step;
        }
        self.next = next;
        Step::Pause
    }
}
