//! Twelf's text to a tree, one declaration at a time, as fixities come from the earlier ones.

pub mod ast;
mod declaration;
mod lexer;
mod term;

pub use declaration::Parser;
pub use lexer::{Token, TokenKind, tokens};
