//! `:goals`, `:split`, `:refine` and `:search`. They work on a copy of the text at hand, and change no file.

use std::sync::Arc;

use crate::driver::{Config, Source};
use crate::ide::{Analysis, Answer, Document, Effort, Overlay, Refusal, Step};
use crate::syntax::ast::Span;

/// The loaded file, or the latest entry that has a hole.
pub struct Proof {
    /// The texts whose names it sees, in order.
    earlier: Vec<Arc<Source>>,
    source: Arc<Source>,
    document: Option<Document>,
}

/// What a step has made of a declaration.
pub struct Progress {
    pub declaration: String,
    /// The whole text, once no hole is left in it.
    pub finished: Option<String>,
}

impl Proof {
    pub fn new(earlier: Vec<Arc<Source>>, source: Arc<Source>) -> Proof {
        Proof { earlier, source, document: None }
    }

    fn analyse(&mut self, config: &Config) -> Answer<(&mut Document, Analysis)> {
        let document = match &mut self.document {
            Some(document) => document,
            absent => {
                let mut document =
                    Document::for_trials(config.clone(), self.earlier.first().unwrap_or(&self.source).clone());
                for source in self.earlier.iter().chain([&self.source]).skip(1) {
                    document.continue_with(source.clone())?;
                }
                absent.insert(document)
            }
        };
        document.replace(self.source.clone(), Overlay::new());
        document.check(u32::MAX, &|command| command.contains('?'))?;
        let analysis = document.analysis();
        Ok((document, analysis))
    }

    pub fn goals(&mut self, config: &Config) -> Answer<Vec<String>> {
        let (_, analysis) = self.analyse(config)?;
        let describe = |(hole, number): (Span, u32)| {
            let (source, goals) =
                (&analysis.source, analysis.goal(hole.start).map(|(_, goals)| goals).unwrap_or_default());
            format!(
                "{number}. `{}` at {}:{}\n{}",
                source.slice(hole),
                source.name,
                source.line_column(hole.start).0,
                goals.join("\n")
            )
        };
        Ok(analysis.holes().into_iter().zip(1..).map(describe).collect())
    }

    /// `arguments` start with the number of the hole, unless that is the first.
    pub fn step(&mut self, config: &Config, command: &str, arguments: &str) -> Answer<Progress> {
        let (first, rest) = arguments.split_once(char::is_whitespace).unwrap_or((arguments, ""));
        let numbered = first.parse::<usize>().ok().filter(|_| command != ":refine" || !rest.is_empty());
        let (number, expression) = numbered.map_or((1, arguments), |number| (number, rest.trim()));
        let (document, analysis) = self.analyse(config)?;
        let Some(&hole) = analysis.holes().get(number.wrapping_sub(1)) else {
            return Err(Refusal::Because(format!("there is no hole {number}; :goals lists them")));
        };
        let step = match (command, expression.is_empty()) {
            (":search", true) => Step::Search(hole, Effort::Full),
            (":split", _) => analysis.split_step(hole, expression),
            (":refine", false) => Step::Refine(hole, expression.to_owned()),
            _ => return Err(Refusal::Because("usage: :split [N] [e], :refine [N] e or :search [N]".to_owned())),
        };
        let edits = document.perform(&step)?;
        self.source = self.source.with_text(analysis.edited(&edits));
        let (_, analysis) = self.analyse(config)?;
        let changed = analysis.declarations.iter().rfind(|found| found.span.start <= edits[0].span.start);
        let lines = changed
            .map_or("", |found| analysis.source.slice(found.span))
            .lines()
            .filter(|line| !line.trim().is_empty());
        let finished = analysis.holes().is_empty().then(|| analysis.source.text.clone());
        Ok(Progress { declaration: lines.collect::<Vec<_>>().join("\n"), finished })
    }

    pub fn is_file(&self) -> bool {
        self.source.path.is_some()
    }
}
