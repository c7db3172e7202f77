//! The type of an LF constant or the kind of a family. It is read as a telescope of closed boxes, which lets it
//! share generalisation with computations, and each box variable then becomes an LF variable.

use super::free::Mode;
use super::telescope::Parameter;
use crate::core::*;
use crate::elab::Category;
use crate::elab::boxes::spelled_out;
use crate::elab::state::{Elab, Res};
use crate::nbe::{Machine, Seen, View, deep};
use crate::syntax::ast::Expr;

struct Lowering<'l, 'a> {
    m: &'l Machine<'a>,
    /// The parameters in scope.
    params: &'l [Parameter<'a>],
    /// For each parameter, whether a closed argument mentions it.
    must_be_closed: &'l mut [bool],
    /// A parameter that is used without some of the entries that its inferred type has.
    too_wide: &'l mut Option<Parameter<'a>>,
}

/// How many LF binders have been passed, in all and since the last closed argument began.
#[derive(Clone, Copy)]
struct Depth {
    all: u32,
    visible: u32,
    is_closed: bool,
}

impl Depth {
    fn deeper(self) -> Depth {
        Depth { all: self.all + 1, visible: self.visible + 1, ..self }
    }
}

impl<'a> Elab<'_, 'a> {
    pub(super) fn classifier(&mut self, written: &'a Expr<'a>) -> Res<LfType<'a>> {
        let m = self.m;
        let telescope = self.telescope(self.top_scope(), &[], Some(written), Mode::Lf)?;
        let (params, result) = (&telescope.params, telescope.result.expect("a type was given"));
        for ty in params.iter().filter_map(|param| param.var.var_type()).chain([m.eval(result, telescope.scope.env)]) {
            let is_computed_on = |param: &&Parameter<'a>| {
                m.mentions(
                    ty,
                    |seen| matches!(seen, Seen::Unboxed(head) if !head.is_var() && m.mentions_var(head, param.var)),
                )
            };
            let has_computation = m.mentions(ty, |seen| matches!(seen, Seen::Unboxed(head) if !head.is_var()));
            if let Some(param) = params.iter().filter(|_| has_computation).find(is_computed_on) {
                let name = param.binder.name.map_or("_".into(), |name| self.text(name));
                let help = "a `spec` can only compute on what is closed and known; state the relation as a family, or use a `data`";
                return self.fail_with_help(
                    Category::Scope,
                    param.span,
                    format!("the LF variable `{name}` cannot enter a computation"),
                    help,
                );
            }
        }
        let (mut closed, mut too_wide) = (vec![false; params.len()], None);
        let mut ty = Lowering { m, params, must_be_closed: &mut closed, too_wide: &mut too_wide }.raised(result, false);
        for (place, param) in params.iter().enumerate().rev() {
            if closed[place] && !param.closed && !param.generalised {
                let name = param.binder.name.map_or("_".into(), |name| self.text(name));
                let message = format!("a closed argument cannot see the LF variable `{name}`");
                return self.fail_with_help(
                    Category::Scope,
                    param.span,
                    message,
                    format!("make it closed too: `({name} : |- …)`"),
                );
            }
            let is_closed = closed[place] || param.closed;
            let domain = Lowering { m, params: &params[..place], must_be_closed: &mut closed, too_wide: &mut too_wide }
                .raised(param.ty, is_closed);
            ty = LfType::Pi(m.alloc(LfPi { binder: param.binder, closed: is_closed, domain, codomain: ty }));
        }
        let Some(param) = too_wide else { return Ok(ty) };
        let name = param.binder.name.map_or("_".into(), |name| self.text(name));
        let message = format!("cannot infer which LF variables `{name}` depends on");
        self.fail_with_help(Category::Unsolved, param.span, message, format!("bind it, as in `{{{name} : …}} ->> …`"))
    }
}

impl<'a> Lowering<'_, 'a> {
    /// A box type over a concrete context, as an LF function type.
    fn raised(&mut self, box_type: Term<'a>, is_closed: bool) -> LfType<'a> {
        let Term::BoxType(mut rest) = box_type else { return LfType::Star };
        let mut parts = vec![(None, rest.ty)];
        while let Term::Extend(name, entry) = rest.context {
            parts.push((name, entry.ty));
            rest = entry;
        }
        let lowered: Vec<_> = parts
            .iter()
            .rev()
            .zip(0..)
            .map(|(&(name, ty), all)| (name, self.ty(ty, Depth { all, visible: all, is_closed })))
            .collect();
        let raise = |(_, codomain), (name, domain)| {
            (
                None,
                LfType::Pi(self.m.alloc(LfPi {
                    binder: Binder { name, implicit: false },
                    closed: false,
                    domain,
                    codomain,
                })),
            )
        };
        lowered.into_iter().rev().reduce(raise).map_or(LfType::Star, |(_, ty)| ty)
    }

    fn ty(&mut self, ty: LfType<'a>, depth: Depth) -> LfType<'a> {
        match ty {
            LfType::Atom(family, args) => {
                LfType::Atom(family, self.arguments(self.m.family(family).map(|family| family.kind), args, depth))
            }
            LfType::Pi(pi) => deep(|| {
                let (domain, codomain) = (self.ty(pi.domain, depth), self.ty(pi.codomain, depth.deeper()));
                LfType::Pi(self.m.alloc(LfPi { domain, codomain, ..*pi }))
            }),
            LfType::Star => ty,
        }
    }

    fn arguments(&mut self, head_ty: Option<LfType<'a>>, args: &[LfTerm<'a>], depth: Depth) -> &'a [LfTerm<'a>] {
        let mut declared = head_ty.into_iter().flat_map(LfType::arguments);
        self.m.arena.alloc_slice_fill_iter(args.iter().map(|&arg| match declared.next() {
            Some(pi) if pi.closed => self.term(arg, Depth { visible: 0, is_closed: true, ..depth }),
            _ => self.term(arg, depth),
        }))
    }

    fn term(&mut self, term: LfTerm<'a>, depth: Depth) -> LfTerm<'a> {
        let m = self.m;
        deep(|| match term {
            LfTerm::Var(index, args) => LfTerm::Var(index, self.arguments(None, args, depth)),
            LfTerm::Const(id, args) => {
                LfTerm::Const(id, self.arguments(m.constant(id).map(|constant| constant.ty), args, depth))
            }
            LfTerm::Lam(name, body) => LfTerm::Lam(name, m.alloc(self.term(*body, depth.deeper()))),
            LfTerm::Unbox(unbox) => {
                let (entries, args) =
                    (self.arguments(None, unbox.subst.entries, depth), self.arguments(None, unbox.args, depth));
                // A shift would now pass over the parameters too.
                let subst = spelled_out(m, Subst { entries, ..unbox.subst }, depth.visible);
                let Term::Var(Ix(index)) = unbox.term else {
                    return LfTerm::Unbox(m.alloc(Unbox { subst, args, ..*unbox }));
                };
                let place = self.params.len() - 1 - index as usize;
                self.must_be_closed[place] |= depth.is_closed;
                let entries = match self.params[place].var.var_type().map(|ty| m.whnf(ty)) {
                    Some(View::BoxType(context, _)) => m.entries(context).count(),
                    _ => 0,
                };
                if subst.entries.iter().filter(|part| !matches!(part, LfTerm::Unused)).count() < entries {
                    *self.too_wide = Some(self.params[place]);
                }
                LfTerm::Var(LfIx(depth.all + index), m.slice(&[subst.entries, args].concat()))
            }
            LfTerm::Numeral(_) | LfTerm::Unused => term,
        })
    }
}
