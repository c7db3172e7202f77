//! The signature as Orca has it: each family together with its constants, in groups that follow their dependencies.

use super::gate::{Gate, Rejection};
use super::lf::{Const, Signature};
use super::lower::{Closed, Ids, Lower};
use super::order::groups;
use super::spelling::Spelling;
use crate::core::{self, Family, Id, Item, Kind};

/// A `spec` with its constants, in the order of the source, or one definition.
pub struct Group {
    pub members: Vec<Const>,
    /// The groups that it mentions, by one of their members.
    pub needs: Vec<usize>,
}

/// A family that is a definition has been unfolded, and is in no group.
pub fn regroup(signature: &Signature<'_>) -> Vec<Group> {
    let owner = |constant: Const| match &signature[constant] {
        declared if declared.value.is_none() => declared.ty.family().unwrap_or(constant).0 as usize,
        _ => constant.0 as usize,
    };
    let mut needs = vec![Vec::new(); signature.all().len()];
    for constant in signature.all() {
        let (declared, own) = (&signature[constant], &mut needs[owner(constant)]);
        [declared.ty]
            .into_iter()
            .chain(declared.value)
            .for_each(|part| part.each_constant(|used| own.push(owner(used))));
        own.sort_unstable();
        own.dedup();
    }
    let is_root = |&constant: &Const| signature[constant].is_family() != signature[constant].value.is_some();
    let group = |owners: Vec<usize>| {
        let heads = owners.iter().map(|&owner| Const(owner as u32));
        let mut members: Vec<_> = heads.flat_map(|head| signature.constants_of(head).chain([head])).collect();
        members.sort_unstable();
        Group { members, needs: owners.iter().flat_map(|&owner| &needs[owner]).copied().collect() }
    };
    groups(&needs, signature.all().filter(is_root).map(|root| root.0 as usize)).into_iter().map(group).collect()
}

impl Group {
    /// Has the kernel check the group, and gives its members their ids. A definition without a name is not kept.
    /// The error has the member to blame, and is empty if it is another group's fault.
    pub fn admit(
        &self,
        gate: &mut Gate<'_>,
        signature: &Signature<'_>,
        spelling: &Spelling<'_>,
        ids: &mut Ids,
    ) -> Result<(), Option<(Const, Rejection)>> {
        let (first, anonymous) = (gate.next_id().0, spelling.names.intern("_"));
        let assign = |ids: &mut Ids, is_in: bool| {
            self.members
                .iter()
                .zip(first..)
                .for_each(|(member, id)| ids.0[member.0 as usize] = is_in.then_some(Id(id)));
        };
        assign(ids, true);
        if self.needs.iter().any(|&needed| ids.0[needed].is_none()) {
            assign(ids, false);
            return Err(None);
        }
        let checked = gate.check(|arena| {
            let (lower, mut items) = (Closed { arena, ids, signature: Some(signature) }, Vec::new());
            for &member in &self.members {
                let (declared, id) = (&signature[member], ids.or_none(member));
                let name = spelling.of(member).unwrap_or(anonymous);
                if let Some(value) = declared.value {
                    let (kind, body) = lower.closed_box(declared.ty, declared.implicit, value);
                    items.extend([Item::Declare(id, name, kind), Item::Body(id, body)]);
                    continue;
                }
                let ty = lower.ty(declared.ty, 0, declared.implicit);
                let kind = match ty.family() {
                    Some(family) => Kind::Const(core::Const { family, ty }),
                    None => Kind::Family(Family { kind: ty, constants: None, edges: &[], numerals: None }),
                };
                items.push(Item::Declare(id, name, kind));
            }
            items
        });
        let is_kept = checked.is_ok() && spelling.of(self.members[0]).is_some();
        assign(ids, is_kept);
        match checked {
            Ok(checked) if is_kept => gate.kernel.admit(checked),
            Ok(_) => {}
            Err(rejection) => {
                let place = if let Rejection::Refused(error) = &rejection { error.item.0 - first } else { 0 };
                return Err(Some((self.members[place as usize], rejection)));
            }
        }
        Ok(())
    }
}
