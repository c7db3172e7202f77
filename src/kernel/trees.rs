//! Typing and coverage of case trees.

use super::*;

impl<'a> Checker<'a> {
    pub fn check_tree(&mut self, mut scope: Scope<'a>, tree: &'a Tree<'a>, mut goal: Value<'a>) -> Check {
        let w = scope.w;
        w.deep(|| match *tree {
            Tree::Leaf(ref body) => self.check(scope.guarded(Some(self.path.depth)), body, goal).map(|()| {
                let is_call = matches!(*body, Term::Def(id, _) if id >= w.signature.next_id());
                self.calls.last_mut().into_iter().for_each(|last| last.is_result |= is_call);
            }),
            Tree::Intro(binders, body) => {
                require(!binders.is_empty(), "t-intro")?;
                for binder in binders {
                    (scope, goal) = scope.bind_argument(binder.name, goal).ok_or(Rule("t-intro"))?;
                    self.params.extend(scope.env.iter().next());
                }
                self.check_tree(scope, body, goal).map(|()| self.params.truncate(self.params.len() - binders.len()))
            }
            // t-let, t-opaque
            Tree::Let(binding, body) => {
                let (before, known) = (self.scrutinees, self.define(scope, binding)?);
                let scope = if binding.is_opaque { scope.bind(binding.name, scope.eval(&binding.ty)) } else { known };
                let scrutinee = scope.env.iter().next().filter(|_| binding.name.is_none());
                self.scrutinees = w.push_all(before, scrutinee.as_slice());
                self.check_tree(scope, body, goal).map(|()| self.scrutinees = before)
            }
            Tree::Clause(_, body) => self.check_tree(scope, body, goal),
            // t-otherwise, t-fall
            Tree::Otherwise(first, last) => {
                self.check_tree(scope, last, goal)?;
                let outer = self.fallback.replace(self.place_of(last, scope.env));
                self.check_tree(scope, first, goal).map(|()| self.fallback = outer)
            }
            Tree::Fall(skip, last) => {
                require(scope.env.skip(skip).is_some_and(|it| self.fallback == Some(self.place_of(last, it))), "t-fall")
            }
            Tree::Split(split) => self.check_split(scope, split, goal),
            Tree::Copatterns(branches) => self.check_copatterns(scope, branches, goal),
            // t-missing
            Tree::Missing => {
                let succeeds = |&(test, env): &_| matches!(w.answer(test, env), Some((Label::Yes, _)));
                self.misses_case |= !self.failed_tests.iter().any(succeeds);
                Ok(())
            }
        })
    }

    /// Only binding an argument and observing change the goal.
    fn place_of(&self, tree: &Tree<'a>, env: Env<'a>) -> [usize; 4] {
        [ptr::from_ref(tree).addr(), env.address(), self.params.len(), self.path.depth as usize]
    }

    /// Every answer that a test can give. Evaluation trusts what it says of its scrutinee's type, so all of that is
    /// checked here.
    fn labels(&mut self, scope: Scope<'a>, split: &'a Split<'a>, Typed { value, ty }: Typed<'a>) -> Check<Vec<Label>> {
        let (w, yes) = (scope.w, vec![Label::Yes]);
        let constructors = |ids: &[Id]| ids.iter().map(|&id| Label::Constructor(id)).collect::<Vec<_>>();
        let mut written = |term: &'a Term<'a>| self.infer(scope, term).map(|_| scope.eval(term));
        let labels = match (&split.test, w.whnf(ty), w.box_parts(ty)) {
            (Test::Avoids(Narrowing { arity, keep, .. }), _, parts) => {
                let opened = parts.and_then(|(context, ty)| w.open_type(context, ty, *arity));
                let has_entries = opened.is_some_and(|(context, _)| w.entries(context).count() >= keep.len());
                return require(has_entries, "t-avoids").map(|()| yes);
            }
            // Equal terms have equal atomic types; functions need not.
            (&Test::Equal(other), _, parts) => {
                let other = scope.get(other).and_then(|other| w.box_parts(other.ty));
                let ((here, a), (there, b)) = parts.zip(other).ok_or(Rule("t-equal"))?;
                let is_comparable = matches!((a, b), (LfTy::Atom(..), LfTy::Atom(..))) || w.against(w).lf_types(a, b);
                return require(w.equal(here, there, None) && is_comparable, "t-equal").map(|()| yes);
            }
            (Test::Constructor, ..) if w.as_record(ty).is_none() => {
                w.as_data(ty).and_then(|(data, _)| w.data(data)?.constructors).map(constructors)
            }
            (&Test::Numeral(largest), sort, _) => {
                let numerals = || match *sort {
                    Node::BoxType(_, LfTy::Atom(family, _)) => w.family(family)?.numerals,
                    _ => w.data(w.as_data(ty)?.0)?.numerals,
                };
                let fits = |label: &Label| matches!(*label, Label::Numeral(value) if value <= largest.value);
                let written = split.branches.iter().map(|branch| branch.label).filter(fits);
                largest.is_of(numerals()).then(|| written.chain([Label::Unknown]).collect())
            }
            (Test::Record(own), ..) if w.same(written(own)?, ty) => {
                w.as_record(ty).and_then(|record| record.constructors).map(constructors)
            }
            (Test::Function, Node::BoxType(_, LfTy::Pi(_)), _) => Some(yes),
            (Test::Head(site), sort @ (Node::BoxType(_, LfTy::Atom(..)) | Node::VarType(..)), Some((context, ty))) => {
                let Context { entries, base } = w.read_context(context);
                let (schema, is_variable) = (base.map(|base| w.schema_of(base)), matches!(sort, Node::VarType(..)));
                let actual = base.zip(schema.map(|schema| w.alloc(Node::Schema(schema))));
                let agrees = match site.outer.zip(actual) {
                    Some(((own, kind), (base, schema))) => {
                        w.same(written(own)?, base) && w.same(written(kind)?, schema)
                    }
                    None => site.outer.is_none() && base.is_none(),
                };
                let agrees = agrees && ty.family() == Some(site.family) && site.explicit as usize == entries.len();
                let explicit = entries.iter().zip(0..).filter(|(entry, _)| entry.ty.family() == ty.family());
                let explicit = explicit.map(|(entry, index)| (Label::Entry(index), entry.ty.arguments().count()));
                let outer = schema.filter(|schema| schema.is_bare()).map(|_| (Label::Outer, 0));
                let variables = explicit.chain(schema.unwrap_or(Schema::BARE).entries_of(ty.family())).chain(outer);
                let variables = variables.flat_map(|(label, arity)| match label {
                    Label::Outer if !is_variable => vec![Label::Variable, Label::Unknown],
                    _ => vec![if arity == 0 && !is_variable { Label::Variable } else { label }],
                });
                let constants = w.family(site.family).and_then(|family| family.constants).filter(|_| agrees);
                constants.map(|ids| variables.chain(constructors(if is_variable { &[] } else { ids })).collect())
            }
            (Test::Context(schema), Node::Schema(_), _) => {
                let schema = w.as_schema(written(schema)?).filter(|&it| !it.is_bare() && w.fit(value, it).is_ok());
                schema.map(|it| (0..it.written.len() as u32).map(Label::Alternative).chain([Label::Empty]).collect())
            }
            (Test::Substitution, &Node::SubstType(_, domain, _), _) => match w.whnf(domain) {
                Node::EmptyContext => Some(vec![Label::Empty]),
                domain => matches!(domain, Node::Extend(..)).then_some(yes),
            },
            _ => None,
        };
        labels.ok_or(Rule("t-split"))
    }

