//! The body of a chapter's page: its text in order, with figures, results and diagnostics at their declarations.

use std::ops::Range;

use hashbrown::HashMap;

use super::Site;
use super::code::Code;
use super::prose::{self, Host};
use crate::core::Id;
use crate::doc::chapter::Member;
use crate::doc::html::Text;
use crate::doc::{Chapter, drawing};
use crate::driver::{Diagnostic, Severity};
use crate::elab::Report;
use crate::ide::Verdict;
use crate::syntax::{Token, TokenKind, with_plain_line_ends};

struct Page<'s> {
    site: &'s Site,
    page: usize,
    chapter: &'s Chapter,
    code: Code<'s>,
    /// The addresses of the names that the file declares.
    declared: HashMap<&'s str, String>,
    headings: usize,
    /// How far the program has been shown.
    shown: u32,
}

pub fn body(site: &Site, page: usize) -> String {
    let (chapter, source) = (&site.chapters[page], site.chapters[page].source());
    let own = chapter.referents.values().filter(|referent| referent.home.is_none());
    let declared = own.filter_map(|own| Some((source.slice(own.span), site.places.address(page, own)?))).collect();
    let mut page = Page { site, page, chapter, code: Code::new(site, page), declared, headings: 0, shown: 0 };
    let mut html: String = source.reports().map(|report| page.report(report)).collect();
    if chapter.is_translated() {
        html += "<p class=\"legend\">Translated from Twelf.</p>\n";
    }
    if source.is_markdown() {
        html += &prose::render(&with_plain_line_ends(&source.text), &mut page);
    } else {
        for remark in prose::remarks(chapter) {
            html += &page.program_until(remark.span.start, 0);
            html += &prose::render(&remark.markdown, &mut page);
            page.shown = remark.span.end;
        }
    }
    html + &page.program_until(u32::MAX, 0)
}

pub fn badge(member: &Member) -> String {
    format!("<span class=\"badge {0}\">{0}</span>", member.status())
}

impl Host for Page<'_> {
    fn heading_anchor(&mut self) -> String {
        self.headings += 1;
        self.site.places.pages[self.page].headings[self.headings - 1].1.clone()
    }

    fn link(&self, target: &str) -> Option<String> {
        self.site.places.link(self.page, &self.chapter.origin, target)
    }

    fn declaration(&self, name: &str) -> Option<String> {
        self.declared.get(name).cloned()
    }

    fn program(&mut self, block: Range<usize>) -> Option<String> {
        let text = self.chapter.source().is_markdown().then(|| self.chapter.source().program())?;
        (!text.get(block.clone())?.trim().is_empty()).then_some(())?;
        let margin = block.start - text[..block.start].rfind(['\n', '\r']).map_or(0, |end| end + 1);
        Some(self.program_until(block.end as u32, margin))
    }
}

impl Page<'_> {
    /// Declarations run on in one block, but one that has something to show gets its own.
    fn program_until(&mut self, end: u32, margin: usize) -> String {
        let (declarations, all) = (&self.chapter.analysis.declarations, &self.code.tokens);
        let from = |tokens: &[Token], offset: u32| tokens.partition_point(|token| token.span.start < offset);
        let (start, mut html) = (std::mem::replace(&mut self.shown, end), String::new());
        let mut rest = &all[from(all, start)..from(all, end)];
        let first = declarations.partition_point(|found| found.span.end <= start);
        for (place, found) in declarations.iter().enumerate().skip(first).take_while(|(_, it)| it.span.start < end) {
            let above = if start <= found.span.start { self.above(place) } else { String::new() };
            let below = if found.span.end <= end { self.below(place) } else { String::new() };
            if above.is_empty() && below.is_empty() {
                continue;
            }
            let (mut opening, mut closing) = (from(rest, found.span.start), from(rest, found.span.end));
            while opening > 0 && rest[opening - 1].kind == TokenKind::Comment && !self.trails(rest, opening - 1) {
                opening -= 1;
            }
            while rest.get(closing).is_some_and(|it| it.kind == TokenKind::Comment) && self.trails(rest, closing) {
                closing += 1;
            }
            html += &self.code.block(&rest[..opening], margin);
            let own = self.code.block(&rest[opening..closing], margin);
            html += &format!("<section class=\"declaration\">\n{above}{own}{below}</section>\n");
            rest = &rest[closing..];
        }
        html + &self.code.block(rest, margin)
    }

    /// Whether a token is on the line of the one before it.
    fn trails(&self, tokens: &[Token], place: usize) -> bool {
        let text = self.chapter.source().program();
        let gap = || &text[tokens[place - 1].span.end as usize..tokens[place].span.start as usize];
        place > 0 && !gap().contains(['\n', '\r'])
    }

    fn address(&self, id: Id) -> Option<String> {
        self.site.places.address(self.page, self.chapter.referents.get(&id)?)
    }

    fn name(&self, member: &Member) -> String {
        let anchor = &self.site.places.pages[self.page].anchors[&member.name.start];
        format!("<a class=\"function\" href=\"#{anchor}\">{}</a>", Text(self.chapter.source().slice(member.name)))
    }

    fn figure(&self, member: &Member) -> Option<String> {
        Some(drawing::figure(member.figure.as_ref()?, &|id| self.address(id)) + "\n")
    }

    fn reason(&self, member: &Member) -> String {
        let Some((links, end)) = member.reason() else { return String::new() };
        let link = |(words, name): &(&str, _)| words.to_string() + &drawing::formula(name, &|id| self.address(id));
        format!(" <span class=\"reason\">{}{end}</span>", links.iter().map(link).collect::<String>())
    }

    /// The statements of theorems.
    fn above(&self, place: usize) -> String {
        let theorem = |member: &Member| {
            let heading = format!("<b>{}</b> {} {}", member.title()?, self.name(member), badge(member));
            let (reason, statement) = (self.reason(member), self.figure(member).unwrap_or_default());
            Some(format!("<div class=\"theorem\"><p>{heading}{reason}</p>\n{statement}</div>\n"))
        };
        self.chapter.entries[place].members.iter().filter_map(theorem).collect()
    }

    fn below(&self, place: usize) -> String {
        let (entry, mut html) = (&self.chapter.entries[place], String::new());
        for member in entry.members.iter().filter(|member| member.title().is_none()) {
            html.extend(self.figure(member));
            if matches!(member.verdict, Verdict::Partial { .. }) {
                html +=
                    &format!("<p class=\"note\">{} {}{}</p>\n", self.name(member), badge(member), self.reason(member));
            }
        }
        if let Some(output) = &entry.output {
            html += &format!("<pre class=\"output\">{}</pre>\n", Text(&output.text));
            html.extend(output.derivations.iter().map(|it| drawing::tree(it, &|id| self.address(id)) + "\n"));
        }
        html.extend(self.chapter.analysis.declarations[place].reports.iter().map(|report| self.report(report)));
        html
    }

    fn report(&self, report: &Report) -> String {
        let found = Diagnostic { source: self.chapter.analysis.source.clone(), report: report.clone() };
        let level = if found.severity() == Severity::Error { "error" } else { "warning" };
        let help = found.help().map_or(String::new(), |help| format!("\nhelp: {}", Text(help)));
        let (line, message) = (found.start().0, Text(found.message()));
        format!("<pre class=\"report {level}\"><b>{level}, line {line}:</b> {message}{help}</pre>\n")
    }
}
