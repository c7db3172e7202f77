//! The kernel's verdicts and refusals, put in the user's terms.

use bumpalo::Bump;

use super::assistant::Cycle;
use super::declare::Member;
use crate::core::{Id, Nature, Partiality, Term};
use crate::elab::clauses::Lifted;
use crate::elab::state::{Elab, Globals};
use crate::elab::{Category, Insight, Level, Report, Totality};
use crate::kernel::{Error, Refusal};
use crate::nbe::Machine;
use crate::nbe::map::Map;
use crate::syntax::ast::Span;

/// What the declaration says of itself.
#[derive(Clone, Copy, Default)]
pub struct Claim {
    pub is_theorem: bool,
    pub is_partial: bool,
}

impl Claim {
    /// How partiality is reported, if at all.
    pub fn level(self, totality: Totality) -> Option<Level> {
        match totality {
            Totality::Everything => Some(Level::Error),
            Totality::Theorems if self.is_theorem => Some(Level::Error),
            _ => (self.is_theorem || !self.is_partial).then_some(Level::Warning),
        }
    }
}

#[cold]
pub fn refusal(elab: &Elab<'_, '_>, Error { item, refusal }: Error, members: &[Member], whole: Span) -> Report {
    let span = members.iter().find(|member| member.id == item).map_or(whole, |member| member.name.span);
    let name = elab.globals.title(item);
    let lifted = elab.clauses.lifted_under_case(item);
    match refusal {
        Refusal::DataSort => {
            Report::error(Category::Type, span, format!("the type of `{name}` must end in a universe, such as `set`"))
        }
        Refusal::Target => {
            let (own, params) = match (elab.m.con(item), elab.m.constant(item)) {
                (Some(con), _) => (con.data, elab.m.data(con.data).map_or(0, |data| data.params)),
                (_, constant) => (constant.map_or(item, |constant| constant.family), 0),
            };
            let help = (params > 0).then(|| {
                "a parameter is the same in every result; what varies is an index, which goes after the colon"
                    .to_owned()
            });
            let with = if params > 0 { ", applied to its own parameters" } else { "" };
            Report::error(
                Category::Type,
                span,
                format!("the type of `{name}` must end in `{}`{with}", elab.globals.title(own)),
            )
            .with_help(help)
        }
        Refusal::FieldUniverse(field) if let Some((_, field)) = elab.declarations.unnamed.get(1 + field as usize) => {
            let message = format!("the field `{}` is too large for the universe of its record", elab.text(field.name));
            Report::error(Category::Universe, field.span, message)
                .with_help("declare the record in a higher universe, as in `record r : set1 where`".to_owned())
        }
        Refusal::ObservationUniverse => {
            let message = format!("what `{name}` gives is too large for the universe of its type");
            Report::error(Category::Universe, span, message)
                .with_help("declare the type in a higher universe".to_owned())
        }
        Refusal::RecursiveRecord => {
            Report::error(Category::Positivity, span, format!("the record `{name}` occurs in its own fields"))
                .with_help(
                    "a record is not recursive; use `data` for finite values, or `codata` for infinite ones".to_owned(),
                )
        }
        Refusal::FieldUniverse(field) => {
            let message = format!("field {} of `{name}` is too large for the universe of its type", field + 1);
            Report::error(Category::Universe, span, message)
                .with_help("declare the type in a higher universe".to_owned())
        }
        Refusal::Rule(_) if let Some(Lifted::Field(span)) = lifted => {
            let message = "this field has matches or observations of its own, so it cannot use all that the patterns before its `&` have learnt";
            let help = "give the field a definition of its own, which takes what it needs as arguments";
            Report::error(Category::Type, span, message).with_help(help.to_owned())
        }
        Refusal::Rule(_) if let Some(Lifted::Case(span)) = lifted => {
            let message =
                "this `case` is not in tail position, so it cannot use what the matches around it have learnt";
            Report::error(Category::Type, span, message)
                .with_help("move the `case` outwards, or name what it needs with a typed `let` before it".to_owned())
        }
        // The one kind of normal form that has no typing rule; docs/calculus.md describes it.
        Refusal::Rule("s-unused" | "s-empty") => {
            let message =
                format!("an argument that was inferred in `{name}` leaves out an entry that could occur here");
            Report::error(Category::Type, span, message).with_help("pass that implicit argument in braces".to_owned())
        }
        Refusal::Rule(rule) => {
            let help = "this is a fault in Orca, and not in the program";
            Report::error(
                Category::Internal,
                span,
                format!("the kernel refused what `{name}` was elaborated to, by the rule {rule}"),
            )
            .with_help(help.to_owned())
        }
    }
}

