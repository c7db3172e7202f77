//! The text being written: parentheses, applications, and gaps to fill once it is known what a body uses.

use super::writer::Writer;
use crate::core::{Binder, Id};
use crate::syntax::ast::{Associativity, Fixity};

/// Deeper lines are not indented further, which keeps the text linear in size.
const DEEPEST_INDENT: usize = 40;
const COUNTED_BYTES: usize = 1 << 20;

/// How tightly a form binds, or must bind to stand somewhere. Loosest first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Loose,
    Turnstile,
    /// A context, a substitution or an LF function.
    List,
    LfArrow,
    /// Between two words of a form, where any operator fits.
    Operators,
    Operator(Fixity),
    Application,
    Atom,
}

impl Level {
    fn rank(self) -> (u8, u32) {
        match self {
            Level::Loose => (0, 0),
            Level::Turnstile => (1, 0),
            Level::List => (2, 0),
            Level::LfArrow => (3, 0),
            Level::Operators => (4, 0),
            Level::Operator(fixity) => (5, fixity.precedence),
            Level::Application => (6, 0),
            Level::Atom => (7, 0),
        }
    }

    pub fn fits(self, place: Level) -> bool {
        match (self, place) {
            (Level::Operator(own), Level::Operator(outer)) if own.precedence == outer.precedence => {
                own.associativity == outer.associativity && own.associativity != Associativity::None
            }
            _ => self.rank() >= place.rank(),
        }
    }
}

#[derive(Default)]
pub struct Output {
    text: String,
    /// Texts to insert, in the order of their positions.
    gaps: Vec<(usize, String)>,
    /// Parentheses that `open` has left to be closed.
    unclosed: usize,
    /// How long the text was when it was last counted against the memory limit.
    counted: usize,
}

#[derive(Clone, Copy)]
pub struct Gap(usize);

impl Output {
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    pub fn new_line(&mut self, indent: usize) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n(' ', indent.min(DEEPEST_INDENT)));
    }

    pub fn gap(&mut self) -> Gap {
        self.gaps.push((self.text.len(), String::new()));
        Gap(self.gaps.len() - 1)
    }

    pub fn fill(&mut self, gap: Gap, text: String) {
        self.gaps[gap.0].1 = text;
    }

    /// Starts a form. The enclosing [`Writer::closing`] ends it, so that a last operand needs no recursion.
    pub fn open(&mut self, own: Level, place: Level) {
        if !own.fits(place) {
            self.text.push('(');
            self.unclosed += 1;
        }
    }

    pub fn finish(self) -> String {
        if self.gaps.is_empty() {
            return self.text;
        }
        let (mut whole, mut done) = (String::with_capacity(self.text.len()), 0);
        for (position, inserted) in &self.gaps {
            whole.push_str(&self.text[done..*position]);
            whole.push_str(inserted);
            done = *position;
        }
        whole + &self.text[done..]
    }
}

#[derive(Clone, Copy)]
pub struct Argument {
    pub binder: Binder,
    pub is_shown: bool,
}

/// A piece of an application.
#[derive(Clone, Copy)]
pub enum Part {
    /// Only asked for if it is not a declaration.
    Head,
    Argument(usize),
}

impl Writer<'_, '_> {
    /// One level of recursion, which ends the forms that were opened in it.
    pub fn closing<R>(&mut self, write: impl FnOnce(&mut Self) -> R) -> R {
        let (m, before) = (self.m, self.out.unclosed);
        if self.out.text.len() > self.out.counted + COUNTED_BYTES {
            self.out.counted = self.out.text.len();
            m.check_memory(self.out.counted);
        }
        let result = m.deep(|| write(self));
        self.out.text.extend(std::iter::repeat_n(')', self.out.unclosed - before));
        self.out.unclosed = before;
        result
    }

    /// Writes to a string of its own.
    pub fn capture(&mut self, write: impl FnOnce(&mut Self)) -> String {
        let outer = std::mem::take(&mut self.out);
        self.closing(write);
        std::mem::replace(&mut self.out, outer).finish()
    }

    /// Writes all but a last explicit argument, and says which that is and where it stands.
    pub fn application(
        &mut self,
        global: Option<Id>,
        args: &[Argument],
        place: Level,
        write: &mut dyn FnMut(&mut Self, Part, Level),
    ) -> Option<(usize, Level)> {
        let shown: smallvec::SmallVec<[usize; 8]> = (0..args.len()).filter(|&index| args[index].is_shown).collect();
        if let Some(form) = global.and_then(|id| self.form_for(id, args)) {
            return self.mixfix(&form, &shown, place, write);
        }
        let fixity = global.and_then(|id| self.printer.naming.fixity(id));
        if let (Some(id), Some(fixity), &[left, right]) = (global, fixity, &shown[..])
            && !args[left].binder.implicit
            && !args[right].binder.implicit
        {
            let side = |side| {
                let associativity = if fixity.associativity == side { side } else { Associativity::None };
                Level::Operator(Fixity { associativity, ..fixity })
            };
            self.out.open(Level::Operator(fixity), place);
            write(self, Part::Argument(left), side(Associativity::Left));
            self.out.push(&format!(" {} ", self.global_name(id)));
            return Some((right, side(Associativity::Right)));
        }
        if !shown.is_empty() {
            self.out.open(Level::Application, place);
        }
        match global {
            Some(id) => match self.global_name(id) {
                name if fixity.is_some() || self.printer.naming.is_word(&name) => self.out.push(&format!("({name})")),
                name => self.out.push(&name),
            },
            None => write(self, Part::Head, if shown.is_empty() { place } else { Level::Application }),
        }
        for &index in &shown {
            self.out.push(" ");
            if args[index].binder.implicit {
                self.open_implicit(args, index);
                write(self, Part::Argument(index), Level::Loose);
                self.out.push("}");
            } else if shown.last() == Some(&index) {
                return Some((index, Level::Atom));
            } else {
                write(self, Part::Argument(index), Level::Atom);
            }
        }
        None
    }

    /// As `application`, with the last argument too.
    pub fn whole_application(
        &mut self,
        global: Option<Id>,
        args: &[Argument],
        place: Level,
        write: &mut dyn FnMut(&mut Self, Part, Level),
    ) {
        self.closing(|w| {
            if let Some((last, place)) = w.application(global, args, place, write) {
                write(w, Part::Argument(last), place);
            }
        });
    }

    /// Passes over the hidden arguments just before this one: by its name, if that is sure to be the declared one.
    pub fn open_implicit(&mut self, args: &[Argument], index: usize) {
        let skipped = args[..index].iter().rev().take_while(|arg| !arg.is_shown).count();
        let own = args[index].binder.name;
        let is_unique = || args.iter().filter(|arg| arg.binder.name == own).count() == 1;
        match self.spelling(own).filter(|name| skipped > 0 && is_unique() && !self.printer.naming.is_declared(name)) {
            Some(name) => self.out.push(&format!("{{{name} = ")),
            None => self.out.push(&("{_} ".repeat(skipped) + "{")),
        }
    }
}
