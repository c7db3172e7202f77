//! What a `case` has found out about stuck terms, and how evaluation uses it. These are the kernel's e-rule and
//! e-lf-rule: a rule's left side is looked at under all the other rules, so their order does not matter.

use super::facts::FactView;
use super::heap::{LfNode, Tag};
use super::subordination::{canonical, unboxed_type};
use super::{Inverse, Lf, LfView, Machine, Pair, Seen, Stuck, Sub, SubView, Value, View};
use crate::core::{LfIx, Narrowing, Source, Term, Unboxed};

#[derive(Clone, Copy)]
pub struct Typed<'a> {
    pub value: Value<'a>,
    pub ty: Value<'a>,
}

#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub left: Typed<'a>,
    pub right: Typed<'a>,
    pub source: Source,
}

/// A branch's equations, besides those that solve a variable.
#[derive(Clone, Copy, Default)]
pub struct Equations<'a> {
    /// The left side of each is stuck but for this rule, and gives way to the right side.
    pub rules: &'a [Equation<'a>],
    /// They hold, but cannot be used yet.
    pub waiting: &'a [Equation<'a>],
    /// The first rules were made outside the lifted `case` at hand. The kernel will not know them, so they refute nothing.
    pub outside: usize,
}

/// The substitution from an LF rule's context to the one at hand, as far as it has been read off a term.
struct Instance<'i, 'a> {
    m: &'i Machine<'a>,
    others: FactView<'a>,
    /// Innermost first.
    entries: Vec<Option<Lf<'a>>>,
    base: Option<Sub<'a>>,
}

impl<'a> Machine<'a> {
    pub fn has_rules(&self) -> bool {
        self.facts.has_rewrites()
    }

    /// Assumes that a forced neutral, or a box that holds a stuck term, is equal to a value that does not mention it.
    pub fn learn(&self, key: Typed<'a>, value: Value<'a>) {
        if key.value.is_var() {
            return self.assume(key.value, value);
        }
        let (rule, known) =
            (Equation { left: key, right: Typed { value, ..key }, source: Source::Rule }, self.equations());
        self.set_equations(Equations { rules: self.slice(&[known.rules, &[rule]].concat()), ..known });
    }

    /// With `f x` assumed to be `suc n`, a later `n = g (f y)` and `y = x` make a value infinite, and no occurs
    /// check can see that coming. It takes a result that holds an application, or a key's own head. An LF rule holds for
    /// every instance, so it can loop by itself. And keys that hold one another can disagree.
    pub(super) fn look_for_circles(&self) {
        let Equations { rules, waiting, .. } = self.equations();
        let is_suspect = |seen| match seen {
            Seen::Application(_) => true,
            Seen::Var(var) => {
                self.facts.rewrites_variables() && rules.iter().any(|rule| rule.left.value.spine().0 == var)
            }
            _ => false,
        };
        let is_open = |seen| match seen {
            Seen::Application(call) => self.mentions(call, |seen| matches!(seen, Seen::Var(_))),
            _ => is_suspect(seen),
        };
        let is_nested = |rule: &Equation<'a>| arguments(rule.left.value).iter().any(|&arg| self.mentions(arg, is_open));
        if !waiting.is_empty()
            || self.has_lf_rules()
            || rules.len() > 1 && rules.iter().any(is_nested)
            || rules.iter().any(|rule| self.mentions(rule.right.value, is_suspect))
        {
            self.beware_of_circles();
        }
    }

    pub fn without_rule<R>(&self, index: usize, work: impl FnOnce() -> R) -> R {
        self.under(self.hiding(index), work)
    }

