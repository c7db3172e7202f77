//! The message for two things that had to be equal.

use crate::elab::state::{Elab, Stop};
use crate::elab::{Category, Report};
use crate::nbe::{Env, LfTy, LfTyView, Value, View};
use crate::print::{Printer, Style};
use crate::syntax::ast::Span;

#[derive(Clone, Copy)]
pub struct Blame<'a> {
    pub span: Span,
    pub env: Env<'a>,
    pub sides: Sides<'a>,
}

#[derive(Clone, Copy)]
pub enum Sides<'a> {
    Types {
        found: Value<'a>,
        expected: Value<'a>,
    },
    LfTypes {
        context: Value<'a>,
        found: LfTy<'a>,
        expected: LfTy<'a>,
    },
    Contexts {
        found: Value<'a>,
        expected: Value<'a>,
    },
    /// A dot pattern, and what the types force in its place.
    Forced {
        found: Value<'a>,
        expected: Value<'a>,
        ty: Value<'a>,
    },
    /// What a pattern or a binder is annotated with, and its real type.
    Annotation {
        found: Value<'a>,
        expected: Value<'a>,
    },
    /// The two sides of a `#conv`.
    Command {
        found: Value<'a>,
        expected: Value<'a>,
        ty: Value<'a>,
    },
}

impl Blame<'_> {
    /// Whether the kernel will ask the same question.
    pub(super) fn is_rechecked(&self) -> bool {
        matches!(self.sides, Sides::Types { .. } | Sides::LfTypes { .. })
    }

    pub fn category(&self) -> Category {
        if matches!(self.sides, Sides::Forced { .. }) { Category::Pattern } else { Category::Type }
    }
}

impl<'a> Blame<'a> {
    /// What was found, then what was expected.
    pub fn show(&self, printer: &Printer<'_, 'a>) -> [String; 2] {
        let m = printer.m;
        match self.sides {
            Sides::Types { found, expected } | Sides::Annotation { found, expected } => {
                [found, expected].map(|ty| printer.value(self.env, ty, None))
            }
            Sides::LfTypes { context, found, expected } => {
                [found, expected].map(|ty| printer.value(self.env, m.box_type(context, ty), None))
            }
            Sides::Contexts { found, expected } => {
                [found, expected].map(|context| printer.value(self.env, context, Some(m.any_context())))
            }
            Sides::Forced { found, expected, ty } | Sides::Command { found, expected, ty } => {
                [found, expected].map(|value| printer.value(self.env, value, Some(ty)))
            }
        }
    }

    /// Hides implicit arguments and boxes, unless the difference is in one.
    pub fn describe(&self, printer: Printer<'_, 'a>) -> String {
        let styles = [(false, false), (false, true), (true, true)].map(|(boxes, implicits)| Style { boxes, implicits });
        let mut texts = styles.into_iter().map(|style| self.show(&Printer { style, ..printer }));
        let [found, expected] =
            texts.find(|[found, expected]| found != expected).unwrap_or_else(|| self.show(&printer));
        match self.sides {
            Sides::Types { .. } | Sides::LfTypes { .. } => {
                format!("type mismatch\nexpected: {expected}\n   found: {found}")
            }
            Sides::Contexts { .. } => format!("context mismatch\nexpected: {expected}\n   found: {found}"),
            Sides::Forced { .. } => {
                format!("the types do not force this value here\n forced: {expected}\nwritten: {found}")
            }
            Sides::Annotation { .. } => {
                format!("the annotation is not the type here\n   type: {expected}\nwritten: {found}")
            }
            Sides::Command { .. } => format!("the two sides are not convertible\n left: {found}\nright: {expected}"),
        }
    }
}

impl<'a> Elab<'_, 'a> {
    pub fn mismatch(&mut self, blame: Blame<'a>) -> Stop {
        if self.found.has_stumbled || self.uses_broken {
            return self.stop();
        }
        let report = Report::error(blame.category(), blame.span, blame.describe(self.printer()));
        self.report(report.with_help(self.mismatch_help(blame.sides).map(str::to_owned)))
    }

    fn mismatch_help(&self, sides: Sides<'a>) -> Option<&'static str> {
        let m = self.m;
        let is_function = |ty| matches!(m.lf_type_view(ty), LfTyView::Pi { .. });
        match sides {
            Sides::Types { found, expected } => match (m.whnf(found), m.whnf(expected)) {
                (View::BoxType(_, ty), View::Pi(_)) if is_function(ty) => {
                    Some("this is an LF function (`->>`), not a computation (`->`); wrap it as `fn x => f x`")
                }
                (View::Pi(_), View::BoxType(_, ty)) if is_function(ty) => {
                    Some("this is a computation (`->`), not an LF function (`->>`), which is written `\\x. …`")
                }
                (View::BoxType(_, a), View::BoxType(_, b)) if is_function(a) && !is_function(b) => {
                    Some("it is an LF function: apply it, or match it as `(\\x. m)` to get its body")
                }
                (View::Pi(_), View::Pi(_)) => None,
                (View::Pi(_), _) => Some("it is a function: an argument may be missing"),
                _ => None,
            },
            Sides::LfTypes { found, expected, .. } => match (is_function(found), is_function(expected)) {
                (true, false) => Some("it is a function: an argument may be missing"),
                (false, true) => Some("an LF function is written `\\x. …`"),
                _ => None,
            },
            Sides::Annotation { .. } => {
                Some("an annotation only names what is known; to match on an implicit argument, write `{x = p}`")
            }
            Sides::Forced { .. } => Some("write a variable or `_` here, or match on what forces it"),
            _ => None,
        }
    }
}
