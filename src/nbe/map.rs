//! One structural traversal of the core, for every pass that rebuilds a term and changes a few of its nodes.

use bumpalo::Bump;
use hashbrown::HashMap;

use super::deep;
use crate::core::*;

/// Override `term` or `lf`, and call the `_children` form for the nodes that stay as they are.
pub trait Map<'from, 'to> {
    fn arena(&self) -> &'to Bump;

    fn term(&mut self, term: &'from Term<'from>) -> Term<'to> {
        self.term_children(term)
    }

    fn lf(&mut self, term: &'from LfTerm<'from>) -> LfTerm<'to> {
        self.lf_children(term)
    }

    /// Runs `inside` under `count` more computation binders.
    fn under<R>(&mut self, _count: usize, inside: impl FnOnce(&mut Self) -> R) -> R {
        inside(self)
    }

    /// Runs `inside` under one more LF binder.
    fn under_lf<R>(&mut self, inside: impl FnOnce(&mut Self) -> R) -> R {
        inside(self)
    }

    fn shared(&mut self, skip: u32, body: &'from Term<'from>) -> Term<'to> {
        Term::Shared(skip, self.boxed(body))
    }

    fn boxed(&mut self, term: &'from Term<'from>) -> &'to Term<'to> {
        self.arena().alloc(self.term(term))
    }

    fn terms(&mut self, terms: &'from [Term<'from>]) -> &'to [Term<'to>] {
        self.arena().alloc_slice_fill_iter(terms.iter().map(|term| self.term(term)))
    }

    fn lfs(&mut self, terms: &'from [LfTerm<'from>]) -> &'to [LfTerm<'to>] {
        self.arena().alloc_slice_fill_iter(terms.iter().map(|term| self.lf(term)))
    }

    fn term_children(&mut self, term: &'from Term<'from>) -> Term<'to> {
        let arena = self.arena();
        if let Term::Var(index) = *term {
            return Term::Var(index);
        }
        deep(|| match *term {
            Term::Var(index) => Term::Var(index),
            Term::Def(id, args) => Term::Def(id, self.terms(args)),
            Term::Data(id, args) => Term::Data(id, self.terms(args)),
            Term::Con(id, args) => Term::Con(id, self.terms(args)),
            Term::Numeral(numeral) => Term::Numeral(numeral),
            Term::App(spine) => Term::App(self.terms(spine)),
            Term::Lam(Lambda { binders, body }) => {
                let body = self.under(binders.len(), |map| map.term(body));
                Term::Lam(arena.alloc(Lambda { binders: arena.alloc_slice_copy(binders), body }))
            }
            Term::Pi(Pi { binder, domain, codomain }) => {
                let (domain, codomain) = (self.term(domain), self.under(1, |map| map.term(codomain)));
                Term::Pi(arena.alloc(Pi { binder: *binder, domain, codomain }))
            }
            Term::Let(binding, body) => Term::Let(self.binding(binding), self.under(1, |map| map.boxed(body))),
            Term::Set(level) => Term::Set(level),
            Term::Ann(term, ty) => Term::Ann(self.boxed(term), self.boxed(ty)),
            Term::Shared(skip, body) => self.shared(skip, body),
            Term::Hole(number, ty) => Term::Hole(number, self.boxed(ty)),
            Term::Meta(meta) => Term::Meta(meta),
            Term::MetaAt(meta, env) => Term::MetaAt(meta, self.terms(env)),
            Term::BoxType(contextual) => Term::BoxType(self.contextual(contextual)),
            Term::VarType(contextual) => Term::VarType(self.contextual(contextual)),
            Term::SubstType(range, domain, of) => Term::SubstType(self.boxed(range), self.boxed(domain), of),
            Term::Schema(alternatives) => {
                Term::Schema(arena.alloc_slice_fill_iter(alternatives.iter().map(|block| self.alternative(block))))
            }
            Term::Box(term) => Term::Box(arena.alloc(self.lf(term))),
            Term::Subst(subst) => Term::Subst(arena.alloc(self.subst(subst))),
            Term::EmptyContext => Term::EmptyContext,
            Term::Extend(name, entry) => Term::Extend(name, self.contextual(entry)),
        })
    }

    fn binding(&mut self, binding: &'from Binding<'from>) -> &'to Binding<'to> {
        let Binding { name, ref ty, ref value, is_opaque } = *binding;
        self.arena().alloc(Binding { name, ty: self.term(ty), value: self.term(value), is_opaque })
    }

    fn contextual(&mut self, Contextual { context, ty }: &'from Contextual<'from>) -> &'to Contextual<'to> {
        self.arena().alloc(Contextual { context: self.term(context), ty: self.lf_type(ty) })
    }

    fn alternative(&mut self, Alternative { params, entries }: &'from Alternative<'from>) -> Alternative<'to> {
        let arena = self.arena();
        let params = arena.alloc_slice_fill_iter(params.iter().enumerate().map(|(earlier, param)| SchemaParam {
            name: param.name,
            closed: param.closed,
            ty: self.under(1 + earlier, |map| map.lf_type(&param.ty)),
        }));
        let entries = self.under(1 + params.len(), |map| {
            arena.alloc_slice_fill_iter(entries.iter().map(|(name, ty)| (*name, map.lf_type(ty))))
        });
        Alternative { params, entries }
    }

    fn lf_children(&mut self, term: &'from LfTerm<'from>) -> LfTerm<'to> {
        let arena = self.arena();
        deep(|| match *term {
            LfTerm::Var(index, args) => LfTerm::Var(index, self.lfs(args)),
            LfTerm::Const(id, args) => LfTerm::Const(id, self.lfs(args)),
            LfTerm::Numeral(numeral) => LfTerm::Numeral(numeral),
            LfTerm::Lam(name, body) => LfTerm::Lam(name, arena.alloc(self.under_lf(|map| map.lf(body)))),
            LfTerm::Unbox(Unbox { kind, term, subst, args }) => {
                let (term, subst, args) = (self.term(term), self.subst(subst), self.lfs(args));
                LfTerm::Unbox(arena.alloc(Unbox { kind: *kind, term, subst, args }))
            }
            LfTerm::Unused => LfTerm::Unused,
        })
    }

    fn lf_type(&mut self, ty: &'from LfType<'from>) -> LfType<'to> {
        match *ty {
            LfType::Atom(family, args) => LfType::Atom(family, self.lfs(args)),
            LfType::Pi(LfPi { binder, closed, domain, codomain }) => deep(|| {
                let (domain, codomain) = (self.lf_type(domain), self.under_lf(|map| map.lf_type(codomain)));
                LfType::Pi(self.arena().alloc(LfPi { binder: *binder, closed: *closed, domain, codomain }))
            }),
            LfType::Star => LfType::Star,
        }
    }

    fn subst(&mut self, subst: &'from Subst<'from>) -> Subst<'to> {
        self.subst_children(subst)
    }

    fn subst_children(&mut self, Subst { base, entries }: &'from Subst<'from>) -> Subst<'to> {
        let base = match *base {
            SubstBase::Empty => SubstBase::Empty,
            SubstBase::Shift(by) => SubstBase::Shift(by),
            SubstBase::Unbox(dropped, (term, then)) => {
                deep(|| SubstBase::Unbox(dropped, self.arena().alloc((self.term(term), self.subst(then)))))
            }
        };
        Subst { base, entries: self.lfs(entries) }
    }

    fn tree(&mut self, tree: &'from Tree<'from>) -> Tree<'to> {
        self.tree_before(tree, &Tree::Missing)
    }

    /// `last` is what the tree to fall back on has become. A branch binds as many variables as it has names.
    fn tree_before(&mut self, tree: &'from Tree<'from>, last: &'to Tree<'to>) -> Tree<'to> {
        let arena = self.arena();
        deep(|| match *tree {
            Tree::Leaf(ref body) => Tree::Leaf(self.term(body)),
            Tree::Missing => Tree::Missing,
            Tree::Otherwise(first, own) => {
                let own = &*arena.alloc(self.tree_before(own, last));
                Tree::Otherwise(arena.alloc(self.tree_before(first, own)), own)
            }
            Tree::Fall(skip, _) => Tree::Fall(skip, last),
            Tree::Intro(binders, body) => {
                let body = self.under(binders.len(), |map| map.tree_before(body, last));
                Tree::Intro(arena.alloc_slice_copy(binders), arena.alloc(body))
            }
            Tree::Let(binding, body) => {
                Tree::Let(self.binding(binding), arena.alloc(self.under(1, |map| map.tree_before(body, last))))
            }
            Tree::Clause(mark, body) => {
                let mark = ClauseMark { position: mark.position, names: arena.alloc_slice_copy(mark.names) };
                Tree::Clause(arena.alloc(mark), arena.alloc(self.tree_before(body, last)))
            }
            Tree::Copatterns(branches) => {
                Tree::Copatterns(arena.alloc_slice_fill_iter(branches.iter().map(|branch| self.branch(branch, last))))
            }
            Tree::Split(split) => {
                let test = self.test(&split.test);
                let branches =
                    arena.alloc_slice_fill_iter(split.branches.iter().map(|branch| self.branch(branch, last)));
                let default = split.default.map(|default| &*arena.alloc(self.tree_before(default, last)));
                Tree::Split(arena.alloc(Split { scrutinee: split.scrutinee, test, branches, default }))
            }
        })
    }

    fn test(&mut self, test: &'from Test<'from>) -> Test<'to> {
        let arena = self.arena();
        match test {
            Test::Constructor => Test::Constructor,
            Test::Head(Site { family, explicit, outer }) => {
                let outer = outer.map(|(context, schema)| &*arena.alloc((self.term(context), self.term(schema))));
                Test::Head(Site { family: *family, explicit: *explicit, outer })
            }
            Test::Record(ty) => Test::Record(self.term(ty)),
            Test::Numeral(largest) => Test::Numeral(*largest),
            Test::Observe => Test::Observe,
            Test::Function => Test::Function,
            Test::Context(schema) => Test::Context(self.term(schema)),
            Test::Substitution => Test::Substitution,
            Test::Avoids(narrowing) => Test::Avoids(copy_narrowing(arena, narrowing)),
            Test::Equal(other) => Test::Equal(*other),
        }
    }

    fn branch(
        &mut self,
        Branch { label, names, pruned, body }: &'from Branch<'from>,
        last: &'to Tree<'to>,
    ) -> Branch<'to> {
        let arena = self.arena();
        let copy = |old: &Pruning<'_>| Pruning { source: old.source, narrowing: copy_narrowing(arena, &old.narrowing) };
        let pruned = arena.alloc_slice_fill_iter(pruned.iter().map(copy));
        let body = self.under(names.len(), |map| map.tree_before(body, last));
        Branch { label: *label, names: arena.alloc_slice_copy(names), pruned, body }
    }

    /// A constructor's type is mapped as it stands, without going under its type's parameters.
    fn item(&mut self, item: &'from Item<'from>) -> Item<'to> {
        let (id, name, kind) = match item {
            Item::Body(id, tree) => return Item::Body(*id, self.tree(tree)),
            Item::Declare(id, name, kind) => (*id, *name, kind),
        };
        let kind = match kind {
            Kind::Def(def) => Kind::Def(Def { observes: def.observes, ..Def::opaque(self.term(&def.ty), def.lifted) }),
            Kind::Data(data) => {
                Kind::Data(Data { nature: data.nature, ..Data::incomplete(self.term(&data.ty), data.params) })
            }
            Kind::Con(con) => {
                Kind::Con(Con { data: con.data, ty: self.term(&con.ty), recursive: &[], injective: false })
            }
            Kind::Family(family) => Kind::Family(Family::incomplete(self.lf_type(&family.kind))),
            Kind::Const(Const { family, ty }) => Kind::Const(Const { family: *family, ty: self.lf_type(ty) }),
        };
        Item::Declare(id, name, kind)
    }
}

fn copy_narrowing<'to>(arena: &'to Bump, old: &Narrowing<'_>) -> Narrowing<'to> {
    Narrowing { arity: old.arity, keep: arena.alloc_slice_copy(old.keep), keep_rest: old.keep_rest }
}

/// Copies into another arena, and keeps shared terms shared.
pub struct Copier<'from, 'to> {
    arena: &'to Bump,
    copies: HashMap<*const Term<'from>, &'to Term<'to>>,
}

impl<'to> Copier<'_, 'to> {
    pub fn new(arena: &'to Bump) -> Self {
        Copier { arena, copies: HashMap::new() }
    }
}

impl<'from, 'to> Map<'from, 'to> for Copier<'from, 'to> {
    fn arena(&self) -> &'to Bump {
        self.arena
    }

    fn shared(&mut self, skip: u32, body: &'from Term<'from>) -> Term<'to> {
        let key = std::ptr::from_ref(body);
        let copy = self.copies.get(&key).copied().unwrap_or_else(|| self.boxed(body));
        self.copies.insert(key, copy);
        Term::Shared(skip, copy)
    }
}
