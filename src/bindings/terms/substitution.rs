//! Hereditary substitution. What it does not change stays shared.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::node::{Form, Node, descend};

/// The replacement of a free variable, if there is one.
type Lookup<'l> = &'l dyn Fn(&Node) -> Option<&'l Node>;

struct Substitution<'l> {
    given: &'l [(usize, &'l Node)],
    /// If there is one, it must replace every free variable.
    lookup: Option<Lookup<'l>>,
    is_incomplete: bool,
    /// Otherwise only open variables are renamed. No other can be free in a replacement, and so be captured.
    renames_all: bool,
    /// The enclosing binders that were renamed.
    renamed: HashMap<usize, Node>,
}

impl<'l> Substitution<'l> {
    fn new(given: &'l [(usize, &'l Node)], renames_all: bool) -> Self {
        Substitution { given, lookup: None, is_incomplete: false, renames_all, renamed: HashMap::new() }
    }

    fn is_given(&self, variable: &Node) -> Option<&'l Node> {
        self.given.iter().rfind(|(address, _)| *address == variable.address()).map(|&(_, term)| term)
    }

    #[inline]
    fn variable(&mut self, variable: &Node) -> Option<Node> {
        if let Some(known) = self.renamed.get(&variable.address()).or_else(|| self.is_given(variable)) {
            return Some(known.clone());
        }
        let found = self.lookup?(variable);
        self.is_incomplete |= found.is_none();
        found.cloned()
    }

    fn apply(&mut self, node: &Node, depth: u32) -> Node {
        self.changed(node, depth).unwrap_or_else(|| node.clone())
    }

    #[inline]
    fn changed(&mut self, node: &Node, depth: u32) -> Option<Node> {
        match node.form() {
            Form::Variable => self.variable(node),
            _ if node.is_known_closed() => None,
            Form::Binder => descend(depth, || self.binder(node, depth + 1)),
            _ if node.parts().is_empty() => None,
            _ => descend(depth, || self.branch(node, depth + 1)),
        }
    }

    fn binder(&mut self, node: &Node, depth: u32) -> Option<Node> {
        let [variable, body] = node.halves();
        let is_replaced = || self.is_given(variable).is_some() || self.renamed.contains_key(&variable.address());
        if !self.renames_all && variable.stamp() == 0 && !is_replaced() {
            return Some(Node::binder(variable.clone(), self.changed(body, depth)?));
        }
        let twin = variable.twin();
        let hidden = self.renamed.insert(variable.address(), twin.clone());
        let body = self.apply(body, depth);
        match hidden {
            Some(hidden) => self.renamed.insert(variable.address(), hidden),
            None => self.renamed.remove(&variable.address()),
        };
        Some(Node::binder(twin, body))
    }

    fn branch(&mut self, node: &Node, depth: u32) -> Option<Node> {
        let parts = node.parts();
        let (first, new) = parts.iter().enumerate().find_map(|(at, part)| Some((at, self.changed(part, depth)?)))?;
        let mut new = Some(new);
        let parts = parts.iter().enumerate().map(|(at, part)| match at < first {
            true => part.clone(),
            false => new.take().unwrap_or_else(|| self.apply(part, depth)),
        });
        if node.form() != Form::Applied {
            return Some(Node::branch(node.form(), node.head(), parts));
        }
        let parts: SmallVec<[Node; 4]> = parts.collect();
        Some(match parts[0].form() {
            Form::Binder => reduce(&parts[0], &parts[1..], depth),
            _ => Node::branch(Form::Applied, node.head(), parts),
        })
    }
}

/// The arguments may mention variables that are bound further out and not open, so every binder is renamed.
fn reduce(mut function: &Node, args: &[Node], depth: u32) -> Node {
    let mut given = SmallVec::<[_; 4]>::new();
    for arg in args {
        let [variable, body] = function.halves();
        given.push((variable.address(), arg));
        function = body;
    }
    Substitution::new(&given, true).apply(function, depth)
}

impl Node {
    pub(super) fn substitute(&self, variable: &Node, replacement: &Node) -> Node {
        if variable.is_unused() {
            return self.clone();
        }
        replacement.find_closed_parts();
        Substitution::new(&[(variable.address(), replacement)], false).apply(self, 0)
    }

    /// Fails if a free variable has no replacement.
    pub(super) fn substitute_all(&self, lookup: Lookup<'_>) -> Option<Node> {
        let mut substitution = Substitution { lookup: Some(lookup), ..Substitution::new(&[], true) };
        Some(substitution.apply(self, 0)).filter(|_| !substitution.is_incomplete)
    }

    /// The same binder with a new variable. Those inside it get new ones too, or opening them would copy again.
    #[cold]
    pub(super) fn renamed(&self) -> Node {
        Substitution::new(&[], true).binder(self, 0).expect("a binder that is renamed has changed")
    }
}