struct Judge<'j, 'a> {
    globals: &'j Globals<'j, 'a>,
}

/// Whether a member is partial through an earlier declaration. Where all must be total, that one was an error.
pub(super) fn has_earlier_cause(globals: &Globals<'_, '_>, members: &[Member]) -> bool {
    let judge = Judge { globals };
    let is_earlier = |member: &Member| {
        let mut id = member.id;
        for _ in 0..=members.len() {
            let Some((_, Partiality::Mentions(used))) = judge.reason(id) else { return false };
            if used.0 < globals.m.signature.next_id().0 {
                return true;
            }
            id = used;
        }
        false
    };
    globals.options.totality == Totality::Everything && members.iter().any(is_earlier)
}

/// Why each member is partial, as errors. Where all must be total, each cause is one error, and its uses are none.
#[cold]
pub(super) fn partiality(
    elab: &Elab<'_, '_>,
    cycles: &[Cycle],
    globals: &Globals<'_, '_>,
    members: &[Member],
    claim: Claim,
    insights: &mut Vec<Insight>,
) -> Vec<Report> {
    let judge = Judge { globals };
    let (mut reports, mut causes) = (Vec::new(), hashbrown::HashSet::new());
    let only_causes = globals.options.totality == Totality::Everything;
    let mut is_new = |mut cause: Vec<String>| {
        cause.sort();
        cause.dedup();
        !only_causes || causes.insert(cause)
    };
    for member in members.iter().filter(|member| !member.is_part) {
        let Some((culprit, reason)) = judge.reason(member.id) else { continue };
        let (name, span, before) = (globals.title(member.id), member.name.span, reports.len());
        reports.extend(elab.coverage_reports(&name, &elab.clauses.missing()[member.missing.clone()], insights));
        let cycle = cycles.iter().find(|cycle| cycle.start == member.id);
        reports.extend(cycle.filter(|cycle| is_new(cycle.calls.clone())).map(|cycle| loops(&name, span, cycle, claim)));
        if cycle.is_some() || reports.len() > before || !member.holes.is_empty() || elab.uses_broken {
            continue;
        }
        reports.extend(match reason {
            Partiality::Positivity(con) => {
                let span = members.iter().find(|member| member.id == con).map_or(span, |member| member.name.span);
                let message = format!("`{name}` is not strictly positive, because of the type of `{}`", globals.title(con));
                let help = "a type may not occur left of an arrow in its own fields, in an index, or in a parameter that is used so; LF's `spec` has no such limit";
                let m = globals.m;
                let has_codata = |id| m.data(id).is_some_and(|data| data.nature == Nature::Coinductive);
                let meets_codata = m.con(con).is_some_and(|con| mentions_type(m, con.ty, &has_codata));
                let more = if meets_codata { "; nor may a `data` recur through a `codata`, so declare it `codata` itself" } else { "" };
                Some(Report::error(Category::Positivity, span, message).with_help(format!("{help}{more}")))
            }
            Partiality::Mentions(_) | Partiality::Declared if claim.is_partial && only_causes => {
                is_new(vec!["partial".to_owned()]).then(|| Report::error(Category::Partial, span, format!("`{name}` is declared `partial`")))
            }
            Partiality::Mentions(_) if only_causes => None,
            Partiality::Mentions(used) => Some(Report::error(Category::Partial, span, format!("`{name}` is partial: {}", judge.chain(used)))),
            Partiality::Termination => cycles.iter().find(|cycle| cycle.start == culprit).filter(|cycle| is_new(cycle.calls.clone())).map(|cycle| loops(&name, span, cycle, claim)),
            Partiality::Coverage => Some(Report::error(Category::Coverage, span, format!("`{name}` does not cover every case"))),
            Partiality::Declared | Partiality::Hole => None,
        });
    }
    reports
}

/// Whether one of the types that a term names is wanted.
fn mentions_type<'a>(m: &Machine<'a>, term: Term<'a>, is_wanted: &dyn Fn(Id) -> bool) -> bool {
    struct Search<'s, 'a>(&'a Bump, &'s dyn Fn(Id) -> bool, bool);
    impl<'a> Map<'a, 'a> for Search<'_, 'a> {
        fn arena(&self) -> &'a Bump {
            self.0
        }

        fn term(&mut self, term: &'a Term<'a>) -> Term<'a> {
            self.2 |= matches!(*term, Term::Data(id, _) if self.1(id));
            if matches!(term, Term::Shared(..)) { *term } else { self.term_children(term) }
        }
    }
    let mut search = Search(m.arena, is_wanted, false);
    search.term(m.alloc(term));
    search.2
}

