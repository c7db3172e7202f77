//! Computations of a given type. Each can stand as an argument, and its type can be inferred.

use super::generator::{Atom, Generator, Theme};
use super::text::{Text, is_open, mentions, spine};
use super::types::{Context, Sort, Ty};

impl Generator {
    pub fn term(&mut self, ty: &Ty, depth: usize) -> Text {
        self.part(depth + 1, |this, room| {
            let Some(depth) = room.checked_sub(1) else { return this.leaf(ty) };
            let mut term = match this.choose.below(100) {
                _ if depth == 0 => this.leaf(ty),
                0..15 => this.leaf(ty),
                15..65 => this.elimination(ty, depth - 1).unwrap_or_else(|| this.introduction(ty, depth - 1)),
                _ => this.introduction(ty, depth - 1),
            };
            if this.scope.slips && this.choose.percent(15) {
                term.0[this.choose.below(3)] = this.leaf(ty).first();
            }
            this.disguise(term, ty)
        })
    }

    fn leaf(&mut self, ty: &Ty) -> Text {
        let needs_atom = match ty {
            Ty::Opaque(..) => !self.scope.is_closed,
            _ => matches!(ty, Ty::Variable(_) | Ty::Derivation(..)),
        };
        match self.atom(|other| other == ty) {
            Some((atom, _)) if needs_atom || self.choose.percent(85) => atom,
            _ => match ty {
                Ty::Bool => text!(self.choose.one_of(&["true", "false"])),
                Ty::Nat => text!(self.choose.one_of(&["zero", "(suc zero)", "(1 : nat)", "(2 : nat)"])),
                Ty::Packed => text!("(sized zero nil)"),
                Ty::Context(schema) => text!("($0 : $1)", self.context_of(schema), ty),
                _ => self.introduction(ty, 0),
            },
        }
    }

    /// Writes some spellings in a way that conversion has to see through.
    fn disguise(&mut self, mut term: Text, ty: &Ty) -> Text {
        for which in 0..3 {
            // A `case` that is written twice is two different functions.
            if !self.choose.percent(self.disguises) || mentions(&term.0[which], "case") {
                continue;
            }
            let (x, mut context) = (self.fresh("z"), Context::default());
            let template = match (self.choose.below(13), ty) {
                (0, _) => "(id {$1} $0)",
                (1, _) => "(if $1 true $0 $0)",
                (2, _) => "(let $2 : $1 = $0 in $2)",
                (3, _) => "((fn $2 => $2 : $1 -> $1) $0)",
                (4, _) => "(left (refl : eq {$1} $0 $0))",
                (5, _) => "(transport {bool} (fn _ => $1) (refl : eq true true) $0)",
                (6, _) => "(iter $1 (fn $2 => $2) $0 2)",
                (_, Ty::Nat) => self.choose.one_of(&["(pred (suc $0))", "(under-suc (refl : eq (suc $0) (suc $0)))"]),
                (_, Ty::Function(..)) => "(fn $2 => $0 $2 : $1)",
                (_, Ty::Church) => "(fn $2 => $0 $2 : church)",
                (_, Ty::Substitution(..)) => "(($0 : $1)[..] : $1)",
                (_, Ty::Box(inside, sort)) => {
                    context = inside.clone();
                    match sort {
                        Sort::Tm if inside.entries.last() == Some(&Sort::Tm) && self.choose.percent(50) => {
                            context.entries.pop();
                            "(under-lam {$3} (refl : eq {$3 |- tm} (lam b (\\$4. $0[..])) (lam b (\\$4. $0[..]))))"
                        }
                        Sort::Tm => "(under-c {$3} (refl : eq {$1} (c $0[..]) (c $0[..])))",
                        Sort::Tp => "(under-arr {$3} (refl : eq {$1} (arr $0[..] b) (arr $0[..] b)))",
                        _ => "($3 :> $0[..])",
                    }
                }
                _ => "(right (refl : eq {$1} $0 $0))",
            };
            term.0[which] = text!(template, term.0[which], ty, x, context, context.next_name()).first();
        }
        term
    }

