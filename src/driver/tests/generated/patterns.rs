//! Patterns, clauses, and definitions by clauses.

use std::rc::Rc;

use super::generator::{Atom, Function, Generator, Scope};
use super::text::Text;
use super::types::{Context, Head, OF_ANY, OF_APPLIED, Sort, TM_TM, Ty, entries_text};

#[derive(Clone)]
pub struct Pattern {
    pub text: String,
    pub bound: Vec<Atom>,
}

/// One case of a type: a template, and the types of the patterns that go into it.
type Shape = (String, Vec<Ty>);

fn shape(template: impl Into<String>, parts: &[Ty]) -> Shape {
    (template.into(), parts.to_vec())
}

impl Generator {
    /// Cases that cover the type, unless its context is bare.
    fn shapes(&mut self, ty: &Ty) -> Vec<Shape> {
        match ty {
            Ty::Bool => vec![shape("true", &[]), shape("false", &[])],
            Ty::Nat => vec![shape(self.choose.one_of(&["zero", "0"]), &[]), shape("(suc $0)", &[Ty::Nat])],
            Ty::Vec(_) => {
                let n = self.fresh("v");
                vec![shape("nil", &[]), shape(format!("(cons {n} $0 $1)"), &[Ty::Bool, Ty::Vec(n)])]
            }
            Ty::Packed => {
                let x = self.fresh("v");
                let head = Rc::new(Head { name: x.clone(), schema: self.schemas[0].clone(), witness: Vec::new() });
                vec![
                    shape("(picked true $0)", &[Ty::Nat]),
                    shape(format!("(picked {x} $0)"), &[Ty::Pick(x.clone())]),
                    shape(format!("(sized {x} $0)"), &[Ty::Vec(x.clone())]),
                    shape(format!("(boxed {x} $0)"), &[Ty::Box(Context::of(&head), Sort::Tm)]),
                ]
            }
            Ty::Context(schema) if !schema.blocks.is_empty() => {
                let block = |block: &Vec<Sort>| {
                    let entries = entries_text("y", 0, block).replace("(f y0)", "_").replace("y0 t", "y0 _");
                    shape(format!("(_, {entries})"), &[])
                };
                schema.blocks.iter().map(block).chain([shape("\\0", &[])]).collect()
            }
            Ty::Substitution(range, domain) => match domain.entries.split_last() {
                Some((Sort::Of(_), _)) => vec![shape("(_; _)", &[])],
                Some((&last, rest)) => {
                    let rest = Ty::Substitution(range.clone(), domain.prefix(rest.len()));
                    vec![shape("($0; $1)", &[rest, Ty::Box(range.clone(), last)])]
                }
                None if domain.head.is_none() => vec![shape("^", &[])],
                None => Vec::new(),
            },
            Ty::Derivation(..) => {
                ["(ax _ _)", "(of-c _)", "(of-app _ _)", "(<: _)"].map(|text| shape(text, &[])).into()
            }
            Ty::Variable(context) => self.variable_shapes(context, Sort::Tm, false),
            Ty::Box(context, sort) => {
                let [tp, tm] = [Sort::Tp, Sort::Tm].map(|sort| Ty::Box(context.clone(), sort));
                let x = context.next_name();
                let mut shapes = match sort {
                    Sort::Arrow(from, to) => {
                        return vec![shape(format!("(\\{x}. $0)"), &[Ty::Box(context.with(&[**from]), **to)])];
                    }
                    Sort::Tp => vec![shape("b", &[]), shape("(arr $0 $1)", &[tp.clone(), tp])],
                    Sort::Tm => vec![
                        shape("a", &[]),
                        shape("(c $0)", std::slice::from_ref(&tm)),
                        shape("(app $0 $1)", &[tm.clone(), tm]),
                        shape("(lam $0 $1)", &[tp, Ty::Box(context.clone(), TM_TM)]),
                    ],
                    Sort::Pkg => vec![
                        shape("(pack (ax $0 $1))", &[tm.clone(), tp]),
                        shape("(pack {M = $0} _)", &[tm]),
                        shape("(quote $0)", &[Ty::Box(Context::default(), Sort::Tm)]),
                    ],
                    Sort::Mark | Sort::Of(_) => return Vec::new(),
                };
                shapes.extend(self.variable_shapes(context, *sort, true));
                shapes
            }
            _ => Vec::new(),
        }
    }

