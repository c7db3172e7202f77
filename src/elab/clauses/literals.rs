//! Literals as patterns. Each is matched one constructor at a time.

use super::rows::{Constraint, Role};
use crate::core::Id;
use crate::elab::state::{Elab, Res};
use crate::nbe::{LfTyView, Value, View};
use crate::print::{Literal, list_constructors};
use crate::syntax::ast::{Pattern, PatternKind};

#[derive(Clone, Copy)]
pub enum Spelled<'a> {
    Numeral(u64),
    Text(&'a [char]),
    List(&'a [&'a Pattern<'a>]),
}

impl<'a> Elab<'_, 'a> {
    /// What is left to match of a pattern with this head, if it is a literal.
    pub(super) fn spelled(&mut self, at: Constraint<'a>, head: &'a Pattern<'a>) -> Res<Option<Spelled<'a>>> {
        Ok(match (at.role, head.kind) {
            (Role::Literal(left), _) => Some(left),
            (_, PatternKind::List(elements)) => Some(Spelled::List(elements)),
            (_, PatternKind::Name(name) | PatternKind::Prefix(name)) if self.globals.id(name).is_none() => {
                let numeral = self.numeral(name, head.span)?.map(Spelled::Numeral);
                numeral.or(self.string(name, head.span)?.map(Spelled::Text))
            }
            _ => None,
        })
    }

    /// The constructor that a literal starts with, in a `data` with these parameters or in a family.
    pub(super) fn first_constructor(&self, literal: Spelled<'a>, former: Id, params: &[Value<'a>]) -> Option<Id> {
        let m = self.m;
        let ((empty, more), is_empty) = match literal {
            Spelled::Numeral(value) => {
                (m.data(former).map_or_else(|| m.family(former)?.numerals, |data| data.numerals)?, value == 0)
            }
            Spelled::List(elements) => {
                let constructors = list_constructors(m, former)?;
                self.globals.namespace.note_literal(Literal::List(former));
                (constructors, elements.is_empty())
            }
            Spelled::Text(characters) => {
                let (nil, cons) = list_constructors(m, former)?;
                let element = match m.constructor_type(cons, params).map(|ty| m.whnf(ty)) {
                    Some(View::Pi(pi)) => pi.domain,
                    _ => match m.lf_type_view(m.lf_global_type(cons)?) {
                        LfTyView::Pi { domain, .. } => m.box_type(m.empty_context(), domain),
                        _ => return None,
                    },
                };
                self.globals.namespace.note_literal(Literal::Text(former, self.numerals_of(element)?.0));
                ((nil, cons), characters.is_empty())
            }
        };
        Some(if is_empty { empty } else { more })
    }

    /// Whether some characters of a string are still to be matched here.
    pub(super) fn is_in_string(&self, at: &Constraint<'a>) -> bool {
        let is_text = |name| self.is_string(name) && self.globals.options.names.with_text(name, |text| text != "\"\"");
        matches!(at.pattern.kind, PatternKind::Name(name) | PatternKind::Prefix(name) if is_text(name) && self.globals.id(name).is_none())
    }

    /// What the element and the rest of a list have to match.
    pub(super) fn list_parts(
        &self,
        literal: Spelled<'a>,
        mut fields: impl Iterator<Item = Constraint<'a>>,
    ) -> Vec<Constraint<'a>> {
        let (Some(element), Some(rest)) = (fields.next(), fields.next()) else { return Vec::new() };
        match literal {
            Spelled::List([first, others @ ..]) => {
                let pattern = self.m.alloc(Pattern { span: rest.pattern.span, kind: PatternKind::List(others) });
                vec![Constraint { pattern: first, ..element }, Constraint { pattern, ..rest }]
            }
            Spelled::Text([first, others @ ..]) => vec![
                Constraint { role: Role::Literal(Spelled::Numeral((*first).into())), ..element },
                Constraint { role: Role::Literal(Spelled::Text(others)), ..rest },
            ],
            _ => Vec::new(),
        }
    }
}
