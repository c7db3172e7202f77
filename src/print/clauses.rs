//! The clauses that a case tree was made from: one for each way from its root to a mark.

use hashbrown::HashMap;

use super::names::capitalised;
use super::output::Level;
use super::patterns::Matched;
use super::trees::Entered;
use super::writer::Writer;
use super::{BY_FIELDS, Choice, LIFTED_FIELD, Observed};
use crate::core::{Binder, ClauseMark, Id, Ix, Label, Name, Term, Test, Tree};
use crate::nbe::{Env, Seen, Typed, Value, View, deep};

/// A place in the arguments. Unlike the variable that stands there, it is the same on every way through the tree.
type Place = usize;

/// What a way through the tree found at a place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    Form(Label),
    /// It does without some entries. Its head and fields may show that too.
    Property,
    /// The test for a property failed.
    Failure,
}

struct Clause {
    /// That of the written clause that it is an instance of.
    position: u32,
    findings: Vec<(Place, Finding)>,
    text: String,
}

/// The way from the root of a tree down to one of its nodes.
#[derive(Default)]
struct Path<'a> {
    roots: Vec<(Value<'a>, Binder)>,
    choices: Vec<Choice<'a>>,
    findings: Vec<(Place, Finding)>,
    places: HashMap<Value<'a>, Place>,
    /// Each place, by the place and the label that it is a field of, and its number there.
    fields: HashMap<(Option<(Place, Label)>, usize), Place>,
    clauses: Vec<Clause>,
}

impl<'a> Path<'a> {
    fn place(&mut self, var: Value<'a>, parent: Option<(Place, Label)>, field: usize) {
        let next = self.fields.len();
        self.places.insert(var, *self.fields.entry((parent, field)).or_insert(next));
    }
}

impl Clause {
    /// Whether this clause matches all that another instance of the same written clause does.
    fn covers(&self, other: &Clause) -> bool {
        self.findings.iter().all(|&(place, finding)| {
            let mut there = other.findings.iter().filter(|&&(own, _)| own == place).map(|&(_, found)| found).peekable();
            match finding {
                Finding::Form(_) => there.any(|found| found == finding),
                Finding::Property => there.peek().is_some() && there.all(|found| found != Finding::Failure),
                Finding::Failure => true,
            }
        })
    }
}

