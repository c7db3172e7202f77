//! Records: their values, patterns and projections. Fields go by their own names, as they have no global ones.

use super::output::{Argument, Level, Part};
use super::terms::Expected;
use super::writer::Writer;
use crate::core::{Id, Term};
use crate::nbe::View;

impl<'a> Writer<'_, 'a> {
    /// The projections, if this is a record's constructor.
    pub fn fields_of(&self, con: Id) -> Option<&'a [Id]> {
        self.m.record_type(self.m.con(con)?.data)?.observations
    }

    /// What stands after a `.` or a `&`, where the type says what is meant.
    pub fn part_name(&self, id: Id) -> String {
        self.m.decl(id).map_or_else(|| "_".to_owned(), |decl| self.printer.names.text(decl.name))
    }

    pub fn record(&mut self, con: Id, ids: &[Id], fields: &'a [Term<'a>], expected: Expected<'a>) {
        let mut ty = self.constructor_type(con, expected.ty);
        for (place, (&id, &field)) in ids.iter().zip(fields).enumerate() {
            self.out.push(&format!("{}{} = ", if place == 0 { "record {" } else { ", " }, self.part_name(id)));
            let pi = if let Some(View::Pi(pi)) = self.shape(ty) { Some(pi) } else { None };
            self.term(field, pi.map(|pi| pi.domain), Level::Loose);
            ty = pi.map(|pi| self.m.codomain(pi, self.delay(field)));
        }
        self.out.push("}");
    }

    /// A field whose pattern is `_` is left out, unless all are.
    pub fn record_pattern(&mut self, ids: &[Id], patterns: &[String]) {
        let all = ids.iter().zip(patterns);
        let has_pattern = patterns.iter().any(|pattern| pattern != "_");
        let shown = all.enumerate().filter(|&(place, (_, pattern))| pattern != "_" || !has_pattern && place == 0);
        let fields: Vec<_> = shown.map(|(_, (&id, pattern))| format!("{} = {pattern}", self.part_name(id))).collect();
        self.out.push(&format!("record {{{}}}", fields.join(", ")));
    }

    /// `e.x`, with its further arguments. `position` is that of the record among them.
    pub fn projected(&mut self, id: Id, args: &'a [Term<'a>], position: usize, place: Level) {
        let (mut ty, mut shown, mut types) = (self.m.global_type(id), Vec::new(), Vec::new());
        for &arg in args {
            let pi = if let Some(View::Pi(pi)) = self.shape(ty) { Some(pi) } else { None };
            let binder = pi.map(|pi| pi.binder).unwrap_or_default();
            shown.push(Argument { binder, is_shown: !binder.implicit || self.style.implicits || !self.is_message() });
            types.push(pi.map(|pi| pi.domain));
            ty = pi.map(|pi| self.m.codomain(pi, self.delay(arg)));
        }
        self.whole_application(None, &shown[position + 1..], place, &mut |w, part, place| match part {
            Part::Argument(index) => w.term(args[position + 1 + index], types[position + 1 + index], place),
            Part::Head => {
                w.resolved(args[position], |w, record| match types[position].filter(|_| w.needs_its_type(record)) {
                    Some(ty) => w.annotated(record, ty),
                    None => w.closing(|w| w.inferable(record, types[position], Level::Atom)),
                });
                w.out.push(&format!(".{}", w.part_name(id)));
            }
        });
    }
}
