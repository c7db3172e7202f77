//! A telescope of variables and hypotheses, made together with closed arguments for it.
//!
//! Each argument is defined at the top level under the name of its parameter. So one text is an open term under the
//! binders and its closed instance outside them, and every hypothesis can be satisfied.

use std::rc::Rc;

use super::generator::{Atom, Generator, Scope, Theme};
use super::text::{Text, is_open, mentions};
use super::types::{Context, Head, Sort, TM_TM, Ty};

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    pub ty: String,
}

#[derive(Clone)]
pub struct Hypothesis {
    pub name: String,
    pub pattern: &'static str,
    /// Terms that a `case` may have to take too, so that the equation can solve them.
    pub sides: Vec<String>,
    /// What can be said once it is matched.
    pub gives: Vec<Atom>,
}

#[derive(Clone, Default)]
pub struct Telescope {
    pub parameters: Vec<Parameter>,
    pub hypotheses: Vec<Hypothesis>,
}

/// The parameters that a text needs, in their order.
pub fn needed_by(text: &str, parameters: &[Parameter]) -> Vec<Parameter> {
    let mut needed: Vec<Parameter> = Vec::new();
    for parameter in parameters.iter().rev() {
        if mentions(text, &parameter.name) || needed.iter().any(|later| mentions(&later.ty, &parameter.name)) {
            needed.insert(0, parameter.clone());
        }
    }
    needed
}

pub fn binders(parameters: &[Parameter]) -> String {
    parameters.iter().map(|Parameter { name, ty }| format!("({name} : {ty}) ")).collect()
}

pub fn names(parameters: &[Parameter]) -> String {
    parameters.iter().map(|parameter| format!("{} ", parameter.name)).collect()
}

impl Generator {
    pub fn telescope(&mut self) -> Telescope {
        let mut telescope = Telescope::default();
        let count = if matches!(self.theme, Theme::Truths | Theme::Numbers) { 0 } else { self.choose.below(3) };
        self.several(count, |this| this.context_variable(&mut telescope));
        let count = 3 + self.choose.below(4);
        self.several(count, |this| this.variable_parameter(&mut telescope));
        let count = 2 + self.choose.below(6);
        self.several(count, |this| this.hypothesis(&mut telescope));
        telescope
    }

    fn parameter(&mut self, telescope: &mut Telescope, letter: &str, ty: String, argument: &str) -> Option<String> {
        let name = self.fresh(letter);
        self.trial.declare(&format!("def {name} : {ty} = {argument}")).is_yes().then(|| {
            telescope.parameters.push(Parameter { name: name.clone(), ty });
            name
        })
    }

    /// A parameter that terms may use.
    fn usable(&mut self, telescope: &mut Telescope, ty: &Ty, argument: &str) -> Option<String> {
        let letter = match ty {
            Ty::Function(..) => "f",
            Ty::Box(..) | Ty::Variable(_) | Ty::Derivation(..) => "m",
            Ty::Substitution(..) => "s",
            _ => "k",
        };
        let name = self.parameter(telescope, letter, ty.to_string(), argument)?;
        self.scope.atoms.push(Atom::new(&name, ty.clone()));
        Some(name)
    }

    fn closed<R>(&mut self, make: impl FnOnce(&mut Self) -> R) -> R {
        self.within(|scope| scope.is_closed = true, make)
    }

    fn closed_term(&mut self, ty: &Ty) -> String {
        self.closed(|this| this.term(ty, 2).first())
    }

    fn assume(&mut self, telescope: &mut Telescope, statement: String, proof: &str, hypothesis: Hypothesis) {
        if let Some(name) = self.parameter(telescope, "p", statement, proof) {
            telescope.hypotheses.push(Hypothesis { name, ..hypothesis });
        }
    }

    fn assume_equal(&mut self, telescope: &mut Telescope, ty: &Ty, mut sides: [String; 2]) {
        if self.choose.percent(35) {
            sides.reverse();
        }
        let statement = format!("eq {{{ty}}} {} {}", sides[0], sides[1]);
        let gives = vec![Atom { spellings: sides.to_vec(), ty: ty.clone() }];
        self.scope.atoms.extend(sides.iter().filter(|side| side.len() < 80).map(|side| Atom::new(side, ty.clone())));
        self.assume(
            telescope,
            statement,
            "refl",
            Hypothesis { name: String::new(), pattern: "refl", sides: sides.into(), gives },
        );
    }

    fn context_variable(&mut self, telescope: &mut Telescope) {
        let schema = self.schema();
        let mut context = self.context_of(&schema);
        context.entries.extend(self.block(&schema));
        let hidden = context.head.as_ref().map_or(&[][..], |head| &head.witness);
        let witness = [hidden, &context.entries].concat();
        // The entries get other names, or those of a box over this context would hide them.
        let mut argument = format!("({context})");
        argument = argument.replace(" x", " y");
        let name = match self.choose.percent(15) {
            true => self
                .parameter(telescope, "g", format!("bool -> {}", schema.name), &format!("fn _ => {argument}"))
                .map(|name| format!("({name} true)")),
            false => self.parameter(telescope, "g", schema.name.clone(), &argument),
        };
        let Some(name) = name else { return };
        if self.choose.percent(35) {
            let ty = Ty::Context(schema.clone());
            self.assume_equal(telescope, &ty, [name.clone(), format!("({argument} : {ty})")]);
        }
        self.scope.heads.push(Rc::new(Head { name, schema, witness }));
    }

