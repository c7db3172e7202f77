//! Case splitting: which answers a test can give, and what each one binds and teaches. The kernel works this out
//! again, on values of its own.

use super::indices::{Failure, Side, Unifier};
use crate::core::{Binder, Components, Id, Label, LfIx, Name, Narrowing, Numeral, Pruning, Split, Test, Unboxed};
use crate::nbe::subordination::{canonical, canonical_identity, restrict_type};
use crate::nbe::{
    BlockFact, Context, Env, Equation, Inverse, Lf, LfTy, LfTyView, Machine, Pair, SchemaValue, Typed, Value, View,
};
use crate::print::{Observed, Replay};

/// A test, together with the type of its scrutinee.
pub enum Subject<'a> {
    Data(Id, &'a [Value<'a>]),
    /// The largest one that is asked for.
    Numeral(Numeral),
    Head(Heads<'a>),
    Function(Value<'a>, LfTy<'a>),
    Context(SchemaValue<'a>),
    /// The range, then the domain.
    Substitution(Value<'a>, Value<'a>, Components),
    Avoids(Value<'a>, Narrowing<'a>),
    /// The other box, and the LF types of the two.
    Equal(Value<'a>, LfTy<'a>, LfTy<'a>),
}

/// A box of atomic type, or a variable.
pub struct Heads<'a> {
    pub kind: Unboxed,
    pub context: Value<'a>,
    pub read: Context<'a>,
    pub family: Id,
    pub ty: LfTy<'a>,
}

pub enum Outcome<'a> {
    /// The branch's equations are now assumed.
    Possible(Refinement<'a>),
    Impossible,
    /// With the equation that could not be solved and its variables, if one is to blame.
    Stuck(Option<(Equation<'a>, Env<'a>)>),
}

pub struct Refinement<'a> {
    /// With the fields and then the pruned variables.
    pub env: Env<'a>,
    pub pruned: Vec<Pruning<'a>>,
    /// What the scrutinee is in this branch. Not every such equation can be assumed.
    pub form: Option<Value<'a>>,
}