impl<'a> Writer<'_, 'a> {
    /// Earlier clauses may have split a written clause into several. Where one of those covers the rest, it is enough.
    pub fn clauses(&mut self, tree: &'a Tree<'a>, goal: Option<Value<'a>>) {
        let mut path = Path::default();
        self.find_clauses(&mut path, self.env, tree, goal);
        path.clauses.sort_by_key(|clause| clause.position);
        for instances in path.clauses.chunk_by(|one, other| one.position == other.position) {
            let general = instances.iter().rfind(|clause| instances.iter().all(|other| clause.covers(other)));
            let mut seen = hashbrown::HashSet::new();
            for clause in general.map_or(instances, std::slice::from_ref) {
                if seen.insert(&clause.text) {
                    self.start_clause();
                    self.out.push(&clause.text);
                }
            }
        }
    }

    fn find_clauses(&mut self, path: &mut Path<'a>, mut env: Env<'a>, tree: &'a Tree<'a>, mut goal: Option<Value<'a>>) {
        let m = self.m;
        m.deep(|| match *tree {
            Tree::Intro(binders, body) => {
                let before = path.roots.len();
                for &binder in binders {
                    let (var, declared, rest) = self.parameter(binder, goal);
                    path.place(var, None, path.roots.len());
                    path.roots.push((var, declared));
                    (env, goal) = (m.push(env, var), rest);
                }
                self.find_clauses(path, env, body, goal);
                path.roots.truncate(before);
            }
            Tree::Let(binding, body) => {
                let var = m.let_var(None, m.delay(&binding.ty, env), m.delay(&binding.value, env));
                // No argument has this number, so that the place is like no other.
                path.place(var, None, usize::MAX - path.fields.len());
                self.find_clauses(path, m.push(env, var), body, goal);
            }
            Tree::Split(split) => {
                let place = path.places[&env.get(split.scrutinee)];
                let is_property = matches!(split.test, Test::Avoids(_));
                for branch in split.branches {
                    let mark = m.mark();
                    if let Entered::Branch(choice) = self.enter(env, split, branch) {
                        for (field, &var) in choice.bound.iter().enumerate() {
                            path.place(var, Some((place, branch.label)), field);
                        }
                        path.choices.push(choice);
                        let (before, finding) = (
                            path.findings.len(),
                            if is_property { Finding::Property } else { Finding::Form(branch.label) },
                        );
                        // Opening a function always succeeds, so it tells no two instances apart.
                        path.findings.extend((!matches!(split.test, Test::Function)).then_some((place, finding)));
                        self.find_clauses(path, m.push_all(env, choice.bound), &branch.body, goal);
                        path.choices.pop();
                        path.findings.truncate(before);
                    }
                    m.undo(mark);
                }
                if let Some(default) = split.default {
                    let before = path.findings.len();
                    path.findings.extend(is_property.then_some((place, Finding::Failure)));
                    self.find_clauses(path, env, default, goal);
                    path.findings.truncate(before);
                }
            }
            Tree::Copatterns(branches) => {
                let Some(whole) = goal.map(|ty| Typed { value: m.var(None, ty), ty }) else { return };
                for (place, branch) in branches.iter().enumerate() {
                    let mark = m.mark();
                    if let Some((id, observed)) = self.enter_observation(env, (branches, place), whole) {
                        self.find_observed(path, id, observed, &branch.body);
                    }
                    m.undo(mark);
                }
            }
            Tree::Clause(&ClauseMark { position: BY_FIELDS, names }, &Tree::Leaf(Term::Con(con, fields))) => {
                let (mut sources, mut rest) = (names, self.constructor_type(con, goal));
                for (&id, field) in self.fields_of(con).unwrap_or_default().iter().zip(fields) {
                    let Some(View::Pi(pi)) = self.shape(rest) else { break };
                    if let Some((env, body)) = self.field_tree(env, *field, &mut sources) {
                        self.find_observed(path, id, Observed { env, given: Vec::new(), ty: pi.domain }, body);
                    }
                    rest = Some(m.codomain(pi, m.delay(field, env)));
                }
            }
            Tree::Clause(mark, body) => {
                let text = self.in_env(env, |w| w.scoped(|w| w.clause(path, mark, body, goal)));
                path.clauses.push(Clause { position: mark.position, findings: path.findings.clone(), text });
            }
            Tree::Otherwise(first, last) => {
                [first, last].into_iter().for_each(|it| self.find_clauses(path, env, it, goal))
            }
            Tree::Leaf(_) | Tree::Fall(..) | Tree::Missing => {}
        });
    }

    /// The tree that a field was made from, with its environment. Takes the field's part of a `BY_FIELDS` mark.
    fn field_tree(
        &self,
        env: Env<'a>,
        field: Term<'a>,
        sources: &mut &'a [(Ix, Name)],
    ) -> Option<(Env<'a>, &'a Tree<'a>)> {
        let (m, &(Ix(position), _)) = (self.m, sources.first()?);
        let tree = match field {
            Term::Def(lifted, args) if position == LIFTED_FIELD => {
                sources.split_off_first();
                let (def, vars) = (m.def(lifted)?, Vec::from_iter(args.iter().map(|&arg| m.eval(arg, env))));
                let body = if let (Tree::Intro(_, body), [_, ..]) = (&def.tree, args) { body } else { &def.tree };
                return Some((m.push_all(m.empty_env(), &vars), body));
            }
            Term::Lam(lambda) => Tree::Intro(lambda.binders, deep(|| self.field_tree(env, lambda.body, sources))?.1),
            _ => {
                sources.split_off_first();
                let before = *sources;
                if let (BY_FIELDS, Term::Con(_, fields)) = (position, field) {
                    fields.iter().for_each(|&inner| skip_field(inner, sources));
                }
                let names = &before[..before.len() - sources.len()];
                Tree::Clause(m.alloc(ClauseMark { position, names }), m.alloc(Tree::Leaf(field)))
            }
        };
        Some((env, m.alloc(tree)))
    }

    /// An observation stands among the patterns as a root of its own.
    fn find_observed(
        &mut self,
        path: &mut Path<'a>,
        id: Id,
        Observed { env, given, ty }: Observed<'a>,
        body: &'a Tree<'a>,
    ) {
        let (root, label, before) = (self.m.untyped_var(None), Label::Constructor(id), path.roots.len());
        for (var, binder) in [(root, Binder::default())].into_iter().chain(given) {
            path.place(var, None, path.roots.len());
            path.roots.push((var, binder));
        }
        for (field, var) in
            env.values().enumerate().filter(|(_, var)| !path.places.contains_key(var)).collect::<Vec<_>>()
        {
            path.place(var, Some((path.places[&root], label)), field);
        }
        path.choices.push(Choice { scrutinee: root, test: Test::Observe, label, bound: &[] });
        path.findings.push((path.places[&root], Finding::Form(label)));
        self.find_clauses(path, env, body, Some(ty));
        path.findings.pop();
        path.choices.pop();
        path.roots.truncate(before);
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

fn skip_field(field: Term<'_>, sources: &mut &[(Ix, Name)]) {
    deep(|| match field {
        Term::Lam(lambda) => skip_field(lambda.body, sources),
        _ => {
            if let (Some((Ix(BY_FIELDS), _)), Term::Con(_, fields)) = (sources.split_off_first(), field) {
                fields.iter().for_each(|&inner| skip_field(inner, sources));
            }
        }
    })
}

/// Whether the tree was written as clauses, of which there may be none, rather than as an expression.
pub fn has_clauses(tree: &Tree<'_>) -> bool {
    match tree {
        Tree::Missing => true,
        Tree::Intro(_, body) => deep(|| has_clauses(body)),
        _ => has_mark(tree),
    }
}

fn has_mark(tree: &Tree<'_>) -> bool {
    deep(|| match *tree {
        Tree::Clause(..) | Tree::Copatterns(_) => true,
        Tree::Intro(_, body) | Tree::Let(_, body) | Tree::Otherwise(_, body) => has_mark(body),
        Tree::Split(split) => split.branches.iter().map(|branch| &branch.body).chain(split.default).any(has_mark),
        Tree::Leaf(_) | Tree::Fall(..) | Tree::Missing => false,
    })
}
