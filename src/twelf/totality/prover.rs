//! The definitions that prove one group of relations total.
//!
//! Each is in continuation-passing style: `(g) -> inputs -> (C : set) -> (outputs -> derivation -> C) -> C`. The outputs
//! of a call are then plain variables, and the kernel never has to assume an equation about the call, or to run it.

use std::collections::BTreeSet;

use super::cover::Preference;
use super::descent::Descent;
use super::frame::{Frame, Telescope};
use super::plan::Group;
use super::{Cause, Theory};
use crate::core::{Binder, Con, Data, Id, Item, Kind, Lambda, Name, Term, Tree};
use crate::twelf::lf::{Binders, Const, Form, Head, Metas, TYPE, Terms, Tm};
use crate::twelf::lower::definition;
use crate::twelf::syntax::ast::Mode;

pub type Proof<T> = Result<T, Cause>;

/// The names that a theorem brings.
#[derive(Clone, Copy)]
pub struct Names {
    pub run: Name,
    pub result: Name,
    pub found: Name,
    pub total: Name,
}

pub struct Prover<'p, 'a> {
    pub t: Terms<'a>,
    pub theory: &'p Theory<'a>,
    pub group: &'p Group,
    /// The definition of the schema, unless the world is closed.
    pub schema: Option<Id>,
    pub metas: Metas<'a>,
    pub frame: Frame<'a>,
    /// The family at hand on its inputs. `type` stands for each output.
    pub goal: Tm<'a>,
    /// The entries that the goal stands under. It has some only in a helper for a recursive call.
    pub goal_context: &'a Binders<'a>,
    /// The types and bodies of the helpers. Their ids follow those of the group's own definitions.
    pub helpers: Vec<(Term<'a>, Tree<'a>)>,
    pub descents: Vec<Descent<'a>>,
    /// The terms whose sizes the recursion rests on, with their types.
    pub measures: Vec<(Tm<'a>, Tm<'a>)>,
    /// The families that the theorem at hand can call only by a shortcut.
    pub wanted_shortcuts: BTreeSet<Const>,
    pub preference: Preference,
    pub cases_left: u32,
    pub first: Id,
}

impl<'p, 'a> Prover<'p, 'a> {
    pub fn new(t: Terms<'a>, theory: &'p Theory<'a>, group: &'p Group, schema: Option<Id>, first: Id) -> Self {
        let (metas, (frame, helpers, descents, measures)) = (Metas::new(t), Default::default());
        Prover {
            t,
            theory,
            group,
            schema,
            metas,
            frame,
            goal: TYPE,
            goal_context: &[],
            helpers,
            descents,
            measures,
            wanted_shortcuts: BTreeSet::new(),
            preference: Preference::Common,
            cases_left: 0,
            first,
        }
    }

    /// The definition that proves a family total.
    pub fn lemma(&self, family: Const) -> Option<Id> {
        let own =
            self.group.families.iter().position(|&own| own == family).map(|place| Id(self.first.0 + place as u32));
        own.or_else(|| self.theory.proved.borrow().get(&family).copied())
    }

    pub fn show(&self, atom: Tm<'a>) -> String {
        self.metas.show(self.theory.signature, self.theory.names, []).with_gaps().term(atom)
    }

    pub fn named(&self, text: &str, implicit: bool) -> Binder {
        Binder { name: Some(self.theory.names.intern(text)), implicit }
    }

