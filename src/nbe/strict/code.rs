//! The strict evaluator's instructions.
//!
//! A frame is a link and then registers, the arguments first. Registers are taken in order, and an instruction that
//! calls or allocates names the first free one. All below that hold values, so they are the collector's roots.

use super::word::Word;
use crate::core::Numeral;
use crate::nbe::arithmetic::Arithmetic;

pub type Register = u8;

pub const MOST_ARGUMENTS: usize = 64;
pub const LISTED_OPERANDS: usize = 8;

/// If there are more than can be listed, they follow the first.
pub type Operands = [Register; LISTED_OPERANDS];

#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Instruction {
    Load {
        to: Register,
        word: Word,
    },
    Move {
        to: Register,
        from: Register,
    },
    Successor {
        to: Register,
        from: Register,
    },
    Calculate {
        to: Register,
        operation: Arithmetic,
        from: [Register; 3],
    },
    /// Takes the smaller of the first two arguments off both.
    Descend,
    Build {
        to: Register,
        lacks: u8,
        count: u8,
        label: u32,
        from: Operands,
    },
    /// Goes on with the predecessor in `to`, or else at `zero`.
    Predecessor {
        from: Register,
        to: Register,
        zero: u32,
    },
    /// Goes on if it is this numeral.
    IfNumeral {
        from: Register,
        otherwise: u32,
        word: Word,
    },
    /// Puts the fields from `to` on. It goes on for this label, and at `second` for the next.
    Either {
        from: Register,
        to: Register,
        label: u32,
        second: u32,
    },
    /// The same for `count` labels, whose targets are in the program's tables.
    Switch {
        from: Register,
        to: Register,
        label: u32,
        count: u32,
        table: u32,
    },
    Jump {
        target: u32,
    },
    /// The new frame starts at `to`, where its result then is.
    Call {
        to: Register,
        count: u8,
        entry: u32,
        from: Operands,
    },
    TailCall {
        count: u8,
        entry: u32,
        from: Operands,
    },
    Apply {
        to: Register,
        function: Register,
        count: u8,
        from: Operands,
    },
    /// If the function still lacks arguments, it goes on as `Apply` does.
    TailApply {
        to: Register,
        function: Register,
        count: u8,
        from: Operands,
    },
    /// Skips the `Remember` that follows if the value is known, and otherwise calls its code.
    Constant {
        to: Register,
        index: u32,
        entry: u32,
    },
    Remember {
        from: Register,
        index: u32,
    },
    Return {
        from: Register,
    },
    ReturnSuccessor {
        from: Register,
    },
    ReturnUnknown,
    Finish,
}

pub struct Program {
    pub code: Vec<Instruction>,
    pub tables: Vec<u32>,
    /// Zero, for each type of numerals.
    pub numerals: Vec<Numeral>,
    pub constants: usize,
    /// Where the code of each goal starts.
    pub goals: Vec<u32>,
}

impl Program {
    pub const FINISH: usize = 0;

    /// It starts with code that no function owns.
    pub fn new() -> Program {
        let mut code = vec![Instruction::Finish];
        for count in 1..=MOST_ARGUMENTS as u8 {
            let (from, to) = (std::array::from_fn(|place| place as u8 + 1), count + 2);
            code.extend([
                Instruction::TailApply { to, function: count + 1, count, from },
                Instruction::Return { from: to },
            ]);
        }
        Program { code, tables: Vec::new(), numerals: Vec::new(), constants: 0, goals: Vec::new() }
    }

    /// The code for a frame that holds this many arguments, and then the function that they were left over for.
    pub fn leftover(count: u8) -> usize {
        2 * usize::from(count) - 1
    }
}
