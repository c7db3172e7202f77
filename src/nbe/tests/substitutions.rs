//! The algebra of suspended substitutions, against eager ones.

use super::for_seeds;
use super::generate::{Generator, Simple, Ty};
use super::reference::{Eager, Obj, normalise_lf, read_lf};
use crate::core::Term;
use crate::nbe::{Env, Lf, Machine, Pair, Sub, Unfolding};

/// Builds each term and substitution twice, once for the machine and once eagerly.
struct Both<'b, 'a> {
    m: &'b Machine<'a>,
    env: Env<'a>,
    generator: Generator,
    checked: &'b dyn Fn(&str) -> &'a Term<'a>,
}

impl<'a> Both<'_, 'a> {
    fn term(&mut self, entries: &[Simple], depth: u32) -> (Lf<'a>, Obj, Simple) {
        let ty = self.generator.simple();
        let term = format!("(box {})", self.generator.lf(entries, ty, depth));
        let closed = (self.checked)(&self.generator.close(&term, &Ty::Boxed(entries.to_vec(), ty)));
        let Term::Ann(Term::Lam(lambda), _) = closed else { panic!("not closed over its variables") };
        let Term::Box(term) = lambda.body else { panic!("not a box") };
        while (self.env.depth() as usize) < lambda.binders.len() {
            self.env = self.m.push(self.env, self.m.untyped_var(None));
        }
        (self.m.eval_lf(term, self.env), normalise_lf(self.m.signature, &read_lf(term)), ty)
    }

    /// A substitution into `range`, and its domain.
    fn subst(&mut self, range: &[Simple], depth: u32) -> (Sub<'a>, Eager, Vec<Simple>) {
        let m = self.m;
        let some = self.generator.rng.usize(..=range.len());
        let (before, last) = range.split_at(range.len() - some);
        match self.generator.rng.u8(..if depth == 0 { 1 } else { 8 }) {
            0 => (m.shift(some as u32), Eager::shift(some as u32), before.to_vec()),
            1 | 2 => {
                let ((rest, eager, domain), (entry, obj, ty)) = (self.subst(range, depth - 1), self.term(range, 1));
                (m.cons(rest, entry), eager.with(obj), [domain, vec![ty]].concat())
            }
            3 | 4 => {
                let (inner, eager, domain) = self.subst(before, depth - 1);
                let lifted = last.iter().fold(eager, |eager, _| eager.lifted());
                (m.lift(inner, some as u32), lifted, [&domain, last].concat())
            }
            5 => {
                let (whole, eager, domain) = self.subst(range, depth - 1);
                let count = self.generator.rng.usize(..=domain.len());
                let rest = domain[..domain.len() - count].to_vec();
                (m.drop_components(whole, count as u32), eager.without(count as u32), rest)
            }
            _ => {
                let (second, eager_second, middle) = self.subst(range, depth - 1);
                let (first, eager_first, domain) = self.subst(&middle, depth - 1);
                (m.compose(first, second), eager_first.then(&eager_second), domain)
            }
        }
    }
}

#[test]
fn suspended_substitutions_agree_with_eager_ones() {
    for_seeds(2000, |m, mut generator, checked| {
        generator.computes = false;
        let range = [generator.entries(), generator.entries()].concat();
        let mut both = Both { m, env: m.empty_env(), generator, checked };
        let (second, eager_second, middle) = both.subst(&range, 4);
        let (first, eager_first, domain) = both.subst(&middle, 4);
        let (term, obj, _) = both.term(&domain, 2);
        let expected = obj.under(&eager_first).under(&eager_second).contracted();
        let halfway = m.substitute(term, first);
        // A closure that has been looked at takes another path than one that has not.
        if both.generator.rng.bool() {
            m.lf_force(halfway);
        }
        let (in_turn, at_once) = (m.substitute(halfway, second), m.substitute(term, m.compose(first, second)));
        assert!(m.equal(Pair::Lfs(in_turn, at_once)), "{expected:?}");
        for result in [in_turn, at_once] {
            assert_eq!(read_lf(&m.quoter(Unfolding::Everything).lf(result, both.env)).contracted(), expected);
        }
    });
}
