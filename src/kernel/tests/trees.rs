//! Each node and each test of a case tree.

use super::{differ, refused};
use crate::core::Partiality;

#[test]
fn leaves_intros_lets_and_marks() {
    refused("t-conv", "(def f (-> nat bool nat) (intro x y {x ~ y}))");
    refused("t-intro", "(def f (-> nat nat) (intro x {~ y} x))");
    refused("t-intro", "(def f nat {z ~ (intro z)})");
    refused("t-constructor", "(def f nat (bind x nat {z ~ true} x))");
    refused("t-constructor", "(def f nat (clause {z ~ true}))");
}

#[test]
fn an_opaque_let_is_checked_and_computes_but_its_body_does_not_know_it() {
    refused("t-constructor", "(def f nat (opaque x nat {z ~ true} x))");
    refused("t-constructor", "(def f nat ({bind ~ opaque} x nat z (bind p (eq nat x z) refl x)))");
    refused("t-constructor", "(def f nat (opaque x nat 1 x)); (def e (eq nat f {1 ~ z}) refl)");
    let split = "(def f nat ({bind ~ opaque} x nat z (split x constructor (z () z))))";
    differ(split, |_| Ok(Some(Partiality::Coverage)));
}

#[test]
fn constructor_splits() {
    let on_nat = |split: &str| format!("(def f (-> nat set nat) (intro n A (split {split})))");
    refused("t-split", &on_nat("{n ~ @2} constructor (else z)"));
    refused("t-split", &on_nat("{n ~ A} constructor (else z)"));
    refused("t-split", &on_nat("n {constructor ~ function} (else z)"));
    refused("t-branches", &on_nat("n constructor ({z ~ true} () z) (else z)"));
    refused("t-branches", &on_nat("n constructor {(z () z) (s (k) k) ~ (s (k) k) (z () z)}"));
    refused("t-branches", &on_nat("n constructor (z () z) {~ (z () z)} (else z)"));
    refused("t-constructor", &on_nat("n constructor (z () z) (else {z ~ true})"));
    refused("t-split", "(data d () set (c d)) {; ~} (def f (-> d nat) (intro x (split x constructor (else z))))");
}

#[test]
fn a_branch_knows_its_own_equations_and_no_others() {
    let zero = "(pi n nat P (-> nat set) p (P z) q (pi k nat (P k)) (P n))";
    refused("t-conv", &format!("(def f {zero} (intro n P p q (split n constructor (z () p) (s (k) {{(q n) ~ p}}))))"));
    refused("t-conv", &format!("(def f {zero} (intro n P p q (split n constructor (z () p) (else {{(q n) ~ p}}))))"));
    refused("t-branch", "(def f (-> (eq nat 0 {0 ~ 1}) nat) (intro e (split e constructor (refl () z))))");
    refused(
        "t-branch",
        "(def f (pi n nat e (eq nat {n ~ (add n n)} 2) nat) (intro n e (split e constructor (refl () z))))",
    );
}

#[test]
fn the_guards_of_impredicativity() {
    refused(
        "t-large-elimination",
        "(def f (-> pack {nat ~ set}) (intro p (split p constructor (packed (A) {z ~ A}))))",
    );
    let injective = |ty: &str, former: &str| {
        format!(
            "(data big () (set 1) (wrapped (-> set big)));
             (def f (pi A set B set e (eq {ty} ({former} A) ({former} B)) x A B)
               (intro A B e x (split e constructor (refl () x))))"
        )
    };
    refused("t-branch", &injective("{big ~ pack}", "{wrapped ~ packed}"));
    refused("t-branch", &injective("{big ~ set}", "{wrapped ~ list}"));
}