    fn introduction(&mut self, ty: &Ty, depth: usize) -> Text {
        match ty {
            Ty::Bool => match self.choose.below(if self.theme == Theme::Truths { 3 } else { 7 }) {
                0 | 1 => text!("(not $0)", self.term(ty, depth)),
                2 => text!("(both $0 $1)", self.term(ty, depth), self.term(ty, depth)),
                3 => text!("(even $0)", self.term(&Ty::Nat, depth)),
                4 => {
                    let context = self.context();
                    let pair = Ty::Box(context.clone(), Sort::Tm);
                    text!("(equal ($0) $1 $2)", context, self.term(&pair, depth), self.term(&pair, depth))
                }
                5 => {
                    let context = self.context();
                    text!("(closed ($0) $1)", context, self.term(&Ty::Box(context.clone(), Sort::Tm), depth))
                }
                _ => text!("(first $0)", self.term(&Ty::Vec("(suc zero)".into()), depth)),
            },
            Ty::Nat => match self.choose.below(if self.theme == Theme::Numbers { 5 } else { 7 }) {
                0 | 1 => text!("(suc $0)", self.term(ty, depth)),
                2 => text!("(plus $0 $1)", self.term(ty, depth), self.term(ty, depth)),
                3 => text!("(pred $0)", self.term(ty, depth)),
                _ => {
                    let other = self.ty(depth.min(1));
                    let term = self.term(&other, depth);
                    self.observe(term, &other)
                }
            },
            Ty::Church => {
                let (set, x, y) = (self.fresh("X"), self.fresh("z"), self.fresh("z"));
                let opaque = Ty::Opaque(set.clone(), Ty::Bool.into());
                let atoms = vec![Atom::new(&x, opaque.clone()), Atom::new(&y, opaque)];
                let body = match self.choose.below(3) {
                    0 => text!("(if $0 $1 $2 $3)", set, self.term(&Ty::Bool, depth), x, y),
                    _ => text!(self.choose.one_of(&atoms).spellings[0]),
                };
                text!("(fn $0 $1 $2 => $3 : church)", set, x, y, body)
            }
            Ty::Packed => match self.choose.below(3) {
                0 => {
                    let index = self.index(&Ty::Bool);
                    text!("(picked $0 $1)", index, self.term(&Ty::Pick(index.clone()), depth))
                }
                1 => {
                    let length = self.index(&Ty::Nat);
                    text!("(sized $0 $1)", length, self.term(&Ty::Vec(length.clone()), depth))
                }
                _ => {
                    let context = self.context();
                    text!("(boxed ($0) $1)", context, self.term(&Ty::Box(context.clone(), Sort::Tm), depth))
                }
            },
            Ty::Function(from, to) => {
                let x = self.fresh("z");
                let body = self.under(vec![Atom::new(&x, Ty::clone(from))], |this| this.term(to, depth));
                text!("(fn $0 => $1 : $2)", x, body, ty)
            }
            Ty::Pick(index) => {
                let template = match self.scope.allows_case && self.choose.percent(50) {
                    true => "((case $0 where | true => $1 | false => $2) : $3)",
                    false => "(either $0 $1 $2)",
                };
                let function = Ty::function(Ty::Bool, Ty::Bool);
                text!(template, index, self.term(&Ty::Nat, depth), self.term(&function, depth), ty)
            }
            Ty::Vec(length) => match spine(length)[..] {
                ["zero"] => text!("nil"),
                ["suc", rest] => {
                    text!("(cons $0 $1 $2)", rest, self.term(&Ty::Bool, depth), self.term(&Ty::Vec(rest.into()), depth))
                }
                ["plus", m, n] => {
                    text!("(append $0 $1)", self.term(&Ty::Vec(m.into()), depth), self.term(&Ty::Vec(n.into()), depth))
                }
                _ if depth > 0 && self.choose.percent(50) => text!("(flip $0)", self.term(ty, depth)),
                _ => text!("(fill $0 $1)", self.term(&Ty::Bool, depth), length),
            },
            Ty::Opaque(_, actual) if self.scope.is_closed => self.term(actual, depth),
            Ty::Box(context, sort) => {
                let term = self.lf(context, *sort, depth + 1);
                // The type of an LF function is never inferred.
                let is_annotated = term.0.iter().any(|term| term.starts_with("(\\x"));
                text!(if is_annotated { "($0 :> $1 : $2)" } else { "($0 :> $1)" }, context, term, ty)
            }
            Ty::Substitution(range, domain) if self.reaches(domain, range, None) => {
                text!("($0 : $1)", self.substitution(domain, range, None, depth), ty)
            }
            Ty::Context(_) => self.leaf(ty),
            // A variable of this type has gone out of scope, and the line will be refused.
            _ => self.atom(|other| other == ty).map_or(text!("_"), |(atom, _)| atom),
        }
    }