    fn variable_parameter(&mut self, telescope: &mut Telescope) {
        let kind = match self.theme {
            Theme::Truths | Theme::Numbers => self.choose.one_of(&[0, 0, 0, 0, 4, 12, 13, 13, 13, 14]),
            Theme::Boxes => 4 + self.choose.below(10),
            Theme::Everything => self.choose.below(20),
        };
        let ty = match kind {
            0..=3 => {
                let ty = if self.theme == Theme::Numbers || self.theme != Theme::Truths && self.choose.percent(30) {
                    Ty::Nat
                } else {
                    Ty::Bool
                };
                Ty::function(ty.clone(), ty)
            }
            4..=5 => Ty::function(self.ty(0), self.ty(0)),
            6..=8 => Ty::Box(self.context().with(self.choose.one_of(&[&[][..], &[Sort::Tm]])), self.sort()),
            9 => Ty::Substitution(self.context(), self.context()),
            10 => {
                let context = self.context();
                let hidden = context.head.as_ref().map_or(&[][..], |head| &head.witness);
                let entries = hidden.iter().chain(&context.entries).rev().enumerate();
                let variables = entries.filter(|(_, sort)| **sort == Sort::Tm).map(|(index, _)| format!("#{index}"));
                if let Some(variable) = self.choose.by_name(variables, String::clone) {
                    self.usable(telescope, &Ty::Variable(context), &variable);
                }
                return;
            }
            11 => {
                let context = self.context();
                let [term, tp] = [Sort::Tm, Sort::Tp].map(|sort| self.lf(&context, sort, 1).first());
                let (term, argument) = match self.choose.percent(50) {
                    true => (format!("(c {term})"), format!("of-c (ax {term} {tp})")),
                    false => (term.clone(), format!("ax {term} {tp}")),
                };
                self.usable(telescope, &Ty::Derivation(context, term, tp), &argument);
                return;
            }
            12 => {
                let actual = self.ty(0);
                self.opaque_variable(telescope, &actual, None);
                return;
            }
            13 => self.ty(0),
            _ => self.ty(2),
        };
        let argument = self.closed_term(&ty);
        self.usable(telescope, &ty, &argument);
    }

    /// A variable whose type is a variable or a stuck call.
    fn opaque_variable(
        &mut self,
        telescope: &mut Telescope,
        actual: &Ty,
        argument: Option<&str>,
    ) -> Option<(String, Ty)> {
        let set = match self.choose.percent(60) {
            true => self.parameter(telescope, "A", "set".into(), &actual.to_string())?,
            false => {
                let (condition, other) = (self.index(&Ty::Bool), self.ty(0));
                let is_true = self.trial.declare(&format!("#eval {condition}")).output? == "true";
                let (yes, no) = if is_true { (actual, &other) } else { (&other, actual) };
                self.scope.atoms.push(Atom::new(&condition, Ty::Bool));
                format!("(choose {condition} {yes} {no})")
            }
        };
        let ty = Ty::Opaque(set, Rc::new(actual.clone()));
        let argument = argument.map_or_else(|| self.closed_term(actual), str::to_owned);
        Some((self.usable(telescope, &ty, &argument)?, ty))
    }

    /// A term, and another that the hypotheses so far, or the closed arguments, make equal to it.
    fn equal_pair(&mut self, telescope: &mut Telescope) -> Option<(Ty, [String; 2])> {
        let (term, ty) = match self.choose.below(4) {
            0 => self.atom(|_| true)?,
            _ => self.scrutinee(2),
        };
        let term = term.first();
        match self.choose.below(10) {
            0..=2 if matches!(ty, Ty::Bool | Ty::Nat | Ty::Box(Context { head: None, .. }, _)) => {
                let value = self.trial.declare(&format!("#eval ({term} : {ty})")).output?;
                let value = if ty == Ty::Bool { value } else { format!("({value} : {ty})") };
                Some((ty, [term, value]))
            }
            3..=4 if matches!(ty, Ty::Bool | Ty::Nat) => {
                let other = (0..4).find_map(|_| {
                    let other = self.application(&ty, 2).unwrap_or_else(|| self.term(&ty, 2)).first();
                    self.trial.ask(&format!("#conv {term} = {other}")).is_yes().then_some(other)
                })?;
                Some((ty, [term, other]))
            }
            5 => {
                let from = self.ty(0);
                let function =
                    self.usable(telescope, &Ty::function(from.clone(), ty.clone()), &format!("fn _ => {term}"))?;
                Some((ty, [format!("({function} {})", self.term(&from, 1).first()), term]))
            }
            6 if let Ty::Box(context, sort) = &ty => {
                let entry = self.choose.one_of(&[Sort::Tm, Sort::Tm, TM_TM]);
                let larger = context.with(&[entry]);
                let m =
                    self.usable(telescope, &Ty::Box(larger.clone(), *sort), &format!("({larger} :> {term}[^1])"))?;
                let instance = format!("({context} :> {m}[..; {}])", self.lf(context, entry, 1).first());
                Some((ty, [instance, term]))
            }
            7..=8 if !telescope.hypotheses.is_empty() => {
                let equations = telescope.hypotheses.iter().filter(|hypothesis| hypothesis.pattern == "refl");
                let equations: Vec<Atom> = equations.flat_map(|hypothesis| hypothesis.gives.clone()).collect();
                let ty = if self.choose.percent(30) { Ty::Packed } else { ty };
                let Text([left, right, _]) = self.around(equations, &ty, 2);
                Some((ty, [left, right]))
            }
            _ => Some((ty.clone(), [self.usable(telescope, &ty, &term)?, term])),
        }
    }

