//! A stand-in for a faulty declaration: what is half typed is finished, and what does not check becomes a hole.

use bumpalo::Bump;
use hashbrown::HashMap;

use crate::core::Interner;
use crate::ide::edit::{code_tokens, indentation, slice, up_to};
use crate::ide::outline::{Form, Outline, Slot};
use crate::syntax::ast::Span;
use crate::syntax::{Token, TokenKind, parse_declaration};

const MOST_MENDS: usize = 12;
const LONGEST_ENDING: usize = 40;
const NO_SELECTOR: &str = "unnamed-selector";
/// What may finish a text, the most final first.
const ENDINGS: [&str; 8] = [" )", " ]", " }", " ?", " in", " where", " =", " ."];

/// It is the program up to the declaration's end, with some bytes blanked and some endings inserted.
#[derive(Clone)]
pub struct Draft {
    pub text: String,
    start: u32,
    /// Where each ending is in `text`, in order.
    endings: Vec<Span>,
}

#[derive(PartialEq, Eq)]
enum Reading {
    Whole,
    Unfinished,
    Wrong,
}

impl Draft {
    pub fn new(program: &str, span: Span) -> Draft {
        Draft { text: slice(program, up_to(span.end as usize)).to_owned(), start: span.start, endings: Vec::new() }
    }

    /// The place in the program. An ending has no width there.
    pub fn back(&self, span: Span) -> Span {
        let back = |offset: u32| {
            offset
                - self.endings.iter().map(|ending| offset.clamp(ending.start, ending.end) - ending.start).sum::<u32>()
        };
        Span { start: back(span.start), end: back(span.end) }
    }

    pub fn forward(&self, offset: u32) -> u32 {
        let past =
            |offset, ending: &Span| if ending.start <= offset { offset + ending.end - ending.start } else { offset };
        self.endings.iter().fold(offset, past)
    }

    fn read(&self, text: &str, names: &Interner) -> Reading {
        match parse_declaration(text, self.start, &Bump::new(), names) {
            Some(parsed) if parsed.result.is_ok() && parsed.end as usize == text.len() => Reading::Whole,
            Some(parsed) if parsed.result.as_ref().is_err_and(|error| error.at_end_of_input) => Reading::Unfinished,
            _ => Reading::Wrong,
        }
    }

    /// Makes it parse, and gives the places in the program that had to change.
    pub fn mend(&mut self, names: &Interner) -> Option<Vec<Span>> {
        let mut changed = Vec::new();
        for _ in 0..MOST_MENDS {
            if self.read(&self.text, names) == Reading::Whole {
                return Some(changed);
            }
            let tokens: Vec<Token> =
                code_tokens(&self.text, Span { start: self.start, end: self.text.len() as u32 }).collect();
            // The dot of a projection is only read together with its name.
            let ends: HashMap<u32, u32> = tokens
                .iter()
                .filter(|token| token.kind == TokenKind::Name)
                .map(|token| (token.span.start, token.span.end))
                .collect();
            let before = |token: &Token| {
                let name_end = ends.get(&token.span.end).filter(|_| token.kind == TokenKind::Dot);
                &self.text[..*name_end.unwrap_or(&token.span.end) as usize]
            };
            let good = tokens.partition_point(|token| {
                token.kind != TokenKind::UnclosedComment && self.read(before(token), names) != Reading::Wrong
            });
            let is_boundary = |token: &Token| matches!(token.kind, TokenKind::Bar | TokenKind::And);
            let next = |from: usize| (from..tokens.len()).find(|&at| is_boundary(&tokens[at])).unwrap_or(tokens.len());
            // A clause that cannot be finished, as one without its `=>`, goes as a whole.
            let last_good = tokens[..good].last()?;
            // What is elaborated in place of a missing name tells which names could stand there.
            let selector = match (last_good.kind, tokens.get(good)) {
                (TokenKind::Ampersand, _) => Some((last_good.span.end, format!(" {NO_SELECTOR}"))),
                (_, Some(dot)) if dot.kind == TokenKind::Dot => Some((dot.span.end, NO_SELECTOR.to_owned())),
                _ => None,
            };
            let fits = |(at, name): &(u32, String)| {
                self.read(&format!("{}{name}", &self.text[..*at as usize]), names) != Reading::Wrong
            };
            if let Some((at, name)) = selector.filter(fits) {
                changed.push(self.back(Span { start: at, end: at }));
                self.insert(at, &name);
                continue;
            }
            let mut ending = self.ending(before(last_good), names);
            // A `case` that has just got its `where` is not to take the clauses of the definition.
            let is_outer = |bar: &Token| {
                indentation(&self.text, bar.span.start).len() <= indentation(&self.text, last_good.span.start).len()
            };
            let is_case = tokens[..good].iter().any(|token| token.kind == TokenKind::Case);
            if let Some(ending) = ending
                .as_mut()
                .filter(|ending| ending.ends_with("where") && is_case && tokens.get(next(good)).is_some_and(is_outer))
            {
                *ending += " | _ => ?";
            }
            let (first, last) = match &ending {
                Some(ending) if ending.is_empty() => (good, next(good + 1)),
                Some(_) => (good, next(good)),
                None => (tokens[..good].iter().rposition(is_boundary)?, next(good)),
            };
            let at = tokens[..first].last()?.span.end;
            let dropped = tokens[first..last].first().map(|token| token.span.to(tokens[last - 1].span));
            changed.push(self.back(dropped.unwrap_or(Span { start: at, end: at })));
            dropped.into_iter().for_each(|span| self.blank(span, ""));
            if let Some(ending) = ending.filter(|ending| !ending.is_empty()) {
                self.insert(at, &ending);
            }
        }
        None
    }

