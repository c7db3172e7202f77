//! Which entries of a context can occur in a term of a given type. The others can be dropped for free.

use smallvec::SmallVec;

use crate::core::{Edge, Id, LfIx, Narrowing, Unboxed};
use crate::nbe::{Inverse, LfTy, LfTyView, Machine, Obstacle, Stuck, Sub, SubView, Value, View};

/// The families that can occur inside a term.
pub enum Relevant {
    /// Nothing can be ruled out.
    All,
    Only(SmallVec<[Id; 8]>),
}

impl Relevant {
    fn includes(&self, family: Option<Id>) -> bool {
        match (self, family) {
            (Relevant::Only(families), Some(family)) => families.contains(&family),
            _ => true,
        }
    }

    pub fn includes_entry<'a>(&self, m: &Machine<'a>, ty: LfTy<'a>) -> bool {
        self.includes(m.target(ty).map(|(family, _)| family))
    }

    pub fn includes_base<'a>(&self, m: &Machine<'a>, base: Value<'a>) -> bool {
        let schema = m.schema_of(base);
        schema.is_bare()
            || schema.alternatives.iter().flat_map(|block| block.entries).any(|(_, ty)| self.includes(ty.family()))
    }
}

/// Adds what a constant or a variable of this type allows. `outer` is the family that it builds.
fn add_producer<'a>(m: &Machine<'a>, outer: Id, mut ty: LfTy<'a>, edges: &mut Vec<Edge>) {
    while let LfTyView::Pi { closed, domain, codomain, .. } = m.lf_type_view(ty) {
        if let (false, Some((inner, _))) = (closed, m.target(domain)) {
            edges.push(Edge { outer, inner });
            m.deep(|| add_hypotheses(m, inner, domain, edges));
        }
        ty = codomain;
    }
}

fn add_variable<'a>(m: &Machine<'a>, ty: LfTy<'a>, edges: &mut Vec<Edge>) {
    if let Some((family, 1..)) = m.target(ty) {
        add_producer(m, family, ty, edges);
        add_indexed(m, family, ty, edges);
    }
}

/// A term of function type has its own hypotheses at hand, and its type must survive along with it.
fn add_hypotheses<'a>(m: &Machine<'a>, outer: Id, mut ty: LfTy<'a>, edges: &mut Vec<Edge>) {
    while let LfTyView::Pi { domain, codomain, .. } = m.lf_type_view(ty) {
        add_variable(m, domain, edges);
        add_indexed(m, outer, domain, edges);
        ty = codomain;
    }
}

/// Adds what can occur in the type itself, and says whether it has any index.
fn add_indexed<'a>(m: &Machine<'a>, outer: Id, ty: LfTy<'a>, edges: &mut Vec<Edge>) -> bool {
    match m.lf_type_view(ty) {
        LfTyView::Atom(inner, [_, ..]) => {
            edges.push(Edge { outer, inner });
            true
        }
        LfTyView::Pi { domain, codomain, .. } => m.deep(|| {
            let can_use_argument = add_indexed(m, outer, codomain, edges);
            if can_use_argument {
                add_variable(m, domain, edges);
            }
            add_indexed(m, outer, domain, edges) || can_use_argument
        }),
        _ => false,
    }
}

/// What can occur in a term of type `ty` that may use the variables of all these contexts.
pub fn relevant<'a>(m: &Machine<'a>, contexts: &[Value<'a>], ty: LfTy<'a>) -> Relevant {
    let Some((root, _)) = m.target(ty) else { return Relevant::All };
    let mut edges = Vec::new();
    add_hypotheses(m, root, ty, &mut edges);
    for &context in contexts {
        let context = m.read_context(context);
        context.entries.iter().for_each(|entry| add_variable(m, entry.ty, &mut edges));
        let Some(base) = context.base else { continue };
        let schema = m.schema_of(base);
        if schema.is_bare() {
            return Relevant::All;
        }
        for (block, alternative) in schema.alternatives.iter().zip(0..) {
            if block.entries.iter().any(|(_, ty)| ty.arguments().next().is_some()) {
                let instance = m.add_block(schema, alternative, base, &m.block_params(schema, alternative, base));
                m.entries(instance).take(block.entries.len()).for_each(|entry| add_variable(m, entry.ty, &mut edges));
            }
        }
    }
    let mut families: SmallVec<[Id; 8]> = SmallVec::new();
    let mut next = Some(root);
    while let Some(id) = next {
        let Some(family) = m.family(id).filter(|family| family.constants.is_some()) else { return Relevant::All };
        families.push(id);
        edges.extend(family.edges);
        edges.retain(|edge| !families.contains(&edge.inner));
        next = edges.iter().find(|edge| families.contains(&edge.outer)).map(|edge| edge.inner);
    }
    Relevant::Only(families)
}

/// The entries that a term of this type can use. An empty base counts as dropped.
pub fn usable<'a>(m: &Machine<'a>, context: Value<'a>, ty: LfTy<'a>) -> Narrowing<'a> {
    usable_through(m, &[context], ty)
}

