//! A strict value is one word, whose low bits say what it is.
//!
//! An object in the heap is a header and then its parts. One without parts is its header alone, and needs no heap.

use crate::core::Id;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Word(u64);

pub enum Kind {
    Pointer(usize),
    /// Which of the program's types of numerals, and the number.
    Numeral(usize, u64),
    /// Perhaps under some successors.
    Unknown,
    Header,
}

pub const KIND_BITS: u32 = 2;
pub const NUMERAL: u64 = 1;
pub const HEADER: u64 = 3;
pub const PARTS_SHIFT: u32 = 8;
pub const LACKS_SHIFT: u32 = 16;
pub const LABEL_SHIFT: u32 = 32;
pub const NUMBER_SHIFT: u32 = 24;
pub const ONE: u64 = 1 << NUMBER_SHIFT;

impl Word {
    pub const UNKNOWN: Word = Word(2);
    /// For a constant or a `let` that has not been computed. No value is this word.
    pub const UNSET: Word = Word(6);

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.0 % (1 << KIND_BITS) {
            0 => Kind::Pointer((self.0 >> KIND_BITS) as usize),
            NUMERAL => Kind::Numeral(((self.0 % ONE) >> KIND_BITS) as usize, self.number()),
            HEADER => Kind::Header,
            _ => Kind::Unknown,
        }
    }

    #[inline(always)]
    pub fn pointer(address: usize) -> Word {
        Word((address as u64) << KIND_BITS)
    }

    #[inline(always)]
    pub fn address(self) -> Option<usize> {
        (self.0.is_multiple_of(1 << KIND_BITS)).then_some((self.0 >> KIND_BITS) as usize)
    }

    pub fn numeral(of: usize, value: u64) -> Word {
        Word(value << NUMBER_SHIFT | (of as u64) << KIND_BITS | NUMERAL)
    }

    #[inline(always)]
    pub fn is_numeral(self) -> bool {
        self.0 % (1 << KIND_BITS) == NUMERAL
    }

    /// Of an unknown value, the successors that stand on it.
    #[inline(always)]
    pub fn number(self) -> u64 {
        self.0 >> NUMBER_SHIFT
    }

    #[inline(always)]
    pub fn with_number(self, value: u64) -> Word {
        Word((value << NUMBER_SHIFT) | (self.0 % ONE))
    }

    #[inline(always)]
    pub fn successor(self) -> Word {
        self.0.checked_add(ONE).map_or(Word::UNKNOWN, Word)
    }

    #[inline(always)]
    pub fn predecessor(self) -> Option<Word> {
        self.0.checked_sub(ONE).map(Word)
    }

    /// A function lacks some arguments and is labelled with its code. A constructor lacks none.
    #[inline(always)]
    pub fn header(label: u32, lacks: u8, parts: u8) -> Word {
        Word(
            u64::from(label) << LABEL_SHIFT
                | u64::from(lacks) << LACKS_SHIFT
                | u64::from(parts) << PARTS_SHIFT
                | HEADER,
        )
    }

    /// No constructor has the label of an unknown value.
    pub fn label_of(constructor: Id) -> u32 {
        constructor.0 + 1
    }

    pub fn constructor(self) -> Id {
        Id(self.label() - 1)
    }

    #[inline(always)]
    pub fn label(self) -> u32 {
        (self.0 >> LABEL_SHIFT) as u32
    }

    #[inline(always)]
    pub fn lacks(self) -> u8 {
        (self.0 >> LACKS_SHIFT) as u8
    }

    #[inline(always)]
    pub fn parts(self) -> u8 {
        (self.0 >> PARTS_SHIFT) as u8
    }

    /// What starts a frame: where to return to, and how far below the caller's frame starts.
    #[inline(always)]
    pub fn link(next: usize, distance: u8) -> Word {
        Word::header(next as u32, 0, distance)
    }
}
