//! Patterns. While a branch's equations are assumed, each variable shows the form that its tests gave it, so a
//! pattern is read off a value. The choices only say which positions were tested, and which are forced.

use std::cell::RefCell;

use hashbrown::{HashMap, HashSet};

use super::Choice;
use super::literals::Link;
use super::output::{Argument, Level, Part};
use super::writer::Writer;
use crate::core::{Binder, Id, Label, Numeral, Test};
use crate::nbe::{Machine, Seen, Value, View};

/// One or more positions that are matched together.
pub struct Matched<'a> {
    choices: HashMap<Value<'a>, Choice<'a>>,
    /// The variables that the patterns may bind.
    pub own: HashSet<Value<'a>>,
    /// It has no body, and `_` for all of its variables.
    pub is_missing_clause: bool,
    /// The variables that the patterns bind so far.
    pub bound: HashSet<Value<'a>>,
    /// Variables that the body uses, and that can only be bound in a position that is forced.
    pub strays: HashSet<Value<'a>>,
    /// Some test was not of a position, and so shows only in positions that seem to be forced.
    shows_forced: bool,
    /// The type of a context's entry is read as an expression, which has no dots.
    pub is_in_type: bool,
    /// The constructors of a missing clause that have no name here.
    pub unnamed: Vec<Id>,
}

/// A value to be written as a pattern, and the variable that stood there, if that is known.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    pub value: Value<'a>,
    pub ty: Option<Value<'a>>,
    pub origin: Option<Value<'a>>,
}

impl<'a> Position<'a> {
    pub fn of(var: Value<'a>) -> Self {
        Position { value: var, ty: var.var_type(), origin: var.is_var().then_some(var) }
    }
}

impl<'a> Matched<'a> {
    pub fn new(m: &Machine<'a>, roots: &[Value<'a>], choices: &[Choice<'a>], own: &[Value<'a>]) -> Self {
        let mut positions: HashSet<_> = roots.iter().copied().collect();
        let mut shows_forced = false;
        for choice in choices {
            shows_forced |= !positions.contains(&choice.scrutinee) || matches!(choice.test, Test::Equal(_));
            let fields = match choice.label {
                Label::Constructor(id) if let Some(con) = m.con(id) => con.recursive.len(),
                Label::Constructor(id) if let Some(constant) = m.constant(id) => constant.ty.arguments().count(),
                _ => choice.bound.len(),
            };
            positions.extend(choice.bound.iter().take(fields));
        }
        let tests = choices.iter().filter(|choice| !matches!(choice.test, Test::Equal(_)));
        Matched {
            choices: tests.map(|&choice| (choice.scrutinee, choice)).collect(),
            own: own.iter().copied().collect(),
            is_missing_clause: false,
            bound: HashSet::new(),
            strays: HashSet::new(),
            shows_forced,
            is_in_type: false,
            unnamed: Vec::new(),
        }
    }

    /// The variables for the fields of the constructor or constant that a position was found to have.
    pub fn fields(&self, mut origin: Option<Value<'a>>) -> &'a [Value<'a>] {
        while let Some(choice) = origin.and_then(|var| self.choices.get(&var)) {
            match (choice.test, choice.label) {
                (Test::Function | Test::Avoids(_), _) => origin = choice.bound.first().copied(),
                (_, Label::Block { .. }) => break,
                _ => return choice.bound,
            }
        }
        &[]
    }

    /// The numeral that a position was found to be, by one test.
    pub fn numeral(&self, origin: Option<Value<'a>>) -> Option<Numeral> {
        match *self.choices.get(&origin?)? {
            Choice { test: Test::Numeral(largest), label: Label::Numeral(value), .. } => {
                Some(Numeral { value, ..largest })
            }
            _ => None,
        }
    }

    fn is_tested(&self, origin: Option<Value<'a>>) -> bool {
        origin.is_some_and(|var| self.choices.contains_key(&var))
    }

    fn is_forced(&self, origin: Option<Value<'a>>) -> bool {
        !self.is_tested(origin) && origin.is_some_and(|var| var.var_solution().is_some())
    }

    /// Whether a position that would be left out has something to say.
    fn is_wanted(&self, m: &Machine<'a>, value: Value<'a>) -> bool {
        let is_unbound = |var| self.strays.contains(&var) && !self.bound.contains(&var);
        !self.strays.is_empty() && m.mentions(value, |seen| matches!(seen, Seen::Var(var) if is_unbound(var)))
    }
}

