//! What a finished `data` or `spec` group is: its constructors' shapes, its universe guards, strict positivity,
//! and its part in subordination.

use super::subordination::add_producer;
use super::{Check, OrRefuse, Refusal};
use crate::core::{Data, Descent, Family, Id};
use crate::nbe::{Env, LfTyView, Machine, Seen, Unfolding, Value, View};

/// The steps that may go into unfolding a type to see whether a mention disappears.
const NORMALISING_STEPS: u64 = 100_000;

/// A `data` type's parameters as variables, how many indices it has, and its universe.
pub(super) struct Header<'a> {
    pub env: Env<'a>,
    params: Vec<Value<'a>>,
    indices: usize,
    pub level: u32,
}

/// A constructor with its fields as variables.
pub(super) struct Shape<'a> {
    pub id: Id,
    env: Env<'a>,
    fields: Vec<Value<'a>>,
    indices: &'a [Value<'a>],
    pub is_large: bool,
}

fn telescope<'a>(m: &Machine<'a>, mut ty: Value<'a>) -> (Vec<Value<'a>>, View<'a>) {
    let mut vars = Vec::new();
    loop {
        m.tick();
        let view = m.whnf(ty);
        let View::Pi(pi) = view else { return (vars, view) };
        let var = m.var(pi.binder.name, pi.domain);
        vars.push(var);
        ty = m.codomain(pi, var);
    }
}

fn bind_each<'a>(m: &Machine<'a>, env: Env<'a>, vars: &[Value<'a>]) -> Env<'a> {
    vars.iter().fold(env, |env, &var| m.push(env, var))
}

pub(super) fn header<'a>(m: &Machine<'a>, ty: Value<'a>, params: u32) -> Check<Header<'a>> {
    let (mut vars, View::Set(level)) = telescope(m, ty) else { return Err(Refusal::DataSort) };
    let indices = vars.len().checked_sub(params as usize).or_refuse("t-data")?;
    vars.truncate(params as usize);
    Ok(Header { env: bind_each(m, m.empty_env(), &vars), params: vars, indices, level })
}

fn is_too_large<'a>(m: &Machine<'a>, var: &Value<'a>, level: u32) -> bool {
    var.var_type().and_then(|ty| m.sort_of(ty)).is_none_or(|own| own > level)
}

pub(super) fn shape<'a>(m: &Machine<'a>, data: Id, header: &Header<'a>, id: Id, ty: Value<'a>) -> Check<Shape<'a>> {
    let (fields, View::Data(target, args)) = telescope(m, ty) else { return Err(Refusal::Target) };
    if target != data || !header.params.iter().zip(args).all(|(&param, &arg)| m.equal_values(param, arg)) {
        return Err(Refusal::Target);
    }
    let large = fields.iter().position(|field| is_too_large(m, field, header.level));
    if let (Some(field), 1..) = (large, header.level) {
        return Err(Refusal::FieldUniverse(field as u32));
    }
    let indices = args.get(header.params.len()..).ok_or(Refusal::Target)?;
    Ok(Shape { id, env: bind_each(m, header.env, &fields), fields, indices, is_large: large.is_some() })
}

