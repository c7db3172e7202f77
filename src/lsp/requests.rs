//! The answer to each request, worked out on a thread of its own.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use gen_lsp_types::{self as lsp, LspRequestMethod as Method, Request};
use serde_json::{Value, json};

use super::client::Abilities;
use super::convert;
use super::file::{Need, OpenFile, Phase, Text, Texts, overlay};
use super::transport::{Code, Failure, Outcome, parameters};
use crate::driver::{Config, Source};
use crate::ide::{self, Analysis, Project, Symbol};

const MOST_SYMBOLS: usize = 2_000;

/// How things stood when the request came.
pub struct Context {
    pub config: Config,
    pub abilities: Abilities,
    pub roots: Vec<PathBuf>,
    pub texts: Texts,
    pub files: Vec<Arc<OpenFile>>,
    /// The file that it is about, if that is open.
    pub own: Option<(Arc<OpenFile>, Arc<Text>)>,
    pub cancel: Arc<AtomicBool>,
}

type Reply<R> = Outcome<<R as Request>::Result>;
pub type Handler = fn(&Context, Value) -> Outcome;

fn typed<R: Request>(context: &Context, params: Value, answer: fn(&Context, R::Params) -> Reply<R>) -> Outcome {
    answer(context, parameters(params)?).map(|result| json!(result))
}

/// Also gives whether an edit of its file makes the work pointless.
pub fn handler(method: &str) -> Option<(Handler, bool)> {
    macro_rules! handle {
        ($request:ident, $answer:ident, $is_long:expr) => {
            (|context, params| typed::<lsp::$request>(context, params, Context::$answer), $is_long)
        };
    }
    Some(match Method::from(method) {
        Method::TextDocumentHover => handle!(HoverRequest, hover, false),
        Method::TextDocumentDefinition => handle!(DefinitionRequest, definition, false),
        Method::TextDocumentCompletion => handle!(CompletionRequest, completion, false),
        Method::TextDocumentDocumentSymbol => handle!(DocumentSymbolRequest, document_symbols, false),
        Method::TextDocumentSemanticTokensFull => handle!(SemanticTokensRequest, semantic_tokens, false),
        Method::TextDocumentInlayHint => handle!(InlayHintRequest, inlay_hints, false),
        Method::TextDocumentCodeLens => handle!(CodeLensRequest, code_lenses, false),
        Method::TextDocumentPrepareRename => handle!(PrepareRenameRequest, prepare_rename, false),
        Method::WorkspaceSymbol => handle!(WorkspaceSymbolRequest, workspace_symbols, false),
        Method::TextDocumentReferences => handle!(ReferencesRequest, references, true),
        Method::TextDocumentRename => handle!(RenameRequest, rename, true),
        Method::TextDocumentCodeAction => handle!(CodeActionRequest, code_actions, true),
        Method::CodeActionResolve => handle!(CodeActionResolveRequest, resolve, true),
        Method::WorkspaceExecuteCommand => handle!(ExecuteCommandRequest, execute, true),
        _ => return None,
    })
}

impl Context {
    /// `None` if the file is not open.
    pub fn analysis(&self, need: impl FnOnce(&Source) -> Need) -> Outcome<Option<Analysis>> {
        self.own.as_ref().map(|(file, text)| file.wait_for(text, need(text.source()), &self.cancel)).transpose()
    }

    fn at(&self, place: &lsp::TextDocumentPositionParams, need: fn(u32) -> Need) -> Outcome<Option<(Analysis, u32)>> {
        let offset = |source: &Source| convert::offset(source, place.position);
        Ok(self
            .analysis(|source| need(offset(source)))?
            .map(|analysis| (offset(&analysis.source), analysis))
            .map(|(at, found)| (found, at)))
    }

    fn hover(&self, params: lsp::HoverParams) -> Reply<lsp::HoverRequest> {
        let Some((mut analysis, at)) = self.at(&params.text_document_position_params, Need::PlaceIfQuick)? else {
            return Ok(None);
        };
        if analysis.awaits_output(at) {
            analysis = self.analysis(|_| Need::PhaseIfQuick(Phase::Done))?.unwrap_or(analysis);
        }
        Ok(analysis.hover(at).map(|(span, paragraphs)| lsp::Hover {
            contents: convert::markup(paragraphs, self.abilities).into(),
            range: Some(convert::range(&analysis.source, span)),
        }))
    }

