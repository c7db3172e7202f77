//! A `.elf` file, or the files of a `.cfg` list, as one module.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashSet;

use super::imports::Links;
use super::paths::folder_of;
use super::session::{Listener, failure};
use super::{Diagnostic, Event, Module, Session, Source, deep};
use crate::elab::{Category, Commands, Declared, Level, Outcome, Report};
use crate::syntax::ast::{Decl, DeclKind, Ident, Span};
use crate::twelf::{self, Export, Findings, Options, Place, Translation};

fn has_ending(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(wanted))
}

pub fn is_twelf(path: &Path) -> bool {
    has_ending(path, "elf") || has_ending(path, "cfg")
}

/// The files of a development, in order.
#[derive(Default)]
struct Files {
    /// Each with the line of the outermost list that leads to it.
    sources: Vec<(Arc<Source>, Option<Span>)>,
    /// A file is read only where it is first listed.
    seen: HashSet<PathBuf>,
    faults: Vec<Diagnostic>,
}

impl Session {
    fn gather(&mut self, source: Arc<Source>, line: Option<Span>, files: &mut Files, listener: Listener<'_>) {
        // Twelf reads bytes, so old files have comments in any encoding.
        let is_readable = |flaw: &Report| flaw.detail == Some("encoding") && !twelf::has_damaged_name(&source.text);
        let source = match &source.flaw {
            Some(flaw) if is_readable(flaw) => source.with_text(source.text.clone()),
            Some(flaw) => return files.faults.push(Diagnostic { report: flaw.clone(), source }),
            None => source,
        };
        let Some(list) = source.path.as_deref().filter(|path| has_ending(path, "cfg")) else {
            return files.sources.push((source, line));
        };
        files.seen.insert(Session::canonical(list));
        for (span, item) in twelf::listed(&source.text) {
            let path = folder_of(list).join(item);
            if !files.seen.insert(Session::canonical(&path)) {
                continue;
            }
            listener(Event::Seek(&path));
            let message = match self.read(&path) {
                Ok(Some(listed)) => {
                    deep(|| self.gather(listed, line.or(Some(span)), files, listener));
                    continue;
                }
                Ok(None) => format!("there is no file `{}`", path.display()),
                Err(error) => format!("cannot read `{}`: {error}", path.display()),
            };
            files
                .faults
                .push(Diagnostic { source: source.clone(), report: Report::error(Category::Import, span, message) });
        }
    }

    /// The files of the module, unless some cannot be read, which is then reported.
    fn twelf_files(&mut self, module: &mut Module, listener: Listener<'_>) -> Option<Vec<(Arc<Source>, Option<Span>)>> {
        let mut files = Files::default();
        if let Links::Recorded(_) = self.links {
            let report =
                Report::error(Category::Import, Span::default(), "Rust bindings cannot hold a Twelf development");
            let report = report.with_help("save it as an `.orca` file with `orca translate`".to_owned());
            files.faults.push(Diagnostic { source: module.source.clone(), report });
        } else {
            self.gather(module.source.clone(), None, &mut files, listener);
        }
        module.offset = module.source.text.len() as u32;
        if files.faults.is_empty() {
            return Some(files.sources);
        }
        module.has_errors = true;
        files.faults.into_iter().for_each(|fault| listener(Event::Diagnostic(fault)));
        None
    }

    /// Gives the module as Orca's source, if it `translates` and there is no error.
    pub fn check_twelf(
        &mut self,
        module: &mut Module,
        translates: bool,
        listener: Listener<'_>,
    ) -> Option<Translation> {
        let files = self.twelf_files(module, listener)?;
        let texts: Vec<&str> = files.iter().map(|(source, _)| source.text.as_str()).collect();
        let prints = !module.is_import && self.config.commands == Commands::Print;
        let options = Options { names: &self.names, totality: self.config.totality, prints, translates };
        let mut last = Place::default();
        let mut begin = |place: Place| {
            last = place;
            listener(Event::Begin(&files[place.file].0, place.span));
        };
        let findings =
            catch_unwind(AssertUnwindSafe(|| twelf::check(&mut self.workspace, &texts, options, &mut begin)));
        let Findings { reports, declarations, exports, tally, translation, is_cancelled } = findings
            .unwrap_or_else(|_| Findings { reports: vec![(last.file, failure(last.span))], ..Findings::default() });
        self.is_cancelled |= is_cancelled;
        self.totals.proved += tally.proved;
        self.totals.declared += tally.declared;
        for Export { name, place, id, fixity } in exports {
            let name = Ident { name, span: files[place.file].1.unwrap_or(place.span) };
            module.namespace.declare(Declared::new(name, id, id.is_none()));
            id.zip(fixity).into_iter().for_each(|(id, fixity)| module.namespace.set_fixity(id, fixity, false));
        }
        let mut reports = reports.into_iter().peekable();
        for (Place { file, span }, output) in declarations {
            let source = &files[file].0;
            while let Some((_, report)) = reports.next_if(|(own, report)| *own == file && report.span.start <= span.end)
            {
                module.has_errors |= report.level == Level::Error;
                listener(Event::Diagnostic(Diagnostic { source: source.clone(), report }));
            }
            if !module.is_import {
                let decl = Decl { span, is_private: false, kind: DeclKind::Spec(&[]) };
                listener(Event::Done(source, &decl, Outcome { output, ..Outcome::default() }));
            }
        }
        for (file, report) in reports {
            module.has_errors |= report.level == Level::Error;
            listener(Event::Diagnostic(Diagnostic { source: files[file].0.clone(), report }));
        }
        translation
    }
}