impl<'a> Subject<'a> {
    /// The split that a value of this type calls for. There is none for a type that is still being declared.
    pub fn of_type(m: &Machine<'a>, ty: Value<'a>) -> Option<Subject<'a>> {
        let heads = |kind, context, ty| {
            let (family, _) = m.target(ty)?;
            m.family(family)?.constants?;
            Some(Subject::Head(Heads { kind, context, read: m.read_context(context), family, ty }))
        };
        match m.whnf(ty) {
            View::Data(data, args) => m.data(data)?.constructors.map(|_| Subject::Data(data, args)),
            View::BoxType(context, ty) => match m.lf_type_view(ty) {
                LfTyView::Pi { .. } => Some(Subject::Function(context, ty)),
                _ => heads(Unboxed::Term, context, ty),
            },
            View::VarType(context, ty) => heads(Unboxed::Variable, context, ty),
            View::Schema(schema) if !schema.is_bare() => Some(Subject::Context(schema)),
            View::SubstType(range, domain, of) if !m.force(domain).is_neutral() => {
                Some(Subject::Substitution(range, domain, of))
            }
            _ => None,
        }
    }

    /// Two boxes can be compared if they share a context. Equal terms have equal atomic types; functions need not.
    pub fn equality(m: &Machine<'a>, ty: Value<'a>, other: Value<'a>, other_ty: Value<'a>) -> Option<Subject<'a>> {
        let parts = |ty| {
            if let View::BoxType(context, ty) | View::VarType(context, ty) = m.whnf(ty) {
                Some((context, ty))
            } else {
                None
            }
        };
        let ((here, a), (there, b)) = (parts(ty)?, parts(other_ty)?);
        let is_atomic = |ty| matches!(m.lf_type_view(ty), LfTyView::Atom(..));
        let comparable = is_atomic(a) && is_atomic(b) || m.equal(Pair::Types(a, b));
        (comparable && m.equal_values(here, there)).then_some(Subject::Equal(other, a, b))
    }

    /// Every answer that evaluation can give, in order.
    pub fn labels(&self, m: &Machine<'a>) -> Vec<Label> {
        let constructors =
            |ids: Option<&[Id]>| ids.unwrap_or_default().iter().map(|&id| Label::Constructor(id)).collect();
        let mut labels: Vec<Label> = match self {
            Subject::Data(data, _) => constructors(m.data(*data).and_then(|data| data.constructors)),
            Subject::Head(heads) if heads.kind == Unboxed::Term => {
                let mut labels: Vec<Label> = constructors(m.family(heads.family).and_then(|family| family.constants));
                let label = |(label, arity)| match label {
                    Label::Outer => vec![Label::Variable, Label::Unknown],
                    _ => vec![if arity == 0 { Label::Variable } else { label }],
                };
                labels.extend(heads.variables(m).into_iter().flat_map(label));
                labels
            }
            Subject::Head(heads) => heads.variables(m).into_iter().map(|(label, _)| label).collect(),
            Subject::Context(schema) => {
                (0..schema.alternatives.len() as u32).map(Label::Alternative).chain([Label::Empty]).collect()
            }
            Subject::Substitution(_, domain, _) if matches!(m.whnf(*domain), View::EmptyContext) => vec![Label::Empty],
            _ => vec![Label::Yes],
        };
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// Assumes that the test gave one of its `labels`. The caller undoes this, whatever the outcome.
    pub fn enter(&self, m: &Machine<'a>, env: Env<'a>, scrutinee: Value<'a>, label: Label) -> Outcome<'a> {
        let mark = m.mark();
        let mut branch = Branch { m, unifier: Unifier::new(m, env) };
        let typed = scrutinee.var_type().map(|ty| Typed { value: scrutinee, ty }).ok_or(Failure::Stuck);
        let described = typed.and_then(|scrutinee| branch.describe(self, scrutinee, label));
        match described.map(|form| (form, branch.unifier.solve())) {
            Ok((form, Ok(()))) => {
                Outcome::Possible(Refinement { env: branch.unifier.env, pruned: branch.unifier.pruned, form })
            }
            Ok((_, Err(None))) | Err(Failure::No) => Outcome::Impossible,
            // Two boxes can be compared even if their being equal teaches nothing.
            _ if matches!(self, Subject::Equal(..)) => {
                m.undo(mark);
                Outcome::Possible(Refinement { env, pruned: Vec::new(), form: None })
            }
            Ok((_, Err(stuck))) => Outcome::Stuck(stuck.map(|equation| (equation, branch.unifier.env))),
            Err(Failure::Stuck) => Outcome::Stuck(None),
        }
    }

    /// Whether a test that can fail is certain to succeed.
    pub fn must_succeed(&self, m: &Machine<'a>, scrutinee: Value<'a>) -> bool {
        let term = m.contents(scrutinee, Unboxed::Term);
        match *self {
            Subject::Avoids(_, narrowing) => {
                let excuse = |stuck| canonical(m, stuck);
                m.restrict(m.opened(term, narrowing.arity), &Inverse::of_narrowing(narrowing), &excuse).is_ok()
            }
            Subject::Equal(other, ..) => m.equal(Pair::Lfs(term, m.contents(other, Unboxed::Term))),
            _ => false,
        }
    }
}

/// A value of a `codata` under one of its observations.
pub struct Observing<'a> {
    /// The observation's own arguments before the value, without the type's parameters.
    pub given: Vec<(Value<'a>, Binder)>,
    /// All of them, and then the value.
    pub args: &'a [Value<'a>],
    pub ty: Value<'a>,
}

