//! What each strict instruction does. Each is a small function, chosen beforehand for its number of operands. In one
//! large loop, they would crowd each other out of the machine's registers.

use super::code::{Instruction, LISTED_OPERANDS, MOST_ARGUMENTS, Operands, Program, Register, listed};
use super::collect::Heap;
use super::stack::{Base, Frame, LAST_BASE, Stack, frame_at};
use super::word::Word;
use crate::nbe::arithmetic::Arithmetic;

/// For a step that does not know its number of operands beforehand.
const ANY: usize = 0;

/// Why the steps stop.
#[derive(Clone, Copy)]
pub enum Need {
    Pause,
    Finish,
    Stack,
    Restore,
    /// With the number of registers that hold values.
    Heap(Register),
}

pub struct State {
    pub heap: Heap,
    pub stack: Stack,
    pub base: Base,
    pub constants: Vec<Word>,
    pub entries: Vec<u32>,
    pub tables: Vec<u32>,
    /// How many more may be made before a pause.
    pub calls: u64,
    /// With the step to take again afterwards.
    pub need: (Need, usize),
}

/// Is given its own place, and gives that of the next step.
type Action = fn(&mut State, &Step, usize, &[Step]) -> usize;

/// The fields of an [`Instruction`], all in one form.
pub struct Step {
    action: Action,
    /// A constant, a header or a link.
    word: Word,
    operands: Operands,
    target: u32,
    from: Register,
    to: Register,
    count: u8,
    operation: Arithmetic,
}

/// Most functions start with a test, which a call then makes at once.
const NO_TEST: u8 = 0;
const PREDECESSOR: u8 = 1;
const EITHER: u8 = 2;

#[inline(always)]
fn enter<const TEST: u8>(state: &mut State, entry: usize, steps: &[Step]) -> usize {
    match (TEST, steps.get(entry)) {
        (PREDECESSOR, Some(test)) => predecessor(state, test, entry, steps),
        (EITHER, Some(test)) => either(state, test, entry, steps),
        _ => entry,
    }
}

macro_rules! for_entry {
    ($action:ident, $count:expr, $first:expr) => {
        match $first {
            Instruction::Predecessor { .. } => for_count!($action, $count, PREDECESSOR),
            Instruction::Either { .. } => for_count!($action, $count, EITHER),
            _ => for_count!($action, $count, NO_TEST),
        }
    };
}

macro_rules! for_count {
    ($action:ident, $count:expr $(, $flag:expr)?) => {
        match $count {
            1 => $action::<1 $(, $flag)?>,
            2 => $action::<2 $(, $flag)?>,
            3 => $action::<3 $(, $flag)?>,
            4 => $action::<4 $(, $flag)?>,
            5 => $action::<5 $(, $flag)?>,
            6 => $action::<6 $(, $flag)?>,
            _ => $action::<ANY $(, $flag)?>,
        }
    };
}

