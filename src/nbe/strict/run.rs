//! The strict evaluator's loop.

use super::code::{Instruction, LISTED_OPERANDS, MOST_ARGUMENTS, Operands, Program, Register};
use super::collect::Heap;
use super::word::{Kind, Word};
use crate::core::LARGEST_NUMERAL;

/// No register, nor any sum of two, lies beyond this. So one check of the bounds serves a whole frame.
const WINDOW: usize = 2 * (1 << Register::BITS) + 2 * LISTED_OPERANDS;
/// The same for an object.
pub const OBJECT: usize = 2 + (1 << u8::BITS);

type Frame = [Word; WINDOW];

pub enum Stop {
    Paused,
    Finished(Word),
    /// It needs too much memory.
    Exhausted,
}

enum Need {
    Stop(Stop),
    Stack,
    /// With the number of registers that hold values.
    Heap(Register),
}

pub struct Processor {
    heap: Heap,
    stack: Vec<Word>,
    constants: Vec<Option<Word>>,
    /// The next instruction and the start of its frame, while a goal is being run.
    place: Option<(usize, usize)>,
    calls: u64,
    most_words: usize,
}

/// Copying a fixed number of words is faster than counting, and what lies beyond the operands is free.
macro_rules! transfer {
    ($frame:ident, $from:expr, $count:expr, $target:ident[$start:expr]) => {{
        let (from, count, start): (&Operands, usize, usize) = ($from, $count.into(), $start);
        let operand = |place: usize| $frame[usize::from(from[place])];
        if count <= 2 {
            let words: [Word; 2] = std::array::from_fn(operand);
            $target[start..start + 2].copy_from_slice(&words);
        } else if count <= 4 {
            let words: [Word; 4] = std::array::from_fn(operand);
            $target[start..start + 4].copy_from_slice(&words);
        } else if count <= LISTED_OPERANDS {
            let words: [Word; LISTED_OPERANDS] = std::array::from_fn(operand);
            $target[start..start + LISTED_OPERANDS].copy_from_slice(&words);
        } else {
            let words = operands($frame, from, count);
            $target[start..start + count].copy_from_slice(&words[..count]);
        }
    }};
}

#[inline(never)]
fn operands(frame: &Frame, from: &Operands, count: usize) -> [Word; MOST_ARGUMENTS] {
    let mut words = [Word::UNKNOWN; MOST_ARGUMENTS];
    for (place, word) in words[..count].iter_mut().enumerate() {
        *word = frame[if count <= LISTED_OPERANDS { from[place].into() } else { usize::from(from[0]) + place }];
    }
    words
}

#[inline(always)]
fn object(heap: &[Word], address: usize) -> &[Word; OBJECT] {
    heap[address..].first_chunk().expect("the heap has room after its last object")
}

/// Gives the header, and puts the parts in the frame, with some more words after them.
#[inline(always)]
fn unpack(heap: &[Word], value: Word, frame: &mut Frame, to: usize) -> Word {
    let Some(address) = value.address() else { return value };
    let object = object(heap, address);
    match usize::from(object[0].parts()) {
        ..=2 => frame[to..to + 2].copy_from_slice(&object[1..3]),
        3..=4 => frame[to..to + 4].copy_from_slice(&object[1..5]),
        parts => frame[to..to + parts].copy_from_slice(&object[1..1 + parts]),
    }
    object[0]
}

/// Puts just the parts of a function in the frame.
#[inline(always)]
fn unpack_exactly(heap: &[Word], function: Word, frame: &mut Frame, to: usize) {
    let Some(address) = function.address() else { return };
    let object = object(heap, address);
    match usize::from(object[0].parts()) {
        1 => frame[to] = object[1],
        2 => frame[to..to + 2].copy_from_slice(&object[1..3]),
        3 => frame[to..to + 3].copy_from_slice(&object[1..4]),
        parts => frame[to..to + parts].copy_from_slice(&object[1..1 + parts]),
    }
}

