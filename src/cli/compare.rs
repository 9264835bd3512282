//! `getnext compare`.

use super::console::Console;
use super::options;
use crate::Error;
use crate::experiment::stored::Stored;
use crate::report::FORMAT;
use crate::report::compare::Comparison;
use crate::report::file::{Folder, Input};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The JSON that `bench`, `speedup` or `hold` wrote. Each is compared with the first
    #[arg(value_name = "FILE", required = true, num_args = 2..)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: options::Output,
}

impl Arguments {
    pub fn inputs(&self) -> Vec<Input> {
        self.files.iter().map(|path| Input::new("a file to compare", path)).collect()
    }
}

pub(super) fn main(Arguments { files, output }: Arguments, console: &Console) -> Result<(), Error> {
    if files.len() > 26 {
        return Err(Error::input("at most 26 files can be compared"));
    }
    let stored = files.iter().map(|path| Stored::read(path, FORMAT));
    let comparison = Comparison::new(stored.collect::<Result<_, _>>()?)?;
    let mut folder = Folder::new(&console.files, &output.out, Comparison::FILES)?;
    let written = comparison.write(&mut folder);
    // The answer is to be the last line.
    for warning in &comparison.warnings() {
        console.warn(warning);
    }
    console.show(|| comparison.json(), || comparison.text(&folder.summary()))?;
    written
}
