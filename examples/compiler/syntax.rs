//! Text to a tree with names and places.
//!
//! ```text
//! e ::= let [rec] f x … = e in e  |  fun x … -> e  |  if e then e else e
//!     | e || e  |  e && e  |  e < e  |  e = e  |  e + e  |  e - e  |  e * e  |  e e
//!     | x  |  42  |  true  |  false  |  (e)
//! ```

use std::ops::Range;

use logos::Logos;
use orca::bindings::deep;

/// So that a tree can be dropped by recursion.
const GREATEST_HEIGHT: usize = 2000;
/// Orca's limit.
const LARGEST_NUMBER: u64 = 1_000_000_000_000;

#[derive(Debug)]
pub struct Fault {
    pub place: Range<usize>,
    pub message: String,
}

impl Fault {
    pub fn show(&self, name: &str, text: &str) -> String {
        let start = text[..self.place.start].rfind('\n').map_or(0, |at| at + 1);
        let (number, column) = (text[..start].lines().count() + 1, text[start..self.place.start].chars().count());
        let line = text[start..].lines().next().unwrap_or_default().replace(char::is_control, " ");
        let width = text[self.place.clone()].lines().next().map_or(1, |marked| marked.chars().count());
        let marks = " ".repeat(column) + &"^".repeat(width);
        format!("{name}:{number}:{}: {}\n{line}\n{marks}", column + 1, self.message)
    }
}

pub struct Tree<'t> {
    pub place: Range<usize>,
    pub form: Box<Form<'t>>,
    height: usize,
}

pub enum Form<'t> {
    Number(u64),
    Truth(bool),
    Name(&'t str),
    Binary(&'t str, Tree<'t>, Tree<'t>),
    If(Tree<'t>, Tree<'t>, Tree<'t>),
    Fun(&'t str, Tree<'t>),
    /// A function that has a name for itself.
    Rec(&'t str, &'t str, Tree<'t>),
    Apply(Tree<'t>, Tree<'t>),
    Let(&'t str, Tree<'t>, Tree<'t>),
}

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+|\(\*([^*]|\*+[^*)])*\*+\)")]
enum Token {
    #[regex("[0-9]+")]
    Number,
    #[regex("[a-zA-Z_][a-zA-Z0-9_']*")]
    Name,
    #[regex(r"let|rec|in|fun|if|then|else|true|false|->|&&|\|\||[-+*<=()]", priority = 3)]
    Reserved,
    End,
}

struct Parser<'t> {
    text: &'t str,
    /// The next one last.
    tokens: Vec<(Token, Range<usize>)>,
    end_of_last: usize,
}

pub fn parse(text: &str) -> Result<Tree<'_>, Fault> {
    let mut tokens = Vec::new();
    for (token, place) in Token::lexer(text).spanned() {
        let fault = |()| Fault { place: place.clone(), message: "this is no token".to_owned() };
        tokens.push((token.map_err(fault)?, place));
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, end..end));
    tokens.reverse();
    let mut parser = Parser { text, tokens, end_of_last: 0 };
    let tree = parser.expression(0)?;
    if parser.peek().0 == Token::End { Ok(tree) } else { parser.expected("the end") }
}

impl<'t> Parser<'t> {
    fn place(&self) -> Range<usize> {
        self.tokens[self.tokens.len() - 1].1.clone()
    }

    fn peek(&self) -> (Token, &'t str) {
        (self.tokens[self.tokens.len() - 1].0, &self.text[self.place()])
    }

