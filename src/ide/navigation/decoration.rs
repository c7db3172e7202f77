//! What is shown in the text without being part of it: colours, what was inferred, and the results of commands.

use hashbrown::HashMap;

use crate::elab::InsightKind;
use crate::ide::edit::{code_tokens, covers};
use crate::ide::{Analysis, Declaration, Kind};
use crate::syntax::ast::Span;
use crate::syntax::string::is_string;
use crate::syntax::{TokenKind, tokens};

const LONGEST_HINT: usize = 120;

/// A text on one line, cut off if it is long.
fn brief(text: &str) -> String {
    let line = text.split_whitespace().take(LONGEST_HINT).collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(LONGEST_HINT) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

impl Analysis {
    /// LF and computations get different kinds: only checking can tell them apart.
    pub fn colours(&self) -> Vec<(Span, Kind)> {
        let names = self.declarations.iter().flat_map(|declaration| &declaration.names);
        let names: HashMap<Span, Kind> = names.map(|name| (name.span, name.referent.kind)).collect();
        let kind = |kind, span| match kind {
            TokenKind::Comment => Some(Kind::Comment),
            TokenKind::Name => {
                names.get(&span).copied().or_else(|| is_string(self.source.slice(span)).then_some(Kind::Text))
            }
            _ => kind.is_keyword().then_some(Kind::Keyword),
        };
        tokens(self.source.program()).filter_map(|token| Some((token.span, kind(token.kind, token.span)?))).collect()
    }

    /// The substitutions and contexts that could be written at these offsets, in order.
    pub fn hints(&self, part: Span) -> Vec<(u32, String)> {
        let near =
            self.declarations.iter().filter(|found| found.span.start <= part.end && part.start <= found.span.end);
        let mut hints: Vec<_> = near.flat_map(|declaration| self.hints_of(declaration)).collect();
        hints.retain(|&(at, _)| covers(part, Span { start: at, end: at }));
        hints.sort_by_key(|&(at, _)| at);
        hints
    }

    fn hints_of(&self, declaration: &Declaration) -> Vec<(u32, String)> {
        let (text, mut hints) = (self.source.program(), Vec::new());
        // A clause may be checked in several branches.
        let mut seen = hashbrown::HashSet::new();
        for insight in &declaration.insights {
            let (InsightKind::Substitution(hint) | InsightKind::Context(_, hint)) = &insight.kind else { continue };
            let parameter = if let InsightKind::Context(name, _) = &insight.kind { Some(name) } else { None };
            if !seen.insert((insight.span, parameter)) {
                continue;
            }
            // The substitution of a call stands outside its parentheses.
            let is_call = parameter.is_none() && code_tokens(text, insight.span).nth(1).is_some();
            let next = code_tokens(text, Span { start: insight.span.end, end: declaration.span.end }).next();
            let closing = next.filter(|next| is_call && next.kind == TokenKind::CloseParen);
            hints.push((closing.map_or(insight.span.end, |token| token.span.end), brief(hint)));
        }
        hints
    }

    /// Each `#eval` and `#check` that has been run, with its output in brief and in full.
    pub fn results(&self) -> impl Iterator<Item = (Span, String, &str)> {
        self.declarations.iter().filter_map(|declaration| {
            let output = declaration.output.get().filter(|output| !output.is_empty())?;
            let sign = if self.source.slice(declaration.span).starts_with("#check") { ':' } else { '=' };
            Some((declaration.span, format!("{sign} {}", brief(output)), output.as_str()))
        })
    }
}
