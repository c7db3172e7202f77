//! What a value mentions, without unfolding any definition. Shared parts are looked at once.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::heap::{Handle, Node};
use super::{Lf, LfTy, LfTyView, LfView, Machine, Sub, SubView, Value, View};
use crate::core::MetaId;

#[derive(Clone, Copy)]
pub enum Seen<'a> {
    /// A variable that nothing has solved or defined.
    Var(Value<'a>),
    /// A call or an applied variable, just before its parts are visited.
    Application(Value<'a>),
    Meta(MetaId),
    /// The computation inside an unbox, just before it is visited.
    Unboxed(Value<'a>),
    /// A component that was left out.
    Unused,
}

/// Most visits are short, and need no table.
#[derive(Default)]
struct Visited<'a> {
    first: SmallVec<[Node<'a>; 16]>,
    later: HashSet<Node<'a>>,
}

impl<'a> Visited<'a> {
    /// Says whether it is new.
    fn insert(&mut self, node: Node<'a>) -> bool {
        if self.first.contains(&node) {
            return false;
        } else if self.first.len() == self.first.inline_size() {
            self.later.reserve(if self.later.is_empty() { 3 * self.first.len() } else { 0 });
            return self.later.insert(node);
        }
        self.first.push(node);
        true
    }
}

struct Visitor<'v, 'a> {
    m: &'v Machine<'a>,
    visited: Visited<'a>,
    is_wanted: &'v mut dyn FnMut(Seen<'a>) -> bool,
}

impl<'a> Machine<'a> {
    /// Stops at the first part that is wanted.
    pub fn mentions(&self, value: Value<'a>, mut is_wanted: impl FnMut(Seen<'a>) -> bool) -> bool {
        Visitor { m: self, visited: Visited::default(), is_wanted: &mut is_wanted }.value(value)
    }

    pub fn mentions_var(&self, value: Value<'a>, var: Value<'a>) -> bool {
        self.mentions(value, |seen| matches!(seen, Seen::Var(other) if other == var))
    }

    pub fn has_gaps(&self, ty: LfTy<'a>) -> bool {
        self.mentions(self.box_type(self.empty_context(), ty), |seen| matches!(seen, Seen::Unused))
    }

    pub fn mentions_meta(&self, value: Value<'a>) -> bool {
        self.has_metas() && self.mentions(value, |seen| matches!(seen, Seen::Meta(_)))
    }

    /// Exact where `awaits_meta` is not: that counts every undecided test, once there is any metavariable.
    pub fn is_stuck_on_meta(&self, forced: Value<'a>) -> bool {
        forced.awaits_meta() && self.mentions_meta(forced)
    }

    /// Folds a value, and also looks through `let`.
    pub fn resolve(&self, value: Value<'a>) -> Value<'a> {
        let mut value = self.fold(value);
        while let (head, args) = value.spine()
            && let Some(definition) = head.var_solution()
        {
            value = self.apply(definition, args);
        }
        value
    }

    /// Folds an LF term, and also looks through `let`.
    pub fn resolve_lf(&self, mut term: Lf<'a>) -> LfView<'a> {
        loop {
            match self.lf_fold(term) {
                LfView::Stuck(stuck) if stuck.head.spine().0.is_let() => {
                    term = self.stuck_lf(super::Stuck { head: self.resolve(stuck.head), ..stuck });
                }
                view => return view,
            }
        }
    }
}

impl<'a> Visitor<'_, 'a> {
    fn values(&mut self, values: &[Value<'a>]) -> bool {
        values.iter().any(|&value| self.value(value))
    }

    fn value(&mut self, value: Value<'a>) -> bool {
        let m = self.m;
        m.tick();
        if !self.visited.insert(value.key()) {
            return false;
        }
        let value = m.resolve(value);
        m.deep(|| match value.view() {
            View::Rigid(_, [_, ..]) | View::Call(..) if (self.is_wanted)(Seen::Application(value)) => true,
            View::Rigid(var, args) => (self.is_wanted)(Seen::Var(var)) || self.values(args),
            View::Flex(meta, _, args) => (self.is_wanted)(Seen::Meta(meta)) || self.values(args),
            View::Call(_, args) | View::Con(_, args) | View::Data(_, args) => self.values(args),
            View::Hole(_, ty) => self.value(ty),
            View::Applied(head, args) => self.value(head) || self.values(args),
            View::Lam(_) => {
                let bound = self.bound();
                self.value(m.apply(value, &[bound]))
            }
            View::Pi(pi) => {
                let bound = self.bound();
                self.value(pi.domain) || self.value(m.codomain(pi, bound))
            }
            View::BoxType(context, ty) | View::VarType(context, ty) | View::Extend(context, _, ty) => {
                self.value(context) || self.ty(ty)
            }
            View::SubstType(range, domain, _) => self.values(&[range, domain]),
            View::Schema(schema) => (0..schema.alternatives.len() as u32).any(|alternative| {
                let prefix = self.bound();
                let params = m.block_params(schema, alternative, prefix);
                params.iter().any(|param| param.var_type().is_some_and(|ty| self.value(ty)))
                    || self.value(m.add_block(schema, alternative, prefix, &params))
            }),
            View::Box(term) => self.lf(term),
            View::Subst(subst) => self.subst(subst),
            View::Numeral(_) | View::Set(_) | View::EmptyContext => false,
        })
    }

    /// The caller is told of these too, and will not know them.
    fn bound(&self) -> Value<'a> {
        self.m.untyped_var(None)
    }

    fn lfs(&mut self, terms: &[Lf<'a>]) -> bool {
        terms.iter().any(|&term| self.lf(term))
    }

    fn lf(&mut self, term: Lf<'a>) -> bool {
        let m = self.m;
        m.tick();
        self.visited.insert(term.key())
            && m.as_lf_numeral(term).is_none()
            && m.deep(|| match m.lf_fold(term) {
                LfView::Var(_, args) | LfView::Const(_, args) => self.lfs(args),
                LfView::Lam(_, body) => self.lf(body),
                LfView::Stuck(stuck) => self.unboxed(stuck.head) || self.subst(stuck.subst) || self.lfs(stuck.args),
                LfView::Unused => (self.is_wanted)(Seen::Unused),
            })
    }

    fn unboxed(&mut self, head: Value<'a>) -> bool {
        (self.is_wanted)(Seen::Unboxed(head)) || self.value(head)
    }

    fn subst(&mut self, subst: Sub<'a>) -> bool {
        let m = self.m;
        let (components, end) = m.components(subst);
        self.lfs(&components)
            || matches!(end, SubView::Stuck { head, then, .. } if self.unboxed(head) || m.deep(|| self.subst(then)))
    }

    fn ty(&mut self, ty: LfTy<'a>) -> bool {
        let m = self.m;
        match m.lf_type_view(ty) {
            LfTyView::Atom(_, args) => self.lfs(args),
            LfTyView::Pi { domain, codomain, .. } => m.deep(|| self.ty(domain) || self.ty(codomain)),
            LfTyView::Star => false,
        }
    }
}
