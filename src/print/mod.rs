//! Core to text that parses again and means the same. It follows types, because only they know the names of a
//! box's variables and which arguments are implicit.

mod alike;
mod box_patterns;
mod boxes;
mod clauses;
pub mod figures;
mod globals;
mod group;
mod implicits;
mod lf;
mod lifted_fields;
mod literals;
mod mixfix;
mod names;
mod output;
mod patterns;
mod records;
mod scope;
mod terms;
mod trees;
mod writer;

pub use lifted_fields::{Origin, is_lifted_field};
pub use literals::{Literal, list_constructors};
pub use mixfix::Form;
use output::Level;
use patterns::Matched;
pub use scope::{Scopes, Stands, Visible};
use writer::Writer;

use crate::core::Item;
use crate::core::{Binder, Id, Interner, Label, Split, Term, Test};
use crate::nbe::{Env, LfTy, Machine, Typed, Value};
use crate::syntax::ast::Fixity;

/// How many nodes of a value a message shows.
const MESSAGE_NODES: usize = 500;

/// How declarations are called where the text will be read.
pub trait Naming {
    /// The name that refers to the declaration there, qualified if it has to be. `None` if there is no such name.
    fn display(&self, id: Id) -> Option<String>;
    /// Whether a bound variable of this name would hide a declaration, or be taken for a constructor.
    fn is_declared(&self, name: &str) -> bool;
    fn fixity(&self, id: Id) -> Option<Fixity>;
    /// The mixfix forms of a declaration, the best first.
    fn forms(&self, _: Id) -> Vec<Form> {
        Vec::new()
    }
    /// Whether a name could be taken for a word of a form.
    fn is_word(&self, _: &str) -> bool {
        false
    }
    /// Whether the program has written such a literal.
    fn has_literal(&self, _: Literal) -> bool {
        false
    }
    /// Whether it has written one of any kind at this `data` or family.
    fn has_literals(&self, _: Id) -> bool {
        false
    }
    /// All the names that refer to the declaration, for where a variable hides the usual one.
    fn aliases(&self, _: Id) -> Vec<String> {
        Vec::new()
    }
    /// Whether some file declares it. A lifted `case` is not declared, but a lifted step of a Twelf theorem is.
    fn has_own_name(&self, _: Id) -> bool {
        false
    }
    /// The path that would import the declaration, if it is another file's.
    fn module(&self, _: Id) -> Option<String> {
        None
    }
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

/// What came of assuming a branch's equations again.
pub enum Replay<'a> {
    /// With its fields, and then this many pruned variables.
    Entered {
        env: Env<'a>,
        pruned: usize,
    },
    Impossible,
    Unknown,
}

/// The same under an observation.
pub struct Observed<'a> {
    pub env: Env<'a>,
    /// Its own arguments before the value observed.
    pub given: Vec<(Value<'a>, Binder)>,
    pub ty: Value<'a>,
}

/// The position of the mark on a record that copatterns define. For its names, the mark has each field with the
/// position of its clause. That is `BY_FIELDS` for another such record, whose fields come next, or `LIFTED_FIELD`.
pub const BY_FIELDS: u32 = u32::MAX;
pub const LIFTED_FIELD: u32 = u32::MAX - 1;

/// The patterns of a clause that is not written yet.
pub struct Patterns {
    pub texts: Vec<String>,
    /// The constructors that have no name here, and for which `_` stands.
    pub unnamed: Vec<Id>,
    /// What the variable that was asked for is called, if the patterns bind it.
    pub bound: Option<String>,
}

/// Every `env` holds variables, which have names and mostly types. The printer never assumes anything for good.
#[derive(Clone, Copy)]
pub struct Printer<'p, 'a> {
    pub m: &'p Machine<'a>,
    pub names: &'p Interner,
    pub naming: &'p dyn Naming,
    pub scopes: Option<&'p dyn Scopes<'a>>,
    pub style: Style,
    /// Number holes, metavariables and `case`s, of which different ones look alike.
    pub numbers: bool,
    pub replay: fn(&Machine<'a>, Env<'a>, &'a Split<'a>, Label) -> Replay<'a>,
    pub replay_observation: fn(&Machine<'a>, Env<'a>, Id, Typed<'a>) -> Option<Observed<'a>>,
}

impl<'a> Printer<'_, 'a> {
    fn write(&self, env: Env<'a>, budget: usize, write: impl FnOnce(&mut Writer<'_, 'a>)) -> String {
        Writer::new(self, env, budget).capture(write)
    }

