//! Which file an import reads.

use crate::support::*;

#[test]
fn imports_are_found_under_the_search_folders() {
    let folder = folder_with(&[
        ("far/numbers.orca", NAT),
        ("main.orca", "import numbers as n\n#eval n/suc n/zero\n#check n/zero"),
    ]);
    assert_eq!(orca_in(folder.path(), &["run", "-I", "far", "main.orca"], "").stdout, "1\nn/nat\n");
    assert_eq!(orca_in(folder.path(), &["check", "--format", "json", "main.orca"], "").kinds(), ["import"]);
}

#[test]
fn search_folders_count_in_order_on_both_sides_of_the_subcommand() {
    let folder = folder_with(&[
        ("a/m.orca", "data t where | from-a : t\ndef v : t = from-a"),
        ("b/m.orca", "data t where | from-b : t\ndef v : t = from-b"),
        ("b/n.orca", ""),
        ("main.orca", "import m\nimport n\n#eval v"),
    ]);
    let output = |args: &str| orca_in(folder.path(), &args.split(' ').collect::<Vec<_>>(), "").stdout;
    assert_eq!(output("-I a run -I b main.orca"), "from-a\n");
    assert_eq!(output("-I b run main.orca -I a"), "from-b\n");
    assert_eq!(output("-I c -I a run -Id main.orca -I b"), "from-a\n");
    assert_eq!(output("-I a -I b run main.orca"), "from-a\n");
}

#[test]
fn a_module_is_found_however_its_name_is_composed() {
    let (composed, decomposed) = ("thé/café", "the\u{301}/cafe\u{301}");
    for saved in [composed, decomposed, "thé/cafe\u{301}", "the\u{301}/café"] {
        for (ending, text) in [("orca", NAT.to_owned()), ("md", format!("```orca\n{NAT}```"))] {
            let folder = folder_with(&[(&format!("{saved}.{ending}"), &text), ("thé/other.orca", "")]);
            let program = format!("import {composed}\nimport {decomposed} as n\n#eval suc n/zero");
            assert_eq!(orca_in(folder.path(), &["run", "-"], program).stdout, "1\n", "{saved:?}");
            assert_eq!(orca_in(folder.path(), &["check", &format!("{composed}.{ending}")], "").status, 0);
        }
    }
}

#[test]
fn a_folder_with_a_modules_name_is_not_the_module() {
    let folder = folder_with(&[("m.orca/other", ""), ("lib/m.orca", NAT)]);
    assert_eq!(orca_in(folder.path(), &["run", "-I", "lib", "-"], "import m\n#eval zero").stdout, "0\n");
}

#[cfg(unix)]
mod links {
    use super::*;

    fn linked(files: &[(&str, &str)], link: &str, target: &str) -> tempfile::TempDir {
        let folder = folder_with(files);
        std::fs::create_dir_all(folder.path().join(link).parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
        folder
    }

    /// For each file alone. In either order, the two together must give the worse of these.
    fn statuses(folder: &tempfile::TempDir, a: &str, b: &str) -> [i32; 2] {
        let status = |files: &[&str]| orca_in(folder.path(), &[&["check"], files].concat(), "").status;
        let alone = [status(&[a]), status(&[b])];
        assert_eq!([status(&[a, b]), status(&[b, a])], [alone[0].max(alone[1]); 2]);
        alone
    }

    const USER: (&str, &str) = ("real/m.orca", "import dep\ndata t where | c : nat -> t\ndef v : t = c zero");

    #[test]
    fn a_link_imports_what_its_target_does() {
        let both = ("both.orca", "import real/m as a\nimport far/m as b\n#conv a/v = b/v");
        let folder =
            linked(&[USER, both, ("real/dep.orca", NAT), ("far/dep.orca", "")], "far/m.orca", "../real/m.orca");
        assert_eq!(statuses(&folder, "far/m.orca", "real/m.orca"), [0, 0]);
        assert_eq!(statuses(&folder, "far/m.orca", "both.orca"), [0, 0]);
        assert_eq!(orca_in(folder.path(), &["elab", "far/m.orca"], "").stderr, "");
        assert_eq!(orca_in(folder.path(), &["repl", "far/m.orca"], "import dep as d\nd/zero").stdout, "0\n");
    }

    #[test]
    fn what_lies_beside_a_link_serves_only_the_link() {
        let users = [("a.orca", "import far/m"), ("b.orca", "import real/m")];
        let folder = linked(&[USER, users[0], users[1], ("far/dep.orca", NAT)], "far/m.orca", "../real/m.orca");
        assert_eq!(statuses(&folder, "far/m.orca", "real/m.orca"), [0, 1]);
        assert_eq!(statuses(&folder, "a.orca", "b.orca"), [0, 1]);
    }

    #[test]
    fn a_link_is_read_as_its_own_ending_says() {
        let folder = linked(&[("m.orca", "def x = y")], "page.md", "m.orca");
        assert_eq!(statuses(&folder, "page.md", "m.orca"), [0, 1]);
    }

    #[test]
    fn a_cycle_through_a_link_is_found() {
        let folder = linked(&[("a.orca", "import b")], "b.orca", "a.orca");
        assert_eq!(orca_in(folder.path(), &["check", "--format", "json", "a.orca"], "").kinds(), ["import"]);
    }
}
