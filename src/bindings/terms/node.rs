//! The untyped tree under every term. It is η-long: a term of function sort is always a binder.

use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

use hashbrown::HashSet;
use triomphe::Arc;

/// Runs one level of a recursion, on a new piece of stack if little is left.
///
/// Building and opening a binder do so by themselves. A recursion of your own needs it where it may go very deep
/// without passing a binder.
#[inline]
pub fn deep<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 16 << 20, level)
}

/// How many levels the walks of this folder go between two looks at the stack.
const STRIDE: u32 = 32;

#[inline]
pub(super) fn descend<R>(depth: u32, level: impl FnOnce() -> R) -> R {
    if depth % STRIDE == STRIDE - 1 { deep(level) } else { level() }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Form {
    Constant,
    /// The parts are a variable and its arguments.
    Applied,
    /// The parts are the variable and the body.
    Binder,
    List,
    Variable,
    Number,
    Text,
}

#[derive(Clone)]
pub struct Node(Arc<Stored>);

/// Every variant starts alike, and `repr` keeps it so, which makes reading a form or a head one load. The head numbers
/// a constant, or a sort of variable, in its module.
#[repr(u8)]
enum Kind {
    Leaf(Form, Mark, u32, u64),
    /// The stamp is zero unless the variable is open.
    Variable(Form, Mark, u32, AtomicU64, Option<Arc<str>>),
    Text(Form, Mark, u32, Box<str>),
    One(Form, Mark, u32, [Node; 1]),
    Two(Form, Mark, u32, [Node; 2]),
    Three(Form, Mark, u32, [Node; 3]),
    Many(Form, Mark, u32, Box<[Node]>),
}

impl Default for Kind {
    #[inline]
    fn default() -> Kind {
        Kind::Leaf(Form::Number, Mark::default(), 0, 0)
    }
}

/// Whether a term is closed, once a substitution has asked. Without it, an evaluator would walk every value that it
/// has ever substituted at each further step.
#[derive(Default)]
struct Mark(AtomicU8);

const CLOSED: u8 = 1;
const DOUBTFUL: u8 = 2;

struct Stored(Kind);

impl Drop for Stored {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.0, Kind::One(..) | Kind::Two(..) | Kind::Three(..) | Kind::Many(..)) {
            let mut later = Vec::new();
            release(std::mem::take(&mut self.0), 0, &mut later);
            while let Some(kind) = later.pop() {
                release(kind, 0, &mut later);
            }
        }
    }
}

#[inline(always)]
fn release_part(node: Node, depth: u32, later: &mut Vec<Kind>) {
    if let Ok(mut stored) = Arc::try_unwrap(node.0) {
        let kind = std::mem::take(&mut stored.0);
        // What is left owns nothing.
        std::mem::forget(stored);
        release(kind, depth + 1, later);
    }
}

/// The last part first. A term is mostly built from the left, so this goes through memory in one direction.
fn release(kind: Kind, depth: u32, later: &mut Vec<Kind>) {
    match kind {
        _ if depth == STRIDE => later.push(kind),
        Kind::Two(.., [a, b]) => {
            release_part(b, depth, later);
            release_part(a, depth, later);
        }
        Kind::One(.., [a]) => release_part(a, depth, later),
        Kind::Three(.., parts) => parts.into_iter().rev().for_each(|part| release_part(part, depth, later)),
        Kind::Many(.., parts) => parts.into_iter().rev().for_each(|part| release_part(part, depth, later)),
        Kind::Leaf(..) | Kind::Variable(..) | Kind::Text(..) => {}
    }
}

/// A variable is open for as long as this lives.
pub(super) struct Opened<'n>(&'n AtomicU64);

impl Drop for Opened<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(0, Relaxed);
    }
}

impl Node {
    #[inline]
    fn of(kind: Kind) -> Node {
        Node(Arc::new(Stored(kind)))
    }

    #[inline]
    pub(crate) fn variable(head: u32, name: Option<&str>) -> Node {
        Node::of(Kind::Variable(Form::Variable, Mark::default(), head, AtomicU64::new(0), name.map(Arc::from)))
    }

    /// Another variable of the same sort and name.
    pub(super) fn twin(&self) -> Node {
        let name = if let Kind::Variable(.., name) = &self.0.0 { name.clone() } else { None };
        Node::of(Kind::Variable(Form::Variable, Mark::default(), self.head(), AtomicU64::new(0), name))
    }

    #[inline(always)]
    pub(crate) fn branch(
        form: Form,
        head: u32,
        parts: impl IntoIterator<IntoIter: ExactSizeIterator, Item = Node>,
    ) -> Node {
        let mut parts = parts.into_iter();
        let count = parts.len();
        let mut next = || parts.next().expect("the length is exact");
        Node::of(match count {
            0 => Kind::Leaf(form, Mark::default(), head, 0),
            1 => Kind::One(form, Mark::default(), head, [next()]),
            2 => Kind::Two(form, Mark::default(), head, [next(), next()]),
            3 => Kind::Three(form, Mark::default(), head, [next(), next(), next()]),
            _ => Kind::Many(form, Mark::default(), head, parts.collect()),
        })
    }

    #[inline]
    pub(crate) fn binder(variable: Node, body: Node) -> Node {
        Node::of(Kind::Two(Form::Binder, Mark::default(), 0, [variable, body]))
    }

    /// A variable with all of its arguments.
    #[inline]
    pub(crate) fn applied(variable: Node, mut args: Vec<Node>) -> Node {
        if args.is_empty() {
            return variable;
        }
        let head = variable.head();
        args.insert(0, variable);
        Node::branch(Form::Applied, head, args)
    }

