//! Splits a text into rows of cells.
//!
//! The `csv` crate knows neither runs of spaces, nor comments after a value, nor whether a cell was
//! quoted, which is what tells R's row names and a quoted `"0,5"` from two columns.

use super::number::{bare, is_spreadsheet_error};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Letter(char),
    /// A comma, a semicolon or a tab.
    Any,
    /// A run of at least so many spaces.
    Spaces(usize),
}

impl Separator {
    /// What follows, if the text starts with a separator.
    fn strip(self, text: &str) -> Option<&str> {
        match self {
            Self::Letter(letter) => text.strip_prefix(letter),
            Self::Any => text.strip_prefix([',', ';', '\t']),
            Self::Spaces(least) => {
                let rest = text.trim_start_matches([' ', '\t']);
                (text.len() - rest.len() >= least).then_some(rest)
            }
        }
    }

    /// The text without the blanks at its start, apart from a separator that leaves a cell empty.
    fn trim_start(self, text: &str) -> &str {
        text.trim_start_matches(|letter: char| {
            let separates = self == Self::Letter(letter) || self == Self::Any && letter == '\t';
            letter.is_whitespace() && letter != '\n' && !separates
        })
    }

    pub fn takes_commas(self) -> bool {
        self.strip(",").is_some()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub is_quoted: bool,
}

pub(super) struct Row<'a> {
    pub line: usize,
    /// All of it but a comment.
    pub text: &'a str,
    pub cells: Vec<Cell<'a>>,
}

impl<'a> Row<'a> {
    /// The cells up to the last that has anything in it. Spreadsheets pad rows with empty ones.
    pub fn width(&self) -> usize {
        let last = self.cells.iter().rposition(|cell| !bare(cell.text).is_empty());
        last.map_or(0, |last| last + 1)
    }

    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).map_or("", |cell| cell.text)
    }

    /// A lone `""` is how pandas writes a missing value.
    fn is_blank(&self) -> bool {
        self.width() == 0 && !(self.cells.len() == 1 && self.cells[0].is_quoted)
    }
}

/// Whether `rest` starts with the `#` of a cell such as `#`, `job #` or `job #7`, and so with no
/// comment.
fn is_number_sign(before: &str, rest: &str) -> bool {
    let Some(after) = rest.strip_prefix('#') else { return false };
    let follows_word = before.trim_end().ends_with(char::is_alphabetic);
    (follows_word || before.is_empty()) && after.starts_with([',', ';'])
        || follows_word && after.starts_with(|letter: char| letter.is_ascii_digit())
}

/// The rows that are neither blank nor comments.
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    separator: Separator,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self { rest: text, line: 1, separator }
    }

    fn ends_cell(&self, rest: &str) -> bool {
        rest.is_empty() || rest.starts_with(['\n', '#']) || self.separator.strip(rest).is_some()
    }

    /// The contents of the quotes that start here, and what follows, if they make a whole cell.
    fn quoted(&self) -> Option<(&'a str, &'a str)> {
        let inside = self.rest.strip_prefix('"')?;
        let mut end = inside.find('"')?;
        while inside[end + 1..].starts_with('"') {
            end += 2 + inside[end + 2..].find('"')?;
        }
        let after = &inside[end + 1..];
        let rest = [after, self.separator.trim_start(after)]
            .into_iter()
            .find(|rest| self.ends_cell(rest))?;
        Some((&inside[..end], rest))
    }

    /// The length of the unquoted cell that starts here.
    fn plain_length(&self) -> usize {
        let end_from = |start: usize| {
            let mut places = self.rest.char_indices().map(|(place, _)| place).skip(start);
            let ends = |place: &usize| {
                let (before, rest) = self.rest.split_at(*place);
                self.ends_cell(rest) && !is_number_sign(before, rest)
            };
            places.find(ends).unwrap_or(self.rest.len())
        };
        if self.rest.starts_with('#') && is_spreadsheet_error(self.rest[..end_from(1)].trim()) {
            end_from(1)
        } else {
            end_from(0)
        }
    }

    fn cell(&mut self) -> Cell<'a> {
        self.rest = self.separator.trim_start(self.rest);
        let quoted = self.quoted();
        let (text, rest) = quoted.unwrap_or_else(|| self.rest.split_at(self.plain_length()));
        self.rest = rest;
        Cell { text: text.trim(), is_quoted: quoted.is_some() }
    }

    fn row(&mut self) -> Row<'a> {
        let start = self.rest;
        let mut cells = vec![self.cell()];
        while let Some(rest) = self.separator.strip(self.rest) {
            self.rest = rest;
            cells.push(self.cell());
        }
        let text = &start[..start.len() - self.rest.len()];
        let line = self.line;
        self.line += 1 + text.matches('\n').count();
        self.rest = self.rest.split_once('\n').map_or("", |(_comment, rest)| rest);
        Row { line, text: text.trim(), cells }
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        while !self.rest.is_empty() {
            let row = self.row();
            if !row.is_blank() {
                return Some(row);
            }
        }
        None
    }
}
