//! Reads a development from its first declaration to its last, as Twelf does. The kernel sees nothing yet, because it
//! takes a family only together with all of its constants.

mod claims;
mod queries;

pub use claims::{Block, Claims, Reduction};
pub use queries::{no_solution, out_of_fuel};

use bumpalo::Bump;
use hashbrown::HashMap;

use super::lf::{Const, Constant, Generalised, Place, Role, Signature, Store, Subordination, Terms};
use super::reconstruct::{Failure, Outcome, Reconstruction, undeclared};
use super::syntax::Parser;
use super::syntax::ast::{Decl, Expr, Prefix};
use super::{Observer, halted};
use crate::core::{Halt, Interner, Limits};
use crate::elab::{Category, Level, Report};
use crate::nbe::catch_halt;
use crate::syntax::ast::{Ident, Span};

/// Skipping one of these changes the meaning of nothing else. Each comes with what is then left undone.
const HARMLESS: [(&str, &str); 12] = [
    ("%covers", "coverage is checked only as a part of `%total`"),
    ("%terminates", "termination is checked only as a part of `%total`"),
    ("%unique", "uniqueness is not checked"),
    ("%prove", "Orca does not have Twelf's theorem prover"),
    ("%establish", "Orca does not have Twelf's theorem prover"),
    ("%assert", "nothing is assumed without a proof"),
    ("%tabled", "search is always depth-first"),
    ("%keepTable", "search is always depth-first"),
    ("%querytabled", "search is always depth-first, so this query is not run"),
    ("%fquery", "this query is not run"),
    ("%compile", "nothing is compiled"),
    ("%subord", "subordination is worked out from the whole signature"),
];

/// One declaration or directive of the source.
pub struct Entry {
    pub place: Place,
    /// The constants that it added, and the definitions of what its search found.
    pub constants: std::ops::Range<u32>,
    pub output: Option<String>,
}

#[derive(Default)]
pub struct Development<'p> {
    pub signature: Signature<'p>,
    pub subordination: Subordination,
    pub claims: Claims<'p>,
    pub entries: Vec<Entry>,
    /// The names whose declarations failed.
    pub failures: Vec<(usize, Ident)>,
    pub reports: Vec<(usize, Report)>,
    pub is_cancelled: bool,
}

impl Development<'_> {
    /// Notes a limit that was reached in the work on the whole, rather than on one declaration.
    pub fn stop(&mut self, halt: Halt, limits: &Limits) {
        let Place { file, span } = self.entries.last().map(|last| last.place).unwrap_or_default();
        self.reports.extend(halted(halt, limits, span).map(|report| (file, report)));
        self.is_cancelled |= halt == Halt::Cancelled;
    }

    pub fn has_errors(&self) -> bool {
        self.reports.iter().any(|(_, report)| report.level == Level::Error)
    }
}

struct Reader<'r, 'p> {
    home: Terms<'p>,
    names: &'r Interner,
    /// Whether the answers to queries are wanted as text.
    prints: bool,
    found: Development<'p>,
    /// The families that take no further constant.
    frozen: HashMap<Const, Place>,
    place: Place,
    output: Option<String>,
}

pub fn read<'p>(
    home: Terms<'p>,
    names: &Interner,
    texts: &[&str],
    prints: bool,
    begin: Observer<'_>,
) -> Development<'p> {
    let (found, frozen, place) = Default::default();
    let mut reader = Reader { home, names, prints, found, frozen, place, output: None };
    let (mut trees, mut scratch) = (Bump::new(), Store::new(home.limits()));
    for (file, text) in texts.iter().enumerate() {
        let mut offset = 0;
        while !reader.found.is_cancelled {
            trees.reset();
            scratch.reset();
            let mut parser = Parser::new(text, offset, names, &reader.found.signature, &trees);
            let Some((span, parsed)) = parser.next() else { break };
            let declared = parser.declared;
            (offset, reader.place) = (span.end, Place { file, span });
            begin(reader.place);
            let before = reader.found.signature.all().len() as u32;
            let outcome = parsed.map_err(Failure::Reported).and_then(|decl| {
                catch_halt(|| reader.declare(scratch.terms(), text, &decl)).unwrap_or_else(|halt| {
                    reader.found.is_cancelled = halt == Halt::Cancelled;
                    Err(halted(halt, home.limits(), span).map_or(Failure::Consequent, Failure::from))
                })
            });
            outcome.unwrap_or_else(|failure| reader.fail(failure, &declared));
            let constants = before..reader.found.signature.all().len() as u32;
            reader.found.entries.push(Entry { place: reader.place, constants, output: reader.output.take() });
        }
    }
    reader.found
}

