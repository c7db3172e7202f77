//! What the driver gives the elaborator, and what it gets back.

use bumpalo::Bump;

use super::{Quest, Report, Split};
use crate::core::Limits;
use crate::core::{Id, Interner, Name};
use crate::kernel::Kernel;
use crate::nbe::Heap;
use crate::print::Style;
use crate::print::figures::Derivation;
use crate::syntax::ast::{Fixity, Span};

/// What lasts from one declaration to the next, for all the files of a program.
pub struct Workspace {
    pub kernel: Kernel,
    pub limits: Limits,
    pub(super) is_kernel_only: bool,
    pub(super) heap: Heap,
    pub(super) scratch: Bump,
    /// Holes are told apart by number, also across declarations.
    pub(super) holes: u32,
}

/// What a program's acceptance may not rest on.
#[derive(Clone, Copy, Default)]
pub struct Trust {
    /// The fast evaluator decides no conversion for the kernel.
    pub is_kernel_only: bool,
    pub is_predicative: bool,
}

/// An arena that grew by doubling would touch twice the pages. Those that it has from the start count against the limit.
pub(super) fn new_scratch(limits: &Limits) -> Bump {
    const USUAL_BYTES: u64 = 3 << 20;
    Bump::with_capacity(USUAL_BYTES.min(crate::system::affordable(limits.memory_bytes) / 256) as usize)
}

impl Workspace {
    /// The heap never grows past the `limits.memory_bytes` that is given here.
    pub fn new(limits: Limits, trust: Trust) -> Workspace {
        Workspace {
            kernel: Kernel::new(trust.is_predicative),
            is_kernel_only: trust.is_kernel_only,
            heap: Heap::new(limits.memory_bytes),
            scratch: new_scratch(&limits),
            limits,
            holes: 0,
        }
    }

    #[cfg(test)]
    pub fn reclaim_constantly(&mut self) {
        self.heap.reclaim_constantly();
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Totality {
    /// A partial theorem is an error, and any other partial declaration a warning.
    #[default]
    Theorems,
    Everything,
    Nothing,
}

/// What becomes of `#eval` and `#check`.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Commands {
    #[default]
    Check,
    /// `#eval` computes its normal form, but does not print it.
    Normalise,
    Print,
    /// As `Print`, with the proof trees in what is printed.
    Draw,
}

impl Commands {
    pub fn prints(self) -> bool {
        matches!(self, Commands::Print | Commands::Draw)
    }
}

/// What becomes of an implicit argument that nothing in an evaluated expression determines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unsolved {
    Error,
    /// It is a hole. So what the normal form has outside stuck parts holds whatever it is.
    Open,
}

#[derive(Clone, Copy)]
pub struct Options<'o> {
    pub names: &'o Interner,
    pub totality: Totality,
    pub commands: Commands,
    /// Give the declaration back as text, in this style.
    pub explain: Option<Style>,
    /// Record what an editor needs.
    pub insight: bool,
    /// Look for a proof at a hole.
    pub quest: Option<&'o Quest>,
    pub surroundings: Option<&'o dyn Surroundings>,
}

/// What messages may know beyond the names in scope. No verdict depends on it.
pub trait Surroundings {
    /// The declarations of this name in the modules that are loaded.
    fn declarations(&self, name: Name) -> Vec<Id>;
    /// The path that would import a declaration of this name, and the fixity that would come with it.
    fn module(&self, id: Id, name: Name) -> Option<(String, Option<Fixity>)>;
    fn is_private(&self, id: Id, name: Name) -> bool;
    /// The module of the standard library that declares this name.
    fn standard_module(&self, name: &str) -> Option<&'static str>;
    fn text(&self, span: Span) -> Option<&str>;
}

#[derive(Default)]
pub struct Outcome {
    /// In the order of the source.
    pub reports: Vec<Report>,
    /// What a command prints, or the declaration as `explain` asks for it. It has no final newline.
    pub output: Option<String>,
    pub derivations: Vec<Derivation>,
    pub insights: Vec<Insight>,
    /// The work was stopped through `Limits::cancel`, and nothing was declared.
    pub cancelled: bool,
    /// Reductions and comparisons, of the elaborator and the kernel together.
    pub steps: u64,
    /// The kernel's conversions that the fast evaluator decided.
    pub long_conversions: u32,
    pub peak_bytes: u64,
}

/// One thing that elaboration found out about a piece of source. A clause that is checked in several branches
/// may have several for one place.
#[derive(Clone, Debug)]
pub struct Insight {
    pub span: Span,
    pub kind: InsightKind,
}

#[derive(Clone, Debug)]
pub enum InsightKind {
    /// A name, where it is bound or used.
    Name {
        target: Target,
        is_lf: bool,
        ty: String,
    },
    /// A box or an unbox was inferred around this expression, which in full is this.
    Inferred(String),
    /// This box is used under a substitution that is not written, such as `[^1]`.
    Substitution(String),
    /// This function has an implicit context of this name, which is not written and is, say, `{g, x : tm}`.
    Context(String, String),
    /// A pattern variable, names that suit it with the best first, and its cases if it can be split.
    Pattern {
        stems: Vec<String>,
        split: Option<Split>,
    },
    Hole(Box<Goal>),
    /// A definition or `case`, and the patterns of each clause that it lacks.
    Missing(Vec<String>),
    /// What this name after a `.` or a `&` could be. The types are only given if it is none of them.
    Parts {
        are_fields: bool,
        parts: Vec<(String, Option<String>)>,
    },
}

#[derive(Clone, Debug)]
pub struct Goal {
    /// The type of a hole, and both contexts.
    pub written: String,
    /// The lines of that which change when definitions are unfolded.
    pub normalised: Option<String>,
    /// First steps that fit, with holes for their own parts.
    pub refinements: Vec<String>,
    /// The variables in scope that have cases, and where they are bound.
    pub splittable: Vec<(String, Span)>,
    /// The ways to observe it, if it is a `codata` or a record, or a function that gives one.
    pub copatterns: Option<Vec<Copattern>>,
}

/// An observation or a field, with names that suit the explicit arguments before and after it.
#[derive(Clone, Debug)]
pub struct Copattern {
    pub before: Vec<String>,
    pub name: String,
    pub after: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Target {
    Global(Id),
    /// Where the variable is bound.
    Local(Span),
    /// An entry of a box's context that only a type names.
    Entry,
}
