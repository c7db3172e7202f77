//! Tests of the finished product, through its command line and its public API. They share one binary, as linking is slow.

mod api;
mod bindings;
mod calculus;
mod command_line;
mod conformance;
mod doc;
mod imports;
mod input;
mod language_server;
mod layers;
mod limits;
#[cfg(target_os = "linux")]
mod memory;
mod messages;
mod programs;
mod repl;
mod shipped;
mod suggestions;
mod support;
mod twelf;
mod watch;