impl Step {
    pub fn new(code: &[Instruction], place: usize) -> Step {
        let (word, operands, operation) = (Word::UNKNOWN, [0; LISTED_OPERANDS], Arithmetic::Add);
        let of = |action: Action| Step { action, word, operands, target: 0, from: 0, to: 0, count: 0, operation };
        let link = |to| Word::link(place + 1, to);
        match code[place] {
            Instruction::Load { to, word } => Step { to, word, ..of(load) },
            Instruction::Move { to, from } => Step { to, from, ..of(copy) },
            Instruction::Successor { to, from } => Step { to, from, ..of(successor) },
            Instruction::Calculate { to, operation, from: [a, b, c] } => {
                Step { to, operation, operands: [a, b, c, 0, 0, 0, 0, 0], ..of(calculate) }
            }
            Instruction::Descend => of(descend),
            Instruction::Build { to, lacks, count, label, from: operands } => {
                let word = Word::header(label, lacks, count);
                Step { to, count, word, operands, ..of(for_count!(build, count, false)) }
            }
            Instruction::ReturnBuilt { to, lacks, count, label, from: operands } => {
                let word = Word::header(label, lacks, count);
                Step { to, count, word, operands, ..of(for_count!(build, count, true)) }
            }
            Instruction::Predecessor { from, to, zero: target } => Step { from, to, target, ..of(predecessor) },
            Instruction::IfNumeral { from, otherwise: target, word } => Step { from, target, word, ..of(if_numeral) },
            Instruction::IfWord { from, otherwise: target, word } => Step { from, target, word, ..of(if_word) },
            Instruction::Either { from, to, label, second: target } => {
                Step { from, to, target, word: Word::header(label, 0, 0), ..of(either) }
            }
            Instruction::Switch { from, to, label, table: target } => {
                Step { from, to, target, word: Word::header(label, 0, 0), ..of(switch) }
            }
            Instruction::Jump { target } => Step { target, ..of(|_, step, _, _| step.target as usize) },
            Instruction::Call { to, count, entry: target, from: operands } => Step {
                to,
                count,
                target,
                operands,
                word: link(to),
                ..of(for_entry!(call, count, code[target as usize]))
            },
            Instruction::TailCall { count, entry: target, from: operands } => {
                Step { count, target, operands, ..of(for_entry!(tail_call, count, code[target as usize])) }
            }
            Instruction::Apply { to, function: from, count, from: operands } => {
                Step { to, from, count, operands, word: link(to), ..of(for_count!(apply, count)) }
            }
            Instruction::TailApply { to, function: from, count, from: operands } => {
                Step { to, from, count, operands, ..of(for_count!(tail_apply, count)) }
            }
            Instruction::Constant { to, index: target } => Step { to, target, word: link(to), ..of(constant) },
            Instruction::Remember { from, index: target } => Step { from, target, ..of(remember) },
            Instruction::Return { from } => Step { from, ..of(return_register) },
            Instruction::ReturnSuccessor { from } => Step { from, ..of(return_successor) },
            Instruction::ReturnWord { word } => Step { word, ..of(|state, step, _, _| state.leave(step.word)) },
            Instruction::Finish => of(|state, _, place, _| state.stop(Need::Finish, place)),
            Instruction::Restore => of(|state, _, place, _| state.stop(Need::Restore, place)),
        }
    }

    /// Gives the next place, or one beyond all if the state has a need.
    #[inline(always)]
    pub fn take(&self, state: &mut State, place: usize, steps: &[Step]) -> usize {
        (self.action)(state, self, place, steps)
    }

    #[inline(always)]
    fn count<const N: usize>(&self) -> u8 {
        if N == ANY { self.count } else { N as u8 }
    }

    /// Reads all of its operands before any is overwritten.
    #[inline(always)]
    fn pass<const N: usize>(&self, frame: &mut Frame, first: usize) {
        match N {
            ANY => {
                let (words, count) = (self.all_operands(frame), usize::from(self.count));
                frame[first..first + count].copy_from_slice(&words[..count]);
            }
            _ => {
                let words = self.operands::<N>(frame);
                frame[first..first + N].copy_from_slice(&words);
            }
        }
    }

    #[inline(always)]
    fn operands<const N: usize>(&self, frame: &Frame) -> [Word; N] {
        std::array::from_fn(|place| frame[usize::from(self.operands[place])])
    }

    fn all_operands(&self, frame: &Frame) -> [Word; MOST_ARGUMENTS] {
        let mut words = [Word::UNKNOWN; MOST_ARGUMENTS];
        for (word, register) in words.iter_mut().zip(listed(self.count, self.operands)) {
            *word = frame[usize::from(register)];
        }
        words
    }
}

impl State {
    #[inline(always)]
    fn frame(&mut self) -> &mut Frame {
        frame_at(&mut self.stack.top, self.base)
    }

    #[inline(always)]
    fn get(&mut self, register: Register) -> Word {
        self.frame()[usize::from(register)]
    }

    /// Gives the next place.
    #[inline(always)]
    fn set(&mut self, register: Register, word: Word, place: usize) -> usize {
        self.frame()[usize::from(register)] = word;
        place + 1
    }

    #[inline(always)]
    fn stop(&mut self, need: Need, place: usize) -> usize {
        self.need = (need, place);
        usize::MAX
    }

    #[inline(always)]
    fn leave(&mut self, result: Word) -> usize {
        let link = std::mem::replace(&mut self.frame()[0], result);
        self.base -= Base::from(link.parts());
        link.label() as usize
    }

    /// Counts a call, unless something is needed first.
    #[inline(always)]
    fn count_call<const PUSHES: bool>(&mut self) -> Option<Need> {
        match self.calls.checked_sub(1) {
            None => return Some(Need::Pause),
            _ if PUSHES && self.base > LAST_BASE => return Some(Need::Stack),
            Some(left) => self.calls = left,
        }
        None
    }

