//! The types that direct generation. They print as source.

use std::fmt::{self, Display};
use std::rc::Rc;

/// An LF type.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Tp,
    Tm,
    Pkg,
    Mark,
    /// Only as an entry: the entry before it has this `tp`.
    Of(&'static str),
    Arrow(&'static Sort, &'static Sort),
}

pub const TM_TM: Sort = Sort::Arrow(&Sort::Tm, &Sort::Tm);
pub const TM_TP: Sort = Sort::Arrow(&Sort::Tm, &Sort::Tp);
pub const TP_TP: Sort = Sort::Arrow(&Sort::Tp, &Sort::Tp);
pub const BINDER: Sort = Sort::Arrow(&TM_TM, &Sort::Tm);
/// In a schema's block, `Of` may also have a parameter, or a parameter applied to the entry.
pub const OF_ANY: Sort = Sort::Of("t");
pub const OF_APPLIED: Sort = Sort::Of("f");

impl Sort {
    pub fn result(self) -> Sort {
        if let Sort::Arrow(_, result) = self { *result } else { self }
    }

    /// As the type of an entry that comes after the one called `previous`.
    pub fn after(self, previous: &str) -> String {
        match self {
            OF_APPLIED => format!("of {previous} (f {previous})"),
            Sort::Of(tp) => format!("of {previous} {tp}"),
            Sort::Tp => "tp".into(),
            Sort::Tm => "tm".into(),
            Sort::Pkg => "pkg".into(),
            Sort::Mark => "mark".into(),
            Sort::Arrow(from @ Sort::Arrow(..), to) => format!("({from}) ->> {to}"),
            Sort::Arrow(from, to) => format!("{from} ->> {to}"),
        }
    }

    fn is_instance_of(self, general: Sort) -> bool {
        match (self, general) {
            (Sort::Of(_), OF_APPLIED) => true,
            (Sort::Of(_), OF_ANY) => self != OF_APPLIED,
            _ => self == general,
        }
    }
}

impl Display for Sort {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.after("_"))
    }
}

/// `x0 : A, x1 : B`, with another letter or first number.
pub fn entries_text(letter: &str, first: usize, entries: &[Sort]) -> String {
    let entry = |(place, sort): (usize, &Sort)| {
        format!("{letter}{place} : {}", sort.after(&format!("{letter}{}", place.saturating_sub(1))))
    };
    (first..).zip(entries).map(entry).collect::<Vec<_>>().join(", ")
}

/// With no blocks, this is the bare `ctx`.
#[derive(PartialEq)]
pub struct Schema {
    pub name: String,
    pub blocks: Vec<Vec<Sort>>,
}

impl Schema {
    pub fn definition(&self) -> String {
        let alternative = |block: &Vec<Sort>| {
            let parameter = match block {
                _ if block.contains(&OF_ANY) => "<t : tp> ",
                _ if block.contains(&OF_APPLIED) => "<f : tm ->> tp> ",
                _ => "",
            };
            format!("{parameter}[{}]", entries_text("y", 0, block))
        };
        format!("ctx {}", self.blocks.iter().map(alternative).collect::<Vec<_>>().join(" + "))
    }

    fn takes(&self, entries: &[Sort]) -> bool {
        entries.is_empty()
            || self.blocks.iter().any(|block| {
                entries.len().checked_sub(block.len()).is_some_and(|start| {
                    entries[start..].iter().zip(block).all(|(entry, general)| entry.is_instance_of(*general))
                        && self.takes(&entries[..start])
                })
            })
    }

    pub fn has(&self, context: &Context) -> bool {
        let includes = |other: &Schema| {
            let is_mine =
                |block: &Vec<Sort>| self.blocks.iter().any(|mine| mine.len() == block.len()) && self.takes(block);
            !other.blocks.is_empty() && other.blocks.iter().all(is_mine)
        };
        self.blocks.is_empty()
            || self.takes(&context.entries) && context.head.as_ref().is_none_or(|head| includes(&head.schema))
    }
}

/// A context variable, or a call that gives a context.
#[derive(PartialEq)]
pub struct Head {
    pub name: String,
    pub schema: Rc<Schema>,
    /// The entries of the closed context that stands for it.
    pub witness: Vec<Sort>,
}