    /// The left side of a rule as it was found, with nothing cached: a call, an applied variable or a box.
    pub fn key_of(&self, rule: Equation<'a>) -> Value<'a> {
        match rule.left.value.view() {
            View::Call(def, args) => self.apply(self.eval(Term::Def(def, &[]), self.empty_env()), args),
            View::Box(_) => self.stuck_key(rule).map_or(rule.left.value, |key| self.boxed(self.stuck_lf(key))),
            _ => rule.left.value,
        }
    }

    /// The value with its arguments or fields in normal form, outside of binders and boxes.
    pub fn with_normal_parts(&self, value: Value<'a>) -> Value<'a> {
        let normal = |&part: &Value<'a>| {
            self.tick();
            let is_numeral = self.fold(part).as_numeral().is_some();
            if is_numeral { part } else { self.deep(|| self.with_normal_parts(self.force(part))) }
        };
        let parts = |parts: &[Value<'a>]| parts.iter().map(normal).collect::<Vec<_>>();
        match value.view() {
            View::Call(def, args) => self.apply(self.eval(Term::Def(def, &[]), self.empty_env()), &parts(args)),
            View::Rigid(var, args @ [_, ..]) if var.var_solution().is_none() => self.apply(var, &parts(args)),
            View::Con(con, fields) => {
                let fields = parts(fields);
                self.con_value(con, fields.len(), |i| fields[i])
            }
            _ => value,
        }
    }

    pub fn stuck_key(&self, rule: Equation<'a>) -> Option<Stuck<'a>> {
        let View::Box(term) = rule.left.value.view() else { return None };
        if let LfNode::Head(LfView::Stuck(key)) = term.stored() { Some(key) } else { None }
    }

    fn visible_rules(&self) -> impl Iterator<Item = (usize, &'a Equation<'a>)> {
        let view = self.facts.view();
        self.equations().rules.iter().enumerate().filter(move |&(index, _)| view.shows(index))
    }

    /// The assumed value of an application to a prefix of `args`, and the length of that prefix.
    pub(super) fn find_rewrite(
        &self,
        has_head: impl Fn(Value<'a>) -> bool,
        args: &[Value<'a>],
    ) -> Option<(Value<'a>, usize)> {
        let candidates = || self.visible_rules().filter(|(_, rule)| has_head(rule.left.value));
        // An applied variable remembers nothing, so forcing it for each of several rules would take exponential time.
        let (is_shared, mut forced) = (candidates().nth(1).is_some(), vec![None; args.len()]);
        let first_variable =
            |args: &[Value<'a>]| args.first().copied().filter(|&arg| arg.is_var() && arg.var_solution().is_none());
        let own = first_variable(args).filter(|_| is_shared);
        let own = own.filter(|var| var.var_type().is_some_and(|ty| self.is_inductive(ty)));
        let are_apart =
            |(a, b): (&Value<'a>, &Value<'a>)| a.known_numeral().zip(b.known_numeral()).is_some_and(|(m, n)| m != n);
        let may_fit = |key| {
            own.is_none_or(|own| first_variable(arguments(key)).is_none_or(|var| var == own))
                && !args.iter().zip(arguments(key)).any(are_apart)
        };
        let (view, all) = (self.facts.view(), self.equations().rules.iter().enumerate());
        let mut fitting = all.filter(|(_, rule)| may_fit(rule.left.value) && has_head(rule.left.value));
        fitting.find_map(|(index, rule)| {
            view.shows(index).then_some(())?;
            let (known, others) = (arguments(rule.left.value), self.hiding(index));
            let mut differs = |place: usize, own: Value<'a>| {
                let arg = *forced[place].get_or_insert_with(|| self.force(args[place]));
                self.have_different_heads(arg, self.under(others, || self.force(own)))
            };
            let same = |(place, &own): (usize, &Value<'a>)| {
                self.look_alike(args[place], own, 1)
                    || !(is_shared && differs(place, own)) && self.equal_across(Pair::Values(args[place], own), others)
            };
            (known.len() <= args.len() && known.iter().enumerate().all(same)).then_some((rule.right.value, known.len()))
        })
    }

    /// Whether two variables of this type differ under all rules.
    fn is_inductive(&self, ty: Value<'a>) -> bool {
        matches!(self.fold(ty).view(), View::Data(data, _) if self.record_type(data).is_none())
    }

    /// For two forced values, to which no η applies.
    fn have_different_heads(&self, a: Value<'a>, b: Value<'a>) -> bool {
        let is_plain = |value: Value<'a>| match value.view() {
            View::Con(con, _) => self.con(con).is_some_and(|con| self.record_type(con.data).is_none()),
            _ => value.is_neutral() && !self.has_subst_types.get(),
        };
        matches!(a.view(), View::Rigid(..)) && is_plain(a) && is_plain(b) && !have_one_head(a, b)
    }

    /// Whether it has a function type, so that a rule may yet apply once it has more arguments.
    pub(super) fn may_await_rule(&self, view: LfView<'a>) -> bool {
        let (LfView::Stuck(stuck), true) = (view, self.has_rules()) else { return false };
        let arity = unboxed_type(self, stuck).and_then(|(_, ty)| self.target(ty));
        arity.is_some_and(|(_, arity)| arity as usize > stuck.args.len())
    }

    /// `stuck` has a forced head.
    pub(super) fn find_lf_rewrite(&self, stuck: Stuck<'a>) -> Option<Lf<'a>> {
        let mut results = self.visible_rules().filter_map(|(index, &rule)| {
            let key = self.stuck_key(rule)?;
            let (args, rest) = stuck.args.split_at_checked(key.args.len())?;
            let stuck = Some(Stuck { args, ..stuck }).filter(|&stuck| key.is_like(stuck))?;
            let others = self.hiding(index);
            let (View::BoxType(context, _) | View::VarType(context, _)) = self.whnf(rule.left.ty) else { return None };
            let same = |(&a, &b): (&Value<'a>, &Value<'a>)| self.equal_across(Pair::Values(a, b), others);
            let (these, those) = (arguments(stuck.head), arguments(key.head));
            (have_one_head(stuck.head, key.head) && these.iter().zip(those).all(same)).then_some(())?;
            let (key, stuck) = (self.under(others, || canonical(self, key)), canonical(self, stuck));
            let count = self.entries(context).count();
            let mut read = Instance { m: self, others, entries: vec![None; count], base: None };
            read.parts(key, stuck, 0);
            // What could not be read has no known type here, so the result has to do without it.
            let keep: Vec<_> = read.entries.iter().map(Option::is_some).collect();
            let known = Inverse::of_narrowing(Narrowing { arity: 0, keep: &keep, keep_rest: read.base.is_some() });
            let result = self.contents(rule.right.value, Unboxed::Term);
            self.under(others, || self.restrict(result, &known, &|stuck| canonical(self, stuck))).ok()?;
            let base = read.base.unwrap_or_else(|| self.shift(count as u32));
            let instance = (0..count)
                .rev()
                .fold(base, |rest, i| self.cons(rest, read.entries[i].unwrap_or_else(|| self.index(i as u32))));
            let args = self.slice(&key.args.iter().map(|&arg| self.substitute(arg, instance)).collect::<Vec<_>>());
            let moved = Stuck { subst: self.compose(key.subst, instance), args, ..key };
            let parts = self.exact_parts(stuck, self.under(others, || canonical(self, moved)), Some(others))?;
            let matches = parts.into_iter().all(|pair| self.equal_across(pair, others));
            matches.then(|| self.lf_apply(self.substitute(result, instance), rest))
        });
        results.next().filter(|&first| results.all(|other| self.equal(Pair::Lfs(first, other))))
    }

    pub fn has_lf_rules(&self) -> bool {
        self.equations().rules.iter().any(|rule| rule.left.value.tag() == Tag::Box)
    }
}

impl<'a> Machine<'a> {
    /// Whether a stuck application shows in a value as it stands, perhaps with more arguments.
    pub fn contains(&self, value: Value<'a>, stuck: Value<'a>) -> bool {
        let starts_with_it = |part: Value<'a>| {
            let has_head = match (part.view(), stuck.view()) {
                (View::Call(f, _), View::Call(g, _)) => f == g,
                (View::Rigid(x, _), View::Rigid(y, _)) => x == y,
                _ => false,
            };
            let same = |(&a, &b): (&Value<'a>, &Value<'a>)| self.equal_values(a, b);
            has_head
                && arguments(part).len() >= arguments(stuck).len()
                && arguments(part).iter().zip(arguments(stuck)).all(same)
        };
        // As in the kernel, a call that would only unfold to it does not count.
        let is_it = |part| match stuck.view() {
            View::Call(..) | View::Rigid(..) => starts_with_it(part),
            _ => self.equal_values(part, stuck),
        };
        self.mentions(value, |seen| matches!(seen, Seen::Application(part) if is_it(part)))
    }
}

fn arguments<'a>(application: Value<'a>) -> &'a [Value<'a>] {
    if application.tag() == Tag::Call { application.call_parts().1 } else { application.spine().1 }
}

/// Whether two forced neutrals apply one variable or one definition to equally many arguments.
pub fn have_one_head<'a>(a: Value<'a>, b: Value<'a>) -> bool {
    match (a.view(), b.view()) {
        (View::Call(f, these), View::Call(g, those)) => f == g && these.len() == those.len(),
        (View::Rigid(x, these), View::Rigid(y, those)) => x == y && these.len() == those.len(),
        _ => false,
    }
}

/// It goes only under equal heads, so that a variable and its image have one simple type.
impl<'a> Instance<'_, 'a> {
    fn is_same(&self, pattern: Value<'a>, actual: Value<'a>) -> bool {
        let same = |(&a, &b): (&Value<'a>, &Value<'a>)| self.m.equal_across(Pair::Values(a, b), self.others);
        have_one_head(actual, pattern) && arguments(actual).iter().zip(arguments(pattern)).all(same)
    }

