//! Finds a call that a `let` around it computes already. A lifted `case` cannot see the `let`s around it, so it has
//! their calls written out.

use super::{Compiler, Slot};
use crate::core::{Ix, Term};

const MOST_SEARCHED_LETS: usize = 32;
const MOST_COMPARED_PARTS: u32 = 200;

/// A term past its annotations and the `let`s that it names.
enum Part<'s, 'a> {
    Slot(Slot<'a>),
    Term(&'a Term<'a>, &'s [Slot<'a>]),
}

impl<'a> Compiler<'_, 'a> {
    /// Compiles the body of a `let`.
    pub(super) fn under_let<R>(&mut self, value: Slot<'a>, compile: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.lets.len();
        self.lets.extend(if let Slot::Delayed(index) = value { Some(index) } else { None });
        let result = compile(self);
        self.lets.truncate(outer);
        result
    }

    /// The value of a `let` may only use the ones before it.
    pub(super) fn repeated_let(&self, call: &'a Term<'a>, scope: &[Slot<'a>]) -> Option<Slot<'a>> {
        let is_same = |&index: &usize| {
            let own = &self.delayed[index];
            self.are_same((own.term, &own.scope), (call, scope), &mut { MOST_COMPARED_PARTS })
        };
        let around = self.lets.iter().rev().take(MOST_SEARCHED_LETS).copied();
        around.filter(|&index| index < self.running).find(is_same).map(Slot::Delayed)
    }

    fn part<'s>(&'s self, mut term: &'a Term<'a>, mut scope: &'s [Slot<'a>]) -> Part<'s, 'a> {
        loop {
            (term, scope) = match *term {
                Term::Ann(inner, _) => (inner, scope),
                Term::Shared(skip, inner) => (inner, &scope[..scope.len() - skip as usize]),
                Term::Var(Ix(index)) => match scope[scope.len() - 1 - index as usize] {
                    Slot::Delayed(index) => (self.delayed[index].term, &self.delayed[index].scope[..]),
                    slot => return Part::Slot(slot),
                },
                Term::Con(con, fields @ [_, ..]) if let Some(whole) = self.rebuilt(con, fields, scope) => {
                    return Part::Slot(Slot::Register(whole));
                }
                Term::Set(_) | Term::Pi(_) | Term::Data(..) => return Part::Slot(Slot::Unknown),
                _ => return Part::Term(term, scope),
            };
        }
    }

    /// Whether the two are sure to give the same word.
    fn are_same(&self, a: (&'a Term<'a>, &[Slot<'a>]), b: (&'a Term<'a>, &[Slot<'a>]), budget: &mut u32) -> bool {
        let Some(left) = budget.checked_sub(1) else { return false };
        *budget = left;
        let (this, here, that, there) = match (self.part(a.0, a.1), self.part(b.0, b.1)) {
            (Part::Slot(this), Part::Slot(that)) => return this == that,
            (Part::Term(this, here), Part::Term(that, there)) => (this, here, that, there),
            _ => return false,
        };
        let (these, those) = match (*this, *that) {
            _ if std::ptr::eq(this, that) && std::ptr::eq(here, there) => return true,
            (Term::Numeral(m), Term::Numeral(n)) => return m == n,
            (Term::Def(f, these), Term::Def(g, those)) | (Term::Con(f, these), Term::Con(g, those)) if f == g => {
                (these, those)
            }
            (Term::App(these), Term::App(those)) => (these, those),
            _ => return false,
        };
        these.len() == those.len() && these.iter().zip(those).all(|(x, y)| self.are_same((x, here), (y, there), budget))
    }
}
