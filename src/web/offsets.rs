//! Between the checker's bytes and JavaScript's UTF-16 code units.

use serde_json::{Value, json};

use crate::syntax::ast::Span;

#[derive(Clone, Copy, Default)]
struct Offset {
    byte: u32,
    unit: u32,
}

/// An offset inside a character stands for its start, and one past the text for its end.
#[derive(Default)]
pub struct Offsets {
    /// The start and the end of each character that is not ASCII.
    wide: Vec<[Offset; 2]>,
    bytes: u32,
}

impl Offsets {
    pub fn new(text: &str) -> Offsets {
        let (mut wide, mut start) = (Vec::new(), Offset::default());
        for character in text.chars() {
            let end = Offset {
                byte: start.byte + character.len_utf8() as u32,
                unit: start.unit + character.len_utf16() as u32,
            };
            wide.extend((!character.is_ascii()).then_some([start, end]));
            start = end;
        }
        Offsets { wide, bytes: start.byte }
    }

    fn convert(&self, offset: u32, from: fn(Offset) -> u32, to: fn(Offset) -> u32) -> u32 {
        match self.wide[..self.wide.partition_point(|&[start, _]| from(start) <= offset)].last() {
            None => offset,
            Some(&[start, end]) => offset.checked_sub(from(end)).map_or(to(start), |past| past.saturating_add(to(end))),
        }
    }

    pub fn byte(&self, unit: u32) -> u32 {
        self.convert(unit, |offset| offset.unit, |offset| offset.byte).min(self.bytes)
    }

    pub fn unit(&self, byte: u32) -> u32 {
        self.convert(byte.min(self.bytes), |offset| offset.byte, |offset| offset.unit)
    }

    pub fn range(&self, span: Span) -> Value {
        json!({ "from": self.unit(span.start), "to": self.unit(span.end) })
    }
}
