//! Terms, types and kinds in β-normal form, with de Bruijn indices. A metavariable is closed, and is applied to the
//! variables that it may use. So most parts of a declaration are closed, and substitution shares them.

use std::cell::Cell;
use std::sync::atomic::Ordering;

use bumpalo::Bump;

use crate::core::{Halt, Limits, Name, STACK_MARGIN, STACK_SEGMENT, halt};

/// How many steps pass between two looks at the limits.
const POLL_INTERVAL: u32 = 1024;

/// A constant's or a family's place in the signature.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Const(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Meta(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Head {
    Var(u32),
    Const(Const),
    Meta(Meta),
}

pub type Tm<'a> = &'a Node<'a>;

#[derive(Debug)]
pub struct Node<'a> {
    pub form: Form<'a>,
    /// All its free indices are below this.
    pub scope: u32,
    pub has_metas: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Form<'a> {
    App(Head, &'a [Tm<'a>]),
    Lam(Option<Name>, Tm<'a>),
    Pi(Option<Name>, Tm<'a>, Tm<'a>),
    /// `type`. It also fills the place of a variable that is known not to occur.
    Type,
}

/// A context, or the front of a function type: names and types, outermost first.
pub type Binders<'a> = [(Option<Name>, Tm<'a>)];

pub const TYPE: Tm<'static> = &Node { form: Form::Type, scope: 0, has_metas: false };

impl<'a> Node<'a> {
    /// The name and the domain of each function type along the spine, outermost first.
    pub fn binders(&'a self) -> impl Iterator<Item = (Option<Name>, Tm<'a>)> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Form::Pi(name, domain, codomain) = rest.form else { return None };
            rest = codomain;
            Some((name, domain))
        })
    }

    /// What a type ends in, under all of its binders.
    pub fn target(&'a self) -> Tm<'a> {
        let mut rest = self;
        while let Form::Pi(_, _, codomain) = rest.form {
            rest = codomain;
        }
        rest
    }

    /// The family that a type ends in. A kind has none.
    pub fn family(&'a self) -> Option<Const> {
        if let Form::App(Head::Const(family), _) = self.target().form { Some(family) } else { None }
    }

    pub fn args(&self) -> &'a [Tm<'a>] {
        if let Form::App(_, args) = self.form { args } else { &[] }
    }

    /// Shows each head to `visit`, with the number of binders that stand over it. Parts are skipped unless `enters`.
    pub fn walk(&self, depth: u32, enters: &impl Fn(&Node<'_>, u32) -> bool, visit: &mut impl FnMut(Head, u32)) {
        if !enters(self, depth) {
            return;
        }
        stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || match self.form {
            Form::App(head, args) => {
                visit(head, depth);
                args.iter().for_each(|arg| arg.walk(depth, enters, visit));
            }
            Form::Lam(_, body) => body.walk(depth + 1, enters, visit),
            Form::Pi(_, domain, codomain) => {
                domain.walk(depth, enters, visit);
                codomain.walk(depth + 1, enters, visit);
            }
            Form::Type => {}
        });
    }

    pub fn each_free(&self, mut visit: impl FnMut(u32)) {
        self.walk(0, &|part, depth| part.scope > depth, &mut |head, depth| match head {
            Head::Var(index) if index >= depth => visit(index - depth),
            _ => {}
        });
    }

    pub fn each_constant(&self, mut visit: impl FnMut(Const)) {
        self.walk(0, &|_, _| true, &mut |head, _| {
            if let Head::Const(constant) = head {
                visit(constant);
            }
        });
    }

    pub fn mentions(&self, index: u32) -> bool {
        let mut is_found = false;
        self.walk(index, &|part, wanted| part.scope > wanted, &mut |head, wanted| {
            is_found |= head == Head::Var(wanted);
        });
        is_found
    }

    /// For each binder of a type, whether anything after it mentions its variable.
    pub fn dependencies(&'a self) -> Vec<bool> {
        let mut is_used = Vec::new();
        for part in self.binders().map(|(_, domain)| domain).chain([self.target()]) {
            let count = is_used.len();
            part.each_free(|index| count.checked_sub(index as usize + 1).into_iter().for_each(|at| is_used[at] = true));
            is_used.push(false);
        }
        is_used.pop();
        is_used
    }
}

