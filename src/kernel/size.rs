//! The order on values that termination rests on. A value's size is one more than the natural sum of its fields'
//! sizes, where a recursive field that is a function counts as the least bound of its results. A field that
//! impredicativity could fill with anything does not count. An LF term's size is that of its η-long form, binders
//! aside, so renaming, weakening and strengthening keep it.

use crate::core::{Descent, Id, Unboxed};
use crate::nbe::{Lf, LfView, Machine, Stuck, SubView, Value, View};

const COMPARISON_STEPS: u32 = 20_000;

/// How a call's argument relates to a parameter of the caller.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Change {
    Unknown,
    NotLarger,
    Smaller,
}

/// It unfolds no definition, so that a recursive call is never run to judge itself.
pub(super) fn compare<'a>(m: &Machine<'a>, argument: Value<'a>, param: Value<'a>) -> Change {
    Comparison { m, steps: COMPARISON_STEPS, rewrites: m.rewrites() }.values(argument, param)
}

struct Comparison<'c, 'a> {
    m: &'c Machine<'a>,
    steps: u32,
    rewrites: Vec<(Value<'a>, Value<'a>)>,
}

impl Change {
    fn below(self) -> Change {
        if self == Change::Unknown { self } else { Change::Smaller }
    }
}

impl<'a> Comparison<'_, 'a> {
    fn has_steps(&mut self) -> bool {
        self.steps = self.steps.saturating_sub(1);
        self.steps > 0
    }

    fn head(&self, value: Value<'a>) -> Value<'a> {
        let value = self.m.resolve(value);
        if matches!(value.view(), View::Numeral(_)) { self.m.force(value) } else { value }
    }

    fn values(&mut self, small: Value<'a>, large: Value<'a>) -> Change {
        let m = self.m;
        if !self.has_steps() {
            return Change::Unknown;
        }
        let (small, large) = (self.head(small), self.head(large));
        let direct = m.deep(|| match (small.view(), large.view()) {
            _ if small == large => Change::NotLarger,
            (_, View::Con(con, fields)) => self.against_constructor(small, con, fields),
            (View::Extend(a, ..), View::Extend(b, ..)) => self.values(a, b),
            (_, View::Extend(prefix, ..)) => self.values(small, prefix).below(),
            (View::EmptyContext, View::EmptyContext) => Change::NotLarger,
            (_, View::Subst(subst)) => match m.subst_view(subst) {
                SubView::Cons(rest, _) => self.values(small, m.boxed_subst(rest)).below(),
                SubView::Stuck { dropped: 0, head, .. } => self.values(small, head),
                _ => Change::Unknown,
            },
            (View::Subst(subst), _) => match m.subst_view(subst) {
                SubView::Stuck { dropped: 0, head, .. } => self.values(head, large),
                _ => Change::Unknown,
            },
            (View::Box(_), _) | (_, View::Box(_)) => {
                self.lfs(m.contents(small, Unboxed::Term), m.contents(large, Unboxed::Term))
            }
            _ if self.are_same(small, large) => Change::NotLarger,
            _ => Change::Unknown,
        });
        if direct == Change::Unknown { self.through_cases(small, large) } else { direct }
    }

    /// What a `case` finds inside something smaller is smaller too.
    fn through_cases(&mut self, small: Value<'a>, large: Value<'a>) -> Change {
        let Some((key, result)) = self.rewrites.pop() else { return Change::Unknown };
        let mut change = self.through_cases(small, large);
        if change == Change::Unknown {
            let (inner, outer) = (self.values(small, result), self.values(key, large));
            change = if inner.min(outer) == Change::Unknown { Change::Unknown } else { inner.max(outer) };
        }
        self.rewrites.push((key, result));
        change
    }

    fn are_same(&mut self, left: Value<'a>, right: Value<'a>) -> bool {
        let (left, right) = (self.head(left), self.head(right));
        let (these, those) = match (left.view(), right.view()) {
            _ if left == right => return true,
            (View::Rigid(a, these), View::Rigid(b, those)) if a == b => (these, those),
            (View::Con(a, these), View::Con(b, those)) if a == b => (these, those),
            _ => return false,
        };
        let m = self.m;
        these.len() == those.len()
            && self.has_steps()
            && these.iter().zip(those).all(|(&a, &b)| m.deep(|| self.are_same(a, b)))
    }

    fn against_constructor(&mut self, small: Value<'a>, con: Id, fields: &'a [Value<'a>]) -> Change {
        let descents = self.m.con(con).map_or(&[][..], |con| con.recursive);
        let counted = |fields: &[Value<'a>]| -> Vec<_> {
            let described = fields.iter().copied().zip(descents.iter().copied());
            described.filter(|&(_, descent)| descent != Descent::Nothing).collect()
        };
        let fields = counted(fields);
        let rebuilt = match small.view() {
            View::Con(other, parts) if other == con && parts.len() == descents.len() => {
                pairwise(&counted(parts), &fields, |a, b| self.values(a.0, b.0))
            }
            _ => Change::Unknown,
        };
        if rebuilt != Change::Unknown {
            return rebuilt;
        }
        let is_inside = |(field, descent)| {
            let is_applied = matches!(small.view(), View::Rigid(head, [_, ..]) if head == self.head(field));
            is_applied && descent == Descent::Results || self.values(small, field) != Change::Unknown
        };
        if fields.into_iter().any(is_inside) { Change::Smaller } else { Change::Unknown }
    }

    fn lf_head(&self, term: Lf<'a>) -> LfView<'a> {
        let mut view = self.m.resolve_lf(term);
        while let LfView::Lam(_, body) = view {
            view = self.m.resolve_lf(body);
        }
        view
    }

    fn is_variable(&mut self, term: Lf<'a>) -> bool {
        match self.m.resolve_lf(term) {
            LfView::Var(_, []) | LfView::Unused => true,
            LfView::Stuck(stuck) => {
                stuck.kind == Unboxed::Variable && stuck.args.is_empty() && self.only_renames(stuck)
            }
            LfView::Lam(..) => self.m.within(COMPARISON_STEPS.into(), || self.m.as_index(term)).flatten().is_some(),
            _ => false,
        }
    }

    fn only_renames(&mut self, stuck: Stuck<'a>) -> bool {
        let m = self.m;
        let (components, end) = m.components(stuck.subst);
        !matches!(end, SubView::Stuck { .. })
            && components.iter().chain(stuck.args).all(|&part| m.deep(|| self.is_variable(part)))
    }

    fn lfs(&mut self, small: Lf<'a>, large: Lf<'a>) -> Change {
        let m = self.m;
        if !self.has_steps() {
            return Change::Unknown;
        }
        m.deep(|| match (self.lf_head(small), self.lf_head(large)) {
            (LfView::Stuck(a), LfView::Stuck(b))
                if !matches!(b.kind, Unboxed::Component(_)) && self.only_renames(b) =>
            {
                let is_whole = !matches!(a.kind, Unboxed::Component(_));
                if is_whole && self.only_renames(a) && self.are_same(a.head, b.head) {
                    Change::NotLarger
                } else {
                    Change::Unknown
                }
            }
            (head, LfView::Const(constant, args)) => {
                // Arguments in the same place have the same simple type, so variables there have the same size.
                let same_place =
                    |a, b| if self.is_variable(a) && self.is_variable(b) { Change::NotLarger } else { self.lfs(a, b) };
                match head {
                    LfView::Const(other, parts) if other == constant => match pairwise(parts, args, same_place) {
                        Change::Unknown => self.inside(small, args),
                        change => change,
                    },
                    _ => self.inside(small, args),
                }
            }
            (_, LfView::Var(_, args)) => self.inside(small, args),
            (_, LfView::Stuck(stuck))
                if stuck.kind == Unboxed::Variable && self.only_renames(Stuck { args: &[], ..stuck }) =>
            {
                self.inside(small, stuck.args)
            }
            _ => Change::Unknown,
        })
    }

    fn inside(&mut self, small: Lf<'a>, args: &[Lf<'a>]) -> Change {
        if args.iter().any(|&arg| self.lfs(small, arg) != Change::Unknown) { Change::Smaller } else { Change::Unknown }
    }
}

fn pairwise<T: Copy>(these: &[T], those: &[T], mut compare: impl FnMut(T, T) -> Change) -> Change {
    let mut overall = if these.len() == those.len() { Change::NotLarger } else { return Change::Unknown };
    for (&small, &large) in these.iter().zip(those) {
        match compare(small, large) {
            Change::Unknown => return Change::Unknown,
            change => overall = overall.max(change),
        }
    }
    overall
}