/// Assumes that the value can be observed in this way. The caller undoes this, whatever the outcome.
pub fn observe<'a>(m: &Machine<'a>, env: Env<'a>, id: Id, observed: Typed<'a>) -> Option<(Outcome<'a>, Observing<'a>)> {
    let (mut branch, own) = (Branch { m, unifier: Unifier::new(m, env) }, m.observed(id)?);
    let View::Data(_, params) = m.whnf(observed.ty) else { return None };
    let (mut args, mut given) = (params.get(..m.data(own.data)?.params as usize)?.to_vec(), Vec::new());
    let (mut ty, mut indices) = (m.global_type(id)?, Ok(()));
    for place in 0..=own.position as usize {
        let View::Pi(pi) = m.whnf(ty) else { return None };
        if place == own.position as usize {
            indices = branch.unifier.indices(pi.domain, observed.ty);
            args.push(observed.value);
        } else if place == args.len() {
            args.push(branch.field(pi.binder.name, pi.domain));
            given.push((args[place], pi.binder));
        }
        ty = m.codomain(pi, args[place]);
    }
    let outcome = match indices.ok().map(|()| branch.unifier.solve()) {
        Some(Ok(())) => {
            Outcome::Possible(Refinement { env: branch.unifier.env, pruned: branch.unifier.pruned, form: None })
        }
        Some(Err(None)) => Outcome::Impossible,
        stuck => Outcome::Stuck(stuck.and_then(Result::err).flatten().map(|equation| (equation, branch.unifier.env))),
    };
    Some((outcome, Observing { given, args: m.slice(&args), ty }))
}

/// For the printer: the environment under an observation, its own arguments there, and its type.
pub fn replay_observation<'a>(m: &Machine<'a>, env: Env<'a>, id: Id, observed: Typed<'a>) -> Option<Observed<'a>> {
    match observe(m, env, id, observed)? {
        (Outcome::Possible(Refinement { env, .. }), Observing { given, ty, .. }) => Some(Observed { env, given, ty }),
        _ => None,
    }
}

impl<'a> Heads<'a> {
    /// The entries that end in the family, each with its number of arguments.
    fn variables(&self, m: &Machine<'a>) -> Vec<(Label, u32)> {
        let explicit = self.read.entries.iter().zip(0..).filter_map(|(entry, index)| {
            m.target(entry.ty)
                .filter(|&(family, _)| family == self.family)
                .map(|(_, arity)| (Label::Entry(index), arity))
        });
        let mut found: Vec<_> = explicit.collect();
        match self.read.base.map(|base| m.schema_of(base)) {
            Some(schema) if schema.is_bare() => found.push((Label::Outer, 0)),
            Some(schema) => found.extend(schema.entries_of(self.family).map(|(alternative, entry)| {
                let (_, ty) = schema.alternatives[alternative as usize].entries[entry as usize];
                (Label::Block { alternative, entry }, ty.arguments().count() as u32)
            })),
            None => {}
        }
        found
    }
}

struct Branch<'b, 'a> {
    m: &'b Machine<'a>,
    unifier: Unifier<'b, 'a>,
}

