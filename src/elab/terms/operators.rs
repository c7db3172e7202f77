//! Operators and mixfix forms. The parser leaves them in a flat run, because only scopes know them.

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::core::Name;
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Lookup, Report};
use crate::syntax::Mixfix;
use crate::syntax::ast::{Arg, Associativity, Expr, ExprKind, Fixity, Ident, Pattern, PatternKind, Span};

/// An expression or a pattern.
pub trait Tree<'a>: Sized + 'a {
    /// Whether a name that means nothing yet is bound by standing here.
    const BINDS: bool;
    fn span(&self) -> Span;
    fn bare_name(&self) -> Option<Name>;
    fn run(&self) -> Option<&'a [Arg<&'a Self>]>;
    fn of_prefix(name: Name, span: Span) -> Self;
    fn of_run(items: &'a [Arg<&'a Self>], span: Span) -> Self;
}

macro_rules! trees {
    ($($tree:ident: $kind:ident, $binds:literal);*) => {$(
        impl<'a> Tree<'a> for $tree<'a> {
            const BINDS: bool = $binds;

            fn span(&self) -> Span {
                self.span
            }

            fn bare_name(&self) -> Option<Name> {
                if let $kind::Name(name) = self.kind { Some(name) } else { None }
            }

            fn run(&self) -> Option<&'a [Arg<&'a Self>]> {
                if let $kind::Spine(items) = self.kind { Some(items) } else { None }
            }

            fn of_prefix(name: Name, span: Span) -> Self {
                $tree { span, kind: $kind::Prefix(name) }
            }

            fn of_run(items: &'a [Arg<&'a Self>], span: Span) -> Self {
                $tree { span, kind: $kind::Spine(items) }
            }
        }
    )*};
}

trees!(Expr: ExprKind, false; Pattern: PatternKind, true);

impl<T: Copy> Arg<T> {
    pub fn inner(self) -> T {
        let (Arg::Explicit(inner) | Arg::Implicit(inner) | Arg::Named(_, inner)) = self;
        inner
    }
}

type Items<'a, T> = &'a [Arg<&'a T>];
type Read<T> = Result<T, Box<Report>>;

/// A form as it is seen from its first word. A plain operator is one with two holes.
#[derive(Clone, Copy)]
struct Form<'n> {
    name: Name,
    later_words: &'n [Name],
    starts_with_hole: bool,
    ends_with_hole: bool,
    fixity: Fixity,
}

type Forms<'n> = SmallVec<[Form<'n>; 2]>;

/// A form of which some words have been read.
struct Open<'n, 'a, T> {
    /// All that it may still be.
    forms: Forms<'n>,
    first: Ident,
    last: Ident,
    later_words: usize,
    operands: SmallVec<[&'a T; 2]>,
    /// The application that it is an argument of.
    applied: Vec<Arg<&'a T>>,
}

impl<'n, T> Open<'n, '_, T> {
    fn awaits(&self, word: Name) -> bool {
        self.forms.iter().any(|form| form.later_words.get(self.later_words) == Some(&word))
    }

    /// The form that it is if no more words come.
    fn ended(&self, ends_with_hole: bool) -> Option<Form<'n>> {
        let is_it = |form: &Form| form.later_words.len() == self.later_words && form.ends_with_hole == ends_with_hole;
        self.forms.iter().copied().find(is_it)
    }
}

/// Reads a run from left to right, with a stack of the forms that are open.
struct Reader<'n, 'a, T> {
    elab: &'n Elab<'n, 'a>,
    scope: Scope<'a>,
    items: Items<'a, T>,
    /// Where each word stands for the last time. It is filled when first needed.
    last_places: HashMap<Name, usize>,
    open: Vec<Open<'n, 'a, T>>,
    /// What has been read since the last word.
    run: Vec<Arg<&'a T>>,
}

