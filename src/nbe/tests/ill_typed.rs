//! The elaborator may evaluate a term that the kernel would refuse. That may get stuck or panic, and nothing worse.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bumpalo::Bump;
use fastrand::Rng;

use super::{Reader, heap, normal_form, world};
use crate::core::Limits;
use crate::core::{Binder, Id, Ix, Lambda, LfIx, LfTerm, Numeral, Subst, Term, Unbox, Unboxed};
use crate::nbe::{Machine, View};

fn with_machine(test: impl for<'a> FnOnce(&Machine<'a>, &dyn Fn(&str) -> Id)) {
    let (world, limits, heap, arena) = (world(), Limits::default(), heap(true), Bump::new());
    let m = Machine::new(world.kernel.signature(), &arena, &heap, &limits);
    let reader = Reader::new(m.signature, &world.names, &arena);
    test(&m, &|name| reader.id(name));
}

fn lambda<'a>(m: &Machine<'a>, body: Term<'a>) -> Term<'a> {
    Term::Lam(m.alloc(Lambda { binders: m.slice(&[Binder::default()]), body }))
}

#[test]
fn an_applied_numeral_is_stuck_and_leaves_no_argument_for_the_next_run() {
    with_machine(|m, id| {
        let (env, three) = (m.empty_env(), Term::Numeral(Numeral { zero: id("z"), successor: id("s"), value: 3 }));
        let applied = m.whnf(m.eval(Term::App(m.slice(&[three, Term::Set(0)])), env));
        assert!(matches!(applied, View::Applied(_, [_])));
        let identity = lambda(m, Term::Var(Ix(0)));
        assert!(matches!(m.whnf(m.eval(Term::App(m.slice(&[identity, identity])), env)), View::Lam(_)));
    });
}

#[test]
#[should_panic = "a constructor has all of its fields"]
fn decoded_code_does_not_read_past_a_constructor() {
    with_machine(|m, id| {
        let short = Term::Con(id("cons"), &[Term::Set(0)]);
        normal_form(m, m.alloc(Term::Def(id("second"), m.slice(&[short]))));
    });
}

#[test]
fn a_split_on_a_constructor_of_another_type_is_stuck() {
    with_machine(|m, id| {
        let call = Term::Def(id("add"), m.slice(&[Term::Con(id("true"), &[]), Term::Con(id("z"), &[])]));
        assert!(matches!(m.whnf(m.eval(call, m.empty_env())), View::Call(_, [_, _])));
    });
}

/// Terms with no regard for types or arities, and little for scope.
struct Noise<'n, 'a> {
    m: &'n Machine<'a>,
    id: &'n dyn Fn(&str) -> Id,
    rng: Rng,
}

impl<'a> Noise<'_, 'a> {
    fn pick(&mut self, names: &[&str]) -> Id {
        (self.id)(names[self.rng.usize(..names.len())])
    }

    fn terms(&mut self, least: usize, bound: u32, depth: u32) -> &'a [Term<'a>] {
        let terms: Vec<_> = (0..self.rng.usize(least..4)).map(|_| self.term(bound, depth)).collect();
        self.m.slice(&terms)
    }

    fn term(&mut self, bound: u32, depth: u32) -> Term<'a> {
        let (m, less) = (self.m, depth.saturating_sub(1));
        match self.rng.u8(..if depth == 0 { 3 } else { 10 }) {
            0 if bound > 0 => Term::Var(Ix(self.rng.u32(..bound) + u32::from(self.rng.u8(..40) == 0))),
            0 | 1 => {
                Term::Numeral(Numeral { zero: (self.id)("z"), successor: self.pick(&["s", "s", "cons"]), value: 2 })
            }
            2 => Term::Con(self.pick(&["z", "nil", "true", "s"]), &[]),
            3 => Term::Con(self.pick(&["s", "cons", "pair"]), self.terms(1, bound, less)),
            4 | 5 => Term::Def(self.pick(&["add", "iterate", "second", "append", "count"]), self.terms(1, bound, less)),
            6 => Term::App(self.terms(2, bound, less)),
            7 | 8 => lambda(m, self.term(bound + 1, less)),
            _ => {
                let kind = [Unboxed::Term, Unboxed::Variable, Unboxed::Component(LfIx(1))][self.rng.usize(..3)];
                let (term, subst) = (self.term(bound, less), Subst::shift(self.rng.u32(..3)));
                let unbox = LfTerm::Unbox(m.alloc(Unbox { kind, term, subst, args: &[LfTerm::Unused] }));
                Term::Box(m.alloc(LfTerm::Const(self.pick(&["app", "lam"]), m.slice(&[unbox]))))
            }
        }
    }
}

/// A read outside a node, or through a stale handle, would fail one of the heap's debug assertions instead.
#[test]
fn noise_meets_only_the_checks_that_every_build_has() {
    const CHECKS: [&str; 3] = ["a variable is in scope", "a constructor has all of its fields", "with overflow"];
    let (world, limits, mut heap, mut outcomes) = (world(), Limits::default(), heap(true), [0, 0]);
    for seed in 0..3000 {
        heap.reset();
        let arena = Bump::new();
        let m = Machine::new(world.kernel.signature(), &arena, &heap, &limits);
        let reader = Reader::new(m.signature, &world.names, &arena);
        let term = m.alloc(Noise { m: &m, id: &|name| reader.id(name), rng: Rng::with_seed(seed) }.term(0, 4));
        let compare = || m.equal_values(m.delay(term, m.empty_env()), m.eval(normal_form(&m, term), m.empty_env()));
        let outcome = catch_unwind(AssertUnwindSafe(|| m.within(2000, compare)));
        outcomes[usize::from(outcome.is_err())] += 1;
        if let Err(panic) = outcome {
            let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            assert!(message.is_some_and(|text| CHECKS.iter().any(|check| text.contains(check))), "{seed}: {message:?}");
        }
    }
    assert!(outcomes[0] > 1000 && outcomes[1] > 20, "both outcomes must be common: {outcomes:?}");
}
