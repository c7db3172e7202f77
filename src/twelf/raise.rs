//! From the core's LF to plain LF.

use super::lf::{Const, Head, TYPE, Terms, Tm};
use crate::core::{Id, LfIx, LfTerm, LfType};

/// Each answer is none if the term has a computation in it, or a constant for which there is no counterpart.
pub struct Raise<'r, 'a> {
    pub t: Terms<'a>,
    pub constant: &'r mut dyn FnMut(Id) -> Option<Const>,
}

impl<'a> Raise<'_, 'a> {
    fn applied(&mut self, head: Head, args: &[LfTerm<'_>]) -> Option<Tm<'a>> {
        let args: Vec<_> = args.iter().map(|arg| self.term(arg)).collect::<Option<_>>()?;
        Some(self.t.app(head, self.t.slice(args)))
    }

    fn head(&mut self, id: Id) -> Option<Head> {
        (self.constant)(id).map(Head::Const)
    }

    fn term(&mut self, term: &LfTerm<'_>) -> Option<Tm<'a>> {
        let t = self.t;
        t.deep(|| match *term {
            LfTerm::Var(LfIx(index), args) => self.applied(Head::Var(index), args),
            LfTerm::Const(id, args) => self.head(id).and_then(|head| self.applied(head, args)),
            LfTerm::Lam(name, body) => Some(t.lam(name, self.term(body)?)),
            LfTerm::Numeral(numeral) => {
                let (zero, successor) = (self.head(numeral.zero)?, self.head(numeral.successor)?);
                Some((0..numeral.value).fold(t.app(zero, &[]), |less, _| t.deep(|| t.app(successor, t.slice([less])))))
            }
            LfTerm::Unbox(_) | LfTerm::Unused => None,
        })
    }

    pub fn ty(&mut self, ty: LfType<'_>) -> Option<Tm<'a>> {
        let t = self.t;
        t.deep(|| match ty {
            LfType::Atom(family, args) => self.head(family).and_then(|head| self.applied(head, args)),
            LfType::Pi(pi) => Some(t.pi(pi.binder.name, self.ty(pi.domain)?, self.ty(pi.codomain)?)),
            LfType::Star => Some(TYPE),
        })
    }
}