    fn definition(&self, params: lsp::DefinitionParams) -> Reply<lsp::DefinitionRequest> {
        let found = self.at(&params.text_document_position_params, Need::PlaceIfQuick)?;
        let place = found.and_then(|(analysis, at)| analysis.definition(at));
        Ok(place
            .and_then(|(source, span)| self.location(&source, span))
            .map(|found| lsp::Definition::Location(found).into()))
    }

    fn completion(&self, params: lsp::CompletionParams) -> Reply<lsp::CompletionRequest> {
        let Some((analysis, at)) = self.at(&params.text_document_position_params, Need::PlaceIfQuick)? else {
            return Ok(None);
        };
        let (typed, mut completions) = analysis.completions(at);
        // Most dots end a binder, and ask for nothing.
        if params.context.is_some_and(|context| context.trigger_kind == lsp::CompletionTriggerKind::TriggerCharacter) {
            completions.retain(|found| found.kind == crate::ide::Kind::Field);
        }
        let range = convert::range(&analysis.source, typed);
        // Neovim 0.11 filters only items that have a `filterText`, and 0.7 ignores the edit of those.
        let start = analysis.source.slice(typed).to_lowercase();
        let items = completions.into_iter().filter(|found| found.name.to_lowercase().contains(&start)).map(|found| {
            lsp::CompletionItem {
                text_edit: Some(lsp::TextEdit { range, new_text: found.name.clone() }.into()),
                label: found.name,
                kind: Some(convert::completion_kind(found.kind)),
                detail: found.ty,
                ..Default::default()
            }
        });
        Ok(Some(items.collect::<Vec<_>>().into()))
    }

    fn semantic_tokens(&self, _: lsp::SemanticTokensParams) -> Reply<lsp::SemanticTokensRequest> {
        let tokens = |analysis: Analysis| convert::semantic_tokens(&analysis.source, analysis.colours());
        let analysis = self.analysis(|_| Need::PhaseIfQuick(Phase::Running))?;
        Ok(analysis.map(|analysis| lsp::SemanticTokens { result_id: None, data: tokens(analysis) }))
    }

    fn inlay_hints(&self, params: lsp::InlayHintParams) -> Reply<lsp::InlayHintRequest> {
        let Some(analysis) = self.analysis(|_| Need::PhaseIfQuick(Phase::Done))? else { return Ok(None) };
        let (source, part) = (&analysis.source, convert::span(&analysis.source, params.range));
        let hint = |at, label: String, tooltip: Option<&str>| lsp::InlayHint {
            position: convert::position(source, at),
            padding_left: Some(!label.starts_with('[')),
            label: label.into(),
            kind: None,
            text_edits: None,
            tooltip: tooltip.map(|text| text.to_owned().into()),
            padding_right: None,
            data: None,
        };
        let inferred = analysis.hints(part).into_iter().map(|(at, label)| hint(at, label, None));
        let results = analysis.results().filter(|(span, ..)| (part.start..=part.end).contains(&span.end));
        let mut hints: Vec<_> =
            inferred.chain(results.map(|(span, brief, full)| hint(span.end, brief, Some(full)))).collect();
        hints.sort_by_key(|hint| hint.position);
        Ok(Some(hints))
    }

    fn code_lenses(&self, _: lsp::CodeLensParams) -> Reply<lsp::CodeLensRequest> {
        let Some(analysis) = self.analysis(|_| Need::PhaseIfQuick(Phase::Done))? else { return Ok(None) };
        let lenses = analysis.results().map(|(span, title, _)| lsp::CodeLens {
            range: convert::range(&analysis.source, span),
            command: Some(lsp::Command { title, ..Default::default() }),
            data: None,
        });
        Ok(Some(lenses.collect()))
    }

    fn document_symbols(&self, _: lsp::DocumentSymbolParams) -> Reply<lsp::DocumentSymbolRequest> {
        let Some(source) = self.own.as_ref().map(|(_, text)| text.source()) else { return Ok(None) };
        let symbols = ide::symbols(source);
        Ok(Some(match self.abilities.symbol_trees {
            true => symbols.iter().map(|symbol| symbol_tree(source, symbol)).collect::<Vec<_>>().into(),
            false => self.flat_symbols(source, &symbols, |_| true).into(),
        }))
    }

