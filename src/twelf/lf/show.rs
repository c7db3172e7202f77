//! Terms in Twelf's notation, for messages and for the answers to queries.

use hashbrown::HashMap;

use super::{Fixity, Form, Head, Meta, Metas, Signature, Tm};
use crate::core::{Interner, Name};
use crate::syntax::ast::Associativity;

/// How tightly a place binds. An operator of precedence `n` has `OPERATOR + n`.
const BINDER: u32 = 0;
const DOMAIN: u32 = 1;
const OPERATOR: u32 = 2;
const APPLICATION: u32 = u32::MAX - 1;
const ARGUMENT: u32 = u32::MAX;

/// How many nodes of a term a message shows.
const MESSAGE_NODES: usize = 500;

pub struct Show<'s, 'a> {
    signature: &'s Signature<'a>,
    metas: &'s Metas<'a>,
    names: &'s Interner,
    bound: Vec<String>,
    unknowns: HashMap<Meta, String>,
    /// For each term.
    budget: usize,
    left: usize,
    sort: &'static str,
    out: String,
}

impl<'a> Metas<'a> {
    /// Prints terms under binders of these names, outermost first.
    pub fn show<'s>(
        &'s self,
        signature: &'s Signature<'a>,
        names: &'s Interner,
        context: impl IntoIterator<Item = Option<Name>>,
    ) -> Show<'s, 'a> {
        let (bound, unknowns, out) = Default::default();
        let mut show =
            Show { signature, metas: self, names, bound, unknowns, budget: MESSAGE_NODES, left: 0, sort: "type", out };
        context.into_iter().for_each(|name| show.bind(name));
        show
    }
}

impl<'a> Show<'_, 'a> {
    pub fn in_full(self) -> Self {
        Show { budget: usize::MAX, ..self }
    }

    /// For a term in which `type` holds the place of what is not there.
    pub fn with_gaps(self) -> Self {
        Show { sort: "_", ..self }
    }

    pub fn term(&mut self, term: Tm<'a>) -> String {
        self.left = self.budget;
        self.write(term, BINDER);
        std::mem::take(&mut self.out)
    }

    /// Gives a metavariable this name, unless it has been shown already.
    pub fn call(&mut self, meta: Meta, name: Name) {
        self.unknowns.entry(meta).or_insert_with(|| self.names.text(name));
    }

    fn fresh(&self, stem: &str) -> String {
        let is_constant = |text: &str| self.names.get(text).is_some_and(|name| self.signature.lookup(name).is_some());
        let is_taken = |text: &String| {
            self.bound.contains(text) || self.unknowns.values().any(|own| own == text) || is_constant(text)
        };
        let numbered =
            (self.bound.len().max(self.unknowns.len()).saturating_sub(8) + 1..).map(|n| format!("{stem}{n}"));
        [stem.to_owned()].into_iter().chain(numbered).find(|text| !is_taken(text)).unwrap_or_default()
    }

    fn bind(&mut self, name: Option<Name>) {
        self.bound.push(self.fresh(&name.map_or("x".to_owned(), |name| self.names.text(name))));
    }

    fn head(&mut self, head: Head) -> String {
        match head {
            Head::Var(index) => self.bound.iter().rev().nth(index as usize).map_or("_", String::as_str).to_owned(),
            Head::Const(constant) => self.signature[constant].name.map_or("_".to_owned(), |name| self.names.text(name)),
            Head::Meta(meta) => {
                if !self.unknowns.contains_key(&meta) {
                    let slot = &self.metas[meta];
                    let name = slot.name.or_else(|| self.signature[slot.ty.family()?].variable_name);
                    self.unknowns.insert(meta, self.fresh(&name.map_or("X".to_owned(), |name| self.names.text(name))));
                }
                self.unknowns[&meta].clone()
            }
        }
    }

    fn bracketed(&mut self, is_needed: bool, write: impl FnOnce(&mut Self)) {
        self.out.extend(is_needed.then_some('('));
        write(self);
        self.out.extend(is_needed.then_some(')'));
    }

    fn write(&mut self, term: Tm<'a>, level: u32) {
        let Some(left) = self.left.checked_sub(1) else { return self.out.push('…') };
        let (term, t) = (self.metas.head_normal(term), self.metas.t);
        self.left = left;
        t.deep(|| match term.form {
            Form::Type => self.out.push_str(self.sort),
            Form::Lam(name, body) => self.bracketed(level > BINDER, |show| {
                show.bind(name);
                show.out += &format!("[{}] ", show.bound[show.bound.len() - 1]);
                show.write(body, BINDER);
                show.bound.pop();
            }),
            Form::Pi(name, domain, codomain) => self.bracketed(level > BINDER, |show| {
                show.bind(name);
                let (name, is_used) = (show.bound.pop().unwrap_or_default(), codomain.mentions(0));
                show.out.extend(is_used.then(|| format!("{{{name}:")));
                show.write(domain, if is_used { BINDER } else { DOMAIN });
                show.out += if is_used { "} " } else { " -> " };
                show.bound.push(if is_used { name } else { "_".to_owned() });
                show.write(codomain, BINDER);
                show.bound.pop();
            }),
            Form::App(head, args) => self.application(head, args, level),
        });
    }

    fn application(&mut self, head: Head, args: &[Tm<'a>], level: u32) {
        let constant = if let Head::Const(constant) = head { Some(&self.signature[constant]) } else { None };
        let args = args.get(constant.map_or(0, |constant| constant.implicit as usize)..).unwrap_or_default();
        let name = self.head(head);
        let (own, before, after) = match (constant.and_then(|constant| constant.fixity), args) {
            (Some(Fixity::Infix(side, precedence)), &[left, right]) => {
                let at = |wanted: Associativity| OPERATOR + precedence + u32::from(side != wanted);
                (OPERATOR + precedence, Some((left, at(Associativity::Left))), vec![(right, at(Associativity::Right))])
            }
            (Some(Fixity::Prefix(precedence)), &[arg]) => (OPERATOR + precedence, None, vec![(arg, APPLICATION)]),
            (Some(Fixity::Postfix(precedence)), &[arg]) => {
                (OPERATOR + precedence, Some((arg, APPLICATION)), Vec::new())
            }
            (_, []) => (ARGUMENT, None, Vec::new()),
            _ => (APPLICATION, None, args.iter().map(|&arg| (arg, ARGUMENT)).collect()),
        };
        self.bracketed(level > own, |show| {
            if let Some((arg, level)) = before {
                show.write(arg, level);
                show.out.push(' ');
            }
            show.out += &name;
            for (arg, level) in after {
                show.out.push(' ');
                show.write(arg, level);
            }
        });
    }
}
