//! Core to strict code.
//!
//! A `let` is run where it is first needed, and so is an argument of a small definition that is put in its call's
//! place. So `if` and its like do not run the branch that they drop. One that may or may not have been run by then
//! gets a register that says so.

mod repeats;

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::code::{Instruction, LISTED_OPERANDS, MOST_ARGUMENTS, Operands, Program, Register};
use super::frames;
use super::uses::{Body, Uses, fields, first_scrutinee};
use super::word::Word;
use crate::core::{Branch, Def, Id, Ix, Label, Numeral, Split, Term, Test, Tree};
use crate::nbe::arithmetic::Arithmetic;
use crate::nbe::heap::Tag;
use crate::nbe::{Env, Machine, Value, View, deep};

/// A function or a program that takes more steps to compile is left unknown.
const STEPS_PER_FUNCTION: usize = 20_000;
const STEPS_PER_PROGRAM: usize = 400_000;
const MOST_INLINED_NODES: usize = 24;
const MOST_NESTED_INLININGS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Slot<'a> {
    Register(Register),
    /// A value of the lazy machine.
    Node(Value<'a>),
    Delayed(usize),
    Unknown,
}

/// Outermost first.
type Scope<'a> = Vec<Slot<'a>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Global<'a> {
    Def(Id),
    Node(Value<'a>),
}

struct Function<'a> {
    body: Body<'a>,
    scope: Scope<'a>,
    arity: usize,
    owner: Option<Id>,
}

#[derive(Clone)]
struct Delayed<'a> {
    term: &'a Term<'a>,
    scope: Scope<'a>,
    /// It holds the value, or is unset.
    memo: Option<Register>,
}

/// How a tree ends.
#[derive(Default)]
struct Exit {
    /// `None` if it returns.
    result: Option<Register>,
    jumps: Vec<usize>,
    falls: Vec<usize>,
}

struct Compiler<'c, 'a> {
    m: &'c Machine<'a>,
    program: Program,
    functions: Vec<Rc<Function<'a>>>,
    globals: HashMap<Global<'a>, u32>,
    uses: HashMap<Id, Rc<Uses>>,
    /// The first free register of the function at hand.
    free: Register,
    steps: usize,
    delayed: Vec<Delayed<'a>>,
    /// The terms that need a memo. A function is compiled again whenever it adds to them.
    repeated: HashSet<*const Term<'a>>,
    /// Those that have been run on some way here, and on some way to each jump.
    perhaps_run: Vec<usize>,
    run_before: HashMap<usize, Vec<usize>>,
    /// Those that have been run on the way here.
    evaluated: Vec<(usize, Register)>,
    /// The constructors that have been matched on the way here, each with its first field and its own register.
    matched: Vec<(Id, Register, Register)>,
    inlinings: usize,
    /// The `let`s around this place, and the delayed value that it is a part of, if any.
    lets: Vec<usize>,
    running: usize,
    /// The function at hand was too large with its lifted `case`s in it.
    is_crowded: bool,
}

pub fn program<'a>(m: &Machine<'a>, goals: &[Value<'a>]) -> Program {
    let (functions, globals, uses, delayed, repeated, perhaps_run, run_before, evaluated, matched) = Default::default();
    let mut compiler = Compiler {
        m,
        program: Program::new(),
        functions,
        globals,
        uses,
        free: 0,
        steps: 0,
        delayed,
        repeated,
        perhaps_run,
        run_before,
        evaluated,
        matched,
        inlinings: 0,
        lets: Vec::new(),
        running: usize::MAX,
        is_crowded: false,
    };
    for &goal in goals {
        let body = Body::Term(&Term::Var(Ix(0)));
        compiler.add(Function { body, scope: vec![Slot::Node(goal)], arity: 0, owner: None });
    }
    let (mut entries, mut steps) = (Vec::new(), 0);
    while let Some(function) = compiler.functions.get(entries.len()).cloned() {
        let entry = compiler.program.code.len();
        let repeated = compiler.repeated.len();
        let compiled = (steps <= STEPS_PER_PROGRAM).then(|| compiler.function(&function)).flatten();
        steps += std::mem::take(&mut compiler.steps);
        if compiler.repeated.len() > repeated {
            compiler.program.code.truncate(entry);
            continue;
        }
        if compiled.and_then(|()| frames::allocate(&mut compiler.program, entry, function.arity as Register)).is_none()
        {
            compiler.program.code.truncate(entry);
            if !std::mem::replace(&mut compiler.is_crowded, true) {
                continue;
            }
            compiler.emit(Instruction::ReturnWord { word: Word::UNKNOWN });
        }
        compiler.is_crowded = false;
        entries.push(entry as u32);
    }
    let mut program = compiler.program;
    // So far, code has named a function by its number.
    for instruction in &mut program.code {
        match instruction {
            Instruction::Call { entry, .. }
            | Instruction::TailCall { entry, .. }
            | Instruction::Build { label: entry, lacks: 1.., .. } => *entry = entries[*entry as usize],
            _ => {}
        }
        if let Instruction::Build { to, lacks, count: 0, label, .. } = *instruction {
            *instruction = Instruction::Load { to, word: Word::header(label, lacks, 0) };
        }
    }
    program.fuse_returns();
    Program { entries, ..program }
}