/// The entries are called `x0`, `x1` and so on.
#[derive(Clone, PartialEq, Default)]
pub struct Context {
    pub head: Option<Rc<Head>>,
    pub entries: Vec<Sort>,
}

impl Context {
    pub fn of(head: &Rc<Head>) -> Context {
        Context { head: Some(head.clone()), entries: Vec::new() }
    }

    pub fn with(&self, more: &[Sort]) -> Context {
        Context { head: self.head.clone(), entries: [&self.entries, more].concat() }
    }

    pub fn prefix(&self, length: usize) -> Context {
        Context { head: self.head.clone(), entries: self.entries[..length].to_vec() }
    }

    pub fn is_prefix_of(&self, other: &Context) -> bool {
        self.head == other.head && other.entries.starts_with(&self.entries)
    }

    pub fn next_name(&self) -> String {
        format!("x{}", self.entries.len())
    }

    pub fn blocks(&self) -> &[Vec<Sort>] {
        self.head.as_ref().map_or(&[], |head| &head.schema.blocks)
    }

    pub fn is_bare(&self) -> bool {
        self.head.is_some() && self.blocks().is_empty()
    }

    /// The types of its entries, and of those that its schema allows.
    pub fn sorts(&self) -> impl Iterator<Item = Sort> {
        self.blocks().iter().flatten().chain(&self.entries).copied()
    }

    /// Whether an entry of this context cannot occur in a term of that type.
    pub fn can_drop(&self, entry: Sort, from: Sort) -> bool {
        !self.is_bare()
            && match (entry.result(), from.result()) {
                (Sort::Mark, from) => from != Sort::Mark,
                (Sort::Of(_), Sort::Tp | Sort::Tm) => true,
                (Sort::Tm, Sort::Tp) => self.sorts().all(|sort| sort != TM_TP),
                _ => false,
            }
    }

    pub fn can_drop_head(&self, from: Sort) -> bool {
        !self.is_bare() && self.blocks().iter().flatten().all(|&entry| self.can_drop(entry, from))
    }
}

impl Display for Context {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.head.as_ref().map_or("\\0", |head| &head.name))?;
        if self.entries.is_empty() { Ok(()) } else { write!(out, ", {}", entries_text("x", 0, &self.entries)) }
    }
}

/// A type in `set`. Its indices are source text.
#[derive(Clone, PartialEq)]
pub enum Ty {
    Bool,
    Nat,
    Church,
    Packed,
    Function(Rc<Ty>, Rc<Ty>),
    Pick(String),
    Vec(String),
    /// A type that is not known, and the one that it is for closed arguments.
    Opaque(String, Rc<Ty>),
    Box(Context, Sort),
    Variable(Context),
    /// `of M T` in a context.
    Derivation(Context, String, String),
    /// Its range, and then its domain.
    Substitution(Context, Context),
    Context(Rc<Schema>),
}

impl Ty {
    pub fn function(from: Ty, to: Ty) -> Ty {
        Ty::Function(Rc::new(from), Rc::new(to))
    }

    /// A box type over a context variable, with `actual` for that variable.
    pub fn at(&self, actual: &Context) -> Ty {
        match self {
            Ty::Box(context, sort) if context.head.is_some() => Ty::Box(actual.with(&context.entries), *sort),
            _ => self.clone(),
        }
    }
}

impl Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Bool => write!(out, "bool"),
            Ty::Nat => write!(out, "nat"),
            Ty::Church => write!(out, "church"),
            Ty::Packed => write!(out, "packed"),
            Ty::Function(from, to) => write!(out, "({from} -> {to})"),
            Ty::Pick(index) => write!(out, "(pick {index})"),
            Ty::Vec(length) => write!(out, "(vec {length})"),
            Ty::Opaque(name, _) => write!(out, "{name}"),
            Ty::Box(context, sort) => write!(out, "({context} |- {sort})"),
            Ty::Variable(context) => write!(out, "({context} |-# tm)"),
            Ty::Derivation(context, term, tp) => write!(out, "({context} |- of {term} {tp})"),
            Ty::Substitution(range, domain) => write!(out, "({range} |- {domain})"),
            Ty::Context(schema) => write!(out, "{}", schema.name),
        }
    }
}
