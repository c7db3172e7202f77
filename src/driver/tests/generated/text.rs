//! Source text, in three spellings at once.

/// Three ways to write one thing. They are convertible, unless the generator was told to slip or to use equations.
#[derive(Clone)]
pub struct Text(pub [String; 3]);

pub trait Spelled {
    fn spelling(&self, which: usize) -> String;
}

impl Spelled for Text {
    fn spelling(&self, which: usize) -> String {
        self.0[which].clone()
    }
}

impl<T: std::fmt::Display> Spelled for T {
    fn spelling(&self, _: usize) -> String {
        self.to_string()
    }
}

/// Fills the template's `$0`, `$1` and so on, in each spelling.
macro_rules! text {
    ($template:expr $(, $part:expr)* $(,)?) => {
        $crate::driver::tests::generated::text::fill(&$template, &[$(&$part),*])
    };
}

pub fn fill(template: &str, parts: &[&dyn Spelled]) -> Text {
    Text(std::array::from_fn(|which| {
        let mut pieces = template.split('$');
        let start = pieces.next().unwrap().to_owned();
        pieces.fold(start, |done, piece| {
            done + &parts[piece[..1].parse::<usize>().unwrap()].spelling(which) + &piece[1..]
        })
    }))
}

impl Text {
    pub fn first(self) -> String {
        let [first, ..] = self.0;
        first
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "()[]{}:,;.\\<>".contains(c)).filter(|word| !word.is_empty())
}

pub fn mentions(text: &str, name: &str) -> bool {
    words(text).any(|word| word == name)
}

/// The head and the arguments of an application, which may be in parentheses.
pub fn spine(text: &str) -> Vec<&str> {
    let (mut depth, mut start, mut pieces) = (0, 0, Vec::new());
    for (place, c) in text.char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            ' ' if depth == 0 => pieces.push(&text[std::mem::replace(&mut start, place + 1)..place]),
            _ => {}
        }
    }
    pieces.push(&text[start..]);
    match text.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
        Some(inside) if pieces.len() == 1 => spine(inside),
        _ => pieces,
    }
}

/// Whether the text has a generated name that starts with one of these letters.
pub fn has_name(text: &str, letters: &[char]) -> bool {
    words(text).any(|word| word.strip_prefix(letters).is_some_and(|number| number.parse::<u32>().is_ok()))
}

/// Whether it has a parameter other than a context, or a variable of a pattern.
pub fn is_open(text: &str) -> bool {
    has_name(text, &['f', 'm', 's', 'k', 'v'])
}
