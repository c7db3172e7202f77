//! Grammars, rules, statements and proof trees as HTML, which needs only [`STYLE`].

use super::html::Text;
use super::phrases::{Phrase, sentence, variable_parts};
use crate::core::Id;
use crate::print::figures::{Derivation, Figure, Formula, Role, Rule, Step};

/// All of its rules are under the class `figure`, but for the colours.
pub const STYLE: &str = include_str!("assets/figures.css");

/// The address of a declaration, if it has one.
pub type Links<'l> = &'l dyn Fn(Id) -> Option<String>;

pub fn figure(figure: &Figure, links: Links<'_>) -> String {
    let show = |it| formula(it, links);
    match figure {
        Figure::Grammar { sort, productions } => {
            let items: String = productions.iter().map(|it| format!("<li>{}</li> ", show(it))).collect();
            let sign = if items.is_empty() { "has no constants" } else { "::=" };
            format!("<div class=\"figure grammar\"><p>{} {sign}</p><ul>{items}</ul></div>", show(sort))
        }
        Figure::Judgement { form, rules } => {
            let rules: String = rules.iter().map(|it| rule(it, links)).collect();
            let form = format!("<p class=\"form\">{}</p>", show(form));
            format!("<div class=\"figure judgement\">{form}<div class=\"rules\">{rules}</div></div>")
        }
        Figure::Statement(statement) => {
            let phrases = sentence(statement).into_iter().map(|phrase| match phrase {
                Phrase::Words(words) => words.to_owned(),
                Phrase::Formula(it) => show(it),
            });
            format!("<p class=\"figure statement\">{}</p>", phrases.collect::<String>())
        }
    }
}

pub fn tree(derivation: &Derivation, links: Links<'_>) -> String {
    format!("<div class=\"figure tree\" tabindex=\"0\">{}</div>", branch(derivation, links))
}

fn rule(Rule { name, premises, conclusion }: &Rule, links: Links<'_>) -> String {
    inference(premises.iter().map(|premise| formula(premise, links)), name, conclusion, links)
}

fn branch(Derivation { conclusion, step }: &Derivation, links: Links<'_>) -> String {
    match step {
        Step::By(name, premises) => inference(premises.iter().map(|it| branch(it, links)), name, conclusion, links),
        Step::Given => formula(conclusion, links),
        Step::Elided => format!("<div class=\"elided\"><div>⋮</div>{}</div>", formula(conclusion, links)),
    }
}

fn inference(premises: impl Iterator<Item = String>, name: &Formula, conclusion: &Formula, links: Links<'_>) -> String {
    format!(
        "<div class=\"inference\"><div class=\"premises\">{}</div> <div class=\"label\">{}</div> \
         <div class=\"conclusion\">{}</div></div>",
        premises.collect::<Vec<_>>().join(" "),
        formula(name, links),
        formula(conclusion, links)
    )
}

pub fn formula(formula: &Formula, links: Links<'_>) -> String {
    let piece = |(role, text): &(Role, String)| {
        let named = |class: &str, id: Id| match links(id) {
            Some(address) => format!("<a class=\"{class}\" href=\"{}\">{}</a>", Text(&address), Text(text)),
            None => format!("<span class=\"{class}\">{}</span>", Text(text)),
        };
        match *role {
            Role::Family(id) => named("family", id),
            Role::Constant(id) => named("constant", id),
            Role::Data(id) => named("data", id),
            Role::Constructor(id) => named("constructor", id),
            Role::Function(id) => named("function", id),
            Role::Variable => {
                let (stem, digits, primes) = variable_parts(text);
                let subscript = if digits.is_empty() { String::new() } else { format!("<sub>{digits}</sub>") };
                format!("<var>{}</var>{subscript}{}", Text(stem), "′".repeat(primes))
            }
            Role::Word => format!("<span class=\"word\">{}</span>", Text(text)),
            Role::Keyword => format!("<span class=\"keyword\">{}</span>", Text(text)),
            Role::Literal | Role::Symbol => Text(text).to_string(),
        }
    };
    format!("<span class=\"formula\">{}</span>", formula.iter().map(piece).collect::<String>())
}