impl<'a> Branch<'_, 'a> {
    fn bind(&mut self, var: Value<'a>) -> Value<'a> {
        self.unifier.env = self.m.push(self.unifier.env, var);
        var
    }

    fn field(&mut self, name: Option<Name>, ty: Value<'a>) -> Value<'a> {
        self.bind(self.m.var(name, ty))
    }

    fn lf_field(&mut self, name: Option<Name>, context: Value<'a>, ty: LfTy<'a>) -> Lf<'a> {
        let m = self.m;
        m.unbox(Unboxed::Term, self.field(name, m.box_type(context, ty)), canonical_identity(m, context, ty))
    }

    /// Binds the fields, and lists the equations: those on the indices, and then the form of the scrutinee.
    fn describe(
        &mut self,
        subject: &Subject<'a>,
        scrutinee: Typed<'a>,
        label: Label,
    ) -> Result<Option<Value<'a>>, Failure> {
        let m = self.m;
        let plain = |value| Typed { value, ..scrutinee };
        let form = match (subject, label) {
            (Subject::Data(_, args), Label::Constructor(con)) => {
                let (mut ty, mut fields) = (m.constructor_type(con, args).ok_or(Failure::Stuck)?, Vec::new());
                while let View::Pi(pi) = m.whnf(ty) {
                    let field = self.field(pi.binder.name, pi.domain);
                    fields.push(field);
                    ty = m.codomain(pi, field);
                }
                self.unifier.indices(ty, scrutinee.ty)?;
                Typed { value: m.con_value(con, fields.len(), |i| fields[i]), ty }
            }
            (&Subject::Numeral(largest), Label::Numeral(value)) => {
                plain(m.numeral_of_type(Numeral { value, ..largest }, scrutinee.ty))
            }
            (Subject::Head(heads), _) => {
                let (term, ty) = self.head(heads, label)?;
                Side { context: heads.context, term, ty }.typed(m)
            }
            (&Subject::Function(context, ty), Label::Yes) => {
                let LfTyView::Pi { binder, domain, codomain, .. } = m.lf_type_view(ty) else {
                    return Err(Failure::Stuck);
                };
                let body = self.lf_field(None, m.extend(context, binder.name, domain), codomain);
                plain(m.boxed(m.lf_lam(binder.name, body)))
            }
            (Subject::Context(_), Label::Empty) => plain(m.empty_context()),
            (&Subject::Context(schema), Label::Alternative(alternative)) => {
                let prefix = self.field(None, schema.value);
                let params: Vec<_> =
                    m.block_params(schema, alternative, prefix).into_iter().map(|var| self.bind(var)).collect();
                plain(m.add_block(schema, alternative, prefix, &params))
            }
            (Subject::Substitution(..), Label::Empty) => {
                // Conversion knows already, but the patterns and the goal should see it too.
                let form = m.boxed_subst(m.empty_subst());
                Some(m.force(scrutinee.value))
                    .filter(|var| var.is_var())
                    .into_iter()
                    .for_each(|var| m.assume(var, form));
                return Ok(Some(form));
            }
            (&Subject::Substitution(range, domain, of), Label::Yes) => {
                let View::Extend(prefix, name, ty) = m.whnf(domain) else { return Err(Failure::Stuck) };
                let rest = m.unbox_subst(0, self.field(None, m.subst_type(range, prefix, of)), m.identity());
                let ty = m.substitute_type(ty, rest);
                let last = match of {
                    Components::Terms => self.lf_field(name, range, ty),
                    Components::Variables => {
                        m.unbox(Unboxed::Variable, self.field(name, m.variable_type(range, ty)), m.identity())
                    }
                };
                plain(m.boxed_subst(m.cons(rest, last)))
            }
            (&Subject::Avoids(ty, narrowing), Label::Yes) => {
                let narrowed = self.field(None, ty);
                let (narrowed_ty, kind) = self.unifier.narrowed_type(ty, narrowing)?;
                m.retype(narrowed, narrowed_ty);
                let body = m.unbox(kind, narrowed, m.widening(narrowing));
                plain(m.boxed(m.abstracted(body, narrowing.arity as usize)))
            }
            (&Subject::Equal(other, a, b), Label::Yes) => {
                let context = Side::of(m, scrutinee).ok_or(Failure::Stuck)?.context;
                self.unifier.types([context; 2], a, b)?;
                self.unifier.equate(scrutinee, Typed { value: other, ty: m.box_type(context, b) });
                return Ok(None);
            }
            _ => return Err(Failure::Stuck),
        };
        self.unifier.assume(scrutinee, form);
        Ok(Some(form.value))
    }

    fn head(&mut self, heads: &Heads<'a>, label: Label) -> Result<(Lf<'a>, LfTy<'a>), Failure> {
        let m = self.m;
        let explicit = heads.read.entries.len() as u32;
        let (head, mut ty) = match (label, heads.read.base) {
            (Label::Constructor(constant), _) => {
                (m.lf_const(constant, 0, |_| unreachable!()), m.lf_global_type(constant).ok_or(Failure::Stuck)?)
            }
            (Label::Variable, _) => {
                let var = self.field(None, m.variable_type(heads.context, heads.ty));
                return Ok((m.unbox(Unboxed::Variable, var, m.identity()), heads.ty));
            }
            (Label::Entry(index), _) => {
                (m.lf_var(LfIx(index), &[]), m.entry_type(heads.context, LfIx(index)).ok_or(Failure::Stuck)?)
            }
            (Label::Block { alternative, entry }, Some(base)) => {
                let (var, ty) = self.block(base, alternative, entry);
                (m.weaken(var, explicit), m.substitute_type(ty, m.shift(explicit)))
            }
            (Label::Outer, Some(base)) => {
                let var = self.field(None, m.variable_type(heads.context, heads.ty));
                let ty = self.unifier.by_pruning(&|| restrict_type(m, heads.ty, &Inverse::of_shift(explicit)))?;
                m.retype(var, m.variable_type(base, ty));
                return Ok((m.unbox(Unboxed::Variable, var, m.shift(explicit)), heads.ty));
            }
            _ => return Err(Failure::Stuck),
        };
        let mut args = Vec::new();
        while let (Unboxed::Term, LfTyView::Pi { binder, closed, domain, codomain }) = (heads.kind, m.lf_type_view(ty))
        {
            let arg = self.lf_field(binder.name, if closed { m.empty_context() } else { heads.context }, domain);
            args.push(arg);
            ty = m.instantiate(codomain, arg);
        }
        self.unifier.types([heads.context; 2], ty, heads.ty)?;
        Ok((m.lf_apply(head, &args), ty))
    }

    /// Binds a whole block of `base`, and gives one of its entries with its type.
    fn block(&mut self, base: Value<'a>, alternative: u32, chosen: u32) -> (Lf<'a>, LfTy<'a>) {
        let m = self.m;
        let schema = m.schema_of(base);
        let declared = schema.alternatives[alternative as usize];
        let params: Vec<_> = m.block_params(schema, alternative, base).into_iter().map(|var| self.bind(var)).collect();
        let in_base = |(&param, declared): (&Value<'a>, &crate::core::SchemaParam<'a>)| {
            m.unbox(Unboxed::Term, param, if declared.closed { m.empty_subst() } else { m.identity() })
        };
        let mut members: Vec<_> = params.iter().zip(declared.params).map(in_base).collect();
        let shape = m.add_block(schema, alternative, base, &params);
        let entries: Vec<_> = m.entries(shape).take(declared.entries.len()).collect();
        let (mut earlier, mut vars) = (m.identity(), Vec::new());
        for entry in entries.iter().rev() {
            let ty = m.substitute_type(entry.ty, earlier);
            let var = self.field(entry.name, m.variable_type(base, ty));
            let term = m.unbox(Unboxed::Variable, var, m.identity());
            earlier = m.cons(earlier, term);
            members.push(term);
            vars.push((var, term, ty));
        }
        let members = m.slice(&members);
        for (&(var, ..), entry) in vars.iter().zip(0..) {
            m.assume_block(var, BlockFact { schema: schema.value, alternative, entry, shape, members });
        }
        let (_, term, ty) = vars[chosen as usize];
        (term, ty)
    }
}

/// Enters a branch of a finished tree again, for the printer.
pub fn replay<'a>(m: &Machine<'a>, env: Env<'a>, split: &'a Split<'a>, label: Label) -> Replay<'a> {
    let scrutinee = env.get(split.scrutinee);
    let subject = scrutinee.var_type().and_then(|ty| match split.test {
        Test::Numeral(largest) => Some(Subject::Numeral(largest)),
        Test::Avoids(narrowing) => Some(Subject::Avoids(ty, narrowing)),
        Test::Equal(other) => Subject::equality(m, ty, env.get(other), env.get(other).var_type()?),
        _ => Subject::of_type(m, ty),
    });
    let subject = subject.filter(|subject| matches!(label, Label::Numeral(_)) || subject.labels(m).contains(&label));
    match subject.map(|subject| subject.enter(m, env, scrutinee, label)) {
        Some(Outcome::Possible(refinement)) => Replay::Entered { env: refinement.env, pruned: refinement.pruned.len() },
        Some(Outcome::Impossible) => Replay::Impossible,
        _ => Replay::Unknown,
    }
}
