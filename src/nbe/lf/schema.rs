//! Schemas as values: building a block from its parameters, and reading the parameters back from a block.

use super::restrict::Excuse;
use crate::core::Id;
use crate::nbe::{BlockFact, Env, Lf, LfTy, LfTyView, LfView, Machine, Pair, SchemaValue, Stuck, Value, View};

/// The last block of a context.
pub struct Block<'a> {
    pub alternative: u32,
    pub length: u32,
    /// The context before the block.
    pub prefix: Value<'a>,
    /// Boxes in `prefix`, or closed ones.
    pub params: Vec<Value<'a>>,
}

impl<'a> SchemaValue<'a> {
    pub fn is_bare(self) -> bool {
        self.alternatives.is_empty()
    }

    /// The alternative and the position of each entry that ends in this family.
    pub fn entries_of(self, family: Id) -> impl Iterator<Item = (u32, u32)> + use<'a> {
        self.alternatives.iter().zip(0..).flat_map(move |(block, alternative)| {
            let entries = block.entries.iter().zip(0..);
            entries.filter(move |((_, ty), _)| ty.family() == Some(family)).map(move |(_, entry)| (alternative, entry))
        })
    }
}

impl<'a> Machine<'a> {
    pub(in crate::nbe) fn block_env(
        &self,
        schema: SchemaValue<'a>,
        prefix: Value<'a>,
        params: &[Value<'a>],
    ) -> Env<'a> {
        self.push_all(self.push(schema.env, prefix), params)
    }

    /// The type of the parameter that follows the `earlier` ones.
    pub fn param_type(
        &self,
        schema: SchemaValue<'a>,
        alternative: u32,
        prefix: Value<'a>,
        earlier: &[Value<'a>],
    ) -> Value<'a> {
        let param = &schema.alternatives[alternative as usize].params[earlier.len()];
        let context = if param.closed { self.empty_context() } else { prefix };
        self.box_type(context, self.eval_lf_type(&param.ty, self.block_env(schema, prefix, earlier)))
    }

    /// A new variable for each parameter of a block that follows `prefix`.
    pub fn block_params(&self, schema: SchemaValue<'a>, alternative: u32, prefix: Value<'a>) -> Vec<Value<'a>> {
        let mut params = Vec::new();
        for param in schema.alternatives[alternative as usize].params {
            params.push(self.var(param.name, self.param_type(schema, alternative, prefix, &params)));
        }
        params
    }

    /// `prefix` with the block on top.
    pub fn add_block(
        &self,
        schema: SchemaValue<'a>,
        alternative: u32,
        prefix: Value<'a>,
        params: &[Value<'a>],
    ) -> Value<'a> {
        let env = self.block_env(schema, prefix, params);
        let entries = schema.alternatives[alternative as usize].entries;
        entries.iter().fold(prefix, |context, (name, ty)| self.extend(context, *name, self.eval_lf_type(ty, env)))
    }

    /// The type of a block's last entry, with unknown parameters.
    pub fn last_entry(&self, schema: SchemaValue<'a>, alternative: u32) -> Option<LfTy<'a>> {
        let prefix = self.var(None, self.any_context());
        let block = self.add_block(schema, alternative, prefix, &self.block_params(schema, alternative, prefix));
        if let View::Extend(_, _, ty) = block.view() { Some(ty) } else { None }
    }

    /// The only alternative that a block ending in this type can be.
    pub fn choose_alternative(&self, schema: SchemaValue<'a>, last: LfTy<'a>) -> Option<u32> {
        if schema.alternatives.len() == 1 {
            return Some(0);
        }
        let could_be =
            |&alternative: &u32| self.last_entry(schema, alternative).is_some_and(|ty| !self.types_apart(ty, last));
        let mut candidates = (0..schema.alternatives.len() as u32).filter(could_be);
        candidates.next().filter(|_| candidates.next().is_none())
    }

    /// Whether some alternative has neither too many entries nor a last one that is apart from the context's.
    pub fn could_end_in_block(&self, schema: SchemaValue<'a>, context: Value<'a>) -> bool {
        let View::Extend(_, _, last) = self.whnf(context) else { return false };
        schema.alternatives.iter().zip(0..).any(|(block, alternative)| {
            self.without_entries(context, block.entries.len() as u32).is_some()
                && self.last_entry(schema, alternative).is_some_and(|ty| !self.types_apart(ty, last))
        })
    }

    /// The context before its last block, if it does end in one.
    pub fn without_last_block(
        &self,
        schema: SchemaValue<'a>,
        context: Value<'a>,
        excuse: Excuse<'_, 'a>,
    ) -> Option<Value<'a>> {
        let block = self.read_block(schema, context, Some(excuse))?;
        let rebuilt = self.add_block(schema, block.alternative, block.prefix, &block.params);
        self.equal_values(rebuilt, context).then_some(block.prefix)
    }

    /// Whether each alternative of `narrow` is a run of at most this many blocks of `wide`.
    pub fn includes(
        &self,
        wide: SchemaValue<'a>,
        narrow: SchemaValue<'a>,
        most: usize,
        excuse: Excuse<'_, 'a>,
    ) -> bool {
        if wide.is_bare() || narrow.is_bare() || self.equal_values(wide.value, narrow.value) {
            return wide.is_bare() || !narrow.is_bare();
        }
        (0..narrow.alternatives.len() as u32).all(|alternative| {
            let prefix = self.var(None, narrow.value);
            let instance = self.add_block(narrow, alternative, prefix, &self.block_params(narrow, alternative, prefix));
            let before = |&context: &Value<'a>| self.without_last_block(wide, context, excuse);
            std::iter::successors(before(&instance), before).take(most).any(|rest| rest == prefix)
        })
    }

    /// If the stuck term is a variable with a known block, weakened by whole blocks into `context`: what is known of
    /// it, and how far it was weakened. Other entries would join the block before them, and change what it is.
    pub fn block_in(
        &self,
        stuck: Stuck<'a>,
        schema: SchemaValue<'a>,
        mut context: Value<'a>,
    ) -> Option<(BlockFact<'a>, u32)> {
        let (known, View::VarType(own, _)) = (self.block_of(stuck.head)?, self.whnf(stuck.head.var_type()?)) else {
            return None;
        };
        let (depth, mut by) = (self.entries(context).count().checked_sub(self.entries(own).count())? as u32, 0);
        while by < depth {
            let block = self.read_block(schema, context, None)?;
            (context, by) = (block.prefix, by + block.length);
        }
        let sides = [stuck.subst, self.shift(by)].map(|subst| self.unbox(stuck.kind, stuck.head, subst));
        (self.equal_values(own, context) && self.equal(Pair::Lfs(sides[0], sides[1]))).then_some((known, by))
    }

    /// Without an excuse, the context is trusted to have the schema. With one, each parameter is checked to fit
    /// its own context, and it is left to the caller to compare the block that they give with the context.
    pub fn read_block(
        &self,
        schema: SchemaValue<'a>,
        context: Value<'a>,
        excuse: Option<Excuse<'_, 'a>>,
    ) -> Option<Block<'a>> {
        let View::Extend(_, _, last) = self.whnf(context) else { return None };
        let alternative = self.choose_alternative(schema, last)?;
        let entries = schema.alternatives[alternative as usize].entries;
        let mut prefix = context;
        let mut types = smallvec::SmallVec::<[LfTy; 4]>::new();
        for _ in entries {
            let View::Extend(rest, _, ty) = self.whnf(prefix) else { return None };
            prefix = rest;
            types.push(ty);
        }
        let unknowns = self.block_params(schema, alternative, prefix);
        let mut reader = Reader { m: self, found: vec![None; unknowns.len()], unknowns: &unknowns, excuse };
        if !unknowns.is_empty() {
            let env = self.block_env(schema, prefix, &unknowns);
            for ((_, pattern), &ty) in entries.iter().zip(types.iter().rev()) {
                reader.ty(self.eval_lf_type(pattern, env), ty);
            }
        }
        let params = reader.found.into_iter().collect::<Option<_>>()?;
        Some(Block { alternative, length: entries.len() as u32, prefix, params })
    }
}

