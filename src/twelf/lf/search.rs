//! Depth-first search for a term of a type, in Twelf's order: hypotheses from the latest, then constants from the first,
//! and the premises of a rule from the one next to its conclusion. The stacks are explicit, so only fuel and memory bound it.

use super::term::Node;
use super::unify::Mark;
use super::{Aliases, Clause, Const, Form, Head, Metas, Signature, Tm};
use crate::core::Name;

/// The search has tried as many rules as it may.
pub struct OutOfFuel;

type Context<'a> = &'a [(Option<Name>, Tm<'a>)];

#[derive(Clone, Copy)]
struct Goal<'a> {
    context: Context<'a>,
    /// Those of the context's entries.
    assumed: Aliases<'a>,
    ty: Tm<'a>,
    aliases: Aliases<'a>,
    /// An unsolved metavariable on the variables of the context.
    proof: Tm<'a>,
}

#[derive(Clone, Copy)]
enum Task<'a> {
    Prove(Goal<'a>),
    /// A goal of a deterministic family is solved, so the choices from this one on are dropped.
    Commit(usize),
}

#[derive(Clone, Copy)]
struct Agenda<'a>(Option<&'a (Task<'a>, Agenda<'a>)>);

/// An atomic goal, and the rules that are left for it.
struct Choice<'a> {
    goal: Goal<'a>,
    family: Const,
    rest: Agenda<'a>,
    /// Counts the hypotheses and then the constants.
    next: usize,
    mark: Mark<'a>,
}

pub struct Search<'s, 'a> {
    signature: &'s Signature<'a>,
    choices: Vec<Choice<'a>>,
    /// None once a solution has been given, or a goal has failed.
    agenda: Option<Agenda<'a>>,
    fuel: u64,
    pub proof: Tm<'a>,
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(signature: &'s Signature<'a>, metas: &mut Metas<'a>, ty: Tm<'a>, aliases: Aliases<'a>) -> Self {
        let (proof, t) = (metas.untyped(), metas.t);
        let goal = Goal { context: &[], assumed: Aliases::default(), ty, aliases, proof };
        let agenda = Agenda(Some(t.arena().alloc((Task::Prove(goal), Agenda(None)))));
        Search { signature, choices: Vec::new(), agenda: Some(agenda), fuel: t.limits().fuel, proof }
    }

    /// Finds the next solution, and leaves it in the metavariables.
    pub fn advance(&mut self, metas: &mut Metas<'a>) -> Result<bool, OutOfFuel> {
        loop {
            match self.agenda.take() {
                Some(Agenda(None)) => return Ok(true),
                Some(Agenda(Some(&(Task::Commit(height), rest)))) => {
                    self.choices.truncate(height);
                    self.agenda = Some(rest);
                }
                Some(Agenda(Some(&(Task::Prove(goal), rest)))) => self.begin(metas, goal, rest),
                None if self.choices.is_empty() => return Ok(false),
                None => self.try_next(metas)?,
            }
        }
    }

    fn begin(&mut self, metas: &Metas<'a>, mut goal: Goal<'a>, mut rest: Agenda<'a>) {
        let (t, Goal { context, assumed, ty, aliases, proof }) = (metas.t, goal);
        let (added, Some(family)) = (ty.binders().count() as u32, aliases.end.or(ty.family())) else { return };
        if added > 0 {
            goal.context = t.slice(Vec::from_iter(context.iter().copied().chain(ty.binders())));
        }
        if !aliases.binders.is_empty() {
            let outer = (0..context.len()).map(|place| assumed.of_binder(place));
            goal.assumed.binders = t.slice(Vec::from_iter(outer.chain(aliases.binders.iter().copied())));
        }
        if self.signature[family].is_deterministic {
            rest = Agenda(Some(t.arena().alloc((Task::Commit(self.choices.len()), rest))));
        }
        (goal.ty, goal.proof) = (ty.target(), t.opened(proof, added));
        self.choices.push(Choice { goal, family, rest, next: 0, mark: metas.mark() });
    }

    fn try_next(&mut self, metas: &mut Metas<'a>) -> Result<(), OutOfFuel> {
        let (t, Some(choice)) = (metas.t, self.choices.last_mut()) else { return Ok(()) };
        let Choice { goal: Goal { context, assumed, ty, aliases, proof }, family, rest: mut agenda, next, mark } =
            *choice;
        let (index, clauses) = (next as u32, &self.signature[family].clauses);
        metas.undo(mark);
        t.tick();
        let clause = match context.len().checked_sub(next + 1) {
            Some(place) => (context[place].1.family() == ty.family()).then(|| Clause {
                aliases: assumed.of_binder(place),
                ..Clause::new(t, t.var(index), t.shift(context[place].1, index + 1), None)
            }),
            None => clauses.get(next - context.len()).copied(),
        };
        choice.next += 1;
        if choice.next >= context.len() + clauses.len() {
            self.choices.pop();
        }
        let may_apply =
            |clause: &Clause<'a>| clause.aliases.end == aliases.end && may_match(metas, clause.ty.target(), ty);
        let Some(clause) = clause.filter(may_apply) else { return Ok(()) };
        self.fuel = self.fuel.checked_sub(1).ok_or(OutOfFuel)?;
        let (mut args, mut premises) = (Vec::new(), Vec::new());
        for ((_, domain), &is_variable) in clause.ty.binders().zip(clause.is_variable) {
            let context = if clause.is_closed.get(args.len()) == Some(&true) { &[] } else { context };
            if is_variable {
                args.push(metas.unknown(context, t.instantiate(domain, &args)));
            } else {
                premises.push((args.len(), context, domain));
                args.push(t.apply(metas.untyped(), t.variables(context.len() as u32)));
            }
        }
        if metas.unify(t.instantiate(clause.ty.target(), &args), ty).is_err() {
            return Ok(());
        }
        for (place, context, domain) in premises {
            let (ty, aliases) = (t.instantiate(domain, &args[..place]), clause.aliases.of_binder(place));
            let task = Task::Prove(Goal { context, assumed, ty, aliases, proof: args[place] });
            agenda = Agenda(Some(t.arena().alloc((task, agenda))));
        }
        if let Form::App(Head::Meta(meta), _) = proof.form {
            // A lemma goes by its name, or each use would copy its proof.
            let named = clause.source.filter(|&source| self.signature[source].name.is_some());
            let body = t.apply(named.map_or(clause.proof, |source| t.app(Head::Const(source), &[])), t.slice(args));
            metas.assign(meta, context.iter().rev().fold(body, |body, &(name, _)| t.lam(name, body)));
        }
        self.agenda = Some(agenda);
        Ok(())
    }
}

/// False if a constant of the conclusion meets another one, or a variable. That rules out most rules at little cost.
fn may_match<'a>(metas: &Metas<'a>, conclusion: &Node<'a>, goal: Tm<'a>) -> bool {
    conclusion.args().iter().zip(goal.args()).all(|(own, wanted)| {
        let Form::App(head @ Head::Const(_), _) = own.form else { return true };
        let wanted = metas.head_normal(wanted);
        match wanted.form {
            Form::App(other @ (Head::Const(_) | Head::Var(_)), _) => {
                other == head && metas.t.deep(|| may_match(metas, own, wanted))
            }
            _ => true,
        }
    })
}
