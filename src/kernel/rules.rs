//! Using what a `case` found out about a stuck term. A rule's left side is looked at under all the other rules, so
//! their order does not matter.

use super::*;

/// The substitution from an LF rule's context to the one at hand, as far as it has been read off a term.
struct Instance<'a> {
    here: World<'a>,
    others: World<'a>,
    /// Innermost first.
    entries: Vec<Option<Lf<'a>>>,
    base: Option<Sub<'a>>,
}

impl<'a> World<'a> {
    /// e-rule
    pub fn rewrite(self, stuck: Value<'a>) -> Option<Value<'a>> {
        // This only saves time: two variables of an inductive type are never equal.
        let variable = |arg: Value<'a>| arg.as_free_var().or_else(|| self.folded().whnf(arg).as_var());
        let first = |it| if let &Node::Spine(_, [arg, ..], _) = it { variable(arg) } else { None };
        let nature = |var: &Var<'a>| Some(self.data(self.folded().as_data(var.ty?)?.0)?.nature);
        let own = self.rules().nth(1).and_then(|_| first(stuck)).filter(|var| nature(var) == Some(Nature::Inductive));
        let may_fit = |key| stuck.has_head_of(key) && own.is_none_or(|own| first(key).is_none_or(|x| ptr::eq(x, own)));
        self.rules().filter(|(_, rule)| may_fit(rule.left.value)).find_map(|(index, rule)| {
            Some(self.apply(rule.right.value, self.against(self.without_rule(index)).after(stuck, rule.left.value)?))
        })
    }

    /// The value with its arguments or fields in normal form, outside of binders and boxes.
    pub fn with_normal_parts(self, value: Value<'a>) -> Value<'a> {
        let normal = |part: &Value<'a>| self.deep(|| self.with_normal_parts(self.whnf(part)));
        let are_same = |new: &[Value<'a>], old: &[Value<'a>]| new.iter().zip(old).all(|(a, b)| ptr::eq(*a, *b));
        let changed = |old: &[Value<'a>]| Some(self.slice(old.iter().map(normal))).filter(|new| !are_same(new, old));
        match *value {
            Node::Spine(head, args, _) if let Some(args) = changed(args) => self.spine(head, args),
            Node::Con(con, fields) if let Some(fields) = changed(fields) => self.alloc(Node::Con(con, fields)),
            _ => value,
        }
    }

    /// Whether it has a function type, so that a rule may yet apply once it has more arguments.
    pub fn may_await_rule(self, form: Form<'a>) -> bool {
        let (Form::Unbox(stuck), Some(_)) = (form, self.rules().next()) else { return false };
        let head = self.type_of(stuck.head).map(|ty| Typed { value: stuck.head, ty });
        let own = head.and_then(|head| self.unboxed_type(head, stuck.component));
        own.is_some_and(|(_, ty)| ty.arguments().count() > stuck.args.len())
    }

    /// e-lf-rule. Two keys can have a common instance, and neither rule may win by its place.
    pub fn rewrite_lf(self, stuck: Unboxing<'a>) -> Option<Lf<'a>> {
        let mut results = self.rules().filter_map(|(index, rule)| {
            let Node::Box(&LfNode { form: Form::Unbox(&key), .. }) = *rule.left.value else { return None };
            let (args, rest) = stuck.args.split_at_checked(key.args.len())?;
            let stuck = Some(Unboxing { args, ..stuck }).filter(|_| key.component == stuck.component)?;
            let others = Some(self.without_rule(index)).filter(|&w| self.against(w).spines(stuck.head, key.head))?;
            let (key, context) = (others.canonical(key), self.read_context(self.box_parts(rule.left.ty)?.0));
            let mut read = Instance { here: self, others, entries: vec![None; context.entries.len()], base: None };
            read.unboxings(key, stuck, 0);
            // What could not be read has no known type here, so the result has to do without it.
            let (keep, keep_rest) = (self.slice(read.entries.iter().map(Option::is_some)), read.base.is_some());
            others.narrowed(rule.right.value, Narrowing { arity: 0, keep, keep_rest }).ok()?;
            let entries = (0..keep.len()).rev().map(|i| read.entries[i].unwrap_or_else(|| self.index(i as u32)));
            let instance = self.extended(read.base.unwrap_or(Sub::shift(keep.len() as u32)), self.slice(entries));
            let matches = self.against(others).unboxings(stuck, others.canonical(self.moved(key, instance)));
            matches.then(|| self.lf(Form::Under(self.contents(rule.right.value), self.alloc(instance), rest)))
        });
        results.next().filter(|first| results.all(|other| self.same_lf(first, other)))
    }
}

/// It goes only under equal heads, so that a variable and its image have one simple type.
impl<'a> Instance<'a> {
    fn have_one_head(&self, pattern: Lf<'a>, actual: Lf<'a>, depth: u32) -> bool {
        match self.others.lf_heads(self.here, pattern, actual) {
            (Form::Numeral(m), Form::Numeral(n)) => m.zero == n.zero,
            (Form::Const(c, xs), Form::Const(d, ys)) => (c, xs.len()) == (d, ys.len()),
            (Form::Var(x, xs), Form::Var(y, ys)) => x.0 < depth && (x, xs.len()) == (y, ys.len()),
            (Form::Unbox(a), Form::Unbox(b)) if (a.component, a.args.len()) == (b.component, b.args.len()) => {
                self.here.against(self.others).spines(b.head, a.head)
            }
            _ => false,
        }
    }

    fn unboxings(&mut self, pattern: Unboxing<'a>, actual: Unboxing<'a>, depth: u32) {
        let (here, others, mut own, mut rest) = (self.here, self.others, pattern.subst, actual.subst);
        // Leaves the binders that were passed. If one of them is mentioned, the instance will not match.
        let outside = || Sub { entries: here.slice((0..depth).map(|_| here.lf(Form::Unused))), ..Sub::IDENTITY };
        let mut parts = [pattern.args.to_vec(), actual.args.to_vec()];
        loop {
            parts[0].extend(own.entries);
            parts[1].extend((0..own.entries.len() as u32).rev().map(|index| here.lookup(rest, index)));
            rest = here.dropped(rest, own.entries.len() as u32);
            (own, rest) = match (own.base, rest.base) {
                (Base::Unbox(_, s, &a), Base::Unbox(_, t, &b)) if here.against(others).spines(t, s) => (a, b),
                _ => break,
            };
        }
        self.base = self.base.or(matches!(own.base, Base::Shift(_)).then(|| here.compose(rest, outside())));
        self.terms([&parts[0], &parts[1]], depth);
    }

    fn terms(&mut self, parts: [&[Lf<'a>]; 2], depth: u32) {
        let (here, others) = (self.here, self.others);
        here.side_by_side(others, parts, depth, &mut |pattern, actual, depth| {
            match (others.as_index(pattern), others.lf_whnf(pattern), here.lf_whnf(actual)) {
                (Some(LfIx(index)), ..) if index >= depth => {
                    // In normal form, because it will be looked at without this rule.
                    let image = || here.restrict_term(actual, &Inverse::of_shift(depth), 0).ok();
                    self.entries.get_mut((index - depth) as usize).into_iter().for_each(|it| *it = it.or_else(image));
                }
                (_, Form::Unbox(&a), Form::Unbox(&b)) if self.have_one_head(pattern, actual, depth) => {
                    self.unboxings(a, b, depth)
                }
                (_, Form::Var(LfIx(x), xs), Form::Var(LfIx(y), ys)) if x >= depth && y >= depth => {
                    if xs.len() == ys.len() && xs.iter().zip(ys).all(|(a, b)| self.have_one_head(a, b, depth)) {
                        let image = Some(here.index(y - depth));
                        self.entries.get_mut((x - depth) as usize).into_iter().for_each(|it| *it = it.or(image));
                        self.terms([xs, ys], depth);
                    }
                }
                (_, _, Form::Lam(..)) => return false,
                // The arguments of a variable that is being replaced could end up anywhere.
                (_, form, _) => return matches!(form, Form::Var(LfIx(index), _) if index >= depth),
            }
            true
        });
    }
}
