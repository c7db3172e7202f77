//! `orca elab`: the program with what was inferred written out.

use std::path::Path;
use std::sync::Arc;

use super::{Console, Status};
use crate::driver::{Config, Diagnostic, Event, Module, Session, Source};
use crate::print::Style;

fn explain(config: &Config, source: &Arc<Source>, implicits: bool, mut report: impl FnMut(&Diagnostic)) -> String {
    let mut session = Session::new(Config { explain: Some(Style { boxes: true, implicits }), ..config.clone() });
    let (mut parts, mut module) = (Vec::new(), Module::new(source.clone()));
    session.check(&mut module, &mut |event| match event {
        Event::Diagnostic(diagnostic) => report(&diagnostic),
        Event::Done(_, _, outcome) => parts.extend(outcome.output),
        Event::Begin(..) | Event::Seek(_) => {}
    });
    let text = parts.join("\n\n");
    let mut parts = session.further_imports(&module, &text);
    parts.push(text);
    parts.join("\n\n")
}

fn checks_again(config: &Config, original: &Source, text: &str) -> bool {
    let mut module = Module::new(Source::beside("<explicit>", text.to_owned(), original.path.as_deref()));
    Session::new(config.clone()).check(&mut module, &mut |_| {});
    !module.has_errors
}

pub fn elab(config: &Config, file: &Path, implicits: bool, console: &mut Console) -> Status {
    let Some(source) = console.open(file) else { return Status::Unusable };
    let mut text = explain(config, &source, implicits, |diagnostic| console.report(diagnostic));
    if console.errors == 0 && !checks_again(config, &source, &text) {
        let fuller = (!implicits).then(|| explain(config, &source, true, |_| {}));
        match fuller.filter(|fuller| checks_again(config, &source, fuller)) {
            Some(fuller) => {
                console.note("orca: implicit arguments are written too, because the program needs some of them");
                text = fuller;
            }
            None => console.note("orca: the program is accepted, but this explicit form of it does not check again"),
        }
    }
    console.print(&text);
    console.status()
}
