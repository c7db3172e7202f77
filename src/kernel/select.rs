//! Running one split of a case tree. A test answers with a label or is stuck, and only an answer reaches the default.

use super::*;

/// A label and the fields that it binds.
type Answer<'a> = (Label, &'a [Value<'a>]);

impl<'a> World<'a> {
    /// e-split
    pub fn select(self, split: &'a Split<'a>, env: Env<'a>) -> Option<(&'a Tree<'a>, Env<'a>)> {
        let (label, fields) = self.answer(split, env)?;
        split.branch(label).map_or_else(|| Some((split.default?, env)), |branch| self.take(branch, env, fields))
    }

    pub fn take(self, branch: &'a Branch<'a>, env: Env<'a>, fields: &[Value<'a>]) -> Option<(&'a Tree<'a>, Env<'a>)> {
        let env = branch.pruned.iter().try_fold(self.push_all(env, fields), |env, pruning| {
            Some(self.push(env, self.narrowed(env.get(pruning.source.0)?, pruning.narrowing).ok()?))
        })?;
        Some((&branch.body, env))
    }

    /// `Unknown` stands for every answer that no branch can have.
    pub fn answer(self, split: &'a Split<'a>, env: Env<'a>) -> Option<Answer<'a>> {
        let variable = |Ix(index)| env.get(index);
        let (scrutinee, no) = (variable(split.scrutinee)?, (Label::Unknown, &[][..]));
        let (term, yes) = (|| self.contents(scrutinee), |fields: &[_]| Some((Label::Yes, self.joined(fields, &[]))));
        match &split.test {
            // m-constructor
            Test::Constructor => {
                let Node::Con(con, fields) = *self.unroll(self.whnf(scrutinee)) else { return None };
                Some((Label::Constructor(con), fields))
            }
            // m-numeral
            Test::Numeral(largest) => {
                let (mut rest, numeral) = (scrutinee, |value| Some((Label::Numeral(value), &[][..])));
                for count in 0..=largest.value {
                    let inside = if let Node::Box(term) = self.whnf(rest) { self.lf_whnf(term) } else { Form::Unused };
                    rest = match (self.deep(|| self.whnf(rest)), inside) {
                        (&Node::Numeral(it), _) | (_, Form::Numeral(it)) => return numeral(count + it.value),
                        (Node::Con(_, []), _) | (_, Form::Const(_, [])) => return numeral(count),
                        (Node::Con(_, [less]), _) => less,
                        (_, Form::Const(_, [less])) => self.boxed(less),
                        _ => return self.clash(Form::Const(largest.zero, &[]), inside).then_some(no),
                    };
                }
                Some(no)
            }
            // m-record
            Test::Record(ty) => Some((split.branches.first()?.label, self.fields(scrutinee, self.delay(ty, env))?)),
            Test::Observe => None,
            Test::Head(site) => self.head_of(split, site, term(), env),
            // m-function
            Test::Function => yes(&[self.boxed(self.opened(term(), 1))]),
            // m-context
            Test::Context(_) if matches!(self.whnf(scrutinee), Node::EmptyContext) => Some((Label::Empty, &[])),
            Test::Context(schema) => {
                let block = self.last_block(self.as_schema(self.delay(schema, env))?, scrutinee)?;
                Some((Label::Alternative(block.alternative), self.joined(&[block.prefix], &block.params)))
            }
            // m-substitution
            Test::Substitution if split.branch(Label::Empty).is_some() => Some((Label::Empty, &[])),
            Test::Substitution => {
                let whole = self.components(scrutinee);
                yes(&[self.boxed_subst(self.dropped(whole, 1)), self.boxed(self.lookup(whole, 0))])
            }
            // m-avoids
            Test::Avoids(narrowing) => match self.narrowed(scrutinee, *narrowing) {
                Ok(narrowed) => yes(&[narrowed]),
                Err(obstacle) => matches!(obstacle, Obstacle::Mentions).then_some(no),
            },
            // m-equal
            Test::Equal(other) => match [term(), self.contents(variable(*other)?)].map(|it| self.slice([it])) {
                [[a], [b]] if self.same_lf(a, b) => yes(&[]),
                [a, b] => self.types_apart(LfTy::Atom(Id(0), a), LfTy::Atom(Id(0), b)).then_some(no),
            },
        }
    }

    fn boxes(self, terms: &[Lf<'a>]) -> &'a [Value<'a>] {
        self.slice(terms.iter().map(|term| self.boxed(term)))
    }

    /// m-constant, m-variable
    fn head_of(self, split: &'a Split<'a>, site: &'a Site<'a>, term: Lf<'a>, env: Env<'a>) -> Option<Answer<'a>> {
        let (head, args) = match self.unroll_lf(self.lf_whnf(term)) {
            Form::Const(constant, args) => return Some((Label::Constructor(constant), self.boxes(args))),
            Form::Var(LfIx(index), args) => (self.index(index), args),
            Form::Unbox(&it) if self.has_variable_head(it) => (self.unbox(Unboxing { args: &[], ..it }), it.args),
            // A renaming may spell a variable of function type in η-long form.
            _ => (self.index(self.as_index(term)?.0), &[][..]),
        };
        let tells_apart = split.branches.last().is_some_and(|last| last.label > Label::Variable);
        let (label, members) = match self.as_index(head) {
            _ if args.is_empty() && split.branch(Label::Variable).is_some() => (Label::Variable, self.boxes(&[head])),
            _ if !tells_apart => (Label::Unknown, &[][..]),
            Some(LfIx(index)) if index < site.explicit => (Label::Entry(index), &[][..]),
            _ => {
                let (context, schema) = site.outer?;
                let head = self.restrict(head, &Inverse::of_shift(site.explicit)).ok()?;
                match self.as_schema(self.delay(schema, env))? {
                    schema if !schema.is_bare() => self.place(head, self.delay(context, env), schema)?,
                    _ => (if args.is_empty() { Label::Outer } else { Label::Unknown }, self.boxes(&[head])),
                }
            }
        };
        Some((label, self.joined(members, self.boxes(args))))
    }

    /// Which entry of which block a variable of the context is, with the block's parameters and entries.
    fn place(self, variable: Lf<'a>, mut context: Value<'a>, schema: Schema<'a>) -> Option<Answer<'a>> {
        let (block, entry, by, entries) = match self.lf_whnf(variable) {
            // m-block-index
            Form::Var(LfIx(index), _) => {
                let mut end = 0;
                loop {
                    let block = self.last_block(schema, context)?;
                    (context, end) = (block.prefix, end + block.length);
                    if index < end {
                        let entries = (end - block.length..end).rev().map(|entry| self.index(entry)).collect();
                        break (block, end - 1 - index, end, entries);
                    }
                }
            }
            // m-block-known. A block is still one under a wider schema if it reads as one. Under a narrower one it
            // could be part of a run, and under any other it could be grouped in any way.
            Form::Unbox(&stuck) if let Some((known, by)) = self.block_in(stuck, schema, context) => {
                let is_related = self.includes(schema, known.schema, ANY_RUN) || self.includes(known.schema, schema, 1);
                let block = self.last_block(schema, known.shape).filter(|it| it.length as usize == known.entries.len());
                let entries = known.entries.iter().map(|entry| self.substitute(entry.term, Sub::shift(by))).collect();
                (block.filter(|_| is_related)?, known.entry, by, entries)
            }
            // m-block-alone: the variable is a whole block, and its own type says what the parameters are.
            form => {
                let ty = self.variable_spine(context, form)?.0.ty;
                let block = self.last_block(schema, self.extend(context, None, ty)).filter(|block| block.length == 1);
                (block.filter(|_| schema.entries_of(ty.family()).count() == 1)?, 0, 0, vec![variable])
            }
        };
        let declared = schema.written[block.alternative as usize].params.iter();
        let shifts = declared.map(|param| Sub::shift(if param.closed { 0 } else { by }));
        let params = block.params.iter().zip(shifts).map(|(param, shift)| self.substitute(self.contents(param), shift));
        let members: Vec<_> = params.chain(entries).collect();
        Some((Label::Block { alternative: block.alternative, entry }, self.boxes(&members)))
    }
}
