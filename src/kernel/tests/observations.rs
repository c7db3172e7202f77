//! Records and codata.

use super::{differ, partial, refused};
use crate::core::Partiality;
use crate::kernel::Refusal;

const STREAM: &str = "(codata stream () set (hd 0 (-> stream nat)) (tl 0 (-> stream stream)));";
const POINT: &str = "(record point () set (at (-> nat bool point)) (x 0 (-> point nat)) (y 0 (-> point bool)));";

#[test]
fn a_record_has_one_constructor_and_a_projection_for_each_field() {
    refused("d-record", "(record r () set (mk (-> nat r)) {(it 0 (-> r nat)) ~ })");
    refused("d-record", "(record r () set (mk (-> nat r)) { ~ (other (-> nat r))} (it 0 (-> r nat)))");
    refused("d-projection", "(record r () set (mk (-> nat r)) (it 0 (-> r {nat ~ bool})))");
    refused("d-projection", "({record ~ data} r () set (mk (-> nat r)) (it 0 (-> r nat)))");
    refused(
        "d-observation",
        "(record r (A) (-> set set) (mk (-> nat (r A))) (it 1 (pi A {set a (r A) ~ nat a (r nat)} nat)))",
    );
    differ("(record r () set (mk (-> {nat ~ r} r)) (it 0 (-> r {nat ~ r})))", |_| Err(Refusal::RecursiveRecord));
    differ("(record r () {(set 1) ~ set} (mk (-> set r)) (it 0 (-> r set)))", |_| Err(Refusal::FieldUniverse(0)));
}

#[test]
fn a_record_is_taken_apart_at_its_own_type() {
    let split = |test| format!("{POINT} (def f (-> point nat) (intro p (split p {test} (at (a b) a))))");
    refused("t-split", &split("(record {point ~ nat})"));
    refused("t-split", &split("{(record point) ~ constructor}"));
    refused("t-split", &split("{(record point) ~ observe}"));
}

#[test]
fn eta_is_for_records_alone() {
    let claim = "(def e (pi p point (eq point p (at (x p) {(y p) ~ true}))) (intro p refl))";
    refused("t-constructor", &format!("{POINT} {claim}"));
}

#[test]
fn an_observation_takes_its_own_type_and_fits_its_universe() {
    differ("(codata c () set (o 0 (-> {c ~ nat} nat)))", |_| Err(Refusal::Target));
    differ("(codata c () {(set 1) ~ set} (o 0 (-> c set)))", |_| Err(Refusal::ObservationUniverse));
    differ("(codata c () (set 1) (o 1 (-> {set ~ (set 1)} c nat)))", |_| Err(Refusal::ObservationUniverse));
    refused("d-constructor", "({data ~ codata} c () set (k c))");
    refused("t-group", "(codata c () set) ({codata ~ data} d () set)");
}

#[test]
fn copatterns_define_a_codata_and_cover_its_observations() {
    refused("t-copatterns", &format!("{STREAM} (def t {{stream ~ nat}} (copatterns (hd () z) (tl () t)))"));
    refused("t-branches", &format!("{STREAM} (def t stream (copatterns (hd () z) ({{tl ~ add}} () t)))"));
    refused("t-constructor", &format!("{STREAM} (def t stream (copatterns (hd () {{z ~ true}}) (tl () t)))"));
    partial(Partiality::Coverage, &format!("{STREAM} (def t stream (copatterns (hd () z) {{(tl () t) ~ }}))"));
}

#[test]
fn a_later_observation_knows_only_what_the_earlier_ones_give() {
    let counted = "(codata c () set (size 0 (-> c nat)) (known 0 (pi v c (eq nat (size v) z))));";
    refused("t-constructor", &format!("{counted} (def t c (copatterns (size () {{z ~ (s z)}}) (known () refl)))"));
}

#[test]
fn only_observations_guard_a_call() {
    let define = |tail| {
        format!(
            "{STREAM} (def same (-> stream stream) (intro a a)); (def t stream (copatterns (hd () z) (tl () {tail})))"
        )
    };
    partial(Partiality::Termination, &define("{t ~ (tl t)}"));
    partial(Partiality::Termination, &define("{t ~ (same t)}"));
    partial(Partiality::Termination, &define("{t ~ (bind u stream t u)}"));
}
