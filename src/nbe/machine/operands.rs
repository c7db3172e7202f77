//! Making the nodes that decoded code passes on: arguments, frames and neutrals.

use super::code::{Application, Op, Operand, Routine};
use crate::core::Id;
use crate::nbe::heap::{CallState, Places, Tag};
use crate::nbe::{Env, Machine, Value};

pub(super) enum Applied<'a> {
    Entered(&'a Routine<'a>, Env<'a>),
    Selected(Value<'a>),
    /// A definition and the arguments that it had, which are still too few with the new ones.
    Lacking(Id, &'a [Value<'a>]),
}

impl<'a, P: Places<'a>> Builder<'a> for P {}

pub(super) trait Builder<'a>: Places<'a> {
    #[inline(always)]
    fn suspend(&self, m: &Machine<'a>, operand: &Operand<'a>) -> Value<'a> {
        match *operand {
            Operand::Var(place) => self.at(place),
            Operand::Thunk(_, code) if let Some(result) = m.selected_ahead(&code.entry, self.env()) => result,
            Operand::Thunk(term, code) => m.decoded_thunk(term, code, self.env()),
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

    /// The application, whose function has turned out to be the variable `head`.
    #[inline(always)]
    fn neutral(
        &self,
        m: &Machine<'a>,
        head: Value<'a>,
        &Application { args, iterated, .. }: &Application<'a>,
    ) -> Value<'a> {
        match args {
            // A variable that is applied over and over, as in a Church numeral, needs no thunks in between.
            _ if let Some((count, innermost)) = iterated => {
                m.iterated(head, *count as usize, self.suspend(m, innermost))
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

    /// Applies a function whose code is at hand, unless it is given too many arguments.
    #[inline(always)]
    fn applied(&self, m: &Machine<'a>, function: Value<'a>, args: &[Operand<'a>]) -> Option<Applied<'a>> {
        if function.tag() != Tag::Call {
            // e-beta
            let (callee, outer) = function.closure_routine().filter(|(it, _)| usize::from(it.arity) == args.len())?;
            return Some(Applied::Entered(callee, self.frame(m, args, outer)));
        }
        let (def, known) = function.call_parts();
        let callee = m.recent_routine(def)?;
        if usize::from(callee.arity) != known.len() + args.len() {
            return (usize::from(callee.arity) > known.len() + args.len()).then_some(Applied::Lacking(def, known));
        }
        // A function that only gives one of these arguments, as a Church-coded constant does, needs no frame.
        if let Op::Var(result) = callee.entry
            && let Some(&Operand::Var(place)) = args.get(result.index())
        {
            return Some(Applied::Selected(self.at(place).latest()));
        }
        Some(Applied::Entered(callee, self.call_frame(m, args, known)))
    }

    /// A call that still lacks arguments after these.
    #[inline(always)]
    fn partial_call(&self, m: &Machine<'a>, def: Id, known: &[Value<'a>], args: &[Operand<'a>]) -> Value<'a> {
        let count = known.len() + args.len();
        m.call(
            def,
            CallState::Partial,
            count,
            #[inline(always)]
            |place| if place < known.len() { known[place] } else { self.suspend(m, &args[count - 1 - place]) },
        )
    }
}

impl<'a> Machine<'a> {
    /// The result of a thunk's code, if that applies a function which is known to only give one of its arguments.
    /// Finding that out costs less than the thunk would.
    #[inline(always)]
    fn selected_ahead(&self, code: &Op<'a>, env: Env<'a>) -> Option<Value<'a>> {
        let &Op::Apply(Application { function, args, .. }) = code else { return None };
        let function = env.at(function);
        let def = function.cached().unwrap_or(function).bare_call()?;
        let callee = self.recent_routine(def).filter(|it| usize::from(it.arity) == args.len())?;
        let Op::Var(result) = callee.entry else { return None };
        if let &Operand::Var(place) = args.get(result.index())? { Some(env.at(place)) } else { None }
    }

    /// The variable that a function of one more argument does nothing but apply to that, and how often. That needs
    /// no frame.
    #[inline(always)]
    pub(super) fn iterating(&self, function: Value<'a>) -> Option<(Value<'a>, u32)> {
        let (def, known) = (function.tag() == Tag::Call).then(|| function.call_parts())?;
        let callee = self.recent_routine(def).filter(|it| usize::from(it.arity) == known.len() + 1)?;
        let (&Op::Ahead(_, &Op::Apply(Application { function, iterated, .. }))
        | &Op::Apply(Application { function, iterated, .. })) = &callee.entry
        else {
            return None;
        };
        let &(count, Operand::Var(innermost)) = iterated? else { return None };
        let head = known.get(known.len().wrapping_sub(function.index()))?.latest();
        (innermost.index() == 0 && self.is_inert(head)).then_some((head, count))
    }
}
