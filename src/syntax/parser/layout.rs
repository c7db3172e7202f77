//! Columns, for the one rule that needs them: a `|` that starts a line to the left of a `case`'s first `|` ends
//! that `case`. They are counted on from the last one asked for, so that long lines cost no more than short ones.

use unicode_normalization::UnicodeNormalization;

use crate::syntax::ast::Span;

const TAB_WIDTH: usize = 8;

#[derive(Clone, Copy)]
pub struct Column {
    width: usize,
    /// On a declaration's first line, `width` is counted from the start of the declaration.
    on_first_line: bool,
}

pub struct Layout {
    declaration_start: usize,
    /// Found only on demand: many declarations may share one line, but only the last can go on to another.
    declaration_column: Option<usize>,
    offset: usize,
    line_start: usize,
    column: Column,
}

impl Layout {
    pub fn new(declaration_start: u32) -> Layout {
        let offset = declaration_start as usize;
        let column = Column { width: 0, on_first_line: true };
        Layout { declaration_start: offset, declaration_column: None, offset, line_start: 0, column }
    }

    /// The offsets asked for must not decrease.
    pub fn column(&mut self, text: &str, offset: u32) -> Column {
        let offset = offset as usize;
        if let Some(line_end) = text[self.offset..offset].rfind(['\n', '\r']) {
            self.line_start = self.offset + line_end + 1;
            self.offset = self.line_start;
            self.column = Column { width: 0, on_first_line: false };
        }
        self.column.width += width(&text[self.offset..offset]);
        self.offset = offset;
        self.column
    }

    /// Whether `bar`, which follows `previous`, starts a line more than `slack` columns to the left of `first`.
    pub fn is_outdented(&mut self, text: &str, previous: Span, bar: Span, first: Column, slack: usize) -> bool {
        let column = self.column(text, bar.start);
        if self.line_start <= previous.end as usize {
            return false;
        }
        let margin = if first.on_first_line { self.declaration_column(text) } else { 0 };
        column.width + slack < margin + first.width
    }

    fn declaration_column(&mut self, text: &str) -> usize {
        let before = &text[..self.declaration_start];
        *self.declaration_column.get_or_insert_with(|| width(before.rsplit(['\n', '\r']).next().unwrap_or(before)))
    }
}

/// A decomposed accent takes no room of its own, so a program's meaning does not depend on how it was saved.
fn width(text: &str) -> usize {
    let characters = if text.is_ascii() { text.len() } else { text.nfc().count() };
    characters + text.bytes().filter(|&byte| byte == b'\t').count() * (TAB_WIDTH - 1)
}
