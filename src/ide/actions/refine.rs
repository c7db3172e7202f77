//! Refining a goal with an expression: it gets holes for as many arguments as make it fit.

use super::trial::{Trial, is_atom};
use crate::elab::Lookup;
use crate::ide::edit::slice;
use crate::ide::{Answer, Edit, refuse};
use crate::syntax::ast::{ExprKind, Span};
use crate::syntax::parse_expression;

const MOST_ARGUMENTS: usize = 16;

impl Trial<'_> {
    pub fn refine(&mut self, place: Span, expression: &str) -> Answer<Vec<Edit>> {
        let (node, arena) = (self.expression_at(place)?, bumpalo::Bump::new());
        let is_written = self.source.slice(place) == expression;
        let expression = if is_written {
            expression.to_owned()
        } else {
            expression.trim().replace("\r\n", "\n").replace('\r', "\n")
        };
        let parsed = match parse_expression(&expression, &arena, &self.document.session.names) {
            Ok(parsed) => parsed,
            Err(error) => return refuse(error.message),
        };
        let is_call = is_atom(&expression) || matches!(parsed.kind, ExprKind::Spine(_));
        let is_annotation = matches!(parsed.kind, ExprKind::Annotation(..)) && !is_atom(&expression);
        let is_operator = |name| match self.document.module.namespace.lookup(name) {
            Lookup::Found(id) => self.document.module.namespace.fixity(id).is_some(),
            _ => false,
        };
        let is_bare_operator = matches!(parsed.kind, ExprKind::Name(name) if is_operator(name));
        let mut complaint = None;
        for count in 0..=MOST_ARGUMENTS {
            let holes = " ?".repeat(count);
            let is_wrapped = is_annotation || is_bare_operator || count > 0 && !is_call;
            let text = if is_wrapped { format!("({expression}){holes}") } else { format!("{expression}{holes}") };
            let edits = match self.placed(node, &text) {
                // What is written stays as it is, also where prose runs through it.
                edit if is_written && slice(&self.source.text, place).contains(['\n', '\r']) => {
                    match edit.text.starts_with('(') && !text.starts_with('(') {
                        true => vec![Edit::insert(place.start, "("), Edit::insert(place.end, holes + ")")],
                        false => vec![Edit::insert(place.end, holes)],
                    }
                }
                edit => vec![edit],
            };
            let attempt = self.attempt(place, &edits)?;
            if self.is_sound(&attempt) {
                return Ok(edits);
            }
            complaint.get_or_insert_with(|| attempt.complaint());
        }
        refuse(format!("this fits with no number of arguments: {}", complaint.unwrap_or_default()))
    }
}
