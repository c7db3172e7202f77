//! Reads the signature's types, and drops their indices.

use bumpalo::Bump;
use hashbrown::{HashMap, HashSet};

use super::*;
use crate::core::{self, Interner, Kind, Name, Nature};
use crate::driver::Session;
use crate::nbe::{Heap, LfTy, LfTyView, Machine, SchemaValue, Value, View, catch_halt};

/// Of one declaration's type. rustc's own limit on nesting is not much higher.
const DEEPEST_TYPE: u32 = 64;
const LARGEST_TYPE: u32 = 10_000;

/// A constant's type is past the limits. Its family cannot do without it.
pub struct TooLarge(pub Id);

#[derive(Default)]
struct Found {
    model: Model,
    families: HashMap<Id, usize>,
    datas: HashMap<Id, usize>,
    variables: HashMap<(usize, Vec<usize>), usize>,
    inspecting: HashSet<Id>,
}

struct Eraser<'e, 'a> {
    m: &'e Machine<'a>,
    names: &'e Interner,
    found: &'e mut Found,
    /// The variables that stand for the arguments of the declaration at hand.
    slots: Vec<(Value<'a>, usize)>,
    size: u32,
}

type Telescope<'a> = Vec<(core::Binder, Value<'a>, Value<'a>)>;

/// The model of these declarations, and of the types that they mention.
pub fn erase(session: &Session, roots: &[Id]) -> Result<Model, TooLarge> {
    let signature = session.signature();
    let mut found = Found { inspecting: contexts::inspecting_contexts(signature), ..Found::default() };
    let (limits, names) = (&session.config.limits, &session.names);
    let mut heap = Heap::new(limits.memory_bytes);
    let mut run = |found: &mut Found, work: &dyn Fn(&mut Eraser<'_, '_>) -> Option<()>| {
        let arena = Bump::new();
        let done = catch_halt(|| {
            let m = &Machine::new(signature, &arena, &heap, limits);
            work(&mut Eraser { m, names, found, slots: Vec::new(), size: 0 })
        });
        heap.reset();
        done.ok().flatten().is_some()
    };
    for &id in roots {
        if !run(&mut found, &|eraser| eraser.root(id)) {
            let name = signature.get(id).map_or(String::new(), |decl| names.text(decl.name));
            found.model.aliases.push((Decl { id, name }, unsupported("what is past the limits")));
        }
    }
    let (mut families, mut datas) = (0, 0);
    while families < found.model.families.len() || datas < found.model.datas.len() {
        if datas < found.model.datas.len() {
            if !run(&mut found, &|eraser| eraser.fill_data(datas)) {
                found.model.datas[datas].obstacle = Some("its type is past the limits".to_owned());
            }
            datas += 1;
        } else if run(&mut found, &|eraser| eraser.fill_family(families)) {
            families += 1;
        } else {
            return Err(TooLarge(found.model.families[families].decl.id));
        }
    }
    found.model.analyse();
    Ok(found.model)
}

fn unsupported(what: &str) -> Type {
    Type::Unsupported(what.to_owned())
}

impl<'a> Eraser<'_, 'a> {
    fn text(&self, name: Option<Name>) -> Option<String> {
        name.map(|name| self.names.text(name))
    }

    fn decl(&self, id: Id) -> Decl {
        Decl { id, name: self.text(self.m.decl(id).map(|decl| decl.name)).unwrap_or_default() }
    }

    fn spend(&mut self, depth: u32) -> Option<()> {
        self.size += 1;
        (depth < DEEPEST_TYPE && self.size < LARGEST_TYPE).then_some(())
    }

    fn root(&mut self, id: Id) -> Option<()> {
        match &self.m.decl(id)?.kind {
            Kind::Family(_) => drop(self.family(id)),
            Kind::Data(_) => {
                let data = self.data(id);
                self.found.model.datas[data].is_wanted = true;
            }
            Kind::Def(_) => self.def(id)?,
            Kind::Con(con) => self.root(con.data)?,
            Kind::Const(constant) => self.root(constant.family)?,
        }
        Some(())
    }

