//! Bindings for a build script.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::generate;
use crate::driver::{Config, Event, Severity, Source, escape_controls};

/// From a build script, writes the bindings of `dir/NAME.orca` or `dir/NAME.md` to `$OUT_DIR/NAME.rs`.
///
/// Cargo runs the script again when the file or one of its imports changes, and shows Orca's warnings. After an error
/// this does not return: the build fails, with the diagnostics.
pub fn build(source: impl AsRef<Path>) {
    if let Err(message) = write(source.as_ref()) {
        tell_cargo("error", &message);
        std::process::exit(1);
    }
}

/// Cargo reads a line at a time, so no line of the text goes out without the key.
fn tell_cargo(key: &str, text: &str) {
    escape_controls(text).lines().for_each(|line| println!("cargo::{key}={line}"));
}

fn write(path: &Path) -> Result<(), String> {
    static WRITTEN: Mutex<Vec<(PathBuf, PathBuf)>> = Mutex::new(Vec::new());
    let folder = std::env::var_os("OUT_DIR").ok_or("`OUT_DIR` is not set, as it is for a build script")?;
    let output = Path::new(&folder).join(path.file_name().unwrap_or_default()).with_extension("rs");
    let mut written = WRITTEN.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    if let Some((_, other)) = written.iter().find(|(taken, other)| *taken == output && other != path) {
        return Err(format!(
            "{} and {} would both be written to {}",
            other.display(),
            path.display(),
            output.display()
        ));
    }
    written.push((output.clone(), path.to_owned()));
    tell_cargo("rerun-if-changed", &path.display().to_string());
    let source = Source::open(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let code = generate(Config::default(), source, &mut |event| match event {
        // Cargo would always run the script again for a path that does not exist.
        Event::Seek(import) if import.exists() => tell_cargo("rerun-if-changed", &import.display().to_string()),
        Event::Diagnostic(found) => {
            tell_cargo(if found.severity() == Severity::Error { "error" } else { "warning" }, &found.to_string());
        }
        _ => {}
    });
    let code = code.ok_or_else(|| format!("{} has errors, so it has no bindings", path.display()))?;
    std::fs::write(&output, code).map_err(|error| format!("cannot write {}: {error}", output.display()))
}
