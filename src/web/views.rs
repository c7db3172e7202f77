//! What `ide/` has found, in the shapes that the page shows. Only what `doc/drawing.rs` made is HTML.

use serde_json::{Value, json};

use super::offsets::Offsets;
use crate::doc::chapter::{Member, members};
use crate::doc::drawing;
use crate::driver::{Diagnostic, Severity, escape_controls};
use crate::elab::Category;
use crate::ide::{Analysis, Document, Drawn, Kind, Paragraph};
use crate::syntax::ast::Span;

pub struct View<'v> {
    pub analysis: &'v Analysis,
    pub offsets: &'v Offsets,
}

fn class(kind: Kind) -> &'static str {
    match kind {
        Kind::Function | Kind::Field | Kind::Observation => "function",
        Kind::Data | Kind::Module => "data",
        Kind::Constructor => "constructor",
        Kind::Family => "family",
        Kind::Constant => "constant",
        Kind::Variable => "variable",
        Kind::LfVariable => "lf-variable",
        Kind::Notation => "word",
        Kind::Text => "text",
        Kind::Keyword => "keyword",
        Kind::Comment => "comment",
    }
}

pub fn output(drawn: &Drawn) -> Value {
    let trees: Value = drawn.derivations.iter().map(|derivation| drawing::tree(derivation, &|_| None)).collect();
    json!({ "text": escape_controls(&drawn.text), "trees": trees })
}

impl View<'_> {
    pub fn report(&self, commands: Value) -> Value {
        let (analysis, offsets, holes) = (self.analysis, self.offsets, self.analysis.holes());
        let goal = |&hole: &Span| {
            let texts = analysis.goal(hole.start).into_iter().flat_map(|(_, texts)| texts);
            json!({ "range": offsets.range(hole), "texts": texts.map(|text| escape_controls(&text)).collect::<Value>() })
        };
        let is_goal =
            |found: &Diagnostic| found.report.category == Category::Hole && holes.contains(&found.report.span);
        let problems = analysis.diagnostics().filter(|found| !is_goal(found)).map(|found| self.problem(&found));
        let colour =
            |(span, kind): (Span, Kind)| json!([offsets.unit(span.start), offsets.unit(span.end), class(kind)]);
        let mut report = json!({ "commands": commands });
        report["problems"] = problems.collect();
        report["goals"] = holes.iter().map(goal).collect();
        report["colours"] = analysis.colours().into_iter().map(colour).collect();
        report
    }

    fn problem(&self, found: &Diagnostic) -> Value {
        let related = found.report.related.as_ref();
        let related = related.map(|(span, what)| format!("\n{what}: line {}", found.source.line_column(span.start).0));
        json!({
            "range": self.offsets.range(found.report.span),
            "severity": if found.severity() == Severity::Error { "error" } else { "warning" },
            "code": found.code(),
            "message": escape_controls(&format!("{}{}", found.message(), related.unwrap_or_default())),
            "help": found.help().map(escape_controls),
        })
    }

    pub fn rules(&self, document: &mut Document) -> Value {
        let entry = |member: &Member| {
            Some(json!({
                "figure": drawing::figure(member.figure.as_ref()?, &|_| None),
                "range": self.offsets.range(member.name),
                "theorem": member.title().map(|title| json!({ "title": title, "status": member.status() })),
            }))
        };
        members(document).iter().flatten().filter_map(entry).collect()
    }

    pub fn hover(&self, offset: u32) -> Value {
        let Some((span, paragraphs)) = self.analysis.hover(offset) else { return Value::Null };
        let paragraph = |paragraph: &Paragraph| {
            let (Paragraph::Code(text) | Paragraph::Prose(text)) = paragraph;
            json!({ "isCode": matches!(paragraph, Paragraph::Code(_)), "text": escape_controls(text) })
        };
        json!({ "range": self.offsets.range(span), "paragraphs": paragraphs.iter().map(paragraph).collect::<Value>() })
    }

    /// The place of a name of this text, or the module that it comes from.
    pub fn definition(&self, offset: u32) -> Value {
        match self.analysis.definition(offset) {
            Some((home, span)) if home.name == self.analysis.source.name => self.offsets.range(span),
            Some((home, _)) => home.name.as_str().into(),
            None => Value::Null,
        }
    }

    pub fn completions(&self, offset: u32) -> Value {
        let (typed, found) = self.analysis.completions(offset);
        let names = found.iter().map(|it| json!({ "name": it.name, "kind": class(it.kind), "type": it.ty }));
        json!({ "range": self.offsets.range(typed), "names": names.collect::<Value>() })
    }
}