    fn take_if(&mut self, is_wanted: impl FnOnce(Token, &str) -> bool) -> Option<&'t str> {
        let (token, word) = self.peek();
        is_wanted(token, word).then(|| {
            self.end_of_last = self.place().end;
            self.tokens.pop();
            word
        })
    }

    fn eat(&mut self, word: &str) -> bool {
        self.take_if(|_, own| own == word).is_some()
    }

    fn expected<T>(&self, what: &str) -> Result<T, Fault> {
        Err(Fault { place: self.place(), message: format!("expected {what}") })
    }

    fn expect(&mut self, word: &str) -> Result<(), Fault> {
        if self.eat(word) { Ok(()) } else { self.expected(&format!("`{word}`")) }
    }

    /// At least this many.
    fn names(&mut self, least: usize) -> Result<Vec<&'t str>, Fault> {
        let names = Vec::from_iter(std::iter::from_fn(|| self.take_if(|token, _| token == Token::Name)));
        if names.len() < least { self.expected("a name") } else { Ok(names) }
    }

    fn node(&self, start: usize, form: Form<'t>) -> Result<Tree<'t>, Fault> {
        let height = 1 + match &form {
            Form::Number(_) | Form::Truth(_) | Form::Name(_) => 0,
            Form::Fun(_, a) | Form::Rec(_, _, a) => a.height,
            Form::Binary(_, a, b) | Form::Apply(a, b) | Form::Let(_, a, b) => a.height.max(b.height),
            Form::If(a, b, c) => a.height.max(b.height).max(c.height),
        };
        let place = start..self.end_of_last;
        match height > GREATEST_HEIGHT {
            true => Err(Fault { place, message: "this is nested too deeply".to_owned() }),
            false => Ok(Tree { place, form: Box::new(form), height }),
        }
    }

    /// After the parameters.
    fn function(&mut self, start: usize, params: &[&'t str], separator: &str) -> Result<Tree<'t>, Fault> {
        self.expect(separator)?;
        let body = self.expression(0)?;
        params.iter().try_rfold(body, |body, param| self.node(start, Form::Fun(param, body)))
    }

    /// With the operators that bind at least so tightly.
    fn expression(&mut self, least: usize) -> Result<Tree<'t>, Fault> {
        const LEVELS: [&[&str]; 5] = [&["||"], &["&&"], &["<", "="], &["+", "-"], &["*"]];
        let level = |word: &str| LEVELS.iter().position(|level| level.contains(&word));
        let start = self.place().start;
        let mut left = deep(|| self.operand())?;
        while let Some(operator) = self.take_if(|_, word| level(word) >= Some(least)) {
            let right = self.expression(level(operator).unwrap_or_default() + 1)?;
            left = self.node(start, Form::Binary(operator, left, right))?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Tree<'t>, Fault> {
        let start = self.place().start;
        if self.eat("fun") {
            let params = self.names(1)?;
            return self.function(start, &params, "->");
        }
        if self.eat("if") {
            let condition = self.expression(0)?;
            let yes = self.expect("then").and_then(|()| self.expression(0))?;
            let no = self.expect("else").and_then(|()| self.expression(0))?;
            return self.node(start, Form::If(condition, yes, no));
        }
        if self.eat("let") {
            let fixed = 1 + usize::from(self.eat("rec"));
            let names = self.names(fixed)?;
            let mut value = self.function(start, &names[fixed..], "=")?;
            if fixed == 2 {
                value = self.node(start, Form::Rec(names[0], names[1], value))?;
            }
            let body = self.expect("in").and_then(|()| self.expression(0))?;
            return self.node(start, Form::Let(names[0], value, body));
        }
        let mut function = self.atom()?.map_or_else(|| self.expected("an expression"), Ok)?;
        while let Some(argument) = self.atom()? {
            function = self.node(start, Form::Apply(function, argument))?;
        }
        Ok(function)
    }

    fn atom(&mut self) -> Result<Option<Tree<'t>>, Fault> {
        let start = self.place().start;
        if self.eat("(") {
            let inner = self.expression(0)?;
            return self.expect(")").map(|()| Some(inner));
        }
        let form = match self.peek() {
            (Token::Number, digits) => match digits.parse() {
                Ok(value @ ..=LARGEST_NUMBER) => Form::Number(value),
                _ => return self.expected(&format!("a number up to {LARGEST_NUMBER}")),
            },
            (Token::Name, name) => Form::Name(name),
            (_, word @ ("true" | "false")) => Form::Truth(word == "true"),
            _ => return Ok(None),
        };
        self.take_if(|_, _| true);
        self.node(start, form).map(Some)
    }
}
