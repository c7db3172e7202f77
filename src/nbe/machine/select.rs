//! Running one split of a case tree. Each test answers yes, no or stuck, and only a no reaches the default.

use crate::core::{Label, LfIx, Narrowing, Pruning, Site, Split, Test, Tree, Unboxed};
use crate::nbe::subordination::canonical;
use crate::nbe::{Env, Inverse, Lf, LfView, Machine, Obstacle, Pair, SchemaValue, Stuck, Value, View};

pub(super) enum Selection<'a> {
    Continue(&'a Tree<'a>, Env<'a>),
    Stuck { on_meta: bool },
}

/// Which entry of a schema a variable is, with the parameters and entries of its block.
struct Placement<'a> {
    label: Label,
    members: Vec<Value<'a>>,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    fn take_branch(
        &self,
        split: &'a Split<'a>,
        label: Label,
        env: Env<'a>,
        bind_fields: impl FnOnce(Env<'a>) -> Env<'a>,
    ) -> Selection<'a> {
        match split.find_branch(label) {
            Some(branch) if branch.pruned.is_empty() => Selection::Continue(&branch.body, bind_fields(env)),
            Some(branch) => Selection::Continue(&branch.body, self.bind_pruned(branch.pruned, bind_fields(env))),
            None => fall_back(split, env),
        }
    }

    #[cold]
    pub(super) fn bind_pruned(&self, pruned: &[Pruning<'a>], env: Env<'a>) -> Env<'a> {
        pruned.iter().fold(env, |env, Pruning { source, narrowing }| {
            let source = env.get(*source);
            let body = self.opened(self.contents(source, self.unbox_kind(source)), narrowing.arity);
            self.push(env, self.boxed(self.substitute(body, self.strengthening(&Inverse::of_narrowing(*narrowing)))))
        })
    }

    fn take_with(&self, split: &'a Split<'a>, label: Label, env: Env<'a>, fields: &[Value<'a>]) -> Selection<'a> {
        self.take_branch(split, label, env, |env| self.push_all(env, fields))
    }

    #[inline]
    fn push_boxes(&self, env: Env<'a>, terms: &[Lf<'a>]) -> Env<'a> {
        if terms.is_empty() { env } else { self.frame(env, terms.len(), |i| self.boxed(terms[terms.len() - 1 - i])) }
    }

    /// The commonest case of `select_head`: a box whose head is a constant.
    #[inline(never)]
    pub(super) fn select_constant(
        &self,
        split: &'a Split<'a>,
        scrutinee: Value<'a>,
        env: Env<'a>,
    ) -> Option<Selection<'a>> {
        let (constant, args) = self.lf_head(scrutinee.as_box()?, true).as_constant()?;
        Some(self.take_branch(split, Label::Constructor(constant), env, |env| self.push_boxes(env, args)))
    }

    /// The scrutinee has been forced.
    #[inline(never)]
    pub(super) fn select(&self, split: &'a Split<'a>, scrutinee: Value<'a>, env: Env<'a>) -> Selection<'a> {
        let unboxed = || self.unbox(self.unbox_kind(scrutinee), scrutinee, self.identity());
        let contents = || scrutinee.as_box().unwrap_or_else(unboxed);
        match &split.test {
            Test::Constructor => match scrutinee.view() {
                View::Con(con, fields) => self.take_with(split, Label::Constructor(con), env, fields),
                _ => Selection::Stuck { on_meta: scrutinee.awaits_meta() },
            },
            Test::Record(ty) => match self.fields(scrutinee, || self.delay(ty, env)).zip(split.branches.first()) {
                Some((fields, branch)) => self.take_with(split, branch.label, env, fields),
                None => self.undecided_on(&[scrutinee, self.delay(ty, env)]),
            },
            Test::Numeral(largest) => self.select_numeral(split, largest.value, scrutinee, env),
            Test::Observe => Selection::Stuck { on_meta: false },
            Test::Head(site) => self.select_head(split, site, contents(), env),
            Test::Function => self.take_with(split, Label::Yes, env, &[self.boxed(self.body(contents()))]),
            Test::Context(schema) => match (scrutinee.view(), self.whnf(self.delay(schema, env))) {
                (View::EmptyContext, _) => self.take_with(split, Label::Empty, env, &[]),
                (View::Extend(..), View::Schema(schema)) => match self.read_block(schema, scrutinee, None) {
                    Some(block) => self.take_branch(split, Label::Alternative(block.alternative), env, |env| {
                        self.push_all(self.push(env, block.prefix), &block.params)
                    }),
                    None => self.undecided_on(&[scrutinee, schema.value]),
                },
                _ => Selection::Stuck { on_meta: scrutinee.awaits_meta() },
            },
            Test::Substitution if split.branch(Label::Empty).is_some() => self.take_with(split, Label::Empty, env, &[]),
            Test::Substitution => self.take_branch(split, Label::Yes, env, |env| {
                let whole = self.unbox_subst(0, scrutinee, self.identity());
                let (rest, last) = (self.drop_components(whole, 1), self.lookup(whole, LfIx(0)));
                self.push_all(env, &[self.boxed_subst(rest), self.boxed(last)])
            }),
            Test::Avoids(narrowing) => self.select_avoiding(split, *narrowing, contents(), env),
            Test::Equal(other) => {
                let other = env.get(*other);
                let (left, right) = (contents(), self.contents(other, self.unbox_kind(other)));
                if self.equal(Pair::Lfs(left, right)) {
                    self.take_with(split, Label::Yes, env, &[])
                } else if self.apart(left, right) {
                    fall_back(split, env)
                } else {
                    self.undecided_on(&[self.boxed(left), self.boxed(right)])
                }
            }
        }
    }

    fn select_numeral(&self, split: &'a Split<'a>, largest: u64, mut rest: Value<'a>, env: Env<'a>) -> Selection<'a> {
        let found = |value| self.take_with(split, Label::Numeral(value), env, &[]);
        for count in 0..=largest {
            self.tick();
            if let Some(numeral) = self.literal_in(rest) {
                return found(count + numeral.value);
            }
            let forced = self.force(rest);
            let inside = if let View::Box(term) = forced.view() { self.lf_force(term) } else { LfView::Unused };
            rest = match (forced.view(), inside) {
                (View::Con(_, []), _) | (_, LfView::Const(_, [])) => return found(count),
                (View::Con(_, &[less]), _) => less,
                (_, LfView::Const(_, &[less])) => self.boxed(less),
                (_, LfView::Var(..)) => break,
                (_, LfView::Stuck(stuck)) if self.has_variable_head(stuck) => break,
                (_, LfView::Stuck(stuck)) => return Selection::Stuck { on_meta: stuck.head.awaits_meta() },
                _ => return Selection::Stuck { on_meta: forced.awaits_meta() },
            };
        }
        fall_back(split, env)
    }

    /// A call that seems to wait for a metavariable is not compared by its arguments.
    fn undecided_on(&self, values: &[Value<'a>]) -> Selection<'a> {
        Selection::Stuck { on_meta: values.iter().any(|&value| self.mentions_meta(value)) }
    }

    fn select_avoiding(
        &self,
        split: &'a Split<'a>,
        narrowing: Narrowing<'a>,
        term: Lf<'a>,
        env: Env<'a>,
    ) -> Selection<'a> {
        let excuse = |stuck| canonical(self, stuck);
        match self.restrict(self.opened(term, narrowing.arity), &Inverse::of_narrowing(narrowing), &excuse) {
            Ok(narrowed) => self.take_with(split, Label::Yes, env, &[self.boxed(narrowed)]),
            Err(Obstacle::Mentions) => fall_back(split, env),
            Err(Obstacle::Unknown(..)) => self.undecided_on(&[self.boxed(term)]),
        }
    }

    #[inline]
    fn select_head(&self, split: &'a Split<'a>, site: &'a Site<'a>, term: Lf<'a>, env: Env<'a>) -> Selection<'a> {
        let view = match self.lf_force(term) {
            // A renaming may spell a variable of function type in η-long form.
            LfView::Lam(..) if let Some(index) = self.as_index(term) => LfView::Var(index, &[]),
            view => view,
        };
        let args = match view {
            LfView::Const(constant, args) => {
                return self.take_branch(split, Label::Constructor(constant), env, |env| self.push_boxes(env, args));
            }
            LfView::Var(_, args) => args,
            LfView::Stuck(stuck) if self.has_variable_head(stuck) => stuck.args,
            LfView::Stuck(stuck) => return Selection::Stuck { on_meta: stuck.head.awaits_meta() },
            LfView::Lam(..) | LfView::Unused => return self.undecided_on(&[self.boxed(term)]),
        };
        let tells_variables_apart = matches!(split.branches.last(), Some(last) if last.label > Label::Variable);
        if args.is_empty() && split.branch(Label::Variable).is_some() {
            return self.take_with(split, Label::Variable, env, &[self.boxed(term)]);
        }
        if !tells_variables_apart {
            return fall_back(split, env);
        }
        let placement = match view {
            LfView::Var(LfIx(index), _) => match index.checked_sub(site.explicit) {
                None => Some(Placement { label: Label::Entry(index), members: Vec::new() }),
                Some(outer) => self.place_index(site, outer, env),
            },
            LfView::Stuck(stuck) => self.place_neutral(site, stuck, env),
            _ => None,
        };
        match placement {
            Some(Placement { label: Label::Outer, .. }) if !args.is_empty() => fall_back(split, env),
            Some(Placement { label, members }) => {
                self.take_branch(split, label, env, |env| self.push_boxes(self.push_all(env, &members), args))
            }
            None => {
                let outer = site.outer.into_iter().flat_map(|(context, schema)| [context, schema]);
                self.undecided_on(&Vec::from_iter(outer.map(|it| self.delay(it, env)).chain([self.boxed(term)])))
            }
        }
    }

    fn outer_context(&self, site: &'a Site<'a>, env: Env<'a>) -> Option<(Value<'a>, SchemaValue<'a>)> {
        let (context, schema) = site.outer?;
        let View::Schema(schema) = self.whnf(self.delay(schema, env)) else { return None };
        Some((self.delay(context, env), schema))
    }

    /// Places a variable of the context variable, which now stands for a known context.
    fn place_index(&self, site: &'a Site<'a>, index: u32, env: Env<'a>) -> Option<Placement<'a>> {
        let (mut context, schema) = self.outer_context(site, env)?;
        if schema.is_bare() {
            return Some(Placement { label: Label::Outer, members: vec![self.boxed(self.index(index))] });
        }
        let block_of = |alternative: u32| &schema.alternatives[alternative as usize];
        let (alternative, start) = match only(schema.entries_of(site.family)) {
            // The family alone says which entry it is, so the blocks in between need not be read.
            Some((alternative, entry)) => {
                let start = (index + entry + 1).checked_sub(block_of(alternative).entries.len() as u32)?;
                if !block_of(alternative).params.is_empty() {
                    context = self.without_entries(context, start)?;
                }
                (alternative, start)
            }
            None => {
                let mut start = 0;
                loop {
                    let View::Extend(_, _, last) = self.whnf(context) else { return None };
                    let alternative = self.choose_alternative(schema, last)?;
                    let length = block_of(alternative).entries.len() as u32;
                    if index < start + length {
                        break (alternative, start);
                    }
                    (context, start) = (self.without_entries(context, length)?, start + length);
                }
            }
        };
        let end = start + block_of(alternative).entries.len() as u32;
        let mut members = match block_of(alternative).params {
            [] => Vec::new(),
            _ => self.weakened_params(schema, alternative, &self.read_block(schema, context, None)?.params, end),
        };
        members.extend((start..end).rev().map(|entry| self.boxed(self.index(entry))));
        Some(Placement { label: Label::Block { alternative, entry: end - 1 - index }, members })
    }

    fn weakened_params(
        &self,
        schema: SchemaValue<'a>,
        alternative: u32,
        params: &[Value<'a>],
        by: u32,
    ) -> Vec<Value<'a>> {
        let declared = schema.alternatives[alternative as usize].params;
        let weaken = |param| self.boxed(self.weaken(self.contents(param, Unboxed::Term), by));
        params
            .iter()
            .zip(declared)
            .map(|(&param, declared)| if declared.closed { param } else { weaken(param) })
            .collect()
    }

    /// A variable that is a whole block needs no fact: its own type says what the parameters are.
    fn place_by_type(
        &self,
        site: &'a Site<'a>,
        (context, schema): (Value<'a>, SchemaValue<'a>),
        variable: Lf<'a>,
    ) -> Option<Placement<'a>> {
        let (alternative, entry) = only(schema.entries_of(site.family))?;
        let block = Some(schema.alternatives[alternative as usize]).filter(|block| block.entries.len() == 1)?;
        let mut members = Vec::new();
        if !block.params.is_empty() {
            let LfView::Stuck(stuck) = self.lf_force(variable) else { return None };
            let own = self.extend(context, None, self.head_variable_type(stuck)?);
            members = self.read_block(schema, own, None)?.params;
        }
        members.push(self.boxed(variable));
        Some(Placement { label: Label::Block { alternative, entry }, members })
    }

    /// Places a term that is known to be some variable of the context variable.
    fn place_neutral(&self, site: &'a Site<'a>, stuck: Stuck<'a>, env: Env<'a>) -> Option<Placement<'a>> {
        let inner = Inverse::of_shift(site.explicit);
        let variable = self
            .restrict(self.unbox(stuck.kind, stuck.head, stuck.subst), &inner, &|stuck| canonical(self, stuck))
            .ok()?;
        let (context, schema) = self.outer_context(site, env)?;
        if schema.is_bare() {
            return Some(Placement { label: Label::Outer, members: vec![self.boxed(variable)] });
        }
        let known = match self.lf_force(variable) {
            LfView::Stuck(outer) => self.block_in(outer, schema, context),
            _ => None,
        };
        let Some((fact, by)) = known else { return self.place_by_type(site, (context, schema), variable) };
        // The kernel's m-block-known.
        let View::Schema(original) = self.whnf(fact.schema) else { return None };
        let includes = |wide, narrow, most| self.includes(wide, narrow, most, &|stuck| canonical(self, stuck));
        if !includes(schema, original, usize::MAX) && !includes(original, schema, 1) {
            return None;
        }
        let entries = &fact.members[original.alternatives[fact.alternative as usize].params.len()..];
        let block = self.read_block(schema, fact.shape, None).filter(|block| block.length as usize == entries.len())?;
        let mut members = self.weakened_params(schema, block.alternative, &block.params, by);
        members.extend(entries.iter().map(|&entry| self.boxed(self.weaken(entry, by))));
        Some(Placement { label: Label::Block { alternative: block.alternative, entry: fact.entry }, members })
    }
}

#[inline]
fn fall_back<'a>(split: &'a Split<'a>, env: Env<'a>) -> Selection<'a> {
    split.default.map_or(Selection::Stuck { on_meta: false }, |default| Selection::Continue(default, env))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
