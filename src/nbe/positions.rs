//! Finding a variable in an environment. A long one that is searched over and over gets an index.

use hashbrown::HashMap;

use super::{Env, Machine, Value};
use crate::core::Ix;

/// The indexed part ends at a multiple of this, so that the environments under a few binders share it.
const STRIDE: u32 = if cfg!(test) { 2 } else { 32 };
const SEARCHES_BEFORE_INDEXING: u32 = if cfg!(test) { 1 } else { 8 };

#[derive(Default)]
pub(super) struct Index<'a> {
    /// The environment, and the heap's collections so far. After another, the nodes may have moved.
    of: Option<(Env<'a>, u64)>,
    searches: u32,
    places: HashMap<Value<'a>, u32>,
}

impl<'a> Machine<'a> {
    /// As `Env::position`.
    #[inline]
    pub fn position(&self, env: Env<'a>, value: Value<'a>) -> Option<Ix> {
        if env.depth() < 3 * STRIDE { env.position(value) } else { self.indexed_position(env, value) }
    }

    #[inline(never)]
    fn indexed_position(&self, env: Env<'a>, value: Value<'a>) -> Option<Ix> {
        let outer = env.frames().find(|frame| frame.depth() <= env.depth() / STRIDE * STRIDE)?;
        let inner = env.depth() - outer.depth();
        if let Some(place) = env.values().take(inner as usize).position(|bound| bound == value) {
            return Some(Ix(place as u32));
        }
        let (index, of) = (&mut *self.positions.borrow_mut(), Some((outer, self.heap.collections())));
        if index.of != of {
            *index = Index { of, ..Index::default() };
        }
        if index.searches < SEARCHES_BEFORE_INDEXING {
            let found = outer.position(value);
            // A search that ends soon would not repay the index.
            index.searches += u32::from(found.is_none_or(|Ix(place)| place >= outer.depth() / 4));
            return found.map(|Ix(place)| Ix(inner + place));
        }
        if index.places.is_empty() {
            outer.values().zip(0..).for_each(|(bound, place)| _ = index.places.entry(bound).or_insert(place));
        }
        index.places.get(&value).map(|place| Ix(inner + place))
    }
}
