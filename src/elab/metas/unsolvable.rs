//! Equations that wait for a metavariable in vain, because nothing that it could be would do.

use super::fresh::Origin;
use super::mismatch::{Blame, Sides};
use crate::core::MetaId;
use crate::elab::state::{Elab, Res};
use crate::nbe::subordination::canonical;
use crate::nbe::{Conversion, Env, Lf, LfView, Obstacle, Pair, SubView, Unfolding, Value, View};

/// An explanation that takes longer is done without.
const STEPS: u64 = 50_000;

impl<'a> Elab<'_, 'a> {
    /// Such an equation is a mismatch: to pass the argument, or to annotate, would not help.
    pub(super) fn refuse_unsolvable(&mut self, serial: u32) -> Res<()> {
        let explained = |(pair, blame): (Pair<'a>, &Blame<'a>)| {
            Some((*blame, self.m.within(STEPS, || self.why_unsolvable(blame.env, pair))??))
        };
        let found = self.equations(serial).find_map(explained);
        found.map_or(Ok(()), |(blame, why)| Err(self.mismatch_because(blame, Some(why))))
    }

    /// Why two sides that differ only where one has a `_` still do not match.
    pub(super) fn why_no_solution(&self, blame: Blame<'a>) -> Option<String> {
        let pair = match blame.sides {
            _ if !self.m.has_metas() => return None,
            Sides::Types { found, expected } => Pair::Values(found, expected),
            Sides::LfTypes { found, expected, .. } => Pair::Types(found, expected),
            _ => return None,
        };
        self.m.within(STEPS, || match self.m.convert(pair) {
            Conversion::EqualIf(pairs) => pairs.into_iter().find_map(|pair| self.why_unsolvable(blame.env, pair)),
            Conversion::Differ => None,
        })?
    }

    fn why_unsolvable(&self, env: Env<'a>, pair: Pair<'a>) -> Option<String> {
        let m = self.m;
        match pair {
            Pair::Values(a, b) => self.bad_value(env, a, b).or_else(|| self.bad_value(env, b, a)),
            Pair::Lfs(a, b) => self.bad_term(env, a, b).or_else(|| self.bad_term(env, b, a)),
            Pair::Substs(a, b) => [(a, b), (b, a)].into_iter().find_map(|(flex, other)| match m.subst_view(flex) {
                SubView::Stuck { dropped: 0, head, then } if !m.mentions_meta(m.boxed_subst(other)) => {
                    let inverse = crate::nbe::Inverse::of_shift(m.as_shift(then)?);
                    match m.restrict_subst(other, &inverse, &|stuck| canonical(m, stuck)) {
                        Some(other) => self.bad_value(env, head, m.boxed_subst(other)),
                        None => Some(format!("{}, so it cannot use the newer entries", self.typed_subject(head)?)),
                    }
                }
                _ => None,
            }),
            Pair::Types(..) => None,
        }
    }

    fn bad_term(&self, env: Env<'a>, flex: Lf<'a>, other: Lf<'a>) -> Option<String> {
        let m = self.m;
        let LfView::Stuck(stuck) = m.lf_fold(flex) else { return None };
        self.unknown(stuck.head)?;
        let inverse = m.invert(stuck).or_else(|| m.invert(canonical(m, stuck)))?;
        let fault = match m.restrict(other, &inverse, &|stuck| canonical(m, stuck)) {
            Ok(body) => return self.bad_value(env, stuck.head, m.boxed(m.abstracted(body, stuck.args.len()))),
            Err(Obstacle::Mentions) => "a variable that is not in that context".to_owned(),
            Err(Obstacle::Unknown(head, narrowing)) => {
                let ty = m.type_of(head).filter(|&ty| !m.mentions_meta(ty) && !m.mentions_meta(head))?;
                if narrowing.is_none() && m.mentions_meta(m.boxed(other)) {
                    return None;
                }
                let printer = self.printer();
                let (head, ty) = (printer.value(env, head, Some(ty)), printer.value(env, ty, None));
                format!("`{head}`, which has type `{ty}` and may use variables that are not in that context")
            }
        };
        Some(format!("{}, so it cannot mention {fault}", self.typed_subject(stuck.head)?))
    }

    fn bad_value(&self, env: Env<'a>, flex: Value<'a>, other: Value<'a>) -> Option<String> {
        let m = self.m;
        let (meta, View::Flex(_, here, args)) = (self.unknown(flex)?, m.fold(flex).view()) else { return None };
        let (inverse, false) = self.pattern_env(meta, here, args)? else { return None };
        if m.mentions_meta(other) {
            let is_cyclic = args.is_empty() && self.parts(other).into_iter().any(|part| self.shows(meta, part));
            return is_cyclic.then(|| format!("{} would have to contain itself", self.subject(meta)));
        }
        let mut quoter = m.quoter(Unfolding::Everything);
        quoter.value(other, inverse);
        quoter.escaped.then(|| {
            let other = self.printer().value(env, other, None);
            format!("{} would be `{other}`, which mentions a variable that is bound later", self.subject(meta))
        })
    }

    /// The parts that stay whatever any metavariable turns out to be.
    fn parts(&self, value: Value<'a>) -> Vec<Value<'a>> {
        let m = self.m;
        match m.fold(value).view() {
            View::Data(_, args) | View::Con(_, args) => args.to_vec(),
            View::Pi(pi) => vec![pi.domain, m.codomain(pi, m.var(None, pi.domain))],
            View::Extend(prefix, ..) => vec![prefix],
            View::Box(term) => match m.lf_fold(term) {
                LfView::Const(_, args) | LfView::Var(_, args) => args.iter().map(|&arg| m.boxed(arg)).collect(),
                LfView::Lam(_, body) => vec![m.boxed(body)],
                LfView::Stuck(stuck) if m.is_renaming(stuck.subst) && self.unknown(stuck.head).is_some() => {
                    vec![stuck.head]
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    fn shows(&self, meta: MetaId, value: Value<'a>) -> bool {
        self.m.tick();
        self.unknown(value) == Some(meta)
            || self.m.deep(|| self.parts(value).into_iter().any(|part| self.shows(meta, part)))
    }

    fn unknown(&self, value: Value<'a>) -> Option<MetaId> {
        let View::Flex(meta, ..) = self.m.fold(value).view() else { return None };
        (self.info(meta).origin != Origin::Placeholder).then_some(meta)
    }

    pub(super) fn subject(&self, meta: MetaId) -> String {
        match self.info(meta).origin {
            Origin::Implicit { name, callee } => {
                let name = name.map_or(String::new(), |name| format!(" `{}`", self.text(name)));
                let callee = callee.map_or(String::new(), |callee| format!(" of `{}`", self.text(callee)));
                format!("the implicit argument{name}{callee}")
            }
            Origin::DataParameter { name, data } => {
                let name = name.map_or(String::new(), |name| format!(" `{}`", self.text(name)));
                format!("the parameter{name} of `{}`", self.globals.title(data))
            }
            Origin::Wildcard => "the `_`".to_owned(),
            Origin::Hole => "the hole".to_owned(),
            Origin::Type | Origin::Placeholder => "an inferred type".to_owned(),
        }
    }

    fn typed_subject(&self, flex: Value<'a>) -> Option<String> {
        let meta = self.unknown(flex)?;
        let (env, ty) = self.m.meta_origin(meta);
        Some(format!("{} has type `{}`", self.subject(meta), self.printer().value(env, ty, None)))
    }
}
