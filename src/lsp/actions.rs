//! Code actions and commands. Listing is cheap: an edit is worked out when the user picks it, if the client lets it wait.

use gen_lsp_types as lsp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::convert;
use super::file::Need;
use super::requests::{Context, not_open};
use super::transport::{Code, Failure, Outcome};
use crate::ide::{Action, Analysis, Effort, Step};
use crate::syntax::ast::Span;

const PERFORM: &str = "orca.perform";
const REFINE: &str = "orca.refine";
const SPLIT: &str = "orca.split";
const SEARCH: &str = "orca.search";
pub const COMMANDS: [&str; 4] = [PERFORM, REFINE, SPLIT, SEARCH];

/// Finds an action again.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Ticket {
    text_document: lsp::VersionedTextDocumentIdentifier,
    range: lsp::Range,
    title: String,
}

/// The argument of the commands that work on the hole at a position.
#[derive(Deserialize)]
struct AtHole {
    position: lsp::Position,
    #[serde(default)]
    expression: String,
}

fn invalid(error: impl ToString) -> Failure {
    Failure(Code::InvalidParams, error.to_string())
}

impl Context {
    fn perform(&self, step: Step) -> Outcome<lsp::WorkspaceEdit> {
        let (file, text) = self.own.as_ref().ok_or_else(not_open)?;
        let edits =
            file.try_out(&self.config, (text, &self.texts), &self.cancel, move |document| document.perform(&step))?;
        Ok(self.workspace_edit(vec![(text.source().clone(), edits)]))
    }

    fn analysis_at(&self, range: lsp::Range) -> Outcome<Option<(Analysis, Span)>> {
        let analysis = self.analysis(|source| Need::Place(convert::span(source, range).start))?;
        Ok(analysis
            .map(|analysis| (convert::span(&analysis.source, range), analysis))
            .map(|(span, found)| (found, span)))
    }

    pub(super) fn code_actions(&self, params: lsp::CodeActionParams) -> Outcome<Option<Vec<lsp::CodeActionResponse>>> {
        let is_wanted =
            |kind: &lsp::CodeActionKind| matches!(kind, lsp::CodeActionKind::QuickFix | lsp::CodeActionKind::Empty);
        if params.context.only.is_some_and(|only| !only.is_empty() && !only.iter().any(is_wanted)) {
            return Ok(Some(Vec::new()));
        }
        let (Some((analysis, selection)), Some((_, text))) = (self.analysis_at(params.range)?, &self.own) else {
            return Ok(None);
        };
        let is_automatic = params.context.trigger_kind == Some(lsp::CodeActionTriggerKind::Automatic);
        let can_wait = self.abilities.resolves_edits || self.abilities.applies_edits;
        let mut offered = Vec::new();
        for Action { title, step, is_guess } in analysis.actions(selection) {
            let step = match step {
                Step::Search(..) if !can_wait && is_automatic => continue,
                Step::Search(hole, _) if !can_wait => Step::Search(hole, Effort::Quick),
                step => step,
            };
            let edit = match (is_guess || !can_wait).then(|| self.perform(step)) {
                Some(Err(Failure(Code::RequestFailed, _))) => continue,
                edit => edit.transpose()?,
            };
            let text_document = lsp::VersionedTextDocumentIdentifier::new(text.version, params.text_document.clone());
            let ticket = json!(Ticket { text_document, range: params.range, title: title.clone() });
            let command = lsp::Command {
                title: title.clone(),
                tooltip: None,
                command: PERFORM.to_owned(),
                arguments: Some(vec![ticket.clone()]),
            };
            let action = lsp::CodeAction { title, kind: Some(lsp::CodeActionKind::QuickFix), ..Default::default() };
            offered.push(match edit {
                _ if !self.abilities.action_literals => command.into(),
                Some(edit) => lsp::CodeAction { edit: Some(edit), ..action }.into(),
                None if self.abilities.resolves_edits => lsp::CodeAction { data: Some(ticket), ..action }.into(),
                None => lsp::CodeAction { command: Some(command), ..action }.into(),
            });
        }
        Ok(Some(offered))
    }

    fn redeem(&self, ticket: Value) -> Outcome<lsp::WorkspaceEdit> {
        let ticket: Ticket = serde_json::from_value(ticket).map_err(invalid)?;
        if self.own.as_ref().is_none_or(|(_, text)| text.version != ticket.text_document.version) {
            return Err(Failure::outdated());
        }
        let (analysis, selection) = self.analysis_at(ticket.range)?.ok_or_else(not_open)?;
        let action = analysis.actions(selection).into_iter().find(|action| action.title == ticket.title);
        self.perform(action.ok_or_else(Failure::outdated)?.step)
    }

    pub(super) fn resolve(&self, action: lsp::CodeAction) -> Outcome<lsp::CodeAction> {
        let Some(ticket) = action.data.clone().filter(|_| action.edit.is_none()) else { return Ok(action) };
        Ok(lsp::CodeAction { edit: Some(self.redeem(ticket)?), ..action })
    }

    /// Gives the edit, which the main loop has the client apply if it can.
    pub(super) fn execute(&self, params: lsp::ExecuteCommandParams) -> Outcome<Option<Value>> {
        let argument = params.arguments.into_iter().flatten().next().unwrap_or_default();
        let step: fn(&Analysis, Span, String) -> Step = match params.command.as_str() {
            PERFORM => return Ok(Some(json!(self.redeem(argument)?))),
            REFINE => |_, hole, expression| Step::Refine(hole, expression),
            SPLIT => |analysis, hole, subject| analysis.split_step(hole, subject.trim()),
            SEARCH => |_, hole, _| Step::Search(hole, Effort::Full),
            other => return Err(invalid(format!("there is no command `{other}`"))),
        };
        let AtHole { position, expression } = serde_json::from_value(argument).map_err(invalid)?;
        let (analysis, cursor) = self.analysis_at(lsp::Range::new(position, position))?.ok_or_else(not_open)?;
        let no_hole = || Failure(Code::RequestFailed, "put the cursor on a hole".to_owned());
        let hole = analysis.hole_at(cursor).ok_or_else(no_hole)?;
        Ok(Some(json!(self.perform(step(&analysis, hole, expression))?)))
    }
}
