//! A recursive call whose measure stays the same. Once a split has put an instance such as `B M` inside the measure, the
//! kernel cannot compare it even with itself. So such a call is bound by a `let` before any split, as a function of its
//! other inputs: a *shortcut*.

use super::helper::Call;
use super::prover::{Proof, Prover};
use crate::core::{Binding, Lambda, Term, Tree};
use crate::twelf::lf::{Binders, Const, Form, Head, Role, TYPE, Tm};
use crate::twelf::syntax::ast::Mode;

impl<'a> Prover<'_, 'a> {
    /// Covers the inputs, and does so again if that has shown a need for shortcuts.
    pub fn cover_with_shortcuts(&mut self) -> Proof<Tree<'a>> {
        self.wanted_shortcuts.clear();
        let (helpers, tree) = (self.helpers.len(), self.cover_inputs()?);
        let wanted = std::mem::take(&mut self.wanted_shortcuts);
        let bindings = Vec::from_iter(wanted.into_iter().filter_map(|callee| self.bind_shortcut(callee)));
        if bindings.is_empty() {
            return Ok(tree);
        }
        self.helpers.truncate(helpers);
        self.cover_inputs().map(|tree| self.under_lets(bindings, tree))
    }

    /// The place of the input that `%total` names, if it names only one.
    fn sole_measure(&self, family: Const) -> Option<usize> {
        let [place] = self.theory.claims.measures.get(&family)?[..] else { return None };
        (self.theory.claims.modes[&family][place] == Mode::Input).then_some(place)
    }

    /// Whether the kernel sees that the term is no larger than itself.
    fn is_comparable(&self, term: Tm<'a>) -> bool {
        let is_variable = |term: &Tm<'a>| match self.metas.as_head(term) {
            Some(Head::Meta(meta)) => matches!(self.metas[meta].role, Role::Variable(_)),
            head => matches!(head, Some(Head::Var(_))),
        };
        self.t.deep(|| match self.metas.head_normal(term).form {
            Form::Lam(_, body) => self.is_comparable(body),
            Form::App(Head::Const(_), args) => args.iter().all(|arg| is_variable(arg) || self.is_comparable(arg)),
            Form::App(Head::Meta(_), args) => args.iter().all(is_variable),
            _ => false,
        })
    }

    /// The callee's measure and the arguments that its type needs, if the theorem's own measure fits as it stands.
    fn on_own_measure(&mut self, callee: Const) -> Option<&'a [Tm<'a>]> {
        let (t, place, own) = (self.t, self.sole_measure(callee)?, self.sole_measure(self.goal.family()?)?);
        let unknowns =
            self.fixed(callee, place).iter().map(|&is_fixed| if is_fixed { self.metas.untyped() } else { TYPE });
        let known = t.slice(unknowns);
        let (unknown, wanted) = self.closed_argument(&[], t.app(Head::Const(callee), known), place);
        let (measure, ty) = self.closed_argument(&[], self.goal, own);
        self.metas.unify(wanted, ty).and_then(|()| self.metas.unify(unknown, measure)).ok()?;
        (self.metas.waiting().is_empty() && self.unknown_in(known).is_none()).then_some(known)
    }

    fn bind_shortcut(&mut self, callee: Const) -> Option<Binding<'a>> {
        let (moment, goal, answer) = (self.moment(), self.goal, self.frame.answer);
        let binding = self.on_own_measure(callee).and_then(|known| {
            let mut telescope = Vec::new();
            self.goal = self.bind_arguments(callee, known, Mode::Input, &mut telescope);
            telescope.iter_mut().for_each(|(binder, _)| binder.implicit = false);
            let (ty, binders) = self.end(telescope);
            let body = self.tail_call(self.direct_call(&[], self.goal).ok()?);
            let (name, value) = (self.named("again", false).name, Term::Lam(self.alloc(Lambda { binders, body })));
            Some(Binding::new(name, ty, value))
        });
        self.go_back(moment);
        (self.goal, self.frame.answer) = (goal, answer);
        self.frame.shortcuts.extend(binding.is_some().then_some((callee, self.frame.size)));
        self.frame.size += u32::from(binding.is_some());
        binding
    }

    /// The call by its shortcut, if it needs one and has one.
    pub fn by_shortcut(&mut self, context: &Binders<'a>, atom: Tm<'a>) -> Option<Call<'a>> {
        let (own, callee) = (self.goal.family()?, atom.family()?);
        let (measure, place) = (self.goal.args()[self.sole_measure(own)?], self.sole_measure(callee)?);
        let is_same = own != callee && context.is_empty() && self.metas.are_equal(atom.args()[place], measure);
        if !is_same || self.is_comparable(measure) {
            return None;
        }
        self.wanted_shortcuts.insert(callee);
        let &(_, level) = self.frame.shortcuts.iter().find(|&&(family, _)| family == callee)?;
        let modes = self.fixed(callee, place).iter().zip(self.theory.modes(atom));
        let inputs = self.arguments(atom, Mode::Input).zip(modes.filter(|&(_, &mode)| mode == Mode::Input));
        let others = inputs.filter(|&(_, (&is_fixed, _))| !is_fixed).map(|((arg, ty), _)| self.own_box(arg, ty));
        let args = others.chain([self.frame.variable(self.frame.answer)]).collect();
        Some(Call { head: self.frame.variable(level), args })
    }
}
