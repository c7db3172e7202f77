//! The order in which the folders of `src/` may import each other.

use std::path::Path;

use crate::support::files;

/// A folder imports only from earlier rows.
const ORDER: &[&[&str]] = &[
    &["system"],
    &["syntax"],
    &["core"],
    &["kernel"],
    &["nbe"],
    &["print"],
    &["elab"],
    &["twelf"],
    &["driver"],
    &["ide", "bindings"],
    &["doc"],
    &["cli", "lsp", "web"],
];

fn row(folder: &str) -> Option<usize> {
    ORDER.iter().position(|row| row.contains(&folder))
}

fn may_import(from: &str, to: &str) -> bool {
    match (from, to) {
        _ if from == to => true,
        ("kernel", _) => to == "core",
        // `orca lsp` starts the server.
        ("cli", "lsp") => true,
        _ => row(to).is_some_and(|to| Some(to) < row(from)),
    }
}

/// What follows each path to the crate's root, in a module that lies `depth` below it. A group or a glob there
/// gives an empty name, which no folder may import.
fn imports(code: &str, depth: usize) -> Vec<&str> {
    let roots = ["crate::".to_owned(), "super::".repeat(depth)];
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| roots.iter().flat_map(move |root| line.split(root.as_str()).skip(1)));
    let names = paths.map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap());
    names.collect::<Vec<_>>()
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let (source, mut faults, mut seen) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new(), 0);
    for file in files("src", "rs") {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(&file);
        let parts: Vec<_> = path.strip_prefix(&source).unwrap().iter().map(|part| part.to_str().unwrap()).collect();
        let [folder, .., name] = parts[..] else { continue };
        assert!(row(folder).is_some(), "`{folder}` has no place in the order");
        if parts.contains(&"tests") || name == "tests.rs" {
            continue;
        }
        let code = std::fs::read_to_string(&path).unwrap();
        let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for import in imports(code, parts.len() - usize::from(name == "mod.rs")) {
            seen += 1;
            if !may_import(folder, import) {
                faults.push(format!("{} imports `{import}`", parts.join("/")));
            }
        }
    }
    assert!(seen > 100, "only {seen} imports were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn an_import_against_the_order_is_noticed() {
    let code = "use crate::elab::Report;\n// crate::cli\nuse super::super::print;\nuse crate::{core, lsp};";
    assert_eq!(imports(code, 2), ["elab", "print", ""]);
    assert!(imports(code, 2).iter().all(|import| !may_import("nbe", import)));
    assert!(!may_import("kernel", "syntax") && !may_import("lsp", "cli"));
}
