//! The declarations of a file, by parsing alone.

use bumpalo::Bump;

use crate::core::Interner;
use crate::driver::Source;
use crate::ide::Kind;
use crate::ide::edit::code_tokens;
use crate::syntax::ast::{DataKeyword, DeclKind, Span, TypeDecl};
use crate::syntax::{TokenKind, parse_declaration};

pub struct Symbol {
    pub name: Span,
    pub whole: Span,
    pub kind: Kind,
    pub parts: Vec<Symbol>,
}

fn leaf(name: Span, whole: Span, kind: Kind) -> Symbol {
    Symbol { name, whole, kind, parts: Vec::new() }
}

fn type_symbol(member: &TypeDecl<'_>, kind: Kind, part_kind: Kind) -> Symbol {
    let parts = member.constructors.iter().map(|part| leaf(part.name.span, part.name.span.to(part.ty.span), part_kind));
    let (name, parts): (Span, Vec<_>) = (member.name.span, parts.collect());
    let last = parts.last().map(|last| last.whole).or(member.ty.map(|ty| ty.span));
    Symbol { name, whole: name.to(last.unwrap_or(name)), kind, parts }
}

pub fn symbols(source: &Source) -> Vec<Symbol> {
    let (text, names, mut arena) = (source.program(), Interner::default(), Bump::new());
    let (mut offset, mut found) = (0, Vec::new());
    loop {
        arena.reset();
        let Some(parsed) = parse_declaration(text, offset, &arena, &names) else { return found };
        match parsed.result.map(|decl| decl.kind) {
            Ok(DeclKind::Def { members, .. }) => {
                found.extend(members.iter().map(|member| leaf(member.name.span, member.span, Kind::Function)));
            }
            Ok(DeclKind::Data { keyword, members, .. }) => {
                let part = match keyword {
                    DataKeyword::Data => Kind::Constructor,
                    DataKeyword::Codata => Kind::Observation,
                    DataKeyword::Record => Kind::Field,
                };
                found.extend(members.iter().map(|member| type_symbol(member, Kind::Data, part)));
            }
            Ok(DeclKind::Spec(members)) => {
                found.extend(members.iter().map(|member| type_symbol(member, Kind::Family, Kind::Constant)));
            }
            Ok(DeclKind::Notation { form, target, .. }) => {
                found.push(leaf(form.span, form.span.to(target.span), Kind::Notation));
            }
            Ok(_) => {}
            Err(error) => {
                let mut words = code_tokens(text, Span { start: offset, end: parsed.end }).map(|token| token.kind);
                let (first, rest) = match words.find(|&kind| !matches!(kind, TokenKind::Partial | TokenKind::Private)) {
                    Some(TokenKind::Data) => (Kind::Data, Kind::Constructor),
                    Some(TokenKind::Codata) => (Kind::Data, Kind::Observation),
                    Some(TokenKind::Record) => (Kind::Data, Kind::Field),
                    Some(TokenKind::Spec) => (Kind::Family, Kind::Constant),
                    _ => (Kind::Function, Kind::Function),
                };
                let kinds = std::iter::once(first).chain(std::iter::repeat(rest));
                found.extend(error.declared.iter().zip(kinds).map(|(name, kind)| leaf(name.span, name.span, kind)));
            }
        }
        offset = parsed.end;
    }
}
