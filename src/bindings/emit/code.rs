//! Lines of Rust. Text from the source gets in only as a string literal or as inert documentation.

use unicode_normalization::char::is_combining_mark;

const WIDTH: usize = 100;
const INDENT: usize = 4;

#[derive(Default)]
pub struct Code {
    pub text: String,
    depth: usize,
}

/// Whatever could end a line, change its direction or go unseen is written as an escape.
fn visible(text: &str) -> String {
    let show = |c: char| match c {
        '\t' => " ".to_owned(),
        '\'' | '"' | '\\' => c.to_string(),
        _ if c.escape_debug().len() > 1 && !is_combining_mark(c) => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(show).collect()
}

pub fn literal(text: &str) -> String {
    let show = |c: char| match c {
        '\'' => c.to_string(),
        '\0' => c.escape_unicode().to_string(),
        _ => c.escape_debug().to_string(),
    };
    format!("\"{}\"", text.chars().map(show).collect::<String>())
}

/// A line as Markdown that has no structure but its code spans: no link, no HTML, and no block that would be a doctest.
fn inert(line: &str) -> String {
    let line = visible(line.trim());
    let pieces = Vec::from_iter(line.split('`'));
    let has_spans = pieces.len() % 2 == 1 && pieces[1..pieces.len().max(2) - 1].iter().all(|piece| !piece.is_empty());
    let (mut out, mut is_code) = (String::new(), false);
    for (at, c) in line.char_indices() {
        let opens_block = match c {
            '-' | '+' | '=' | '#' | ':' => at == 0,
            '.' | ')' => at > 0 && line[..at].bytes().all(|byte| byte.is_ascii_digit()),
            _ => false,
        };
        if c == '`' && has_spans {
            is_code = !is_code;
        } else if !is_code && (opens_block || "\\`*_[]<>|~&".contains(c)) {
            out.push('\\');
        }
        out.push(c);
    }
    out
}

impl Code {
    pub fn line(&mut self, text: &str) {
        let indent = if text.is_empty() { 0 } else { self.depth * INDENT };
        self.text += &format!("{:indent$}{text}\n", "");
    }

    /// An empty line, unless a block has just begun.
    pub fn gap(&mut self) {
        if !self.text.ends_with("{\n") {
            self.line("");
        }
    }

    pub fn indented(&mut self, inside: impl FnOnce(&mut Code)) {
        self.depth += 1;
        inside(self);
        self.depth -= 1;
    }

    /// What follows a line that ends in `{`.
    pub fn body(&mut self, inside: impl FnOnce(&mut Code)) {
        let length = self.text.len();
        self.indented(inside);
        match self.text.len() == length {
            true => self.text.insert(length - 1, '}'),
            false => self.line("}"),
        }
    }

    pub fn block(&mut self, head: &str, inside: impl FnOnce(&mut Code)) {
        self.line(&format!("{head} {{"));
        self.body(inside);
    }

    /// Items with commas between them, each on a line of its own unless all fit on one.
    pub fn list(&mut self, before: &str, items: &[String], after: &str) {
        let whole = format!("{before}{}{after}", items.join(", "));
        if items.is_empty() || self.depth * INDENT + whole.len() <= WIDTH {
            return self.line(&whole);
        }
        self.line(before);
        self.indented(|code| items.iter().for_each(|item| code.line(&format!("{item},"))));
        self.line(after);
    }

    /// A variant, or a pattern or an expression of one.
    pub fn variant(&mut self, name: &str, fields: &[String], after: &str) {
        match fields {
            [] => self.line(&format!("{name}{after}")),
            _ => self.list(&format!("{name}("), fields, &format!("){after}")),
        }
    }

    pub fn comment(&mut self, text: &str) {
        self.line(&format!("// {}", visible(text)));
    }

    pub fn doc(&mut self, text: &str) {
        text.split('\n').for_each(|line| self.line(format!("/// {}", inert(line)).trim_end()));
    }
}

#[cfg(test)]
mod tests {
    use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

    use super::inert;

    #[test]
    fn documentation_is_only_text_and_code_spans() {
        let pieces =
            ["`", "```", "~~~", "\n", "\n\n", "    ", "\t", "\r", "\\", "<b>", "[a]", "(b)", ":", "# ", "- ", "1. "];
        let pieces =
            [&pieces[..], &["a", "*", "_", "|", "---", "==", "> ", "&amp;", "\u{202e}", "[^a]", "+ ", "2) "]].concat();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..8).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let shown = text.split('\n').map(inert).collect::<Vec<_>>().join("\n");
            assert!(!shown.contains(['\r', '\t', '\u{202e}']));
            for event in Parser::new_ext(&shown, Options::all()) {
                let is_paragraph = matches!(event, Event::Start(Tag::Paragraph) | Event::End(TagEnd::Paragraph));
                let is_text = matches!(event, Event::Text(_) | Event::Code(_) | Event::SoftBreak | Event::HardBreak);
                assert!(is_paragraph || is_text, "{text:?} became {shown:?}, which has {event:?}");
            }
        }
        assert_eq!(inert("`a[b]` is <c>"), r"`a[b]` is \<c\>");
        assert_eq!(inert("हिन्दी"), "हिन्दी");
    }
}
