//! Reads the values of flags.

use getnext_models::wording::as_typed;
use std::time::Duration;

/// A number and the unit after it.
fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let scaled = |(unit, scale): &(&str, f64)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale)
    };
    units.iter().find_map(scaled).filter(|amount| (0.0..1.8e19).contains(amount))
}

pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let units = [
        ("ns", 1.0),
        ("us", 1e3),
        ("µs", 1e3),
        ("μs", 1e3),
        ("ms", 1e6),
        ("s", 1e9),
        ("min", 6e10),
    ];
    let nanos = quantity(text, &units).or(text.trim().parse().ok().filter(|number| *number == 0.0));
    nanos
        .map(|nanos| Duration::from_nanos(nanos.round() as u64))
        .ok_or_else(|| "give 0, or a time in ns, us, ms, s or min, such as 1us".into())
}

pub(super) fn bytes(text: &str) -> Result<u64, String> {
    let prefixes = [("k", 1), ("m", 2), ("g", 3), ("t", 4)];
    let names = prefixes.map(|(prefix, power)| {
        [
            (format!("{prefix}ib"), 1024f64.powi(power)),
            (format!("{prefix}b"), 1000f64.powi(power)),
            (prefix.into(), 1024f64.powi(power)),
        ]
    });
    let units: Vec<_> = names
        .iter()
        .flatten()
        .map(|(name, scale)| (name.as_str(), *scale))
        .chain([("b", 1.0), ("", 1.0)])
        .collect();
    let bytes = quantity(text, &units).filter(|bytes| *bytes >= 1e6);
    bytes
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "give a size of 1MB or more, such as 500MiB or 4G".into())
}

/// A whole number from 1 to `MOST`, which may be written like 1e6.
pub(super) fn count<const MOST: usize>(text: &str) -> Result<usize, String> {
    let number = text.trim().replace('_', "").parse::<f64>().ok();
    let count =
        number.filter(|number| (1.0..=MOST as f64).contains(number) && number.fract() == 0.0);
    count.map(|count| count as usize).ok_or_else(|| format!("give a whole number from 1 to {MOST}"))
}

pub(super) fn setting(text: &str) -> Result<(String, String), String> {
    let (key, value) =
        text.split_once('=').ok_or("give KEY=VALUE, such as lps=1024 or station.cpu.jobs=80")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}

/// The numbers of `FROM..TO` or `FROM..TO:STEP`, with both ends.
fn range(text: &str) -> Option<Result<Vec<String>, String>> {
    let (from, rest) = text.split_once("..")?;
    let (to, step) =
        rest.trim_start_matches('=').split_once(':').unwrap_or((rest.trim_start_matches('='), "1"));
    let [from, to, step] = [from, to, step].map(|text| text.trim().parse::<f64>().ok());
    let from = from?;
    let step = step?;
    let span = to? - from;
    let value = |count: u32| as_typed(from + step * f64::from(count)).to_string();
    Some(match span / step + 1e-9 {
        _ if span == 0.0 => Ok(vec![as_typed(from).to_string()]),
        steps @ 1.0..10_000.0 => Ok((0..=steps as u32).map(value).collect()),
        _ => Err("a range needs from 1 to 10,000 steps. Give a step that fits, as in 0.1..0.9:0.1"
            .into()),
    })
}

/// A key and its values, which part at the commas outside brackets.
pub(super) fn varied(text: &str) -> Result<(String, Vec<String>), String> {
    let (key, list) = text.split_once('=').ok_or("give KEY=VALUES, such as jobs=1,2,5")?;
    let mut depth = 0;
    let mut values = Vec::new();
    let is_separator = |letter| {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        letter == ',' && depth == 0
    };
    for value in list.split(is_separator).map(str::trim).filter(|part| !part.is_empty()) {
        values.extend(range(value).unwrap_or(Ok(vec![value.into()]))?);
    }
    if values.is_empty() {
        Err("give some values, such as jobs=1,2,5".into())
    } else {
        Ok((key.trim().into(), values))
    }
}

/// The values in order, each once.
pub(super) fn ascending<T: Ord>(mut values: Vec<T>) -> Vec<T> {
    values.sort_unstable();
    values.dedup();
    values
}

/// Numbers and ranges, such as `0-3,8`.
pub(super) fn cores(text: &str) -> Result<Box<[usize]>, String> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let [first, last] =
            [first, last].map(|end| end.trim().parse::<u16>().ok().map(usize::from));
        Some(first?..=last?).filter(|range| !range.is_empty())
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    let ranges = ranges.ok_or("give cores by number, such as 0-3,8")?;
    Ok(ascending(ranges.into_iter().flatten().collect()).into())
}

/// A share, such as `5%` or `0.05`.
pub(super) fn precision(text: &str) -> Result<f64, String> {
    let share =
        quantity(text, &[("%", 0.01), ("", 1.0)]).filter(|share| *share > 0.0 && *share < 1.0);
    share.ok_or_else(|| "give a share between 0 and 100%, such as 5%".into())
}
