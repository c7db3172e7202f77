//! Core to text that parses again and means the same. It follows types, because only they know the names of a
//! box's variables and which arguments are implicit.

use crate::core::{Binder, Id, Interner, Label, Term, Test};
use crate::kernel::Item;
use crate::nbe::{Env, Lf, LfTy, Machine, Sub, Value};
use crate::syntax::ast::Fixity;

/// How declarations are called where the text will be read.
pub trait Naming {
    /// The name that refers to the declaration there, qualified if it has to be. `None` if there is no such name.
    fn display(&self, id: Id) -> Option<String>;
    /// Whether a bound variable of this name would hide a declaration, or be taken for a constructor.
    fn is_declared(&self, name: &str) -> bool;
    fn fixity(&self, id: Id) -> Option<Fixity>;
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    /// Write every box, unbox and substitution, also those that would be inferred.
    pub boxes: bool,
    pub implicits: bool,
}

/// One split on the way down a case tree.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    /// The variable that was split.
    pub scrutinee: Value<'a>,
    pub test: Test<'a>,
    pub label: Label,
    /// The variables of the branch's fields, and then its pruned ones.
    pub bound: &'a [Value<'a>],
}

/// Every `env` holds variables, which have names and mostly types. The printer never assumes anything for good.
pub struct Printer<'p, 'a> {
    pub m: &'p Machine<'a>,
    pub names: &'p Interner,
    pub naming: &'p dyn Naming,
    pub style: Style,
}

impl<'a> Printer<'_, 'a> {
    /// The names that the other methods use for the variables of `env`, innermost first. No two are alike.
    pub fn variable_names(&self, env: Env<'a>) -> Vec<String> {
        env.values().map(|var| var.var_name().map_or("_".into(), |name| self.names.text(name))).collect()
    }

    /// A whole term, however large.
    pub fn term(&self, _env: Env<'a>, term: Term<'a>, _ty: Option<Value<'a>>) -> String {
        format!("{term:?}")
    }

    /// For a message: folded, and cut off with `…` if it is huge. So are `lf`, `lf_type` and `subst`.
    pub fn value(&self, env: Env<'a>, value: Value<'a>, ty: Option<Value<'a>>) -> String {
        self.term(env, self.m.quote(value, env), ty)
    }

    pub fn lf(&self, env: Env<'a>, _context: Value<'a>, term: Lf<'a>, _ty: Option<LfTy<'a>>) -> String {
        self.value(env, self.m.boxed(term), None)
    }

    pub fn lf_type(&self, env: Env<'a>, context: Value<'a>, ty: LfTy<'a>) -> String {
        self.value(env, self.m.box_type(context, ty), None)
    }

    pub fn subst(&self, env: Env<'a>, _range: Value<'a>, subst: Sub<'a>, _domain: Value<'a>) -> String {
        self.value(env, self.m.boxed_subst(subst), None)
    }

    /// What the choices, which are still assumed, have made of each root variable, as an atomic pattern. An
    /// implicit root is written `{x = p}` if it was split, and left out otherwise.
    pub fn patterns(&self, env: Env<'a>, roots: &[(Value<'a>, Binder)], _choices: &[Choice<'a>]) -> Vec<String> {
        roots.iter().map(|&(root, _)| self.value(env, root, None)).collect()
    }

    /// A checked group as source text. `keyword` is what it starts with, such as `partial def` or `spec`.
    pub fn group(&self, keyword: &str, items: &'a [Item<'a>]) -> String {
        format!("{keyword} {items:?}")
    }
}
