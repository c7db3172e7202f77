//! A record's field that was lifted has no name, and no expression has its copatterns. It is written as what it is
//! equal to: a projection from a call of the definition that it was lifted from.

use super::Observed;
use super::output::Level;
use super::trees::Entered;
use super::writer::Writer;
use crate::core::{Id, Term, Tree};
use crate::nbe::{Env, Machine, Typed, Unfolding, View, deep};

/// The projection, under as many variables as the lifted definition has parameters.
pub type Origin<'a> = (Term<'a>, usize);

/// The definition that this one was lifted from, which bears its name.
fn owner(m: &Machine<'_>, lifted: Id) -> Option<Id> {
    let name = m.decl(lifted)?.name;
    let is_owner = |&id: &Id| m.decl(id).is_some_and(|it| it.name == name) && m.def(id).is_some_and(|it| !it.lifted);
    (0..lifted.0).rev().map(Id).find(is_owner)
}

/// Whether a lifted definition is a field of a record that its owner gives.
pub fn is_lifted_field(m: &Machine<'_>, lifted: Id) -> bool {
    owner(m, lifted).and_then(|owner| m.def(owner)).is_some_and(|def| tree_has_field(m, &def.tree, lifted))
}

fn tree_has_field(m: &Machine<'_>, tree: &Tree<'_>, wanted: Id) -> bool {
    let has_field = |tree| tree_has_field(m, tree, wanted);
    deep(|| match *tree {
        Tree::Leaf(term) => term_has_field(m, term, wanted),
        Tree::Intro(_, body) | Tree::Let(_, body) | Tree::Clause(_, body) => has_field(body),
        Tree::Split(split) => split.branches.iter().map(|branch| &branch.body).chain(split.default).any(has_field),
        Tree::Copatterns(branches) => branches.iter().any(|branch| has_field(&branch.body)),
        Tree::Otherwise(first, last) => has_field(first) || has_field(last),
        Tree::Fall(..) | Tree::Missing => false,
    })
}

fn term_has_field(m: &Machine<'_>, term: Term<'_>, wanted: Id) -> bool {
    let is_or_has = |&field: &Term<'_>| match field {
        Term::Def(id, _) if let Some(def) = m.def(id).filter(|def| def.lifted) => {
            id == wanted || tree_has_field(m, &def.tree, wanted)
        }
        _ => term_has_field(m, field, wanted),
    };
    deep(|| match term {
        Term::Lam(lambda) => term_has_field(m, lambda.body, wanted),
        Term::Con(con, fields) => {
            m.con(con).and_then(|con| m.record_type(con.data)).is_some() && fields.iter().any(is_or_has)
        }
        _ => false,
    })
}

