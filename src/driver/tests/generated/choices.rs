//! Random choices, in nested parts. Each part has a stream of its own, so cutting one hardly changes the others.

use std::collections::BTreeSet;

use fastrand::Rng;

pub struct Choices {
    stream: Rng,
    /// The parts to leave out, or to make as small as they can be.
    cuts: BTreeSet<u64>,
    /// The parts that were made in full, each before those inside it.
    pub parts: Vec<u64>,
}

/// The stream to go back to at the end of a part.
pub struct Outer(Rng);

impl Choices {
    pub fn new(seed: u64, cuts: BTreeSet<u64>) -> Choices {
        Choices { stream: Rng::with_seed(seed), cuts, parts: Vec::new() }
    }

    /// Also says whether the part is cut.
    pub fn enter(&mut self) -> (Outer, bool) {
        let part = self.stream.u64(..);
        let is_cut = self.cuts.contains(&part);
        if !is_cut {
            self.parts.push(part);
        }
        (Outer(std::mem::replace(&mut self.stream, Rng::with_seed(part))), is_cut)
    }

    pub fn leave(&mut self, outer: Outer) {
        self.stream = outer.0;
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.stream.u32(..bound as u32) as usize
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn one_of<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// One of the items, and the same one if others are taken away.
    pub fn by_name<T>(&mut self, items: impl IntoIterator<Item = T>, name: impl Fn(&T) -> String) -> Option<T> {
        let draw = self.stream.u64(..);
        let mix = |rank: u64, byte: u8| Rng::with_seed(rank ^ u64::from(byte)).u64(..);
        items.into_iter().max_by_key(|item| name(item).bytes().fold(draw, mix))
    }
}