impl Processor {
    pub fn new(program: &Program, most_words: usize) -> Processor {
        let (stack, constants) = (vec![Word::UNKNOWN; 4 * WINDOW], vec![None; program.constants]);
        Processor { heap: Heap::new(), stack, constants, place: None, calls: 0, most_words }
    }

    pub fn words_in_use(&self) -> usize {
        self.heap.next
    }

    pub fn object(&self, address: usize) -> (Word, &[Word]) {
        let header = self.heap.words[address];
        (header, &self.heap.words[address + 1..][..header.parts().into()])
    }

    /// Whether the value is constructors and numerals all through.
    pub fn is_data(&self, root: Word) -> bool {
        let (mut todo, mut seen) = (vec![root], vec![false; self.heap.next]);
        while let Some(word) = todo.pop() {
            match word.kind() {
                Kind::Pointer(address) if !std::mem::replace(&mut seen[address], true) => {
                    let (header, fields) = self.object(address);
                    todo.extend(fields.iter().chain([&header]));
                }
                Kind::Pointer(_) => {}
                Kind::Numeral(_, value) if value <= LARGEST_NUMERAL => {}
                Kind::Header if word.lacks() == 0 => {}
                _ => return false,
            }
        }
        true
    }

    /// For two values that are data. Parts that have been taken for equal are not compared again, however they are shared.
    pub fn are_equal(&self, left: Word, right: Word) -> bool {
        let (mut todo, mut leaders) = (vec![(left, right)], Vec::from_iter(0..self.heap.next));
        while let Some((left, right)) = todo.pop() {
            let (Some(this), Some(that)) = (left.address(), right.address()) else {
                if left != right {
                    return false;
                }
                continue;
            };
            let [leader, other] = [this, that].map(|mut address| {
                while leaders[address] != address {
                    leaders[address] = leaders[leaders[address]];
                    address = leaders[address];
                }
                address
            });
            if leader != other {
                leaders[leader] = other;
                let ((a, these), (b, those)) = (self.object(this), self.object(that));
                todo.extend(these.iter().copied().zip(those.iter().copied()).chain([(a, b)]));
            }
        }
        true
    }

    /// Holds on to a value through later collections.
    pub fn keep(&mut self, word: Word) -> usize {
        self.constants.push(Some(word));
        self.constants.len() - 1
    }

    pub fn kept(&self, place: usize) -> Word {
        self.constants[place].expect("it was kept")
    }

    pub fn is_running(&self) -> bool {
        self.place.is_some()
    }

