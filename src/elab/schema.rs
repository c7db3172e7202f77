//! When a schema is valid, when a context has one, and when one schema or type includes another.

use crate::nbe::subordination::canonical;
use crate::nbe::{Machine, SchemaValue, Seen, Value, View};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Flaw {
    EmptyBlock(u32),
    /// The last entries of these two alternatives could have the same type.
    Overlap(u32, u32),
    /// A parameter of this alternative cannot be read back from its types.
    Unreadable(u32),
    /// A computation in this alternative uses a parameter that is not closed.
    ComputesOnOpen(u32),
}

/// Where a context stops having a schema.
#[derive(Clone, Copy)]
pub enum Misfit<'a> {
    /// This part of the context does not end in a block.
    Block(Value<'a>),
    /// The blocks fit, but this context variable's own schema is not included.
    Base(Value<'a>),
}

pub fn validate<'a>(m: &Machine<'a>, schema: SchemaValue<'a>) -> Result<(), Flaw> {
    let count = schema.alternatives.len() as u32;
    let last = |alternative| m.last_entry(schema, alternative).ok_or(Flaw::EmptyBlock(alternative));
    for later in 0..count {
        for earlier in 0..later {
            if !m.types_apart(last(earlier)?, last(later)?) {
                return Err(Flaw::Overlap(earlier, later));
            }
        }
    }
    for (block, alternative) in schema.alternatives.iter().zip(0..) {
        last(alternative)?;
        let prefix = m.var(None, m.any_context());
        let params = m.block_params(schema, alternative, prefix);
        let instance = m.add_block(schema, alternative, prefix, &params);
        let mut open = vec![prefix];
        open.extend(params.iter().zip(block.params).filter(|(_, declared)| !declared.closed).map(|(&var, _)| var));
        let uses_open = |value| m.mentions(value, |seen| matches!(seen, Seen::Var(var) if open.contains(&var)));
        let computes = |seen| matches!(seen, Seen::Unboxed(head) if !open.contains(&head) && uses_open(head));
        if params.iter().filter_map(|param| param.var_type()).chain([instance]).any(|part| m.mentions(part, computes)) {
            return Err(Flaw::ComputesOnOpen(alternative));
        }
        if without_last_block(m, schema, instance) != Some(prefix) {
            return Err(Flaw::Unreadable(alternative));
        }
    }
    Ok(())
}

fn without_last_block<'a>(m: &Machine<'a>, schema: SchemaValue<'a>, context: Value<'a>) -> Option<Value<'a>> {
    m.without_last_block(schema, context, &|stuck| canonical(m, stuck))
}

pub fn includes<'a>(m: &Machine<'a>, wide: SchemaValue<'a>, narrow: SchemaValue<'a>) -> bool {
    m.includes(wide, narrow, usize::MAX, &|stuck| canonical(m, stuck))
}

pub fn fit<'a>(m: &Machine<'a>, mut context: Value<'a>, schema: SchemaValue<'a>) -> Result<(), Misfit<'a>> {
    while !schema.is_bare() {
        m.tick();
        let forced = m.force(context);
        match forced.view() {
            View::EmptyContext => break,
            View::Extend(..) => context = without_last_block(m, schema, forced).ok_or(Misfit::Block(forced))?,
            _ if includes(m, schema, m.schema_of(forced)) => break,
            _ => return Err(Misfit::Base(forced)),
        }
    }
    Ok(())
}

/// Cumulativity, schema inclusion and renamings as substitutions, also in the codomains of functions.
pub fn is_subtype<'a>(m: &Machine<'a>, small: Value<'a>, large: Value<'a>) -> bool {
    m.equal_values(small, large)
        || match (m.whnf(small), m.whnf(large)) {
            (View::Set(low), View::Set(high)) => low <= high,
            (View::Schema(narrow), View::Schema(wide)) => includes(m, wide, narrow),
            (View::SubstType(a, b, x), View::SubstType(c, d, y)) => {
                x <= y && m.equal_values(a, c) && m.equal_values(b, d)
            }
            (View::Pi(a), View::Pi(b)) => {
                let var = m.var(a.binder.name, a.domain);
                m.equal_values(a.domain, b.domain) && m.deep(|| is_subtype(m, m.codomain(a, var), m.codomain(b, var)))
            }
            _ => false,
        }
}
