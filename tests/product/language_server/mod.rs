//! `orca lsp`, over real pipes.

mod actions;
mod client;
mod imports;
mod navigation;
mod notation;
mod observation;
mod protocol;
mod search;
mod waiting;

const PRELUDE: &str = "(*) Unary numbers.\ndata nat where | zero : nat | suc : nat -> nat\n\
                       spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm\n";

/// It would take days.
const ENDLESS: &str =
    "def drain : nat -> nat where | zero => zero | (suc n) => drain n\n#conv drain 1000000000000 = 0\n";
