//! Core written as S-expressions, one form for each node. Names become indices and ids, and nothing else is
//! inferred or checked, so a test can write any ill-typed group that it likes.

use bumpalo::Bump;

use crate::core::*;

#[derive(Clone, Copy, Debug)]
enum Form<'a> {
    Word(&'a str),
    List(&'a [Form<'a>]),
}
use Form::{List, Word};

impl<'a> Form<'a> {
    fn word(self) -> &'a str {
        if let Word(word) = self { word } else { panic!("expected a word: {self:?}") }
    }

    fn number(self) -> u32 {
        self.word().parse().expect("a number")
    }

    /// A word is a list of one.
    fn parts(&'a self) -> &'a [Form<'a>] {
        if let List(parts) = self { parts } else { std::slice::from_ref(self) }
    }
}

#[derive(Clone, Copy)]
enum Sort {
    Def,
    Data,
    Other,
}

pub struct Reader<'a> {
    arena: &'a Bump,
    names: &'a Interner,
    globals: Vec<(Name, Sort)>,
    locals: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(signature: &Signature, names: &'a Interner, arena: &'a Bump) -> Self {
        let global = |decl: &Decl<'_>| match decl.kind {
            Kind::Def(_) => (decl.name, Sort::Def),
            Kind::Data(_) => (decl.name, Sort::Data),
            _ => (decl.name, Sort::Other),
        };
        let globals = (0..).map_while(|id| signature.get(Id(id))).map(global).collect();
        Reader { arena, names, globals, locals: Vec::new() }
    }

    fn forms(&self, text: &str) -> &'a [Form<'a>] {
        let text: &'a str = self.arena.alloc_str(&text.replace('(', " ( ").replace(')', " ) "));
        let mut open = vec![Vec::new()];
        for word in text.split_whitespace() {
            let form = match word {
                "(" => {
                    open.push(Vec::new());
                    continue;
                }
                ")" => List(self.slice(open.pop().unwrap())),
                _ => Word(word),
            };
            open.last_mut().expect("too many `)`").push(form);
        }
        assert_eq!(open.len(), 1, "too few `)` in {text}");
        self.slice(open.remove(0))
    }

    fn slice<T: Copy>(&self, items: Vec<T>) -> &'a [T] {
        self.arena.alloc_slice_copy(&items)
    }

    fn each<T: Copy>(&mut self, forms: &'a [Form<'a>], read: impl Fn(&mut Self, &'a Form<'a>) -> T) -> &'a [T] {
        let items = forms.iter().map(|form| read(self, form)).collect();
        self.slice(items)
    }

    pub fn id(&self, name: &str) -> Id {
        let found = self.globals.iter().rposition(|&(known, _)| known == self.names.intern(name));
        Id(found.unwrap_or_else(|| panic!("`{name}` is not declared")) as u32)
    }

    fn declare(&mut self, name: &str, sort: Sort) -> (Id, Name) {
        self.globals.push((self.names.intern(name), sort));
        (self.id(name), self.names.intern(name))
    }

    /// `@n` is the index itself.
    fn local(&self, name: &str) -> Option<Ix> {
        let named = || self.locals.iter().rev().position(|&local| local == name).map(|index| index as u32);
        name.strip_prefix('@').and_then(|index| index.parse().ok()).or_else(named).map(Ix)
    }

    fn under<T>(&mut self, names: &[Form<'a>], read: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.locals.len();
        self.locals.extend(names.iter().map(|name| name.word()));
        let result = read(self);
        self.locals.truncate(before);
        result
    }

    fn binder(&self, name: Form<'a>) -> Binder {
        Binder { name: (name.word() != "_").then(|| self.names.intern(name.word())), implicit: false }
    }

    /// `(def f T tree?)`, `(body f tree)`, `(data d (params) T (c T)…)` and `(spec a K (c A)…)`. A `record` or a
    /// `codata` is like a `data`, and also has parts `(o position T)`. All the headers come first, as in an `and` group.
    pub fn group(&mut self, text: &str) -> &'a [Item<'a>] {
        let (forms, mut items) = (self.forms(text), Vec::new());
        for form in forms {
            let sort = match form.parts()[0].word() {
                "body" => continue,
                "def" => Sort::Def,
                "data" | "record" | "codata" => Sort::Data,
                _ => Sort::Other,
            };
            let (id, name) = self.declare(form.parts()[1].word(), sort);
            let kind = match (sort, &form.parts()[2..]) {
                (Sort::Def, [ty, ..]) => Kind::Def(Def::opaque(self.term(ty), false)),
                (Sort::Data, [params, ty, ..]) => {
                    let nature = match form.parts()[0].word() {
                        "record" => Nature::Record,
                        "codata" => Nature::Coinductive,
                        _ => Nature::Inductive,
                    };
                    Kind::Data(Data { nature, ..Data::incomplete(self.term(ty), params.parts().len() as u32) })
                }
                (_, rest) => Kind::Family(Family::incomplete(self.lf_type(&rest[0]))),
            };
            items.push(Item::Declare(id, name, kind));
        }
        for form in forms {
            let owner = self.id(form.parts()[1].word());
            match form.parts() {
                [Word("def"), _, _, tree] | [Word("body"), _, tree] => {
                    items.push(Item::Body(owner, self.tree(tree)));
                }
                [Word("data" | "record" | "codata"), _, params, _, parts @ ..] => {
                    items.extend(parts.iter().map(|con| {
                        if let [name, position, ty] = con.parts() {
                            let observes = Some(Observed { data: owner, position: position.number() });
                            let def = Def { observes, ..Def::opaque(self.term(ty), false) };
                            let (id, name) = self.declare(name.word(), Sort::Def);
                            return Item::Declare(id, name, Kind::Def(def));
                        }
                        let ty = self.under(params.parts(), |this| this.term(&con.parts()[1]));
                        let (id, name) = self.declare(con.parts()[0].word(), Sort::Other);
                        Item::Declare(id, name, Kind::Con(Con { data: owner, ty, recursive: &[], injective: false }))
                    }))
                }
                [Word("spec"), _, _, constants @ ..] => items.extend(constants.iter().map(|constant| {
                    let ty = self.lf_type(&constant.parts()[1]);
                    let (id, name) = self.declare(constant.parts()[0].word(), Sort::Other);
                    Item::Declare(id, name, Kind::Const(Const { family: owner, ty }))
                })),
                _ => {}
            }
        }
        self.arena.alloc_slice_clone(&items)
    }

    pub fn closed_term(&mut self, text: &str) -> &'a Term<'a> {
        self.boxed(&self.forms(text)[0])
    }

    fn boxed(&mut self, form: &'a Form<'a>) -> &'a Term<'a> {
        self.arena.alloc(self.term(form))
    }

    fn contextual(&mut self, context: Term<'a>, ty: &'a Form<'a>) -> &'a Contextual<'a> {
        self.arena.alloc(Contextual { context, ty: self.lf_type(ty) })
    }

    fn binding(&mut self, name: Form<'a>, ty: &'a Form<'a>, value: &'a Form<'a>) -> &'a Binding<'a> {
        self.arena.alloc(Binding::new(self.binder(name).name, self.term(ty), self.term(value)))
    }

    fn pi(&mut self, parts: &'a [Form<'a>], named: bool) -> Term<'a> {
        let (name, domain, rest) = match parts {
            [last] => return self.term(last),
            [name, domain, rest @ ..] if named => (*name, domain, rest),
            _ => (Word("_"), &parts[0], &parts[1..]),
        };
        let (domain, codomain) = (self.term(domain), self.under(&[name], |this| this.pi(rest, named)));
        Term::Pi(self.arena.alloc(Pi { binder: self.binder(name), domain, codomain }))
    }

    fn term(&mut self, form: &'a Form<'a>) -> Term<'a> {
        let arena = self.arena;
        match form.parts() {
            [Word("set")] => Term::Set(0),
            [Word("set"), level] => Term::Set(level.number()),
            [Word("pi"), parts @ ..] => self.pi(parts, true),
            [Word("->"), parts @ ..] => self.pi(parts, false),
            [Word("fn"), names @ .., body] => {
                let binders = self.each(names, |this, name| this.binder(*name));
                Term::Lam(arena.alloc(Lambda { binders, body: self.under(names, |this| this.term(body)) }))
            }
            [Word("let"), name, ty, value, body] => {
                Term::Let(self.binding(*name, ty, value), self.under(&[*name], |this| this.boxed(body)))
            }
            [Word(":"), term, ty] => Term::Ann(self.boxed(term), self.boxed(ty)),
            [Word("shared"), skip, term] => Term::Shared(skip.number(), self.boxed(term)),
            [Word("hole"), ty] => Term::Hole(0, self.boxed(ty)),
            [Word("meta")] => Term::Meta(MetaId(0)),
            [Word(former @ ("|-" | "|-#")), context, ty] => {
                let context = self.term(context);
                (if *former == "|-" { Term::BoxType } else { Term::VarType })(self.contextual(context, ty))
            }
            [Word("substs"), range, domain] => {
                Term::SubstType(self.boxed(range), self.boxed(domain), Components::Terms)
            }
            [Word("renamings"), range, domain] => {
                Term::SubstType(self.boxed(range), self.boxed(domain), Components::Variables)
            }
            [Word("ctx"), alternatives @ ..] => Term::Schema(self.each(alternatives, Self::alternative)),
            [Word("box"), term] => Term::Box(arena.alloc(self.lf(term))),
            [Word("subst"), subst] => Term::Subst(arena.alloc(self.subst(subst))),
            [Word(".")] => Term::EmptyContext,
            [Word(","), context, types @ ..] => {
                let context = self.term(context);
                types.iter().fold(context, |context, ty| Term::Extend(None, self.contextual(context, ty)))
            }
            [Word(word)] if word.parse::<u64>().is_ok() => Term::Numeral(self.numeral("z", "s", word)),
            [Word(word)] if self.local(word).is_some() => Term::Var(self.local(word).unwrap()),
            [Word(word), args @ ..] if self.local(word).is_none() => {
                let (id, args) = (self.id(word), self.each(args, Self::term));
                match self.globals[id.0 as usize].1 {
                    Sort::Def => Term::Def(id, args),
                    Sort::Data => Term::Data(id, args),
                    Sort::Other => Term::Con(id, args),
                }
            }
            spine => Term::App(self.each(spine, Self::term)),
        }
    }

    fn numeral(&self, zero: &str, successor: &str, value: &str) -> Numeral {
        Numeral { zero: self.id(zero), successor: self.id(successor), value: value.parse().unwrap() }
    }

    /// `(((x A) (y A closed)…) entries…)`
    fn alternative(&mut self, form: &'a Form<'a>) -> Alternative<'a> {
        self.under(&[Word("_")], |this| {
            let params = this.each(form.parts()[0].parts(), |this, param| {
                let (name, ty) = (param.parts()[0], this.lf_type(&param.parts()[1]));
                this.locals.push(name.word());
                SchemaParam { name: this.binder(name).name, closed: param.parts().len() > 2, ty }
            });
            Alternative { params, entries: this.each(&form.parts()[1..], |this, ty| (None, this.lf_type(ty))) }
        })
    }

    fn lf_type(&mut self, form: &'a Form<'a>) -> LfType<'a> {
        match form.parts() {
            [Word("*")] => LfType::Star,
            [Word("->"), domains @ .., last] => domains.iter().rfold(self.lf_type(last), |codomain, domain| {
                let (closed, domain) = match domain.parts() {
                    [Word("closed"), domain] => (true, self.lf_type(domain)),
                    _ => (false, self.lf_type(domain)),
                };
                LfType::Pi(self.arena.alloc(LfPi { binder: Binder::default(), closed, domain, codomain }))
            }),
            parts => LfType::Atom(self.id(parts[0].word()), self.each(&parts[1..], Self::lf)),
        }
    }

    fn lf(&mut self, form: &'a Form<'a>) -> LfTerm<'a> {
        let (kind, rest) = match form.parts() {
            [Word("unbox"), rest @ ..] => (Unboxed::Term, rest),
            [Word("unvar"), rest @ ..] => (Unboxed::Variable, rest),
            [Word("component"), index, rest @ ..] => (Unboxed::Component(LfIx(index.number())), rest),
            [Word("_")] => return LfTerm::Unused,
            [Word("\\"), body] => return LfTerm::Lam(None, self.arena.alloc(self.lf(body))),
            [Word(word)] if word.parse::<u64>().is_ok() => return LfTerm::Numeral(self.numeral("zero", "succ", word)),
            parts => {
                let (head, args) = (parts[0].word(), self.each(&parts[1..], Self::lf));
                return match head.strip_prefix('#') {
                    Some(index) => LfTerm::Var(LfIx(Word(index).number()), args),
                    None => LfTerm::Const(self.id(head), args),
                };
            }
        };
        let (term, subst, args) = (self.term(&rest[0]), self.subst(&rest[1]), self.each(&rest[2..], Self::lf));
        LfTerm::Unbox(self.arena.alloc(Unbox { kind, term, subst, args }))
    }

    /// `(base entries…)`, where the base is `^`, `^n` or `(dropped term then)`.
    fn subst(&mut self, form: &'a Form<'a>) -> Subst<'a> {
        let base = match form.parts()[0] {
            Word("^") => SubstBase::Empty,
            Word(shift) => SubstBase::Shift(Word(&shift[1..]).number()),
            List(parts) => {
                SubstBase::Unbox(parts[0].number(), self.arena.alloc((self.term(&parts[1]), self.subst(&parts[2]))))
            }
        };
        Subst { base, entries: self.each(&form.parts()[1..], Self::lf) }
    }

    /// A split is `(split x test (label (names) prunings… tree)… (else tree)?)`.
    fn tree(&mut self, form: &'a Form<'a>) -> Tree<'a> {
        let arena = self.arena;
        match form.parts() {
            [Word("missing")] => Tree::Missing,
            [Word("intro"), names @ .., body] => {
                let binders = self.each(names, |this, name| this.binder(*name));
                Tree::Intro(binders, arena.alloc(self.under(names, |this| this.tree(body))))
            }
            [Word("bind"), name, ty, value, body] => {
                Tree::Let(self.binding(*name, ty, value), arena.alloc(self.under(&[*name], |this| this.tree(body))))
            }
            [Word("opaque"), name, ty, value, body] => {
                let binding = arena.alloc(Binding { is_opaque: true, ..*self.binding(*name, ty, value) });
                Tree::Let(binding, arena.alloc(self.under(&[*name], |this| this.tree(body))))
            }
            [Word("otherwise"), first, last] => {
                let last = &*arena.alloc(self.tree(last));
                Tree::Otherwise(arena.alloc(self.tree(first)), last)
            }
            // The copy that the kernel checks has the nearest `otherwise`'s tree here.
            [Word("fall"), skip] => Tree::Fall(skip.number(), &Tree::Missing),
            [Word("copatterns"), branches @ ..] => Tree::Copatterns(self.each(branches, Self::branch)),
            [Word("clause"), body] => {
                Tree::Clause(&ClauseMark { position: 0, names: &[] }, arena.alloc(self.tree(body)))
            }
            [Word("split"), scrutinee, test, branches @ ..] => {
                let (branches, default) = match branches {
                    [branches @ .., List([Word("else"), tree])] => (branches, Some(&*arena.alloc(self.tree(tree)))),
                    _ => (branches, None),
                };
                let (scrutinee, test) = (self.local(scrutinee.word()).unwrap(), self.test(test));
                Tree::Split(arena.alloc(Split {
                    scrutinee,
                    test,
                    branches: self.each(branches, Self::branch),
                    default,
                }))
            }
            _ => Tree::Leaf(self.term(form)),
        }
    }

    /// `+` keeps and `-` drops: first all that is further out, then the last entries as they are written.
    fn narrowing(&self, marks: Form<'a>) -> Narrowing<'a> {
        let keep = self.slice(marks.word()[1..].chars().rev().map(|mark| mark == '+').collect());
        Narrowing { arity: 0, keep, keep_rest: marks.word().starts_with('+') }
    }

    fn test(&mut self, form: &'a Form<'a>) -> Test<'a> {
        match form.parts() {
            [Word("constructor")] => Test::Constructor,
            [Word("record"), ty] => Test::Record(self.term(ty)),
            [Word("numeral"), zero, successor, largest] => {
                Test::Numeral(self.numeral(zero.word(), successor.word(), largest.word()))
            }
            [Word("observe")] => Test::Observe,
            [Word("function")] => Test::Function,
            [Word("substitution")] => Test::Substitution,
            [Word("context"), schema] => Test::Context(self.term(schema)),
            [Word("avoids"), marks] => Test::Avoids(self.narrowing(*marks)),
            [Word("equal"), other] => Test::Equal(self.local(other.word()).unwrap()),
            [Word("head"), family, explicit, outer @ ..] => {
                let outer =
                    (!outer.is_empty()).then(|| &*self.arena.alloc((self.term(&outer[0]), self.term(&outer[1]))));
                Test::Head(Site { family: self.id(family.word()), explicit: explicit.number(), outer })
            }
            _ => panic!("not a test: {form:?}"),
        }
    }

    fn branch(&mut self, form: &'a Form<'a>) -> Branch<'a> {
        let [label, names, pruned @ .., body] = form.parts() else { panic!("not a branch: {form:?}") };
        let label = match label.parts() {
            [Word("variable")] => Label::Variable,
            [Word("outer")] => Label::Outer,
            [Word("unknown")] => Label::Unknown,
            [Word("none")] => Label::Empty,
            [Word("yes")] => Label::Yes,
            [Word("numeral"), value] => Label::Numeral(value.number().into()),
            [Word("entry"), index] => Label::Entry(index.number()),
            [Word("alternative"), index] => Label::Alternative(index.number()),
            [Word("block"), which, entry] => Label::Block { alternative: which.number(), entry: entry.number() },
            _ => Label::Constructor(self.id(label.word())),
        };
        let pruned = self.each(pruned, |this, pruning| Pruning {
            source: Ix(pruning.parts()[0].number()),
            narrowing: this.narrowing(pruning.parts()[1]),
        });
        let body = self.under(names.parts(), |this| this.tree(body));
        Branch { label, names: self.each(names.parts(), |this, name| this.binder(*name).name), pruned, body }
    }
}