impl<'a> Shape<'a> {
    fn field_types(&self) -> impl Iterator<Item = Value<'a>> {
        self.fields.iter().filter_map(|field| field.var_type())
    }

    /// A type in `set` can be given for a variable that it quantifies over, so what has a type that is built from
    /// such a variable may be as large as the whole. Indices are harmless, as they hold no values. And where a field
    /// is such a type, a function from it can have the whole among its results: `c d (fn x => x)`.
    pub fn descents(&self, m: &Machine<'a>, group: &[Id], level: u32) -> &'a [Descent] {
        let in_group = |seen| matches!(seen, Seen::Global(id) if group.contains(&id));
        let mut from_large: Vec<Value<'a>> = Vec::new();
        let depends_on = |var: &Value<'a>, vars: &[Value<'a>]| {
            let is_one = |seen| matches!(seen, Seen::Var(other) if vars.contains(&other));
            !vars.is_empty() && var.var_type().is_none_or(|ty| m.mentions(ty, is_one))
        };
        for field in &self.fields {
            if is_too_large(m, field, level) || depends_on(field, &from_large) {
                from_large.push(*field);
            }
        }
        let descent = |field: &Value<'a>| {
            let Some(ty) = field.var_type().filter(|_| !is_too_large(m, field, level)) else { return Descent::Nothing };
            let (mut large, result) = telescope(m, ty);
            if large.iter().any(|argument| depends_on(argument, &from_large)) {
                return Descent::Nothing;
            }
            large.extend(&self.fields);
            large.retain(|var| is_too_large(m, var, level));
            let is_large = |seen| matches!(seen, Seen::Var(var) if large.contains(&var));
            let is_impredicative = |&part: &Value<'a>| !large.is_empty() && m.mentions(part, is_large);
            match result {
                View::Data(data, args) => {
                    let params = m.data(data).map_or(args.len(), |data| data.params as usize);
                    if args.iter().take(params).any(is_impredicative) {
                        Descent::Nothing
                    } else if group.contains(&data) || args.iter().any(|&arg| m.mentions(arg, in_group)) {
                        Descent::Results
                    } else {
                        Descent::Field
                    }
                }
                View::BoxType(..) | View::VarType(..) | View::SubstType(..) | View::Schema(_) => Descent::Field,
                _ if is_impredicative(&ty) => Descent::Nothing,
                _ => Descent::Field,
            }
        };
        m.slice(&self.fields.iter().map(descent).collect::<Vec<_>>())
    }
}

/// Looks for occurrences of the group's own types, or of one parameter.
struct Positivity<'p, 'a> {
    m: &'p Machine<'a>,
    is_target: &'p dyn Fn(Seen<'a>) -> bool,
    /// Which parameters of a type are positive, as far as is known.
    is_positive: &'p dyn Fn(Id, usize) -> bool,
}

impl<'a> Positivity<'_, 'a> {
    fn occurs(&self, env: Env<'a>, value: Value<'a>) -> bool {
        let m = self.m;
        let normal = || m.eval(m.quoter(Unfolding::Everything).value(value, env), env);
        m.mentions(value, self.is_target)
            && m.within(NORMALISING_STEPS, normal).is_none_or(|value| m.mentions(value, self.is_target))
    }

    fn is_strict(&self, env: Env<'a>, ty: Value<'a>) -> bool {
        let m = self.m;
        m.tick();
        if !m.mentions(ty, self.is_target) {
            return true;
        }
        let ty = m.force(ty);
        m.deep(|| match ty.view() {
            View::Pi(pi) => {
                let var = m.var(pi.binder.name, pi.domain);
                !self.occurs(env, pi.domain) && self.is_strict(m.push(env, var), m.codomain(pi, var))
            }
            _ if ty.is_function() => {
                let var = m.untyped_var(None);
                self.is_strict(m.push(env, var), m.apply(ty, &[var]))
            }
            View::Data(data, args) => {
                args.iter().enumerate().all(|(position, &arg)| match (self.is_positive)(data, position) {
                    true => self.is_strict(env, arg),
                    false => !self.occurs(env, arg),
                })
            }
            View::Rigid(_, args) => !args.iter().any(|&arg| self.occurs(env, arg)),
            _ => !self.occurs(env, ty),
        })
    }

    fn accepts(&self, shape: &Shape<'a>) -> bool {
        shape.field_types().all(|ty| self.is_strict(shape.env, ty))
            && !shape.indices.iter().any(|&index| self.occurs(shape.env, index))
    }
}

pub(super) struct DataMember<'a> {
    pub id: Id,
    pub header: Header<'a>,
    pub shapes: Vec<Shape<'a>>,
}

