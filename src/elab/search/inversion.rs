//! The steps that only a `case` can take: inverting a hypothesis or a call, refuting one, rewriting, and induction.

use std::rc::Rc;

use super::atom;
use super::heads::{Class, Head, Origin, Place};
use crate::elab::Split;
use crate::elab::cases::respell;
use crate::elab::metas::Hole;
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{Value, View};
use crate::syntax::TokenKind;
use crate::syntax::ast::Span;

/// Matches with one case lose nothing, so they cost nothing, but only this many are made in a row.
const MOST_INVERSIONS: usize = 6;
const MOST_INSTANCES: usize = 24;
const REWRITING_COST: u32 = 2;
const WIDTH: usize = 90;

/// What has been done on the way to a goal.
#[derive(Clone, Default)]
pub struct Path {
    key: String,
    /// What has been matched on, each as the set of its words.
    matched: Vec<Vec<String>>,
    inversions: usize,
    parts: Vec<(usize, String)>,
}

/// A text whose holes are each a goal of their own.
pub struct Branching {
    path: Path,
    bound: u32,
    proofs: Vec<(Span, Option<String>)>,
}

/// Something to match on.
struct Subject {
    text: String,
    /// What its parts are named after.
    stem: String,
    split: Split,
    /// Of matching on it, if it has several cases.
    cost: u32,
}

#[derive(Default)]
struct Subjects {
    matches: Vec<Subject>,
    /// A proof of an equation, and the `case` that rewrites the goal with it.
    rewrites: Vec<(String, String)>,
}

fn words(text: &str) -> Vec<String> {
    let mut words: Vec<_> = text.split(' ').map(str::to_owned).collect();
    words.sort();
    words
}

