//! Strict instructions as Cranelift's, from one place up to each call or return. Read it beside `steps.rs`.
//!
//! Every register is written to the frame at once, so the interpreter can take over before any instruction. An
//! instruction makes all of its checks before it changes a register that is in use.

mod apply;

use cranelift_codegen::ir::condcodes::IntCC::*;
use cranelift_codegen::ir::{Block, Function, InstBuilder, Value};
use hashbrown::HashMap;

use super::emit::{Emitter, Position, WORD};
use super::{CONSTANTS, HEAP, LAST_FRAME, LIMIT, PLACE};
use crate::core::LARGEST_NUMERAL;
use crate::nbe::arithmetic::Arithmetic;
use crate::nbe::strict::code::{Instruction, Operands, Program, Register, listed};
use crate::nbe::strict::word::{KIND_BITS, LABEL_SHIFT, NUMBER_SHIFT, NUMERAL, ONE, PARTS_SHIFT, Word};

/// What lies beyond is compiled apart, if it gets hot.
const MOST_INSTRUCTIONS: usize = 120;
/// Up to this many constructors are tested in turn, and more by a table.
const FEW_CONSTRUCTORS: usize = 4;

/// One way through the code.
#[derive(Clone)]
struct Path {
    place: usize,
    position: Position,
    /// The registers that have been read or written on it.
    known: HashMap<usize, Value>,
}

struct Translator<'p> {
    program: &'p Program,
    e: Emitter,
    path: Path,
    pending: Vec<(Block, Path)>,
    /// The start, and the targets of jumps. Each takes a position.
    joins: HashMap<usize, Block>,
    /// Each leaves the instruction at a place to the interpreter.
    stops: Vec<(Block, usize, Position)>,
}

pub fn segment(program: &Program, piece: usize) -> Function {
    let ((e, position), place) = (Emitter::piece(), piece % program.code.len());
    let (path, (pending, joins, stops)) = (Path { place, position, known: HashMap::new() }, Default::default());
    let mut this = Translator { program, e, path, pending, joins, stops };
    match program.code[place] {
        _ if piece == place => this.join(place),
        Instruction::Apply { to, function, count, from } => this.apply_unusually(to, false, function, count, from),
        Instruction::TailApply { to, function, count, from } => this.apply_unusually(to, true, function, count, from),
        _ => this.stop(),
    };
    let mut budget = MOST_INSTRUCTIONS;
    while let Some((block, path)) = this.pending.pop() {
        this.e.start(block);
        this.path = path;
        loop {
            let Some(left) = budget.checked_sub(1) else {
                this.transfer(this.path.place);
                break;
            };
            budget = left;
            let Some(next) = this.instruction() else { break };
            this.path.place = next;
        }
    }
    let Translator { mut e, stops, .. } = this;
    for (block, place, position) in stops {
        e.start(block);
        e.function.layout.set_cold(block);
        let place = e.constant(place as u64);
        e.set_field(PLACE, place);
        e.stop(position);
    }
    e.function
}

