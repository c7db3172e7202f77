//! From the bytes of a file as it was saved to its text.

use super::ast::Span;

#[derive(Clone, Debug)]
pub struct DecodeError {
    /// The text with U+FFFD for what could not be decoded.
    pub text: String,
    /// The first such place in `text`.
    pub span: Span,
    pub message: String,
}

impl DecodeError {
    fn new(text: String, offset: usize, message: String) -> DecodeError {
        let end = offset + char::REPLACEMENT_CHARACTER.len_utf8();
        DecodeError { text, span: Span { start: offset as u32, end: end as u32 }, message }
    }
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. The mark is not part of the text.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    match bytes {
        // No text has the character U+0000, which these would be in UTF-16.
        [1..=0xff, _, 0, 0, ..] | [0, 0, _, 1..=0xff, ..] => {
            let message = "the file is in UTF-32; save it as UTF-8".to_owned();
            Err(DecodeError::new(char::REPLACEMENT_CHARACTER.to_string(), 0, message))
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => decode_utf8(rest),
        [0xff, 0xfe, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        _ if !bytes.contains(&0) => decode_utf8(bytes),
        _ => {
            // Much of any program is ASCII, which in UTF-16 has a zero in every other byte.
            let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
            let (even, odd) = (zeros(0), zeros(1));
            if even.abs_diff(odd) * 8 <= bytes.len() {
                decode_utf8(bytes)
            } else {
                decode_utf16(bytes, if odd > even { u16::from_le_bytes } else { u16::from_be_bytes })
            }
        }
    }
}

fn decode_utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let offset = error.valid_up_to();
        let cause = match error.error_len() {
            None => "the file ends in the middle of a character, or is in another encoding",
            Some(_) => "the file may be in Latin-1 or Windows-1252",
        };
        let message = format!("invalid UTF-8 at the byte 0x{:02X}: {cause}; save it as UTF-8", bytes[offset]);
        DecodeError::new(String::from_utf8_lossy(bytes).into_owned(), offset, message)
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let pairs = bytes.chunks_exact(2);
    let cut_short = !pairs.remainder().is_empty();
    let characters = char::decode_utf16(pairs.map(|pair| unit([pair[0], pair[1]])))
        .map(|character| character.map_err(|_| "half of a surrogate pair"))
        .chain(cut_short.then_some(Err("the file ends in the middle of a character")));
    let mut text = String::with_capacity(bytes.len() / 2);
    let mut first_fault = None;
    for character in characters {
        if let Err(cause) = character {
            first_fault.get_or_insert((text.len(), cause));
        }
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    match first_fault {
        None => Ok(text),
        Some((offset, cause)) => Err(DecodeError::new(text, offset, format!("invalid UTF-16: {cause}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "def 𝔸 : ℕ → ℕ\r\n";
        for saved in [text.to_owned(), format!("\u{feff}{text}")] {
            assert_eq!(decode(saved.as_bytes()).unwrap(), text);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&saved.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(), text);
            }
        }
        assert_eq!(decode(b"").unwrap(), "");
        assert_eq!(decode(b"def a = \0b").unwrap(), "def a = \0b");
    }

    #[test]
    fn undecodable_bytes_have_a_place() {
        let error = decode(b"caf\xe9 x").unwrap_err();
        assert_eq!((error.text.as_str(), error.span.start, error.span.end), ("caf\u{fffd} x", 3, 6));
        assert!(error.message.contains("0xE9"));
        assert_eq!(decode(b"\xff\xfea\0\0\xd8b\0").unwrap_err().text, "a\u{fffd}b");
        assert_eq!(decode(b"\xff\xfea\0b").unwrap_err().span.start, 1);
    }

    #[test]
    fn utf32_is_refused_with_or_without_a_mark() {
        for text in ["\u{feff}```orca", "```orca"] {
            for order in [u32::to_le_bytes, u32::to_be_bytes] {
                let bytes: Vec<_> = text.chars().map(u32::from).flat_map(order).collect();
                assert!(decode(&bytes).unwrap_err().message.contains("UTF-32"));
            }
        }
    }
}
