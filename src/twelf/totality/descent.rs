//! `%reduces`. The kernel sees that a term is smaller only by taking the larger one apart. So a recursive call on what a
//! lemma has reduced goes through a helper, which walks down that lemma's derivation with the larger term as a parameter.
//! At the bottom the smaller term has become a part of that parameter. The directive only says where to try this.

use super::helper::{Call, Helper};
use super::prover::{Proof, Prover};
use crate::twelf::lf::{Binders, Clause, Const, Form, Head, Meta, TYPE, Tm};
use crate::twelf::read::Reduction;
use crate::twelf::syntax::ast::Mode;

/// A derivation, and the family on its arguments that it derives.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub context: &'a Binders<'a>,
    pub atom: Tm<'a>,
    pub derivation: Tm<'a>,
}

/// Evidence that an argument of a recursive call rests on.
#[derive(Clone, Copy)]
struct Step<'a> {
    evidence: Evidence<'a>,
    reduction: Reduction,
    /// Which of the arguments that `%total` names it is for.
    measure: usize,
    /// How many descents it is a part of.
    depth: usize,
}

/// A helper that is walking down a derivation.
pub struct Descent<'a> {
    helper: Helper<'a>,
    family: Const,
    is_fixed: &'a [bool],
}

/// Evidence of which a helper takes some arguments as new variables.
#[derive(Clone, Copy)]
pub struct Generalisation<'a> {
    pub evidence: Evidence<'a>,
    /// For each argument of the family, whether it stays the same all the way down.
    pub is_fixed: &'a [bool],
}

impl<'a> Evidence<'a> {
    pub fn terms(self) -> impl Iterator<Item = Tm<'a>> {
        self.context.iter().map(|&(_, ty)| ty).chain([self.atom, self.derivation])
    }
}

impl<'p, 'a> Prover<'p, 'a> {
    /// An `=` counts in both directions, but no input is reduced from an output.
    pub fn reductions(&self, ty: Tm<'a>) -> impl Iterator<Item = Reduction> + use<'p, 'a> {
        let (all, modes) = (ty.family().and_then(|it| self.theory.claims.reductions.get(&it)), self.theory.modes(ty));
        let is_backwards = move |it: &Reduction| {
            [it.small, it.large].map(|place| modes.get(place)) == [Some(&Mode::Input), Some(&Mode::Output)]
        };
        all.into_iter().flatten().copied().filter(move |it| !is_backwards(it))
    }

    /// An argument of a family as a closed term, with its type.
    pub fn closed_argument(&self, context: &Binders<'a>, atom: Tm<'a>, place: usize) -> (Tm<'a>, Tm<'a>) {
        let (t, args) = (self.t, atom.args());
        let domain = atom.family().and_then(|family| self.theory.signature[family].ty.binders().nth(place));
        let ty = domain.map_or(TYPE, |(_, domain)| t.instantiate(domain, &args[..place]));
        (t.lams(context.len() as u32, args[place]), t.pis(context, ty))
    }

    /// The inputs that `%total` names.
    pub fn measures_of(&self, context: &Binders<'a>, atom: Tm<'a>) -> Vec<(Tm<'a>, Tm<'a>)> {
        let places = atom.family().and_then(|family| self.theory.claims.measures.get(&family)).into_iter().flatten();
        let inputs = places.filter(|&&place| self.theory.modes(atom)[place] == Mode::Input);
        inputs.map(|&place| self.closed_argument(context, atom, place)).collect()
    }

    fn measure_by(&mut self, Step { evidence, reduction, measure, .. }: Step<'a>) {
        self.measures[measure] = self.closed_argument(evidence.context, evidence.atom, reduction.large);
    }

