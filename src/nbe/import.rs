//! The kernel's values on a fresh machine, for a long conversion or a message. Nothing is evaluated on the way.

use std::ptr;

use hashbrown::HashMap;

use super::{Env, Lf, LfTy, Machine, Sub, Value};
use crate::core::{Term, Unboxed};
use crate::kernel::World;
use crate::kernel::value::{self as kernel, Base, Form, Head, Node};

pub struct Importer<'i, 'a, 'k> {
    m: &'i Machine<'a>,
    world: World<'k>,
    values: HashMap<*const Node<'k>, Value<'a>>,
    lfs: HashMap<*const kernel::LfNode<'k>, Lf<'a>>,
    envs: HashMap<usize, Env<'a>>,
    vars: HashMap<u64, Value<'a>>,
    /// The variables that still lack their types and solutions, which may lead back to them.
    unfinished: Vec<&'k kernel::Var<'k>>,
}

impl<'i, 'a, 'k: 'a> Importer<'i, 'a, 'k> {
    /// Makes the group that is being checked known to the machine, which must come before any import.
    pub fn declare_group(m: &Machine<'a>, world: World<'k>) {
        world.pending.borrow().iter().for_each(|(&id, &decl)| m.declare(id, decl.clone()));
        world.job.meter.wild.get().into_iter().for_each(|wild| m.beware_of(wild));
    }

    pub fn new(m: &'i Machine<'a>, world: World<'k>) -> Self {
        let (values, lfs, envs, vars, unfinished) = Default::default();
        Importer { m, world, values, lfs, envs, vars, unfinished }
    }

    pub fn import(&mut self, value: kernel::Value<'k>) -> Value<'a> {
        let imported = self.value(value);
        while let Some(var) = self.unfinished.pop() {
            let own = self.vars[&var.serial];
            if let Some(ty) = var.ty {
                self.m.retype(own, self.value(ty));
            }
            if let Some(solution) = self.world.solution(var) {
                self.m.assume(own, self.value(solution));
            }
        }
        imported
    }

    /// The unsolved variables met so far, oldest outermost.
    pub fn variables(&self) -> Env<'a> {
        let mut vars: Vec<_> = self.vars.iter().filter(|(_, var)| var.var_solution().is_none()).collect();
        vars.sort_unstable_by_key(|&(serial, _)| serial);
        vars.into_iter().fold(self.m.empty_env(), |env, (_, &var)| self.m.push(env, var))
    }

    fn all(&mut self, values: &[kernel::Value<'k>]) -> Vec<Value<'a>> {
        values.iter().map(|value| self.value(value)).collect()
    }

    fn value(&mut self, value: kernel::Value<'k>) -> Value<'a> {
        let m = self.m;
        if let Some(&known) = self.values.get(&ptr::from_ref(value)) {
            return known;
        }
        m.tick();
        let imported = m.deep(|| match *value {
            Node::Delayed(term, env, _) => m.delay(term, self.env(env)),
            Node::Spine(head, args, _) => self.spine(head, args),
            Node::Lam(lambda, bound, env) => m.closure(lambda, self.env(env), bound),
            Node::Con(con, fields) => {
                let fields = self.all(fields);
                m.con_value(con, fields.len(), |i| fields[i])
            }
            Node::Numeral(numeral) => m.numeral(numeral),
            Node::Pi(pi) => m.pi_value(pi.written, self.env(pi.env), self.value(pi.domain)),
            Node::Set(level) => m.set(level),
            Node::BoxType(context, ty) => m.box_type(self.value(context), self.lf_type(ty)),
            Node::VarType(context, ty) => m.variable_type(self.value(context), self.lf_type(ty)),
            Node::SubstType(range, domain, of) => m.subst_type(self.value(range), self.value(domain), of),
            Node::Schema(schema) => m.schema_value(m.alloc(Term::Schema(schema.written)), self.env(schema.env)),
            Node::Box(term) => m.boxed(self.lf(term)),
            Node::Subst(&subst) => m.boxed_subst(self.subst(subst)),
            Node::EmptyContext => m.empty_context(),
            Node::Extend(context, name, ty) => m.extend(self.value(context), name, self.lf_type(ty)),
        });
        *self.values.entry(ptr::from_ref(value)).or_insert(imported)
    }

    fn spine(&mut self, head: Head<'k>, args: &[kernel::Value<'k>]) -> Value<'a> {
        let (m, args) = (self.m, self.all(args));
        let head = match head {
            Head::Var(var) => *self.vars.entry(var.serial).or_insert_with(|| {
                self.unfinished.push(var);
                m.untyped_var(var.name)
            }),
            Head::Def(def) => m.eval(Term::Def(def, &[]), m.empty_env()),
            Head::Data(data) => return m.data_value(data, args.len(), |i| args[i]),
            Head::Hole(number, ty) => m.hole(number, self.value(ty)),
        };
        let spine: Vec<_> = (0..=args.len() as u32).rev().map(|index| Term::Var(crate::core::Ix(index))).collect();
        match args.is_empty() {
            true => head,
            false => m.eval(Term::App(m.slice(&spine)), m.push_all(m.push(m.empty_env(), head), &args)),
        }
    }

    fn env(&mut self, env: kernel::Env<'k>) -> Env<'a> {
        let Some(&(last, rest, ..)) = env.0 else { return self.m.empty_env() };
        if let Some(&known) = self.envs.get(&env.address()) {
            return known;
        }
        let m = self.m;
        let imported = m.deep(|| m.push(self.env(rest), self.value(last)));
        *self.envs.entry(env.address()).or_insert(imported)
    }

    fn all_lfs(&mut self, terms: &[kernel::Lf<'k>]) -> Vec<Lf<'a>> {
        terms.iter().map(|term| self.lf(term)).collect()
    }

    fn lf(&mut self, term: kernel::Lf<'k>) -> Lf<'a> {
        let m = self.m;
        if let Some(&known) = self.lfs.get(&ptr::from_ref(term)) {
            return known;
        }
        m.tick();
        let imported = m.deep(|| match term.form {
            Form::Delayed(term, env) => m.eval_lf(term, self.env(env)),
            Form::Under(inner, &subst, args) => {
                m.lf_apply(m.substitute(self.lf(inner), self.subst(subst)), &self.all_lfs(args))
            }
            Form::Unbox(unboxing) => {
                let kind = match unboxing.component {
                    Some(index) => Unboxed::Component(index),
                    None if self.world.holds_variable(unboxing.head) => Unboxed::Variable,
                    None => Unboxed::Term,
                };
                let head = m.unbox(kind, self.value(unboxing.head), self.subst(unboxing.subst));
                m.lf_apply(head, &self.all_lfs(unboxing.args))
            }
            Form::Var(index, args) => m.lf_var(index, &self.all_lfs(args)),
            Form::Const(constant, args) => {
                let args = self.all_lfs(args);
                m.lf_const(constant, args.len(), |i| args[i])
            }
            Form::Numeral(numeral) => m.lf_numeral(numeral),
            Form::Lam(name, body) => m.lf_lam(name, self.lf(body)),
            Form::Unused => m.unused(),
        });
        *self.lfs.entry(ptr::from_ref(term)).or_insert(imported)
    }

    fn subst(&mut self, subst: kernel::Sub<'k>) -> Sub<'a> {
        let m = self.m;
        let base = match subst.base {
            Base::Empty => m.empty_subst(),
            Base::Shift(by) => m.shift(by),
            Base::Unbox(dropped, head, &then) => m.unbox_subst(dropped, self.value(head), m.deep(|| self.subst(then))),
        };
        self.all_lfs(subst.entries).into_iter().fold(base, |rest, last| m.cons(rest, last))
    }

    fn lf_type(&mut self, ty: kernel::LfTy<'k>) -> LfTy<'a> {
        let m = self.m;
        match ty {
            kernel::LfTy::Atom(family, args) => {
                let args = self.all_lfs(args);
                m.atom(family, args.len(), |i| args[i])
            }
            kernel::LfTy::Pi(pi) => {
                m.deep(|| m.lf_pi(pi.binder, pi.closed, self.lf_type(pi.domain), self.lf_type(pi.codomain)))
            }
            kernel::LfTy::Star => m.star(),
        }
    }
}
