//! The passes on a boxed tree with de Bruijn indices.

#[derive(PartialEq)]
pub enum Tm {
    Var(usize),
    Unit,
    App(Box<Tm>, Box<Tm>),
    Lam(Box<Tm>),
    Bind(Box<Tm>, Box<Tm>),
}

pub fn desugar(term: &Tm) -> Tm {
    let part = |term| Box::new(desugar(term));
    match term {
        Tm::Var(index) => Tm::Var(*index),
        Tm::Unit => Tm::Unit,
        Tm::App(m, n) => Tm::App(part(m), part(n)),
        Tm::Lam(body) => Tm::Lam(part(body)),
        Tm::Bind(m, body) => Tm::App(Box::new(Tm::Lam(part(body))), part(m)),
    }
}

/// `replace` is given an index and the number of binders passed.
fn map_variables(term: &Tm, depth: usize, replace: &impl Fn(usize, usize) -> Tm) -> Tm {
    let part = |term, depth| Box::new(map_variables(term, depth, replace));
    match term {
        Tm::Var(index) if *index < depth => Tm::Var(*index),
        Tm::Var(index) => replace(*index, depth),
        Tm::Unit => Tm::Unit,
        Tm::App(m, n) => Tm::App(part(m, depth), part(n, depth)),
        Tm::Lam(body) => Tm::Lam(part(body, depth + 1)),
        Tm::Bind(m, body) => Tm::Bind(part(m, depth), part(body, depth + 1)),
    }
}

fn substitute(body: &Tm, argument: &Tm) -> Tm {
    map_variables(body, 0, &|index, depth| match index == depth {
        true => map_variables(argument, 0, &|index, _| Tm::Var(index + depth)),
        false => Tm::Var(index - 1),
    })
}

/// Substitutes each `bind` of a variable or of `unit`.
pub fn inline(term: &Tm) -> Tm {
    let part = |term| Box::new(inline(term));
    match term {
        Tm::Var(index) => Tm::Var(*index),
        Tm::Unit => Tm::Unit,
        Tm::App(m, n) => Tm::App(part(m), part(n)),
        Tm::Lam(body) => Tm::Lam(part(body)),
        Tm::Bind(m, body) if matches!(**m, Tm::Var(_) | Tm::Unit) => substitute(&inline(body), m),
        Tm::Bind(m, body) => Tm::Bind(part(m), part(body)),
    }
}

pub fn size(term: &Tm) -> usize {
    match term {
        Tm::Var(_) | Tm::Unit => 1,
        Tm::Lam(body) => 1 + size(body),
        Tm::App(m, n) | Tm::Bind(m, n) => 1 + size(m) + size(n),
    }
}
