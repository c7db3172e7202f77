//! `--watch`. It looks at the files' times rather than waiting for events, which editors that save by renaming lose.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Status;
use super::check::Finished;
use super::console::Console;

const INTERVAL: Duration = Duration::from_millis(100);
/// File times come from a coarser clock, which can be this far behind.
const CLOCK_LAG: Duration = Duration::from_millis(20);

/// When a file was written, and its length. A missing file has none.
type Stamp = Option<(SystemTime, u64)>;

fn stamps(paths: &[PathBuf]) -> Vec<Stamp> {
    paths.iter().map(|path| path.metadata().and_then(|file| Ok((file.modified()?, file.len()))).ok()).collect()
}

pub fn repeat(watch: bool, console: &mut Console, mut work: impl FnMut(&mut Console) -> Finished) -> Status {
    loop {
        let began = SystemTime::now();
        if watch {
            // Whatever is saved after this pause has a later time than `began`.
            std::thread::sleep(CLOCK_LAG);
        }
        let Finished { status, inputs } = work(console);
        if !watch {
            return status;
        }
        if inputs.iter().any(|path| path == Path::new("-")) {
            console.note("orca: standard input cannot be watched");
            return Status::Unusable;
        }
        let (seen, ended) = (stamps(&inputs), SystemTime::now());
        let saved_meanwhile = |(stamp, path): (&Stamp, &PathBuf)| {
            path.is_file() && stamp.is_some_and(|(time, _)| (began..=ended).contains(&time))
        };
        let is_stale = seen.iter().zip(&inputs).any(saved_meanwhile);
        let verdict = if status == Status::Accepted { "accepted" } else { "rejected" };
        console.note(&format!("{verdict}; watching for changes"));
        while !is_stale && stamps(&inputs) == seen {
            std::thread::sleep(INTERVAL);
        }
        (console.errors, console.warnings) = (0, 0);
    }
}
