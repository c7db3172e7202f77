//! What each answer of a test binds and teaches.

use super::*;

struct Case<'a> {
    unifier: Unifier<'a>,
    scope: Scope<'a>,
    /// For the fields still to come.
    names: &'a [Option<Name>],
}

/// The scope once a checked test has given one of its labels.
pub fn enter<'a>(scope: Scope<'a>, split: &'a Split<'a>, label: Label, scrutinees: Env<'a>) -> Step<Scope<'a>> {
    let (scrutinee, names) = (known(scope.get(split.scrutinee))?, split.branch(label).map(|branch| branch.names));
    let mut case = Case { unifier: Unifier::new(scope.w, scrutinees), scope, names: names.unwrap_or_default() };
    match case.describe(&split.test, scrutinee, label).and_then(|()| case.unifier.solve()) {
        // Two boxes can be compared even if their being equal teaches nothing.
        Err(Failure::Stuck) if matches!(split.test, Test::Equal(_)) => Ok(scope),
        outcome => outcome.map(|()| Scope { w: case.unifier.w, ..case.scope }),
    }
}

/// sp-observe: the scope in which a value is observed, with the observation's arguments and its type.
pub fn observe<'a>(
    scope: Scope<'a>,
    id: Id,
    observed: Typed<'a>,
    scrutinees: Env<'a>,
) -> Step<(Scope<'a>, &'a [Value<'a>], Value<'a>)> {
    let (w, mut case) = (scope.w, Case { unifier: Unifier::new(scope.w, scrutinees), scope, names: &[] });
    let mut args = known(w.former(observed.ty).and_then(|former| w.as_data(former)))?.1;
    let mut pi = known(w.head_type(Head::Def(id)).and_then(|ty| w.as_pi(w.typed(ty, args)?.1)))?;
    for _ in args.len()..known(w.def(id).and_then(|def| def.observes))?.position as usize {
        args = w.joined(args, &[case.field(pi.domain)]);
        pi = known(w.as_pi(w.codomain(pi, args[args.len() - 1])))?;
    }
    case.unifier.pairwise(w.indices(pi.domain), w.indices(observed.ty)).and_then(|()| case.unifier.solve())?;
    Ok((Scope { w: case.unifier.w, ..case.scope }, w.joined(args, &[observed.value]), w.codomain(pi, observed.value)))
}

impl<'a> Case<'a> {
    fn field(&mut self, ty: Value<'a>) -> Value<'a> {
        let value = self.scope.w.var(self.names.split_off_first().copied().flatten(), ty);
        self.scope = self.scope.with(Typed { value, ty });
        value
    }

    fn variable(&mut self, context: Value<'a>, ty: LfTy<'a>) -> Side<'a> {
        let w = self.scope.w;
        Side { context, term: w.contents(self.field(w.alloc(Node::VarType(context, ty)))), ty }
    }

    /// Binds the fields, and lists the equations: those on the indices, and then the form of the scrutinee.
    fn describe(&mut self, test: &'a Test<'a>, scrutinee: Typed<'a>, label: Label) -> Step {
        let (w, mut ty) = (self.scope.w, scrutinee.ty);
        let value = match (test, label, w.whnf(ty)) {
            // sp-constructor
            (Test::Constructor | Test::Record(_), Label::Constructor(con), _) => {
                let mut fields = Vec::new();
                ty = known(w.constructor_type(con, ty))?;
                while let Some(pi) = w.as_pi(ty) {
                    fields.push(self.field(pi.domain));
                    ty = w.codomain(pi, fields[fields.len() - 1]);
                }
                self.unifier.pairwise(w.indices(ty), w.indices(scrutinee.ty))?;
                w.alloc(Node::Con(con, w.slice(fields)))
            }
            (Test::Head(_), _, sort @ (&Node::BoxType(context, wanted) | &Node::VarType(context, wanted))) => {
                let head = self.head(context, wanted, label)?;
                let pattern = if matches!(sort, Node::BoxType(..)) { self.applied(head) } else { head };
                self.unifier.types([context; 2], pattern.ty, wanted)?;
                ty = w.box_type(context, pattern.ty);
                w.boxed(pattern.term)
            }
            // sp-numeral
            (&Test::Numeral(it), Label::Numeral(value), sort) => match (sort, Numeral { value, ..it }) {
                (Node::BoxType(..), numeral) => w.boxed(w.lf(Form::Numeral(numeral))),
                (_, numeral) => w.alloc(Node::Numeral(numeral)),
            },
            // sp-function
            (Test::Function, _, &Node::BoxType(context, LfTy::Pi(pi))) => {
                let body = self.field(w.box_type(w.extend(context, pi.binder.name, pi.domain), pi.codomain));
                w.boxed(w.abstracted(w.contents(body), 1))
            }
            // sp-context
            (Test::Context(schema), Label::Alternative(alternative), _) => {
                let schema = self.scope.eval(schema);
                let prefix = self.field(schema);
                self.block(known(w.as_schema(schema))?, alternative, prefix)
            }
            (Test::Context(_), ..) => w.empty_context(),
            // sp-substitution
            (Test::Substitution, _, &Node::SubstType(range, domain, of)) => {
                let Node::Extend(prefix, _, last) = *w.whnf(domain) else { return Ok(()) };
                let rest = w.components(self.field(w.alloc(Node::SubstType(range, prefix, of))));
                let kind = if of == Components::Terms { Node::BoxType } else { Node::VarType };
                let last = w.contents(self.field(w.alloc(kind(range, w.substitute_type(last, rest)))));
                w.boxed_subst(w.extended(rest, &[last]))
            }
            // sp-avoids
            (&Test::Avoids(narrowing), ..) => {
                let narrowed = self.unifier.by_pruning(&|w| w.narrowed_type(ty, narrowing))?;
                w.widened(self.field(narrowed), narrowing)
            }
            // sp-equal
            (&Test::Equal(other), ..) => {
                return self.unifier.alike(known(w.side(scrutinee))?, known(w.side(known(self.scope.get(other))?))?);
            }
            _ => return Err(Failure::Stuck),
        };
        self.unifier.found.push(Equation { left: scrutinee, right: Typed { value, ty }, source: Source::Form });
        Ok(())
    }

    /// Binds the parameters of a block, and gives `prefix` with it on top.
    fn block(&mut self, schema: Schema<'a>, alternative: u32, prefix: Value<'a>) -> Value<'a> {
        let (w, template) = (self.scope.w, (&schema.written[alternative as usize], schema.env));
        let mut params = Vec::new();
        template.0.params.iter().for_each(|_| params.push(self.field(w.param_type(template, prefix, &params))));
        w.add_block(template, prefix, &params)
    }

    /// sp-head
    fn head(&mut self, context: Value<'a>, wanted: LfTy<'a>, label: Label) -> Step<Side<'a>> {
        let (w, read) = (self.scope.w, self.scope.w.read_context(context));
        let (explicit, side) = (read.entries.len() as u32, |term, ty| Ok(Side { context, term, ty: known(ty)? }));
        match (label, read.base) {
            (Label::Constructor(id), _) => side(w.lf(Form::Const(id, &[])), w.classifier(id)),
            (Label::Variable, _) => Ok(self.variable(context, wanted)),
            (Label::Entry(index), _) => side(w.index(index), w.entry_type(context, index)),
            (Label::Outer, Some(base)) => {
                let ty = self.unifier.by_pruning(&|w| w.restrict_type(wanted, &Inverse::of_shift(explicit), 0))?;
                Ok(w.weakened(self.variable(base, ty), context, explicit))
            }
            // sp-block
            (Label::Block { alternative, entry }, Some(base)) => {
                let (schema, mut entries) = (w.schema_of(base), &[][..]);
                let shape = self.block(schema, alternative, base);
                for declared in w.read_context(shape).entries.iter().rev() {
                    let ty = w.instantiate(declared.ty, w.slice(entries.iter().map(|it: &Side| it.term)));
                    entries = w.joined(entries, &[self.variable(base, ty)]);
                }
                let blocks =
                    (0..entries.len() as u32).rev().map(|entry| Block { schema, alternative, entry, shape, entries });
                let blocks: Vec<_> = self.scope.env.iter().zip(blocks).collect();
                self.unifier.w = w.with(|facts| facts.blocks = w.push_all(facts.blocks, &blocks));
                Ok(w.weakened(entries[entry as usize], context, explicit))
            }
            _ => Err(Failure::Stuck),
        }
    }

    /// Binds the arguments of a head.
    fn applied(&mut self, Side { context, term, mut ty }: Side<'a>) -> Side<'a> {
        let (w, mut args) = (self.scope.w, &[][..]);
        for pi in ty.arguments() {
            let own = if pi.closed { w.empty_context() } else { context };
            let arg = w.contents(self.field(w.box_type(own, w.instantiate(pi.domain, args))));
            (args, ty) = (w.joined(args, &[arg]), pi.codomain);
        }
        Side { context, term: w.lf(Form::Under(term, w.alloc(Sub::IDENTITY), args)), ty: w.instantiate(ty, args) }
    }
}
