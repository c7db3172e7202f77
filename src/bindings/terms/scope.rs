//! Moving between a scope and the one that has another variable.

use std::marker::PhantomData;

use super::{Bindable, Binder, Node, Scoped, Sort, Var, deep};

/// Invariant, so that one scope never passes for another.
pub(super) type Brand<'s> = fn(&'s ()) -> &'s ();

/// The variable, of the sort `A`, that the inner scope `'i` has and the outer scope `'s` lacks.
pub struct Fresh<'s, 'i, A> {
    variable: &'i Var<'i, A>,
    outer: PhantomData<Brand<'s>>,
}

/// Makes a variable, and runs the closure in the scope that has it. The name is for `Display`.
///
/// With [`Fresh::bind`], this builds a binder where building may fail, or gives more than the body.
pub fn fresh<'s, A: Bindable, R>(name: &str, inside: impl for<'i> FnOnce(Fresh<'s, 'i, A>) -> R) -> R {
    enter(&Node::variable(A::HEAD, Some(name)), inside)
}

/// The variable must be new.
#[inline]
pub(super) fn enter<'s, A: 'static, R>(variable: &Node, inside: impl for<'i> FnOnce(Fresh<'s, 'i, A>) -> R) -> R {
    let _opened = variable.open();
    deep(|| inside(Fresh::of(variable)))
}

impl<'s, 'i, A> Fresh<'s, 'i, A> {
    #[inline]
    pub(super) fn of(variable: &'i Node) -> Self {
        Fresh { variable: Var::borrowed(variable), outer: PhantomData }
    }
}

impl<'s, 'i, A: Bindable> Fresh<'s, 'i, A> {
    /// The variable itself.
    #[inline]
    pub fn var(self) -> &'i Var<'i, A> {
        self.variable
    }

    /// The variable as a term.
    #[inline]
    pub fn term(self) -> Scoped<'i, A> {
        self.variable.term()
    }

    /// Brings something from the outer scope into the inner one. For a term, that takes constant time.
    #[inline]
    pub fn weaken<T: Weaken<'s> + ?Sized>(self, outer: &T) -> T::In<'i> {
        outer.weakened(self.weakening())
    }

    /// The inclusion of the outer scope in the inner one, as a value.
    #[inline]
    pub fn weakening(self) -> Weakening<'s, 'i> {
        Weakening(PhantomData)
    }

    /// Takes a term out to the outer scope, by binding the variable.
    #[inline]
    pub fn bind<B: Sort>(self, body: Scoped<'i, B>) -> Binder<'s, A, B> {
        Scoped::owning(Node::binder(self.variable.node.clone(), body.node))
    }

    /// Takes a term out to the outer scope, by replacing the variable.
    pub fn substitute<B>(self, term: &Scoped<'i, B>, replacement: &Scoped<'s, A>) -> Scoped<'s, B> {
        Scoped::owning(term.node.substitute(&self.variable.node, &replacement.node))
    }

    /// Takes a term out to the outer scope, unless it mentions the variable.
    pub fn strengthen<B>(self, term: &Scoped<'i, B>) -> Option<Scoped<'s, B>> {
        (!term.node.mentions(&self.variable.node)).then(|| Scoped::owning(term.node.clone()))
    }

    /// Takes a variable out to the outer scope, unless it is this one.
    pub fn strengthen_var<B>(self, other: &Var<'i, B>) -> Option<Var<'s, B>> {
        (other.node.address() != self.variable.node.address()).then(|| Var::borrowed(&other.node).clone())
    }
}

impl<A> Clone for Fresh<'_, '_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for Fresh<'_, '_, A> {}

/// Evidence that the scope `'t` has all the variables of the scope `'s`. It has no size.
///
/// Weakening one gives a longer one, so that a single value can span many binders.
#[derive(Clone, Copy)]
pub struct Weakening<'s, 't>(PhantomData<(Brand<'s>, Brand<'t>)>);

impl<'s> Weakening<'s, 's> {
    /// Every scope includes itself.
    pub const NONE: Self = Weakening(PhantomData);
}

impl<'s, 't> Weakening<'s, 't> {
    /// Brings something from the smaller scope into the larger one.
    #[inline]
    pub fn weaken<T: Weaken<'s> + ?Sized>(self, outer: &T) -> T::In<'t> {
        outer.weakened(self)
    }
}

/// What lives in the scope `'s` and can move to a larger one. Implement it for types of your own that hold terms.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be weakened into another scope",
    note = "what holds no term or variable needs no weakening",
    note = "for a type of your own, implement `orca::bindings::Weaken` by weakening each field"
)]
pub trait Weaken<'s> {
    /// The same type in the scope `'t`.
    type In<'t>;

    /// The same value in the scope `'t`.
    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t>;
}

impl<'s, S> Weaken<'s> for Scoped<'s, S> {
    type In<'t> = Scoped<'t, S>;

    #[inline]
    fn weakened<'t>(&self, _: Weakening<'s, 't>) -> Scoped<'t, S> {
        Scoped::owning(self.node.clone())
    }
}

impl<'s, A> Weaken<'s> for Var<'s, A> {
    type In<'t> = Var<'t, A>;

    #[inline]
    fn weakened<'t>(&self, _: Weakening<'s, 't>) -> Var<'t, A> {
        Var::borrowed(&self.node).clone()
    }
}

impl<'r, 's> Weaken<'s> for Weakening<'r, 's> {
    type In<'t> = Weakening<'r, 't>;

    #[inline]
    fn weakened<'t>(&self, _: Weakening<'s, 't>) -> Weakening<'r, 't> {
        Weakening(PhantomData)
    }
}

impl<'s, T: Weaken<'s> + ?Sized> Weaken<'s> for &T {
    type In<'t> = T::In<'t>;

    #[inline]
    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t> {
        T::weakened(self, by)
    }
}

impl<'s, T: Weaken<'s>> Weaken<'s> for Option<T> {
    type In<'t> = Option<T::In<'t>>;

    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t> {
        self.as_ref().map(|item| item.weakened(by))
    }
}

impl<'s, T: Weaken<'s>, U: Weaken<'s>> Weaken<'s> for (T, U) {
    type In<'t> = (T::In<'t>, U::In<'t>);

    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t> {
        (self.0.weakened(by), self.1.weakened(by))
    }
}

impl<'s, T: Weaken<'s>> Weaken<'s> for Vec<T> {
    type In<'t> = Vec<T::In<'t>>;

    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t> {
        self.as_slice().weakened(by)
    }
}

impl<'s, T: Weaken<'s>> Weaken<'s> for [T] {
    type In<'t> = Vec<T::In<'t>>;

    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Self::In<'t> {
        self.iter().map(|item| item.weakened(by)).collect()
    }
}