impl Translator<'_> {
    /// Gives the next place, unless the path has ended.
    fn instruction(&mut self) -> Option<usize> {
        let place = self.path.place;
        match self.program.code[place] {
            Instruction::Load { to, word } => {
                let word = self.e.constant(word.bits());
                self.set(to, word);
            }
            Instruction::Move { to, from } => {
                let word = self.get(from);
                self.set(to, word);
            }
            Instruction::Successor { to, from } => {
                let word = self.successor(from);
                self.set(to, word);
            }
            Instruction::Calculate { to, operation, from } => {
                let word = self.calculate(operation, from)?;
                self.set(to, word);
            }
            Instruction::Descend => self.descend(),
            Instruction::Build { to, lacks, count, label, from } => {
                let built = self.build(Word::header(label, lacks, count), from);
                self.set(to, built);
            }
            Instruction::Predecessor { from, to, zero } => {
                let word = self.get(from);
                let is_successor = self.e.compare(word, UnsignedGreaterThanOrEqual, ONE);
                self.unless(is_successor, |this| this.go_on_if_numeral(word, zero));
                let less = self.e.add(word, -ONE.cast_signed());
                self.set(to, less);
            }
            Instruction::IfNumeral { from, otherwise, word } => {
                let found = self.get(from);
                let is_it = self.e.compare(found, Equal, word.bits());
                self.unless(is_it, |this| this.go_on_if_numeral(found, otherwise));
            }
            Instruction::IfWord { from, otherwise, word } => {
                let found = self.get(from);
                let is_it = self.e.compare(found, Equal, word.bits());
                self.unless(is_it, |this| this.postpone(otherwise));
            }
            Instruction::Either { from, to, label, second } => {
                return self.switch(from, to, label, &[place as u32 + 1, second]);
            }
            Instruction::Switch { from, to, label, table } => {
                let (&count, targets) = self.program.tables[table as usize..].split_first()?;
                return self.switch(from, to, label, &targets[..count as usize]);
            }
            Instruction::Jump { target } => return self.join(target as usize),
            Instruction::Call { to, count, entry, from } => {
                let args = self.operands(count, from);
                self.begin_call(Some(to));
                self.pass(self.path.position[0], &args);
                return self.transfer(entry as usize);
            }
            Instruction::TailCall { count, entry, from } => {
                let (args, entry) = (self.operands(count, from), entry as usize);
                self.begin_call(None);
                self.pass(self.path.position[0], &args);
                return if self.joins.contains_key(&entry) { self.join(entry) } else { self.transfer(entry) };
            }
            Instruction::Apply { to, function, count, from } => return self.apply(Some(to), function, count, from),
            Instruction::TailApply { function, count, from, .. } => return self.apply(None, function, count, from),
            Instruction::Constant { to, index } => {
                let constants = self.e.field(CONSTANTS);
                let word = self.e.load(constants, index as usize);
                let is_known = self.e.compare(word, NotEqual, Word::UNSET.bits());
                self.require(is_known);
                self.set(to, word);
                return Some(place + 2);
            }
            Instruction::Return { from } => {
                let result = self.get(from);
                return self.leave(result);
            }
            Instruction::ReturnSuccessor { from } => {
                let result = self.successor(from);
                return self.leave(result);
            }
            Instruction::ReturnWord { word } => {
                let result = self.e.constant(word.bits());
                return self.leave(result);
            }
            Instruction::ReturnBuilt { lacks, count, label, from, .. } => {
                let result = self.build(Word::header(label, lacks, count), from);
                return self.leave(result);
            }
            Instruction::Remember { .. } | Instruction::Finish | Instruction::Restore => return self.stop(),
        }
        Some(place + 1)
    }

    fn get(&mut self, register: impl Into<usize>) -> Value {
        let (register, [frame, ..]) = (register.into(), self.path.position);
        *self.path.known.entry(register).or_insert_with(|| self.e.load(frame, register))
    }

    fn set(&mut self, register: impl Into<usize>, word: Value) {
        let register = register.into();
        self.e.store(self.path.position[0], register, word);
        self.path.known.insert(register, word);
    }

    fn operands(&mut self, count: u8, operands: Operands) -> Vec<Value> {
        listed(count, operands).map(|register| self.get(register)).collect()
    }

    fn stopping(&mut self) -> Block {
        let Path { place, position, .. } = self.path;
        let block = self.stops.last().filter(|last| (last.1, last.2) == (place, position)).map(|last| last.0);
        block.unwrap_or_else(|| {
            let (block, []) = self.e.new_block();
            self.stops.push((block, place, position));
            block
        })
    }

    fn stop<T>(&mut self) -> Option<T> {
        let block = self.stopping();
        self.e.jump(block, &[]);
        None
    }

    fn require(&mut self, condition: Value) {
        let block = self.stopping();
        self.e.branch(condition, block);
    }

    /// `otherwise` must end its path.
    fn unless(&mut self, condition: Value, otherwise: impl FnOnce(&mut Self) -> Option<usize>) {
        let ((then, []), (other, []), path) = (self.e.new_block(), self.e.new_block(), self.path.clone());
        self.e.emit(|it| it.brif(condition, then, &[], other, &[]));
        self.e.start(other);
        otherwise(self);
        self.path = path;
        self.e.start(then);
    }

    fn postpone(&mut self, place: u32) -> Option<usize> {
        let (block, []) = self.e.new_block();
        self.e.jump(block, &[]);
        self.pending.push((block, Path { place: place as usize, ..self.path.clone() }));
        None
    }

    fn join(&mut self, place: usize) -> Option<usize> {
        let block = *self.joins.entry(place).or_insert_with(|| {
            let (block, position) = self.e.new_block();
            self.pending.push((block, Path { place, position, known: HashMap::new() }));
            block
        });
        self.e.jump(block, &self.path.position);
        None
    }

    fn transfer(&mut self, place: usize) -> Option<usize> {
        let place = self.e.constant(place as u64);
        self.e.go_on_at(place, self.path.position);
        None
    }

    fn leave(&mut self, result: Value) -> Option<usize> {
        let (link, [frame, next, calls]) = (self.get(0_u8), self.path.position);
        self.set(0_u8, result);
        let distance = self.parts(link);
        let distance = self.e.shift_left(distance, WORD.ilog2());
        let (place, frame) = (self.e.shift_right(link, LABEL_SHIFT), self.e.emit(|it| it.isub(frame, distance)));
        self.e.go_on_at(place, [frame, next, calls]);
        None
    }

    fn parts(&mut self, header: Value) -> Value {
        let shifted = self.e.shift_right(header, PARTS_SHIFT);
        self.e.mask(shifted, u8::MAX.into())
    }

    fn require_numeral(&mut self, word: Value) {
        let kind = self.e.mask(word, (1 << KIND_BITS) - 1);
        let is_numeral = self.e.compare(kind, Equal, NUMERAL);
        self.require(is_numeral);
    }

    fn go_on_if_numeral(&mut self, word: Value, target: u32) -> Option<usize> {
        self.require_numeral(word);
        self.postpone(target)
    }

    fn successor(&mut self, from: Register) -> Value {
        let word = self.get(from);
        let fits = self.e.compare(word, UnsignedLessThan, ONE.wrapping_neg());
        self.require(fits);
        self.e.add(word, ONE.cast_signed())
    }

    fn calculate(&mut self, operation: Arithmetic, from: [Register; 3]) -> Option<Value> {
        let words = from.map(|register| self.get(register));
        words.iter().for_each(|&word| self.require_numeral(word));
        let [a, b, c] = words.map(|word| self.e.shift_right(word, NUMBER_SHIFT));
        let result = match operation {
            Arithmetic::Add => self.e.emit(|it| it.iadd(a, b)),
            Arithmetic::Multiply => {
                let high = self.e.emit(|it| it.umulhi(a, b));
                let fits = self.e.compare(high, Equal, 0);
                self.require(fits);
                self.e.emit(|it| it.imul(a, b))
            }
            Arithmetic::Subtract => {
                let least = self.e.emit(|it| it.umin(a, b));
                self.e.emit(|it| it.isub(a, least))
            }
            Arithmetic::Least => self.e.emit(|it| it.umin(a, b)),
            Arithmetic::Greatest => self.e.emit(|it| it.umax(a, b)),
            Arithmetic::Rounds | Arithmetic::Room => {
                // Counting from `a` instead of `c`, there would be this many steps.
                let (sum, period) = (self.e.emit(|it| it.iadd(a, b)), self.e.add(a, 1));
                let (steps, is_short) =
                    (self.e.emit(|it| it.isub(sum, c)), self.e.emit(|it| it.icmp(UnsignedLessThanOrEqual, b, c)));
                let (short, long) = if operation == Arithmetic::Rounds {
                    (self.e.constant(0), self.e.emit(|it| it.udiv(steps, period)))
                } else {
                    let rest = self.e.emit(|it| it.urem(steps, period));
                    (self.e.emit(|it| it.isub(c, b)), self.e.emit(|it| it.isub(a, rest)))
                };
                self.e.select(is_short, short, long)
            }
            Arithmetic::Descend => return self.stop(),
        };
        let fits = self.e.compare(result, UnsignedLessThanOrEqual, LARGEST_NUMERAL);
        self.require(fits);
        let (number, kind) = (self.e.shift_left(result, NUMBER_SHIFT), self.e.mask(words[0], ONE - 1));
        Some(self.e.emit(|it| it.bor(number, kind)))
    }

    fn descend(&mut self) {
        let words = [1_u8, 2].map(|register| self.get(register));
        let least = self.e.emit(|it| it.umin(words[0], words[1]));
        let common = self.e.mask(least, ONE.wrapping_neg());
        for (register, word) in (1_u8..).zip(words) {
            let less = self.e.emit(|it| it.isub(word, common));
            self.set(register, less);
        }
    }

    fn object(&mut self, address: Value) -> Value {
        let heap = self.e.field(HEAP);
        self.e.offset(heap, address)
    }

    /// The address that a word has, and whether it is a pointer into the heap. Any other kind turns into a huge number.
    fn address(&mut self, word: Value) -> (Value, Value) {
        let (address, [_, next, _]) = (self.e.emit(|it| it.rotr_imm_u(word, i64::from(KIND_BITS))), self.path.position);
        (address, self.e.emit(|it| it.icmp(UnsignedLessThan, address, next)))
    }

    /// Gives the address of the next object.
    fn require_heap(&mut self) -> Value {
        let (limit, [_, next, _]) = (self.e.field(LIMIT), self.path.position);
        let has_room = self.e.emit(|it| it.icmp(UnsignedLessThanOrEqual, next, limit));
        self.require(has_room);
        next
    }

    fn require_stack(&mut self) {
        let (last, [frame, ..]) = (self.e.field(LAST_FRAME), self.path.position);
        let has_room = self.e.emit(|it| it.icmp(UnsignedLessThanOrEqual, frame, last));
        self.require(has_room);
    }

    fn build(&mut self, header: Word, from: Operands) -> Value {
        let next = self.require_heap();
        let (object, first) = (self.object(next), self.e.constant(header.bits()));
        self.e.store(object, 0, first);
        let parts = self.operands(header.parts(), from);
        self.pass(object, &parts);
        self.path.position[1] = self.e.add(next, 1 + i64::from(header.parts()));
        self.e.shift_left(next, KIND_BITS)
    }

    /// Writes the words that follow a header or a link.
    fn pass(&mut self, start: Value, words: &[Value]) {
        (1..).zip(words).for_each(|(place, &word)| self.e.store(start, place, word));
    }

    /// The targets are for the constructors from `first` on.
    fn switch(&mut self, from: Register, to: Register, first: u32, targets: &[u32]) -> Option<usize> {
        let (word, program) = (self.get(from), self.program);
        let cases = (first..).zip(targets).filter_map(|(label, &target)| Some((*program.headers.get(&label)?, target)));
        let (plain, built): (Vec<_>, Vec<_>) = cases.partition(|(header, _)| header.parts() == 0);
        let plain_or_stop = |this: &mut Self| this.choose(word, &plain, &mut |this, _, target| this.postpone(target));
        if built.is_empty() {
            return plain_or_stop(self);
        }
        let (address, is_pointer) = self.address(word);
        self.unless(is_pointer, plain_or_stop);
        let object = self.object(address);
        let header = self.e.load(object, 0);
        self.choose(header, &built, &mut |this, header, target| {
            for part in 0..usize::from(header.parts()) {
                let field = this.e.load(object, 1 + part);
                this.set(usize::from(to) + part, field);
            }
            this.postpone(target)
        })
    }

    /// Takes the case whose header is this very word, or else stops.
    fn choose(
        &mut self,
        found: Value,
        cases: &[(Word, u32)],
        take: &mut dyn FnMut(&mut Self, Word, u32) -> Option<usize>,
    ) -> Option<usize> {
        let ([(first, _), .., (last, _)], true) = (cases, cases.len() > FEW_CONSTRUCTORS) else {
            for &(header, target) in cases {
                let differs = self.e.compare(found, NotEqual, header.bits());
                self.unless(differs, |this| take(this, header, target));
            }
            return self.stop();
        };
        let (otherwise, path) = (self.stopping(), self.path.clone());
        let mut blocks = vec![otherwise; (last.label() - first.label()) as usize + 1];
        let slot = |header: Word| (header.label() - first.label()) as usize;
        cases.iter().for_each(|&(header, _)| blocks[slot(header)] = self.e.new_block::<0>().0);
        let label = self.e.shift_right(found, LABEL_SHIFT);
        let index = self.e.add(label, -i64::from(first.label()));
        self.e.select_block(index, &blocks, otherwise);
        for &(header, target) in cases {
            self.e.start(blocks[slot(header)]);
            self.path = path.clone();
            self.choose(found, &[(header, target)], take);
        }
        None
    }

    /// Counts a call, and pushes its frame unless it is a tail call. Nothing may be required after this.
    fn begin_call(&mut self, to: Option<Register>) {
        let [mut frame, next, calls] = self.path.position;
        self.require(calls);
        if let Some(to) = to {
            self.require_stack();
            let link = self.e.constant(Word::link(self.path.place + 1, to).bits());
            self.set(to, link);
            frame = self.e.add(frame, i64::from(to) * WORD as i64);
        }
        self.path.position = [frame, next, self.e.add(calls, -1)];
    }
}
