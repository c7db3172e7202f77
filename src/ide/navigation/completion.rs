//! The names that can be typed at a place.

use std::collections::BTreeMap;

use crate::elab::InsightKind;
use crate::ide::edit::{code_tokens, is_prose, slice};
use crate::ide::{Analysis, Kind};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, words_of};

const KEYWORDS: &str = "spec data codata record def thm lem partial private public and where fn let in case impossible import variable infix infixl infixr ctx set #eval #check #conv #solve";

pub struct Completion {
    pub name: String,
    pub kind: Kind,
    pub ty: Option<String>,
}

impl Analysis {
    /// After a `.` or a `&`: the fields or observations of the type at hand, if that is known.
    fn selectors(&self, typed: Span) -> Option<Vec<Completion>> {
        let declaration = self.declaration_at(typed.start)?;
        let before =
            code_tokens(self.source.program(), Span { start: declaration.span.start, end: typed.start }).last()?;
        let is_marked =
            before.kind == TokenKind::Ampersand || before.kind == TokenKind::Dot && before.span.end == typed.start;
        let mut near = declaration
            .insights
            .iter()
            .filter(|it| is_marked && (before.span.end..=typed.start).contains(&it.span.start));
        near.find_map(|insight| {
            let InsightKind::Parts { are_fields, parts } = &insight.kind else { return None };
            let kind = if *are_fields { Kind::Field } else { Kind::Observation };
            Some(parts.iter().cloned().map(|(name, ty)| Completion { name, kind, ty }).collect())
        })
    }

    /// What is typed of the word so far, and all that could replace it.
    pub fn completions(&self, offset: u32) -> (Span, Vec<Completion>) {
        let typed = Span { start: self.word_at(offset).map_or(offset, |word| word.start), end: offset };
        if is_prose(&self.source, offset) || self.source.slice(typed).starts_with('"') {
            return (typed, Vec::new());
        }
        if let Some(selectors) = self.selectors(typed) {
            return (typed, selectors);
        }
        let mut found: BTreeMap<&str, (Kind, Option<&String>)> =
            KEYWORDS.split(' ').map(|word| (word, (Kind::Keyword, None))).collect();
        found.extend(self.globals(offset).map(|(name, referent)| (name.as_str(), (referent.kind, None))));
        let forms = self.globals(offset).filter(|(_, referent)| referent.kind == Kind::Notation);
        for word in forms.flat_map(|(name, _)| words_of(name)) {
            found.entry(word).or_insert((Kind::Notation, None));
        }
        if let Some(declaration) = self.declaration_at(offset) {
            let text = self.source.program();
            // A clause that is being typed goes on until the next `|`.
            let is_open = |scope: Span| {
                let mut after = code_tokens(text, Span { start: scope.end, end: typed.start });
                scope.start <= offset
                    && after.all(|token| !matches!(token.kind, TokenKind::Bar | TokenKind::CloseParen | TokenKind::And))
            };
            for name in declaration.names.iter().filter(|name| name.span.end < offset && name.referent.home.is_none()) {
                let word = slice(text, name.span);
                if !name.referent.is_local() {
                    found
                        .entry(word)
                        .and_modify(|(kind, ty)| *ty = ty.or(name.ty.as_ref().filter(|_| *kind == name.referent.kind)));
                } else if name.span == name.referent.span && is_open(declaration.scope_of(name.span)) {
                    found.insert(word, (name.referent.kind, name.ty.as_ref()));
                }
            }
        }
        let completion = |(name, (kind, ty)): (&str, (Kind, Option<&String>))| Completion {
            name: name.to_owned(),
            kind,
            ty: ty.cloned(),
        };
        (typed, found.into_iter().map(completion).collect())
    }
}
