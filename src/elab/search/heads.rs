//! What a proof may start with: hypotheses, constructors, lemmas, and calls on a part of an argument.

use std::rc::Rc;

use crate::core::{Id, Kind, Name};
use crate::elab::metas::Hole;
use crate::elab::scope::Scope;
use crate::elab::state::Elab;
use crate::nbe::{LfTy, LfTyView, Typed, Value, View};

const MOST_ARGUMENTS: usize = 24;
const MOST_SUBSTITUTED: usize = 4;
/// Of one hypothesis.
const MOST_PARTS: usize = 24;

/// As much of a type as says cheaply what cannot have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Data(Id),
    Family(Id),
    Function,
    /// It starts with a variable.
    Abstract,
    /// A call that may yet unfold to anything.
    Stuck,
    /// A universe, a schema or a type of substitutions.
    Other,
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Hypothesis,
    Constructor,
    /// A call of the definition at hand or of one of its group, on something smaller.
    Recursion,
    /// A call of it on whatever the goal says, which counts if an implicit argument turns out smaller.
    ImplicitRecursion,
    /// A call of it under an observation, on anything.
    Corecursion,
    Lemma,
}

#[derive(Clone)]
pub struct Parameter {
    pub class: Class,
    /// The rest of the type mentions it, so unification may find it.
    pub is_dependent: bool,
    /// For a function that the result applies, how many arguments it takes.
    pub motive: Option<usize>,
    /// What is passed for it, if that is fixed.
    pub given: Option<String>,
}

#[derive(Clone)]
pub struct Head {
    pub name: String,
    pub origin: Origin,
    /// The explicit ones, at both levels.
    pub params: Vec<Parameter>,
    pub result: Class,
    pub cost: u32,
}

/// What is in scope at a goal, apart from its LF context.
pub struct Place {
    pub key: String,
    pub heads: Vec<Rc<Head>>,
    /// The names that the hypotheses have for entries. A new binder that takes one lets them move by name.
    pub entry_names: Vec<(Name, Id)>,
    /// For a position among the definition's arguments, a variable that is a part of that argument.
    pub parts: Vec<(usize, String)>,
}

impl Class {
    pub fn may_be(self, goal: Class) -> bool {
        self == goal || self == Class::Stuck && !matches!(goal, Class::Other | Class::Unknown)
    }
}

impl Head {
    pub fn text(&self) -> String {
        let args = self.params.iter().map(|param| param.given.as_deref().unwrap_or("?"));
        [self.name.as_str()].into_iter().chain(args).collect::<Vec<_>>().join(" ")
    }

    pub fn given(&self, position: usize, argument: String) -> Head {
        let mut head = self.clone();
        head.params[position].given = Some(argument);
        head
    }
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn class(&self, ty: Value<'a>) -> Class {
        match self.m.whnf(ty) {
            View::Data(data, _) => Class::Data(data),
            View::BoxType(_, ty) | View::VarType(_, ty) => self.lf_class(ty),
            View::Pi(_) => Class::Function,
            View::Rigid(..) => Class::Abstract,
            View::Call(..) => Class::Stuck,
            View::Flex(..) => Class::Unknown,
            _ => Class::Other,
        }
    }

    fn lf_class(&self, ty: LfTy<'a>) -> Class {
        self.m.target(ty).map_or(Class::Other, |(family, _)| Class::Family(family))
    }

    pub(super) fn head(&self, name: String, origin: Origin, mut ty: Value<'a>) -> Head {
        let (m, mut params, mut own) = (self.m, Vec::new(), Vec::new());
        while let (View::Pi(pi), true) = (m.whnf(ty), own.len() < MOST_ARGUMENTS) {
            let var = m.var(None, pi.domain);
            ty = m.codomain(pi, var);
            own.push(var);
            if !pi.binder.implicit {
                let (class, is_dependent) = (self.class(pi.domain), m.mentions_var(ty, var));
                let is_own = matches!(m.whnf(pi.domain), View::Rigid(head, _) if own.contains(&head));
                params.push((
                    Parameter {
                        class: if is_own { Class::Unknown } else { class },
                        is_dependent,
                        motive: None,
                        given: None,
                    },
                    var,
                ));
            }
        }
        if let View::Data(_, [.., left, right]) = m.whnf(ty) {
            for (param, var) in &mut params {
                if let (View::Rigid(one, args @ [_, ..]), View::Rigid(other, _)) = (m.whnf(*left), m.whnf(*right)) {
                    param.motive = (one == *var && other == *var).then_some(args.len());
                }
            }
        }
        let mut params: Vec<_> = params.into_iter().map(|(param, _)| param).collect();
        let result = match m.whnf(ty) {
            View::Rigid(head, _) if own.contains(&head) && origin == Origin::Lemma => Class::Unknown,
            View::BoxType(_, inner) | View::VarType(_, inner) => {
                params.extend(self.lf_parameters(inner));
                self.class(ty)
            }
            _ => self.class(ty),
        };
        let cost = if origin == Origin::Lemma { 2 } else { u32::from(!params.is_empty()) };
        Head { name, origin, params, result, cost }
    }

