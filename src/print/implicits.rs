//! Which implicit arguments can be left out: those that unification can read off the rest of their function's type.

use crate::core::{Contextual, LfTerm, LfType, Subst, SubstBase, Term, deep};

/// Whether the innermost variable occurs in this type other than as an argument of a function.
pub fn is_determined(ty: Term<'_>) -> bool {
    in_term(ty, 0)
}

fn in_term(term: Term<'_>, var: u32) -> bool {
    deep(|| match term {
        Term::Var(index) => index.0 == var,
        Term::Data(_, args) | Term::Con(_, args) => args.iter().any(|&arg| in_term(arg, var)),
        // Unification compares the arguments of two calls of one definition before it unfolds them.
        Term::Def(_, args) | Term::App(args) => args.iter().any(|&arg| in_term(arg, var)),
        Term::Lam(lambda) => in_term(lambda.body, var + lambda.binders.len() as u32),
        Term::Pi(pi) => in_term(pi.domain, var) || in_term(pi.codomain, var + 1),
        Term::Let(binding, &body) => in_term(binding.value, var) || in_term(body, var + 1),
        Term::Ann(&inner, _) => in_term(inner, var),
        Term::Shared(count, &body) => var.checked_sub(count).is_some_and(|var| in_term(body, var)),
        Term::BoxType(of) | Term::VarType(of) | Term::Extend(_, of) => in_contextual(of, var),
        Term::SubstType(&range, &domain) => in_term(range, var) || in_term(domain, var),
        Term::Box(&inside) => in_lf(inside, var),
        Term::Subst(subst) => in_subst(subst, var),
        Term::Meta(_) | Term::MetaAt(..) | Term::Schema([_, ..]) => true,
        Term::Numeral(_) | Term::Set(_) | Term::Hole(..) | Term::Schema([]) | Term::EmptyContext => false,
    })
}

fn in_contextual(of: &Contextual<'_>, var: u32) -> bool {
    in_term(of.context, var) || in_lf_type(of.ty, var)
}

fn in_lf_type(ty: LfType<'_>, var: u32) -> bool {
    match ty {
        LfType::Atom(_, args) => args.iter().any(|&arg| in_lf(arg, var)),
        LfType::Pi(pi) => deep(|| in_lf_type(pi.domain, var) || in_lf_type(pi.codomain, var)),
        LfType::Star => false,
    }
}

fn in_lf(term: LfTerm<'_>, var: u32) -> bool {
    deep(|| match term {
        LfTerm::Var(_, args) | LfTerm::Const(_, args) => args.iter().any(|&arg| in_lf(arg, var)),
        LfTerm::Lam(_, &body) => in_lf(body, var),
        LfTerm::Unbox(unbox) => in_term(unbox.term, var) || in_subst(&unbox.subst, var),
        LfTerm::Numeral(_) | LfTerm::Unused => false,
    })
}

fn in_subst(subst: &Subst<'_>, var: u32) -> bool {
    matches!(subst.base, SubstBase::Unbox(_, &(first, _)) if in_term(first, var))
        || subst.entries.iter().any(|&entry| in_lf(entry, var))
}
