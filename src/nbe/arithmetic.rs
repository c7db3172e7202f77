//! Arithmetic on literals. A definition is known by the equations that it satisfies, whatever its name, and those fix
//! its value on every numeral by induction.

use super::gaps::Gaps;
use super::heap::{CallState, Tag};
use super::{Env, LfTyView, Machine, Value, View};
use crate::core::{Decl, Def, Id, Ix, Kind, LARGEST_NUMERAL, Numeral, Term, Tree};

const RECOGNISING_STEPS: u64 = 2_000;
/// How many operations and constants may stand around the literals, and how many successors on each.
const MOST_NESTED: u32 = 12;
const MOST_SUCCESSORS: u64 = 4 * LATER_TRIES as u64;
/// After so many calls in a row without literals, only one in so many is looked at.
const FIRST_TRIES: u32 = 4;
const LATER_TRIES: u32 = 32;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Arithmetic {
    Add,
    Multiply,
    Subtract,
    Least,
    Greatest,
    /// Any function that is the same on `suc m` and `suc n` as on `m` and `n`, as a comparison is.
    Descend,
    /// Of `d`, `n` and `left`: counting down `n` steps from `left`, and from `d` after each zero, how often that happens.
    Rounds,
    /// And where the count stops.
    Room,
}

use Arithmetic::*;

const ALL: [Arithmetic; 8] = [Add, Multiply, Subtract, Least, Greatest, Descend, Rounds, Room];

