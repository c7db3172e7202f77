//! A schema as core.

use bumpalo::Bump;

use super::Theory;
use super::worlds::Index;
use crate::core::{self, Id, Item, Ix, LfTerm, Name, SchemaParam, Subst, SubstBase, Term, Tree, Unbox, Unboxed};
use crate::twelf::lf::{Const, Head, Meta, Terms, Tm};
use crate::twelf::lower::{self, Ids, Lower};

/// Inside an alternative, where each metavariable is the parameter of its number.
struct Inside<'i, 'a> {
    t: Terms<'a>,
    ids: &'i Ids,
    /// How many parameters are in scope.
    params: u32,
}

impl<'a> Lower<'a, 'a> for Inside<'_, 'a> {
    fn arena(&self) -> &'a Bump {
        self.t.arena()
    }

    fn id(&self, constant: Const) -> Id {
        self.ids.or_none(constant)
    }

    fn meta(&self, meta: Meta, args: &'a [Tm<'a>], depth: u32) -> LfTerm<'a> {
        let (term, subst) =
            (Term::Var(Ix(self.params - 1 - meta.0)), Subst { base: SubstBase::Shift(depth), entries: &[] });
        LfTerm::Unbox(self.arena().alloc(Unbox { kind: Unboxed::Term, term, subst, args: self.terms(args, depth) }))
    }
}

pub fn definition<'a>(t: Terms<'a>, theory: &Theory<'a>, schema: &[Index], id: Id, name: Name) -> [Item<'a>; 2] {
    let alternative = |&index: &Index| {
        let block = theory.plan.alternatives[index];
        let values = t.slice((0..block.params.len() as u32).map(|place| t.app(Head::Meta(Meta(place)), &[])));
        let written = |ty, params: usize, depth: u32| {
            Inside { t, ids: theory.ids, params: params as u32 }.ty(
                t.replace(ty, depth, &values[..params], 0),
                depth,
                0,
            )
        };
        let params = block.params.iter().enumerate();
        let params = params.map(|(place, &(name, ty))| SchemaParam { name, closed: false, ty: written(ty, place, 0) });
        let entries = block.entries.iter().enumerate();
        let entries = entries.map(|(depth, &(name, ty))| (name, written(ty, values.len(), depth as u32)));
        core::Alternative { params: t.slice(params), entries: t.slice(entries) }
    };
    let body = Term::Schema(t.slice(schema.iter().map(alternative)));
    [Item::Declare(id, name, lower::definition(Term::Set(0), false)), Item::Body(id, Tree::Leaf(body))]
}
