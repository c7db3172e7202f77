//! Definitions, decoded for the evaluator: each variable has a fixed place, and each split is a table.
//!
//! Code only annotates terms. Wherever it stops, the term and an ordinary environment are at hand, so whatever is not
//! decoded here, such as a match on a box, is run from the term.

use std::cell::{Cell, RefCell};

use bumpalo::Bump;
use hashbrown::HashMap;

use super::eager::find_passed_on;
use super::eval::is_constant;
use crate::core::{Def, GLANCED_NODES, Id, Ix, Label, Lambda, Split, Term, Test, Tree};
use crate::nbe::arithmetic::Arithmetic;
use crate::nbe::heap::{Place, REGISTERS, Register};
use crate::nbe::{Machine, Value};

/// Frames are copied, so they must stay small.
const MOST_VARIABLES: usize = 32;
const MOST_BRANCHES: u32 = 64;
/// Decoding is repeated for each declaration, so it must stay cheap.
const MOST_NODES: u32 = 400;
/// How many levels of calls and constructors in an argument are built at once, rather than suspended.
const BUILT_DEPTH: u32 = 2;
const RECENT: usize = 64;
const USES_BEFORE_DECODING: u64 = if cfg!(test) { 1 } else { 32 };
const NO_DEFINITION: Id = Id(u32::MAX);

/// How to suspend a term. The last three capture the environment.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(in crate::nbe) enum Operand<'a> {
    Var(Place),
    Constant(Value<'a>),
    Con(Id, &'a [Operand<'a>]),
    Call(Id, &'a [Operand<'a>]),
    Thunk(&'a Term<'a>, &'a Routine<'a>),
    Closure(&'a Lambda<'a>, &'a Routine<'a>),
    Term(&'a Term<'a>),
}

/// A variable with arguments.
#[derive(Clone, Copy)]
pub(in crate::nbe) struct Application<'a> {
    pub function: Place,
    pub args: &'a [Operand<'a>],
    /// If it is `f (f (… x))`, how often `f` is applied, and `x`.
    pub iterated: Option<&'a (u32, Operand<'a>)>,
}

/// Arguments are listed as a frame holds them: the last one first.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(in crate::nbe) enum Op<'a> {
    /// Puts a constructor in a register, and takes its branch. The table starts at the constructor `first`.
    Switch {
        scrutinee: Place,
        register: Register,
        first: Id,
        branches: &'a [Op<'a>],
        otherwise: &'a Op<'a>,
    },
    Call(Id, &'a [Operand<'a>]),
    Apply(Application<'a>),
    Var(Place),
    Con(Id, &'a [Operand<'a>]),
    /// Any other function, with any number of arguments.
    Enter(&'a Operand<'a>, &'a [Operand<'a>]),
    /// Makes a new environment.
    Frame(&'a [Operand<'a>], &'a Op<'a>),
    /// Goes on in a part of the tree that has an environment of its own.
    Continue(&'a Routine<'a>),
    /// Gives the result at once if the arguments are literals.
    Calculate(Arithmetic, &'a Op<'a>),
    /// The variables to evaluate first, once laziness has piled up.
    Ahead(&'a [Place], &'a Op<'a>),
    Term(&'a Term<'a>),
    /// Runs the routine again, from its tree.
    Tree,
}

/// Code that can be started again from its environment alone, which is how it waits for a scrutinee.
pub(in crate::nbe) struct Routine<'a> {
    pub def: Id,
    /// How many arguments it takes.
    pub arity: u8,
    /// The variables of its environment that a thunk or a function has no use for, the innermost in the lowest bit.
    pub unused: u32,
    pub entry: Op<'a>,
    /// What `entry` was made from.
    pub tree: &'a Tree<'a>,
}

pub(super) struct Routines<'a> {
    /// Only of definitions that cost no fuel, by the low bits of their ids.
    recent: [Cell<&'a Routine<'a>>; RECENT],
    /// Belongs to no definition.
    pub none: &'a Routine<'a>,
    all: RefCell<HashMap<Id, Option<&'a Routine<'a>>>>,
    /// By the number of variables around each.
    functions: RefCell<HashMap<(*const Lambda<'a>, usize), &'a Routine<'a>>>,
}

impl<'a> Routines<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let none =
            &*arena.alloc(Routine { def: NO_DEFINITION, arity: 0, unused: 0, entry: Op::Tree, tree: &Tree::Missing });
        Routines {
            recent: std::array::from_fn(|_| Cell::new(none)),
            none,
            all: RefCell::default(),
            functions: RefCell::default(),
        }
    }
}

