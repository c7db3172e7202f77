//! Which implicit arguments can be left out: those that unification can read off the rest of an application.

use bumpalo::Bump;
use hashbrown::HashSet;

use super::boxes::Base;
use super::writer::Writer;
use crate::core::{Contextual, LfTerm, LfType, Pi, Subst, SubstBase, Term};
use crate::nbe::map::Map;
use crate::nbe::{Machine, Seen, Value, View, deep};

/// An inferred argument with more nodes than this is left out in every style.
const LARGEST_INFERRED: usize = 2000;
/// How far down into an argument to look for something that gives its type away.
const DEEPEST_CLUE: u32 = 3;

impl<'a> Writer<'_, 'a> {
    /// Whether to write the first of `args`, which is implicit. `rest` is the declared type under its binder.
    pub fn shows_implicit(&self, rest: Option<Term<'a>>, args: &[Term<'a>]) -> bool {
        if self.style.implicits {
            return !self.is_huge(args[0]) && !self.has_case(args[0]);
        }
        let Some(mut rest) = rest else { return false };
        let (mut var, hidden) = (0, self.delay(args[0]));
        for &arg in &args[1..] {
            let Term::Pi(pi) = rest else { break };
            // A box of a declared box type is read in place, and its parts have types.
            let is_read = pi.binder.implicit || matches!(pi.domain, Term::BoxType(_)) || self.is_message();
            if !self.is_message()
                && matches!(pi.domain, Term::Var(index) if index.0 == var)
                && self.misleads(arg, hidden)
            {
                return true;
            }
            if in_term(pi.domain, var)
                && (is_read || self.gives_type(arg, hidden, DEEPEST_CLUE))
                && (pi.binder.implicit || !matches!(pi.domain, Term::BoxType(_)) || self.gives_context(arg, hidden))
            {
                return false;
            }
            (rest, var) = (pi.codomain, var + 1);
        }
        !in_term(rest, var)
    }

    /// Whether a call leaves out an implicit argument that only the type of its result could give.
    pub fn needs_its_type(&self, call: Term<'a>) -> bool {
        let Term::Def(id, args) = call else { return false };
        let Some(def) = self.m.def(id).filter(|_| !self.style.implicits && !self.is_message()) else { return false };
        def.ty.arguments().take(args.len()).enumerate().any(|(place, pi)| {
            let mut later = pi.codomain.arguments().take(args.len() - place - 1).zip(0..);
            pi.binder.implicit
                && !later.any(|(pi, var)| in_term(pi.domain, var))
                && !self.shows_implicit(Some(pi.codomain), &args[place..])
        })
    }

    /// Whether an argument of the type `hidden` has a type of its own that would be taken instead.
    fn misleads(&self, arg: Term<'a>, hidden: Value<'a>) -> bool {
        match (arg, self.shape(Some(hidden))) {
            (Term::EmptyContext | Term::Extend(..), Some(View::Schema(schema))) => !schema.is_bare(),
            _ => false,
        }
    }

    /// Whether a box would be read in its own context, if `hidden` is that context and stands on a variable.
    fn gives_context(&self, arg: Term<'a>, hidden: Value<'a>) -> bool {
        let m = self.m;
        let is_context = |view| match view {
            View::Rigid(var, []) => matches!(self.shape(var.var_type()), Some(View::Schema(_))),
            view => matches!(view, View::Extend(..)),
        };
        // Inside a box, the context of that box is the default.
        if self.is_message() || self.frame.base == Base::Variable || !self.shape(Some(hidden)).is_some_and(is_context) {
            return true;
        }
        let Some(base) = m.read_context(hidden).base else { return true };
        let is_inside = |var: Value<'a>| var.var_type().is_some_and(|ty| m.mentions_var(ty, base));
        m.mentions(self.delay(arg), |seen| match seen {
            Seen::Var(var) => is_inside(var),
            Seen::Application(call) => match call.view() {
                View::Call(id, args) => m.def(id).is_some_and(|def| {
                    def.ty.arguments().zip(args).any(|(pi, &arg)| !pi.binder.implicit && m.mentions_var(arg, base))
                }),
                View::Rigid(_, args) => args.iter().any(|&arg| m.mentions_var(arg, base)),
                _ => false,
            },
            _ => false,
        })
    }

    /// Whether an argument is likely to be understood before the implicit one, `hidden`, is known.
    fn gives_type(&self, arg: Term<'a>, hidden: Value<'a>, depth: u32) -> bool {
        match arg {
            // A literal needs its type, though its elements may then say what theirs is.
            Term::Con(id, _) | Term::Box(&LfTerm::Const(id, _))
                if self.list_type(id).is_some() && self.former_of_type(Some(hidden)) == self.former_of(id) =>
            {
                false
            }
            Term::Con(id, _) if self.fields_of(id).is_some() => false,
            Term::Con(id, fields) => {
                let Some(con) = self.m.con(id) else { return true };
                let tells =
                    |(pi, &field): (&Pi, &Term<'a>)| !pi.binder.implicit && self.gives_type(field, hidden, depth - 1);
                self.m.data(con.data).is_some_and(|data| data.params == 0)
                    || depth > 0 && con.ty.arguments().zip(fields).any(tells)
            }
            Term::Box(LfTerm::Lam(..) | LfTerm::Numeral(_)) => false,
            Term::Box(_) => match self.shape(Some(hidden)) {
                Some(View::BoxType(context, _)) => self.m.entries(context).next().is_none(),
                _ => true,
            },
            Term::Var(_) if self.is_indirect(arg) => {
                !matches!(self.m.fold(self.delay(arg)).view(), View::Con(..) | View::Numeral(_) | View::Lam(_))
            }
            Term::Numeral(_) | Term::Lam(_) | Term::Hole(..) => false,
            _ => !self.is_lifted(arg),
        }
    }

    /// Inferred arguments share their parts, and can be exponentially large once they are written out.
    fn is_huge(&self, inferred: Term<'a>) -> bool {
        let mut quoter = self.quoter();
        quoter.budget = LARGEST_INFERRED;
        if matches!(inferred, Term::Shared(..)) {
            quoter.value(self.delay(inferred), self.named);
        }
        quoter.budget == 0
    }
}

