//! A context that is passed on with `_` for the type of an entry, as in `f {g, x : _} m`.

use super::context::context_parts;
use crate::core::{MetaId, Term};
use crate::elab::metas::{Blame, Origin, Sides, Waiting};
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::nbe::{Pair, SchemaValue, Value};
use crate::syntax::ast::{Expr, ExprKind};

pub fn has_unwritten_entry<'a>(context: &'a Expr<'a>) -> bool {
    context_parts(context).1.iter().any(|entry| matches!(entry.ty.kind, ExprKind::Wildcard))
}

impl<'a> Elab<'_, 'a> {
    /// If neither the schema nor the other entries say enough, the context waits for what is done with it.
    pub fn check_unwritten(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>, schema: SchemaValue<'a>) -> Res<Term<'a>> {
        let read = |elab: &mut Self| elab.context_in_schema(scope, Some(expr), Some(schema));
        if let Some((term, inside)) = self.attempt(|elab| elab.inferring_lf_types(read)) {
            return self.require_fit(scope.env, expr.span, inside.context, schema.value).map(|()| term);
        }
        let meta = self.new_meta(scope.env, schema.value, Origin::Wildcard, expr.span);
        self.postpone(Waiting::Unwritten { scope, expr, meta });
        Ok(Term::Meta(meta))
    }

    /// Takes the context of an argument if that is the one written, and otherwise goes by the schema of its start.
    pub fn settle_unwritten(
        &mut self,
        scope: Scope<'a>,
        expr: &'a Expr<'a>,
        meta: MetaId,
        of_argument: Option<Value<'a>>,
    ) -> Res<()> {
        let named = |context| self.attempt(|elab| elab.named_context(scope, expr.span, Some(expr), context));
        let found = match of_argument.and_then(named) {
            Some(inside) => inside.context,
            None => self.inferring_lf_types(|elab| elab.context(scope, Some(expr)))?.1.context,
        };
        let expected = self.meta_value(meta);
        let blame = Blame { span: expr.span, env: scope.env, sides: Sides::Contexts { found, expected } };
        self.unify(Pair::Values(found, expected), blame)
    }
}
