//! Which definitions can tell a context from a part of it, because they match on one or call a definition that does.

use bumpalo::Bump;
use hashbrown::HashSet;

use crate::core::{Id, Kind, Signature, Term, Test, Tree};
use crate::nbe::map::Map;

struct Survey<'a> {
    arena: &'a Bump,
    calls: HashSet<Id>,
    matches_context: bool,
    shared: HashSet<usize>,
}

impl<'from, 'a> Map<'from, 'a> for Survey<'a> {
    fn arena(&self) -> &'a Bump {
        self.arena
    }

    fn term(&mut self, term: &'from Term<'from>) -> Term<'a> {
        if let Term::Def(id, _) = term {
            self.calls.insert(*id);
        }
        self.term_children(term)
    }

    fn shared(&mut self, _: u32, body: &'from Term<'from>) -> Term<'a> {
        if self.shared.insert(std::ptr::from_ref(body).addr()) { self.term(body) } else { Term::Set(0) }
    }

    fn test(&mut self, test: &'from Test<'from>) -> Test<'a> {
        self.matches_context |= matches!(test, Test::Context(_));
        Test::Constructor
    }
}

pub fn inspecting_contexts(signature: &Signature) -> HashSet<Id> {
    let count = signature.next_id().0;
    let (mut callers, mut pending, mut arena) = (vec![Vec::new(); count as usize], Vec::new(), Bump::new());
    for id in (0..count).map(Id) {
        let tree: &Tree<'_> = match signature.get(id).map(|decl| &decl.kind) {
            Some(Kind::Def(def)) => &def.tree,
            _ => continue,
        };
        arena.reset();
        let mut survey =
            Survey { arena: &arena, calls: HashSet::new(), matches_context: false, shared: HashSet::new() };
        survey.tree(tree);
        survey.calls.iter().for_each(|callee| callers[callee.0 as usize].push(id));
        pending.extend(survey.matches_context.then_some(id));
    }
    let mut found = HashSet::new();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.append(&mut callers[id.0 as usize]);
        }
    }
    found
}
