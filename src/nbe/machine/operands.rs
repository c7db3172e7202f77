//! Making the nodes that decoded code passes on: arguments, frames and neutrals.

use super::code::{Op, Operand, Routine};
use crate::core::Id;
use crate::nbe::heap::{CallState, Place, Places, Tag};
use crate::nbe::{Env, Machine, Value};

impl<'a, P: Places<'a>> Builder<'a> for P {}

pub(super) trait Builder<'a>: Places<'a> {
    #[inline(always)]
    fn suspend(&self, m: &Machine<'a>, operand: &Operand<'a>) -> Value<'a> {
        match *operand {
            Operand::Var(place) => self.at(place),
            Operand::Thunk(term, op) => m.decoded_thunk(term, op, self.env()),
            _ => self.build(m, operand),
        }
    }

    #[inline(never)]
    fn build(&self, m: &Machine<'a>, operand: &Operand<'a>) -> Value<'a> {
        match *operand {
            Operand::Constant(value) => value,
            Operand::Con(con, fields) => self.con(m, con, fields),
            Operand::Call(def, args) => m.call(
                def,
                CallState::Unevaluated,
                args.len(),
                #[inline(always)]
                |i| self.suspend(m, &args[i]),
            ),
            Operand::Closure(lambda, routine) => m.decoded_closure(lambda, routine, self.env()),
            Operand::Term(term) => m.delay(term, self.env()),
            Operand::Var(_) | Operand::Thunk(..) => unreachable!("`suspend` makes these"),
        }
    }

    #[inline(always)]
    fn con(&self, m: &Machine<'a>, con: Id, fields: &[Operand<'a>]) -> Value<'a> {
        m.con_value(
            con,
            fields.len(),
            #[inline(always)]
            |i| self.suspend(m, &fields[i]),
        )
    }

    /// The variable `head`, which is at the place `function`, with arguments.
    #[inline(always)]
    fn neutral(&self, m: &Machine<'a>, (function, head): (Place, Value<'a>), args: &[Operand<'a>]) -> Value<'a> {
        match args {
            // A variable that is applied over and over, as in a Church numeral, needs no thunks in between.
            [only] => {
                let (mut inner, mut count) = (only, 1);
                while let Operand::Thunk(_, Routine { entry: Op::Apply(same, [next]), .. }) = inner
                    && *same == function
                {
                    (inner, count) = (next, count + 1);
                }
                m.iterated(head, count, self.suspend(m, inner))
            }
            [second, first] => {
                let both = [self.suspend(m, first), self.suspend(m, second)];
                m.neutral(head, 2, |i| both[i])
            }
            _ => m.neutral(
                head,
                args.len(),
                #[inline(always)]
                |i| self.suspend(m, &args[args.len() - 1 - i]),
            ),
        }
    }

    /// A whole environment: the operands, and further out the `outer` values, innermost first.
    #[inline(always)]
    fn frame(&self, m: &Machine<'a>, operands: &[Operand<'a>], outer: &[Value<'a>]) -> Env<'a> {
        m.whole_frame::<_, false>(
            operands,
            #[inline(always)]
            |operand| self.suspend(m, operand),
            outer,
        )
    }

    /// The same for a call that has its first arguments already.
    #[inline(always)]
    fn call_frame(&self, m: &Machine<'a>, operands: &[Operand<'a>], known: &[Value<'a>]) -> Env<'a> {
        m.whole_frame::<_, true>(
            operands,
            #[inline(always)]
            |operand| self.suspend(m, operand),
            known,
        )
    }

    /// The code and the frame for applying a function, if that takes just these arguments.
    #[inline(always)]
    fn saturated(
        &self,
        m: &Machine<'a>,
        function: Value<'a>,
        args: &[Operand<'a>],
    ) -> Option<(&'a Routine<'a>, Env<'a>)> {
        if function.tag() == Tag::Call {
            let (def, known) = function.call_parts();
            let callee = m.recent_routine(def).filter(|it| usize::from(it.arity) == known.len() + args.len())?;
            return Some((callee, self.call_frame(m, args, known)));
        }
        // e-beta
        let (callee, outer) = function.closure_routine().filter(|(it, _)| usize::from(it.arity) == args.len())?;
        Some((callee, self.frame(m, args, outer)))
    }
}

impl<'a> Machine<'a> {
    /// Where the result is, if the function only gives one of these arguments, as a Church-coded constant does.
    /// That needs no frame.
    #[inline(always)]
    pub(super) fn selected(&self, function: Value<'a>, args: &[Operand<'a>]) -> Option<Place> {
        let (def, []) = (function.tag() == Tag::Call).then(|| function.call_parts())? else { return None };
        let callee = self.recent_routine(def).filter(|it| usize::from(it.arity) == args.len())?;
        let Op::Var(result) = callee.entry else { return None };
        if let &Operand::Var(place) = args.get(result.index())? { Some(place) } else { None }
    }
}