impl<'p> Reader<'_, 'p> {
    fn fail(&mut self, failure: Failure, declared: &[Ident]) {
        if let Failure::Reported(report) = failure {
            self.report(*report);
        }
        for &name in declared {
            self.found.signature.add_failure(name.name);
            self.found.failures.push((self.place.file, name));
        }
    }

    fn report(&mut self, report: Report) {
        self.found.reports.push((self.place.file, report));
    }

    fn reconstruction<'s, 'a>(&'s self, t: Terms<'a>, free_role: Role<'a>) -> Reconstruction<'s, 'a>
    where
        'p: 'a,
    {
        Reconstruction::new(t, &self.found.signature, self.names, free_role)
    }

    fn constant(&self, name: Ident) -> Outcome<Const> {
        let found = self.found.signature.lookup(name.name).ok_or_else(|| undeclared(self.names, name.name, name.span));
        found?.ok_or(Failure::Consequent)
    }

    fn family(&self, name: Ident) -> Outcome<Const> {
        let constant = self.constant(name)?;
        let declared = &self.found.signature[constant];
        let message = || format!("`{}` is not a type family", self.names.text(name.name));
        let fault = || Report::error(Category::Type, name.span, message()).into();
        if declared.is_family() { Ok(constant) } else { Err(fault()) }
    }

    fn families(&self, names: &[Ident]) -> Outcome<Vec<Const>> {
        names.iter().map(|&name| self.family(name)).collect()
    }

    fn declare(&mut self, t: Terms<'_>, text: &str, decl: &Decl<'_>) -> Outcome<()> {
        match decl {
            &Decl::Constant { name, ty } => self.declare_constant(t, name, ty).map(drop)?,
            Decl::Definition { definition, prefix } => {
                let mut reconstruction = self.reconstruction(t, Role::Given);
                let (value, ty) = reconstruction.definition(definition)?;
                let closed = reconstruction.close(self.home, self.place.span, ty, Some(value))?;
                let added = self.define(definition.name, closed);
                self.found.signature[added].is_abbreviation = *prefix == Prefix::Abbrev;
                if *prefix == Prefix::Clause {
                    self.add_clause(added, definition.ty);
                }
            }
            &Decl::Fixity(fixity, name) => {
                let constant = self.constant(name)?;
                self.found.signature[constant].fixity = Some(fixity);
            }
            &Decl::Name(family, variable) => {
                let family = self.family(family)?;
                self.found.signature[family].variable_name = Some(variable);
            }
            Decl::Modes(all) => all.iter().try_for_each(|modes| self.declare_modes(t, modes))?,
            Decl::Block { name, params, entries } => self.declare_block(t, *name, params, entries)?,
            Decl::BlockUnion { name, parts } => self.declare_union(*name, parts)?,
            Decl::Worlds { blocks, families } => self.declare_worlds(blocks, families)?,
            Decl::Total { order, families } => self.declare_total(order, families)?,
            Decl::Reduces { small, large, is_equal, families } => {
                self.declare_reduction(small, large, families)?;
                is_equal.then(|| self.declare_reduction(large, small, families)).transpose()?;
            }
            Decl::Solve { definitions, name, goal } => self.solve(t, definitions, *name, goal)?,
            &Decl::Query { expected, tries, proof, goal } => self.query(t, (expected, tries), proof, goal)?,
            Decl::Deterministic(names) => {
                self.families(names)?
                    .into_iter()
                    .for_each(|family| self.found.signature[family].is_deterministic = true);
            }
            Decl::Freeze(names) => self.freeze(&self.families(names)?),
            Decl::Thaw(names) => {
                let thawed = self.families(names)?;
                let inside = |family| self.found.subordination.relevant(&[family]);
                self.frozen.retain(|&family, _| inside(family).families().all(|inner| !thawed.contains(&inner)));
            }
            Decl::Theorem { name, kind, modes, implicit } => {
                let family = self.declare_constant(t, Some(*name), kind)?;
                self.found.signature[family].implicit += implicit;
                self.set_modes(family, modes);
            }
            &Decl::Other(span) => self.pass_over(&text[span.start as usize..span.end as usize], span)?,
        }
        Ok(())
    }

    fn declare_constant(&mut self, t: Terms<'_>, name: Option<Ident>, written: &Expr<'_>) -> Outcome<Const> {
        let mut reconstruction = self.reconstruction(t, Role::Given);
        let open = reconstruction.type_or_kind(written)?;
        let Generalised { ty, implicit, .. } = reconstruction.close(self.home, self.place.span, open, None)?;
        let Development { signature, subordination, .. } = &mut self.found;
        if let Some((&family, since)) = ty.family().and_then(|family| self.frozen.get_key_value(&family)) {
            let title = signature[family].name.map_or(String::new(), |name| self.names.text(name));
            let report =
                Report::error(Category::Type, self.place.span, format!("`{title}` can take no more constants"));
            let related = (since.file == self.place.file).then(|| (since.span, "it is frozen here".to_owned()));
            let help = "`%worlds` and `%freeze` freeze a family and all that it rests on; `%thaw` undoes that";
            return Err(Report { related, ..report.with_help(help.to_owned()) }.into());
        }
        let added = signature.add(Constant::new(name.map(|name| name.name), ty, implicit, self.place));
        subordination.add(ty.family().unwrap_or(added), ty);
        self.add_clause(added, Some(written));
        Ok(added)
    }

    fn define(&mut self, name: Option<Ident>, Generalised { ty, value, implicit }: Generalised<'p>) -> Const {
        self.found
            .signature
            .add(Constant { value, ..Constant::new(name.map(|name| name.name), ty, implicit, self.place) })
    }

    fn freeze(&mut self, families: &[Const]) {
        let below = self.found.subordination.beyond(families, |family| self.frozen.contains_key(&family));
        self.frozen.extend(below.families().map(|family| (family, self.place)));
    }

    fn pass_over(&mut self, keyword: &str, span: Span) -> Outcome<()> {
        if let Some((_, why)) = HARMLESS.iter().find(|(own, _)| *own == keyword) {
            let message = format!("`{keyword}` is skipped: {why}");
            self.report(Report::warning(Category::Syntax, span, message).with_detail("directive"));
            return Ok(());
        }
        let (message, help) = match keyword {
            "%use" => ("is not supported", "Orca has no constraint domains; declare the numbers or strings in LF"),
            "%sig" | "%struct" | "%where" | "%include" | "%open" => {
                ("is not supported", "Orca does not read Twelf's modules; list the files in a `.cfg`")
            }
            _ => ("is not a directive", "a comment needs white space or another `%` after its `%`"),
        };
        let report = Report::error(Category::Syntax, span, format!("`{keyword}` {message}"));
        Err(report.with_detail("directive").with_help(help.to_owned()).into())
    }
}
