//! Searching for a term, backwards from the goal. Goals that share metavariables are solved together, by backtracking;
//! one without any is solved once, on its own.

use std::rc::Rc;

use super::atom;
use super::heads::{Class, Head, Origin, Place};
use crate::core::{MetaId, Term};
use crate::elab::metas::{self, Hole};
use crate::elab::state::Elab;
use crate::nbe::{LfTyView, Value, View};
use crate::syntax::{TokenKind, tokens};

const MOST_NAMINGS: usize = 3;

/// One term in three spellings, since only elaborating the whole says how much must be written: with the arguments that
/// unification found, with `_` for those, and with the implicit contexts too.
type Spellings = [String; 3];

pub enum Known {
    /// There is no proof within this bound, or it is being looked for.
    Beyond(u32),
    Proved(Rc<Spellings>),
}

#[derive(Clone)]
struct Goal<'a> {
    hole: Hole<'a>,
    place: Rc<Place>,
    /// Other goals mention it, so solving those is likely to find it.
    is_witness: bool,
}

/// How a hole was filled.
enum Filling<'a> {
    Text { text: String, holes: Vec<Hole<'a>>, contexts: Vec<MetaId> },
    Proved(Rc<Spellings>),
}

struct Attempt<'s, 'e, 'a> {
    root: MetaId,
    serial: u32,
    fillings: Vec<(MetaId, Filling<'a>)>,
    accept: &'s mut dyn FnMut(&mut Elab<'e, 'a>, Spellings) -> bool,
}

