//! Each typing rule refuses something, and accepts its nearest neighbour.

use super::{World, check, differ, refused};
use crate::core::{Def, Item, Kind, Term};
use crate::kernel::Refusal;

#[test]
fn variables_and_functions() {
    refused("t-var", "(def f (-> nat nat) (fn x {x ~ @1}))");
    refused("t-fun", "(def f (-> nat nat) (fn x {~ y} x))");
    refused("t-fun", "(def f nat {z ~ (fn z)})");
    refused("t-app", "(def f nat (add z z {~ z}))");
    refused("t-app", "(def f (-> (-> nat nat) nat nat) (fn g x ({g ~ x} x)))");
    refused("t-annotation", "(def f nat ({(: (fn x x) (-> nat nat)) ~ (fn x x)} z))");
    refused("t-conv", "(def f (-> nat bool nat) (fn x y {x ~ y}))");
    refused("t-conv", "(def f (pi A set B set x A A) (fn A B x (: x {A ~ B})))");
    refused("t-shared", "(def f (-> nat nat) (fn x (shared {1 ~ 2} z)))");
    refused("t-var", "(def f (-> nat nat) (fn x (shared {0 ~ 1} @0)))");
    refused("t-explicit", "(def f nat {z ~ meta})");
}

#[test]
fn one_term_in_two_environments_is_compared_by_its_free_variables() {
    for body in ["(eq (-> nat nat) (fn x n) (fn x z))", "(eq nat (shared 1 @0) z)"] {
        let is = format!("(def is (-> nat set) (fn n (pi u bool {body})))");
        refused("t-conv", &format!("{is} (def f (-> (is 0) (is {{0 ~ 1}})) (fn p p))"));
    }
}

#[test]
fn a_let_is_checked_and_transparent() {
    refused("t-constructor", "(def f nat (let x nat {z ~ true} z))");
    refused("t-constructor", "(def f nat (let A set {nat ~ bool} (let x A z x)))");
}

#[test]
fn constructors_and_numerals() {
    refused("t-constructor", "(def f nat {z ~ true})");
    refused("t-constructor", "(def f nat (s {z ~}))");
    refused("t-constructor", "(def f (-> nat nat) {(fn x (s x)) ~ s})");
    refused("t-constructor", "(def f (eq nat (add 2 2) {4 ~ 5}) refl)");
    refused("t-constructor", "(def f (list nat) (cons z (cons {z ~ true} nil)))");
    refused("t-numeral", "(def f {nat ~ bool} 1)");
    refused("t-numeral", "(def f {nat ~ set} 1)");
    refused("t-numeral", "(def f nat {1000000000000 ~ 9223372036854775808})");
}

#[test]
fn universes() {
    refused("t-conv", "(def f {(set 1) ~ set} set)");
    refused("t-conv", "(def f (-> (set {1 ~ 2}) (set 1)) (fn A A))");
    refused("t-conv", "(def f set (pi A set {A ~ set}))");
    refused("t-conv", "(def f (set 1) (-> (set {0 ~ 1}) set))");
    refused("t-conv", "(def f (-> (-> nat (set {0 ~ 2})) nat (set 1)) (fn F F))");
    refused("t-set", "(def f (-> (set {7 ~ 4294967295}) nat) (fn A z))");
    refused("t-type", "(def f (pi A {set ~ nat} x A nat) (fn A x z))");
}

#[test]
fn boxes_and_contexts() {
    refused("t-box", "(def f {(|- . tm) ~ nat} (box unit))");
    refused("t-variable", "(def f (|-# (, . tm) tm) (box {#0 ~ unit}))");
    refused("t-variable", "(def f (-> (|-# (, . tm) tm) (|-# (, . tm) tm)) (fn p (box (unvar p (^ {#0 ~ unit})))))");
    refused("c-ctx-var", "(def f (pi g {ctx ~ nat} set) (fn g (|- g tm)))");
    refused("c-ctx-var", "(def f set (substs . {. ~ nat}))");
    refused("s-var", "(def f ctx (, . tm (same #0 {#0 ~ #1})))");
    refused("t-subst", "(def f {(substs . .) ~ nat} (subst ^))");
}

