//! Text to tokens. Lexing never fails: what is not a token of the language becomes a token that no rule accepts.

use logos::{Lexer, Logos};

use super::ast::Span;
use super::characters::Stray;
use super::string::quoted_length;

#[derive(Logos, Clone, Copy, PartialEq, Eq, Debug)]
#[logos(skip r"[ \t\r\n]+")]
pub enum TokenKind {
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("<")]
    OpenAngle,
    #[token(">")]
    CloseAngle,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("|")]
    Bar,
    #[token("\\")]
    #[token("λ")]
    Lambda,
    #[token("->")]
    #[token("→")]
    Arrow,
    #[token("->>")]
    #[token("↠")]
    LfArrow,
    #[token("=>")]
    #[token("⇒")]
    FatArrow,
    #[token("|-")]
    #[token("⊢")]
    Turnstile,
    #[token("|-#")]
    #[token("⊢#")]
    VariableTurnstile,
    /// `:>`
    #[token(":>")]
    BoxArrow,
    /// `<:`
    #[token("<:")]
    Variable,
    #[token("\\0")]
    EmptyContext,
    #[token("(*)", line_comment)]
    #[token("(*", block_comment)]
    Comment,
    /// Only the first character is matched here, because where a word ends depends on what follows it.
    #[regex(r"[^ \t\r\n()\[\]{}<>:,;.|\\λ→↠⇒⊢]", word)]
    #[regex(r"[<>→⇒⊢]\u{338}", word)]
    Name,

    Spec,
    Data,
    Codata,
    Record,
    Def,
    Thm,
    Lem,
    Partial,
    Private,
    Import,
    /// `variable`, which is a name unless parameters follow.
    Variables,
    Infix,
    Infixl,
    Infixr,
    Eval,
    Check,
    Conv,
    Solve,
    And,
    Where,
    Function,
    Let,
    In,
    Case,
    Impossible,
    Ctx,
    /// `set`, `set1`, `set_1`, …
    Set,
    Equals,
    Star,
    Wildcard,
    /// `'`
    Apply,
    /// `^`
    EmptySubst,
    /// `^n`
    Shift,
    /// `#n`
    Index,
    /// `?` or `?name`
    Hole,
    /// `record`, if a `{` follows.
    RecordValue,
    /// `&`
    Ampersand,
    /// A comma in a record, if `NAME =` follows. Only the parser makes one.
    FieldComma,

    /// White space other than blanks, tabs and line ends. The iterator skips it.
    Space,
    /// One typographic, invisible or control character.
    Stray,
    UnclosedComment,
    /// Stands for the end of the text in the parser. The iterator does not yield it.
    End,
}

impl TokenKind {
    pub fn starts_declaration(self) -> bool {
        use TokenKind::*;
        matches!(
            self,
            Spec | Data
                | Codata
                | Record
                | Def
                | Thm
                | Lem
                | Partial
                | Private
                | Import
                | Variables
                | Infix
                | Infixl
                | Infixr
                | Eval
                | Check
                | Conv
                | Solve
        )
    }

    /// Whether the token is a keyword made of letters, or a command.
    pub fn is_keyword(self) -> bool {
        use TokenKind::*;
        self.starts_declaration()
            || matches!(self, And | Where | Function | Let | In | Case | Impossible | Ctx | Set | RecordValue)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

impl Token {
    pub fn text(self, text: &str) -> &str {
        &text[self.span.start as usize..self.span.end as usize]
    }
}

/// The tokens of a text, comments included.
pub struct Tokens<'t>(Lexer<'t, TokenKind>);

pub fn tokens(text: &str) -> Tokens<'_> {
    Tokens(TokenKind::lexer(text))
}

/// Whether the text, written in a program, is exactly one name.
pub fn is_name(text: &str) -> bool {
    word_length(text) == text.len() && tokens(text).next().is_some_and(|token| token.kind == TokenKind::Name)
}

/// The word that a name starts with. It is all of the name, unless that is a string.
pub fn first_word(name: &str) -> &str {
    &name[..word_length(name)]
}

impl<'t> Tokens<'t> {
    /// Starts at the first character that begins at or after `start`.
    pub(super) fn starting_at(text: &'t str, start: u32) -> Self {
        let mut lexer = TokenKind::lexer(text);
        lexer.bump((start as usize..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len()));
        Tokens(lexer)
    }

