//! Types of the computation level, as the statement of a theorem or as the rules of a relation.

use super::{Figure, Formula, Role, Rule, Statement, is_syntax};
use crate::core::{Data, Id, Nature, Term};
use crate::nbe::{Value, View};
use crate::print::output::{Argument, Level};
use crate::print::terms::ARROW_STEM;
use crate::print::writer::Writer;

/// One argument of a function type.
struct Assumption {
    /// Its type.
    alone: Formula,
    named: Formula,
    is_implicit: bool,
    is_mentioned: bool,
    /// Its type is a schema, a universe, or a box of syntax: having one proves nothing.
    is_object: bool,
    /// It is a box whose name has a capital, which a reader takes as quantified.
    is_schematic: bool,
}

impl<'a> Writer<'_, 'a> {
    pub(super) fn is_object_type(&self, ty: Value<'a>) -> bool {
        match self.shape(Some(ty)) {
            Some(View::Schema(_) | View::Set(_)) => true,
            Some(View::BoxType(_, ty)) => self.m.target(ty).is_some_and(|(family, _)| is_syntax(self.m, family)),
            _ => false,
        }
    }

    fn assumptions(&mut self, mut ty: Term<'a>) -> (Vec<Assumption>, Formula) {
        self.scoped(|w| {
            let mut bound = Vec::new();
            while let Term::Pi(pi) = ty {
                let texts = [Level::Loose, Level::LfArrow].map(|place| w.capture(|w| w.term(pi.domain, None, place)));
                let domain = w.delay(pi.domain);
                let var = w.m.var(pi.binder.name, domain);
                w.introduce(var, &w.spelling(pi.binder.name).unwrap_or_else(|| ARROW_STEM.to_owned()));
                w.push(var);
                bound.push((var, domain, pi.binder.implicit, texts));
                ty = pi.codomain;
            }
            let conclusion = w.capture(|w| w.term(ty, None, Level::Loose));
            let assumptions = bound.into_iter().map(|(var, domain, is_implicit, [alone, enclosed])| Assumption {
                alone: w.formula(&alone),
                named: w.formula(&format!("{} : {enclosed}", w.text(var))),
                is_implicit,
                is_mentioned: w.used.contains(&var),
                is_object: w.is_object_type(domain),
                is_schematic: w.text(var).starts_with(char::is_uppercase)
                    && matches!(w.shape(Some(domain)), Some(View::BoxType(..))),
            });
            (assumptions.collect(), w.formula(&conclusion))
        })
    }

    pub(super) fn statement(&mut self, ty: Term<'a>) -> Statement {
        let (assumptions, conclusion) = self.assumptions(ty);
        let mut statement = Statement { variables: Vec::new(), premises: Vec::new(), conclusion };
        let mut last_type = None;
        for it in assumptions {
            match (it.is_implicit, it.is_mentioned) {
                (true, _) if it.is_schematic && (it.is_mentioned || it.is_object) => {}
                (false, false) => statement.premises.push(it.alone),
                _ => {
                    let is_alike = last_type.replace(it.alone.clone()) == Some(it.alone);
                    match statement.variables.last_mut().filter(|_| is_alike) {
                        Some(run) => {
                            let end = run.iter().take_while(|(_, text)| text != ":").count() - 1;
                            let comma = [",", " "].map(|text| (Role::Symbol, text.to_owned()));
                            run.splice(end..end, comma.into_iter().chain(it.named.into_iter().take(1)));
                        }
                        None => statement.variables.push(it.named),
                    }
                }
            }
        }
        statement
    }

    /// A `codata` has a rule for each observation, and a record one whose premises are its fields.
    pub(super) fn data_figure(&mut self, id: Id, data: &'a Data<'a>) -> Figure {
        let m = self.m;
        let observations = data.observations.filter(|_| data.nature == Nature::Coinductive).unwrap_or_default();
        let observations = observations.iter().filter_map(|&id| Some((id, m.def(id)?.ty)));
        let mut rules: Vec<_> = observations.map(|(id, ty)| self.data_rule(id, ty, false)).collect();
        let form = self.scoped(|w| w.data_form(id, data));
        for pi in data.ty.arguments().take(data.params as usize) {
            self.bind(m.var(pi.binder.name, self.delay(pi.domain)));
        }
        for (&con, ty) in data.constructors.into_iter().flatten().filter_map(|id| Some((id, m.con(*id)?.ty))) {
            let is_record = data.nature == Nature::Record;
            rules.push(self.data_rule(if is_record { id } else { con }, ty, is_record));
        }
        Figure::Judgement { form: self.formula(&form), rules }
    }

    /// The type applied to its parameters, and to the types of its indices.
    fn data_form(&mut self, id: Id, data: &'a Data<'a>) -> String {
        let (mut args, mut texts) = (Vec::new(), Vec::new());
        for (place, pi) in (0..).zip(data.ty.arguments()) {
            let domain = self.capture(|w| w.term(pi.domain, None, Level::Atom));
            let var = self.m.var(pi.binder.name, self.delay(pi.domain));
            self.bind(var);
            args.push(Argument { binder: pi.binder, is_shown: !pi.binder.implicit });
            texts.push(if place < data.params || pi.binder.name.is_some() {
                self.text(var).to_owned()
            } else {
                domain
            });
        }
        self.applied_to_texts(id, &args, &texts)
    }

    fn data_rule(&mut self, id: Id, ty: Term<'a>, names_all: bool) -> Rule {
        let (assumptions, conclusion) = self.assumptions(ty);
        let premises = assumptions.into_iter().filter_map(|it| match (it.is_implicit, it.is_mentioned) {
            _ if names_all => Some(it.named),
            (true, true) => None,
            (true, false) | (false, true) if it.is_object => None,
            (false, true) => Some(it.named),
            (_, false) => Some(it.alone),
        });
        Rule { name: self.label(id), premises: premises.collect(), conclusion }
    }
}