impl<'a> Writer<'_, 'a> {
    /// Writes the patterns again until they bind all of their variables that the text uses.
    pub fn settle_patterns(
        &mut self,
        matched: &mut Matched<'a>,
        write: impl Fn(&mut Self, &mut Matched<'a>),
    ) -> String {
        loop {
            matched.bound.clear();
            let text = self.capture(|w| write(w, matched));
            let known = matched.strays.len();
            let is_stray = |var: &Value<'a>| self.used.contains(var) && !matched.bound.contains(var);
            let strays: Vec<_> = matched.own.iter().copied().filter(is_stray).collect();
            matched.strays.extend(strays);
            if matched.strays.len() == known {
                return text;
            }
        }
    }

    pub fn pattern_argument(&self, matched: &Matched<'a>, binder: Binder, at: Position<'a>) -> Argument {
        let is_open = |var: &Value<'a>| var.var_solution().is_none() && matched.own.contains(var);
        let is_shown = !binder.implicit
            || matched.is_tested(at.origin)
            || at.origin.filter(is_open).is_some_and(|var| self.used.contains(&var))
            || !matched.is_missing_clause
                && (self.style.implicits || matched.shows_forced && matched.is_forced(at.origin))
            || matched.is_wanted(self.m, at.value);
        Argument { binder, is_shown }
    }

    /// Writes a position that needs no pattern, if this is one.
    pub fn leaves_forced(&mut self, matched: &Matched<'a>, at: Position<'a>) -> bool {
        let is_left = !self.is_written_out(matched, at);
        if is_left {
            self.forced(matched);
        }
        is_left
    }

    pub fn forced(&mut self, matched: &Matched<'a>) {
        self.out.push(if matched.is_missing_clause || matched.is_in_type { "_" } else { "._" });
    }

    pub fn pattern_variable(&mut self, matched: &mut Matched<'a>, var: Value<'a>) {
        if matched.own.contains(&var) && (self.used.contains(&var) || self.written.contains(&var)) {
            matched.bound.insert(var);
            let name = self.text(var).to_owned();
            self.out.push(&name);
        } else {
            self.out.push("_");
        }
    }

    /// In a clause to paste, the name of such a constructor would bind a variable.
    pub fn lacks_name(&self, matched: &Matched<'a>, id: Id) -> bool {
        matched.is_missing_clause && self.printer.naming.display(id).is_none()
    }

    pub fn unnamed_constructor(&mut self, matched: &mut Matched<'a>, id: Id) {
        let numerals = self.m.con(id).and_then(|con| self.m.data(con.data)?.numerals);
        if numerals.is_some_and(|(zero, _)| zero == id) && !self.printer.naming.is_declared("0") {
            return self.out.push("0");
        }
        matched.unnamed.push(id);
        self.out.push("_");
    }

    pub fn pattern(&mut self, matched: &mut Matched<'a>, at: Position<'a>, place: Level) {
        if self.leaves_forced(matched, at) {
            return;
        } else if let Some(numeral) = matched.numeral(at.origin) {
            return self.out.push(&numeral.value.to_string());
        }
        self.closing(|w| match (w.shape(Some(at.value)), w.shape(at.ty)) {
            (Some(View::Rigid(var, [])), _) if w.m.block_of(var).is_none() => w.pattern_variable(matched, var),
            (_, Some(View::BoxType(context, ty) | View::VarType(context, ty))) => {
                w.box_pattern(matched, at, context, ty, place);
            }
            (_, Some(View::SubstType(range, domain, of))) => w.subst_pattern(matched, at, (range, domain, of), place),
            (Some(View::EmptyContext), _) => w.out.push("\\0"),
            (Some(View::Extend(..)), _) => w.context_pattern(matched, at),
            (Some(View::Con(id, _)), _) if w.literal_pattern(matched, id, at) => {}
            (Some(View::Con(id, _)), _) if w.fields_of(id).is_none() && w.lacks_name(matched, id) => {
                w.unnamed_constructor(matched, id)
            }
            (Some(View::Con(id, values)), _) => {
                let (mut ty, origins) = (w.constructor_type(id, at.ty), matched.fields(at.origin));
                let (mut args, mut fields) = (Vec::new(), Vec::new());
                for (index, &value) in values.iter().enumerate() {
                    let pi = if let Some(View::Pi(pi)) = w.shape(ty) { Some(pi) } else { None };
                    let field = match origins.get(index) {
                        Some(&var) => Position::of(var),
                        None => Position { value, ty: pi.map(|pi| pi.domain), origin: None },
                    };
                    args.push(w.pattern_argument(matched, pi.map_or_else(Binder::default, |pi| pi.binder), field));
                    fields.push(field);
                    ty = pi.map(|pi| w.m.codomain(pi, value));
                }
                if let Some(ids) = w.fields_of(id) {
                    let texts = fields.iter().map(|&field| w.capture(|w| w.pattern(matched, field, Level::Loose)));
                    let texts: Vec<_> = texts.collect();
                    return w.record_pattern(ids, &texts);
                }
                w.whole_application(Some(id), &args, place, &mut |w, part, place| {
                    if let Part::Argument(index) = part {
                        w.pattern(matched, fields[index], place);
                    }
                });
            }
            _ => w.forced(matched),
        });
    }

    /// Whether a position would be written as the constructor that it has.
    pub fn is_written_out(&self, matched: &Matched<'a>, at: Position<'a>) -> bool {
        !matched.is_forced(at.origin) || matched.shows_forced || matched.is_wanted(self.m, at.value)
    }

    fn constructed(&self, matched: &Matched<'a>, at: Position<'a>) -> Option<(Id, Vec<Position<'a>>)> {
        let View::Con(id, values) = self.shape(Some(at.value)).filter(|_| self.is_written_out(matched, at))? else {
            return None;
        };
        let origins = matched.fields(at.origin);
        let field = |(index, &value): (usize, &Value<'a>)| match origins.get(index) {
            Some(&var) => Position::of(var),
            None => Position { value, ty: None, origin: None },
        };
        Some((id, values.iter().enumerate().map(field).collect()))
    }

    /// Says whether it has written the pattern as a list or a string.
    fn literal_pattern(&mut self, matched: &mut Matched<'a>, constructor: Id, at: Position<'a>) -> bool {
        let Some(list) = self.list_type(constructor) else { return false };
        let chain = self.chain(
            at,
            |_| None,
            |w, at| match w.constructed(matched, at).as_ref().map(|(_, fields)| &fields[..]) {
                Some(&[element, rest]) => Link::More(element, rest),
                Some(_) => Link::End,
                None => Link::Open,
            },
        );
        let Some(chain) = chain else { return false };
        let (ty, matched) = (self.element_type(list, at.ty), RefCell::new(matched));
        let number = |w: &mut Self, at| {
            w.number(at, |w, at| {
                let (matched, at): (_, Position) = (matched.borrow(), at);
                let by_constructor =
                    || w.constructed(&matched, at).map(|(id, fields)| Err((id, fields.first().copied())));
                matched.numeral(at.origin).map(Ok).or_else(by_constructor)
            })
        };
        self.literal(list, self.former_of_type(ty), chain, number, |w, element| {
            w.pattern(&mut matched.borrow_mut(), Position { ty: element.ty.or(ty), ..element }, Level::LfArrow);
        });
        true
    }

    /// The patterns of a clause, one for each root that is shown.
    pub fn root_patterns(&mut self, matched: &mut Matched<'a>, roots: &[(Value<'a>, Binder)]) -> Vec<String> {
        let argument =
            |&(root, binder): &(Value<'a>, Binder)| self.pattern_argument(matched, binder, Position::of(root));
        let args: Vec<_> = roots.iter().map(argument).collect();
        let mut texts = Vec::new();
        for (index, &(root, binder)) in roots.iter().enumerate().filter(|&(index, _)| args[index].is_shown) {
            texts.push(self.capture(|w| {
                if let Some(&Choice { test: Test::Observe, label: Label::Constructor(id), .. }) =
                    matched.choices.get(&root)
                {
                    return w.out.push(&format!("& {}", w.part_name(id)));
                } else if !binder.implicit {
                    return w.pattern(matched, Position::of(root), Level::Atom);
                }
                let is_unique =
                    roots.iter().filter(|(_, other)| other.implicit && other.name == binder.name).count() == 1;
                match w.spelling(binder.name).filter(|_| matched.is_missing_clause && is_unique) {
                    Some(name) => w.out.push(&format!("{{{name} = ")),
                    None => w.open_implicit(&args, index),
                }
                w.pattern(matched, Position::of(root), Level::Loose);
                w.out.push("}");
            }));
        }
        texts
    }
}
