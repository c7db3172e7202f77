//! The `orca` command: its arguments, and which front end each subcommand starts.

mod bench;
mod bindings;
mod check;
mod console;
mod doc;
mod elab;
#[allow(unsafe_code)]
mod exhaustion;
mod repl;
#[allow(unsafe_code)]
mod spares;
mod translate;
mod watch;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, ArgAction, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};

use crate::core::Limits;
use crate::driver::{Config, is_twelf};
use crate::elab::{Commands, Totality, Trust};
use console::Console;
pub use exhaustion::Allocator;

/// A proof assistant that joins Martin-Löf type theory to LF through contextual types.
#[derive(Parser)]
#[command(
    name = "orca",
    version,
    after_help = "Exit status: 0 accepted, 1 rejected, 2 wrong usage or unreadable file."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Check a file, and print what its commands print and then the normal form of `main`
    Run {
        /// A `.orca` or `.md` file, Twelf's `.elf` or `.cfg`, or `-` for standard input
        file: PathBuf,
        /// Run again whenever the file or one of its imports changes
        #[arg(long)]
        watch: bool,
    },
    /// Check files and folders, and print only diagnostics
    Check {
        /// `.orca` or `.md` files, folders of them, Twelf's `.elf` or `.cfg` files, or `-` for standard input
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        /// Check again whenever a file changes
        #[arg(long)]
        watch: bool,
    },
    /// Print the program with every box, unbox and substitution explicit
    Elab {
        /// A `.orca` or `.md` file, or `-` for standard input
        file: PathBuf,
        /// Write the implicit arguments too
        #[arg(long)]
        implicits: bool,
    },
    /// Print a Rust module with a type for each of the program's types and a function for each definition
    Bindings {
        /// A `.orca` or `.md` file, or `-` for standard input
        file: PathBuf,
    },
    /// Print a Twelf development as Orca's source
    Translate {
        /// A `.elf` file or a `.cfg` list
        file: PathBuf,
    },
    /// Write a site for reading programs, or print their rules and statements as LaTeX
    Doc {
        /// `.orca` or `.md` files, folders of them, Twelf's `.elf` or `.cfg` files, or `-` for standard input
        #[arg(required_unless_present = "latex")]
        paths: Vec<PathBuf>,
        /// The folder for the site; only files that `orca doc` wrote there are replaced or removed
        #[arg(long, value_name = "DIR", required_unless_present = "latex")]
        out: Option<PathBuf>,
        /// Print this file's grammars, rules, statements and proof trees for `mathpartir`
        #[arg(long, value_name = "FILE", conflicts_with_all = ["paths", "out"])]
        latex: Option<PathBuf>,
    },
    /// Time each declaration and command
    Bench {
        /// A `.orca` or `.md` file, or `-` for standard input
        file: PathBuf,
        /// How many times to check the file
        #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
        runs: u32,
    },
    /// Try declarations and expressions interactively
    Repl {
        /// A file to start from
        file: Option<PathBuf>,
    },
    /// Serve an editor over standard input and output
    Lsp {
        /// Accepted because clients pass it; there is no other transport
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
struct Common {
    /// Filled in by [`Cli::read`].
    #[arg(skip)]
    search: Vec<PathBuf>,
    /// Reject every partial declaration
    #[arg(long, global = true)]
    total: bool,
    /// Only warn of a partial theorem
    #[arg(long, global = true, conflicts_with = "total")]
    allow_partial: bool,
    /// Never let the fast evaluator decide a long conversion for the kernel
    #[arg(long, global = true)]
    kernel_only: bool,
    /// Make `set` predicative
    #[arg(long, global = true)]
    predicative: bool,
    /// Unfoldings, in each declaration, of definitions that are not shown to terminate
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().fuel)]
    fuel: u64,
    /// Memory for checking one declaration: megabytes, or a number with K, M or G
    #[arg(long, global = true, value_name = "SIZE", default_value = "4G", value_parser = parse_size)]
    max_memory: u64,
    /// How diagnostics are written; `json` puts one object a line on standard output
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Accepted,
    Rejected,
    Unusable,
}

fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_uppercase().trim_end_matches('B').trim_end_matches('I') {
        "K" => Some(10),
        "" | "M" => Some(20),
        "G" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes
        .filter(|&bytes| bytes >= 1 << 20)
        .ok_or_else(|| "expected a size of at least 1M, such as 500M or 8G".to_owned())
}

impl Cli {
    /// `-I` is an argument of each level, because a global one would keep only the values after the subcommand.
    fn grammar() -> clap::Command {
        let search = Arg::new("search")
            .short('I')
            .value_name("DIR")
            .action(ArgAction::Append)
            .value_parser(clap::value_parser!(PathBuf))
            .help("Also look for imports in this folder");
        Cli::command().arg(&search).mut_subcommands(|subcommand| subcommand.arg(&search))
    }

    fn read() -> Cli {
        let matches = Cli::grammar().get_matches();
        let mut cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let levels = [&matches].into_iter().chain(matches.subcommand().map(|(_, inner)| inner));
        cli.common.search = levels.filter_map(|level| level.get_many("search")).flatten().cloned().collect();
        cli
    }
}

impl Common {
    fn config(&self) -> Config {
        let totality = match (self.total, self.allow_partial) {
            (true, _) => Totality::Everything,
            (_, true) => Totality::Nothing,
            _ => Totality::Theorems,
        };
        let limits = Limits { fuel: self.fuel, memory_bytes: self.max_memory, ..Limits::default() };
        let trust = Trust { is_kernel_only: self.kernel_only, is_predicative: self.predicative };
        Config { search: self.search.clone(), totality, limits, trust, ..Config::default() }
    }
}

pub fn main() -> ExitCode {
    spares::keep_on_this_thread();
    crate::system::economically(perform)
}

fn perform() -> ExitCode {
    let Cli { command, common } = Cli::read();
    let (config, mut console) = (common.config(), Console::new(common.format));
    let status = match command {
        Command::Run { file, watch } => {
            let config = Config { commands: Commands::Print, ..config };
            watch::repeat(watch, &config, &[&file], &mut console, |config, inputs, console| {
                check::run(config, &file, inputs, console)
            })
        }
        Command::Check { paths, watch } => {
            watch::repeat(watch, &config, &paths, &mut console, |config, inputs, console| {
                check::check(config, &paths, inputs, console)
            })
        }
        Command::Elab { file, .. } if is_twelf(&file) => translate::translate(config, &file, &mut console),
        Command::Elab { file, implicits } => elab::elab(&config, &file, implicits, &mut console),
        Command::Bindings { file } => bindings::bindings(config, &file, &mut console),
        Command::Translate { file } => translate::translate(config, &file, &mut console),
        Command::Doc { latex: Some(file), .. } => doc::latex(&config, &file, &mut console),
        Command::Doc { paths, out, .. } => doc::site(&config, &paths, &out.unwrap_or_default(), &mut console),
        Command::Bench { file, runs } => {
            bench::bench(Config { commands: Commands::Normalise, ..config }, &file, runs, &mut console)
        }
        Command::Repl { file } => repl::repl(Config { commands: Commands::Print, ..config }, file, &mut console),
        Command::Lsp { .. } => match crate::lsp::serve(config) {
            Ok(()) => Status::Accepted,
            Err(error)
                if error
                    .downcast_ref::<std::io::Error>()
                    .is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe) =>
            {
                Status::Accepted
            }
            Err(error) => {
                console.note(&format!("orca lsp: {error}"));
                Status::Rejected
            }
        },
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::grammar(), "orca", &mut script);
            console.print(String::from_utf8_lossy(&script).trim_end());
            Status::Accepted
        }
    };
    ExitCode::from(status as u8)
}