fn parameters<'a>(tree: &'a Tree<'a>) -> (usize, &'a Tree<'a>) {
    if let Tree::Intro(binders, body) = *tree { (binders.len(), body) } else { (0, tree) }
}

fn registers<'a>(first: usize, count: usize) -> impl Iterator<Item = Slot<'a>> {
    (first..first + count).map(|register| Slot::Register(register as Register))
}

fn with<'a>(scope: &[Slot<'a>], more: impl IntoIterator<Item = Slot<'a>>) -> Scope<'a> {
    scope.iter().copied().chain(more).collect()
}

fn nodes(env: Env<'_>) -> Scope<'_> {
    let mut scope: Scope = env.values().map(Slot::Node).collect();
    scope.reverse();
    scope
}

/// A method gives `None` if the function at hand is too large.
impl<'a> Compiler<'_, 'a> {
    fn emit(&mut self, instruction: Instruction) -> usize {
        self.program.code.push(instruction);
        self.program.code.len() - 1
    }

    fn here(&self) -> u32 {
        self.program.code.len() as u32
    }

    fn jump(&mut self) -> usize {
        self.steps += self.perhaps_run.len() / 16;
        self.run_before.insert(self.program.code.len(), self.perhaps_run.clone());
        self.emit(Instruction::Jump { target: 0 })
    }

    /// Has an earlier instruction jump here.
    fn land(&mut self, jump: usize) {
        let here = self.here();
        self.program.code[jump].targets(&mut []).fill(here);
        let known = HashSet::<usize>::from_iter(self.perhaps_run.iter().copied());
        self.perhaps_run.extend(self.run_before.remove(&jump).into_iter().flatten().filter(|it| !known.contains(it)));
    }

    fn take(&mut self, count: usize) -> Option<Register> {
        let first = self.free;
        self.free = first.checked_add(count.try_into().ok()?)?;
        Some(first)
    }

    fn produce(&mut self, instruction: impl FnOnce(Register) -> Instruction) -> Option<Register> {
        self.take(1).inspect(|&to| _ = self.emit(instruction(to)))
    }

    fn load(&mut self, word: Word) -> Option<Register> {
        self.produce(|to| Instruction::Load { to, word })
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps += steps;
        (self.steps <= STEPS_PER_FUNCTION).then_some(())
    }

    /// Compiles one of several ways on, and forgets what it has put in registers.
    fn alternative(&mut self, compile: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let (free, evaluated, matched) = (self.free, self.evaluated.len(), self.matched.len());
        let perhaps_run = self.perhaps_run.len();
        deep(|| compile(self))?;
        self.free = free;
        self.perhaps_run.truncate(perhaps_run);
        self.evaluated.truncate(evaluated);
        self.matched.truncate(matched);
        Some(())
    }

    fn add(&mut self, function: Function<'a>) -> u32 {
        self.functions.push(Rc::new(function));
        self.functions.len() as u32 - 1
    }

    fn global(&mut self, global: Global<'a>, function: impl FnOnce(&Self) -> Function<'a>) -> u32 {
        self.globals.get(&global).copied().unwrap_or_else(|| {
            let index = self.add(function(self));
            *self.globals.entry(global).or_insert(index)
        })
    }

    fn function(&mut self, function: &Function<'a>) -> Option<()> {
        (self.free, self.inlinings) = (1, 0);
        self.delayed.clear();
        self.perhaps_run.clear();
        self.run_before.clear();
        self.evaluated.clear();
        self.matched.clear();
        self.take(function.arity)?;
        let def = function.owner.and_then(|id| self.m.def(id));
        if def.and_then(Arithmetic::of) == Some(Arithmetic::Descend) {
            self.emit(Instruction::Descend);
        }
        match (function.body, function.owner) {
            (Body::Tree(Tree::Split(Split { test: Test::Observe, .. })), Some(id)) => self.projection(id),
            (Body::Tree(tree), _) => self.tree(tree, &function.scope, &mut Exit::default()),
            (Body::Term(term), _) => self.leaf(term, &function.scope, &mut Exit::default()),
        }
    }

    fn projection(&mut self, id: Id) -> Option<()> {
        let record = self.m.record_type(self.m.observed(id)?.data)?;
        let (con, fields) = (*record.constructors?.first()?, record.observations?);
        let (from, to) = (self.free - 1, self.take(fields.len())?);
        self.note_header(con);
        self.emit(Instruction::Either { from, to, label: Word::label_of(con), second: self.here() + 1 });
        self.emit(Instruction::Return { from: to + fields.binary_search(&id).ok()? as Register });
        Some(())
    }

    fn note_header(&mut self, con: Id) {
        let (label, fields) = (Word::label_of(con), self.m.con(con).map(|con| con.recursive.len()));
        let parts = fields.filter(|&count| count <= MOST_ARGUMENTS);
        self.program.headers.extend(parts.map(|parts| (label, Word::header(label, 0, parts as u8))));
    }

    fn leaf(&mut self, term: &'a Term<'a>, scope: &[Slot<'a>], exit: &mut Exit) -> Option<()> {
        self.term(term, scope, exit.result.is_none()).map(|from| self.finish(from, exit))
    }

    fn finish(&mut self, from: Register, exit: &mut Exit) {
        let Some(to) = exit.result else {
            self.emit(Instruction::Return { from });
            return;
        };
        if to != from {
            self.emit(Instruction::Move { to, from });
        }
        exit.jumps.push(self.jump());
    }

    fn tree(&mut self, tree: &'a Tree<'a>, scope: &[Slot<'a>], exit: &mut Exit) -> Option<()> {
        self.spend(1 + scope.len() / 16)?;
        deep(|| match *tree {
            Tree::Leaf(ref body) => self.leaf(body, scope, exit),
            Tree::Intro(binders, body) => {
                self.closure(Body::Tree(body), binders.len(), scope).map(|from| self.finish(from, exit))
            }
            Tree::Let(binding, body) => {
                let value = self.delay(&binding.value, scope)?;
                self.under_let(value, |this| this.tree(body, &with(scope, [value]), exit))
            }
            Tree::Clause(_, body) => self.tree(body, scope, exit),
            Tree::Otherwise(first, last) => {
                let outer = std::mem::take(&mut exit.falls);
                self.run_first_scrutinee(first, scope)?;
                self.alternative(|this| this.tree(first, scope, exit))?;
                std::mem::replace(&mut exit.falls, outer).into_iter().for_each(|fall| self.land(fall));
                self.tree(last, scope, exit)
            }
            Tree::Fall(..) => {
                exit.falls.push(self.jump());
                Some(())
            }
            Tree::Split(split @ Split { branches: [first, ..], .. }) => match (split.test, first.label) {
                (Test::Constructor | Test::Record(_), Label::Constructor(con)) => self.split(split, con, scope, exit),
                (Test::Numeral(largest), _) => self.numerals(split, largest, scope, exit),
                _ => self.tree(&Tree::Missing, scope, exit),
            },
            // Equations have ruled out each branch, but the match still waits for its scrutinee.
            Tree::Split(&Split {
                scrutinee,
                test: Test::Constructor | Test::Numeral(_),
                default: Some(default),
                ..
            }) => {
                let from = self.variable(scrutinee, scope, false)?;
                let test = self.emit(Instruction::IfWord { from, otherwise: 0, word: Word::UNKNOWN });
                self.emit(Instruction::ReturnWord { word: Word::UNKNOWN });
                self.land(test);
                self.tree(default, scope, exit)
            }
            Tree::Split(_) | Tree::Copatterns(_) | Tree::Missing => {
                self.emit(Instruction::ReturnWord { word: Word::UNKNOWN });
                Some(())
            }
        })
    }

    /// Every way through the tree runs it, so it need not be forgotten where they meet.
    fn run_first_scrutinee(&mut self, tree: &Tree<'a>, scope: &[Slot<'a>]) -> Option<()> {
        match first_scrutinee(tree).map(|Ix(index)| scope[scope.len() - 1 - index as usize]) {
            Some(slot @ Slot::Delayed(_)) => self.slot(slot, false).map(drop),
            _ => Some(()),
        }
    }

    fn split(&mut self, split: &'a Split<'a>, any: Id, scope: &[Slot<'a>], exit: &mut Exit) -> Option<()> {
        let (m, from) = (self.m, self.variable(split.scrutinee, scope, false)?);
        let (data, to, mut defaults) = (m.data(m.con(any)?.data)?, self.free, Vec::new());
        data.constructors?.iter().for_each(|&con| self.note_header(con));
        let mut branch = |this: &mut Self, con: Id| match split.branch(Label::Constructor(con)) {
            Some(branch) => this.alternative(|this| {
                this.matched.push((con, to, from));
                this.branch(branch, scope, exit)
            }),
            None => this.spend(1).map(|()| defaults.push(this.jump())),
        };
        let (first, last) = (*data.constructors?.first()?, *data.constructors?.last()?);
        let (label, count) = (Word::label_of(first), last.0 - first.0 + 1);
        let two = match data.numerals {
            Some((zero, successor)) => Some((Instruction::Predecessor { from, to, zero: 0 }, successor, zero)),
            None => (count == 2).then_some((Instruction::Either { from, to, label, second: 0 }, first, last)),
        };
        if let Some((test, one, other)) = two {
            let test = self.emit(test);
            branch(self, one)?;
            self.land(test);
            branch(self, other)?;
        } else {
            let table = self.program.tables.len();
            self.program.tables.resize(table + 1 + count as usize, count);
            self.emit(Instruction::Switch { from, to, label, table: table as u32 });
            for place in 0..count {
                self.program.tables[table + 1 + place as usize] = self.here();
                branch(self, Id(first.0 + place))?;
            }
        }
        defaults.iter().for_each(|&jump| self.land(jump));
        if defaults.is_empty() { Some(()) } else { self.tree(split.default.unwrap_or(&Tree::Missing), scope, exit) }
    }

    /// Its fields are in the first free registers.
    fn branch(&mut self, branch: &'a Branch<'a>, scope: &[Slot<'a>], exit: &mut Exit) -> Option<()> {
        let count = fields(self.m, branch);
        let fields = registers(self.take(count)?.into(), count);
        self.tree(&branch.body, &with(scope, fields.chain(branch.pruned.iter().map(|_| Slot::Unknown))), exit)
    }

    fn numerals(&mut self, split: &'a Split<'a>, largest: Numeral, scope: &[Slot<'a>], exit: &mut Exit) -> Option<()> {
        let from = self.variable(split.scrutinee, scope, false)?;
        for branch in split.branches {
            let Label::Numeral(value) = branch.label else { return None };
            let word = self.numeral(Numeral { value, ..largest });
            let test = self.emit(Instruction::IfNumeral { from, otherwise: 0, word });
            self.alternative(|this| this.branch(branch, scope, exit))?;
            self.land(test);
        }
        self.tree(split.default.unwrap_or(&Tree::Missing), scope, exit)
    }

    fn numeral(&mut self, numeral: Numeral) -> Word {
        let (known, zero) = (&mut self.program.numerals, Numeral { value: 0, ..numeral });
        let of = known.iter().position(|&other| other == zero).unwrap_or(known.len());
        known.extend((of == known.len()).then_some(zero));
        Word::numeral(of, numeral.value)
    }

    fn delay(&mut self, term: &'a Term<'a>, scope: &[Slot<'a>]) -> Option<Slot<'a>> {
        if let Term::Var(Ix(index)) = *term {
            return Some(scope[scope.len() - 1 - index as usize]);
        }
        let memo = if self.repeated.contains(&std::ptr::from_ref(term)) { Some(self.load(Word::UNSET)?) } else { None };
        self.delayed.push(Delayed { term, scope: scope.to_vec(), memo });
        Some(Slot::Delayed(self.delayed.len() - 1))
    }

    fn run_delayed(&mut self, index: usize, is_tail: bool) -> Option<Register> {
        let (Delayed { term, scope, memo }, is_doubtful) =
            (self.delayed[index].clone(), self.perhaps_run.contains(&index));
        self.perhaps_run.extend((!is_doubtful).then_some(index));
        let Some(to) = memo else {
            self.repeated.extend(is_doubtful.then_some(std::ptr::from_ref(term)));
            return self.term(term, &scope, is_tail);
        };
        if !is_doubtful {
            let from = self.term(term, &scope, is_tail)?;
            self.emit(Instruction::Move { to, from });
            return Some(to);
        }
        let test = self.emit(Instruction::IfWord { from: to, otherwise: 0, word: Word::UNSET });
        let mut exit = Exit { result: memo, ..Exit::default() };
        self.alternative(|this| this.term(term, &scope, is_tail).map(|from| this.finish(from, &mut exit)))?;
        self.land(test);
        self.finish(to, &mut exit);
        exit.jumps.into_iter().for_each(|jump| self.land(jump));
        Some(to)
    }

    fn variable(&mut self, Ix(index): Ix, scope: &[Slot<'a>], is_tail: bool) -> Option<Register> {
        self.slot(scope[scope.len() - 1 - index as usize], is_tail)
    }

    fn slot(&mut self, slot: Slot<'a>, is_tail: bool) -> Option<Register> {
        match slot {
            Slot::Register(register) => Some(register),
            Slot::Delayed(index) if let Some(&(_, known)) = self.evaluated.iter().find(|it| it.0 == index) => {
                Some(known)
            }
            Slot::Delayed(index) => {
                let outer = std::mem::replace(&mut self.running, index);
                let result = self.run_delayed(index, is_tail);
                self.running = outer;
                result.inspect(|&register| self.evaluated.push((index, register)))
            }
            Slot::Node(value) => {
                let index = self.global(Global::Node(value), |this| this.suspended(value));
                self.constant(index)
            }
            Slot::Unknown => self.load(Word::UNKNOWN),
        }
    }

    fn constant(&mut self, index: u32) -> Option<Register> {
        let from = self.produce(|to| Instruction::Constant { to, index })?;
        self.emit(Instruction::Remember { from, index });
        Some(from)
    }

    /// A node as it was made. What it has cached since may move.
    fn suspended(&self, value: Value<'a>) -> Function<'a> {
        let m = self.m;
        let applied = |build: &dyn Fn(&'a [Term<'a>]) -> Term<'a>, parts: &[Value<'a>]| {
            let variables =
                m.arena.alloc_slice_fill_iter((0..parts.len() as u32).rev().map(|index| Term::Var(Ix(index))));
            (m.alloc(build(variables)), parts.iter().copied().map(Slot::Node).collect())
        };
        let (term, scope) = match (value.tag() != Tag::Thunk).then(|| value.view()) {
            None => (value.thunk_parts().0, nodes(value.thunk_parts().1)),
            Some(View::Call(def, args)) => applied(&|args| Term::Def(def, args), args),
            Some(View::Con(con, fields)) => applied(&|fields| Term::Con(con, fields), fields),
            Some(View::Numeral(numeral)) => applied(&|_| Term::Numeral(numeral), &[]),
            Some(View::Rigid(var, args)) if let Some(solution) = var.var_solution() => {
                applied(&Term::App, &[&[solution], args].concat())
            }
            Some(View::Lam(_)) => {
                let (&lambda, env, bound) = value.closure_parts();
                let rest = crate::core::Lambda { binders: &lambda.binders[bound..], ..lambda };
                (m.alloc(Term::Lam(m.alloc(rest))), nodes(env))
            }
            _ => (&Term::Var(Ix(0)), vec![Slot::Unknown]),
        };
        Function { body: Body::Term(term), scope, arity: 0, owner: None }
    }

    /// In tail position, the code may return by itself.
    fn term(&mut self, term: &'a Term<'a>, scope: &[Slot<'a>], is_tail: bool) -> Option<Register> {
        self.spend(1 + scope.len() / 16)?;
        deep(|| match *term {
            Term::Var(index) => self.variable(index, scope, is_tail),
            Term::Def(_, [_, ..]) | Term::App(_) if let Some(known) = self.repeated_let(term, scope) => {
                self.slot(known, is_tail)
            }
            Term::Def(id, args) if let Some(def) = self.m.def(id).filter(|def| def.terminates) => {
                self.call(id, def, args, scope, is_tail)
            }
            Term::Con(con, fields) if let Some(whole) = self.rebuilt(con, fields, scope) => Some(whole),
            Term::Con(con, fields) => match (self.m.data(self.m.con(con)?.data)?.numerals, fields) {
                (Some((zero, successor)), []) => {
                    let word = self.numeral(Numeral { zero, successor, value: 0 });
                    self.load(word)
                }
                (Some(_), [less, ..]) => {
                    let from = self.term(less, scope, false)?;
                    self.produce(|to| {
                        if is_tail {
                            Instruction::ReturnSuccessor { from }
                        } else {
                            Instruction::Successor { to, from }
                        }
                    })
                }
                (None, _) => self.terms(fields, scope).and_then(|fields| self.build(Word::label_of(con), 0, &fields)),
            },
            Term::Numeral(numeral) => {
                let word = self.numeral(numeral);
                self.load(word)
            }
            Term::App([function, args @ ..]) => {
                self.term(function, scope, false).and_then(|function| self.apply(function, args, scope, is_tail))
            }
            Term::Lam(lambda) => self.closure(Body::Term(&lambda.body), lambda.binders.len(), scope),
            Term::Let(binding, body) => {
                let value = self.delay(&binding.value, scope)?;
                self.under_let(value, |this| this.term(body, &with(scope, [value]), is_tail))
            }
            Term::Ann(inner, _) => self.term(inner, scope, is_tail),
            Term::Shared(skip, inner) => self.term(inner, &scope[..scope.len() - skip as usize], is_tail),
            _ => self.load(Word::UNKNOWN),
        })
    }

    /// A value that was taken apart into just these fields.
    fn rebuilt(&self, con: Id, fields: &[Term<'a>], scope: &[Slot<'a>]) -> Option<Register> {
        let is_in = |(field, register): (&Term<'a>, usize)| match *field {
            Term::Var(Ix(index)) => {
                matches!(scope[scope.len() - 1 - index as usize], Slot::Register(own) if usize::from(own) == register)
            }
            _ => false,
        };
        let mut matched = self.matched.iter().filter(|&&(own, ..)| own == con);
        matched.find(|&&(_, first, _)| fields.iter().zip(usize::from(first)..).all(is_in)).map(|&(.., whole)| whole)
    }

    fn terms(&mut self, terms: &'a [Term<'a>], scope: &[Slot<'a>]) -> Option<Vec<Register>> {
        terms.iter().map(|term| self.term(term, scope, false)).collect()
    }

    fn operands(&mut self, values: &[Register]) -> Option<(u8, Operands)> {
        let mut operands = [0; LISTED_OPERANDS];
        if values.len() <= LISTED_OPERANDS {
            operands[..values.len()].copy_from_slice(values);
        } else {
            operands[0] = self.free;
            values.iter().try_for_each(|&from| self.produce(|to| Instruction::Move { to, from }).map(drop))?;
        }
        (values.len() <= MOST_ARGUMENTS).then_some((values.len() as u8, operands))
    }

    fn build(&mut self, label: u32, lacks: usize, parts: &[Register]) -> Option<Register> {
        let (count, from) = self.operands(parts).filter(|_| lacks + parts.len() <= MOST_ARGUMENTS)?;
        self.produce(|to| Instruction::Build { to, lacks: lacks as u8, count, label, from })
    }

    /// What it uses of its scope becomes its first arguments.
    fn closure(&mut self, body: Body<'a>, arity: usize, scope: &[Slot<'a>]) -> Option<Register> {
        let (uses, mut captured, mut inside) = (Uses::of(self.m, body, scope.len(), arity), Vec::new(), Vec::new());
        self.spend(uses.nodes / 4)?;
        for (&slot, is_used) in scope.iter().zip(uses.variables) {
            inside.push(match slot {
                Slot::Register(_) | Slot::Delayed(_) if is_used => {
                    captured.push(self.slot(slot, false)?);
                    Slot::Register(captured.len().try_into().ok()?)
                }
                Slot::Node(_) => slot,
                _ => Slot::Unknown,
            });
        }
        inside.extend(registers(1 + captured.len(), arity));
        let index = self.add(Function { body, scope: inside, arity: captured.len() + arity, owner: None });
        self.build(index, arity, &captured)
    }

    fn apply(
        &mut self,
        function: Register,
        args: &'a [Term<'a>],
        scope: &[Slot<'a>],
        is_tail: bool,
    ) -> Option<Register> {
        if args.is_empty() {
            return Some(function);
        }
        let (count, from) = self.terms(args, scope).and_then(|args| self.operands(&args))?;
        self.produce(|to| match is_tail {
            true => Instruction::TailApply { to, function, count, from },
            false => Instruction::Apply { to, function, count, from },
        })
    }

    fn call(
        &mut self,
        id: Id,
        def: &'a Def<'a>,
        args: &'a [Term<'a>],
        scope: &[Slot<'a>],
        is_tail: bool,
    ) -> Option<Register> {
        let (arity, tree) = parameters(&def.tree);
        let uses = self.uses.entry(id).or_insert_with(|| Rc::new(Uses::of(self.m, Body::Tree(tree), arity, 0))).clone();
        let is_small = uses.nodes <= MOST_INLINED_NODES && !uses.definitions.contains(&id);
        let is_inlined = is_small || def.lifted && !self.is_crowded;
        if arity > 0
            && args.len() == arity
            && is_inlined
            && def.observes.is_none()
            && self.inlinings < MOST_NESTED_INLININGS
        {
            return self.inline(tree, args, scope, is_tail);
        }
        let function = |_: &Self| Function {
            body: Body::Tree(tree),
            scope: registers(1, arity).collect(),
            arity,
            owner: Some(id),
        };
        let (entry, (own, more)) = (self.global(Global::Def(id), function), args.split_at(arity.min(args.len())));
        let argument = |(arg, &is_used)| if is_used { self.term(arg, scope, false) } else { self.unneeded(arg, scope) };
        let own: Vec<_> = own.iter().zip(&uses.variables).map(argument).collect::<Option<_>>()?;
        let result = match Arithmetic::of(def).filter(|&operation| operation != Arithmetic::Descend) {
            _ if arity == 0 => self.constant(entry),
            _ if own.len() < arity => self.build(entry, arity - own.len(), &own),
            Some(operation) => {
                self.produce(|to| Instruction::Calculate { to, operation, from: [own[0], own[1], own[arity - 1]] })
            }
            None => self.operands(&own).and_then(|(count, from)| {
                self.produce(|to| match is_tail && more.is_empty() {
                    true => Instruction::TailCall { count, entry, from },
                    false => Instruction::Call { to, count, entry, from },
                })
            }),
        };
        self.apply(result?, more, scope, is_tail)
    }

    /// An argument that is not worth running. Unknown is right for any, so no result rests on `Uses`.
    fn unneeded(&mut self, arg: &Term<'a>, scope: &[Slot<'a>]) -> Option<Register> {
        match *arg {
            Term::Var(Ix(index)) if let Slot::Register(own) = scope[scope.len() - 1 - index as usize] => Some(own),
            _ => self.load(Word::UNKNOWN),
        }
    }

    fn inline(
        &mut self,
        tree: &'a Tree<'a>,
        args: &'a [Term<'a>],
        scope: &[Slot<'a>],
        is_tail: bool,
    ) -> Option<Register> {
        let scope: Scope = args.iter().map(|arg| self.delay(arg, scope)).collect::<Option<_>>()?;
        self.inlinings += 1;
        let result = if let Tree::Leaf(body) = tree {
            self.term(body, &scope, is_tail)
        } else {
            self.run_first_scrutinee(tree, &scope)?;
            let mut exit = Exit { result: (!is_tail).then_some(self.free), ..Exit::default() };
            self.alternative(|this| this.tree(tree, &scope, &mut exit))?;
            exit.jumps.into_iter().for_each(|jump| self.land(jump));
            self.take(1)
        };
        self.inlinings -= 1;
        result
    }
}