    /// Goes on for this many calls, from `entry` unless it was paused.
    pub fn run(&mut self, program: &Program, entry: u32, calls: u64) -> Stop {
        self.calls = calls;
        if self.place.is_none() {
            (self.stack[0], self.place) = (Word::link(Program::FINISH, 0), Some((entry as usize, 0)));
        }
        loop {
            let need = self.execute(program);
            let base = self.place.map_or(0, |(_, base)| base);
            match need {
                Need::Stop(stop) => return stop,
                Need::Stack if self.stack.len() > self.most_words => return Stop::Exhausted,
                Need::Stack => self.stack.resize(2 * self.stack.len(), Word::UNKNOWN),
                Need::Heap(live) => {
                    let roots = &mut self.stack[..base + usize::from(live)];
                    if !self.heap.collect(roots, &mut self.constants, self.most_words) {
                        return Stop::Exhausted;
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn execute(&mut self, program: &Program) -> Need {
        let (mut next, mut base) = self.place.take().expect("a goal is being run");
        let (code, stack, heap) = (&program.code[..], &mut self.stack[..], &mut self.heap.words[..]);
        let (mut free, limit, mut calls, last_base) =
            (self.heap.next, self.heap.limit, self.calls, stack.len() - 2 * WINDOW);
        let mut frame: &mut Frame;
        macro_rules! enter_frame {
            ($base:expr) => {{
                base = $base;
                frame = stack[base..].first_chunk_mut().expect("the stack has room for a frame");
            }};
        }
        enter_frame!(base);
        let need = 'code: loop {
            let instruction = &code[next];
            macro_rules! leave {
                ($result:expr) => {{
                    let link = std::mem::replace(&mut frame[0], $result);
                    next = link.label() as usize;
                    enter_frame!(base - usize::from(link.parts()));
                    continue 'code;
                }};
            }
            macro_rules! count_call {
                () => {
                    let Some(left) = calls.checked_sub(1) else { break 'code Need::Stop(Stop::Paused) };
                    calls = left;
                };
            }
            macro_rules! push_frame {
                ($to:expr, $entry:expr) => {{
                    frame[usize::from($to)] = Word::link(next + 1, $to);
                    next = $entry as usize;
                    enter_frame!(base + usize::from($to));
                    continue 'code;
                }};
            }
            // A function that is given too few arguments, or too many.
            macro_rules! apply_unevenly {
                ($function:ident, $header:ident, $to:ident, $count:ident, $from:ident, is_tail: $is_tail:expr) => {{
                    let (lacks, parts) = ($header.lacks(), usize::from($header.parts()));
                    if lacks == 0 {
                        frame[usize::from($to)] = Word::UNKNOWN;
                    } else if $count < lacks {
                        if free > limit {
                            break 'code Need::Heap($to);
                        }
                        if let Some(address) = $function.address() {
                            heap.copy_within(address + 1..address + 1 + parts, free + 1);
                        }
                        heap[free] = Word::header($header.label(), lacks - $count, $header.parts() + $count);
                        transfer!(frame, $from, $count, heap[free + 1 + parts]);
                        frame[usize::from($to)] = Word::pointer(free);
                        free += 1 + parts + usize::from($count);
                    } else {
                        if base > last_base {
                            break 'code Need::Stack;
                        }
                        let (words, left) = (operands(frame, $from, $count.into()), $count - lacks);
                        let (now, later) = words[..$count.into()].split_at(lacks.into());
                        if !$is_tail {
                            frame[usize::from($to)] = Word::link(next + 1, $to);
                            enter_frame!(base + usize::from($to));
                        }
                        frame[1..][..later.len()].copy_from_slice(later);
                        frame[1 + later.len()] = Word::link(Program::leftover(left), left + 1);
                        enter_frame!(base + 1 + later.len());
                        unpack_exactly(heap, $function, frame, 1);
                        frame[1 + parts..][..now.len()].copy_from_slice(now);
                        next = $header.label() as usize;
                        continue 'code;
                    }
                }};
            }
            match *instruction {
                Instruction::Load { to, word } => frame[usize::from(to)] = word,
                Instruction::Move { to, from } => frame[usize::from(to)] = frame[usize::from(from)],
                Instruction::ReturnSuccessor { from } => {
                    let result = frame[usize::from(from)].successor();
                    leave!(result)
                }
                Instruction::Successor { to, from } => frame[usize::from(to)] = frame[usize::from(from)].successor(),
                Instruction::Calculate { to, operation, from } => {
                    let words = from.map(|register| frame[usize::from(register)]);
                    let are_known = words.iter().all(|word| word.is_numeral());
                    let result = are_known.then(|| operation.on(words.map(Word::number))).flatten();
                    frame[usize::from(to)] = result.map_or(Word::UNKNOWN, |value| words[0].with_number(value));
                }
                Instruction::Descend => {
                    let common = frame[1].number().min(frame[2].number());
                    frame[1..3].iter_mut().for_each(|word| *word = word.with_number(word.number() - common));
                }
                Instruction::Build { to, lacks, count, label, ref from } => {
                    if free > limit {
                        break Need::Heap(to);
                    }
                    let new: &mut [Word; OBJECT] = heap[free..].first_chunk_mut().expect("the heap has room");
                    new[0] = Word::header(label, lacks, count);
                    transfer!(frame, from, count, new[1]);
                    frame[usize::from(to)] = Word::pointer(free);
                    free += 1 + usize::from(count);
                }
                Instruction::Predecessor { from, to, zero } => match frame[usize::from(from)].predecessor() {
                    Some(less) => frame[usize::from(to)] = less,
                    None if frame[usize::from(from)].is_numeral() => {
                        next = zero as usize;
                        continue;
                    }
                    None => leave!(Word::UNKNOWN),
                },
                Instruction::IfNumeral { from, otherwise, word } => match frame[usize::from(from)] {
                    found if found == word => {}
                    found if found.is_numeral() => {
                        next = otherwise as usize;
                        continue;
                    }
                    _ => leave!(Word::UNKNOWN),
                },
                Instruction::Either { from, to, label, second } => {
                    match unpack(heap, frame[usize::from(from)], frame, to.into()).label().wrapping_sub(label) {
                        0 => {}
                        1 => {
                            next = second as usize;
                            continue;
                        }
                        _ => leave!(Word::UNKNOWN),
                    }
                }
                Instruction::Switch { from, to, label, count, table } => {
                    let place = unpack(heap, frame[usize::from(from)], frame, to.into()).label().wrapping_sub(label);
                    if place >= count {
                        leave!(Word::UNKNOWN);
                    }
                    next = program.tables[(table + place) as usize] as usize;
                    continue;
                }
                Instruction::Jump { target } => {
                    next = target as usize;
                    continue;
                }
                Instruction::Call { to, count, entry, ref from } => {
                    count_call!();
                    if base > last_base {
                        break Need::Stack;
                    }
                    transfer!(frame, from, count, frame[usize::from(to) + 1]);
                    push_frame!(to, entry);
                }
                Instruction::TailCall { count, entry, ref from } => {
                    count_call!();
                    transfer!(frame, from, count, frame[1]);
                    next = entry as usize;
                    continue;
                }
                Instruction::Apply { to, function, count, ref from } => {
                    count_call!();
                    if base > last_base {
                        break Need::Stack;
                    }
                    let function = frame[usize::from(function)];
                    let header = unpack(heap, function, frame, usize::from(to) + 1);
                    if header.lacks() == count {
                        transfer!(frame, from, count, frame[usize::from(to) + 1 + usize::from(header.parts())]);
                        push_frame!(to, header.label());
                    }
                    apply_unevenly!(function, header, to, count, from, is_tail: false);
                }
                Instruction::TailApply { to, function, count, ref from } => {
                    count_call!();
                    let function = frame[usize::from(function)];
                    let header = function.address().map_or(function, |address| heap[address]);
                    if header.lacks() == count {
                        transfer!(frame, from, count, frame[1 + usize::from(header.parts())]);
                        unpack_exactly(heap, function, frame, 1);
                        next = header.label() as usize;
                        continue;
                    }
                    apply_unevenly!(function, header, to, count, from, is_tail: true);
                }
                Instruction::Constant { to, index, entry } => match self.constants[index as usize] {
                    Some(word) => (frame[usize::from(to)], next) = (word, next + 1),
                    None if base > last_base => break Need::Stack,
                    None => push_frame!(to, entry),
                },
                Instruction::Remember { from, index } => {
                    self.constants[index as usize] = Some(frame[usize::from(from)])
                }
                Instruction::Return { from } => {
                    let result = frame[usize::from(from)];
                    leave!(result)
                }
                Instruction::ReturnUnknown => leave!(Word::UNKNOWN),
                Instruction::Finish => {
                    self.heap.next = free;
                    return Need::Stop(Stop::Finished(frame[0]));
                }
            }
            next += 1;
        };
        (self.place, self.heap.next, self.calls) = (Some((next, base)), free, calls);
        need
    }
}
