//! Markdown, in `.md` files and in comments. HTML in it is shown as text, and nothing is loaded from elsewhere.

use std::ops::Range;

use pulldown_cmark::{CodeBlockKind, Event, HeadingLevel, LinkType, Options, Parser, Tag, TagEnd};

use crate::doc::Chapter;
use crate::doc::html::Text;
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, tokens, with_plain_line_ends};

const LONGEST_HEADING: usize = 60;

pub struct Heading {
    pub text: String,
    pub level: HeadingLevel,
    /// About where it is in the file.
    pub offset: u32,
}

/// What prose needs of the page that it is on.
pub trait Host {
    /// For the next heading, in the order of [`headings`].
    fn heading_anchor(&mut self) -> String;
    fn link(&self, target: &str) -> Option<String>;
    /// Where a name is declared.
    fn declaration(&self, name: &str) -> Option<String>;
    /// A fenced block of the file, if it is a part of the program.
    fn program(&mut self, block: Range<usize>) -> Option<String>;
}

/// Comments between declarations, with lines of their own.
pub struct Remark {
    pub span: Span,
    pub markdown: String,
}

fn parser(markdown: &str) -> Parser<'_> {
    Parser::new_ext(markdown, Options::ENABLE_TABLES)
}

fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

pub fn remarks(chapter: &Chapter) -> Vec<Remark> {
    let (text, declarations) = (chapter.source().program(), &chapter.analysis.declarations);
    let words: Vec<_> = tokens(text).collect();
    // The line ends before each token and after the last. The ends of the file count as empty lines.
    let between = words.windows(2).map(|it| line_ends(&text[it[0].span.end as usize..it[1].span.start as usize]));
    let gaps: Vec<usize> = [2].into_iter().chain(between).chain([2]).collect();
    let mut found: Vec<Remark> = Vec::new();
    for (place, token) in words.iter().enumerate().filter(|(_, token)| token.kind == TokenKind::Comment) {
        let (span, comment, before, after) = (token.span, token.text(text), gaps[place], gaps[place + 1]);
        let around = declarations.get(declarations.partition_point(|found| found.span.end <= span.start));
        if before == 0 || after == 0 || around.is_some_and(|found| found.span.start <= span.start) {
            continue;
        }
        let (markdown, is_line) = (without_markers(comment), comment.starts_with("(*)"));
        let is_title = markdown.chars().count() <= LONGEST_HEADING
            && markdown.starts_with(char::is_alphanumeric)
            && !markdown.contains('\n')
            && !markdown.ends_with(['.', ':', '!', '?']);
        match found.last_mut() {
            Some(last) if before == 1 && last.span.end == words[place - 1].span.end => {
                last.span.end = span.end;
                last.markdown += &format!("\n{markdown}");
            }
            _ if is_title && !is_line && before > 1 && after > 1 => {
                found.push(Remark { span, markdown: format!("## {markdown}") });
            }
            _ => found.push(Remark { span, markdown }),
        }
    }
    found
}

/// A line that starts a row of a table laid out by spaces, such as "`name`  what it is", stays a line.
fn without_markers(comment: &str) -> String {
    if let Some(line) = comment.strip_prefix("(*)") {
        return line.strip_prefix(' ').unwrap_or(line).trim_end().to_owned();
    }
    let inside = comment[2..comment.len() - 2].trim_matches('*').trim().replace("\r\n", "\n");
    let lines: Vec<_> = inside.split(['\n', '\r']).collect();
    let indent = |line: &&str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let margin = lines[1..].iter().filter(|line| !line.trim().is_empty()).map(indent).min().unwrap_or(0);
    let mut markdown = lines[0].to_owned();
    for line in &lines[1..] {
        let line = &line[margin.min(indent(line))..];
        let is_row = line.starts_with('`') && line[1..].split_once('`').is_some_and(|(_, rest)| rest.starts_with("  "));
        markdown += if is_row { "  \n" } else { "\n" };
        markdown += line;
    }
    markdown
}

/// All the Markdown of a chapter, in order, with where each piece starts.
fn passages(chapter: &Chapter) -> Vec<(u32, String)> {
    match chapter.source().is_markdown() {
        true => vec![(0, with_plain_line_ends(&chapter.source().text))],
        false => remarks(chapter).into_iter().map(|remark| (remark.span.start, remark.markdown)).collect(),
    }
}