impl<'a> Elab<'_, 'a> {
    /// The head of an application and all of its arguments. Anything else is its own head.
    pub fn head_and_args<T: Tree<'a>>(&mut self, scope: Scope<'a>, tree: &'a T) -> Res<(&'a T, Items<'a, T>)> {
        let (mut head, mut args): (&'a T, Items<'a, T>) = (tree, &[]);
        while let Some(items) = head.run() {
            let namespace = self.globals.namespace;
            let has_failed = |name| namespace.is_word_of_failed_form(name) && self.local(scope, name).is_none();
            if namespace.has_operators() && items.iter().filter_map(|item| item.inner().bare_name()).any(has_failed) {
                return Err(self.stop());
            }
            let items = match self.associate(scope, items) {
                Some(Ok(whole)) => whole.run().unwrap_or(items),
                Some(Err(report)) => return Err(self.report(*report)),
                None => items,
            };
            args = if args.is_empty() { &items[1..] } else { self.m.slice(&[&items[1..], args].concat()) };
            head = items[0].inner();
        }
        Ok((head, args))
    }

    /// The head of a run that has operators, which says what kind of thing the whole run is.
    pub fn outermost_operator<T: Tree<'a>>(&self, scope: Scope<'a>, items: Items<'a, T>) -> Option<&'a T> {
        let whole = self.associate(scope, items)?.ok()?;
        let head = whole.run()?[0].inner();
        Some(
            head.run()
                .and_then(|items| self.outermost_operator(scope, items).or(Some(items[0].inner())))
                .unwrap_or(head),
        )
    }

    /// The run as plain applications, if it has a word.
    fn associate<T: Tree<'a>>(&self, scope: Scope<'a>, items: Items<'a, T>) -> Option<Read<&'a T>> {
        let has_word =
            self.globals.namespace.has_operators() && items.iter().any(|item| self.word(scope, item).is_some());
        let (last_places, open, run) = Default::default();
        has_word.then(|| Reader { elab: self, scope, items, last_places, open, run }.read())
    }

    /// An operator or a word of a form, unless a variable hides it.
    fn word<T: Tree<'a>>(&self, scope: Scope<'a>, item: &Arg<&'a T>) -> Option<Ident> {
        let Arg::Explicit(tree) = item else { return None };
        let (name, namespace) = (tree.bare_name()?, self.globals.namespace);
        let is_word = self.plain_fixity(name).is_some()
            || !self.globals.group.contains_key(&name) && namespace.notations_with(name).any(|it| it.form.holes() > 0);
        (is_word && self.local(scope, name).is_none()).then_some(Ident { name, span: tree.span() })
    }

    /// Whether the head of a call may have been written between its arguments.
    pub fn is_operator(&self, name: Name) -> bool {
        let mut forms = self.globals.id(name).into_iter().flat_map(|id| self.globals.namespace.notations_of(id));
        self.plain_fixity(name).is_some() || forms.any(|found| found.name == name && found.form.holes() > 0)
    }

    /// A form is a name too, but not the one that a fixity was given to.
    fn plain_fixity(&self, name: Name) -> Option<Fixity> {
        let namespace = self.globals.namespace;
        namespace.fixity(self.globals.id(name)?).filter(|_| namespace.provider(name).is_none_or(|found| !found.is_form))
    }
}

