//! List and string literals, which abbreviate the constructors of a type that has the shape of a list.

use super::Category;
use super::scope::{Meaning, Scope};
use super::state::{Elab, Res};
use crate::core::{Id, LfTerm, Name, Numeral, Term};
use crate::nbe::{LfTyView, Value, View};
use crate::print::{Literal, list_constructors};
use crate::syntax::ast::{Expr, ExprKind, Span};
use crate::syntax::string::{is_string, unquote};

pub const LIST_SHAPE: &str =
    "it needs a type without indices that has exactly one constant and one constructor of an element and the rest";
pub const CHARACTERS: &str = "a string is a list of code points, so its elements need a type that has numerals";
const SPACED_SUBSTITUTION: &str = "a substitution follows its term with no space, as in `m[..; n]`";

#[derive(Clone, Copy)]
pub enum Elements<'a> {
    Written(&'a [&'a Expr<'a>]),
    Text(&'a [char]),
}

impl<'a> Elab<'_, 'a> {
    pub fn is_string(&self, name: Name) -> bool {
        self.globals.options.names.with_text(name, is_string)
    }

    /// Whether a name is a literal where nothing declares it.
    pub fn is_literal(&self, name: Name) -> bool {
        self.is_numeral(name) || self.is_string(name)
    }

    /// The characters that an undeclared name spells.
    pub fn string(&mut self, name: Name, span: Span) -> Res<Option<&'a [char]>> {
        if !self.is_string(name) {
            return Ok(None);
        }
        match self.globals.options.names.with_text(name, unquote) {
            Ok(characters) => Ok(Some(self.m.slice(&characters))),
            Err((message, help)) => self.fail_with_help(Category::Syntax, span, message, help),
        }
    }

    /// The elements of an expression that is a list or a string.
    pub fn elements(&mut self, scope: Scope<'a>, expr: &'a Expr<'a>) -> Res<Option<Elements<'a>>> {
        match expr.kind {
            ExprKind::List(elements) => Ok(Some(Elements::Written(elements))),
            ExprKind::Name(name) | ExprKind::Prefix(name)
                if self.is_string(name) && matches!(self.resolve(scope, name, expr.span)?, Meaning::Unknown) =>
            {
                Ok(self.string(name, expr.span)?.map(Elements::Text))
            }
            _ => Ok(None),
        }
    }

    /// The type of the elements, if this is a `data` that has list literals.
    fn element_type(&self, ty: Value<'a>) -> Option<(Id, (Id, Id), Value<'a>)> {
        let m = self.m;
        let View::Data(data, params) = m.whnf(ty) else { return None };
        let (nil, cons) = list_constructors(m, data)?;
        let View::Pi(pi) = m.whnf(m.constructor_type(cons, params)?) else { return None };
        Some((data, (nil, cons), pi.domain))
    }

    /// The `data` or family of an element, with its zero and its successor.
    pub fn numerals_of(&self, element: Value<'a>) -> Option<(Id, (Id, Id))> {
        let m = self.m;
        match m.whnf(element) {
            View::Data(data, _) => Some((data, m.data(data)?.numerals?)),
            View::BoxType(_, ty) if let LfTyView::Atom(family, _) = m.lf_type_view(ty) => {
                Some((family, m.family(family)?.numerals?))
            }
            _ => None,
        }
    }

    /// Whether a string would have to guess the type of its characters.
    pub fn awaits_characters(&self, expr: &'a Expr<'a>, ty: Value<'a>) -> bool {
        expr.kind.name().is_some_and(|name| self.is_string(name))
            && self.element_type(ty).is_some_and(|(_, _, element)| self.m.force(element).awaits_meta())
    }

    pub fn check_list(&mut self, scope: Scope<'a>, span: Span, elements: Elements<'a>, ty: Value<'a>) -> Res<Term<'a>> {
        let m = self.m;
        let Some((data, (nil, cons), element)) = self.element_type(ty) else {
            return self.not_a_list(scope, span, elements, Some(ty));
        };
        let terms: Vec<_> = match elements {
            Elements::Written(exprs) => {
                self.globals.namespace.note_literal(Literal::List(data));
                exprs.iter().map(|expr| self.check_or_skip(scope, expr, element)).collect()
            }
            Elements::Text(characters) => {
                let Some((numbers, (zero, successor))) = self.numerals_of(element) else {
                    return self.not_a_string(scope, span, ty, element);
                };
                self.globals.namespace.note_literal(Literal::Text(data, numbers));
                let term = |&character: &char| {
                    let numeral = Numeral { zero, successor, value: character.into() };
                    match m.family(numbers) {
                        Some(_) => Term::Box(m.alloc(LfTerm::Numeral(numeral))),
                        None => Term::Numeral(numeral),
                    }
                };
                characters.iter().map(term).collect()
            }
        };
        Ok(terms.into_iter().rfold(Term::Con(nil, &[]), |rest, first| Term::Con(cons, m.slice(&[first, rest]))))
    }

    pub fn not_a_list<T>(
        &mut self,
        scope: Scope<'a>,
        span: Span,
        elements: Elements<'a>,
        ty: Option<Value<'a>>,
    ) -> Res<T> {
        let (what, example) = match elements {
            Elements::Written(_) => ("list", "[1, 2]"),
            Elements::Text(_) => ("string", "\"text\""),
        };
        match ty.filter(|&ty| !self.m.force(ty).awaits_meta()) {
            Some(_) if self.uses_broken => Err(self.stop()),
            Some(ty) => {
                let message =
                    format!("this is a {what}, but `{}` is expected", self.printer().value(scope.env, ty, None));
                let help = match elements {
                    Elements::Written([only]) if self.is_substitution(scope, only) => SPACED_SUBSTITUTION,
                    _ => LIST_SHAPE,
                };
                self.fail_with_help(Category::Type, span, message, help)
            }
            None => self.fail_with_help(
                Category::Unsolved,
                span,
                format!("cannot infer the type of this {what}"),
                format!("annotate it, as in `({example} : list nat)`"),
            ),
        }
    }

    pub fn spaced_substitution<T>(&mut self, span: Span) -> Res<T> {
        self.fail_with_help(
            Category::Syntax,
            span,
            "this is read as a list, which cannot stand here",
            SPACED_SUBSTITUTION,
        )
    }

    pub fn applied_literal<T>(&mut self, argument: Span) -> Res<T> {
        self.fail(Category::Type, argument, "too many arguments: what stands before this one is a literal")
    }

    pub fn not_a_string<T>(&mut self, scope: Scope<'a>, span: Span, ty: Value<'a>, element: Value<'a>) -> Res<T> {
        if self.m.force(element).awaits_meta() {
            return self.not_a_list(scope, span, Elements::Text(&[]), None);
        }
        let message = format!("this is a string, but `{}` is expected", self.printer().value(scope.env, ty, None));
        self.fail_with_help(Category::Type, span, message, CHARACTERS)
    }
}
