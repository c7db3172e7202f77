//! Files as people really save them.

use crate::support::*;

const CLEAN: &str = "data café where\n| thé : café\n\n#eval thé\n#eval oops\n";

#[test]
fn every_way_of_saving_gives_the_same_result_and_place() {
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(' ', "\t"),
        CLEAN.replace(' ', "\u{a0}"),
        CLEAN.replacen('é', "e\u{301}", 2),
        CLEAN.trim_end().to_owned(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]) {
        let run = orca(&["run", "--format", "json", "-"], &bytes);
        let [found] = &run.diagnostics()[..] else { panic!("{bytes:?}: {}", run.stdout) };
        assert_eq!(
            (run.stdout.lines().next(), &found["line"], &found["column"]),
            (Some("thé"), &5.into(), &7.into()),
            "{bytes:?}"
        );
    }
}

#[test]
fn an_empty_file_at_an_awkward_path_is_accepted() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mes théorèmes.orca"), "").unwrap();
    assert_eq!(orca_in(folder.path(), &["run", "mes théorèmes.orca"], "").status, 0);
}

#[test]
fn what_cannot_be_read_is_named_at_its_place() {
    let cases: [(&[u8], &str); 4] = [
        (b"def a\xe9", "UTF-8"),
        ("def a’".as_bytes(), "U+2019"),
        ("def a–".as_bytes(), "U+2013"),
        ("def a\u{200b}".as_bytes(), "U+200B"),
    ];
    for (text, cause) in cases {
        let found = &orca(&["check", "--format", "json", "-"], text).diagnostics()[0];
        assert!(
            found["message"].as_str().unwrap().contains(cause) && found["column"] == 6 && kind(found) == "syntax",
            "{found}"
        );
    }
}

#[test]
fn control_characters_reach_the_terminal_escaped() {
    let run = orca(&["check", "-"], "def x = y (* \x1b[31m \u{9b} *)");
    assert!(run.stderr.contains("\\u{1b}") && !run.stderr.contains(['\x1b', '\u{9b}']), "{}", run.stderr);
}

#[test]
fn columns_count_the_characters_that_the_file_has() {
    let text = "def e\u{301}\u{1112}\u{1161}\u{11ab}𝔸 = e\u{301}";
    let found = &orca(&["check", "--format", "json", "-"], text).diagnostics()[0];
    assert_eq!([&found["column"], &found["end_column"]], [14, 16]);
    assert!(orca(&["check", "-"], text).stderr.contains("<stdin>:1:14"));
}

#[test]
fn no_block_of_a_page_is_passed_over_in_silence() {
    let folder = folder_with(&[
        ("tab.md", "```sh\nls\n```\t\n\n```orca\ndef x = y\n```\n"),
        ("unread.md", "```orca{1}\ndef x = y\n```\n<details>\n```orca\ndef x = y\n```\n</details>\n"),
        ("user.orca", "import unread"),
    ]);
    let check = |file| orca_in(folder.path(), &["check", "--format", "json", file], "");
    assert_eq!(check("tab.md").kinds(), ["scope"]);
    for run in [check("unread.md"), check("user.orca")] {
        let found = run.diagnostics();
        assert_eq!(
            (run.status, found.iter().map(|found| found["line"].clone()).collect()),
            (0, vec![1.into(), 5.into()])
        );
        assert!(found.iter().all(|found| found["code"] == "orca::syntax::fence" && found["severity"] == "warning"));
    }
}