fn finished_parameter(m: &Machine<'_>, data: Id, position: usize) -> bool {
    m.data(data).is_some_and(|data| data.positive.get(position) == Some(&true))
}

/// The first constructor in which one of `targets` occurs other than strictly positively.
pub(super) fn negative_constructor<'a>(m: &Machine<'a>, member: &DataMember<'a>, targets: &[Id]) -> Option<Id> {
    let is_target = |seen| matches!(seen, Seen::Global(id) if targets.contains(&id));
    let positivity =
        Positivity { m, is_target: &is_target, is_positive: &|data, position| finished_parameter(m, data, position) };
    member.shapes.iter().find(|shape| !positivity.accepts(shape)).map(|shape| shape.id)
}

/// For each member, which parameters are strictly positive: the greatest answer that is consistent.
pub(super) fn positive_parameters<'a>(m: &Machine<'a>, members: &[DataMember<'a>]) -> Vec<Vec<bool>> {
    let mut positive: Vec<Vec<bool>> = members.iter().map(|member| vec![true; member.header.params.len()]).collect();
    loop {
        let is_positive = |data, position| match members.iter().position(|member| member.id == data) {
            Some(member) => positive[member].get(position) == Some(&true),
            None => finished_parameter(m, data, position),
        };
        let judge = |member: &DataMember<'a>| -> Vec<bool> {
            let holds = |(position, &param): (usize, &Value<'a>)| {
                let is_target = |seen| matches!(seen, Seen::Var(var) if var == param);
                let positivity = Positivity { m, is_target: &is_target, is_positive: &is_positive };
                is_positive(member.id, position) && member.shapes.iter().all(|shape| positivity.accepts(shape))
            };
            member.header.params.iter().enumerate().map(holds).collect()
        };
        let next: Vec<_> = members.iter().map(judge).collect();
        if next == positive {
            return positive;
        }
        positive = next;
    }
}

pub(super) fn finish_data<'a>(m: &Machine<'a>, data: Data<'a>, member: &DataMember<'a>, positive: &[bool]) -> Data<'a> {
    let is_itself =
        |ty| m.equal_values(ty, m.data_value(member.id, member.header.params.len(), |i| member.header.params[i]));
    let is_successor = |shape: &Shape<'a>| shape.fields.len() == 1 && shape.field_types().all(is_itself);
    let numerals = match &member.shapes[..] {
        _ if member.header.indices > 0 => None,
        [zero, successor] | [successor, zero] if zero.fields.is_empty() && is_successor(successor) => {
            Some((zero.id, successor.id))
        }
        _ => None,
    };
    let constructors: Vec<_> = member.shapes.iter().map(|shape| shape.id).collect();
    let large = member.shapes.iter().any(|shape| shape.is_large);
    Data { constructors: Some(m.slice(&constructors)), large, positive: m.slice(positive), numerals, ..data }
}

pub(super) fn finish_family<'a>(m: &Machine<'a>, id: Id, family: Family<'a>, constants: &[Id]) -> Family<'a> {
    let mut edges = Vec::new();
    constants
        .iter()
        .chain([&id])
        .filter_map(|&part| m.lf_global_type(part))
        .for_each(|ty| add_producer(m, id, ty, &mut edges));
    edges.sort_unstable();
    edges.dedup();
    let is_itself = |ty| matches!(m.lf_type_view(ty), LfTyView::Atom(family, []) if family == id);
    let is_zero = |constant| m.lf_global_type(constant).is_some_and(is_itself);
    let is_successor = |constant| match m.lf_global_type(constant).map(|ty| m.lf_type_view(ty)) {
        Some(LfTyView::Pi { closed: false, domain, codomain, .. }) => is_itself(domain) && is_itself(codomain),
        _ => false,
    };
    let numerals = match *constants {
        [zero, successor] | [successor, zero] if is_zero(zero) && is_successor(successor) => Some((zero, successor)),
        _ => None,
    };
    Family { constants: Some(m.slice(constants)), edges: m.slice(&edges), numerals, ..family }
}
