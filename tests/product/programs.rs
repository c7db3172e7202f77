//! Each file under `tests/programs` has beside it all that `orca run` writes for it. `ORCA_BLESS=1` rewrites those.

use crate::support::*;

#[test]
fn every_program_writes_what_is_expected() {
    let programs = files("tests/programs", "orca");
    let mut faults = Vec::new();
    for file in &programs {
        let (folder, expected) = (file.parent().unwrap(), file.with_extension("expected"));
        let run = orca_in(folder, &["run", file.file_name().unwrap().to_str().unwrap()], "");
        // The summary ends in a time.
        let written = format!("{}{}\n", run.stdout, run.stderr.rsplit_once(" in ").unwrap().0);
        if std::env::var_os("ORCA_BLESS").is_some() {
            std::fs::write(&expected, &written).unwrap();
        }
        if std::fs::read_to_string(&expected).unwrap_or_default() != written {
            faults.push(format!("{} wrote:\n{written}", file.display()));
        }
        if run.status == 0 {
            faults.extend(elaboration_fault(folder, &std::fs::read_to_string(file).unwrap(), &[]));
        }
    }
    assert_no_faults(programs.len(), &faults);
}