    /// The evidence that these arguments rest on, in the order in which it was found.
    fn steps(&self, measures: &[(Tm<'a>, Tm<'a>)], known: &[Evidence<'a>]) -> Vec<Step<'a>> {
        let variables = |term: Tm<'a>| {
            let mut found = Vec::new();
            self.metas.each_open(term, &mut |meta| found.push(meta));
            found
        };
        let (mut wanted, mut steps) = (Vec::from_iter(measures.iter().map(|&(value, _)| variables(value))), Vec::new());
        for &evidence in known.iter().rev() {
            let matters = |reduction: Reduction| {
                let small = variables(evidence.atom.args()[reduction.small]);
                let measure = wanted.iter().position(|own| own.iter().any(|meta| small.contains(meta)))?;
                Some(Step { evidence, reduction, measure, depth: self.descents.len() })
            };
            if let Some(step) = self.reductions(evidence.atom).find_map(matters) {
                wanted[step.measure] = variables(evidence.atom.args()[step.reduction.large]);
                steps.push(step);
            }
        }
        steps.reverse();
        steps
    }

    /// A call of the group itself, through whatever helpers show that it is on something smaller.
    pub fn recursive_call(
        &mut self,
        context: &'a Binders<'a>,
        atom: Tm<'a>,
        known: &[Evidence<'a>],
    ) -> Proof<Call<'a>> {
        if let Some(call) = self.by_shortcut(context, atom) {
            return Ok(call);
        }
        let measures = self.measures_of(context, atom);
        let steps = self.steps(&measures, known);
        let input = |(&arg, &mode): (&Tm<'a>, &Mode)| if mode == Mode::Input { arg } else { TYPE };
        let Form::App(head, args) = atom.form else { return self.direct_call(context, atom) };
        let goal = self.t.app(head, self.t.slice(args.iter().zip(self.theory.modes(atom)).map(input)));
        let outer = (self.goal, self.goal_context, std::mem::replace(&mut self.measures, measures));
        (self.goal, self.goal_context) = (goal, context);
        steps.iter().rev().for_each(|&step| self.measure_by(step));
        let call = self.descend(&steps);
        (self.goal, self.goal_context, self.measures) = outer;
        call
    }

    /// One argument, and all that its type needs.
    pub fn fixed(&self, family: Const, argument: usize) -> &'a [bool] {
        let domains = Vec::from_iter(self.theory.signature[family].ty.binders());
        let mut is_fixed: Vec<_> = (0..domains.len()).map(|place| place == argument).collect();
        for place in (0..domains.len()).rev() {
            if is_fixed[place] {
                domains[place].1.each_free(|index| is_fixed[place - 1 - index as usize] = true);
            }
        }
        self.t.slice(is_fixed)
    }

    /// Walks down each derivation in turn, and then calls the goal.
    fn descend(&mut self, steps: &[Step<'a>]) -> Proof<Call<'a>> {
        let Some((&step, later)) = steps.split_first() else { return self.direct_call(self.goal_context, self.goal) };
        let (evidence, Some(family)) = (step.evidence, step.evidence.atom.family()) else { return self.descend(later) };
        if let Some(descent) = self.descents[..step.depth].iter().find(|descent| descent.family == family) {
            return match self.resumes(descent, evidence) {
                true => {
                    Ok(self.call_helper(&descent.helper, Some(Generalisation { evidence, is_fixed: descent.is_fixed })))
                }
                false => self.descend(later),
            };
        }
        // One split of a lemma without recursion needs no new variables, unless it would get stuck.
        let plan = self.theory.plan;
        let is_flat = plan.group_of.get(&family).is_some_and(|&own| !plan.groups[own].is_recursive);
        let is_direct = is_flat && self.variable_of(evidence).is_some_and(|derivation| self.can_split(derivation));
        let is_fixed = self.fixed(family, step.reduction.small);
        // A descent that is under way may be resumed from inside this one.
        let outer = self.descents[..step.depth].iter().flat_map(|descent| descent.helper.live);
        let outer = outer.map(|&meta| self.t.app(Head::Meta(meta), &[]));
        let live = self.live(steps.iter().flat_map(|step| step.evidence.terms()).chain(outer));
        self.helper(&live, (!is_direct).then_some(Generalisation { evidence, is_fixed }), &|prover, helper| {
            let own = Step { evidence: helper.evidence.unwrap_or(evidence), ..step };
            prover.measure_by(own);
            prover.with_measures(|prover| {
                let finished = prover.descents.split_off(step.depth);
                prover.descents.push(Descent { helper: helper.clone(), family, is_fixed });
                let inside = &|prover: &mut Self| {
                    prover.descend(&[&prover.inner_steps(own), later].concat()).map(|call| prover.tail(call))
                };
                let tree =
                    prover.variable_of(own.evidence).map_or(Ok(None), |derivation| prover.split(derivation, inside));
                prover.descents.pop();
                prover.descents.extend(finished);
                tree?.map_or_else(|| prover.descend(later).map(|call| prover.tail(call)), Ok)
            })
        })
    }

    fn variable_of(&self, evidence: Evidence<'a>) -> Option<Meta> {
        let Form::App(Head::Meta(meta), _) = self.metas.head_normal(evidence.derivation).form else { return None };
        Some(meta)
    }

    /// Whether the evidence is about the same smaller term as a descent that is under way.
    fn resumes(&self, descent: &Descent<'a>, evidence: Evidence<'a>) -> bool {
        descent.helper.evidence.is_some_and(|own| {
            let mut pairs = own.atom.args().iter().zip(evidence.atom.args()).zip(descent.is_fixed);
            own.context.len() == evidence.context.len()
                && pairs.all(|((this, that), &is_fixed)| !is_fixed || self.metas.are_equal(this, that))
        })
    }

    /// The premises of the rule that a derivation has turned out to end in, as far as the smaller term rests on them.
    fn inner_steps(&self, step: Step<'a>) -> Vec<Step<'a>> {
        let (t, Evidence { context, atom, derivation }) = (self.t, step.evidence);
        let Form::App(Head::Const(constant), args) = self.metas.head_normal(derivation).form else { return Vec::new() };
        let clause = Clause::new(t, derivation, self.theory.signature[constant].ty, Some(constant));
        let evidence = |(place, premise): (usize, Tm<'a>)| {
            let premise = t.instantiate(premise, &args[..place]);
            let longer = t.slice(Vec::from_iter(context.iter().copied().chain(premise.binders())));
            let derivation = t.opened(args[place], (longer.len() - context.len()) as u32);
            Evidence { context: longer, atom: premise.target(), derivation }
        };
        let known = Vec::from_iter(Vec::from_iter(clause.premises()).into_iter().rev().map(evidence));
        let steps = self.steps(&[(atom.args()[step.reduction.small], TYPE)], &known);
        steps.into_iter().map(|inner| Step { measure: step.measure, ..inner }).collect()
    }
}
