//! `orca translate`: a Twelf development as Orca's source.

use std::path::Path;

use super::check::show;
use super::{Console, Status};
use crate::driver::{Config, Module, Session, is_twelf};

pub fn translate(config: Config, file: &Path, console: &mut Console) -> Status {
    if !is_twelf(file) {
        console.note(&format!("orca: cannot translate {}: it is not a .elf or .cfg file", file.display()));
        return Status::Unusable;
    }
    let Some(mut module) = console.open(file).map(Module::new) else { return Status::Unusable };
    let mut session = Session::new(config);
    let translation = session.check_twelf(&mut module, true, &mut |event| show(console, event, &mut 0));
    console.end();
    let Some(translation) = translation else { return Status::Rejected };
    console.print(&translation.text);
    if session.totals.declared > 0 {
        console.note(&format!(
            "orca: {} of {} `%total` are written as theorems",
            translation.theorems, session.totals.declared
        ));
    }
    if translation.omitted > 0 {
        console.note(&format!("orca: {} declarations do not read back, and are left as comments", translation.omitted));
        return Status::Rejected;
    }
    console.status()
}
