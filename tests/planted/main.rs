//! Planted flaws are caught. This program is both the `getnext` command with flawed sets and a
//! flawed model, and the tests that run it.

mod faulty_sets;
mod homebound;
mod mistakes;
mod sets;
mod verify;

use getnext::Registry;
use std::process::{Command, ExitCode, Output};

const TESTS: [(&str, fn()); 4] = [
    ("threads_last_as_long_as_the_set", homebound::threads_last_as_long_as_the_set),
    ("every_flaw_is_caught_everywhere", faulty_sets::every_flaw_is_caught_everywhere),
    ("each_mistake_is_found_at_its_first_event", verify::each_mistake_is_found_at_its_first_event),
    ("lazy_cancellation_tells_the_zeros_apart", verify::lazy_cancellation_tells_the_zeros_apart),
];

/// Runs the command, with sets that have this flaw.
fn getnext(flaw: &str, arguments: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(arguments.split(' ')).env(sets::FLAW, flaw).current_dir(&folder);
    let minute = std::time::Duration::from_secs(60);
    assert_cmd::Command::from_std(command).timeout(minute).output().unwrap()
}

fn main() -> ExitCode {
    if std::env::var_os(sets::FLAW).is_some() {
        let registry = Registry::new().queue::<sets::Flawed>().queue::<sets::Free>();
        let registry = registry.queue::<homebound::Homebound>();
        return registry.process_model::<mistakes::Mistaken>().main();
    }
    let (flags, filters): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let is_wanted =
        |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    for (name, test) in TESTS.into_iter().filter(|_| !has("--ignored")) {
        if has("--list") {
            println!("{name}: test");
        } else if is_wanted(name) {
            test();
            println!("test {name} ... ok");
        }
    }
    ExitCode::SUCCESS
}
