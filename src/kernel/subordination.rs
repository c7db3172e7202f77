//! Which entries of a context can occur in a term of a given type. The others make no difference to it.

use super::*;

/// The families that can occur inside a term, sorted. `None` if nothing can be ruled out.
#[derive(Clone, Copy)]
pub struct Relevant<'a>(Option<&'a [Id]>);

pub type Edges = SmallVec<[Edge; 16]>;

/// The type of the term that a substitution is applied to, and the contexts that its variables have come through.
#[derive(Clone, Copy)]
pub struct Purpose<'a> {
    pub ty: LfTy<'a>,
    pub contexts: List<'a, Value<'a>>,
}

impl Relevant<'_> {
    pub fn includes(&self, family: Option<Id>) -> bool {
        self.0.zip(family).is_none_or(|(families, family)| families.binary_search(&family).is_ok())
    }

    pub fn includes_schema(&self, schema: Schema<'_>) -> bool {
        let mut entries = schema.written.iter().flat_map(|block| block.entries);
        schema.is_bare() || entries.any(|(_, ty)| self.includes(ty.family()))
    }
}

impl<'a> World<'a> {
    /// sub-argument: what a constant or a variable of this type puts inside the family `outer`, which it builds.
    pub fn add_producer(self, outer: Id, ty: LfTy<'a>, edges: &mut Edges) {
        for pi in ty.arguments().filter(|pi| !pi.closed) {
            edges.extend(pi.domain.family().map(|inner| Edge { outer, inner }));
            self.deep(|| self.add_hypotheses(pi.domain, edges));
        }
    }

    /// sub-hypothesis: a function has its own hypotheses at hand, and its type must survive along with it.
    fn add_hypotheses(self, ty: LfTy<'a>, edges: &mut Edges) {
        for pi in ty.arguments() {
            self.add_variable(pi.domain, true, edges);
            ty.family().map(|outer| self.add_indexed(outer, pi.domain, edges));
        }
    }

    fn add_variable(self, ty: LfTy<'a>, can_be_applied: bool, edges: &mut Edges) {
        let (LfTy::Pi(_), Some(family)) = (ty, ty.family()) else { return };
        self.add_indexed(family, ty, edges);
        if can_be_applied {
            self.add_producer(family, ty, edges);
        }
    }

    /// sub-index: adds what can occur in the type itself, and says whether it has any index.
    fn add_indexed(self, outer: Id, ty: LfTy<'a>, edges: &mut Edges) -> bool {
        match ty {
            LfTy::Atom(inner, [_, ..]) => {
                edges.push(Edge { outer, inner });
                true
            }
            LfTy::Pi(pi) => self.deep(|| {
                let can_use_argument = self.add_indexed(outer, pi.codomain, edges);
                if can_use_argument {
                    self.add_variable(pi.domain, true, edges);
                }
                self.add_indexed(outer, pi.domain, edges) || can_use_argument
            }),
            _ => false,
        }
    }

    /// sub-closure. Once the substitution has been applied, only the variables of its `range` are left to be applied.
    pub fn relevant(self, Purpose { ty, contexts }: Purpose<'a>, range: Option<Value<'a>>) -> Relevant<'a> {
        let Some(family) = ty.family() else { return Relevant(None) };
        let mut edges = Edges::from_iter([Edge { outer: family, inner: family }]);
        self.add_hypotheses(ty, &mut edges);
        let own = contexts.iter().map(|context| (context, range.is_none()));
        for (context, can_be_applied) in own.chain(range.map(|range| (range, true))) {
            let Context { entries, base } = self.read_context(context);
            let schema = base.map(|base| self.schema_of(base));
            if can_be_applied && schema.is_some_and(Schema::is_bare) {
                return Relevant(None);
            }
            // Only families and arrows count, so a block needs no parameters.
            let blocks = schema.iter().flat_map(|schema| schema.written).flat_map(|block| block.entries);
            let functions = blocks.filter(|(_, ty)| matches!(ty, LfType::Pi(_)));
            let types = entries.iter().map(|it| it.ty).chain(functions.map(|it| self.eval_lf_type(&it.1, Env::EMPTY)));
            types.for_each(|ty| self.add_variable(ty, can_be_applied, &mut edges));
        }
        *self.closures.borrow_mut().entry(self.joined(&edges, &[])).or_insert_with(|| Relevant(self.reached(edges)))
    }

    /// From the first edge, by these and the signature's.
    fn reached(self, mut edges: Edges) -> Option<&'a [Id]> {
        let (mut families, mut next) = (Vec::new(), edges.first().map(|edge| edge.inner));
        while let Some(id) = next {
            families.insert(families.partition_point(|&other| other < id), id);
            edges.extend_from_slice(self.family(id).filter(|family| family.constants.is_some())?.edges);
            edges.retain(|edge| families.binary_search(&edge.inner).is_err());
            next = edges.iter().rfind(|edge| families.binary_search(&edge.outer).is_ok()).map(|edge| edge.inner);
        }
        Some(self.slice(families))
    }

    /// One component for each entry of the domain, with `_` and `^` for what cannot matter to the purpose.
    pub fn spelled(self, subst: Sub<'a>, domain: Value<'a>, purpose: Option<Purpose<'a>>) -> Sub<'a> {
        let context = self.read_context(domain);
        let purpose = purpose.map(|purpose| Purpose { contexts: self.push(purpose.contexts, domain), ..purpose });
        let is_empty = context.entries.is_empty() && context.base.is_none();
        let relevant = purpose.filter(|_| !is_empty).map_or(Relevant(None), |purpose| self.relevant(purpose, None));
        let part = |matters| if matters { subst } else { Sub::EMPTY };
        let rest = part(context.base.is_some_and(|base| relevant.includes_schema(self.schema_of(base))));
        let mut rest = self.subst_whnf(self.dropped(rest, context.entries.len() as u32));
        if let Base::Unbox(_, head, then) = &mut rest.base
            && let Some(&Node::SubstType(range, _, _)) = self.type_of(head)
        {
            *then = self.alloc(self.deep(|| self.spelled(**then, range, purpose)));
        }
        let component = |i: usize| self.lookup(part(relevant.includes(context.entries[i].ty.family())), i as u32);
        self.extended(rest, self.slice((0..context.entries.len()).rev().map(component)))
    }

    /// e-canonical: a stuck term without what the type of its head says cannot matter.
    pub fn canonical(self, mut stuck: Unboxing<'a>) -> Unboxing<'a> {
        let head = (!self.is_folded).then(|| self.type_of(stuck.head)).flatten();
        let own = head.and_then(|ty| self.unboxed_type(Typed { value: stuck.head, ty }, stuck.component));
        let Some((context, ty)) = own else { return stuck };
        if !stuck.args.is_empty() && !self.holds_variable(stuck.head) {
            let relevant = self.relevant(Purpose { ty, contexts: self.push(List::EMPTY, context) }, None);
            let mut needed = ty.arguments().map(|pi| relevant.includes(pi.domain.family()));
            let kept = |&arg| if needed.next() == Some(false) { self.lf(Form::Unused) } else { arg };
            stuck.args = self.slice(stuck.args.iter().map(kept));
        }
        Unboxing { subst: self.spelled(stuck.subst, context, Some(Purpose { ty, contexts: List::EMPTY })), ..stuck }
    }
}
