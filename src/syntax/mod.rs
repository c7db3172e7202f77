//! Text to surface tree. Nothing here knows about scopes or types.

pub mod ast;
mod characters;
mod doc_comment;
mod lexer;
mod line_index;
pub mod name;
mod parser;
mod source;

pub use doc_comment::doc_comment;
pub use lexer::{Token, TokenKind, Tokens, is_name, tokens};
pub use line_index::LineIndex;
pub use parser::{MAX_LEVEL, MAX_NESTING, Parsed, SyntaxError, parse_declaration, parse_expression};
pub use source::{DecodeError, decode, program_text};
