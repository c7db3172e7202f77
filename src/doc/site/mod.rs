//! The site: a page for each file and for each import, an index, and the names for the search box.

mod code;
mod folder;
mod frame;
mod page;
mod places;
mod prose;

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashSet;

use super::{Chapter, drawing};
use crate::driver::Source;
use crate::ide::identity;
pub use folder::write;
use places::Places;

pub struct File {
    /// A plain name, with no folder.
    name: String,
    text: String,
}

pub struct Site {
    /// Those that were asked for come first.
    chapters: Vec<Chapter>,
    asked: usize,
    places: Places,
}

impl Site {
    /// `paths` are the files and folders in which the sources were found. `read` is told if a source is only an import.
    pub fn new(
        paths: &[PathBuf],
        mut sources: Vec<Arc<Source>>,
        mut read: impl FnMut(&Arc<Source>, bool) -> Chapter,
    ) -> Site {
        let mut seen = HashSet::new();
        sources.retain(|source| seen.insert(identity(source)));
        let mut chapters: Vec<_> = sources.iter().map(|source| read(source, false)).collect();
        let imports = chapters.iter().flat_map(|chapter| &chapter.imports);
        let mut imports: Vec<_> = imports.filter(|source| seen.insert(identity(source))).cloned().collect();
        imports.sort_by(|a, b| (a.path.is_none(), &a.name).cmp(&(b.path.is_none(), &b.name)));
        chapters.extend(imports.iter().map(|source| read(source, true)));
        Site { places: Places::new(paths, &chapters), chapters, asked: sources.len() }
    }

    pub fn pages(&self) -> usize {
        self.chapters.len()
    }

    pub fn files(&self) -> Vec<File> {
        let file = |name: &str, text: String| File { name: name.to_owned(), text };
        let pages = self.places.pages.iter().enumerate().map(|(page, it)| file(&it.file, frame::chapter(self, page)));
        let shared = [
            file("orca.css", [drawing::STYLE, include_str!("../assets/site.css")].join("\n")),
            file("orca.js", include_str!("../assets/site.js").to_owned()),
            file("names.js", frame::names(self)),
            file("index.html", frame::index(self)),
        ];
        pages.chain(shared).collect()
    }
}
