//! Suspending, folding and forcing computations. The reductions themselves are in `run.rs`.

use super::run::Unfold;
use super::stacks::Stacks;
use crate::core::{Def, Numeral, Term, Tree};
use crate::nbe::heap::{CallState, Tag};
use crate::nbe::{Env, Machine, PiValue, Solution, Value, View};

impl<'a> Machine<'a> {
    /// Suspends a term.
    #[inline(always)]
    pub fn delay(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        match *term {
            Term::Var(index) => env.get(index),
            Term::App(_) => self.thunk(term, env),
            _ => self.delay_compound(term, env),
        }
    }

    /// A call or a constructor keeps only its arguments alive, where a thunk would keep the whole environment.
    fn delay_compound(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        let argument = |term: &'a Term<'a>| match *term {
            Term::Var(index) => env.get(index),
            Term::Con(con, []) => self.con_value(con, 0, |_| unreachable!()),
            Term::Def(_, []) | Term::Shared(..) | Term::Meta(_) => self.delay_compound(term, env),
            _ => self.thunk(term, env),
        };
        match *term {
            Term::Def(def, []) if self.def(def).is_some_and(is_constant) => self.constant_call(def),
            Term::Def(def, args) => self.call(def, CallState::Unevaluated, args.len(), |i| argument(&args[i])),
            Term::Con(con, fields) => self.con_value(con, fields.len(), |i| argument(&fields[i])),
            Term::Lam(lambda) => self.closure(lambda, env, 0),
            Term::Set(level) => self.set(level),
            Term::Data(data, []) => self.data_value(data, 0, |_| unreachable!()),
            Term::Meta(meta) => self.flex(meta, env),
            Term::Shared(count, &Term::Meta(meta)) => self.flex(meta, self.skip(env, count)),
            Term::Shared(count, body) => self.shared_thunk(body, self.skip(env, count)),
            _ => self.thunk(term, env),
        }
    }