impl<'a> Machine<'a> {
    /// The routine of a definition that was called lately and costs no fuel.
    #[inline(always)]
    pub(super) fn recent_routine(&self, def: Id) -> Option<&'a Routine<'a>> {
        let routine = self.evaluator.routines.recent[def.0 as usize % RECENT].get();
        (routine.def == def).then_some(routine)
    }

    /// For the tree under a definition's first binders. One that is still being checked may change, and has none.
    #[inline(always)]
    pub(super) fn routine(&self, def: Id, found: &'a Def<'a>) -> Option<&'a Routine<'a>> {
        match found.tree {
            Tree::Intro(_, Tree::Split(split)) if !matches!(split.test, Test::Constructor | Test::Record(_)) => None,
            _ => self.recent_routine(def).or_else(|| self.find_routine(def, found)),
        }
    }

    fn find_routine(&self, def: Id, found: &'a Def<'a>) -> Option<&'a Routine<'a>> {
        let (Tree::Intro(binders, tree), false) = (found.tree, self.is_pending(def)) else { return None };
        let decode = || {
            let mut decoder = Decoder { m: self, def, budget: MOST_NODES };
            let routine =
                (binders.len() <= MOST_VARIABLES).then(|| decoder.routine(tree, binders.len(), binders.len()))?;
            let Some(operation) = Arithmetic::of(found) else { return Some(routine) };
            Some(self.alloc(Routine { entry: Op::Calculate(operation, &routine.entry), ..*routine }))
        };
        let routine = (*self.evaluator.routines.all.borrow_mut().entry(def).or_insert_with(decode))?;
        if found.terminates {
            self.evaluator.routines.recent[def.0 as usize % RECENT].set(routine);
        }
        Some(routine)
    }

    /// A function that was made from a term is mostly used once or twice, which would not repay decoding.
    #[inline(always)]
    pub(super) fn decode_if_busy(&self, closure: Value<'a>) {
        if closure.closure_routine().is_none() && closure.count_use() == USES_BEFORE_DECODING {
            self.decode_closure(closure);
        }
    }

    #[cold]
    fn decode_closure(&self, closure: Value<'a>) {
        let (lambda, env, _) = closure.closure_parts();
        let outer = env.depth() as usize;
        if env.is_one_frame() && outer + lambda.binders.len() <= MOST_VARIABLES {
            let decode = || Decoder { m: self, def: NO_DEFINITION, budget: MOST_NODES }.function(lambda, outer);
            closure.give_routine(
                self.evaluator.routines.functions.borrow_mut().entry((lambda, outer)).or_insert_with(decode),
            );
        }
    }
}

/// Which of the `outer` variables a term under `own` more is sure not to mention.
fn unused(term: &Term<'_>, outer: usize, own: usize) -> u32 {
    let used = term.free_variables(own as i64, &mut { GLANCED_NODES });
    used.map_or(0, |used| !used as u32 & !u32::MAX.unbounded_shl(outer as u32))
}

fn iterated<'a>(function: Place, args: &[Operand<'a>]) -> Option<(u32, Operand<'a>)> {
    match *args {
        [Operand::Thunk(_, &Routine { entry: Op::Apply(inner), .. })]
            if inner.function == function
                && let Some(&(count, innermost)) = inner.iterated =>
        {
            Some((count + 1, innermost))
        }
        [only] => Some((1, only)),
        _ => None,
    }
}

#[derive(Clone)]
struct Scope {
    /// Outermost first.
    places: Vec<Place>,
    /// How many registers are in use. If only one, the environment holds every variable.
    registers: u8,
}

impl Scope {
    fn flat(variables: usize) -> Scope {
        Scope { places: (0..variables as u8).rev().map(Place::variable).collect(), registers: 1 }
    }

    fn place(&self, Ix(index): Ix) -> Place {
        self.places[self.places.len() - 1 - index as usize]
    }

    fn variables<'a>(&self) -> impl Iterator<Item = Operand<'a>> {
        self.places.iter().rev().map(|&place| Operand::Var(place))
    }
}

struct Decoder<'d, 'a> {
    m: &'d Machine<'a>,
    def: Id,
    budget: u32,
}

