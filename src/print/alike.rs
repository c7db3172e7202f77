//! Whether two printed texts could be the same, if each `_` in them may be anything.

use crate::nbe::deep;
use crate::syntax::{TokenKind, tokens};

enum Piece<'t> {
    Unknown,
    Word(&'t str),
    Group(&'t str, Vec<Piece<'t>>),
}

fn pieces(text: &str) -> Vec<Piece<'_>> {
    let (mut open, mut current) = (Vec::new(), Vec::new());
    for token in tokens(text) {
        match token.kind {
            TokenKind::OpenParen | TokenKind::OpenBracket | TokenKind::OpenBrace => {
                open.push((token.text(text), std::mem::take(&mut current)));
            }
            TokenKind::CloseParen | TokenKind::CloseBracket | TokenKind::CloseBrace
                if let Some((sign, outer)) = open.pop() =>
            {
                let inner = std::mem::replace(&mut current, outer);
                current.push(Piece::Group(sign, inner));
            }
            TokenKind::Wildcard => current.push(Piece::Unknown),
            _ => current.push(Piece::Word(token.text(text))),
        }
    }
    current
}

fn is_alike(one: &Piece<'_>, other: &Piece<'_>) -> bool {
    match (one, other) {
        (Piece::Unknown, _) | (_, Piece::Unknown) => true,
        (Piece::Word(one), Piece::Word(other)) => one == other,
        (Piece::Group(a, these), Piece::Group(b, those)) => a == b && deep(|| are_alike(these, those)),
        _ => false,
    }
}

/// An unknown stands for one or more pieces.
fn are_alike(these: &[Piece<'_>], those: &[Piece<'_>]) -> bool {
    // For the pieces so far, which beginnings of `those` they can be.
    let mut reached: Vec<bool> = (0..=those.len()).map(|length| length == 0).collect();
    for this in these {
        let mut next = vec![false; those.len() + 1];
        for (place, that) in those.iter().enumerate() {
            next[place + 1] = reached[place] && is_alike(this, that)
                || next[place] && matches!(this, Piece::Unknown)
                || reached[place + 1] && matches!(that, Piece::Unknown);
        }
        reached = next;
    }
    reached[those.len()]
}

pub fn may_be_alike(one: &str, other: &str) -> bool {
    one == other || (one.contains('_') || other.contains('_')) && are_alike(&pieces(one), &pieces(other))
}
