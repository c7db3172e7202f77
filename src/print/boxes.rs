//! Boxes, contexts and schemas: the forms that bring LF variables into scope.

use hashbrown::HashMap;

use super::names::{Names, Text};
use super::output::{Argument, Gap, Level, Part};
use super::terms::Expected;
use super::writer::{TYPE_STEPS, Writer};
use crate::core::{Alternative, Components, Id, LfIx, LfTerm, LfType, Name, Subst, SubstBase, Term, Unbox};
use crate::nbe::{Env, LfTy, Value, View, deep};

pub struct Entry<'a> {
    /// Without one, it is written as its index.
    pub name: Option<Text>,
    /// Right only in its shape, which is all that says which arguments are implicit.
    pub ty: Option<LfTy<'a>>,
    pub is_used: bool,
    /// Where the context is written, it has another name.
    pub is_renamed: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Base {
    #[default]
    Unknown,
    Empty,
    Variable,
}

/// The LF variables of one box. Those of an enclosing box are out of reach, so their names are free.
#[derive(Default)]
pub struct Frame<'a> {
    /// Outermost first.
    pub entries: Vec<Entry<'a>>,
    pub base: Base,
    pub names: Names,
}

/// Whether the contents of a box use an entry that passes a test.
type Uses<'u> = &'u dyn Fn(&dyn Fn(u32) -> bool) -> bool;

impl<'a> Frame<'a> {
    pub fn entry(&mut self, LfIx(index): LfIx) -> Option<&mut Entry<'a>> {
        self.entries.iter_mut().rev().nth(index as usize)
    }
}