    /// Starts a definition, with the context variable if there is one.
    pub fn begin(&mut self) -> Telescope<'a> {
        self.frame = Frame::default();
        self.frame.size = u32::from(self.schema.is_some());
        Vec::from_iter(self.schema.map(|schema| (self.named("g", true), Term::Def(schema, &[]))))
    }

    /// Binds a family's arguments of one mode, except for those that `known` has. There `type` stands for none.
    pub fn bind_arguments(
        &mut self,
        family: Const,
        known: &[Tm<'a>],
        mode: Mode,
        telescope: &mut Telescope<'a>,
    ) -> Tm<'a> {
        let (t, declared, mut args) = (self.t, &self.theory.signature[family], Vec::new());
        for (place, ((name, domain), &own)) in declared.ty.binders().zip(&self.theory.claims.modes[&family]).enumerate()
        {
            let name = name.or_else(|| self.theory.claims.argument_names.get(&(family, place)).copied());
            let binder = Binder { name, implicit: place < declared.implicit as usize };
            let given = known.get(place).copied().unwrap_or(TYPE);
            args.push(match own == mode && matches!(given.form, Form::Type) {
                true => self.parameter_in(self.goal_context, binder, t.instantiate(domain, &args), telescope),
                false => given,
            });
        }
        t.app(Head::Const(family), t.slice(args))
    }

    /// `outputs -> derivation -> result`, where the result is written under all of those.
    fn over_outputs(&mut self, has_implicits: bool, result: impl FnOnce(&Self) -> Term<'a>) -> (Term<'a>, Vec<Binder>) {
        let (moment, mut telescope) = (self.moment(), Vec::new());
        if let Some(family) = self.goal.family() {
            let atom = self.bind_arguments(family, self.goal.args(), Mode::Output, &mut telescope);
            self.parameter_in(self.goal_context, self.named("d", false), atom, &mut telescope);
        }
        telescope.iter_mut().for_each(|(binder, _)| binder.implicit &= has_implicits);
        let ty = self.function_type(&telescope, result(self));
        self.go_back(moment);
        (ty, telescope.into_iter().map(|(binder, _)| binder).collect())
    }

    /// Ends the parameters with the type of the answer and the continuation. Gives the type and all the binders.
    pub fn end(&mut self, mut telescope: Telescope<'a>) -> (Term<'a>, &'a [Binder]) {
        telescope.push((self.named("C", false), Term::Set(0)));
        (self.frame.answer, self.frame.size) = (self.frame.size, self.frame.size + 1);
        let continuation = self.over_outputs(false, |prover| prover.frame.variable(prover.frame.answer)).0;
        telescope.push((self.named("k", false), continuation));
        self.frame.size += 1;
        let ty = self.function_type(&telescope, self.frame.variable(self.frame.answer));
        (ty, self.t.slice(telescope.into_iter().map(|(binder, _)| binder)))
    }

    fn begin_theorem(&mut self, family: Const) -> Telescope<'a> {
        self.metas = Metas::new(self.t);
        let mut telescope = self.begin();
        self.goal = self.bind_arguments(family, &[], Mode::Input, &mut telescope);
        telescope
    }

    /// The group's definitions and their helpers. The error says which family failed.
    pub fn prove(
        &mut self,
        names: &[Names],
        mut helper_name: impl FnMut() -> Name,
    ) -> Result<Vec<Item<'a>>, (Const, Cause)> {
        let (mut all, is_lifted) = (Vec::new(), self.group.is_recursive && !self.theory.is_plain);
        for (&family, names) in self.group.families.iter().zip(names) {
            let telescope = self.begin_theorem(family);
            let (ty, binders) = self.end(telescope);
            self.measures = if is_lifted { self.measures_of(&[], self.goal) } else { Vec::new() };
            let tree = self.with_measures(Self::cover_with_shortcuts).map_err(|cause| (family, cause))?;
            all.push((names.run, definition(ty, is_lifted), Tree::Intro(binders, self.alloc(tree))));
        }
        all.extend(
            self.helpers.drain(..).map(|(ty, tree)| (helper_name(), definition(ty, !self.theory.is_plain), tree)),
        );
        let numbered = || all.iter().zip((self.first.0..).map(Id));
        let declared = numbered().map(|((name, kind, _), id)| Item::Declare(id, *name, kind.clone()));
        Ok(declared.chain(numbered().map(|(&(_, _, tree), id)| Item::Body(id, tree))).collect())
    }

    /// The theorem as users have it: a type of outputs with their derivation, and a function from the inputs to that.
    /// They are two groups, with ids from `first` on.
    pub fn statement(&mut self, family: Const, names: Names, run: Id, first: Id) -> [Vec<Item<'a>>; 2] {
        let (t, telescope, [result, found, total]) =
            (self.t, self.begin_theorem(family), [0, 1, 2].map(|n| Id(first.0 + n)));
        let params = telescope.len() as u32;
        let inputs = |prover: &Self| t.slice((0..params).map(|level| prover.frame.variable(level)));
        let (ty, binders) = self.over_outputs(true, |prover| Term::Data(result, inputs(prover)));
        let former = self.function_type(&telescope, Term::Set(0));
        let data = Data::incomplete(former, params);
        let constructor = Con { data: result, ty, recursive: &[], injective: false };
        let fields = t.slice((0..binders.len() as u32).rev().map(|index| Term::Var(crate::core::Ix(index))));
        let binders = t.slice(binders.into_iter().map(|binder| Binder { implicit: false, ..binder }));
        let packs = Term::Lam(self.alloc(Lambda { binders, body: Term::Con(found, fields) }));
        let answer = Term::Data(result, inputs(self));
        let leaf = Tree::Leaf(Term::Def(run, t.slice([inputs(self), &[answer, packs]].concat())));
        let own = t.slice(telescope.iter().map(|&(binder, _)| binder));
        let body = if own.is_empty() { leaf } else { Tree::Intro(own, self.alloc(leaf)) };
        let theorem = definition(self.function_type(&telescope, answer), false);
        [
            vec![
                Item::Declare(result, names.result, Kind::Data(data)),
                Item::Declare(found, names.found, Kind::Con(constructor)),
            ],
            vec![Item::Declare(total, names.total, theorem), Item::Body(total, body)],
        ]
    }
}
