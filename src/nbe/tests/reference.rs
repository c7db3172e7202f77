//! A naive evaluator to hold the real one against: trees of `Vec`s, eager substitution, no sharing, no laziness.

use crate::core::{Id, Kind, Label, LfTerm, Numeral, Signature, Subst, SubstBase, Term, Test, Tree};

#[derive(Clone, PartialEq, Debug)]
pub enum Exp {
    Var(u32),
    Con(Id, Vec<Exp>),
    Call(Id, Vec<Exp>),
    App(Box<Exp>, Box<Exp>),
    Lam(Box<Exp>),
    Box(Obj),
    /// A context with one more entry. No test looks at the entry's type.
    Extend(Box<Exp>),
}

/// A β-normal LF term.
#[derive(Clone, PartialEq, Debug)]
pub enum Obj {
    Lam(Box<Obj>),
    Spine(Head, Vec<Obj>),
}

#[derive(Clone, PartialEq, Debug)]
pub enum Head {
    Var(u32),
    Const(Id),
    Unbox(Box<Exp>, Eager),
}

/// A substitution: a shift, or `^` if there is none, and then entries with the innermost last.
#[derive(Clone, PartialEq, Debug)]
pub struct Eager {
    pub shift: Option<u32>,
    pub entries: Vec<Obj>,
}

fn variable(index: u32) -> Obj {
    Obj::Spine(Head::Var(index), Vec::new())
}

fn each<T, U>(items: &[T], change: impl FnMut(&T) -> U) -> Vec<U> {
    items.iter().map(change).collect()
}

impl Eager {
    pub fn shift(by: u32) -> Eager {
        Eager { shift: Some(by), entries: Vec::new() }
    }

    pub fn with(mut self, entry: Obj) -> Eager {
        self.entries.push(entry);
        self
    }

    fn get(&self, index: u32) -> Obj {
        let beyond =
            || variable(index - self.entries.len() as u32 + self.shift.expect("the variable is in the domain"));
        self.entries.iter().rev().nth(index as usize).cloned().unwrap_or_else(beyond)
    }

    pub fn without(mut self, count: u32) -> Eager {
        for _ in 0..count {
            if self.entries.pop().is_none() {
                self.shift = self.shift.map(|by| by + 1);
            }
        }
        self
    }

    pub fn then(&self, next: &Eager) -> Eager {
        let base = self.shift.map_or(Eager { shift: None, entries: Vec::new() }, |by| next.clone().without(by));
        self.entries.iter().fold(base, |rest, entry| rest.with(entry.under(next)))
    }

    pub fn lifted(&self) -> Eager {
        self.then(&Eager::shift(1)).with(variable(0))
    }
}

impl Obj {
    /// Hereditary substitution, which never enters a computation.
    pub fn under(&self, subst: &Eager) -> Obj {
        match self {
            Obj::Lam(body) => Obj::Lam(Box::new(body.under(&subst.lifted()))),
            Obj::Spine(head, args) => match head {
                Head::Var(index) => subst.get(*index),
                Head::Const(_) => Obj::Spine(head.clone(), Vec::new()),
                Head::Unbox(inside, first) => Obj::Spine(Head::Unbox(inside.clone(), first.then(subst)), Vec::new()),
            }
            .applied(each(args, |arg| arg.under(subst))),
        }
    }

    fn applied(self, args: Vec<Obj>) -> Obj {
        args.into_iter().fold(self, |function, arg| match function {
            Obj::Lam(body) => body.under(&Eager::shift(0).with(arg)),
            Obj::Spine(head, args) => Obj::Spine(head, [args, vec![arg]].concat()),
        })
    }

    /// Rebuilds every unbox, from the inside out.
    fn map_unboxes(&self, unbox: &dyn Fn(&Exp, Eager) -> Obj) -> Obj {
        match self {
            Obj::Lam(body) => Obj::Lam(Box::new(body.map_unboxes(unbox))),
            Obj::Spine(head, args) => match head {
                Head::Unbox(inside, Eager { shift, entries }) => {
                    unbox(inside, Eager { shift: *shift, entries: each(entries, |entry| entry.map_unboxes(unbox)) })
                }
                _ => Obj::Spine(head.clone(), Vec::new()),
            }
            .applied(each(args, |arg| arg.map_unboxes(unbox))),
        }
    }

