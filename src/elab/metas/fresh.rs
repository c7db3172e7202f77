//! Making metavariables, and accounting for all of them before a clause is left.

use smallvec::SmallVec;

use crate::core::{Components, Id, Ix, LfTerm, MetaId, Name, Term, Unbox, Unboxed};
use crate::elab::schema;
use crate::elab::scope::{Inside, Scope};
use crate::elab::state::{Elab, Res};
use crate::elab::{Category, Report};
use crate::nbe::subordination::{narrow_context, restrict_type, usable};
use crate::nbe::{Env, Inverse, Lf, LfTy, Seen, Solution, Sub, Unfolding, Value, View};
use crate::syntax::ast::Span;

/// The level of a universe that is only known to exist.
pub const ANY_LEVEL: u32 = u32::MAX - 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// An implicit argument, and what it was passed to.
    Implicit {
        name: Option<Name>,
        callee: Option<Name>,
    },
    /// A parameter of the `data` that a constructor builds. Only a type can give it.
    DataParameter {
        name: Option<Name>,
        data: Id,
    },
    Wildcard,
    /// The type of a variable or an expression.
    Type,
    Hole,
    /// Stands for an expression whose elaboration waits. Unification never solves it.
    Placeholder,
}

pub struct MetaInfo {
    pub origin: Origin,
    pub span: Span,
    /// It is a `_` in a place that can make no difference, so it may stay unknown.
    is_dispensable: bool,
    /// Variables of its environment that pruning has ruled out.
    pub(super) unusable: SmallVec<[Ix; 2]>,
    /// The metavariables in its solution.
    pub(super) mentions: SmallVec<[MetaId; 4]>,
    /// The generation in which its solution was found to have nothing unsolved.
    pub(super) ground_in: u32,
}

#[derive(Clone, Copy)]
pub struct Hole<'a> {
    pub meta: MetaId,
    pub name: Option<Name>,
    pub scope: Scope<'a>,
    /// The arguments of the definition that it is in, as far as they are bound.
    pub params: &'a [Value<'a>],
}

/// Where the work that `finish` accounts for begins.
#[derive(Clone, Copy)]
pub struct Floor {
    pub serial: u32,
    pub metas: usize,
    holes: usize,
    observations: usize,
}

