//! Writing Cranelift's instructions, and the convention by which one piece of machine code goes on to the next.
//!
//! Each piece takes the context, the frame, the heap's next word and the calls that are left, and ends in a tail call.
//! So none of them uses the system's stack, and stopping is only a return.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::*;
use cranelift_codegen::isa::CallConv;

use super::{CALLS, FRAME, NEXT, PLACE, TABLE};

/// The frame, the heap's next word, and the calls that are left.
pub type Position = [Value; 3];

pub const WORD: usize = size_of::<u64>();

pub struct Emitter {
    pub function: Function,
    block: Block,
    pub context: Value,
}

fn signature(convention: CallConv, params: usize) -> Signature {
    Signature { params: vec![AbiParam::new(I64); params], returns: Vec::new(), call_conv: convention }
}

/// The way in, which takes only the context.
pub fn enter(convention: CallConv) -> Function {
    let mut e = Emitter::with_signature(signature(convention, 1));
    let ([place, frame, next, calls], context) = ([PLACE, FRAME, NEXT, CALLS].map(|it| e.field(it)), e.context);
    let (code, piece) = (e.code_at(place), e.function.import_signature(signature(CallConv::Tail, 4)));
    e.emit(|it| it.call_indirect(piece, code, &[context, frame, next, calls]));
    e.emit(|it| it.return_(&[]));
    e.function
}

/// The piece for a place that has no code.
pub fn stop() -> Function {
    let (mut e, position) = Emitter::piece();
    e.stop(position);
    e.function
}

impl Emitter {
    fn with_signature(signature: Signature) -> Emitter {
        let count = signature.params.len();
        let mut function = Function::with_name_signature(UserFuncName::default(), signature);
        let block = function.dfg.make_block();
        function.layout.append_block(block);
        let params = Vec::from_iter((0..count).map(|_| function.dfg.append_block_param(block, I64)));
        Emitter { function, block, context: params[0] }
    }

    pub fn piece() -> (Emitter, Position) {
        let e = Emitter::with_signature(signature(CallConv::Tail, 4));
        let position = [1, 2, 3].map(|place| e.function.dfg.block_params(e.block)[place]);
        (e, position)
    }

    pub fn emit<R>(&mut self, instruction: impl FnOnce(InsertBuilder<'_, &mut FuncCursor<'_>>) -> R) -> R {
        instruction(FuncCursor::new(&mut self.function).at_bottom(self.block).ins())
    }

    pub fn new_block<const PARAMS: usize>(&mut self) -> (Block, [Value; PARAMS]) {
        let block = self.function.dfg.make_block();
        (block, [(); PARAMS].map(|()| self.function.dfg.append_block_param(block, I64)))
    }

    pub fn start(&mut self, block: Block) {
        self.function.layout.append_block(block);
        self.block = block;
    }

    pub fn jump(&mut self, block: Block, args: &[Value]) {
        self.emit(|it| it.jump(block, &Vec::from_iter(args.iter().copied().map(BlockArg::Value))));
    }

    /// Goes on where the condition holds.
    pub fn branch(&mut self, condition: Value, otherwise: Block) {
        let (then, []) = self.new_block();
        self.emit(|it| it.brif(condition, then, &[], otherwise, &[]));
        self.start(then);
    }

    /// Goes to one of the blocks by the low half of `index`.
    pub fn select_block(&mut self, index: Value, blocks: &[Block], otherwise: Block) {
        let calls = Vec::from_iter(blocks.iter().map(|&block| self.function.dfg.block_call(block, &[])));
        let otherwise = self.function.dfg.block_call(otherwise, &[]);
        let table = self.function.create_jump_table(JumpTableData::new(otherwise, &calls));
        let index = self.emit(|it| it.ireduce(I32, index));
        self.emit(|it| it.br_table(index, table));
    }

    pub fn constant(&mut self, number: u64) -> Value {
        self.emit(|it| it.iconst(I64, number.cast_signed()))
    }

    pub fn add(&mut self, value: Value, number: i64) -> Value {
        self.emit(|it| it.iadd_imm_s(value, number))
    }

    pub fn mask(&mut self, value: Value, bits: u64) -> Value {
        self.emit(|it| it.band_imm_s(value, bits.cast_signed()))
    }

    pub fn shift_left(&mut self, value: Value, bits: u32) -> Value {
        self.emit(|it| it.ishl_imm_s(value, i64::from(bits)))
    }

    pub fn shift_right(&mut self, value: Value, bits: u32) -> Value {
        self.emit(|it| it.ushr_imm_s(value, i64::from(bits)))
    }

    pub fn compare(&mut self, value: Value, relation: IntCC, number: u64) -> Value {
        self.emit(|it| it.icmp_imm_s(relation, value, number.cast_signed()))
    }

    /// The address so many words further on.
    pub fn offset(&mut self, address: Value, words: Value) -> Value {
        let bytes = self.shift_left(words, WORD.ilog2());
        self.emit(|it| it.iadd(address, bytes))
    }

    pub fn load(&mut self, address: Value, word: usize) -> Value {
        self.emit(|it| it.load(I64, MemFlagsData::trusted(), address, (word * WORD) as i32))
    }

    pub fn store(&mut self, address: Value, word: usize, value: Value) {
        self.emit(|it| it.store(MemFlagsData::trusted(), value, address, (word * WORD) as i32));
    }

    /// Copies so many of the words that follow a header.
    pub fn copy_parts(&mut self, from: Value, to: Value, count: Value) {
        let ((again, [left]), (done, [])) = (self.new_block(), self.new_block());
        self.jump(again, &[count]);
        self.start(again);
        self.branch(left, done);
        let (source, target) = (self.offset(from, left), self.offset(to, left));
        let (word, fewer) = (self.load(source, 0), self.add(left, -1));
        self.store(target, 0, word);
        self.jump(again, &[fewer]);
        self.start(done);
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.emit(|it| it.select(condition, then, otherwise))
    }

    pub fn field(&mut self, offset: usize) -> Value {
        self.load(self.context, offset / WORD)
    }

    pub fn set_field(&mut self, offset: usize, value: Value) {
        self.store(self.context, offset / WORD, value);
    }

    fn code_at(&mut self, place: Value) -> Value {
        let table = self.field(TABLE);
        let entry = self.offset(table, place);
        self.load(entry, 0)
    }

    pub fn go_on_at(&mut self, place: Value, [frame, next, calls]: Position) {
        self.set_field(PLACE, place);
        let (code, context) = (self.code_at(place), self.context);
        let piece = self.function.import_signature(signature(CallConv::Tail, 4));
        self.emit(|it| it.return_call_indirect(piece, code, &[context, frame, next, calls]));
    }

    /// At the place that the context has.
    pub fn stop(&mut self, position: Position) {
        [FRAME, NEXT, CALLS].into_iter().zip(position).for_each(|(field, value)| self.set_field(field, value));
        self.emit(|it| it.return_(&[]));
    }
}
