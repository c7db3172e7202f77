//! List and string literals as LF terms.

use super::lf::{Inferred, sealed};
use crate::core::{LfTerm, Numeral};
use crate::elab::literals::Elements;
use crate::elab::metas::Origin;
use crate::elab::scope::Inside;
use crate::elab::state::{Elab, Res};
use crate::nbe::{LfTy, LfTyView};
use crate::print::{Literal, list_constructors};
use crate::syntax::ast::Span;

impl<'a> Elab<'_, 'a> {
    pub(super) fn lf_list(
        &mut self,
        inside: Inside<'a>,
        span: Span,
        elements: Elements<'a>,
        expected: Option<LfTy<'a>>,
    ) -> Res<Inferred<'a>> {
        let (m, scope) = (self.m, inside.scope);
        let Some(ty) = expected else { return self.not_a_list(scope, span, elements, None) };
        let whole = m.box_type(inside.context, ty);
        let shape = || {
            let LfTyView::Atom(family, _) = m.lf_type_view(ty) else { return None };
            let (nil, cons) = list_constructors(m, family)?;
            let LfTyView::Pi { closed, domain, .. } = m.lf_type_view(m.lf_global_type(cons)?) else { return None };
            Some((family, nil, cons, closed, domain))
        };
        let Some((family, nil, cons, closed, element)) = shape() else {
            return self.not_a_list(scope, span, elements, Some(whole));
        };
        let place = if closed { self.enter_box(scope, m.empty_context()) } else { inside };
        let built: Vec<_> = match elements {
            Elements::Written(exprs) => {
                self.globals.namespace.note_literal(Literal::List(family));
                let check = |&expr| {
                    let (term, value) = self
                        .check_lf(place, expr, element)
                        .unwrap_or_else(|_| self.lf_meta(place, element, Origin::Wildcard, expr.span));
                    if closed { (sealed(m, term, 0), m.substitute(value, m.empty_subst())) } else { (term, value) }
                };
                exprs.iter().map(check).collect()
            }
            Elements::Text(characters) => {
                let element = m.box_type(place.context, element);
                let Some((numbers, (zero, successor))) = self.numerals_of(element) else {
                    return self.not_a_string(scope, span, whole, element);
                };
                self.globals.namespace.note_literal(Literal::Text(family, numbers));
                let numeral = |&character: &char| {
                    let term = m.alloc(LfTerm::Numeral(Numeral { zero, successor, value: character.into() }));
                    (*term, m.eval_lf(term, scope.env))
                };
                characters.iter().map(numeral).collect()
            }
        };
        let empty = (LfTerm::Const(nil, &[]), m.lf_const(nil, 0, |_| unreachable!("it has no arguments")));
        let (term, value) = built.into_iter().rfold(empty, |rest, first| {
            (LfTerm::Const(cons, m.slice(&[first.0, rest.0])), m.lf_const(cons, 2, |place| [first.1, rest.1][place]))
        });
        Ok((term, value, ty))
    }
}
