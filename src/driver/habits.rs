//! Hints for what people write out of habit from other languages. Such words are ordinary names here, so they can
//! lead to any error at all; they are looked for in the text of a declaration once it has failed.

use hashbrown::HashSet;

use super::Module;
use super::surroundings::standard_name;
use crate::core::Interner;
use crate::elab::{Category, Level, Lookup, Report};
use crate::syntax::ast::Span;
use crate::syntax::{Token, TokenKind, tokens};

const COMMENTS: &str = "a comment is written `(* … *)`, or `(*)` to the end of the line";
const MOST_HABITS: usize = 16;
/// How far a Beluga box is searched for its turnstile.
const LONGEST_CONTEXT: usize = 200;

enum Habit {
    Comment,
    /// It is to blame for a syntax error at or after it, and otherwise for the nearest error.
    Word(String),
    /// Only for a syntax error up to this offset.
    Syntax(&'static str, u32),
    /// Only for a type error on its line.
    Operator(String),
}

struct Text<'t> {
    text: &'t str,
    tokens: Vec<Token>,
    is_unknown: &'t dyn Fn(&str) -> bool,
}

/// Rewords the errors that a habit explains, in a piece of source and the rest of its last line.
pub(super) fn explain(module: &Module, names: &Interner, span: Span, reports: &mut [Report]) {
    use Category::*;
    let may_be_habit = |report: &&mut Report| {
        report.level == Level::Error && matches!(report.category, Syntax | Scope | Type | Pattern | Unsolved)
    };
    let mut errors: Vec<&mut Report> = reports.iter_mut().filter(may_be_habit).collect();
    let program = module.source.program();
    let Some(rest) = program.get(span.end as usize..).filter(|_| !errors.is_empty()) else { return };
    let rest_of_line = if errors[0].category == Syntax { rest.find(['\n', '\r']).unwrap_or(rest.len()) } else { 0 };
    let Some(piece) = program.get(span.start as usize..span.end as usize + rest_of_line) else { return };
    let placed = |token: Token| Token {
        span: Span { start: token.span.start + span.start, end: token.span.end + span.start },
        ..token
    };
    let tokens: Vec<Token> = tokens(piece).filter(|token| token.kind != TokenKind::Comment).map(placed).collect();
    let bound: HashSet<&str> = (tokens.windows(2))
        .filter_map(|pair| match (pair[0].kind, pair[1].kind) {
            (TokenKind::Name, TokenKind::Colon) => Some(pair[0].text(program)),
            (TokenKind::Function | TokenKind::Let | TokenKind::Lambda, TokenKind::Name) => Some(pair[1].text(program)),
            _ => None,
        })
        .collect();
    let is_unknown = |word: &str| {
        !bound.contains(word)
            && names.get(word).is_none_or(|name| {
                matches!(module.namespace.lookup(name), Lookup::Unknown) && !module.namespace.is_word(name)
            })
    };
    let text = Text { text: program, tokens, is_unknown: &is_unknown };
    for (place, habit) in text.habits() {
        let is_blamed = |error: &Report| match habit {
            Habit::Syntax(_, end) => error.category == Syntax && (place.start..=end).contains(&error.span.start),
            Habit::Operator(_) => matches!(error.category, Type | Unsolved) && text.share_line(place, error.span),
            _ if error.category == Syntax => place.start <= error.span.start,
            Habit::Word(_) => {
                error.span.start <= place.end && place.start <= error.span.end
                    || text.share_line(place, error.span)
                    || text.starts_line(place)
            }
            Habit::Comment => true,
        };
        let blamed = errors.iter().enumerate().filter(|(_, error)| is_blamed(error));
        let Some((nearest, _)) = blamed.min_by_key(|(_, error)| error.span.start.abs_diff(place.start)) else {
            continue;
        };
        let error = errors.remove(nearest);
        error.help = Some(match habit {
            Habit::Comment => {
                let sign = &program[place.start as usize..place.end as usize];
                let sign = &sign[..if sign.starts_with(['%', '#']) { 1 } else { 2 }];
                (error.span, error.message) = (place, format!("`{sign}` does not start a comment"));
                error.category = if error.category == Syntax { Syntax } else { Scope };
                (error.detail, error.related) = (None, None);
                COMMENTS.to_owned()
            }
            Habit::Syntax(help, _) => help.to_owned(),
            Habit::Word(help) | Habit::Operator(help) => help,
        });
    }
}

