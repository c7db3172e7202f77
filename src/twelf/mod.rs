//! Twelf's files to declarations. Nothing here is trusted: the kernel checks every constant, every solution and every proof.
//!
//! `read/` goes through the source with `syntax/` and `reconstruct/`, on the plain LF of `lf/`. Then `specs.rs` hands
//! the signature to the kernel, and `totality/` the theorems.

mod config;
mod gate;
mod lf;
mod lower;
mod order;
mod raise;
mod read;
mod reconstruct;
mod solve;
mod specs;
mod spelling;
mod syntax;
mod totality;
mod translate;

pub use config::listed;
pub use lf::Place;
pub use solve::solve;
pub use totality::Tally;
pub use translate::Translation;

use gate::{Gate, Rejection};
use lf::Store;
use lower::Ids;
use read::Development;
use spelling::Spelling;
use totality::Plan;

use crate::core::{Halt, Id, Interner, Limits, Name};
use crate::elab::{Category, Level, Report, Totality, Workspace};
use crate::kernel::Refusal;
use crate::nbe::catch_halt;
use crate::syntax::ast::{Fixity, Span};

/// Is told of each declaration before the work on it.
pub type Observer<'o> = &'o mut dyn FnMut(Place);

#[derive(Clone, Copy)]
pub struct Options<'o> {
    pub names: &'o Interner,
    pub totality: Totality,
    /// Give the answers to queries as text.
    pub prints: bool,
    pub translates: bool,
}

/// A name that Orca programs can import.
pub struct Export {
    pub name: Name,
    pub place: Place,
    /// None if its declaration failed.
    pub id: Option<Id>,
    pub fixity: Option<Fixity>,
}

#[derive(Default)]
pub struct Findings {
    /// Each with the number of its file, in the order of the source.
    pub reports: Vec<(usize, Report)>,
    /// Every declaration, with what it prints.
    pub declarations: Vec<(Place, Option<String>)>,
    pub exports: Vec<Export>,
    pub tally: Tally,
    /// If it was asked for, and there is no error.
    pub translation: Option<Translation>,
    pub is_cancelled: bool,
}

/// Whether bytes that could not be decoded stand in a name, rather than only in comments.
pub fn has_damaged_name(text: &str) -> bool {
    syntax::tokens(text).any(|token| !token.is_comment() && token.text(text).contains(char::REPLACEMENT_CHARACTER))
}

/// The error for a limit. Being cancelled is none.
fn halted(halt: Halt, limits: &Limits, span: Span) -> Option<Report> {
    let (message, help) = match halt {
        Halt::Cancelled => return None,
        Halt::Memory => {
            (format!("this needs more than the {} MB of memory allowed", limits.memory_bytes >> 20), "--max-memory")
        }
        Halt::Fuel(_) | Halt::Circular | Halt::Numeral => (format!("the fuel of {} ran out", limits.fuel), "--fuel"),
    };
    Some(Report::error(Category::Limit, span, message).with_help(format!("raise `{help}`")))
}

impl Rejection {
    fn report(&self, limits: &Limits, span: Span) -> Option<Report> {
        let rule = match *self {
            Rejection::Halted(halt) => return halted(halt, limits, span),
            Rejection::Refused(error) if let Refusal::Rule(rule) = error.refusal => rule,
            Rejection::Refused(_) => "d-constant",
        };
        let report = Report::error(Category::Internal, span, format!("the kernel refuses this by its rule {rule}"));
        Some(report.with_help("this is a fault in Orca, and not in the program".to_owned()))
    }
}

fn affordable(limits: &Limits) -> Limits {
    Limits { memory_bytes: crate::system::affordable(limits.memory_bytes), ..limits.clone() }
}

/// Checks the files of one development, and adds what they declare to the workspace.
pub fn check(workspace: &mut Workspace, texts: &[&str], options: Options<'_>, begin: Observer<'_>) -> Findings {
    let limits = affordable(&workspace.limits);
    let store = Store::new(&limits);
    let mut development = read::read(store.terms(), options.names, texts, options.prints, begin);
    let plan = catch_halt(|| Plan::new(store.terms(), &mut development, options.names));
    let plan = plan.inspect_err(|&halt| development.stop(halt, &limits)).unwrap_or_default();
    let mut spelling = Spelling::new(&development.signature, options.names);
    let mut gate = Gate::new(&mut workspace.kernel, &limits);
    let ids = admit_signature(&mut development, &mut gate, &spelling, begin);
    let theorems = totality::prove(&development, &plan, (&mut gate, &ids), &mut spelling, options.translates, begin);
    let mut exports = exports(&development, &spelling, &ids);
    exports.extend(theorems.exports);
    let level = if options.totality == Totality::Everything { Level::Error } else { Level::Warning };
    development.reports.extend(theorems.reports.into_iter().map(|(file, report)| (file, Report { level, ..report })));
    development.is_cancelled |= theorems.is_cancelled;
    let mut translation = None;
    if options.translates && !development.has_errors() && !development.is_cancelled {
        let (found, spelling, admitted, exports) = (&development, &spelling, &theorems.admitted[..], &exports[..]);
        let checked = translate::Checked { texts, found, spelling, admitted, exports, workspace };
        let outcome = catch_halt(|| translate::translate(store.terms(), checked, begin));
        translation = outcome.inspect_err(|&halt| development.stop(halt, &limits)).ok();
    }
    let Development { mut reports, entries, is_cancelled, .. } = development;
    reports.sort_by_key(|(file, report)| (*file, report.span.start));
    let declarations = entries.into_iter().map(|entry| (entry.place, entry.output)).collect();
    Findings { reports, declarations, exports, tally: theorems.tally, translation, is_cancelled }
}

fn admit_signature(
    found: &mut Development<'_>,
    gate: &mut Gate<'_>,
    spelling: &Spelling<'_>,
    begin: Observer<'_>,
) -> Ids {
    let Development { signature, entries, reports, is_cancelled, .. } = found;
    let mut ids = Ids(vec![None; signature.all().len()]);
    for group in specs::regroup(signature) {
        if *is_cancelled {
            break;
        }
        begin(signature[group.members[0]].place);
        let Err(blamed) = group.admit(gate, signature, spelling, &mut ids) else { continue };
        // An answer that the kernel has not accepted is not shown.
        let entry = entries.partition_point(|entry| entry.constants.end <= group.members[0].0);
        entries.get_mut(entry).into_iter().for_each(|entry| entry.output = None);
        if let Some((member, rejection)) = blamed {
            let Place { file, span } = signature[member].place;
            reports.extend(rejection.report(gate.limits, span).map(|report| (file, report)));
            *is_cancelled = matches!(rejection, Rejection::Halted(Halt::Cancelled));
        }
    }
    ids
}

fn exports(development: &Development<'_>, spelling: &Spelling<'_>, ids: &Ids) -> Vec<Export> {
    let signature = &development.signature;
    let export = |constant| {
        let declared = Some(&signature[constant]).filter(|it| !it.is_family() || it.value.is_none())?;
        let fixity = match declared.fixity {
            Some(lf::Fixity::Infix(associativity, precedence)) => Some(Fixity { associativity, precedence }),
            _ => None,
        };
        Some(Export { name: spelling.of(constant)?, place: declared.place, id: ids.get(constant), fixity })
    };
    let failures = development.failures.iter().map(|&(file, failed)| {
        let name = spelling.names.intern(&spelling::respelled(&spelling.names.text(failed.name)));
        Export { name, place: Place { file, span: failed.span }, id: None, fixity: None }
    });
    signature.all().filter_map(export).chain(failures).collect()
}
