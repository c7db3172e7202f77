//! The algebra of suspended LF substitutions. Only `subst_view` ever evaluates a computation.

use crate::core::{LfIx, Subst, SubstBase, Unboxed};
use crate::nbe::heap::{LfNode, SubNode};
use crate::nbe::{Env, Lf, LfView, Machine, Sub, SubView, View};

const SHORT_LENGTH: usize = 8;

fn is_short<'a>(subst: Sub<'a>) -> bool {
    let rest =
        |subst: &Sub<'a>| if let SubNode::Head(SubView::Cons(rest, _)) = subst.stored() { Some(rest) } else { None };
    std::iter::successors(Some(subst), rest).nth(SHORT_LENGTH + 1).is_none()
}

impl<'a> Machine<'a> {
    pub fn eval_subst(&self, subst: &'a Subst<'a>, env: Env<'a>) -> Sub<'a> {
        let base = match subst.base {
            SubstBase::Empty => self.empty_subst(),
            SubstBase::Shift(by) => self.shift(by),
            SubstBase::Unbox(dropped, (head, then)) => {
                self.unbox_subst(dropped, self.delay(head, env), self.deep(|| self.eval_subst(then, env)))
            }
        };
        subst.entries.iter().fold(base, |rest, entry| self.cons(rest, self.eval_lf(entry, env)))
    }

    /// Suspends a substitution on a term.
    #[inline]
    pub fn substitute(&self, term: Lf<'a>, subst: Sub<'a>) -> Lf<'a> {
        match term.stored() {
            _ if subst == self.identity() => term,
            LfNode::Head(LfView::Var(index, [])) => self.lookup(subst, index),
            LfNode::Head(LfView::Const(_, []) | LfView::Unused) | LfNode::Numeral(_) => term,
            _ => self.lf_closure(term, subst),
        }
    }

    pub fn lookup(&self, mut subst: Sub<'a>, LfIx(mut index): LfIx) -> Lf<'a> {
        loop {
            subst = match subst.stored() {
                SubNode::Head(SubView::Empty) => return self.unused(),
                SubNode::Head(SubView::Shift(by)) => return self.index(index + by),
                SubNode::Head(SubView::Cons(_, last)) if index == 0 => return last,
                SubNode::Head(SubView::Cons(rest, _)) => {
                    index -= 1;
                    rest
                }
                SubNode::Head(SubView::Stuck { dropped, head, then }) => {
                    return self.unbox(Unboxed::Component(LfIx(index + dropped)), head, then);
                }
                SubNode::Lift(binders, _) if index < binders => return self.index(index),
                SubNode::Lift(binders, inner) => {
                    let found = self.deep(|| self.lookup(inner, LfIx(index - binders)));
                    return self.substitute(found, self.shift(binders));
                }
                SubNode::Compose(first, second) => {
                    let found = self.deep(|| self.lookup(first, LfIx(index)));
                    let LfNode::Head(LfView::Var(LfIx(next), [])) = found.stored() else {
                        return self.substitute(found, second);
                    };
                    index = next;
                    second
                }
            };
        }
    }

    /// `first`, then `second`.
    pub fn compose(&self, first: Sub<'a>, second: Sub<'a>) -> Sub<'a> {
        if second == self.identity() {
            return first;
        }
        match (first.stored(), second.stored()) {
            (SubNode::Head(SubView::Empty), _) => first,
            (SubNode::Head(SubView::Shift(by)), _) => self.drop_components(second, by),
            (SubNode::Head(SubView::Stuck { dropped, head, then }), _) => {
                self.unbox_subst(dropped, head, self.deep(|| self.compose(then, second)))
            }
            // The β case: this is what makes an interpreter written with `m[..; n]` an environment machine.
            (SubNode::Lift(binders, inner), SubNode::Head(SubView::Cons(rest, last))) => {
                self.cons(self.deep(|| self.compose(self.lift(inner, binders - 1), rest)), last)
            }
            // Done at once, a short one leaves no chain for each later lookup to walk.
            (SubNode::Head(SubView::Cons(rest, last)), _) if is_short(first) => {
                self.cons(self.compose(rest, second), self.substitute(last, second))
            }
            (SubNode::Lift(left, inner), SubNode::Lift(right, outer)) => {
                let common = left.min(right);
                let (inner, outer) = (self.lift(inner, left - common), self.lift(outer, right - common));
                self.lift(self.deep(|| self.compose(inner, outer)), common)
            }
            (SubNode::Compose(inner, last), _) if matches!(last.stored(), SubNode::Head(SubView::Shift(_))) => {
                let rest = self.compose(last, second);
                if rest == self.identity() { inner } else { self.suspended_composition(inner, rest) }
            }
            _ => self.suspended_composition(first, second),
        }
    }

