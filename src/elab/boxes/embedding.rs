//! Default substitutions that are not shifts: by the entries' names, or else by their types.

use crate::core::{LfIx, Narrowing};
use crate::elab::metas::{Blame, Sides};
use crate::elab::scope::Inside;
use crate::elab::state::Elab;
use crate::nbe::{Context, LfTy, Pair, Sub, Value};
use crate::syntax::ast::Span;

/// A search that compares more types than this has not shown that there is only one embedding.
const MOST_COMPARISONS: u32 = 2_000;

/// The embeddings of one context in that of a box.
struct Search<'a> {
    inside: Inside<'a>,
    span: Span,
    from: Context<'a>,
    to: Context<'a>,
    needed: Narrowing<'a>,
    /// An entry goes only to its namesake, if it has one.
    keeps_names: bool,
    comparisons: u32,
    /// Each has an index for every entry that is needed, outermost first.
    found: Vec<Vec<usize>>,
}

impl<'a> Search<'a> {
    fn namesake(&self, place: usize) -> Option<usize> {
        let name = self.from.entries[place].name?;
        self.to.entries.iter().position(|other| other.name == Some(name))
    }
}

impl<'a> Elab<'_, 'a> {
    /// With the substitution for what stands before the entries.
    fn search(
        &self,
        inside: Inside<'a>,
        span: Span,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Option<(Search<'a>, Sub<'a>)> {
        let m = self.m;
        let (from, to) = (m.read_context(domain), m.read_context(inside.context));
        let base = match from.base.filter(|_| needed.keep_rest) {
            Some(base) => {
                to.base.filter(|&other| m.equal_values(base, other)).map(|_| m.shift(to.entries.len() as u32))?
            }
            None => m.empty_subst(),
        };
        Some((Search { inside, span, from, to, needed, keeps_names: true, comparisons: 0, found: Vec::new() }, base))
    }

    fn can_receive(&mut self, &Search { inside, span, .. }: &Search<'a>, index: usize, found: LfTy<'a>) -> bool {
        self.m.entry_type(inside.context, LfIx(index as u32)).is_some_and(|expected| {
            let sides = Sides::LfTypes { context: inside.context, found, expected };
            self.try_unify(Pair::Types(found, expected), Blame { span, env: inside.scope.env, sides })
        })
    }

    /// `choose` is given the place and the type of each entry that can occur.
    fn embed(
        &mut self,
        search: &Search<'a>,
        base: Sub<'a>,
        mut choose: impl FnMut(&mut Self, usize, LfTy<'a>) -> Option<usize>,
    ) -> Option<Sub<'a>> {
        let m = self.m;
        search.from.entries.iter().enumerate().try_rfold(base, |subst, (place, entry)| {
            if !search.needed.keeps(place) {
                return Some(m.cons(subst, m.unused()));
            }
            let index = choose(self, place, m.substitute_type(entry.ty, subst))?;
            Some(m.cons(subst, m.lf_var(LfIx(index as u32), &[])))
        })
    }

    /// Sends each entry that can occur to the one of its name. While none has moved, its place will do too.
    pub(super) fn embedding_by_names(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Option<Sub<'a>> {
        let (search, base) = self.search(inside, span, domain, needed)?;
        let Search { from, to, .. } = &search;
        let is_strengthened =
            (0..from.entries.len()).any(|place| !needed.keeps(place)) || from.base.is_some() && !needed.keep_rest;
        let mut in_order = to.entries.len().checked_sub(1).filter(|_| is_strengthened);
        self.embed(&search, base, |elab, place, ty| {
            let mut candidates = search.namesake(place).into_iter().chain(in_order);
            let index = candidates.find(|&index| elab.can_receive(&search, index, ty))?;
            in_order = in_order.filter(|&next| next == index).and_then(|next| next.checked_sub(1));
            Some(index)
        })
    }

    /// The only one that the types allow, among those that keep the names or else among all.
    pub(super) fn embedding_by_types(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        domain: Value<'a>,
        needed: Narrowing<'a>,
    ) -> Option<Sub<'a>> {
        let (mut search, base) = self.search(inside, span, domain, needed)?;
        let count = search.from.entries.len();
        self.find_embeddings(&mut search, count, base, &mut Vec::new());
        if search.found.is_empty() {
            search.keeps_names = false;
            self.find_embeddings(&mut search, count, base, &mut Vec::new());
        }
        let [only] = &search.found[..] else { return None };
        let mut indices = only.iter().copied().filter(|_| search.comparisons < MOST_COMPARISONS);
        self.embed(&search, base, |elab, _, ty| indices.next().filter(|&index| elab.can_receive(&search, index, ty)))
    }

    /// For the innermost entries, of which `left` are still to be sent somewhere.
    fn find_embeddings(&mut self, search: &mut Search<'a>, left: usize, subst: Sub<'a>, taken: &mut Vec<usize>) {
        let m = self.m;
        let Some(place) = left.checked_sub(1) else { return search.found.push(taken.clone()) };
        if !search.needed.keeps(place) {
            return m.deep(|| self.find_embeddings(search, place, m.cons(subst, m.unused()), taken));
        }
        let ty = m.substitute_type(search.from.entries[place].ty, subst);
        let namesake = search.namesake(place).filter(|_| search.keeps_names);
        for index in namesake.map_or(0..search.to.entries.len(), |index| index..index + 1) {
            if search.found.len() > 1 || search.comparisons >= MOST_COMPARISONS {
                return;
            }
            search.comparisons += 1;
            let snapshot = self.snapshot();
            if !taken.contains(&index) && self.can_receive(search, index, ty) {
                taken.push(index);
                m.deep(|| self.find_embeddings(search, place, m.cons(subst, m.lf_var(LfIx(index as u32), &[])), taken));
                taken.pop();
            }
            self.roll_back(&snapshot);
        }
    }
}
