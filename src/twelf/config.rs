//! Twelf's `.cfg` files.

use crate::syntax::ast::Span;

/// The first word of each line that is not a comment. Each is a path from the list's own folder.
pub fn listed(text: &str) -> impl Iterator<Item = (Span, &str)> {
    let words = text.lines().filter_map(|line| line.split_whitespace().next()).filter(|word| !word.starts_with('%'));
    words.map(|word| {
        let start = (word.as_ptr().addr() - text.as_ptr().addr()) as u32;
        (Span { start, end: start + word.len() as u32 }, word)
    })
}
