//! Index unification of LF types and terms: higher-order patterns, with pruning.

use super::*;

impl<'a> World<'a> {
    /// The entries that a term mentions.
    fn support(self, context: Value<'a>, term: Lf<'a>) -> Narrowing<'a> {
        let count = self.entries(context).count();
        let needs = |dropped| {
            let keep = self.slice((0..count).map(|index| index != dropped));
            self.restrict(term, &Narrowing { arity: 0, keep, keep_rest: dropped < count }.into()).is_err()
        };
        Narrowing { arity: 0, keep: self.slice((0..count).map(needs)), keep_rest: needs(count) }
    }

    /// For an LF rule, whether u-lf-rule would still make it in this world of the other rules.
    pub fn stands_as_lf_rule(self, rule: Equation<'a>) -> Option<bool> {
        let Node::Box(key @ LfNode { form: Form::Unbox(before), .. }) = *rule.left.value else { return None };
        let Form::Unbox(&now) = self.lf_whnf(key) else { return Some(false) };
        let fits = self.narrowed(rule.right.value, self.support(self.box_parts(rule.left.ty)?.0, key)).is_ok();
        let is_unchanged = ptr::eq(now.head, before.head) && self.invert(now).is_none();
        Some(is_unchanged && fits && !self.occurs(now.head, rule.right.value))
    }

    /// The arguments of a head of this type, each with its own type.
    fn typed_arguments(self, context: Value<'a>, ty: Option<LfTy<'a>>, args: &'a [Lf<'a>]) -> Option<Vec<Typed<'a>>> {
        let typed = args.iter().enumerate().zip(ty?.arguments()).map(|((position, &term), pi)| {
            let context = if pi.closed { self.empty_context() } else { context };
            self.boxed_side(Side { context, term, ty: self.instantiate(pi.domain, &args[..position]) })
        });
        Some(typed.collect())
    }
}

