//! Places, diagnostics and kinds in the protocol's terms. Its columns count UTF-16 units.

use gen_lsp_types as lsp;

use super::client::Abilities;
use crate::driver::{Diagnostic, Severity, Source};
use crate::ide::{Edit, Kind, Paragraph};
use crate::syntax::ast::Span;

pub const TOKEN_TYPES: [(Kind, &str); 14] = [
    (Kind::Function, "function"),
    (Kind::Data, "type"),
    (Kind::Constructor, "enumMember"),
    (Kind::Family, "interface"),
    (Kind::Constant, "macro"),
    (Kind::Variable, "variable"),
    (Kind::LfVariable, "parameter"),
    (Kind::Keyword, "keyword"),
    (Kind::Comment, "comment"),
    (Kind::Module, "namespace"),
    (Kind::Notation, "operator"),
    (Kind::Text, "string"),
    (Kind::Field, "property"),
    (Kind::Observation, "method"),
];

pub fn offset(source: &Source, position: lsp::Position) -> u32 {
    source.lines().utf16_offset(&source.text, position.line, position.character)
}

pub fn span(source: &Source, range: lsp::Range) -> Span {
    let [start, end] = [range.start, range.end].map(|position| offset(source, position));
    Span { start: start.min(end), end: start.max(end) }
}

pub fn position(source: &Source, offset: u32) -> lsp::Position {
    let (line, character) = source.lines().utf16_position(&source.text, offset);
    lsp::Position { line, character }
}

pub fn range(source: &Source, span: Span) -> lsp::Range {
    lsp::Range { start: position(source, span.start), end: position(source, span.end) }
}

pub fn text_edit(source: &Source, edit: Edit) -> lsp::TextEdit {
    lsp::TextEdit { range: range(source, edit.span), new_text: edit.text }
}

pub fn diagnostic(uri: &lsp::Uri, found: &Diagnostic, abilities: Abilities) -> lsp::Diagnostic {
    let (mut message, mut related_information) = (found.message().to_owned(), None);
    match &found.report.related {
        Some((span, what)) if abilities.related_information => {
            let location = lsp::Location { uri: uri.clone(), range: range(&found.source, *span) };
            related_information = Some(vec![lsp::DiagnosticRelatedInformation { location, message: what.clone() }]);
        }
        Some((span, what)) => message += &format!("\n{what}: line {}", found.source.line_column(span.start).0),
        None => {}
    }
    message.extend(found.help().map(|help| format!("\nhelp: {help}")));
    let is_error = found.severity() == Severity::Error;
    lsp::Diagnostic {
        range: range(&found.source, found.report.span),
        severity: Some(if is_error { lsp::DiagnosticSeverity::Error } else { lsp::DiagnosticSeverity::Warning }),
        code: Some(found.code().into()),
        code_description: None,
        source: Some("orca".to_owned()),
        message: message.into(),
        tags: None,
        related_information,
        data: None,
    }
}

pub fn markup(paragraphs: Vec<Paragraph>, abilities: Abilities) -> lsp::MarkupContent {
    let written = |paragraph| match paragraph {
        Paragraph::Code(code) if abilities.markdown => {
            // A name may have backticks.
            let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
            let fence = "`".repeat(longest.max(2) + 1);
            format!("{fence}orca\n{code}\n{fence}")
        }
        Paragraph::Code(text) | Paragraph::Prose(text) => text,
    };
    let kind = if abilities.markdown { lsp::MarkupKind::Markdown } else { lsp::MarkupKind::PlainText };
    lsp::MarkupContent { kind, value: paragraphs.into_iter().map(written).collect::<Vec<_>>().join("\n\n") }
}

/// This and `completion_kind` keep to the kinds that every client has.
pub fn symbol_kind(kind: Kind) -> lsp::SymbolKind {
    match kind {
        Kind::Data => lsp::SymbolKind::Enum,
        Kind::Constructor => lsp::SymbolKind::Constructor,
        Kind::Field => lsp::SymbolKind::Field,
        Kind::Observation => lsp::SymbolKind::Method,
        Kind::Family => lsp::SymbolKind::Interface,
        Kind::Constant => lsp::SymbolKind::Constant,
        Kind::Notation => lsp::SymbolKind::Operator,
        _ => lsp::SymbolKind::Function,
    }
}

pub fn completion_kind(kind: Kind) -> lsp::CompletionItemKind {
    match kind {
        Kind::Function => lsp::CompletionItemKind::Function,
        Kind::Data => lsp::CompletionItemKind::Enum,
        Kind::Constructor | Kind::Constant => lsp::CompletionItemKind::Constructor,
        Kind::Field => lsp::CompletionItemKind::Field,
        Kind::Observation => lsp::CompletionItemKind::Method,
        Kind::Family => lsp::CompletionItemKind::Interface,
        Kind::Variable | Kind::LfVariable => lsp::CompletionItemKind::Variable,
        Kind::Module => lsp::CompletionItemKind::Module,
        Kind::Notation => lsp::CompletionItemKind::Operator,
        Kind::Keyword | Kind::Comment | Kind::Text => lsp::CompletionItemKind::Keyword,
    }
}

pub fn semantic_tokens(source: &Source, colours: Vec<(Span, Kind)>) -> Vec<lsp::SemanticToken> {
    let (mut tokens, mut previous) = (Vec::new(), lsp::Position::default());
    // Columns are counted on from the token before, so that a long line costs no more than short ones.
    let (mut counted, mut here) = (0, lsp::Position::default());
    for (span, kind) in colours {
        let token_type = TOKEN_TYPES.iter().position(|&(own, _)| own == kind).unwrap_or(0) as u32;
        let mut start = span.start as usize;
        // A token may not span lines, nor cover what is blanked between them.
        for piece in source.slice(span).split(['\n', '\r']) {
            let word = piece.trim();
            let at = start + piece.len() - piece.trim_start().len();
            start += piece.len() + 1;
            let (Some(between), false) = (source.text.get(counted..at), word.is_empty()) else { continue };
            match between.contains(['\n', '\r']) {
                true => here = position(source, at as u32),
                false => here.character += between.encode_utf16().count() as u32,
            }
            tokens.push(lsp::SemanticToken {
                delta_line: here.line - previous.line,
                delta_start: here.character - if here.line == previous.line { previous.character } else { 0 },
                length: word.encode_utf16().count() as u32,
                token_type,
                token_modifiers_bitset: 0,
            });
            (counted, previous) = (at, here);
        }
    }
    tokens
}
