//! A constant or a definition in Orca's notation.

use hashbrown::HashMap;

use crate::core::Name;
use crate::syntax::ast::{Associativity, Fixity};
use crate::twelf::lf::{Const, Form, Head, Metas, Signature, Terms, Tm};
use crate::twelf::spelling::{Spelling, respelled};

/// A longer type has one argument on each line.
const LINE_LENGTH: usize = 110;

/// How tightly a place binds. An operator of precedence `n` has `OPERATOR + n`.
const LOOSE: u32 = 0;
const OPERATOR: u32 = 1;
const APPLICATION: u32 = u32::MAX - 1;
const ARGUMENT: u32 = u32::MAX;

/// How much of what Twelf has inferred is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Nothing,
    /// The implicit binders, with their types.
    Binders,
    /// Also the implicit arguments.
    Arguments,
}

pub struct Writer<'w, 'a> {
    pub t: Terms<'a>,
    pub signature: &'w Signature<'a>,
    pub spelling: &'w Spelling<'w>,
    /// Those that Orca has been told of so far.
    pub operators: &'w HashMap<Const, Fixity>,
    pub detail: Detail,
    pub bound: Vec<String>,
    pub out: String,
}

impl<'a> Writer<'_, 'a> {
    /// The name of a new variable of this type, which hides nothing. A free one must start with a capital.
    fn fresh(&self, name: Option<Name>, ty: Option<Tm<'a>>, is_free: bool) -> String {
        let suggested = || ty.and_then(|ty| self.signature[ty.family()?].variable_name).filter(|_| is_free);
        let mut stem = name.or_else(suggested).map_or(String::new(), |name| respelled(&self.spelling.names.text(name)));
        if stem.is_empty()
            || is_free && !stem.starts_with(char::is_uppercase)
            || stem.starts_with(|c: char| c.is_ascii_digit())
        {
            stem.insert(0, if is_free { 'X' } else { 'x' });
        }
        let numbered = (self.bound.len().saturating_sub(64) + 1..).map(|number| format!("{stem}{number}"));
        let is_unused =
            |text: &String| !self.bound.contains(text) && !self.spelling.is_taken(text) && crate::syntax::is_name(text);
        [stem.clone()].into_iter().chain(numbered).find(is_unused).unwrap_or_default()
    }

    fn capture(&mut self, write: impl FnOnce(&mut Self)) -> String {
        let outer = std::mem::take(&mut self.out);
        write(self);
        std::mem::replace(&mut self.out, outer)
    }

    /// Binds the arguments of a type, and gives the text of each that is written, and then that of its end.
    fn parts(&mut self, ty: Tm<'a>, implicit: usize) -> Vec<String> {
        let mut parts = Vec::new();
        for (place, ((name, domain), is_used)) in ty.binders().zip(ty.dependencies()).enumerate() {
            let is_named = is_used || place < implicit;
            let name = if is_named { self.fresh(name, Some(domain), place < implicit) } else { "_".to_owned() };
            if place >= implicit || self.detail > Detail::Nothing {
                let domain = self.capture(|writer| writer.write(domain, if is_named { LOOSE } else { OPERATOR }));
                parts.push(match (place < implicit, is_named) {
                    (true, _) => format!("{{{name} : {domain}}}"),
                    (_, true) => format!("({name} : {domain})"),
                    _ => domain,
                });
            }
            self.bound.push(name);
        }
        parts.push(self.capture(|writer| writer.write(ty.target(), OPERATOR)));
        parts
    }

    /// `start` and then the type of a constant or the kind of a family.
    pub fn classifier(&mut self, start: &str, constant: Const) -> String {
        let declared = &self.signature[constant];
        let parts = self.parts(declared.ty, declared.implicit as usize);
        self.bound.clear();
        let is_short = start.len() + parts.iter().map(|part| part.len() + " ->> ".len()).sum::<usize>() <= LINE_LENGTH;
        format!("{start}{}", parts.join(if is_short { " ->> " } else { "\n    ->> " }))
    }

    /// A box of function type keeps its implicit binders, as Orca would make them parameters of the `def` otherwise.
    pub fn definition(&mut self, name: &str, constant: Const, mut value: Tm<'a>) -> String {
        let declared = &self.signature[constant];
        let (shown, implicit) = (self.detail, declared.implicit as usize);
        self.detail = shown.max(Detail::Binders);
        let ty = self.parts(declared.ty, implicit).join(" ->> ");
        self.bound.truncate(implicit);
        value = self.t.opened(value, implicit as u32);
        let binders: String = self.bound.iter().map(|name| format!("\\{{{name}}}. ")).collect();
        let value = self.capture(|writer| writer.write(value, LOOSE));
        let gap = if name.len() + ty.len() + value.len() < LINE_LENGTH { " " } else { "\n  " };
        format!("def {name} : |- {ty} ={gap}{binders}{value}")
    }

    fn bracketed(&mut self, is_needed: bool, write: impl FnOnce(&mut Self)) {
        let outside = self.bound.len();
        self.out.extend(is_needed.then_some('('));
        write(self);
        self.out.extend(is_needed.then_some(')'));
        self.bound.truncate(outside);
    }

    fn write(&mut self, term: Tm<'a>, level: u32) {
        let t = self.t;
        t.deep(|| match term.form {
            Form::Type => self.out.push('*'),
            Form::Pi(..) => self.bracketed(level > LOOSE, |writer| {
                let parts = writer.parts(term, 0);
                writer.out += &parts.join(" ->> ");
            }),
            // The reconstruction has expanded many a variable that was written alone.
            Form::Lam(..) if let Some(Head::Var(index)) = Metas::new(t).as_head(term) => {
                self.write(t.var(index), level)
            }
            Form::Lam(..) => self.bracketed(level > LOOSE, |writer| {
                let (mut body, mut names) = (term, Vec::new());
                while let Form::Lam(name, inner) = body.form {
                    names.push(writer.fresh(name, None, false));
                    writer.bound.extend(names.last().cloned());
                    body = inner;
                }
                writer.out += &format!("\\{}. ", names.join(" "));
                writer.write(body, LOOSE);
            }),
            Form::App(head, args) => self.application(head, args, level),
        });
    }

    fn application(&mut self, head: Head, args: &[Tm<'a>], level: u32) {
        let (name, implicit, fixity) = match head {
            Head::Const(constant) => (
                self.spelling.text(constant),
                self.signature[constant].implicit as usize,
                self.operators.get(&constant),
            ),
            Head::Var(index) => (self.bound[self.bound.len() - 1 - index as usize].clone(), 0, None),
            Head::Meta(_) => ("_".to_owned(), 0, None),
        };
        let (inferred, explicit) = args.split_at(implicit.min(args.len()));
        let shown = if self.detail == Detail::Arguments { inferred } else { &[] };
        if let (Some(&Fixity { associativity, precedence }), [], &[left, right]) = (fixity, shown, explicit) {
            let at = |side: Associativity| OPERATOR + precedence + u32::from(side != associativity);
            return self.bracketed(level > OPERATOR + precedence, |writer| {
                writer.write(left, at(Associativity::Left));
                writer.out += &format!(" {name} ");
                writer.write(right, at(Associativity::Right));
            });
        }
        self.bracketed(level > APPLICATION && shown.len() + explicit.len() > 0, |writer| {
            writer.out += &if fixity.is_some() { format!("({name})") } else { name };
            for &arg in shown {
                writer.out += " {";
                writer.write(arg, LOOSE);
                writer.out += "}";
            }
            for &arg in explicit {
                writer.out += " ";
                writer.write(arg, ARGUMENT);
            }
        });
    }
}