pub(super) enum Calculated<'a> {
    Result(Value<'a>),
    /// Other arguments, with the same result.
    Smaller(Env<'a>),
    Nothing,
}

/// Whether it is worth showing to [`Machine::recognise`].
pub fn may_be_arithmetic(decl: &Decl<'_>) -> bool {
    let Kind::Def(Def { tree: Tree::Intro(binders, body), .. }) = decl.kind else { return false };
    decl.partial.is_none() && matches!((binders.len(), body), (2 | 3, Tree::Split(_) | Tree::Otherwise(..)))
}

impl Arithmetic {
    #[inline(always)]
    pub fn of(def: &Def<'_>) -> Option<Arithmetic> {
        ALL.get(usize::from(def.hints.1.get()).wrapping_sub(1)).copied()
    }

    pub fn arity(self) -> usize {
        if matches!(self, Rounds | Room) { 3 } else { 2 }
    }

    /// The result, unless it is no numeral or too large for one.
    #[inline(always)]
    pub fn on(self, [a, b, c]: [u64; 3]) -> Option<u64> {
        let result = match self {
            Add => a + b,
            Multiply => a.checked_mul(b)?,
            Subtract => a.saturating_sub(b),
            Least => a.min(b),
            Greatest => a.max(b),
            Descend => return None,
            Rounds => b.checked_sub(c + 1).map_or(0, |more| 1 + more / (a + 1)),
            Room => b.checked_sub(c + 1).map_or_else(|| c - b, |more| a - more % (a + 1)),
        };
        (result <= LARGEST_NUMERAL).then_some(result)
    }
}

impl<'a> Machine<'a> {
    /// Zero, if the constructor or constant is that of a type of numerals.
    pub fn zero(&self, id: Id) -> Option<Numeral> {
        self.numerals_with(id).filter(|numeral| numeral.zero == id)
    }

    fn numerals_with(&self, id: Id) -> Option<Numeral> {
        let (zero, successor) = match &self.decl(id)?.kind {
            Kind::Con(con) => self.data(con.data)?.numerals?,
            Kind::Const(constant) => self.family(constant.family)?.numerals?,
            _ => return None,
        };
        Some(Numeral { zero, successor, value: 0 })
    }

    /// Zero, if the type has numerals.
    pub fn numeral_type(&self, ty: Value<'a>) -> Option<Numeral> {
        let (zero, successor) = match self.whnf(ty) {
            View::Data(data, _) => self.data(data)?.numerals?,
            View::BoxType(_, ty) if let LfTyView::Atom(family, _) = self.lf_type_view(ty) => {
                self.family(family)?.numerals?
            }
            _ => return None,
        };
        Some(Numeral { zero, successor, value: 0 })
    }

    pub fn numeral_of_type(&self, numeral: Numeral, ty: Value<'a>) -> Value<'a> {
        if let View::BoxType(..) = self.whnf(ty) { self.boxed(self.lf_numeral(numeral)) } else { self.numeral(numeral) }
    }

    /// The literal that a value or the term in a box is, without unfolding a definition.
    pub fn literal_in(&self, value: Value<'a>) -> Option<Numeral> {
        match self.resolve(value).view() {
            View::Numeral(numeral) => Some(numeral),
            View::Box(term) => self.as_lf_numeral(term),
            _ => None,
        }
    }

    /// `env` has the operation's arguments.
    #[inline(always)]
    pub(super) fn calculate(&self, operation: Arithmetic, env: Env<'a>) -> Calculated<'a> {
        // Arguments that are still being computed mostly stay so for many calls.
        let misses = self.arithmetic_misses.replace(self.arithmetic_misses.get().wrapping_add(1));
        if misses < FIRST_TRIES || misses.is_multiple_of(LATER_TRIES) {
            self.calculate_slowly(operation, env)
        } else {
            Calculated::Nothing
        }
    }

    #[inline(never)]
    fn calculate_slowly(&self, operation: Arithmetic, env: Env<'a>) -> Calculated<'a> {
        let arity = operation.arity();
        let argument = |place| env.get(Ix((arity - 1 - place) as u32));
        let Some((kind, numbers @ [a, b, _])) = self.literals(arity, argument, &mut { MOST_NESTED }) else {
            return Calculated::Nothing;
        };
        let numeral = |value| self.numeral(Numeral { value, ..kind });
        let result = self.result(operation, numbers);
        self.arithmetic_misses.update(|misses| if result.is_some() || operation == Descend { 0 } else { misses });
        match result {
            Some(value) => Calculated::Result(numeral(value)),
            None if operation != Descend => Calculated::Nothing,
            None if a.min(b) == 0 => Calculated::Nothing,
            None => Calculated::Smaller(self.push_all(self.empty_env(), &[a, b].map(|it| numeral(it - a.min(b))))),
        }
    }

    /// A number that is too large is unfolded instead, which may be all that is wanted, but not for long.
    fn result(&self, operation: Arithmetic, numbers: [u64; 3]) -> Option<u64> {
        let result = operation.on(numbers);
        if result.is_none() && operation != Descend {
            self.beware_of_overflow();
        }
        result
    }

    fn literals(
        &self,
        count: usize,
        argument: impl Fn(usize) -> Value<'a>,
        budget: &mut u32,
    ) -> Option<(Numeral, [u64; 3])> {
        let first = self.literal(argument(0), budget)?;
        let mut numbers = [first.value, 0, 0];
        for (place, number) in numbers.iter_mut().enumerate().take(count).skip(1) {
            *number = self.literal(argument(place), budget).filter(|it| it.zero == first.zero)?.value;
        }
        Some((first, numbers))
    }

    /// The number that a value is, if finding that takes no evaluation but arithmetic.
    fn literal(&self, value: Value<'a>, budget: &mut u32) -> Option<Numeral> {
        let known = value.known_numeral();
        if known.is_some() {
            return known;
        }
        let value = value.latest();
        *budget = budget.checked_sub(1)?;
        let (def, args) = match (value.tag() != Tag::Thunk).then(|| value.view()) {
            None => match value.thunk_parts() {
                (term @ (Term::Def(..) | Term::Con(..)), env) => return self.literal(self.delay(term, env), budget),
                (Term::Ann(term, _), env) => return self.literal(self.delay(term, env), budget),
                _ => return None,
            },
            Some(View::Con(con, [])) => return self.zero(con),
            Some(View::Con(con, &[mut less])) => {
                let mut count = 1;
                while count < MOST_SUCCESSORS
                    && less.known_numeral().is_none()
                    && less.latest().tag() == Tag::Con
                    && let View::Con(_, &[next]) = less.latest().view()
                {
                    (less, count) = (next, count + 1);
                }
                let less = self.literal(less, budget).filter(|it| it.successor == con)?;
                return Some(Numeral { value: less.value + count, ..less }).filter(|it| it.value <= LARGEST_NUMERAL);
            }
            Some(View::Rigid(var, [])) => return self.literal(var.var_solution()?, budget),
            Some(View::Call(def, args)) => (self.def(def).filter(|def| def.terminates)?, args),
            _ => return None,
        };
        if let (Tree::Leaf(body), []) = (&def.tree, args) {
            return self.literal(self.delay(body, self.empty_env()), budget);
        }
        let operation = Arithmetic::of(def).filter(|operation| operation.arity() == args.len())?;
        let (kind, numbers) = self.literals(args.len(), |place| args[place], budget)?;
        Some(Numeral { value: self.result(operation, numbers)?, ..kind })
    }

    /// Notes in a checked definition which operation it is, if any.
    pub fn recognise(&self, id: Id, decl: &Decl<'_>) {
        let (Kind::Def(def @ Def { tree: Tree::Intro(binders, _), .. }), Some(own)) = (&decl.kind, self.def(id)) else {
            return;
        };
        if !may_be_arithmetic(decl) {
            return;
        }
        let satisfied = || {
            let (mut ty, mut parts) = (self.global_type(id)?, Vec::new());
            for _ in 0..binders.len() {
                let View::Pi(pi) = self.fold(ty).view() else { return None };
                parts.push(pi.domain);
                ty = self.codomain(pi, self.var(None, pi.domain));
            }
            // Conversion needs two sides of one type, so no type here may have arguments.
            let former = |ty| if let View::Data(data, []) = self.fold(ty).view() { Some(data) } else { None };
            let (numbers, result) = (former(parts[0])?, former(ty)?);
            let (zero, successor) =
                self.data(numbers)?.numerals.filter(|_| parts.iter().all(|&ty| former(ty) == Some(numbers)))?;
            let laws = Laws { m: self, id, zero: self.con_value(zero, 0, |_| unreachable!()), successor, ty: parts[0] };
            let fits = |operation: Arithmetic| {
                operation.arity() == binders.len() && (result == numbers || operation == Descend)
            };
            ALL.iter().position(|&operation| fits(operation) && laws.hold(operation))
        };
        // The kernel does not check these conversions, so they may overlook nothing.
        let gaps = self.gaps.replace(Gaps::Doubted);
        let found = self.within(RECOGNISING_STEPS, satisfied).flatten().filter(|_| !self.has_doubted());
        self.gaps.set(gaps);
        let found = found.map_or(0, |place| place as u8 + 1);
        def.hints.1.set(found);
        own.hints.1.set(found);
    }
}

type Binary<'f, 'a> = &'f dyn Fn(Value<'a>, Value<'a>) -> Value<'a>;

struct Laws<'l, 'a> {
    m: &'l Machine<'a>,
    id: Id,
    zero: Value<'a>,
    successor: Id,
    ty: Value<'a>,
}

impl<'a> Laws<'_, 'a> {
    fn hold(&self, operation: Arithmetic) -> bool {
        let (machine, z) = (self.m, self.zero);
        let [d, m, n] = [(); 3].map(|()| machine.var(None, self.ty));
        let s = |less| machine.con_value(self.successor, 1, |_| less);
        let call = |args: &[Value<'a>]| machine.call(self.id, CallState::Unevaluated, args.len(), |place| args[place]);
        let all = |pairs: &[(Value<'a>, Value<'a>)]| pairs.iter().all(|&(a, b)| machine.equal_values(a, b));
        let (f, flipped) = (|a, b| call(&[a, b]), |a, b| call(&[b, a]));
        let either_way = |holds: &dyn Fn(Binary<'_, 'a>) -> bool| holds(&f) || holds(&flipped);
        let by_cases =
            |left, right, both| all(&[(f(z, z), z), (f(s(m), z), left), (f(z, s(n)), right), (f(s(m), s(n)), both)]);
        match operation {
            Add => either_way(&|f| {
                all(&[(f(z, n), n)]) && [s(f(m, n)), f(m, s(n))].iter().any(|&next| all(&[(f(s(m), n), next)]))
            }),
            Multiply => either_way(&|f| {
                let View::Call(sum, &[a, b]) = machine.whnf(f(s(m), n)) else { return false };
                machine.def(sum).and_then(Arithmetic::of) == Some(Add)
                    && all(&[(f(z, n), z)])
                    && (all(&[(a, n), (b, f(m, n))]) || all(&[(b, n), (a, f(m, n))]))
            }),
            Subtract => by_cases(s(m), z, f(m, n)),
            Least => by_cases(z, z, s(f(m, n))),
            Greatest => by_cases(s(m), s(n), s(f(m, n))),
            Descend => all(&[(f(s(m), s(n)), f(m, n))]),
            Rounds | Room => {
                let again = call(&[d, n, d]);
                let (last, again) = if operation == Rounds { (z, s(again)) } else { (m, again) };
                all(&[
                    (call(&[d, z, m]), last),
                    (call(&[d, s(n), z]), again),
                    (call(&[d, s(n), s(m)]), call(&[d, n, m])),
                ])
            }
        }
    }
}