#[test]
fn head_splits() {
    let on_term = |split: &str| {
        format!("(def f (pi g tms h tms m (|- (, g (-> tm tm)) tm) nat) (intro g h m (split m {split} (else z))))")
    };
    refused("t-split", &on_term("(head {tm ~ tp} 1 g tms)"));
    refused("t-split", &on_term("(head tm {1 ~ 0} g tms)"));
    refused("t-split", &on_term("(head tm 1 {g ~ h} tms)"));
    refused("t-split", &on_term("(head tm 1 g {tms ~ typed})"));
    refused("t-split", &on_term("(head tm 1 {g tms ~})"));
    refused("t-branches", &on_term("(head tm 1 g tms) ({unit ~ base} () z)"));
    refused("t-branches", &on_term("(head tm 1 g tms) ((entry {0 ~ 1}) (a) z)"));
    refused("t-branches", &on_term("(head tm 1 g tms) ({variable ~ outer} (p) z)"));
    refused("t-conv", &on_term("(head tm 1 g tms) (app (a b) (let c (|- {(, g (-> tm tm)) ~ g} tm) a z))"));
    refused(
        "t-branch",
        "(def f (pi g ctx m (|- g tm) nat) (intro g m (split m (head tm 0 g ctx) ({variable ~ unknown} (p) z) (else z))))",
    );
}

#[test]
fn variable_splits() {
    refused(
        "t-conv",
        "(def f (pi g typed p (|-# g tm) (|- g tp))
           (intro g p (split p (head tm 0 g typed) ((block 0 0) (t x u) {t ~ u}))))",
    );
    refused(
        "t-branches",
        "(def f (pi g typed p (|-# g tm) nat) (intro g p (split p (head tm 0 g typed) ((block 0 {0 ~ 1}) (t x u) z))))",
    );
    refused(
        "t-conv",
        "(def f (pi g ctx p (|-# (, g tm) tm) d (|-# g tm) (|-# g tm))
           (intro g p d (split p (head tm 1 g ctx) ((entry 0) () {d ~ p}) (outer (q) q))))",
    );
}

#[test]
fn pruning_is_what_unification_found() {
    refused(
        "t-pruning",
        "(def f (pi g tms d (|- g tm) a (|- g tm) c (|- . tm) e (|- g (same (unbox c ^) (app (unbox a ^0) unit))) nat)
           (intro g d a c e (split e (head same 0 g tms) (itself (m b) ({3 ~ 4} -) z))))",
    );
}

#[test]
fn function_splits() {
    refused("t-split", "(def f (-> (|- . {(-> tm tm) ~ tm}) nat) (intro m (split m function (yes (b) z))))");
    refused("t-conv", "(def f (-> (|- . (-> tm tm)) (|- {(, . tm) ~ .} tm)) (intro m (split m function (yes (b) b))))");
}

#[test]
fn context_splits() {
    let on_context = |ty: &str, split: &str| format!("(def f (-> {ty} nat) (intro g (split g {split} (else z))))");
    refused("t-split", &on_context("tms", "(context {tms ~ typed})"));
    refused("t-split", &on_context("{tms ~ ctx}", "(context {tms ~ ctx})"));
    refused("t-branches", &on_context("tms", "(context tms) ((alternative {0 ~ 1}) (h) z)"));
}

#[test]
fn substitution_splits() {
    let on_subst = |domain: &str, branches: &str| {
        format!("(def f (pi g tms r (substs g {domain}) nat) (intro g r (split r substitution {branches})))")
    };
    refused("t-split", &on_subst("{(, g tm) ~ g}", "(yes (rest m) z)"));
    refused("t-branches", &on_subst("(, g tm)", "({yes (rest m) ~ none ()} z)"));
    refused("t-branches", &on_subst(".", "{(none () z) ~ (else z)}"));
}

#[test]
fn avoidance_tests() {
    let on_term = |split: &str| format!("(def f (pi g tms m (|- (, g tm) tm) (|- g tm)) (intro g m (split {split})))");
    refused("t-avoids", &on_term("{m ~ g} (avoids +-) (yes (n) n) (else (box unit))"));
    refused("t-avoids", &on_term("m (avoids {+- ~ +--}) (yes (n) n) (else (box unit))"));
    refused("t-conv", &on_term("m (avoids +-) (yes (n) n) (else {(box unit) ~ m})"));
    refused("t-conv", &on_term("m (avoids {+- ~ ++}) (yes (n) n) (else (box unit))"));
}

