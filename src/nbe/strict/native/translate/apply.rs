//! Applying a function that is a value.

use cranelift_codegen::ir::condcodes::IntCC::*;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Translator;
use crate::nbe::strict::code::{MOST_ARGUMENTS, Operands, Program, Register};
use crate::nbe::strict::word::{HEADER, KIND_BITS, LABEL_SHIFT, LACKS_SHIFT, PARTS_SHIFT, Word};

/// A function's parts are copied in the least of these amounts that covers them. More than that is unusual.
const COPIED_PARTS: [usize; 2] = [2, 8];

/// A function that has been checked.
#[derive(Clone, Copy)]
struct Callee {
    object: Value,
    header: Value,
    parts: Value,
    lacks: Value,
    entry: Value,
}

impl Translator<'_> {
    /// For a function that lacks just these arguments. Any other goes to the place's second piece.
    pub(super) fn apply(
        &mut self,
        to: Option<Register>,
        function: Register,
        count: u8,
        from: Operands,
    ) -> Option<usize> {
        let (function, wanted) = (self.get(function), Word::header(0, count, 0).bits());
        let ((unusual, []), path) = (self.e.new_block(), self.path.clone());
        let require_function = |this: &mut Self, header: Value, ignored: u64| {
            let shape = this.e.mask(header, (1 << LABEL_SHIFT) - 1 - ignored);
            let is_saturated = this.e.compare(shape, Equal, wanted);
            this.e.branch(is_saturated, unusual);
            this.require_entry(header)
        };
        let (address, is_pointer) = self.address(function);
        self.unless(is_pointer, |this| {
            let (entry, args) = (require_function(this, function, 0), this.operands(count, from));
            this.begin_call(to);
            this.pass(this.path.position[0], &args);
            this.e.go_on_at(entry, this.path.position);
            None
        });
        let object = self.object(address);
        let header = self.e.load(object, 0);
        let (entry, parts) = (require_function(self, header, u64::from(u8::MAX) << PARTS_SHIFT), self.parts(header));
        for copied in COPIED_PARTS {
            let has_more = self.e.compare(parts, UnsignedGreaterThan, copied as u64);
            self.unless(has_more, |this| {
                let args = this.operands(count, from);
                this.begin_call(to);
                for part in 1..=copied {
                    let word = this.e.load(object, part);
                    this.e.store(this.path.position[0], part, word);
                }
                this.enter(entry, parts, &args)
            });
        }
        self.e.jump(unusual, &[]);
        self.e.start(unusual);
        self.path = path;
        self.transfer(self.program.code.len() + self.path.place)
    }

    pub(super) fn apply_unusually(
        &mut self,
        to: Register,
        is_tail: bool,
        function: Register,
        count: u8,
        from: Operands,
    ) -> Option<usize> {
        let (callee, args, frame) =
            (self.require_callee(function), self.operands(count, from), Some(to).filter(|_| !is_tail));
        let is_saturated = self.e.compare(callee.lacks, UnsignedLessThanOrEqual, count.into());
        self.unless(is_saturated, |this| this.add_parts(to, callee, &args));
        let is_exact = self.e.compare(callee.lacks, Equal, count.into());
        self.unless(is_exact, |this| this.leave_arguments_over(frame, callee, &args));
        self.begin_call(frame);
        self.e.copy_parts(callee.object, self.path.position[0], callee.parts);
        self.enter(callee.entry, callee.parts, &args)
    }

    fn require_entry(&mut self, header: Value) -> Value {
        let entry = self.e.shift_right(header, LABEL_SHIFT);
        let exists = self.e.compare(entry, UnsignedLessThan, self.program.code.len() as u64);
        self.require(exists);
        entry
    }

    fn require_callee(&mut self, function: Register) -> Callee {
        let (function, zero) = (self.get(function), self.e.constant(0));
        let (address, is_pointer) = self.address(function);
        let address = self.e.select(is_pointer, address, zero);
        let object = self.object(address);
        let first = self.e.load(object, 0);
        let header = self.e.select(is_pointer, first, function);
        let (kind, parts) = (self.e.mask(header, (1 << KIND_BITS) - 1), self.parts(header));
        let lacks = self.e.shift_right(header, LACKS_SHIFT);
        let lacks = self.e.mask(lacks, u8::MAX.into());
        let is_header = self.e.compare(kind, Equal, HEADER);
        let fits = self.e.compare(parts, UnsignedLessThanOrEqual, MOST_ARGUMENTS as u64);
        [is_header, fits, lacks].into_iter().for_each(|condition| self.require(condition));
        Callee { object, header, parts, lacks, entry: self.require_entry(header) }
    }

    /// The function's parts are in the frame already.
    fn enter(&mut self, entry: Value, parts: Value, args: &[Value]) -> Option<usize> {
        let rest = self.e.offset(self.path.position[0], parts);
        self.pass(rest, args);
        self.e.go_on_at(entry, self.path.position);
        None
    }

    fn add_parts(&mut self, to: Register, callee: Callee, args: &[Value]) -> Option<usize> {
        let (next, count) = (self.require_heap(), args.len() as i64);
        self.begin_call(None);
        let (object, header) =
            (self.object(next), self.e.add(callee.header, (count << PARTS_SHIFT) - (count << LACKS_SHIFT)));
        self.e.store(object, 0, header);
        self.e.copy_parts(callee.object, object, callee.parts);
        let (rest, end) = (self.e.offset(object, callee.parts), self.e.emit(|it| it.iadd(next, callee.parts)));
        self.pass(rest, args);
        self.path.position[1] = self.e.add(end, 1 + count);
        let built = self.e.shift_left(next, KIND_BITS);
        self.set(to, built);
        self.postpone(self.path.place as u32 + 1)
    }

    /// Those that are left over get a frame of their own, to which the function returns.
    fn leave_arguments_over(&mut self, to: Option<Register>, callee: Callee, args: &[Value]) -> Option<usize> {
        self.require_stack();
        self.begin_call(to);
        let ([outer, next, calls], fewer) = (self.path.position, self.e.emit(|it| it.ineg(callee.lacks)));
        let (left, distance) = (self.e.add(fewer, args.len() as i64), self.e.add(fewer, args.len() as i64 + 1));
        let (later, frame) = (self.e.offset(outer, fewer), self.e.offset(outer, distance));
        let [none, one] = [0, 1].map(|left| Word::link(Program::leftover(left), left + 1).bits().cast_signed());
        let link = self.e.emit(|it| it.imul_imm_s(left, one - none));
        let (link, now) = (self.e.add(link, none), self.e.offset(frame, callee.parts));
        self.e.store(frame, 0, link);
        self.e.copy_parts(callee.object, frame, callee.parts);
        for (place, &arg) in (1..).zip(args) {
            let is_taken = self.e.compare(callee.lacks, UnsignedGreaterThanOrEqual, place as u64);
            let start = self.e.select(is_taken, now, later);
            self.e.store(start, place, arg);
        }
        self.e.go_on_at(callee.entry, [frame, next, calls]);
        None
    }
}
