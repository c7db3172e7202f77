//! References and renaming across files. Each file has a signature of its own, so a name is known by its place.

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;

use super::identity;
use crate::driver::{Config, Source};
use crate::elab::Level;
use crate::ide::edit::{applied, code_tokens, moved, normalised, slice, up_to};
use crate::ide::{Analysis, Answer, Document, Edit, Kind, Overlay, refuse};
use crate::syntax::ast::Span;
use crate::syntax::{TokenKind, is_name, words_of};

pub struct Project {
    pub config: Config,
    pub overlay: Overlay,
    /// All that may use a name, one for each file.
    pub files: Vec<Arc<Source>>,
    /// What need not be checked again, as far as it goes.
    pub known: Vec<Analysis>,
}

/// The places in one file.
pub type Places = (Arc<Source>, Vec<Span>);

/// The words of a text that are one of the names, perhaps qualified.
fn mentions<'t>(text: &'t str, names: &'t [&str]) -> impl Iterator<Item = Span> + 't {
    let is_one = move |word: &str| {
        names.iter().any(|name| word.strip_suffix(name).is_some_and(|rest| rest.is_empty() || rest.ends_with('/')))
    };
    code_tokens(text, up_to(text.len()))
        .map(|token| token.span)
        .filter(move |&span| is_one(&normalised(slice(text, span))))
}

/// Whether a text passes an implicit argument of this name.
fn labels(text: &str, name: &str) -> bool {
    let is_followed = |span: Span| {
        code_tokens(text, Span { start: span.end, end: text.len() as u32 })
            .next()
            .is_some_and(|next| next.kind == TokenKind::Equals)
    };
    mentions(text, &[name]).any(|span| text[..span.start as usize].trim_end().ends_with('{') && is_followed(span))
}

impl Analysis {
    /// For each name: where it starts, and the file and the offset that it stands for.
    fn links(&self) -> impl Iterator<Item = (Span, (PathBuf, u32))> {
        let (own, mut homes) = (identity(&self.source), HashMap::new());
        let names = self.declarations.iter().flat_map(|declaration| &declaration.names);
        names.map(move |name| {
            let home = name
                .referent
                .home
                .as_ref()
                .map_or(&own, |home| homes.entry(Arc::as_ptr(home)).or_insert_with(|| identity(home)));
            // A module is known by no offset in it.
            (
                name.span,
                (home.clone(), if name.referent.kind == Kind::Module { u32::MAX } else { name.referent.span.start }),
            )
        })
    }

    /// The part of a name that renaming would change.
    pub fn renamable(&self, offset: u32) -> Answer<Span> {
        let Some((span, referent, _)) = self.name_at(offset) else { return refuse("there is no name here") };
        let home = self.home(&referent);
        match referent.kind {
            Kind::Module => refuse("a module is renamed by moving its file"),
            Kind::Notation => {
                refuse("a form is changed in its declaration; the name that it stands for can be renamed")
            }
            _ if home.path.is_none() && home.name.starts_with("std/") => {
                refuse("the standard library cannot be changed")
            }
            _ => Ok(unqualified(&self.source, span, &normalised(home.slice(referent.span)))),
        }
    }
}

fn unqualified(source: &Source, span: Span, name: &str) -> Span {
    let word = source.slice(span);
    let mut starts = word.match_indices('/').map(|(at, _)| at + 1);
    let start = starts.find(|&start| normalised(&word[start..]) == name).unwrap_or(0);
    Span { start: span.start + start as u32, ..span }
}

impl Project {
    /// A file as far as it mentions the names.
    fn analyse(&self, source: &Arc<Source>, overlay: Option<&Overlay>, names: &[&str]) -> Answer<Analysis> {
        let last = mentions(source.program(), names).last().map_or(0, |span| span.start);
        let is_enough = |known: &&Analysis| Arc::ptr_eq(&known.source, source) && known.has_reached(last);
        if let Some(known) = self.known.iter().find(is_enough).filter(|_| overlay.is_none()) {
            return Ok(known.clone());
        }
        let mut document = Document::new(self.config.clone(), source.clone());
        document.replace(source.clone(), overlay.unwrap_or(&self.overlay).clone());
        document.check(last + 1, &|command| mentions(command, names).next().is_some())?;
        Ok(document.analysis())
    }

