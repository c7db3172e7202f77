//! Equality and hashing up to the names of bound variables.

use std::hash::Hasher;

use hashbrown::HashMap;

use super::node::{Form, Node, descend};

/// How deep each enclosing binder stands.
#[derive(Default)]
struct Levels(HashMap<usize, u32>);

impl Levels {
    fn of(&self, variable: &Node) -> Option<u32> {
        self.0.get(&variable.address()).copied()
    }

    /// Gives what `leave` needs.
    fn enter(&mut self, variable: &Node, depth: u32) -> Option<u32> {
        self.0.insert(variable.address(), depth)
    }

    fn leave(&mut self, variable: &Node, hidden: Option<u32>) {
        match hidden {
            Some(depth) => self.0.insert(variable.address(), depth),
            None => self.0.remove(&variable.address()),
        };
    }
}

/// Binders are only recorded from the first pair that differs. Until then, a shared part is equal to itself.
fn equal(a: &Node, b: &Node, left: &mut Levels, right: &mut Levels, depth: u32) -> bool {
    let is_aligned = left.0.is_empty();
    if is_aligned && a.address() == b.address() {
        return true;
    }
    if (a.form(), a.head(), a.parts().len()) != (b.form(), b.head(), b.parts().len()) {
        return false;
    }
    descend(depth, || match a.form() {
        Form::Variable => left.of(a) == right.of(b) && (left.of(a).is_some() || a.address() == b.address()),
        Form::Number => a.as_number() == b.as_number(),
        Form::Text => a.as_text() == b.as_text(),
        Form::Binder => {
            let ([x, this], [y, that]) = (a.halves(), b.halves());
            if is_aligned && x.address() == y.address() {
                return equal(this, that, left, right, depth + 1);
            }
            let hidden = (left.enter(x, depth), right.enter(y, depth));
            let are_equal = equal(this, that, left, right, depth + 1);
            left.leave(x, hidden.0);
            right.leave(y, hidden.1);
            are_equal
        }
        _ => a.parts().iter().zip(b.parts()).all(|(a, b)| equal(a, b, left, right, depth + 1)),
    })
}

fn hash(node: &Node, state: &mut dyn Hasher, levels: &mut Levels, depth: u32) {
    state.write_u64(u64::from(node.head()) << 8 | node.form() as u64);
    descend(depth, || match node.form() {
        Form::Variable => state.write_u64(levels.of(node).map_or_else(|| !node.stamp(), u64::from)),
        Form::Number => state.write_u64(node.as_number()),
        Form::Text => {
            state.write_usize(node.as_text().len());
            state.write(node.as_text().as_bytes());
        }
        Form::Binder => {
            let [variable, body] = node.halves();
            let hidden = levels.enter(variable, depth);
            hash(body, state, levels, depth + 1);
            levels.leave(variable, hidden);
        }
        form => {
            if form == Form::List {
                state.write_usize(node.parts().len());
            }
            node.parts().iter().for_each(|part| hash(part, state, levels, depth + 1));
        }
    })
}

impl Node {
    pub(super) fn is_alpha_equal(&self, other: &Node) -> bool {
        equal(self, other, &mut Levels::default(), &mut Levels::default(), 0)
    }

    pub(super) fn alpha_hash(&self, state: &mut dyn Hasher) {
        hash(self, state, &mut Levels::default(), 0);
    }
}