    #[inline(always)]
    fn push_frame(&mut self, step: &Step, entry: u32) -> usize {
        self.frame()[usize::from(step.to)] = step.word;
        self.base += Base::from(step.to);
        entry as usize
    }

    /// Gives the header, and puts the parts in the frame, with some more words after them.
    #[inline(always)]
    fn unpack(&mut self, value: Word, first: usize) -> Word {
        let Some(address) = value.address() else { return value };
        let (object, frame) = (self.heap.object(address), frame_at(&mut self.stack.top, self.base));
        // A copy of a fixed length needs no call.
        frame[first..first + 4].copy_from_slice(&object[1..5]);
        let mut part = 4;
        while part < object[0].parts() {
            // Were this turned into a call, every step would have to save registers for it.
            frame[first + usize::from(part)] = std::hint::black_box(object[1 + usize::from(part)]);
            part += 1;
        }
        object[0]
    }

    #[inline(always)]
    fn header(&self, value: Word) -> Word {
        value.address().map_or(value, |address| self.heap.words[address])
    }
}

fn load(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    state.set(step.to, step.word, place)
}

fn copy(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    let word = state.get(step.from);
    state.set(step.to, word, place)
}

fn successor(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    let word = state.get(step.from).successor();
    state.set(step.to, word, place)
}

fn calculate(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    let words = step.operands::<3>(state.frame());
    let are_known = words.iter().all(|word| word.is_numeral());
    let result = are_known.then(|| step.operation.on(words.map(Word::number))).flatten();
    state.set(step.to, result.map_or(Word::UNKNOWN, |value| words[0].with_number(value)), place)
}

fn descend(state: &mut State, _: &Step, place: usize, _: &[Step]) -> usize {
    let frame = state.frame();
    let common = frame[1].number().min(frame[2].number());
    frame[1..3].iter_mut().for_each(|word| *word = word.with_number(word.number() - common));
    place + 1
}

fn build<const N: usize, const RETURNS: bool>(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    let (frame, count) = (frame_at(&mut state.stack.top, state.base), step.count::<N>());
    let Some((built, new)) = state.heap.allocate(count) else { return state.stop(Need::Heap(step.to), place) };
    new[0] = step.word;
    match N {
        ANY => new[1..=count.into()].copy_from_slice(&step.all_operands(frame)[..count.into()]),
        _ => new[1..=N].copy_from_slice(&step.operands::<N>(frame)),
    }
    if RETURNS { state.leave(built) } else { state.set(step.to, built, place) }
}

#[inline(always)]
fn predecessor(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    let word = state.get(step.from);
    match word.predecessor() {
        Some(less) => state.set(step.to, less, place),
        None if word.is_numeral() => step.target as usize,
        None => state.leave(Word::UNKNOWN),
    }
}

fn if_numeral(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    match state.get(step.from) {
        found if found == step.word => place + 1,
        found if found.is_numeral() => step.target as usize,
        _ => state.leave(Word::UNKNOWN),
    }
}

fn if_word(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    if state.get(step.from) == step.word { place + 1 } else { step.target as usize }
}

/// Takes the value apart, and says how far its label is past the step's.
#[inline(always)]
fn constructor(state: &mut State, step: &Step) -> u32 {
    let value = state.get(step.from);
    state.unpack(value, step.to.into()).label().wrapping_sub(step.word.label())
}

#[inline(always)]
fn either(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    match constructor(state, step) {
        0 => place + 1,
        1 => step.target as usize,
        _ => state.leave(Word::UNKNOWN),
    }
}

fn switch(state: &mut State, step: &Step, _: usize, _: &[Step]) -> usize {
    let (index, table) = (constructor(state, step), step.target as usize);
    if index < state.tables[table] {
        state.tables[table + 1 + index as usize] as usize
    } else {
        state.leave(Word::UNKNOWN)
    }
}

fn call<const N: usize, const TEST: u8>(state: &mut State, step: &Step, place: usize, steps: &[Step]) -> usize {
    if let Some(need) = state.count_call::<true>() {
        return state.stop(need, place);
    }
    step.pass::<N>(state.frame(), usize::from(step.to) + 1);
    let entry = state.push_frame(step, step.target);
    enter::<TEST>(state, entry, steps)
}