/// Walks a block's types beside the alternative's, and takes each parameter from its first pattern occurrence.
struct Reader<'r, 'a> {
    m: &'r Machine<'a>,
    unknowns: &'r [Value<'a>],
    found: Vec<Option<Value<'a>>>,
    excuse: Option<Excuse<'r, 'a>>,
}

impl<'a> Reader<'_, 'a> {
    fn ty(&mut self, pattern: LfTy<'a>, actual: LfTy<'a>) {
        let m = self.m;
        match (m.lf_type_view(pattern), m.lf_type_view(actual)) {
            (LfTyView::Atom(a, patterns), LfTyView::Atom(b, actuals)) if a == b => self.terms(patterns, actuals),
            (LfTyView::Pi { domain: a, codomain: b, .. }, LfTyView::Pi { domain: c, codomain: d, .. }) => {
                m.deep(|| {
                    self.ty(a, c);
                    self.ty(b, d);
                })
            }
            _ => {}
        }
    }

    fn terms(&mut self, patterns: &[Lf<'a>], actuals: &[Lf<'a>]) {
        let m = self.m;
        patterns.iter().zip(actuals).for_each(|(&pattern, &actual)| m.deep(|| self.term(pattern, actual)));
    }

    fn term(&mut self, pattern: Lf<'a>, actual: Lf<'a>) {
        let m = self.m;
        match m.lf_force(pattern) {
            LfView::Stuck(stuck) => {
                let Some(param) = self.unknowns.iter().position(|&unknown| unknown == stuck.head) else { return };
                // A closed parameter has no variables, whatever substitution has reached it.
                let context = stuck.head.var_type().map(|ty| m.whnf(ty));
                let is_closed =
                    matches!(context, Some(View::BoxType(own, _)) if matches!(m.whnf(own), View::EmptyContext));
                let stuck = if is_closed { Stuck { subst: m.empty_subst(), ..stuck } } else { stuck };
                let (None, Some(inverse)) = (self.found[param], m.invert(stuck)) else { return };
                let body = match self.excuse {
                    Some(excuse) => m.restrict(actual, &inverse, excuse).ok(),
                    None => Some(m.substitute(actual, m.strengthening(&inverse))),
                };
                self.found[param] = body.map(|body| m.boxed(m.abstracted(body, stuck.args.len())));
            }
            LfView::Lam(_, body) => self.terms(&[body], &[m.body(actual)]),
            rigid => match (rigid, m.lf_force(actual)) {
                (_, LfView::Lam(_, body)) => self.terms(&[m.body(pattern)], &[body]),
                (LfView::Const(c, patterns), LfView::Const(d, actuals)) if c == d => self.terms(patterns, actuals),
                (LfView::Var(x, patterns), LfView::Var(y, actuals)) if x == y => self.terms(patterns, actuals),
                _ => {}
            },
        }
    }
}
