//! The first steps that could fill a hole: what is in scope, and the constructors of its type. Whoever offers one
//! checks it first.

use super::scope::Scope;
use super::state::Elab;
use crate::core::Id;
use crate::nbe::{LfTy, LfTyView, Value, View};
use crate::print::Naming;

const MOST_CANDIDATES: usize = 40;
const MOST_ARGUMENTS: usize = 8;

impl<'a> Elab<'_, 'a> {
    pub fn fillings(&self, scope: Scope<'a>, goal: Value<'a>) -> Vec<String> {
        let m = self.m;
        let is_unused = |name: &String| {
            let name = self.globals.options.names.intern(name);
            let is_entry =
                self.context_of(goal).is_some_and(|context| m.entries(context).any(|entry| entry.name == Some(name)));
            !is_entry && self.local(scope, name).is_none() && self.globals.id(name).is_none()
        };
        let fresh = (0..)
            .map(|count| if count == 0 { "x".to_owned() } else { format!("x{count}") })
            .find(is_unused)
            .unwrap_or_default();
        let named = |id: Id, arity| {
            Some((
                self.globals
                    .display(id)
                    .map(|name| if self.globals.fixity(id).is_some() { format!("({name})") } else { name })?,
                arity,
            ))
        };
        let mut heads: Vec<(String, usize)> = Vec::new();
        for bound in scope.bound() {
            heads.extend(
                self.local_type(bound)
                    .into_iter()
                    .flat_map(|ty| [0, self.arity(ty)])
                    .map(|arity| (self.text(bound.name), arity)),
            );
        }
        let mut function = None;
        match m.whnf(goal) {
            View::Pi(_) => function = Some(format!("(fn {fresh} => ?)")),
            View::Data(data, args) => {
                let constructors = m.data(data).and_then(|data| data.constructors).unwrap_or_default();
                heads.extend(
                    constructors.iter().filter_map(|&con| named(con, self.arity(m.constructor_type(con, args)?))),
                );
            }
            View::BoxType(context, ty) | View::VarType(context, ty) => {
                heads.extend(
                    m.entries(context).filter_map(|entry| Some((self.text(entry.name?), self.lf_arity(entry.ty)))),
                );
                match m.lf_type_view(ty) {
                    LfTyView::Atom(family, _) => {
                        let constants = m.family(family).and_then(|family| family.constants).unwrap_or_default();
                        heads.extend(
                            constants
                                .iter()
                                .filter_map(|&constant| named(constant, self.lf_arity(m.lf_global_type(constant)?))),
                        );
                    }
                    _ => function = Some(format!("(\\{fresh}. ?)")),
                }
            }
            _ => {}
        }
        heads.dedup();
        heads.sort_by_key(|&(_, arity)| arity);
        let applied = heads
            .into_iter()
            .map(|(name, arity)| if arity == 0 { name } else { format!("({name}{})", " ?".repeat(arity)) });
        applied.take(MOST_CANDIDATES).chain(function).collect()
    }

    /// How many explicit arguments something of this type takes, at both levels together.
    fn arity(&self, mut ty: Value<'a>) -> usize {
        let (m, mut count) = (self.m, 0);
        loop {
            match m.whnf(ty) {
                View::Pi(pi) if count < MOST_ARGUMENTS => {
                    (ty, count) = (m.codomain(pi, m.var(None, pi.domain)), count + usize::from(!pi.binder.implicit))
                }
                View::BoxType(_, ty) | View::VarType(_, ty) => return count + self.lf_arity(ty),
                _ => return count,
            }
        }
    }

    fn lf_arity(&self, mut ty: LfTy<'a>) -> usize {
        let mut count = 0;
        while let LfTyView::Pi { binder, codomain, .. } = self.m.lf_type_view(ty) {
            (ty, count) = (codomain, count + usize::from(!binder.implicit));
        }
        count
    }
}