    /// The η-short form, with each substitution as short as it can be written.
    pub fn contracted(&self) -> Obj {
        match self {
            Obj::Lam(body) => {
                let body = body.contracted();
                if let Obj::Spine(head, args) = &body
                    && let Some((last, args)) = args.split_last()
                    && *last == variable(0)
                {
                    let function = Obj::Spine(head.clone(), args.to_vec());
                    let outside = function.under(&Eager::shift(0).with(Obj::Spine(Head::Const(Id(0)), Vec::new())));
                    if outside.under(&Eager::shift(1)).contracted() == function {
                        return outside.contracted();
                    }
                }
                Obj::Lam(Box::new(body))
            }
            Obj::Spine(Head::Unbox(inside, subst), args) => {
                let (mut shift, mut entries) = (subst.shift, each(&subst.entries, Obj::contracted));
                while let Some(by @ 1..) = shift
                    && entries.first() == Some(&variable(by - 1))
                {
                    shift = Some(by - 1);
                    entries.remove(0);
                }
                let head = Head::Unbox(Box::new(inside.contracted()), Eager { shift, entries });
                Obj::Spine(head, each(args, Obj::contracted))
            }
            Obj::Spine(head, args) => Obj::Spine(head.clone(), each(args, Obj::contracted)),
        }
    }
}

fn stuck(inside: Exp, subst: Eager) -> Obj {
    Obj::Spine(Head::Unbox(Box::new(inside), subst), Vec::new())
}

fn contents(boxed: Exp) -> Obj {
    if let Exp::Box(inside) = boxed { inside } else { stuck(boxed, Eager::shift(0)) }
}

impl Exp {
    fn substitute(&self, image: &dyn Fn(u32) -> Exp) -> Exp {
        let inner = |part: &Exp| part.substitute(image);
        match self {
            Exp::Var(index) => image(*index),
            Exp::Con(con, args) => Exp::Con(*con, each(args, inner)),
            Exp::Call(def, args) => Exp::Call(*def, each(args, inner)),
            Exp::App(function, arg) => Exp::App(Box::new(inner(function)), Box::new(inner(arg))),
            Exp::Lam(body) => {
                let lifted = |index: u32| index.checked_sub(1).map_or(Exp::Var(0), |outer| image(outer).weakened());
                Exp::Lam(Box::new(body.substitute(&lifted)))
            }
            Exp::Box(inside) => Exp::Box(inside.map_unboxes(&|part, subst| stuck(inner(part), subst))),
            Exp::Extend(prefix) => Exp::Extend(Box::new(inner(prefix))),
        }
    }

    fn weakened(&self) -> Exp {
        self.substitute(&|index| Exp::Var(index + 1))
    }

    fn instantiated(&self, arg: &Exp) -> Exp {
        self.substitute(&|index| index.checked_sub(1).map_or_else(|| arg.clone(), Exp::Var))
    }

    /// The η-short form, for functions and for boxes. It takes no β step.
    pub fn contracted(&self) -> Exp {
        match self {
            Exp::Var(_) | Exp::Extend(_) => self.clone(),
            Exp::Con(con, args) => Exp::Con(*con, each(args, Exp::contracted)),
            Exp::Call(def, args) => Exp::Call(*def, each(args, Exp::contracted)),
            Exp::App(function, arg) => Exp::App(Box::new(function.contracted()), Box::new(arg.contracted())),
            Exp::Lam(body) => {
                let body = body.contracted();
                if let Exp::App(function, arg) = &body
                    && **arg == Exp::Var(0)
                    && let outside = function.instantiated(&Exp::Var(0))
                    && outside.weakened() == **function
                {
                    return outside;
                }
                Exp::Lam(Box::new(body))
            }
            Exp::Box(inside) => match inside.contracted() {
                Obj::Spine(Head::Unbox(inside, subst), args) if args.is_empty() && subst == Eager::shift(0) => *inside,
                inside => Exp::Box(inside),
            },
        }
    }
}

fn unary<T>(numeral: Numeral, build: impl Fn(Id, Vec<T>) -> T) -> T {
    (0..numeral.value).fold(build(numeral.zero, Vec::new()), |less, _| build(numeral.successor, vec![less]))
}

