//! Hover, definitions, references, symbols and completion, all read from what elaboration noted.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::{Buffer, protocol};
use crate::core::{Id, Kind};
use crate::driver::{Session, Source};
use crate::elab::{Insight, InsightKind, Target};
use crate::syntax::ast::Span;
use crate::syntax::doc_comment;

const KEYWORDS: [&str; 14] = [
    "spec",
    "data",
    "def",
    "thm",
    "lem",
    "partial",
    "where",
    "fn",
    "let",
    "case",
    "impossible",
    "import",
    "ctx",
    "set",
];

/// The protocol's numbers for a function, a type, a constructor, an LF family and an LF constant.
type Kinds = [u32; 5];
const SYMBOL_KINDS: Kinds = [12, 10, 22, 11, 14];
const COMPLETION_KINDS: Kinds = [3, 13, 20, 8, 21];
const COMPLETION_VARIABLE: u32 = 6;
const COMPLETION_KEYWORD: u32 = 14;

impl Buffer {
    /// What is known of the declaration around an offset.
    pub(super) fn insights_near(&self, offset: u32) -> impl Iterator<Item = &Insight> {
        let checked = &self.document.checked;
        checked[..checked.partition_point(|checked| checked.span.start <= offset)]
            .last()
            .into_iter()
            .flat_map(|checked| &checked.insights)
    }

    /// Innermost first.
    pub(super) fn insights_at(&self, offset: u32) -> Vec<&Insight> {
        let mut found: Vec<_> = self
            .insights_near(offset)
            .filter(|insight| (insight.span.start..=insight.span.end).contains(&offset))
            .collect();
        found.sort_by_key(|insight| (insight.span.end == offset, insight.span.end - insight.span.start));
        found
    }

    pub(super) fn names(&self) -> impl Iterator<Item = (Span, Target, bool)> {
        self.document.checked.iter().flat_map(|checked| &checked.insights).filter_map(|insight| match insight.kind {
            InsightKind::Name { target, is_lf, .. } => Some((insight.span, target, is_lf)),
            _ => None,
        })
    }

    /// Which of five things a declaration is, in the order of `Kinds`.
    pub(super) fn kind_of(&self, id: Id) -> usize {
        match self.document.session.signature().get(id).map(|decl| &decl.kind) {
            None | Some(Kind::Def(_)) => 0,
            Some(Kind::Data(_)) => 1,
            Some(Kind::Con(_)) => 2,
            Some(Kind::Family(_)) => 3,
            Some(Kind::Const(_)) => 4,
        }
    }

    fn target_at(&self, offset: u32) -> Option<Target> {
        self.insights_at(offset)
            .iter()
            .find_map(|insight| if let InsightKind::Name { target, .. } = insight.kind { Some(target) } else { None })
    }

    fn place_of(&self, target: Target) -> Option<(&Arc<Source>, Span)> {
        match target {
            Target::Local(span) => Some((&self.document.module.source, span)),
            Target::Global(id) => self.document.session.definition(&self.document.module, id),
        }
    }

    fn documentation(&self, target: Target) -> Option<String> {
        let (source, name) = self.place_of(target).filter(|_| matches!(target, Target::Global(_)))?;
        let before = source.program().get(..name.start as usize)?;
        let line = &before[before.rfind(['\n', '\r']).map_or(0, |end| end + 1)..];
        let is_first = line.split_whitespace().count() <= 1 + usize::from(line.contains("partial"));
        is_first.then(|| doc_comment(source.program(), name.start - line.trim_start().len() as u32))?
    }

    pub(super) fn hover(&self, offset: u32) -> Option<Value> {
        let found = self.insights_at(offset);
        let code = |text: &str| format!("```orca\n{text}\n```");
        let (span, mut parts) = found.iter().find_map(|insight| match &insight.kind {
            InsightKind::Hole { goal, .. } => Some((insight.span, vec![code(goal)])),
            InsightKind::Name { target, ty, .. } => {
                let typed = code(&format!("{} : {ty}", self.source.slice(insight.span)));
                Some((insight.span, [typed].into_iter().chain(self.documentation(*target)).collect()))
            }
            InsightKind::Inferred(_) => Some((insight.span, Vec::new())),
            _ => None,
        })?;
        let inferred = found
            .iter()
            .find_map(|insight| if let InsightKind::Inferred(text) = &insight.kind { Some(text) } else { None });
        parts.extend(inferred.map(|text| format!("With its boxes and substitutions:\n{}", code(text))));
        Some(
            json!({ "contents": { "kind": "markdown", "value": parts.join("\n\n") }, "range": protocol::range(&self.source, span) }),
        )
    }

