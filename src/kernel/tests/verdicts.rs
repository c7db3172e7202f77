//! Coverage, termination, positivity, holes, and how partiality spreads.

use super::{World, differ, partial, total};
use crate::core::Partiality::{Coverage, Declared, Hole, Mentions, Positivity, Termination};

fn refutes(ty: &str, test: &str) -> String {
    format!("(def f (pi g tms n nat m (|- g tm) x {ty} void) (intro g n m x (split x {test})))")
}

#[test]
fn a_missing_case_is_found() {
    partial(Coverage, "(def f nat {z ~ missing})");
    partial(Coverage, "(def f nat {z ~})");
    partial(Coverage, "(def f (-> nat nat) (intro n (split n constructor (z () z) {(s (k) k) ~})))");
    partial(Coverage, "(def f (-> tms nat) (intro g (split g (context tms) {(none () z) ~} ((alternative 0) (h) z))))");
    partial(
        Coverage,
        "(def f (-> (|- . tm) nat) (intro a (bind b (|- . tm) (box unit)
                         (split a (equal b) (yes () z) {(else z) ~}))))",
    );
    partial(Coverage, "(def f (-> (|- (, . tm) tm) nat) (intro a (split a (avoids +-) (yes (b) z) {(else z) ~})))");
}

#[test]
fn variables_are_cases() {
    let constants = "(unit () z) (app (a b) z) (lam (b) z)";
    let on_term = |context: &str, site: &str, more: &str| {
        format!("(def f (pi g {context} nat) (intro g m (split m (head tm {site}) {constants} {more})))")
    };
    partial(Coverage, &on_term("tms m (|- g tm)", "0 g tms", "{(variable (p) z) ~}"));
    partial(Coverage, &on_term("tms m (|- (, . (-> tm tm)) tm)", "1", "{((entry 0) (a) z) ~}"));
    partial(Coverage, &on_term("{tms ~ ctx} m (|- g tm)", "0 g {tms ~ ctx}", "(variable (p) z)"));
}

#[test]
fn a_family_without_constants_is_empty_only_where_no_variable_has_it() {
    partial(Coverage, &refutes("(|- (, g {tp ~ atom}) atom)", "(head atom 1 g tms)"));
    partial(Coverage, &refutes("(|- (, g (-> tm {tp ~ atom})) atom)", "(head atom 1 g tms)"));
    let schema = "{tms ~ (ctx (() atom))}";
    partial(
        Coverage,
        &format!("(def f (pi g {schema} x (|- g atom) void) (intro g x (split x (head atom 0 g {schema}))))"),
    );
}

#[test]
fn a_stuck_equation_is_no_clash() {
    partial(Coverage, &refutes("(eq nat {(s n) ~ (add n n)} z)", "constructor"));
    partial(Coverage, &refutes("(eq {nat 0 1 ~ set nat bool})", "constructor"));
    let stuck = "{(app (unbox m ^0) unit) ~ (unbox m ^0)}";
    partial(Coverage, &refutes(&format!("(|- g (same {stuck} unit))"), "(head same 0 g tms)"));
    partial(
        Coverage,
        "(def f (pi m (|- (, . tm) tm) x (|- . (same {(app unit unit) ~ (unbox m (^ unit))} unit)) void)
           (intro m x (split x (head same 0))))",
    );
}

#[test]
fn a_cycle_refutes_only_under_constructors() {
    partial(Coverage, &refutes("(eq nat n (s {n ~ (add n n)}))", "constructor"));
    partial(
        Coverage,
        "(def f (pi h (-> (|- . tm) (|- . tm)) m (|- . tm)
                    x (|- . (same (unbox m ^) (app unit (unbox {m ~ (h m)} ^)))) void)
           (intro h m x (split x (head same 0))))",
    );
}

#[test]
fn recursion_must_descend() {
    let on_nats = |body: &str| {
        format!(
            "(def f (-> nat nat nat)
               (intro m n (split m constructor (z () z) (s (j) (split n constructor (z () z) (s (k) {body}))))))"
        )
    };
    partial(Termination, "(def f nat {z ~ f})");
    partial(Termination, &on_nats("(f {j ~ m} n)"));
    partial(Termination, &on_nats("(f {k j ~ n m})"));
    partial(Termination, &on_nats("(f j (f m {k ~ n}))"));
    partial(Termination, &on_nats("(add (f j {n ~ (s n)}) (f {m ~ (s m)} k))"));
    partial(Termination, &on_nats("(f {j ~ (add j j)} n)"));
    partial(Termination, &on_nats("(let g (-> nat nat nat) {(fn a (f j)) ~ f} (g j k))"));
    partial(
        Termination,
        "(def even (-> nat bool) (intro n (split n constructor (z () true) (s (k) (odd {k ~ n})))))
         (def odd (-> nat bool) (intro n (even n)))",
    );
}