impl Text<'_> {
    fn share_line(&self, one: Span, other: Span) -> bool {
        let between = self.text.get(one.start.min(other.start) as usize..one.start.max(other.start) as usize);
        between.is_some_and(|between| !between.contains(['\n', '\r']))
    }

    fn starts_line(&self, span: Span) -> bool {
        span.start == 0 || self.text[..span.start as usize].ends_with(['\n', '\r'])
    }

    /// Comments come first, as anything may follow from one.
    fn habits(&self) -> Vec<(Span, Habit)> {
        let (mut found, mut seen, mut commented_until) = (Vec::new(), HashSet::new(), 0);
        for (index, token) in self.tokens.iter().enumerate() {
            if found.len() == MOST_HABITS {
                break;
            }
            if token.span.start < commented_until {
                continue;
            }
            let habit = self.habit_at(index, &seen);
            if let Some((_, Habit::Comment)) = habit {
                let rest = &self.text[token.span.start as usize..];
                commented_until = token.span.start + rest.find(['\n', '\r']).unwrap_or(rest.len()) as u32;
            }
            found.extend(habit);
            seen.insert(token.text(self.text));
        }
        found.sort_by_key(|(_, habit)| !matches!(habit, Habit::Comment));
        found
    }

    fn habit_at(&self, index: usize, earlier: &HashSet<&str>) -> Option<(Span, Habit)> {
        let (token, word) = (self.tokens[index], self.tokens[index].text(self.text));
        let glued = self.tokens.get(index + 1).filter(|next| next.span.start == token.span.end);
        let habit = match token.kind {
            TokenKind::OpenBrace => {
                let dash = glued
                    .filter(|next| next.text(self.text).starts_with('-') && (self.is_unknown)(next.text(self.text)))?;
                return Some((token.span.to(dash.span), Habit::Comment));
            }
            TokenKind::Colon if glued?.kind == TokenKind::Equals => {
                Habit::Syntax("a definition is written with `=`, and not with `:=`", token.span.end)
            }
            TokenKind::OpenBracket => Habit::Syntax(
                "a box has no brackets: its type is `(g |- A)`, and a term or a pattern is just `M`, or `(g :> M)`",
                self.turnstile_after(index)?,
            ),
            TokenKind::Name if !(self.is_unknown)(word) => return None,
            TokenKind::Name if word == "#" || ["--", "%", "//", "/*"].iter().any(|sign| word.starts_with(sign)) => {
                Habit::Comment
            }
            TokenKind::Name => match foreign_word(word, earlier, self.starts_line(token.span)) {
                Some(help) => Habit::Word(format!("`{word}` is no keyword: {help}")),
                None => {
                    let module = standard_name(word).filter(|name| name.is_operator)?.module;
                    Habit::Operator(format!(
                        "`{word}` is not in scope, but the standard library has it: add `import {module}`"
                    ))
                }
            },
            _ => return None,
        };
        Some((token.span, habit))
    }

    /// Where a turnstile stands right inside the bracket that opens here.
    fn turnstile_after(&self, index: usize) -> Option<u32> {
        let mut depth = 0_u32;
        for token in self.tokens[index + 1..].iter().take(LONGEST_CONTEXT) {
            match token.kind {
                TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::OpenBrace => depth += 1,
                TokenKind::CloseParen | TokenKind::CloseBracket | TokenKind::CloseBrace => {
                    depth = depth.checked_sub(1)?
                }
                TokenKind::Turnstile | TokenKind::VariableTurnstile if depth == 0 => return Some(token.span.start),
                _ => {}
            }
        }
        None
    }
}

fn foreign_word(word: &str, earlier: &HashSet<&str>, starts_line: bool) -> Option<&'static str> {
    Some(match word {
        "then" | "else" if earlier.contains("if") => {
            "write `case b where | true => x | false => y`, or `if b x y` with `import std/bool`"
        }
        "with" if earlier.contains("match") => "a match is written `case e where | p => e | …`",
        "fun" | "mlam" => "a function is written `fn x => e`",
        _ if !starts_line => return None,
        "theorem" | "Theorem" | "lemma" | "Lemma" | "proof" => "a theorem is written `thm name : T = e`, or with `lem`",
        "rec" | "definition" | "Definition" | "Fixpoint" => {
            "a definition is written `def f : T where | p => e`, and may be recursive"
        }
        "inductive" | "Inductive" | "datatype" | "stratified" => {
            "an inductive type is written `data t : set where | c : t`"
        }
        "LF" => "an LF family is written `spec t : * where | c : t`",
        "schema" => "a schema is a type, as in `def s : set = ctx [x : a, u : b x]`",
        "open" | "Require" | "module" => "a file is a module, and `import a/b` brings in its names",
        "axiom" | "Axiom" | "postulate" => "take an assumption as a parameter, or leave a hole `?` for its proof",
        _ => return None,
    })
}
