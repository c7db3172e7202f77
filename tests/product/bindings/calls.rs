//! Definitions as Rust functions.

use orca::Error;
use orca::bindings::{Binder, Closed, Context, Scoped, fresh};

use super::sample::*;
use super::terms::under;

fn rejection<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    let Err(Error::Rejected(diagnostics)) = result else { panic!("{result:?}") };
    diagnostics[0].code()
}

#[test]
fn open_terms_come_back_with_their_own_variables() {
    under(|x| {
        fresh("x", |y| {
            let (x, y) = (y.weaken(&x.term()), y.term());
            let term = Tm::app(x.clone(), Tm::lam(Binder::new(|z| Tm::app(z.weaken(&y), z.term()))));
            let mirrored = Tm::app(Tm::lam(Binder::new(|z| Tm::app(z.term(), z.weaken(&y)))), x.clone());
            assert_eq!(mirror(&term).unwrap(), mirrored);
            let found = head(&term).unwrap().unwrap();
            assert_eq!(self_apply(&found).unwrap(), Tm::app(x.clone(), x.clone()));
            assert_eq!(head(&mirrored).unwrap(), None);
            assert_eq!(operator(&term).unwrap(), Found::At(vec![0], x.clone()));
            let body = Binder::new(|z| Tm::app(z.weaken(&x), z.term()));
            assert_eq!(twice(&body).unwrap().apply(&y), Tm::app(x.clone(), Tm::app(x, y)));
        })
    });
}

#[test]
fn every_form_of_term_crosses_the_boundary_unchanged() {
    let term = super::terms::every_form();
    let back = mirror(&term).unwrap();
    assert_eq!((back.to_string(), back), (term.to_string(), term));
    assert_eq!(partial_app().unwrap().to_string(), r"\x. app (literal 7) x");
    fresh::<orca::bindings::Arrow<Tm, Tm>, _>("f", |f| {
        let applied = f.term().apply(&Tm::literal(1));
        assert_eq!(mirror(&applied).unwrap(), applied);
    });
}

#[test]
fn numerals_lists_and_strings_are_native() {
    let built: Closed<Tm> = spread(&[Tm::literal(1)], "é\n", 41).unwrap();
    assert_eq!(built, Tm::app(Tm::tuple(vec![Tm::literal(1)]), Tm::app(Tm::named("é\n"), Tm::literal(42))));
    assert_eq!(greet(&["Ada".to_owned(), "🐋".to_owned()]).unwrap(), "to Ada, 🐋");
    assert!(matches!(surrogate(), Err(Error::NotATerm)));
    assert_eq!(predecessor(1_000_000_000_000).unwrap(), 999_999_999_999);
    assert_eq!(rejection(predecessor(u64::MAX)), "orca::limit");
    assert_eq!(match_().unwrap(), Result_::Self_);
}

#[test]
fn a_private_definition_computes_but_has_no_function() {
    assert_eq!(revealed().unwrap(), 7);
    assert!(!include_str!("generated/sample.rs").contains("fn secret"));
}

#[test]
fn a_record_is_a_struct() {
    under(|x| {
        let after = Entry { type_: true, value: Tm::app(x.term(), x.term()), uses: 1 };
        assert_eq!(used(&Entry { type_: true, value: x.term(), uses: 0 }).unwrap(), after);
    });
    assert!(include_str!("generated/sample.rs").contains("/// What it is looked up by."));
}

#[test]
fn type_parameters_are_generic() {
    let tree = Tree::Node(Box::new(Tree::Leaf), "a".to_owned(), vec![Tree::Leaf], Some(Box::new(Tree::Leaf)));
    assert_eq!(root(&tree).unwrap().as_deref(), Some("a"));
    assert_eq!(same(&tree).unwrap(), tree);
    under(|x| assert_eq!(swap(&Pair::Both(x.term(), true)).unwrap(), Pair::Both(true, x.term())));
    assert_eq!(copies(3, &Some(1)).unwrap(), [Some(1); 3]);
}

#[test]
fn indices_are_checked_at_the_boundary() {
    let identity = || Typed::fun(Binder::new(|x| x.term()));
    assert_eq!(type_of(&Typed::call(identity(), Typed::yes())).unwrap(), TTp::bool());
    assert_eq!(rejection(type_of(&Typed::call(Typed::yes(), Typed::yes()))), "orca::type");
    assert_eq!(rejection(is_boolean(&identity())), "orca::type");
    assert!(type_of(&Typed::fun(Binder::new(|x| Typed::call(x.term(), x.term())))).is_err());
    fresh("f", |f| {
        assert!(is_boolean(&Typed::call(f.term(), Typed::yes())).unwrap());
        assert!(is_boolean(&Typed::call(f.term(), f.term())).is_err());
    });
    assert_eq!(first(&[7, 8]).unwrap(), 7);
    assert_eq!(rejection(first::<u64>(&[])), "orca::type");
    assert_eq!(check_equal(2, 2, &Eq_::Refl).unwrap(), 2);
    assert_eq!(rejection(check_equal(2, 3, &Eq_::Refl)), "orca::type");
}

#[test]
fn an_undetermined_index_only_matters_to_a_result_that_depends_on_it() {
    let identity = Typed::fun(Binder::new(|x| x.term()));
    assert_eq!(erase(&Context::empty(), &identity).unwrap().to_string(), r"lam (\y. y)");
    assert!(matches!(type_of(&identity), Err(Error::NotATerm)));
}

#[test]
fn a_context_must_fit_its_schema() {
    assert_eq!(count(&Context::empty()).unwrap(), 0);
    under(|x| {
        let context = Context::empty().with(x);
        fresh::<Tm, _>("y", |y| assert_eq!(count(&context.with(y)).unwrap(), 2));
        fresh::<Kind, _>("k", |k| {
            assert_eq!(rejection(count(&context.with(k))), "orca::schema");
            assert_eq!(rejection(head(&Tm::inst(Tm::literal(0), k.term()))), "orca::schema");
        });
    });
    fresh::<Typed, _>("x", |x| {
        let context = Context::empty().with(x);
        assert_eq!(rejection(erase(&context, &x.term())), "orca::schema");
        fresh::<Tm, _>("y", |y| assert_eq!(erase(&context.with(y), &y.weaken(&x.term())).unwrap(), y.term()));
    });
}

#[test]
fn a_call_that_fails_leaves_the_next_one_alone() {
    assert!(matches!(predecessor(0), Err(Error::NotATerm)));
    assert_eq!(rejection(loop_(0)), "orca::limit");
    assert_eq!(predecessor(1).unwrap(), 0);
}

#[test]
fn deep_terms_cross_the_boundary() {
    let nest = |inner: Closed<Tm>, _| Tm::lam(Binder::new(|x| Tm::app(inner.embed(), x.term())));
    let term: Scoped<'_, Tm> = (0..10_000).fold(Tm::literal(0), nest);
    assert!(mirror(&mirror(&term).unwrap()).unwrap() == term);
}
