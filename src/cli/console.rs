//! All that the command line writes: results to standard output, and the rest to standard error.

use std::cell::Cell;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use super::{Format, Status, exhaustion};
use crate::driver::{Diagnostic, Palette, Severity, Source, escape_controls, spellings};
use crate::syntax::ast::Span;

const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const TITLE_LENGTH: usize = 40;

pub struct Console {
    pub format: Format,
    palette: Palette,
    pub errors: usize,
    pub warnings: usize,
    is_output_closed: Cell<bool>,
    /// Only on a terminal.
    progress: Option<Arc<Mutex<Progress>>>,
}

#[derive(Default)]
struct Progress {
    since: Option<Instant>,
    place: Option<(Arc<Source>, Span)>,
    is_shown: bool,
    has_thread: bool,
}

impl Progress {
    fn hide(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }

    fn show_until_dropped(shared: &Weak<Mutex<Progress>>) {
        while let Some(shared) = shared.upgrade() {
            if let Ok(mut progress) = shared.lock()
                && let (Some(since), Some((source, span))) = (progress.since, &progress.place)
                && since.elapsed() > PROGRESS_DELAY
            {
                let file = Path::new(&source.name).file_name().unwrap_or_default().display();
                let line = format!(
                    "[{}s] {file}:{}: {}",
                    since.elapsed().as_secs(),
                    source.line_column(span.start).0,
                    title(source, *span)
                );
                let _ = write!(io::stderr(), "\r\x1b[K{}", escape_controls(&line));
                progress.is_shown = true;
            }
            drop(shared);
            std::thread::sleep(PROGRESS_INTERVAL);
        }
    }
}

/// The start of a declaration, such as `def plus`.
pub fn title(source: &Source, span: Span) -> String {
    let text = source.slice(span);
    let words = if text.starts_with('#') { TITLE_LENGTH } else { 2 + usize::from(text.starts_with("partial")) };
    let start: String = text.chars().take(4 * TITLE_LENGTH).collect();
    start.split_whitespace().take(words).collect::<Vec<_>>().join(" ").chars().take(TITLE_LENGTH).collect()
}

impl Console {
    pub fn new(format: Format) -> Console {
        let is_terminal = io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let has_colour = is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let palette = if has_colour { Palette::Colour } else { Palette::Plain };
        Console {
            format,
            palette,
            errors: 0,
            warnings: 0,
            is_output_closed: Cell::new(false),
            progress: is_terminal.then(Arc::default),
        }
    }

    pub fn begin(&self, source: &Arc<Source>, span: Span) {
        exhaustion::mark(source, span, self.format);
        let Some(shared) = &self.progress else { return };
        let Ok(mut progress) = shared.lock() else { return };
        progress.since.get_or_insert_with(Instant::now);
        progress.place = Some((source.clone(), span));
        if !std::mem::replace(&mut progress.has_thread, true) {
            let shared = Arc::downgrade(shared);
            let _ = std::thread::Builder::new().spawn(move || Progress::show_until_dropped(&shared));
        }
    }

    pub fn end(&self) {
        if let Some(Ok(mut progress)) = self.progress.as_ref().map(|shared| shared.lock()) {
            progress.hide();
            (progress.since, progress.place) = (None, None);
        }
    }

    fn write(&self, mut stream: impl Write, text: &str) -> io::Result<()> {
        let mut progress = self.progress.as_ref().and_then(|shared| shared.lock().ok());
        progress.iter_mut().for_each(|progress| progress.hide());
        writeln!(stream, "{text}")
    }

    /// Whether the reader of standard output has gone.
    pub fn is_output_closed(&self) -> bool {
        self.is_output_closed.get()
    }

    /// Once nobody reads, the text is dropped. The work goes on, as the exit status still has to be right.
    pub fn print(&self, text: &str) {
        if self.is_output_closed() {
            return;
        }
        match self.write(io::stdout().lock(), text) {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.is_output_closed.set(true),
            Err(error) => {
                self.note(&format!("orca: cannot write the output: {error}"));
                std::process::exit(Status::Unusable as i32);
            }
        }
    }

    pub fn note(&self, text: &str) {
        let _ = self.write(io::stderr().lock(), &escape_controls(text));
    }

    pub fn report(&mut self, diagnostic: &Diagnostic) {
        *(if diagnostic.severity() == Severity::Error { &mut self.errors } else { &mut self.warnings }) += 1;
        match self.format {
            Format::Json => self.print(&diagnostic.to_json()),
            Format::Text => drop(self.write(io::stderr().lock(), &diagnostic.render(self.palette))),
        }
    }

    pub fn status(&self) -> Status {
        if self.errors > 0 { Status::Rejected } else { Status::Accepted }
    }

    /// A file, or standard input for `-`.
    pub fn open(&self, path: &Path) -> Option<Arc<Source>> {
        let unread = Source::new(path.display().to_string(), None, String::new());
        exhaustion::mark(&unread, Span::default(), self.format);
        let source = if path == Path::new("-") {
            Source::read("<stdin>".to_owned(), None, io::stdin().lock())
        } else {
            Source::open(spellings(path).first().map_or(path, |found| found))
        };
        source.inspect_err(|error| self.note(&format!("orca: cannot read {}: {error}", path.display()))).ok()
    }
}
