//! What to do about a context variable whose schema allows too much.

use super::schema;
use super::state::Elab;
use crate::core::{Alternative, Term};
use crate::nbe::{Env, Unfolding, Value, View};

impl<'a> Elab<'_, 'a> {
    /// A wider schema is only advised if it is valid and would do.
    pub fn schema_help(&self, env: Env<'a>, base: Value<'a>, wanted: Value<'a>) -> String {
        let (m, printer) = (self.m, self.printer());
        let (name, shown) = (printer.value(env, base, Some(m.any_context())), printer.value(env, wanted, None));
        let narrower = format!("give `{name}` the schema `{shown}`");
        match self.joined_schema(env, wanted, m.schema_of(base).value) {
            Some(joined) => format!("{narrower}, or widen that schema to `{}`", printer.value(env, joined, None)),
            None if m.schema_of(base).is_bare() => format!("a bare `ctx` can hold anything; {narrower}"),
            None => format!("{narrower}; no schema has the blocks of both, as their last entries could have one type"),
        }
    }

    fn joined_schema(&self, env: Env<'a>, wide: Value<'a>, narrow: Value<'a>) -> Option<Value<'a>> {
        let m = self.m;
        let blocks = |value| match m.quoter(Unfolding::Nothing).value(m.force(value), env) {
            Term::Schema(blocks @ [_, ..]) => Some(blocks),
            _ => None,
        };
        let of = |blocks: &[Alternative<'a>]| match m.whnf(m.eval(Term::Schema(m.slice(blocks)), env)) {
            View::Schema(schema) => schema,
            _ => unreachable!("it is a schema"),
        };
        let (these, those) = (blocks(wide)?, blocks(narrow)?);
        let beyond = |own: &[Alternative<'a>], other: &[Alternative<'a>]| -> Vec<Alternative<'a>> {
            own.iter().filter(|&&block| !schema::includes(m, of(other), of(&[block]))).copied().collect()
        };
        // A block that is an instance of one that is added would overlap it.
        let added = beyond(those, these);
        let joined = of(&[beyond(these, Some(&added[..]).filter(|added| !added.is_empty())?), added].concat());
        schema::validate(m, joined).is_ok().then_some(joined.value)
    }
}