    fn lf_parameters(&self, mut ty: LfTy<'a>) -> Vec<Parameter> {
        let mut params = Vec::new();
        while let LfTyView::Pi { binder, domain, codomain, .. } = self.m.lf_type_view(ty) {
            let param = Parameter {
                class: self.lf_class(domain),
                is_dependent: binder.name.is_some(),
                motive: None,
                given: None,
            };
            params.extend((!binder.implicit).then_some(param));
            ty = codomain;
        }
        params
    }

    fn lf_head(&self, name: String, origin: Origin, ty: LfTy<'a>) -> Rc<Head> {
        let params = self.lf_parameters(ty);
        Rc::new(Head { name, origin, cost: u32::from(!params.is_empty()), params, result: self.lf_class(ty) })
    }

    /// The total definitions in scope, the latest first. One whose result can be anything would fit every goal.
    pub(super) fn lemmas(&self, scope: Scope<'a>) -> Vec<Rc<Head>> {
        let (m, owner) = (self.m, self.globals.id(self.declarations.owner()));
        let visible = self.globals.namespace.visible().filter(|&(name, _)| !self.globals.namespace.is_broken(name));
        let mut ids: Vec<Id> = visible.map(|(_, id)| id).chain(self.globals.group.values().copied()).collect();
        ids.sort_by_key(|id| std::cmp::Reverse(id.0));
        ids.dedup();
        let lemma = |id: Id| {
            let decl = m
                .decl(id)
                .filter(|decl| matches!(decl.kind, Kind::Def(_)) && decl.partial.is_none() && Some(id) != owner)?;
            let head = self.head(self.prefix_name(scope, id)?, Origin::Lemma, m.global_type(id)?);
            (!decl.wild && !matches!(head.result, Class::Unknown | Class::Other)).then(|| Rc::new(head))
        };
        ids.into_iter().filter_map(lemma).collect()
    }

    /// The entries of the goal's context, and the constructors of its type.
    pub(super) fn introductions(&self, scope: Scope<'a>, goal: Value<'a>) -> Vec<Rc<Head>> {
        let m = self.m;
        match m.whnf(goal) {
            View::Data(data, _) if let Some(ids) = m.record_type(data).and_then(|record| record.observations) => {
                let fields: Vec<_> = ids.iter().filter_map(|&id| Some(self.text(m.decl(id)?.name) + " = ?")).collect();
                let (name, result) = (format!("record {{{}}}", fields.join(", ")), Class::Data(data));
                vec![Rc::new(Head { name, origin: Origin::Constructor, params: Vec::new(), result, cost: 1 })]
            }
            View::Data(data, args) => {
                let constructors = m.data(data).and_then(|data| data.constructors).unwrap_or_default().iter();
                let head = |&id: &Id| {
                    Some(Rc::new(self.head(
                        self.prefix_name(scope, id)?,
                        Origin::Constructor,
                        m.constructor_type(id, args)?,
                    )))
                };
                constructors.filter_map(head).collect()
            }
            View::BoxType(context, ty) | View::VarType(context, ty) => {
                let Some((family, _)) = m.target(ty) else { return Vec::new() };
                let (mut heads, mut hidden) = (Vec::new(), Vec::new());
                for (index, entry) in m.entries(context).enumerate() {
                    let is_usable = |&name: &Name| {
                        let is_value = self.local(scope, name).is_some_and(|bound| self.local_type(bound).is_some());
                        !hidden.contains(&Some(name)) && !is_value && self.globals.id(name).is_none()
                    };
                    if self.lf_class(entry.ty) == Class::Family(family) {
                        let name = entry.name.filter(is_usable).map_or(format!("#{index}"), |name| self.text(name));
                        heads.push(self.lf_head(name, Origin::Hypothesis, entry.ty));
                    }
                    hidden.push(entry.name);
                }
                let constants = m.family(family).and_then(|family| family.constants).unwrap_or_default().iter();
                let head = |&id: &Id| {
                    Some(self.lf_head(self.prefix_name(scope, id)?, Origin::Constructor, m.lf_global_type(id)?))
                };
                heads.extend(constants.filter(|_| matches!(m.whnf(goal), View::BoxType(..))).filter_map(head));
                heads
            }
            _ => Vec::new(),
        }
    }

