//! Regrouping by dependency.

use crate::core::{STACK_MARGIN, STACK_SEGMENT};

const UNSEEN: usize = usize::MAX;

struct Tarjan<'g> {
    needs: &'g [Vec<usize>],
    /// For each node on the stack, the lowest place there that it reaches.
    low: Vec<usize>,
    is_done: Vec<bool>,
    stack: Vec<usize>,
    groups: Vec<Vec<usize>>,
}

/// The strongly connected components that the roots reach. Each is sorted, comes after all that it needs, and is
/// otherwise as late as the order of the roots allows.
pub fn groups(needs: &[Vec<usize>], roots: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let (low, is_done) = (vec![UNSEEN; needs.len()], vec![false; needs.len()]);
    let mut search = Tarjan { needs, low, is_done, stack: Vec::new(), groups: Vec::new() };
    roots.for_each(|root| search.visit(root));
    search.groups
}

impl Tarjan<'_> {
    fn visit(&mut self, node: usize) {
        if self.low[node] != UNSEEN {
            return;
        }
        let place = self.stack.len();
        self.low[node] = place;
        self.stack.push(node);
        for &needed in &self.needs[node] {
            stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || self.visit(needed));
            if !self.is_done[needed] {
                self.low[node] = self.low[node].min(self.low[needed]);
            }
        }
        if self.low[node] == place {
            let mut group = self.stack.split_off(place);
            group.iter().for_each(|&member| self.is_done[member] = true);
            group.sort_unstable();
            self.groups.push(group);
        }
    }
}
