//! What a schema says of a context that is only partly known.

use crate::elab::metas::{Blame, Origin, Sides};
use crate::elab::scope::Inside;
use crate::elab::state::{Elab, Stop};
use crate::nbe::{Env, Pair, SchemaValue, Value, View};
use crate::syntax::ast::{Expr, Span};

impl<'a> Elab<'_, 'a> {
    /// `prefix` with a block on top whose parameters are still to be found.
    fn unknown_block(
        &mut self,
        env: Env<'a>,
        span: Span,
        (schema, alternative): (SchemaValue<'a>, u32),
        prefix: Value<'a>,
    ) -> Value<'a> {
        let (m, mut params) = (self.m, Vec::new());
        for param in schema.alternatives[alternative as usize].params {
            let ty = m.param_type(schema, alternative, prefix, &params);
            let meta = self.new_meta(env, ty, Origin::Implicit { name: param.name, callee: None }, span);
            params.push(self.meta_value(meta));
        }
        m.add_block(schema, alternative, prefix, &params)
    }

    /// Unifies each block of a context with its alternative, if that solves anything.
    pub fn complete_by_schema(
        &mut self,
        env: Env<'a>,
        span: Span,
        mut context: Value<'a>,
        schema: SchemaValue<'a>,
    ) -> bool {
        let (m, mut unknown) = (self.m, Vec::new());
        self.unsolved_in(context, &mut unknown);
        let completed = self.attempt(|elab| {
            while let View::Extend(_, _, last) = m.whnf(context)
                && let Some(alternative) = m.choose_alternative(schema, last)
                && let Some(prefix) =
                    m.without_entries(context, schema.alternatives[alternative as usize].entries.len() as u32)
            {
                let expected = elab.unknown_block(env, span, (schema, alternative), prefix);
                let sides = Sides::Contexts { found: context, expected };
                elab.unify(Pair::Values(context, expected), Blame { span, env, sides })?;
                context = prefix;
            }
            unknown.iter().any(|&meta| elab.is_solved(meta)).then_some(()).ok_or(Stop)
        });
        completed.is_some()
    }

    /// `start` with the blocks that these components of a substitution are for, going by their families.
    pub(super) fn domain_by_schema(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        start: Value<'a>,
        components: &[&'a Expr<'a>],
        schema: SchemaValue<'a>,
    ) -> Option<Value<'a>> {
        let m = self.m;
        let family = |component| {
            let snapshot = self.snapshot();
            let ty = self.infer_lf(inside, component, None).ok().and_then(|(.., ty)| m.target(ty));
            self.roll_back(&snapshot);
            ty.map(|(family, _)| family)
        };
        let (mut families, mut blocks) = (Vec::from_iter(components.iter().copied().map(family)), Vec::new());
        while !families.is_empty() {
            let (block, alternative) = schema.alternatives.iter().zip(0..).find(|(block, _)| {
                let mut pairs = block.entries.iter().rev().zip(families.iter().rev());
                block.entries.len() <= families.len()
                    && pairs.all(|((_, ty), &own)| own.is_none() || own == ty.family())
            })?;
            families.truncate(families.len() - block.entries.len());
            blocks.push(alternative);
        }
        let env = inside.scope.env;
        Some(blocks.into_iter().rfold(start, |prefix, block| self.unknown_block(env, span, (schema, block), prefix)))
    }
}
