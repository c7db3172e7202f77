//! What must not compile. Each comes with a twin that must, so that it cannot fail for another reason.

macro_rules! refusals {
    ($($name:ident: $before:literal [$wrong:literal | $right:literal] $after:literal;)*) => {
        $(
            #[doc = concat!("```compile_fail\n", prelude!(), $before, $wrong, $after, "\n```")]
            struct $name;
        )*
        // One program for all, as linking is slow.
        #[doc = concat!("```\n", prelude!(), $("{ let identity = identity.clone(); ", $before, $right, $after, " }\n",)* "```")]
        struct Twins;
    };
}

macro_rules! prelude {
    () => {
        "mod sample { include!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/tests/product/bindings/generated/sample.rs\")); }
use {orca::bindings::*, sample::*};
let identity: Binder<'static, Tm, Tm> = Binder::new(|x| x.term());
"
    };
}

refusals! {
    ReturnedFromItsScope: "identity.open(|x, body| " ["body.clone()" | "x.bind(body.clone())"] ");";
    StoredOutsideItsScope: "let mut kept = None; identity.open(|x, body| kept = " ["Some(x.term())" | "body.close()"] ");";
    HiddenBehindATrait:
        "identity.open(|_, body| Box::new(" ["body.clone()" | "body.close()"] ") as Box<dyn std::fmt::Debug>);";
    Unweakened: "identity.map(|x, _| Tm::lam(Binder::new(|y| " ["x.term()" | "y.weaken(&x.term())"] ")));";
    WeakenedByAnotherBinder:
        "identity.open(|x, _| identity." ["clone" | "embed"] "().open(|y, _| drop(y.weaken(&x.term()))));";
    VariablesOfTwoScopesCompared:
        "identity.open(|x, _| x.weaken(&identity).open(|y, _| y.var() == " ["x.var()" | "&y.weaken(x.var())"] "));";
    MapOfAnOuterScope:
        "let map = VarMap::<Tm, u8>::new(); identity.open(|x, _| " ["map" | "map.with(x, 1)"] ".get(x.var()).copied());";
    WrongSort: "Tm::app(Tm::literal(1), " ["Kind::star()" | "Tm::literal(2)"] ");";
    WrongSortOfVariable: "Tm::" ["gen_" | "lam"] "(identity);";
    OtherSortReplacedByAWrongOne:
        "fresh::<Kind, _>(\"k\", |k| drop(Subst::<Tm, Tm>::new().with_other(k, " ["Tm::literal(1)" | "Kind::star()"] ")));";
    OtherSortInATranslation:
        "identity.open(|x, _| drop(Subst::<Tm, " ["Kind" | "Tm"] ">::new().with_other(x, Tm::literal(1))));";
    SortWithoutVariables: "fresh::<" ["TTp" | "Kind"] ", _>(\"a\", |_| ());";
    OpenWhereClosedIsRequired: "identity.map(|x, _| Tm::quote(" ["x.term()" | "Tm::literal(1)"] "));";
    OpenWhereADefinitionTakesClosed:
        "fresh::<Typed, _>(\"x\", |x| " ["type_of" | "is_boolean"] "(&x.term()).is_ok());";
    IncompleteContext: "identity.open(|x, _| erase(&Context::empty()" ["" | ".with(x)"] ", &x.weaken(&Typed::yes())).is_ok());";
    MissingCase: "match Kind::star().view() { KindView::Star | KindView::Of(_) " ["" | "| KindView::Var(_)"] " => {} }";
}
