//! Closure conversion. `Atom::closure` takes only closed code, so a variable that is not captured cannot be overlooked.

use orca::bindings::{Binder, Closed, Scoped, Sort, Subst, deep};

use crate::languages::{Atom, Body, BodyView, Code, Command, CommandView, Instruction, Value, ValueView};

type Env<'s, 't> = Subst<'s, 't, Value, Atom>;

pub fn convert(program: &Closed<Command>) -> Closed<Instruction> {
    command(program, &Env::new())
}

fn under<'s, 't, A: Sort, B: Sort>(
    binder: &Binder<'s, Value, A>,
    env: &Env<'s, 't>,
    convert: impl for<'i, 'j> FnOnce(&Scoped<'i, A>, &Env<'i, 'j>) -> Scoped<'j, B>,
) -> Binder<'t, Atom, B> {
    binder.open(|x, body| Binder::named(x.var().name(), |y| convert(body, &y.weaken(env).with(x, y.term()))))
}

fn command<'s, 't>(source: &Scoped<'s, Command>, env: &Env<'s, 't>) -> Scoped<'t, Instruction> {
    let atom = |source| value(source, env);
    deep(|| match source.view() {
        CommandView::Halt(result) => Instruction::stop(atom(result)),
        CommandView::Compute(operator, left, right, rest) => {
            Instruction::operate(operator.clone(), atom(left), atom(right), under(rest, env, command))
        }
        CommandView::Branch(condition, yes, no) => {
            Instruction::test(atom(condition), command(yes, env), command(no, env))
        }
        CommandView::Define(named, rest) => Instruction::store(atom(named), under(rest, env, command)),
        CommandView::Jump(target, args) => Instruction::enter(atom(target), args.into_iter().map(atom).collect()),
    })
}

fn body<'s, 't>(source: &Scoped<'s, Body>, env: &Env<'s, 't>) -> Scoped<'t, Code> {
    match source.view() {
        BodyView::Takes(rest) => Code::parameter(under(rest, env, body)),
        BodyView::Does(inner) => Code::block(command(inner, env)),
    }
}

fn value<'s, 't>(source: &Scoped<'s, Value>, env: &Env<'s, 't>) -> Scoped<'t, Atom> {
    match source.view() {
        ValueView::Var(x) => env[x].clone(),
        ValueView::Immediate(constant) => Atom::word(constant.clone()),
        ValueView::Function(inner) => {
            let open = body(inner, env);
            let captured = open.free_variables::<Atom>();
            let code = captured.iter().rfold(open, |code, x| Code::parameter(x.bind(code)));
            Atom::closure(
                code.close().expect("every free variable is bound"),
                captured.iter().map(|x| x.term()).collect(),
            )
        }
    }
}
