//! Terms as Orca's text. No variable gets the name of another in scope, or of a constant in the term.

use std::fmt::{self, Write};

use hashbrown::{HashMap, HashSet};

use super::Constant;
use super::node::{Form, Node, descend};
use crate::syntax::is_name;
use crate::syntax::string::quote;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Place {
    Whole,
    Operand,
    Argument,
}

struct Printer<'p, 'f> {
    out: &'p mut fmt::Formatter<'f>,
    constants: &'static [Constant],
    taken: HashSet<String>,
    names: HashMap<usize, String>,
    /// For each stem, the suffix to try next.
    suffixes: HashMap<&'p str, u64>,
}

/// The name that a variable asks for, if Orca would read that as a name.
pub(crate) fn stem(variable: &Node) -> &str {
    variable
        .name()
        .filter(|name| is_name(name) && !name.starts_with('"') && !name.bytes().all(|byte| byte.is_ascii_digit()))
        .unwrap_or("x")
}

impl<'p> Printer<'p, '_> {
    fn reserve_constants(&mut self, term: &Node) {
        let (mut pending, mut seen) = (vec![term], vec![false; self.constants.len()]);
        while let Some(node) = pending.pop() {
            if node.form() == Form::Constant && !std::mem::replace(&mut seen[node.head() as usize], true) {
                let Constant { name, form } = self.constants[node.head() as usize];
                self.taken.extend(form.iter().copied().chain([name.trim_matches(['(', ')'])]).map(str::to_owned));
            }
            pending.extend(node.parts());
        }
    }

    /// Gives the name that the variable had before.
    fn bind(&mut self, variable: &'p Node) -> Option<String> {
        let stem = stem(variable);
        let suffix = self.suffixes.entry(stem).or_default();
        loop {
            let name = if *suffix == 0 { stem.to_owned() } else { format!("{stem}{suffix}") };
            *suffix += 1;
            // A suffix can make a keyword, as in `set_1`.
            let name = if is_name(&name) { name } else { name + "'" };
            if self.taken.insert(name.clone()) {
                return self.names.insert(variable.address(), name);
            }
        }
    }

    fn binder(&mut self, [variable, body]: &'p [Node; 2], depth: u32) -> fmt::Result {
        let suffix = self.suffixes.get(stem(variable)).copied().unwrap_or(0);
        let hidden = self.bind(variable);
        write!(self.out, "\\{}. ", self.names[&variable.address()])?;
        self.term(body, Place::Whole, depth)?;
        let own = match hidden {
            Some(hidden) => self.names.insert(variable.address(), hidden),
            None => self.names.remove(&variable.address()),
        };
        own.map(|name| self.taken.remove(&name));
        self.suffixes.insert(stem(variable), suffix);
        Ok(())
    }

    fn arguments(&mut self, args: &'p [Node], depth: u32) -> fmt::Result {
        args.iter().try_for_each(|arg| self.out.write_char(' ').and_then(|()| self.term(arg, Place::Argument, depth)))
    }

    /// An empty word is a hole.
    fn form(&mut self, words: &[&str], args: &'p [Node], depth: u32) -> fmt::Result {
        let mut args = args.iter();
        for (at, word) in words.iter().enumerate() {
            self.out.write_str(if at > 0 { " " } else { "" })?;
            match word.is_empty().then(|| args.next()).flatten() {
                Some(arg) => self.term(arg, Place::Operand, depth)?,
                None => self.out.write_str(word)?,
            }
        }
        Ok(())
    }

    fn term(&mut self, node: &'p Node, place: Place, depth: u32) -> fmt::Result {
        let constant = (node.form() == Form::Constant).then(|| &self.constants[node.head() as usize]);
        let form = constant.map_or(&[][..], |constant| constant.form);
        let is_bracketed = match node.form() {
            Form::Binder => place > Place::Whole,
            Form::Constant if form.first() == Some(&"") || form.last() == Some(&"") => place > Place::Whole,
            Form::Constant if !form.is_empty() => false,
            Form::Constant | Form::Applied => place > Place::Operand && !node.parts().is_empty(),
            _ => false,
        };
        self.out.write_str(if is_bracketed { "(" } else { "" })?;
        descend(depth, || match (constant, node.form(), node.parts(), depth + 1) {
            (_, _, args, depth) if !form.is_empty() => self.form(form, args, depth),
            (Some(constant), _, args, depth) => {
                self.out.write_str(constant.name).and_then(|()| self.arguments(args, depth))
            }
            (_, Form::Applied, [variable, args @ ..], depth) => {
                self.out.write_str(&self.names[&variable.address()]).and_then(|()| self.arguments(args, depth))
            }
            (_, Form::Binder, _, depth) => self.binder(node.halves(), depth),
            (_, Form::List, elements, depth) => {
                self.out.write_char('[')?;
                for (at, element) in elements.iter().enumerate() {
                    self.out.write_str(if at > 0 { ", " } else { "" })?;
                    self.term(
                        element,
                        if element.form() == Form::Binder { Place::Operand } else { Place::Whole },
                        depth,
                    )?;
                }
                self.out.write_char(']')
            }
            (_, Form::Number, ..) => write!(self.out, "{}", node.as_number()),
            (_, Form::Text, ..) => self.out.write_str(&quote(node.as_text())),
            _ => self.out.write_str(&self.names[&node.address()]),
        })?;
        self.out.write_str(if is_bracketed { ")" } else { "" })
    }
}

pub(super) fn write(term: &Node, constants: &'static [Constant], out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (taken, names, suffixes) = Default::default();
    let mut printer = Printer { out, constants, taken, names, suffixes };
    printer.reserve_constants(term);
    term.free_variables().into_iter().for_each(|variable| drop(printer.bind(variable)));
    printer.term(term, Place::Whole, 0)
}