impl<'a> Writer<'_, 'a> {
    /// A `case` that is written out twice would be two different functions.
    fn has_case(&self, inferred: Term<'a>) -> bool {
        self.finds_case(inferred, false)
    }

    /// So would a hole.
    pub fn has_case_or_hole(&self, term: Term<'a>) -> bool {
        self.finds_case(term, true)
    }

    fn finds_case(&self, term: Term<'a>, or_hole: bool) -> bool {
        let mut search = CaseSearch { m: self.m, or_hole, seen: HashSet::new(), found: false };
        search.term(self.m.alloc(term));
        search.found
    }
}

struct CaseSearch<'s, 'a> {
    m: &'s Machine<'a>,
    or_hole: bool,
    seen: HashSet<*const Term<'a>>,
    found: bool,
}

impl<'a> Map<'a, 'a> for CaseSearch<'_, 'a> {
    fn arena(&self) -> &'a Bump {
        self.m.arena
    }

    fn term(&mut self, term: &'a Term<'a>) -> Term<'a> {
        self.found |= matches!(*term, Term::Def(id, _) if self.m.def(id).is_some_and(|def| def.lifted));
        self.found |= self.or_hole && matches!(*term, Term::Hole(..));
        if self.found || !self.seen.insert(term) { *term } else { self.term_children(term) }
    }
}

/// Whether the variable with this index occurs where unification could meet it.
fn in_term(term: Term<'_>, var: u32) -> bool {
    deep(|| match term {
        Term::Var(index) => index.0 == var,
        Term::Data(_, args) | Term::Con(_, args) | Term::Def(_, args) | Term::App(args) => {
            args.iter().any(|&arg| in_term(arg, var))
        }
        Term::Lam(lambda) => in_term(lambda.body, var + lambda.binders.len() as u32),
        Term::Pi(pi) => in_term(pi.domain, var) || in_term(pi.codomain, var + 1),
        Term::Let(binding, &body) => in_term(binding.value, var) || in_term(body, var + 1),
        Term::Ann(&inner, _) => in_term(inner, var),
        Term::Shared(count, &body) => var.checked_sub(count).is_some_and(|var| in_term(body, var)),
        Term::BoxType(of) | Term::VarType(of) | Term::Extend(_, of) => in_contextual(of, var),
        Term::SubstType(&range, &domain, _) => in_term(range, var) || in_term(domain, var),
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
