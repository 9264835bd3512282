//! The `getnext` command, as users' scripts see it.

mod bench;
#[cfg(unix)]
mod clashes;
mod compare;
mod coverage;
mod experiments;
mod hold;
mod intervals;
mod jmt;
mod jmt_blocking;
mod jmt_measures;
mod jsim;
#[cfg(unix)]
mod libraries;
mod machines;
#[cfg(unix)]
mod outputs;
mod precision;
mod refusals;
mod runs;
mod sweep;

use assert_cmd::Command;
use serde_json::Value;
use std::time::Duration;
use tempfile::TempDir;

/// A folder to run the command in.
struct Place(TempDir);

impl Place {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(self, name: &str, contents: &str) -> Self {
        std::fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn files(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_getnext"));
        command.current_dir(self.0.path()).args(line.split(' '));
        command
    }

    /// Standard output and standard error, once the exit code has been checked.
    #[track_caller]
    fn run(&self, line: &str, code: i32) -> (String, String) {
        output_of(self.command(line), line, code)
    }

    /// Runs a script, in which `getnext` is the command, up to the first line that fails.
    #[cfg(unix)]
    #[track_caller]
    fn shell(&self, script: &str, code: i32) -> (String, String) {
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(self.0.path()).env("GETNEXT", env!("CARGO_BIN_EXE_getnext"));
        shell.arg("-ec").arg(format!("getnext() {{ \"$GETNEXT\" \"$@\"; }}\n{script}"));
        output_of(shell, script, code)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), 0).0).unwrap()
    }
}

#[track_caller]
fn output_of(command: std::process::Command, line: &str, code: i32) -> (String, String) {
    let output = Command::from_std(command).timeout(Duration::from_secs(200)).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{line}: {err}");
    (out, err)
}

#[track_caller]
fn assert_keys(object: &Value, keys: &str) {
    for key in keys.split(' ') {
        assert!(object.get(key).is_some(), "no {key} in {object}");
    }
}