fn tail_call<const N: usize, const TEST: u8>(state: &mut State, step: &Step, place: usize, steps: &[Step]) -> usize {
    if let Some(need) = state.count_call::<false>() {
        return state.stop(need, place);
    }
    step.pass::<N>(state.frame(), 1);
    enter::<TEST>(state, step.target as usize, steps)
}

fn apply<const N: usize>(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    if let Some(need) = state.count_call::<true>() {
        return state.stop(need, place);
    }
    let function = state.get(step.from);
    let header = state.header(function);
    if header.lacks() != step.count::<N>() {
        return apply_unevenly::<false>(state, step, place);
    }
    pass_after_parts::<N>(state, step, function, header, usize::from(step.to) + 1);
    state.push_frame(step, header.label())
}

fn tail_apply<const N: usize>(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    if let Some(need) = state.count_call::<false>() {
        return state.stop(need, place);
    }
    let function = state.get(step.from);
    let header = state.header(function);
    if header.lacks() != step.count::<N>() {
        return apply_unevenly::<true>(state, step, place);
    }
    pass_after_parts::<N>(state, step, function, header, 1);
    header.label() as usize
}

#[inline(always)]
fn pass_after_parts<const N: usize>(state: &mut State, step: &Step, function: Word, header: Word, first: usize) {
    let rest = first + usize::from(header.parts());
    if N == ANY {
        let (words, count) = (step.all_operands(state.frame()), usize::from(step.count));
        state.unpack(function, first);
        state.frame()[rest..rest + count].copy_from_slice(&words[..count]);
    } else {
        let words = step.operands::<N>(state.frame());
        state.unpack(function, first);
        state.frame()[rest..rest + N].copy_from_slice(&words);
    }
}

/// A function that is given too few arguments, or too many.
#[inline(never)]
fn apply_unevenly<const IS_TAIL: bool>(state: &mut State, step: &Step, place: usize) -> usize {
    let (function, words) = (state.get(step.from), step.all_operands(state.frame()));
    let (header, given) = (state.header(function), &words[..step.count.into()]);
    let (lacks, parts) = (header.lacks(), usize::from(header.parts()));
    if lacks == 0 {
        return state.set(step.to, Word::UNKNOWN, place);
    }
    let Some((now, later)) = given.split_at_checked(lacks.into()) else {
        let (free, all) = (state.heap.next, header.parts() + step.count);
        let Some((built, new)) = state.heap.allocate(all) else {
            let last = listed(step.count, step.operands).fold(step.from, Register::max);
            return state.stop(Need::Heap(step.to.max(last + 1)), place);
        };
        new[0] = Word::header(header.label(), lacks - step.count, all);
        new[1 + parts..][..given.len()].copy_from_slice(given);
        if let Some(address) = function.address() {
            state.heap.words.copy_within(address + 1..address + 1 + parts, free + 1);
        }
        return state.set(step.to, built, place);
    };
    if state.base > LAST_BASE {
        return state.stop(Need::Stack, place);
    }
    if !IS_TAIL {
        state.push_frame(step, 0);
    }
    let (frame, left) = (state.frame(), later.len() as u8);
    frame[1..][..later.len()].copy_from_slice(later);
    frame[1 + later.len()] = Word::link(Program::leftover(left), left + 1);
    state.base += Base::from(left + 1);
    state.unpack(function, 1);
    state.frame()[1 + parts..][..now.len()].copy_from_slice(now);
    header.label() as usize
}

fn constant(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    match state.constants[step.target as usize] {
        Word::UNSET if state.base > LAST_BASE => state.stop(Need::Stack, place),
        Word::UNSET => state.push_frame(step, state.entries[step.target as usize]),
        word => state.set(step.to, word, place + 1),
    }
}

fn remember(state: &mut State, step: &Step, place: usize, _: &[Step]) -> usize {
    state.constants[step.target as usize] = state.get(step.from);
    place + 1
}

fn return_register(state: &mut State, step: &Step, _: usize, _: &[Step]) -> usize {
    let result = state.get(step.from);
    state.leave(result)
}

fn return_successor(state: &mut State, step: &Step, _: usize, _: &[Step]) -> usize {
    let result = state.get(step.from).successor();
    state.leave(result)
}