/// The same for the last of the contexts that its variables have come through.
pub fn usable_through<'a>(m: &Machine<'a>, contexts: &[Value<'a>], ty: LfTy<'a>) -> Narrowing<'a> {
    let read = m.read_context(contexts[contexts.len() - 1]);
    if read.entries.is_empty() && read.base.is_none() {
        return Narrowing { arity: 0, keep: &[], keep_rest: false };
    }
    let relevant = relevant(m, contexts, ty);
    let keep_rest = read.base.is_some_and(|base| relevant.includes_base(m, base));
    let mut keep: Vec<bool> = read.entries.iter().map(|entry| relevant.includes_entry(m, entry.ty)).collect();
    while keep.last() == Some(&keep_rest) {
        keep.pop();
    }
    Narrowing { arity: 0, keep: m.slice(&keep), keep_rest }
}

/// The substitution with `Unused` or `^` for what the narrowing drops.
pub fn masked<'a>(m: &Machine<'a>, subst: Sub<'a>, narrowing: Narrowing<'_>) -> Sub<'a> {
    let count = narrowing.keep.len() as u32;
    let end = if narrowing.keep_rest { m.drop_components(subst, count) } else { m.empty_subst() };
    (0..count).rev().fold(end, |rest, index| {
        m.cons(rest, if narrowing.keep[index as usize] { m.lookup(subst, LfIx(index)) } else { m.unused() })
    })
}

/// The canonical substitution under which a box of this type stands in its own context.
pub fn canonical_identity<'a>(m: &Machine<'a>, context: Value<'a>, ty: LfTy<'a>) -> Sub<'a> {
    masked(m, m.identity(), usable(m, context, ty))
}

/// The type that a stuck term has before its substitution, if that is known.
pub fn unboxed_type<'a>(m: &Machine<'a>, stuck: Stuck<'a>) -> Option<(Value<'a>, LfTy<'a>)> {
    match (m.whnf(m.type_of(stuck.head)?), stuck.kind) {
        (View::BoxType(context, ty) | View::VarType(context, ty), _) => Some((context, ty)),
        (View::SubstType(range, domain, _), Unboxed::Component(index)) => Some((range, m.entry_type(domain, index)?)),
        _ => None,
    }
}

/// As `masked`, and also in what follows a first-class substitution. `contexts` ends in the domain.
fn masked_throughout<'a>(m: &Machine<'a>, subst: Sub<'a>, contexts: &[Value<'a>], ty: LfTy<'a>) -> Sub<'a> {
    let subst = masked(m, subst, usable_through(m, contexts, ty));
    let (components, SubView::Stuck { dropped, head, then }) = m.components(subst) else { return subst };
    let Some(View::SubstType(range, _, _)) = m.type_of(head).map(|ty| m.whnf(ty)) else { return subst };
    let then = m.deep(|| masked_throughout(m, then, &[contexts, &[range]].concat(), ty));
    components.into_iter().rfold(m.unbox_subst(dropped, head, then), |rest, last| m.cons(rest, last))
}

/// A stuck term with `Unused` wherever its type allows.
pub fn canonical<'a>(m: &Machine<'a>, stuck: Stuck<'a>) -> Stuck<'a> {
    let Some((context, mut ty)) = unboxed_type(m, stuck) else { return stuck };
    let subst = masked_throughout(m, stuck.subst, &[context], ty);
    if stuck.args.is_empty() || stuck.kind == Unboxed::Variable || m.has_renaming_type(stuck.head) {
        return Stuck { subst, ..stuck };
    }
    let relevant = relevant(m, &[context], ty);
    let args = stuck.args.iter().map(|&arg| match m.lf_type_view(ty) {
        LfTyView::Pi { domain, codomain, .. } => {
            ty = codomain;
            if relevant.includes_entry(m, domain) { arg } else { m.unused() }
        }
        _ => arg,
    });
    Stuck { subst, args: m.slice(&args.collect::<Vec<_>>()), ..stuck }
}

pub fn restrict_type<'a>(m: &Machine<'a>, ty: LfTy<'a>, inverse: &Inverse) -> Result<LfTy<'a>, Obstacle<'a>> {
    m.restrict_type(ty, inverse, &|stuck| canonical(m, stuck))
}

/// The context without the dropped entries, unless one that stays needs one that goes.
pub fn narrow_context<'a>(m: &Machine<'a>, context: Value<'a>, narrowing: Narrowing<'_>) -> Option<Value<'a>> {
    let entries: Vec<_> = m.entries(context).take(narrowing.keep.len()).collect();
    let rest = m.without_entries(context, narrowing.keep.len() as u32)?;
    let mut narrowed = if narrowing.keep_rest { rest } else { m.empty_context() };
    for (index, entry) in entries.iter().enumerate().rev().filter(|(index, _)| narrowing.keep[*index]) {
        let before = Inverse::of_narrowing(Narrowing { keep: &narrowing.keep[index + 1..], ..narrowing });
        narrowed = m.extend(narrowed, entry.name, restrict_type(m, entry.ty, &before).ok()?);
    }
    Some(narrowed)
}