/// The text up to the end of the heading or paragraph at hand.
fn plain<'e>(events: &mut impl Iterator<Item = Event<'e>>) -> String {
    let inside = events.take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_) | TagEnd::Paragraph)));
    let text = |event| match event {
        Event::Text(text) | Event::Code(text) | Event::InlineHtml(text) => Some(text.into_string()),
        Event::SoftBreak | Event::HardBreak => Some(" ".to_owned()),
        _ => None,
    };
    inside.filter_map(text).collect()
}

pub fn headings(chapter: &Chapter) -> Vec<Heading> {
    let mut found = Vec::new();
    for (start, passage) in passages(chapter) {
        let mut events = parser(&passage).into_offset_iter();
        while let Some((event, range)) = events.next() {
            if let Event::Start(Tag::Heading { level, .. }) = event {
                let text = plain(&mut events.by_ref().map(|(event, _)| event));
                found.push(Heading { text, level, offset: start + range.start as u32 });
            }
        }
    }
    found
}

/// The first sentence, if the file opens with prose.
pub fn summary(chapter: &Chapter) -> Option<String> {
    let source = chapter.source();
    let opens_with_prose = source.is_markdown() || source.program().trim_start().starts_with("(*");
    let (_, passage) = passages(chapter).into_iter().next().filter(|_| opens_with_prose)?;
    let mut events = parser(&passage);
    events.find(|event| *event == Event::Start(Tag::Paragraph))?;
    let paragraph = plain(&mut events);
    Some(paragraph.split_inclusive(". ").next()?.trim().to_owned())
}

pub fn render(markdown: &str, host: &mut dyn Host) -> String {
    let (mut events, mut shown) = (parser(markdown).into_offset_iter(), Vec::new());
    // What closes each link or image that is open. Only the outermost can be a link.
    let mut open: Vec<&str> = Vec::new();
    let html = |text: String| Event::InlineHtml(text.into());
    while let Some((event, range)) = events.next() {
        shown.push(match event {
            Event::Start(Tag::CodeBlock(kind)) => {
                let (mut inside, mut text) = (None::<Range<usize>>, String::new());
                while let Some((Event::Text(line), range)) = events.next() {
                    inside = Some(inside.map_or(range.start, |inside| inside.start)..range.end);
                    text += &line;
                }
                let program =
                    inside.filter(|_| matches!(kind, CodeBlockKind::Fenced(_))).and_then(|it| host.program(it));
                html(program.unwrap_or_else(|| format!("<pre class=\"plain\">{}</pre>\n", Text(text.trim_end()))))
            }
            Event::Start(Tag::HtmlBlock) => {
                events.find(|(event, _)| *event == Event::End(TagEnd::HtmlBlock));
                html(format!("<pre class=\"plain\">{}</pre>\n", Text(markdown[range].trim_end())))
            }
            Event::Start(Tag::Heading { level, .. }) => html(format!("<{level} id=\"{}\">", host.heading_anchor())),
            Event::Start(Tag::Link { link_type, dest_url, .. } | Tag::Image { link_type, dest_url, .. }) => {
                let scheme = if link_type == LinkType::Email { "mailto:" } else { "" };
                let address = host.link(&format!("{scheme}{dest_url}")).filter(|_| open.is_empty());
                open.push(if address.is_some() { "</a>" } else { "" });
                html(address.map_or(String::new(), |address| format!("<a href=\"{}\">", Text(&address))))
            }
            Event::End(TagEnd::Link | TagEnd::Image) => html(open.pop().unwrap_or_default().to_owned()),
            Event::Code(code) => html(match host.declaration(&code).filter(|_| open.is_empty()) {
                Some(address) => format!("<a href=\"{address}\"><code>{}</code></a>", Text(&code)),
                None => format!("<code>{}</code>", Text(&code)),
            }),
            Event::Text(text) | Event::Html(text) | Event::InlineHtml(text) => html(Text(&text).to_string()),
            other => other,
        });
    }
    let mut text = String::new();
    pulldown_cmark::html::push_html(&mut text, shown.into_iter());
    text
}
