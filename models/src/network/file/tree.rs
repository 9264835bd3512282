//! TOML values that know where they came from, with typed readers whose errors say so.

use super::{LONGEST_TIME, folded, mend, text};
use crate::wording::{printable, quoted, unknown};
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy)]
pub(super) enum Place {
    File,
    Offset(usize),
    /// Which `--set`.
    Setting(usize),
}

pub(super) struct Problem {
    pub place: Place,
    pub message: String,
}

pub(super) type Read<T> = Result<T, Problem>;

pub(super) struct Item {
    pub place: Place,
    /// Its key, or that of the list it is in.
    pub key: String,
    pub value: Value,
}

pub(super) enum Value {
    Text(String),
    Number(f64),
    Truth(bool),
    List(Vec<Item>),
    Table(Vec<Item>),
    /// A kind of value that no key takes.
    Other,
}

pub(super) fn parse(text: &str) -> Read<Item> {
    let table = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let hint = syntax_hint(text::line_at(text, offset).1, error.message());
        Problem { place: Place::Offset(offset), message: printable(error.message()) + hint }
    })?;
    let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    Ok(Item { place: Place::File, ..Item::new("", root, &Place::Offset) })
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit())
}

pub(super) const DECIMAL_COMMA: &str =
    ". Write decimals with a point, as in 0.5, and no commas in numbers";

fn syntax_hint(line: &str, message: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if line.contains(['“', '”', '‘', '’']) {
        ". Use straight quotes, not curly ones"
    } else if message.contains("duplicate") {
        ". Remove or rename one of the two"
    } else if has_decimal_comma(line) && !value.starts_with('[') {
        DECIMAL_COMMA
    } else if value.starts_with('{') {
        ". Put a name with spaces, dots or accents in quotes, as in { \"disk 1\" = 0.5 }"
    } else if value.starts_with(char::is_alphabetic) {
        ". Put names and distributions in quotes"
    } else if line.trim_start().starts_with('[') {
        ". A station starts with [station.name]; put a name with spaces or accents in quotes"
    } else {
        ". Each line should be `key = value` or `[station.name]`"
    }
}

impl Item {
    fn new(key: &str, spanned: Spanned<DeValue>, place: &dyn Fn(usize) -> Place) -> Self {
        let start = spanned.span().start;
        let value = match spanned.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(whole) => {
                let exact = i128::from_str_radix(whole.as_str(), whole.radix());
                Value::Number(exact.map_or(f64::INFINITY, |whole| whole as f64))
            }
            DeValue::Float(real) => Value::Number(real.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Array(items) => Value::List(
                items.into_iter().map(|element| Item::new(key, element, place)).collect(),
            ),
            DeValue::Table(table) => {
                let entries =
                    table.into_iter().map(|(key, value)| Item::new(key.get_ref(), value, place));
                Value::Table(entries.collect())
            }
            DeValue::Boolean(truth) => Value::Truth(truth),
            DeValue::Datetime(_) => Value::Other,
        };
        Self { place: place(start), key: key.to_owned(), value }
    }

    /// Gives the dotted `key` a value: TOML if it reads as that, and otherwise plain text.
    pub fn set(&mut self, key: &str, value: &str, place: Place) -> Read<()> {
        let path = split_key(key);
        let mut item = self;
        for (depth, name) in path.iter().enumerate() {
            if let Value::Text(text) = &item.value
                && let Some(changed) =
                    with_parameter(text, name, value).filter(|_| depth + 1 == path.len())
            {
                item.place = place;
                item.value = Value::Text(changed);
                return Ok(());
            } else if !matches!(item.value, Value::Table(_)) {
                item.value = Value::Table(Vec::new());
            }
            let Value::Table(entries) = &mut item.value else { unreachable!("just made a table") };
            let found = entries.iter().position(|entry| entry.key == *name);
            let found =
                found.or_else(|| entries.iter().position(|entry| entry.key.nfc().eq(name.nfc())));
            if found.is_none() && depth == 1 && path[0] == "station" {
                let message =
                    unknown("station", name, entries.iter().map(|entry| entry.key.as_str()));
                return Err(Problem { place, message });
            }
            let index = found.unwrap_or_else(|| {
                entries.push(Item { place, key: name.clone(), value: Value::Other });
                entries.len() - 1
            });
            item = &mut entries[index];
        }
        item.place = place;
        item.value = match DeValue::parse(value.trim()) {
            Ok(parsed) => Item::new(&item.key, parsed, &|_| place).value,
            Err(_) => Value::Text(value.trim().to_owned()),
        };
        Ok(())
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { place: self.place, message: message.into() }
    }