impl<'a> Writer<'_, 'a> {
    pub fn in_frame<R>(&mut self, base: Base, write: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.frame, Frame { base, ..Frame::default() });
        let result = self.closing(write);
        self.frame = outer;
        result
    }

    /// Takes back the LF variables that `write` binds.
    pub fn lf_scoped(&mut self, write: impl FnOnce(&mut Self)) {
        let (entries, names) = (self.frame.entries.len(), self.frame.names.count());
        self.closing(write);
        self.frame.entries.truncate(entries);
        self.frame.names.truncate(names);
    }

    fn is_taken(&self, name: &str) -> bool {
        self.names.contains(name) || self.printer.naming.is_declared(name) && !self.lf_names.contains(name)
    }

    fn fresh_lf(&mut self, stem: &str) -> Text {
        self.fresh_lf_but(stem, &|_| false)
    }

    fn fresh_lf_but(&mut self, stem: &str, is_kept: &dyn Fn(&str) -> bool) -> Text {
        let mut names = std::mem::take(&mut self.frame.names);
        let name = names.fresh(stem, |name| self.is_taken(name) || is_kept(name));
        self.frame.names = names;
        name
    }

    fn claim_lf(&mut self, name: &str) -> Option<Text> {
        if self.is_taken(name) { None } else { self.frame.names.claim(name) }
    }

    fn push_entry(&mut self, name: Option<Text>, ty: Option<LfTy<'a>>) {
        self.frame.entries.push(Entry { name, ty, is_used: false, is_renamed: false });
    }

    pub fn bind_lf(&mut self, name: Option<Name>, otherwise: &str, ty: Option<LfTy<'a>>) -> Text {
        let name = self.fresh_lf(self.spelling(name).as_deref().unwrap_or(otherwise));
        self.push_entry(Some(name.clone()), ty);
        name
    }

    /// Fills a new frame with a context that is not written. An entry has a name only if the reader can look it up.
    pub fn assume_context(&mut self, context: Value<'a>) {
        self.assume_prefix(context, &HashMap::new());
    }

    fn assume_prefix(&mut self, context: Value<'a>, later: &HashMap<String, usize>) {
        let read = self.m.read_context(context);
        self.frame.base = if read.base.is_some() { Base::Variable } else { Base::Empty };
        for entry in &read.entries {
            let name = self.spelling(entry.name).filter(|name| !later.contains_key(name));
            let name = name.and_then(|name| self.claim_lf(&name));
            self.push_entry(name, Some(entry.ty));
        }
        self.frame.entries.reverse();
        if self.is_message() || self.style.boxes {
            return;
        }
        // A result that writes this context numbers the entries of one name from the left.
        let mut written = Names::default();
        for (place, entry) in read.entries.iter().rev().enumerate() {
            let name = written.fresh(self.spelling(entry.name).as_deref().unwrap_or("x"), |name| self.is_taken(name));
            self.frame.entries[place].is_renamed = self.frame.entries[place].name != Some(name);
        }
    }

    /// In a message, the innermost entry of each name keeps it, as it does in the source. These are their places.
    fn keepers(&self, entries: &[(Option<Name>, &'a LfType<'a>)]) -> HashMap<String, usize> {
        let named = entries.iter().enumerate().filter(|_| self.is_message());
        named.filter_map(|(place, &(name, _))| Some((self.spelling(name)?, place))).collect()
    }

    /// `g, x, y :> `, for the context that was assumed. The base is `_` unless it `is_named`.
    pub fn name_entries(&mut self, context: Value<'a>, is_named: bool) {
        let read = self.m.read_context(context);
        match read.base {
            None if read.entries.is_empty() => return self.out.push(":> "),
            None => self.out.push("\\0"),
            Some(base) if is_named && self.text(base) != "_" => self.mention(base),
            Some(_) => self.out.push("_"),
        }
        for (place, entry) in read.entries.iter().rev().enumerate() {
            let known = self.frame.entries[place].name.clone();
            let name = known.unwrap_or_else(|| self.fresh_lf(self.spelling(entry.name).as_deref().unwrap_or("x")));
            self.out.push(&format!(", {name}"));
            self.frame.entries[place].name = Some(name);
        }
        self.out.push(" :> ");
    }

    pub fn boxed(&mut self, inside: &'a LfTerm<'a>, expected: Expected<'a>, place: Level) {
        let (context, ty) = match self.shape(expected.ty) {
            Some(View::BoxType(context, ty) | View::VarType(context, ty)) => (Some(context), Some(ty)),
            _ => (None, None),
        };
        if let Some(term) = context.and_then(|context| self.reboxed(inside, context, expected)) {
            return self.term(term, expected.ty, place);
        }
        let uses = |wanted: &dyn Fn(u32) -> bool| lf_uses(*inside, 0, wanted);
        self.in_box(context, expected.hides_entries, &uses, place, |w, place| w.lf(inside, ty, place));
    }

    /// The computation that a box only unboxes, in the very context that it has already.
    fn reboxed(&mut self, inside: &'a LfTerm<'a>, context: Value<'a>, expected: Expected<'a>) -> Option<Term<'a>> {
        let m = self.m;
        let LfTerm::Unbox(&Unbox { term, subst, args: [], .. }) = *inside else { return None };
        let ty = self.infer(term);
        let own = match (self.shape(ty)?, self.shape(expected.ty)?) {
            (View::BoxType(own, _), View::BoxType(..)) | (View::VarType(own, _), View::VarType(..)) => own,
            _ => return None,
        };
        let stays = |(entry, place): (&LfTerm, u32)| match *entry {
            LfTerm::Var(LfIx(index), []) => index == place,
            _ => matches!(entry, LfTerm::Unused),
        };
        let keeps_base = match subst.base {
            SubstBase::Shift(by) => by as usize == subst.entries.len(),
            base => matches!(base, SubstBase::Empty),
        };
        let is_identity = keeps_base && subst.entries.iter().rev().zip(0..).all(stays);
        (is_identity && m.within(TYPE_STEPS, || m.equal_values(own, context))?).then_some(term)
    }

    pub fn first_class(&mut self, subst: &'a Subst<'a>, expected: Expected<'a>, place: Level) {
        let (range, domain) = match self.shape(expected.ty) {
            Some(View::SubstType(range, domain, _)) => (Some(range), Some(domain)),
            _ => (None, None),
        };
        let uses = |wanted: &dyn Fn(u32) -> bool| subst_uses(subst, 0, wanted);
        self.in_box(range, expected.hides_entries, &uses, place, |w, place| w.subst(subst, domain, place));
    }

    /// The box itself is written if the style asks for it, or if its contents could not be read without it.
    fn in_box(
        &mut self,
        context: Option<Value<'a>>,
        hides_entries: bool,
        uses: Uses<'_>,
        place: Level,
        contents: impl FnOnce(&mut Self, Level),
    ) {
        self.in_frame(Base::Unknown, |w| {
            if let Some(context) = context {
                w.assume_context(context);
            }
            let entries = &w.frame.entries;
            let lacks_name = |entry: &Entry| entry.name.is_none() || entry.is_renamed;
            let is_nameless = |index| entries.iter().rev().nth(index as usize).is_some_and(lacks_name);
            let is_typed = hides_entries && !entries.is_empty();
            let lacks_names = entries.iter().any(lacks_name) && uses(&is_nameless);
            if !(w.style.boxes || lacks_names || is_typed && (!w.is_message() || uses(&|_| true))) {
                return contents(w, place);
            }
            w.out.open(Level::Turnstile, Level::Atom);
            match context {
                Some(context) if is_typed => {
                    w.frame = Frame::default();
                    let unnamed = w.read_back(context, |w, context| w.context(context));
                    w.out.push(" :> ");
                    contents(w, Level::List);
                    return w.name_used_entries(unnamed);
                }
                Some(context) => w.name_entries(context, true),
                None => w.out.push("_ :> "),
            }
            contents(w, Level::List);
        });
    }

    /// A context, or a type with a turnstile.
    pub fn contextual(&mut self, term: Term<'a>, place: Level) {
        let (context, symbol) = match term {
            Term::BoxType(of) => (of.context, "|- "),
            Term::VarType(of) => (of.context, "|-# "),
            Term::SubstType(&range, _, Components::Terms) => (range, "|- "),
            Term::SubstType(&range, _, Components::Variables) => (range, "|-# "),
            _ => (term, ""),
        };
        if self.is_indirect(context_parts(context).0) {
            return self.value(self.delay(term), None, place);
        }
        self.in_frame(Base::Empty, |w| {
            w.out.open(if symbol.is_empty() { Level::List } else { Level::Turnstile }, place);
            let is_left_out = matches!((context, term), (Term::EmptyContext, Term::BoxType(_) | Term::VarType(_)));
            let unnamed = if is_left_out { Vec::new() } else { w.context(context) };
            w.out.push(if is_left_out || symbol.is_empty() { "" } else { " " });
            w.out.push(symbol);
            match term {
                Term::BoxType(of) | Term::VarType(of) => w.lf_type(&of.ty, Level::LfArrow),
                Term::SubstType(_, &domain, _) => w.term(domain, None, Level::List),
                _ => {}
            }
            w.name_used_entries(unnamed);
        });
    }

    /// Writes a context into a new frame. The entries that have no name are left to `name_used_entries`.
    pub fn context(&mut self, context: Term<'a>) -> Vec<(usize, Gap)> {
        let (base, entries) = context_parts(context);
        self.term(base, None, Level::LfArrow);
        self.assume_prefix(self.delay(base), &self.keepers(&entries));
        self.entries(&entries, ", ")
    }

    fn entries(&mut self, entries: &[(Option<Name>, &'a LfType<'a>)], mut separator: &str) -> Vec<(usize, Gap)> {
        let (mut unnamed, keepers) = (Vec::new(), self.keepers(entries));
        for (place, &(name, ty)) in entries.iter().enumerate() {
            self.out.push(std::mem::replace(&mut separator, ", "));
            let gap = self.out.gap();
            self.lf_type(ty, Level::LfArrow);
            let stem = self.spelling(name).unwrap_or_else(|| "x".to_owned());
            let own = if keepers.get(&stem) == Some(&place) { self.claim_lf(&stem) } else { None };
            let text = own.unwrap_or_else(|| self.fresh_lf_but(&stem, &|name| keepers.contains_key(name)));
            self.push_entry(Some(text.clone()), Some(self.m.eval_lf_type(ty, self.env)));
            match name {
                Some(_) => self.out.fill(gap, format!("{text} : ")),
                None => unnamed.push((self.frame.entries.len() - 1, gap)),
            }
        }
        unnamed
    }

    pub fn name_used_entries(&mut self, unnamed: Vec<(usize, Gap)>) {
        for (place, gap) in unnamed {
            if let Entry { name: Some(name), is_used: true, .. } = &self.frame.entries[place] {
                self.out.fill(gap, format!("{name} : "));
            }
        }
    }

    pub fn schema(&mut self, alternatives: &'a [Alternative<'a>], place: Level) {
        if !alternatives.is_empty() {
            self.out.open(Level::Turnstile, place);
        }
        self.out.push("ctx");
        for (position, alternative) in alternatives.iter().enumerate() {
            self.out.push(if position == 0 { " " } else { " + " });
            self.scoped(|w| w.alternative(alternative));
        }
    }

    fn alternative(&mut self, alternative: &'a Alternative<'a>) {
        let m = self.m;
        let prefix = m.var(None, m.any_context());
        self.bind(prefix);
        for param in alternative.params {
            let (context, base) =
                if param.closed { (m.empty_context(), Base::Empty) } else { (prefix, Base::Variable) };
            self.out.push("<");
            let name = self.out.gap();
            let (ty, env) = (self.in_block(&param.ty), self.block_env());
            self.in_env(env, |w| w.in_frame(base, |w| w.lf_type(ty, Level::LfArrow)));
            self.out.push("> ");
            let var = m.var(param.name, m.box_type(context, m.eval_lf_type(&param.ty, self.env)));
            self.bind(var);
            self.out.fill(name, format!("{} : ", self.text(var)));
        }
        let entries: Vec<_> = alternative.entries.iter().map(|(name, ty)| (*name, self.in_block(ty))).collect();
        self.in_env(self.block_env(), |w| {
            w.in_frame(Base::Variable, |w| match entries[..] {
                [(None, ty)] => w.lf_type(ty, Level::Atom),
                _ => {
                    let unnamed = w.entries(&entries, "[");
                    w.out.push("]");
                    w.name_used_entries(unnamed);
                }
            })
        });
    }

    /// The context before a block has no name, so explicit text does without the annotations and `let`s that need one.
    fn in_block(&self, ty: &'a LfType<'a>) -> &'a LfType<'a> {
        match self.style.boxes {
            true => self.m.alloc(self.quoter().lf_type(self.m.eval_lf_type(ty, self.env), self.named)),
            false => ty,
        }
    }

    fn block_env(&self) -> Env<'a> {
        if self.style.boxes { self.named } else { self.env }
    }

    /// Each index of the family becomes a `<…>` variable.
    pub fn schema_of_family(&mut self, family: Id) {
        let indices = self.m.family(family).into_iter().flat_map(|family| family.kind.arguments());
        let (mut params, mut names, mut args) = (Vec::new(), Vec::new(), Vec::new());
        for (pi, letter) in indices.zip(('a'..='z').cycle()) {
            let domain = self.capture(|w| w.lf_type(&pi.domain, Level::LfArrow));
            let name = self.bind_lf(None, &letter.to_string(), Some(self.m.eval_lf_type(&pi.domain, self.env)));
            params.push(format!("{name} : {domain}"));
            args.push(Argument { binder: pi.binder, is_shown: !pi.binder.implicit });
            names.push(name);
        }
        self.out.push(&if params.is_empty() { "ctx ".to_owned() } else { format!("ctx <{}> ", params.join(", ")) });
        self.whole_application(Some(family), &args, Level::Atom, &mut |w, part, _| {
            if let Part::Argument(index) = part {
                w.out.push(&names[index]);
            }
        });
    }
}

