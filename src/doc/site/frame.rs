//! What surrounds the text of the programs: the bar, the contents, the index and the names to search.

use std::ops::Range;

use pulldown_cmark::HeadingLevel;

use super::code::{brief, class};
use super::{Site, page, prose};
use crate::doc::Chapter;
use crate::doc::html::Text;
use crate::driver::Severity;
use crate::ide::{Kind, Verdict};
use crate::syntax::TokenKind;

fn document(site: &Site, title: &str, contents: &str, body: &str) -> String {
    let (title, project) = (Text(title), Text(&site.places.title));
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="orca.css">
<script defer src="names.js"></script>
<script defer src="orca.js"></script>
</head>
<body>
<header>
<a class="home" href="index.html">{project}</a>
<div class="search" role="search" hidden>
<input type="search" placeholder="Find a name" aria-label="Find a name" autocomplete="off" autocapitalize="off" spellcheck="false">
<ol hidden></ol>
</div>
</header>
<div class="columns">
{contents}<main>
{body}</main>
</div>
</body>
</html>
"#
    )
}

pub fn chapter(site: &Site, page: usize) -> String {
    let own = &site.places.pages[page];
    let has_title = own.headings.first().is_some_and(|(heading, _)| heading.level == HeadingLevel::H1);
    let tag = if has_title { "p" } else { "h1" };
    let body = format!("<{tag} class=\"path\">{}</{tag}>\n{}", Text(&own.title), page::body(site, page));
    document(site, &format!("{} · {}", own.title, site.places.title), &contents(site, page), &body)
}

fn contents(site: &Site, page: usize) -> String {
    let (chapter, own) = (&site.chapters[page], &site.places.pages[page]);
    let headings = own.headings.iter().filter(|(heading, _)| heading.level <= HeadingLevel::H3);
    let headings = headings.map(|(it, anchor)| (it.offset, "section", anchor, it.text.as_str()));
    let members = chapter.members().map(|member| {
        let class = match member.keyword {
            TokenKind::Spec => class(Kind::Family),
            TokenKind::Def => class(Kind::Function),
            TokenKind::Thm | TokenKind::Lem => "function proved",
            _ => class(Kind::Data),
        };
        (member.name.start, class, &own.anchors[&member.name.start], chapter.source().slice(member.name))
    });
    let mut items: Vec<_> = headings.chain(members).collect();
    items.sort_by_key(|&(offset, ..)| offset);
    let item =
        |(_, class, anchor, text)| format!("<li><a class=\"{class}\" href=\"#{anchor}\">{}</a></li>\n", Text(text));
    match items.into_iter().map(item).collect::<String>() {
        items if items.is_empty() => items,
        items => format!("<nav><details open><summary>Contents</summary><ul>\n{items}</ul></details></nav>\n"),
    }
}

/// How many theorems there are of each status, and how many errors.
fn tally(chapter: &Chapter) -> String {
    let theorems = |is_it: fn(&Verdict) -> bool| {
        chapter.members().filter(|member| member.title().is_some() && is_it(&member.verdict)).count()
    };
    let errors = chapter.diagnostics().filter(|found| found.severity() == Severity::Error).count();
    let counts = [
        (theorems(|it| matches!(it, Verdict::Total)), "total", "total theorem"),
        (theorems(|it| matches!(it, Verdict::Partial { .. })), "partial", "partial theorem"),
        (theorems(|it| matches!(it, Verdict::Unchecked)), "unchecked", "unchecked theorem"),
        (errors, "unchecked", "error"),
    ];
    let badge = |(count, class, noun)| {
        format!(" <span class=\"badge {class}\">{count} {noun}{}</span>", if count == 1 { "" } else { "s" })
    };
    counts.into_iter().filter(|&(count, ..)| count > 0).map(badge).collect()
}

pub fn index(site: &Site) -> String {
    let list = |pages: Range<usize>| {
        let item = |page: usize| {
            let (chapter, own) = (&site.chapters[page], &site.places.pages[page]);
            let summary = prose::summary(chapter).map_or(String::new(), |text| format!("<p>{}</p>", Text(&text)));
            format!("<li><a href=\"{}\">{}</a>{}{summary}</li>\n", own.file, Text(&own.title), tally(chapter))
        };
        format!("<ul class=\"files\">\n{}</ul>\n", pages.map(item).collect::<String>())
    };
    let mut body = format!("<h1>{}</h1>\n", Text(&site.places.title));
    body += "<p class=\"legend\">Names of LF are warm: <code class=\"family\">family</code> \
        <code class=\"constant\">constant</code> <code class=\"lf-variable\">variable</code>. \
        Names of computations are cool: <code class=\"data\">type</code> <code class=\"constructor\">constructor</code> \
        <code class=\"function\">definition</code>.</p>\n";
    body += &list(0..site.asked);
    if site.asked < site.pages() {
        body += &format!("<h2>Imported</h2>\n{}", list(site.asked..site.pages()));
    }
    document(site, &site.places.title, "", &body)
}

/// A script, because a page on the disk may not fetch data. `site.js` says what a row holds.
pub fn names(site: &Site) -> String {
    let mut rows = String::new();
    for (chapter, page) in site.chapters.iter().zip(&site.places.pages) {
        for name in chapter.analysis.declarations.iter().flat_map(|found| found.names()) {
            let referent = &name.referent;
            let is_declared_here = referent.home.is_none() && referent.span == name.span && !referent.is_local();
            if let Some(anchor) = page.anchors.get(&name.span.start).filter(|_| is_declared_here) {
                let (address, ty) = (format!("{}#{anchor}", page.file), brief(name.ty.as_deref().unwrap_or_default()));
                let row = [chapter.source().slice(name.span), class(referent.kind), &page.title, &address, &ty];
                rows += &format!("{},\n", serde_json::json!(row));
            }
        }
    }
    format!("const ORCA_NAMES = [\n{rows}];\n")
}