    /// The names that the other methods use for the variables of `env`, innermost first. No two are alike.
    pub fn variable_names(&self, env: Env<'a>) -> Vec<String> {
        let writer = Writer::new(self, env, MESSAGE_NODES);
        env.values().map(|var| writer.text(var).to_owned()).collect()
    }

    /// Two things in the plainest style that tells them apart whatever their `_`s are, if there is one.
    pub fn apart(&self, show: impl Fn(&Self) -> [String; 2]) -> [String; 2] {
        let ways = [
            (false, false, false),
            (false, true, false),
            (false, false, true),
            (true, true, false),
            (true, true, true),
        ];
        let mut first_unequal = None;
        for (boxes, implicits, numbers) in ways {
            // A number tells two unknowns apart, and hides that either may be anything.
            if numbers && first_unequal.is_some() {
                continue;
            }
            let texts = show(&Printer { style: Style { boxes, implicits }, numbers, ..*self });
            if !alike::may_be_alike(&texts[0], &texts[1]) {
                return texts;
            }
            first_unequal = first_unequal.or(Some(texts).filter(|[one, other]| one != other));
        }
        first_unequal.unwrap_or_else(|| show(self))
    }

    /// The schema whose blocks are one variable of this family.
    pub fn schema_of_family(&self, family: Id) -> String {
        self.write(self.m.empty_env(), MESSAGE_NODES, |w| w.schema_of_family(family))
    }

    /// A whole term, however large.
    pub fn term(&self, env: Env<'a>, term: Term<'a>, ty: Option<Value<'a>>) -> String {
        self.write(env, usize::MAX, |w| w.term(term, ty, Level::Loose))
    }

    /// For a message: folded, and cut off with `…` if it is huge. So is `lf_type`.
    pub fn value(&self, env: Env<'a>, value: Value<'a>, ty: Option<Value<'a>>) -> String {
        self.write(env, MESSAGE_NODES, |w| w.value(value, ty, Level::Loose))
    }

    /// The type alone, unless it mentions an entry that only its context can name.
    pub fn lf_type(&self, env: Env<'a>, context: Value<'a>, ty: LfTy<'a>) -> String {
        self.write(env, MESSAGE_NODES, |w| {
            let term = self.m.alloc(w.quoter().lf_type(ty, w.named));
            w.assume_context(context);
            let alone = w.capture(|w| w.in_env(w.named, |w| w.lf_type(term, Level::Loose)));
            match w.frame.entries.iter().any(|entry| entry.is_used && entry.name.is_none()) {
                true => w.value(self.m.box_type(context, ty), None, Level::Loose),
                false => w.out.push(&alone),
            }
        })
    }

    /// What the choices, which are still assumed, have made of each root variable, as an atomic pattern. An
    /// implicit root is written `{x = p}` if it was split, and left out otherwise.
    pub fn patterns(&self, env: Env<'a>, roots: &[(Value<'a>, Binder)], choices: &[Choice<'a>]) -> Vec<String> {
        self.patterns_binding(env, roots, choices, None).texts
    }

    /// As `patterns`, with a name for one of their variables.
    pub fn patterns_binding(
        &self,
        env: Env<'a>,
        roots: &[(Value<'a>, Binder)],
        choices: &[Choice<'a>],
        wanted: Option<Value<'a>>,
    ) -> Patterns {
        let vars: Vec<_> = roots.iter().map(|&(root, _)| root).collect();
        let mut matched = Matched::new(self.m, &vars, choices, wanted.as_slice());
        matched.is_missing_clause = true;
        let mut writer = Writer::new(self, env, MESSAGE_NODES);
        writer.is_pattern = true;
        if let Some(var) = wanted.filter(|var| var.var_name().is_none()) {
            writer.introduce(var, "e");
        }
        writer.used.extend(wanted);
        let texts = writer.root_patterns(&mut matched, roots);
        let bound = wanted.filter(|var| matched.bound.contains(var)).map(|var| writer.text(var).to_owned());
        Patterns { texts, unnamed: matched.unnamed, bound }
    }

    /// A checked group as source text. `keyword` is what it starts with, such as `partial def` or `spec`.
    pub fn group(&self, keyword: &str, items: &'a [Item<'a>]) -> String {
        self.write(self.m.empty_env(), usize::MAX, |w| w.group(keyword, items))
    }
}