impl<'e, 'a> Elab<'e, 'a> {
    pub(super) fn goal_type(&self, hole: Hole<'a>) -> Value<'a> {
        self.m.meta_origin(hole.meta).1
    }

    /// A term for the hole that elaborates as it is written.
    pub(super) fn term(&mut self, hole: Hole<'a>, place: &Rc<Place>, bound: u32) -> Option<String> {
        let (mut found, ty) = (None, self.goal_type(hole));
        self.search_term(hole, place, bound, &mut |elab, spellings| {
            let is_new = |at: usize| !spellings[..at].contains(&spellings[at]) && !elab.is_rejected(&spellings[at]);
            let fresh: Vec<_> = (0..spellings.len()).filter(|&at| is_new(at)).collect();
            found = fresh.into_iter().map(|at| spellings[at].clone()).find(|text| elab.checks(hole.scope, text, ty));
            found.is_some()
        });
        found
    }

    fn search_term(
        &mut self,
        hole: Hole<'a>,
        place: &Rc<Place>,
        bound: u32,
        accept: &mut dyn FnMut(&mut Self, Spellings) -> bool,
    ) {
        let snapshot = self.snapshot();
        let mut attempt = Attempt { root: hole.meta, serial: self.metas.serial(), fillings: Vec::new(), accept };
        self.expand(&mut attempt, &Goal { hole, place: place.clone(), is_witness: false }, &[], bound);
        self.roll_back(&snapshot);
    }

    /// The smallest proof of a goal without metavariables.
    fn closed(&mut self, goal: &Goal<'a>, bound: u32) -> Option<Rc<Spellings>> {
        let ty = self.goal_type(goal.hole);
        let key = format!(
            "{}\n{}",
            goal.place.key,
            self.try_once(|elab| Some(elab.printer().value(goal.hole.scope.env, ty, None)))?
        );
        let first = match self.search.known.get(&key) {
            Some(Known::Proved(spellings)) => return Some(spellings.clone()),
            Some(&Known::Beyond(tried)) if tried >= bound => return None,
            Some(&Known::Beyond(tried)) => tried + 1,
            None => 0,
        };
        self.search.known.insert(key.clone(), Known::Beyond(bound));
        let mut found = None;
        for bound in first..=bound {
            self.search_term(goal.hole, &goal.place, bound, &mut |_, spellings| {
                found.replace(Rc::new(spellings)).is_none()
            });
            if let Some(spellings) = &found {
                self.search.known.insert(key, Known::Proved(spellings.clone()));
                break;
            }
        }
        found
    }

    fn solve_all(&mut self, attempt: &mut Attempt<'_, 'e, 'a>, goals: &[Goal<'a>], bound: u32) -> bool {
        let open: Vec<_> = goals.iter().filter(|goal| !self.is_solved(goal.hole.meta)).collect();
        let vagueness = |goal: &Goal<'a>| {
            let (ty, mut unknown) = (self.goal_type(goal.hole), Vec::new());
            self.unsolved_in(ty, &mut unknown);
            // A binder whose type is still open could be taken for any entry.
            let is_open = |ty| matches!(self.m.lf_type_view(ty), LfTyView::Pi { .. }) && !unknown.is_empty();
            let is_late =
                matches!(self.m.whnf(ty), View::BoxType(_, ty) if is_open(ty)) || self.class(ty) == Class::Unknown;
            (goal.is_witness, is_late, unknown.len())
        };
        let Some((vagueness, next)) = open.iter().enumerate().map(|(at, goal)| (vagueness(goal), at)).min() else {
            return self.conclude(attempt);
        };
        let rest: Vec<_> =
            open.iter().enumerate().filter(|&(at, _)| at != next).map(|(_, &goal)| goal.clone()).collect();
        if vagueness != (false, false, 0) {
            return self.expand(attempt, open[next], &rest, bound);
        }
        let Some(spellings) = self.closed(open[next], bound) else { return false };
        attempt.fillings.push((open[next].hole.meta, Filling::Proved(spellings)));
        let is_done = self.solve_all(attempt, &rest, bound);
        attempt.fillings.pop();
        is_done
    }

    fn conclude(&mut self, attempt: &mut Attempt<'_, 'e, 'a>) -> bool {
        let (snapshot, serial) = (self.snapshot(), attempt.serial);
        let is_settled = !self.has_tasks_since(serial)
            || self.try_once(|elab| elab.settle(serial).ok()).is_some() && self.equations(serial).next().is_none();
        let spellings = is_settled.then(|| [0, 1, 2].map(|style| self.spell(attempt, attempt.root, style)));
        let is_done = spellings.is_some_and(|spellings| (attempt.accept)(self, spellings));
        self.roll_back(&snapshot);
        is_done
    }

    /// Tries each first step for a goal, and then all that is left.
    fn expand(&mut self, attempt: &mut Attempt<'_, 'e, 'a>, goal: &Goal<'a>, rest: &[Goal<'a>], bound: u32) -> bool {
        let (scope, ty) = (goal.hole.scope, self.goal_type(goal.hole));
        if let texts @ [_, ..] = &self.functions(goal.hole, &goal.place)[..] {
            return texts.iter().any(|text| self.apply(attempt, goal, rest, (text.clone(), None), bound));
        }
        let class = self.class(ty);
        let fits = |head: &&Rc<Head>| {
            let is_plain = head.origin == Origin::Hypothesis && head.params.is_empty();
            head.cost <= bound
                && (head.result.may_be(class) || is_plain && matches!(class, Class::Unknown | Class::Stuck))
                && (!goal.is_witness || matches!(head.origin, Origin::Hypothesis | Origin::Constructor))
        };
        let introductions = self.introductions(scope, ty);
        let mut heads: Vec<_> =
            goal.place.heads.iter().chain(&introductions).chain(&self.search.lemmas).filter(fits).cloned().collect();
        heads.sort_by_key(|head| head.cost);
        let mut contexts = None;
        heads.iter().any(|head| {
            let motive = head.params.iter().enumerate().find_map(|(at, param)| Some((at, param.motive?)));
            let texts = match motive.filter(|_| head.origin == Origin::Lemma) {
                Some((at, arity)) => {
                    let contexts = contexts.get_or_insert_with(|| self.common_contexts(scope, ty));
                    contexts
                        .iter()
                        .filter(|(own, _)| *own == arity)
                        .map(|(_, function)| head.given(at, atom(function)).text())
                        .collect()
                }
                None => vec![head.text()],
            };
            texts.into_iter().any(|text| self.apply(attempt, goal, rest, (text, Some(head)), bound - head.cost))
        })
    }

    /// For a goal of function type: the hypotheses as they stand, and an abstraction for each way to name its binders.
    pub(super) fn functions(&self, hole: Hole<'a>, place: &Place) -> Vec<String> {
        let (Some(first), ty) = (self.abstraction(hole, &place.entry_names), self.goal_type(hole)) else {
            return Vec::new();
        };
        if first.starts_with("fn ") {
            let own = self.head(String::new(), Origin::Hypothesis, ty);
            let is_alike = |head: &&Rc<Head>| {
                head.origin == Origin::Hypothesis && head.params.len() == own.params.len() && !head.name.contains('?')
            };
            return place.heads.iter().filter(is_alike).map(|head| head.name.clone()).chain([first]).collect();
        }
        let mut texts = vec![first];
        for skipped in 1..place.entry_names.len() {
            let names = [&place.entry_names[skipped..], &place.entry_names[..skipped]].concat();
            texts.extend(
                self.abstraction(hole, &names).filter(|text| !texts.contains(text) && texts.len() < MOST_NAMINGS),
            );
        }
        texts
    }

    fn apply(
        &mut self,
        attempt: &mut Attempt<'_, 'e, 'a>,
        goal: &Goal<'a>,
        rest: &[Goal<'a>],
        (text, head): (String, Option<&Head>),
        bound: u32,
    ) -> bool {
        let (snapshot, first) = (self.snapshot(), self.metas.count() as u32);
        let is_implicit = head.is_some_and(|head| head.origin == Origin::ImplicitRecursion);
        let filled = self.fill(goal.hole, &text).filter(|&(term, _)| !is_implicit || self.descends(goal.hole, term));
        let is_done = filled.is_some_and(|(_, holes)| {
            let mut mentioned = Vec::new();
            holes.iter().for_each(|&hole| self.unsolved_in(self.goal_type(hole), &mut mentioned));
            let equations: Vec<_> = self.equations(attempt.serial).flat_map(|(pair, _)| self.sides(pair)).collect();
            equations.into_iter().for_each(|side| self.unsolved_in(side, &mut mentioned));
            let subgoal = |&hole: &Hole<'a>| {
                let place = match text.starts_with("fn ") {
                    true => {
                        let key = format!(
                            "{}\n{text}: {}",
                            goal.place.key,
                            self.printer().value(goal.hole.scope.env, self.goal_type(goal.hole), None)
                        );
                        self.place(Hole { params: &[], ..hole }, key, &goal.place.parts)
                    }
                    false => goal.place.clone(),
                };
                Goal {
                    hole: Hole { params: goal.hole.params, ..hole },
                    place,
                    is_witness: goal.is_witness || mentioned.contains(&hole.meta),
                }
            };
            let goals: Vec<_> = holes.iter().map(subgoal).chain(rest.iter().cloned()).collect();
            let is_context = |&meta: &MetaId| matches!(self.m.whnf(self.m.meta_origin(meta).1), View::Schema(_));
            let is_call = head.is_some_and(|head| !matches!(head.origin, Origin::Constructor));
            let contexts =
                (first..self.metas.count() as u32).map(MetaId).filter(|_| is_call).filter(is_context).collect();
            attempt.fillings.push((goal.hole.meta, Filling::Text { text, holes, contexts }));
            let is_done = self.m.deep(|| self.solve_all(attempt, &goals, bound));
            attempt.fillings.pop();
            is_done
        });
        self.roll_back(&snapshot);
        is_done
    }

    /// Elaborates a text in place of a hole, and gives its own holes in the order in which they are written.
    pub(super) fn fill(&mut self, hole: Hole<'a>, text: &str) -> Option<(Term<'a>, Vec<Hole<'a>>)> {
        let (expr, ty, floor) = (self.parsed(text)?, self.goal_type(hole), self.floor());
        let (term, mut holes) = self.try_once(|elab| {
            let term = elab.check_now(hole.scope, expr, ty).ok()?;
            let holes = elab.fill_hole(hole.meta, term, floor)?;
            elab.wake().ok().map(|()| (term, holes))
        })?;
        holes.sort_by_key(|hole| self.info(hole.meta).span.start);
        Some((term, holes))
    }

    fn descends(&self, hole: Hole<'a>, call: Term<'a>) -> bool {
        let Term::Def(_, args) = call else { return false };
        args.iter()
            .zip(hole.params)
            .any(|(&arg, &whole)| self.is_part(self.m.fold(self.m.eval(arg, hole.scope.env)), whole))
    }

    fn spell(&self, attempt: &Attempt<'_, 'e, 'a>, meta: MetaId, style: usize) -> String {
        let (text, holes, contexts) = match attempt.fillings.iter().find(|(own, _)| *own == meta) {
            Some((_, Filling::Text { text, holes, contexts })) => (text, holes, contexts),
            Some((_, Filling::Proved(spellings))) => return spellings[style].clone(),
            None => unreachable!("only a hole that was filled is spelled"),
        };
        let (mut result, mut copied) = (String::new(), 0);
        if let (2, Some(end)) = (style, text.find([' ', '[']).filter(|&end| text[end..].starts_with(' '))) {
            (result, copied) = (text[..end].to_owned(), end);
            for &context in contexts {
                if let metas::Origin::Implicit { name: Some(name), .. } = self.info(context).origin {
                    let value = self.printer().value(
                        self.m.meta_origin(context).0,
                        self.meta_value(context),
                        Some(self.m.any_context()),
                    );
                    result += &format!(" {{{} = {}}}", self.text(name), atom(&value));
                }
            }
        }
        for token in tokens(text).filter(|token| token.kind == TokenKind::Hole) {
            let hole = holes.iter().find(|hole| self.info(hole.meta).span == token.span);
            let inner = match hole {
                Some(hole) if attempt.fillings.iter().any(|(own, _)| *own == hole.meta) => {
                    self.spell(attempt, hole.meta, style)
                }
                Some(&hole) if style != 1 => self.witness(hole).unwrap_or("_".to_owned()),
                _ => "_".to_owned(),
            };
            let before = &text[copied..token.span.start as usize];
            let is_open = ["=> ", ". ", "[", "; ", " = "].iter().any(|opening| before.ends_with(opening));
            result.extend([before, &if is_open { inner } else { atom(&inner) }]);
            copied = token.span.end as usize;
        }
        result + &text[copied..]
    }

    /// What unification made of a hole, if all of that can be named there.
    pub(super) fn witness(&self, hole: Hole<'a>) -> Option<String> {
        const LONGEST: usize = 60;
        let (value, ty) = (self.meta_value(hole.meta), Some(self.goal_type(hole)));
        let folded = self.printer().value(hole.scope.env, value, ty);
        let normal = folded.contains(' ').then(|| self.normal_text(hole.scope.env, value, ty)).flatten();
        let text = normal.filter(|normal| normal.len() < folded.len()).unwrap_or(folded);
        let variables = self.printer().variable_names(hole.scope.env);
        let is_unnamed = |word: &str| {
            variables.iter().any(|own| own == word)
                && self.local(hole.scope, self.globals.options.names.intern(word)).is_none()
        };
        let is_whole = tokens(&text).all(|token| token.kind != TokenKind::Hole && !is_unnamed(token.text(&text)));
        (is_whole && text.len() <= LONGEST).then_some(text)
    }
}