impl<'n, 'a, T: Tree<'a>> Reader<'n, 'a, T> {
    fn read(mut self) -> Read<&'a T> {
        for (place, item) in self.items.iter().enumerate() {
            match self.elab.word(self.scope, item) {
                None => self.run.push(*item),
                Some(word) if let Some(depth) = self.awaiting(word.name) => self.go_on(depth, word, place)?,
                Some(word) => self.begin(word, place)?,
            }
        }
        while !self.open.is_empty() {
            self.end_innermost()?;
        }
        Ok(self.operand().expect("a run starts with an explicit item"))
    }

    fn forms_from(&self, word: Name) -> Forms<'n> {
        let notations = self.elab.globals.namespace.notations_with(word);
        let is_seen = |name| self.elab.local(self.scope, name).is_none();
        let own =
            notations.filter(|found| found.form.words[0] == word && found.form.holes() > 0 && is_seen(found.name));
        let forms = own.map(|found| {
            let Mixfix { ref words, starts_with_hole, ends_with_hole, fixity } = found.form;
            Form { name: found.name, later_words: &words[1..], starts_with_hole, ends_with_hole, fixity }
        });
        let plain =
            |fixity| Form { name: word, later_words: &[], starts_with_hole: true, ends_with_hole: true, fixity };
        forms.chain(self.elab.plain_fixity(word).map(plain)).collect()
    }

    /// Whether a word can also stand as an ordinary name.
    fn is_name(&self, word: Name) -> bool {
        !matches!(self.elab.globals.lookup(word), Lookup::Unknown) && self.elab.plain_fixity(word).is_none()
    }

    /// The depth of the open form that goes on with this word.
    fn awaiting(&self, word: Name) -> Option<usize> {
        let mut notations = self.elab.globals.namespace.notations_with(word);
        (!self.run.is_empty() && notations.any(|found| found.form.words[1..].contains(&word))).then_some(())?;
        let depth = self.open.iter().rposition(|open| open.awaits(word) || open.ended(true).is_none())?;
        self.open[depth].awaits(word).then_some(depth)
    }

    fn go_on(&mut self, depth: usize, word: Ident, place: usize) -> Read<()> {
        while self.open.len() > depth + 1 {
            self.end_innermost()?;
        }
        let mut open = self.open.remove(depth);
        open.operands.push(self.operand().ok_or_else(|| self.lacks_operand(word, open.forms[0]))?);
        open.forms.retain(|form| form.later_words.get(open.later_words) == Some(&word.name));
        self.after_word(Open { last: word, later_words: open.later_words + 1, ..open }, place);
        Ok(())
    }

    fn begin(&mut self, word: Ident, place: usize) -> Read<()> {
        let all = self.forms_from(word.name);
        let mut forms: Forms = all.iter().copied().filter(|&form| self.is_possible(form, place)).collect();
        let takes_left = forms.iter().any(|form| form.starts_with_hole);
        forms.retain(|form| form.starts_with_hole == takes_left);
        let Some(&longest) = forms.iter().rev().max_by_key(|form| form.later_words.len()) else {
            let is_plain = self.is_name(word.name) || T::BINDS && all.is_empty();
            if !is_plain {
                return Err(self.misplaced(word, &all, place));
            }
            self.run.push(Arg::Explicit(self.elab.m.alloc(T::of_prefix(word.name, word.span))));
            return Ok(());
        };
        let mut operands = SmallVec::new();
        if takes_left {
            while let Some(earlier) = self.open.last().and_then(|open| open.ended(true))
                && self.binds_first(earlier, longest, word)?
            {
                self.end_innermost()?;
            }
            operands.push(self.operand().ok_or_else(|| self.lacks_operand(word, longest))?);
        }
        let applied = std::mem::take(&mut self.run);
        self.after_word(Open { forms, first: word, last: word, later_words: 0, operands, applied }, place);
        Ok(())
    }

    fn is_possible(&mut self, form: Form<'n>, place: usize) -> bool {
        (!form.starts_with_hole || !self.run.is_empty())
            && (!form.ends_with_hole || place + 1 < self.items.len())
            && self.missing_word(form, place).is_none()
    }

    fn missing_word(&mut self, form: Form<'n>, place: usize) -> Option<Name> {
        if !form.later_words.is_empty() && self.last_places.is_empty() {
            let word = |(place, item)| Some((self.elab.word(self.scope, item)?.name, place));
            self.last_places = self.items.iter().enumerate().filter_map(word).collect();
        }
        form.later_words.iter().copied().find(|word| self.last_places.get(word).is_none_or(|&last| last <= place))
    }

    /// A form that could end with this word does, unless a longer one has an operand to go on with.
    fn after_word(&mut self, mut open: Open<'n, 'a, T>, place: usize) {
        let is_over = |form: &Form| form.later_words.len() == open.later_words && !form.ends_with_hole;
        let starts_operand = |item| match self.elab.word(self.scope, item) {
            Some(Ident { name, .. }) => self.forms_from(name).iter().any(|form| !form.starts_with_hole),
            None => true,
        };
        match open.ended(false) {
            Some(form) if open.forms.iter().all(is_over) || !self.items.get(place + 1).is_some_and(starts_operand) => {
                self.build(open, form)
            }
            _ => {
                open.forms.retain(|form| !is_over(form));
                self.open.push(open);
            }
        }
    }

    fn end_innermost(&mut self) -> Read<()> {
        let mut open = self.open.pop().expect("a form is open");
        let Some(form) = open.ended(true) else {
            let form = open.forms[0];
            return Err(match self.run.is_empty() {
                true => self.lacks_operand(open.last, form),
                false => self.lacks_word(open.last, form.name, form.later_words[open.later_words]),
            });
        };
        open.operands.push(self.operand().ok_or_else(|| self.lacks_operand(open.last, form))?);
        self.build(open, form);
        Ok(())
    }

    fn build(&mut self, open: Open<'n, 'a, T>, form: Form<'n>) {
        let m = self.elab.m;
        let start = if form.starts_with_hole { open.operands[0].span() } else { open.first.span };
        let end = open.operands.last().filter(|_| form.ends_with_hole).map_or(open.last.span, |last| last.span());
        let head = m.alloc(T::of_prefix(form.name, open.first.span));
        let parts: SmallVec<[_; 4]> = [head].into_iter().chain(open.operands).map(Arg::Explicit).collect();
        self.run = open.applied;
        self.run.push(Arg::Explicit(m.alloc(T::of_run(m.slice(&parts), start.to(end)))));
    }

    /// Takes the run at hand as one tree.
    fn operand(&mut self) -> Option<&'a T> {
        let m = self.elab.m;
        let operand = match self.run[..] {
            [Arg::Explicit(only)] => only,
            [Arg::Explicit(first), .., last] => {
                m.alloc(T::of_run(m.slice(&self.run), first.span().to(last.inner().span())))
            }
            _ => return None,
        };
        self.run.clear();
        Some(operand)
    }

    fn binds_first(&self, earlier: Form<'n>, later: Form<'n>, word: Ident) -> Read<bool> {
        match (earlier.fixity.associativity, later.fixity.associativity) {
            _ if earlier.fixity.precedence != later.fixity.precedence => {
                Ok(earlier.fixity.precedence > later.fixity.precedence)
            }
            (Associativity::Left, Associativity::Left) => Ok(true),
            (Associativity::Right, Associativity::Right) => Ok(false),
            _ => {
                let [earlier, later] = [earlier, later].map(|form| self.elab.text(form.name));
                let message = format!("`{earlier}` and `{later}` have the same precedence and do not associate");
                Err(error(word, message, "add parentheses".to_owned()))
            }
        }
    }

    fn misplaced(&mut self, word: Ident, forms: &[Form<'n>], place: usize) -> Box<Report> {
        let Some(&form) = forms.iter().find(|form| form.starts_with_hole != self.run.is_empty()).or(forms.first())
        else {
            let owner = self.elab.globals.namespace.notations_with(word.name).next().expect("it is a word");
            let mut rest = owner.form.words.iter().skip_while(|&&own| own != word.name).skip(1);
            let is_written = |name| self.items[place..].iter().any(|item| item.inner().bare_name() == Some(name));
            if let Some(&missing) = rest.find(|&&name| !is_written(name)) {
                return self.lacks_word(word, owner.name, missing);
            }
            let (text, owner) = (self.elab.text(word.name), self.elab.text(owner.name));
            let help = format!("it is a word of the form `{owner}`, which has an operand for each `_`");
            return error(word, format!("`{text}` is out of place"), help);
        };
        match self.missing_word(form, place) {
            Some(missing) => self.lacks_word(word, form.name, missing),
            None => self.lacks_operand(word, form),
        }
    }

    fn lacks_word(&self, after: Ident, form: Name, missing: Name) -> Box<Report> {
        let [text, form, missing] = [after.name, form, missing].map(|name| self.elab.text(name));
        let help =
            format!("the form is `{form}`; `fn`, `\\`, `let`, `case` and arrows need parentheses between its words");
        error(after, format!("this `{text}` has no `{missing}` after it"), help)
    }

    fn lacks_operand(&self, word: Ident, form: Form<'n>) -> Box<Report> {
        let name = self.elab.text(form.name);
        let message = match form.name == word.name {
            true => format!("the operator `{name}` needs an operand on each side"),
            false => format!("the form `{name}` lacks an operand next to `{}`", self.elab.text(word.name)),
        };
        error(word, message, format!("write `({name})` to use it as an ordinary function"))
    }
}

fn error(word: Ident, message: String, help: String) -> Box<Report> {
    Box::new(Report::error(Category::Syntax, word.span, message).with_help(help))
}
