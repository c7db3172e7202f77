//! `%solve`, `%define` and `%query`. Each solution becomes a definition, which the kernel checks with the rest.

use super::Reader;
use crate::core::{Limits, Name};
use crate::elab::{Category, Report};
use crate::syntax::ast::{Ident, Span};
use crate::twelf::lf::{Clause, Const, Constant, Head, Metas, OutOfFuel, Role, Search, Terms};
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
    /// The defined family that a type is written to end in.
    fn alias(&self, mut ty: &Expr<'_>) -> Option<Const> {
        loop {
            ty = match ty.kind {
                ExprKind::Arrow(_, rest)
                | ExprKind::Pi(_, rest)
                | ExprKind::App(rest, _)
                | ExprKind::Ascription(rest, _) => rest,
                ExprKind::Name(name) => {
                    return self.found.signature.lookup(name)?.filter(|&own| self.found.signature[own].value.is_some());
                }
                _ => return None,
            };
        }
    }

    /// Lets search try a constant or a definition, whose type is written so.
    pub(super) fn add_clause(&mut self, source: Const, mut written: Option<&Expr<'_>>) {
        let (t, &Constant { ty, value, implicit, .. }) = (self.home, &self.found.signature[source]);
        let Some(family) = value.and(written).and_then(|written| self.alias(written)).or(ty.family()) else { return };
        let mut aliases = vec![None; implicit as usize];
        while let Some(ExprKind::Arrow(domain, rest) | ExprKind::Pi(Binder { ty: domain, .. }, rest)) =
            written.map(|it| it.kind)
        {
            aliases.push(self.alias(domain));
            written = Some(rest);
        }
        aliases.truncate(aliases.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        let clause = Clause::new(t, value.unwrap_or_else(|| t.app(Head::Const(source), &[])), ty, Some(source));
        self.found.signature[family].clauses.push(Clause { aliases: t.slice(aliases), ..clause });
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
        let mut search = Search::new(&self.found.signature, reconstruction.metas(), goal, self.alias(written));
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
            self.define(name, closed);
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
        let mut search = Search::new(&self.found.signature, reconstruction.metas(), goal, self.alias(written));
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
            self.define(None, closed);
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