    fn have_one_head(&self, pattern: Lf<'a>, actual: Lf<'a>, depth: u32) -> bool {
        let m = self.m;
        match (m.under(self.others, || m.lf_force(pattern)), m.lf_force(actual)) {
            (LfView::Const(c, these), LfView::Const(d, those)) => (c, these.len()) == (d, those.len()),
            (LfView::Var(x, these), LfView::Var(y, those)) => x.0 < depth && (x, these.len()) == (y, those.len()),
            (LfView::Stuck(a), LfView::Stuck(b)) => a.is_like(b) && self.is_same(a.head, b.head),
            _ => false,
        }
    }

    fn parts(&mut self, pattern: Stuck<'a>, actual: Stuck<'a>, depth: u32) {
        let m = self.m;
        let (components, end) = m.under(self.others, || m.components(pattern.subst));
        // A shift may stand for entries too.
        let (mut spelled, mut end) = (components, end);
        if let SubView::Shift(by) = end {
            let beyond = by.max(depth + self.entries.len() as u32);
            spelled.extend((by..beyond).map(|index| m.index(index)));
            end = SubView::Shift(beyond);
        }
        let rest = m.drop_components(actual.subst, spelled.len() as u32);
        match (end, m.subst_view(rest)) {
            (SubView::Shift(_), _) if self.base.is_none() => self.base = Some(m.compose(rest, self.outside(depth))),
            (SubView::Stuck { head: s, then: a, .. }, SubView::Stuck { head: t, then: b, .. })
                if self.is_same(s, t) =>
            {
                m.deep(|| {
                    self.parts(
                        Stuck { subst: a, args: &[], ..pattern },
                        Stuck { subst: b, args: &[], ..actual },
                        depth,
                    );
                })
            }
            _ => {}
        }
        let images: Vec<_> = (0..spelled.len() as u32).map(|index| m.lookup(actual.subst, LfIx(index))).collect();
        self.terms(&spelled, &images, depth);
        self.terms(pattern.args, actual.args, depth);
    }

