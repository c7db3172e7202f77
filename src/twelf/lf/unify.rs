//! Metavariables, and higher-order pattern unification with pruning. An equation outside the pattern fragment waits.

use smallvec::SmallVec;

use super::{Form, Head, Meta, TYPE, Terms, Tm};
use crate::core::Name;

/// The equations have no solution.
#[derive(Clone, Copy, Debug)]
pub struct Clash;

#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    /// To be found.
    Unknown,
    /// Universally quantified. Only a case analysis solves it.
    Given,
    /// Stands for a variable of the context around everything, so it can equal only another such.
    Variable(Member<'a>),
    /// Solved from the start, by a strict definition. Solutions keep it folded, as Twelf orders what stays open by that.
    Definition,
}

/// Where a variable stands in its block.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    pub alternative: u32,
    pub entry: u32,
    pub entries: &'a [Meta],
}

#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub name: Option<Name>,
    /// Closed. It is `type` where nothing will ask.
    pub ty: Tm<'a>,
    pub role: Role<'a>,
    pub value: Option<Tm<'a>>,
    /// The metavariable that this one was pruned from, and which of its first arguments it kept.
    pub origin: Option<(Meta, &'a [bool])>,
}

#[derive(Clone, Copy)]
pub struct Mark<'a> {
    pub slots: usize,
    trail: usize,
    waiting: &'a [(Tm<'a>, Tm<'a>)],
}

pub struct Metas<'a> {
    pub t: Terms<'a>,
    slots: Vec<Slot<'a>>,
    trail: Vec<Meta>,
    waiting: &'a [(Tm<'a>, Tm<'a>)],
    /// What is given may be solved too.
    pub is_splitting: bool,
    /// Of two unknowns the left one is solved, as in Twelf. The one that stays decides the order of the arguments.
    pub solves_left: bool,
    /// The blocks of the variables before this one are not known.
    pub known_blocks: Meta,
}

/// Why a term cannot be the value of a metavariable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Obstacle {
    Never,
    NotYet,
}

type Indices = SmallVec<[u32; 8]>;

/// Moves a term under the binders of a metavariable's value.
#[derive(Clone, Copy)]
struct Inversion<'i> {
    solved: Meta,
    /// The variable that each binder stands for, outermost first.
    variables: &'i [u32],
    depth: u32,
    /// No solution for another metavariable can make this part go away.
    is_rigid: bool,
}

impl Inversion<'_> {
    fn rename(self, index: u32) -> Option<u32> {
        let Some(free) = index.checked_sub(self.depth) else { return Some(index) };
        self.variables.iter().rev().position(|&own| own == free).map(|place| place as u32 + self.depth)
    }
}

impl<'a> std::ops::Index<Meta> for Metas<'a> {
    type Output = Slot<'a>;

    fn index(&self, meta: Meta) -> &Slot<'a> {
        &self.slots[meta.0 as usize]
    }
}

impl<'a> Metas<'a> {
    pub fn new(t: Terms<'a>) -> Self {
        let (slots, trail) = Default::default();
        Metas { t, slots, trail, waiting: &[], is_splitting: false, solves_left: false, known_blocks: Meta(0) }
    }

    pub fn next(&self) -> Meta {
        Meta(self.slots.len() as u32)
    }

    pub fn add(&mut self, name: Option<Name>, ty: Tm<'a>, role: Role<'a>) -> Meta {
        self.slots.push(Slot { name, ty, role, value: None, origin: None });
        Meta(self.slots.len() as u32 - 1)
    }

    /// An unknown term of this type in this context.
    pub fn unknown(&mut self, context: &[(Option<Name>, Tm<'a>)], ty: Tm<'a>) -> Tm<'a> {
        let meta = self.add(None, self.t.pis(context, ty), Role::Unknown);
        self.t.app(Head::Meta(meta), self.t.variables(context.len() as u32))
    }

    /// A closed unknown that will not be generalised.
    pub fn untyped(&mut self) -> Tm<'a> {
        self.unknown(&[], TYPE)
    }

