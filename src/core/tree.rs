//! Case trees. A tree only ever adds variables: what a split learns about older ones is an equation,
//! which the kernel assumes while it checks the branch and which holds whenever the branch runs.

use super::{Binder, Binding, Id, Ix, Name, Numeral, Term};

#[derive(Clone, Copy, Debug)]
pub enum Tree<'a> {
    Leaf(Term<'a>),
    /// Binds the next arguments.
    Intro(&'a [Binder], &'a Tree<'a>),
    Let(&'a Binding<'a>, &'a Tree<'a>),
    Split(&'a Split<'a>),
    /// A value of a `codata`, by what each observation gives. A call stops here until it is observed.
    Copatterns(&'a [Branch<'a>]),
    /// The first tree, which may fall back on the second.
    Otherwise(&'a Tree<'a>, &'a Tree<'a>),
    /// Drops this many variables, and goes on with the second tree of the nearest `Otherwise`.
    Fall(u32, &'a Tree<'a>),
    /// Marks where a written clause has matched, for the printer alone.
    Clause(&'a ClauseMark<'a>, &'a Tree<'a>),
    /// No clause applies, and a call that gets here is stuck.
    Missing,
}

#[derive(Clone, Copy, Debug)]
pub struct ClauseMark<'a> {
    /// Which clause of its definition or `case` this is.
    pub position: u32,
    /// The names that the clause gives to the variables.
    pub names: &'a [(Ix, Name)],
}

#[derive(Clone, Copy, Debug)]
pub struct Split<'a> {
    pub scrutinee: Ix,
    pub test: Test<'a>,
    /// In the order of their labels. A label may be left out if it is refuted or if there is a default.
    pub branches: &'a [Branch<'a>],
    /// Taken once the scrutinee is known to have none of the branches' labels. It binds and learns nothing.
    pub default: Option<&'a Tree<'a>>,
}

/// The question that a split asks of its scrutinee.
#[derive(Clone, Copy, Debug)]
pub enum Test<'a> {
    /// Which constructor of a `data` type?
    Constructor,
    /// Which numeral, if it is none above this one?
    Numeral(Numeral),
    /// Takes apart a record of this type. It always succeeds, by projections if need be.
    Record(Term<'a>),
    /// The body that the kernel gives to an observation or a projection. No other tree has it.
    Observe,
    /// Which head has this box of atomic type, or which variable is this variable?
    Head(Site<'a>),
    /// Opens a box of function type. It always succeeds, and binds the body.
    Function,
    /// Empty, or which alternative of this schema at the end?
    Context(Term<'a>),
    /// Takes a substitution apart as the shape of its domain says. It always succeeds.
    Substitution,
    /// Does the box do without the entries that are dropped here? If so it is bound in the smaller context.
    Avoids(Narrowing<'a>),
    /// Is the box equal to this other one?
    Equal(Ix),
}

/// What evaluation needs to know of a box's context to tell its variables apart.
#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    pub family: Id,
    /// How many entries stand after the context variable.
    pub explicit: u32,
    /// The context variable and its schema, if there is one.
    pub outer: Option<&'a (Term<'a>, Term<'a>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Branch<'a> {
    pub label: Label,
    /// A name for each field and then for each pruned variable, for the printer alone.
    pub names: &'a [Option<Name>],
    /// Bound after the fields.
    pub pruned: &'a [Pruning<'a>],
    pub body: Tree<'a>,
}

/// One answer to a test, with the fields that it binds, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Label {
    /// A constructor or an LF constant: its arguments. An observation: those before the value observed.
    Constructor(Id),
    /// A numeral: nothing.
    Numeral(u64),
    /// A variable with no arguments: itself, at a variable type.
    Variable,
    /// An explicit entry, counted from the right: its arguments.
    Entry(u32),
    /// An entry of a block in the context variable: the block's parameters, its entries, then the arguments.
    Block { alternative: u32, entry: u32 },
    /// A variable of a context variable that has no schema: itself, there.
    Outer,
    /// A variable of such a context applied to arguments of unknown types. Only a default can cover it.
    Unknown,
    /// The empty context or substitution.
    Empty,
    /// A context that ends in a block: the context before it, then the block's parameters.
    Alternative(u32),
    /// A function's body; a substitution's rest and last component; or the success of `Avoids` or `Equal`.
    Yes,
}

/// Which entries of a box's context stay, once the box has been applied to `arity` new variables.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Narrowing<'a> {
    pub arity: u32,
    /// For the last entries, innermost first.
    pub keep: &'a [bool],
    /// For all that stands before those.
    pub keep_rest: bool,
}

/// Where an equation comes from. Unless that is an index, any stuck side may become a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Index,
    /// The form of a scrutinee. It need not be solved, as nothing rests on it yet.
    Form,
    Rule,
}

/// Binds a box again in a smaller context, because an index equation shows that it fits there.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Pruning<'a> {
    pub source: Ix,
    pub narrowing: Narrowing<'a>,
}

impl<'a> Split<'a> {
    pub fn branch(&self, label: Label) -> Option<&'a Branch<'a>> {
        branch_for(self.branches, label)
    }
}

pub fn branch_for<'a>(branches: &'a [Branch<'a>], label: Label) -> Option<&'a Branch<'a>> {
    branches.binary_search_by_key(&label, |branch| branch.label).ok().map(|found| &branches[found])
}
