//! A clause as a program: its premises are calls, each with the rest as its continuation, and the last step hands the
//! outputs and the derivation to the theorem's own continuation.

use super::Cause;
use super::cover::{Attempt, Coverage, Likeness, Pattern};
use super::descent::Evidence;
use super::frame::Site;
use super::prover::{Proof, Prover};
use super::worlds::Extension;
use crate::core::{Binder, Lambda, Term, Tree};
use crate::twelf::lf::{Binders, Clause, Const, Form, Head, Meta, Role, Tm};
use crate::twelf::syntax::ast::Mode;

/// How deep a term may be that stands in for a variable that nothing determines.
const DEEPEST_EXAMPLE: u32 = 3;

/// A clause whose inputs have matched.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub clause: Clause<'a>,
    /// A metavariable for each binder of the clause.
    pub args: &'a [Tm<'a>],
    /// What the premises so far have derived, as far as `%reduces` speaks of them.
    pub reduced: &'a [Evidence<'a>],
}

/// A premise that has been called.
#[derive(Clone, Copy)]
struct Called<'a> {
    /// Its place among the clause's binders, and what the clause says there.
    place: usize,
    written: Tm<'a>,
    /// What the call has derived, under the premise's own binders.
    found: Tm<'a>,
    evidence: Evidence<'a>,
}

