//! Whole declarations, and the clauses that a case tree was made from.

use super::Choice;
use super::boxes::Base;
use super::names::capitalised;
use super::output::Level;
use super::patterns::Matched;
use super::trees::Entered;
use super::writer::Writer;
use crate::core::{Binder, ClauseMark, Id, Term, Test, Tree, deep};
use crate::kernel::Item;
use crate::nbe::{Env, Seen, Value};

const CLAUSE_INDENT: usize = 2;

/// The way from the root of a tree down to one of its nodes.
#[derive(Default)]
struct Path<'a> {
    roots: Vec<(Value<'a>, Binder)>,
    choices: Vec<Choice<'a>>,
    /// The clauses found so far, each with the position of the one that it came from.
    clauses: Vec<(u32, String)>,
}

impl<'a> Writer<'_, 'a> {
    pub fn group(&mut self, keyword: &str, items: &'a [Item<'a>]) {
        self.indent = Some(CLAUSE_INDENT);
        let mut start = format!("{keyword} ");
        for item in items {
            let (Item::Def { name, lifted: false, .. } | Item::Data { name, .. } | Item::Family { name, .. }) = *item
            else {
                continue;
            };
            self.out.push(&std::mem::replace(&mut start, "\nand ".to_owned()));
            self.out.push(&self.printer.names.text(name));
            self.scoped(|w| match item {
                Item::Def { id, ty, .. } => w.function_declaration(*id, *ty, items),
                Item::Data { id, ty, params, .. } => w.data_declaration(*id, *ty, *params, items),
                Item::Family { id, kind, .. } => {
                    w.out.push(" : ");
                    w.in_frame(Base::Empty, |w| w.lf_type(kind, Level::Loose));
                    w.constants(*id, items);
                }
                _ => {}
            });
        }
    }

    fn constants(&mut self, id: Id, items: &'a [Item<'a>]) {
        self.out.push(" where");
        for item in items {
            if let Item::Const { name, family, ty, .. } = item
                && *family == id
            {
                self.start_clause();
                self.out.push(&format!("{} : ", self.printer.names.text(*name)));
                self.in_frame(Base::Empty, |w| w.lf_type(ty, Level::Loose));
            }
        }
    }

    fn data_declaration(&mut self, id: Id, mut ty: Term<'a>, params: u32, items: &'a [Item<'a>]) {
        for pi in ty.arguments().take(params as usize) {
            self.out.push(" ");
            let before = self.out.gap();
            self.term(pi.domain, None, Level::Loose);
            let (gaps, var) = ([before, self.out.gap()], self.m.var(pi.binder.name, self.delay(pi.domain)));
            self.bind(var);
            let name = self.text(var).to_owned();
            self.bracket_domain(gaps, Some(&name), pi.binder.implicit, true);
            ty = pi.codomain;
        }
        self.out.push(" : ");
        self.term(ty, None, Level::Loose);
        self.out.push(" where");
        for item in items {
            if let Item::Con { name, data, ty, .. } = *item
                && data == id
            {
                self.start_clause();
                self.out.push(&format!("{} : ", self.printer.names.text(name)));
                self.term(ty, None, Level::Loose);
            }
        }
    }

    fn function_declaration(&mut self, id: Id, ty: Term<'a>, items: &'a [Item<'a>]) {
        self.out.push(" : ");
        self.term(ty, None, Level::Loose);
        let body = items.iter().find_map(|item| match item {
            Item::Body { id: own, tree } if *own == id => Some(tree),
            _ => None,
        });
        let (tree, goal) = (body.unwrap_or(&Tree::Missing), Some(self.delay(ty)));
        if !has_clauses(tree) {
            self.out.push(" =");
            self.out.new_line(CLAUSE_INDENT);
            return self.tree(tree, goal, Level::Loose);
        }
        self.out.push(" where");
        let mut path = Path::default();
        self.find_clauses(&mut path, self.env, tree, goal);
        path.clauses.sort_by_key(|&(position, _)| position);
        path.clauses.dedup();
        for (_, clause) in path.clauses {
            self.start_clause();
            self.out.push(&clause);
        }
    }

    fn find_clauses(&mut self, path: &mut Path<'a>, mut env: Env<'a>, tree: &'a Tree<'a>, mut goal: Option<Value<'a>>) {
        let m = self.m;
        m.deep(|| match *tree {
            Tree::Intro(binders, body) => {
                let before = path.roots.len();
                for &binder in binders {
                    let (var, declared, rest) = self.parameter(binder, goal);
                    path.roots.push((var, declared));
                    (env, goal) = (m.push(env, var), rest);
                }
                self.find_clauses(path, env, body, goal);
                path.roots.truncate(before);
            }
            Tree::Let(binding, body) => {
                let var = m.let_var(None, m.delay(&binding.ty, env), m.delay(&binding.value, env));
                self.find_clauses(path, m.push(env, var), body, goal);
            }
            Tree::Split(split) => {
                for branch in split.branches {
                    let mark = m.mark();
                    if let Entered::Branch(choice) = self.enter(env, split, branch) {
                        path.choices.push(choice);
                        self.find_clauses(path, m.push_all(env, choice.bound), &branch.body, goal);
                        path.choices.pop();
                    }
                    m.undo(mark);
                }
                if let Some(default) = split.default {
                    self.find_clauses(path, env, default, goal);
                }
            }
            Tree::Clause(mark, body) => {
                let text = self.in_env(env, |w| w.scoped(|w| w.clause(path, mark, body, goal)));
                path.clauses.push((mark.position, text));
            }
            Tree::Leaf(_) | Tree::Missing => {}
        });
    }

    fn clause(
        &mut self,
        path: &Path<'a>,
        mark: &ClauseMark<'a>,
        body: &'a Tree<'a>,
        goal: Option<Value<'a>>,
    ) -> String {
        let mut own: Vec<_> = self.env.values().filter(|var| !var.is_let()).collect();
        own.reverse();
        self.written.clear();
        for &(index, name) in mark.names {
            if let Some(var) = self.lookup(index).filter(|&var| !var.is_let() && self.written.insert(var)) {
                self.introduce(var, &self.spelling(Some(name)).unwrap_or_else(|| self.stem(var)));
            }
        }
        let params: Vec<_> = path.choices.iter().flat_map(|choice| self.block_parameters(choice)).collect();
        for var in &own {
            if var.var_solution().is_none() && !self.written.contains(var) {
                let stem = self.stem(*var);
                self.introduce(*var, &if params.contains(&var) { capitalised(&stem) } else { stem });
            }
        }
        // Only a name that is repeated says that two positions are equal.
        for choice in path.choices.iter().filter(|choice| matches!(choice.test, Test::Equal(_))) {
            self.m.mentions(self.m.resolve(choice.scrutinee), |seen| {
                self.written.extend(if let Seen::Var(var) = seen { Some(var) } else { None });
                false
            });
        }
        let body = self.capture(|w| w.tree(body, goal, Level::Loose));
        let roots: Vec<_> = path.roots.iter().map(|&(root, _)| root).collect();
        let mut matched = Matched::new(self.m, &roots, &path.choices, &own);
        let patterns = self.settle_patterns(&mut matched, |w, matched| {
            for pattern in w.root_patterns(matched, &path.roots) {
                w.out.push(&(pattern + " "));
            }
        });
        format!("{patterns}=> {body}")
    }
}

/// Whether the tree was written as clauses, of which there may be none, rather than as an expression.
fn has_clauses(tree: &Tree<'_>) -> bool {
    match tree {
        Tree::Missing => true,
        Tree::Intro(_, body) => deep(|| has_clauses(body)),
        _ => has_mark(tree),
    }
}

fn has_mark(tree: &Tree<'_>) -> bool {
    deep(|| match *tree {
        Tree::Clause(..) => true,
        Tree::Intro(_, body) | Tree::Let(_, body) => has_mark(body),
        Tree::Split(split) => split.branches.iter().map(|branch| &branch.body).chain(split.default).any(has_mark),
        Tree::Leaf(_) | Tree::Missing => false,
    })
}