#[test]
fn schemas() {
    refused("t-schema", "(def f set (ctx (() {tm ~})))");
    refused("t-schema", "(def f set (ctx (() tm) (() tp {num ~ tm})))");
    refused("t-schema", "(def f set (ctx (((t tp)) tm (oft #0 {(unbox t ^1) ~ base}))))");
    refused(
        "t-schema",
        "(def konst (pi g ctx t (|- g tp) (|- . tp)) (intro g t (box base)));
         (def f set (ctx (((t tp {closed ~})) (oft unit (unbox t {^ ~ ^0})) (oft unit (unbox (konst {. ~ @1} t) ^)))))",
    );
    refused("t-conv", "(def f tms (, . tm {tm ~ tp}))");
    refused("t-conv", "(def f typed (, . tm {(oft #0 base) ~}))");
    refused("t-conv", "(def f (-> {tms ~ ctx} tms) (fn g g))");
    refused("t-conv", "(def f (-> tms (ctx (() tp) (() {tm ~ num}))) (fn g g))");
}

#[test]
fn lf_terms() {
    refused("s-var", "(def f (|- (, . tm) tm) (box {#0 ~ #1}))");
    refused("s-var", "(def f (pi g tms (|- (, g tm) tm)) (fn g (box {#0 ~ #1})))");
    refused("s-con", "(def f (|- . tm) (box {unit ~ z}))");
    refused("s-con", "(def f (|- . tm) (box {unit ~ tm}))");
    refused("s-lam", r"(def f (|- . {(-> tm tm) ~ tm}) (box (\ #0)))");
    refused("s-app", "(def f (|- . tm) (box (app unit unit {~ unit})))");
    refused("s-eq", "(def f (|- . tm) (box (app unit {unit ~ base})))");
    refused("s-eq", "(def f (|- (, . tm tm) (same #0 #0)) (box (itself {#0 ~ #1})))");
    refused("s-numeral", "(def f (|- . {num ~ tm}) (box 3))");
    refused("s-numeral", "(def f (|- . num) (box {1000000000000 ~ 9223372036854775808}))");
    refused("s-unused", "(def f (|- . tm) (box {unit ~ _}))");
    refused("s-var", "(def f (|- (, . tm) code) (box (quoted {unit ~ #0})))");
}

#[test]
fn lf_types_and_kinds() {
    refused("s-base", "(def f set (|- . {tm ~ unit}))");
    refused("s-ins", "(def f set (|- . (same unit {unit ~})))");
    refused("s-kind", "(def f set (|- . {tm ~ *}))");
    refused("s-kind", "(spec a (-> tm {* ~ tm}))");
    refused("s-closed", "(def f set (|- . (-> {tm ~ (closed tm)} tm)))");
    refused("s-closed", "(spec a * (c (-> (closed tm) {(closed tm) ~ tm} (closed (same #0 #0)) a)))");
    refused("s-closed", "(spec a (-> (closed tm) *) (c (-> (closed tm) tm (a {#1 ~ #0}))))");
}

#[test]
fn unboxes_and_substitutions() {
    let open = |body: &str| format!("(def f (pi g tms m (|- (, g tm) tm) (|- (, g tm tm) tm)) (fn g m (box {body})))");
    refused("s-unbox", &open("(unbox {m ~ g} ^1)"));
    refused("s-unbox", &open("({unbox ~ unvar} m ^1)"));
    refused("s-id", &open("(unbox m {^1 ~ ^0})"));
    refused("s-id", "(def f (substs (, . tm) .) (subst {^1 ~ ^0}))");
    refused("s-id", "(def f (-> (|- . tm) (|- (, . tm) tm)) (fn m (box (unbox m {^1 ~ ^0}))))");
    refused("s-id", &open("(unbox m ({^2 ~ ^1} #0))"));
    refused("s-ex", &open("(unbox m (^2 {~ #1} #0))"));
    refused("s-eq", &open("(unbox m (^2 {unit ~ base}))"));
    refused("s-empty", &open("(unbox m ({^2 ~ ^} #0))"));
    refused("s-unused", &open("(unbox m (^2 {#0 ~ _}))"));
    let through = |body: &str| {
        format!("(def f (pi g tms h tms r (substs h (, g tm)) m (|- g tm) (|- h tm)) (fn g h r m (box {body})))")
    };
    refused("s-compose", &through("(unbox m (({1 ~ 0} r ^0)))"));
    refused("s-compose", &through("(unbox m ((1 {r ~ m} ^0)))"));
    refused("s-unbox", &through("(component {0 ~ 1} r ^0)"));
}

