//! The state of one piece of printing, and the computation variables that are in scope there.

use hashbrown::{HashMap, HashSet};

use super::boxes::Frame;
use super::globals::GlobalNames;
use super::names::{Names, Text, spelling};
use super::output::Output;
use super::scope::is_anonymous_let;
use super::{Printer, Style};
use crate::core::{Id, Ix, Name, Term};
use crate::nbe::{Env, LfTy, Machine, Quoter, Unfolding, Value, View};

/// A type that takes longer than this to show its form is treated as unknown.
pub const TYPE_STEPS: u64 = 200_000;

pub struct Writer<'p, 'a> {
    pub printer: &'p Printer<'p, 'a>,
    pub m: &'p Machine<'a>,
    pub style: Style,
    pub out: Output,
    /// Of the clause that is being written. `None` keeps all on one line.
    pub indent: Option<usize>,
    /// How many nodes each read-back may have.
    pub budget: usize,
    /// What the indices of the term at hand refer to.
    pub env: Env<'a>,
    /// The innermost values of `env`, outermost first, to find them in constant time.
    recent: Vec<Value<'a>>,
    /// The variables that the text can name. Values are read back in this environment.
    pub named: Env<'a>,
    pub texts: HashMap<Value<'a>, Text>,
    pub names: Names,
    /// The names that the source has bound to LF variables around the text.
    pub lf_names: HashSet<String>,
    pub globals: std::cell::RefCell<GlobalNames>,
    /// In a pattern, no variable hides a constructor.
    pub is_pattern: bool,
    pub used: HashSet<Value<'a>>,
    /// Pattern variables that keep their names even if nothing uses them.
    pub written: HashSet<Value<'a>>,
    /// The `let` variables that are written as their definitions.
    inlined: HashMap<Value<'a>, (Term<'a>, Env<'a>)>,
    /// The innermost box.
    pub frame: Frame<'a>,
    pub lf_types: HashMap<Id, Option<LfTy<'a>>>,
    /// The addresses of lists that are known not to end in their constant.
    pub open_lists: HashSet<usize>,
}

impl<'p, 'a> Writer<'p, 'a> {
    pub fn new(printer: &'p Printer<'p, 'a>, env: Env<'a>, budget: usize) -> Self {
        let mut writer = Writer {
            printer,
            m: printer.m,
            style: printer.style,
            out: Output::default(),
            indent: None,
            budget,
            env,
            recent: Vec::new(),
            named: env,
            texts: HashMap::new(),
            names: Names::default(),
            lf_names: HashSet::new(),
            globals: Default::default(),
            is_pattern: false,
            used: HashSet::new(),
            written: HashSet::new(),
            inlined: HashMap::new(),
            frame: Frame::default(),
            lf_types: HashMap::new(),
            open_lists: HashSet::new(),
        };
        writer.name_environment();
        writer
    }

    pub fn spelling(&self, name: Option<Name>) -> Option<String> {
        spelling(self.printer.names, name)
    }

    pub fn stem(&self, var: Value<'a>) -> String {
        self.spelling(var.var_name()).unwrap_or_else(|| {
            let letter = match self.shape(var.var_type()) {
                Some(View::Schema(_)) => "g",
                Some(View::BoxType(..)) => "m",
                Some(View::VarType(..)) => "v",
                Some(View::SubstType(..)) => "s",
                _ => "a",
            };
            letter.to_owned()
        })
    }

    /// A message would rather be short than have every argument that reading it again could need.
    pub fn is_message(&self) -> bool {
        self.budget < usize::MAX
    }

    pub fn fresh(&mut self, stem: &str) -> Text {
        self.names.fresh(stem, |name| self.printer.naming.is_declared(name) || self.lf_names.contains(name))
    }

    pub fn text(&self, var: Value<'a>) -> &str {
        self.texts.get(&var).map_or("_", |text| text)
    }

    pub fn mention(&mut self, var: Value<'a>) {
        self.used.insert(var);
        self.out.push(self.texts.get(&var).map_or("_", |text| text));
    }

