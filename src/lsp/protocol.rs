//! Places, files and diagnostics in the protocol's terms. Its columns count UTF-16 units.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use crate::driver::{Diagnostic, Session, Severity, Source};
use crate::syntax::ast::Span;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

fn path_of(uri: &str) -> Option<PathBuf> {
    let path = percent_decode_str(uri.strip_prefix("file://")?.trim_start_matches("localhost")).decode_utf8().ok()?;
    Some(if cfg!(windows) { path.trim_start_matches('/').into() } else { path.as_ref().into() })
}

fn uri_of(path: &Path) -> String {
    let path =
        Session::canonical(path).to_string_lossy().trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

pub fn source(uri: &str, text: &str) -> Arc<Source> {
    let path = path_of(uri);
    // A byte-order mark is blanked rather than removed, so that the client's columns stay right.
    let text = text.strip_prefix('\u{feff}').map_or_else(|| text.to_owned(), |rest| format!(" {rest}"));
    Source::new(path.as_ref().map_or_else(|| uri.to_owned(), |path| path.display().to_string()), path, text)
}

pub fn offset(source: &Source, position: &Value) -> u32 {
    let [line, column] =
        ["line", "character"].map(|key| position[key].as_u64().map_or(0, |number| number.min(u32::MAX.into()) as u32));
    source.lines().utf16_offset(&source.text, line, column)
}

pub fn position(source: &Source, offset: u32) -> (u32, u32) {
    source.lines().utf16_position(&source.text, source.text.floor_char_boundary(offset as usize) as u32)
}

pub fn range(source: &Source, span: Span) -> Value {
    let [start, end] = [span.start, span.end]
        .map(|offset| position(source, offset))
        .map(|(line, character)| json!({ "line": line, "character": character }));
    json!({ "start": start, "end": end })
}

/// A built-in module has no file, and so no location.
pub fn location(source: &Source, span: Span) -> Option<Value> {
    Some(json!({ "uri": uri_of(source.path.as_ref()?), "range": range(source, span) }))
}

pub fn diagnostic(uri: &str, found: &Diagnostic) -> Value {
    let message =
        found.help().map_or_else(|| found.message().to_owned(), |help| format!("{}\nhelp: {help}", found.message()));
    let related = found.report.related.iter().map(
        |(span, what)| json!({ "location": { "uri": uri, "range": range(&found.source, *span) }, "message": what }),
    );
    json!({
        "range": range(&found.source, found.report.span), "severity": if found.severity() == Severity::Error { 1 } else { 2 },
        "code": found.code(), "source": "orca", "message": message, "relatedInformation": related.collect::<Vec<_>>(),
    })
}
