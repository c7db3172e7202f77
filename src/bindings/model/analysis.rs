//! What can only be said once every type is erased: which are Rust's own, which parameters matter, and what is left out.

use hashbrown::HashSet;

use super::*;

impl Model {
    pub(super) fn analyse(&mut self) {
        self.settle_families();
        self.find_used_slots();
        self.settle_datas();
        self.find_obstacles();
        self.settle_defs();
        self.find_wanted();
    }

    /// A `u64` or a `Vec` cannot hold a variable, and a `Vec` cannot be its own element.
    fn settle_families(&mut self) {
        for sort in &self.variables {
            self.families[sort.family].shape = Shape::Generated;
        }
        let element = |&family: &usize| self.element_sort(family).map(|sort| sort.family);
        let count = self.families.len();
        let is_circular =
            |family: &usize| std::iter::successors(element(family), element).take(count).any(|inner| inner == *family);
        for family in Vec::from_iter((0..count).filter(is_circular)) {
            self.families[family].shape = Shape::Generated;
        }
    }

    /// Whether the Rust type for a term of this sort has a scope.
    pub fn has_scope(&self, sort: &Sort) -> bool {
        let is_plain =
            |sort: &Sort| sort.explicit().next().is_none() && self.families[sort.family].shape != Shape::Generated;
        !std::iter::successors(Some(sort), |sort| self.element_sort(sort.family)).all(is_plain)
    }