    fn variable_shapes(&mut self, context: &Context, sort: Sort, may_apply: bool) -> Vec<Shape> {
        let mut shapes = Vec::new();
        for (index, &entry) in context.entries.iter().rev().enumerate() {
            match entry {
                Sort::Arrow(from, to) if may_apply && *to == sort => {
                    shapes.push(shape(format!("(#{index} $0)"), &[Ty::Box(context.clone(), *from)]));
                }
                _ if entry == sort => shapes.push(shape(format!("#{index}"), &[])),
                _ => {}
            }
        }
        if may_apply && context.blocks().iter().flatten().any(|&entry| entry != sort && entry.result() == sort) {
            shapes.push(shape("((<: _) _)", &[]));
        }
        if context.is_bare() || context.sorts().any(|entry| entry == sort) && self.choose.percent(40) {
            let parts = if sort == Sort::Tm { vec![Ty::Variable(context.clone())] } else { Vec::new() };
            shapes.push(shape(if parts.is_empty() { "(<: _)" } else { "(<: $0)" }, &parts));
            return shapes;
        }
        for block in context.blocks() {
            for place in (0..block.len()).filter(|&place| block[place] == sort) {
                let names: Vec<_> = block.iter().map(|_| self.fresh("v")).collect();
                let entry = |(other, &entry): (usize, &Sort)| match entry {
                    OF_ANY | OF_APPLIED | Sort::Of(_) => format!("({} : {context} |- of _ _)", names[other]),
                    _ => format!("({} : {context} |- {entry})", names[other]),
                };
                let is_ambiguous = context.blocks().iter().filter(|other| other.len() == block.len()).count() > 1;
                let entries = match is_ambiguous || self.choose.percent(30) {
                    true => block.iter().enumerate().map(entry).collect(),
                    false => names.clone(),
                };
                shapes.push(shape(format!("(<: {} in [{}])", names[place], entries.join(", ")), &[]));
            }
        }
        shapes
    }

    fn filled(&mut self, ty: &Ty, (template, parts): &Shape, depth: usize) -> Pattern {
        let mut pattern = Pattern { text: template.clone(), bound: Vec::new() };
        for (place, ty) in parts.iter().enumerate() {
            let twin = pattern.bound.iter().find(|atom| atom.ty == *ty && matches!(ty, Ty::Box(..)));
            let part = match twin {
                Some(twin) if depth > 0 && self.choose.percent(15) => {
                    Pattern { text: twin.spellings[0].clone(), bound: Vec::new() }
                }
                _ if matches!(ty, Ty::Variable(_)) => self.pattern(ty, 0),
                _ if matches!(ty, Ty::Box(_, Sort::Arrow(..))) && self.choose.percent(70) => self.pattern(ty, 1),
                _ => {
                    let depth = if self.choose.percent(35) { depth } else { 0 };
                    self.pattern(ty, depth)
                }
            };
            pattern.text = pattern.text.replace(&format!("${place}"), &part.text);
            pattern.bound.extend(part.bound);
        }
        if let Some((name, _)) = template.strip_prefix("(<: ").and_then(|rest| rest.split_once(" in ")) {
            pattern.bound.push(Atom::new(format!("({name} : {ty})"), ty.clone()));
        }
        pattern
    }

    /// At depth 0, a variable.
    pub fn pattern(&mut self, ty: &Ty, depth: usize) -> Pattern {
        self.part(depth, |this, depth| {
            let name = this.fresh("v");
            let shapes = if depth == 0 { Vec::new() } else { this.shapes(ty) };
            match ty {
                Ty::Box(context, sort) if depth > 0 && *context != Context::default() && this.choose.percent(15) => {
                    let (text, smaller) = match this.choose.below(context.entries.len() + 1) {
                        0 => (format!("{name}[^]"), Context::default()),
                        n => (format!("{name}[^{n}]"), context.prefix(context.entries.len() - n)),
                    };
                    Pattern { text, bound: vec![Atom::new(name, Ty::Box(smaller, *sort))] }
                }
                _ if shapes.is_empty() => Pattern { text: name.clone(), bound: vec![Atom::new(name, ty.clone())] },
                _ => {
                    let shape = this.choose.one_of(&shapes);
                    this.filled(ty, &shape, depth - 1)
                }
            }
        })
    }

