//! The same passes on the bindings.

use orca::bindings::Scoped;

use crate::language::{Tm, TmView};

pub fn desugar<'s>(term: &Scoped<'s, Tm>) -> Scoped<'s, Tm> {
    match term.view() {
        TmView::Var(_) | TmView::Unit => term.clone(),
        TmView::App(m, n) => Tm::app(desugar(m), desugar(n)),
        TmView::Lam(body) => Tm::lam(body.map(|_, body| desugar(body))),
        TmView::Bind(m, body) => Tm::app(Tm::lam(body.map(|_, body| desugar(body))), desugar(m)),
    }
}

pub fn inline<'s>(term: &Scoped<'s, Tm>) -> Scoped<'s, Tm> {
    match term.view() {
        TmView::Var(_) | TmView::Unit => term.clone(),
        TmView::App(m, n) => Tm::app(inline(m), inline(n)),
        TmView::Lam(body) => Tm::lam(body.map(|_, body| inline(body))),
        TmView::Bind(m, body) if matches!(m.view(), TmView::Var(_) | TmView::Unit) => {
            body.open(|x, body| x.substitute(&inline(body), m))
        }
        TmView::Bind(m, body) => Tm::bind(inline(m), body.map(|_, body| inline(body))),
    }
}

pub fn size(term: &Scoped<'_, Tm>) -> usize {
    match term.view() {
        TmView::Var(_) | TmView::Unit => 1,
        TmView::Lam(body) => 1 + body.open(|_, body| size(body)),
        TmView::App(m, n) => 1 + size(m) + size(n),
        TmView::Bind(m, body) => 1 + size(m) + body.open(|_, body| size(body)),
    }
}
