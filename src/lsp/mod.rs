//! The language server. Its main loop only routes messages: each open file is checked on a thread of its own, and
//! each request is answered on one.

mod actions;
mod checker;
mod client;
mod convert;
mod file;
mod places;
mod reporter;
mod requests;
mod server;
mod transport;
mod uri;
mod watch;

use std::error::Error;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::mpsc::channel;
use std::thread::JoinHandle;

use crate::driver::Config;
use server::Server;
use transport::{Id, Incoming, Outbox, Outcome};

const STACK_BYTES: usize = 8 << 20;

/// What the main loop waits for.
enum Event {
    Message(Incoming),
    Answered(Id, Outcome),
    ChangedOnDisk(Vec<PathBuf>),
    /// The client has closed a pipe.
    Ended,
}

fn spawn<R: Send + 'static>(name: &str, work: impl FnOnce() -> R + Send + 'static) -> io::Result<JoinHandle<R>> {
    std::thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(work)
}

pub fn serve(config: Config) -> Result<(), Box<dyn Error>> {
    let ((events, inbox), (outbox, outgoing)) = (channel(), Outbox::new());
    let (from_reader, from_writer) = (events.clone(), events.clone());
    spawn("reader", move || {
        let mut input = io::stdin().lock();
        while let Some(message) = transport::read(&mut input) {
            let _ = from_reader.send(Event::Message(message));
        }
        let _ = from_reader.send(Event::Ended);
    })?;
    let writer = spawn("writer", move || {
        transport::write_all(&outgoing, &mut io::stdout().lock()).inspect_err(|_| drop(from_writer.send(Event::Ended)))
    })?;
    let was_shut_down = Server::start(config, outbox.clone(), events, &inbox).is_some_and(|server| server.run(&inbox));
    outbox.close();
    match writer.join().map_err(|_| "the writer failed")? {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(error) => Err(error.into()),
        Ok(()) if was_shut_down => Ok(()),
        Ok(()) => Err("the client left without a shutdown request".into()),
    }
}
