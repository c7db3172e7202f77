//! Reading types off values: of neutrals, of constructors, and of the entries of a context.

use super::*;

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub prefix: Value<'a>,
    pub name: Option<Name>,
    /// In `prefix`.
    pub ty: LfTy<'a>,
}

pub struct Context<'a> {
    /// Innermost first.
    pub entries: SmallVec<[Entry<'a>; 4]>,
    /// The neutral that the entries stand on, unless they stand on nothing.
    pub base: Option<Value<'a>>,
}

impl<'a> World<'a> {
    pub fn any_context(self) -> Value<'a> {
        self.alloc(Node::Schema(Schema::BARE))
    }

    pub fn empty_context(self) -> Value<'a> {
        self.alloc(Node::EmptyContext)
    }

    pub fn extend(self, context: Value<'a>, name: Option<Name>, ty: LfTy<'a>) -> Value<'a> {
        self.alloc(Node::Extend(context, name, ty))
    }

    pub fn box_type(self, context: Value<'a>, ty: LfTy<'a>) -> Value<'a> {
        self.alloc(Node::BoxType(context, ty))
    }

    pub fn side(self, Typed { value, ty }: Typed<'a>) -> Option<Side<'a>> {
        self.box_parts(ty).map(|(context, ty)| Side { context, term: self.contents(value), ty })
    }

    pub fn boxed_side(self, Side { context, term, ty }: Side<'a>) -> Typed<'a> {
        Typed { value: self.boxed(term), ty: self.box_type(context, ty) }
    }

    pub fn weakened(self, Side { term, ty, .. }: Side<'a>, context: Value<'a>, by: u32) -> Side<'a> {
        Side { context, term: self.substitute(term, Sub::shift(by)), ty: self.substitute_type(ty, Sub::shift(by)) }
    }

    pub fn is_injective(self, con: Id) -> bool {
        self.con(con).is_some_and(|con| con.injective)
    }

    pub fn as_pi(self, ty: Value<'a>) -> Option<FunctionType<'a>> {
        if let Node::Pi(pi) = *self.whnf(ty) { Some(pi) } else { None }
    }

    pub fn as_data(self, ty: Value<'a>) -> Option<(Id, &'a [Value<'a>])> {
        if let Node::Spine(Head::Data(data), args, _) = *self.whnf(ty) { Some((data, args)) } else { None }
    }

    pub fn as_schema(self, ty: Value<'a>) -> Option<Schema<'a>> {
        if let Node::Schema(schema) = *self.whnf(ty) { Some(schema) } else { None }
    }

    /// The context and the LF type of a type of boxes or of variables.
    pub fn box_parts(self, ty: Value<'a>) -> Option<(Value<'a>, LfTy<'a>)> {
        let (Node::BoxType(context, ty) | Node::VarType(context, ty)) = *self.whnf(ty) else { return None };
        Some((context, ty))
    }

    /// A variable for each argument of a function type, and what it then gives.
    pub fn telescope(self, mut ty: Value<'a>) -> (Vec<Typed<'a>>, Value<'a>) {
        let mut vars = Vec::new();
        while let Some(pi) = self.deep(|| self.as_pi(ty)) {
            let value = self.var(pi.written.binder.name, pi.domain);
            vars.push(Typed { value, ty: pi.domain });
            ty = self.codomain(pi, value);
        }
        (vars, self.whnf(ty))
    }

    /// The arguments of a function with their types, and the type of its result.
    pub fn typed(self, mut ty: Value<'a>, args: &[Value<'a>]) -> Option<(Vec<Typed<'a>>, Value<'a>)> {
        let mut typed = Vec::new();
        for &value in args {
            let pi = self.as_pi(ty)?;
            typed.push(Typed { value, ty: pi.domain });
            ty = self.codomain(pi, value);
        }
        Some((typed, ty))
    }

    pub fn head_type(self, head: Head<'a>) -> Option<Value<'a>> {
        match head {
            Head::Var(var) => var.ty,
            Head::Def(id) => Some(self.delay(&self.def(id)?.ty, Env::EMPTY)),
            Head::Data(id) => Some(self.delay(&self.data(id)?.ty, Env::EMPTY)),
            Head::Hole(_, ty) => Some(ty),
        }
    }

    /// The type of a spine, in weak head normal form.
    pub fn type_of(self, value: Value<'a>) -> Option<Value<'a>> {
        let (w, &Node::Spine(head, args, _)) = (World { is_folded: false, ..self }, value) else { return None };
        Some(w.whnf(args.iter().try_fold(w.head_type(head)?, |ty, arg| Some(w.codomain(w.as_pi(ty)?, arg)))?))
    }

    /// A `data` type applied to its parameters alone.
    pub fn former(self, ty: Value<'a>) -> Option<Value<'a>> {
        let (data, args) = self.as_data(ty)?;
        Some(self.spine(Head::Data(data), args.get(..self.data(data)?.params as usize)?))
    }

    pub fn indices(self, ty: Value<'a>) -> Option<Vec<Typed<'a>>> {
        let (data, args) = self.as_data(ty)?;
        Some(self.typed(self.head_type(Head::Data(data))?, args)?.0.split_off(self.data(data)?.params as usize))
    }

    /// The type of a constructor of `ty`, with the parameters that `ty` has.
    pub fn constructor_type(self, con: Id, ty: Value<'a>) -> Option<Value<'a>> {
        let con = self.con(con)?;
        // Without parameters `ty` is left to conversion, which can hand a proof by reflection over.
        let (data, params) =
            if self.data(con.data)?.params == 0 { (con.data, &[][..]) } else { self.as_data(self.former(ty)?)? };
        (data == con.data).then(|| self.delay(&con.ty, self.push_all(Env::EMPTY, params)))
    }

    /// The type of an LF constant or the kind of a family.
    pub fn classifier(self, id: Id) -> Option<LfTy<'a>> {
        let ty = self.constant(id).map(|constant| &constant.ty).or_else(|| Some(&self.family(id)?.kind))?;
        Some(*self.classifiers.borrow_mut().entry(id).or_insert_with(|| self.eval_lf_type(ty, Env::EMPTY)))
    }

    /// The universe of a function type.
    pub fn pi_sort(self, domain: u32, codomain: u32) -> u32 {
        if codomain == 0 && !self.signature.is_predicative { 0 } else { domain.max(codomain) }
    }

    /// t-sort: the least universe that a type is known to lie in.
    pub fn sort_of(self, ty: Value<'a>) -> Option<u32> {
        let declared = |ty| if let Some(&Node::Set(level)) = self.type_of(ty) { Some(level) } else { None };
        let unfolded = || match *self.whnf(ty) {
            Node::Set(level) => level.checked_add(1),
            Node::Pi(pi) => {
                let codomain = self.sort_of(self.codomain(pi, self.var(None, pi.domain)))?;
                Some(self.pi_sort(self.sort_of(pi.domain).unwrap_or(u32::MAX), codomain))
            }
            Node::BoxType(..) | Node::VarType(..) | Node::SubstType(..) | Node::Schema(_) => Some(0),
            _ => declared(self.whnf(ty)),
        };
        let folded = declared(self.folded().whnf(ty));
        if folded == Some(0) { folded } else { folded.into_iter().chain(self.deep(unfolded)).min() }
    }

    /// Innermost first.
    pub fn entries(self, context: Value<'a>) -> impl Iterator<Item = Entry<'a>> {
        let mut rest = context;
        std::iter::from_fn(move || {
            let Node::Extend(prefix, name, ty) = *self.deep(|| self.whnf(rest)) else { return None };
            rest = prefix;
            Some(Entry { prefix, name, ty })
        })
    }

    pub fn read_context(self, context: Value<'a>) -> Context<'a> {
        let entries: SmallVec<[Entry<'a>; 4]> = self.entries(context).collect();
        let base = self.whnf(entries.last().map_or(context, |first| first.prefix));
        Context { entries, base: Some(base).filter(|base| !matches!(base, Node::EmptyContext)) }
    }

    pub fn without_entries(self, context: Value<'a>, count: u32) -> Option<Value<'a>> {
        std::iter::once(context).chain(self.entries(context).map(|entry| entry.prefix)).nth(count as usize)
    }

    /// The type of an entry, in the whole context.
    pub fn entry_type(self, context: Value<'a>, index: u32) -> Option<LfTy<'a>> {
        self.entries(context).nth(index as usize).map(|entry| self.substitute_type(entry.ty, Sub::shift(index + 1)))
    }

    /// A term headed by a variable, known or not, as that variable and its arguments.
    pub fn variable_spine(self, context: Value<'a>, form: Form<'a>) -> Option<(Side<'a>, &'a [Lf<'a>])> {
        match form {
            Form::Var(LfIx(x), args) => {
                Some((Side { context, term: self.index(x), ty: self.entry_type(context, x)? }, args))
            }
            Form::Unbox(&stuck) if self.has_variable_head(stuck) => {
                let head = Typed { value: stuck.head, ty: self.type_of(stuck.head)? };
                let ty = self.substitute_type(self.unboxed_type(head, stuck.component)?.1, stuck.subst);
                Some((Side { context, term: self.unbox(Unboxing { args: &[], ..stuck }), ty }, stuck.args))
            }
            _ => None,
        }
    }

    /// The schema of a neutral context.
    pub fn schema_of(self, base: Value<'a>) -> Schema<'a> {
        self.type_of(base).and_then(|ty| self.as_schema(ty)).unwrap_or(Schema::BARE)
    }

    /// Moves the first `count` arguments of a function type into its context.
    pub fn open_type(self, context: Value<'a>, ty: LfTy<'a>, count: u32) -> Option<(Value<'a>, LfTy<'a>)> {
        (0..count).try_fold((context, ty), |(context, ty), _| {
            ty.arguments().next().map(|pi| (self.extend(context, pi.binder.name, pi.domain), pi.codomain))
        })
    }

    /// The context and the type of what `⌊head⌋`, or that component of it, stands for, given the type of `head`.
    pub fn unboxed_type(self, head: Typed<'a>, component: Option<LfIx>) -> Option<(Value<'a>, LfTy<'a>)> {
        let Some(LfIx(index)) = component else { return self.box_parts(head.ty) };
        let Node::SubstType(range, domain, _) = *self.whnf(head.ty) else { return None };
        Some((range, self.substitute_type(self.entry_type(domain, index)?, self.components(head.value))))
    }
}
