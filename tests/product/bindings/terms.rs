//! Terms on their own, without a call.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use fastrand::Rng;
use orca::bindings::{Arrow, Binder, Closed, Fresh, Scoped, Subst, VarMap, deep, fresh};

use super::sample::*;
use crate::support::{orca_in, root};

pub fn under<R>(inside: impl for<'i> FnOnce(Fresh<'static, 'i, Tm>) -> R) -> R {
    fresh("x", inside)
}

pub fn every_form() -> Closed<Tm> {
    let identity = || Tm::lam(Binder::named("app", |x| x.term()));
    Tm::tuple(vec![
        Tm::split(
            identity(),
            Binder::new(|x| Binder::new(|y| Tm::plus(Tm::plus(y.weaken(&x.term()), y.term()), y.term()))),
        ),
        Tm::macro_(Binder::new(|x| x.term()), Binder::named("f", |f| f.term().apply(&Tm::named("a \"b\"\n")))),
        Tm::gen_(Binder::named("k", |k| Tm::inst(Tm::quote(identity()), k.term()))),
        Tm::measure(Binder::named("no name", |_| Scoped::literal(3))),
        Tm::tuple(vec![Tm::app(Tm::literal(0), Tm::literal(0))]),
    ])
}

#[test]
fn a_term_is_shown_as_orca_reads_it() {
    let shown = every_form().to_string();
    let expected = [
        r"[take lam (\app1. app1) apart (\x. \x1. (x + x1) + x1)",
        r#"macro (\x. x) (\f. f (named "a \"b\"\n"))"#,
        r"gen (\k. inst ⟦ lam (\app1. app1) ⟧ k)",
        r"measure (\x. 3)",
        "tuple [app (literal 0) (literal 0)]]",
    ];
    assert_eq!(shown, format!("tuple {}", expected.join(", ")));
    let folder = root().join("tests/product/bindings/sources");
    let run = orca_in(&folder, &["check", "-"], format!("import sample\n#check ({shown} : |- tm)"));
    assert_eq!(run.status, 0, "{}", run.stderr);
    under(|x| fresh::<Tm, _>("x", |y| assert_eq!(Tm::app(y.term(), y.weaken(&x.term())).to_string(), "app x1 x")));
}

#[test]
fn substitution_is_hereditary() {
    let twice: Binder<'static, Arrow<Tm, Tm>, Tm> = Binder::new(|f| {
        Tm::lam(Binder::new(|x| {
            let f = x.weaken(&f.term());
            f.apply(&f.apply(&x.term()))
        }))
    });
    let constant = Binder::new(|x| Tm::lam(Binder::named("y", |y| y.weaken(&x.term()))));
    assert_eq!(twice.apply(&constant).to_string(), r"lam (\x. lam (\y. lam (\y1. x)))");
    twice.open(|f, body| {
        let TmView::Lam(inner) = body.view() else { panic!() };
        inner.open(|x, body| assert!(matches!(body.view(), TmView::Applied(own, _) if *own == x.weaken(f.var()))));
    });
}

#[test]
fn one_binder_opened_twice_gives_two_variables() {
    let binder: Binder<'static, Tm, Tm> = Binder::new(|x| x.term());
    binder.open(|x, first| {
        x.weaken(&binder).open(|y, second| {
            assert!(y.weaken(first) != *second && y.weaken(x.var()) < *y.var());
            assert_eq!((y.strengthen(second), y.strengthen(&y.weaken(first))), (None, Some(first.clone())));
            assert_eq!(y.strengthen_var(&y.weaken(x.var())).as_ref(), Some(x.var()));
        });
    });
}

#[test]
fn equality_and_hashing_ignore_bound_names() {
    let first = |name| Tm::lam(Binder::named(name, |x| Tm::lam(Binder::new(|y| y.weaken(&x.term())))));
    let second = Tm::lam(Binder::new(|_| Tm::lam(Binder::new(|y| y.term()))));
    assert_eq!(HashSet::<Closed<Tm>>::from([first("a"), first("b"), second, every_form(), every_form()]).len(), 3);
}

/// De Bruijn levels.
#[derive(Clone, PartialEq, Debug)]
enum Plain {
    Var(usize),
    App(Box<Plain>, Box<Plain>),
    Lam(Box<Plain>),
}

