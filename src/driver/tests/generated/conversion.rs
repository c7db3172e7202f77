//! The properties of terms: evaluation, normal forms and conversion.

use super::generator::Generator;
use super::parameters::{Telescope, binders, names, needed_by};
use super::text::{Text, mentions};
use super::trial::Answer;
use super::types::{Context, Sort, Ty};

/// The pairs of three spellings, each in both orders.
pub const PAIRS: [(usize, usize); 6] = [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0)];

impl Generator {
    /// `answers` says for each of the [`PAIRS`] whether it is convertible.
    pub fn require_equivalence(&mut self, answers: &[Answer; 6]) {
        for pair in answers.chunks(2) {
            self.trial.require(pair[0].agrees_with(&pair[1]), "conversion is symmetric", &[&pair[0], &pair[1]]);
        }
        let sides = [&answers[0], &answers[2], &answers[4]];
        let noes = sides.iter().filter(|side| !side.is_yes()).collect::<Vec<_>>();
        self.trial.require(
            !matches!(noes[..], [no] if !no.has_code("orca::limit")),
            "conversion is transitive",
            &sides,
        );
    }

    /// Gives the fast evaluator's normal form, which the kernel must find well typed and convertible with the term.
    pub fn normalise(&mut self, term: &str, ty: &str) -> Answer {
        let answer = self.trial.declare(&format!("#eval ({term} : {ty})"));
        if let Some(normal) = &answer.output {
            let compared = self.trial.ask(&format!("#conv ({normal} : {ty}) = ({term} : {ty})"));
            // No text names a stuck `case`, so it reads back as a new one.
            if !compared.is_yes() && !mentions(normal, "case") {
                let checked = self.trial.ask(&format!("#check ({normal} : {ty})"));
                self.trial.require(checked.is_yes(), "a normal form checks at its type", &[&answer, &checked]);
                self.trial.require(false, "a term is convertible with its normal form", &[&answer, &compared]);
            }
        }
        self.trial.require(!answer.has_code("orca::limit"), "evaluation ends", &[&answer]);
        answer
    }

    /// A closed term must come down to constructors.
    fn require_value(&mut self, term: &str, ty: &Ty) -> Answer {
        let number = self.within(|scope| scope.is_closed = true, |this| this.observe(text!("$0", term), ty).first());
        let answer = self.normalise(&number, "nat");
        let is_value = answer.output.as_ref().is_none_or(|value| value.parse::<u64>().is_ok() || value == "zero");
        self.trial.require(is_value, "a closed term evaluates to a value", &[&answer]);
        answer
    }

    /// Three open terms that are convertible, or nearly so.
    pub fn compare_terms(&mut self, telescope: &Telescope) {
        let (ty, slips) = (self.ty(2), self.choose.percent(60));
        let Text(terms) = self.within(|scope| scope.slips = slips, |this| this.term(&ty, 3));
        let parameters = needed_by(&format!("{} {ty}", terms.join(" ")), &telescope.parameters);
        let (binders, names) = (binders(&parameters), names(&parameters));
        let whole = format!("{binders}(_ : unit) -> {ty}");
        let functions = terms.clone().map(|term| format!("fn {names}_ => {term}"));
        let normal = functions.clone().map(|function| self.normalise(&function, &whole));
        if !normal.iter().all(Answer::is_yes) {
            return;
        }
        let answers = PAIRS.map(|(i, j)| {
            let kernel = self.trial.ask(&format!("#conv ({} : {whole}) = ({} : {whole})", functions[i], functions[j]));
            let name = self.fresh("same");
            let fast = self.trial.ask(&format!("thm {name} {binders}: eq {{{ty}}} {} {} = refl", terms[i], terms[j]));
            self.trial.require(kernel.is_yes() == fast.is_yes(), "the two evaluators agree", &[&kernel, &fast]);
            self.trial.require(slips || kernel.is_yes(), "the laws of conversion hold", &[&kernel]);
            if slips {
                self.trial.count("nearly equal terms that are convertible", kernel.is_yes());
            }
            kernel
        });
        self.require_equivalence(&answers);
        if answers[0].is_yes() {
            let closed = self.trial.ask(&format!("#conv ({} : {ty}) = ({} : {ty})", terms[0], terms[1]));
            self.trial.require(closed.is_yes(), "conversion survives instantiation", &[&answers[0], &closed]);
        }
        self.normalise(&terms[2], &ty.to_string());
        self.require_value(&terms[2], &ty);
    }

    /// Passes a context or a box off at a type that it may not have. If that is accepted, its value must have the type.
    pub fn try_coercion(&mut self, telescope: &Telescope) {
        let head = self.choose.by_name(&self.scope.heads, |head| head.name.clone()).cloned();
        let (body, ty) = match (head, self.atom(|ty| matches!(ty, Ty::Box(..)))) {
            (Some(head), _) if self.choose.percent(25) => {
                let (schema, context) = (self.schema(), Context::of(&head));
                let more = if self.choose.percent(50) { self.block(&schema) } else { Vec::new() };
                (format!("({})", context.with(&more)), Ty::Context(schema))
            }
            (_, Some((atom, Ty::Box(context, sort)))) => {
                let (atom, length) = (atom.first(), context.entries.len());
                let kept = self.choose.below(length + 1);
                let (smaller, shift) = match kept == length {
                    true => (Context::default(), "^".to_owned()),
                    false => (context.prefix(kept), format!("^{}", length - kept)),
                };
                let blanks =
                    if kept == length { "^".to_owned() } else { "^0".to_owned() + &"; _".repeat(length - kept) };
                match self.choose.below(7) {
                    0 | 1 => (atom, Ty::Box(smaller, sort)),
                    2 | 3 => (format!("{atom}[{blanks}]"), Ty::Box(smaller, sort)),
                    4 | 5 => (format!("case {atom} where | rest[{shift}] => rest"), Ty::Box(smaller, sort)),
                    _ if sort == Sort::Tm => (atom, Ty::Variable(context)),
                    _ => return,
                }
            }
            _ => return,
        };
        let (name, parameters) = (self.fresh("C"), needed_by(&format!("{body} {ty}"), &telescope.parameters));
        let answer = self.trial.ask(&format!("def {name} {}: {ty} = {body}", binders(&parameters)));
        self.trial.count("doubtful coercions that are accepted", answer.is_yes());
        if answer.is_yes() {
            let instance = format!("({name} {})", names(&parameters));
            self.normalise(&instance, &ty.to_string());
            self.require_value(&instance, &ty);
        }
    }

    /// A definition with `case`s anywhere in it, applied to the closed arguments.
    pub fn run_definition(&mut self, telescope: &Telescope) {
        let ty = self.ty(1);
        let body = self.within(
            |scope| scope.allows_case = true,
            |this| {
                let (scrutinee, of) = this.scrutinee(2);
                text!("case $0 where $1", scrutinee, this.clauses(&of, |this, _| this.term(&ty, 2))).first()
            },
        );
        let parameters = needed_by(&format!("{body} {ty}"), &telescope.parameters);
        let [(name, answer), (_, again)] = [parameters.clone(), self.reordered(&parameters)].map(|parameters| {
            let name = self.fresh("D");
            let answer = self.trial.ask(&format!("def {name} {}: {ty} = {body}", binders(&parameters)));
            (name, answer)
        });
        self.trial.count("definitions by cases that are accepted", answer.is_yes());
        self.trial.require(
            answer.is_yes() == again.is_yes(),
            "the order of binders changes no verdict",
            &[&answer, &again],
        );
        if answer.is_yes() {
            self.require_value(&format!("({name} {})", names(&parameters)), &ty);
        }
    }
}
