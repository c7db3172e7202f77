//! What a finished `data` group is: its constructors' shapes, its universe guards, and strict positivity.

use super::*;

/// The steps that may go into unfolding a type to see whether a mention disappears.
const NORMALISING_STEPS: u64 = 400_000;

/// A `data` type with its parameters as variables.
pub struct Inductive<'a> {
    pub id: Id,
    pub params: Vec<Typed<'a>>,
    pub nature: Nature,
    has_indices: bool,
    level: u32,
    pub shapes: Vec<Shape<'a>>,
    pub observations: Vec<Id>,
}

/// A constructor with its fields as variables, or an observation with its result as one.
pub struct Shape<'a> {
    pub id: Id,
    fields: Vec<Typed<'a>>,
    /// For an observation, also the types of the arguments before the value observed.
    indices: &'a [Value<'a>],
    pub is_large: bool,
}

impl<'a> Inductive<'a> {
    pub fn new(w: World<'a>, id: Id, ty: Value<'a>, &Data { params, nature, .. }: &Data) -> Check<Self> {
        let (mut vars, &Node::Set(level)) = w.telescope(ty) else { return Err(Refusal::DataSort) };
        let has_indices = vars.len().checked_sub(params as usize).ok_or(Rule("t-data"))? > 0;
        vars.truncate(params as usize);
        Ok(Inductive { id, params: vars, nature, has_indices, level, shapes: Vec::new(), observations: Vec::new() })
    }

    fn is_too_large(&self, w: World<'a>, var: &Typed<'a>) -> bool {
        w.sort_of(var.ty).is_none_or(|own| own > self.level)
    }

    fn itself(&self, w: World<'a>) -> Value<'a> {
        w.spine(Head::Data(self.id), w.slice(self.params.iter().map(|param| param.value)))
    }

    /// The indices of a type that must be this one, with its own parameters.
    fn own_indices(&self, w: World<'a>, ty: Value<'a>) -> Check<&'a [Value<'a>]> {
        let is_own = w.former(ty).is_some_and(|former| w.same_spine(former, self.itself(w)));
        w.as_data(ty).filter(|_| is_own).map(|(_, args)| &args[self.params.len()..]).ok_or(Refusal::Target)
    }

    /// d-constructor
    pub fn add(&mut self, w: World<'a>, id: Id, ty: Value<'a>) -> Check {
        let (fields, result) = w.telescope(ty);
        let indices = require(self.nature != Nature::Coinductive, "d-constructor").and(self.own_indices(w, result))?;
        let large = fields.iter().position(|field| self.is_too_large(w, field));
        self.shapes.push(Shape { id, fields, indices, is_large: large.is_some() });
        let refused = large.filter(|_| self.level > 0 || w.signature.is_predicative || self.nature == Nature::Record);
        refused.map_or(Ok(()), |field| Err(Refusal::FieldUniverse(field as u32)))
    }

    /// d-observation, d-projection
    pub fn add_observation(&mut self, w: World<'a>, id: Id, ty: Value<'a>, position: u32) -> Check {
        let params = Vec::from_iter(self.params.iter().map(|param| param.value));
        let (declared, mut result) = w.typed(ty, &params).ok_or(Refusal::Target)?;
        require(declared.iter().zip(&self.params).all(|(a, b)| w.same(a.ty, b.ty)), "d-observation")?;
        let mut vars = Vec::new();
        for _ in params.len()..=position as usize {
            let pi = w.as_pi(result).ok_or(Refusal::Target)?;
            vars.push(Typed { value: w.var(None, pi.domain), ty: pi.domain });
            result = w.codomain(pi, vars[vars.len() - 1].value);
        }
        let (observed, field) = (vars.pop().ok_or(Refusal::Target)?, Typed { value: w.var(None, result), ty: result });
        let indices = self.own_indices(w, observed.ty)?;
        if self.nature == Nature::Coinductive {
            let may_be_large = self.level == 0 && !w.signature.is_predicative;
            if self.is_too_large(w, &field) || !may_be_large && vars.iter().any(|var| self.is_too_large(w, var)) {
                return Err(Refusal::ObservationUniverse);
            }
            let indices = w.joined(indices, &Vec::from_iter(vars.iter().map(|var| var.ty)));
            self.shapes.push(Shape { id, fields: vec![field], indices, is_large: false });
        } else {
            let args = w.joined(&params, &[observed.value]);
            let earlier = Vec::from_iter(self.observations.iter().map(|&id| w.spine(Head::Def(id), args)));
            let con = self.shapes.first().and_then(|shape| w.constructor_type(shape.id, observed.ty));
            let next = con.and_then(|ty| w.as_pi(w.typed(ty, &earlier)?.1)).filter(|_| self.nature == Nature::Record);
            require(vars.is_empty() && next.is_some_and(|next| w.same(next.domain, result)), "d-projection")?;
        }
        self.observations.push(id);
        Ok(())
    }

    /// d-record
    pub fn check_record(&self, positivity: &Positivity<'_, 'a>) -> Check {
        let ([shape], false) = (&self.shapes[..], self.has_indices) else { return Err(Rule("d-record")) };
        require(!shape.fields.is_empty() && shape.fields.len() == self.observations.len(), "d-record")?;
        shape.fields.iter().all(|field| !positivity.occurs(field.ty)).then_some(()).ok_or(Refusal::RecursiveRecord)
    }

    /// d-numerals: zero and successor, if its values are numerals.
    pub fn numerals(&self, w: World<'a>) -> Option<(Id, Id)> {
        let ([a, b], false, Nature::Inductive) = (&self.shapes[..], self.has_indices, self.nature) else { return None };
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
    /// Whether an occurrence may stand inside a `codata`, which would let an inductive value be infinite.
    pub passes_codata: bool,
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
        let declared = self.w.data(data).map(|data| data.positive[usize::from(self.passes_codata)]);
        own.or(declared).unwrap_or_default().get(position) == Some(&true)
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
pub fn positive_parameters<'a>(w: World<'a>, members: &[Inductive<'a>], passes_codata: bool) -> Vec<(Id, Vec<bool>)> {
    let at_most = |it: &Inductive| (it.id, vec![passes_codata || it.nature != Nature::Coinductive; it.params.len()]);
    let (mut assumed, mut next) = (Vec::new(), Vec::from_iter(members.iter().map(at_most)));
    while next != assumed {
        assumed = next;
        let judge = |member: &Inductive<'a>| {
            let holds = |(position, param): (usize, &Typed<'a>)| {
                let is_target = &|part: Value<'a>| part.has_head_of(param.value);
                let search = Positivity { w, is_target, passes_codata, assumed: &assumed };
                search.is_positive(member.id, position) && member.shapes.iter().all(|shape| search.accepts(shape))
            };
            (member.id, member.params.iter().enumerate().map(holds).collect())
        };
        next = members.iter().map(judge).collect();
    }
    assumed
}
