//! Terms, binders and variables, typed by their scope and their sort.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use ref_cast::{RefCastCustom, ref_cast_custom};

use super::scope::{Brand, enter};
use super::{Arrow, Bindable, Fresh, Node, Sort, display, fresh};

/// A term of the sort `S` whose free variables are all in the scope `'s`.
///
/// It is immutable, and cloning it takes constant time. `==` and `Hash` ignore the names of bound variables. `Display`
/// writes Orca's syntax.
#[derive(RefCastCustom)]
#[repr(transparent)]
pub struct Scoped<'s, S> {
    pub(crate) node: Node,
    marks: PhantomData<(Brand<'s>, fn() -> S)>,
}

/// A term without free variables. `'static` is the empty scope.
pub type Closed<S> = Scoped<'static, S>;

/// A term of the sort `B` under one more variable, of the sort `A`.
pub type Binder<'s, A, B> = Scoped<'s, Arrow<A, B>>;

impl<'s, S> Scoped<'s, S> {
    #[inline]
    pub(crate) fn owning(node: Node) -> Self {
        Scoped { node, marks: PhantomData }
    }

    #[ref_cast_custom]
    #[inline]
    pub(super) fn borrowed(node: &Node) -> &Self;
}

impl<'s, S: Sort> Scoped<'s, S> {
    /// Looks at the outermost form. For a family, that is its generated `…View` enum.
    #[inline(always)]
    pub fn view(&self) -> S::View<'_, 's> {
        S::view(&self.node)
    }

    /// A numeral, a string or a list as a term, which is only needed for the body of a binder.
    pub fn literal(value: S::Argument<'_, 's>) -> Self {
        Scoped::owning(S::node(value))
    }

    /// The same term in the empty scope, unless it has a free variable.
    pub fn close(&self) -> Option<Closed<S>> {
        self.node.free_variables().is_empty().then(|| Scoped::owning(self.node.clone()))
    }

    /// Whether the variable is free in the term.
    pub fn mentions<A>(&self, variable: &Var<'s, A>) -> bool {
        self.node.mentions(&variable.node)
    }

    /// The free variables of the sort `A`, each once, outermost first.
    pub fn free_variables<A: Bindable>(&self) -> Vec<Var<'s, A>> {
        let is_same_module = A::MODULE.zip(S::MODULE).is_some_and(|(own, other)| std::ptr::eq(own, other));
        let found = self.node.free_variables().into_iter().filter(|node| is_same_module && node.head() == A::HEAD);
        found.map(|node| Var::borrowed(node).clone()).collect()
    }
}

impl<S: Sort> Closed<S> {
    /// The same term in any scope.
    #[inline]
    pub fn embed<'s>(&self) -> Scoped<'s, S> {
        Scoped::owning(self.node.clone())
    }
}

impl<'s, A: Bindable, B: Sort> Binder<'s, A, B> {
    /// Builds `\x. body`. The closure gets the variable, and gives the body in the scope that has it.
    #[inline]
    pub fn new(body: impl for<'i> FnOnce(Fresh<'s, 'i, A>) -> Scoped<'i, B>) -> Self {
        let variable = Node::variable(A::HEAD, None);
        let body = enter(&variable, |x| body(x).node);
        Scoped::owning(Node::binder(variable, body))
    }

    /// As [`new`](Self::new), with a name for `Display`. The name makes no other difference.
    pub fn named(name: &str, body: impl for<'i> FnOnce(Fresh<'s, 'i, A>) -> Scoped<'i, B>) -> Self {
        fresh(name, |x| x.bind(body(x)))
    }

