//! `orca doc`: a site, or LaTeX. A program with errors is shown all the same.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::check::{counted, programs};
use super::watch::Inputs;
use super::{Console, Status};
use crate::doc::site::Site;
use crate::doc::{self, Chapter};
use crate::driver::{Config, Source};

/// An import's errors are reported where it is imported.
fn read(config: &Config, source: &Arc<Source>, is_import: bool, console: &mut Console) -> Chapter {
    let chapter = Chapter::read(config, source, &|source, span| console.begin(source, span));
    console.end();
    chapter.diagnostics().filter(|_| !is_import).for_each(|found| console.report(&found));
    chapter
}

pub fn latex(config: &Config, file: &Path, console: &mut Console) -> Status {
    let Some(source) = console.open(file) else { return Status::Unusable };
    let chapter = read(config, &source, false, console);
    console.print(&doc::latex::document(&chapter));
    console.status()
}

pub fn site(config: &Config, paths: &[PathBuf], out: &Path, console: &mut Console) -> Status {
    let (files, status) = programs(paths, &Inputs::default(), console);
    let sources: Vec<_> = files.iter().filter_map(|file| console.open(file)).collect();
    // A site without one of its files would lose that file's page.
    if status == Status::Unusable || sources.len() < files.len() {
        return Status::Unusable;
    }
    let site = Site::new(paths, sources, |source, is_import| read(config, source, is_import, console));
    if let Err(problem) = doc::site::write(out, &site.files()) {
        console.note(&format!("orca: {problem}"));
        return Status::Unusable;
    }
    let errors =
        if console.errors == 0 { String::new() } else { format!(", with {}", counted(console.errors, "error")) };
    console.note(&format!("{}: {}{errors}", out.join("index.html").display(), counted(site.pages(), "file")));
    console.status()
}