#[test]
fn equality_tests() {
    refused(
        "t-equal",
        "(def f (-> (|- . tm) (|- {. ~ (, . tm)} tm) nat) (intro a b (split a (equal b) (yes () z) (else z))))",
    );
    refused("t-equal", "(def f (-> {(|- . tm) (|- . tm) ~ nat nat} nat) (intro a b (split a (equal b) (else z))))");
    refused(
        "t-constructor",
        "(def f (pi a (|- . tm) b (|- . tm) (list (eq (|- . tm) a b)))
           (intro a b (split a (equal b) (yes () (cons refl nil)) (else {nil ~ (cons refl nil)}))))",
    );
}

#[test]
fn a_numeral_test_has_a_type_of_numerals_and_a_default() {
    let split = |ty, test, rest| format!("(def f (-> {ty} nat) (intro n (split n (numeral {test}) {rest})))");
    let cases = "((numeral 9) () z) (else z)";
    refused("t-split", &split("{nat ~ bool}", "z s 9", cases));
    refused("t-split", &split("nat", "{z s ~ s z} 9", cases));
    refused("t-split", &split("(|- (, . num) {num ~ tm})", "zero succ 9", cases));
    refused("t-branches", &split("nat", "z s {9 ~ 8}", cases));
    differ(&split("nat", "z s 9", "((numeral 9) () z) {(else z) ~ }"), |_| Ok(Some(Partiality::Coverage)));
}

#[test]
fn a_numeral_test_teaches_its_branch_and_is_stuck_below_its_largest() {
    let f = "(def f (-> nat nat) (intro n (split n (numeral z s 2) ((numeral 2) () 7) (else z))));";
    refused("t-constructor", &format!("{f} (def e (pi n nat (eq nat (f (s (s {{(s n) ~ n}}))) z)) (intro n refl))"));
    refused("t-constructor", &format!("{f} (def e (eq nat (f (s {{1 ~ 2}})) 7) refl)"));
    let known = "(def e (pi n nat (eq nat n n)) (intro n (split n (numeral z s 9) \
        ((numeral {9 ~ 8}) () (bind p (eq nat n 9) refl refl)) (else refl))))";
    refused("t-constructor", known);
}

#[test]
fn a_fall_goes_to_a_tree_that_was_checked_at_the_same_goal() {
    let f = |first| format!("(def f (-> nat nat nat) (intro m (otherwise {first} (intro n n))))");
    refused("t-fall", &f("(split m constructor (z () (fall 0)) (s (k) (fall {1 ~ 0})))"));
    refused("t-fall", &f("{(fall 0) ~ (intro n (fall 1))}"));
    refused("t-fall", "(def f nat {(otherwise (fall 0) z) ~ (fall 0)})");
    let stream = "(codata c () set (hd 0 (-> c nat)));";
    refused(
        "t-fall",
        &format!("{stream} (def f c (otherwise {{(fall 0) ~ (copatterns (hd () (fall 0)))}} (copatterns (hd () z))))"),
    );
    let unaware = "(def e (pi b bool (eq bool b {b ~ true})) (intro b \
        (otherwise (split b constructor (true () (fall 0)) (false () (fall 0))) refl)))";
    refused("t-constructor", unaware);
}

#[test]
fn a_cycle_is_found_whichever_of_its_definitions_comes_first() {
    let passes = |name, next| format!("(def {name} (-> nat nat) (intro n ({next} n)))");
    let shrinks = |name, next| {
        format!("(def {name} (-> nat nat) (intro n (split n constructor (z () z) (s (k) ({next} {{k ~ n}})))))")
    };
    for ring in [
        [shrinks("f", "g"), passes("g", "h"), passes("h", "f")],
        [passes("f", "h"), passes("g", "f"), shrinks("h", "g")],
    ] {
        differ(&ring.join(" "), |_| Ok(Some(Partiality::Termination)));
    }
}
