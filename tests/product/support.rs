//! Running the binary, and finding the files to run it on.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const NAT: &str = "data nat where | zero : nat | suc : nat -> nat\n";

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn diagnostics(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .filter(|line| line.starts_with('{'))
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The `KIND` of each diagnostic.
    pub fn kinds(&self) -> Vec<String> {
        self.diagnostics().iter().map(kind).collect()
    }
}

pub fn kind(diagnostic: &Value) -> String {
    diagnostic["code"].as_str().unwrap().split("::").nth(1).unwrap().to_owned()
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

pub fn command(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orca"));
    command.args(args).current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn orca_in(folder: &Path, args: &[&str], input: impl AsRef<[u8]>) -> Run {
    let mut child = command(folder, args).spawn().unwrap();
    // A run that does not read its input closes the pipe.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap_or_else(|| panic!("killed by a signal: {stderr}")), stdout, stderr }
}

pub fn orca(args: &[&str], input: impl AsRef<[u8]>) -> Run {
    orca_in(root(), args, input)
}

/// The files with this ending under a folder of the project, but for those in a `lib` folder.
pub fn files(folder: impl AsRef<Path>, ending: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !path.ends_with("lib") {
            found.extend(files(&path, ending));
        } else if path.extension().is_some_and(|own| own == ending) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// What is wrong with the explicit forms of an accepted program, if anything.
pub fn elaboration_fault(folder: &Path, text: &str, flags: &[&str]) -> Option<String> {
    [&["elab", "-"][..], &["elab", "--implicits", "-"]].into_iter().find_map(|args| {
        let explicit = orca_in(folder, args, text);
        let again = orca_in(folder, &[&["check", "-"], flags].concat(), &explicit.stdout);
        (explicit.status != 0 || again.status != 0 || explicit.stderr.contains("left as written"))
            .then(|| format!("the output of {args:?} does not check:\n{}{}", explicit.stderr, again.stderr))
    })
}

pub fn assert_no_faults(checked: usize, faults: &[String]) {
    assert!(checked > 0, "nothing was checked");
    assert!(faults.is_empty(), "{} of {checked} failed:\n\n{}", faults.len(), faults.join("\n\n"));
}
