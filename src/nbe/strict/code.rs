//! The strict evaluator's instructions.
//!
//! A frame is a link and then registers, the arguments first. An instruction that calls or allocates names the first
//! register that is free after it. All below that hold values, so they and its operands are the collector's roots.

use hashbrown::HashMap;

use super::word::Word;
use crate::core::Numeral;
use crate::nbe::arithmetic::Arithmetic;

pub type Register = u8;

pub const MOST_ARGUMENTS: usize = 64;
pub const LISTED_OPERANDS: usize = 8;

/// If there are more than can be listed, they follow the first.
pub type Operands = [Register; LISTED_OPERANDS];

#[inline(always)]
pub fn listed(count: u8, operands: Operands) -> impl Iterator<Item = Register> {
    let are_listed = usize::from(count) <= LISTED_OPERANDS;
    (0..count).map(move |at| if are_listed { operands[usize::from(at)] } else { operands[0] + at })
}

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
    /// Goes on if the register holds this very word, whatever else it may hold.
    IfWord {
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
    /// The same for more labels. A table has their number, and then their targets.
    Switch {
        from: Register,
        to: Register,
        label: u32,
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
    ReturnWord {
        word: Word,
    },
    /// `Build` and then `Return`.
    ReturnBuilt {
        to: Register,
        lacks: u8,
        count: u8,
        label: u32,
        from: Operands,
    },
    Finish,
    /// Returns its result to the frames that were set aside.
    Restore,
}

impl Instruction {
    /// Where it may go within its function, besides the next place.
    pub fn targets<'t>(&'t mut self, tables: &'t mut [u32]) -> &'t mut [u32] {
        match self {
            Instruction::Jump { target }
            | Instruction::Predecessor { zero: target, .. }
            | Instruction::IfNumeral { otherwise: target, .. }
            | Instruction::IfWord { otherwise: target, .. }
            | Instruction::Either { second: target, .. } => std::slice::from_mut(target),
            Instruction::Switch { table, .. } => {
                let count = tables[*table as usize] as usize;
                &mut tables[*table as usize + 1..][..count]
            }
            _ => &mut [],
        }
    }
}

pub struct Program {
    pub code: Vec<Instruction>,
    pub tables: Vec<u32>,
    /// By label, for the constructors that are tested for.
    pub headers: HashMap<u32, Word>,
    /// Zero, for each type of numerals.
    pub numerals: Vec<Numeral>,
    /// Where the code of each function starts. The goals are the first.
    pub entries: Vec<u32>,
}

impl Program {
    pub const FINISH: usize = 0;
    pub const RESTORE: usize = 1;
    /// Returns the first register.
    pub const RETURN: usize = 2;

    /// It starts with code that no function owns.
    pub fn new() -> Program {
        let mut code = vec![Instruction::Finish, Instruction::Restore, Instruction::Return { from: 1 }];
        for count in 1..=MOST_ARGUMENTS as u8 {
            let (from, to) = (std::array::from_fn(|place| place as u8 + 1), count + 2);
            code.extend([
                Instruction::TailApply { to, function: count + 1, count, from },
                Instruction::Return { from: to },
            ]);
        }
        Program { code, tables: Vec::new(), headers: HashMap::new(), numerals: Vec::new(), entries: Vec::new() }
    }

    /// An instruction whose result is returned next does that itself. The `Return` stays, for the jumps to it.
    pub fn fuse_returns(&mut self) {
        for next in 1..self.code.len() {
            let Instruction::Return { from: result } = self.code[next] else { continue };
            self.code[next - 1] = match self.code[next - 1] {
                Instruction::Load { to, word } if to == result => Instruction::ReturnWord { word },
                Instruction::Build { to, lacks, count, label, from } if to == result => {
                    Instruction::ReturnBuilt { to, lacks, count, label, from }
                }
                other => other,
            };
        }
    }

    /// The code for a frame that holds this many arguments, and then the function that they were left over for.
    pub fn leftover(count: u8) -> usize {
        2 * usize::from(count) + 1
    }
}