    /// As `delay`, for a term that has no home in an arena yet.
    pub fn eval(&self, term: Term<'a>, env: Env<'a>) -> Value<'a> {
        match term {
            Term::Var(index) => env.get(index),
            _ => self.delay(self.alloc(term), env),
        }
    }

    #[inline]
    pub fn force(&self, value: Value<'a>) -> Value<'a> {
        self.settled(value).unwrap_or_else(|| self.reduce_apart(value, true))
    }

    /// As `force`, for a loop that keeps its own stacks.
    #[inline(always)]
    pub(in crate::nbe) fn force_on(&self, stacks: &mut Stacks<'a>, value: Value<'a>) -> Value<'a> {
        match self.settled(value) {
            Some(settled) => settled,
            None => self.run(stacks, value, &[], Unfold::All),
        }
    }

    #[inline]
    pub fn whnf(&self, value: Value<'a>) -> View<'a> {
        self.force(value).view()
    }

    /// Reduces the head without unfolding a definition or a `let`.
    #[inline]
    pub fn fold(&self, mut value: Value<'a>) -> Value<'a> {
        loop {
            match value.tag() {
                Tag::Thunk | Tag::Flex => match value.cached() {
                    Some(result) => value = result,
                    None => break,
                },
                Tag::Var | Tag::Neutral if !self.is_inert(value.spine().0) => break,
                _ => return value,
            }
        }
        self.reduce_apart(value, false)
    }

    /// Takes a folded value one definition or `let` further.
    pub fn unfold_once(&self, value: Value<'a>) -> Value<'a> {
        self.run_apart(value, &[], Unfold::Once)
    }

    /// The result is folded.
    pub fn apply(&self, function: Value<'a>, args: &[Value<'a>]) -> Value<'a> {
        if args.is_empty() { self.fold(function) } else { self.run_apart(function, args, Unfold::None) }
    }

    #[inline]
    pub fn codomain(&self, pi: PiValue<'a>, argument: Value<'a>) -> Value<'a> {
        let env = self.push(pi.env, argument);
        match *pi.codomain {
            Term::Pi(next) => self.pi_value(next, env, self.delay(&next.domain, env)),
            _ => self.delay(pi.codomain, env),
        }
    }

    /// The weak head normal form, if no work is needed to find it.
    #[inline(always)]
    fn settled(&self, mut value: Value<'a>) -> Option<Value<'a>> {
        loop {
            match value.tag() {
                Tag::Thunk | Tag::Call | Tag::Numeral | Tag::Flex => value = value.cached()?,
                Tag::Var | Tag::Neutral => {
                    return (self.is_inert(value.spine().0) && !self.facts.rewrites_variables()).then_some(value);
                }
                _ => return Some(value),
            }
        }
    }

    #[inline(always)]
    pub(in crate::nbe) fn is_inert(&self, head: Value<'a>) -> bool {
        head.is_var() && head.var_solution().is_none()
    }

    /// Whether folding, or else forcing, is sure to leave this very node as it is.
    #[inline(always)]
    fn is_final(&self, value: Value<'a>, unfold: bool) -> bool {
        let head = value.spine().0;
        match head.tag() {
            Tag::Var if unfold => self.is_inert(head) && !self.facts.rewrites_variables(),
            Tag::Var => self.is_inert(head) || head.is_let(),
            Tag::Flex => head.as_meta().is_some_and(|(meta, _)| self.solution(meta).is_none()),
            Tag::Thunk => false,
            Tag::Call | Tag::Numeral => !unfold,
            _ => value == head,
        }
    }

    /// The result of a term that needs only its head built, as most types do.
    #[inline(always)]
    fn built(&self, term: &'a Term<'a>, env: Env<'a>, unfold: bool) -> Option<Value<'a>> {
        Some(match *term {
            Term::Pi(pi) => self.pi_value(pi, env, self.delay(&pi.domain, env)),
            Term::Data(..) | Term::BoxType(_) | Term::Box(_) | Term::Extend(..) | Term::EmptyContext => {
                self.construct(term, env)
            }
            Term::Var(index) => Some(env.get(index)).filter(|&value| self.is_final(value, unfold))?,
            Term::Def(_, []) if !unfold => self.delay_compound(term, env),
            Term::Def(def, args) if !unfold => {
                self.call(def, CallState::Unevaluated, args.len(), |i| self.delay(&args[i], env))
            }
            Term::App([Term::Var(head), args @ ..]) if !self.facts.has_rewrites() => {
                let head = Some(env.get(*head)).filter(|&head| self.is_inert(head))?;
                self.neutral(head, args.len(), |i| self.delay(&args[i], env))
            }
            _ => return None,
        })
    }

    /// The unfolding of a call whose definition stands for a function type.
    #[inline(always)]
    fn abbreviated(&self, call: Value<'a>) -> Option<Value<'a>> {
        let (def, args) = call.call_parts();
        let def = self.def(def).filter(|def| def.terminates && !self.facts.has_rewrites())?;
        let (arity, body) =
            if let Tree::Intro(binders, body) = def.tree { (binders.len(), body) } else { (0, &def.tree) };
        let (Tree::Leaf(Term::Pi(pi)), true) = (body, arity == args.len()) else { return None };
        let env = self.push_all(self.empty_env(), args);
        self.tick();
        Some(self.pi_value(pi, env, self.delay(&pi.domain, env)))
    }

    /// Folds or forces a value if that needs no stack, as while checking it mostly does not.
    #[inline(always)]
    fn without_run(&self, mut value: Value<'a>, unfold: bool) -> Option<Value<'a>> {
        while !self.is_final(value, unfold) {
            let result = match (value.tag(), value.cached().or_else(|| value.var_solution())) {
                (_, Some(known)) => {
                    value = known;
                    continue;
                }
                (Tag::Thunk, _) if value.thunk_code().is_none() => {
                    let (term, env) = value.thunk_parts();
                    self.built(term, env, unfold)?
                }
                (Tag::Flex, _) => {
                    let (meta, env) = value.as_meta()?;
                    let Solution::Term(term) = self.solution(meta)? else { return None };
                    self.built(term, env, unfold)?
                }
                (Tag::Call, _) => self.abbreviated(value)?,
                _ => return None,
            };
            self.heap.cache(value, result);
            return Some(result);
        }
        Some(value)
    }

    #[inline(never)]
    fn reduce_apart(&self, value: Value<'a>, unfold: bool) -> Value<'a> {
        self.without_run(value, unfold)
            .unwrap_or_else(|| self.run_apart(value, &[], if unfold { Unfold::All } else { Unfold::None }))
    }

    #[inline(never)]
    fn run_apart(&self, start: Value<'a>, args: &[Value<'a>], unfold: Unfold) -> Value<'a> {
        let mut stacks = self.take_stacks();
        let result = self.deep(|| self.run(&mut stacks, start, args, unfold));
        self.return_stacks(stacks);
        result
    }

    pub(in crate::nbe) fn take_stacks(&self) -> Stacks<'a> {
        self.evaluator.spare_stacks.borrow_mut().pop().unwrap_or_default()
    }

    pub(in crate::nbe) fn return_stacks(&self, mut stacks: Stacks<'a>) {
        stacks.pairs.clear();
        self.evaluator.spare_stacks.borrow_mut().push(stacks);
    }

    /// The terms that are values as they stand.
    pub(super) fn construct(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        match *term {
            Term::Data(data, args) => self.data_value(data, args.len(), |i| self.delay(&args[i], env)),
            Term::Numeral(numeral) => self.numeral(numeral),
            Term::Pi(pi) => self.pi_value(pi, env, self.delay(&pi.domain, env)),
            Term::Hole(number, ty) => self.hole(number, self.delay(ty, env)),
            Term::MetaAt(meta, []) => self.flex(meta, self.empty_env()),
            Term::MetaAt(meta, values) => {
                self.flex(meta, self.frame(self.empty_env(), values.len(), |i| self.delay(&values[i], env)))
            }
            Term::BoxType(of) => self.box_type(self.delay(&of.context, env), self.eval_lf_type(&of.ty, env)),
            Term::VarType(of) => self.variable_type(self.delay(&of.context, env), self.eval_lf_type(&of.ty, env)),
            Term::SubstType(range, domain, of) => self.subst_type(self.delay(range, env), self.delay(domain, env), of),
            Term::Schema(_) => self.schema_value(term, env),
            Term::Box(inside) => self.boxed(self.eval_lf(inside, env)),
            Term::Subst(subst) => self.boxed_subst(self.eval_subst(subst, env)),
            Term::EmptyContext => self.empty_context(),
            Term::Extend(name, of) => self.extend(self.delay(&of.context, env), name, self.eval_lf_type(&of.ty, env)),
            _ => self.delay_compound(term, env),
        }
    }

    pub(super) fn unroll(&self, numeral: Numeral) -> Value<'a> {
        let predecessor = |value| self.numeral(Numeral { value, ..numeral });
        match numeral.value.checked_sub(1) {
            Some(less) => self.con_value(numeral.successor, 1, |_| predecessor(less)),
            None => self.con_value(numeral.zero, 0, |_| unreachable!()),
        }
    }
}

/// Whether one value can serve all uses. A definition that may not terminate could make that value cyclic.
#[inline(always)]
pub(super) fn is_constant(def: &Def<'_>) -> bool {
    def.terminates && !matches!(def.tree, Tree::Intro(..))
}
