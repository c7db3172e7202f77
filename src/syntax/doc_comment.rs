//! The comments that document a declaration or a constructor, for an editor to show.

use super::lexer::{TokenKind, tokens};

/// The text of the comments directly above the declaration or constructor whose keyword, `|` or name starts at
/// `declaration_start`. A blank line ends them, and a comment after code belongs to that code.
pub fn doc_comment(text: &str, declaration_start: u32) -> Option<String> {
    let mut comments: Vec<&str> = Vec::new();
    let mut previous_end = 0;
    let mut line_has_code = false;
    for token in tokens(text) {
        let line_ends = count_line_ends(&text[previous_end..token.span.start as usize]);
        previous_end = token.span.end as usize;
        if line_ends > 1 || (line_ends == 1 && line_has_code) {
            comments.clear();
        }
        line_has_code &= line_ends == 0;
        if token.span.end > declaration_start {
            break;
        }
        if token.kind != TokenKind::Comment {
            line_has_code = true;
            if !token.kind.starts_declaration() && !matches!(token.kind, TokenKind::Bar | TokenKind::And) {
                comments.clear();
            }
        } else if !line_has_code {
            comments.push(token.text(text));
        }
    }
    let joined = comments.into_iter().map(without_markers).collect::<Vec<_>>().join("\n");
    Some(joined.trim().to_owned()).filter(|documentation| !documentation.is_empty())
}

fn count_line_ends(gap: &str) -> usize {
    gap.matches(['\n', '\r']).count() - gap.matches("\r\n").count()
}

fn without_markers(comment: &str) -> String {
    let inside = comment.strip_prefix("(*)").unwrap_or_else(|| comment[2..comment.len() - 2].trim_matches('*'));
    inside.trim().replace("\r\n", "\n").split(['\n', '\r']).map(str::trim).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::doc_comment;

    #[test]
    fn finds_the_comments_directly_above() {
        let text = "(* far *)\n\n(*) one\r\n(* two\n   three *)\ndata n where | a : n (*) trailing\n| b : n\n(*) last\n| c : n";
        let at = |place: &str| doc_comment(text, text.find(place).unwrap() as u32);
        assert_eq!(at("data").as_deref(), Some("one\ntwo\nthree"));
        assert_eq!(at("n where"), at("data"));
        assert_eq!(at("a :"), None);
        assert_eq!(at("b :"), None);
        assert_eq!(at("c :").as_deref(), Some("last"));
    }
}