    fn family(&mut self, id: Id) -> usize {
        let decl = self.decl(id);
        let Found { families, model, .. } = &mut *self.found;
        *families.entry(id).or_insert_with(|| {
            model.families.push(Family { decl, shape: Shape::Generated, constants: Vec::new(), indices: 0 });
            model.families.len() - 1
        })
    }

    fn data(&mut self, id: Id) -> usize {
        let decl = self.decl(id);
        let Found { datas, model, .. } = &mut *self.found;
        *datas.entry(id).or_insert_with(|| {
            let (slots, constructors, projections) = Default::default();
            let shape = Shape::Generated;
            model.datas.push(Data { decl, shape, slots, constructors, projections, obstacle: None, is_wanted: false });
            model.datas.len() - 1
        })
    }

    fn sort(&mut self, mut ty: LfTy<'a>, depth: u32) -> Option<Sort> {
        let mut params = Vec::new();
        loop {
            self.spend(depth + params.len() as u32)?;
            match self.m.lf_type_view(ty) {
                LfTyView::Pi { binder, domain, codomain, .. } => {
                    params.push(if binder.implicit { None } else { Some(self.bound(domain, depth + 1)?) });
                    ty = codomain;
                }
                LfTyView::Atom(family, _) => return Some(Sort { params, family: self.family(family) }),
                LfTyView::Star => return None,
            }
        }
    }

    /// Notes that variables can have this type.
    fn bound(&mut self, ty: LfTy<'a>, depth: u32) -> Option<Bound> {
        let sort = self.sort(ty, depth)?;
        let Found { variables, model, .. } = &mut *self.found;
        let params: Vec<_> = sort.explicit().map(|bound| bound.variable).collect();
        let variable = *variables.entry((sort.family, params.clone())).or_insert_with(|| {
            let params =
                params.iter().map(|&variable| Some(Bound { variable, sort: model.variables[variable].clone() }));
            model.variables.push(Sort { params: params.collect(), family: sort.family });
            model.variables.len() - 1
        });
        Some(Bound { variable, sort })
    }

    fn fill_family(&mut self, family: usize) -> Option<()> {
        let (m, id) = (self.m, self.found.model.families[family].decl.id);
        let declared = m.family(id)?;
        let ids = declared.constants?;
        let mut constants = Vec::new();
        for &constant in ids {
            let (mut ty, mut args) = (m.lf_global_type(constant)?, Vec::new());
            self.size = 0;
            while let LfTyView::Pi { binder, closed, domain, codomain } = m.lf_type_view(ty) {
                let sort = if binder.implicit { None } else { Some(self.sort(domain, 0)?) };
                args.push(sort.map(|sort| Argument { name: self.text(binder.name), is_closed: closed, sort }));
                ty = codomain;
            }
            constants.push(self.found.model.constants.len());
            let decl = self.decl(constant);
            self.found.model.constants.push(Constant { decl, args });
        }
        let model = &mut self.found.model;
        let args = |place: usize| &model.constants[constants[place]].args[..];
        let is_rest = |rest: &Argument| !rest.is_closed && rest.sort.params.is_empty() && rest.sort.family == family;
        let is_list = |&nil: &usize| {
            args(nil).is_empty()
                && matches!(args(1 - nil), [Some(first), Some(rest)] if !first.is_closed && is_rest(rest))
        };
        let shape = match declared.numerals {
            Some((zero, _)) => Shape::Numerals { zero: usize::from(ids[1] == zero) },
            None if ids.len() != 2 || declared.kind.arguments().next().is_some() => Shape::Generated,
            None => (0..2).find(is_list).map_or(Shape::Generated, |nil| Shape::List { nil }),
        };
        let indices = declared.kind.arguments().filter(|pi| !pi.binder.implicit).count();
        let own = &mut model.families[family];
        (own.shape, own.constants, own.indices) = (shape, constants, indices);
        Some(())
    }

