//! Checking a group item by item, and then giving each of its declarations its verdict.

use super::{inductive::*, *};

/// The steps that may go into seeing whether a definition computes a type.
const TELESCOPE_STEPS: u64 = 40_000;

struct Member<'t> {
    id: Id,
    decl: Decl<'t>,
    mentions: Vec<Id>,
    has_body: bool,
}

/// Its terms live in `home`, and its values only as long as the machine.
struct Members<'a, 't> {
    m: &'a Machine<'a>,
    home: &'t Bump,
    all: Vec<Member<'t>>,
    calls: Vec<Call<'a>>,
    datas: Vec<Inductive<'a>>,
}

pub fn check<'a, 't: 'a>(m: &'a Machine<'a>, home: &'t Bump, items: &'a [Item<'t>]) -> Result<Decls<'t>, Error> {
    let mut group = Members { m, home, all: Vec::new(), calls: Vec::new(), datas: Vec::new() };
    for item @ &(Item::Declare(id, ..) | Item::Body(id, _)) in items {
        group.add(id, item).map_err(|refusal| Error { item: id, refusal })?;
    }
    group.finish_datas()?;
    group.finish_families();
    Ok(group.verdicts())
}

impl<'a, 't: 'a> Members<'a, 't> {
    fn member(&mut self, id: Id) -> Check<&mut Member<'t>> {
        self.all.get_mut(id.0.wrapping_sub(self.m.signature.next_id().0) as usize).ok_or(Rule("t-group"))
    }

    fn add(&mut self, id: Id, item: &'a Item<'t>) -> Check {
        let (m, mut checker) = (self.m, Checker { owner: id, ..Checker::default() });
        let scope = Scope { w: World::new(m), env: Env::EMPTY, types: Env::EMPTY, guard: None };
        match item {
            Item::Declare(_, name, kind) => {
                require(id.0 == m.signature.next_id().0 + self.all.len() as u32, "t-group")?;
                self.declare(&mut checker, scope, kind)?;
                let mut decl = Decl { name: *name, kind: kind.unfinished(), partial: None, wild: false };
                if let Kind::Def(Def { tree, observes: Some(Observed { position, .. }), .. }) = &mut decl.kind {
                    let observe =
                        &Tree::Split(&Split { scrutinee: Ix(0), test: Test::Observe, branches: &[], default: None });
                    *tree = Tree::Intro(self.home.alloc_slice_fill_default(*position as usize + 1), observe);
                }
                let has_body = matches!(kind, Kind::Def(Def { observes: Some(_), .. }));
                self.all.push(Member { id, decl, mentions: Vec::new(), has_body });
            }
            // d-body
            Item::Body(_, tree) => {
                let Member { decl, has_body, .. } = self.member(id)?;
                let (Kind::Def(def), false) = (&mut decl.kind, *has_body) else { return Err(Rule("t-group")) };
                checker.check_tree(scope, tree, scope.eval(m.alloc(def.ty)))?;
                (def.tree, *has_body) = (*tree, true);
            }
        }
        self.calls.append(&mut checker.calls);
        let Member { decl, mentions, .. } = self.member(id)?;
        mentions.append(&mut checker.mentions);
        let hole = checker.has_hole.then_some(Partiality::Hole);
        decl.partial = decl.partial.or(hole).or(checker.misses_case.then_some(Partiality::Coverage));
        m.pending.borrow_mut().insert(id, m.alloc(decl.clone()));
        Ok(())
    }

    /// Checks the type of a new declaration.
    fn declare(&mut self, checker: &mut Checker<'a>, mut scope: Scope<'a>, kind: &'a Kind<'t>) -> Check {
        let (w, id) = (scope.w, checker.owner);
        match kind {
            &Kind::Def(Def { ref ty, observes: Some(Observed { data, position }), .. }) => {
                let own = self.datas.iter_mut().find(|own| own.id == data).ok_or(Rule("t-group"))?;
                own.add_observation(w, id, checker.check_type(scope, ty)?, position)?;
                self.member(data)?.mentions.push(id);
            }
            // d-def. A lifted `case` has its type only where it is called, so calls in that type see its arguments.
            Kind::Def(def) => {
                let mut rest = &def.ty;
                while let (true, Term::Pi(pi)) = (def.lifted, rest) {
                    (scope, rest) = (scope.bind(pi.binder.name, checker.check_type(scope, &pi.domain)?), &pi.codomain);
                    checker.params.extend(scope.env.iter().next());
                }
                checker.check_type(scope, rest)?;
            }
            Kind::Data(own) if self.datas.iter().any(|it| it.nature != own.nature) => return Err(Rule("t-group")),
            Kind::Data(own) => self.datas.push(Inductive::new(w, id, checker.check_type(scope, &own.ty)?, own)?),
            Kind::Con(con) => {
                let data = self.datas.iter_mut().find(|data| data.id == con.data).ok_or(Rule("t-group"))?;
                let inside = data.params.iter().fold(scope, |scope, &param| scope.with(param));
                data.add(w, id, checker.check_type(inside, &con.ty)?)?;
                self.member(con.data)?.mentions.push(id);
                checker.mention(w, con.data)?;
            }
            Kind::Family(Family { kind, .. }) if kind.family().is_some() => return Err(Rule("s-kind")),
            Kind::Family(family) => checker.check_classifier(scope, &family.kind)?,
            // d-constant
            Kind::Const(Const { family, ty }) => {
                checker.check_classifier(scope, ty)?;
                let own = self.member(*family).ok().filter(|_| ty.family() == Some(*family));
                own.ok_or(Refusal::Target)?.mentions.push(id);
            }
        }
        Ok(())
    }

    fn finish_datas(&mut self) -> Result<(), Error> {
        let (w, home, datas) = (World::new(self.m), self.home, std::mem::take(&mut self.datas));
        let group: Vec<Id> = datas.iter().map(|data| data.id).collect();
        // A definition inside the group may hide one of its types.
        let mut targets = group.clone();
        let hides = |it: &Member, ids: &[Id]| it.mentions.iter().any(|&id| ids.contains(&id) || w.con(id).is_some());
        let defs = self.all.iter().filter(|it| matches!(it.decl.kind, Kind::Def(Def { observes: None, .. })));
        while let Some(it) = defs.clone().find(|it| !targets.contains(&it.id) && hides(it, &targets)) {
            targets.push(it.id);
        }
        let is_target = |part| is_among(part, &targets);
        let parameters = [false, true].map(|passes_codata| positive_parameters(w, &datas, passes_codata));
        for (place, data) in datas.iter().enumerate() {
            let is_codata = data.nature == Nature::Coinductive;
            let positivity = Positivity { w, is_target: &is_target, passes_codata: is_codata, assumed: &[] };
            if data.nature == Nature::Record {
                data.check_record(&positivity).map_err(|refusal| Error { item: data.id, refusal })?;
            }
            for shape in &data.shapes {
                let Ok(Kind::Con(con)) = self.member(shape.id).map(|it| &mut it.decl.kind) else { continue };
                con.recursive = home.alloc_slice_copy(&data.descents(w, shape, &group));
                con.injective = !shape.is_large;
            }
            let Ok(Member { decl, .. }) = self.member(data.id) else { continue };
            let negative = data.shapes.iter().find(|shape| !positivity.accepts(shape)).map(|shape| shape.id);
            (decl.partial, decl.wild) = (decl.partial.or(negative.map(Partiality::Positivity)), negative.is_some());
            let Kind::Data(own) = &mut decl.kind else { continue };
            own.constructors = (!is_codata).then(|| &*home.alloc_slice_fill_iter(data.shapes.iter().map(|it| it.id)));
            (own.observations, own.numerals) = (Some(&*home.alloc_slice_copy(&data.observations)), data.numerals(w));
            own.positive = parameters.each_ref().map(|all| &*home.alloc_slice_copy(&all[place].1));
            own.large = data.shapes.iter().any(|shape| shape.is_large);
        }
        Ok(())
    }

    fn finish_families(&mut self) {
        let (w, home) = (World::new(self.m), self.home);
        for &mut Member { id, ref mut decl, ref mentions, .. } in &mut self.all {
            let Kind::Family(family) = &mut decl.kind else { continue };
            let is_own = |&part: &Id| w.constant(part).is_some_and(|constant| constant.family == id);
            let (own, mut edges) = (Vec::from_iter(mentions.iter().copied().filter(is_own)), Edges::new());
            let types = own.iter().chain([&id]).filter_map(|&part| w.classifier(part));
            types.for_each(|ty| w.add_producer(id, ty, &mut edges));
            edges.sort_unstable();
            edges.dedup();
            (family.constants, family.edges) = (Some(&*home.alloc_slice_copy(&own)), home.alloc_slice_copy(&edges));
            // d-numerals
            let is_itself = |ty| matches!(ty, LfTy::Atom(family, []) if family == id);
            let is_unary = |pi: &LfFunctionType<'a>| !pi.closed && is_itself(pi.domain) && is_itself(pi.codomain);
            let is_zero = |constant| w.classifier(constant).is_some_and(is_itself);
            let is_successor = |constant| matches!(w.classifier(constant), Some(LfTy::Pi(pi)) if is_unary(pi));
            let [a, b] = own[..] else { continue };
            family.numerals = [(a, b), (b, a)].into_iter().find(|&(zero, next)| is_zero(zero) && is_successor(next));
        }
    }

    /// d-partial
    fn verdicts(mut self) -> Decls<'t> {
        let (m, w, looping) = (self.m, World::new(self.m), termination::looping(self.m, &self.calls, 0));
        for Member { id, decl, has_body, .. } in &mut self.all {
            let Kind::Def(Def { terminates, ty, .. }) = &mut decl.kind else { continue };
            let (loops, lacks_body) = (looping.contains(id), (!*has_body).then_some(Partiality::Coverage));
            let gives_type = || matches!(w.telescope(w.delay(m.alloc(*ty), Env::EMPTY)).1, Node::Set(_));
            (*terminates, decl.wild) = (!loops, loops && w.within(TELESCOPE_STEPS, gives_type) != Some(false));
            decl.partial = decl.partial.or(lacks_body).or(loops.then_some(Partiality::Termination));
        }
        // Partiality and wildness spread through every mention.
        let mut changed = true;
        while std::mem::take(&mut changed) {
            m.pending.borrow_mut().extend(self.all.iter().map(|member| (member.id, m.alloc(member.decl.clone()))));
            for Member { decl, mentions, .. } in &mut self.all {
                let first = |test: fn(&Decl) -> bool| mentions.iter().copied().find(|&id| m.decl(id).is_some_and(test));
                let partial = decl.partial.or(first(|used| used.partial.is_some()).map(Partiality::Mentions));
                let wild = decl.wild || first(|used| used.wild).is_some();
                changed |= (partial, wild) != (decl.partial, decl.wild);
                (decl.partial, decl.wild) = (partial, wild);
                if let Kind::Def(def) = &mut decl.kind {
                    def.terminates &= !wild;
                }
            }
        }
        let declared = m.job.is_declared_partial.then_some(Partiality::Declared);
        self.all.into_iter().map(|Member { decl, .. }| Decl { partial: decl.partial.or(declared), ..decl }).collect()
    }
}
