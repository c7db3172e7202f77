//! Index unification of LF types and terms: higher-order patterns, with pruning.

use super::indices::{Failure, Side, Step, Unifier, all, is_unchanged, stuck_unless};
use crate::core::{LfIx, Narrowing, Source, Unboxed};
use crate::nbe::subordination::canonical;
use crate::nbe::{Equation, Inverse, Lf, LfTy, LfTyView, LfView, Obstacle, Stuck, Typed, Value, View, have_one_head};

impl<'a> Unifier<'_, 'a> {
    fn restrict(&self, term: Lf<'a>, inverse: &Inverse) -> Result<Lf<'a>, Obstacle<'a>> {
        self.m.restrict(term, inverse, &|stuck| canonical(self.m, stuck))
    }

    fn invert(&self, stuck: Stuck<'a>) -> Option<Inverse> {
        let m = self.m;
        m.invert(stuck)
            .or_else(|| m.invert(canonical(m, stuck)))
            .filter(|_| !matches!(stuck.kind, Unboxed::Component(_)))
    }

    /// Drops the entries that a term does not mention.
    fn support(&self, context: Value<'a>, term: Lf<'a>) -> Inverse {
        let count = self.m.entries(context).count();
        let needs = |dropped| {
            let keep: Vec<_> = (0..count).map(|index| index != dropped).collect();
            self.restrict(term, &Inverse::of_narrowing(Narrowing { arity: 0, keep: &keep, keep_rest: dropped < count }))
                .is_err()
        };
        let keep_rest = self.m.read_context(context).base.is_none() || needs(count);
        Inverse::of_narrowing(Narrowing { arity: 0, keep: &(0..count).map(needs).collect::<Vec<_>>(), keep_rest })
    }

    /// Whether an LF rule is still one that `flexible` would make. The rule itself must be hidden.
    pub fn stands_as_rule(&self, key: Stuck<'a>, rule: Equation<'a>) -> bool {
        let (m, term) = (self.m, self.m.stuck_lf(key));
        let Some(result) = Side::of(m, rule.right) else { return false };
        matches!(m.lf_force(term), LfView::Stuck(now) if is_unchanged(key.head, now.head) && self.invert(now).is_none())
            && !self.occurs(key.head, rule.right.value)
            && self.restrict(result.term, &self.support(result.context, term)).is_ok()
    }

    /// The arguments of a head of this type, each with its own type.
    fn typed_arguments(&self, context: Value<'a>, ty: Option<LfTy<'a>>, args: &[Lf<'a>]) -> Option<Vec<Typed<'a>>> {
        let (m, mut ty) = (self.m, ty?);
        let typed = |&term: &Lf<'a>| {
            let LfTyView::Pi { closed, domain, codomain, .. } = m.lf_type_view(ty) else { return None };
            ty = m.instantiate(codomain, term);
            Some(Side { context: if closed { m.empty_context() } else { context }, term, ty: domain }.typed(m))
        };
        args.iter().map(typed).collect()
    }

    fn arguments(&mut self, contexts: [Value<'a>; 2], types: [Option<LfTy<'a>>; 2], args: [&[Lf<'a>]; 2]) -> Step {
        let [these, those] = [0, 1].map(|side| self.typed_arguments(contexts[side], types[side], args[side]));
        self.pairwise(these, those)
    }

    /// A variable, known or not, with its type.
    fn typed_variable(&self, context: Value<'a>, view: LfView<'a>) -> Option<Side<'a>> {
        let m = self.m;
        match view {
            LfView::Var(index, _) => {
                Some(Side { context, term: m.lf_var(index, &[]), ty: m.entry_type(context, index)? })
            }
            LfView::Stuck(stuck) if m.has_variable_head(stuck) => {
                let term = m.unbox(stuck.kind, stuck.head, stuck.subst);
                Some(Side { context, term, ty: m.head_variable_type(stuck)? })
            }
            _ => None,
        }
    }

    pub fn types(&mut self, contexts: [Value<'a>; 2], left: LfTy<'a>, right: LfTy<'a>) -> Step {
        let m = self.m;
        m.deep(|| match (m.lf_type_view(left), m.lf_type_view(right)) {
            (LfTyView::Atom(a, these), LfTyView::Atom(b, those)) if a == b => {
                self.arguments(contexts, [m.lf_global_type(a); 2], [these, those])
            }
            (LfTyView::Pi { binder, domain: a, codomain: b, .. }, LfTyView::Pi { domain: c, codomain: d, .. }) => {
                self.types(contexts, a, c)?;
                self.types([m.extend(contexts[0], binder.name, a), m.extend(contexts[1], binder.name, c)], b, d)
            }
            _ => Err(Failure::No),
        })
    }

    /// Two variables that are equal have equal types.
    fn variables(&mut self, left: Side<'a>, right: Side<'a>) -> Step {
        self.types([left.context, right.context], left.ty, right.ty)?;
        self.equate(left.typed(self.m), right.typed(self.m));
        Ok(())
    }

    pub fn lfs(&mut self, left: Side<'a>, right: Side<'a>) -> Step {
        let (m, contexts) = (self.m, [left.context, right.context]);
        stuck_unless(m.target(left.ty) == m.target(right.ty))?;
        if let (Some(a), Some(b)) = (m.as_lf_numeral(left.term), m.as_lf_numeral(right.term)) {
            return if a == b { Ok(()) } else { Err(Failure::No) };
        }
        let is_homogeneous = || m.equal_values(left.typed(m).ty, right.typed(m).ty);
        let spine = |view| if let LfView::Var(_, args) | LfView::Stuck(Stuck { args, .. }) = view { args } else { &[] };
        match (m.lf_force(left.term), m.lf_force(right.term)) {
            // A function that is opened keeps the name of its binder.
            (LfView::Stuck(stuck), LfView::Lam(..))
                if self.source != Source::Index
                    && stuck.head.is_var()
                    && is_homogeneous()
                    && self.assign_lf(stuck, right.term).is_ok_and(|left| left.is_none()) =>
            {
                Ok(())
            }
            (LfView::Lam(..), _) | (_, LfView::Lam(..)) => {
                let [these, those] = [left, right].map(|side| {
                    let (context, ty) = m.open_type(side.context, side.ty, 1)?;
                    Some(vec![Side { context, term: m.body(side.term), ty }.typed(m)])
                });
                self.pairwise(these, those)
            }
            (LfView::Const(c, these), LfView::Const(d, those)) if c == d => {
                self.arguments(contexts, [m.lf_global_type(c); 2], [these, those])
            }
            (LfView::Var(x, these), LfView::Var(y, those)) if x == y => {
                self.arguments(contexts, contexts.map(|context| m.entry_type(context, x)), [these, those])
            }
            _ if m.apart(left.term, right.term) => Err(Failure::No),
            _ if !is_homogeneous() => Err(Failure::Stuck),
            _ if m.equal(crate::nbe::Pair::Lfs(left.term, right.term)) => Ok(()),
            (a, b)
                if !spine(a).is_empty()
                    && !spine(b).is_empty()
                    && let Some((x, y)) =
                        self.typed_variable(left.context, a).zip(self.typed_variable(right.context, b)) =>
            {
                self.variables(x, y)
                    .and_then(|()| self.arguments(contexts, [Some(x.ty), Some(y.ty)], [spine(a), spine(b)]))
            }
            (a, b) => self.flexible(left, right, [a, b]),
        }
    }

    /// The sides have one type, and one of them is stuck.
    fn flexible(&mut self, left: Side<'a>, right: Side<'a>, views: [LfView<'a>; 2]) -> Step {
        let m = self.m;
        let stuck = |(view, other)| if let LfView::Stuck(stuck) = view { Some((stuck, other)) } else { None };
        let mut sides: Vec<_> = [(views[0], right.term), (views[1], left.term)].into_iter().filter_map(stuck).collect();
        // A scrutinee that is more than a renamed variable takes its form, and not the other way round.
        if self.source != Source::Index
            && matches!(views[0], LfView::Stuck(it) if !it.head.is_var() || self.invert(it).is_none())
        {
            sides.truncate(1);
        }
        // What is known of a variable, that it is one and which block it is in, must not be solved away.
        sides.sort_by_key(|(stuck, _)| {
            (stuck.kind == Unboxed::Variable, m.block_of(stuck.head).is_some(), self.rank(stuck.head))
        });
        let mut obstacles = Vec::new();
        match sides[..] {
            // One variable under two renamings can only use the entries on which they agree.
            [(a, _), (b, _)] if a.head == b.head && self.invert(a).and(self.invert(b)).is_some() => {
                let narrowing = m.agreement(a, b).or_else(|| m.agreement(canonical(m, a), canonical(m, b)));
                obstacles.push(Obstacle::Unknown(a.head, narrowing));
            }
            _ => {
                for &(stuck, other) in &sides {
                    match self.assign_lf(stuck, other) {
                        Ok(None) => return Ok(()),
                        Ok(obstacle) => obstacles.extend(obstacle),
                        Err(Failure::No) => return Err(Failure::No),
                        Err(Failure::Stuck) => {}
                    }
                }
            }
        }
        match obstacles.first().map_or(Err(Failure::Stuck), |&obstacle| self.prune(obstacle)) {
            Ok(()) => self.pairwise(Some(vec![left.typed(m)]), Some(vec![right.typed(m)])),
            Err(Failure::Stuck) if self.is_last_resort => {
                let is_key = |stuck| self.invert(stuck).is_none() && self.is_scrutinee(m.boxed(m.stuck_lf(stuck)));
                let is_rule = |&(key, result): &(Stuck<'a>, Lf<'a>)| {
                    is_key(key) && have_one_head(key.head, key.head) && !self.occurs(key.head, m.boxed(result))
                };
                let rules = sides.into_iter().filter(is_rule);
                let rules = rules.map(|(key, result)| (key, result, self.support(left.context, m.stuck_lf(key))));
                let rule = rules.min_by_key(|(_, result, support)| self.restrict(*result, support).is_err());
                let (key, result, support) = rule.ok_or(Failure::Stuck)?;
                self.by_pruning(&|| m.restrict(result, &support, &|stuck| canonical(m, stuck)))?;
                self.learn(Side { term: m.stuck_lf(key), ..left }.typed(m), m.boxed(result));
                Ok(())
            }
            failure => failure,
        }
    }

    /// Solves a higher-order pattern, or says what has to be pruned first.
    fn assign_lf(&mut self, stuck: Stuck<'a>, other: Lf<'a>) -> Step<Option<Obstacle<'a>>> {
        let (m, head) = (self.m, stuck.head);
        stuck_unless(self.is_solvable(head))?;
        let kind = m.unbox_kind(head);
        stuck_unless(kind == Unboxed::Term || stuck.args.is_empty() && m.is_variable(other))?;
        let (inverse, ty) = self.invert(stuck).zip(m.type_of(head)).ok_or(Failure::Stuck)?;
        let solution = match self.restrict(self.lf_without(head, other, false)?, &inverse) {
            Ok(body) => m.abstracted(body, stuck.args.len()),
            Err(Obstacle::Mentions) => return Err(Failure::No),
            Err(obstacle) => return Ok(Some(obstacle)),
        };
        self.share_block(head, solution)?;
        let value = match m.lf_fold(solution) {
            LfView::Stuck(Stuck { kind: own, head, subst, args: [] })
                if own == kind && m.as_shift(subst) == Some(0) =>
            {
                head
            }
            _ => m.boxed(solution),
        };
        self.learn(Typed { value: head, ty }, value);
        Ok(None)
    }

    /// Two variables that are equal have the same block.
    fn share_block(&mut self, var: Value<'a>, solution: Lf<'a>) -> Step {
        let m = self.m;
        let Some(known) = m.block_of(var) else { return Ok(()) };
        let (Some(View::VarType(context, _)), View::Schema(schema)) =
            (var.var_type().map(|ty| m.whnf(ty)), m.whnf(known.schema))
        else {
            return Ok(());
        };
        let params = schema.alternatives[known.alternative as usize].params.len();
        let siblings: Vec<_> = match m.lf_force(solution) {
            LfView::Stuck(stuck) => match m.block_in(stuck, schema, context) {
                Some((other, by)) if m.equal_values(known.schema, other.schema) => {
                    ((known.alternative, known.entry) == (other.alternative, other.entry))
                        .then_some(())
                        .ok_or(Failure::No)?;
                    other.members[params..].iter().map(|&member| m.weaken(member, by)).collect()
                }
                _ => Vec::new(),
            },
            LfView::Var(LfIx(index), _) => {
                let last =
                    (index + known.entry + 1).checked_sub((known.members.len() - params) as u32).ok_or(Failure::No)?;
                (last..=index + known.entry).rev().map(|index| m.lf_var(LfIx(index), &[])).collect()
            }
            _ => Vec::new(),
        };
        for (&own, other) in known.members[params..].iter().zip(siblings) {
            if let [Some(own), Some(other)] = [own, other].map(|term| self.typed_variable(context, m.lf_force(term))) {
                self.variables(own, other)?;
            }
        }
        Ok(())
    }

    /// The term in a form in which the key does not occur. A renaming keeps a term's size, so a term cannot contain
    /// a renaming of itself.
    fn lf_without(&self, key: Value<'a>, term: Lf<'a>, is_below: bool) -> Step<Lf<'a>> {
        let m = self.m;
        m.tick();
        if m.as_lf_numeral(term).is_some() || !m.has_rules() && !self.occurs(key, m.boxed(term)) {
            return Ok(term);
        }
        let inside = |args: &[Lf<'a>]| all(args.iter().map(|&arg| self.lf_without(key, arg, true)));
        m.deep(|| match m.lf_force(term) {
            LfView::Const(constant, args) => inside(args).map(|args| m.lf_const(constant, args.len(), |i| args[i])),
            LfView::Var(index, args) => Ok(m.lf_var(index, &inside(args)?)),
            LfView::Lam(name, body) => Ok(m.lf_lam(name, self.lf_without(key, body, is_below)?)),
            LfView::Unused => Ok(term),
            LfView::Stuck(stuck) => {
                let is_key = have_one_head(stuck.head, key) && m.equal_values(stuck.head, key);
                if is_below && is_key && self.invert(stuck).is_some() {
                    return Err(Failure::No);
                }
                let forms = [stuck, canonical(m, stuck)].map(|stuck| m.stuck_lf(stuck));
                forms.into_iter().find(|&form| !self.occurs(key, m.boxed(form))).ok_or(Failure::Stuck)
            }
        })
    }
}
