//! The first steps that fit a hole, for a person to choose from.

use super::atom;
use crate::core::{Id, Name};
use crate::elab::cases::respell;
use crate::elab::metas::Hole;
use crate::elab::state::Elab;
use crate::nbe::View;
use crate::syntax::TokenKind;

const MOST_TRIES: u64 = 150;
const MOST_REFINEMENTS: usize = 12;
const MOST_PARAMETERS: usize = 12;

impl<'a> Elab<'_, 'a> {
    /// `fn x y => ?` or `\x u. ?`, if the goal is a function.
    pub(super) fn abstraction(&self, hole: Hole<'a>, entry_names: &[(Name, Id)]) -> Option<String> {
        let (m, mut ty, mut names) = (self.m, self.goal_type(hole), Vec::new());
        if let View::BoxType(context, inner) = m.whnf(ty) {
            let names = self.binder_names(hole.scope, context, inner, entry_names);
            return (!names.is_empty()).then(|| format!("\\{}. ?", names.join(" ")));
        }
        while let (View::Pi(pi), true) = (m.whnf(ty), names.len() < MOST_PARAMETERS) {
            if !pi.binder.implicit {
                let stem = pi.binder.name.map_or_else(|| self.stem(pi.domain), |name| self.text(name));
                names.push(self.fresh_name(hole, &stem, &names));
            }
            ty = m.codomain(pi, m.var(None, pi.domain));
        }
        (!names.is_empty()).then(|| format!("fn {} => ?", names.join(" ")))
    }

    pub(super) fn fresh_name(&self, hole: Hole<'a>, stem: &str, taken: &[String]) -> String {
        let context = self.context_of(self.goal_type(hole));
        let is_free = |text: &String| {
            let name = self.globals.options.names.intern(text);
            let is_entry = context.is_some_and(|context| self.m.entries(context).any(|entry| entry.name == Some(name)));
            !taken.contains(text)
                && !is_entry
                && self.local(hole.scope, name).is_none()
                && self.globals.id(name).is_none()
        };
        std::iter::once(stem.to_owned())
            .chain((1..).map(|count| format!("{stem}{count}")))
            .find(is_free)
            .unwrap_or_default()
    }

    /// The hypotheses, constructors and recursive calls whose result fits.
    pub fn refinements(&mut self, hole: Hole<'a>) -> Vec<String> {
        if self.is_solved(hole.meta) {
            let text = self.printer().value(hole.scope.env, self.meta_value(hole.meta), Some(self.goal_type(hole)));
            return Vec::from_iter((!text.contains(['?', '…'])).then_some(text));
        }
        let found = self.quietly(MOST_TRIES, |elab| {
            let (place, ty) = (elab.place(hole, String::new(), &[]), elab.goal_type(hole));
            if let Some(text) = elab.abstraction(hole, &place.entry_names) {
                return vec![text];
            }
            let (class, mut heads) = (elab.class(ty), elab.introductions(hole.scope, ty));
            heads.extend(
                place
                    .heads
                    .iter()
                    .filter(|head| head.result.may_be(class) && !head.name.contains('?') && head.cost < 2)
                    .cloned(),
            );
            heads.sort_by_key(|head| head.cost);
            heads
                .iter()
                .filter_map(|head| elab.refinement(hole, &head.text(), &place.entry_names))
                .take(MOST_REFINEMENTS)
                .collect()
        });
        found.unwrap_or_default()
    }

    /// The text with binders for its holes of LF function type, and without those that the goal determines.
    fn refinement(&mut self, hole: Hole<'a>, text: &str, entry_names: &[(Name, Id)]) -> Option<String> {
        let snapshot = self.snapshot();
        let spellings = self.fill(hole, text).map(|(_, holes)| {
            [true, false].map(|shows_values| {
                let mut holes = holes.iter();
                respell(text, |kind, _| {
                    let &hole = (kind == TokenKind::Hole).then(|| holes.next())??;
                    let written = match self.is_solved(hole.meta) {
                        true => shows_values.then(|| self.witness(hole)).flatten().or(Some("_".to_owned())),
                        false => self.abstraction(hole, entry_names).filter(|text| text.starts_with('\\')),
                    };
                    written.map(|text| atom(&text))
                })
            })
        });
        self.roll_back(&snapshot);
        // An equation that waits for a hole is an error as long as that is open.
        spellings?.into_iter().find(|text| self.checks(hole.scope, text, self.goal_type(hole)))
    }
}
