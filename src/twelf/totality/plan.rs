//! Which relations are proved together, in which order, and in which schema.
//!
//! A theorem may call a lemma whose world lacks entries that cannot matter to it. Orca has no way to filter a context,
//! so the lemma's schema also gets the blocks of all its callers. That only makes it say more.

use hashbrown::{HashMap, HashSet};

use super::Cause;
use super::worlds::{Alternatives, Index};
use crate::core::Interner;
use crate::twelf::lf::{Clause, Const, Head, Metas, Relevant, Role, Store, Terms};
use crate::twelf::order::groups;
use crate::twelf::read::Development;
use crate::twelf::syntax::ast::Mode;

/// Relations that call each other.
pub struct Group {
    pub families: Vec<Const>,
    /// The other families that the clauses call, each with a constant that does, unless a block's entry does.
    pub callees: Vec<(Const, Option<Const>)>,
    pub is_recursive: bool,
    pub relevant: Relevant,
    /// The declared blocks, without the entries that cannot matter. Empty for a closed world.
    pub blocks: Vec<Index>,
    /// Sorted.
    pub schema: Vec<Index>,
    /// Why no proof is to be tried.
    pub obstacle: Option<Cause>,
}

#[derive(Default)]
pub struct Plan<'p> {
    /// Each comes after those that it calls.
    pub groups: Vec<Group>,
    pub group_of: HashMap<Const, usize>,
    pub alternatives: Alternatives<'p>,
}

/// The rules for a family: its own, and those that its world may assume.
fn clauses<'p>(t: Terms<'p>, found: &Development<'p>, family: Const) -> Vec<Clause<'p>> {
    let blocks = found.claims.worlds.get(&family).into_iter().flatten();
    let entries = blocks.flat_map(|block| block.telescope.binders().skip(block.params as usize));
    let assumed = entries.filter(|(_, ty)| ty.family() == Some(family)).map(|(_, ty)| Clause::new(t, ty, ty, None));
    found.signature[family].clauses.iter().copied().chain(assumed).collect()
}

fn mode_obstacle(found: &Development<'_>, family: Const) -> Option<Cause> {
    let Some(modes) = found.claims.modes.get(&family) else { return Some(Cause::Undeclared(family, "%mode")) };
    let mut is_ordered = !modes.contains(&Mode::Neither);
    for (place, (_, domain)) in found.signature[family].ty.binders().enumerate() {
        domain.each_free(|index| {
            is_ordered &= modes[place] != Mode::Input || modes[place - 1 - index as usize] == Mode::Input
        });
    }
    let has_world = found.claims.worlds.contains_key(&family);
    (!is_ordered).then_some(Cause::Modes(family)).or((!has_world).then_some(Cause::Undeclared(family, "%worlds")))
}

impl<'p> Plan<'p> {
    /// Adds the marks of the blocks to the signature.
    pub fn new(t: Terms<'p>, found: &mut Development<'p>, names: &Interner) -> Self {
        let claimed: Vec<Const> = found.claims.totals.iter().flat_map(|total| &total.families).copied().collect();
        let (mut calls, mut extended) = (HashMap::new(), HashSet::new());
        let mut needs = vec![Vec::new(); found.signature.all().len()];
        for &family in &claimed {
            let mut own = Vec::new();
            for clause in clauses(t, found, family) {
                for (callee, premise) in clause.premises().filter_map(|(_, it)| Some((it.family()?, it))) {
                    own.extend(own.iter().all(|&(known, _)| known != callee).then_some((callee, clause.source)));
                    extended.extend(premise.binders().next().map(|_| callee));
                }
            }
            let is_claimed = |callee: &Const| found.claims.measures.contains_key(callee);
            needs[family.0 as usize] = own.iter().map(|it| it.0).filter(is_claimed).map(|it| it.0 as usize).collect();
            calls.insert(family, own);
        }
        let mut plan = Plan::default();
        for members in groups(&needs, claimed.iter().map(|family| family.0 as usize)) {
            let families: Vec<_> = members.into_iter().map(|member| Const(member as u32)).collect();
            let called = families.iter().flat_map(|family| &calls[family]);
            let (inside, callees): (Vec<_>, Vec<_>) = called.partition(|(callee, _)| families.contains(callee));
            let relevant = found.subordination.relevant(&families);
            let declared = || families.iter().filter_map(|family| found.claims.worlds.get(family)).flatten().copied();
            let mut add = |block, is_whole| plan.alternatives.add(t, block, |ty| is_whole || relevant.admits(ty));
            let blocks = sorted(declared().filter_map(|block| add(block, false)));
            let whole = declared().filter(|_| !blocks.is_empty()).filter_map(|block| add(block, true));
            let is_extended = families.iter().any(|family| extended.contains(family));
            let schema = sorted(whole.chain(blocks.iter().copied().filter(|_| is_extended)));
            let obstacle = families.iter().find_map(|&family| mode_obstacle(found, family));
            plan.group_of.extend(families.iter().map(|&family| (family, plan.groups.len())));
            let is_recursive = !inside.is_empty();
            plan.groups.push(Group { families, callees, is_recursive, relevant, blocks, schema, obstacle });
        }
        plan.widen(t);
        let schemas = plan.groups.iter().map(|group| &group.schema[..]);
        plan.alternatives.mark(t, schemas, &mut found.signature, names);
        plan
    }

    pub fn group(&self, family: Const) -> &Group {
        &self.groups[self.group_of[&family]]
    }

    /// Hands each schema on to the lemmas, once it is known to hold nothing that their worlds forbid.
    fn widen(&mut self, t: Terms<'p>) {
        let mut scratch = Store::new(t.limits());
        for caller in (0..self.groups.len()).rev() {
            scratch.reset();
            let (lemmas, [group, ..]) = self.groups.split_at_mut(caller) else { continue };
            let callees = group.callees.iter().filter_map(|&(callee, _)| Some((callee, *self.group_of.get(&callee)?)));
            let unfit = |(callee, lemma): (Const, usize)| {
                let lemma = Some(&lemmas[lemma]).filter(|lemma| lemma.obstacle.is_none())?;
                let block =
                    group.blocks.iter().find(|&&block| !fits(scratch.terms(), &self.alternatives, block, lemma))?;
                Some(Cause::SmallerWorld(callee, self.alternatives[*block].name))
            };
            group.obstacle = group.obstacle.take().or_else(|| callees.clone().find_map(unfit));
            for (_, lemma) in callees.filter(|_| group.obstacle.is_none()) {
                let lemma = &mut lemmas[lemma];
                if !lemma.blocks.is_empty() {
                    lemma.schema = sorted(lemma.schema.iter().chain(&group.schema).copied());
                }
            }
        }
    }
}

fn sorted(indices: impl Iterator<Item = Index>) -> Vec<Index> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(indices))
}

/// Whether what matters of a block to a lemma is a run of the lemma's own blocks.
fn fits<'a>(t: Terms<'a>, alternatives: &Alternatives<'a>, block: Index, lemma: &Group) -> bool {
    let (mut metas, block) = (Metas::new(t), &alternatives[block]);
    let params = block.params.iter().map(|&(name, ty)| t.app(Head::Meta(metas.add(name, ty, Role::Given)), &[]));
    let params = Vec::from_iter(params);
    let entries = block.entries.iter().zip(0..).map(|(&(name, ty), depth)| (name, t.replace(ty, depth, &params, 0)));
    alternatives.extension(&mut metas, (&lemma.blocks, &lemma.relevant), &Vec::from_iter(entries)).is_some()
}
