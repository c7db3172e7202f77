//! What a reader is shown beside a text that has been checked to its end: figures, verdicts and proof trees.

use hashbrown::HashMap;

use super::Document;
use crate::core::{self, Id, Partiality};
use crate::elab::Commands;
use crate::ide::Answer;
use crate::ide::analysis::Referent;
use crate::print::figures::{Derivation, Figure, Letters};
use crate::syntax::ast::Span;

pub enum Verdict {
    Total,
    /// It uses the first of `through`, which uses the next. The last one, or else it itself, has the cause.
    Partial {
        through: Vec<(Id, String)>,
        cause: Cause,
    },
    /// It has an error, or rests on something that has one.
    Unchecked,
}

#[derive(Clone, Copy)]
pub enum Cause {
    Hole,
    Coverage,
    Termination,
    Positivity,
    Declared,
}

/// What a command gives.
#[derive(Default)]
pub struct Drawn {
    /// As in [`crate::ide::Declaration::output`].
    pub text: String,
    pub derivations: Vec<Derivation>,
}

impl Document {
    /// Runs the command at this place among the declarations.
    pub fn draw_command(&mut self, place: usize) -> Answer<Drawn> {
        self.perform_command(place, Commands::Draw)
    }

    /// Where each declaration is that a figure can mention.
    pub fn referents(&self) -> HashMap<Id, Referent> {
        let own = self.module.namespace.declared().iter().filter(|declared| !declared.is_form);
        let own = own.filter_map(|&declared| Some((declared.id?, self.own_referent(declared))));
        self.imported.clone().into_iter().chain(own).collect()
    }

    /// By the place of the name, for the file's own declarations that check.
    pub fn verdicts(&self) -> HashMap<Span, Verdict> {
        self.checked().map(|(span, id)| (span, self.verdict(id))).collect()
    }

    /// Likewise, for those that are wanted, in the notation that holds at the end of the text.
    pub fn figures(&mut self, is_wanted: impl Fn(Span) -> bool) -> HashMap<Span, Figure> {
        let letters = Letters::of(self.session.signature());
        let wanted: Vec<_> = self.checked().filter(|&(span, _)| is_wanted(span)).collect();
        let figure = |(span, id)| Some((span, self.session.figure(&self.module, id, &letters)?));
        wanted.into_iter().filter_map(figure).collect()
    }

    fn checked(&self) -> impl Iterator<Item = (Span, Id)> {
        let own = self.module.namespace.declared().iter().filter(|own| !own.is_form && !own.is_broken);
        own.filter_map(|own| Some((own.name.span, own.id?)))
    }

    fn verdict(&self, mut id: Id) -> Verdict {
        let (signature, mut through) = (self.session.signature(), Vec::new());
        loop {
            let cause = match signature.get(id).map(|decl| decl.partial) {
                None => return Verdict::Unchecked,
                Some(None) => return Verdict::Total,
                Some(Some(Partiality::Mentions(used))) => {
                    let is_named = |decl: &&core::Decl| !matches!(&decl.kind, core::Kind::Def(def) if def.lifted);
                    let named = signature.get(used).filter(is_named);
                    through.extend(named.map(|decl| (used, self.session.names.text(decl.name))));
                    id = used;
                    continue;
                }
                Some(Some(Partiality::Hole)) => Cause::Hole,
                Some(Some(Partiality::Coverage)) => Cause::Coverage,
                Some(Some(Partiality::Termination)) => Cause::Termination,
                Some(Some(Partiality::Positivity(_))) => Cause::Positivity,
                Some(Some(Partiality::Declared)) => Cause::Declared,
            };
            return Verdict::Partial { through, cause };
        }
    }
}