/// The whole of a branch's pattern needs no parentheses.
fn bare(pattern: &str) -> &str {
    let inner = pattern.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    inner
        .filter(|inner| inner.contains(' ') && !inner.starts_with(['<', '\\', '_', '(']) && !inner.contains([',', ';']))
        .unwrap_or(pattern)
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn prove(&mut self, hole: Hole<'a>, path: &Path, bound: u32) -> Option<String> {
        let place = (!self.is_spent()).then(|| self.place(hole, path.key.clone(), &path.parts))?;
        let path = &Path { parts: place.parts.clone(), ..path.clone() };
        let ty = self.goal_type(hole);
        if self.has_open_types(hole.scope, ty) {
            return self.term(hole, &place, bound);
        }
        if let ([hypotheses @ .., abstraction], Class::Function) = (&self.functions(hole, &place)[..], self.class(ty)) {
            let same = hypotheses.iter().find(|name| !self.is_rejected(name) && self.checks(hole.scope, name, ty));
            return same.cloned().or_else(|| self.branches(hole, abstraction, path.clone(), bound));
        }
        let Subjects { matches: subjects, rewrites } = self.subjects(hole, &place, path, bound);
        let refutation = subjects.iter().find(|subject| subject.split.cases.is_empty());
        let refutation = refutation.map(|subject| format!("impossible {}", atom(&subject.text)));
        if let Some(text) = refutation.filter(|text| !self.is_rejected(text) && self.checks(hole.scope, text, ty)) {
            return self.term(hole, &place, bound.min(1)).or(Some(text));
        }
        let single = subjects
            .iter()
            .find(|subject| subject.split.cases.len() == 1)
            .filter(|_| path.inversions < MOST_INVERSIONS && bound > 0);
        // Between two inversions there is nothing to find that the last will not.
        if (path.inversions == 0 || single.is_none())
            && let Some(text) = self.term(hole, &place, bound)
        {
            return Some(text);
        }
        if let Some(subject) = single {
            return self.invert(hole, subject, path, bound);
        }
        // A lemma such as `cong` reads better, so it gets a round's start.
        let rewriting =
            rewrites.into_iter().filter(|_| bound > REWRITING_COST).map(|(proof, text)| (proof, text, REWRITING_COST));
        let several = subjects.iter().filter(|subject| subject.split.cases.len() > 1).map(|subject| {
            let branches: String =
                self.patterns(hole, subject).iter().map(|pattern| format!("\n| {} => ?", bare(pattern))).collect();
            (subject.text.clone(), format!("case {} where{branches}", subject.text), subject.cost)
        });
        let steps: Vec<_> = rewriting.chain(several).filter(|&(.., cost)| cost <= bound).collect();
        steps.into_iter().find_map(|(subject, text, cost)| {
            let mut path = Path { inversions: 0, ..path.clone() };
            path.matched.push(words(&subject));
            self.branches(hole, &text, path, bound - cost)
        })
    }

    fn patterns(&self, hole: Hole<'a>, subject: &Subject) -> Vec<String> {
        let named = subject.split.cases.iter().map(|case| {
            let mut taken = Vec::new();
            let (pattern, _) = case.named(&subject.stem, &mut |stem| {
                taken.push(self.fresh_name(hole, stem, &taken));
                taken[taken.len() - 1].clone()
            });
            pattern
        });
        named.collect()
    }

    fn invert(&mut self, hole: Hole<'a>, subject: &Subject, path: &Path, bound: u32) -> Option<String> {
        let mut path = Path { inversions: path.inversions + 1, ..path.clone() };
        path.matched.push(words(&subject.text));
        let opening = format!("let {} = {} in", bare(&self.patterns(hole, subject)[0]), subject.text);
        let text = self.branches(hole, &format!("{opening} ?"), path, bound)?;
        let body = text[opening.len()..].trim_start().replace("\n    ", "\n");
        Some(match !self.is_rejected(&body) && self.checks(hole.scope, &body, self.goal_type(hole)) {
            true => body,
            false if text.len() > WIDTH || body.contains('\n') => format!("{opening}\n{body}"),
            false => text,
        })
    }

    /// Elaborates a text in place of a hole, with a search at each of its own holes while that branch's equations hold.
    fn branches(&mut self, hole: Hole<'a>, text: &str, mut path: Path, bound: u32) -> Option<String> {
        let (expr, ty, snapshot) = (self.parsed(text)?, self.goal_type(hole), self.snapshot());
        self.try_once(|_| Some(()))?;
        path.key += text;
        self.search.branchings.push(Branching { path, bound, proofs: Vec::new() });
        let outer = self.clauses.replace_params(hole.params.to_vec());
        self.body(hole.scope, expr, ty);
        self.clauses.replace_params(outer);
        let is_whole = !self.has_failed_since(&snapshot) && !self.misses_cases_since(&snapshot);
        self.roll_back(&snapshot);
        let Branching { mut proofs, .. } = self.search.branchings.pop().filter(|_| is_whole)?;
        proofs.sort_by_key(|(span, _)| span.start);
        proofs.dedup_by_key(|(span, _)| *span);
        let (mut proofs, mut is_proved) = (proofs.into_iter(), true);
        let text = respell(text, |kind, _| {
            let proof = (kind == TokenKind::Hole).then(|| proofs.next().and_then(|(_, proof)| proof))?;
            is_proved &= proof.is_some();
            proof.map(|proof| if text.starts_with("fn ") { proof } else { proof.replace('\n', "\n    ") })
        });
        (is_proved && !self.is_rejected(&text) && self.checks(hole.scope, &text, ty)).then_some(text)
    }

    pub(super) fn search_in_branch(&mut self, hole: Hole<'a>) {
        let Some(branching) = self.search.branchings.last() else { return };
        let (span, bound, mut path) = (self.info(hole.meta).span, branching.bound, branching.path.clone());
        if branching.proofs.iter().any(|(own, proof)| *own == span || proof.is_none()) {
            return;
        }
        path.key += &format!("@{} ", span.start);
        let snapshot = self.snapshot();
        // Smaller bounds were tried in earlier rounds, but not for this branch alone.
        let mut bounds = if path.inversions > 0 { bound..=bound } else { bound.min(1)..=bound };
        let proof = bounds.find_map(|bound| self.m.deep(|| self.prove(hole, &path, bound)));
        self.roll_back(&snapshot);
        self.search
            .branchings
            .last_mut()
            .into_iter()
            .for_each(|branching| branching.proofs.push((span, proof.clone())));
    }

    /// The hypotheses and the calls on hypotheses whose every case can be written.
    fn subjects(&mut self, hole: Hole<'a>, place: &Place, path: &Path, bound: u32) -> Subjects {
        let mut subjects = Subjects::default();
        let variables = self.variables(hole.scope);
        for &(bound, value, ty) in variables.iter().rev() {
            let (name, is_proof) = (self.text(bound.name), self.has_indices(ty));
            let is_matchable =
                matches!(self.class(ty), Class::Data(_) | Class::Family(_)) && !path.matched.contains(&words(&name));
            let Some(var) = self.variable_behind(value).filter(|_| is_matchable) else { continue };
            let is_mentioned = |ty: Value<'a>| self.m.mentions_var(ty, var);
            let cost = match (is_proof, variables.iter().any(|&(.., ty)| is_mentioned(ty))) {
                (true, false) => 2,
                (false, false) if is_mentioned(self.goal_type(hole)) || matches!(self.class(ty), Class::Data(_)) => 2,
                _ => 4,
            };
            let split = self.try_split(hole, var);
            match split {
                Some(split) => subjects.matches.push(Subject { stem: name.clone(), text: name, split, cost }),
                None => subjects.rewrites.extend(self.rewrite(hole, name, ty)),
            }
        }
        let is_informative = |head: &&Rc<Head>| match head.origin {
            Origin::Recursion => true,
            Origin::Hypothesis => !head.params.is_empty() && matches!(head.result, Class::Data(_)),
            // What a lemma such as symmetry gives says no more than what it was given.
            Origin::Lemma => {
                let premises = || head.params.iter().filter(|param| !param.is_dependent);
                premises().next().is_some() && premises().all(|param| param.class != head.result)
            }
            _ => false,
        };
        let mut heads: Vec<_> = place
            .heads
            .iter()
            .chain(&self.search.lemmas)
            .filter(is_informative)
            .filter(|head| head.cost <= bound)
            .cloned()
            .collect();
        heads.retain(|head| matches!(head.result, Class::Data(_) | Class::Family(_)));
        heads.sort_by_key(|head| head.origin != Origin::Recursion);
        for head in heads {
            for text in instances(&head, place) {
                let is_known = path.matched.contains(&words(&text))
                    || subjects.matches.iter().any(|subject| words(&subject.text) == words(&text));
                if !is_known {
                    self.add_call(hole, text, head.cost, &mut subjects);
                }
            }
        }
        subjects
    }

    fn try_split(&mut self, hole: Hole<'a>, var: Value<'a>) -> Option<Split> {
        let snapshot = self.snapshot();
        let split = self.try_once(|elab| elab.cases(hole.scope, var));
        self.roll_back(&snapshot);
        split.filter(|split| split.is_complete)
    }

    fn add_call(&mut self, hole: Hole<'a>, text: String, cost: u32, subjects: &mut Subjects) {
        let (snapshot, floor, Some(expr)) = (self.snapshot(), self.floor(), self.parsed(&text)) else { return };
        let ty = self.try_once(|elab| {
            let typed = elab.typed(hole.scope, expr, None);
            elab.finish(floor).and(typed).ok().map(|(_, ty)| ty)
        });
        if let Some(ty) = ty {
            let var = self.m.var(None, ty);
            let scope = Scope { env: self.m.push(hole.scope.env, var), ..hole.scope };
            // The cases of a derivation are many, and rarely the way to go.
            let cost = if self.context_of(ty).is_some() { cost + 3 } else { cost };
            match self.try_split(Hole { scope, ..hole }, var) {
                Some(split) => subjects.matches.push(Subject {
                    text,
                    stem: self.fresh_name(hole, &self.stem(ty), &[]),
                    split,
                    cost,
                }),
                None => subjects.rewrites.extend(self.rewrite(hole, text, ty)),
            }
        }
        self.roll_back(&snapshot);
    }

    /// An equation that is stuck on a call can be matched together with that call, which rewrites it in the goal.
    fn rewrite(&mut self, hole: Hole<'a>, proof: String, ty: Value<'a>) -> Option<(String, String)> {
        let (m, env) = (self.m, hole.scope.env);
        let View::Data(data, &[.., left, right]) = m.whnf(ty) else { return None };
        let &[only] = m.data(data)?.constructors? else { return None };
        let name =
            self.prefix_name(hole.scope, only).filter(|_| m.con(only).is_some_and(|con| con.recursive.is_empty()))?;
        let goal = self.goal_type(hole);
        let call = self.try_once(|elab| {
            let is_rewritten = |&(from, to): &(Value<'a>, Value<'a>)| {
                matches!(m.whnf(from), View::Call(..) | View::Rigid(_, [_, ..])) && !m.contains(to, m.force(from))
            };
            let goal = elab.normal_text(env, goal, None)?;
            let calls = [(left, right), (right, left)].into_iter().filter(is_rewritten);
            calls.filter_map(|(from, _)| elab.normal_text(env, from, None)).find(|call| goal.contains(call))
        })?;
        let text = format!("case {call}, {proof} where\n| _, {name} => ?");
        Some((proof, text))
    }
}