    #[inline]
    pub(crate) fn number(value: u64) -> Node {
        Node::of(Kind::Leaf(Form::Number, Mark::default(), 0, value))
    }

    pub(crate) fn text(text: &str) -> Node {
        Node::of(Kind::Text(Form::Text, Mark::default(), 0, text.into()))
    }

    #[inline(always)]
    fn header(&self) -> (Form, &AtomicU8, u32) {
        let (Kind::Leaf(form, mark, head, _)
        | Kind::Variable(form, mark, head, ..)
        | Kind::Text(form, mark, head, _)
        | Kind::One(form, mark, head, _)
        | Kind::Two(form, mark, head, _)
        | Kind::Three(form, mark, head, _)
        | Kind::Many(form, mark, head, _)) = &self.0.0;
        (*form, &mark.0, *head)
    }

    #[inline(always)]
    pub(crate) fn form(&self) -> Form {
        self.header().0
    }

    #[inline(always)]
    pub(crate) fn head(&self) -> u32 {
        self.header().2
    }

    /// For a constant place, this is one comparison, where `parts` would be a jump that is hard to predict.
    #[inline(always)]
    pub(super) fn part(&self, at: usize) -> &Node {
        #[cold]
        fn among_many(node: &Node, at: usize) -> &Node {
            &node.parts()[at]
        }
        match &self.0.0 {
            Kind::One(.., parts) if at < 1 => &parts[at],
            Kind::Two(.., parts) if at < 2 => &parts[at],
            Kind::Three(.., parts) if at < 3 => &parts[at],
            _ => among_many(self, at),
        }
    }

    #[inline]
    pub(crate) fn parts(&self) -> &[Node] {
        match &self.0.0 {
            Kind::One(.., parts) => parts,
            Kind::Two(.., parts) => parts,
            Kind::Three(.., parts) => parts,
            Kind::Many(.., parts) => parts,
            _ => &[],
        }
    }

    /// The variable and the body of a binder.
    #[inline]
    pub(crate) fn halves(&self) -> &[Node; 2] {
        if let Kind::Two(.., parts) = &self.0.0 { parts } else { unreachable!("a term of function sort is a binder") }
    }

    #[inline]
    pub(crate) fn as_number(&self) -> u64 {
        if let Kind::Leaf(.., value) = self.0.0 { value } else { 0 }
    }

    pub(crate) fn as_text(&self) -> &str {
        if let Kind::Text(.., text) = &self.0.0 { text } else { "" }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        if let Kind::Variable(.., name) = &self.0.0 { name.as_deref() } else { None }
    }

    /// What tells variables apart.
    #[inline]
    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    /// For an open variable, a number that is larger than those of the variables around it. Otherwise zero.
    #[inline]
    pub(crate) fn stamp(&self) -> u64 {
        if let Kind::Variable(.., stamp, _) = &self.0.0 { stamp.load(Relaxed) } else { 0 }
    }

    /// Fails if the variable is open already, here or in another thread.
    #[inline]
    pub(super) fn open(&self) -> Option<Opened<'_>> {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let Kind::Variable(.., stamp, _) = &self.0.0 else { return None };
        stamp.compare_exchange(0, NEXT.fetch_add(1, Relaxed), Relaxed, Relaxed).ok().map(|_| Opened(stamp))
    }

    /// Whether only its binder holds this variable.
    #[inline]
    pub(super) fn is_unused(&self) -> bool {
        Arc::count(&self.0) == 1
    }

    #[inline]
    pub(super) fn is_known_closed(&self) -> bool {
        self.header().1.load(Relaxed) == CLOSED
    }

    /// Marks the parts of a program's own term that stand under no binder. Such a part is closed if no variable in it is open.
    pub(super) fn find_closed_parts(&self) {
        fn probe(node: &Node, is_outside: bool, depth: u32) -> bool {
            let (form, mark, _) = node.header();
            if form == Form::Variable {
                return node.stamp() == 0;
            }
            if let known @ (CLOSED | DOUBTFUL) = mark.load(Relaxed) {
                return known == CLOSED;
            }
            let stays_outside = is_outside && form != Form::Binder;
            let is_closed = descend(depth, || node.parts().iter().all(|part| probe(part, stays_outside, depth + 1)));
            if is_outside {
                mark.store(if is_closed { CLOSED } else { DOUBTFUL }, Relaxed);
            }
            is_closed
        }
        probe(self, true, 0);
    }

    pub(super) fn mentions(&self, variable: &Node) -> bool {
        fn search(node: &Node, address: usize, depth: u32) -> bool {
            match node.parts() {
                [] => node.address() == address,
                _ if node.is_known_closed() => false,
                [bound, _] if node.form() == Form::Binder && bound.address() == address => false,
                parts => descend(depth, || parts.iter().any(|part| search(part, address, depth + 1))),
            }
        }
        !variable.is_unused() && search(self, variable.address(), 0)
    }

    /// Each once, outermost first.
    pub(crate) fn free_variables(&self) -> Vec<&Node> {
        fn gather<'n>(node: &'n Node, known: &mut HashSet<usize>, found: &mut Vec<&'n Node>, depth: u32) {
            descend(depth, || match node.form() {
                Form::Variable => found.extend(known.insert(node.address()).then_some(node)),
                _ if node.is_known_closed() => {}
                Form::Binder => {
                    let [variable, body] = node.halves();
                    let is_new = known.insert(variable.address());
                    gather(body, known, found, depth + 1);
                    if is_new {
                        known.remove(&variable.address());
                    }
                }
                _ => node.parts().iter().for_each(|part| gather(part, known, found, depth + 1)),
            })
        }
        let mut found = Vec::new();
        gather(self, &mut HashSet::new(), &mut found, 0);
        found.sort_by_key(|variable| variable.stamp());
        found
    }
}