    pub fn expected(&self, what: &str) -> Problem {
        let (found, hint) = match &self.value {
            Value::Text(text) if has_decimal_comma(text) => (quoted(text), DECIMAL_COMMA),
            Value::Text(text) => (quoted(text), mend::unit_hint(text).unwrap_or("")),
            Value::Number(number) => (format!("{number:?}").trim_end_matches(".0").to_owned(), ""),
            Value::List(items) if items.is_empty() => ("an empty list".to_owned(), ""),
            Value::List(_) => ("a list".to_owned(), ""),
            Value::Table(_) if self.key == "routing" => {
                ("a table".to_owned(), ". Probabilities go in `next`")
            }
            Value::Table(_) => {
                ("a table".to_owned(), ". If a name has a dot in it, put the name in quotes")
            }
            Value::Truth(truth) => (truth.to_string(), ""),
            Value::Other => ("a date".to_owned(), ""),
        };
        self.problem(format!("{} must be {what}, not {found}{hint}", quoted(&self.key)))
    }

    /// A number, even one in quotes.
    pub fn number(&self) -> Option<f64> {
        match &self.value {
            Value::Number(number) => Some(*number),
            Value::Text(text) => mend::number(text),
            _ => None,
        }
    }

    pub fn time(&self) -> Read<f64> {
        let time = self.number().filter(|time| (0.0..=LONGEST_TIME).contains(time));
        time.map(f64::abs).ok_or_else(|| self.expected("a number from 0 to 1e18"))
    }

    pub fn count(&self, least: u64, most: u64) -> Read<u64> {
        let range = least as f64..=most as f64;
        let count = self.number().filter(|number| range.contains(number) && number.fract() == 0.0);
        count
            .map(|count| count as u64)
            .ok_or_else(|| self.expected(&format!("a whole number from {least} to {most}")))
    }

    pub fn truth(&self) -> Read<bool> {
        match (&self.value, self.text().map(folded).as_deref()) {
            (Value::Truth(truth), _) => Ok(*truth),
            (_, Ok("true" | "yes" | "on")) => Ok(true),
            (_, Ok("false" | "no" | "off")) => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    /// Whether it is the second of two words.
    pub fn either(&self, first: &str, second: &str) -> Read<bool> {
        Ok(self.one_of(&[first, second])? == second)
    }

    /// Which of these keywords it is.
    pub fn one_of<'a>(&self, words: &[&'a str]) -> Read<&'a str> {
        let given = self.text().map(folded).unwrap_or_default();
        let found = words.iter().find(|word| folded(word) == given);
        found.copied().ok_or_else(|| self.expected(&format!("\"{}\"", words.join("\" or \""))))
    }

    pub fn text(&self) -> Read<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    pub fn entries(&self) -> Read<&[Item]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table")),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries().ok()?.iter().find(|entry| entry.key == key)
    }

    /// The entries of a table with these keys and no others.
    pub fn fields<const N: usize>(&self, keys: [&str; N]) -> Read<[Option<&Item>; N]> {
        let mut fields = [None; N];
        for entry in self.entries()? {
            let index = keys.iter().position(|key| *key == entry.key);
            let index = index.ok_or_else(|| entry.problem(self.complaint(entry, &keys)))?;
            fields[index] = Some(entry);
        }
        Ok(fields)
    }

    /// What to say of an entry that has none of these keys.
    fn complaint(&self, entry: &Item, keys: &[&str]) -> String {
        let is_table = matches!(entry.value, Value::Table(_));
        let complaint = unknown("key", &entry.key, keys.iter().copied());
        match entry.key.as_str() {
            "classes" if is_table => {
                "a station's key for a class is `class`, as in class.NAME.service = …".into()
            }
            key @ ("until" | "warmup" | "classes" | "format" | "departures" | "percentiles"
            | "blocked_jobs") => {
                format!("`{key}` belongs at the top of the file, before the first station")
            }
            key @ ("duration" | "time" | "end" | "horizon" | "length" | "stop")
                if keys.contains(&"until") =>
            {
                format!("unknown key `{key}`. The end of the run is `until`")
            }
            key if is_table && keys.contains(&"class") && !complaint.contains("Did you mean") => {
                let name = quoted(&format!("[station.\"{}.{key}\"]", self.key));
                format!(
                    "unknown key {}. If the station's name has a dot in it, put it in quotes: \
                     {name}",
                    quoted(key)
                )
            }
            _ => complaint,
        }
    }
}

/// A distribution with one parameter changed. A mean takes the place of a rate, and a rate that of
/// a mean.
fn with_parameter(text: &str, name: &str, value: &str) -> Option<String> {
    let (family, given) = text.trim().strip_suffix(')')?.split_once('(')?;
    let same = |key: &str| folded(key).replace("rate", "mean");
    let others = given
        .split(',')
        .filter(|argument| argument.split('=').next().map(same) != Some(same(name)));
    Some(format!(
        "{family}({}{name}={value})",
        String::from_iter(others.flat_map(|other| [other, ","]))
    ))
}

/// Splits at the dots that are outside double quotes.
fn split_key(key: &str) -> Vec<String> {
    let mut in_quotes = false;
    let is_separator = |letter| {
        in_quotes ^= letter == '"';
        letter == '.' && !in_quotes
    };
    key.splitn(8, is_separator).map(|name| name.trim().replace('"', "")).collect()
}