    fn location(&self, source: &Source, span: Span) -> Option<Value> {
        let is_own = std::ptr::eq(source, &*self.document.module.source);
        if is_own {
            Some(json!({ "uri": self.uri, "range": protocol::range(source, span) }))
        } else {
            protocol::location(source, span)
        }
    }

    pub(super) fn definition(&self, offset: u32) -> Option<Value> {
        let (source, span) = self.place_of(self.target_at(offset)?)?;
        self.location(source, span)
    }

    /// In all the open files. Each has a signature of its own, so a declaration is known by its place.
    pub(super) fn references<'b>(
        &self,
        offset: u32,
        buffers: impl Iterator<Item = &'b Buffer>,
        with_declaration: bool,
    ) -> Option<Value> {
        let target = self.target_at(offset)?;
        let (home, declared) = self.place_of(target)?;
        let file =
            |source: &Source| source.path.as_deref().map_or_else(|| source.name.clone().into(), Session::canonical);
        let mut found: Vec<Value> = self.location(home, declared).filter(|_| with_declaration).into_iter().collect();
        for buffer in buffers.filter(|buffer| buffer.is_current) {
            let modules = || {
                buffer
                    .document
                    .session
                    .modules()
                    .chain([&buffer.document.module])
                    .filter(|module| file(&module.source) == file(home))
            };
            let theirs = || {
                modules()
                    .flat_map(|module| module.namespace.declared())
                    .find(|other| other.name.span == declared)?
                    .id
                    .map(Target::Global)
            };
            let Some(wanted) = (if buffer.uri == self.uri {
                Some(target)
            } else {
                theirs().filter(|_| matches!(target, Target::Global(_)))
            }) else {
                continue;
            };
            let is_home = file(&buffer.source) == file(home);
            let spans: BTreeMap<_, _> = buffer
                .names()
                .filter(|&(span, own, _)| own == wanted && !(is_home && span == declared))
                .map(|(span, ..)| (span.start, span))
                .collect();
            found.extend(spans.into_values().filter_map(|span| buffer.location(&buffer.document.module.source, span)));
        }
        Some(found.into())
    }

    pub(super) fn symbols(&self) -> Value {
        let symbol = |declared: &crate::elab::Declared| {
            let (span, kind) = (declared.name.span, SYMBOL_KINDS[declared.id.map_or(0, |id| self.kind_of(id))]);
            json!({ "name": self.source.slice(span), "kind": kind, "location": { "uri": self.uri, "range": protocol::range(&self.source, span) } })
        };
        self.document.module.namespace.declared().iter().map(symbol).collect()
    }

    pub(super) fn completions(&self, offset: u32) -> Value {
        let namespace = &self.document.module.namespace;
        let declaration_end =
            self.document.checked.iter().map(|checked| checked.span.end).find(|&end| end >= offset).unwrap_or(u32::MAX);
        let mut items: BTreeMap<String, (u32, Option<&str>)> =
            KEYWORDS.map(|word| (word.to_owned(), (COMPLETION_KEYWORD, None))).into();
        for (name, id) in namespace
            .visible()
            .filter(|&(name, _)| namespace.own_span(name).is_none_or(|span| span.start < declaration_end))
        {
            items.insert(self.document.session.names.text(name), (COMPLETION_KINDS[self.kind_of(id)], None));
        }
        let has_ended = |binder: Span| {
            let around = |clause: &&Insight| {
                matches!(clause.kind, InsightKind::Scope)
                    && clause.span.start <= binder.start
                    && binder.end <= clause.span.end
            };
            self.insights_near(offset).filter(around).any(|clause| {
                clause.span.end < offset
                    && self.source.slice(Span { start: clause.span.end, end: offset }).contains('|')
            })
        };
        for insight in self.insights_near(offset) {
            if let InsightKind::Name { target: Target::Local(binder), ty, .. } = &insight.kind
                && binder.end < offset
                && !has_ended(*binder)
            {
                items.insert(self.source.slice(insight.span).to_owned(), (COMPLETION_VARIABLE, Some(ty)));
            }
        }
        items
            .into_iter()
            .map(|(label, (kind, detail))| json!({ "label": label, "kind": kind, "detail": detail }))
            .collect()
    }
}
