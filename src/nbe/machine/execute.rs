//! The steps of the machine that have been decoded (`code.rs`). At any other, the loop hands back to `run.rs`.

use std::hint::black_box;

use super::code::{Op, Operand, Routine};
use super::eager::{Strategy, unevaluated};
use super::operands::{Applied, Builder};
use super::run::{Matching, Next, Run, Step};
use super::stacks::{Frame, Resume};
use crate::core::Id;
use crate::nbe::arithmetic::Calculated;
use crate::nbe::heap::{CallState, Lazy, Places, Registers, Tag};
use crate::nbe::{Env, Value};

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
            // A value is finished, until it meets more arguments.
            macro_rules! finish {
                ($value:expr) => {{
                    let value = $value;
                    while self.waiting() == 0 {
                        let Some(&Frame { resume, base }) = self.stacks.frames.last() else {
                            return Step::Return(value);
                        };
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
                    value
                }};
            }
            let mut value = match *op {
                Op::Switch { scrutinee, register, first, branches, otherwise } => {
                    let value = registers.at(scrutinee).latest();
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
                Op::Apply(ref application) => {
                    let (function, args) = (registers.at(application.function).latest(), application.args);
                    match registers.applied(m, function, args) {
                        Some(Applied::Entered(callee, env)) => reduce!(callee, env),
                        Some(Applied::Selected(result)) => {
                            m.tick();
                            result
                        }
                        Some(Applied::Lacking(def, known)) if self.waiting() == 0 => {
                            finish!(registers.partial_call(m, def, known, args))
                        }
                        None if m.is_inert(function) && self.waiting() == 0 => {
                            finish!(registers.neutral(m, function, application))
                        }
                        _ => {
                            self.push_operands(&registers, args);
                            function
                        }
                    }
                }
                Op::Var(place) => registers.at(place).latest(),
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
                    let suspended = || places.iter().find_map(|&place| unevaluated(registers.at(place)));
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
                            Some(lacks @ 1..) if lacks <= waiting => match callee.entry {
                                Op::Var(result) if known.is_empty() => {
                                    m.tick();
                                    let rest = self.stacks.args.len() - lacks;
                                    value = self.stacks.args[rest + result.index()].latest();
                                    self.stacks.args.truncate(rest);
                                    continue;
                                }
                                _ => reduce!(callee, self.take_frame::<true>(lacks, known)),
                            },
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
                value = finish!(value);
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
