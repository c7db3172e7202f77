//! What a branch can learn about a variable, as it is written into the variable's node.

use super::node::{Node, Tag, Wrapper};
use super::value::{VAR_BLOCK, VAR_SOLUTION, VAR_TYPE, number_word};
use crate::nbe::{Lf, Machine, Value};

/// That a variable of a context `g` is a certain entry of a certain block.
#[derive(Clone, Copy)]
pub struct BlockFact<'a> {
    pub schema: Value<'a>,
    pub alternative: u32,
    pub entry: u32,
    /// `g` with a copy of the block on top, from which any wider schema can read its own parameters.
    pub shape: Value<'a>,
    /// The block's parameters and then its entries, as terms in `g`.
    pub members: &'a [Lf<'a>],
}

/// A slot of a variable, with what it held before.
#[must_use]
pub(in crate::nbe) struct Overwritten<'a> {
    var: Node<'a>,
    slot: usize,
    old: u64,
}

impl Overwritten<'_> {
    pub fn restore(self) {
        self.var.write(self.slot, self.old);
    }
}

impl<'a> Value<'a> {
    fn overwrite(self, slot: usize, new: Node<'a>) -> Overwritten<'a> {
        let var = self.node().expect(Tag::Var);
        let old = var.raw(slot);
        var.write(slot, new.word());
        Overwritten { var, slot, old }
    }

    pub(in crate::nbe) fn set_var_solution(self, solution: Value<'a>) -> Overwritten<'a> {
        self.overwrite(VAR_SOLUTION, solution.node())
    }

    pub(in crate::nbe) fn set_var_type(self, ty: Value<'a>) -> Overwritten<'a> {
        self.overwrite(VAR_TYPE, ty.node())
    }
}

impl<'a> Machine<'a> {
    pub(in crate::nbe) fn set_block(&self, var: Value<'a>, fact: BlockFact<'a>) -> Overwritten<'a> {
        let fixed = [fact.schema.word(), fact.shape.word(), number_word(fact.alternative.into())];
        var.overwrite(
            VAR_BLOCK,
            self.heap.alloc(Tag::Block, fact.entry, fixed, fact.members.len(), |i| fact.members[i]),
        )
    }

    pub fn block_of(&self, var: Value<'a>) -> Option<BlockFact<'a>> {
        let node: Node = var.is_var().then(|| var.node().optional(VAR_BLOCK))??;
        let alternative = (node.raw(2) >> 1) as u32;
        Some(BlockFact {
            schema: node.get(0),
            shape: node.get(1),
            alternative,
            entry: node.data(),
            members: node.tail(3),
        })
    }
}
