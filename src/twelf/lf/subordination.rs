//! Which families can occur inside which. It allows all that the kernel's relation does, so what is ruled out here may
//! be left out there.

use hashbrown::HashSet;

use super::{Const, Form, Tm};
use crate::core::{STACK_MARGIN, STACK_SEGMENT};

#[derive(Default)]
pub struct Subordination {
    /// For each family, those that stand directly inside it.
    inner: Vec<Vec<Const>>,
}

/// The families that can occur inside the terms of some others.
#[derive(Clone, Default)]
pub struct Relevant(HashSet<Const>);

impl Relevant {
    /// Whether a variable of this type can occur.
    pub fn admits(&self, ty: Tm<'_>) -> bool {
        ty.family().is_some_and(|family| self.0.contains(&family))
    }

    pub fn families(&self) -> impl Iterator<Item = Const> {
        self.0.iter().copied()
    }
}

impl Subordination {
    /// Notes a type that ends in `outer`, or the kind of `outer`.
    pub fn add(&mut self, outer: Const, ty: Tm<'_>) {
        if self.inner.len() <= outer.0 as usize {
            self.inner.resize(outer.0 as usize + 1, Vec::new());
        }
        for (_, domain) in ty.binders() {
            let Some(inner) = domain.family() else { continue };
            if !self.inner[outer.0 as usize].contains(&inner) {
                self.inner[outer.0 as usize].push(inner);
            }
            if matches!(domain.form, Form::Pi(..)) {
                stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || self.add(inner, domain));
            }
        }
    }

    /// The closure from these families, which does not go on from those that are `known`.
    pub fn beyond(&self, families: &[Const], is_known: impl Fn(Const) -> bool) -> Relevant {
        let (mut found, mut todo) = (HashSet::new(), families.to_vec());
        while let Some(family) = todo.pop() {
            if !is_known(family) && found.insert(family) {
                todo.extend(self.inner.get(family.0 as usize).into_iter().flatten());
            }
        }
        Relevant(found)
    }

    pub fn relevant(&self, families: &[Const]) -> Relevant {
        self.beyond(families, |_| false)
    }
}
