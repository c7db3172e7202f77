//! `--watch`. Each test waits for what must come, however long the machine takes.

use std::io::{BufRead, BufReader, Read};
use std::process::Child;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crate::support::*;

struct Watched {
    folder: tempfile::TempDir,
    child: Child,
    lines: Receiver<String>,
}

fn forward(stream: impl Read + Send + 'static, sender: Sender<String>) {
    std::thread::spawn(move || {
        BufReader::new(stream).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
}

impl Watched {
    fn start(folder: tempfile::TempDir, args: &[&str]) -> Watched {
        let mut child = command(folder.path(), &[args, &["--watch"]].concat()).spawn().unwrap();
        let (sender, lines) = channel();
        forward(child.stdout.take().unwrap(), sender.clone());
        forward(child.stderr.take().unwrap(), sender);
        Watched { folder, child, lines }
    }

    /// Gives the lines before it.
    #[track_caller]
    fn expect(&self, start: &str) -> Vec<String> {
        let mut before = Vec::new();
        loop {
            match self.lines.recv_timeout(Duration::from_secs(60)) {
                Ok(line) if line.starts_with(start) => return before,
                Ok(line) => before.push(line),
                Err(_) => panic!("no line starts with {start:?}: {before:#?}"),
            }
        }
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        std::fs::rename(self.folder.path().join(from), self.folder.path().join(to)).unwrap();
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn an_import_that_changes_goes_or_comes_back_is_noticed() {
    let folder = folder_with(&[("main.orca", "import sub/n\n#eval zero"), ("sub/n.orca", NAT)]);
    let watched = Watched::start(folder, &["check", "main.orca"]);
    watched.expect("accepted; watching");
    for (name, away) in [("sub/n.orca", "sub/n.orca~"), ("sub", "other"), ("main.orca", "main.tmp")] {
        watched.rename(name, away);
        watched.expect("rejected; watching");
        watched.rename(away, name);
        watched.expect("accepted; watching");
    }
    watched.write("sub/n.orca", "");
    watched.expect("rejected; watching");
}

#[test]
fn an_import_that_is_created_later_is_noticed_wherever_it_would_be_found() {
    let page = format!("```orca\n{NAT}```");
    for (name, text) in [("a/b/thé.orca", NAT), ("lib/a/b/thé.md", &page), ("a/b/the\u{301}.orca", NAT)] {
        let folder = folder_with(&[("main.orca", "import a/b/thé\n#eval zero")]);
        let watched = Watched::start(folder, &["check", "-I", "lib", "main.orca"]);
        watched.expect("rejected; watching");
        watched.write(name, text);
        watched.expect("accepted; watching");
    }
}

#[test]
fn a_new_file_that_hides_a_module_or_joins_a_folder_is_noticed() {
    let files = [("src/main.orca", "import n\n#eval zero"), ("lib/n.orca", NAT)];
    for (path, name, text) in [("src/main.orca", "src/n.orca", ""), ("src", "src/new/bad.orca", "def x = y")] {
        let watched = Watched::start(folder_with(&files), &["check", "-I", "lib", path]);
        watched.expect("accepted; watching");
        watched.write(name, text);
        watched.expect("rejected; watching");
    }
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_to_its_target_and_to_a_new_one() {
    let folder = folder_with(&[("far/a.orca", ""), ("far/b.orca", "")]);
    for (link, target) in [("main.orca", "far/a.orca"), ("next", "far/b.orca")] {
        std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
    }
    let watched = Watched::start(folder, &["check", "main.orca"]);
    watched.expect("accepted; watching");
    watched.write("far/a.orca", "def x = y");
    watched.expect("rejected; watching");
    watched.rename("next", "main.orca");
    watched.expect("accepted; watching");
}

#[test]
fn a_run_that_would_not_end_is_given_up_without_a_verdict() {
    let endless = format!("{NAT}partial def spin : nat -> nat where | n => spin n\n#eval suc zero\n#eval spin zero");
    let folder = folder_with(&[("main.orca", &endless), ("next", "def x = y")]);
    let watched = Watched::start(folder, &["run", "--fuel", "1000000000000000", "main.orca"]);
    watched.expect("1");
    watched.rename("next", "main.orca");
    let before = watched.expect("rejected; watching");
    assert!(before.iter().all(|line| !line.contains("accepted")), "{before:?}");
}

#[test]
fn standard_input_cannot_be_watched() {
    assert_eq!(orca(&["check", "--watch", "-"], "").status, 2);
}
