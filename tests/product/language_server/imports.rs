//! An import is never stale.

use serde_json::json;

use super::PRELUDE;
use super::client::*;

const USER: &str = "import numbers\n#eval zero";

#[test]
fn an_unsaved_import_is_seen_and_followed() {
    let mut client = Client::start();
    client.save("numbers.orca", PRELUDE);
    client.edit(MAIN, USER, &[]);
    client.send_text("numbers.orca", "");
    client.until(MAIN, &["scope"]);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": client.uri("numbers.orca") } }));
    client.until(MAIN, &[]);
}

#[test]
fn changes_on_the_disk_are_noticed_without_a_word_from_the_client() {
    let mut client = Client::with(json!({}));
    client.edit(MAIN, "import deep/er/numbers\n#eval zero", &["import"]);
    client.save("deep/er/numbers.orca", PRELUDE);
    client.until(MAIN, &[]);
    client.save("deep/er/numbers.orca", "");
    client.until(MAIN, &["scope"]);
    std::fs::remove_dir_all(client.path("deep")).unwrap();
    client.until(MAIN, &["import"]);
}

#[test]
fn a_new_file_hides_a_module_also_for_an_import_of_an_import() {
    let mut client = Client::start();
    client.save("far/numbers.orca", PRELUDE);
    client.save("middle.orca", USER);
    client.edit(MAIN, "import middle", &[]);
    client.save("numbers.md", "Nothing here.");
    client.notify(
        "workspace/didChangeWatchedFiles",
        json!({ "changes": [{ "uri": client.uri("numbers.md"), "type": 1 }] }),
    );
    client.until(MAIN, &["import"]);
    client.send_text("numbers.orca", PRELUDE);
    client.until(MAIN, &[]);
}