    /// The fields of a hypothesis at any depth, and what one observation of it gives.
    fn parts_of(&self, scope: Scope<'a>, name: &str, whole: Typed<'a>, heads: &mut Vec<Head>) {
        let m = self.m;
        let View::Data(data, params) = m.whnf(whole.ty) else { return };
        let mut fields = m.projections(data, params, whole.value).unwrap_or_default().iter();
        self.each_observation(scope, whole, |id, ty| match (fields.next(), m.decl(id)) {
            _ if heads.len() >= MOST_PARTS => {}
            (Some(&value), Some(decl)) => {
                let name = format!("{name}.{}", self.text(decl.name));
                heads.push(self.head(name.clone(), Origin::Hypothesis, ty));
                self.parts_of(scope, &name, Typed { value, ty }, heads);
            }
            _ => {
                let head = |observation| Head {
                    cost: 1,
                    ..self.head(format!("{observation} {name}"), Origin::Hypothesis, ty)
                };
                heads.extend(self.prefix_name(scope, id).map(head));
            }
        });
    }

    pub(super) fn is_part(&self, part: Value<'a>, whole: Value<'a>) -> bool {
        self.variable_behind(part)
            .is_some_and(|var| self.variable_behind(whole) != Some(var) && self.m.mentions_var(whole, var))
    }

    /// `parts` are those that were known further out. A later match may hide that they are parts.
    pub(super) fn place(&self, hole: Hole<'a>, key: String, parts: &[(usize, String)]) -> Rc<Place> {
        let m = self.m;
        let mut place = Place { key, heads: Vec::new(), entry_names: Vec::new(), parts: parts.to_vec() };
        let mut variables = self.variables(hole.scope);
        variables.reverse();
        for &(bound, value, ty) in &variables {
            let head = self.head(self.text(bound.name), Origin::Hypothesis, ty);
            let entries: Vec<_> = self.context_of(ty).into_iter().flat_map(|context| m.entries(context)).collect();
            place
                .entry_names
                .extend(entries.iter().rev().filter_map(|entry| Some((entry.name?, m.target(entry.ty)?.0))));
            let wholes = hole.params.iter().enumerate().filter(|&(_, &whole)| self.is_part(value, whole));
            let parts: Vec<_> = wholes
                .map(|(position, _)| (position, head.name.clone()))
                .filter(|part| !place.parts.contains(part))
                .collect();
            place.parts.extend(parts);
            let substituted = (1..=entries.len().min(MOST_SUBSTITUTED)).map(|count| Head {
                name: format!("{}[{}]", head.name, vec!["?"; count].join("; ")),
                cost: 1,
                ..head.clone()
            });
            let mut parts = Vec::new();
            self.parts_of(hole.scope, &head.name, Typed { value, ty }, &mut parts);
            place.heads.extend([head.clone()].into_iter().chain(substituted).chain(parts).map(Rc::new));
        }
        let recursions = self.recursions(hole, &place);
        place.heads.extend(recursions.into_iter().map(Rc::new));
        Rc::new(place)
    }

    fn recursions(&self, hole: Hole<'a>, place: &Place) -> Vec<Head> {
        let (m, owner) = (self.m, self.globals.id(self.declarations.owner()));
        let mut members: Vec<Id> = self.globals.group.values().copied().filter(|&id| m.def(id).is_some()).collect();
        members.sort_by_key(|&id| (Some(id) != owner, id.0));
        let mut heads = Vec::new();
        for id in members {
            let (Some(name), Some(mut ty)) = (self.prefix_name(hole.scope, id), m.global_type(id)) else { continue };
            let (call, mut explicit) = (self.head(name, Origin::Recursion, ty), Vec::new());
            while let (View::Pi(pi), true) = (m.whnf(ty), explicit.len() < MOST_ARGUMENTS) {
                explicit.push(!pi.binder.implicit);
                ty = m.codomain(pi, m.var(None, pi.domain));
            }
            let is_own = Some(id) == owner;
            if self.is_under_observation() && self.is_codata(ty) {
                heads.push(Head { origin: Origin::Corecursion, cost: 1, ..call.clone() });
            }
            for (position, part) in &place.parts {
                let Some(part) = place.heads.iter().find(|head| head.name == *part) else { continue };
                let own = explicit.iter().take(*position).filter(|&&is_explicit| is_explicit).count();
                let is_meant = |at: usize| !is_own || explicit.get(*position) == Some(&true) && at == own;
                // A field that is a function has parts for its results; an LF function is a part as it is.
                let is_applied = !part.params.is_empty() && !matches!(part.result, Class::Family(_));
                let argument = if is_applied { format!("({})", part.text()) } else { part.name.clone() };
                let fits = |param: &Parameter| {
                    param.class == part.result || matches!(param.class, Class::Stuck | Class::Unknown)
                };
                let positions = (0..call.params.len()).filter(|&at| is_meant(at) && fits(&call.params[at]));
                heads.extend(positions.map(|at| call.given(at, argument.clone())));
            }
            let is_matched =
                |(&param, &is_explicit): (&Value<'a>, &bool)| !is_explicit && self.variable_behind(param).is_none();
            if is_own && hole.params.iter().zip(&explicit).any(is_matched) {
                heads.push(Head { origin: Origin::ImplicitRecursion, cost: 2, ..call });
            }
        }
        heads
    }
}
