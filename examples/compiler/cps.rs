//! Continuation-passing style, in one pass. The rest of the program is a Rust closure, so no administrative redex is built.

use orca::bindings::{Binder, Closed, Scoped, Subst, Weakening, deep};

use crate::languages::{Body, Command, Tm, TmView, Value};

type Env<'s, 't> = Subst<'s, 't, Tm, Value>;

/// What to do with a value. By then the scope `'t` may have grown, to some `'u`.
type Rest<'r, 't> = &'r dyn for<'u> Fn(Weakening<'t, 'u>, Scoped<'u, Value>) -> Scoped<'u, Command>;

pub fn convert(program: &Closed<Tm>) -> Closed<Command> {
    term(program, &Env::new(), &|_, result| Command::halt(result))
}

/// The rest, waiting for a variable.
fn awaiting<'t, 'u>(rest: Rest<'_, 't>, grown: Weakening<'t, 'u>) -> Binder<'u, Value, Command> {
    Binder::new(|x| rest(x.weaken(&grown), x.term()))
}

/// The rest, as a function of the target language.
fn continuation<'t, 'u>(rest: Rest<'_, 't>, grown: Weakening<'t, 'u>) -> Scoped<'u, Value> {
    Value::function(Body::takes(Binder::named("self", |this| {
        Body::takes(awaiting(rest, this.weaken(&grown)).map(|_, command| Body::does(command.clone())))
    })))
}

/// A term whose value goes to a continuation of the target language.
fn returning<'s, 't>(source: &Scoped<'s, Tm>, env: &Env<'s, 't>, k: &Scoped<'t, Value>) -> Scoped<'t, Command> {
    term(source, env, &|grown, result| Command::jump(grown.weaken(k), vec![result]))
}

fn term<'s, 't>(source: &Scoped<'s, Tm>, env: &Env<'s, 't>, rest: Rest<'_, 't>) -> Scoped<'t, Command> {
    deep(|| match source.view() {
        TmView::Var(x) => rest(Weakening::NONE, env[x].clone()),
        TmView::Const(constant) => rest(Weakening::NONE, Value::immediate(constant.clone())),
        TmView::Prim(operator, left, right) => term(left, env, &|first, left| {
            term(right, &first.weaken(env), &|second, right| {
                Command::compute(operator.clone(), second.weaken(&left), right, awaiting(rest, second.weaken(&first)))
            })
        }),
        TmView::App(function, argument) => term(function, env, &|first, function| {
            term(argument, &first.weaken(env), &|second, argument| {
                Command::jump(second.weaken(&function), vec![argument, continuation(rest, second.weaken(&first))])
            })
        }),
        // Both branches go on in one named continuation, so that the rest is not built twice.
        TmView::Cond(condition, yes, no) => term(condition, env, &|grown, condition| {
            let branches = Binder::named("join", |k| {
                let env = k.weaken(&grown.weaken(env));
                Command::branch(k.weaken(&condition), returning(yes, &env, &k.term()), returning(no, &env, &k.term()))
            });
            Command::define(continuation(rest, grown), branches)
        }),
        TmView::Fix(function) => function.open(|source_self, function| {
            function.open(|source_x, body| {
                let takes_self = Binder::named("self", |this| {
                    let env = this.weaken(env).with(source_self, this.term());
                    Body::takes(Binder::new(|x| {
                        let env = x.weaken(&env).with(source_x, x.term());
                        Body::takes(Binder::named("k", |k| Body::does(returning(body, &k.weaken(&env), &k.term()))))
                    }))
                });
                Command::define(Value::function(Body::takes(takes_self)), awaiting(rest, Weakening::NONE))
            })
        }),
    })
}
