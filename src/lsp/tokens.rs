//! Semantic tokens. LF and computation get different types: only checking can tell them apart.

use hashbrown::HashMap;
use serde_json::{Value, json};

use super::{Buffer, protocol};
use crate::elab::Target;
use crate::syntax::{TokenKind, tokens};

/// The first five follow `Buffer::kind_of`. LF has `interface`, `macro` and `parameter`.
pub const TYPES: [&str; 9] =
    ["function", "type", "enumMember", "interface", "macro", "variable", "parameter", "keyword", "comment"];
const VARIABLE: usize = 5;
const KEYWORD: usize = 7;
const COMMENT: usize = 8;

impl Buffer {
    pub(super) fn semantic_tokens(&self) -> Value {
        let type_of = |target, is_lf| {
            if let Target::Global(id) = target { self.kind_of(id) } else { VARIABLE + usize::from(is_lf) }
        };
        let names: HashMap<u32, usize> =
            self.names().map(|(span, target, is_lf)| (span.start, type_of(target, is_lf))).collect();
        let (mut data, mut previous) = (Vec::new(), (0, 0));
        for token in tokens(self.source.program()) {
            let kind = match token.kind {
                TokenKind::Comment => Some(COMMENT),
                TokenKind::Name => names.get(&token.span.start).copied(),
                kind => kind.is_keyword().then_some(KEYWORD),
            };
            let (Some(kind), mut start) = (kind, token.span.start) else { continue };
            // A token may not span lines.
            for piece in self.source.slice(token.span).split(['\n', '\r']) {
                if !piece.is_empty() {
                    let ((line, column), (_, end)) = (
                        protocol::position(&self.source, start),
                        protocol::position(&self.source, start + piece.len() as u32),
                    );
                    data.extend([
                        line - previous.0,
                        if line == previous.0 { column - previous.1 } else { column },
                        end - column,
                        kind as u32,
                        0,
                    ]);
                    previous = (line, column);
                }
                start += piece.len() as u32 + 1;
            }
        }
        json!({ "data": data })
    }
}
