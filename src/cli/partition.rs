//! The file that `--partition` names: a number for each process, in order, as METIS writes it,
//! or as a column of a table.

use super::column::{self, Flaw, Wanted};
use getnext_models::encoding::decode;
use getnext_models::wording::quoted;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

const MOST_BYTES: u64 = 1 << 30;
const PARTITIONS: Wanted = Wanted {
    name: "partition",
    rule: "a whole number from 0",
    allows: |number| number.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(&number),
};

#[derive(Clone)]
pub(super) struct PartitionFile {
    pub path: PathBuf,
    pub partitions: Arc<[u32]>,
}

pub(super) fn read(path: &str) -> Result<PartitionFile, String> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path);
    let read = file.and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| format!("cannot read it: {cause}"))? as u64 > MOST_BYTES {
        return Err("it is larger than the limit of 1 GiB".into());
    }
    Ok(PartitionFile { path: path.into(), partitions: parse(&decode(&bytes)?)? })
}

/// A file that starts with a whole number may have any number of them on a line.
fn parse(text: &str) -> Result<Arc<[u32]>, String> {
    let mut partitions = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let is_missing = column::is_spreadsheet_error(line.trim().trim_end_matches([',', ';']));
        let entries = if is_missing { line } else { line.split('#').next().unwrap_or_default() };
        let entries = entries.split(|letter: char| letter.is_whitespace() || ",;".contains(letter));
        for entry in entries.filter(|entry| !entry.is_empty()) {
            match entry.parse() {
                Ok(partition) => partitions.push(partition),
                Err(_) if partitions.is_empty() => return parse_column(text),
                Err(_) => {
                    let entry = quoted(entry);
                    return Err(format!("line {number}: {entry} is not a whole number from 0"));
                }
            }
        }
    }
    Ok(partitions.into())
}

fn parse_column(text: &str) -> Result<Arc<[u32]>, String> {
    let column = column::read(text, &PARTITIONS)
        .map_err(|Flaw { line, message }| format!("line {line}: {message}"))?;
    match column.warnings.first() {
        Some(doubt) => Err(doubt.clone()),
        None if column.values.is_empty() => {
            Err("it has no numbers. Give one on each line, or head their column `partition`".into())
        }
        None => Ok(column.values.iter().map(|number| *number as u32).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_in_order_and_a_slip_names_its_line() {
        assert_eq!(*parse("# pods\n0\n 7, 7 # core\n\n3").unwrap(), [0, 7, 7, 3]);
        assert_eq!(parse("0\n1\n-1").unwrap_err(), "line 3: `-1` is not a whole number from 0");
        assert!(parse("0\n#N/A\n1").unwrap_err().starts_with("line 2: `#N/A`"));
    }

    #[test]
    fn a_table_gives_its_column() {
        for text in [
            ",partition\n0,2\n1,0\n",
            "\"x\"\n\"1\" 2\n\"2\" 0\n",
            "Pods\nprocess;Partition\n0;2\n1;0\n",
            "2.0\n0.0\n",
        ] {
            assert_eq!(*parse(text).unwrap(), [2, 0], "{text:?}");
        }
        assert!(parse("partition\n2\n0.5").unwrap_err().starts_with("line 3: `0.5`"));
        assert!(parse("process\n0\n1\n2").unwrap_err().contains("as an index does"));
    }
}
