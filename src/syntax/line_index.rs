//! Byte offsets as people and editors count them. Lines end in LF, CRLF or CR.

/// Where the lines of a text start. Every method that takes a text wants the one the index was built from, and
/// moves a position that is out of range to the nearest one that exists.
#[derive(Clone, Debug)]
pub struct LineIndex {
    starts: Vec<u32>,
}

impl LineIndex {
    pub fn new(text: &str) -> LineIndex {
        let bytes = text.as_bytes();
        let ends_line = |at: usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        let later = (0..bytes.len()).filter(|&at| ends_line(at)).map(|at| at as u32 + 1);
        LineIndex { starts: std::iter::once(0).chain(later).collect() }
    }

    /// The line and the column, both from 1. A column is one of the text's own code points.
    pub fn line_column(&self, text: &str, offset: u32) -> (u32, u32) {
        let (line, before) = self.locate(text, offset);
        (line + 1, before.chars().count() as u32 + 1)
    }

    /// The line and the number of UTF-16 units before the offset in it, both from 0.
    pub fn utf16_position(&self, text: &str, offset: u32) -> (u32, u32) {
        let (line, before) = self.locate(text, offset);
        (line, before.encode_utf16().count() as u32)
    }

    /// The inverse of [`LineIndex::utf16_position`].
    pub fn utf16_offset(&self, text: &str, line: u32, column: u32) -> u32 {
        let Some(&start) = self.starts.get(line as usize) else { return text.len() as u32 };
        let (mut offset, mut units) = (start, 0);
        for character in text[start as usize..].chars() {
            units += character.len_utf16() as u32;
            if units > column || matches!(character, '\n' | '\r') {
                break;
            }
            offset += character.len_utf8() as u32;
        }
        offset
    }

    fn locate<'t>(&self, text: &'t str, offset: u32) -> (u32, &'t str) {
        let offset = (0..=text.len().min(offset as usize)).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let line = self.starts.partition_point(|&start| start as usize <= offset) - 1;
        (line as u32, text[self.starts[line] as usize..offset].trim_end_matches('\r'))
    }
}

#[cfg(test)]
mod tests {
    use super::LineIndex;

    const TEXT: &str = "a\r\nb\rc\ne\u{301}𝔸x";

    #[test]
    fn columns_count_the_characters_as_saved() {
        let index = LineIndex::new(TEXT);
        let places = ['a', 'b', 'c', 'x'].map(|letter| index.line_column(TEXT, TEXT.find(letter).unwrap() as u32));
        assert_eq!(places, [(1, 1), (2, 1), (3, 1), (4, 4)]);
        assert_eq!(index.line_column(TEXT, 999), (4, 5));
    }

    #[test]
    fn utf16_positions_go_both_ways() {
        let index = LineIndex::new(TEXT);
        let x = TEXT.find('x').unwrap() as u32;
        assert_eq!(index.utf16_position(TEXT, x), (3, 4));
        assert_eq!(index.utf16_offset(TEXT, 3, 4), x);
        assert_eq!(index.utf16_offset(TEXT, 3, 3), x - 4);
        assert_eq!(index.utf16_offset(TEXT, 0, 50), 1);
        assert_eq!(index.utf16_offset(TEXT, 9, 0), TEXT.len() as u32);
    }
}