    fn insert(&mut self, at: u32, ending: &str) {
        let (length, place) = (ending.len() as u32, self.endings.partition_point(|other| other.start < at));
        self.text.insert_str(at as usize, ending);
        self.endings[place..]
            .iter_mut()
            .for_each(|later| *later = Span { start: later.start + length, end: later.end + length });
        self.endings.insert(place, Span { start: at, end: at + length });
    }

    fn ending(&self, text: &str, names: &Interner) -> Option<String> {
        let mut finished = text.to_owned();
        for _ in 0..LONGEST_ENDING {
            if self.read(&finished, names) == Reading::Whole {
                return Some(finished.split_off(text.len()));
            }
            // A hole can follow any expression, so it comes only where one is lacking.
            let is_lacking = self.read(&format!("{finished} ->"), names) == Reading::Wrong;
            let awaits_arrow = code_tokens(&finished, Span { start: self.start, end: finished.len() as u32 })
                .filter(|token| !matches!(token.kind, TokenKind::Name | TokenKind::Wildcard))
                .last()
                .is_some_and(|token| matches!(token.kind, TokenKind::Function | TokenKind::Ampersand));
            let endings = ENDINGS.into_iter().filter(|&ending| is_lacking || ending != " ?");
            let mut endings = awaits_arrow.then_some(" =>").into_iter().chain(endings);
            finished += endings.find(|ending| self.read(&format!("{finished}{ending}"), names) != Reading::Wrong)?;
        }
        None
    }

    /// Keeps the length and the lines.
    fn blank(&mut self, span: Span, start: &str) {
        let rest = slice(&self.text, span).bytes().skip(start.len());
        let blanks = rest.map(|byte| if matches!(byte, b'\n' | b'\r' | b'\t') { byte as char } else { ' ' });
        let text: String = start.chars().chain(blanks).collect();
        self.text.replace_range(span.start as usize..span.end as usize, &text);
    }

    pub fn make_hole(&mut self, span: Span) {
        self.blank(span, "?");
    }

    /// Takes out the least that an error is in: an expression, or the clause if it is in a pattern.
    pub fn take_out(&mut self, outline: &Outline, error: Span) -> bool {
        let mut around = outline.around(error).filter(|node| !slice(&self.text, node.span).trim().is_empty());
        let is_whole = |form: Form, slot| form.is_expression() && form != Form::Hole && slot != Slot::Head;
        let Some(node) = around.find(|node| node.form == Form::Clause || is_whole(node.form, node.slot)) else {
            return false;
        };
        drop(around);
        if node.form == Form::Clause {
            let before = code_tokens(&self.text, Span { start: self.start, end: node.span.start }).last();
            let bar = before.filter(|token| token.kind == TokenKind::Bar);
            self.blank(bar.map_or(node.span, |bar| bar.span.to(node.span)), "");
        } else {
            self.make_hole(node.span);
        }
        true
    }
}
