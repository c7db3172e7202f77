//! Machine code for the hot places of a strict program, by Cranelift.
//!
//! It only takes the interpreter's steps faster, on the same stack and heap, and counts the same calls. Before any
//! step that is unusual, such as one that needs a collection or meets *unknown*, it stops and leaves that step to the
//! interpreter.
//!
//! There are two pieces of code for each place. The second is for applying a function in any but the usual way.

mod emit;
mod translate;

use std::mem::offset_of;

use cranelift_codegen::ir::Function;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;

use super::code::Program;
#[cfg(test)]
use super::probe;
use super::stack::{Base, LAST_BASE};
use super::steps::{Need, State, Step};
use super::word::Word;
use crate::system::has_room;

#[cfg(test)]
pub const IS_PRESENT: bool = true;
/// About how many times faster than the interpreter it is.
const SPEED: u64 = 4;
/// A place is compiled once interpreting it has cost about as much as that will.
const HOT: u32 = 20_000;
/// Cranelift's own needs.
const STACK_BYTES: usize = 2 << 20;
const MEMORY_BYTES: u64 = 16 << 20;
const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;

/// What machine code reads and leaves.
#[repr(C)]
struct Context {
    /// The code of each piece.
    table: *const *const u8,
    place: u64,
    frame: *mut Word,
    last_frame: *const Word,
    heap: *mut Word,
    next: u64,
    limit: u64,
    calls: u64,
    constants: *const Word,
}

macro_rules! fields {
    ($($name:ident = $field:ident),*) => {$(const $name: usize = offset_of!(Context, $field);)*};
}

fields!(TABLE = table, PLACE = place, FRAME = frame, LAST_FRAME = last_frame, HEAP = heap);
fields!(NEXT = next, LIMIT = limit, CALLS = calls, CONSTANTS = constants);

pub struct Native {
    /// How often each piece has been left to the interpreter.
    heat: Vec<u32>,
    /// How many steps have been, in this turn.
    interpreted: u64,
    /// Made when the first place is hot. It stays empty where the system allows no machine code.
    code: Option<Option<Code>>,
}

struct Code {
    memory: Memory,
    enter: unsafe extern "C" fn(*mut Context),
    /// Stands in the table for every piece that has no code.
    stop: *const u8,
    table: Vec<*const u8>,
}

struct Memory {
    module: Option<Box<JITModule>>,
    /// How far into its page the next piece starts. Each has pages of its own, and at one offset they would all
    /// compete for the same few lines of the processor's caches.
    offset: usize,
}

impl Native {
    pub fn new(program: &Program) -> Native {
        let heat = vec![0; 2 * program.code.len()];
        #[cfg(test)]
        let heat = probe::HOT.get().map_or(heat, |hot| vec![HOT - hot; 2 * program.code.len()]);
        Native { heat, interpreted: u64::MAX, code: None }
    }

    /// How many calls take as long as these would when interpreted, to judge by the last turn.
    pub fn begin_turn(&mut self, calls: u64) -> u64 {
        if std::mem::take(&mut self.interpreted) < calls / 4 { SPEED * calls } else { calls }
    }

    /// Takes steps until something is needed, and gives the step to take again afterwards.
    #[inline(never)]
    pub fn execute(&mut self, program: &Program, steps: &[Step], state: &mut State, mut place: usize) -> (Need, usize) {
        while place < steps.len() {
            let piece = match &self.code {
                Some(Some(code)) if code.table[place] != code.stop => code.run(state, place),
                _ => place,
            };
            place = piece.checked_sub(steps.len()).unwrap_or(piece);
            self.heat[piece] = self.heat[piece].saturating_add(1);
            if self.heat[piece] == HOT {
                self.compile(program, piece);
            } else {
                self.interpreted += 1;
                place = steps[place].take(state, place, steps);
            }
        }
        state.need
    }

    /// If this fails, the place is still interpreted.
    #[cold]
    fn compile(&mut self, program: &Program, piece: usize) {
        if !has_room(MEMORY_BYTES) {
            return;
        }
        stacker::maybe_grow(STACK_BYTES, 2 * STACK_BYTES, || {
            let Some(code) = self.code.get_or_insert_with(|| Code::new(program)) else { return };
            code.table[piece] = code.memory.define(translate::segment(program, piece)).unwrap_or(code.stop);
            #[cfg(test)]
            probe::COMPILED_PLACES.set(probe::COMPILED_PLACES.get() + u64::from(code.table[piece] != code.stop));
        });
    }
}

impl Code {
    fn new(program: &Program) -> Option<Code> {
        let mut flags = settings::builder();
        // Tail calls need the first.
        flags.set("preserve_frame_pointers", "true").ok()?;
        flags.set("opt_level", "speed").ok()?;
        flags.set("unwind_info", "false").ok()?;
        flags.set("enable_verifier", if cfg!(test) { "true" } else { "false" }).ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let (convention, libcalls) = (isa.default_call_conv(), cranelift_module::default_libcall_names());
        let mut memory =
            Memory { module: Some(Box::new(JITModule::new(JITBuilder::with_isa(isa, libcalls)))), offset: 0 };
        let (enter, stop) = (memory.define(emit::enter(convention))?, memory.define(emit::stop())?);
        // SAFETY: it was just compiled with this signature.
        let enter = unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Context)>(enter) };
        Some(Code { memory, enter, stop, table: vec![stop; 2 * program.code.len()] })
    }

    /// Gives the piece at which it stopped.
    #[inline]
    fn run(&self, state: &mut State, place: usize) -> usize {
        let (stack, (heap, limit)) = (state.stack.top.as_mut_ptr(), state.heap.room());
        let mut context = Context {
            table: self.table.as_ptr(),
            place: place as u64,
            frame: stack.wrapping_add(state.base.into()),
            last_frame: stack.wrapping_add(LAST_BASE.into()),
            heap: heap.as_mut_ptr(),
            limit: limit as u64,
            next: state.heap.next as u64,
            calls: state.calls,
            constants: state.constants.as_ptr(),
        };
        // SAFETY: whatever the values are, the code checks a pointer against `next` and a function's label against the
        // table, allocates only up to `limit`, and pushes no frame above `last_frame`. A whole window fits after
        // that, and a whole object after `next`. It trusts links, which only calls write.
        unsafe { (self.enter)(&raw mut context) };
        state.base = ((context.frame.addr() - stack.addr()) / size_of::<Word>()) as Base;
        (state.heap.next, state.calls) = (context.next as usize, context.calls);
        context.place as usize
    }
}

impl Memory {
    fn define(&mut self, function: Function) -> Option<*const u8> {
        let module = self.module.as_mut()?;
        let id = module.declare_anonymous_function(&function.signature).ok()?;
        let mut context = cranelift_codegen::Context::for_function(function);
        let compiled = context.compile(module.isa(), &mut Default::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.as_ref().err());
        let code = compiled.ok().filter(|it| it.buffer.relocs().is_empty())?.code_buffer();
        let (start, padded) = (self.offset, [&vec![0; self.offset], code].concat());
        module.define_function_bytes(id, CACHE_LINE as u64, &padded, &[]).ok()?;
        module.finalize_definitions().ok()?;
        self.offset = padded.len().next_multiple_of(CACHE_LINE) % PAGE;
        Some(module.get_finalized_function(id).wrapping_add(start))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: only the `Code` that owns this points into it, and none of it is running.
        self.module.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}
