//! Which arguments of a definition its result determines. For those, two calls are equal exactly if the
//! arguments are, so conversion need not unfold them and a metavariable there is solved without guessing.

use super::{Machine, Value, View};
use crate::core::{Id, Split, Test, Tree};

const SEARCH_STEPS: u32 = 400;
const MOST_ARGUMENTS: usize = 64;

struct Search<'s, 'a> {
    m: &'s Machine<'a>,
    params: &'s [Value<'a>],
    found: u64,
    steps: u32,
}

impl<'a> Machine<'a> {
    /// A set of positions, for calls with this many arguments.
    #[inline]
    pub(super) fn injective_arguments(&self, id: Id, count: usize) -> u64 {
        let Some(def) = self.def(id) else { return 0 };
        match def.hints.0.get() {
            Some((known, found)) if known as usize == count => found,
            _ if !def.terminates || count > MOST_ARGUMENTS || !is_abbreviation(&def.tree) => 0,
            _ => {
                let params: Vec<_> = (0..count).map(|_| self.untyped_var(None)).collect();
                let call = self.apply(self.eval(crate::core::Term::Def(id, &[]), self.empty_env()), &params);
                let mut search = Search { m: self, params: &params, found: 0, steps: SEARCH_STEPS };
                def.hints.0.set(Some((count as u32, 0)));
                self.deep(|| self.within(20 * u64::from(SEARCH_STEPS), || search.unfolded(call)));
                def.hints.0.set(Some((count as u32, search.found)));
                search.found
            }
        }
    }
}

fn is_abbreviation(mut tree: &Tree<'_>) -> bool {
    let mut has_let = false;
    loop {
        has_let |= matches!(tree, Tree::Let(..));
        tree = match tree {
            Tree::Intro(_, body) | Tree::Let(_, body) | Tree::Clause(_, body) => body,
            // It may only fetch the fields of a `let` whose constructor is known.
            Tree::Split(Split {
                branches: [only], default: None, test: Test::Constructor | Test::Record(_), ..
            }) if has_let => &only.body,
            _ => return matches!(tree, Tree::Leaf(_)),
        };
    }
}

impl<'a> Search<'_, 'a> {
    fn unfolded(&mut self, value: Value<'a>) {
        let m = self.m;
        if self.steps == 0 || self.found.count_ones() as usize == self.params.len() {
            return;
        }
        self.steps -= 1;
        let value = m.force(value);
        match value.view() {
            _ if value.is_function() => self.unfolded(m.apply(value, &[m.untyped_var(None)])),
            View::Rigid(var, args) => match self.params.iter().position(|&param| param == var) {
                Some(position) if self.are_distinct_bound_variables(args) => self.found |= 1 << position,
                Some(_) => {}
                None => args.iter().rev().for_each(|&arg| self.unfolded(arg)),
            },
            View::Con(_, args) | View::Data(_, args) => args.iter().for_each(|&arg| self.unfolded(arg)),
            View::Pi(pi) => {
                self.unfolded(m.codomain(pi, m.untyped_var(None)));
                self.unfolded(pi.domain);
            }
            _ => {}
        }
    }

    fn are_distinct_bound_variables(&self, args: &[Value<'a>]) -> bool {
        let args: Vec<_> = args.iter().map(|&arg| self.m.fold(arg)).collect();
        args.iter().enumerate().all(|(i, arg)| arg.is_var() && !self.params.contains(arg) && !args[..i].contains(arg))
    }
}
