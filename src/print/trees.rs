//! Case trees as expressions: `fn`, `let`, and one `case` for each split.

use super::names::capitalised;
use super::output::{Argument, Level, Part};
use super::patterns::{Matched, Position};
use super::writer::{TYPE_STEPS, Writer};
use super::{Choice, Observed, Replay};
use crate::core::{Binder, Branch, Id, Label, LfTerm, Split, Term, Test, Tree};
use crate::nbe::{Env, Equations, Typed, Unfolding, Value, View};

/// How far the branches of a `case` stand in from what encloses it.
pub const INDENT: usize = 4;

/// What came of replaying a branch.
pub enum Entered<'a> {
    Branch(Choice<'a>),
    /// The scrutinee is already known to have another form.
    Impossible,
    /// The types are not those that the tree was made for.
    Unknown,
}

impl<'a> Writer<'_, 'a> {
    pub fn tree(&mut self, tree: &'a Tree<'a>, goal: Option<Value<'a>>, place: Level) {
        self.scoped(|w| match *tree {
            Tree::Leaf(term) => w.term(term, goal, place),
            Tree::Intro(..) => {
                let (mut header, mut tree, mut goal) = (w.header(), tree, goal);
                while let Tree::Intro(binders, body) = *tree {
                    (goal, tree) = (w.parameters(&mut header, binders, goal), body);
                }
                w.function_body(header, place, |w, place| w.tree(tree, goal, place));
            }
            Tree::Let(binding, body) if binding.name.is_none() => {
                // An equation further down may need it to be a scrutinee.
                let is_kept = may_be_stuck(binding.value) && !splits_on(body, 0);
                if is_kept {
                    w.out.open(Level::Loose, Level::Atom);
                    w.out.push("case ");
                    w.inferable(binding.value, Some(w.delay(binding.ty)), Level::LfArrow);
                    w.out.push(" where | _ => ");
                }
                let is_known = |w: &Self| matches!(w.shape(Some(w.delay(binding.value))), Some(View::Con(..)));
                let var = match binding.is_opaque && !is_known(w) {
                    true => w.inline_as(w.m.var(None, w.delay(binding.ty)), binding.value),
                    false => w.inline(binding.value, w.delay(binding.ty)),
                };
                w.push(var);
                w.tree(body, goal, place);
            }
            Tree::Let(binding, body) => {
                w.definition(binding, place);
                w.tree(body, goal, Level::Loose);
            }
            Tree::Split(Split { branches: [], default: Some(body), .. }) => w.tree(body, goal, place),
            Tree::Split(split) if let Some(body) = w.decided(split) => w.tree(body, goal, place),
            Tree::Split(split) => w.case(split, goal),
            Tree::Clause(_, body) | Tree::Otherwise(body, _) => w.tree(body, goal, place),
            Tree::Fall(skip, last) => w.in_env(w.m.skip(w.env, skip), |w| w.tree(last, goal, place)),
            // No expression has them.
            Tree::Copatterns(_) => w.out.push("(& …)"),
            Tree::Missing => w.out.push("(case \\0 where)"),
        });
    }

    /// A `case` that was made a definition of its own is put back, with the arguments for its parameters.
    pub fn lifted_call(&mut self, id: Id, args: &'a [Term<'a>], place: Level) {
        let m = self.m;
        if self.lifted_field(id, args, place) {
            return;
        } else if self.printer.numbers {
            self.out.push(&self.printer.case_number(id));
        }
        let Some(def) = m.def(id).filter(|def| !matches!(def.tree, Tree::Missing)) else {
            return self.out.push("(case …)");
        };
        let (count, body) =
            if let Tree::Intro(binders, body) = def.tree { (binders.len(), body) } else { (0, &def.tree) };
        let (mut ty, mut values, mut types, mut fits) =
            (m.global_type(id), Vec::new(), Vec::new(), count == args.len());
        for &arg in args {
            let Some(View::Pi(pi)) = self.shape(ty) else { return self.out.push("(case …)") };
            let value = self.delay(arg);
            // The labels of a split on a box depend on the form of its context.
            fits &= !matches!(self.shape(Some(pi.domain)), Some(View::Schema(_)))
                || matches!(self.shape(Some(value)), Some(View::Rigid(_, [])));
            values.push(if value.var_type().is_some() { value } else { self.inline(arg, pi.domain) });
            types.push(pi.domain);
            ty = Some(m.codomain(pi, value));
        }
        if fits {
            // Its branches were found without the equations of the `case`s around it, and will be again.
            let around = m.equations();
            let is_under_case = !around.rules.is_empty() || !around.waiting.is_empty();
            if is_under_case {
                m.set_equations(Equations { waiting: &[], outside: around.rules.len(), ..around });
            }
            self.in_env(m.push_all(m.empty_env(), &values), |w| w.tree(body, ty, place));
            if is_under_case {
                m.set_equations(around);
            }
            return;
        }
        let shown = vec![Argument { binder: Binder::default(), is_shown: true }; args.len()];
        self.whole_application(None, &shown, place, &mut |w, part, place| match part {
            Part::Argument(index) => w.term(args[index], Some(types[index]), place),
            Part::Head => w.in_env(m.empty_env(), |w| {
                w.out.open(Level::Loose, Level::Atom);
                w.tree(&def.tree, m.global_type(id), Level::Loose);
                w.out.push(" : ");
                w.term(def.ty, None, Level::Loose);
            }),
        });
    }

    /// Assumes a branch's equations, which the caller undoes.
    pub fn enter(&self, env: Env<'a>, split: &'a Split<'a>, branch: &'a Branch<'a>) -> Entered<'a> {
        let (m, scrutinee) = (self.m, env.get(split.scrutinee));
        let inside = match (self.printer.replay)(m, env, split, branch.label) {
            Replay::Entered { env, pruned } if pruned == branch.pruned.len() => env,
            Replay::Impossible => return Entered::Impossible,
            _ => return Entered::Unknown,
        };
        let mut bound: Vec<_> = inside.values().take((inside.depth() - env.depth()) as usize).collect();
        bound.reverse();
        for (var, name) in bound.iter().zip(branch.names) {
            name.inspect(|&name| var.rename(name));
        }
        Entered::Branch(Choice { scrutinee, test: split.test, label: branch.label, bound: m.slice(&bound) })
    }

    /// The same for one of the observations of a value, whose type may speak of what the earlier ones give.
    pub fn enter_observation(
        &self,
        env: Env<'a>,
        (branches, place): (&'a [Branch<'a>], usize),
        observed: Typed<'a>,
    ) -> Option<(Id, Observed<'a>)> {
        let m = self.m;
        let (Label::Constructor(id), View::Data(data, args)) = (branches[place].label, self.shape(Some(observed.ty))?)
        else {
            return None;
        };
        let mut inside = (self.printer.replay_observation)(m, env, id, observed)?;
        let given = |branch: &'a Branch<'a>| match (branch.label, branch.names, &branch.body) {
            (Label::Constructor(id), [], Tree::Leaf(term) | &Tree::Clause(_, Tree::Leaf(term))) => {
                let call = self.called(id, &[args, &[observed.value]].concat());
                Some((Typed { value: call, ty: m.type_of(call)? }, m.eval(*term, env)))
            }
            _ => None,
        };
        if m.data(data)?.params as usize == args.len()
            && (!observed.value.is_var() || m.mentions_var(inside.ty, observed.value))
        {
            branches[..place].iter().filter_map(given).for_each(|(key, value)| m.learn(key, value));
            // A lifted `case` is written without these rules.
            let mut quoter = m.quoter(Unfolding::Everything);
            let normal = m.within(TYPE_STEPS, || quoter.value(inside.ty, inside.env)).filter(|_| !quoter.escaped);
            inside.ty = normal.map_or(inside.ty, |ty| m.eval(ty, inside.env));
        }
        Some((id, inside))
    }

    pub fn called(&self, id: Id, args: &[Value<'a>]) -> Value<'a> {
        self.m.apply(self.m.eval(Term::Def(id, &[]), self.m.empty_env()), args)
    }

    /// The variables for a block's parameters, which only an annotation can bind.
    pub fn block_parameters(&self, choice: &Choice<'a>) -> &'a [Value<'a>] {
        let is_entry = |var: &Value<'a>| matches!(self.shape(var.var_type()), Some(View::VarType(..)));
        let count = choice.bound.iter().position(is_entry).filter(|_| matches!(choice.label, Label::Block { .. }));
        &choice.bound[..count.unwrap_or(0)]
    }

    /// In a normal form, the branch that a known constructor takes. Its fields are then in scope.
    fn decided(&mut self, split: &'a Split<'a>) -> Option<&'a Tree<'a>> {
        let m = self.m;
        let scrutinee = self.lookup(split.scrutinee).filter(|_| self.indent.is_none())?;
        let (Test::Constructor | Test::Record(_), View::Con(id, values)) = (split.test, self.shape(Some(scrutinee))?)
        else {
            return None;
        };
        let Some(branch) = split.branch(Label::Constructor(id)) else { return split.default };
        let (mut ty, mut fields) = (self.constructor_type(id, scrutinee.var_type()), Vec::new());
        for &value in values {
            let View::Pi(pi) = self.shape(ty)? else { return None };
            // A pattern for the field must be one for the variable that it is.
            let var = Some(m.fold(value)).filter(|var| var.var_type().is_some());
            fields.push(var.unwrap_or_else(|| m.let_var(None, pi.domain, value)));
            ty = Some(m.codomain(pi, value));
        }
        branch.pruned.is_empty().then(|| {
            fields.into_iter().for_each(|field| self.push(field));
            &branch.body
        })
    }

    fn case(&mut self, split: &'a Split<'a>, goal: Option<Value<'a>>) {
        let m = self.m;
        self.out.open(Level::Loose, Level::Atom);
        self.out.push(if split.branches.is_empty() { "impossible " } else { "case " });
        let other = if let Test::Equal(other) = split.test { Some(other) } else { None };
        for (position, index) in [split.scrutinee].into_iter().chain(other).enumerate() {
            self.out.push(if position == 0 { "" } else { ", " });
            self.inferable(Term::Var(index), self.lookup(index).and_then(Value::var_type), Level::LfArrow);
        }
        if split.branches.is_empty() {
            return;
        }
        self.out.push(" where");
        let outer = self.indent;
        self.indent = outer.map(|indent| indent + INDENT);
        let default = split.default.filter(|default| !matches!(default, Tree::Missing));
        for branch in split.branches.iter().filter(|branch| default.is_some() || !matches!(branch.body, Tree::Missing))
        {
            let mark = m.mark();
            match self.enter(self.env, split, branch) {
                Entered::Branch(choice) => self.scoped(|w| w.branch(choice, branch, goal)),
                Entered::Impossible => {}
                Entered::Unknown => {
                    self.start_clause();
                    self.out.push("…");
                }
            }
            m.undo(mark);
        }
        if let Some(default) = default {
            self.start_clause();
            self.out.push(if other.is_some() { "_, _ => " } else { "_ => " });
            self.tree(default, goal, Level::Loose);
        }
        self.indent = outer;
    }

    pub fn start_clause(&mut self) {
        match self.indent {
            Some(indent) => self.out.new_line(indent),
            None => self.out.push(" "),
        }
        self.out.push("| ");
    }

    fn branch(&mut self, choice: Choice<'a>, branch: &'a Branch<'a>, goal: Option<Value<'a>>) {
        self.start_clause();
        let (gap, params) = (self.out.gap(), self.block_parameters(&choice));
        let fields = choice.bound.len() - branch.pruned.len();
        let mut sources = Vec::new();
        for (position, &var) in choice.bound.iter().enumerate() {
            let pruning = position.checked_sub(fields).map(|index| branch.pruned[index]);
            sources.extend(pruning.and_then(|pruning| Some((var, self.lookup(pruning.source)?))));
            let stem = self.stem(var);
            self.introduce(var, &if position < params.len() { capitalised(&stem) } else { stem });
            self.written.extend(var.var_name().map(|_| var).filter(|_| position >= params.len()));
            self.push(var);
        }
        self.tree(&branch.body, goal, Level::Loose);
        let mut matched = Matched::new(self.m, &[choice.scrutinee], &[choice], choice.bound);
        let mut text = match choice.test {
            Test::Equal(_) => format!("{0}, {0}", self.fresh("e")),
            _ => self.settle_patterns(&mut matched, |w, matched| {
                w.pattern(matched, Position::of(choice.scrutinee), Level::LfArrow);
            }),
        } + " => ";
        // An older variable that the equations have pruned is matched again, to name it in its smaller context.
        for (pruned, source) in sources {
            if self.used.contains(&pruned) && !matched.bound.contains(&pruned) {
                text += &self.capture(|w| {
                    w.out.push("let ");
                    w.pattern(&mut matched, Position { origin: None, ..Position::of(source) }, Level::Atom);
                    w.out.push(" = ");
                    w.mention(source);
                    w.out.push(" in ");
                });
            }
        }
        self.out.fill(gap, text);
    }
}

fn may_be_stuck(term: Term<'_>) -> bool {
    match term {
        Term::Ann(&term, _) => may_be_stuck(term),
        _ => matches!(term, Term::Def(..) | Term::App(_) | Term::Box(LfTerm::Unbox(_))),
    }
}

fn splits_on(tree: &Tree<'_>, var: u32) -> bool {
    crate::nbe::deep(|| match *tree {
        Tree::Intro(binders, body) => splits_on(body, var + binders.len() as u32),
        Tree::Let(_, body) => splits_on(body, var + 1),
        Tree::Clause(_, body) => splits_on(body, var),
        Tree::Otherwise(first, last) => splits_on(first, var) || splits_on(last, var),
        Tree::Split(split) => {
            split.scrutinee.0 == var
                || matches!(split.test, Test::Equal(other) if other.0 == var)
                || split.branches.iter().any(|branch| splits_on(&branch.body, var + branch.names.len() as u32))
                || split.default.is_some_and(|default| splits_on(default, var))
        }
        Tree::Copatterns(branches) => branches.iter().any(|it| splits_on(&it.body, var + it.names.len() as u32)),
        Tree::Leaf(_) | Tree::Fall(..) | Tree::Missing => false,
    })
}