    /// Each parameter with a variable and its type, and then the result.
    fn telescope(&mut self, mut ty: Value<'a>) -> Option<(Telescope<'a>, Value<'a>)> {
        let (m, mut params) = (self.m, Vec::new());
        while let View::Pi(pi) = m.whnf(ty) {
            self.spend(0)?;
            let var = m.var(pi.binder.name, pi.domain);
            params.push((pi.binder, var, pi.domain));
            ty = m.codomain(pi, var);
        }
        Some((params, ty))
    }

    fn slot(&self, value: Value<'a>) -> Option<usize> {
        let value = self.m.force(value);
        self.slots.iter().find(|(var, _)| *var == value).map(|&(_, slot)| slot)
    }

    fn fill_data(&mut self, data: usize) -> Option<()> {
        let (m, id) = (self.m, self.found.model.datas[data].decl.id);
        let (declared, (telescope, _)) = (m.data(id)?, self.telescope(m.global_type(id)?)?);
        let slots = telescope.iter().map(|&(binder, _, ty)| Slot {
            name: self.text(binder.name),
            is_scope: matches!(m.whnf(ty), View::Schema(_)),
            is_used: false,
        });
        self.found.model.datas[data].slots = slots.collect();
        if declared.nature == Nature::Coinductive {
            self.found.model.datas[data].obstacle = Some("it is a `codata`, whose values may be infinite".to_owned());
            return Some(());
        }
        self.found.model.datas[data].projections = declared.observations?.iter().map(|&id| self.decl(id)).collect();
        let vars: Vec<_> = telescope.iter().map(|&(_, var, _)| var).collect();
        let mut constructors = Vec::new();
        for &con in declared.constructors? {
            self.size = 0;
            let (fields, result) = self.telescope(m.constructor_type(con, &vars)?)?;
            // An index that is just a variable of the constructor is as good as a parameter.
            let View::Data(_, args) = m.whnf(result) else { return None };
            self.slots = args.iter().map(|&arg| m.force(arg)).zip(0..).filter(|(arg, _)| arg.is_var()).collect();
            let fields = fields
                .iter()
                .map(|&(binder, _, ty)| if binder.implicit { Some(None) } else { self.ty(ty, 0).map(Some) });
            let fields = fields.collect::<Option<_>>()?;
            constructors.push(Constructor { decl: self.decl(con), fields });
        }
        let own = &mut self.found.model.datas[data];
        if let Some((zero, _)) = declared.numerals {
            own.shape = Shape::Numerals { zero: usize::from(constructors[1].decl.id == zero) };
        }
        own.constructors = constructors;
        Some(())
    }

    /// Notes the types of its entries, and says whether each block is a single one.
    fn schema(&mut self, schema: SchemaValue<'a>) -> Option<bool> {
        let m = self.m;
        for alternative in 0..schema.alternatives.len() as u32 {
            let prefix = m.var(None, m.any_context());
            let block = m.add_block(schema, alternative, prefix, &m.block_params(schema, alternative, prefix));
            for entry in m.read_context(block).entries.iter().rev() {
                self.bound(entry.ty, 0)?;
            }
        }
        Some(schema.alternatives.iter().all(|block| block.entries.len() == 1))
    }

    fn def(&mut self, id: Id) -> Option<()> {
        let (m, decl) = (self.m, self.decl(id));
        let (telescope, result) = self.telescope(m.global_type(id)?)?;
        if let View::Set(_) = m.whnf(result) {
            let value = m.eval(core::Term::Def(id, &[]), m.empty_env());
            let ty = match telescope.is_empty().then(|| m.whnf(value)) {
                Some(View::Schema(schema)) => self.schema(schema).map(|_| unsupported("a schema"))?,
                Some(View::Pi(_)) => unsupported("a type of functions"),
                Some(_) => self.ty(value, 0)?,
                None => unsupported("a function that computes a type"),
            };
            self.found.model.aliases.push((decl, ty));
            return Some(());
        }
        self.slots = telescope.iter().map(|&(_, var, _)| var).zip(0..).collect();
        let mut params = Vec::new();
        for (place, &(binder, var, ty)) in telescope.iter().enumerate() {
            let is_determined = || telescope[place + 1..].iter().any(|&(_, _, later)| m.mentions_var(later, var));
            let role = match m.whnf(ty) {
                View::Set(_) => Role::Type,
                View::Schema(schema) => {
                    Role::Context { is_given: !self.schema(schema)? || self.found.inspecting.contains(&id) }
                }
                _ if binder.implicit && is_determined() => Role::Inferred,
                _ => Role::Value(self.ty(ty, 0)?),
            };
            params.push(Param { name: self.text(binder.name), is_implicit: binder.implicit, role });
        }
        let result = self.ty(result, 0)?;
        self.found.model.defs.push(Def { decl, params, result, obstacle: None });
        Some(())
    }

