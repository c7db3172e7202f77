//! Keeps a value from being computed again at each use. What checking knows of a value, it writes in its place, so
//! the first reading of a declaration puts a variable there. It still knows the value, so the tree makes the same choices.

use hashbrown::HashSet;

use crate::core::{Branch, Ix, Label, Name, Split, Test, Tree};
use crate::elab::scope::{Local, Scope};
use crate::elab::state::Elab;
use crate::nbe::{Seen, Value, View};
use crate::syntax::ast::{Arg, Expr, ExprKind};

/// A scrutinee that takes longer to show its constructor is better matched once, while checking.
const UNPACKING_STEPS: u64 = 1_000;
pub const UNPACKING_DEPTH: u32 = 3;

/// A reading that has done either may be refused by the kernel, which then knows less than the elaborator.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum Sharing {
    #[default]
    Off,
    Allowed,
    HasPassedLet,
    HasUnpacked,
}

/// The names in the parts of an expression that are computed. Shadowing is ignored.
fn computed_names(expr: &Expr<'_>) -> HashSet<Name> {
    let (mut names, mut todo) = (HashSet::new(), vec![expr]);
    while let Some(expr) = todo.pop() {
        names.extend(expr.kind.name());
        match expr.kind {
            ExprKind::Annotation(part, _)
            | ExprKind::Fn(_, part)
            | ExprKind::LfFn(_, part)
            | ExprKind::Box(_, part)
            | ExprKind::Field(part, _) => todo.push(part),
            ExprKind::Unbox(boxed, substitution) => todo.extend([boxed, substitution]),
            ExprKind::Subst(_, parts) | ExprKind::List(parts) => todo.extend(parts),
            ExprKind::Let(binding) => todo.extend([binding.value, binding.body]),
            ExprKind::Case(case) => {
                todo.extend(case.scrutinees.iter().copied().chain(case.clauses.iter().map(|it| it.body)))
            }
            ExprKind::Record(fields) => todo.extend(fields.iter().map(|field| field.1)),
            ExprKind::Spine(args) => {
                todo.extend(args.iter().map(|&(Arg::Explicit(arg) | Arg::Implicit(arg) | Arg::Named(_, arg))| arg));
            }
            _ => {}
        }
    }
    names
}

/// A split whose branch is known, and still lacks its body.
pub struct Unpacking<'a> {
    scrutinee: Ix,
    test: Test<'a>,
    branch: Branch<'a>,
}

impl<'a> Elab<'_, 'a> {
    fn has_calls(&self, value: Value<'a>) -> bool {
        self.m.mentions(value, |seen| matches!(seen, Seen::Application(_)))
    }

    /// The `let`s that a lifted `case` uses, outermost first. As its parameters, the kernel knows only their types.
    pub(super) fn lets_to_pass(&mut self, scope: Scope<'a>, case: &Expr<'_>) -> Vec<Value<'a>> {
        let (m, mut passed) = (self.m, Vec::new());
        let is_let = |meaning| matches!(meaning, Local::Value { value, .. } if value.is_let());
        if self.clauses.sharing == Sharing::Off || !scope.bound().any(|bound| is_let(bound.meaning)) {
            return passed;
        }
        let mut unseen = computed_names(case);
        for bound in scope.bound() {
            if unseen.remove(&bound.name)
                && let Local::Value { value, ty } = bound.meaning
                && value.is_let()
                && !passed.contains(&value)
                && matches!(m.whnf(ty), View::Data(..) | View::BoxType(..) | View::Pi(_))
                && self.has_calls(value)
            {
                passed.push(value);
                self.clauses.sharing = self.clauses.sharing.max(Sharing::HasPassedLet);
            }
        }
        passed.reverse();
        passed
    }

    /// If a `let` is known to be a constructor with calls in it, binds a `let` for each field, and gives the constructor
    /// of those. The splits that fetch them are added to `steps`.
    pub(super) fn unpack(
        &mut self,
        scope: &mut Scope<'a>,
        var: Value<'a>,
        depth: u32,
        steps: &mut Vec<Unpacking<'a>>,
    ) -> Option<Value<'a>> {
        let m = self.m;
        let ty = var.var_type().filter(|_| var.is_let() && depth > 0 && self.clauses.sharing != Sharing::Off)?;
        let View::Data(data, params) = m.whnf(ty) else { return None };
        m.data(data).filter(|data| !data.large && params.len() == data.params as usize)?;
        let View::Con(con, values) = m.within(UNPACKING_STEPS, || m.whnf(var))? else { return None };
        if !values.iter().any(|&value| self.has_calls(value)) {
            return None;
        }
        let (mut rest, mut fields) = (m.constructor_type(con, params)?, Vec::new());
        for &value in values {
            let View::Pi(pi) = m.whnf(rest) else { return None };
            let field = m.let_var(None, pi.domain, value);
            fields.push(field);
            rest = m.codomain(pi, field);
        }
        let test = if m.record_type(data).is_some() { Test::Record(m.quote(ty, scope.env)) } else { Test::Constructor };
        let names = m.arena.alloc_slice_fill_copy(fields.len(), None);
        let branch = Branch { label: Label::Constructor(con), names, pruned: &[], body: Tree::Missing };
        steps.push(Unpacking { scrutinee: m.position(scope.env, var)?, test, branch });
        scope.env = m.push_all(scope.env, &fields);
        self.clauses.sharing = Sharing::HasUnpacked;
        for field in &mut fields {
            *field = self.unpack(scope, *field, depth - 1, steps).unwrap_or(*field);
        }
        Some(m.con_value(con, fields.len(), |place| fields[place]))
    }

    pub(super) fn after_unpacking(&self, steps: Vec<Unpacking<'a>>, tree: Tree<'a>) -> Tree<'a> {
        steps.into_iter().rfold(tree, |body, Unpacking { scrutinee, test, branch }| {
            let branches = self.m.slice(&[Branch { body, ..branch }]);
            Tree::Split(self.m.alloc(Split { scrutinee, test, branches, default: None }))
        })
    }
}
