//! The message for two things that had to be equal.

use crate::elab::state::{Elab, Stop};
use crate::elab::{Category, Report};
use crate::nbe::{Env, Lf, LfTy, LfTyView, LfView, Machine, Value, View};
use crate::print::{Printer, Scopes};
use crate::syntax::ast::Span;

/// For finding where two sides differ that are too large to show.
const SEARCH_STEPS: u64 = 2_000_000;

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

    /// Hides implicit arguments and boxes, unless the difference is in one. Of large sides it may show only a part.
    pub fn apart(&self, printer: &Printer<'_, 'a>) -> [String; 2] {
        let (m, whole) = (printer.m, printer.apart(|printer| self.show(printer)));
        if whole[0] != whole[1] {
            return whole;
        }
        let mut place = (self.env, self.values(m));
        m.within(SEARCH_STEPS, || {
            while let Some(inner) = differing_parts(m, place.0, place.1) {
                place = inner;
            }
        });
        let parts = printer.apart(|printer| place.1.map(|part| printer.value(place.0, part, None)));
        if parts[0] == parts[1] { whole } else { parts.map(|part| format!("… {part} …")) }
    }

    fn values(&self, m: &Machine<'a>) -> [Value<'a>; 2] {
        match self.sides {
            Sides::LfTypes { context, found, expected } => [found, expected].map(|ty| m.box_type(context, ty)),
            Sides::Types { found, expected }
            | Sides::Annotation { found, expected }
            | Sides::Contexts { found, expected }
            | Sides::Forced { found, expected, .. }
            | Sides::Command { found, expected, .. } => [found, expected],
        }
    }

    pub fn describe(&self, printer: Printer<'_, 'a>) -> String {
        let [found, expected] = self.apart(&printer);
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

/// One step down to where two different values of one form differ.
fn differing_parts<'a>(m: &Machine<'a>, mut env: Env<'a>, sides: [Value<'a>; 2]) -> Option<(Env<'a>, [Value<'a>; 2])> {
    m.tick();
    let zipped = |these: &[Value<'a>], those: &[Value<'a>]| these.iter().zip(those).map(|(&a, &b)| [a, b]).collect();
    let boxed = |these: &[Lf<'a>], those: &[Lf<'a>]| -> Vec<[Value<'a>; 2]> {
        these.iter().zip(those).map(|(&a, &b)| [m.boxed(a), m.boxed(b)]).collect()
    };
    let parts: Vec<[Value<'a>; 2]> = match sides.map(|side| m.fold(side).view()).into() {
        (View::Data(a, these), View::Data(b, those))
        | (View::Con(a, these), View::Con(b, those))
        | (View::Call(a, these), View::Call(b, those))
            if a == b =>
        {
            zipped(these, those)
        }
        (View::Rigid(a, these), View::Rigid(b, those)) if a == b => zipped(these, those),
        (View::Pi(a), View::Pi(b)) => {
            let var = m.var(a.binder.name, a.domain);
            env = m.push(env, var);
            vec![[a.domain, b.domain], [a, b].map(|pi| m.codomain(pi, var))]
        }
        (View::Lam(binder), View::Lam(_)) => {
            let var = m.untyped_var(binder.name);
            env = m.push(env, var);
            vec![sides.map(|side| m.apply(side, &[var]))]
        }
        (View::BoxType(g, a), View::BoxType(h, b))
        | (View::VarType(g, a), View::VarType(h, b))
        | (View::Extend(g, _, a), View::Extend(h, _, b)) => match (m.lf_type_view(a), m.lf_type_view(b)) {
            _ if !m.equal_values(g, h) => vec![[g, h]],
            (LfTyView::Atom(a, these), LfTyView::Atom(b, those)) if a == b => boxed(these, those),
            (LfTyView::Pi { domain: a, codomain: c, binder, .. }, LfTyView::Pi { domain: b, codomain: d, .. }) => {
                vec![[a, b].map(|ty| m.box_type(g, ty)), [c, d].map(|ty| m.box_type(m.extend(g, binder.name, a), ty))]
            }
            _ => return None,
        },
        (View::Box(a), View::Box(b)) => match (m.lf_fold(a), m.lf_fold(b)) {
            (LfView::Const(a, these), LfView::Const(b, those)) if a == b => boxed(these, those),
            (LfView::Var(a, these), LfView::Var(b, those)) if a == b => boxed(these, those),
            (LfView::Lam(_, a), LfView::Lam(_, b)) => boxed(&[a], &[b]),
            (LfView::Stuck(a), LfView::Stuck(b)) if !m.equal_values(a.head, b.head) => vec![[a.head, b.head]],
            _ => return None,
        },
        _ => return None,
    };
    // If the others agree, the last part needs no comparing, which keeps a long list linear.
    let (last, others) = parts.split_last()?;
    Some((env, *others.iter().find(|&&[a, b]| !m.equal_values(a, b)).unwrap_or(last)))
}

impl<'a> Elab<'_, 'a> {
    #[cold]
    pub fn mismatch(&mut self, blame: Blame<'a>) -> Stop {
        self.mismatch_because(blame, None)
    }

    #[cold]
    pub(super) fn mismatch_because(&mut self, blame: Blame<'a>, reason: Option<String>) -> Stop {
        if self.is_unheard() || self.uses_broken {
            return self.stop();
        }
        let message = blame.describe(self.printer());
        let help = reason
            .or_else(|| self.why_no_solution(blame))
            .or_else(|| self.mismatch_help(blame.sides).map(str::to_owned))
            .or_else(|| self.hiding_help(blame.env, &message));
        self.report(Report::error(blame.category(), blame.span, message).with_help(help))
    }

    fn hiding_help(&self, env: Env<'a>, message: &str) -> Option<String> {
        let locals = self.visible(env)?.into_iter().filter(|local| self.globals.id(local.name).is_some());
        locals.map(|local| self.text(local.name)).find_map(|name| {
            let mut words = message.split(|c: char| c.is_whitespace() || "()[]{},;".contains(c));
            let shown = words.find(|word| word.strip_suffix(&name).is_some_and(|rest| rest.ends_with('/')))?;
            Some(format!("the variable `{name}` hides the declaration that is shown as `{shown}`"))
        })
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
