//! String literals. Like numerals they are names to the parser, and literals only where nothing declares them.

use unicode_normalization::char::is_combining_mark;
use unicode_normalization::is_nfc;

use super::characters::Stray;

/// The length of the quoted text that this starts with, if it is closed on its line.
pub(super) fn quoted_length(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.strip_prefix('"')?.as_bytes(), 0);
    loop {
        match bytes[at..] {
            [] | [b'\n' | b'\r', ..] => return None,
            [b'"', ..] => return Some(at + 2),
            [b'\\', b'"' | b'\\', ..] => at += 2,
            _ => at += 1,
        }
    }
}

pub fn is_string(text: &str) -> bool {
    quoted_length(text) == Some(text.len())
}

/// The characters of a string, or a message and a help line.
pub fn unquote(string: &str) -> Result<Vec<char>, (String, String)> {
    const ESCAPES: &str = r#"the escapes are `\"`, `\\`, `\n`, `\t` and `\u{…}`, with a code point in hexadecimal"#;
    let (mut rest, mut characters) = (string[1..string.len() - 1].chars(), Vec::new());
    while let Some(character) = rest.next() {
        characters.push(match character {
            '\\' => match rest.next().unwrap_or(character) {
                'n' => '\n',
                't' => '\t',
                itself @ ('"' | '\\') => itself,
                'u' => {
                    let fault = || (r"this `\u` is not followed by a code point".to_owned(), ESCAPES.to_owned());
                    let (point, after) = code_point(rest.as_str()).ok_or_else(fault)?;
                    rest = after.chars();
                    point
                }
                other => return Err((format!(r"`\{other}` is not an escape"), ESCAPES.to_owned())),
            },
            _ if is_unseen(character) => {
                let code = character as u32;
                let message = format!("this string has the invisible character U+{code:04X}");
                return Err((message, format!(r"delete it, or write `\u{{{code:x}}}`")));
            }
            _ => character,
        });
    }
    Ok(characters)
}

/// `{…}` and what follows it.
fn code_point(text: &str) -> Option<(char, &str)> {
    let (digits, rest) = text.strip_prefix('{')?.split_once('}')?;
    let number = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    Some((char::from_u32(number)?, rest))
}

/// Whether a reader could not tell that the character is there.
pub fn is_unseen(character: char) -> bool {
    matches!(Stray::of(character), Some(Stray::Invisible | Stray::Control))
}

/// The string that reads as these very characters.
pub fn quote(text: &str) -> String {
    // Source text is composed when it is read.
    let is_stable = is_nfc(text);
    let mut quoted = String::from('"');
    for (place, character) in text.char_indices() {
        let follows_escape = || is_combining_mark(character) && text[..place].ends_with(['\n', '\t']);
        match character {
            '"' | '\\' | '\n' | '\t' => quoted.extend(character.escape_default()),
            ' '..='~' => quoted.push(character),
            _ if is_stable && !is_unseen(character) && !character.is_whitespace() && !follows_escape() => {
                quoted.push(character)
            }
            _ => quoted.extend(character.escape_unicode()),
        }
    }
    quoted + "\""
}
