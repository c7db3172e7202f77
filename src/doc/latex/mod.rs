//! A file's figures as a LaTeX document for `mathpartir`. It is all ASCII, so any engine reads it.

mod characters;

use super::Chapter;
use super::chapter::Member;
use super::phrases::{Phrase, sentence, variable_parts};
use crate::print::figures::{Derivation, Figure, Formula, Role, Rule, Step};
use characters::{in_math, in_text};

/// In characters. A wider rule or production may not fit a line, so it is scaled.
const LINE: usize = 70;
/// TeX measures nothing over 5.75 m, and nests at most 255 groups.
const LONGEST_FORMULA: usize = 600;
const WIDEST_TREE: usize = 600;
const GREATEST_HEIGHT: usize = 12;

pub fn document(chapter: &Chapter) -> String {
    let mut parts = vec![include_str!("../assets/preamble.tex").to_owned() + "\\begin{document}"];
    for entry in &chapter.entries {
        parts.extend(entry.members.iter().filter_map(|it| member(it, chapter.source().slice(it.name))));
        parts.extend(entry.output.iter().flat_map(|output| &output.derivations).map(tree));
    }
    if parts.len() == 1 {
        parts.push("There is no grammar, rule or theorem.".to_owned());
    }
    parts.join("\n\n") + "\n\n\\end{document}"
}

fn member(member: &Member, name: &str) -> Option<String> {
    let drawn = member.figure.as_ref().map(figure);
    let reason = member.reason().map_or(String::new(), |(links, end)| {
        let links: String = links.iter().map(|(words, name)| format!("{words}${}$", formula(name))).collect();
        format!("\n\\orcastatus{{{}}}{{{links}{end}}}", member.status())
    });
    let Some(environment) = member.title().map(str::to_lowercase) else { return Some(drawn? + &reason) };
    let (name, statement) = (formula(&vec![(Role::Word, name.to_owned())]), drawn.unwrap_or("\\mbox{}".to_owned()));
    Some(format!("\\begin{{{environment}}}[{{${name}$}}]\n{statement}{reason}\n\\end{{{environment}}}"))
}

fn width(formula: &Formula) -> usize {
    formula.iter().map(|(_, text)| text.chars().count()).sum::<usize>().min(LONGEST_FORMULA)
}

fn figure(figure: &Figure) -> String {
    match figure {
        Figure::Grammar { sort, productions } => grammar(sort, productions),
        Figure::Judgement { form, rules } if rules.is_empty() => format!("\\orcaform{{{}}}", formula(form)),
        Figure::Judgement { form, rules } => {
            let rules = rules.iter().map(rule).collect::<Vec<_>>().join("\n  \\and\n  ");
            format!("\\orcaform{{{}}}\n\\begin{{mathpar}}\n  {rules}\n\\end{{mathpar}}", formula(form))
        }
        Figure::Statement(statement) => {
            let phrase = |phrase| match phrase {
                Phrase::Words(words) => words.to_owned(),
                Phrase::Formula(it) => format!("${}$", pieces(it, "\\orcaname", width(it) > LINE / 2)),
            };
            sentence(statement).into_iter().map(phrase).collect()
        }
    }
}

fn grammar(sort: &Formula, productions: &[Formula]) -> String {
    let (mut rows, mut used) = (String::new(), 0);
    for (place, production) in productions.iter().enumerate() {
        if place > 0 && used + width(production) + width(sort) > LINE {
            rows += " \\\\\n    \\mid{} & ";
            used = 0;
        } else if place > 0 {
            rows += "\n    \\mid ";
        }
        let math = pieces(production, "\\orcasort", false);
        rows += &if width(production) > LINE { format!("\\orcafit[.8]{{{math}}}") } else { math };
        used += width(production) + 3;
    }
    let rows = if rows.is_empty() { "\\quad \\text{(no constants)}".to_owned() } else { format!("::={{}} & {rows}") };
    format!("\\begin{{align*}}\n  {} {rows}\n\\end{{align*}}", pieces(sort, "\\orcasort", false))
}

