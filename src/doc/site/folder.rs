//! Writing a site into a folder that may hold other things.
//!
//! Each file starts with a stamp: a checksum of its name and of the rest of it. Only a plain file whose stamp is right
//! is ever replaced or removed. So a page that was edited, copied or renamed is the user's, and no list can go stale.

use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use hashbrown::HashSet;

use super::File;

const MARK: &str = "Written by orca doc";

fn comment(name: &str) -> (&'static str, &'static str) {
    if name.ends_with(".html") { ("<!--", "-->") } else { ("/*", "*/") }
}

/// FNV-1a, which unlike the standard library's hash is the same in every version. Git may change the line ends.
fn stamp(name: &str, text: &[u8]) -> String {
    let bytes = name.bytes().chain([0]).chain(text.iter().copied().filter(|&byte| byte != b'\r'));
    let sum = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |sum, byte| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    let (open, close) = comment(name);
    format!("{open} {MARK}: {sum:016x} {close}")
}

/// The bytes of the file, if it is as an earlier run left it.
fn own_file(folder: &Path, name: &str) -> Option<Vec<u8>> {
    let (path, start) = (folder.join(name), format!("{} {MARK}", comment(name).0));
    path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
    let (mut file, mut bytes) = (fs::File::open(path).ok()?, vec![0; start.len()]);
    file.read_exact(&mut bytes).ok().filter(|()| bytes == start.as_bytes())?;
    file.read_to_end(&mut bytes).ok()?;
    let (first, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')? + 1);
    (first.trim_ascii_end() == stamp(name, rest).as_bytes()).then_some(bytes)
}

/// By renaming, so that no page is ever half written, and a hard link to the old one keeps its text.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let draft = path.with_file_name(format!(".orca-doc-{}.tmp", std::process::id()));
    let written = fs::File::create_new(&draft)?.write_all(text.as_bytes());
    written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// If anything of the user's is in the way, nothing is written.
pub fn write(folder: &Path, files: &[File]) -> Result<(), String> {
    let failed = |verb: &str, path: &Path, error: io::Error| format!("cannot {verb} {}: {error}", path.display());
    fs::create_dir_all(folder).map_err(|error| failed("make the folder", folder, error))?;
    let (mut due, mut in_the_way) = (Vec::new(), String::new());
    for File { name, text } in files {
        let (path, text) = (folder.join(name), format!("{}\n{text}", stamp(name, text.as_bytes())));
        match (own_file(folder, name), path.symlink_metadata()) {
            (Some(old), _) if old == text.as_bytes() => {}
            (None, Ok(_)) => in_the_way += &format!("\n  {}", path.display()),
            (None, Err(error)) if error.kind() != ErrorKind::NotFound => return Err(failed("write", &path, error)),
            _ => due.push((path, text)),
        }
    }
    if !in_the_way.is_empty() {
        return Err(format!(
            "the site would replace what `orca doc` did not write, or what was changed since:{in_the_way}\n\
             nothing was written; move that away, or choose another `--out`"
        ));
    }
    due.iter().try_for_each(|(path, text)| replace(path, text).map_err(|error| failed("write", path, error)))?;
    let current: HashSet<&str> = files.iter().map(|file| file.name.as_str()).collect();
    for entry in fs::read_dir(folder).map_err(|error| failed("list", folder, error))?.flatten() {
        let is_stale = |name: &str| !current.contains(name) && own_file(folder, name).is_some();
        if entry.file_name().to_str().is_some_and(is_stale) {
            fs::remove_file(entry.path()).map_err(|error| failed("remove", &entry.path(), error))?;
        }
    }
    Ok(())
}