    /// A term that is likely to use these atoms. The indices of types keep to the other atoms' spellings.
    pub fn around(&mut self, atoms: Vec<Atom>, ty: &Ty, depth: usize) -> Text {
        let change = |scope: &mut Scope| {
            scope
                .atoms
                .retain(|old| !atoms.iter().any(|new| new.ty == old.ty && new.spellings.contains(&old.spellings[0])));
            scope.atoms.extend(atoms);
        };
        self.within(change, |this| this.term(ty, depth))
    }

    fn hypothesis(&mut self, telescope: &mut Telescope) {
        let says_something =
            |(_, [left, right]): &(Ty, [String; 2])| left != right && (is_open(left) || is_open(right));
        let Some((ty, [left, right])) = (0..3).find_map(|_| self.equal_pair(telescope).filter(says_something)) else {
            return;
        };
        let hypothesis = |pattern, gives| Hypothesis {
            name: String::new(),
            pattern,
            sides: vec![left.clone(), right.clone()],
            gives,
        };
        let equation = Atom { spellings: vec![left.clone(), right.clone()], ty: ty.clone() };
        match self.choose.below(16) {
            0 | 1 => {
                let Some((x, opaque)) = self.opaque_variable(telescope, &ty, Some(&right)) else { return };
                let gives = vec![Atom { spellings: vec![left.clone(), format!("({x} : {ty})")], ty: ty.clone() }];
                let statement = match self.choose.percent(50) {
                    true => format!("heq {ty} {left} {opaque} {x}"),
                    false => format!("heq {opaque} {x} {ty} {left}"),
                };
                self.assume(telescope, statement, "hrefl", hypothesis("hrefl", gives));
                if self.choose.percent(40) {
                    self.assume(telescope, format!("same {opaque} {ty}"), "itself", hypothesis("itself", Vec::new()));
                }
            }
            2 => {
                let Some((second, [x, y])) = self.equal_pair(telescope) else { return };
                let gives = vec![equation, Atom { spellings: vec![x.clone(), y.clone()], ty: second.clone() }];
                let statement = format!("eqs {ty} {second} {left} {x} {right} {y}");
                self.assume(telescope, statement, "refls", hypothesis("refls", gives));
            }
            3 => {
                let to = self.ty(0);
                let function = self.term(&Ty::function(ty.clone(), to.clone()), 1).first();
                let Some(y) = self.usable(telescope, &to, &format!("{function} {left}")) else { return };
                let statement = format!("image {ty} {to} {function} {y}");
                self.assume(telescope, statement, &format!("from {right}"), hypothesis("(from _)", Vec::new()));
            }
            // The type of the second equation rests on the first.
            4 | 5 if matches!(ty, Ty::Bool | Ty::Nat) => {
                let (family, constructor): (fn(String) -> Ty, _) =
                    if ty == Ty::Bool { (Ty::Pick, "picked") } else { (Ty::Vec, "sized") };
                let (mine, other) = (family(left.clone()), family(right.clone()));
                let x = self.term(&mine, 1).first();
                let Some(y) = self.usable(telescope, &other, &x) else { return };
                if self.choose.percent(50) {
                    self.assume(
                        telescope,
                        format!("heq {mine} {x} {other} {y}"),
                        "hrefl",
                        hypothesis("hrefl", Vec::new()),
                    );
                } else {
                    let sides = [format!("({constructor} {left} {x})"), format!("({constructor} {right} {y})")];
                    self.assume_equal(telescope, &Ty::Packed, sides);
                }
                self.assume_equal(telescope, &ty, [left, right]);
            }
            _ => self.assume_equal(telescope, &ty, [left, right]),
        }
    }

    /// Swaps neighbours that do not depend on one another.
    pub fn reordered(&mut self, parameters: &[Parameter]) -> Vec<Parameter> {
        let mut parameters = parameters.to_vec();
        for _ in 0..3 * parameters.len() * parameters.len().saturating_sub(1) {
            let place = self.choose.below(parameters.len() - 1);
            if !mentions(&parameters[place + 1].ty, &parameters[place].name) {
                parameters.swap(place, place + 1);
            }
        }
        parameters
    }
}
