//! Schemas: building a block from its parameters, reading them back, and what follows from that.

use super::*;

/// One alternative of a schema, with the schema's environment.
pub type Template<'a> = (&'a Alternative<'a>, Env<'a>);

pub const ANY_RUN: usize = usize::MAX;

pub struct LastBlock<'a> {
    pub alternative: u32,
    pub length: u32,
    pub prefix: Value<'a>,
    /// Boxes in `prefix`, or closed ones.
    pub params: Vec<Value<'a>>,
}

impl<'a> Schema<'a> {
    pub const BARE: Self = Schema { written: &[], env: Env::EMPTY };

    pub fn is_bare(self) -> bool {
        self.written.is_empty()
    }

    pub fn alternatives(self) -> impl Iterator<Item = Template<'a>> {
        self.written.iter().map(move |alternative| (alternative, self.env))
    }

    /// The label and the number of arguments of each entry that ends in this family.
    pub fn entries_of(self, family: Option<Id>) -> impl Iterator<Item = (Label, usize)> + use<'a> {
        self.written.iter().zip(0..).flat_map(move |(block, alternative)| {
            let entries = block.entries.iter().zip(0..).filter(move |((_, ty), _)| ty.family() == family);
            entries.map(move |((_, ty), entry)| (Label::Block { alternative, entry }, ty.arguments().count()))
        })
    }
}