    /// The substitution without its last `count` components.
    pub fn drop_components(&self, mut subst: Sub<'a>, mut count: u32) -> Sub<'a> {
        while count > 0 {
            match subst.stored() {
                SubNode::Head(SubView::Empty) => break,
                SubNode::Head(SubView::Shift(by)) => return self.shift(by + count),
                SubNode::Head(SubView::Cons(rest, _)) => (subst, count) = (rest, count - 1),
                SubNode::Head(SubView::Stuck { dropped, head, then }) => {
                    return self.unbox_subst(dropped + count, head, then);
                }
                SubNode::Lift(binders, inner) => {
                    let passed = binders.min(count);
                    let rest = self.deep(|| self.drop_components(self.lift(inner, binders - passed), count - passed));
                    return self.compose(rest, self.shift(passed));
                }
                SubNode::Compose(first, second) => {
                    return self.deep(|| self.compose(self.drop_components(first, count), second));
                }
            }
        }
        subst
    }

    pub fn subst_view(&self, subst: Sub<'a>) -> SubView<'a> {
        match subst.stored() {
            SubNode::Head(SubView::Stuck { dropped, head, then }) => {
                let head = self.force(head);
                let View::Subst(inner) = head.view() else { return SubView::Stuck { dropped, head, then } };
                self.deep(|| self.subst_view(self.compose(self.drop_components(inner, dropped), then)))
            }
            SubNode::Head(view) => view,
            SubNode::Lift(..) => SubView::Cons(self.drop_components(subst, 1), self.index(0)),
            SubNode::Compose(first, second) => self.deep(|| match self.subst_view(first) {
                SubView::Empty => SubView::Empty,
                SubView::Shift(by) => self.subst_view(self.drop_components(second, by)),
                SubView::Cons(rest, last) => SubView::Cons(self.compose(rest, second), self.substitute(last, second)),
                SubView::Stuck { dropped, head, then } => {
                    SubView::Stuck { dropped, head, then: self.compose(then, second) }
                }
            }),
        }
    }

    /// The components that are spelled out, innermost first, and how the substitution ends.
    pub fn components(&self, mut subst: Sub<'a>) -> (Vec<Lf<'a>>, SubView<'a>) {
        let mut found = Vec::new();
        loop {
            match self.subst_view(subst) {
                SubView::Cons(rest, last) => {
                    self.tick();
                    found.push(last);
                    subst = rest;
                }
                end => return (found, end),
            }
        }
    }

    /// The amount, if the substitution is a shift however it is written.
    pub fn as_shift(&self, subst: Sub<'a>) -> Option<u32> {
        let (components, SubView::Shift(end)) = self.components(subst) else { return None };
        let by = end.checked_sub(components.len() as u32)?;
        (by..).zip(components).all(|(index, found)| self.as_index(found) == Some(LfIx(index))).then_some(by)
    }

    /// Whether it only puts variables for variables.
    pub fn is_renaming(&self, subst: Sub<'a>) -> bool {
        let (components, end) = self.components(subst);
        let renames = |term: Lf<'a>| matches!(self.lf_force(term), LfView::Unused) || self.is_variable(term);
        let ends_well = match end {
            SubView::Stuck { head, then, .. } => self.has_renaming_type(head) && self.deep(|| self.is_renaming(then)),
            _ => true,
        };
        ends_well && components.into_iter().all(renames)
    }

    /// Whether it has no first-class part, so that it is known where each variable goes.
    pub fn is_spelled_out(&self, subst: Sub<'a>) -> bool {
        !matches!(self.components(subst).1, SubView::Stuck { .. })
    }
}
