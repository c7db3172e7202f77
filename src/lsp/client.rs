//! What the client says that it can do, and what the server offers in return.

use gen_lsp_types as lsp;
use serde_json::Value;

use super::actions::COMMANDS;
use super::convert::TOKEN_TYPES;

#[derive(Clone, Copy)]
pub struct Abilities {
    pub markdown: bool,
    pub related_information: bool,
    pub progress: bool,
    pub watches_files: bool,
    pub watches_any_folder: bool,
    pub symbol_trees: bool,
    pub action_literals: bool,
    pub resolves_edits: bool,
    pub applies_edits: bool,
    pub versioned_edits: bool,
    pub prepares_renames: bool,
    pub inlay_hints: bool,
    pub refreshes_hints: bool,
    pub refreshes_tokens: bool,
    pub refreshes_lenses: bool,
}

impl Abilities {
    /// Each is read on its own, since clients send parts that do not fit the protocol's types, such as `[]` for `{}`.
    pub fn of(capabilities: &Value) -> Abilities {
        let at = |path: &str| capabilities.pointer(path).unwrap_or(&Value::Null);
        let has = |path: &str| !matches!(at(path), Value::Null | Value::Bool(false));
        let list = |path: &str| at(path).as_array().into_iter().flatten().filter_map(Value::as_str);
        let resolves_edits = list("/textDocument/codeAction/resolveSupport/properties").any(|name| name == "edit");
        let applies_edits = has("/workspace/applyEdit");
        Abilities {
            markdown: list("/textDocument/hover/contentFormat").next() == Some("markdown"),
            related_information: has("/textDocument/publishDiagnostics/relatedInformation"),
            progress: has("/window/workDoneProgress"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            watches_any_folder: has("/workspace/didChangeWatchedFiles/relativePatternSupport"),
            symbol_trees: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            // A client that cannot apply the edit of a command could do nothing with one.
            action_literals: has("/textDocument/codeAction/codeActionLiteralSupport")
                || resolves_edits
                || !applies_edits,
            resolves_edits,
            applies_edits,
            versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
            prepares_renames: has("/textDocument/rename/prepareSupport"),
            inlay_hints: has("/textDocument/inlayHint"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            refreshes_tokens: has("/workspace/semanticTokens/refreshSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport") && !has("/textDocument/inlayHint"),
        }
    }

    pub fn offer(self) -> lsp::ServerCapabilities {
        let sync = lsp::TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(lsp::TextDocumentSyncKind::Full),
            save: Some(true.into()),
            ..Default::default()
        };
        let actions = lsp::CodeActionOptions {
            code_action_kinds: Some(vec![lsp::CodeActionKind::QuickFix]),
            resolve_provider: Some(true),
            ..Default::default()
        };
        let rename = lsp::RenameOptions { prepare_provider: Some(true), ..Default::default() };
        let legend = lsp::SemanticTokensLegend::new(TOKEN_TYPES.map(|(_, name)| name.to_owned()).into(), Vec::new());
        let tokens = lsp::SemanticTokensOptions { legend, full: Some(true.into()), ..Default::default() };
        let folders = lsp::WorkspaceFoldersServerCapabilities::new(Some(true), Some(true.into()));
        lsp::ServerCapabilities {
            text_document_sync: Some(sync.into()),
            hover_provider: Some(true.into()),
            definition_provider: Some(true.into()),
            references_provider: Some(true.into()),
            document_symbol_provider: Some(true.into()),
            workspace_symbol_provider: Some(true.into()),
            completion_provider: Some(lsp::CompletionOptions {
                trigger_characters: Some(vec![".".to_owned()]),
                ..Default::default()
            }),
            code_action_provider: Some(actions.into()),
            rename_provider: Some(if self.prepares_renames { rename.into() } else { true.into() }),
            semantic_tokens_provider: Some(tokens.into()),
            inlay_hint_provider: Some(true.into()),
            // They show the results of commands where hints cannot.
            code_lens_provider: (!self.inlay_hints).then(Default::default),
            execute_command_provider: Some(lsp::ExecuteCommandOptions {
                commands: COMMANDS.map(str::to_owned).into(),
                ..Default::default()
            }),
            workspace: Some(lsp::WorkspaceOptions { workspace_folders: Some(folders), ..Default::default() }),
            ..Default::default()
        }
    }
}
