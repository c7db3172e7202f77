//! Evaluation of computations, by need.

use super::*;

/// Why a call does not unfold.
pub enum Stop<'a> {
    Stuck,
    LacksArguments,
    AwaitsObservation(&'a [Branch<'a>], Env<'a>),
}

impl<'a> Machine<'a> {
    #[inline]
    pub fn delay(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        let (term, env) = match *term {
            // A variable is missing only under contradictory equations, as in `apply`.
            Term::Var(Ix(index)) => return env.get(index).unwrap_or_else(|| self.var(None, None)),
            Term::Def(id, []) if self.def(id).is_some_and(|def| def.terminates) => {
                return self.constants.borrow_mut().entry(id).or_insert_with(|| self.spine(Head::Def(id), &[]));
            }
            Term::Data(id, []) => return self.constants.borrow_mut().entry(id).or_insert_with(|| self.eval(term, env)),
            Term::Shared(skip, body) => (body, env.skip(skip).unwrap_or_default()),
            _ => (term, env),
        };
        self.alloc(Node::Delayed(term, env, Cell::new(None)))
    }

    pub fn delay_all(&self, terms: &'a [Term<'a>], env: Env<'a>) -> &'a [Value<'a>] {
        self.slice(terms.iter().map(|term| self.delay(term, env)))
    }

    /// Reduces the head by β alone.
    #[inline]
    fn resume(&self, value: Value<'a>) -> Value<'a> {
        let Node::Delayed(term, env, cell) = value else { return value };
        cell.get().unwrap_or_else(|| self.run(term, *env, cell))
    }

    #[inline(never)]
    fn run(&self, term: &'a Term<'a>, env: Env<'a>, cell: &Cell<Option<Value<'a>>>) -> Value<'a> {
        let result = self.deep(|| self.resume(self.eval(term, env)));
        cell.set(Some(result));
        result
    }

    fn eval(&self, term: &'a Term<'a>, env: Env<'a>) -> Value<'a> {
        let (delay, lf_type) = (|term| self.delay(term, env), |ty| self.eval_lf_type(ty, env));
        self.alloc(match *term {
            Term::Var(_) | Term::Shared(..) => return delay(term),
            Term::Def(id, []) if self.def(id).is_some_and(|def| def.terminates) => return delay(term),
            Term::Def(id, args) => return self.spine(Head::Def(id), self.delay_all(args, env)),
            Term::Data(id, args) => return self.spine(Head::Data(id), self.delay_all(args, env)),
            Term::Hole(number, ty) => return self.spine(Head::Hole(number, delay(ty)), &[]),
            Term::App([function, args @ ..]) => return self.apply(delay(function), self.delay_all(args, env)),
            // e-let
            Term::Let(binding, body) => return self.delay(body, self.push(env, delay(&binding.value))),
            Term::Ann(inner, _) => return delay(inner),
            Term::Con(id, fields) => Node::Con(id, self.delay_all(fields, env)),
            Term::Numeral(numeral) => Node::Numeral(numeral),
            Term::Lam(lambda) => Node::Lam(lambda, 0, env),
            Term::Pi(written) => Node::Pi(FunctionType { domain: delay(&written.domain), written, env }),
            Term::Set(level) => Node::Set(level),
            Term::BoxType(of) => Node::BoxType(delay(&of.context), lf_type(&of.ty)),
            Term::VarType(of) => Node::VarType(delay(&of.context), lf_type(&of.ty)),
            Term::SubstType(range, domain, of) => Node::SubstType(delay(range), delay(domain), of),
            Term::Schema(written) => Node::Schema(Schema { written, env }),
            Term::Box(inside) => Node::Box(self.lf(Form::Delayed(inside, env))),
            Term::Subst(subst) => Node::Subst(self.alloc(self.eval_subst(subst, env))),
            Term::EmptyContext => Node::EmptyContext,
            Term::Extend(name, of) => Node::Extend(delay(&of.context), name, lf_type(&of.ty)),
            Term::App([]) | Term::Meta(_) | Term::MetaAt(..) => unreachable!("only checked terms are evaluated"),
        })
    }

    /// e-beta
    pub fn apply(&self, mut function: Value<'a>, mut args: &[Value<'a>]) -> Value<'a> {
        while !args.is_empty() {
            (function, args) = match *self.resume(function) {
                Node::Lam(lambda, bound, env) => match args.split_at_checked(lambda.binders.len() - bound) {
                    Some((now, later)) => (self.delay(&lambda.body, self.push_all(env, now)), later),
                    None => return self.alloc(Node::Lam(lambda, bound + args.len(), self.push_all(env, args))),
                },
                Node::Spine(head, known, _) => return self.spine(head, self.joined(known, args)),
                // Only under contradictory equations. A new variable is equal to nothing else.
                _ => return self.var(None, None),
            };
        }
        function
    }

    pub fn codomain(&self, pi: FunctionType<'a>, argument: Value<'a>) -> Value<'a> {
        self.delay(&pi.written.codomain, self.push(pi.env, argument))
    }

    /// e-numeral
    pub fn unroll(&self, value: Value<'a>) -> Value<'a> {
        self.alloc(match *value {
            Node::Numeral(Numeral { zero, value: 0, .. }) => Node::Con(zero, &[]),
            Node::Numeral(numeral) => {
                let less = self.alloc(Node::Numeral(Numeral { value: numeral.value - 1, ..numeral }));
                Node::Con(numeral.successor, self.slice([less]))
            }
            _ => return value,
        })
    }
}