impl<'a> World<'a> {
    pub fn add_block(self, (written, env): Template<'a>, prefix: Value<'a>, params: &[Value<'a>]) -> Value<'a> {
        let env = self.push_all(self.push(env, prefix), params);
        written.entries.iter().fold(prefix, |rest, (name, ty)| self.extend(rest, *name, self.eval_lf_type(ty, env)))
    }

    /// The type of the parameter that follows the `earlier` ones.
    pub fn param_type(self, (written, env): Template<'a>, prefix: Value<'a>, earlier: &[Value<'a>]) -> Value<'a> {
        let (param, env) = (&written.params[earlier.len()], self.push_all(self.push(env, prefix), earlier));
        self.box_type(if param.closed { self.empty_context() } else { prefix }, self.eval_lf_type(&param.ty, env))
    }

    /// A new variable for each parameter, and `prefix` with their block on top.
    pub fn generic_block(self, template: Template<'a>, prefix: Value<'a>) -> (Vec<Typed<'a>>, Value<'a>) {
        let (mut params, mut vars) = (Vec::new(), Vec::new());
        for param in template.0.params {
            let ty = self.param_type(template, prefix, &vars);
            vars.push(self.var(param.name, ty));
            params.push(Typed { value: vars[params.len()], ty });
        }
        (params, self.add_block(template, prefix, &vars))
    }

    /// sch-block. Each parameter is read where it is a pattern, and no computation gets it until all else agrees.
    pub fn last_block(self, schema: Schema<'a>, context: Value<'a>) -> Option<LastBlock<'a>> {
        schema.alternatives().zip(0..).find_map(|(template, alternative)| {
            let length = template.0.entries.len() as u32;
            let ends_alike = template.0.entries.last()?.1.family() == self.entries(context).next()?.ty.family();
            let prefix = self.without_entries(context, length).filter(|_| ends_alike)?;
            let (unknowns, pattern) = self.generic_block(template, prefix);
            let (mut found, mut differs) = (vec![None; unknowns.len()], false);
            let mut read = |pattern, actual, _| {
                let (a, b) = self.lf_heads(self, pattern, actual);
                let Form::Unbox(&stuck) = a else {
                    differs |= self.clash(a, b) || matches!(b, Form::Unbox(_)) && !matches!(a, Form::Lam(..));
                    return false;
                };
                let param = unknowns.iter().position(|unknown| ptr::eq(unknown.value, stuck.head));
                let body = self.invert(stuck).and_then(|inverse| self.restrict(actual, &inverse).ok());
                let value = body.map(|body| self.boxed(self.abstracted(body, stuck.args.len() as u32)));
                differs |= param.zip(value).is_some_and(|(at, it)| !self.same(found[at].get_or_insert(it), it));
                true
            };
            let pairs: Vec<_> = self.entries(pattern).zip(self.entries(context)).take(length as usize).collect();
            pairs.iter().rev().all(|(own, actual)| self.beside_types(own.ty, actual.ty, &mut read)).then_some(())?;
            let params: Vec<_> = found.into_iter().collect::<Option<_>>()?;
            let fits = !differs && self.same(self.add_block(template, prefix, &params), context);
            fits.then_some(LastBlock { alternative, length, prefix, params })
        })
    }

    /// Whether the template is a run of at most this many of the schema's blocks.
    fn is_run(self, schema: Schema<'a>, template: Template<'a>, prefix: Value<'a>, most: usize) -> bool {
        let before = |&context: &Value<'a>| Some(self.last_block(schema, context)?.prefix);
        let prefixes = std::iter::successors(before(&self.generic_block(template, prefix).1), before);
        prefixes.take(most).any(|rest| ptr::eq(rest, prefix))
    }

    /// sch-includes, by runs of at most this many blocks.
    pub fn includes(self, wide: Schema<'a>, narrow: Schema<'a>, most: usize) -> bool {
        let prefix = self.var(None, self.alloc(Node::Schema(narrow)));
        let has_instances = || narrow.alternatives().all(|template| self.is_run(wide, template, prefix, most));
        let by_rules = || !narrow.is_bare() && (self.against(self).schemas(wide, narrow) || has_instances());
        let is_closed = wide.env.0.or(narrow.env.0).is_none() && self.facts.rules.is_empty();
        let key = is_closed.then_some(([wide.written, narrow.written].map(ptr::from_ref), most));
        let holds = wide.is_bare() || key.is_some_and(|key| self.inclusions.borrow().contains_key(&key)) || by_rules();
        self.inclusions.borrow_mut().extend(key.filter(|_| holds).zip(Some(())));
        holds
    }

    /// sch-fit. If only the context variable is to blame, the error has it.
    pub fn fit(self, context: Value<'a>, schema: Schema<'a>) -> Result<(), Option<Value<'a>>> {
        match self.whnf(context) {
            _ if schema.is_bare() => Ok(()),
            Node::EmptyContext => Ok(()),
            Node::Extend(..) => self.deep(|| self.fit(self.last_block(schema, context).ok_or(None)?.prefix, schema)),
            base => self.includes(schema, self.schema_of(base), ANY_RUN).then_some(()).ok_or(Some(base)),
        }
    }

    /// The side conditions of t-schema.
    pub fn is_valid(self, schema: Schema<'a>) -> bool {
        let (prefix, mut lasts) = (self.var(None, self.any_context()), Vec::new());
        schema.alternatives().all(|template| {
            let (params, block) = self.generic_block(template, prefix);
            let Node::Extend(_, _, last) = *block else { return false };
            let open = params.iter().zip(template.0.params).filter(|(_, declared)| !declared.closed);
            let open: Vec<_> = open.map(|(param, _)| param.value).chain([prefix]).collect();
            let computes = |part: Value<'a>| part.as_var().is_none() && open.iter().any(|var| self.occurs(var, part));
            let mut parts = params.iter().map(|param| param.ty).chain([block]);
            let is_apart = lasts.iter().all(|&earlier| self.types_apart(earlier, last));
            lasts.push(last);
            let is_readable = self.is_run(schema, template, prefix, 1);
            is_apart && is_readable && !parts.any(|part| self.folded().mentions(part, &computes))
        })
    }

    /// What is known of a variable's block, if `context` adds whole blocks to its own, and how many entries those
    /// are. Other entries would join the block before them, and so change what its variables are.
    pub fn block_in(self, stuck: Unboxing<'a>, schema: Schema<'a>, mut context: Value<'a>) -> Option<(Block<'a>, u32)> {
        let (known, mut by) = (self.block_of(stuck.head)?, 0);
        let own = known.entries[0].context;
        while self.entries(context).count() > self.entries(own).count() {
            let block = self.last_block(schema, context)?;
            (context, by) = (block.prefix, by + block.length);
        }
        let weakened = self.unbox(Unboxing { subst: Sub::shift(by), ..stuck });
        (self.same(own, context) && self.same_lf(self.unbox(stuck), weakened)).then_some((known, by))
    }
}
