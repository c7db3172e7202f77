//! What a finished `data` group is: its constructors' shapes, its universe guards, and strict positivity.

use super::*;

/// The steps that may go into unfolding a type to see whether a mention disappears.
const NORMALISING_STEPS: u64 = 400_000;

/// A `data` type with its parameters as variables.
pub struct Inductive<'a> {
    pub id: Id,
    pub params: Vec<Typed<'a>>,
    has_indices: bool,
    level: u32,
    pub shapes: Vec<Shape<'a>>,
}

/// A constructor with its fields as variables.
pub struct Shape<'a> {
    pub id: Id,
    fields: Vec<Typed<'a>>,
    indices: &'a [Value<'a>],
    pub is_large: bool,
}

impl<'a> Inductive<'a> {
    pub fn new(w: World<'a>, id: Id, ty: Value<'a>, params: u32) -> Check<Self> {
        let (mut vars, &Node::Set(level)) = w.telescope(ty) else { return Err(Refusal::DataSort) };
        let has_indices = vars.len().checked_sub(params as usize).or_refuse("t-data")? > 0;
        vars.truncate(params as usize);
        Ok(Inductive { id, params: vars, has_indices, level, shapes: Vec::new() })
    }

    fn is_too_large(&self, w: World<'a>, var: &Typed<'a>) -> bool {
        w.sort_of(var.ty).is_none_or(|own| own > self.level)
    }

    fn itself(&self, w: World<'a>) -> Value<'a> {
        w.spine(Head::Data(self.id), w.slice(self.params.iter().map(|param| param.value)))
    }

    /// d-constructor
    pub fn add(&mut self, w: World<'a>, id: Id, ty: Value<'a>) -> Check {
        let (fields, result) = w.telescope(ty);
        let (target, args) = w.as_data(result).ok_or(Refusal::Target)?;
        let (params, indices) = args.split_at_checked(self.params.len()).ok_or(Refusal::Target)?;
        w.same_spine(w.spine(Head::Data(target), params), self.itself(w)).then_some(()).ok_or(Refusal::Target)?;
        let large = fields.iter().position(|field| self.is_too_large(w, field));
        self.shapes.push(Shape { id, fields, indices, is_large: large.is_some() });
        let refused = large.filter(|_| self.level > 0 || w.signature.is_predicative);
        refused.map_or(Ok(()), |field| Err(Refusal::FieldUniverse(field as u32)))
    }

    /// d-numerals: zero and successor, if its values are numerals.
    pub fn numerals(&self, w: World<'a>) -> Option<(Id, Id)> {
        let ([a, b], false) = (&self.shapes[..], self.has_indices) else { return None };
        let is_successor = |shape: &Shape<'a>| matches!(shape.fields[..], [field] if w.same(field.ty, self.itself(w)));
        let found = [(a, b), (b, a)].into_iter().find(|(zero, next)| zero.fields.is_empty() && is_successor(next));
        found.map(|(zero, next)| (zero.id, next.id))
    }

    /// d-descent. A type in `set` can be given for a variable that it quantifies over, so what has a type that is
    /// built from such a variable may be as large as the whole. Indices are harmless, as they hold no values. And
    /// where a field is such a type, a function from it can have the whole among its results: `c d (fn x => x)`.
    pub fn descents(&self, w: World<'a>, shape: &Shape<'a>, group: &[Id]) -> Vec<Descent> {
        let uses = |value, vars: &[Typed<'a>]| vars.iter().any(|var| w.occurs(var.value, value));
        let mut from_large = Vec::new();
        for field in &shape.fields {
            if self.is_too_large(w, field) || uses(field.ty, &from_large) {
                from_large.push(*field);
            }
        }
        let descent = |field: &Typed<'a>| {
            let (arguments, result) = w.telescope(field.ty);
            let large = arguments.iter().chain(&shape.fields).copied().filter(|it| self.is_too_large(w, it));
            let is_impredicative = match *result {
                Node::BoxType(..) | Node::VarType(..) | Node::SubstType(..) | Node::Schema(_) => false,
                _ => uses(w.former(result).unwrap_or(field.ty), &Vec::from_iter(large)),
            };
            if self.is_too_large(w, field) || is_impredicative || arguments.iter().any(|it| uses(it.ty, &from_large)) {
                return Descent::Nothing;
            }
            let is_own = w.as_data(result).is_some() && w.folded().mentions(result, &|part| is_among(part, group));
            if is_own { Descent::Results } else { Descent::Field }
        };
        shape.fields.iter().map(descent).collect()
    }
}

pub fn is_among(part: Value<'_>, ids: &[Id]) -> bool {
    matches!(part, Node::Spine(Head::Def(id) | Head::Data(id), ..) if ids.contains(id))
}

/// Looks for occurrences of the group's own types, or of one parameter.
pub struct Positivity<'p, 'a> {
    pub w: World<'a>,
    pub is_target: &'p dyn Fn(Value<'a>) -> bool,
    /// Which parameters are positive in the types of the group, as far as is known.
    pub assumed: &'p [(Id, Vec<bool>)],
}