impl Plain {
    fn of<'s>(term: &Scoped<'s, Tm>, levels: &VarMap<'s, Tm, usize>) -> Plain {
        match term.view() {
            TmView::Var(x) => Plain::Var(levels[x]),
            TmView::App(m, n) => Plain::App(Plain::of(m, levels).into(), Plain::of(n, levels).into()),
            TmView::Lam(body) => {
                body.open(|x, body| Plain::Lam(Plain::of(body, &levels.with(x, levels.iter().count())).into()))
            }
            _ => panic!(),
        }
    }

    fn map(&self, depth: usize, variable: &dyn Fn(usize, usize) -> Plain) -> Plain {
        match self {
            Plain::Var(level) => variable(*level, depth),
            Plain::App(m, n) => Plain::App(m.map(depth, variable).into(), n.map(depth, variable).into()),
            Plain::Lam(body) => Plain::Lam(body.map(depth + 1, variable).into()),
        }
    }

    /// From a scope of this size to one that has more.
    fn weakened(&self, scope: usize, by: usize) -> Plain {
        self.map(0, &|level, _| Plain::Var(if level < scope { level } else { level + by }))
    }

    fn size(&self) -> usize {
        match self {
            Plain::Var(_) => 1,
            Plain::App(m, n) => m.size() + n.size(),
            Plain::Lam(body) => 1 + body.size(),
        }
    }
}

type Pool<'s> = Vec<(Scoped<'s, Tm>, Plain)>;

/// Grows a pool of terms that share their parts and their binders, each beside what it should be.
fn play<'s>(random: &mut Rng, pool: &mut Pool<'s>, levels: &VarMap<'s, Tm, usize>) {
    fn inside<'s, 'i>(
        random: &mut Rng,
        pool: &Pool<'s>,
        levels: &VarMap<'s, Tm, usize>,
        x: Fresh<'s, 'i, Tm>,
        first: (Scoped<'i, Tm>, Plain),
    ) -> (Scoped<'s, Tm>, Plain) {
        let scope = levels.iter().count();
        let mut inner = Vec::from_iter(pool.iter().map(|(term, plain)| (x.weaken(term), plain.weakened(scope, 1))));
        inner.extend([(x.term(), Plain::Var(scope)), first]);
        play(random, &mut inner, &levels.with(x, scope));
        let (body, plain) = inner.pop().unwrap();
        let is_used = plain.map(0, &|level, _| Plain::Var(level + usize::from(level == scope))) != plain;
        assert_eq!((body.mentions(x.var()), x.strengthen(&body).is_none()), (is_used, is_used));
        assert_eq!(body.free_variables().last() == Some(x.var()), is_used);
        (Tm::lam(x.bind(body)), Plain::Lam(plain.into()))
    }
    let (scope, state) = (levels.iter().count(), RandomState::new());
    for _ in 0..6 {
        let [(a, plain_a), (b, plain_b)] =
            [(); 2].map(|()| pool[pool.len() - 1 - random.usize(..pool.len().min(7))].clone());
        assert_eq!((a == b, state.hash_one(&a) == state.hash_one(&b)), (plain_a == plain_b, plain_a == plain_b));
        let made = match (random.usize(..5), a.view(), &plain_a) {
            _ if plain_a.size() * plain_b.size() > 400 => continue,
            (0 | 1, TmView::Lam(binder), Plain::Lam(body)) => {
                let replace = |level: usize, depth| match level == scope {
                    true => plain_b.weakened(scope, depth),
                    false => Plain::Var(level - usize::from(level > scope)),
                };
                (binder.apply(&b), body.map(0, &replace))
            }
            (2, TmView::Lam(binder), Plain::Lam(plain)) if scope < 4 => {
                binder.open(|x, body| inside(random, pool, levels, x, (body.clone(), (**plain).clone())))
            }
            (3, ..) if scope < 4 => fresh("x", |x| inside(random, pool, levels, x, (x.term(), Plain::Var(scope)))),
            _ => (Tm::app(a.clone(), b), Plain::App(plain_a.clone().into(), plain_b.into())),
        };
        assert_eq!(Plain::of(&made.0, levels), made.1);
        pool.push(made);
    }
}

