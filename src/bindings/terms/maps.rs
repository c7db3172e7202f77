//! Persistent maps from the variables in scope. Extending and weakening take constant time, and a look-up logarithmic.

use std::marker::PhantomData;
use std::ops::Index;
use std::sync::Arc;

use super::scope::Brand;
use super::{Bindable, Fresh, Module, Node, Scoped, Var, Weaken, Weakening};

/// Innermost first, and so by falling stamps. The jumps make it a skew-binary list.
struct Chain<T>(Option<Arc<Link<T>>>);

struct Link<T> {
    variable: Node,
    stamp: u64,
    value: T,
    length: usize,
    jump: Chain<T>,
    rest: Chain<T>,
}

impl<T> Chain<T> {
    fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.length)
    }

    fn jump(&self) -> &Self {
        self.0.as_ref().map_or(self, |link| &link.jump)
    }

    fn with(&self, variable: &Node, value: T) -> Self {
        let (near, far) = (self.jump(), self.jump().jump());
        let jump = if self.len() - near.len() == near.len() - far.len() { far } else { self }.clone();
        let (stamp, length) = (variable.stamp(), self.len() + 1);
        Chain(Some(Arc::new(Link { variable: variable.clone(), stamp, value, length, jump, rest: self.clone() })))
    }

    fn get(&self, variable: &Node) -> Option<&T> {
        let (stamp, mut link) = (variable.stamp(), self.0.as_deref()?);
        while link.stamp > stamp {
            link = link.jump.0.as_deref().filter(|far| far.stamp >= stamp).or(link.rest.0.as_deref())?;
        }
        (link.stamp == stamp).then_some(&link.value)
    }

    fn links(&self) -> impl Iterator<Item = &Link<T>> {
        std::iter::successors(self.0.as_deref(), |link| link.rest.0.as_deref())
    }
}

impl<T> Clone for Chain<T> {
    fn clone(&self) -> Self {
        Chain(self.0.clone())
    }
}

impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        while let Some(mut link) = self.0.take().and_then(Arc::into_inner) {
            self.0 = link.rest.0.take();
        }
    }
}

/// Your own data for variables of the sort `A` in the scope `'s`. Indexing panics where [`get`](Self::get) finds nothing.
///
/// Weakening it passes a binder without giving its variable anything. The data stays as it is, so terms that must
/// follow the scope, such as the types of variables, belong in a [`Subst`].
pub struct VarMap<'s, A, T>(Chain<T>, PhantomData<Var<'s, A>>);

impl<'s, A: Bindable, T> VarMap<'s, A, T> {
    /// A map with no entries.
    pub fn new() -> Self {
        VarMap(Chain(None), PhantomData)
    }

    /// The map for the inner scope, with an entry for the new variable. This one stays as it is.
    pub fn with<'i>(&self, x: Fresh<'s, 'i, A>, value: T) -> VarMap<'i, A, T> {
        VarMap(self.0.with(&x.var().node, value), PhantomData)
    }

    /// The entry of a variable.
    pub fn get(&self, variable: &Var<'s, A>) -> Option<&T> {
        self.0.get(&variable.node)
    }

    /// The entries, innermost first.
    pub fn iter(&self) -> impl Iterator<Item = (&Var<'s, A>, &T)> {
        self.0.links().map(|link| (Var::borrowed(&link.variable), &link.value))
    }
}

impl<A: Bindable, T> Default for VarMap<'_, A, T> {
    fn default() -> Self {
        VarMap::new()
    }
}

impl<A, T> Clone for VarMap<'_, A, T> {
    fn clone(&self) -> Self {
        VarMap(self.0.clone(), PhantomData)
    }
}

impl<'s, A: Bindable, T> Index<&Var<'s, A>> for VarMap<'s, A, T> {
    type Output = T;

    #[track_caller]
    fn index(&self, variable: &Var<'s, A>) -> &T {
        self.get(variable).expect("the map has no entry for this variable")
    }
}

impl<'s, A, T> Weaken<'s> for VarMap<'s, A, T> {
    type In<'t> = VarMap<'t, A, T>;

    fn weakened<'t>(&self, _: Weakening<'s, 't>) -> VarMap<'t, A, T> {
        VarMap(self.0.clone(), PhantomData)
    }
}