    fn flat_symbols(
        &self,
        source: &Arc<Source>,
        symbols: &[Symbol],
        is_wanted: impl Fn(&str) -> bool,
    ) -> Vec<lsp::SymbolInformation> {
        let all = symbols.iter().flat_map(|whole| {
            [(whole, None)].into_iter().chain(whole.parts.iter().map(move |part| (part, Some(whole))))
        });
        let wanted: Vec<_> = all.filter(|(symbol, _)| is_wanted(source.slice(symbol.name))).collect();
        let Some(uri) = wanted.first().and_then(|_| self.uri_of(source)) else { return Vec::new() };
        let name = |symbol: &Symbol| source.slice(symbol.name).to_owned();
        let flat = wanted.into_iter().map(|(symbol, container)| {
            let base = lsp::BaseSymbolInformation::new(
                name(symbol),
                convert::symbol_kind(symbol.kind),
                None,
                container.map(name),
            );
            lsp::SymbolInformation::new(
                None,
                lsp::Location { uri: uri.clone(), range: convert::range(source, symbol.name) },
                base,
            )
        });
        flat.collect()
    }

    /// A name matches if it has the query's characters in order, in either case.
    fn workspace_symbols(&self, params: lsp::WorkspaceSymbolParams) -> Reply<lsp::WorkspaceSymbolRequest> {
        let query = params.query.to_lowercase();
        let matches = |name: &str| {
            let mut rest = name.chars().flat_map(char::to_lowercase);
            query.chars().all(|wanted| rest.any(|own| own == wanted))
        };
        let files = self.workspace_files()?;
        let mut found: Vec<_> =
            files.iter().flat_map(|file| self.flat_symbols(file, &ide::symbols(file), matches)).collect();
        found.sort_by_cached_key(|symbol| {
            let name = symbol.base_symbol_information.name.to_lowercase();
            (name != query, !name.contains(&query))
        });
        found.truncate(MOST_SYMBOLS);
        Ok(Some(found.into()))
    }

    fn project(&self) -> Outcome<Project> {
        let mut config = self.config.clone();
        config.limits.cancel = self.cancel.clone();
        let known: Vec<_> = self.files.iter().map(|file| file.lock().analysis()).collect();
        let known = known.into_iter().map(|analysis| analysis()).collect();
        Ok(Project { config, overlay: overlay(&self.texts), files: self.workspace_files()?, known })
    }

    fn references(&self, params: lsp::ReferenceParams) -> Reply<lsp::ReferencesRequest> {
        let Some((analysis, at)) = self.at(&params.text_document_position_params, Need::Place)? else {
            return Ok(None);
        };
        let definition = analysis.definition(at).filter(|_| !params.context.include_declaration);
        let definition = definition.and_then(|(source, span)| self.location(&source, span));
        let mut found = Vec::new();
        for (source, spans) in self.project()?.references(&analysis, at)? {
            let Some(uri) = self.uri_of(&source) else { continue };
            found.extend(
                spans.into_iter().map(|span| lsp::Location { uri: uri.clone(), range: convert::range(&source, span) }),
            );
        }
        found.retain(|location| Some(location) != definition.as_ref());
        Ok(Some(found))
    }

    fn prepare_rename(&self, params: lsp::PrepareRenameParams) -> Reply<lsp::PrepareRenameRequest> {
        let Some((analysis, at)) = self.at(&params.text_document_position_params, Need::Place)? else {
            return Ok(None);
        };
        if analysis.definition(at).is_none() {
            return Ok(None);
        }
        Ok(Some(convert::range(&analysis.source, analysis.renamable(at)?).into()))
    }

    fn rename(&self, params: lsp::RenameParams) -> Reply<lsp::RenameRequest> {
        let found = self.at(&params.text_document_position_params, Need::Place)?;
        let (analysis, at) = found.ok_or_else(not_open)?;
        Ok(Some(self.workspace_edit(self.project()?.rename(&analysis, at, &params.new_name)?)))
    }
}

pub fn not_open() -> Failure {
    Failure(Code::RequestFailed, "this file is not open".to_owned())
}

fn symbol_tree(source: &Source, symbol: &Symbol) -> lsp::DocumentSymbol {
    let children =
        (!symbol.parts.is_empty()).then(|| symbol.parts.iter().map(|part| symbol_tree(source, part)).collect());
    let [whole, name] = [symbol.whole, symbol.name].map(|span| convert::range(source, span));
    lsp::DocumentSymbol::new(
        source.slice(symbol.name).to_owned(),
        None,
        convert::symbol_kind(symbol.kind),
        None,
        None,
        whole,
        name,
        children,
    )
}