    fn elimination(&mut self, ty: &Ty, depth: usize) -> Option<Text> {
        let is_plain = matches!(self.theme, Theme::Truths | Theme::Numbers) && self.choose.percent(60);
        Some(match self.choose.below(if is_plain { 6 } else { 16 }) {
            0..=5 => return self.application(ty, depth).or_else(|| self.call(ty, depth)),
            6..=8 => return self.call(ty, depth),
            9 => {
                text!("(if $0 $1 $2 $3)", ty, self.term(&Ty::Bool, depth), self.term(ty, depth), self.term(ty, depth))
            }
            10 => {
                let (x, bound) = (self.fresh("z"), self.ty(1));
                let value = self.term(&bound, depth);
                let body = self.under(vec![Atom::new(&x, bound.clone())], |this| this.term(ty, depth));
                let templates = ["(let $0 : $1 = $2 in $3 : $4)", "((fn $0 => $3 : $1 -> $4) $2)"];
                text!(self.choose.one_of(&templates), x, bound, value, body, ty)
            }
            11 => text!("($0 $1 $2 $3)", self.term(&Ty::Church, depth), ty, self.term(ty, depth), self.term(ty, depth)),
            12 => {
                // The count is small, or terms that double at each round would take too long.
                let count = text!("(if nat $0 1 2)", self.term(&Ty::Bool, depth));
                let step = self.term(&Ty::function(ty.clone(), ty.clone()), depth);
                text!("(iter $0 $1 $2 $3)", ty, step, self.term(ty, depth), count)
            }
            _ if self.scope.allows_case => {
                let (scrutinee, of) = self.scrutinee(depth + 1);
                let clauses = self.clauses(&of, |this, _| this.term(ty, depth));
                text!("((case $0 where $1) : $2)", scrutinee, clauses, ty)
            }
            _ => return self.application(ty, depth),
        })
    }

    /// A function in scope, with one or two arguments.
    pub fn application(&mut self, ty: &Ty, depth: usize) -> Option<Text> {
        fn gives(function: &Ty, ty: &Ty) -> bool {
            matches!(function, Ty::Function(_, to) if **to == *ty || gives(to, ty))
        }
        let (mut call, mut rest) = self.atom(|function| gives(function, ty))?;
        while let Ty::Function(from, to) = rest.clone()
            && rest != *ty
        {
            (call, rest) = (text!("$0 $1", call, self.term(&from, depth)), Ty::clone(&to));
        }
        Some(text!("($0)", call))
    }

    /// A generated definition, at a context that gives its result this type.
    pub fn call(&mut self, ty: &Ty, depth: usize) -> Option<Text> {
        let candidates = self.functions.iter().filter_map(|function| match (&function.result, ty) {
            (Ty::Box(general, sort), Ty::Box(context, wanted)) if general.head.is_some() => {
                let actual = context.prefix(context.entries.strip_suffix(&general.entries[..])?.len());
                (sort == wanted && function.schema.as_ref()?.has(&actual)).then_some((function, Some(actual)))
            }
            (result, _) => (result == ty).then_some((function, None)),
        });
        let (function, actual) = self.choose.by_name(candidates, |(function, _)| function.name.clone())?;
        let function = function.clone();
        let actual = function.schema.as_ref().map(|schema| actual.unwrap_or_else(|| self.context_of(schema)));
        let mut call = text!(actual.as_ref().map_or(function.name.clone(), |g| format!("{} ({g})", function.name)));
        for parameter in &function.parameters {
            call = text!("$0 $1", call, self.term(&parameter.at(&actual.clone().unwrap_or_default()), depth));
        }
        Some(text!("($0)", call))
    }