impl<'p, 'a> Prover<'p, 'a> {
    /// None if the clause does not match the inputs.
    pub fn apply_clause(&mut self, clause: Clause<'a>) -> Option<Proof<Term<'a>>> {
        let args = self.t.slice(Vec::from_iter(clause.is_variable.iter().map(|_| self.metas.untyped())));
        self.matches(Mode::Input, self.t.instantiate(clause.ty.target(), args), self.goal)?;
        let run = Run { clause, args, reduced: &[] };
        Some(self.premises(run, args.len()))
    }

    fn matches(&mut self, mode: Mode, pattern: Tm<'a>, actual: Tm<'a>) -> Option<()> {
        self.moded(mode, pattern, actual).try_for_each(|(pattern, actual)| self.metas.unify(pattern, actual)).ok()?;
        self.metas.waiting().is_empty().then_some(())
    }

    /// The call for the last premise before this place, or else the end of the clause.
    pub fn premises(&mut self, run: Run<'a>, before: usize) -> Proof<Term<'a>> {
        match run.clause.premises().take_while(|&(place, _)| place < before).last() {
            Some((place, written)) => self.t.deep(|| self.call(run, place, written)),
            None => self.conclude(run),
        }
    }

    fn conclude(&mut self, run: Run<'a>) -> Proof<Term<'a>> {
        let (t, conclusion) = (self.t, self.t.instantiate(run.clause.ty.target(), run.args));
        self.determine(run, run.args)?;
        let outputs = self.arguments(conclusion, Mode::Output).map(|(arg, ty)| self.own_box(arg, ty));
        let derivation = self.own_box(t.apply(run.clause.proof, run.args), conclusion);
        let continuation = self.frame.variable(self.frame.answer + 1);
        Ok(Term::App(t.slice(Vec::from_iter([continuation].into_iter().chain(outputs).chain([derivation])))))
    }

    /// The arguments of this mode, each with its declared type.
    pub fn arguments(&self, atom: Tm<'a>, mode: Mode) -> impl Iterator<Item = (Tm<'a>, Tm<'a>)> + use<'p, 'a> {
        let kind = atom.family().map(|family| self.theory.signature[family].ty);
        let typed = atom.args().iter().copied().zip(kind.into_iter().flat_map(|kind| kind.binders()).map(|it| it.1));
        typed.zip(self.theory.modes(atom)).filter(move |(_, own)| **own == mode).map(|(typed, _)| typed)
    }

    pub fn unknown_in(&self, terms: &[Tm<'a>]) -> Option<Meta> {
        let mut found = None;
        for term in terms {
            self.metas.each_open(term, &mut |meta| {
                found = found.or(matches!(self.metas[meta].role, Role::Unknown).then_some(meta));
            });
        }
        found
    }

    /// Gives any value to the clause's variables that these terms need and that nothing else mentions.
    fn determine(&mut self, run: Run<'a>, terms: &[Tm<'a>]) -> Proof<()> {
        while let Some(unknown) = self.unknown_in(terms) {
            let has_it = |arg: &Tm<'a>| self.unknown_in(&[arg]) == Some(unknown);
            let place = run.args.iter().position(has_it);
            let binder = place.and_then(|place| run.clause.ty.binders().nth(place));
            let cause = Cause::Undetermined(run.clause.source, binder.and_then(|(name, _)| name));
            let Some((place, (_, ty))) = place.zip(binder) else { return Err(cause) };
            let ty = self.t.instantiate(ty, &run.args[..place]);
            self.determine(run, &[ty])?;
            let mut examples = (0..=DEEPEST_EXAMPLE).filter_map(|depth| self.example(ty, depth));
            let example = examples.next().ok_or_else(|| cause.clone())?;
            if self.metas.unify(run.args[place], example).is_err() || self.metas[unknown].value.is_none() {
                return Err(cause);
            }
        }
        Ok(())
    }

    /// A term of a family without indices, made of constants.
    fn example(&self, ty: Tm<'a>, depth: u32) -> Option<Tm<'a>> {
        let (t, signature) = (self.t, self.theory.signature);
        let body =
            signature.constants_of(ty.family().filter(|_| ty.target().args().is_empty())?).find_map(|constant| {
                let parts =
                    signature[constant].ty.binders().map(|(_, ty)| t.deep(|| self.example(ty, depth.checked_sub(1)?)));
                Some(t.app(Head::Const(constant), t.slice(parts.collect::<Option<Vec<_>>>()?)))
            })?;
        Some(t.lams(ty.binders().count() as u32, body))
    }

    fn call(&mut self, run: Run<'a>, place: usize, written: Tm<'a>) -> Proof<Term<'a>> {
        let (t, source, plan) = (self.t, run.clause.source, self.theory.plan);
        let premise = t.instantiate(written, &run.args[..place]);
        let family = premise.family().ok_or(Cause::TooLarge)?;
        self.lemma(family).ok_or(Cause::Lemma(family, source))?;
        let (group, binders) = (plan.group(family), Vec::from_iter(premise.binders()));
        let extension = plan.alternatives.extension(&mut self.metas, (&group.blocks, &group.relevant), &binders);
        let Extension { context, places } = extension.ok_or(Cause::OutsideWorld(family, source))?;
        let (context, size): (&'a Binders<'a>, _) = (t.slice(context.iter().copied()), context.len() as u32);
        let atom = t.moved(premise.target(), &places, size);
        let inputs = self.arguments(atom, Mode::Input).map(|(arg, _)| arg);
        self.determine(run, &Vec::from_iter(context.iter().map(|&(_, ty)| ty).chain(inputs)))?;

        let is_recursive = self.group.families.contains(&family);
        let call = if is_recursive {
            self.recursive_call(context, atom, run.reduced)
        } else {
            self.direct_call(context, atom)
        }?;
        let (is_open, before) = (!group.schema.is_empty() && self.schema.is_some(), self.frame.size);
        let site = Site { is_open, keep: &vec![true; context.len()], binders: context };
        let (atom, derivation, names) =
            self.bind_outputs(family, atom, site, |place| variable_name(run, written, place));
        let origin = |position| places.iter().position(|&own| own == Some(position)).map(|origin| origin as u32);
        let back = |term| t.moved(term, &Vec::from_iter((0..size).map(origin)), binders.len() as u32);
        let proof = binders.iter().rev().fold(back(derivation), |body, &(name, _)| t.lam(name, body));
        self.metas.unify(run.args[place], proof).map_err(|_| Cause::TooLarge)?;
        let called = Called { place, written, found: back(atom), evidence: Evidence { context, atom, derivation } };
        let body = self.take_outputs(run, called)?;
        self.frame.size = before;
        Ok(self.continued(call, Term::Lam(self.alloc(Lambda { binders: t.slice(names), body }))))
    }

    /// Binds what a call gives. The answer has the family on the inputs and those outputs, and its derivation.
    fn bind_outputs(
        &mut self,
        family: Const,
        atom: Tm<'a>,
        site: Site<'_, 'a>,
        name: impl Fn(usize) -> Option<crate::core::Name>,
    ) -> (Tm<'a>, Tm<'a>, Vec<Binder>) {
        let (t, declared) = (self.t, &self.theory.signature[family]);
        let (mut args, mut names) = (Vec::new(), Vec::new());
        for (place, ((_, domain), &mode)) in declared.ty.binders().zip(self.theory.modes(atom)).enumerate() {
            if mode == Mode::Input {
                args.push(atom.args()[place]);
            } else {
                names.push(Binder { name: name(place), implicit: false });
                args.push(self.bind(name(place), site, t.instantiate(domain, &args), true));
            }
        }
        names.push(self.named("d", false));
        let atom = t.app(Head::Const(family), t.slice(args));
        (atom, self.bind(None, site, atom, true), names)
    }

    /// Goes on once the outputs have the form that the clause expects, which may take splits in a helper.
    fn take_outputs(&mut self, run: Run<'a>, called: Called<'a>) -> Proof<Term<'a>> {
        if let Some(rest) = self.try_outputs(run, called, &mut Vec::new()) {
            return rest;
        }
        let binders = called.written.binders().count() as u32;
        let attempt: Attempt<'_, 'p, 'a> =
            &|prover, blockers| Some(prover.try_outputs(run, called, blockers)?.map(Tree::Leaf));
        let missing = &|shown| Cause::Output(run.clause.source, shown);
        let goal = self.t.lams(binders, called.found);
        let evidence = run.reduced.iter().chain([&called.evidence]).flat_map(|evidence| evidence.terms());
        let live = self.live([run.clause.proof].into_iter().chain(run.args.iter().copied()).chain(evidence));
        let is_own = |premise: Tm<'a>| premise.family().is_some_and(|family| self.group.families.contains(&family));
        let recurs = run.clause.premises().any(|(place, premise)| place < called.place && is_own(premise));
        let call = self.helper(&live, None, &|prover, _| {
            prover.measures.retain(|_| recurs);
            prover.with_measures(|prover| prover.cover(&Coverage { goal, attempt, missing }, 0))
        });
        call.map(|call| self.tail_call(call))
    }

    fn try_outputs(&mut self, run: Run<'a>, called: Called<'a>, blockers: &mut Vec<Meta>) -> Option<Proof<Term<'a>>> {
        let (t, depth, moment) = (self.t, called.written.binders().count() as u32, self.moment());
        let pattern = Pattern { term: called.written.target(), depth, variables: 0..0 };
        if self.compare_all(&pattern, self.moded(Mode::Output, pattern.term, called.found), blockers) != Likeness::Alike
        {
            return None;
        }
        let expected = t.replace(pattern.term, depth, &run.args[..called.place], 0);
        let rest = self.matches(Mode::Output, expected, called.found).map(|()| {
            let more = self.reductions(called.written).next().map(|_| called.evidence);
            self.premises(Run { reduced: t.slice([run.reduced, more.as_slice()].concat()), ..run }, called.place)
        });
        self.go_back(moment);
        rest
    }
}

/// What the clause calls an argument of one of its premises, if that is a variable.
fn variable_name(run: Run<'_>, premise: Tm<'_>, argument: usize) -> Option<crate::core::Name> {
    let (place, _) = run.clause.premises().find(|&(_, own)| std::ptr::eq(own, premise))?;
    let (mut term, mut depth) = (premise.target().args()[argument], premise.binders().count());
    while let Form::Lam(_, body) = term.form {
        (term, depth) = (body, depth + 1);
    }
    let Form::App(Head::Var(index), _) = term.form else { return None };
    run.clause.ty.binders().nth((place + depth).checked_sub(index as usize + 1)?)?.0
}
