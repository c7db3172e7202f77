//! Source text with colours, links and types.

use hashbrown::HashMap;

use super::Site;
use crate::doc::html::Text;
use crate::driver::Severity;
use crate::ide::{Kind, Occurrence};
use crate::syntax::ast::Span;
use crate::syntax::string::is_string;
use crate::syntax::{Token, TokenKind, tokens};

/// A type is written again at each use of a name, so a long one is cut.
const LONGEST_TYPE: usize = 600;

pub struct Code<'s> {
    site: &'s Site,
    page: usize,
    text: &'s str,
    pub tokens: Vec<Token>,
    names: HashMap<Span, &'s Occurrence>,
    /// By address, for the occurrences that have no type of their own.
    types: HashMap<String, &'s str>,
    /// Where errors are, in order.
    faults: Vec<Span>,
}

pub fn class(kind: Kind) -> &'static str {
    match kind {
        Kind::Data => "data",
        Kind::Constructor => "constructor",
        Kind::Family => "family",
        Kind::Constant => "constant",
        Kind::Variable => "variable",
        Kind::LfVariable => "lf-variable",
        Kind::Module => "module",
        Kind::Notation => "word",
        Kind::Text => "string",
        Kind::Keyword => "keyword",
        Kind::Comment => "comment",
        _ => "function",
    }
}

pub fn brief(ty: &str) -> String {
    ty.char_indices().nth(LONGEST_TYPE).map_or_else(|| ty.to_owned(), |(end, _)| format!("{}…", &ty[..end]))
}

impl<'s> Code<'s> {
    pub fn new(site: &'s Site, page: usize) -> Code<'s> {
        let analysis = &site.chapters[page].analysis;
        let (text, names) = (analysis.source.program(), analysis.declarations.iter().flat_map(|found| found.names()));
        let typed = |name: &'s Occurrence| Some((site.places.address(page, &name.referent)?, name.ty.as_deref()?));
        let errors = analysis.diagnostics().filter(|found| found.severity() == Severity::Error);
        let mut faults: Vec<_> = errors.map(|found| found.report.span).collect();
        faults.sort_by_key(|span| span.start);
        let types = names.clone().rev().filter_map(typed).collect();
        let names = names.map(|name| (name.span, name)).collect();
        Code { site, page, text, tokens: tokens(text).collect(), names, types, faults }
    }

    /// Each line loses up to `margin` spaces.
    pub fn block(&self, tokens: &[Token], margin: usize) -> String {
        let Some(first) = tokens.first() else { return String::new() };
        let before = &self.text[..first.span.start as usize];
        let indent = before.len() - before.trim_end_matches([' ', '\t']).len();
        let (mut html, mut end) = (before[before.len() - indent.saturating_sub(margin)..].to_owned(), before.len());
        for &token in tokens {
            html += &Text(&dedented(&self.text[end..token.span.start as usize], margin)).to_string();
            let word = self.token(token, margin);
            let fault = self.faults[..self.faults.partition_point(|it| it.start <= token.span.start)].last();
            html += &if fault.is_some_and(|it| token.span.start < it.end) { format!("<u>{word}</u>") } else { word };
            end = token.span.end as usize;
        }
        format!("<pre class=\"source\">{html}</pre>\n")
    }

    fn token(&self, token: Token, margin: usize) -> String {
        let written = dedented(token.text(self.text), margin);
        let (text, places) = (Text(&written), &self.site.places);
        let anchor = places.pages[self.page].anchors.get(&token.span.start);
        let id = anchor.map_or(String::new(), |anchor| format!(" id=\"{anchor}\""));
        let Some(name) = self.names.get(&token.span) else {
            let class = match token.kind {
                TokenKind::Comment => class(Kind::Comment),
                TokenKind::Name if is_string(&written) => class(Kind::Text),
                TokenKind::Hole => "hole",
                kind if kind.is_keyword() => class(Kind::Keyword),
                _ if anchor.is_some() => "name",
                _ => return text.to_string(),
            };
            return format!("<span class=\"{class}\"{id}>{text}</span>");
        };
        let address = places.address_of_name(self.page, &name.referent, &written);
        let ty = name.ty.as_deref().or_else(|| self.types.get(address.as_ref()?).copied());
        let title = ty.map_or(String::new(), |ty| format!(" title=\"{}\"", Text(&brief(ty))));
        let href = address.map_or(String::new(), |address| format!(" href=\"{address}\""));
        format!("<a class=\"{}\"{id}{href}{title}>{text}</a>", class(name.referent.kind))
    }
}

fn dedented(text: &str, margin: usize) -> String {
    let mut lines = text.split_inclusive(['\n', '\r']);
    let first = lines.next();
    let spaces = |line: &str| line.bytes().take(margin).take_while(|&byte| byte == b' ').count();
    first.into_iter().chain(lines.map(|line| &line[spaces(line)..])).collect()
}
