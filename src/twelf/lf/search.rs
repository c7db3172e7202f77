//! Depth-first search for a term of a type, in Twelf's order: hypotheses from the latest, then constants from the first,
//! and the premises of a rule from the one next to its conclusion. The stacks are explicit, so only fuel and memory bound it.

use super::term::Node;
use super::unify::Mark;
use super::{Clause, Const, Form, Head, Metas, Signature, Tm};
use crate::core::Name;

/// The search has tried as many rules as it may.
pub struct OutOfFuel;

type Context<'a> = &'a [(Option<Name>, Tm<'a>)];

#[derive(Clone, Copy)]
enum Task<'a> {
    /// The proof is an unsolved metavariable on the variables of the context.
    Prove { context: Context<'a>, ty: Tm<'a>, proof: Tm<'a>, alias: Option<Const> },
    /// A goal of a deterministic family is solved, so the choices from this one on are dropped.
    Commit(usize),
}

#[derive(Clone, Copy)]
struct Agenda<'a>(Option<&'a (Task<'a>, Agenda<'a>)>);

/// An atomic goal, and the rules that are left for it.
struct Choice<'a> {
    context: Context<'a>,
    ty: Tm<'a>,
    proof: Tm<'a>,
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
    /// A goal that is written with a defined family, its `alias`, is solved by that one's clauses if it has any.
    pub fn new(signature: &'s Signature<'a>, metas: &mut Metas<'a>, ty: Tm<'a>, alias: Option<Const>) -> Self {
        let (proof, t) = (metas.untyped(), metas.t);
        let agenda = Agenda(Some(t.arena().alloc((Task::Prove { context: &[], ty, proof, alias }, Agenda(None)))));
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
                Some(Agenda(Some(&(Task::Prove { context, ty, proof, alias }, rest)))) => {
                    let family = alias.filter(|&alias| !self.signature[alias].clauses.is_empty()).or(ty.family());
                    family.into_iter().for_each(|family| self.begin(metas, (context, family), ty, proof, rest));
                }
                None if self.choices.is_empty() => return Ok(false),
                None => self.try_next(metas)?,
            }
        }
    }

    fn begin(
        &mut self,
        metas: &Metas<'a>,
        (outer, family): (Context<'a>, Const),
        ty: Tm<'a>,
        proof: Tm<'a>,
        mut rest: Agenda<'a>,
    ) {
        let t = metas.t;
        let added = ty.binders().count() as u32;
        let context =
            if added == 0 { outer } else { t.slice(Vec::from_iter(outer.iter().copied().chain(ty.binders()))) };
        if self.signature[family].is_deterministic {
            rest = Agenda(Some(t.arena().alloc((Task::Commit(self.choices.len()), rest))));
        }
        let (ty, proof, mark) = (ty.target(), t.opened(proof, added), metas.mark());
        self.choices.push(Choice { context, ty, proof, family, rest, next: 0, mark });
    }

    fn try_next(&mut self, metas: &mut Metas<'a>) -> Result<(), OutOfFuel> {
        let (t, Some(choice)) = (metas.t, self.choices.last_mut()) else { return Ok(()) };
        let (Choice { context, ty, proof, family, rest, next, mark }, index) = (&*choice, choice.next as u32);
        let (context, ty, proof, mut agenda, clauses) =
            (*context, *ty, *proof, *rest, &self.signature[*family].clauses);
        metas.undo(*mark);
        t.tick();
        let clause = match context.len().checked_sub(next + 1) {
            Some(place) => (context[place].1.family() == Some(*family))
                .then(|| Clause::new(t, t.var(index), t.shift(context[place].1, index + 1), None)),
            None => clauses.get(next - context.len()).copied(),
        };
        choice.next += 1;
        if choice.next >= context.len() + clauses.len() {
            self.choices.pop();
        }
        let Some(clause) = clause.filter(|clause| may_match(metas, clause.ty.target(), ty)) else { return Ok(()) };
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
            let alias = clause.aliases.get(place).copied().flatten();
            let task = Task::Prove { context, ty: t.instantiate(domain, &args[..place]), proof: args[place], alias };
            agenda = Agenda(Some(t.arena().alloc((task, agenda))));
        }
        if let Form::App(Head::Meta(meta), _) = proof.form {
            let body = t.apply(clause.proof, t.slice(args));
            metas.assign(meta, context.iter().rev().fold(body, |body, &(name, _)| t.lam(name, body)));
        }
        self.agenda = Some(agenda);
        Ok(())
    }
}

/// False if two constants differ at the top of an argument, which rules out most rules at no cost.
fn may_match<'a>(metas: &Metas<'a>, conclusion: &Node<'a>, goal: Tm<'a>) -> bool {
    conclusion.args().iter().zip(goal.args()).all(|(own, wanted)| match own.form {
        Form::App(Head::Const(c), _) => {
            !matches!(metas.head_normal(wanted).form, Form::App(Head::Const(d), _) if c != d)
        }
        _ => true,
    })
}
