//! `%solve`, `%define` and `%query`. Each solution becomes a definition, which the kernel checks with the rest.

use super::Reader;
use crate::core::{Limits, Name};
use crate::elab::{Category, Report};
use crate::syntax::ast::{Ident, Span};
use crate::twelf::lf::{Aliases, Clause, Const, Constant, Generalised, Head, Metas, OutOfFuel, Role, Search, Terms};
use crate::twelf::reconstruct::Outcome;
use crate::twelf::syntax::ast::{Binder, Definition, Expr, ExprKind};

pub fn out_of_fuel(limits: &Limits, span: Span) -> Report {
    let message = format!("the fuel of {} ran out in this search", limits.fuel);
    let help = "search is depth-first, so the order of the rules and premises matters; if it does end, raise `--fuel`";
    Report::error(Category::Limit, span, message).with_help(help.to_owned())
}

pub fn no_solution(span: Span) -> Report {
    Report::error(Category::Unsolved, span, "this has no solution").with_detail("search")
}

fn solutions(count: u64) -> String {
    format!("{count} solution{}", if count == 1 { "" } else { "s" })
}

impl<'p> Reader<'_, 'p> {
    /// Those of a type that is written so, and then gets this many binders in front.
    fn aliases(&self, mut ty: &Expr<'_>, implicit: u32) -> Aliases<'p> {
        let (t, signature, mut binders) = (self.home, &self.found.signature, Vec::new());
        let head = loop {
            ty = match ty.kind {
                ExprKind::Arrow(domain, rest) | ExprKind::Pi(Binder { ty: domain, .. }, rest) => {
                    binders.push(t.deep(|| self.aliases(domain, 0)));
                    rest
                }
                ExprKind::App(rest, _) | ExprKind::Ascription(rest, _) => rest,
                ExprKind::Name(name) => break signature.lookup(name).flatten(),
                _ => break None,
            };
        };
        let end = head.filter(|&own| signature[own].value.is_some() && !signature[own].is_abbreviation);
        let Some(last) = binders.iter().rposition(|own| !own.is_empty()) else { return Aliases { end, binders: &[] } };
        Aliases { end, binders: t.slice([&vec![Aliases::default(); implicit as usize], &binders[..=last]].concat()) }
    }

    /// Lets search try a constant or a definition, whose type is written so.
    pub(super) fn add_clause(&mut self, source: Const, written: Option<&Expr<'_>>) {
        let (t, &Constant { ty, value, implicit, .. }) = (self.home, &self.found.signature[source]);
        let Some(family) = ty.family() else { return };
        let aliases = written.map(|written| self.aliases(written, implicit)).unwrap_or_default();
        let clause = Clause::new(t, value.unwrap_or_else(|| t.app(Head::Const(source), &[])), ty, Some(source));
        // A constant belongs to its family whatever it is written with.
        let own = (value.is_none() || aliases.end.is_none()).then_some(family);
        for owner in own.into_iter().chain(aliases.end) {
            self.found.signature[owner].clauses.push(Clause { aliases, ..clause });
        }
    }

    fn define_found(&mut self, name: Option<Ident>, closed: Generalised<'p>) {
        let added = self.define(name, closed);
        self.found.signature[added].is_found = true;
    }

    pub(super) fn solve(
        &mut self,
        t: Terms<'_>,
        definitions: &[Definition<'_>],
        name: Option<Ident>,
        written: &Expr<'_>,
    ) -> Outcome<()> {
        let mut reconstruction = self.reconstruction(t, Role::Unknown);
        let (mut found, goal) = reconstruction.query(definitions, written)?;
        let mut search = Search::new(&self.found.signature, reconstruction.metas(), goal, self.aliases(written, 0));
        if !search.advance(reconstruction.metas()).map_err(|OutOfFuel| out_of_fuel(t.limits(), written.span))? {
            return Err(no_solution(written.span).into());
        }
        found.push((search.proof, goal));
        let close = |&(value, ty)| reconstruction.close(self.home, written.span, ty, Some(value));
        let closed: Vec<_> = found.iter().map(close).collect::<Outcome<_>>()?;
        let names = || definitions.iter().map(|definition| definition.name).chain([name]);
        let metas = &*reconstruction.metas();
        let mut show = metas.show(&self.found.signature, self.names, []).in_full();
        let lines = names().zip(found).filter(|_| self.prints).map(|(name, (value, ty))| {
            let name = name.map_or("_".to_owned(), |name| self.names.text(name.name));
            format!("{name} : {} = {}.", show.term(ty), show.term(value))
        });
        self.output = Some(Vec::from_iter(lines).join("\n")).filter(|_| self.prints);
        for (name, closed) in names().zip(closed) {
            self.define_found(name, closed);
        }
        Ok(())
    }

    /// Looks for as many solutions as it may try for, and compares their number with the expected one.
    pub(super) fn query(
        &mut self,
        t: Terms<'_>,
        (expected, tries): (Option<u64>, Option<u64>),
        proof: Option<Name>,
        written: &Expr<'_>,
    ) -> Outcome<()> {
        let mut reconstruction = self.reconstruction(t, Role::Unknown);
        let (goal, span) = (reconstruction.query(&[], written)?.1, written.span);
        let mut search = Search::new(&self.found.signature, reconstruction.metas(), goal, self.aliases(written, 0));
        let (mut count, mut closed, mut answers) = (0, Vec::new(), Vec::new());
        let free = reconstruction.free_variables().to_vec();
        while Some(count) != tries
            && search.advance(reconstruction.metas()).map_err(|OutOfFuel| out_of_fuel(t.limits(), span))?
        {
            count += 1;
            if reconstruction.metas().waiting().is_empty() {
                closed.push(reconstruction.close(self.home, span, goal, Some(search.proof))?);
            }
            if self.prints {
                let metas: &Metas<'_> = reconstruction.metas();
                let mut show = metas.show(&self.found.signature, self.names, []).in_full();
                let values = free.iter().map(|&(name, meta)| (name, t.app(Head::Meta(meta), &[])));
                let values = values.chain(proof.map(|name| (name, search.proof)));
                let lines: Vec<_> =
                    values.map(|(name, value)| format!("{} = {}", self.names.text(name), show.term(value))).collect();
                answers.push(if lines.is_empty() { "yes.".to_owned() } else { lines.join(";\n") + "." });
            }
        }
        let unchecked = count - closed.len() as u64;
        for closed in closed {
            self.define_found(None, closed);
        }
        self.output = self.prints.then(|| if count == 0 { "no.".to_owned() } else { answers.join("\n") });
        self.output.take_if(|_| tries == Some(0));
        if unchecked > 0 {
            let message = format!("equations are left open in {}, which the kernel cannot check", solutions(unchecked));
            self.report(Report::warning(Category::Unsolved, span, message).with_detail("search"));
        }
        match expected {
            Some(expected) if expected != count && tries != Some(0) => {
                let message = format!("this query should have {}, but has {count}", solutions(expected));
                Err(Report::error(Category::Unsolved, span, message).with_detail("search").into())
            }
            _ => Ok(()),
        }
    }
}
