//! The evaluator's loop: a call-by-need push/enter machine. Its stacks are data, so depth costs no native stack and
//! every root is known when memory is reclaimed.

use super::eager::{Strategy, passed_on};
use super::eval::is_constant;
use super::heap::{Handle, Mover, Region, Roots, Tag};
use super::select::Selection;
use super::value::CallState;
use super::{Env, Machine, Solution, Value, View};
use crate::core::{Def, Id, MetaId, Split, Term, Tree};

/// How many definitions in head position a run may unfold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unfold {
    None,
    Once,
    All,
}

#[derive(Clone, Copy)]
enum Step<'a> {
    Match(&'a Tree<'a>, Matching<'a>),
    Eval(&'a Term<'a>, Env<'a>),
    /// Apply a value to the waiting arguments.
    Enter(Value<'a>),
    /// Hand a finished value to the innermost frame.
    Return(Value<'a>),
}

/// A call on its way down a case tree. The arguments that the root binds are the outermost of `env`. Those that
/// later nodes have bound stay on the stack, in case the call gets stuck.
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
    /// A body that waits while one of its variables is evaluated ahead of need.
    Body(&'a Term<'a>, Env<'a>),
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
    pub args: Vec<Value<'a>>,
    frames: Vec<Frame<'a>>,
}

struct Run<'r, 'a> {
    m: &'r Machine<'a>,
    args: &'r mut Vec<Value<'a>>,
    frames: &'r mut Vec<Frame<'a>>,
    /// The arguments below this height wait for an outer frame.
    base: usize,
    unfold: Unfold,
    /// Everything unfolds, and no `case` has assumed anything.
    is_plain: bool,
    strategy: Strategy,
    region: Region,
    /// Where the rare steps leave their result.
    next: Step<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn run(&self, stacks: &mut Stacks<'a>, start: Value<'a>, unfold: Unfold) -> Value<'a> {
        let Stacks { args, frames } = stacks;
        let strategy = if unfold == Unfold::All { Strategy::Lazy } else { Strategy::LazyForGood };
        let is_plain = unfold == Unfold::All && !self.facts.has_rewrites();
        let region = self.heap.region();
        let mut run =
            Run { m: self, args, frames, base: 0, unfold, is_plain, strategy, region, next: Step::Enter(start) };
        let mut step = Step::Enter(start);
        // In this order, most steps fall through to the next one.
        loop {
            if let Step::Enter(value) = step {
                step = run.enter(value);
            }
            if let Step::Match(tree, call) = step {
                step = run.descend(tree, call);
            }
            if let Step::Eval(term, env) = step {
                step = run.eval(term, env);
            }
            while let Step::Return(value) = step {
                let Some(frame) = run.frames.pop() else { return value };
                step = run.resume(frame, value);
            }
        }
    }
}

/// The first binders of a definition that can be called with no further ado, and the tree under them.
#[inline(always)]
fn root<'a>(def: Option<&'a Def<'a>>) -> Option<(usize, &'a Tree<'a>)> {
    if let Def { tree: Tree::Intro(binders, body), terminates: true, .. } = def? {
        Some((binders.len(), body))
    } else {
        None
    }
}

impl<'a> Run<'_, 'a> {
    #[inline(always)]
    fn waiting(&self) -> usize {
        self.args.len() - self.base
    }

    /// Keeps a rare step out of the loop's code, and the loop's state in registers.
    #[inline(always)]
    fn rarely(&mut self, step: impl FnOnce(&mut Self) -> Step<'a>) -> Step<'a> {
        #[inline(never)]
        fn apart<'r, 'a>(run: &mut Run<'r, 'a>, step: impl FnOnce(&mut Run<'r, 'a>) -> Step<'a>) {
            run.next = step(run);
        }
        apart(self, step);
        self.next
    }

    #[inline(always)]
    fn push_args(&mut self, args: &[Value<'a>]) {
        args.iter().rev().for_each(|&arg| self.args.push(arg));
    }

    #[inline(always)]
    fn push_terms(&mut self, args: &'a [Term<'a>], env: Env<'a>) {
        for arg in args.iter().rev() {
            self.args.push(self.m.delay(arg, env));
        }
    }

    /// An environment frame for `known` and then `args`, which never touch the stack.
    #[inline(always)]
    fn bind(&self, outer: Env<'a>, known: &'a [Value<'a>], args: &'a [Term<'a>], env: Env<'a>) -> Env<'a> {
        let (m, mut known, mut args) = (self.m, known.iter(), args.iter());
        m.frame(
            outer,
            known.len() + args.len(),
            #[inline(always)]
            |_| match args.next_back() {
                Some(arg) => m.delay(arg, env),
                None => *known.next_back().expect("there is a value for each slot"),
            },
        )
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
        self.unfold == Unfold::None
    }

    #[inline(always)]
    fn count_unfolding(&mut self) {
        if self.unfold == Unfold::Once {
            self.unfold = Unfold::None;
        }
    }

    #[inline(always)]
    fn eval(&mut self, term: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let m = self.m;
        match *term {
            Term::App([Term::Var(function), args @ ..]) => self.apply(env.get(*function), args, env),
            Term::Def(def, args) => match root(m.def(def)) {
                Some((arity, tree)) if arity == args.len() && self.is_plain => {
                    Step::Match(tree, Matching { def, bound: 0, env: self.bind(m.empty_env, &[], args, env) })
                }
                _ => self.rarely(move |run| run.eval_other(term, env)),
            },
            Term::Var(index) => Step::Enter(env.get(index)),
            Term::Con(con, fields) if self.waiting() == 0 => Step::Return(m.con_value(
                con,
                fields.len(),
                #[inline(always)]
                |i| m.delay(&fields[i], env),
            )),
            _ => self.rarely(move |run| run.eval_other(term, env)),
        }
    }

    fn eval_other(&mut self, term: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let m = self.m;
        match *term {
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

    /// A function that takes just these arguments gets them directly.
    #[inline(always)]
    fn apply(&mut self, function: Value<'a>, args: &'a [Term<'a>], env: Env<'a>) -> Step<'a> {
        let m = self.m;
        let function = if self.is_plain { function.latest() } else { function };
        match function.tag() {
            Tag::Closure => {
                let (lambda, outer, bound) = function.closure_parts();
                if bound + args.len() == lambda.binders.len() {
                    return self.reduce_to(&lambda.body, self.bind(outer, &[], args, env));
                }
            }
            Tag::Call if self.is_plain => {
                let (def, known) = function.call_parts();
                if let Some((_, tree)) = root(m.def(def)).filter(|&(arity, _)| arity == known.len() + args.len()) {
                    return Step::Match(
                        tree,
                        Matching { def, bound: 0, env: self.bind(m.empty_env, known, args, env) },
                    );
                }
            }
            Tag::Var if self.is_plain && self.waiting() == 0 && m.is_inert(function) => {
                return Step::Return(m.neutral(
                    function,
                    args.len(),
                    #[inline(always)]
                    |i| m.delay(&args[i], env),
                ));
            }
            _ => {}
        }
        self.push_terms(args, env);
        Step::Enter(function)
    }

    #[inline(always)]
    fn enter(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        let value = if self.is_plain { value.latest() } else { value };
        match value.tag() {
            Tag::Thunk if value.cached().is_none() => {
                self.suspend(Resume::Update(value));
                let (code, env) = value.thunk_parts();
                return Step::Eval(code, env);
            }
            Tag::Call if self.is_plain && value.call_state() == CallState::Unevaluated => {
                let (def, args) = value.call_parts();
                if let Some((_, tree)) = root(m.def(def)).filter(|&(arity, _)| arity == args.len()) {
                    self.suspend(Resume::Update(value));
                    return Step::Match(tree, Matching { def, bound: 0, env: m.push_all(m.empty_env, args) });
                }
            }
            Tag::Con if self.waiting() == 0 => return Step::Return(value),
            Tag::Var if self.is_plain && self.waiting() == 0 && m.is_inert(value) => return Step::Return(value),
            _ => {}
        }
        self.rarely(move |run| run.enter_other(value))
    }

    fn enter_other(&mut self, value: Value<'a>) -> Step<'a> {
        let m = self.m;
        match value.tag() {
            Tag::Thunk => Step::Enter(value.cached().unwrap_or(value)),
            Tag::Call => self.enter_call(value),
            Tag::Var | Tag::Neutral | Tag::Flex => self.enter_neutral(value),
            Tag::Numeral if !self.keeps_folded() => Step::Return(value.cached().unwrap_or_else(|| {
                let unrolled = m.unroll(super::value::numeral_of(value.node()));
                m.heap.cache_within(&self.region, value, unrolled);
                unrolled
            })),
            _ if self.waiting() == 0 => Step::Return(value),
            Tag::Closure => self.beta(value),
            _ => match value.view() {
                View::Data(data, args) => self.gather(args, |count, arg| m.data_value(data, count, arg)),
                _ => self.gather(&[], |count, arg| m.neutral(value, count, arg)),
            },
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
        if self.strategy == Strategy::Eager {
            self.rarely(move |run| run.prepare(body, env))
        } else {
            Step::Eval(body, env)
        }
    }

    fn prepare(&mut self, body: &'a Term<'a>, env: Env<'a>) -> Step<'a> {
        let Some(suspended) = passed_on(body, env) else { return Step::Eval(body, env) };
        self.suspend(Resume::Body(body, env));
        Step::Enter(suspended)
    }

    /// Abandons all that was begun ahead of need. Its thunks stay as they were.
    #[cold]
    fn give_up_eagerness(&mut self) -> Option<Step<'a>> {
        let was_eager = std::mem::replace(&mut self.strategy, Strategy::LazyForGood) == Strategy::Eager;
        let first =
            was_eager.then(|| self.frames.iter().position(|frame| matches!(frame.resume, Resume::Body(..))))??;
        self.args.truncate(self.frames.get(first + 1).map_or(self.base, |inner| inner.base));
        let Frame { resume: Resume::Body(body, env), base } = self.frames.drain(first..).next()? else { return None };
        self.base = base;
        Some(Step::Eval(body, env))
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
            return self.call(def);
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
        self.call(def)
    }

    /// e-equ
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
        let Some(found) = m.def(def) else { return self.stuck(Matching { def, bound: 0, env: m.empty_env }, false) };
        if !found.terminates {
            if self.strategy != Strategy::LazyForGood
                && let Some(step) = self.give_up_eagerness()
            {
                return step;
            }
            m.burn_fuel(def);
        }
        let Tree::Intro(binders, body) = found.tree else {
            return Step::Match(&found.tree, Matching { def, bound: 0, env: m.empty_env });
        };
        if self.waiting() < binders.len() {
            return self.gather(&[], |count, arg| m.call(def, CallState::Partial, count, arg));
        }
        let rest = self.args.len() - binders.len();
        let env = m.frame(m.empty_env, binders.len(), |i| self.args[rest + i]);
        self.args.truncate(rest);
        Step::Match(body, Matching { def, bound: 0, env })
    }

    #[inline(always)]
    fn descend(&mut self, mut tree: &'a Tree<'a>, mut call: Matching<'a>) -> Step<'a> {
        while let Tree::Split(split) = *tree {
            let scrutinee = call.env.get(split.scrutinee).latest();
            if scrutinee.tag() != Tag::Con {
                if matches!(scrutinee.tag(), Tag::Box | Tag::Extend) || self.unfold != Unfold::All {
                    return self.rarely(move |run| run.select(split, run.m.force(scrutinee), call));
                }
                self.suspend(Resume::Select(split, call));
                return Step::Enter(scrutinee);
            }
            let Some((body, env)) = self.constructor_branch(split, scrutinee, call.env) else {
                return self.rarely(move |run| run.select(split, scrutinee, call));
            };
            (tree, call.env) = (body, env);
        }
        match tree {
            Tree::Leaf(body) if !matches!(body, Term::Hole(..)) => {
                if call.bound > 0 {
                    self.args.truncate(self.args.len() - call.bound as usize);
                }
                self.reduce_to(body, call.env)
            }
            _ => self.rarely(move |run| run.descend_other(tree, call)),
        }
    }

    fn descend_other(&mut self, tree: &'a Tree<'a>, mut call: Matching<'a>) -> Step<'a> {
        let m = self.m;
        match *tree {
            Tree::Intro(binders, _) if self.waiting() < call.bound as usize + binders.len() => {
                self.give_back(call, CallState::Partial)
            }
            Tree::Intro(binders, body) => {
                call.bound += binders.len() as u32;
                let args = &self.args[self.args.len() - call.bound as usize..];
                Step::Match(body, Matching { env: m.frame(call.env, binders.len(), |i| args[i]), ..call })
            }
            Tree::Let(binding, body) => {
                Step::Match(body, Matching { env: m.push(call.env, m.delay(&binding.value, call.env)), ..call })
            }
            Tree::Clause(_, body) => Step::Match(body, call),
            _ => self.stuck(call, false),
        }
    }

    /// The branch for a constructor, if it has one that binds nothing but the fields.
    #[inline(always)]
    fn constructor_branch(
        &self,
        split: &'a Split<'a>,
        value: Value<'a>,
        env: Env<'a>,
    ) -> Option<(&'a Tree<'a>, Env<'a>)> {
        let branch = split.constructor_branch(Id(value.node().data())).filter(|branch| branch.pruned.is_empty())?;
        Some((&branch.body, self.m.push_all(env, value.node().tail(0))))
    }

    fn select(&mut self, split: &'a Split<'a>, value: Value<'a>, call: Matching<'a>) -> Step<'a> {
        match self.m.select(split, value, call.env) {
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
        self.args.extend(m.skip(call.env, call.env.depth() - arity).values());
        self.gather(&[], |count, arg| m.call(call.def, state, count, arg))
    }

    #[inline(always)]
    fn resume(&mut self, frame: Frame<'a>, value: Value<'a>) -> Step<'a> {
        self.base = frame.base;
        match frame.resume {
            Resume::Update(lazy) => {
                self.m.heap.cache_within(&self.region, lazy, value);
                if self.waiting() == 0 { Step::Return(value) } else { Step::Enter(value) }
            }
            Resume::Body(body, env) => self.rarely(move |run| run.prepare(body, env)),
            Resume::Select(split, call) => {
                match (value.tag() == Tag::Con).then(|| self.constructor_branch(split, value, call.env)).flatten() {
                    Some((body, env)) => Step::Match(body, Matching { env, ..call }),
                    None => self.rarely(move |run| run.select(split, value, call)),
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn reclaim(&mut self, env: Env<'a>) -> Env<'a> {
        let mut roots = RunRoots { env, args: self.args, frames: self.frames, base: self.base };
        // SAFETY: between two steps, a run holds nothing but its stacks and the next environment.
        let live = unsafe { self.m.heap.reclaim(&mut self.region, &mut roots) };
        let env = roots.env;
        self.strategy = self.strategy.after_reclaiming(self.frames.len(), live);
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
                Resume::Select(_, Matching { env, .. }) | Resume::Body(_, env) => mover.keep(env),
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
