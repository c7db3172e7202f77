//! Comparing the parts of two stuck terms, where `_` and `^` may leave gaps. The head's type says which gaps the
//! two must have, and they are then compared like anything else. But conversion binds variables without types.

use super::facts::FactView;
use super::{Lf, LfView, Machine, Pair, Stuck, Sub, SubView};
use crate::core::LfIx;

/// What to make of a gap that faces something else, under a head of unknown type.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Gaps {
    /// The two are taken for equal, which the kernel checks later.
    #[default]
    Overlooked,
    Doubted,
    /// And that has made a conversion fail.
    Met,
}

impl<'a> Machine<'a> {
    pub fn doubt_untyped_gaps(&self) {
        self.gaps.set(Gaps::Doubted);
    }

    pub fn has_doubted(&self) -> bool {
        self.gaps.get() == Gaps::Met
    }

    /// A failure of conversion may now be due to a type that is not known.
    pub(super) fn note_doubt(&self) {
        self.gaps.update(|gaps| if gaps == Gaps::Overlooked { gaps } else { Gaps::Met });
    }

    /// For two substitutions that are equal only if their domain is empty, which is not known.
    pub(super) fn overlooks_gap(&self) -> bool {
        self.note_doubt();
        self.gaps.get() == Gaps::Overlooked
    }

    /// The pairs on which two stuck terms' substitutions and arguments agree as they are, unless they cannot.
    pub(super) fn exact_parts(&self, a: Stuck<'a>, b: Stuck<'a>, right: Option<FactView<'a>>) -> Option<Vec<Pair<'a>>> {
        let view = right.unwrap_or_else(|| self.facts.view());
        let mut pairs: Vec<_> = a.args.iter().zip(b.args).map(|(&this, &that)| Pair::Lfs(this, that)).collect();
        let (mut these, mut those): (Sub<'a>, Sub<'a>) = (a.subst, b.subst);
        while these != those {
            let count = self.components(these).0.len().max(self.under(view, || self.components(those)).0.len()) as u32;
            let lookup = |subst, index| self.lookup(subst, LfIx(index));
            pairs.extend((0..count).map(|index| Pair::Lfs(lookup(these, index), lookup(those, index))));
            let end = |subst| self.subst_view(self.drop_components(subst, count));
            (these, those) = match (end(these), self.under(view, || end(those))) {
                (SubView::Empty, SubView::Empty) => break,
                (SubView::Shift(m), SubView::Shift(n)) if m == n => break,
                (SubView::Stuck { dropped: m, head: s, then: a }, SubView::Stuck { dropped: n, head: t, then: b })
                    if m == n =>
                {
                    pairs.push(Pair::Values(s, t));
                    (a, b)
                }
                _ => return None,
            };
        }
        Some(pairs)
    }

    /// The same under a head of unknown type, once gaps are doubted.
    pub(super) fn doubted_parts(&self, a: Stuck<'a>, b: Stuck<'a>) -> Option<Vec<Pair<'a>>> {
        let pairs = self.exact_parts(a, b, None);
        let has_gap =
            |pair: &Pair<'a>| matches!(*pair, Pair::Lfs(this, that) if self.is_gap(this) != self.is_gap(that));
        if pairs.as_ref().is_none_or(|pairs| pairs.iter().any(has_gap)) {
            self.gaps.set(Gaps::Met);
        }
        pairs
    }

    pub(super) fn is_gap(&self, part: Lf<'a>) -> bool {
        matches!(self.lf_fold(part), LfView::Unused)
    }
}
