//! The comments of the source, shared out among its declarations so that they move with them.

use crate::twelf::read::Entry;
use crate::twelf::syntax::{TokenKind, tokens};

#[derive(Clone, Default)]
pub struct Comments {
    /// Whole lines: what stood before the declaration, and then what stood inside it.
    pub before: String,
    /// What followed it on its last line, with a space in front.
    pub after: String,
}

/// Line comments, so that nothing in the text can end one.
pub fn commented(text: &str) -> String {
    let lines = text.lines().flat_map(|line| line.trim_end().split('\r'));
    lines
        .map(|line| format!("(*){}{line}\n", if line.is_empty() || line.starts_with(' ') { "" } else { " " }))
        .collect()
}

fn contents(kind: TokenKind, text: &str) -> &str {
    let inside =
        if kind == TokenKind::BlockComment { &text[2..text.len() - 2] } else { text.trim_end().trim_matches('%') };
    let inside = inside.trim_end().trim_start_matches(['\r', '\n']);
    // A rule that is drawn with `%` is kept as it is.
    if inside.is_empty() { text.trim_end() } else { inside }
}

/// One for each entry, and one more for the end.
pub fn gather(texts: &[&str], entries: &[Entry]) -> Vec<Comments> {
    let (mut all, mut next) = (vec![Comments::default(); entries.len() + 1], 0);
    for (file, text) in texts.iter().enumerate() {
        let mut end = 0;
        for token in tokens(text) {
            let gap = &text[std::mem::replace(&mut end, token.span.end) as usize..token.span.start as usize];
            let is_past = |entry: &Entry| (entry.place.file, entry.place.span.end) <= (file, token.span.start);
            next += entries[next..].iter().take_while(|entry| is_past(entry)).count();
            let last = next.checked_sub(1).map(|last| entries[last].place);
            let follows = last.is_some_and(|last| {
                (last.file, last.span.end as usize + gap.len()) == (file, token.span.start as usize)
            });
            let starts =
                entries.get(next).is_some_and(|it| (it.place.file, it.place.span.start) == (file, token.span.start));
            if (starts || token.is_comment()) && gap.matches('\n').count() > 1 && !all[next].before.is_empty() {
                all[next].before.push('\n');
            }
            match token.is_comment().then(|| commented(contents(token.kind, token.text(text)))) {
                Some(line) if follows && !gap.contains('\n') && line.lines().count() == 1 => {
                    all[next - 1].after = format!("  {}", line.trim_end());
                }
                lines => all[next].before.extend(lines),
            }
        }
    }
    all
}
