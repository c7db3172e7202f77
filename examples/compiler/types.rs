//! Hindley-Milner type inference, with levels.

use std::collections::HashMap;

use orca::bindings::deep;

use crate::syntax::{Fault, Form, Tree};

/// The type of a whole program.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Int,
    Bool,
}

/// A place in `Inference::types`.
type Type = usize;
const INT: Type = 0;
const BOOL: Type = 1;

#[derive(Clone, Copy)]
enum Shape {
    Base,
    Arrow(Type, Type),
    /// With the number of `let`s whose values it belongs to.
    Unknown(usize),
    Same(Type),
}

struct Inference<'t> {
    types: Vec<Shape>,
    /// An unknown above the level is generic.
    scope: Vec<(&'t str, Type, usize)>,
    level: usize,
}

pub fn check(program: &Tree<'_>) -> Result<Answer, Fault> {
    let mut inference = Inference { types: vec![Shape::Base; 2], scope: Vec::new(), level: 0 };
    let ty = inference.infer(program)?;
    if inference.resolve(ty) == BOOL {
        Ok(Answer::Bool)
    } else {
        inference.expect(program, ty, INT).map(|()| Answer::Int)
    }
}

impl<'t> Inference<'t> {
    fn add(&mut self, shape: Shape) -> Type {
        self.types.push(shape);
        self.types.len() - 1
    }

    fn unknown(&mut self) -> Type {
        self.add(Shape::Unknown(self.level))
    }

    fn resolve(&self, mut ty: Type) -> Type {
        while let Shape::Same(other) = self.types[ty] {
            ty = other;
        }
        ty
    }

    /// Brings the unknowns of a type down to a level, unless this one is among them.
    fn lower(&mut self, ty: Type, unknown: Type, level: usize) -> bool {
        let ty = self.resolve(ty);
        match &mut self.types[ty] {
            &mut Shape::Arrow(from, to) => deep(|| self.lower(from, unknown, level) && self.lower(to, unknown, level)),
            Shape::Unknown(own) => {
                *own = level.min(*own);
                ty != unknown
            }
            _ => true,
        }
    }

    fn unify(&mut self, a: Type, b: Type) -> bool {
        let (a, b) = (self.resolve(a), self.resolve(b));
        match (self.types[a], self.types[b]) {
            _ if a == b => true,
            (Shape::Arrow(a, c), Shape::Arrow(b, d)) => deep(|| self.unify(a, b) && self.unify(c, d)),
            (Shape::Unknown(level), _) if self.lower(b, a, level) => {
                self.types[a] = Shape::Same(b);
                true
            }
            (Shape::Base | Shape::Arrow(..), Shape::Unknown(_)) => self.unify(b, a),
            _ => false,
        }
    }

    fn instance(&mut self, ty: Type, level: usize, copies: &mut HashMap<Type, Type>) -> Type {
        let ty = self.resolve(ty);
        let copy = match self.types[ty] {
            _ if copies.contains_key(&ty) => copies[&ty],
            Shape::Unknown(own) if own > level => self.unknown(),
            Shape::Arrow(from, to) => {
                let arrow = deep(|| Shape::Arrow(self.instance(from, level, copies), self.instance(to, level, copies)));
                self.add(arrow)
            }
            _ => ty,
        };
        copies.insert(ty, copy);
        copy
    }

    fn show(&self, ty: Type, is_domain: bool, unknowns: &mut HashMap<Type, usize>) -> String {
        let (ty, next) = (self.resolve(ty), unknowns.len() + 1);
        match self.types[ty] {
            Shape::Arrow(..) if is_domain => format!("({})", self.show(ty, false, unknowns)),
            Shape::Arrow(from, to) => {
                deep(|| self.show(from, true, unknowns) + " -> " + &self.show(to, false, unknowns))
            }
            Shape::Base => if ty == INT { "int" } else { "bool" }.to_owned(),
            _ => format!("'t{}", unknowns.entry(ty).or_insert(next)),
        }
    }

    fn expect(&mut self, tree: &Tree<'_>, found: Type, wanted: Type) -> Result<(), Fault> {
        if self.unify(found, wanted) {
            return Ok(());
        }
        let mut unknowns = HashMap::new();
        let [found, wanted] = [found, wanted].map(|ty| self.show(ty, false, &mut unknowns));
        Err(Fault {
            place: tree.place.clone(),
            message: format!("this has type `{found}`, but `{wanted}` is expected"),
        })
    }

    fn check(&mut self, tree: &Tree<'t>, wanted: Type) -> Result<(), Fault> {
        self.infer(tree).and_then(|found| self.expect(tree, found, wanted))
    }

    fn under<R>(&mut self, binding: (&'t str, Type, usize), inside: impl FnOnce(&mut Self) -> R) -> R {
        self.scope.push(binding);
        let result = inside(self);
        self.scope.pop();
        result
    }

    fn arrow(&mut self) -> [Type; 3] {
        let (from, to) = (self.unknown(), self.unknown());
        [self.add(Shape::Arrow(from, to)), from, to]
    }

    fn infer(&mut self, tree: &Tree<'t>) -> Result<Type, Fault> {
        const MONOMORPHIC: usize = usize::MAX;
        deep(|| match &*tree.form {
            Form::Number(_) => Ok(INT),
            Form::Truth(_) => Ok(BOOL),
            Form::Name(name) => match self.scope.iter().rfind(|(own, ..)| own == name) {
                Some(&(_, ty, level)) => Ok(self.instance(ty, level, &mut HashMap::new())),
                None => Err(Fault { place: tree.place.clone(), message: format!("`{name}` is not bound") }),
            },
            Form::Binary(operator, left, right) => {
                let (operand, result) = match *operator {
                    "&&" | "||" => (BOOL, BOOL),
                    "<" | "=" => (INT, BOOL),
                    _ => (INT, INT),
                };
                self.check(left, operand)?;
                self.check(right, operand).map(|()| result)
            }
            Form::If(condition, yes, no) => {
                let ty = self.check(condition, BOOL).and_then(|()| self.infer(yes))?;
                self.check(no, ty).map(|()| ty)
            }
            Form::Fun(param, body) => {
                let [arrow, from, to] = self.arrow();
                self.under((param, from, MONOMORPHIC), |inside| inside.check(body, to)).map(|()| arrow)
            }
            Form::Rec(name, param, body) => {
                let [arrow, from, to] = self.arrow();
                let check =
                    |inside: &mut Self| inside.under((param, from, MONOMORPHIC), |inside| inside.check(body, to));
                self.under((name, arrow, MONOMORPHIC), check).map(|()| arrow)
            }
            Form::Apply(function, argument) => {
                let [arrow, from, to] = self.arrow();
                self.check(function, arrow)?;
                self.check(argument, from).map(|()| to)
            }
            Form::Let(name, value, body) => {
                self.level += 1;
                let ty = self.infer(value)?;
                self.level -= 1;
                self.under((name, ty, self.level), |inside| inside.infer(body))
            }
        })
    }
}