    /// Whether the type is `string`, or a name for that.
    fn is_string(&self, ty: Value<'a>) -> bool {
        let m = self.m;
        let names = std::iter::successors(Some(m.fold(ty)), |&ty| {
            matches!(ty.view(), View::Call(..)).then(|| m.fold(m.unfold_once(ty)))
        });
        let is_named = |ty: Value<'a>| matches!(ty.view(), View::Call(id, _) | View::Data(id, _) if self.decl(id).name == "string");
        names.take(DEEPEST_TYPE as usize).any(is_named)
    }

    /// The scope of a context if it has one, and its explicit entries from the left.
    fn context(&mut self, context: Value<'a>, depth: u32) -> Option<(Option<Scope>, Vec<Option<Bound>>)> {
        let context = self.m.read_context(context);
        self.spend(depth + context.entries.len() as u32)?;
        let entries = context.entries.iter().rev().map(|entry| self.bound(entry.ty, depth).map(Some));
        let entries = entries.collect::<Option<_>>()?;
        Some((context.base.map_or(Some(Scope::Empty), |base| self.slot(base).map(Scope::Param)), entries))
    }

    fn ty(&mut self, ty: Value<'a>, depth: u32) -> Option<Type> {
        const FOREIGN: &str = "a box in a context that is computed or hidden";
        let m = self.m;
        self.spend(depth)?;
        Some(match m.whnf(ty) {
            View::Data(id, args) => {
                let (mut kind, mut indices) = (m.global_type(id)?, Vec::new());
                for &arg in args {
                    let View::Pi(pi) = m.whnf(kind) else { return None };
                    indices.push(self.index(arg, pi.domain, depth + 1)?);
                    kind = m.codomain(pi, arg);
                }
                Type::Data { data: self.data(id), args: indices, is_string: self.is_string(ty) }
            }
            View::BoxType(context, inside) => {
                let ((scope, mut params), sort) = (self.context(context, depth)?, self.sort(inside, depth)?);
                let entries = params.len();
                params.extend(sort.params);
                scope.map_or(unsupported(FOREIGN), |scope| Type::Box { scope, entries, sort: Sort { params, ..sort } })
            }
            View::VarType(context, inside) => match self.context(context, depth)? {
                (Some(scope), entries) if entries.is_empty() => Type::Variable(scope, self.bound(inside, depth)?),
                (Some(_), _) => unsupported("a variable of a context with explicit entries"),
                (None, _) => unsupported(FOREIGN),
            },
            View::Rigid(_, []) => self.slot(ty).map_or(unsupported("a value of a hidden type"), Type::Param),
            View::Pi(_) => unsupported("a function"),
            View::Set(_) => unsupported("a type"),
            View::Schema(_) => unsupported("a context"),
            View::SubstType(..) => unsupported("a substitution"),
            _ => unsupported("a value whose type is computed"),
        })
    }

    fn index(&mut self, arg: Value<'a>, ty: Value<'a>, depth: u32) -> Option<Index> {
        let m = self.m;
        Some(match m.whnf(ty) {
            View::Set(_) => Index::Type(self.ty(arg, depth)?),
            View::Schema(schema) => match self.schema(schema).and(self.context(arg, depth))? {
                (Some(scope), entries) if entries.is_empty() => Index::Scope(scope),
                _ => {
                    let parts = self.slots.iter().filter(|&&(var, _)| m.mentions_var(arg, var));
                    Index::Context(parts.map(|&(_, slot)| slot).collect())
                }
            },
            _ => Index::Value,
        })
    }
}
