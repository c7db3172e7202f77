//! Turning the metavariables that are left into binders, in the order in which they first occur.

use hashbrown::HashMap;

use super::{Form, Head, Meta, Metas, Terms, Tm};
use crate::core::Name;

/// A closed type, and perhaps a term of it.
#[derive(Clone, Copy)]
pub struct Generalised<'a> {
    pub ty: Tm<'a>,
    pub value: Option<Tm<'a>>,
    /// How many binders were put in front.
    pub implicit: u32,
}

/// Metavariables, each after those in its type.
#[derive(Default)]
struct Order {
    metas: Vec<Meta>,
    /// None while its type is being visited.
    places: HashMap<Meta, Option<u32>>,
    cycle: Option<Meta>,
}

impl<'a> Metas<'a> {
    fn collect(&self, term: Tm<'a>, order: &mut Order) {
        self.each_open(term, &mut |meta| match order.places.get(&meta) {
            Some(Some(_)) => {}
            Some(None) => order.cycle = Some(meta),
            None => {
                order.places.insert(meta, None);
                self.collect(self[meta].ty, order);
                order.places.insert(meta, Some(order.metas.len() as u32));
                order.metas.push(meta);
            }
        });
    }

    fn order(&self, terms: impl IntoIterator<Item = Tm<'a>>) -> Order {
        let mut order = Order::default();
        terms.into_iter().for_each(|term| self.collect(term, &mut order));
        order
    }

    /// The unsolved metavariables of some terms, each after those in its type. The error is one that its own type needs.
    pub fn open_in(&self, terms: impl IntoIterator<Item = Tm<'a>>) -> Result<Vec<Meta>, Meta> {
        let order = self.order(terms);
        order.cycle.map_or(Ok(order.metas), Err)
    }

    /// Closes a type and a term over their metavariables, in another store. The error is one that its own type needs.
    pub fn generalise<'p>(&self, to: Terms<'p>, ty: Tm<'a>, value: Option<Tm<'a>>) -> Result<Generalised<'p>, Meta> {
        let order = self.order([ty].into_iter().chain(value));
        if let Some(meta) = order.cycle {
            return Err(meta);
        }
        let binder = |(&meta, depth): (&Meta, u32)| (self[meta].name, self.bound(to, &order, self[meta].ty, depth));
        let binders: Vec<(Option<Name>, Tm<'p>)> = order.metas.iter().zip(0..).map(binder).collect();
        let implicit = binders.len() as u32;
        let function = |body: Tm<'p>| binders.iter().rev().fold(body, |body, &(name, _)| to.lam(name, body));
        let value = value.map(|value| function(self.bound(to, &order, value, implicit)));
        Ok(Generalised { ty: to.pis(&binders, self.bound(to, &order, ty, implicit)), value, implicit })
    }

    /// The term under `depth` binders, of which the outermost are those of the metavariables.
    fn bound<'p>(&self, to: Terms<'p>, order: &Order, term: Tm<'a>, depth: u32) -> Tm<'p> {
        let term = self.head_normal(term);
        match term.form {
            Form::App(Head::Meta(meta), args) if let Some(Some(place)) = order.places.get(&meta) => {
                let args = to.deep(|| to.slice(args.iter().map(|arg| self.bound(to, order, arg, depth))));
                to.app(Head::Var(depth - 1 - place), args)
            }
            _ => to.map(term, |part, under| self.bound(to, order, part, depth + under)),
        }
    }
}
