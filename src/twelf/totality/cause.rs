//! Why a `%total` is not proved.

use super::Theory;
use crate::core::Name;
use crate::elab::{Category, Report};
use crate::twelf::lf::{Const, Place};

/// A constant in one of these is the clause to blame. It is none for a rule that a block assumes.
#[derive(Clone)]
pub enum Cause {
    /// The family lacks this directive.
    Undeclared(Const, &'static str),
    Modes(Const),
    /// A variable that is needed before anything has determined it.
    Undetermined(Option<Const>, Option<Name>),
    /// The lemma's world does not allow this block.
    SmallerWorld(Const, Name),
    /// The assumptions for this premise are no blocks of its world.
    OutsideWorld(Const, Option<Const>),
    Lemma(Const, Option<Const>),
    /// The case that is missing.
    Input(String),
    Output(Option<Const>, String),
    Stuck(String),
    /// The relations on a cycle, or none if the search for one was given up.
    Termination(Vec<Const>),
    /// A rule of the kernel's.
    Refused(&'static str),
    TooLarge,
    /// Something else in the development has an error.
    Errors,
}

impl Theory<'_> {
    fn title(&self, constant: Const) -> String {
        format!("`{}`", self.signature[constant].name.map_or("_".to_owned(), |name| self.names.text(name)))
    }

    /// A warning at the `%total`.
    pub(super) fn explain(&self, at: Place, family: Const, cause: &Cause) -> Report {
        let mut blamed = None;
        let mut clause = |source: Option<Const>| {
            blamed = source.map(|source| self.signature[source].place).filter(|place| place.file == at.file);
            source.map_or("a rule in a block".to_owned(), |source| format!("the clause {}", self.title(source)))
        };
        let (category, detail, why) = match cause {
            &Cause::Undeclared(own, directive) => {
                (Category::Partial, "mode", format!("{} has no `{directive}`", self.title(own)))
            }
            &Cause::Modes(own) => {
                let why = format!(
                    "an argument of {} is neither `+` nor `-`, or the type of an input needs an output",
                    self.title(own)
                );
                (Category::Partial, "mode", why)
            }
            &Cause::Undetermined(source, name) => {
                let variable = name.map_or("an omitted term".to_owned(), |name| format!("`{}`", self.names.text(name)));
                (
                    Category::Partial,
                    "mode",
                    format!("{} needs {variable} before anything determines it", clause(source)),
                )
            }
            &Cause::SmallerWorld(lemma, block) => {
                let why = format!(
                    "it calls {}, whose world does not allow the block `{}`",
                    self.title(lemma),
                    self.names.text(block)
                );
                (Category::Schema, "world", why)
            }
            &Cause::OutsideWorld(lemma, source) => {
                let why = format!(
                    "{} calls {} under assumptions that are not blocks of its world",
                    clause(source),
                    self.title(lemma)
                );
                (Category::Schema, "world", why)
            }
            &Cause::Lemma(lemma, source) => {
                let fault =
                    if self.plan.group_of.contains_key(&lemma) { "is not proved total" } else { "has no `%total`" };
                (Category::Partial, "lemma", format!("{} calls {}, which {fault}", clause(source), self.title(lemma)))
            }
            Cause::Input(case) => (Category::Coverage, "input", format!("no clause covers this case\n{case}")),
            Cause::Output(source, case) => (
                Category::Coverage,
                "output",
                format!("{} does not expect this answer from a premise\n{case}", clause(*source)),
            ),
            Cause::Stuck(case) => (
                Category::Coverage,
                "stuck",
                format!("splitting this case leads to an equation that cannot be decided\n{case}"),
            ),
            Cause::Termination(cycle) if cycle.is_empty() => {
                (Category::Termination, "limit", "its calls combine in too many ways to check that they end".to_owned())
            }
            Cause::Termination(cycle) => {
                let calls = Vec::from_iter(cycle.iter().chain(&cycle[..1]).map(|&own| self.title(own))).join(" → ");
                (Category::Termination, "total", format!("no argument is seen to get smaller in the calls {calls}"))
            }
            Cause::Refused(rule) => {
                (Category::Partial, "kernel", format!("the kernel does not accept the proof, by its rule {rule}"))
            }
            Cause::TooLarge => {
                (Category::Limit, "total", "its proof has too many cases, or needs too much memory".to_owned())
            }
            Cause::Errors => (Category::Partial, "errors", "the signature has errors".to_owned()),
        };
        let report = Report::warning(category, at.span, format!("{} is not proved total: {why}", self.title(family)));
        Report { related: blamed.map(|place| (place.span, "the clause".to_owned())), ..report.with_detail(detail) }
    }
}