    /// Takes a term out from under binders. If it mentions one of them, the instance will not match.
    fn outside(&self, depth: u32) -> Sub<'a> {
        self.m.strengthening(&Inverse::of_shift(depth))
    }

    fn terms(&mut self, patterns: &[Lf<'a>], actuals: &[Lf<'a>], depth: u32) {
        let m = self.m;
        for (&pattern, &actual) in patterns.iter().zip(actuals) {
            let (index, view) = m.under(self.others, || (m.as_index(pattern), m.lf_force(pattern)));
            m.deep(|| match (index, view, m.lf_force(actual)) {
                (Some(LfIx(index)), ..) if index >= depth => {
                    let image = m.substitute(actual, self.outside(depth));
                    self.entries.get_mut((index - depth) as usize).map(|entry| entry.get_or_insert(image));
                }
                _ if m.as_lf_numeral(pattern).is_some() => {}
                (_, LfView::Stuck(a), LfView::Stuck(b)) if self.have_one_head(pattern, actual, depth) => {
                    self.parts(m.under(self.others, || canonical(m, a)), canonical(m, b), depth);
                }
                (_, LfView::Var(LfIx(x), args), LfView::Var(LfIx(y), actual)) if x >= depth && y >= depth => {
                    let is_alike = |(&a, &b): (&Lf<'a>, &Lf<'a>)| self.have_one_head(a, b, depth);
                    if args.len() == actual.len() && args.iter().zip(actual).all(is_alike) {
                        self.entries.get_mut((x - depth) as usize).map(|entry| entry.get_or_insert(m.index(y - depth)));
                        self.terms(args, actual, depth);
                    }
                }
                (_, LfView::Lam(..), _) | (_, _, LfView::Lam(..)) => {
                    self.terms(&[m.body(pattern)], &[m.body(actual)], depth + 1);
                }
                // The arguments of a variable that is being replaced could end up anywhere.
                (_, LfView::Var(LfIx(index), _), _) if index >= depth => {}
                (_, LfView::Const(c, these), LfView::Const(d, those)) if c == d => self.terms(these, those, depth),
                (_, LfView::Var(x, these), LfView::Var(y, those)) if x == y => self.terms(these, those, depth),
                _ => {}
            });
        }
    }
}