    /// Every place of the name at an offset, and among them its definition.
    pub fn references(&self, analysis: &Analysis, offset: u32) -> Answer<Vec<Places>> {
        let Some((span, referent, _)) = analysis.name_at(offset) else { return Ok(Vec::new()) };
        let (home, is_module) = (analysis.home(&referent), referent.kind == Kind::Module);
        let name = normalised(if is_module { "import" } else { home.slice(referent.span) });
        // A form is mentioned by its name or by its words.
        let words = words_of(&name).filter(|_| referent.kind == Kind::Notation);
        let names: Vec<&str> = [&*name].into_iter().chain(words).collect();
        let (here, wanted) =
            (identity(&analysis.source), analysis.links().find(|link| link.0 == span).map(|link| link.1));
        let mut found = Vec::new();
        for file in self.with_home(&home, &analysis.source) {
            let key = identity(&file);
            let is_near = key == here || key == identity(&home);
            let may_use = match referent.is_local() {
                true => labels(file.program(), &name),
                false => mentions(file.program(), &names).next().is_some(),
            };
            if !is_near && !may_use {
                continue;
            }
            let is_enough = key == here && referent.is_local() && !may_use;
            let theirs = if is_enough { analysis.clone() } else { self.analyse(&file, None, &names)? };
            let spans: Vec<Span> =
                theirs.links().filter(|link| Some(&link.1) == wanted.as_ref()).map(|link| link.0).collect();
            found.extend((!spans.is_empty()).then_some((theirs.source, spans)));
        }
        Ok(found)
    }

    fn with_home(&self, home: &Arc<Source>, asker: &Arc<Source>) -> Vec<Arc<Source>> {
        let mut seen = hashbrown::HashSet::new();
        let all = [asker].into_iter().chain(&self.files).chain([home]);
        all.filter(|file| seen.insert(identity(file))).cloned().collect()
    }

    /// The edits for each file, unless some name would then mean something else.
    pub fn rename(&self, analysis: &Analysis, offset: u32, new: &str) -> Answer<Vec<(Arc<Source>, Vec<Edit>)>> {
        let old = normalised(analysis.source.slice(analysis.renamable(offset)?));
        if !is_name(new) {
            return refuse(format!("`{new}` is not a name"));
        }
        let edits = |(source, spans): Places| {
            let edits = spans.into_iter().map(|span| Edit::new(unqualified(&source, span, &old), new)).collect();
            (source, edits)
        };
        let changes: Vec<(Arc<Source>, Vec<Edit>)> =
            self.references(analysis, offset)?.into_iter().map(edits).collect();
        let by_file: HashMap<PathBuf, &[Edit]> =
            changes.iter().map(|(source, edits)| (identity(source), &edits[..])).collect();
        let renamed = |source: &Source| {
            let edits = by_file.get(&identity(source)).copied().unwrap_or_default();
            source.with_text(applied(&source.text, up_to(source.text.len()), edits))
        };
        let mut overlay = self.overlay.clone();
        overlay.extend(changes.iter().map(|(source, _)| (identity(source), renamed(source))));

        let is_local = analysis.name_at(offset).is_some_and(|(_, referent, _)| referent.is_local());
        let new_name = normalised(new);
        let names = [&*old, &*new_name];
        let has_new_name = |file: &&Arc<Source>| {
            !is_local
                && !by_file.contains_key(&identity(file))
                && mentions(file.program(), &names[1..]).next().is_some()
        };
        for file in changes.iter().map(|(source, _)| source).chain(self.files.iter().filter(has_new_name)) {
            let before = self.analyse(file, Some(&self.overlay), &names)?;
            let after = self.analyse(&renamed(file), Some(&overlay), &names)?;
            let shifted = |home: &PathBuf, at: u32| {
                by_file.get(home).filter(|_| at != u32::MAX).map_or(at, |edits| moved(at, edits))
            };
            let (own, now): (_, HashMap<_, _>) =
                (identity(file), after.links().map(|(span, link)| (span.start, link)).collect());
            let is_captured = |(span, (home, at)): &(Span, (PathBuf, u32))| {
                now.get(&shifted(&own, span.start)).is_some_and(|link| *link != (home.clone(), shifted(home, *at)))
            };
            let errors =
                |analysis: &Analysis| analysis.diagnostics().filter(|found| found.report.level == Level::Error).count();
            if errors(&after) > errors(&before) {
                let old_places: Vec<_> =
                    before.diagnostics().map(|found| shifted(&own, found.report.span.start)).collect();
                let fresh = after.diagnostics().find(|found| !old_places.contains(&found.report.span.start));
                let why = fresh
                    .map_or(String::new(), |found| format!(": {}", found.message().lines().next().unwrap_or_default()));
                return refuse(format!("`{new}` would cause an error in {}{why}", file.name));
            }
            if let Some((span, _)) = before.links().find(is_captured) {
                let line = file.line_column(span.start).0;
                return refuse(format!(
                    "`{new}` would change what `{}` means in {}, line {line}",
                    file.slice(span),
                    file.name
                ));
            }
        }
        drop(by_file);
        Ok(changes)
    }
}
