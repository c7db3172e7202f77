//! What a path means on disk: links, and the several ways to save one name.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The path with every link resolved but the last part, which need not exist.
pub(super) fn location(path: &Path) -> PathBuf {
    let resolved = || Some(Path::new(".").join(folder_of(path)).canonicalize().ok()?.join(path.file_name()?));
    resolved().unwrap_or_else(|| path.to_owned())
}

/// The file that a link leads to in the end. It is named from the current folder if the link is.
pub(super) fn link_target(path: &Path) -> Option<PathBuf> {
    let target = path.is_symlink().then(|| path.canonicalize().ok())??;
    let relative = || Some(target.strip_prefix(Path::new(".").canonicalize().ok()?).ok()?.to_owned());
    Some(path.is_relative().then(relative).flatten().unwrap_or(target))
}

/// The paths on disk that equal this one in NFC, itself first. One that cannot be examined is given, so that opening
/// it reports why.
pub fn spellings(path: &Path) -> Vec<PathBuf> {
    let is_absent = |kind: ErrorKind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    let exists = |path: &PathBuf| !path.metadata().is_err_and(|error| is_absent(error.kind()));
    let itself = Some(path.to_owned()).filter(exists);
    if path.as_os_str().is_ascii() {
        return Vec::from_iter(itself);
    }
    let mut found = vec![PathBuf::new()];
    for part in path {
        found = match part.to_str().filter(|name| !name.is_ascii()) {
            Some(name) => found.iter().flat_map(|folder| namesakes(folder, name)).collect(),
            None => found.iter().map(|folder| folder.join(part)).collect(),
        };
    }
    itself.into_iter().chain(found.into_iter().filter(|other| other != path && exists(other))).collect()
}

/// The name in this folder, whether it exists or not, and then the entries that equal it in NFC.
fn namesakes(folder: &Path, name: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    let mut others: Vec<_> = names.filter(|other| other != name && other.nfc().eq(name.nfc())).collect();
    others.sort();
    [name].into_iter().chain(others.iter().map(String::as_str)).map(|name| folder.join(name)).collect()
}
