//! Checking a group item by item, and then giving each of its declarations its verdict.

use super::inductive::{self, DataMember};
use super::termination::{RecursiveCall, offending_cycles};
use super::typing::Checker;
use super::{Check, Error, Item, OrRefuse, Refusal, require};
use crate::core::{Con, Const, Data, Decl, Def, Family, Id, Kind, Partiality, Term};
use crate::nbe::Machine;

struct Member<'a> {
    decl: Decl<'a>,
    mentions: Vec<Id>,
    has_body: bool,
}

struct Group<'g, 'a> {
    m: &'g Machine<'a>,
    first: Id,
    members: Vec<Option<Member<'a>>>,
    calls: Vec<RecursiveCall<'a>>,
    datas: Vec<DataMember<'a>>,
    families: Vec<(Id, Vec<Id>)>,
}

type Cycles<'a> = Vec<Vec<RecursiveCall<'a>>>;

pub(super) fn check<'a>(
    m: &Machine<'a>,
    items: &'a [Item<'a>],
    declared_partial: bool,
) -> Result<(Vec<Decl<'a>>, Cycles<'a>), Error> {
    let count = items.iter().filter(|item| !matches!(item, Item::Body { .. })).count();
    let members = std::iter::repeat_with(|| None).take(count).collect();
    let mut group =
        Group { m, first: m.signature.next_id(), members, calls: Vec::new(), datas: Vec::new(), families: Vec::new() };
    for item in items {
        group.add(item).map_err(|refusal| Error { item: item.id(), refusal })?;
    }
    group.finish_types();
    let cycles = offending_cycles(&group.calls);
    let decls = group.verdicts(&cycles, declared_partial);
    Ok((decls, cycles))
}

