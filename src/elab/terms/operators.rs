//! Declared operators. The parser leaves them in a flat run, because only scopes know their fixities.

use crate::core::Name;
use crate::elab::Category;
use crate::elab::scope::Scope;
use crate::elab::state::{Elab, Res};
use crate::syntax::ast::{Arg, Associativity, Expr, ExprKind, Fixity, Pattern, PatternKind, Span};

/// An expression or a pattern.
pub trait Tree<'a>: Sized + 'a {
    fn span(&self) -> Span;
    fn bare_name(&self) -> Option<Name>;
    fn run(&self) -> Option<&'a [Arg<&'a Self>]>;
    fn of_prefix(name: Name, span: Span) -> Self;
    fn of_run(items: &'a [Arg<&'a Self>], span: Span) -> Self;
}

macro_rules! trees {
    ($($tree:ident: $kind:ident),*) => {$(
        impl<'a> Tree<'a> for $tree<'a> {
            fn span(&self) -> Span {
                self.span
            }

            fn bare_name(&self) -> Option<Name> {
                if let $kind::Name(name) = self.kind { Some(name) } else { None }
            }

            fn run(&self) -> Option<&'a [Arg<&'a Self>]> {
                if let $kind::Spine(items) = self.kind { Some(items) } else { None }
            }

            fn of_prefix(name: Name, span: Span) -> Self {
                $tree { span, kind: $kind::Prefix(name) }
            }

            fn of_run(items: &'a [Arg<&'a Self>], span: Span) -> Self {
                $tree { span, kind: $kind::Spine(items) }
            }
        }
    )*};
}

trees!(Expr: ExprKind, Pattern: PatternKind);

impl<T: Copy> Arg<T> {
    pub fn inner(self) -> T {
        let (Arg::Explicit(inner) | Arg::Implicit(inner) | Arg::Named(_, inner)) = self;
        inner
    }
}

#[derive(Clone, Copy)]
struct Operator {
    name: Name,
    span: Span,
    fixity: Fixity,
}

impl<'a> Elab<'_, 'a> {
    /// The head of an application and all of its arguments. Anything else is its own head.
    pub fn head_and_args<T: Tree<'a>>(&mut self, scope: Scope<'a>, tree: &'a T) -> Res<(&'a T, &'a [Arg<&'a T>])> {
        let (mut head, mut args): (&'a T, &'a [Arg<&'a T>]) = (tree, &[]);
        while let Some(items) = head.run() {
            let has_operator =
                self.globals.namespace.has_operators() && items.iter().any(|item| self.operator(scope, item).is_some());
            let items = if has_operator { self.associate(scope, items)?.run().unwrap_or(items) } else { items };
            args = if args.is_empty() { &items[1..] } else { self.m.slice(&[&items[1..], args].concat()) };
            head = items[0].inner();
        }
        Ok((head, args))
    }

    /// An operator of the lowest precedence in a run, which says what kind of thing the whole run is.
    pub fn outermost_operator<T: Tree<'a>>(&self, scope: Scope<'a>, items: &'a [Arg<&'a T>]) -> Option<&'a T> {
        let items = if self.globals.namespace.has_operators() { items } else { &[] };
        let operators =
            items.iter().filter_map(|item| Some((self.operator(scope, item)?.fixity.precedence, item.inner())));
        operators.min_by_key(|&(precedence, _)| precedence).map(|(_, operator)| operator)
    }

    fn operator<T: Tree<'a>>(&self, scope: Scope<'a>, item: &Arg<&'a T>) -> Option<Operator> {
        let Arg::Explicit(tree) = item else { return None };
        let name = tree.bare_name()?;
        let fixity = self.globals.namespace.fixity(self.globals.id(name)?)?;
        self.local(scope, name).is_none().then_some(Operator { name, span: tree.span(), fixity })
    }

    fn associate<T: Tree<'a>>(&mut self, scope: Scope<'a>, mut items: &'a [Arg<&'a T>]) -> Res<&'a T> {
        let m = self.m;
        let join = |left: &'a T, operator: Operator, right: &'a T| {
            let parts = [m.alloc(T::of_prefix(operator.name, operator.span)), left, right].map(Arg::Explicit);
            m.alloc(T::of_run(m.slice(&parts), left.span().to(right.span())))
        };
        let mut waiting: Vec<(&'a T, Operator)> = Vec::new();
        loop {
            let next = items.iter().enumerate().find_map(|(place, item)| Some((place, self.operator(scope, item)?)));
            let run = &items[..next.map_or(items.len(), |(place, _)| place)];
            let mut operand = match run {
                [Arg::Explicit(only)] => *only,
                [Arg::Explicit(first), .., last] => m.alloc(T::of_run(run, first.span().to(last.inner().span()))),
                _ => {
                    let lacking = next.map(|(_, operator)| operator).or(waiting.last().map(|&(_, operator)| operator));
                    let Operator { name, span, .. } = lacking.expect("the run has an operator");
                    let name = self.text(name);
                    let help = format!("write `({name})` to use it as an ordinary function");
                    return self.fail_with_help(
                        Category::Syntax,
                        span,
                        format!("the operator `{name}` needs an operand on each side"),
                        help,
                    );
                }
            };
            while let Some(&(left, earlier)) = waiting.last()
                && next.map_or(Ok(true), |(_, later)| self.binds_first(earlier, later))?
            {
                operand = join(left, earlier, operand);
                waiting.pop();
            }
            let Some((place, operator)) = next else { return Ok(operand) };
            waiting.push((operand, operator));
            items = &items[place + 1..];
        }
    }

    fn binds_first(&mut self, earlier: Operator, later: Operator) -> Res<bool> {
        match (earlier.fixity.associativity, later.fixity.associativity) {
            _ if earlier.fixity.precedence != later.fixity.precedence => {
                Ok(earlier.fixity.precedence > later.fixity.precedence)
            }
            (Associativity::Left, Associativity::Left) => Ok(true),
            (Associativity::Right, Associativity::Right) => Ok(false),
            _ => {
                let message = format!(
                    "`{}` and `{}` have the same precedence and do not associate",
                    self.text(earlier.name),
                    self.text(later.name)
                );
                self.fail_with_help(Category::Syntax, later.span, message, "add parentheses")
            }
        }
    }
}