impl<'a> Decoder<'_, 'a> {
    fn can_afford(&mut self, nodes: usize) -> bool {
        let left = u32::try_from(nodes).ok().and_then(|nodes| self.budget.checked_sub(nodes));
        left.inspect(|&left| self.budget = left).is_some()
    }

    fn routine(&mut self, tree: &'a Tree<'a>, arity: usize, variables: usize) -> &'a Routine<'a> {
        let entry = self.m.deep(|| self.tree(tree, &Scope::flat(variables)));
        self.m.alloc(Routine { def: self.def, arity: arity as u8, unused: 0, entry, tree })
    }

    fn function(&mut self, Lambda { binders, body }: &'a Lambda<'a>, outer: usize) -> &'a Routine<'a> {
        let entry = self.leaf(body, &Scope::flat(outer + binders.len()));
        self.m.alloc(Routine {
            arity: binders.len() as u8,
            unused: unused(body, outer, binders.len()),
            entry,
            ..*self.m.evaluator.routines.none
        })
    }

    fn tree(&mut self, tree: &'a Tree<'a>, scope: &Scope) -> Op<'a> {
        let (m, variables) = (self.m, scope.places.len());
        match *tree {
            Tree::Leaf(Term::Hole(..)) => Op::Tree,
            Tree::Leaf(ref body) => self.leaf(body, scope),
            _ if !self.can_afford(1) => Op::Tree,
            Tree::Clause(_, body) | Tree::Otherwise(body, _) => self.tree(body, scope),
            Tree::Fall(skip, last) => {
                let outer = Scope { places: scope.places[..variables - skip as usize].to_vec(), ..scope.clone() };
                let next = Op::Continue(self.routine(last, 0, outer.places.len()));
                self.frame(None, &outer, next)
            }
            Tree::Split(_) if usize::from(scope.registers) == REGISTERS => {
                let next = Op::Continue(self.routine(tree, 0, variables));
                self.frame(None, scope, next)
            }
            Tree::Split(split) => m.deep(|| self.switch(split, scope)).unwrap_or(Op::Tree),
            Tree::Let(binding, body) if variables < MOST_VARIABLES => {
                let next = Op::Continue(self.routine(body, 0, variables + 1));
                self.bind(&binding.value, scope, next)
            }
            _ => Op::Tree,
        }
    }

    fn switch(&mut self, split: &'a Split<'a>, scope: &Scope) -> Option<Op<'a>> {
        let (Test::Constructor | Test::Record(_), Label::Constructor(first), Label::Constructor(last)) =
            (split.test, split.branches.first()?.label, split.branches.last()?.label)
        else {
            return None;
        };
        if last.0 - first.0 >= MOST_BRANCHES {
            return None;
        }
        let (m, register) = (self.m, Register::new(scope.registers));
        let otherwise = split.default.map_or(Op::Tree, |default| self.tree(default, scope));
        let mut branch = |con: Id| {
            let Some(branch) = split.branch(Label::Constructor(con)) else { return Some(otherwise) };
            let fields = m.con(con)?.recursive.len();
            (branch.pruned.is_empty() && scope.places.len() + fields <= MOST_VARIABLES).then(|| {
                let mut inside = Scope { registers: scope.registers + 1, ..scope.clone() };
                inside.places.extend((0..fields as u8).map(|slot| Place::field(register, slot)));
                self.tree(&branch.body, &inside)
            })
        };
        let branches: Vec<_> = (first.0..=last.0).map(|con| branch(Id(con)).unwrap_or(Op::Tree)).collect();
        let (scrutinee, branches, otherwise) = (scope.place(split.scrutinee), m.slice(&branches), m.alloc(otherwise));
        Some(Op::Switch { scrutinee, register, first, branches, otherwise })
    }

    fn leaf(&mut self, body: &'a Term<'a>, scope: &Scope) -> Op<'a> {
        let mut passed_on = Vec::new();
        find_passed_on(body, &mut |index| {
            passed_on.push(scope.place(index));
            (passed_on.len() == MOST_VARIABLES).then_some(())
        });
        let op = self.term(body, scope);
        if passed_on.is_empty() { op } else { Op::Ahead(self.m.slice(&passed_on), self.m.alloc(op)) }
    }

    /// A frame for the variables in scope, and perhaps one more.
    fn frame(&self, new: Option<Operand<'a>>, scope: &Scope, next: Op<'a>) -> Op<'a> {
        let slots: Vec<_> = new.into_iter().chain(scope.variables()).collect();
        Op::Frame(self.m.slice(&slots), self.m.alloc(next))
    }

    /// Matched fields are copied into the environment only for code that captures it. Where `decode` would have to
    /// capture an environment that lacks them, it gives `None`.
    fn capturing(&mut self, scope: &Scope, decode: impl Fn(&mut Self, &Scope) -> Option<Op<'a>>) -> Op<'a> {
        decode(self, scope).unwrap_or_else(|| {
            let op = decode(self, &Scope::flat(scope.places.len())).expect("a whole environment can be captured");
            self.frame(None, scope, op)
        })
    }

    fn bind(&mut self, value: &'a Term<'a>, scope: &Scope, next: Op<'a>) -> Op<'a> {
        self.capturing(scope, |decoder, scope| {
            let value = decoder.operand(value, scope, BUILT_DEPTH)?;
            Some(decoder.frame(Some(value), scope, next))
        })
    }

    fn term(&mut self, term: &'a Term<'a>, scope: &Scope) -> Op<'a> {
        let (m, variables) = (self.m, scope.places.len());
        m.deep(|| match *term {
            Term::Var(index) => Op::Var(scope.place(index)),
            Term::Ann(inner, _) if self.can_afford(1) => self.term(inner, scope),
            Term::Let(binding, body) if variables < MOST_VARIABLES && self.can_afford(1) => {
                let next = self.term(body, &Scope::flat(variables + 1));
                self.bind(&binding.value, scope, next)
            }
            _ => self.capturing(scope, |decoder, scope| decoder.application(term, scope)),
        })
    }

    fn application(&mut self, term: &'a Term<'a>, scope: &Scope) -> Option<Op<'a>> {
        let m = self.m;
        let arguments =
            |decoder: &mut Self, args: &'a [Term<'a>]| decoder.operands(args.iter().rev(), scope, BUILT_DEPTH);
        Some(match *term {
            Term::Con(con, fields) if self.can_afford(fields.len()) => {
                Op::Con(con, self.operands(fields.iter(), scope, BUILT_DEPTH)?)
            }
            Term::Def(def, args) if self.can_afford(args.len()) => match m.def(def).is_some_and(is_constant) {
                true => Op::Enter(m.alloc(Operand::Constant(m.constant_call(def))), arguments(self, args)?),
                false => Op::Call(def, arguments(self, args)?),
            },
            Term::App([function, args @ ..]) if self.can_afford(1 + args.len()) => match *function {
                Term::Var(index) => {
                    let (function, args) = (scope.place(index), arguments(self, args)?);
                    Op::Apply(Application { function, args, iterated: iterated(function, args).map(|it| m.alloc(it)) })
                }
                _ => Op::Enter(m.alloc(self.operand(function, scope, BUILT_DEPTH)?), arguments(self, args)?),
            },
            Term::Lam(_) => Op::Enter(m.alloc(self.operand(term, scope, 0)?), &[]),
            _ => (scope.registers == 1).then_some(Op::Term(term))?,
        })
    }

    fn operands(
        &mut self,
        terms: impl Iterator<Item = &'a Term<'a>>,
        scope: &Scope,
        depth: u32,
    ) -> Option<&'a [Operand<'a>]> {
        let operands: Option<Vec<_>> = terms.map(|term| self.operand(term, scope, depth)).collect();
        Some(self.m.slice(&operands?))
    }

    fn operand(&mut self, term: &'a Term<'a>, scope: &Scope, depth: u32) -> Option<Operand<'a>> {
        let (m, variables) = (self.m, scope.places.len());
        Some(match *term {
            Term::Var(index) => Operand::Var(scope.place(index)),
            Term::Con(con, []) => Operand::Constant(m.constant_constructor(con)),
            Term::Def(def, []) if m.def(def).is_some_and(is_constant) => Operand::Constant(m.constant_call(def)),
            Term::Con(con, fields) if depth > 0 && self.can_afford(fields.len()) => {
                Operand::Con(con, self.operands(fields.iter(), scope, depth - 1)?)
            }
            Term::Def(def, args) if depth > 0 && self.can_afford(args.len()) => {
                Operand::Call(def, self.operands(args.iter(), scope, depth - 1)?)
            }
            _ if scope.registers > 1 => return None,
            Term::App(_) | Term::Def(..) | Term::Con(..) | Term::Let(..) if self.can_afford(1) => {
                let (entry, unused) = (self.term(term, scope), unused(term, variables, 0));
                Operand::Thunk(term, m.alloc(Routine { entry, unused, ..*m.evaluator.routines.none }))
            }
            Term::Lam(lambda) if variables + lambda.binders.len() <= MOST_VARIABLES && self.can_afford(1) => {
                Operand::Closure(lambda, self.function(lambda, variables))
            }
            _ => Operand::Term(term),
        })
    }
}
