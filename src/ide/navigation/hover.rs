//! What there is to say of one place, and where its name is defined.

use std::sync::Arc;

use crate::driver::Source;
use crate::elab::InsightKind;
use crate::ide::analysis::Referent;
use crate::ide::edit::{code_tokens, line_start, normalised, rest_of_line, slice, touches};
use crate::ide::{Analysis, Kind};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, doc_comment};

pub enum Paragraph {
    Code(String),
    Prose(String),
}

impl Analysis {
    /// The name at a place. Where checking has not come yet, the names declared above it will do.
    pub(in crate::ide) fn name_at(&self, offset: u32) -> Option<(Span, Referent, Option<String>)> {
        if let Some(declaration) = self.declaration_at(offset) {
            return declaration.name_at(offset).map(|name| (name.span, name.referent.clone(), name.ty.clone()));
        }
        let span = self.word_at(offset).filter(|_| !self.has_reached(offset))?;
        let name = normalised(self.source.slice(span));
        self.globals(offset).rfind(|(own, _)| *own == name).map(|(_, referent)| (span, referent.clone(), None))
    }

    pub(super) fn word_at(&self, offset: u32) -> Option<Span> {
        let text = self.source.program();
        let start = line_start(text, offset);
        let line = Span { start, end: start + rest_of_line(text, start).len() as u32 };
        let is_word = |kind: TokenKind| kind == TokenKind::Name || kind.is_keyword();
        code_tokens(text, line).find(|token| is_word(token.kind) && touches(token.span, offset)).map(|token| token.span)
    }

    pub(super) fn home(&self, referent: &Referent) -> Arc<Source> {
        referent.home.clone().unwrap_or_else(|| self.source.clone())
    }

    pub fn definition(&self, offset: u32) -> Option<(Arc<Source>, Span)> {
        self.name_at(offset).map(|(_, referent, _)| (self.home(&referent), referent.span))
    }

    /// Whether the place is in a command that is still to be run, and on nothing else.
    pub fn awaits_output(&self, offset: u32) -> bool {
        let is_due = self.declaration_at(offset).is_some_and(|found| found.has_output && found.output.get().is_none());
        is_due && self.hover(offset).is_none()
    }

    pub fn hover(&self, offset: u32) -> Option<(Span, Vec<Paragraph>)> {
        if let Some((hole, goals)) = self.goal(offset) {
            return Some((hole, goals.into_iter().map(Paragraph::Code).collect()));
        }
        let (mut place, mut paragraphs) = (None, Vec::new());
        if let Some((span, referent, ty)) = self.name_at(offset) {
            let (name, home) = (self.source.slice(span), self.home(&referent));
            paragraphs.push(Paragraph::Code(match (referent.kind, ty.or_else(|| self.type_of(&referent))) {
                (Kind::Module, _) => format!("import {}", home.name),
                (_, Some(ty)) => format!("{name} : {ty}"),
                (_, None) => name.to_owned(),
            }));
            paragraphs.extend(documentation(&home, &referent).map(Paragraph::Prose));
            place = Some(span);
        }
        let declaration = self.declaration_at(offset);
        let inferred = declaration.into_iter().flat_map(|found| found.insights_at(offset)).find_map(|insight| {
            match &insight.kind {
                InsightKind::Inferred(text) => Some((insight.span, text.clone())),
                _ => None,
            }
        });
        if let Some((span, text)) = inferred {
            paragraphs
                .extend([Paragraph::Prose("With its boxes and substitutions:".to_owned()), Paragraph::Code(text)]);
            place.get_or_insert(span);
        }
        if let Some(command) = declaration.filter(|found| place.is_none() && touches(found.span, offset)) {
            let output = command.output.get().filter(|output| !output.is_empty())?;
            return Some((command.span, vec![Paragraph::Code(output.clone())]));
        }
        Some((place?, paragraphs))
    }

    /// The type that some other occurrence in this file has.
    pub(super) fn type_of(&self, referent: &Referent) -> Option<String> {
        let is_same = |other: &Referent| {
            other.span == referent.span
                && other.home.as_ref().map(Arc::as_ptr) == referent.home.as_ref().map(Arc::as_ptr)
        };
        let names = self.declarations.iter().flat_map(|declaration| &declaration.names);
        names.filter(|name| is_same(&name.referent)).find_map(|name| name.ty.clone())
    }
}

/// The comment above a declaration, if its name is the first on its line.
fn documentation(home: &Source, referent: &Referent) -> Option<String> {
    let (text, start) = (home.program(), referent.span.start);
    let line = slice(text, Span { start: line_start(text, start), end: start });
    let words = line.split_whitespace().filter(|word| !matches!(*word, "partial" | "private"));
    let is_first = words.count() <= 1 + usize::from(referent.kind == Kind::Notation);
    let is_declared = !referent.is_local() && referent.kind != Kind::Module;
    (is_first && is_declared).then(|| doc_comment(text, start - line.trim_start().len() as u32))?
}
