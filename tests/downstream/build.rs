//! `ALSO` names one more source.

use std::path::{Path, PathBuf};

fn main() {
    println!("cargo::rerun-if-env-changed=ALSO");
    let folders = ["../../examples", "../../examples/compiler", "../../stdlib", "../product/bindings/sources"];
    let files = folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    let sources = files.filter(|path| path.extension().is_some_and(|ending| ending == "orca"));
    let (folder, mut modules) = (PathBuf::from(std::env::var_os("OUT_DIR").unwrap()), String::new());
    for (number, source) in sources.chain(std::env::var_os("ALSO").map(PathBuf::from)).enumerate() {
        orca::bindings::build(&source);
        let generated = folder.join(Path::new(source.file_name().unwrap()).with_extension("rs"));
        modules += &format!("#[doc = {source:?}] pub mod program_{number} {{ include!({generated:?}); }}\n");
    }
    std::fs::write(folder.join("all.modules"), modules).unwrap();
}