    /// A head that unfolds to a strict function.
    pub fn folded(&mut self, value: Tm<'a>) -> Tm<'a> {
        self.slots.push(Slot { name: None, ty: TYPE, role: Role::Definition, value: Some(value), origin: None });
        self.t.app(Head::Meta(Meta(self.next().0 - 1)), &[])
    }

    pub fn mark(&self) -> Mark<'a> {
        Mark { slots: self.slots.len(), trail: self.trail.len(), waiting: self.waiting }
    }

    pub fn undo(&mut self, mark: Mark<'a>) {
        self.trail.drain(mark.trail..).for_each(|meta| self.slots[meta.0 as usize].value = None);
        self.slots.truncate(mark.slots);
        self.waiting = mark.waiting;
    }

    pub fn waiting(&self) -> &'a [(Tm<'a>, Tm<'a>)] {
        self.waiting
    }

    pub fn assign(&mut self, meta: Meta, value: Tm<'a>) {
        self.slots[meta.0 as usize].value = Some(value);
        self.trail.push(meta);
    }

    /// The term, with a head that is not a solved metavariable.
    pub fn head_normal(&self, term: Tm<'a>) -> Tm<'a> {
        self.head_normal_unless(term, |_| false)
    }

    /// The same, but a definition stays folded.
    fn head_folded(&self, term: Tm<'a>) -> Tm<'a> {
        self.head_normal_unless(term, |role| matches!(role, Role::Definition))
    }

    fn head_normal_unless(&self, mut term: Tm<'a>, stays: impl Fn(Role<'a>) -> bool) -> Tm<'a> {
        while let Form::App(Head::Meta(meta), args) = term.form
            && let Some(value) = self[meta].value.filter(|_| !stays(self[meta].role))
        {
            term = if args.is_empty() { value } else { self.t.apply(value, args) };
        }
        term
    }

    /// Shows each unsolved metavariable in a term to `visit`, in Twelf's order: from left to right, but through the
    /// arguments of an unknown from the last.
    pub fn each_open(&self, term: Tm<'a>, visit: &mut impl FnMut(Meta)) {
        if !term.has_metas {
            return;
        }
        self.t.deep(|| match self.head_folded(term).form {
            Form::App(Head::Meta(meta), args) if self[meta].value.is_none() => {
                visit(meta);
                match self[meta].role {
                    Role::Unknown => args.iter().rev().for_each(|arg| self.each_open(arg, visit)),
                    _ => args.iter().for_each(|arg| self.each_open(arg, visit)),
                }
            }
            Form::App(_, args) => args.iter().for_each(|arg| self.each_open(arg, visit)),
            Form::Lam(_, body) => self.each_open(body, visit),
            Form::Pi(_, domain, codomain) => [domain, codomain].iter().for_each(|part| self.each_open(part, visit)),
            Form::Type => {}
        });
    }

    /// The head that a term is, up to η.
    pub fn as_head(&self, term: Tm<'a>) -> Option<Head> {
        let (mut body, mut binders) = (self.head_normal(term), 0);
        while let Form::Lam(_, inner) = body.form {
            (body, binders) = (self.head_normal(inner), binders + 1);
        }
        let Form::App(head, args) = body.form else { return None };
        let is_bound = |(arg, bound): (&Tm<'a>, u32)| self.t.deep(|| self.as_variable(arg)) == Some(bound);
        if args.len() != binders as usize || !args.iter().rev().zip(0..).all(is_bound) {
            return None;
        }
        if let Head::Var(index) = head { index.checked_sub(binders).map(Head::Var) } else { Some(head) }
    }

    pub fn as_variable(&self, term: Tm<'a>) -> Option<u32> {
        if let Head::Var(index) = self.as_head(term)? { Some(index) } else { None }
    }

    /// The arguments, if they are distinct variables.
    pub fn pattern(&self, args: &[Tm<'a>]) -> Option<Indices> {
        let mut found = Indices::new();
        for arg in args {
            found.push(self.as_variable(arg).filter(|index| !found.contains(index))?);
        }
        Some(found)
    }

    fn flexible(&self, head: Head) -> Option<Meta> {
        let Head::Meta(meta) = head else { return None };
        match self[meta].role {
            Role::Unknown => Some(meta),
            Role::Given => self.is_splitting.then_some(meta),
            Role::Variable(_) | Role::Definition => None,
        }
    }

    /// Whether two terms are equal as they stand.
    pub fn are_equal(&self, a: Tm<'a>, b: Tm<'a>) -> bool {
        let (a, b, t) = (self.head_normal(a), self.head_normal(b), self.t);
        std::ptr::eq(a, b)
            || t.deep(|| match (a.form, b.form) {
                (Form::Lam(..), _) | (_, Form::Lam(..)) => self.are_equal(t.opened(a, 1), t.opened(b, 1)),
                (Form::App(f, xs), Form::App(g, ys)) => {
                    f == g && xs.len() == ys.len() && xs.iter().zip(ys).all(|(x, y)| self.are_equal(x, y))
                }
                (Form::Pi(_, a, b), Form::Pi(_, c, d)) => self.are_equal(a, c) && self.are_equal(b, d),
                (a, b) => matches!((a, b), (Form::Type, Form::Type)),
            })
    }

    /// Solves an equation as far as it goes, and with it those that were waiting.
    pub fn unify(&mut self, a: Tm<'a>, b: Tm<'a>) -> Result<(), Clash> {
        let mut solved = self.trail.len();
        self.equate(a, b)?;
        while !self.waiting.is_empty() && std::mem::replace(&mut solved, self.trail.len()) < self.trail.len() {
            std::mem::take(&mut self.waiting).iter().try_for_each(|&(a, b)| self.equate(a, b))?;
        }
        Ok(())
    }

    fn postpone(&mut self, a: Tm<'a>, b: Tm<'a>) {
        if !self.are_equal(a, b) {
            self.waiting = self.t.slice([self.waiting, &[(a, b)]].concat());
        }
    }

    fn equate_all(&mut self, these: &[Tm<'a>], those: &[Tm<'a>]) -> Result<(), Clash> {
        if these.len() != those.len() {
            return Err(Clash);
        }
        these.iter().zip(those).try_for_each(|(a, b)| self.equate(a, b))
    }

    fn equate(&mut self, a: Tm<'a>, b: Tm<'a>) -> Result<(), Clash> {
        let folded = [self.head_folded(a), self.head_folded(b)];
        let (a, b, t) = (self.head_normal(folded[0]), self.head_normal(folded[1]), self.t);
        if std::ptr::eq(a, b) {
            return Ok(());
        }
        t.deep(|| match (a.form, b.form) {
            (Form::Lam(..), _) | (_, Form::Lam(..)) => self.equate(t.opened(a, 1), t.opened(b, 1)),
            (Form::App(f, xs), Form::App(g, ys)) => match (self.flexible(f), self.flexible(g)) {
                (None, None) if f == g => self.equate_all(xs, ys),
                (None, None) => self.identify(f, g).and_then(|()| self.equate_all(xs, ys)),
                (Some(m), Some(n)) if m == n => {
                    match self.pattern(xs).zip(self.pattern(ys)) {
                        Some((these, those)) if these == those => {}
                        Some((these, those)) if self.prune(m, these.iter().zip(&those).map(|(x, y)| x == y)) => {}
                        _ if self.prune_unused(m, xs, b) || self.prune_unused(m, ys, a) => return self.equate(a, b),
                        _ => self.postpone(a, b),
                    }
                    Ok(())
                }
                (left, right) => {
                    let mut sides = [(left, xs, folded[1]), (right, ys, folded[0])];
                    // The one with more arguments needs no pruning, and the later one has had fewer uses.
                    if !self.solves_left && (xs.len(), left) < (ys.len(), right) {
                        sides.reverse();
                    }
                    for (meta, args, value) in sides {
                        match meta.map(|meta| self.solve(meta, args, value)) {
                            Some(Ok(())) => return Ok(()),
                            Some(Err(Obstacle::Never)) => return Err(Clash),
                            _ if !std::ptr::eq(self.head_folded(value), value) => return self.equate(a, b),
                            _ => {}
                        }
                    }
                    self.postpone(folded[0], folded[1]);
                    Ok(())
                }
            },
            (Form::Pi(_, a, b), Form::Pi(_, c, d)) => self.equate(a, c).and_then(|()| self.equate(b, d)),
            (Form::Type, Form::Type) => Ok(()),
            _ => Err(Clash),
        })
    }

    /// A metavariable on variables cannot use one that the other side lacks, even if it stands there too. The kernel's
    /// unifier does not go that far, so a split must not.
    fn prune_unused(&mut self, meta: Meta, args: &[Tm<'a>], other: Tm<'a>) -> bool {
        let Some(variables) = self.pattern(args).filter(|_| !self.is_splitting) else { return false };
        let keep: Vec<_> = variables.iter().map(|&index| other.mentions(index)).collect();
        keep.contains(&false) && self.prune(meta, keep.into_iter())
    }

    /// Two variables of the context that are equal have one block.
    fn identify(&mut self, f: Head, g: Head) -> Result<(), Clash> {
        let (Head::Meta(m), Head::Meta(n), true) = (f, g, self.is_splitting) else { return Err(Clash) };
        let (Role::Variable(this), Role::Variable(that)) = (self[m].role, self[n].role) else { return Err(Clash) };
        let (early, late) = (m.min(n), m.max(n));
        let pairs: Vec<(Meta, Meta)> = match (this.alternative, this.entry) == (that.alternative, that.entry) {
            _ if early < self.known_blocks => vec![(early, late)],
            true => this.entries.iter().zip(that.entries).map(|(&m, &n)| (m.max(n), m.min(n))).collect(),
            false => return Err(Clash),
        };
        for &(solved, kept) in &pairs {
            let [solved, kept] = [solved, kept].map(|meta| self.as_head(self.t.app(Head::Meta(meta), &[])));
            if let (Some(Head::Meta(solved)), Some(Head::Meta(kept))) = (solved, kept)
                && solved != kept
            {
                self.assign(solved, self.t.app(Head::Meta(kept), &[]));
            }
        }
        pairs.into_iter().try_for_each(|(m, n)| self.equate(self[m].ty, self[n].ty))
    }

    fn solve(&mut self, meta: Meta, args: &[Tm<'a>], value: Tm<'a>) -> Result<(), Obstacle> {
        let variables = self.pattern(args).ok_or(Obstacle::NotYet)?;
        let inversion = Inversion { solved: meta, variables: &variables, depth: 0, is_rigid: true };
        let body = self.invert(value, inversion)?;
        let mut names = self[meta].ty.binders().map(|(name, _)| name);
        let names: SmallVec<[Option<Name>; 8]> = args.iter().map(|_| names.next().flatten()).collect();
        self.assign(meta, names.into_iter().rev().fold(body, |body, name| self.t.lam(name, body)));
        Ok(())
    }

    fn invert(&mut self, term: Tm<'a>, inversion: Inversion<'_>) -> Result<Tm<'a>, Obstacle> {
        if !term.has_metas && term.scope <= inversion.depth {
            return Ok(term);
        }
        let (term, t) = (self.head_folded(term), self.t);
        let obstacle = if inversion.is_rigid { Obstacle::Never } else { Obstacle::NotYet };
        let inside = Inversion { depth: inversion.depth + 1, ..inversion };
        t.deep(|| match term.form {
            Form::App(Head::Meta(meta), args) if meta == inversion.solved => {
                Err(if self.pattern(args).is_some() { obstacle } else { Obstacle::NotYet })
            }
            Form::App(head, args) if let Some(meta) = self.flexible(head) => {
                let outcome = self.invert_all(term, head, args, Inversion { is_rigid: false, ..inversion });
                if outcome.is_ok() || !inversion.is_rigid {
                    return outcome;
                }
                let variables: Option<Indices> = args.iter().map(|arg| self.as_variable(arg)).collect();
                let keep =
                    variables.ok_or(Obstacle::NotYet)?.into_iter().map(|index| inversion.rename(index).is_some());
                if self.prune(meta, keep) { self.invert(term, inversion) } else { outcome }
            }
            Form::App(Head::Var(index), args) => {
                self.invert_all(term, Head::Var(inversion.rename(index).ok_or(obstacle)?), args, inversion)
            }
            Form::App(head, args) => self.invert_all(term, head, args, inversion),
            Form::Lam(name, body) => {
                self.invert(body, inside).map(|new| if std::ptr::eq(new, body) { term } else { t.lam(name, new) })
            }
            Form::Pi(name, domain, codomain) => {
                Ok(t.pi(name, self.invert(domain, inversion)?, self.invert(codomain, inside)?))
            }
            Form::Type => Ok(term),
        })
    }

    /// An obstacle for good outweighs one that may go away.
    fn invert_all(&mut self, term: Tm<'a>, head: Head, args: &[Tm<'a>], to: Inversion<'_>) -> Result<Tm<'a>, Obstacle> {
        let (mut moved, mut is_blocked) = (SmallVec::<[Tm<'a>; 8]>::new(), false);
        for arg in args {
            match self.invert(arg, to) {
                Ok(arg) => moved.push(arg),
                Err(Obstacle::Never) => return Err(Obstacle::Never),
                Err(Obstacle::NotYet) => is_blocked = true,
            }
        }
        let is_same = matches!(term.form, Form::App(own, _) if own == head)
            && moved.iter().zip(args).all(|(new, old)| std::ptr::eq(*new, *old));
        match (is_blocked, is_same) {
            (true, _) => Err(Obstacle::NotYet),
            (_, true) => Ok(term),
            _ => Ok(self.t.app(head, self.t.slice(moved))),
        }
    }

    /// Solves a metavariable by one that takes only some of its first arguments, unless its type needs the others.
    fn prune(&mut self, meta: Meta, keep: impl ExactSizeIterator<Item = bool>) -> bool {
        let (t, keep, Slot { name, ty, role, .. }) = (self.t, self.t.slice(keep), self[meta]);
        // The indices of the kept variables under the first `count` binders.
        let kept = |count: usize| (0..count).filter(|&i| keep[i]).map(|i| (count - 1 - i) as u32).collect::<Indices>();
        let (mut binders, mut rest) = (Vec::new(), ty);
        let mut narrowed = |part: Tm<'a>, count: usize| {
            self.invert(part, Inversion { solved: meta, variables: &kept(count), depth: 0, is_rigid: true }).ok()
        };
        for (place, &is_kept) in keep.iter().enumerate() {
            let Form::Pi(name, domain, codomain) = rest.form else { break };
            if is_kept {
                let Some(domain) = narrowed(domain, place) else { return false };
                binders.push((name, domain));
            }
            rest = codomain;
        }
        let Some(result) = narrowed(rest, keep.len()) else { return false };
        let pruned = self.add(name, t.pis(&binders, result), role);
        self.slots[pruned.0 as usize].origin = Some((meta, keep));
        let body = t.app(Head::Meta(pruned), t.slice(kept(keep.len()).into_iter().map(|index| t.var(index))));
        self.assign(meta, t.lams(keep.len() as u32, body));
        true
    }
}