#[test]
fn strengthening_needs_subordination() {
    let drops = |context: &str| format!("(def f (pi g tms t (|- {context} tp) (|- . tp)) (fn g t (box (unbox t ^))))");
    refused("s-empty", &drops("(, g {tm ~ tp})"));
    refused("s-empty", "(def f (pi g {tms ~ ctx} t (|- g tp) (|- . tp)) (fn g t (box (unbox t ^))))");
    // An entry of function type lets terms into types.
    refused(
        "s-unused",
        "(def f (-> (|- (, . (-> {tp ~ tm} tp) tm) tp) (|- (, . (-> {tp ~ tm} tp)) tp))
                           (fn t (box (unbox t (^0 _)))))",
    );
    // So does a hypothesis of the type itself.
    refused(
        "s-empty",
        "(def f (-> (|- (, . tm) (-> (-> {tp ~ tm} tp) tp)) (|- . (-> (-> {tp ~ tm} tp) tp)))
                          (fn t (box (unbox t ^))))",
    );
    // A first-class substitution may be applied to anything.
    refused("s-unused", "(def f (substs . (, . tm)) (subst (^ {unit ~ _})))");
}

#[test]
fn declarations() {
    differ("(data d () {set ~ nat})", |_| Err(Refusal::DataSort));
    differ("(data d () set (c {d ~ nat}))", |_| Err(Refusal::Target));
    differ("(data d (A) (-> set set) (c (d {A ~ nat})))", |_| Err(Refusal::Target));
    differ("(spec a * (c {a ~ tm}))", |_| Err(Refusal::Target));
    differ("(data d () (set 1) (c (-> nat (set {0 ~ 1}) d)))", |_| Err(Refusal::FieldUniverse(1)));
    refused("t-data", "(data d (A {~ B}) (-> set set))");
    refused("t-group", "(def f nat z) {~ (body f z)}");
    refused("t-group", "(def f nat z) {~ (body add missing)}");
}

#[test]
fn a_refused_group_leaves_nothing_behind() {
    let mut world = World::with_prelude();
    let before = world.kernel.signature().next_id();
    assert!(world.declare("(def f nat z) (def g nat true)").is_err());
    assert_eq!(world.kernel.signature().next_id(), before);
}

#[test]
fn a_global_is_declared_and_of_the_sort_that_its_node_says() {
    let world = World::with_prelude();
    let (id, name) = (world.kernel.signature().next_id(), world.names.intern("f"));
    let refusal = |ty| {
        let items = [Item::Declare(id, name, Kind::Def(Def::opaque(ty, false)))];
        check(&world.kernel, &items, false, None).err()
    };
    assert_eq!(refusal(Term::Data(world.id("nat"), &[])), None);
    assert_eq!(refusal(Term::Def(world.id("tms"), &[])), None);
    let misnamed = ["tms", "tm", "z"].map(|name| Term::Data(world.id(name), &[]));
    for ty in misnamed.into_iter().chain([Term::Def(world.id("nat"), &[]), Term::Def(id, &[])]) {
        assert_eq!(refusal(ty), Some(Refusal::Rule("t-con")), "{ty:?}");
    }
}

#[test]
fn renamings() {
    refused("t-renaming", "(def f ({substs ~ renamings} . (, . tm)) (subst (^ unit)))");
    refused("t-conv", "(def f (pi g tms r ({renamings ~ substs} g g) (renamings g g)) (fn g r r))");
    refused("t-conv", "(def f (pi g tms r (renamings g g) (substs g {g ~ .})) (fn g r r))");
}