#[test]
fn an_lf_subterm_is_smaller_under_renamings_only() {
    let under_lam = |call: &str| {
        format!(
            "(def f (pi g tms m (|- g tm) nat)
               (intro g m (split m (head tm 0 g tms) (lam (l) (split l function (yes (b) {call}))) (else z))))"
        )
    };
    partial(Termination, &under_lam("(f (, g tm) {b ~ (box (unbox m ^1))})"));
    partial(Termination, &under_lam("(f (, g tm tm) (box (unbox b (^2 {#0 ~ (unbox m ^2)}))))"));
    partial(
        Termination,
        "(def f (-> tms nat) (intro g (split g (context tms) ((alternative 0) (h) (f {h ~ g})) (else z))))",
    );
}

#[test]
fn only_a_recursive_field_may_be_applied() {
    partial(
        Termination,
        "(data d () set (c (-> (pi A set x {nat d ~ A A}) d)));
         (def f (-> d void) (intro x (split x constructor (c (g) (f (g d {z ~ x}))))))",
    );
}

#[test]
fn a_type_occurs_strictly_positively() {
    let negative = |twins: &str| differ(twins, |world| Ok(Some(Positivity(world.id("c")))));
    negative("(data d () set (c (-> (-> {nat ~ d} d) d)))");
    negative("(data d () set (c (-> (-> (-> {nat ~ d} void) void) d)))");
    negative("(def not (-> set set) (intro A (-> {nat A ~ A void}))); (data d () set (c (-> (not d) d)))");
    negative("(data w (A) (-> set set) (mk (-> (-> {nat A ~ A void}) (w A)))); (data d () set (c (-> (w d) d)))");
    negative("(data d (F) (-> (-> set set) set) (c (-> ({list ~ F} (d F)) (d F))))");
    negative("(data d () (-> set set) (c (d {nat ~ (d nat)})))");
    negative("(data d () set (c (-> (eq set nat {nat ~ d}) d)))");
    negative("(data d () set (c (-> (-> {nat ~ e} d) d))) (data e () set (mk (-> d e)))");
    negative("(data d () set (c (-> hidden d))) (def hidden set (-> {nat ~ d} void))");
    total("(data rose () set (c (-> (list (both nat rose)) rose)))");
}

#[test]
fn a_hole_is_partial() {
    partial(Hole, "(def f nat {z ~ (hole nat)})");
    partial(Hole, "(def f (-> {nat ~ (hole set)} nat) (fn x z))");
}

#[test]
fn partiality_spreads_through_every_mention() {
    let spreads = |from: &'static str, rest: &str| {
        differ(&format!("(def p nat {{z ~ p}}); {rest}"), |world| Ok(Some(Mentions(world.id(from)))));
    };
    spreads("p", "(def f nat (s p))");
    spreads("p", "(def f (-> (eq nat p p) nat) (fn e z))");
    spreads("p", "(def f nat (let unused nat p z))");
    spreads("q", "(def q nat p); (def f nat q)");
    spreads("g", "(def f nat g) (def g nat h) (def h nat p)");
    spreads("c", "(data d () set (c (-> (eq nat p p) d)))");
    spreads("q", "(def q (|- . tm) (let x nat p (box unit))); (def f (|- . tm) (box (app unit (unbox q ^))))");
    differ("(data d () set (c (-> (-> {nat ~ d} void) d))); (def f set d)", |world| Ok(Some(Mentions(world.id("d")))));
}

#[test]
fn a_declaration_that_says_it_is_partial_is() {
    let mut world = World::with_prelude();
    assert_eq!(world.declare_group("(def f nat z)", true), Ok(Some(Declared)));
    assert_eq!(world.declare("(def g nat f)"), Ok(Some(Mentions(world.id("f")))));
}

/// With `g = fn A a => pair a nil`, the first half of `g d (c g)` is `c g` itself.
#[test]
fn a_polymorphic_field_cannot_smuggle_its_parent_out() {
    partial(
        Termination,
        "(data d () set (c (-> (pi A set a A (both {d ~ A} (list d))) d)));
         (def f (-> d void) (intro x (split x constructor (c (g) (first (g d x))))))
         (def first (-> (both d (list d)) void) (intro p (split p constructor (pair (x rest) (f x)))))",
    );
    partial(
        Termination,
        "(data d () (-> set set) (leaf (pi A set a {(d A) ~ A} (d A))) (c (pi A set g (pi B set b B (d B)) (d A))));
         (def f (pi A set x (d A) nat) (intro A x (split x constructor (c (B g) (inner A (g (d A) x))) (else z))))
         (def inner (pi A set x (d (d A)) nat)
           (intro A x (split x constructor (leaf (B a) (f {(d A) ~ A} a)) (else z))))",
    );
}