    pub fn variable(&self, name: Option<Name>, ty: Option<Value<'a>>) -> Value<'a> {
        ty.map_or_else(|| self.m.untyped_var(name), |ty| self.m.var(name, ty))
    }

    /// Lets the text name a variable, until the enclosing `scoped` ends.
    pub fn introduce(&mut self, var: Value<'a>, stem: &str) {
        let name = self.fresh(stem);
        self.texts.insert(var, name);
        self.used.remove(&var);
        self.named = self.m.push(self.named, var);
    }

    pub fn push(&mut self, value: Value<'a>) {
        self.env = self.m.push(self.env, value);
        self.recent.push(value);
    }

    pub fn bind(&mut self, var: Value<'a>) {
        self.introduce(var, &self.stem(var));
        self.push(var);
    }

    /// A variable with no name, for a term of the environment at hand.
    pub fn inline(&mut self, term: Term<'a>, ty: Value<'a>) -> Value<'a> {
        self.inline_as(self.m.let_var(None, ty, self.delay(term)), term)
    }

    /// Has the term written wherever the variable stands.
    pub fn inline_as(&mut self, var: Value<'a>, term: Term<'a>) -> Value<'a> {
        self.inlined.insert(var, (term, self.env));
        var
    }

    pub fn scoped<R>(&mut self, write: impl FnOnce(&mut Self) -> R) -> R {
        let (env, named, recent, names) = (self.env, self.named, self.recent.len(), self.names.count());
        let result = self.closing(write);
        (self.env, self.named) = (env, named);
        self.recent.truncate(recent);
        self.names.truncate(names);
        result
    }

    pub fn in_env<R>(&mut self, env: Env<'a>, write: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (std::mem::replace(&mut self.env, env), std::mem::take(&mut self.recent));
        let result = self.closing(write);
        (self.env, self.recent) = outer;
        result
    }

    pub fn lookup(&self, index: Ix) -> Option<Value<'a>> {
        let recent = self.recent.iter().rev().nth(index.0 as usize).copied();
        recent.or_else(|| (index.0 < self.env.depth()).then(|| self.env.get(index)))
    }

    pub fn delay(&self, term: Term<'a>) -> Value<'a> {
        match term {
            Term::Var(index) => self.lookup(index).unwrap_or_else(|| self.m.untyped_var(None)),
            _ => self.m.delay(self.m.alloc(term), self.env),
        }
    }

    pub fn shape(&self, value: Option<Value<'a>>) -> Option<View<'a>> {
        let value = value?;
        self.m.within(TYPE_STEPS, || self.m.whnf(value))
    }

    pub fn quoter(&self) -> Quoter<'p, 'a> {
        let mut quoter = self.m.quoter(Unfolding::Metas);
        quoter.budget = self.budget;
        quoter
    }

    /// Whether the term only stands for another one, which is to be written in its place.
    pub fn is_indirect(&self, term: Term<'a>) -> bool {
        match term {
            Term::Var(index) => self.lookup(index).is_some_and(|value| {
                let is_solved = !value.is_let() && value.var_solution().is_some();
                !value.is_var() || is_anonymous_let(value) || is_solved || self.inlined.contains_key(&value)
            }),
            Term::Meta(meta) | Term::MetaAt(meta, _) => self.m.solution(meta).is_some(),
            Term::Shared(_, &Term::Meta(meta)) => self.m.solution(meta).is_some(),
            Term::Shared(..) => true,
            _ => false,
        }
    }

    /// Hands over the term that this one stands for, in its own environment.
    pub fn resolved<R>(&mut self, term: Term<'a>, write: impl FnOnce(&mut Self, Term<'a>) -> R) -> R {
        let (mut term, mut env) = (term, None);
        loop {
            let next = match env {
                None => self.behind(term),
                Some(env) => self.in_env(env, |w| w.behind(term)),
            };
            match (next, env) {
                (Some((inner, inside)), _) => (term, env) = (inner, Some(inside)),
                (None, Some(env)) => return self.in_env(env, |w| write(w, term)),
                (None, None) => return write(self, term),
            }
        }
    }

    fn behind(&self, term: Term<'a>) -> Option<(Term<'a>, Env<'a>)> {
        match term {
            Term::Shared(count, &body) if count <= self.env.depth() => Some((body, self.m.skip(self.env, count))),
            Term::Shared(..) => None,
            _ if self.is_indirect(term) => {
                let value = self.delay(term);
                let read_back = || (self.quoter().value(value, self.named), self.named);
                Some(self.inlined.get(&value).copied().unwrap_or_else(read_back))
            }
            _ => None,
        }
    }

    pub fn read_back<R>(&mut self, value: Value<'a>, write: impl FnOnce(&mut Self, Term<'a>) -> R) -> R {
        let term = self.quoter().value(value, self.named);
        self.in_env(self.named, |w| write(w, term))
    }
}