pub fn read(term: &Term<'_>) -> Exp {
    let apply = |function, arg: &Term<'_>| Exp::App(Box::new(function), Box::new(read(arg)));
    match *term {
        Term::Var(index) => Exp::Var(index.0),
        Term::Con(con, args) => Exp::Con(con, each(args, read)),
        Term::Def(def, args) => Exp::Call(def, each(args, read)),
        Term::Numeral(numeral) => unary(numeral, Exp::Con),
        Term::App(spine) => spine[1..].iter().fold(read(&spine[0]), apply),
        Term::Lam(lambda) => lambda.binders.iter().fold(read(&lambda.body), |body, _| Exp::Lam(Box::new(body))),
        Term::Let(binding, body) => apply(Exp::Lam(Box::new(read(body))), &binding.value),
        Term::Ann(inner, _) => read(inner),
        Term::Shared(skip, inner) => read(inner).substitute(&|index| Exp::Var(index + skip)),
        Term::Box(inside) => Exp::Box(read_lf(inside)),
        Term::Extend(_, of) => Exp::Extend(Box::new(read(&of.context))),
        _ => panic!("outside the generated fragment: {term:?}"),
    }
}

pub fn read_lf(term: &LfTerm<'_>) -> Obj {
    match *term {
        LfTerm::Var(index, args) => Obj::Spine(Head::Var(index.0), each(args, read_lf)),
        LfTerm::Const(constant, args) => Obj::Spine(Head::Const(constant), each(args, read_lf)),
        LfTerm::Lam(_, body) => Obj::Lam(Box::new(read_lf(body))),
        LfTerm::Unbox(unbox) => stuck(read(&unbox.term), read_subst(&unbox.subst)).applied(each(unbox.args, read_lf)),
        _ => panic!("outside the generated fragment: {term:?}"),
    }
}

fn read_subst(subst: &Subst<'_>) -> Eager {
    let base = match subst.base {
        SubstBase::Empty => Eager { shift: None, entries: Vec::new() },
        SubstBase::Shift(by) => Eager::shift(by),
        SubstBase::Unbox(dropped, (Term::Ann(Term::Subst(first), _), then)) => {
            read_subst(first).without(dropped).then(&read_subst(then))
        }
        _ => panic!("outside the generated fragment: {subst:?}"),
    };
    subst.entries.iter().fold(base, |rest, entry| rest.with(read_lf(entry)))
}

pub fn normalise(signature: &Signature, exp: &Exp) -> Exp {
    let normal = |part: &Exp| normalise(signature, part);
    match exp {
        Exp::Var(_) | Exp::Extend(_) => exp.clone(),
        Exp::Con(con, args) => Exp::Con(*con, each(args, normal)),
        Exp::Lam(body) => Exp::Lam(Box::new(normal(body))),
        Exp::App(function, arg) => match normal(function) {
            Exp::Lam(body) => normal(&body.instantiated(&normal(arg))),
            function => Exp::App(Box::new(function), Box::new(normal(arg))),
        },
        Exp::Box(inside) => Exp::Box(normalise_lf(signature, inside)),
        Exp::Call(id, args) => {
            let Kind::Def(def) = &signature.get(*id).unwrap().kind else { panic!("not a definition") };
            let args = each(args, normal);
            run(&def.tree, Vec::new(), &args).map_or(Exp::Call(*id, args), |body| normal(&body))
        }
    }
}

pub fn normalise_lf(signature: &Signature, term: &Obj) -> Obj {
    term.map_unboxes(&|inside, subst| contents(normalise(signature, inside)).under(&subst))
}

/// The leaf that the arguments lead to, or `None` if a split is stuck.
fn run(tree: &Tree<'_>, mut bound: Vec<Exp>, args: &[Exp]) -> Option<Exp> {
    let value = |index: u32| bound[bound.len() - 1 - index as usize].clone();
    match *tree {
        Tree::Leaf(body) => Some(read(&body).substitute(&value)),
        Tree::Intro(binders, body) => {
            bound.extend_from_slice(&args[..binders.len()]);
            run(body, bound, &args[binders.len()..])
        }
        Tree::Split(split) => {
            let (label, fields) = match (split.test, value(split.scrutinee.0)) {
                (Test::Constructor, Exp::Con(con, fields)) => (Label::Constructor(con), fields),
                (Test::Function, function) => {
                    (Label::Yes, vec![Exp::Box(contents(function).under(&Eager::shift(1)).applied(vec![variable(0)]))])
                }
                (Test::Head(_), Exp::Box(Obj::Spine(Head::Const(constant), args))) => {
                    (Label::Constructor(constant), args.into_iter().map(Exp::Box).collect())
                }
                (Test::Head(_), term @ Exp::Box(Obj::Spine(Head::Var(_), _))) => (Label::Variable, vec![term]),
                _ => return None,
            };
            match split.branches.iter().find(|branch| branch.label == label) {
                Some(branch) => run(&branch.body, [bound, fields].concat(), args),
                None => run(split.default?, bound, args),
            }
        }
        _ => panic!("outside the generated fragment: {tree:?}"),
    }
}
