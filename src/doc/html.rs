//! Text that stays text in HTML.

use std::fmt::{self, Display, Write};

use crate::driver::escape_controls;

/// Safe between tags and in a quoted attribute. What would reorder or hide other characters is spelled out.
pub struct Text<'t>(pub &'t str);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.chars() {
            match character {
                '&' => out.write_str("&amp;"),
                '<' => out.write_str("&lt;"),
                '>' => out.write_str("&gt;"),
                '"' => out.write_str("&quot;"),
                ' '..='~' | '\t' | '\n' | '\r' => out.write_char(character),
                _ => out.write_str(&escape_controls(character.encode_utf8(&mut [0; 4]))),
            }?;
        }
        Ok(())
    }
}
