//! CSV in which text stays text.

use getnext_models::Field;
use getnext_models::wording::printable;
use std::io::{self, Write};

pub(crate) struct Csv<W: Write> {
    writer: csv::Writer<W>,
    columns: usize,
    cell: Vec<u8>,
}

impl<W: Write> Csv<W> {
    pub fn new(output: W, columns: &[&str]) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(output);
        let mut csv = Self { writer, columns: columns.len(), cell: Vec::new() };
        csv.add(&columns.iter().map(|name| Field::from(*name)).collect::<Vec<_>>())?;
        Ok(csv)
    }

    pub fn add(&mut self, fields: &[Field]) -> io::Result<()> {
        if fields.len() != self.columns {
            let fields = fields.len();
            let columns = self.columns;
            return Err(io::Error::other(format!("one has {fields} fields for {columns} columns")));
        }
        for field in fields {
            self.cell.clear();
            match field {
                Field::Real(number) => write!(self.cell, "{number}")?,
                Field::Whole(number) => write!(self.cell, "{number}")?,
                // A spreadsheet would run this as a formula, unless it starts with an apostrophe.
                Field::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                    write!(self.cell, "'{}", printable(text))?
                }
                Field::Text(text) => self.cell.extend(printable(text).bytes()),
                _ => {}
            }
            self.writer.write_field(&self.cell)?;
        }
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

pub(crate) fn to_string(columns: &[&str], mut rows: impl Iterator<Item = Vec<Field>>) -> String {
    let mut bytes = Vec::new();
    Csv::new(&mut bytes, columns)
        .and_then(|mut csv| rows.try_for_each(|row| csv.add(&row)))
        .expect("memory takes any write");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// An empty field where there is no figure.
pub(crate) fn known(number: f64) -> Field {
    if number.is_nan() { "".into() } else { number.into() }
}

/// Samples as one field.
pub(crate) fn joined(samples: &[f64]) -> Field {
    Field::Text(samples.iter().map(|sample| format!("{sample:.4}")).collect::<Vec<_>>().join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_must_fit_the_columns() {
        let mut csv = Csv::new(Vec::new(), &["time"]).unwrap();
        let error = csv.add(&[1.5.into(), 2u32.into()]).unwrap_err();
        assert_eq!(error.to_string(), "one has 2 fields for 1 columns");
    }
}