    /// A pattern for each case.
    pub fn cover(&mut self, ty: &Ty) -> Vec<Pattern> {
        let mut patterns: Vec<_> = self.shapes(ty).iter().map(|shape| self.filled(ty, shape, 0)).collect();
        if patterns.is_empty() || matches!(ty, Ty::Box(context, _) | Ty::Variable(context) if context.is_bare()) {
            patterns.push(self.pattern(ty, 0));
        }
        patterns
    }

    /// Every case, though now and then one is forgotten; or a few patterns and a default.
    pub fn clauses(&mut self, ty: &Ty, mut body: impl FnMut(&mut Self, &Pattern) -> Text) -> Text {
        let mut patterns = Vec::new();
        if !matches!(ty, Ty::Vec(_) | Ty::Derivation(..)) && self.choose.percent(35) {
            patterns = self.cover(ty);
            if patterns.len() > 2 && self.choose.percent(8) {
                patterns.remove(self.choose.below(patterns.len()));
            }
        } else {
            self.several(2, |this| patterns.push(this.pattern(ty, 2)));
            patterns.push(Pattern { text: "_".into(), bound: Vec::new() });
        }
        patterns.iter().fold(text!(""), |clauses, pattern| {
            let body = self.under(pattern.bound.clone(), |this| body(this, pattern));
            text!("$0| $1 => $2 ", clauses, pattern.text, body)
        })
    }

    /// A definition by cases on its last argument. Its recursion is mostly structural.
    pub fn declare_function(&mut self) {
        let schema = Some(self.schema()).filter(|_| self.choose.percent(70));
        let head = schema.clone().map(|schema| Rc::new(Head { name: self.fresh("g"), schema, witness: Vec::new() }));
        let context = head.as_ref().map_or(Context::default(), Context::of);
        let ty = |this: &mut Self, boxes: usize| match this.choose.percent(boxes) {
            true => Ty::Box(context.with(this.choose.one_of(&[&[][..], &[], &[Sort::Tm]])), this.sort()),
            false => this.choose.one_of(&[Ty::Bool, Ty::Nat]),
        };
        let (other, matched, result) = (ty(self, 40), ty(self, if head.is_some() { 95 } else { 25 }), ty(self, 45));
        let parameters = vec![other.clone(), matched.clone()];
        let function = Function { name: self.fresh("F"), schema, parameters, result: result.clone() };
        let x = self.fresh("z");
        let scope = |scope: &mut Scope| {
            scope.atoms = vec![Atom::new(&x, other.clone())];
            (scope.heads, scope.allows_case) = (head.iter().cloned().collect(), true);
        };
        let clauses = self.within(scope, |this| {
            this.clauses(&matched, |this, pattern| {
                let calls = pattern
                    .bound
                    .iter()
                    .filter_map(|atom| this.recursion(&function, &context, pattern, atom))
                    .collect();
                this.under(calls, |this| this.term(&result, 2))
            })
        });
        let binder = head.map_or(String::new(), |head| format!("({} : {}) ", head.name, head.schema.name));
        let line =
            format!("def {} {binder}({x} : {other}) : {matched} -> {result} where {}", function.name, clauses.first());
        let is_accepted = self.trial.ask(&line).is_yes();
        self.trial.count("definitions by cases that are accepted", is_accepted);
        if is_accepted {
            self.functions.push(function);
        }
    }

    /// A call of the function being defined, on what a pattern binds or, bogusly, on something made of it.
    fn recursion(&mut self, function: &Function, context: &Context, pattern: &Pattern, part: &Atom) -> Option<Atom> {
        let [other, matched] = &function.parameters[..] else { unreachable!() };
        let actual = match (matched, &part.ty) {
            (Ty::Box(general, _), Ty::Box(found, _)) if general.head.is_some() => {
                found.prefix(found.entries.strip_suffix(&general.entries[..])?.len())
            }
            _ => context.clone(),
        };
        let is_smaller =
            pattern.text.starts_with('(') && !pattern.text.starts_with("(\\") && !pattern.text.starts_with("(<:");
        let fits = matched.at(&actual) == part.ty && function.schema.as_ref().is_none_or(|schema| schema.has(&actual));
        if !fits || !is_smaller {
            return None;
        }
        let argument = if self.choose.percent(10) { self.term(&part.ty, 1).first() } else { part.spellings[0].clone() };
        let given = if function.schema.is_some() { format!("({actual}) ") } else { String::new() };
        let call = format!("({} {given}{} {argument})", function.name, self.term(&other.at(&actual), 0).first());
        Some(Atom::new(call, function.result.at(&actual)))
    }
}