#[test]
fn operations_agree_with_de_bruijn_levels() {
    let identity = (Tm::lam(Binder::new(|x| x.term())), Plain::Lam(Plain::Var(0).into()));
    let mut shared: Pool<'static> = vec![identity];
    (0..4).for_each(|seed| play(&mut Rng::with_seed(seed), &mut shared, &VarMap::new()));
    // The threads open the same binders at the same time.
    let threads = [0..200, 200..400].map(|seeds| {
        let shared = shared.clone();
        std::thread::spawn(move || {
            seeds.for_each(|seed| play(&mut Rng::with_seed(seed), &mut shared.clone(), &VarMap::new()))
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

#[test]
fn a_substitution_replaces_all_variables_at_once() {
    under(|x| {
        fresh::<Tm, _>("y", |y| {
            let (outer, inner) = (y.weaken(&x.term()), y.term());
            let only_x = Subst::new().with(x, inner.clone());
            let term = Tm::app(outer.clone(), inner.clone());
            assert_eq!(only_x.without(y).apply(&term), None);
            assert_eq!(only_x.with(y, outer.clone()).apply(&term), Some(Tm::app(inner, outer)));
            let closed = term.free_variables::<Tm>().iter().rfold(term.clone(), |body, x| Tm::lam(x.bind(body)));
            assert_eq!(closed.close().unwrap().to_string(), r"lam (\x. lam (\y. app x y))");
            assert!(term.close().is_none() && term.free_variables::<Kind>().is_empty());
        })
    });
}

#[test]
fn a_substitution_replaces_variables_of_several_sorts() {
    fresh::<Kind, _>("k", |k| {
        fresh::<Arrow<Tm, Tm>, _>("f", |f| {
            fresh::<Tm, _>("x", |x| {
                let term = Tm::inst(x.weaken(&f.term()).apply(&x.term()), x.weaken(&f.weaken(&k.term())));
                let double = Binder::new(|y| Tm::app(y.term(), y.term()));
                let [whole, part] = [Subst::new().with_other(k, Kind::star()), Subst::new().without(k)]
                    .map(|env| env.with_other(f, double.clone()).with(x, Tm::literal(1)));
                assert_eq!(whole.apply(&term).unwrap().to_string(), "inst (app (literal 1) (literal 1)) star");
                assert_eq!((&whole[x.var()], part.apply(&term)), (&Tm::literal(1), None));
            })
        })
    });
}

#[test]
fn pairs_and_slices_are_weakened_by_their_parts() {
    under(|x| {
        let entries = [(x.var().clone(), Kind::of(x.term()))];
        fresh::<Tm, _>("y", |y| {
            let expected = (y.weaken(x.var()), Kind::of(y.weaken(&x.term())));
            assert_eq!(y.weaken(entries.as_slice()), [expected]);
        });
    });
}

/// As a tree, the last value has 2^200 nodes.
#[test]
fn substitution_does_not_walk_the_closed_values_of_earlier_ones() {
    let double: Binder<'static, Tm, Arrow<Tm, Tm>> =
        Binder::new(|x| Binder::new(|y| Tm::app(Tm::app(y.weaken(&x.term()), y.weaken(&x.term())), y.term())));
    let value = (0..200).fold(Tm::literal(0), |value, _| double.apply(&value).apply(&Tm::literal(1)));
    assert!(value.close().is_some());
}

#[test]
fn large_terms_need_no_large_stack() {
    fn nested<'s>(depth: u64, outermost: &Scoped<'s, Tm>) -> Scoped<'s, Tm> {
        match depth {
            0 => outermost.clone(),
            _ => Tm::lam(Binder::new(|x| Tm::app(nested(depth - 1, &x.weaken(outermost)), x.weaken(outermost)))),
        }
    }
    fn size<'s>(term: &Scoped<'s, Tm>, weights: &VarMap<'s, Tm, u64>) -> u64 {
        match term.view() {
            TmView::App(m, n) => 1 + deep(|| size(m, weights)) + size(n, weights),
            TmView::Lam(body) => 1 + body.open(|x, body| size(body, &weights.with(x, 1))),
            TmView::Var(x) => weights[x],
            _ => 1,
        }
    }
    let work = || {
        let deep = Binder::new(|x| nested(100_000, &x.term()));
        let wide = Binder::new(|x| (0..500_000).fold(x.term(), |spine, _| Tm::app(spine, x.term())));
        for (binder, nodes) in [(deep, 300_002), (wide, 1_000_002)] {
            let (copy, state) = (Tm::lam(Binder::new(|x| x.weaken(&binder).apply(&x.term()))), RandomState::new());
            let term: Closed<Tm> = Tm::lam(binder);
            assert_eq!(size(&term, &VarMap::new()), nodes);
            assert!(term == copy && state.hash_one(&term) == state.hash_one(&copy) && term.close().is_some());
            assert!(term.to_string().len() as u64 > nodes);
        }
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
}
