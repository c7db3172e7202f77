//! Characters that word processors and web pages slip into a program. They look like something else, or like
//! nothing, so they are kept out of names and reported for what they are.

/// What is wrong with a character outside a comment.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Stray {
    Quote,
    Dash,
    Invisible,
    Control,
}

impl Stray {
    pub fn of(character: char) -> Option<Stray> {
        match character {
            '\u{2018}'..='\u{201f}' => Some(Stray::Quote),
            '\u{2010}'..='\u{2015}' => Some(Stray::Dash),
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{180e}' | '\u{3164}' | '\u{feff}' => {
                Some(Stray::Invisible)
            }
            '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' => Some(Stray::Invisible),
            '\u{ffa0}' | '\u{fff9}'..='\u{fffb}' | '\u{e0000}'..='\u{e007f}' => Some(Stray::Invisible),
            _ if character.is_control() && !character.is_whitespace() => Some(Stray::Control),
            _ => None,
        }
    }
}

/// The message and the help line for a character that the lexer refused.
pub fn explain(character: char) -> (String, &'static str) {
    let code = format!("U+{:04X}", character as u32);
    match Stray::of(character) {
        Some(Stray::Quote) => (
            format!("typographic quote `{character}` ({code})"),
            if character <= '\u{201b}' { "write a plain `'` instead" } else { "a string is written with a plain `\"`" },
        ),
        // The minus sign is refused only before `>`.
        Some(Stray::Dash) | None => (format!("typographic dash `{character}` ({code})"), "write a plain `-` instead"),
        Some(Stray::Invisible) => (format!("invisible character {code} ({})", invisible_name(character)), "delete it"),
        Some(Stray::Control) => (format!("control character {code}"), "delete it"),
    }
}

fn invisible_name(character: char) -> &'static str {
    match character {
        '\u{ad}' => "soft hyphen",
        '\u{200b}' => "zero-width space",
        '\u{200c}' => "zero-width non-joiner",
        '\u{200d}' => "zero-width joiner",
        '\u{2060}' => "word joiner",
        '\u{feff}' => "byte-order mark",
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            "text direction mark"
        }
        _ => "formatting mark",
    }
}