    /// Gives the closure the variable and the body, in a scope of their own that nothing can leave.
    ///
    /// It takes constant time, unless the variable is in use by an `open` that has not returned. The body is then copied.
    #[inline]
    pub fn open<R>(&self, inside: impl for<'i> FnOnce(Fresh<'s, 'i, A>, &'i Scoped<'i, B>) -> R) -> R {
        let copy;
        let mut halves = self.node.halves();
        let mut opened = halves[0].open();
        if opened.is_none() {
            copy = self.node.renamed();
            halves = copy.halves();
            drop(opened);
            opened = halves[0].open();
        }
        let result = super::deep(|| inside(Fresh::of(&halves[0]), Scoped::borrowed(&halves[1])));
        drop(opened);
        result
    }

    /// Opens the binder, and binds its variable again around the closure's result.
    #[inline]
    pub fn map<C: Sort>(
        &self,
        body: impl for<'i> FnOnce(Fresh<'s, 'i, A>, &'i Scoped<'i, B>) -> Scoped<'i, C>,
    ) -> Binder<'s, A, C> {
        self.open(|x, old| x.bind(body(x, old)))
    }

    /// The body with the argument in place of the variable.
    pub fn apply(&self, argument: &Scoped<'s, A>) -> Scoped<'s, B> {
        let [variable, body] = self.node.halves();
        Scoped::owning(body.substitute(variable, &argument.node))
    }

    /// The body, unless it mentions the variable.
    pub fn strengthen(&self) -> Option<Scoped<'s, B>> {
        let [variable, body] = self.node.halves();
        (!body.mentions(variable)).then(|| Scoped::owning(body.clone()))
    }
}

impl<S> Clone for Scoped<'_, S> {
    #[inline]
    fn clone(&self) -> Self {
        Scoped::owning(self.node.clone())
    }
}

impl<S> PartialEq for Scoped<'_, S> {
    fn eq(&self, other: &Self) -> bool {
        self.node.is_alpha_equal(&other.node)
    }
}

impl<S> Eq for Scoped<'_, S> {}

impl<S> Hash for Scoped<'_, S> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.node.alpha_hash(state);
    }
}

impl<S: Sort> fmt::Display for Scoped<'_, S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        display::write(&self.node, S::MODULE.map_or(&[], |module| module.constants), out)
    }
}

impl<S: Sort> fmt::Debug for Scoped<'_, S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// A variable of the sort `A` in the scope `'s`. Variables are ordered from the outermost to the innermost.
#[derive(RefCastCustom)]
#[repr(transparent)]
pub struct Var<'s, A> {
    pub(crate) node: Node,
    marks: PhantomData<(Brand<'s>, fn() -> A)>,
}

impl<'s, A> Var<'s, A> {
    #[ref_cast_custom]
    #[inline]
    pub(crate) fn borrowed(node: &Node) -> &Self;

    /// The name that its binder was given, or else `x`. Several variables may have the same.
    pub fn name(&self) -> &str {
        self.node.name().unwrap_or("x")
    }

    /// Binds the variable in a term, though it stays in scope outside. So a term can be closed over its free variables.
    pub fn bind<B: Sort>(&self, body: Scoped<'s, B>) -> Binder<'s, A, B> {
        Scoped::owning(Node::binder(self.node.clone(), body.node))
    }

    /// The variable as a term. One of function sort becomes a binder, which can be applied.
    #[inline]
    pub fn term(&self) -> Scoped<'s, A>
    where
        A: Sort,
    {
        Scoped::owning(A::expand(self.node.clone(), Vec::new()))
    }
}

impl<A> Clone for Var<'_, A> {
    #[inline]
    fn clone(&self) -> Self {
        Var { node: self.node.clone(), marks: PhantomData }
    }
}

impl<A> PartialEq for Var<'_, A> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.node.address() == other.node.address()
    }
}

impl<A> Eq for Var<'_, A> {}

impl<A> PartialOrd for Var<'_, A> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<A> Ord for Var<'_, A> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.node.stamp().cmp(&other.node.stamp())
    }
}

impl<A> Hash for Var<'_, A> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.node.stamp());
    }
}

impl<A> fmt::Display for Var<'_, A> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(display::stem(&self.node))
    }
}

impl<A> fmt::Debug for Var<'_, A> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
