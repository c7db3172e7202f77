//! The order on values that termination rests on. A value's size is one more than the natural sum of its fields'
//! sizes, where a recursive field that is a function counts as the least bound of its results. A field that
//! impredicativity could fill with anything does not count. An LF term's size is that of its η-long form, binders
//! aside, so renaming, weakening and strengthening keep it.

use super::*;

const COMPARISON_STEPS: u64 = 100_000;

/// Whether a value is smaller than another, if it is known to be no larger.
type Change = Option<bool>;

const SMALLER: Change = Some(true);

fn not_larger(holds: bool) -> Change {
    holds.then_some(false)
}

/// The change of a whole whose parts all have these.
fn together(mut parts: impl Iterator<Item = Change>) -> Change {
    parts.try_fold(false, |drops, part| Some(part? || drops))
}

#[derive(Clone, Copy)]
pub struct Sizes<'a> {
    w: World<'a>,
    rules: &'a [Equation<'a>],
}

impl<'a> Sizes<'a> {
    /// Only definitions that are known to terminate unfold, so a recursive call is never run to judge itself.
    pub fn new(w: World<'a>) -> Self {
        Sizes { w: w.with(|facts| (facts.rules, facts.unfolds_only_total) = (&[], true)), rules: w.facts.rules }
    }

    /// If an unrelated part takes long to compute, they are compared as they stand.
    pub fn compare(self, argument: Value<'a>, param: Value<'a>) -> Change {
        let in_world = |w: World<'a>| w.within(COMPARISON_STEPS, || Sizes { w, ..self }.values(argument, param));
        in_world(self.w).or_else(|| in_world(self.w.folded()))?
    }

    fn values(self, small: Value<'a>, large: Value<'a>) -> Change {
        let (w, (small, large)) = (self.w, self.w.heads(self.w, small, large));
        let direct = w.deep(|| match (small, large) {
            (Node::Numeral(m), Node::Numeral(n)) => (m.value <= n.value).then_some(m.value < n.value),
            (_, &Node::Con(con, fields)) => self.against_constructor(small, con, fields),
            // size-context
            (Node::Extend(a, ..), Node::Extend(b, ..)) => self.values(a, b),
            (_, Node::Extend(prefix, ..)) => self.values(small, prefix).and(SMALLER),
            // size-subst
            (_, &Node::Subst(&subst)) => match w.subst_whnf(subst) {
                it @ Sub { entries: [_, ..], .. } => self.values(small, w.boxed_subst(w.dropped(it, 1))).and(SMALLER),
                Sub { base: Base::Unbox(0, head, _), .. } => self.values(small, head),
                _ => None,
            },
            (&Node::Subst(&subst), _) => {
                let Sub { base: Base::Unbox(0, head, _), entries: [] } = w.subst_whnf(subst) else { return None };
                self.values(head, large)
            }
            (Node::Box(_), _) | (_, Node::Box(_)) => self.lfs(w.contents(small), w.contents(large)),
            // size-same
            (Node::Spine(..), Node::Spine(..)) | (Node::EmptyContext, _) => not_larger(w.folded().same(small, large)),
            _ => not_larger(ptr::eq(small, large)),
        });
        let field = || self.record_of(small).and_then(|whole| w.deep(|| self.values(whole, large))).and(SMALLER);
        direct.or_else(field).or_else(|| (0..self.rules.len()).find_map(|rule| self.through_case(rule, small, large)))
    }

    /// size-projection: the record of which the value is a field that counts.
    fn record_of(self, value: Value<'a>) -> Option<Value<'a>> {
        let &Node::Spine(Head::Def(id), args, _) = value else { return None };
        let ((con, field), position) = (self.w.projected(id)?, self.w.def(id)?.observes?.position as usize);
        let counts = self.w.con(con)?.recursive[field] != Descent::Nothing;
        args.get(position).copied().filter(|_| counts && args.len() == position + 1)
    }

    /// size-case: what a `case` finds inside something smaller is smaller too.
    fn through_case(self, rule: usize, small: Value<'a>, large: Value<'a>) -> Change {
        let inner = Sizes { rules: &[], ..self }.values(small, self.rules[rule].right.value)?;
        let others = Sizes { rules: self.w.joined(&self.rules[..rule], &self.rules[rule + 1..]), ..self };
        Some(inner | others.values(self.rules[rule].left.value, large)?)
    }

    /// size-rebuilt, size-field, size-result
    fn against_constructor(self, small: Value<'a>, con: Id, fields: &'a [Value<'a>]) -> Change {
        let (w, descents) = (self.w, self.w.con(con)?.recursive);
        let mut counted = (0..descents.len()).filter(|&i| descents[i] != Descent::Nothing);
        let rebuilt = match *small {
            Node::Con(own, parts) if own == con => together(counted.clone().map(|i| self.values(parts[i], fields[i]))),
            _ => None,
        };
        let is_result = |field: Value<'a>| field.as_var().is_some() && small.has_head_of(field);
        let is_result = |i: usize| descents[i] == Descent::Results && is_result(w.whnf(fields[i]));
        rebuilt.or_else(|| counted.any(|i| is_result(i) || self.values(small, fields[i]).is_some()).then_some(true))
    }

    fn under_binders(self, term: Lf<'a>) -> Form<'a> {
        let form = self.w.unroll_lf(self.w.lf_whnf(term));
        if let Form::Lam(_, body) = form { self.w.deep(|| self.under_binders(body)) } else { form }
    }

    fn lfs(self, small: Lf<'a>, large: Lf<'a>) -> Change {
        let w = self.w;
        let only_renames = |it: &Unboxing<'a>| it.component.is_none() && w.is_renaming(w.extended(it.subst, it.args));
        // size-subterm
        let inside = |args: &[Lf<'a>]| args.iter().find_map(|arg| self.lfs(small, arg)).and(SMALLER);
        w.deep(|| match (self.under_binders(small), self.under_binders(large)) {
            // size-renamed
            (Form::Unbox(a), Form::Unbox(b)) if only_renames(b) => {
                not_larger(only_renames(a) && w.folded().same_spine(a.head, b.head))
            }
            // Arguments in the same place have the same simple type, so variables there have the same size.
            (Form::Const(c, these), Form::Const(d, those)) if c == d && these.len() == those.len() => {
                let in_place = |(&a, &b)| not_larger(w.is_variable(a) && w.is_variable(b)).or_else(|| self.lfs(a, b));
                together(these.iter().zip(those).map(in_place)).or_else(|| inside(those))
            }
            (_, Form::Const(_, args) | Form::Var(_, args)) => inside(args),
            (_, Form::Unbox(&stuck)) if w.has_variable_head(stuck) => inside(stuck.args),
            _ => None,
        })
    }
}