fn rule(Rule { name, premises, conclusion }: &Rule) -> String {
    let widest = premises.iter().chain([conclusion]).map(width).max().unwrap_or(0);
    let rule = inference(name, premises.iter().map(formula).collect(), conclusion, 2);
    if widest + width(name) > LINE { format!("\\orcafit{{{rule}}}") } else { rule }
}

fn inference(name: &Formula, premises: Vec<String>, conclusion: &Formula, depth: usize) -> String {
    let line = format!("\n{}", "  ".repeat(depth));
    // Labels are in small capitals, in which a hypothesis would not look like its binder.
    let name = match name[..] {
        [(Role::Variable, _)] => format!("${}$", formula(name)),
        _ => in_text(&name.iter().flat_map(|(_, text)| text.chars()).take(LINE).collect::<String>()),
    };
    // A premise that is only a space still gets its line.
    let premises = if premises.is_empty() { " ".to_owned() } else { premises.join(&format!(" \\\\{line} ")) };
    format!("\\inferrule*[right={{{name}}}]{line}{{{premises}}}{line}{{{}}}", formula(conclusion))
}

/// As high as can be set.
fn tree(derivation: &Derivation) -> String {
    let fits = |&height: &usize| tree_width(derivation, height) <= WIDEST_TREE;
    let height = (1..=GREATEST_HEIGHT).rev().find(fits).unwrap_or(0);
    format!("\\[\\orcatree{{{}}}\\]", branch(derivation, height, 1))
}

fn tree_width(Derivation { conclusion, step }: &Derivation, height: usize) -> usize {
    let Step::By(name, premises) = step else { return width(conclusion) };
    let above = premises.iter().filter(|_| height > 0).map(|premise| tree_width(premise, height - 1) + 4).sum();
    width(conclusion).max(above) + width(name)
}

fn branch(Derivation { conclusion, step }: &Derivation, height: usize, depth: usize) -> String {
    match step {
        Step::By(name, premises) if height > 0 => {
            inference(name, premises.iter().map(|it| branch(it, height - 1, depth + 1)).collect(), conclusion, depth)
        }
        Step::Given => formula(conclusion),
        _ => format!("\\orcaelided{{{}}}", formula(conclusion)),
    }
}

fn formula(formula: &Formula) -> String {
    pieces(formula, "\\orcaname", false)
}

/// `family` is the macro for the names of families.
fn pieces(formula: &Formula, family: &str, may_break: bool) -> String {
    let (mut math, mut room) = (String::new(), LONGEST_FORMULA);
    for (role, text) in formula {
        let Some(left) = room.checked_sub(text.chars().count()) else { return math + "\\ldots" };
        room = left;
        let command = |name: &str| format!("{name}{{{}}}", in_text(text));
        math += &match role {
            Role::Symbol if text == " " && may_break => "\\ \\allowbreak ".to_owned(),
            Role::Symbol if text == " " => "\\ ".to_owned(),
            Role::Symbol => in_math(text),
            Role::Family(_) => command(family),
            Role::Constant(_) | Role::Data(_) | Role::Constructor(_) | Role::Function(_) | Role::Word => {
                command("\\orcaname")
            }
            Role::Keyword => command("\\orcakeyword"),
            Role::Literal => command("\\orcaliteral"),
            Role::Variable => {
                let (stem, digits, primes) = variable_parts(text);
                let is_letter = stem.len() == 1 && stem.starts_with(|c: char| c.is_ascii_alphabetic());
                let stem = if is_letter { stem.to_owned() } else { format!("\\orcavar{{{}}}", in_text(stem)) };
                let subscript = if digits.is_empty() { String::new() } else { format!("_{{{digits}}}") };
                stem + &"'".repeat(primes) + &subscript
            }
        };
    }
    math
}
