//! The steps of the machine that have been decoded (`code.rs`). At any other, the loop hands back to `run.rs`.

use std::hint::black_box;

use super::code::{Op, Operand, Routine};
use super::eager::{Strategy, unevaluated};
use super::run::{Matching, Next, Run, Step};
use super::stacks::Resume;
use crate::core::Id;
use crate::nbe::heap::{CallState, Lazy, Registers, Tag};
use crate::nbe::{Env, Machine, Value};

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
    /// A thunk that only applies a variable has nothing to reduce, and needs no run.
    #[inline(always)]
    pub(super) fn applied_variable(&self, thunk: Value<'a>, code: &'a Op<'a>, env: Env<'a>) -> Option<Value<'a>> {
        let Op::Apply(function, args) = *code else { return None };
        let head = Some(env.at(function)?.latest()).filter(|&head| self.is_inert(head))?;
        let neutral = match *args {
            [Operand::Thunk(term, op)] => self.neutral(head, 1, |_| self.decoded_thunk(term, op, env)),
            _ => Registers::new(env).neutral(self, head, args),
        };
        self.heap.cache(thunk, neutral);
        Some(neutral)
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
        operands.iter().for_each(|operand| self.stacks.args.push(registers.suspend(self.m, operand)));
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
            let value = match *op {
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
                Op::Call(def, args) => match m.recent_routine(def, args.len()) {
                    Some(callee) => reduce!(callee, registers.frame(m, args, &[])),
                    None => {
                        self.push_operands(&registers, args);
                        return self.call(def);
                    }
                },
                Op::Apply(function, args) => {
                    let function = registers.get(function).latest();
                    if function.tag() == Tag::Call {
                        let (def, known) = function.call_parts();
                        if let Some(callee) = m.recent_routine(def, known.len() + args.len()) {
                            reduce!(callee, registers.call_frame(m, args, known));
                        }
                    } else if let Some((callee, outer)) = function.closure_routine()
                        && usize::from(callee.arity) == args.len()
                    {
                        // e-beta
                        reduce!(callee, registers.frame(m, args, outer));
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

            if let Some((code, env)) = value.thunk_code() {
                self.suspend(Resume::Update(Lazy::new(value)));
                registers.set_env(env);
                op = code;
                continue;
            }
            if value.tag() == Tag::Call && value.call_state() == CallState::Unevaluated {
                let (def, args) = value.call_parts();
                if let Some(callee) = m.recent_routine(def, args.len()) {
                    self.suspend(Resume::Update(Lazy::new(value)));
                    reduce!(callee, registers.call_frame(m, &[], args));
                }
            }
            if self.waiting() > 0 || value.tag() != Tag::Con && !m.is_inert(value.spine().0) {
                return Step::Enter(value);
            }
            loop {
                let Some(frame) = self.stacks.frames.last() else { return Step::Return(value) };
                match frame.resume {
                    Resume::Update(lazy) if frame.base == self.base => {
                        m.heap.cache_within(self.region, lazy, value);
                        self.stacks.frames.pop();
                    }
                    Resume::Switch(waiting, env) if value.tag() == Tag::Con => {
                        self.base = frame.base;
                        self.stacks.frames.pop();
                        registers.set_env(env);
                        (routine, op) = (waiting, &waiting.entry);
                        continue 'ops;
                    }
                    _ => return Step::Return(value),
                }
            }
        }
    }
}