    /// The arguments that the Rust type has.
    pub fn used<'t>(&self, data: usize, args: &'t [Index]) -> impl Iterator<Item = &'t Index> {
        args.iter().zip(&self.datas[data].slots).filter(|(_, slot)| slot.is_used).map(|(arg, _)| arg)
    }

    /// Visits a type, and the arguments that its Rust type has.
    fn walk(&self, ty: &Type, visit: &mut impl FnMut(&Type)) {
        visit(ty);
        if let Type::Data { data, args, .. } = ty {
            for arg in self.used(*data, args) {
                if let Index::Type(inner) = arg {
                    self.walk(inner, visit);
                }
            }
        }
    }

    /// The type and scope parameters in the Rust type.
    pub fn parameters(&self, ty: &Type) -> Vec<usize> {
        let mut found = Vec::new();
        self.walk(ty, &mut |part| match part {
            Type::Param(slot) | Type::Variable(Scope::Param(slot), _) => found.push(*slot),
            Type::Box { scope: Scope::Param(slot), sort, .. } if self.has_scope(sort) => found.push(*slot),
            Type::Data { data, args, .. } => found.extend(self.used(*data, args).flat_map(|arg| match arg {
                Index::Scope(Scope::Param(slot)) => std::slice::from_ref(slot),
                Index::Context(slots) => slots,
                _ => &[],
            })),
            _ => {}
        });
        found
    }

    fn datas_in(&self, ty: &Type) -> Vec<usize> {
        let mut found = Vec::new();
        self.walk(ty, &mut |part| found.extend(if let Type::Data { data, .. } = part { Some(*data) } else { None }));
        found
    }

    fn fields(&self, data: usize) -> impl Iterator<Item = &Type> {
        self.datas[data].constructors.iter().flat_map(Constructor::explicit)
    }

    /// Whether one type holds the other, or is it.
    pub fn reaches(&self, from: usize, to: usize) -> bool {
        let (mut pending, mut seen) = (vec![from], HashSet::new());
        let could_mention = |con: &Constructor| con.decl.id > self.datas[to].decl.id;
        while let Some(data) = pending.pop().filter(|_| !seen.contains(&to)) {
            if seen.insert(data) && self.datas[data].constructors.last().is_some_and(could_mention) {
                pending.extend(self.fields(data).flat_map(|field| self.datas_in(field)));
            }
        }
        seen.contains(&to)
    }

    /// Repeats a step for every `data` until none changes anything.
    fn saturate(&mut self, step: impl Fn(&mut Model, usize) -> bool) {
        while (0..self.datas.len()).filter(|&data| step(self, data)).count() > 0 {}
    }

    fn find_used_slots(&mut self) {
        self.saturate(|model, data| {
            let used = Vec::from_iter(model.fields(data).flat_map(|field| model.parameters(field)));
            let slots = &mut model.datas[data].slots;
            used.into_iter().filter(|&slot| !std::mem::replace(&mut slots[slot].is_used, true)).count() > 0
        });
    }

    fn shape(&self, data: usize) -> Option<Shape> {
        let own = &self.datas[data];
        let [_, _] = own.constructors[..] else { return None };
        let named = |name: &str| own.constructors.iter().position(|con| con.decl.name == name);
        let fields = |place: usize| Vec::from_iter(own.constructors[place].explicit());
        let empty = (0..2).find(|&place| fields(place).is_empty())?;
        let is_itself = |ty: &Type| {
            let is_own = |(place, arg): (usize, &Index)| {
                !own.slots[place].is_used
                    || matches!(*arg, Index::Type(Type::Param(slot)) | Index::Scope(Scope::Param(slot)) if slot == place)
            };
            matches!(ty, Type::Data { data: inner, args, .. } if *inner == data && args.iter().enumerate().all(is_own))
        };
        // With indices, such a pair of constructors is more often a relation than a list, unless it holds anything.
        let is_plain = own.slots.iter().all(|slot| slot.is_used);
        match (own.decl.name.as_str(), &fields(1 - empty)[..]) {
            ("bool", []) if own.slots.is_empty() => named("true").and(named("false")).map(|no| Shape::Bool { no }),
            ("option", [Type::Param(_)]) if is_plain => Some(Shape::Option { none: empty }),
            (_, [first, rest]) if is_itself(rest) && (is_plain || matches!(first, Type::Param(_))) => {
                Some(Shape::List { nil: empty })
            }
            _ => None,
        }
    }

    fn settle_datas(&mut self) {
        for data in 0..self.datas.len() {
            self.datas[data].shape = self.shape(data).unwrap_or(self.datas[data].shape);
        }
        let elements = |data: usize| match &self.datas[data] {
            Data { shape: Shape::List { nil }, constructors, .. } => {
                constructors[1 - nil].explicit().take(1).flat_map(|element| self.datas_in(element)).collect()
            }
            _ => Vec::new(),
        };
        let is_circular = |&data: &usize| {
            let (mut pending, mut seen) = (elements(data), HashSet::new());
            while let Some(inner) = pending.pop() {
                if seen.insert(inner) {
                    pending.extend(elements(inner));
                }
            }
            seen.contains(&data)
        };
        for data in Vec::from_iter((0..self.datas.len()).filter(is_circular)) {
            self.datas[data].shape = Shape::Generated;
        }
    }

    /// What in a type Rust cannot express, as a noun phrase.
    pub fn obstacle(&self, ty: &Type) -> Option<String> {
        let mut found = None;
        self.walk(ty, &mut |part| {
            found = found.take().or_else(|| match part {
                Type::Unsupported(what) => Some(what.clone()),
                Type::Data { data, args, .. } => {
                    let Data { decl: Decl { name, .. }, obstacle, .. } = &self.datas[*data];
                    let is_erased = |arg: &Index| matches!(arg, Index::Context(_) | Index::Value);
                    match obstacle {
                        Some(_) => Some(format!("a value of `{name}`, which is left out")),
                        None => (self.used(*data, args).any(is_erased))
                            .then(|| format!("a value of `{name}` in an extended or computed context")),
                    }
                }
                _ => None,
            });
        });
        found
    }

    /// Whether a field holds its own type at other type arguments, of which rustc would make ever larger ones.
    fn is_nested(&self, data: usize, field: &Type) -> bool {
        let mut is_nested = false;
        self.walk(field, &mut |part| {
            if let Type::Data { data: inner, args, .. } = part {
                let grows = |arg: &Index| match arg {
                    Index::Type(ty @ Type::Data { .. }) => {
                        self.parameters(ty).into_iter().any(|slot| !self.datas[data].slots[slot].is_scope)
                    }
                    _ => false,
                };
                is_nested |= self.used(*inner, args).any(grows) && self.reaches(*inner, data);
            }
        });
        is_nested
    }

    fn find_obstacles(&mut self) {
        self.saturate(|model, data| {
            let in_constructor = |con: &Constructor| {
                let nested =
                    |field| model.is_nested(data, field).then(|| "its own type at a larger argument".to_owned());
                con.explicit().enumerate().find_map(|(place, field)| {
                    let holder = model.datas[data].projections.get(place).unwrap_or(&con.decl);
                    Some(format!("`{}` holds {}", holder.name, model.obstacle(field).or_else(|| nested(field))?))
                })
            };
            let own = &model.datas[data];
            let found = own.obstacle.is_none().then(|| own.constructors.iter().find_map(in_constructor)).flatten();
            found.map(|found| model.datas[data].obstacle = Some(found)).is_some()
        });
    }

    /// The contexts that a type says more of than that its terms live there.
    fn constrained(&self, ty: &Type) -> Vec<usize> {
        let mut found = Vec::new();
        self.walk(ty, &mut |part| {
            let Type::Data { data, args, .. } = part else { return };
            for (arg, slot) in args.iter().zip(&self.datas[*data].slots) {
                match arg {
                    Index::Scope(Scope::Param(context)) if !slot.is_used => found.push(*context),
                    Index::Context(contexts) => found.extend(contexts),
                    _ => {}
                }
            }
        });
        found
    }

    fn settle_defs(&mut self) {
        let mut defs = std::mem::take(&mut self.defs);
        for def in &mut defs {
            for param in def.params.iter_mut().filter(|param| param.is_implicit) {
                if matches!(&param.role, Role::Value(ty) if self.obstacle(ty).is_some()) {
                    param.role = Role::Inferred;
                }
            }
            for context in Vec::from_iter(def.types().flat_map(|ty| self.constrained(ty))) {
                if let Role::Context { is_given } = &mut def.params[context].role {
                    *is_given = true;
                }
            }
            let in_param = |param: &Param| if let Role::Value(ty) = &param.role { self.obstacle(ty) } else { None };
            let taken = def.params.iter().find_map(in_param).map(|what| format!("it takes {what}"));
            def.obstacle = taken.or_else(|| self.obstacle(&def.result).map(|what| format!("it gives {what}")));
        }
        self.defs = defs;
    }

    fn find_wanted(&mut self) {
        let defs = self.defs.iter().filter(|def| def.obstacle.is_none()).flat_map(Def::types);
        let aliases = self.aliases.iter().map(|(_, ty)| ty).filter(|ty| self.obstacle(ty).is_none());
        let mut pending = Vec::from_iter(defs.chain(aliases).flat_map(|ty| self.datas_in(ty)));
        pending.extend((0..self.datas.len()).filter(|&data| self.datas[data].is_wanted));
        let mut seen = HashSet::new();
        while let Some(data) = pending.pop() {
            if seen.insert(data) && self.datas[data].obstacle.is_none() {
                pending.extend(self.fields(data).flat_map(|field| self.datas_in(field)));
            }
        }
        // Rust's own types need no declaration unless the file itself has one.
        for data in seen {
            self.datas[data].is_wanted |= self.datas[data].shape == Shape::Generated;
        }
    }
}
