//! The names of pages and anchors. Every address comes from here, and so leads to something.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

use super::prose::{self, Heading};
use crate::doc::Chapter;
use crate::driver::{Session, Source};
use crate::ide::{Kind, Referent, identity};
use crate::syntax::{TokenKind, tokens};

const LONGEST_SLUG: usize = 100;

pub struct Places {
    /// Of the folder that has all the paths.
    pub title: String,
    pub pages: Vec<Page>,
    by_identity: HashMap<PathBuf, usize>,
    /// By the address of a source that a chapter holds. Finding its identity would ask the disk, for every name.
    by_source: HashMap<*const Source, usize>,
}

pub struct Page {
    /// The path from the common folder, or what an import calls it.
    pub title: String,
    pub file: String,
    /// By the offset of a name.
    pub anchors: HashMap<u32, String>,
    /// In order, each with its anchor.
    pub headings: Vec<(Heading, String)>,
    /// Then the places that its importers know are in another text.
    is_translated: bool,
}

/// Hands out each name once.
#[derive(Default)]
struct Taken {
    names: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Taken {
    fn fresh(&mut self, stem: String) -> String {
        let mut name = stem.clone();
        while !self.names.insert(name.clone()) {
            let count = self.repeats.entry(stem.clone()).or_default();
            *count += 1;
            name = format!("{stem}-{count}");
        }
        name
    }
}

/// It needs no escape in a file's name, an address or an attribute.
fn slug(text: &str) -> String {
    let spell = |character: char| match character {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '-' | '_' => character.to_string(),
        '/' => ".".to_owned(),
        _ => format!("_{:x}", character as u32),
    };
    let mut slug: String = text.nfc().take(LONGEST_SLUG).map(spell).collect();
    slug.truncate(LONGEST_SLUG);
    if slug.is_empty() { "_".to_owned() } else { slug }
}

/// As links between Markdown files spell a heading.
fn heading_slug(text: &str) -> String {
    let kept = text.chars().filter(|&c| c.is_alphanumeric() || matches!(c, ' ' | '-' | '_'));
    slug(&kept.collect::<String>().to_lowercase().replace(' ', "-"))
}

/// The folder of a file, also if that is a link to somewhere else.
fn folder_of(file: &Path) -> PathBuf {
    Session::canonical(&Path::new(".").join(file.parent().unwrap_or(Path::new(""))))
}

fn common_folder(paths: &[PathBuf]) -> PathBuf {
    let folders = paths.iter().map(|path| if path.is_dir() { Session::canonical(path) } else { folder_of(path) });
    let common = |a: PathBuf, b: PathBuf| a.iter().zip(&b).take_while(|(a, b)| a == b).map(|(a, _)| a).collect();
    folders.reduce(common).unwrap_or_default()
}

/// The title, and the same without its ending. No folder above the common one is given away.
fn titles(source: &Source, root: &Path) -> (String, String) {
    let Some(path) = &source.path else { return (source.name.clone(), source.name.replace(['<', '>'], "")) };
    let inside = folder_of(path).strip_prefix(root).map(Path::to_owned).unwrap_or_default();
    let path = inside.join(path.file_name().unwrap_or_default());
    let text = |path: &Path| path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
    (text(&path), text(&path.with_extension("")))
}

impl Places {
    pub fn new(paths: &[PathBuf], chapters: &[Chapter]) -> Places {
        let root = common_folder(paths);
        let by_identity: HashMap<_, _> = chapters.iter().map(|chapter| identity(&chapter.origin)).zip(0..).collect();
        let homes = chapters.iter().flat_map(|chapter| referents(chapter).filter_map(|it| it.home.as_deref()));
        let homes: HashMap<*const Source, &Source> = homes.map(|home| (std::ptr::from_ref(home), home)).collect();
        let by_source = homes.into_iter().filter_map(|(key, home)| Some((key, *by_identity.get(&identity(home))?)));
        let (by_source, title) = (by_source.collect(), root.file_name().map(|name| name.to_string_lossy().into()));
        let mut places = Places { title: title.unwrap_or("Orca".to_owned()), pages: vec![], by_identity, by_source };

        let mut wanted = vec![HashMap::new(); chapters.len()];
        for (from, referent) in (0..).zip(chapters).flat_map(|(from, it)| referents(it).map(move |it| (from, it))) {
            let is_in_text =
                |&home: &usize| referent.kind != Kind::Module && (home == from || !chapters[home].is_translated());
            if let Some(home) = places.home(from, referent).filter(is_in_text) {
                *wanted[home].entry(referent.span.start).or_insert(true) &= referent.is_local();
            }
        }
        let mut files = Taken::default();
        files.fresh("index".to_owned());
        for (chapter, mut wanted) in chapters.iter().zip(wanted) {
            let (source, mut taken) = (chapter.source(), Taken::default());
            wanted.extend(chapter.members().map(|member| (member.name.start, false)));
            // A heading keeps its anchor where other files may link to it, and else a declaration does.
            let headings = prose::headings(chapter).into_iter().map(|heading| {
                let prefix = if source.is_markdown() { "" } else { "section-" };
                let anchor = taken.fresh(format!("{prefix}{}", heading_slug(&heading.text)));
                (heading, anchor)
            });
            let headings = headings.collect();
            let names = tokens(source.program()).filter(|token| token.kind == TokenKind::Name);
            let anchors = names.filter_map(|token| {
                let (start, name) = (token.span.start, source.slice(token.span));
                Some((start, taken.fresh(if *wanted.get(&start)? { format!("at{start}") } else { slug(name) })))
            });
            let (anchors, (title, stem)) = (anchors.collect(), titles(&chapter.origin, &root));
            // Some disks take two cases for one.
            let file = files.fresh(slug(&stem).to_lowercase()) + ".html";
            places.pages.push(Page { title, file, anchors, headings, is_translated: chapter.is_translated() });
        }
        places
    }

