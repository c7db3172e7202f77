//! What is shown of one file.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::core::Id;
use crate::driver::{Config, Diagnostic, Event, Module, Session, Source, is_twelf};
use crate::ide::{Analysis, Cause, Document, Drawn, Referent, Verdict};
use crate::print::figures::{Figure, Formula, Role};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, tokens};

/// Of the declarations through which another is partial.
const MOST_LINKS: usize = 8;

type Begin<'b> = &'b dyn Fn(&Arc<Source>, Span);

pub struct Chapter {
    /// The file. Where that is Twelf's, the analysis is of its translation.
    pub(super) origin: Arc<Source>,
    pub(super) analysis: Analysis,
    /// What was wrong in reading Twelf.
    foreign: Vec<Diagnostic>,
    /// One for each declaration.
    pub(super) entries: Vec<Entry>,
    pub(super) referents: HashMap<Id, Referent>,
    pub(super) imports: Vec<Arc<Source>>,
}

pub(super) struct Entry {
    pub members: Vec<Member>,
    pub output: Option<Drawn>,
}

/// A type or a definition, perhaps one of a mutual group.
pub struct Member {
    pub name: Span,
    pub keyword: TokenKind,
    pub verdict: Verdict,
    pub figure: Option<Figure>,
}

impl Chapter {
    /// Checks a file and runs its commands. `begin` hears of each declaration before that.
    pub fn read(config: &Config, origin: &Arc<Source>, begin: Begin<'_>) -> Chapter {
        let (source, foreign) = &in_orca(config, origin, begin);
        let (mut document, text) = (Document::new(config.clone(), source.clone()), source.program());
        loop {
            begin(
                source,
                Span { start: document.declarations().last().map_or(0, |it| it.end), end: text.len() as u32 },
            );
            if document.step(&mut |_| {}) != Ok(true) {
                break;
            }
        }
        let analysis = document.analysis();
        let entries = members(&mut document).into_iter().map(|members| Entry { members, output: None });
        let mut entries: Vec<_> = entries.collect();
        let mut from = 0;
        while let Some(place) = document.next_command(from) {
            begin(source, analysis.declarations[place].span);
            entries[place].output = document.draw_command(place).ok().filter(|drawn| !drawn.text.is_empty());
            from = place + 1;
        }
        let imports = document.session().modules().map(|module| module.source.clone()).collect();
        Chapter {
            origin: origin.clone(),
            analysis,
            foreign: foreign.clone(),
            entries,
            referents: document.referents(),
            imports,
        }
    }

    pub fn diagnostics(&self) -> impl Iterator<Item = Diagnostic> {
        self.foreign.iter().cloned().chain(self.analysis.diagnostics())
    }

    pub(super) fn is_translated(&self) -> bool {
        !Arc::ptr_eq(&self.origin, &self.analysis.source)
    }

    pub(super) fn source(&self) -> &Source {
        &self.analysis.source
    }

    pub(super) fn members(&self) -> impl Iterator<Item = &Member> {
        self.entries.iter().flat_map(|entry| &entry.members)
    }
}

/// Those of each declaration that has been checked.
pub fn members(document: &mut Document) -> Vec<Vec<Member>> {
    let Analysis { source, declarations, .. } = document.analysis();
    let headers: Vec<_> = declarations.iter().map(|found| headers(source.program(), found.span)).collect();
    let drawn = headers.iter().flatten().filter(|&&(keyword, _)| keyword != TokenKind::Def);
    let drawn: HashSet<Span> = drawn.map(|&(_, name)| name).collect();
    let (mut verdicts, mut figures) = (document.verdicts(), document.figures(|name| drawn.contains(&name)));
    let mut member = |(keyword, name)| {
        let verdict = verdicts.remove(&name).unwrap_or(Verdict::Unchecked);
        Member { name, keyword, verdict, figure: figures.remove(&name) }
    };
    headers.into_iter().map(|headers| headers.into_iter().map(&mut member).collect()).collect()
}

fn in_orca(config: &Config, source: &Arc<Source>, begin: Begin<'_>) -> (Arc<Source>, Vec<Diagnostic>) {
    if !source.path.as_deref().is_some_and(is_twelf) {
        return (source.clone(), Vec::new());
    }
    let (mut module, mut found) = (Module::new(source.clone()), Vec::new());
    let translation = Session::new(config.clone()).check_twelf(&mut module, true, &mut |event| match event {
        Event::Begin(source, span) => begin(source, span),
        Event::Diagnostic(diagnostic) => found.push(diagnostic),
        _ => {}
    });
    let text =
        translation.map_or("(*) This Twelf development has errors, so it is not shown.".to_owned(), |it| it.text);
    (Source::new(format!("{} in Orca", source.name), None, text), found)
}

/// The keyword and the name of each member. It goes by tokens, so that a theorem that does not parse is listed too.
fn headers(text: &str, Span { start, end }: Span) -> Vec<(TokenKind, Span)> {
    use TokenKind::*;
    let words = tokens(&text[start as usize..end as usize]);
    let words: Vec<_> = words.filter(|token| !matches!(token.kind, Comment | Partial | Private)).collect();
    let Some(keyword @ (Spec | Data | Codata | Record | Def | Thm | Lem)) = words.first().map(|token| token.kind)
    else {
        return Vec::new();
    };
    let names =
        words.windows(2).filter(|pair| (pair[0].kind == keyword || pair[0].kind == And) && pair[1].kind == Name);
    names.map(|pair| (keyword, Span { start: start + pair[1].span.start, end: start + pair[1].span.end })).collect()
}

impl Member {
    /// What a theorem is called.
    pub fn title(&self) -> Option<&'static str> {
        match self.keyword {
            TokenKind::Thm => Some("Theorem"),
            TokenKind::Lem => Some("Lemma"),
            _ => None,
        }
    }

    pub fn status(&self) -> &'static str {
        match self.verdict {
            Verdict::Total => "total",
            Verdict::Partial { .. } => "partial",
            Verdict::Unchecked => "unchecked",
        }
    }

    /// Why it is not total, as words that are each followed by a name, and the words at the end.
    pub fn reason(&self) -> Option<(Vec<(&'static str, Formula)>, String)> {
        let (through, cause) = match &self.verdict {
            Verdict::Total => return None,
            Verdict::Unchecked => return Some((vec![], "It has an error, or rests on something that has one.".into())),
            Verdict::Partial { through, cause } => (through, cause),
        };
        let cause = match cause {
            Cause::Hole => "has a hole",
            Cause::Coverage => "does not cover every case",
            Cause::Termination => "is not shown to terminate or to be productive",
            Cause::Positivity => "is not strictly positive",
            Cause::Declared => "is declared partial",
        };
        let links = through.iter().enumerate().filter_map(|(place, (id, name))| {
            let words = match place {
                0 => "It uses ",
                _ if place < MOST_LINKS => ", which uses ",
                _ if place + 1 == through.len() => ", which in the end uses ",
                _ => return None,
            };
            Some((words, vec![(Role::Function(*id), name.clone())]))
        });
        Some((links.collect(), format!("{} {cause}.", if through.is_empty() { "It" } else { ", which" })))
    }
}