/// Terms of the sort `B` in the scope `'t`, for variables of the sort `A` in the scope `'s`: the environment of a
/// translation. Indexing panics where [`get`](Self::get) finds nothing.
///
/// Weakening it weakens all of those terms at once.
pub struct Subst<'s, 't, A, B>(Chain<Node>, PhantomData<(Var<'s, A>, Scoped<'t, B>)>);

impl<'s, 't, A: Bindable, B> Subst<'s, 't, A, B> {
    /// A substitution with no entries.
    pub fn new() -> Self {
        Subst(Chain(None), PhantomData)
    }

    /// The substitution for the inner scope, with a term for the new variable. This one stays as it is.
    pub fn with<'i>(&self, x: Fresh<'s, 'i, A>, term: Scoped<'t, B>) -> Subst<'i, 't, A, B> {
        Subst(self.0.with(&x.var().node, term.node), PhantomData)
    }

    /// The substitution for the inner scope, with nothing for the new variable.
    pub fn without<'i, C>(&self, _x: Fresh<'s, 'i, C>) -> Subst<'i, 't, A, B> {
        Subst(self.0.clone(), PhantomData)
    }

    /// The term for a variable.
    pub fn get(&self, variable: &Var<'s, A>) -> Option<&Scoped<'t, B>> {
        self.0.get(&variable.node).map(Scoped::borrowed)
    }
}

impl<'s, 't, A: Bindable> Subst<'s, 't, A, A> {
    /// As [`with`](Self::with), for a variable of another sort, which [`apply`](Self::apply) then replaces too.
    pub fn with_other<'i, C: Bindable>(&self, x: Fresh<'s, 'i, C>, term: Scoped<'t, C>) -> Subst<'i, 't, A, A> {
        Subst(self.0.with(&x.var().node, term.node), PhantomData)
    }

    /// Replaces all the free variables of a term at once, unless one of them has no entry.
    pub fn apply<C>(&self, term: &Scoped<'s, C>) -> Option<Scoped<'t, C>> {
        term.node.substitute_all(&|variable| self.0.get(variable)).map(Scoped::owning)
    }
}

impl<A: Bindable, B> Default for Subst<'_, '_, A, B> {
    fn default() -> Self {
        Subst::new()
    }
}

impl<A, B> Clone for Subst<'_, '_, A, B> {
    fn clone(&self) -> Self {
        Subst(self.0.clone(), PhantomData)
    }
}

impl<'s, 't, A: Bindable, B> Index<&Var<'s, A>> for Subst<'s, 't, A, B> {
    type Output = Scoped<'t, B>;

    #[track_caller]
    fn index(&self, variable: &Var<'s, A>) -> &Scoped<'t, B> {
        self.get(variable).expect("the substitution has no entry for this variable")
    }
}

impl<'s, 't, A, B> Weaken<'t> for Subst<'s, 't, A, B> {
    type In<'u> = Subst<'s, 'u, A, B>;

    fn weakened<'u>(&self, _: Weakening<'t, 'u>) -> Subst<'s, 'u, A, B> {
        Subst(self.0.clone(), PhantomData)
    }
}

/// All the variables of the scope `'s`, in order, for a call of a definition that depends on its whole context.
#[derive(Clone)]
pub struct Context<'s>(Chain<Option<&'static Module>>, PhantomData<Brand<'s>>);

impl Context<'static> {
    /// The context of closed terms.
    pub fn empty() -> Self {
        Context(Chain(None), PhantomData)
    }
}

impl<'s> Context<'s> {
    /// The context of the inner scope.
    pub fn with<'i, A: Bindable>(&self, x: Fresh<'s, 'i, A>) -> Context<'i> {
        Context(self.0.with(&x.var().node, A::MODULE), PhantomData)
    }

    /// Innermost first, each with the module of its sort.
    pub(crate) fn variables(&self) -> Vec<(Node, Option<&'static Module>)> {
        self.0.links().map(|link| (link.variable.clone(), link.value)).collect()
    }
}