impl<'a> Unifier<'a> {
    fn arguments(&mut self, contexts: [Value<'a>; 2], heads: [Option<LfTy<'a>>; 2], args: [&'a [Lf<'a>]; 2]) -> Step {
        let [these, those] = [0, 1].map(|side| self.w.typed_arguments(contexts[side], heads[side], args[side]));
        self.pairwise(these, those)
    }

    fn equate(&mut self, sides: [Option<Side<'a>>; 2]) -> Step {
        let [these, those] = sides.map(|side| Some([self.w.boxed_side(side?)]));
        self.pairwise(these, those)
    }

    /// u-lf-type
    pub fn types(&mut self, contexts: [Value<'a>; 2], left: LfTy<'a>, right: LfTy<'a>) -> Step {
        let w = self.w;
        w.deep(|| match (left, right) {
            (LfTy::Atom(a, xs), LfTy::Atom(b, ys)) if a == b => {
                self.arguments(contexts, [w.classifier(a); 2], [xs, ys])
            }
            (LfTy::Pi(a), LfTy::Pi(b)) => {
                let inside = [w.extend(contexts[0], None, a.domain), w.extend(contexts[1], None, b.domain)];
                self.types(contexts, a.domain, b.domain).and_then(|()| self.types(inside, a.codomain, b.codomain))
            }
            _ => Err(Failure::No),
        })
    }

    /// Two equal variables, or terms of atomic type, have equal types too.
    pub fn alike(&mut self, left: Side<'a>, right: Side<'a>) -> Step {
        self.types([left.context, right.context], left.ty, right.ty)?;
        self.equate([Some(left), Some(right)])
    }

    pub fn lfs(&mut self, left: Side<'a>, right: Side<'a>) -> Step {
        let (w, contexts) = (self.w, [left.context, right.context]);
        let shape = |side: Side<'a>| (side.ty.family(), side.ty.arguments().count());
        stuck_unless(shape(left) == shape(right))?;
        match w.lf_heads(w, left.term, right.term) {
            // u-lf-eta
            (Form::Lam(..), _) | (_, Form::Lam(..)) => self.equate([left, right].map(|Side { context, term, ty }| {
                w.open_type(context, ty, 1).map(|(context, ty)| Side { context, term: w.opened(term, 1), ty })
            })),
            // u-lf-clash
            (a, b) if w.clash(a, b) => Err(Failure::No),
            // u-lf-injective
            (Form::Const(c, xs), Form::Const(_, ys)) => self.arguments(contexts, [w.classifier(c); 2], [xs, ys]),
            (Form::Var(LfIx(x), xs), Form::Var(_, ys)) => {
                self.arguments(contexts, contexts.map(|context| w.entry_type(context, x)), [xs, ys])
            }
            _ if !w.equal(w.boxed_side(left).ty, w.boxed_side(right).ty, None) => Err(Failure::Stuck),
            _ if w.same_lf(left.term, right.term) => Ok(()),
            (a, b) => match [a, b].map(|form| w.variable_spine(left.context, form)) {
                // u-applied
                [Some((x, xs @ [_, ..])), Some((y, ys @ [_, ..]))] => {
                    self.alike(x, y).and_then(|()| self.arguments(contexts, [Some(x.ty), Some(y.ty)], [xs, ys]))
                }
                _ => self.flexible(left, right, [(a, right.term), (b, left.term)]),
            },
        }
    }

    /// The sides have one type, and one of them is stuck.
    fn flexible(&mut self, left: Side<'a>, right: Side<'a>, forms: [(Form<'a>, Lf<'a>); 2]) -> Step {
        let (w, mut obstacles) = (self.w, Vec::new());
        let stuck = |(form, other)| if let Form::Unbox(&stuck) = form { Some((stuck, other)) } else { None };
        let mut sides: Vec<_> = forms.into_iter().filter_map(stuck).collect();
        // A scrutinee that is more than a renamed variable takes its form, and not the other way round.
        let is_compound = matches!(forms[0].0, Form::Unbox(&it) if it.head.as_var().and(w.invert(it)).is_none());
        sides.truncate(if self.source != Source::Index && is_compound { 1 } else { 2 });
        // What is known of a variable, that it is one and which block it is in, must not be solved away.
        sides.sort_by_key(|(it, _)| (w.holds_variable(it.head), w.block_of(it.head).is_some(), self.rank(it.head)));
        // u-intersect: one variable under two renamings can only use the entries on which they agree.
        if let [(a, _), (b, _)] = sides[..]
            && w.same_spine(a.head, b.head)
            && w.invert(a).and(w.invert(b)).is_some()
        {
            let [these, those] = [a, b].map(|side| w.joined(side.subst.entries, side.args));
            let keep = w.slice(these.iter().zip(those).rev().map(|(this, that)| w.same_lf(this, that)));
            let (arity, keep_rest) = (a.args.len() as u32, !matches!(a.subst.base, Base::Empty));
            obstacles.extend(keep.contains(&false).then_some(Some((a.head, Narrowing { arity, keep, keep_rest }))));
        }
        for &(stuck, other) in &sides {
            match self.assign_lf(stuck, other) {
                Ok(Err(Obstacle::Unknown(blamed))) => obstacles.push(blamed),
                Ok(Err(Obstacle::Mentions)) | Err(Failure::No) => return Err(Failure::No),
                Ok(Ok(())) => return Ok(()),
                Err(Failure::Stuck) => {}
            }
        }
        match self.prune(Obstacle::Unknown(obstacles.first().copied().flatten())) {
            // u-lf-rule
            Err(Failure::Stuck) if self.is_last_resort => {
                let is_key = |it: Unboxing<'a>| w.invert(it).is_none() && self.is_scrutinee(w.boxed(w.unbox(it)));
                let keys =
                    sides.into_iter().filter(|&(key, result)| is_key(key) && !w.occurs(key.head, w.boxed(result)));
                let rules = keys.map(|(key, result)| (w.unbox(key), result, w.support(left.context, w.unbox(key))));
                let needs_pruning =
                    |&(_, result, support): &(_, _, Narrowing)| w.restrict(result, &support.into()).is_err();
                let (term, result, support) = known(rules.min_by_key(needs_pruning))?;
                self.by_pruning(&|w| w.restrict(result, &support.into()))?;
                self.w = self.w.learn(w.boxed_side(Side { term, ..left }), w.boxed(result));
                Ok(())
            }
            pruned => pruned.and_then(|()| self.equate([Some(left), Some(right)])),
        }
    }

    /// u-pattern: solves the head, or says what stands in the way.
    fn assign_lf(&mut self, stuck: Unboxing<'a>, other: Lf<'a>) -> Step<Fit<'a, ()>> {
        let (w, head) = (self.w, stuck.head);
        let keeps_variable = || !w.holds_variable(head) || stuck.args.is_empty() && w.is_variable(other);
        stuck_unless(self.is_solvable(head) && keeps_variable())?;
        let (inverse, ty) = known(w.invert(stuck).zip(w.type_of(head)))?;
        let solution = match w.restrict(self.lf_without(head, other, false)?, &inverse) {
            Ok(body) => w.abstracted(body, stuck.args.len() as u32),
            Err(obstacle) => return Ok(Err(obstacle)),
        };
        w.block_of(head).map_or(Ok(()), |block| self.share_block(block, solution))?;
        self.w = w.learn(Typed { value: head, ty }, w.boxed(solution));
        Ok(Ok(()))
    }

    /// u-block: two variables that are equal have the same block.
    fn share_block(&mut self, own: Block<'a>, solution: Lf<'a>) -> Step {
        let (w, context) = (self.w, own.entries[0].context);
        let sibling = |place: u32| match w.lf_whnf(solution) {
            Form::Var(LfIx(index), _) => {
                let index = (index + own.entry).checked_sub(place).ok_or(Failure::No)?;
                Ok(w.entry_type(context, index).map(|ty| Side { context, term: w.index(index), ty }))
            }
            Form::Unbox(&stuck) if let Some((other, by)) = w.block_in(stuck, own.schema, context) => {
                let is_comparable = w.against(w).schemas(own.schema, other.schema);
                let agrees = !is_comparable || (own.alternative, own.entry) == (other.alternative, other.entry);
                let sibling = || w.weakened(other.entries[place as usize], context, by);
                if agrees { Ok(is_comparable.then(sibling)) } else { Err(Failure::No) }
            }
            _ => Ok(None),
        };
        let mut entries = own.entries.iter().zip(0..);
        entries.try_for_each(|(&entry, place)| sibling(place)?.map_or(Ok(()), |other| self.alike(entry, other)))
    }

    /// u-lf-cycle. A renaming keeps a term's size, so a term cannot contain a renaming of itself.
    fn lf_without(&self, key: Value<'a>, term: Lf<'a>, is_below: bool) -> Step<Lf<'a>> {
        let (w, occurs) = (self.w, |term| self.w.occurs(key, self.w.boxed(term)));
        let inside = |args: &[Lf<'a>]| all(w, args.iter().map(|arg| self.lf_without(key, arg, true)));
        w.deep(|| match (!w.facts.rules.is_empty() || occurs(term)).then(|| w.lf_whnf(term)) {
            None => Ok(term),
            Some(Form::Const(constant, args)) => Ok(w.lf(Form::Const(constant, inside(args)?))),
            Some(Form::Var(index, args)) => Ok(w.lf(Form::Var(index, inside(args)?))),
            Some(Form::Lam(name, body)) => Ok(w.lf(Form::Lam(name, self.lf_without(key, body, is_below)?))),
            Some(Form::Unbox(&it)) if is_below && w.invert(it).is_some() && w.same_spine(it.head, key) => {
                Err(Failure::No)
            }
            Some(form) => known(Some(w.lf(form)).filter(|term| !occurs(term))),
        })
    }

    /// Does something that is known to be possible, and prunes whatever stands in its way.
    pub fn by_pruning<T>(&mut self, attempt: &dyn Fn(World<'a>) -> Fit<'a, T>) -> Step<T> {
        attempt(self.w).or_else(|obstacle| self.w.deep(|| self.prune(obstacle).and_then(|()| self.by_pruning(attempt))))
    }

    /// u-scope, u-prune: solves a box variable by one in the context that it is known to fit.
    fn prune(&mut self, obstacle: Obstacle<'a>) -> Step {
        let Obstacle::Unknown(blamed) = obstacle else { return Err(Failure::No) };
        let (value, narrowing) = known(blamed.filter(|(_, kept)| !kept.keep_rest || kept.keep.contains(&false)))?;
        let (var, ty) = known(value.as_var().zip(self.w.type_of(value)))?;
        let (narrowed, w) = (self.by_pruning(&|w| w.narrowed_type(ty, narrowing))?, self.w);
        stuck_unless(w.solution(var).is_none())?;
        self.w = w.learn(Typed { value, ty }, w.widened(w.var(var.name, narrowed), narrowing));
        Ok(())
    }
}
