//! Typing and coverage of case trees.

use super::split::{Outcome, Subject};
use super::typing::Checker;
use super::{Check, OrRefuse, Refusal, require};
use crate::core::{Ix, Label, Split, Term, Test, Tree};
use crate::nbe::{Env, Value, View};

/// A test whose default is being checked. Later splits may show that it cannot have failed.
#[derive(Clone, Copy)]
struct FailedTest<'f, 'a> {
    subject: &'f Subject<'a>,
    scrutinee: Value<'a>,
    earlier: Option<&'f FailedTest<'f, 'a>>,
}

impl<'a> Checker<'_, 'a> {
    pub fn check_body(&mut self, tree: &'a Tree<'a>, ty: Value<'a>) -> Check {
        self.check_tree(self.m.empty_env(), tree, ty, None)
    }

    fn check_tree(
        &mut self,
        mut env: Env<'a>,
        tree: &'a Tree<'a>,
        mut goal: Value<'a>,
        failed: Option<&FailedTest<'_, 'a>>,
    ) -> Check {
        let m = self.m;
        m.deep(|| match *tree {
            Tree::Leaf(ref body) => self.check(env, body, goal),
            Tree::Intro(binders, body) => {
                require(!binders.is_empty(), "t-intro")?;
                let before = self.params.len();
                for binder in binders {
                    let View::Pi(pi) = m.whnf(goal) else { return Err(Refusal::Rule("t-intro")) };
                    let var = m.var(binder.name, pi.domain);
                    self.params.push(var);
                    (env, goal) = (m.push(env, var), m.codomain(pi, var));
                }
                self.check_tree(env, body, goal, failed).map(|()| self.params.truncate(before))
            }
            Tree::Let(binding, body) => {
                let env = self.define(env, binding)?;
                self.check_tree(env, body, goal, failed)
            }
            Tree::Clause(_, body) => self.check_tree(env, body, goal, failed),
            Tree::Split(split) => self.check_split(env, split, goal, failed),
            Tree::Missing => {
                let mut tests = std::iter::successors(failed, |test| test.earlier);
                self.misses_case |= !tests.any(|test| test.subject.must_succeed(m, test.scrutinee));
                Ok(())
            }
        })
    }

    fn typed_variable(&self, env: Env<'a>, index: Ix) -> Check<(Value<'a>, Value<'a>)> {
        let var = (index.0 < env.depth()).then(|| env.get(index)).or_refuse("t-split")?;
        Ok((var, var.var_type().or_refuse("t-split")?))
    }

    /// Evaluation trusts what a test says of its scrutinee's type, so all of that is checked here.
    fn subject(&mut self, env: Env<'a>, test: &'a Test<'a>, ty: Value<'a>) -> Check<Subject<'a>> {
        let m = self.m;
        let subject = match *test {
            Test::Avoids(narrowing) => {
                let (View::BoxType(context, inner) | View::VarType(context, inner)) = m.whnf(ty) else {
                    return Err(Refusal::Rule("t-avoids"));
                };
                let opened = m.open_type(context, inner, narrowing.arity);
                opened
                    .and_then(|(context, _)| m.without_entries(context, narrowing.keep.len() as u32))
                    .or_refuse("t-avoids")?;
                return Ok(Subject::Avoids(ty, narrowing));
            }
            Test::Equal(other) => {
                let (other, other_ty) = self.typed_variable(env, other)?;
                return Subject::equality(m, ty, other, other_ty).or_refuse("t-equal");
            }
            _ => Subject::of_type(m, ty).or_refuse("t-split")?,
        };
        let agrees = match (test, &subject) {
            (Test::Constructor, Subject::Data(..)) | (Test::Function, Subject::Function(..)) => true,
            (Test::Substitution, Subject::Substitution(..)) => true,
            (Test::Context(written), Subject::Context(schema)) => self.denotes(env, written, schema.value)?,
            (Test::Head(site), Subject::Head(heads)) => {
                let outer = match (site.outer, heads.read.base) {
                    (Some((context, schema)), Some(base)) => {
                        self.denotes(env, context, base)? && self.denotes(env, schema, m.schema_of(base).value)?
                    }
                    (written, base) => written.is_none() && base.is_none(),
                };
                outer && site.family == heads.family && site.explicit as usize == heads.read.entries.len()
            }
            _ => false,
        };
        require(agrees, "t-split").map(|()| subject)
    }

    fn denotes(&mut self, env: Env<'a>, term: &'a Term<'a>, value: Value<'a>) -> Check<bool> {
        self.infer(env, term).map(|_| self.m.equal_values(self.m.delay(term, env), value))
    }

    fn check_split(
        &mut self,
        env: Env<'a>,
        split: &'a Split<'a>,
        goal: Value<'a>,
        failed: Option<&FailedTest<'_, 'a>>,
    ) -> Check {
        let m = self.m;
        let (scrutinee, ty) = self.typed_variable(env, split.scrutinee)?;
        let subject = self.subject(env, &split.test, ty)?;
        let labels = subject.labels(m);
        require(split.branches.is_sorted_by(|a, b| a.label < b.label), "t-branches")?;
        require(split.branches.iter().all(|branch| labels.binary_search(&branch.label).is_ok()), "t-branches")?;
        // Evaluation does not look at a substitution's domain, and takes whichever branch there is.
        require(!matches!(subject, Subject::Substitution(..)) || split.branches.len() == 1, "t-branches")?;
        if let Subject::Data(data, _) = subject
            && m.data(data).is_some_and(|data| data.large)
            && !split.branches.is_empty()
        {
            require(m.sort_of(goal) == Some(0), "t-large-elimination")?;
        }
        for label in labels {
            let branch = split.branch(label);
            if branch.is_none() && split.default.is_some() {
                continue;
            }
            if let Label::Constructor(id) = label {
                self.mention(id)?;
            }
            let mark = m.mark();
            match (subject.enter(m, env, scrutinee, label), branch) {
                (Outcome::Possible(refinement), Some(branch)) => {
                    require(refinement.pruned == branch.pruned, "t-pruning")?;
                    let bound = refinement.env.values().take((refinement.env.depth() - env.depth()) as usize);
                    bound
                        .zip(branch.names.iter().rev())
                        .filter_map(|(var, &name)| Some((var, name?)))
                        .for_each(|(var, name)| var.rename(name));
                    self.check_tree(refinement.env, &branch.body, goal, failed)?;
                }
                (Outcome::Possible(refinement), None) => {
                    self.check_tree(refinement.env, &Tree::Missing, goal, failed)?
                }
                (Outcome::Stuck(_), None) => self.misses_case = true,
                (Outcome::Impossible, None) => {}
                (Outcome::Stuck(_) | Outcome::Impossible, Some(_)) => return Err(Refusal::Rule("t-branch")),
            }
            m.undo(mark);
            self.shared.clear();
        }
        let here = FailedTest { subject: &subject, scrutinee, earlier: failed };
        match (split.default, subject.can_fail()) {
            (Some(default), false) => self.check_tree(env, default, goal, failed),
            (None, false) => Ok(()),
            (default, true) => {
                // Without the branch, a success would reach the default too.
                let failed = if split.branches.is_empty() { failed } else { Some(&here) };
                self.check_tree(env, default.unwrap_or(&Tree::Missing), goal, failed)
            }
        }
    }
}
