//! Which files of a folder are programs.

use std::io;
use std::path::{Path, PathBuf};

#[derive(PartialEq, Eq)]
pub enum Entry {
    Program(PathBuf),
    Folder(PathBuf),
}

/// In order of name. Hidden entries, build output and links to folders are passed over.
pub fn entries(folder: &Path) -> io::Result<Vec<Entry>> {
    let mut listed: Vec<_> = std::fs::read_dir(folder)?.collect::<Result<_, _>>()?;
    listed.sort_by_cached_key(std::fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in listed.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            if !path.join("CACHEDIR.TAG").exists() && entry.file_name() != "node_modules" {
                found.push(Entry::Folder(path));
            }
        } else if is_program(&path) {
            found.push(Entry::Program(path));
        }
    }
    Ok(found)
}

/// A broken link counts, so that it is reported. A pipe does not, as reading it could wait for ever.
fn is_program(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("orca") || ending.eq_ignore_ascii_case("md"))
        && path.metadata().map_or(true, |file| file.is_file())
}