    fn home(&self, from: usize, referent: &Referent) -> Option<usize> {
        referent.home.as_deref().map_or(Some(from), |home| self.by_source.get(&std::ptr::from_ref(home)).copied())
    }

    /// As the page `from` writes it.
    pub fn address(&self, from: usize, referent: &Referent) -> Option<String> {
        let home = self.home(from, referent)?;
        let page = &self.pages[home];
        if referent.kind == Kind::Module || page.is_translated && home != from {
            return Some(page.file.clone());
        }
        Some(format!("{}#{}", if home == from { "" } else { &page.file }, page.anchors.get(&referent.span.start)?))
    }

    /// The same for a name as it is written, which is all that finds its place in a translation.
    pub fn address_of_name(&self, from: usize, referent: &Referent, name: &str) -> Option<String> {
        let home = self.home(from, referent)?;
        let (page, anchor) = (&self.pages[home], || slug(name));
        let is_foreign = page.is_translated && home != from && referent.kind != Kind::Module;
        match is_foreign.then(anchor).filter(|anchor| page.anchors.values().any(|own| own == anchor)) {
            Some(anchor) => Some(format!("{}#{anchor}", page.file)),
            None => self.address(from, referent),
        }
    }

    /// Where a link in prose leads, if that is the web or a page of the site.
    pub fn link(&self, from: usize, source: &Source, target: &str) -> Option<String> {
        let starts_with = |scheme: &&str| target.get(..scheme.len()).is_some_and(|it| it.eq_ignore_ascii_case(scheme));
        if ["https://", "http://", "mailto:"].iter().any(starts_with) {
            return Some(target.to_owned());
        }
        let decoded = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let (path, fragment) = target.split_once('#').unwrap_or((target, ""));
        let beside = || Some(source.path.as_deref()?.parent()?.join(decoded(path)));
        let page = match path {
            "" => &self.pages[from],
            _ if path.starts_with(['/', '\\']) => return None,
            _ => &self.pages[*self.by_identity.get(&Session::canonical(&beside()?))?],
        };
        let fragment = slug(&decoded(fragment));
        let mut anchors = page.headings.iter().map(|(_, anchor)| anchor).chain(page.anchors.values());
        Some(if anchors.any(|it| *it == fragment) { format!("{}#{fragment}", page.file) } else { page.file.clone() })
    }
}

fn referents(chapter: &Chapter) -> impl Iterator<Item = &Referent> {
    let names = chapter.analysis.declarations.iter().flat_map(|declaration| declaration.names());
    names.map(|name| &name.referent).chain(chapter.referents.values())
}
