//! Cuts lines into entries: a declaration, an expression or a command each.

use bumpalo::Bump;

use super::COMMANDS;
use crate::core::Interner;
use crate::syntax::{TokenKind, parse_declaration, parse_expression, tokens};

#[derive(Default)]
pub struct Entry {
    pub text: String,
    /// Why a line of it could not be decoded.
    pub flaw: Option<String>,
}

/// The entry that is being typed.
#[derive(Default)]
pub struct Entries {
    open: Entry,
    names: Interner,
}

impl Entries {
    pub fn is_empty(&self) -> bool {
        self.open.text.is_empty()
    }

    pub fn take(&mut self) -> Option<Entry> {
        let Entry { text, flaw } = std::mem::take(&mut self.open);
        Some(Entry { text: text.trim().to_owned(), flaw }).filter(|entry| !entry.text.is_empty())
    }

    pub fn abandon(&mut self) -> Vec<Entry> {
        self.take();
        Vec::new()
    }

    /// Takes a line or a paste, and gives the entries that it completes. Within a paste the next line is known, so only
    /// that ends an entry, and a file's layout reads as it does in the file.
    pub fn add(&mut self, text: &str, flaw: Option<String>) -> Vec<Entry> {
        let (mut ready, mut is_empty_line) = (Vec::new(), false);
        for (place, line) in text.split('\n').enumerate() {
            if self.ends_before(line, place > 0) {
                ready.extend(self.take());
            }
            self.open.text += if self.is_empty() { "" } else { "\n" };
            self.open.text += line;
            is_empty_line = line.trim().is_empty();
        }
        self.open.flaw = self.open.flaw.take().or(flaw);
        let open = &self.open.text;
        let is_complete = || !self.is_unfinished() && !ends_in_clauses(open);
        if is_command(open) || is_empty_line && !ends_in_comment(open) || is_complete() {
            ready.extend(self.take());
        }
        ready
    }

    fn ends_before(&self, line: &str, is_pasted: bool) -> bool {
        let (open, first) = (&self.open.text, first_token(line));
        // Only `:type` takes an argument that can span lines.
        if is_command(open) && expression_of(open).is_none() || first_token(open).is_none() {
            return true;
        }
        if line.split_whitespace().next().is_some_and(|word| COMMANDS.contains(&word)) {
            return !ends_in_comment(open);
        }
        let is_expression = || is_pasted && !line.starts_with(char::is_whitespace) && self.starts_expression(line);
        (is_command(line) || first.is_some_and(TokenKind::starts_declaration) || is_expression())
            && !self.is_unfinished()
    }

    fn starts_expression(&self, line: &str) -> bool {
        let is_continuation =
            matches!(first_token(line), None | Some(TokenKind::Turnstile | TokenKind::VariableTurnstile));
        !is_continuation
            && parse_expression(line, &Bump::new(), &self.names).map_or_else(|error| error.at_end_of_input, |_| true)
    }

    fn is_unfinished(&self) -> bool {
        let (arena, names) = (Bump::new(), &self.names);
        let text = expression_of(&self.open.text).unwrap_or(&self.open.text);
        match first_token(text) {
            Some(kind) if kind.starts_declaration() => {
                let parsed = std::iter::successors(parse_declaration(text, 0, &arena, names), |last| {
                    parse_declaration(text, last.end, &arena, names)
                });
                parsed.last().is_some_and(|last| last.result.is_err_and(|error| error.at_end_of_input))
            }
            Some(_) => parse_expression(text, &arena, names).is_err_and(|error| error.at_end_of_input),
            None => false,
        }
    }
}

fn is_command(text: &str) -> bool {
    text.trim_start().strip_prefix(':').is_some_and(|rest| rest.starts_with(|c: char| !c.is_whitespace()))
}

/// The `e` of `:type e`.
fn expression_of(text: &str) -> Option<&str> {
    let (word, rest) = text.trim_start().split_once(char::is_whitespace)?;
    (super::command(word) == Some(":type")).then_some(rest)
}

pub fn first_token(text: &str) -> Option<TokenKind> {
    tokens(text).map(|token| token.kind).find(|&kind| kind != TokenKind::Comment)
}

fn ends_in_comment(text: &str) -> bool {
    tokens(text).any(|token| token.kind == TokenKind::UnclosedComment)
}

/// Whether more clauses could follow on the next line.
fn ends_in_clauses(text: &str) -> bool {
    let last = tokens(text).map(|token| token.kind).filter(|&kind| kind != TokenKind::Comment).last();
    last == Some(TokenKind::Where) || text.contains('\n') && tokens(text).any(|token| token.kind == TokenKind::Where)
}

#[cfg(test)]
mod tests {
    use super::Entries;

    fn entries_of(inputs: &[&str]) -> Vec<String> {
        let mut entries = Entries::default();
        let mut found: Vec<_> = inputs.iter().flat_map(|input| entries.add(input, None)).collect();
        found.extend(entries.take());
        found.into_iter().map(|entry| entry.text).collect()
    }

    #[test]
    fn a_paste_is_cut_into_its_declarations_expressions_and_commands() {
        let parts = [
            ":load it's (here.orca",
            "data nat where\n| zero : nat\n\n| suc : nat -> nat",
            ":type suc",
            "record point where\n& x : nat\n\n& y : nat",
            "def origin : nat = x-of\n  record {x = zero, y = zero}",
            "def two\n  : nat\n  = suc\n    (suc zero)",
            "two",
            "suc (\ntwo)",
            ":t suc (\n  two)",
            "def a : nat = b\nand def b : nat = zero",
            "(* see\n\n:type and\ndef *)",
            ":holes",
            "def broken :",
            ":type two",
            ":quit",
        ];
        assert_eq!(entries_of(&[&parts.join("\n")]), parts);
    }

    #[test]
    fn a_typed_entry_goes_on_until_it_is_complete_or_a_command_follows() {
        let typed =
            ["def a", ":nat =", "zero", "def b :", "  :type a", "def f where", "| x => x", "", "(*", "", ":quit *)"];
        assert_eq!(
            entries_of(&typed),
            ["def a\n:nat =\nzero", "def b :", ":type a", "def f where\n| x => x", "(*\n\n:quit *)"]
        );
    }
}