    /// Something to match on. Mostly it is a call, or a box in scope under a substitution.
    pub fn scrutinee(&mut self, depth: usize) -> (Text, Ty) {
        let mut found = self.any_scrutinee(depth);
        for _ in 0..3 {
            if !is_open(&found.0.0[0]) {
                found = self.any_scrutinee(depth);
            }
        }
        found
    }

    fn any_scrutinee(&mut self, depth: usize) -> (Text, Ty) {
        self.part(depth, |this, depth| {
            let can_match = |ty: &Ty| !matches!(ty, Ty::Function(..) | Ty::Church | Ty::Opaque(..) | Ty::Pick(_));
            if this.choose.percent(30)
                && let Some(atom) = this.atom(can_match)
            {
                return atom;
            }
            let ty = match this.atom(|ty| matches!(ty, Ty::Function(_, to) if can_match(to))) {
                Some((_, Ty::Function(_, to))) if this.choose.percent(50) => Ty::clone(&to),
                _ => Some(this.ty(0)).filter(can_match).unwrap_or(Ty::Bool),
            };
            let depth = depth.saturating_sub(1);
            let stuck = match &ty {
                Ty::Box(context, sort) if this.choose.percent(60) => {
                    this.unbox(context, *sort, depth).map(|term| text!("($0 :> $1)", context, term))
                }
                _ => this.application(&ty, depth).filter(|_| this.choose.percent(75)),
            };
            (stuck.unwrap_or_else(|| this.term(&ty, depth + 1)), ty)
        })
    }

    /// A number that depends on the term.
    pub fn observe(&mut self, term: Text, ty: &Ty) -> Text {
        match ty {
            Ty::Bool => text!("(if nat $0 1 0)", term),
            Ty::Nat => term,
            Ty::Church => text!("($0 nat 1 0)", term),
            Ty::Packed => text!("(measure $0)", term),
            Ty::Function(from, to) => {
                let applied = text!("($0 $1)", term, self.term(from, 0));
                self.observe(applied, to)
            }
            Ty::Pick(index) => text!("(weigh $0 $1)", index, term),
            Ty::Vec(_) => text!("(ones $0)", term),
            Ty::Opaque(_, actual) if self.scope.is_closed => self.observe(term, actual),
            Ty::Box(context, Sort::Tp) => text!("(arrows ($0) $1)", context, term),
            Ty::Box(context, Sort::Tm) => text!("(size ($0) $1)", context, term),
            Ty::Box(context, Sort::Pkg) => text!("(size ($0) (subject ($0) $1))", context, term),
            Ty::Box(context, Sort::Arrow(from, to)) => {
                let applied = text!("($0 :> $1[..] $2)", context, term, self.lf(context, **from, 1));
                self.observe(applied, &Ty::Box(context.clone(), **to))
            }
            Ty::Variable(context) => text!("(size ($0) ($0 :> $1[..]))", context, term),
            Ty::Derivation(context, ..) => text!("(size ($0) (subject ($0) ($0 :> pack $1[..])))", context, term),
            Ty::Substitution(range, domain) => {
                text!(
                    "(size ($0) ($0 :> ($1 :> $2)[($3 : $4)]))",
                    range,
                    domain,
                    self.lf(domain, Sort::Tm, 1),
                    term,
                    ty
                )
            }
            Ty::Context(_) => text!("(size ($0) (c a))", term),
            Ty::Opaque(..) | Ty::Box(..) => text!("zero"),
        }
    }
}