    /// The next token that is not a comment, or `End`.
    #[inline]
    pub(super) fn next_code(&mut self) -> Token {
        loop {
            let token = self.next_raw();
            if !matches!(token.kind, TokenKind::Comment | TokenKind::Space) {
                return token;
            }
        }
    }

    #[inline]
    fn next_raw(&mut self) -> Token {
        let kind = self.0.next().map_or(TokenKind::End, |kind| kind.unwrap_or(TokenKind::Stray));
        let range = self.0.span();
        let start = if kind == TokenKind::End { range.end } else { range.start };
        Token { kind, span: Span { start: start as u32, end: range.end as u32 } }
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        loop {
            let token = self.next_raw();
            match token.kind {
                TokenKind::End => return None,
                TokenKind::Space => {}
                _ => return Some(token),
            }
        }
    }
}

fn line_comment(lexer: &mut Lexer<TokenKind>) -> TokenKind {
    let rest = lexer.remainder();
    lexer.bump(rest.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len()));
    TokenKind::Comment
}

fn block_comment(lexer: &mut Lexer<TokenKind>) -> TokenKind {
    let bytes = lexer.remainder().as_bytes();
    let (mut at, mut depth) = (0, 1_usize);
    while depth > 0 {
        match bytes[at..] {
            [] => break,
            [b'(', b'*', b')', ..] => at += 3,
            [b'(', b'*', ..] => (at, depth) = (at + 2, depth + 1),
            [b'*', b')', ..] => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    lexer.bump(at);
    if depth == 0 { TokenKind::Comment } else { TokenKind::UnclosedComment }
}

/// The ASCII characters that belong to a word whatever follows them.
const PLAIN: [bool; 256] = {
    let mut plain = [false; 256];
    let mut byte = b'!';
    while byte <= b'~' {
        let bracket = matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'<' | b'>');
        plain[byte as usize] = !bracket && !matches!(byte, b':' | b',' | b';' | b'.' | b'\\' | b'|' | b'-' | b'=');
        byte += 1;
    }
    plain
};

fn word(lexer: &mut Lexer<TokenKind>) -> TokenKind {
    let matched = lexer.span();
    let text = &lexer.source()[matched.start..];
    let length = word_length(text);
    if length == 0 {
        return if text.starts_with(char::is_whitespace) { TokenKind::Space } else { TokenKind::Stray };
    }
    // A string may run over several words, but it ends where one does.
    let string = quoted_length(text).filter(|&end| end > length && word_length(&text[end..]) == 0);
    let length = string.unwrap_or(length);
    lexer.bump(length - matched.len());
    match &text[..length] {
        "variable" if declares_variables(&lexer.source()[..matched.start], &text[length..]) => TokenKind::Variables,
        "record" if starts_with_brace(&text[length..]) => TokenKind::RecordValue,
        word => classify(word.as_bytes()),
    }
}

fn starts_with_brace(mut text: &str) -> bool {
    loop {
        text = text.trim_start();
        if !text.starts_with("(*") {
            return text.starts_with('{');
        }
        text = &text[tokens(text).next().map_or(text.len(), |comment| comment.span.end as usize)..];
    }
}

/// Whether `{NAME… :` follows, and the word is not being declared or applied itself.
fn declares_variables(before: &str, after: &str) -> bool {
    let Some(names) = after.trim_start().strip_prefix('{').map(str::trim_start) else { return false };
    let mut rest = names;
    while let length @ 1.. = word_length(rest) {
        rest = rest[length..].trim_start();
    }
    let line = before.trim_end_matches([' ', '\t']);
    let last = line.rsplit(char::is_whitespace).next().unwrap_or(line);
    let is_name = last.ends_with('(') || matches!(last, "def" | "thm" | "lem" | "data" | "codata" | "record" | "and");
    rest.len() < names.len() && rest.starts_with(':') && !rest.starts_with(":>") && !is_name
}

#[inline]
fn word_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        at += match byte {
            _ if PLAIN[byte as usize] => 1,
            b'-' | b'=' if bytes.get(at + 1) != Some(&b'>') => 1,
            b'<' | b'>' | 0x80.. => match word_character(&text[at..]) {
                Some(character) => character.len_utf8(),
                None => break,
            },
            _ => break,
        };
    }
    at
}

