//! Which variables strict code looks at. Types and boxes are not run, so theirs do not count.

use crate::core::{Branch, Id, Ix, Label, Term, Test, Tree};
use crate::nbe::{Machine, deep};

/// Terms are shared, so they can be far larger than their text.
const MOST_NODES: usize = 20_000;

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Term(&'a Term<'a>),
    Tree(&'a Tree<'a>),
}

pub struct Uses {
    /// For each variable around the body, outermost first.
    pub variables: Vec<bool>,
    pub definitions: Vec<Id>,
    pub nodes: usize,
}

/// How many a branch for a constructor or a numeral binds, before its pruned variables. Its names are not checked.
pub fn fields(m: &Machine<'_>, branch: &Branch<'_>) -> usize {
    if let Label::Constructor(con) = branch.label { m.con(con).map_or(0, |con| con.recursive.len()) } else { 0 }
}

pub fn first_scrutinee(mut tree: &Tree<'_>) -> Option<Ix> {
    while let Tree::Otherwise(inner, _) | Tree::Clause(_, inner) = *tree {
        tree = inner;
    }
    let Tree::Split(split) = *tree else { return None };
    matches!(split.test, Test::Constructor | Test::Record(_) | Test::Numeral(_)).then_some(split.scrutinee)
}

impl Uses {
    /// The body stands under `outer` variables and then `own` ones.
    pub fn of(m: &Machine<'_>, body: Body<'_>, outer: usize, own: usize) -> Uses {
        let mut uses = Uses { variables: vec![false; outer], definitions: Vec::new(), nodes: 0 };
        match body {
            Body::Term(term) => uses.term(term, outer + own),
            Body::Tree(tree) => uses.tree(m, tree, outer + own),
        }
        if uses.nodes > MOST_NODES {
            uses.variables.fill(true);
        }
        uses
    }

    fn variable(&mut self, Ix(index): Ix, depth: usize) {
        if let Some(used) = self.variables.get_mut(depth - 1 - index as usize) {
            *used = true;
        }
    }

    fn term(&mut self, term: &Term<'_>, depth: usize) {
        self.nodes += 1;
        deep(|| match *term {
            _ if self.nodes > MOST_NODES => {}
            Term::Var(index) => self.variable(index, depth),
            Term::Def(id, parts) => {
                self.definitions.push(id);
                parts.iter().for_each(|part| self.term(part, depth));
            }
            Term::Con(_, parts) | Term::App(parts) => parts.iter().for_each(|part| self.term(part, depth)),
            Term::Lam(lambda) => self.term(&lambda.body, depth + lambda.binders.len()),
            Term::Let(binding, body) => {
                self.term(&binding.value, depth);
                self.term(body, depth + 1);
            }
            Term::Ann(inner, _) => self.term(inner, depth),
            Term::Shared(skip, inner) => self.term(inner, depth - skip as usize),
            _ => {}
        });
    }

    fn tree(&mut self, m: &Machine<'_>, tree: &Tree<'_>, depth: usize) {
        self.nodes += 1;
        deep(|| match *tree {
            Tree::Leaf(ref body) => self.term(body, depth),
            Tree::Intro(binders, body) => self.tree(m, body, depth + binders.len()),
            Tree::Let(binding, body) => {
                self.term(&binding.value, depth);
                self.tree(m, body, depth + 1);
            }
            Tree::Split(split) => {
                self.variable(split.scrutinee, depth);
                if let Test::Constructor | Test::Record(_) | Test::Numeral(_) = split.test {
                    for branch in split.branches {
                        self.tree(m, &branch.body, depth + fields(m, branch) + branch.pruned.len());
                    }
                    split.default.into_iter().for_each(|default| self.tree(m, default, depth));
                }
            }
            Tree::Otherwise(first, last) => [first, last].into_iter().for_each(|part| self.tree(m, part, depth)),
            Tree::Clause(_, body) => self.tree(m, body, depth),
            Tree::Fall(..) | Tree::Copatterns(_) | Tree::Missing => {}
        });
    }
}
