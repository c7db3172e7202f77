//! Passes on the bindings beside the same passes by hand, and how the time for deep terms grows:
//! `cargo bench --bench bindings`. It fails if a pass that builds a term takes more than three times as long as by hand.

mod by_hand;
mod language;
mod on_bindings;

use std::hint::black_box;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use fastrand::Rng;
use language::{Tm, TmView};
use orca::bindings::{Binder, Closed, Scoped, VarMap, deep};

const GREATEST_RATIO: f64 = 3.0;
const NODES_IN_ALL: usize = 5_000_000;

/// About a fifth of the nodes are binders.
fn random(random_bits: &mut Rng, size: usize, depth: usize) -> by_hand::Tm {
    let choice = random_bits.usize(..10);
    if size <= 1 {
        return if depth == 0 || choice == 0 {
            by_hand::Tm::Unit
        } else {
            by_hand::Tm::Var(random_bits.usize(..depth))
        };
    }
    let left = random_bits.usize(1..size.max(3) - 1);
    let mut part = |size, depth| Box::new(random(random_bits, size, depth));
    match choice {
        _ if size == 2 || choice < 2 => by_hand::Tm::Lam(part(size - 1, depth + 1)),
        2 | 3 => by_hand::Tm::Bind(part(left, depth), part(size - 1 - left, depth + 1)),
        _ => by_hand::Tm::App(part(left, depth), part(size - 1 - left, depth)),
    }
}

fn imported<'s>(term: &by_hand::Tm, scope: &VarMap<'s, Tm, ()>) -> Scoped<'s, Tm> {
    let binder = |body| Binder::new(|x| imported(body, &scope.with(x, ())));
    match term {
        by_hand::Tm::Var(index) => scope.iter().nth(*index).expect("the term is closed").0.term(),
        by_hand::Tm::Unit => Tm::unit(),
        by_hand::Tm::App(m, n) => Tm::app(imported(m, scope), imported(n, scope)),
        by_hand::Tm::Lam(body) => Tm::lam(binder(body)),
        by_hand::Tm::Bind(m, body) => Tm::bind(imported(m, scope), binder(body)),
    }
}

/// The best of some runs, with the time to drop the result.
fn time<R>(runs: usize, work: impl Fn() -> R) -> Duration {
    let once = |_| {
        let start = Instant::now();
        drop(black_box(work()));
        start.elapsed()
    };
    (0..runs).map(once).min().unwrap_or_default()
}

fn compare<A, B>(name: &str, nodes: usize, by_hand: impl Fn() -> A, on_bindings: impl Fn() -> B) -> bool {
    let (hand, ours) = (time(NODES_IN_ALL / nodes, by_hand), time(NODES_IN_ALL / nodes, on_bindings));
    let ratio = ours.div_duration_f64(hand);
    println!("| {name} | {nodes} | {hand:.1?} | {ours:.1?} | {ratio:.1} |");
    ratio <= GREATEST_RATIO
}

/// `\x. app (\y. app (… x) y) x`, in which the outermost variable is weakened past every other.
fn nested<'s>(depth: usize, outermost: &Scoped<'s, Tm>) -> Scoped<'s, Tm> {
    match depth {
        0 => outermost.clone(),
        _ => Tm::lam(Binder::new(|x| Tm::app(nested(depth - 1, &x.weaken(outermost)), x.term()))),
    }
}

fn spine_size(term: &Closed<Tm>) -> usize {
    if let TmView::App(m, _) = term.view() { 2 + deep(|| spine_size(m)) } else { 1 }
}

fn main() -> ExitCode {
    let mut is_met = true;
    println!("| pass | nodes | by hand | on the bindings | ratio |\n|---|---|---|---|---|");
    for nodes in [10_000, 1_000_000] {
        let hand = random(&mut Rng::with_seed(1), nodes, 0);
        let import = |term: &by_hand::Tm| -> Closed<Tm> { imported(term, &VarMap::new()) };
        let ours = import(&hand);
        assert!(import(&by_hand::desugar(&hand)) == on_bindings::desugar(&ours));
        assert!(import(&by_hand::inline(&hand)) == on_bindings::inline(&ours));
        assert_eq!(by_hand::size(&hand), on_bindings::size(&ours));
        let (hand, ours) = (|| black_box(&hand), || black_box(&ours));
        is_met &= compare("desugar", nodes, || by_hand::desugar(hand()), || on_bindings::desugar(ours()));
        is_met &= compare("inline", nodes, || by_hand::inline(hand()), || on_bindings::inline(ours()));
        compare("size", nodes, || by_hand::size(hand()), || on_bindings::size(ours()));
    }
    println!("\n| built, walked and dropped | time |\n|---|---|");
    for depth in [100_000, 200_000, 400_000] {
        let work = || on_bindings::size(&Tm::lam(Binder::new(|x| nested(depth - 1, &x.term()))));
        println!("| {depth} binders deep | {:.0?} |", time(3, work));
    }
    for nodes in [1_000_000, 2_000_000, 4_000_000] {
        let work = || spine_size(&(0..nodes / 2).fold(Tm::unit(), |spine, _| Tm::app(spine, Tm::unit())));
        println!("| a spine of {nodes} nodes | {:.0?} |", time(3, work));
    }
    println!("\n| `desugar` in Orca, called on | time |\n|---|---|");
    for nodes in [10, 10_000, 1_000_000] {
        let term = imported(&random(&mut Rng::with_seed(1), nodes, 0), &VarMap::new());
        assert!(language::desugar(&term).is_ok_and(|result| result == on_bindings::desugar(&term)));
        println!("| {nodes} nodes | {:.1?} |", time(3, || language::desugar(&term)));
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
