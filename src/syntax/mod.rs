//! Text to surface tree. Nothing here knows about scopes or types.

pub mod ast;
mod characters;
mod doc_comment;
mod lexer;
mod line_index;
mod markdown;
mod mixfix;
pub mod name;
mod parser;
mod source;
pub mod string;

pub use doc_comment::doc_comment;
pub use lexer::{Token, TokenKind, first_word, is_name, tokens};
pub use line_index::LineIndex;
pub use markdown::{read_markdown, with_plain_line_ends};
pub use mixfix::{Mixfix, words_of};
pub use parser::{Parsed, SyntaxError, parse_declaration, parse_expression};
pub use source::decode;
