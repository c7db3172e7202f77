//! What each language means, by substitution. They take well-typed closed programs.

use orca::bindings::{Closed, deep};

use crate::languages::*;

fn is_true(constant: &Closed<Constant>) -> bool {
    matches!(constant.view(), ConstantView::True)
}

/// Integers have 64 bits, in two's complement, and wrap.
fn operate(operator: &Closed<Operator>, left: &Closed<Constant>, right: &Closed<Constant>) -> Closed<Constant> {
    let (ConstantView::Integer(a), ConstantView::Integer(b)) = (left.view(), right.view()) else { unreachable!() };
    let truth = |holds| if holds { Constant::true_() } else { Constant::false_() };
    match operator.view() {
        OperatorView::Add => Constant::integer(a.wrapping_add(b)),
        OperatorView::Subtract => Constant::integer(a.wrapping_sub(b)),
        OperatorView::Multiply => Constant::integer(a.wrapping_mul(b)),
        OperatorView::Less => truth(a.cast_signed() < b.cast_signed()),
        OperatorView::Equal => truth(a == b),
    }
}

pub fn source(program: &Closed<Exp>) -> Closed<Constant> {
    fn value(term: &Closed<Exp>) -> Closed<Exp> {
        deep(|| match term.view() {
            ExpView::Literal(_) | ExpView::Fun(_) | ExpView::Rec(_) | ExpView::Var(_) => term.clone(),
            ExpView::Binary(operator, a, b) => Exp::literal(operate(operator, &source(a), &source(b))),
            ExpView::If(condition, yes, no) => value(if is_true(&source(condition)) { yes } else { no }),
            ExpView::AndAlso(a, b) if is_true(&source(a)) => value(b),
            ExpView::AndAlso(..) => Exp::literal(Constant::false_()),
            ExpView::OrElse(a, _) if is_true(&source(a)) => Exp::literal(Constant::true_()),
            ExpView::OrElse(_, b) => value(b),
            ExpView::Bind(bound, body) => value(&body.apply(&value(bound))),
            ExpView::Apply(function, argument) => {
                let (function, argument) = (value(function), value(argument));
                match function.view() {
                    ExpView::Fun(body) => value(&body.apply(&argument)),
                    ExpView::Rec(body) => value(&body.apply(&function).apply(&argument)),
                    _ => unreachable!(),
                }
            }
        })
    }
    if let ExpView::Literal(constant) = value(program).view() { constant.clone() } else { unreachable!() }
}

pub fn core(program: &Closed<Tm>) -> Closed<Constant> {
    fn value(term: &Closed<Tm>) -> Closed<Tm> {
        deep(|| match term.view() {
            TmView::Const(_) | TmView::Fix(_) | TmView::Var(_) => term.clone(),
            TmView::Prim(operator, a, b) => Tm::const_(operate(operator, &core(a), &core(b))),
            TmView::Cond(condition, yes, no) => value(if is_true(&core(condition)) { yes } else { no }),
            TmView::App(function, argument) => {
                let function = value(function);
                let TmView::Fix(body) = function.view() else { unreachable!() };
                value(&body.apply(&function).apply(&value(argument)))
            }
        })
    }
    if let TmView::Const(constant) = value(program).view() { constant.clone() } else { unreachable!() }
}

pub fn cps(program: &Closed<Command>) -> Closed<Constant> {
    let constant =
        |value: &Closed<Value>| if let ValueView::Immediate(it) = value.view() { it.clone() } else { unreachable!() };
    let mut command = program.clone();
    loop {
        command = match command.view() {
            CommandView::Halt(result) => return constant(result),
            CommandView::Compute(operator, a, b, rest) => {
                rest.apply(&Value::immediate(operate(operator, &constant(a), &constant(b))))
            }
            CommandView::Branch(condition, yes, no) => if is_true(&constant(condition)) { yes } else { no }.clone(),
            CommandView::Define(value, rest) => rest.apply(value),
            CommandView::Jump(target, args) => {
                let ValueView::Function(body) = target.view() else { unreachable!() };
                let body = [target].into_iter().chain(args).fold(body.clone(), |body, arg| {
                    if let BodyView::Takes(rest) = body.view() { rest.apply(arg) } else { unreachable!() }
                });
                if let BodyView::Does(next) = body.view() { next.clone() } else { unreachable!() }
            }
        };
    }
}

pub fn closures(program: &Closed<Instruction>) -> Closed<Constant> {
    let constant = |atom: &Closed<Atom>| if let AtomView::Word(it) = atom.view() { it.clone() } else { unreachable!() };
    let mut instruction = program.clone();
    loop {
        instruction = match instruction.view() {
            InstructionView::Stop(result) => return constant(result),
            InstructionView::Operate(operator, a, b, rest) => {
                rest.apply(&Atom::word(operate(operator, &constant(a), &constant(b))))
            }
            InstructionView::Test(condition, yes, no) => if is_true(&constant(condition)) { yes } else { no }.clone(),
            InstructionView::Store(atom, rest) => rest.apply(atom),
            InstructionView::Enter(target, args) => {
                let AtomView::Closure(code, captured) = target.view() else { unreachable!() };
                let code = captured.into_iter().chain([target]).chain(args).fold(code.clone(), |code, arg| {
                    if let CodeView::Parameter(rest) = code.view() { rest.apply(arg) } else { unreachable!() }
                });
                if let CodeView::Block(next) = code.view() { next.clone() } else { unreachable!() }
            }
        };
    }
}
