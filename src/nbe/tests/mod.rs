//! Seeded properties of evaluation, on generated terms that the kernel has accepted.

mod generate;
mod ill_typed;
mod reference;
mod round_trip;
mod substitutions;

use bumpalo::Bump;

use super::{Heap, Limits, Machine, Unfolding};
use crate::core::Term;
use crate::core::{Def, Item, Kind};
use crate::kernel::Kernel;
use crate::kernel::tests::notation::Reader;
use crate::kernel::tests::{World, check};

const HEAP_BYTES: u64 = 256 << 20;
use generate::{Generator, Ty};
use reference::{Exp, normalise, read};

const DEFINITIONS: &str = r"
    (def iterate (-> nat (-> nat nat) nat nat)
      (intro n f x (split n constructor (z () x) (s (k) (iterate k f (f x))))));
    (def second (-> (list nat) nat)
      (intro l (split l constructor (cons (x rest) (split rest constructor (cons (y more) y) (else x))) (else 1))));
    (def append (-> (list nat) (list nat) (list nat))
      (intro l r (split l constructor (nil () r) (cons (x rest) (cons x (append rest r))))));
    (def count (pi g tms m (|- g tm) nat)
      (intro g m (split m (head tm 0 g tms)
        (app (a b) (add (count g a) (count g b)))
        (lam (f) (split f function (yes (b) (count (, g tm) b))))
        (variable (p) 1)
        (else z))));
    (def mirror (pi g tms m (|- g tm) (|- g tm))
      (intro g m (split m (head tm 0 g tms)
        (unit () m)
        (app (a b) (box (app (unbox (mirror g b) ^0) (unbox (mirror g a) ^0))))
        (lam (f) (split f function (yes (b) (box (lam (\ (unbox (mirror (, g tm) b) ^0)))))))
        (variable (p) (box (app unit (unvar p ^0)))))));
    (def contract (pi g tms m (|- g tm) (|- g tm))
      (intro g m (split m (head tm 0 g tms) (lam (f) (box (unbox f ^0 (unbox m ^0)))) (else m))))";

fn world() -> World {
    let mut world = World::with_prelude();
    assert_eq!(world.declare(DEFINITIONS), Ok(None));
    world
}

fn heap(reclaims_constantly: bool) -> Heap {
    let mut heap = Heap::new(HEAP_BYTES);
    if reclaims_constantly {
        heap.reclaim_constantly();
    }
    heap
}

fn assert_well_typed<'a>(kernel: &Kernel, m: &Machine<'a>, annotated: &'a Term<'a>, text: &str) {
    let Term::Ann(&term, &ty) = *annotated else { panic!("not annotated: {text}") };
    let (id, name) = (m.signature.next_id(), m.signature.get(crate::core::Id(0)).unwrap().name);
    let items =
        [Item::Declare(id, name, Kind::Def(Def::opaque(ty, false))), Item::Body(id, crate::core::Tree::Leaf(term))];
    assert_eq!(check(kernel, &items, false, None).err(), None, "{text}");
}

fn normal_form<'a>(m: &Machine<'a>, term: &'a Term<'a>) -> Term<'a> {
    m.quoter(Unfolding::Everything).value(m.delay(term, m.empty_env()), m.empty_env())
}

fn expected(m: &Machine<'_>, term: &Term<'_>) -> Exp {
    normalise(m.signature, &read(term)).contracted()
}

/// Runs a property on a fresh machine for each seed, every other time on a heap that reclaims at each chance.
fn for_seeds(seeds: u64, mut property: impl for<'a> FnMut(&Machine<'a>, Generator, &dyn Fn(&str) -> &'a Term<'a>)) {
    let (world, limits, mut heaps) = (world(), Limits::default(), [heap(false), heap(true)]);
    for seed in 0..seeds {
        let (arena, heap) = (Bump::new(), &mut heaps[seed as usize % 2]);
        heap.reset();
        let m = Machine::new(world.kernel.signature(), &arena, heap, &limits);
        property(&m, Generator::new(seed), &|text| {
            let term = Reader::new(m.signature, &world.names, &arena).closed_term(text);
            assert_well_typed(&world.kernel, &m, term, text);
            term
        });
    }
}

fn assert_normalises<'a>(m: &Machine<'a>, text: &str, term: &'a Term<'a>) {
    let normal = m.alloc(normal_form(m, term));
    assert_eq!(read(normal).contracted(), expected(m, term), "{text}");
    assert!(m.equal_by_race(m.delay(term, m.empty_env()), m.delay(normal, m.empty_env())), "{text}");
    assert!(m.equal_values(m.delay(term, m.empty_env()), m.delay(normal, m.empty_env())), "{text}");
}

#[test]
fn normal_forms_are_those_of_the_reference() {
    for_seeds(3000, |m, mut generator, checked| {
        let ty = generator.ty();
        let term = generator.term(&ty, 4);
        let text = generator.close(&term, &ty);
        assert_normalises(m, &text, checked(&text));
    });
}

#[test]
fn decoded_definitions_compute_as_the_reference_does() {
    let (mut world, limits, mut heaps) = (world(), Limits::default(), [heap(false), heap(true)]);
    for seed in 0..1000 {
        let (mut generator, arena, heap) = (Generator::new(seed), Bump::new(), &mut heaps[seed as usize % 2]);
        let ty = generator.ty();
        let (definition, call) = generator.definition(&format!("made{seed}"), &ty);
        assert_eq!(world.declare(&definition), Ok(None), "{definition}");
        heap.reset();
        let m = Machine::new(world.kernel.signature(), &arena, heap, &limits);
        let text = generator.close(&call, &ty);
        let term = Reader::new(m.signature, &world.names, &arena).closed_term(&text);
        assert_well_typed(&world.kernel, &m, term, &text);
        assert_normalises(&m, &format!("{definition}\n{text}"), term);
    }
}

#[test]
fn boxes_inside_unboxes_reduce_as_eager_substitution_does() {
    for_seeds(2000, |m, mut generator, checked| {
        generator.computes = false;
        let (entries, ty) = (generator.entries(), generator.simple());
        let term = format!("(box {})", generator.lf(&entries, ty, 4));
        let text = generator.close(&term, &Ty::Boxed(entries, ty));
        assert_normalises(m, &text, checked(&text));
    });
}

#[test]
fn conversion_is_equality_of_normal_forms() {
    let mut answers = [0, 0];
    for_seeds(400, |m, mut generator, checked| {
        let ty = generator.ty();
        let terms = [1, 1, 1, 2, 2, 2, 2, 3].map(|depth| {
            let term = generator.term(&ty, depth);
            let text = generator.close(&term, &ty);
            let term = checked(&text);
            (text, term, expected(m, term))
        });
        for (place, (left_text, left, left_normal)) in terms.iter().enumerate() {
            for (right_text, right, right_normal) in terms[..place].iter().filter(|other| other.0 != *left_text) {
                let equal = m.equal_values(m.delay(left, m.empty_env()), m.delay(right, m.empty_env()));
                assert_eq!(equal, left_normal == right_normal, "{left_text}\n{right_text}");
                answers[usize::from(equal)] += 1;
            }
        }
    });
    assert!(answers.iter().all(|&count| count > 200), "both answers must be common: {answers:?}");
}
