//! The steps of the machine that have been decoded (`code.rs`). At any other, the loop hands back to `run.rs`.

use std::hint::black_box;

use super::code::{Op, Operand, Routine};
use super::eager::{Strategy, unevaluated};
use super::run::{Matching, Next, Run, Step};
use super::stacks::{Frame, Resume};
use crate::core::Id;
use crate::nbe::arithmetic::Calculated;
use crate::nbe::heap::{CallState, Lazy, Registers, Tag};
use crate::nbe::{Env, Machine, Value};

/// Memory does not come back meanwhile.
const MOST_TAIL_CALLS: u32 = 32;

impl<'a> Registers<'a> {
    #[inline(always)]
    fn suspend(&self, m: &Machine<'a>, operand: &Operand<'a>) -> Value<'a> {
        match *operand {
            Operand::Var(place) => self.get(place),
            Operand::Thunk(term, op) => m.decoded_thunk(term, op, self.env()),
            _ => self.build(m, operand),
        }
    }

    #[inline(never)]
    fn build(&self, m: &Machine<'a>, operand: &Operand<'a>) -> Value<'a> {
        match *operand {
            Operand::Constant(value) => value,
            Operand::Con(con, fields) => self.con(m, con, fields),
            Operand::Call(def, args) => m.call(
                def,
                CallState::Unevaluated,
                args.len(),
                #[inline(always)]
                |i| self.suspend(m, &args[i]),
            ),
            Operand::Closure(lambda, routine) => m.decoded_closure(lambda, routine, self.env()),
            Operand::Term(term) => m.delay(term, self.env()),
            Operand::Var(_) | Operand::Thunk(..) => unreachable!("`suspend` makes these"),
        }
    }

    #[inline(always)]
    fn con(&self, m: &Machine<'a>, con: Id, fields: &[Operand<'a>]) -> Value<'a> {
        m.con_value(
            con,
            fields.len(),
            #[inline(always)]
            |i| self.suspend(m, &fields[i]),
        )
    }

    #[inline(always)]
    fn neutral(&self, m: &Machine<'a>, head: Value<'a>, args: &[Operand<'a>]) -> Value<'a> {
        // A variable that is applied over and over, as in a Church numeral, needs no thunks in between.
        if let [only] = args {
            let (mut inner, mut count) = (only, 1);
            while let Operand::Thunk(_, Routine { entry: Op::Apply(function, [next]), .. }) = inner
                && self.get(*function).latest() == head
            {
                (inner, count) = (next, count + 1);
            }
            let mut value = self.suspend(m, inner);
            for _ in 0..count {
                value = m.neutral(head, 1, |_| value);
            }
            return value;
        }
        m.neutral(
            head,
            args.len(),
            #[inline(always)]
            |i| self.suspend(m, &args[args.len() - 1 - i]),
        )
    }

    /// A whole environment: the operands, and further out the `outer` values, innermost first.
    #[inline(always)]
    fn frame(&self, m: &Machine<'a>, operands: &[Operand<'a>], outer: &[Value<'a>]) -> Env<'a> {
        m.whole_frame::<_, false>(
            operands,
            #[inline(always)]
            |operand| self.suspend(m, operand),
            outer,
        )
    }

    /// The same for a call that has its first arguments already.
    #[inline(always)]
    fn call_frame(&self, m: &Machine<'a>, operands: &[Operand<'a>], known: &[Value<'a>]) -> Env<'a> {
        m.whole_frame::<_, true>(
            operands,
            #[inline(always)]
            |operand| self.suspend(m, operand),
            known,
        )
    }
}

impl<'a> Machine<'a> {
    /// The code and the frame for applying a function, if that takes just these arguments.
    #[inline(always)]
    fn saturated(
        &self,
        registers: &Registers<'a>,
        function: Value<'a>,
        args: &[Operand<'a>],
    ) -> Option<(&'a Routine<'a>, Env<'a>)> {
        if function.tag() == Tag::Call {
            let (def, known) = function.call_parts();
            let callee = self.recent_routine(def).filter(|it| usize::from(it.arity) == known.len() + args.len())?;
            return Some((callee, registers.call_frame(self, args, known)));
        }
        // e-beta
        let (callee, outer) = function.closure_routine().filter(|(it, _)| usize::from(it.arity) == args.len())?;
        Some((callee, registers.frame(self, args, outer)))
    }

    /// Under binders, most thunks come to a neutral by a few tail calls, which need no stack. Otherwise this gives the
    /// place from which a run can go on.
    #[inline(always)]
    pub(super) fn by_tail_calls(&self, mut op: &'a Op<'a>, env: Env<'a>) -> Result<Value<'a>, Next<'a>> {
        let (mut registers, mut routine, mut calls) = (Registers::new(env), None, 0);
        loop {
            match *op {
                Op::Ahead(_, next) => op = next,
                Op::Apply(function, args) if calls < MOST_TAIL_CALLS => {
                    let function = registers.get(function).latest();
                    if self.is_inert(function) {
                        return Ok(registers.neutral(self, function, args));
                    }
                    let Some((callee, env)) = self.saturated(&registers, function, args) else { break };
                    self.tick();
                    registers.set_env(env);
                    (op, routine, calls) = (&callee.entry, Some(callee), calls + 1);
                }
                Op::Var(place) => match registers.get(place).latest() {
                    value if self.is_inert(value.spine().0) => return Ok(value),
                    _ => break,
                },
                _ => break,
            }
        }
        Err(routine.map_or(Next::Thunk(op, env), |routine| Next::Routine(routine, registers.env())))
    }
}

/// Where decoded code starts.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    Routine(&'a Routine<'a>),
    Thunk(&'a Op<'a>),
}

impl<'a> Routine<'a> {
    pub(super) fn tree_step(&self, env: Env<'a>) -> Step<'a> {
        Step::Match(self.tree, Matching { def: self.def, bound: 0, env })
    }
}

impl<'a> Run<'_, 'a> {
    #[inline(always)]
    fn push_operands(&mut self, registers: &Registers<'a>, operands: &[Operand<'a>]) {
        for operand in operands {
            self.stacks.args.push(registers.suspend(self.m, operand));
        }
    }

    /// Everything unfolds here, and no `case` has assumed anything.
    #[inline(never)]
    pub(super) fn execute(&mut self, start: Start<'a>, env: Env<'a>) -> Step<'a> {
        let m = self.m;
        let mut registers = Registers::new(env);
        // The code of a thunk never starts again, so it needs no routine.
        let (mut routine, mut op) = match start {
            Start::Routine(routine) => (routine, &routine.entry),
            Start::Thunk(op) => (m.evaluator.routines.none, op),
        };
        'ops: loop {
            macro_rules! reduce {
                ($routine:expr, $env:expr) => {{
                    let env = $env;
                    routine = $routine;
                    if self.count_reduction() {
                        return self.pause(Next::Routine(routine, env));
                    }
                    registers.set_env(env);
                    op = &routine.entry;
                    continue 'ops;
                }};
            }
            let mut value = match *op {
                Op::Switch { scrutinee, register, first, branches, otherwise } => {
                    let value = registers.get(scrutinee).latest();
                    if let Some(con) = registers.hold(register, value) {
                        // A jump that is predicted lets the next steps start before the constructor is loaded.
                        op = match (con.0.wrapping_sub(first.0), branches) {
                            (0, [branch, ..]) => black_box(branch),
                            (1, [_, branch, ..]) => black_box(branch),
                            (index, _) => branches.get(index as usize).unwrap_or(otherwise),
                        };
                        continue;
                    }
                    // Only these cache their result, which starting again relies on.
                    if value.tag() > Tag::Numeral {
                        return routine.tree_step(registers.env());
                    }
                    self.suspend(Resume::Switch(routine, registers.env()));
                    value
                }
                // e-equ
                Op::Call(def, args) => match m.recent_routine(def).filter(|it| usize::from(it.arity) == args.len()) {
                    Some(callee) => reduce!(callee, registers.frame(m, args, &[])),
                    None => {
                        self.push_operands(&registers, args);
                        return self.call(def);
                    }
                },
                Op::Apply(function, args) => {
                    let function = registers.get(function).latest();
                    if let Some((callee, env)) = m.saturated(&registers, function, args) {
                        reduce!(callee, env);
                    }
                    if m.is_inert(function) && self.waiting() == 0 {
                        registers.neutral(m, function, args)
                    } else {
                        self.push_operands(&registers, args);
                        function
                    }
                }
                Op::Var(place) => registers.get(place).latest(),
                Op::Con(con, fields) => registers.con(m, con, fields),
                Op::Enter(function, args) => {
                    self.push_operands(&registers, args);
                    registers.suspend(m, function).latest()
                }
                Op::Frame(slots, next) => {
                    registers.set_env(registers.frame(m, slots, &[]));
                    op = next;
                    continue;
                }
                Op::Continue(rest) => {
                    (routine, op) = (rest, &rest.entry);
                    continue;
                }
                Op::Calculate(operation, next) => {
                    match m.calculate(operation, registers.env()) {
                        Calculated::Result(numeral) => return Step::Enter(numeral),
                        Calculated::Smaller(env) => registers.set_env(env),
                        Calculated::Nothing => {}
                    }
                    op = next;
                    continue;
                }
                Op::Ahead(places, next) => {
                    let suspended = || places.iter().find_map(|&place| unevaluated(registers.get(place)));
                    let Some(value) = (self.strategy == Strategy::Eager).then(suspended).flatten() else {
                        op = next;
                        continue;
                    };
                    self.go_ahead(Resume::Ahead(routine, registers.env()));
                    value
                }
                Op::Term(term) => return Step::Eval(term, registers.env()),
                Op::Tree => return routine.tree_step(registers.env()),
            };

            loop {
                if let Some((code, env)) = value.thunk_code() {
                    self.suspend(Resume::Update(Lazy::new(value)));
                    registers.set_env(env);
                    op = code;
                    continue 'ops;
                }
                match value.tag() {
                    Tag::Con if self.waiting() == 0 => {}
                    Tag::Call => {
                        let ((def, known), waiting) = (value.call_parts(), self.waiting());
                        let Some(callee) = m.recent_routine(def) else { return Step::Enter(value) };
                        match usize::from(callee.arity).checked_sub(known.len()) {
                            Some(0) if value.call_state() == CallState::Unevaluated => {
                                self.suspend(Resume::Update(Lazy::new(value)));
                                reduce!(callee, registers.call_frame(m, &[], known));
                            }
                            Some(lacks @ 1..) if lacks <= waiting => {
                                reduce!(callee, self.take_frame::<true>(lacks, known))
                            }
                            Some(1..) if waiting > 0 => value = self.partial_call(def, known),
                            Some(1..) if value.call_state() == CallState::Partial => {}
                            _ => return Step::Enter(value),
                        }
                    }
                    Tag::Closure if self.waiting() == 0 => {}
                    Tag::Closure => match value
                        .closure_routine()
                        .filter(|(it, _)| usize::from(it.arity) <= self.waiting())
                    {
                        Some((callee, outer)) => reduce!(callee, self.take_frame::<false>(callee.arity.into(), outer)),
                        None => return Step::Enter(value),
                    },
                    _ if self.waiting() == 0 && m.is_inert(value.spine().0) => {}
                    _ => return Step::Enter(value),
                }
                // The value is finished, until it meets more arguments.
                while self.waiting() == 0 {
                    let Some(&Frame { resume, base }) = self.stacks.frames.last() else { return Step::Return(value) };
                    match resume {
                        Resume::Update(lazy) => m.heap.cache_within(self.region, lazy, value),
                        Resume::Switch(waiting, env) if value.tag() == Tag::Con => {
                            self.base = base;
                            self.stacks.frames.pop();
                            registers.set_env(env);
                            (routine, op) = (waiting, &waiting.entry);
                            continue 'ops;
                        }
                        _ => return Step::Return(value),
                    }
                    self.base = base;
                    self.stacks.frames.pop();
                }
            }
        }
    }

    /// A whole environment: so many of the waiting arguments, and further out the `outer` values.
    #[inline(always)]
    fn take_frame<const REVERSED: bool>(&mut self, count: usize, outer: &[Value<'a>]) -> Env<'a> {
        let rest = self.stacks.args.len() - count;
        let env = self.m.whole_frame::<_, REVERSED>(&self.stacks.args[rest..], |&arg| arg, outer);
        self.stacks.args.truncate(rest);
        env
    }

    /// A call that still lacks arguments when it has taken all those that wait.
    #[inline(always)]
    fn partial_call(&mut self, def: Id, known: &[Value<'a>]) -> Value<'a> {
        let waiting = &self.stacks.args[self.base..];
        let count = known.len() + waiting.len();
        let argument = |place: usize| known.get(place).copied().unwrap_or_else(|| waiting[count - 1 - place]);
        let call = self.m.call(def, CallState::Partial, count, argument);
        self.stacks.args.truncate(self.base);
        call
    }
}