    pub fn check_branch(&mut self, scope: Scope<'a>, branch: &'a Branch<'a>, goal: Value<'a>) -> Check {
        let inside = branch.pruned.iter().try_fold(scope, bind_pruned).ok_or(Rule("t-pruning"))?;
        self.check_tree(inside, &branch.body, goal).map(|()| self.shared.clear())
    }

    fn check_split(&mut self, scope: Scope<'a>, split: &'a Split<'a>, goal: Value<'a>) -> Check {
        let (w, scrutinee) = (scope.w, scope.get(split.scrutinee).ok_or(Rule("t-split"))?);
        let labels = std::collections::BTreeSet::from_iter(self.labels(scope, split, scrutinee)?);
        require(split.branches.is_sorted_by(|a, b| a.label < b.label), "t-branches")?;
        require(split.branches.iter().all(|branch| labels.contains(&branch.label)), "t-branches")?;
        // Evaluation does not look at a substitution's domain or a record's form, and takes whichever branch there is.
        let has_one_form = matches!(split.test, Test::Substitution | Test::Record(_));
        require(!has_one_form || split.branches.len() == 1, "t-branches")?;
        let is_large = w.as_data(scrutinee.ty).and_then(|(data, _)| w.data(data)).is_some_and(|data| data.large);
        require(!is_large || split.branches.is_empty() || w.sort_of(goal) == Some(0), "t-large-elimination")?;
        for label in labels.into_iter().filter(|&label| split.default.is_none() || split.branch(label).is_some()) {
            if let Label::Constructor(id) = label {
                self.mention(w, id)?;
            }
            match (split::enter(scope, split, label, self.scrutinees), split.branch(label)) {
                (Ok(inside), Some(branch)) => self.check_branch(inside, branch, goal)?,
                (Ok(inside), None) => self.check_tree(inside, &Tree::Missing, goal)?,
                (Err(failure), None) => self.misses_case |= failure == Failure::Stuck,
                (Err(_), Some(_)) => return Err(Rule("t-branch")),
            }
        }
        // t-default. Without the branch, a success would reach the default too.
        let (can_fail, before) = (matches!(split.test, Test::Avoids(_) | Test::Equal(_)), self.failed_tests.len());
        let Some(default) = split.default.or(can_fail.then_some(&Tree::Missing)) else { return Ok(()) };
        self.failed_tests.extend((can_fail && !split.branches.is_empty()).then_some((split, scope.env)));
        self.check_tree(scope, default, goal).map(|()| self.failed_tests.truncate(before))
    }
}

fn bind_pruned<'a>(scope: Scope<'a>, &Pruning { source, narrowing }: &Pruning<'a>) -> Option<Scope<'a>> {
    let (w, Typed { value, ty }) = (scope.w, scope.get(source)?);
    Some(scope.with(Typed { ty: w.narrowed_type(ty, narrowing).ok()?, value: w.narrowed(value, narrowing).ok()? }))
}