impl<'a> Positivity<'_, 'a> {
    fn occurs(&self, value: Value<'a>) -> bool {
        let (w, stays) = (self.w, || self.w.mentions(value, self.is_target));
        w.folded().mentions(value, self.is_target) && w.within(NORMALISING_STEPS, stays) != Some(false)
    }

    fn is_positive(&self, data: Id, position: usize) -> bool {
        let own = self.assumed.iter().find(|(id, _)| *id == data).map(|(_, positive)| &positive[..]);
        own.or(self.w.data(data).map(|data| data.positive)).unwrap_or_default().get(position) == Some(&true)
    }

    /// What has been `seen` is strict, or the answer is no anyway.
    fn is_strict(&self, ty: Value<'a>, seen: &mut HashSet<[usize; 2]>) -> bool {
        let (w, is_new) = (self.w, seen.insert(ty.identity()));
        let result = |pi: FunctionType<'a>| w.codomain(pi, w.var(None, pi.domain));
        let is_function = |ty| matches!(ty, &Node::Lam(..)) || matches!(w.type_of(ty), Some(Node::Pi(_)));
        w.deep(|| match (is_new && w.folded().mentions(ty, self.is_target)).then(|| w.whnf(ty)) {
            // pos-absent
            None => true,
            // pos-pi
            Some(&Node::Pi(pi)) => !self.occurs(pi.domain) && self.is_strict(result(pi), seen),
            // pos-data
            Some(&Node::Spine(Head::Data(data), args, _)) => args.iter().enumerate().all(|(position, arg)| {
                if self.is_positive(data, position) { self.is_strict(arg, seen) } else { !self.occurs(arg) }
            }),
            // pos-variable
            Some(Node::Spine(Head::Var(_), args, _)) => !args.iter().any(|arg| self.occurs(arg)),
            // pos-function
            Some(ty) if is_function(ty) => self.is_strict(w.apply(ty, &[w.var(None, None)]), seen),
            Some(ty) => !self.occurs(ty),
        })
    }

    pub fn accepts(&self, shape: &Shape<'a>) -> bool {
        shape.fields.iter().all(|it| self.is_strict(it.ty, &mut HashSet::new()))
            && !shape.indices.iter().any(|index| self.occurs(index))
    }
}

/// pos-parameter: for each member, which parameters are strictly positive. It is the greatest consistent answer.
pub fn positive_parameters<'a>(w: World<'a>, members: &[Inductive<'a>]) -> Vec<(Id, Vec<bool>)> {
    let mut assumed: Vec<_> = members.iter().map(|member| (member.id, vec![true; member.params.len()])).collect();
    loop {
        let judge = |member: &Inductive<'a>| {
            let holds = |(position, param): (usize, &Typed<'a>)| {
                let search = Positivity { w, is_target: &|part| part.has_head_of(param.value), assumed: &assumed };
                search.is_positive(member.id, position) && member.shapes.iter().all(|shape| search.accepts(shape))
            };
            (member.id, member.params.iter().enumerate().map(holds).collect())
        };
        let next: Vec<_> = members.iter().map(judge).collect();
        if next == assumed {
            return assumed;
        }
        assumed = next;
    }
}