/// The first character of the text, if it continues a word.
fn word_character(text: &str) -> Option<char> {
    let mut rest = text.chars();
    rest.next().filter(|&character| match character {
        // With a combining stroke these are the decomposed forms of `≮`, `↛` and so on, which are ordinary.
        '<' | '>' | '→' | '⇒' | '⊢' => rest.next() == Some('\u{338}'),
        'λ' | '↠' => false,
        '\u{2212}' => rest.next() != Some('>'),
        _ => !character.is_whitespace() && Stray::of(character).is_none(),
    })
}

#[inline]
fn classify(word: &[u8]) -> TokenKind {
    use TokenKind::*;
    let is_number = |digits: &[u8]| !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
    match word {
        b"spec" | b"syn" => Spec,
        b"data" => Data,
        b"def" => Def,
        b"thm" => Thm,
        b"lem" => Lem,
        b"partial" => Partial,
        b"private" => Private,
        b"import" => Import,
        b"infix" => Infix,
        b"infixl" => Infixl,
        b"infixr" => Infixr,
        b"#eval" => Eval,
        b"#check" => Check,
        b"#conv" => Conv,
        b"#solve" => Solve,
        b"and" => And,
        b"where" => Where,
        b"fn" => Function,
        b"let" => Let,
        b"in" => In,
        b"case" => Case,
        b"impossible" => Impossible,
        b"ctx" => Ctx,
        b"set" => Set,
        b"=" => Equals,
        b"*" => Star,
        b"_" => Wildcard,
        b"'" => Apply,
        b"^" => EmptySubst,
        b"codata" => Codata,
        b"record" => Record,
        b"&" => Ampersand,
        [b's', b'e', b't', b'_', level @ ..] | [b's', b'e', b't', level @ ..] if is_number(level) => Set,
        [b'^', shift @ ..] if is_number(shift) => Shift,
        [b'#', index @ ..] if is_number(index) => Index,
        [b'?', ..] => Hole,
        _ if word == "·".as_bytes() => Apply,
        _ if word == "∅".as_bytes() => EmptyContext,
        _ => Name,
    }
}

#[cfg(test)]
mod tests {
    use super::TokenKind::*;
    use super::{TokenKind, is_name, tokens};

    fn kinds(text: &str) -> Vec<TokenKind> {
        tokens(text).map(|token| token.kind).collect()
    }

    fn pieces(text: &str) -> String {
        tokens(text).map(|token| token.text(text)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn arrows_stand_alone() {
        assert_eq!(pieces("a->b x=>y λx.s-tp->>c-->d g⊢#a→b"), "a -> b x => y λ x . s-tp ->> c- -> d g ⊢# a → b");
        assert_eq!(kinds("-> ->> => \\ |- |-# \\0 '"), kinds("→ ↠ ⇒ λ ⊢ ⊢# ∅ ·"));
    }

    #[test]
    fn keywords_are_whole_words() {
        for name in ["even?", "exp'", "1", "+", "-", "==", "α₁", "std/nat", "set_", "sets", "^x", "#", "as", "<\u{338}"]
        {
            assert!(is_name(name), "{name}");
        }
        for other in ["", "?x", "'", "set_12", "^2", "#0", "a b", " a", "a.b", "record", "a\u{200b}", "aλ"] {
            assert!(!is_name(other), "{other}");
        }
    }

    #[test]
    fn comments_nest() {
        assert_eq!(kinds("(* a (* b *) (*) c *) x (*) *) \r y (**)"), [Comment, Name, Comment, Name, Comment]);
        assert_eq!(kinds("x (* (* é *)"), [Name, UnclosedComment]);
    }

    #[test]
    fn unusual_characters() {
        assert_eq!(kinds("a\u{a0}b\u{202f}\u{c}c"), [Name, Name, Name]);
        assert_eq!(kinds("a’ \u{200b}def \0 − −>"), [Name, Stray, Stray, Def, Stray, Name, Stray, CloseAngle]);
    }
}