impl<'a> Elab<'_, 'a> {
    pub fn floor(&self) -> Floor {
        Floor {
            serial: self.metas.serial,
            metas: self.metas.open.len(),
            holes: self.metas.open_holes.len(),
            observations: self.found.observations.len(),
        }
    }

    pub fn new_meta(&mut self, env: Env<'a>, ty: Value<'a>, origin: Origin, span: Span) -> MetaId {
        let meta = self.m.new_meta(env, ty);
        self.metas.info.push(MetaInfo {
            origin,
            span,
            is_dispensable: false,
            unusable: SmallVec::new(),
            mentions: SmallVec::new(),
            ground_in: 0,
        });
        self.metas.open.push(meta);
        meta
    }

    pub fn meta_value(&self, meta: MetaId) -> Value<'a> {
        self.m.flex(meta, self.m.meta_origin(meta).0)
    }

    pub fn info(&self, meta: MetaId) -> &MetaInfo {
        &self.metas.info[meta.0 as usize]
    }

    pub fn type_meta(&mut self, scope: Scope<'a>, span: Span) -> (Term<'a>, Value<'a>) {
        let meta = self.new_meta(scope.env, self.m.set(ANY_LEVEL), Origin::Type, span);
        (Term::Meta(meta), self.meta_value(meta))
    }

    pub fn hole(&mut self, scope: Scope<'a>, ty: Value<'a>, name: Option<Name>, span: Span) -> Term<'a> {
        let meta = self.new_meta(scope.env, ty, Origin::Hole, span);
        self.metas.open_holes.push(Hole { meta, name, scope, params: self.m.slice(self.clauses.params()) });
        Term::Meta(meta)
    }

    /// Solves a hole by a term that was elaborated since the floor, and takes over the holes in that.
    pub fn fill_hole(&mut self, hole: MetaId, term: Term<'a>, floor: Floor) -> Option<Vec<Hole<'a>>> {
        let mentions = self.metas.open[floor.metas..].to_vec();
        if self.is_solved(hole) || self.leads_to(&mentions, hole) {
            return None;
        }
        self.set_solution(hole, Solution::Term(self.m.alloc(term)), &mentions);
        Some(self.metas.open_holes.split_off(floor.holes))
    }

    /// The smallest box type that subordination allows, and the substitution back into the context.
    pub fn strengthened(&self, context: Value<'a>, ty: LfTy<'a>) -> (Value<'a>, Sub<'a>) {
        let m = self.m;
        let narrowing = usable(m, context, ty);
        let narrowed = || {
            Some((
                narrow_context(m, context, narrowing)?,
                restrict_type(m, ty, &Inverse::of_narrowing(narrowing)).ok()?,
            ))
        };
        match (!narrowing.keeps_all()).then(narrowed).flatten() {
            Some((context, ty)) => (m.box_type(context, ty), m.widening(narrowing)),
            None => (m.box_type(context, ty), m.identity()),
        }
    }

    pub fn lf_meta(&mut self, inside: Inside<'a>, ty: LfTy<'a>, origin: Origin, span: Span) -> (LfTerm<'a>, Lf<'a>) {
        let (m, env) = (self.m, inside.scope.env);
        let (box_type, subst) = self.strengthened(inside.context, ty);
        let meta = self.new_meta(env, box_type, origin, span);
        let unbox = Unbox {
            kind: Unboxed::Term,
            term: Term::Meta(meta),
            subst: m.quoter(Unfolding::Nothing).subst(subst, env),
            args: &[],
        };
        (LfTerm::Unbox(m.alloc(unbox)), m.unbox(Unboxed::Term, m.flex(meta, env), subst))
    }

    /// Notes which of the `_`s since the `first` metavariable are of families that cannot matter.
    pub fn note_dispensable(&mut self, first: usize, matters: impl Fn(LfTy<'a>) -> bool) {
        let m = self.m;
        for (info, meta) in self.metas.info.iter_mut().zip(0..).skip(first) {
            info.is_dispensable |= info.origin == Origin::Wildcard
                && matches!(m.fold(m.meta_origin(MetaId(meta)).1).view(), View::BoxType(_, ty) if !matters(ty));
        }
    }

    pub fn set_solution(&mut self, meta: MetaId, solution: Solution<'a>, mentions: &[MetaId]) {
        self.m.set_solution(meta, Some(solution));
        self.metas.info[meta.0 as usize].mentions = mentions.into();
        self.metas.solved.push(meta);
    }

    pub fn is_solved(&self, meta: MetaId) -> bool {
        self.m.solution(meta).is_some()
    }

    pub fn unsolved_in(&self, value: Value<'a>, found: &mut Vec<MetaId>) {
        self.m.mentions(value, |seen| {
            if let Seen::Meta(meta) = seen
                && !found.contains(&meta)
            {
                found.push(meta);
            }
            false
        });
    }

    /// Settles all that was begun since the floor, while the equations of its branch still hold.
    pub fn finish(&mut self, floor: Floor) -> Res<()> {
        if self.metas.tasks.is_empty() && self.metas.open.len() == floor.metas && !self.globals.options.insight {
            return Ok(());
        }
        let settled = self.settle(floor.serial);
        let holes = self.metas.open_holes.split_off(floor.holes);
        holes.iter().for_each(|&hole| self.describe_hole(hole));
        self.flush_observations(floor.observations);
        // A hole stays a hole, and so does what only filling it could determine.
        self.leave_open(self.awaited_by(holes.iter().map(|hole| hole.meta).collect()));
        let metas = self.metas.open.split_off(floor.metas);
        let result = settled.and_then(|()| self.account_for(&metas, floor.serial));
        self.metas.tasks.retain(|task| task.serial <= floor.serial);
        result
    }

    /// As `finish`, but the holes and `_`s are left to whatever finishes around this, and so may still be solved.
    pub fn finish_but_holes(&mut self, floor: Floor) -> Res<()> {
        let settled = self.settle(floor.serial);
        let holes = self.metas.open_holes.split_off(floor.holes);
        let wildcards = self.metas.open[floor.metas..].iter().copied();
        let wildcards = wildcards.filter(|&meta| self.info(meta).origin == Origin::Wildcard && !self.is_solved(meta));
        let awaited = self.awaited_by(holes.iter().map(|hole| hole.meta).chain(wildcards).collect());
        let (spared, others) =
            self.metas.open.split_off(floor.metas).into_iter().partition::<Vec<_>, _>(|meta| awaited.contains(meta));
        self.metas.open.extend(others);
        let finished = self.finish(floor);
        self.metas.open.extend(spared);
        self.metas.open_holes.extend(holes);
        settled.and(finished)
    }

    /// These, and what is unknown in their types.
    fn awaited_by(&self, mut open: Vec<MetaId>) -> Vec<MetaId> {
        let mut next = 0;
        while let Some(&meta) = open.get(next) {
            self.unsolved_in(self.m.meta_origin(meta).1, &mut open);
            next += 1;
        }
        open
    }

    /// Makes a hole of each metavariable since the floor that nothing determines.
    pub fn leave_unsolved_open(&mut self, floor: Floor) -> Res<()> {
        self.settle(floor.serial)?;
        if self.equations(floor.serial).next().is_none() {
            self.leave_open(self.metas.open[floor.metas..].to_vec());
        }
        Ok(())
    }

    fn leave_open(&mut self, metas: Vec<MetaId>) {
        let m = self.m;
        for meta in metas {
            if self.is_solved(meta) || self.info(meta).origin == Origin::Placeholder {
                continue;
            }
            let (env, ty) = m.meta_origin(meta);
            let mut quoter = m.quoter(Unfolding::Nothing);
            let ty = match quoter.value(ty, env) {
                Term::Set(ANY_LEVEL) => Term::Set(0),
                ty => ty,
            };
            if !quoter.escaped && !self.leads_to(&quoter.metas, meta) {
                self.metas.last_hole += 1;
                self.set_solution(
                    meta,
                    Solution::Term(m.alloc(Term::Hole(self.metas.last_hole, m.alloc(ty)))),
                    &quoter.metas,
                );
            }
        }
    }

    fn account_for(&mut self, metas: &[MetaId], serial: u32) -> Res<()> {
        self.wake()?;
        for &meta in metas {
            if self.info(meta).is_dispensable && !self.is_solved(meta) {
                self.set_solution(meta, Solution::Term(&Term::Box(&LfTerm::Unused)), &[]);
                self.wake()?;
            }
        }
        let unsolved = metas.iter().filter(|&&meta| !self.is_solved(meta));
        let vagueness = |&&meta: &&MetaId| matches!(self.info(meta).origin, Origin::Type | Origin::Placeholder);
        if let Some(&meta) = unsolved.min_by_key(vagueness) {
            return self.unsolved(meta, serial);
        }
        self.check_leftovers(serial)?;
        metas.iter().try_for_each(|&meta| self.check_solution(meta))
    }

    fn unsolved(&mut self, meta: MetaId, serial: u32) -> Res<()> {
        if self.uses_broken {
            return Err(self.stop());
        }
        let &MetaInfo { origin, span, .. } = self.info(meta);
        let (env, ty) = self.m.meta_origin(meta);
        if origin == Origin::Wildcard {
            self.is_patient();
        }
        if self.is_unheard() {
            return Err(self.stop());
        }
        self.refuse_unsolvable(serial)?;
        let (mut message, help) = match origin {
            Origin::Implicit { name, callee } => {
                let name = name.map(|name| self.text(name));
                let argument = name
                    .as_ref()
                    .map_or("an implicit argument".into(), |name| format!("the implicit argument `{name}`"));
                let written = name.as_ref().map_or("{…}".into(), |name| format!("{{{name} = …}}"));
                let (is_operator, callee) =
                    (callee.is_some_and(|callee| self.is_operator(callee)), callee.map(|it| self.text(it)));
                let mut help = match callee.as_ref().filter(|_| is_operator) {
                    Some(callee) => format!("write `({callee}) {written}` before the operands"),
                    None => format!("pass it as `{written}`"),
                };
                help +=
                    &match name.filter(|_| self.free.is_generalising() && matches!(self.m.whnf(ty), View::Schema(_))) {
                        Some(name) => format!(
                            ", or give it a default with one `variable {{{name} : {}}}`",
                            self.printer().value(env, ty, None)
                        ),
                        None => ", or annotate the expression with its type".to_owned(),
                    };
                (
                    format!(
                        "cannot infer {argument}{}",
                        callee.map_or(String::new(), |callee| format!(" of `{callee}`"))
                    ),
                    help,
                )
            }
            Origin::DataParameter { data, .. } => (
                format!("cannot infer {}", self.subject(meta)),
                format!("annotate the constructor with its type, as in `(… : {} …)`", self.globals.title(data)),
            ),
            Origin::Wildcard | Origin::Hole => ("cannot infer this `_`".into(), "write it out".into()),
            Origin::Type | Origin::Placeholder => {
                ("cannot infer a type here".into(), "add an annotation, as in `(e : T)`".to_owned())
            }
        };
        if !matches!(origin, Origin::Type | Origin::Placeholder)
            && !matches!(self.m.fold(ty).view(), View::Set(ANY_LEVEL))
        {
            message += &format!("\nits type: {}", self.printer().value(env, ty, None));
        }
        if let Some(equation) = self.waiting_equation(serial) {
            message += &format!("\nthis equation does not determine it: {equation}");
        }
        Err(self.report(Report::error(Category::Unsolved, span, message).with_help(help)))
    }

    /// Unification sees no types, so it cannot know whether a solution fits its universe or its schema.
    fn check_solution(&mut self, meta: MetaId) -> Res<()> {
        let m = self.m;
        let (env, mut ty) = m.meta_origin(meta);
        let mut args = SmallVec::<[Value; 2]>::new();
        while let View::Pi(pi) = m.fold(ty).view() {
            args.push(m.var(pi.binder.name, pi.domain));
            ty = m.codomain(pi, args[args.len() - 1]);
        }
        let value = || m.apply(self.meta_value(meta), &args);
        let mut misfit = None;
        let (category, what) = match m.whnf(ty) {
            View::Set(level) if level != ANY_LEVEL && m.sort_of(value()).is_some_and(|sort| sort > level) => {
                (Category::Universe, "is too large for")
            }
            View::Schema(wanted) if let Err(found) = schema::fit(m, value(), wanted) => {
                misfit = args.is_empty().then_some((found, wanted.value));
                (Category::Schema, "does not have the schema")
            }
            View::VarType(..) if !m.is_variable(m.contents(value(), Unboxed::Variable)) => {
                (Category::Type, "is not a variable of")
            }
            View::SubstType(.., Components::Variables) if !m.is_renaming(m.unbox_subst(0, value(), m.identity())) => {
                (Category::Type, "is not a renaming of type")
            }
            _ => return Ok(()),
        };
        let subject = match self.info(meta).origin {
            Origin::Implicit { name: Some(name), .. } => format!("the implicit argument `{}`", self.text(name)),
            Origin::DataParameter { .. } => self.subject(meta),
            _ => "an inferred argument".to_owned(),
        };
        let (printer, ty) = (self.printer(), m.meta_origin(meta).1);
        let (value, ty) = (printer.value(env, self.meta_value(meta), Some(ty)), printer.value(env, ty, None));
        let (span, message) = (self.info(meta).span, format!("{subject} would be `{value}`, which {what} `{ty}`"));
        match misfit {
            Some((misfit, wanted)) => Err(self.report_misfit(env, span, message, misfit, wanted)),
            None => self.fail(category, span, message),
        }
    }
}
