//! Names to binders. From here on, rustc sees to it that no variable escapes or is captured.

use orca::bindings::{Binder, Closed, Scoped, VarMap, deep};

use crate::languages::{Constant, Exp, Operator};
use crate::syntax::{Form, Tree};

type Names<'s, 't> = VarMap<'s, Exp, &'t str>;

/// The program must have been checked.
pub fn resolve(program: &Tree<'_>) -> Closed<Exp> {
    term(program, &Names::new())
}

fn binder<'s, 't>(name: &'t str, body: &Tree<'t>, names: &Names<'s, 't>) -> Binder<'s, Exp, Exp> {
    Binder::named(name, |x| term(body, &names.with(x, name)))
}

fn term<'s, 't>(tree: &Tree<'t>, names: &Names<'s, 't>) -> Scoped<'s, Exp> {
    let part = |tree| deep(|| term(tree, names));
    match &*tree.form {
        Form::Number(value) => Exp::literal(Constant::integer(*value)),
        Form::Truth(truth) => Exp::literal(if *truth { Constant::true_() } else { Constant::false_() }),
        Form::Name(name) => names.iter().find(|(_, own)| *own == name).expect("the name is bound").0.term(),
        Form::Binary("&&", left, right) => Exp::and_also(part(left), part(right)),
        Form::Binary("||", left, right) => Exp::or_else(part(left), part(right)),
        Form::Binary(symbol, left, right) => {
            let operator = match *symbol {
                "+" => Operator::add(),
                "-" => Operator::subtract(),
                "*" => Operator::multiply(),
                "<" => Operator::less(),
                _ => Operator::equal(),
            };
            Exp::binary(operator, part(left), part(right))
        }
        Form::If(condition, yes, no) => Exp::if_(part(condition), part(yes), part(no)),
        Form::Fun(param, body) => Exp::fun(binder(param, body, names)),
        Form::Rec(name, param, body) => Exp::rec(Binder::named(name, |f| binder(param, body, &names.with(f, name)))),
        Form::Apply(function, argument) => Exp::apply(part(function), part(argument)),
        Form::Let(name, value, body) => Exp::bind(part(value), binder(name, body, names)),
    }
}
