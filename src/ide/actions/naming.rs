//! Names for new variables, and what the elaborator says of a pattern variable.

use hashbrown::HashSet;

use super::trial::{Attempt, Trial};
use crate::elab::{InsightKind, Lookup, Split};
use crate::ide::edit::{code_tokens, covers, normalised, slice};
use crate::ide::outline::{Form, Node, Slot};
use crate::ide::{Declaration, Document};
use crate::syntax::ast::Span;

/// Starts the names of variables that are only there to ask about their types.
pub const PROBE: &str = "unnamed-variable-";

/// The names that a new variable would hide, or be hidden by.
#[derive(Clone)]
pub struct Taken(HashSet<String>);

impl Taken {
    pub fn fresh(&mut self, document: &Document, stem: &str) -> String {
        let is_declared = |name: &str| {
            let (name, namespace) = (document.session.names.get(name), &document.module.namespace);
            name.is_some_and(|name| !matches!(namespace.lookup(name), Lookup::Unknown) || namespace.is_word(name))
        };
        let mut names = std::iter::once(stem.to_owned()).chain((1..).map(|count| format!("{stem}{count}")));
        let name = names.find(|name| !self.0.contains(name) && !is_declared(name)).unwrap_or_default();
        self.0.insert(name.clone());
        name
    }
}

impl Trial<'_> {
    /// The words of a part, and the variables that are in scope there.
    pub fn taken(&self, part: Span) -> Taken {
        let (text, declaration) = (self.source.program(), &self.declaration);
        let binders =
            declaration.names.iter().filter(|name| name.referent.is_local() && name.referent.span == name.span);
        let visible = binders.map(|name| name.span).filter(|&binder| covers(declaration.scope_of(binder), part));
        let selectors = declaration.outline.nodes().filter(|node| node.form == Form::Selector);
        let selectors: HashSet<Span> = selectors.map(|node| node.span).collect();
        let words =
            code_tokens(text, part).map(|token| token.span).filter(|span| !selectors.contains(span)).chain(visible);
        Taken(words.map(|span| normalised(slice(text, span)).into_owned()).collect())
    }
}

impl Declaration {
    /// The clause in whose patterns a place lies.
    pub(in crate::ide) fn clause_binding(&self, place: Span) -> Option<Node> {
        let mut around =
            self.outline.around(place).skip_while(|node| matches!(node.form, Form::Pattern | Form::Wildcard));
        around.next().filter(|node| {
            node.form == Form::Clause && self.outline.around(place).next().is_some_and(|own| own.slot != Slot::Body)
        })
    }
}

impl Attempt {
    /// For the pattern variable that starts here: a name that suits its type, and its cases in all branches together.
    pub fn pattern_at(&self, start: u32) -> Option<(String, Option<Split>)> {
        let mut found = self.examined.insights.iter().filter_map(|insight| match &insight.kind {
            InsightKind::Pattern { stems, split } if insight.span.start == start => {
                Some((stems.iter().find(|stem| !stem.starts_with(PROBE))?, split))
            }
            _ => None,
        });
        let (stem, first) = found.next()?;
        let joined = found.filter_map(|(_, split)| split.clone()).fold(first.clone(), |joined, more| {
            let Some(mut joined) = joined else { return Some(more) };
            joined.is_complete &= more.is_complete;
            for case in more.cases {
                if !joined.cases.contains(&case) {
                    joined.cases.push(case);
                }
            }
            Some(joined)
        });
        Some((stem.clone(), joined))
    }
}