/// The head applied to different hypotheses, with `_` for what those determine.
fn instances(head: &Head, place: &Place) -> Vec<String> {
    let has_proofs = head.params.iter().any(|param| !param.is_dependent);
    let mut lists: Vec<Vec<&str>> = vec![Vec::new()];
    for param in &head.params {
        let fits = |other: &&Rc<Head>| {
            let is_any = matches!(param.class, Class::Unknown | Class::Stuck) && other.result != Class::Other;
            let is_function = param.class == Class::Function && !other.params.is_empty();
            other.origin == Origin::Hypothesis
                && (is_function
                    || other.params.is_empty() && other.cost == 0 && (is_any || other.result == param.class))
        };
        let options: Vec<&str> = match &param.given {
            Some(given) => vec![given],
            None if param.is_dependent && has_proofs && param.class != Class::Function => vec!["_"],
            None => place.heads.iter().filter(fits).map(|other| other.name.as_str()).collect(),
        };
        let longer = lists.iter().flat_map(|list| {
            options
                .iter()
                .filter(|option| **option == "_" || !list.contains(option))
                .map(move |option| [&list[..], &[*option]].concat())
        });
        lists = longer.take(MOST_INSTANCES).collect();
    }
    lists
        .into_iter()
        .map(|list| format!("{} {}", head.name, list.join(" ")))
        .filter(|text| !text.contains(" ?"))
        .collect()
}