impl<'a> Group<'_, 'a> {
    fn slot(&mut self, id: Id) -> Check<&mut Option<Member<'a>>> {
        id.0.checked_sub(self.first.0).and_then(|place| self.members.get_mut(place as usize)).or_refuse("t-group")
    }

    fn member(&mut self, id: Id) -> Check<&mut Member<'a>> {
        self.slot(id)?.as_mut().or_refuse("t-group")
    }

    fn add(&mut self, item: &'a Item<'a>) -> Check {
        let (m, id) = (self.m, item.id());
        let mut checker = Checker::new(m, id);
        let declared = match *item {
            Item::Def { name, ref ty, lifted, .. } => {
                checker.check_type(m.empty_env(), ty)?;
                Some(Decl::new(name, Kind::Def(Def::opaque(*ty, lifted))))
            }
            Item::Body { ref tree, .. } => {
                let member = self.member(id)?;
                require(!std::mem::replace(&mut member.has_body, true), "t-group")?;
                let Kind::Def(def) = &mut member.decl.kind else { return Err(Refusal::Rule("t-group")) };
                checker.tree = Some(tree);
                checker.check_body(tree, m.eval(def.ty, m.empty_env()))?;
                def.tree = *tree;
                None
            }
            Item::Data { name, ref ty, params, .. } => {
                let header = inductive::header(m, checker.check_type(m.empty_env(), ty)?, params)?;
                self.datas.push(DataMember { id, header, shapes: Vec::new() });
                Some(Decl::new(name, Kind::Data(Data::incomplete(*ty, params))))
            }
            Item::Con { name, data, ref ty, .. } => {
                let member = self.datas.iter_mut().find(|member| member.id == data).or_refuse("t-group")?;
                let value = checker.check_type(member.header.env, ty)?;
                member.shapes.push(inductive::shape(m, data, &member.header, id, value)?);
                self.member(data)?.mentions.push(id);
                checker.mention(data)?;
                Some(Decl::new(name, Kind::Con(Con { data, ty: *ty, recursive: &[], injective: false })))
            }
            Item::Family { name, ref kind, .. } => {
                checker.check_classifier(kind)?;
                require(kind.family().is_none(), "s-kind")?;
                self.families.push((id, Vec::new()));
                Some(Decl::new(name, Kind::Family(Family::incomplete(*kind))))
            }
            Item::Const { name, family, ref ty, .. } => {
                checker.check_classifier(ty)?;
                let own = self.families.iter_mut().find(|(own, _)| *own == family && ty.family() == Some(family));
                own.ok_or(Refusal::Target)?.1.push(id);
                self.member(family)?.mentions.push(id);
                Some(Decl::new(name, Kind::Const(Const { family, ty: *ty })))
            }
        };
        if let Some(decl) = declared {
            let before = self.slot(id)?.replace(Member { decl, mentions: Vec::new(), has_body: false });
            require(before.is_none(), "t-group")?;
        }
        self.calls.append(&mut checker.calls);
        let member = self.member(id)?;
        member.mentions.append(&mut checker.mentions);
        let found =
            checker.has_hole.then_some(Partiality::Hole).or(checker.misses_case.then_some(Partiality::Coverage));
        member.decl.partial = member.decl.partial.or(found);
        m.declare(id, member.decl.clone());
        Ok(())
    }

    fn members(&mut self) -> impl Iterator<Item = (Id, &mut Member<'a>)> {
        (self.first.0..).map(Id).zip(self.members.iter_mut().flatten())
    }

    fn finish_types(&mut self) {
        let (m, datas) = (self.m, std::mem::take(&mut self.datas));
        let group: Vec<Id> = datas.iter().map(|member| member.id).collect();
        // A definition inside the group may hide one of its types.
        let mut targets = group.clone();
        while let Some((id, _)) = self.members().find(|(id, member)| {
            matches!(member.decl.kind, Kind::Def(_))
                && !targets.contains(id)
                && member.mentions.iter().any(|used| targets.contains(used))
        }) {
            targets.push(id);
        }
        for (member, positive) in datas.iter().zip(inductive::positive_parameters(m, &datas)) {
            let negative = inductive::negative_constructor(m, member, &targets);
            for shape in &member.shapes {
                if let Ok(Member { decl: Decl { kind: Kind::Con(con), .. }, .. }) = self.member(shape.id) {
                    (con.recursive, con.injective) = (shape.descents(m, &group, member.header.level), !shape.is_large);
                }
            }
            if let Ok(Member { decl: Decl { kind: Kind::Data(data), partial, wild, .. }, .. }) = self.member(member.id)
            {
                *data = inductive::finish_data(m, *data, member, &positive);
                (*partial, *wild) = (partial.or(negative.map(Partiality::Positivity)), negative.is_some());
            }
        }
        for (id, constants) in std::mem::take(&mut self.families) {
            if let Ok(Member { decl: Decl { kind: Kind::Family(family), .. }, .. }) = self.member(id) {
                *family = inductive::finish_family(m, id, *family, &constants);
            }
        }
    }

    fn verdicts(mut self, cycles: &Cycles<'a>, declared_partial: bool) -> Vec<Decl<'a>> {
        let m = self.m;
        let looping: Vec<Id> = cycles.iter().map(|cycle| cycle[0].caller).collect();
        for (id, Member { decl, has_body, .. }) in self.members() {
            if let Kind::Def(def) = &mut decl.kind {
                def.terminates = !looping.contains(&id);
                let found = (!*has_body)
                    .then_some(Partiality::Coverage)
                    .or((!def.terminates).then_some(Partiality::Termination));
                decl.partial = decl.partial.or(found);
                decl.wild = !def.terminates && gives_type(m, def.ty);
            }
        }
        self.spread();
        let finish = |(id, Member { decl, .. }): (Id, &mut Member<'a>)| {
            decl.partial = decl.partial.or(declared_partial.then_some(Partiality::Declared));
            if let Kind::Def(def) = &mut decl.kind {
                def.terminates &= !decl.wild;
            }
            m.declare(id, decl.clone());
            decl.clone()
        };
        self.members().map(finish).collect()
    }

    /// Partiality and wildness spread through every mention.
    fn spread(&mut self) {
        let (m, first) = (self.m, self.first);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            let states: Vec<_> =
                self.members().map(|(_, member)| (member.decl.partial.is_some(), member.decl.wild)).collect();
            let state = |id: Id| match id.0.checked_sub(first.0) {
                Some(place) => states[place as usize],
                None => m.decl(id).map_or((false, false), |decl| (decl.partial.is_some(), decl.wild)),
            };
            for (_, Member { decl, mentions, .. }) in self.members() {
                let partial = decl
                    .partial
                    .or_else(|| mentions.iter().find(|&&used| state(used).0).map(|&used| Partiality::Mentions(used)));
                let wild = decl.wild || mentions.iter().any(|&used| state(used).1);
                changed |= (partial, wild) != (decl.partial, decl.wild);
                (decl.partial, decl.wild) = (partial, wild);
            }
        }
    }
}

/// Whether a definition of this type visibly computes a type.
fn gives_type<'a>(m: &Machine<'a>, ty: Term<'a>) -> bool {
    const STEPS: u64 = 10_000;
    let end = || inductive::header(m, m.eval(ty, m.empty_env()), 0).is_ok();
    m.within(STEPS, end).unwrap_or(true)
}