impl<'a> World<'a> {
    #[inline]
    pub fn whnf(self, value: Value<'a>) -> Value<'a> {
        let value @ Node::Spine(head, args, memo) = self.resume(value) else { return self.resume(value) };
        match head {
            Head::Data(_) => value,
            Head::Def(_) if self.is_folded => value,
            Head::Var(x) if (args.is_empty() || self.facts.rules.is_empty()) && x.solved_after.get().is_none() => value,
            _ if self.is_folded => self.deep(|| self.step(value).map_or(value, |it| self.whnf(it))),
            _ => self.remember(memo, || self.step(value).map_or(value, |it| self.whnf(it))),
        }
    }

    /// One step at the head of a spine, unless it is stuck.
    pub fn step(self, value: Value<'a>) -> Option<Value<'a>> {
        let Node::Spine(head, args, _) = *value else { return None };
        let reduced = match head {
            // e-solution
            Head::Var(var) => self.solution(var).map(|solution| self.apply(solution, args)),
            Head::Def(id) if !self.is_folded => self.unfold(id, args).ok(),
            _ => None,
        };
        reduced.or_else(|| self.rewrite(value))
    }

    /// Whether a spine in weak head normal form stays one whatever it is applied to, or observed by.
    pub fn is_stuck(self, value: Value<'a>) -> bool {
        let Node::Spine(Head::Def(id), args, _) = *value else { return matches!(value, Node::Spine(Head::Var(_), ..)) };
        matches!(self.unfold(id, args), Err(Stop::Stuck))
    }

    /// e-unfold
    pub fn unfold(self, id: Id, mut args: &'a [Value<'a>]) -> Result<Value<'a>, Stop<'a>> {
        let def = self.def(id).filter(|def| def.terminates || !self.facts.unfolds_only_total).ok_or(Stop::Stuck)?;
        if !def.terminates && !matches!(def.tree, Tree::Missing) {
            self.burn(1, Halt::Fuel(id));
        }
        let (mut tree, mut env) = (&def.tree, Env::EMPTY);
        loop {
            (tree, env) = match *tree {
                Tree::Missing | Tree::Leaf(Term::Hole(..)) => return Err(Stop::Stuck),
                Tree::Copatterns(branches) => return Err(Stop::AwaitsObservation(branches, env)),
                Tree::Leaf(ref body) => return Ok(self.apply(self.delay(body, env), args)),
                Tree::Intro(binders, body) => {
                    (body, self.push_all(env, args.split_off(..binders.len()).ok_or(Stop::LacksArguments)?))
                }
                Tree::Let(binding, body) => (body, self.push(env, self.delay(&binding.value, env))),
                // e-otherwise
                Tree::Clause(_, body) | Tree::Otherwise(body, _) => (body, env),
                Tree::Fall(skip, last) => (last, env.skip(skip).ok_or(Stop::Stuck)?),
                Tree::Split(Split { test: Test::Observe, .. }) => self.observe(id, env).ok_or(Stop::Stuck)?,
                Tree::Split(split) => self.select(split, env).ok_or(Stop::Stuck)?,
            };
        }
    }
}