impl Judge<'_, '_> {
    /// Whether the declaration is only a piece of another, and has no verdict of its own.
    fn is_piece(&self, id: Id) -> bool {
        let m = self.globals.m;
        m.def(id).is_some_and(|def| def.lifted)
            || m.con(id).is_some()
            || m.constant(id).is_some()
            || m.observed(id).is_some()
    }

    /// The reason, and the declaration or piece of it that has that reason.
    fn reason(&self, mut id: Id) -> Option<(Id, Partiality)> {
        let m = self.globals.m;
        let is_own = |piece: Id, owner: Id| match (m.con(piece), m.constant(piece)) {
            (Some(con), _) => con.data == owner,
            (_, Some(constant)) => constant.family == owner,
            _ => m.observed(piece).map_or_else(|| self.is_piece(piece), |observed| observed.data == owner),
        };
        loop {
            match m.decl(id)?.partial? {
                Partiality::Mentions(used) if is_own(used, id) => id = used,
                reason => return Some((id, reason)),
            }
        }
    }

    fn chain(&self, mut id: Id) -> String {
        const MOST_LINKS: usize = 12;
        let (mut text, mut links) = (format!("it uses `{}`", self.globals.title(id)), 0);
        loop {
            let end = match self.reason(id).map(|(_, reason)| reason) {
                Some(Partiality::Mentions(next)) => {
                    links += 1;
                    let is_last = !matches!(self.reason(next), Some((_, Partiality::Mentions(_))));
                    let verb = if self.is_piece(id) && self.globals.m.def(next).is_none() { "builds" } else { "uses" };
                    match links {
                        _ if links < MOST_LINKS || is_last => {
                            text += &format!(", which {verb} `{}`", self.globals.title(next))
                        }
                        MOST_LINKS => text += ", …",
                        _ => {}
                    }
                    id = next;
                    continue;
                }
                Some(Partiality::Hole) => "has a hole",
                Some(Partiality::Coverage) => "does not cover every case",
                Some(Partiality::Termination) => "is not shown to terminate",
                Some(Partiality::Positivity(_)) => "is not strictly positive",
                Some(Partiality::Declared) | None => "is declared `partial` or has a hole",
            };
            return format!("{text}, which {end}");
        }
    }
}

fn loops(name: &str, span: Span, cycle: &Cycle, claim: Claim) -> Report {
    let Cycle { calls, is_undecided, is_corecursive, result, .. } = cycle;
    if *is_undecided {
        let message = format!("`{name}` is not shown to terminate: its calls combine in too many ways to follow");
        let help = "permute fewer arguments, or recurse on one that bounds them all";
        return Report::error(Category::Termination, span, message).with_help(help.to_owned());
    }
    // The kernel may have had to go round several times.
    let repeats =
        |&period: &usize| calls.len().is_multiple_of(period) && calls.iter().zip(&calls[period..]).all(|(a, b)| a == b);
    let calls = calls[..(1..calls.len()).find(repeats).unwrap_or(calls.len())].join("\n");
    if *is_corecursive {
        let message = format!(
            "`{name}` is not shown to be productive: this way round is not guarded, and no argument gets smaller\n{calls}"
        );
        let help = "a call must stand under more observations than are applied to it, and under constructors alone; any other function, a projection, or a `case` on it, loses the guard";
        return Report::error(Category::Termination, span, message).with_help(help.to_owned());
    }
    let message = format!("`{name}` is not shown to terminate: no argument gets smaller on this way round\n{calls}");
    let help = match claim.is_partial {
        true => "recurse on a part of a pattern; `--total` accepts nothing that is `partial`",
        false => "recurse on a part of a pattern; or, if it may really run for ever, declare it `partial def`",
    };
    let more = match result {
        Some(Nature::Record) => {
            "\na field of a record guards nothing; what two fields share needs a definition of its own"
        }
        Some(Nature::Coinductive) => "\na call is guarded only in a clause for an observation, `| … & name => …`",
        _ => "",
    };
    Report::error(Category::Termination, span, message).with_help(format!("{help}{more}"))
}
