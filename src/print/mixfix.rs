//! Applications in the mixfix forms of their heads.

use super::output::{Argument, Level, Part};
use super::writer::Writer;
use crate::core::{Id, Name};
use crate::syntax::Mixfix;
use crate::syntax::ast::{Associativity, Fixity};

pub struct Form {
    pub name: Name,
    pub mixfix: Mixfix,
    /// It shares a word in a way that could mislead, so it never stands in one run with another form.
    pub is_delicate: bool,
}

impl Writer<'_, '_> {
    /// A form has no place for an implicit argument, and a variable can hide its words.
    pub fn form_for(&self, id: Id, args: &[Argument]) -> Option<Form> {
        let shown = || args.iter().filter(|arg| arg.is_shown);
        let is_hidden = |&name: &Name| self.printer.names.with_text(name, |text| self.hides(text));
        self.printer.naming.forms(id).into_iter().find(|form| {
            form.mixfix.holes() <= shown().count()
                && shown().all(|arg| !arg.binder.implicit)
                && !form.mixfix.words.iter().chain([&form.name]).any(is_hidden)
        })
    }

    /// Unlike a constructor, a word is hidden in a pattern too.
    pub fn hides(&self, name: &str) -> bool {
        self.names.contains(name) || self.frame.names.contains(name) || self.lf_names.contains(name)
    }

    /// As [`Writer::application`], for the arguments at these places.
    pub fn mixfix(
        &mut self,
        Form { mixfix: form, is_delicate, .. }: &Form,
        shown: &[usize],
        place: Level,
        write: &mut dyn FnMut(&mut Self, Part, Level),
    ) -> Option<(usize, Level)> {
        let own = match () {
            _ if form.holes() == 0 => Level::Atom,
            _ if *is_delicate => Level::LfArrow,
            _ if form.is_closed() => Level::Atom,
            _ => Level::Operator(form.fixity),
        };
        let side = |side| {
            let associativity = if form.fixity.associativity == side { side } else { Associativity::None };
            if *is_delicate { Level::Application } else { Level::Operator(Fixity { associativity, ..form.fixity }) }
        };
        let (holes, further) = shown.split_at(form.holes());
        let is_wrapped = !further.is_empty() && own != Level::Atom;
        self.out.open(if further.is_empty() { own } else { Level::Application }, place);
        self.out.push(if is_wrapped { "(" } else { "" });
        let mut holes = holes.iter().copied();
        if let Some(first) = form.starts_with_hole.then(|| holes.next()).flatten() {
            write(self, Part::Argument(first), side(Associativity::Left));
            self.out.push(" ");
        }
        for (position, &word) in form.words.iter().enumerate() {
            self.out.push(&self.printer.names.text(word));
            let Some(hole) = holes.next() else { break };
            self.out.push(" ");
            if position + 1 < form.words.len() {
                write(self, Part::Argument(hole), if *is_delicate { Level::Application } else { Level::Operators });
                self.out.push(" ");
            } else if further.is_empty() {
                return Some((hole, side(Associativity::Right)));
            } else {
                write(self, Part::Argument(hole), side(Associativity::Right));
            }
        }
        self.out.push(if is_wrapped { ")" } else { "" });
        for &index in further {
            self.out.push(" ");
            write(self, Part::Argument(index), Level::Atom);
        }
        None
    }
}