/// The base of a context, and its entries from the left.
fn context_parts<'a>(mut context: Term<'a>) -> (Term<'a>, Vec<(Option<Name>, &'a LfType<'a>)>) {
    let mut entries = Vec::new();
    while let Term::Extend(name, of) = context {
        entries.push((name, &of.ty));
        context = of.context;
    }
    entries.reverse();
    (context, entries)
}

/// Whether a term, under `depth` binders, spells out one of the `wanted` entries.
pub fn lf_uses(term: LfTerm<'_>, depth: u32, wanted: &dyn Fn(u32) -> bool) -> bool {
    let any = |args: &[LfTerm]| args.iter().any(|&arg| lf_uses(arg, depth, wanted));
    deep(|| match term {
        LfTerm::Var(LfIx(index), args) => index.checked_sub(depth).is_some_and(wanted) || any(args),
        LfTerm::Const(_, args) => any(args),
        LfTerm::Lam(_, &body) => lf_uses(body, depth + 1, wanted),
        LfTerm::Unbox(unbox) => subst_uses(&unbox.subst, depth, wanted) || any(unbox.args),
        LfTerm::Numeral(_) | LfTerm::Unused => false,
    })
}

fn subst_uses(subst: &Subst<'_>, depth: u32, wanted: &dyn Fn(u32) -> bool) -> bool {
    matches!(subst.base, SubstBase::Unbox(_, (_, then)) if deep(|| subst_uses(then, depth, wanted)))
        || subst.entries.iter().any(|&entry| lf_uses(entry, depth, wanted))
}