impl<'a> Writer<'_, 'a> {
    /// Says whether it has written the call.
    pub fn lifted_field(&mut self, lifted: Id, args: &'a [Term<'a>], place: Level) -> bool {
        let m = self.m;
        // Within a declaration, the projection would be a recursive call.
        if self.indent.is_some() {
            return false;
        }
        let origin = self.printer.scopes.and_then(|scopes| scopes.origin(lifted)).or_else(|| self.origin(lifted));
        let Some((origin, count)) = origin.filter(|&(_, count)| count <= args.len()) else { return false };
        let values: Vec<_> = args.iter().map(|&arg| self.delay(arg)).collect();
        let field = m.delay(m.alloc(origin), m.push_all(m.empty_env(), &values[..count]));
        self.value(if count < args.len() { m.apply(field, &values[count..]) } else { field }, None, place);
        true
    }

    fn origin(&self, lifted: Id) -> Option<Origin<'a>> {
        let (m, owner) = (self.m, owner(self.m, lifted)?);
        let (def, whole) = (m.def(owner)?, Typed { value: self.called(owner, &[]), ty: m.global_type(owner)? });
        let mark = m.mark();
        let origin = self.origin_in_tree(lifted, m.empty_env(), &def.tree, whole);
        m.undo(mark);
        origin
    }

    fn with_arguments(&self, count: usize, mut env: Env<'a>, mut at: Typed<'a>) -> Option<(Env<'a>, Typed<'a>)> {
        let m = self.m;
        for _ in 0..count {
            let View::Pi(pi) = self.shape(Some(at.ty))? else { return None };
            let var = m.var(pi.binder.name, pi.domain);
            (env, at) = (m.push(env, var), Typed { value: m.apply(at.value, &[var]), ty: m.codomain(pi, var) });
        }
        Some((env, at))
    }

    /// `at` is what the tree defines. Assumes the equations on the way to the field, which the caller undoes.
    fn origin_in_tree(&self, wanted: Id, env: Env<'a>, tree: &'a Tree<'a>, at: Typed<'a>) -> Option<Origin<'a>> {
        let m = self.m;
        let leads_there = |tree| tree_has_field(m, tree, wanted);
        deep(|| match *tree {
            _ if !leads_there(tree) => None,
            Tree::Leaf(term) => self.origin_in_term(wanted, env, term, at),
            Tree::Clause(_, body) => self.origin_in_tree(wanted, env, body, at),
            Tree::Otherwise(first, last) => {
                self.origin_in_tree(wanted, env, if leads_there(first) { first } else { last }, at)
            }
            Tree::Fall(..) => None,
            Tree::Intro(binders, body) => {
                let (env, at) = self.with_arguments(binders.len(), env, at)?;
                self.origin_in_tree(wanted, env, body, at)
            }
            Tree::Let(binding, body) => {
                let var = m.let_var(None, m.delay(&binding.ty, env), m.delay(&binding.value, env));
                self.origin_in_tree(wanted, m.push(env, var), body, at)
            }
            Tree::Split(split) => match split.branches.iter().find(|branch| leads_there(&branch.body)) {
                Some(branch) => {
                    let Entered::Branch(choice) = self.enter(env, split, branch) else { return None };
                    self.origin_in_tree(wanted, m.push_all(env, choice.bound), &branch.body, at)
                }
                None => self.origin_in_tree(wanted, env, split.default?, at),
            },
            Tree::Copatterns(branches) => {
                let place = branches.iter().position(|branch| leads_there(&branch.body))?;
                let View::Data(data, args) = self.shape(Some(at.ty))? else { return None };
                let (id, Observed { env, given, ty }) = self.enter_observation(env, (branches, place), at)?;
                let params = args.iter().copied().take(m.data(data)?.params as usize);
                let args: Vec<_> = params.chain(given.iter().map(|&(var, _)| var)).chain([at.value]).collect();
                self.origin_in_tree(wanted, env, &branches[place].body, Typed { value: self.called(id, &args), ty })
            }
            Tree::Missing => None,
        })
    }

    fn origin_in_term(&self, wanted: Id, env: Env<'a>, term: Term<'a>, at: Typed<'a>) -> Option<Origin<'a>> {
        let m = self.m;
        let (con, fields) = match term {
            Term::Lam(lambda) => {
                let (env, at) = self.with_arguments(lambda.binders.len(), env, at)?;
                return deep(|| self.origin_in_term(wanted, env, lambda.body, at));
            }
            Term::Con(con, fields) => (con, fields),
            _ => return None,
        };
        let View::Data(data, params) = self.shape(Some(at.ty))? else { return None };
        let mut rest = m.constructor_type(con, params)?;
        for (field, &value) in fields.iter().zip(m.projections(data, params, at.value)?) {
            let View::Pi(pi) = self.shape(Some(rest))? else { return None };
            let at = Typed { value, ty: pi.domain };
            match *field {
                Term::Def(id, args) if let Some(def) = m.def(id).filter(|def| def.lifted) => {
                    let vars: Vec<_> = args.iter().map(|arg| m.eval(*arg, env)).collect();
                    let inside = m.push_all(m.empty_env(), &vars);
                    if id == wanted {
                        let mut quoter = m.quoter(Unfolding::Nothing);
                        return Some((quoter.value(value, inside), vars.len())).filter(|_| !quoter.escaped);
                    } else if tree_has_field(m, &def.tree, wanted) {
                        let body =
                            if let (Tree::Intro(_, body), [_, ..]) = (&def.tree, args) { body } else { &def.tree };
                        return self.origin_in_tree(wanted, inside, body, at);
                    }
                }
                inner if term_has_field(m, inner, wanted) => {
                    return deep(|| self.origin_in_term(wanted, env, inner, at));
                }
                _ => {}
            }
            rest = m.codomain(pi, m.delay(field, env));
        }
        None
    }
}
