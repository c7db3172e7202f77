//! The code of `docs/rust-api.md`.

#[path = "generated/manual.rs"]
mod lang;

use lang::{Step, Tm, TmView};
use orca::bindings::{Binder, Closed, Scoped, Var};

fn find<'s>(term: &Scoped<'s, Tm>, wanted: &Var<'s, Tm>, trail: &mut Vec<Step>) -> bool {
    match term.view() {
        TmView::Var(x) => x == wanted,
        TmView::App(m, n) => attempt(Step::Left, m, wanted, trail) || attempt(Step::Right, n, wanted, trail),
        // The body lives in a new scope, so `wanted` has to be weakened into it.
        TmView::Lam(binder) => binder.open(|y, body| attempt(Step::Under, body, &y.weaken(wanted), trail)),
    }
}

fn attempt<'s>(step: Step, term: &Scoped<'s, Tm>, wanted: &Var<'s, Tm>, trail: &mut Vec<Step>) -> bool {
    trail.push(step);
    let is_found = find(term, wanted, trail);
    if !is_found {
        trail.pop();
    }
    is_found
}

/// The way to the first use of a binder's variable.
fn path(binder: &Binder<'_, Tm, Tm>) -> Option<Vec<Step>> {
    let mut trail = Vec::new();
    binder.open(|x, body| find(body, x.var(), &mut trail)).then_some(trail)
}

fn main() -> Result<(), orca::Error> {
    let binder = Binder::named("f", |f| Tm::lam(Binder::new(|x| Tm::app(x.term(), x.weaken(&f.term())))));
    assert_eq!(path(&binder), Some(vec![Step::Under, Step::Right]));

    let term: Closed<Tm> = Tm::lam(binder);
    assert_eq!(term.to_string(), r"lam (\f. lam (\x. app x f))");
    assert_eq!(lang::size(&term)?, 5);
    Ok(())
}

use orca::bindings::Subst;

fn mirror<'s, 't>(term: &Scoped<'s, Tm>, env: &Subst<'s, 't, Tm, Tm>) -> Scoped<'t, Tm> {
    match term.view() {
        TmView::Var(x) => env[x].clone(),
        TmView::App(m, n) => Tm::app(mirror(n, env), mirror(m, env)),
        TmView::Lam(old) => {
            Tm::lam(old.open(|x, body| Binder::new(|y| mirror(body, &y.weaken(env).with(x, y.term())))))
        }
    }
}

use lang::{Exp, ExpView, Tp};

fn infer<'s>(term: &Scoped<'s, Exp>, types: &Subst<'s, 's, Exp, Tp>) -> Option<Scoped<'s, Tp>> {
    match term.view() {
        ExpView::Var(x) => types.get(x).cloned(),
        ExpView::Fun(domain, binder) => binder.open(|x, body| {
            let range = infer(body, &x.weaken(types).with(x, x.weaken(domain)))?;
            // No `tp` can mention `x`, but rustc does not know that.
            Some(Tp::arr(domain.clone(), x.strengthen(&range)?))
        }),
        ExpView::Poly(binder) => binder.open(|a, body| {
            let inner = infer(body, &a.weaken(types).without(a))?;
            Some(Tp::all(a.bind(inner)))
        }),
    }
}

use orca::bindings::{Weaken, Weakening};

struct Annotated<'s>(Scoped<'s, Exp>, Scoped<'s, Tp>);

impl<'s> Weaken<'s> for Annotated<'s> {
    type In<'t> = Annotated<'t>;

    fn weakened<'t>(&self, by: Weakening<'s, 't>) -> Annotated<'t> {
        Annotated(by.weaken(&self.0), by.weaken(&self.1))
    }
}

#[test]
fn the_types_of_variables_follow_the_scope() {
    let constant: Closed<Exp> = Exp::poly(Binder::named("a", |a| {
        let inner = Binder::new(|x| {
            Exp::poly(Binder::named("b", |b| Exp::fun(b.term(), Binder::new(|y| y.weaken(&b.weaken(&x.term()))))))
        });
        Exp::fun(a.term(), inner)
    }));
    let found = infer(&constant, &Subst::new()).unwrap();
    assert_eq!(found.to_string(), r"all (\a. arr a (all (\b. arr b a)))");
    let annotated = Annotated(constant, found);
    orca::bindings::fresh::<Tp, _>("c", |c| {
        let Annotated(term, claimed) = c.weaken(&annotated);
        assert_eq!(infer(&term, &Subst::new()), Some(claimed));
    });
}

#[test]
fn it_runs() {
    main().unwrap();
    assert_eq!(path(&Binder::new(|_| Tm::lam(Binder::new(|x| x.term())))), None);
    let term: Closed<Tm> = Tm::lam(Binder::new(|f| Tm::lam(Binder::new(|x| Tm::app(x.weaken(&f.term()), x.term())))));
    assert_eq!(mirror(&term, &Subst::new()).to_string(), r"lam (\x. lam (\x1. app x1 x))");
}

/// But for layout, and the order of imports.
#[test]
fn it_is_what_the_page_has() {
    let bare = |code: &str| {
        let lines = code.lines().filter(|line| !line.starts_with("use "));
        lines.flat_map(str::chars).filter(|c| !c.is_whitespace() && !"{},".contains(*c)).collect::<String>()
    };
    let (blocks, here) = (super::blocks_of_the_manual("rust"), bare(include_str!("manual.rs")));
    assert_eq!(blocks.len(), 4);
    blocks.iter().for_each(|block| assert!(here.contains(&bare(block)), "{block}"));
}
