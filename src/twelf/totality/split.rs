//! One case analysis, made as the kernel will make it again: the same labels, the same fields, the same refutations.

use super::cover::{Likeness, Pattern};
use super::frame::{Home, Site};
use super::prover::{Proof, Prover};
use crate::core::{self, Branch, Label, Name, Narrowing, Pruning, Split, Term, Test, Tree};
use crate::twelf::lf::{Binders, Const, Head, Member, Meta, Role, Tm};

/// A head that a box can have.
#[derive(Clone, Copy)]
enum Case {
    Constant(Const),
    /// By its position among the box's binders.
    Entry(usize),
    Block {
        alternative: u32,
        entry: u32,
    },
}

/// A variable that is about to be split.
struct Subject<'a> {
    meta: Meta,
    home: Home<'a>,
    family: Const,
    binders: &'a Binders<'a>,
    wanted: Tm<'a>,
    /// Each with whether it is a variable without arguments, for which the kernel needs a second split.
    cases: Vec<(Case, bool)>,
}

/// What a split would give.
pub struct Survey {
    pub cases: usize,
    /// A case has a field inside which the variable's own family can occur.
    pub is_recursive: bool,
}

enum Entered {
    Yes,
    Refuted,
    Stuck,
}

impl<'a> Prover<'_, 'a> {
    fn subject(&self, meta: Meta) -> Option<Subject<'a>> {
        let (ty, home) = (self.metas[meta].ty, self.frame.home(meta)?);
        let family = ty.family().filter(|_| matches!(self.metas[meta].role, Role::Given))?;
        let (binders, signature) = (self.t.slice(Vec::from_iter(ty.binders())), self.theory.signature);
        let is_possible = |&constant: &Const| {
            let pattern = Pattern { term: signature[constant].ty.target(), depth: 0, variables: 0..0 };
            self.compare(pattern, ty.target(), &mut Vec::new()) != Likeness::Apart
        };
        let mut cases: Vec<_> =
            signature.constants_of(family).filter(is_possible).map(|it| (Case::Constant(it), false)).collect();
        let mut add = |case, entry: Tm<'a>| {
            cases.extend((entry.family() == Some(family)).then(|| (case, entry.binders().next().is_none())));
        };
        binders.iter().enumerate().for_each(|(place, &(_, entry))| add(Case::Entry(place), entry));
        for (&index, alternative) in self.group.schema.iter().filter(|_| home.is_open).zip(0..) {
            let entries = self.theory.plan.alternatives[index].entries.iter().zip(0..);
            entries.for_each(|(&(_, ty), entry)| add(Case::Block { alternative, entry }, ty));
        }
        Some(Subject { meta, home, family, binders, wanted: ty.target(), cases })
    }

    /// Binds the parameters and the entries of a block, and gives the entries.
    fn bind_block(&mut self, alternative: u32) -> &'a [Meta] {
        let (t, mut values) = (self.t, Vec::new());
        let block = self.theory.plan.alternatives[self.group.schema[alternative as usize]];
        for &(name, ty) in block.params {
            values.push(self.bind(name, self.own_site(), t.instantiate(ty, &values), false));
        }
        let first = self.metas.next().0;
        let entries = t.slice((first..first + block.entries.len() as u32).map(Meta));
        for (&(name, ty), entry) in block.entries.iter().zip(0..) {
            let role = Role::Variable(Member { alternative, entry, entries });
            let meta = self.metas.add(name, t.instantiate(ty, &values), role);
            self.frame.bind(meta, true, 0, t.slice(vec![true; ty.binders().count()]));
            values.push(t.app(Head::Meta(meta), &[]));
        }
        entries
    }

    /// Binds the fields of a case, and solves the subject by them.
    fn enter(&mut self, subject: &Subject<'a>, case: Case) -> Entered {
        let (t, size) = (self.t, subject.binders.len());
        let (head, ty) = match case {
            Case::Constant(constant) => (Head::Const(constant), self.theory.signature[constant].ty),
            Case::Entry(place) => {
                (Head::Var((size - 1 - place) as u32), t.shift(subject.binders[place].1, (size - place) as u32))
            }
            Case::Block { alternative, entry } => {
                let variable = self.bind_block(alternative)[entry as usize];
                (Head::Meta(variable), self.metas[variable].ty)
            }
        };
        let site = Site { is_open: subject.home.is_open, keep: subject.home.keep, binders: subject.binders };
        let mut args = Vec::new();
        for (name, domain) in ty.binders() {
            args.push(self.bind(name, site, t.instantiate(domain, &args), false));
        }
        self.metas.is_splitting = true;
        let outcome = self.metas.unify(t.instantiate(ty.target(), &args), subject.wanted);
        self.metas.is_splitting = false;
        if outcome.is_err() {
            return Entered::Refuted;
        } else if !self.metas.waiting().is_empty() || self.metas[subject.meta].value.is_some() {
            return Entered::Stuck;
        }
        let body = t.app(head, t.slice(args));
        self.metas.assign(subject.meta, subject.binders.iter().rev().fold(body, |body, &(name, _)| t.lam(name, body)));
        Entered::Yes
    }

    /// Gives a variable of the kernel's to each metavariable that pruning has made since this one.
    fn bind_pruned(&mut self, since: Meta) -> Vec<(Option<Name>, Pruning<'a>)> {
        let mut found = Vec::new();
        for meta in (since.0..self.metas.next().0).map(Meta) {
            if self.metas[meta].value.is_some() || self.frame.home(meta).is_some() {
                continue;
            }
            let origins = Vec::from_iter(std::iter::successors(self.metas[meta].origin, |it| self.metas[it.0].origin));
            let Some(steps) = origins.iter().position(|&(source, _)| self.frame.home(source).is_some()) else {
                continue;
            };
            let Some(home) = self.frame.home(origins[steps].0) else { continue };
            let mut keep = home.keep.to_vec();
            for &(_, stays) in origins[..=steps].iter().rev() {
                keep.iter_mut().filter(|is_kept| **is_kept).zip(stays).for_each(|(is_kept, &stays)| *is_kept = stays);
            }
            let (arity, kept) = ((keep.len() - home.entries) as u32, keep.iter().filter(|&&is_kept| is_kept).count());
            let narrowing = Narrowing { arity, keep: self.t.slice(keep.into_iter().rev()), keep_rest: true };
            found.push((self.metas[meta].name, Pruning { source: self.frame.index(home.level), narrowing }));
            self.frame.bind(meta, home.is_open, kept, self.t.slice(vec![true; kept]));
        }
        found
    }

    /// None if the variable cannot be split, as an equation gets stuck. Counting stops at the first recursive case.
    pub fn survey(&mut self, meta: Meta) -> Option<Survey> {
        let (subject, moment, first) = (self.subject(meta)?, self.moment(), self.metas.next().0);
        let mut survey = Survey { cases: 0, is_recursive: false };
        for &(case, _) in &subject.cases {
            let entered = self.enter(&subject, case);
            let holds_own = |field: Meta| {
                let (slot, own) = (&self.metas[field], self.metas[meta].ty);
                let is_field = slot.value.is_none() && matches!(slot.role, Role::Given);
                is_field && slot.ty.family().is_some_and(|family| self.theory.relevant(family).admits(own))
            };
            if let Entered::Yes = entered {
                survey.cases += 1;
                let is_block = matches!(case, Case::Block { .. });
                survey.is_recursive = !is_block && (first..self.metas.next().0).map(Meta).any(holds_own);
            }
            self.go_back(moment);
            match entered {
                Entered::Stuck => return None,
                _ if survey.is_recursive => break,
                _ => {}
            }
        }
        Some(survey)
    }

    /// None if an equation gets stuck.
    fn possible_cases(&mut self, subject: &Subject<'a>) -> Option<Vec<(Case, bool)>> {
        let (moment, mut cases) = (self.moment(), Vec::new());
        for &case in &subject.cases {
            let entered = self.enter(subject, case.0);
            self.go_back(moment);
            match entered {
                Entered::Yes => cases.push(case),
                Entered::Refuted => {}
                Entered::Stuck => return None,
            }
        }
        Some(cases)
    }

    pub fn can_split(&mut self, meta: Meta) -> bool {
        self.subject(meta).is_some_and(|subject| self.possible_cases(&subject).is_some())
    }

    /// Splits a variable, and proves each case by `inside`. The inner answer is none if an equation gets stuck.
    pub fn split(&mut self, meta: Meta, inside: &dyn Fn(&mut Self) -> Proof<Tree<'a>>) -> Proof<Option<Tree<'a>>> {
        let (Some(subject), outside) = (self.subject(meta), self.moment()) else { return Ok(None) };
        let outcome = self.split_subject(&subject, inside);
        self.go_back(outside);
        outcome
    }

    fn split_subject(
        &mut self,
        subject: &Subject<'a>,
        inside: &dyn Fn(&mut Self) -> Proof<Tree<'a>>,
    ) -> Proof<Option<Tree<'a>>> {
        let Some(cases) = self.possible_cases(subject) else { return Ok(None) };
        // The arguments of a function become entries first.
        let Home { level, entries, keep, .. } = subject.home;
        let (function, opened) = (self.frame.index(level), (keep.len() - entries) as u32);
        self.frame.size += opened;
        let (moment, first) = (self.moment(), self.metas.next());
        let (mut branches, mut variables) = (Vec::new(), Vec::new());
        for (case, is_second) in cases {
            self.frame.size += u32::from(is_second);
            self.enter(subject, case);
            let fields = (first.0..self.metas.next().0).map(Meta).filter(|&meta| self.frame.home(meta).is_some());
            let mut names: Vec<_> = fields.map(|field| self.metas[field].name).collect();
            let (more, pruned): (Vec<_>, Vec<_>) = self.bind_pruned(first).into_iter().unzip();
            names.extend(more);
            let body = self.t.deep(|| inside(self));
            self.go_back(moment);
            let (label, names, pruned) = (self.label(subject, case), self.t.slice(names), self.t.slice(pruned));
            if is_second { &mut variables } else { &mut branches }.push(Branch { label, names, pruned, body: body? });
        }
        if subject.cases.iter().any(|&(_, is_second)| is_second) {
            self.frame.size += 1;
            let body = self.by_head(subject, core::Ix(0), variables);
            self.frame.size -= 1;
            branches.push(Branch { label: Label::Variable, names: &[None], pruned: &[], body });
        }
        let mut tree = self.by_head(subject, if opened == 0 { function } else { core::Ix(0) }, branches);
        for step in (0..opened).rev() {
            let branches = self.t.slice([Branch { label: Label::Yes, names: &[None], pruned: &[], body: tree }]);
            let scrutinee = if step == 0 { function } else { core::Ix(0) };
            tree = Tree::Split(self.alloc(Split { scrutinee, test: Test::Function, branches, default: None }));
        }
        Ok(Some(tree))
    }

    fn label(&self, subject: &Subject<'a>, case: Case) -> Label {
        match case {
            Case::Constant(constant) => Label::Constructor(self.theory.ids.or_none(constant)),
            Case::Block { alternative, entry } => Label::Block { alternative, entry },
            Case::Entry(place) => {
                let indices = (0..subject.home.keep.len() as u32).rev().zip(subject.home.keep);
                Label::Entry(indices.filter(|&(_, &is_kept)| is_kept).nth(place).map_or(0, |(index, _)| index))
            }
        }
    }

    fn by_head(&self, subject: &Subject<'a>, scrutinee: core::Ix, mut branches: Vec<Branch<'a>>) -> Tree<'a> {
        branches.sort_by_key(|branch| branch.label);
        let schema = self.schema.filter(|_| subject.home.is_open);
        let outer = schema.map(|schema| self.alloc((self.frame.variable(0), Term::Def(schema, &[]))));
        let (family, explicit) = (self.theory.ids.or_none(subject.family), subject.home.keep.len() as u32);
        let test = Test::Head(core::Site { family, explicit, outer });
        Tree::Split(self.alloc(Split { scrutinee, test, branches: self.t.slice(branches), default: None }))
    }
}