/// Where terms live, and what bounds the work on them.
pub struct Store {
    arena: Bump,
    limits: Limits,
    steps: Cell<u32>,
}

impl Store {
    pub fn new(limits: &Limits) -> Store {
        Store { arena: Bump::new(), limits: limits.clone(), steps: Cell::new(0) }
    }

    pub fn terms(&self) -> Terms<'_> {
        Terms(self)
    }

    pub fn reset(&mut self) {
        self.arena.reset();
    }
}

/// Builds terms in a store.
#[derive(Clone, Copy)]
pub struct Terms<'a>(&'a Store);

impl<'a> Terms<'a> {
    pub fn arena(self) -> &'a Bump {
        &self.0.arena
    }

    pub fn limits(self) -> &'a Limits {
        &self.0.limits
    }

    pub fn tick(self) {
        let Store { arena, limits, steps } = self.0;
        if steps.replace(steps.get().wrapping_add(1)).is_multiple_of(POLL_INTERVAL) {
            if limits.cancel.load(Ordering::Relaxed) {
                halt(Halt::Cancelled);
            } else if arena.allocated_bytes() as u64 > limits.memory_bytes {
                halt(Halt::Memory);
            }
        }
    }

    /// One step of a recursion whose depth the input decides.
    pub fn deep<R>(self, run: impl FnOnce() -> R) -> R {
        self.tick();
        stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, run)
    }

    pub fn slice<T>(self, items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> &'a [T] {
        self.arena().alloc_slice_fill_iter(items)
    }

    pub fn app(self, head: Head, args: &'a [Tm<'a>]) -> Tm<'a> {
        let own = if let Head::Var(index) = head { index + 1 } else { 0 };
        let scope = args.iter().fold(own, |scope, arg| scope.max(arg.scope));
        let has_metas = matches!(head, Head::Meta(_)) || args.iter().any(|arg| arg.has_metas);
        self.arena().alloc(Node { form: Form::App(head, args), scope, has_metas })
    }

    pub fn var(self, index: u32) -> Tm<'a> {
        self.app(Head::Var(index), &[])
    }

    /// The innermost variables, in the order of their binders.
    pub fn variables(self, count: u32) -> &'a [Tm<'a>] {
        self.slice((0..count).rev().map(|index| self.var(index)))
    }

    pub fn lam(self, name: Option<Name>, body: Tm<'a>) -> Tm<'a> {
        let (scope, has_metas) = (body.scope.saturating_sub(1), body.has_metas);
        self.arena().alloc(Node { form: Form::Lam(name, body), scope, has_metas })
    }

    pub fn lams(self, count: u32, body: Tm<'a>) -> Tm<'a> {
        (0..count).fold(body, |body, _| self.lam(None, body))
    }

    pub fn pi(self, name: Option<Name>, domain: Tm<'a>, codomain: Tm<'a>) -> Tm<'a> {
        let (scope, has_metas) =
            (domain.scope.max(codomain.scope.saturating_sub(1)), domain.has_metas || codomain.has_metas);
        self.arena().alloc(Node { form: Form::Pi(name, domain, codomain), scope, has_metas })
    }

    pub fn pis(self, binders: &Binders<'a>, body: Tm<'a>) -> Tm<'a> {
        binders.iter().rev().fold(body, |body, &(name, domain)| self.pi(name, domain, body))
    }

    /// Builds a term again from its parts. `part` is told how many binders of this node stand over each.
    pub fn map<'o>(self, term: Tm<'o>, mut part: impl FnMut(Tm<'o>, u32) -> Tm<'a>) -> Tm<'a> {
        self.deep(|| match term.form {
            Form::App(head, args) => self.app(head, self.slice(args.iter().map(|arg| part(arg, 0)))),
            Form::Lam(name, body) => self.lam(name, part(body, 1)),
            Form::Pi(name, domain, codomain) => self.pi(name, part(domain, 0), part(codomain, 1)),
            Form::Type => TYPE,
        })
    }

    pub fn shift(self, term: Tm<'a>, by: u32) -> Tm<'a> {
        if by == 0 { term } else { self.replace(term, 0, &[], by) }
    }

    /// Replaces the innermost variables, the last of `values` standing for index 0.
    pub fn instantiate(self, term: Tm<'a>, values: &[Tm<'a>]) -> Tm<'a> {
        if values.is_empty() { term } else { self.replace(term, 0, values, 0) }
    }

    /// Beyond `depth` binders, replaces the innermost variables by `values`, and shifts the rest by `by`.
    pub fn replace(self, term: Tm<'a>, depth: u32, values: &[Tm<'a>], by: u32) -> Tm<'a> {
        match term.form {
            _ if term.scope <= depth => term,
            Form::App(Head::Var(index), args) if index >= depth => {
                let args = self.deep(|| self.slice(args.iter().map(|arg| self.replace(arg, depth, values, by))));
                match values.len().checked_sub((index - depth) as usize + 1) {
                    Some(place) => self.apply(self.shift(values[place], depth), args),
                    None => self.app(Head::Var(index - values.len() as u32 + by), args),
                }
            }
            _ => self.map(term, |part, under| self.replace(part, depth + under, values, by)),
        }
    }

    /// Moves a term to a context of `size` entries. For each of its own, outermost first, `places` has the position
    /// there, or none if the term does not mention it.
    pub fn moved(self, term: Tm<'a>, places: &[Option<u32>], size: u32) -> Tm<'a> {
        if term.scope == 0
            || places.len() == size as usize && places.iter().zip(0..).all(|(&to, from)| to == Some(from))
        {
            return term;
        }
        let values: Vec<_> =
            places.iter().map(|place| place.map_or(TYPE, |place| self.var(size - 1 - place))).collect();
        self.instantiate(term, &values)
    }

    /// The binders that stay, and the position that each of the old ones has among them.
    pub fn thinned(self, binders: &Binders<'a>, stays: impl Fn(usize) -> bool) -> (&'a Binders<'a>, Vec<Option<u32>>) {
        let (mut kept, mut places) = (Vec::new(), Vec::new());
        for (place, &(name, ty)) in binders.iter().enumerate() {
            let size = kept.len() as u32;
            kept.extend(stays(place).then(|| (name, self.moved(ty, &places, size))));
            places.push((kept.len() as u32 > size).then_some(size));
        }
        (self.slice(kept), places)
    }

    pub fn apply(self, function: Tm<'a>, args: &'a [Tm<'a>]) -> Tm<'a> {
        let (mut body, mut taken) = (function, 0);
        while let (Form::Lam(_, inner), true) = (body.form, taken < args.len()) {
            (body, taken) = (inner, taken + 1);
        }
        let (now, later) = args.split_at(taken);
        let is_itself =
            |(arg, index): (&Tm<'a>, u32)| matches!(arg.form, Form::App(Head::Var(own), []) if own == index);
        let is_identity = function.scope == 0 && now.iter().rev().zip(0..).all(is_itself);
        let result = if is_identity { body } else { self.instantiate(body, now) };
        match result.form {
            _ if later.is_empty() => result,
            Form::App(head, []) => self.app(head, later),
            Form::App(head, known) => {
                let joined =
                    (0..known.len() + later.len()).map(|i| *known.get(i).unwrap_or_else(|| &later[i - known.len()]));
                self.app(head, self.slice(joined))
            }
            Form::Lam(..) => self.deep(|| self.apply(result, later)),
            Form::Pi(..) | Form::Type => result,
        }
    }

    /// The body of a function under its first binders, by η if need be.
    pub fn opened(self, mut function: Tm<'a>, mut binders: u32) -> Tm<'a> {
        while let (Form::Lam(_, body), 1..) = (function.form, binders) {
            (function, binders) = (body, binders - 1);
        }
        if binders == 0 { function } else { self.apply(self.shift(function, binders), self.variables(binders)) }
    }
}
