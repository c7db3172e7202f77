//! Terms with binders, as a Rust program builds and walks them.

use std::fmt;

use super::deep;

/// A term of an object language or of a `data` type. Implicit arguments are left out.
///
/// A term is only checked when it is passed to [`Program::call`](super::Program::call).
pub struct Term {
    head: Head,
    parts: Vec<Term>,
}

#[derive(Clone, PartialEq, Eq)]
enum Head {
    Constant(String),
    Variable(String),
    Binder(String),
    Number(u64),
}

/// The outermost form of a [`Term`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum TermView<'t> {
    /// A declared name and its explicit arguments.
    Constant(&'t str, &'t [Term]),
    /// A variable that an enclosing binder binds, and its arguments.
    Variable(&'t str, &'t [Term]),
    /// `\x. body`. In a result, no binder hides another.
    Binder(&'t str, &'t Term),
    /// A value of a type of numerals.
    Number(u64),
}

impl Term {
    /// An LF constant, a constructor or a definition, applied to its explicit arguments.
    pub fn constant(name: impl Into<String>, args: impl IntoIterator<Item = Term>) -> Term {
        Term { head: Head::Constant(name.into()), parts: args.into_iter().collect() }
    }

    /// The variable of the nearest enclosing binder of this name, applied to arguments if it is a function.
    pub fn variable(name: impl Into<String>, args: impl IntoIterator<Item = Term>) -> Term {
        Term { head: Head::Variable(name.into()), parts: args.into_iter().collect() }
    }

    /// The LF function `\name. body`.
    pub fn binder(name: impl Into<String>, body: Term) -> Term {
        Term { head: Head::Binder(name.into()), parts: vec![body] }
    }

    /// A numeral, at whichever type of numerals is expected.
    pub fn number(value: u64) -> Term {
        Term { head: Head::Number(value), parts: Vec::new() }
    }

    /// Looks at the outermost form.
    pub fn view(&self) -> TermView<'_> {
        match &self.head {
            Head::Constant(name) => TermView::Constant(name, &self.parts),
            Head::Variable(name) => TermView::Variable(name, &self.parts),
            Head::Binder(name) => TermView::Binder(name, &self.parts[0]),
            Head::Number(value) => TermView::Number(*value),
        }
    }
}

impl Clone for Term {
    fn clone(&self) -> Term {
        deep(|| Term { head: self.head.clone(), parts: self.parts.clone() })
    }
}

impl Drop for Term {
    fn drop(&mut self) {
        while let Some(mut part) = self.parts.pop() {
            self.parts.append(&mut part.parts);
        }
    }
}

/// In Orca's syntax.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        deep(|| match self.view() {
            TermView::Constant(name, args) | TermView::Variable(name, args) => {
                out.write_str(name)?;
                args.iter().try_for_each(|arg| {
                    if arg.parts.is_empty() { write!(out, " {arg}") } else { write!(out, " ({arg})") }
                })
            }
            TermView::Binder(name, body) => write!(out, "\\{name}. {body}"),
            TermView::Number(value) => write!(out, "{value}"),
        })
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
