//! One column of numbers from a file, as people, spreadsheets, pandas and R save it. What could be
//! read in two ways is refused, or read with a warning.

mod layout;
mod number;
mod rows;

pub(super) use number::is_spreadsheet_error;

use getnext_models::wording::quoted;
use layout::Table;
use number::Mark;
use rows::{Row, Rows, Separator};

const SEMICOLON: Option<Separator> = Some(Separator::Letter(';'));
const DECLARE_COMMAS: &str = "If the commas are decimal, add a first line `sep=;`";
const SUMMARIES: [&str; 4] = ["total", "sum", "mean", "average"];

/// What the numbers are.
pub(super) struct Wanted {
    /// The word for one of them, with which the head of their column starts.
    pub name: &'static str,
    /// The values that are allowed, in words and as a test.
    pub rule: &'static str,
    pub allows: fn(f64) -> bool,
}

#[derive(Debug, Default)]
pub(super) struct Column {
    pub values: Vec<f64>,
    pub head: Option<String>,
    pub has_decimal_commas: bool,
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Flaw {
    pub line: usize,
    pub message: String,
}

pub(super) fn read(text: &str, wanted: &Wanted) -> Result<Column, Flaw> {
    let separator = layout::declared_separator(text);
    let mut reader = Reader { wanted, separator, column: Column::default(), examples: Vec::new() };
    match Table::find(text, wanted.name) {
        Some(table) => reader.read_table(text, &table)?,
        None => reader.read_list(text)?,
    }
    reader.warn_of_index();
    reader.finish()
}

struct Reader<'a> {
    wanted: &'a Wanted,
    /// If the file shows or declares one.
    separator: Option<Separator>,
    column: Column,
    examples: Vec<Example>,
}

/// The first number with a certain decimal mark.
struct Example {
    mark: Mark,
    line: usize,
    text: String,
}

/// Whether it is digits, with at most one comma among them.
fn could_have_decimal_comma(row: &Row) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    row.text.splitn(2, ',').all(is_digits)
}

/// How many of the first rows of a file of one column are titles and its head.
fn count_titles(rows: &[Row], name: &str) -> usize {
    let first_value = rows.iter().position(|row| number::is_value(row.text));
    let above = &rows[..first_value.unwrap_or(rows.len())];
    let named = above.iter().rposition(|row| layout::starts_with_name(row.text, name));
    let is_words = |row: &Row| {
        let first = row.text.chars().find(|letter| letter.is_alphanumeric());
        first.is_some_and(char::is_alphabetic)
    };
    // Words under the very name are a bad value, and not one more title.
    let exact = named.filter(|place| layout::is_name(above[*place].text, name));
    exact.or_else(|| above.iter().rposition(is_words)).map_or(0, |head| head + 1)
}

