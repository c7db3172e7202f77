//! Calls, and helpers: definitions that go on with a clause after splits of their own, as a term cannot split.

use super::Cause;
use super::descent::{Evidence, Generalisation};
use super::frame::Telescope;
use super::prover::{Proof, Prover};
use crate::core::{Binder, Binding, Id, Term, Tree};
use crate::twelf::lf::{Binders, Head, Meta, Role, Tm};
use crate::twelf::syntax::ast::Mode;

#[derive(Clone)]
pub struct Helper<'a> {
    id: Id,
    pub live: &'a [Meta],
    /// On the helper's own parameters.
    pub evidence: Option<Evidence<'a>>,
}

/// A definition or a shortcut, on all of its arguments but the continuation.
pub struct Call<'a> {
    pub head: Term<'a>,
    pub args: Vec<Term<'a>>,
}

impl<'a> Prover<'_, 'a> {
    /// The variables that the goal and these terms need, each after those in its type.
    pub fn live(&self, terms: impl Iterator<Item = Tm<'a>>) -> Vec<Meta> {
        let goal = self.goal_context.iter().map(|&(_, ty)| ty).chain([self.goal]);
        let measures = self.measures.iter().flat_map(|&(value, ty)| [value, ty]);
        let mut live = self.metas.open_in(goal.chain(terms).chain(measures)).unwrap_or_default();
        live.retain(|&meta| self.frame.home(meta).is_some());
        live
    }

    /// Makes a helper for the goal over the live variables, and gives the call of it.
    pub fn helper(
        &mut self,
        live: &[Meta],
        general: Option<Generalisation<'a>>,
        body: &dyn Fn(&mut Self, &Helper<'a>) -> Proof<Tree<'a>>,
    ) -> Proof<Call<'a>> {
        let (t, place, mark, measures) = (self.t, self.helpers.len(), self.metas.mark(), self.measures.clone());
        let id = Id(self.first.0 + (self.group.families.len() + place) as u32);
        let mut helper = Helper { id, live: t.slice(live.iter().copied()), evidence: None };
        let (call, first_new) = (self.call_helper(&helper, general), self.metas.next());
        self.helpers.push((Term::Set(0), Tree::Missing));
        let outer = (std::mem::take(&mut self.frame), std::mem::replace(&mut self.metas.known_blocks, first_new));
        let mut telescope = self.begin();
        for &meta in live {
            let slot = self.metas[meta];
            let (arity, is_variable) = (slot.ty.binders().count(), matches!(slot.role, Role::Variable(_)));
            let ty = if is_variable { self.variable_type(slot.ty) } else { self.box_type(slot.ty) };
            telescope.push((Binder { name: slot.name, implicit: false }, ty));
            let entries = if is_variable { 0 } else { arity };
            self.frame.bind(meta, self.schema.is_some(), entries, t.slice(vec![true; arity]));
        }
        helper.evidence = general.map(|general| self.bind_evidence(general, &mut telescope));
        let (ty, binders) = self.end(telescope);
        let tree = t.deep(|| body(self, &helper));
        self.metas.undo(mark);
        ((self.frame, self.metas.known_blocks), self.measures) = (outer, measures);
        self.helpers[place] = (ty, Tree::Intro(binders, self.alloc(tree?)));
        Ok(call)
    }

    /// Starts a tree with a `let` for each measure. The kernel follows the sizes of those in a lifted definition, and as
    /// they have the same places throughout the group, it need not compare each argument with every other.
    pub fn with_measures(&mut self, rest: impl FnOnce(&mut Self) -> Proof<Tree<'a>>) -> Proof<Tree<'a>> {
        let (name, mut restated) = (self.named("size", false).name, Vec::new());
        for &(value, ty) in self.measures.iter().filter(|_| !self.theory.is_plain) {
            restated.push(Binding::new(name, self.box_type(ty), self.own_box(value, ty)));
            self.frame.size += 1;
        }
        rest(self).map(|tree| self.under_lets(restated, tree))
    }

    pub fn under_lets(&self, bindings: Vec<Binding<'a>>, tree: Tree<'a>) -> Tree<'a> {
        bindings.into_iter().rev().fold(tree, |tree, binding| Tree::Let(self.alloc(binding), self.alloc(tree)))
    }

    /// Binds a parameter whose type stands under a context, and gives its contents there.
    pub fn parameter_in(
        &mut self,
        context: &Binders<'a>,
        binder: Binder,
        ty: Tm<'a>,
        telescope: &mut Telescope<'a>,
    ) -> Tm<'a> {
        let function = self.parameter(binder, self.t.pis(context, ty), telescope);
        self.t.opened(function, context.len() as u32)
    }

    fn bind_evidence(&mut self, general: Generalisation<'a>, telescope: &mut Telescope<'a>) -> Evidence<'a> {
        let (t, Generalisation { evidence: Evidence { context, atom, .. }, is_fixed }) = (self.t, general);
        let (family, mut args) = (atom.family().unwrap_or(self.group.families[0]), Vec::new());
        let domains = self.theory.signature[family].ty.binders();
        let mut bind = |name, ty| self.parameter_in(context, Binder { name, implicit: false }, ty, telescope);
        for (place, (name, domain)) in domains.enumerate() {
            args.push(if is_fixed[place] { atom.args()[place] } else { bind(name, t.instantiate(domain, &args)) });
        }
        let atom = t.app(Head::Const(family), t.slice(args));
        Evidence { context, atom, derivation: bind(None, atom) }
    }

    pub fn call_helper(&self, helper: &Helper<'a>, general: Option<Generalisation<'a>>) -> Call<'a> {
        let is_open = self.schema.is_some();
        let mut args = Vec::from_iter(is_open.then(|| self.frame.variable(0)));
        args.extend(helper.live.iter().map(|&meta| self.argument(meta)));
        if let Some(Generalisation { evidence: Evidence { context, atom, derivation }, is_fixed }) = general {
            let domains = atom.family().into_iter().flat_map(|family| self.theory.signature[family].ty.binders());
            let own = atom.args().iter().zip(domains).zip(is_fixed).filter(|(_, is_fixed)| !**is_fixed);
            let own = own.map(|((&arg, (_, ty)), _)| (arg, ty)).chain([(derivation, atom)]);
            args.extend(own.map(|(arg, ty)| self.boxed(is_open, context.len() as u32, arg, ty)));
        }
        args.push(self.frame.variable(self.frame.answer));
        Call { head: Term::Def(helper.id, &[]), args }
    }

    /// The theorem for a family, on its inputs under these entries.
    pub fn direct_call(&self, context: &Binders<'a>, atom: Tm<'a>) -> Proof<Call<'a>> {
        let family = atom.family().ok_or(Cause::TooLarge)?;
        let id = self.lemma(family).ok_or(Cause::Lemma(family, None))?;
        let has_context = !self.theory.plan.group(family).schema.is_empty();
        let is_open = has_context && self.schema.is_some();
        let mut args = Vec::from_iter(has_context.then(|| self.context(is_open, context.iter().copied())));
        args.extend(
            self.arguments(atom, Mode::Input).map(|(arg, ty)| self.boxed(is_open, context.len() as u32, arg, ty)),
        );
        args.push(self.frame.variable(self.frame.answer));
        Ok(Call { head: Term::Def(id, &[]), args })
    }

    pub fn continued(&self, Call { head, mut args }: Call<'a>, continuation: Term<'a>) -> Term<'a> {
        args.push(continuation);
        match head {
            Term::Def(id, _) => Term::Def(id, self.t.slice(args)),
            _ => Term::App(self.t.slice([vec![head], args].concat())),
        }
    }

    /// A call whose answer is that of the definition at hand.
    pub fn tail_call(&self, call: Call<'a>) -> Term<'a> {
        self.continued(call, self.frame.variable(self.frame.answer + 1))
    }

    pub fn tail(&self, call: Call<'a>) -> Tree<'a> {
        Tree::Leaf(self.tail_call(call))
    }
}