impl Reader<'_> {
    fn read_table(&mut self, text: &str, table: &Table) -> Result<(), Flaw> {
        let Table { separator, heading, head, has_row_names } = table;
        let body = || Rows::new(text, *separator).skip_while(|row| row.line <= heading.line);
        self.separator = Some(*separator);
        self.note_head(heading, *head);
        // Decimal commas make rows of unequal width, or a column with no head.
        let may_be_split = *head == 0
            && (heading.width() == 1 || body().any(|row| row.width() == 1))
            || !heading.text.contains(',');
        if separator.takes_commas()
            && may_be_split
            && body().all(|row| could_have_decimal_comma(&row))
            && let Some(row) = body().find(|row| row.width() == 2)
        {
            return Err(self.one_or_two(&row));
        }
        let shift = usize::from(*has_row_names);
        for row in body() {
            let lacks_cells = match separator {
                Separator::Spaces(_) => row.width() < heading.width() + shift,
                _ => *has_row_names && row.cells.len() < heading.width() + shift,
            };
            if lacks_cells || row.width() > heading.cells.len() + shift {
                let message = format!(
                    "{} does not have the columns that line {} heads. Give each column a head, and \
                     put quotes round any cell that has the separator in it",
                    quoted(row.text),
                    heading.line
                );
                return Err(Flaw { line: row.line, message });
            }
            self.add(&row, row.cell(head + shift))?;
        }
        let is_summary =
            |row: &Row| SUMMARIES.iter().any(|word| layout::is_name(row.cell(0), word));
        if let Some(row) = body().last().filter(is_summary) {
            self.column.warnings.push(format!(
                "line {}, {}, was read as one more {}. If it sums up the others, remove it",
                row.line,
                quoted(row.text),
                self.wanted.name
            ));
        }
        Ok(())
    }

    fn note_head(&mut self, heading: &Row, head: usize) {
        let name = self.wanted.name;
        let chosen = heading.cell(head);
        self.column.head = Some(chosen.into());
        let fitting = heading.cells.iter().filter(|cell| {
            if layout::is_name(chosen, name) {
                layout::is_name(cell.text, name)
            } else {
                layout::starts_with_name(cell.text, name)
            }
        });
        if fitting.count() > 1 {
            self.column.warnings.push(format!(
                "several heads start with `{name}`, and the first, {}, was read. To read another, \
                 head that one alone `{name}`",
                quoted(chosen)
            ));
        }
    }

    /// Reads a file with one number on each line.
    fn read_list(&mut self, text: &str) -> Result<(), Flaw> {
        let declarations = usize::from(self.separator.is_some());
        let rows = || Rows::new(text, Separator::Any).skip(declarations);
        let first_rows: Vec<Row> = rows().take(layout::SAMPLE).collect();
        let titles = count_titles(&first_rows, self.wanted.name);
        let heading = first_rows[..titles].last();
        self.column.head = heading.map(|row| number::bare(row.text).into());
        for row in rows().skip(titles) {
            self.add(&row, row.text)?;
        }
        if let [first, others @ ..] = &first_rows[..]
            && number::bare(first.text) == "0"
            && others.len() > 1
            && others.iter().all(|row| row.text.contains(['.', ',']))
        {
            self.column.warnings.push(format!(
                "the 0 on line {} was read as a {name}. If it is the head that pandas gives a \
                 series, change it to `{name}`",
                first.line,
                name = self.wanted.name
            ));
        }
        if self.separator.is_none_or(Separator::takes_commas) {
            self.check_is_one_column(heading, || rows().skip(titles))?;
        }
        Ok(())
    }

    /// A comma or a space inside the numbers of a list may instead part two columns.
    fn check_is_one_column<'a, Body: Iterator<Item = Row<'a>>>(
        &mut self,
        heading: Option<&Row>,
        body: impl Fn() -> Body,
    ) -> Result<(), Flaw> {
        let has_space = |row: Row| !row.cells[0].is_quoted && number::bare(row.text).contains(' ');
        if let Some(first) = body().next().filter(|_| body().all(has_space)) {
            return Err(self.not_a_value(&first, first.text));
        }
        let has_comma = |row: &Row| row.width() > 1 && row.text.contains(',');
        let Some(first) = body().find(has_comma) else { return Ok(()) };
        if self.separator.is_some() || heading.is_some_and(|row| row.width() > 1) {
            return Err(self.one_or_two(&first));
        }
        // No whole number is written like the 05 of 0,05.
        let has_zero = |row: &Row| row.cell(1).len() > 1 && row.cell(1).starts_with('0');
        if body().any(|row| !has_comma(&row) || has_zero(&row) && !row.text.contains('.')) {
            return Ok(());
        }
        if first.text.contains('.') || layout::are_counting(body().map(|row| row.cell(0))) {
            return Err(self.one_or_two(&first));
        }
        if heading.is_none() {
            self.column.warnings.push(format!(
                "every line has a comma, as in {}, and it was taken for a decimal comma. If there \
                 are two columns, head the right one `{}`",
                quoted(first.text),
                self.wanted.name
            ));
        }
        Ok(())
    }

    fn add(&mut self, row: &Row, cell: &str) -> Result<(), Flaw> {
        let parsed = number::parse(cell).filter(|(value, _)| (self.wanted.allows)(*value));
        let (value, mark) = parsed.ok_or_else(|| self.not_a_value(row, cell))?;
        if self.first(mark).is_none() {
            self.examples.push(Example { mark, line: row.line, text: number::bare(cell).into() });
        }
        self.column.values.push(value);
        Ok(())
    }

    fn not_a_value(&self, row: &Row, cell: &str) -> Flaw {
        let Wanted { name, rule, .. } = self.wanted;
        let message = if number::bare(cell).is_empty() || number::is_missing(cell) {
            format!(
                "the {name} is missing from {}. Fill it in, or remove the line",
                quoted(row.text)
            )
        } else if cell == row.text {
            format!(
                "{} is not a {name}. Give {rule} on each line. If there are several columns, head \
                 the right one `{name}`",
                quoted(cell)
            )
        } else {
            format!("{} is not a {name}. Give {rule}", quoted(cell))
        };
        Flaw { line: row.line, message }
    }

    fn one_or_two(&self, row: &Row) -> Flaw {
        let message = format!(
            "{} may be one number or two columns. {DECLARE_COMMAS}. If they part columns, give \
             each a head, and head the right one `{}`",
            quoted(row.text),
            self.wanted.name
        );
        Flaw { line: row.line, message }
    }

    /// A lone column is read under any head, even if it is all that is left of a table.
    fn warn_of_index(&mut self) {
        let name = self.wanted.name;
        let Column { values, head, warnings, .. } = &mut self.column;
        if let Some(head) = head.as_ref().filter(|head| !layout::starts_with_name(head, name))
            && matches!(values[..], [0.0 | 1.0, _, _, ..])
            && values.windows(2).all(|pair| pair[0] + 1.0 == pair[1])
        {
            warnings.push(format!(
                "the numbers under {} count up as an index does. If they are the right ones, head \
                 them `{name}`",
                quoted(head)
            ));
        }
    }

    fn first(&self, mark: Mark) -> Option<&Example> {
        self.examples.iter().find(|example| example.mark == mark)
    }

    /// Checks that the numbers agree on their decimal mark, and leave no doubt of it.
    fn finish(mut self) -> Result<Column, Flaw> {
        let clear = self.first(Mark::Comma);
        let Some(Example { line, text, .. }) = clear.or(self.first(Mark::CommaOrThousands)) else {
            self.warn_of_thousands();
            return Ok(self.column);
        };
        let point = self.first(Mark::Point).or(self.first(Mark::PointOrThousands));
        let message = if let Some(Example { line: other_line, text: other, .. }) = point {
            format!(
                "{} seems to have a decimal comma, but {} on line {other_line} a decimal point. \
                 Write all the numbers one way, with no marks between thousands",
                quoted(text),
                quoted(other)
            )
        } else if clear.is_none() && self.separator != SEMICOLON {
            format!(
                "the comma of {} may be decimal or may part thousands. {DECLARE_COMMAS}. Otherwise \
                 remove them",
                quoted(text)
            )
        } else {
            self.column.has_decimal_commas = true;
            return Ok(self.column);
        };
        Err(Flaw { line: *line, message })
    }

    /// Semicolons part the columns in the countries where points part thousands.
    fn warn_of_thousands(&mut self) {
        if self.separator == SEMICOLON
            && self.first(Mark::Point).is_none()
            && let Some(Example { line, text, .. }) = self.first(Mark::PointOrThousands)
        {
            self.column.warnings.push(format!(
                "the point of {} on line {line} was taken for a decimal point. If the points part \
                 thousands, remove them",
                quoted(text)
            ));
        }
    }
}

#[cfg(test)]
mod tests;
