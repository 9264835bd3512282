//! Turns what people type for TOML into TOML, where it has one meaning. Every line keeps its
//! number.

/// It is for text that does not parse as it is.
pub(super) fn mended(text: &str) -> String {
    let is_fence =
        |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    let is_fenced = text.lines().any(is_fence);
    let mut fences = 0;
    let line = |line: &str| {
        fences += usize::from(is_fence(line));
        if is_fenced && (is_fence(line) || fences % 2 == 0) {
            String::new()
        } else {
            with_numbers_quoted(line)
        }
    };
    Vec::from_iter(text.lines().map(line)).join("\n")
}

/// Quotes each bare value such as `.5`, `1/3`, `30%` or `5ms`, for the readers of numbers to judge.
fn with_numbers_quoted(line: &str) -> String {
    let mut mended = String::with_capacity(line.len());
    let mut rest = line;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.len(),
            '"' | '\'' => rest[1..].find(first).map_or(rest.len(), |end| end + 2),
            ' ' | '\t' | '=' | ',' | '[' | ']' | '{' | '}' => 1,
            _ => rest.find(['=', ',', ']', '}', '#', '"', '\'']).unwrap_or(rest.len()),
        };
        let (piece, after) = rest.split_at(length);
        let word = piece.trim_end();
        let before = mended.trim();
        // A list may go on over several lines.
        let is_value = !after.starts_with('=')
            && before != "["
            && (before.is_empty() || before.ends_with(['=', ',', '[']));
        // The `000` of `2,000` must not pass for another entry of a list.
        let is_numeric = match word.trim_start_matches('.').as_bytes() {
            [b'0', b'0'..=b'9', ..] => word.starts_with('.'),
            digits => digits.first().is_some_and(u8::is_ascii_digit),
        };
        if is_value && is_numeric && toml::de::DeValue::parse(word).is_err() {
            mended.extend(["'", word, "'", &piece[word.len()..]]);
        } else {
            mended.push_str(piece);
        }
        rest = after;
    }
    mended
}

/// A number, a fraction such as `1/3`, or a percentage.
pub(super) fn number(text: &str) -> Option<f64> {
    let plain = |text: &str| text.trim().parse::<f64>().ok();
    match (text.trim().strip_suffix('%'), text.split_once('/')) {
        // Through text, so that 0.7% is 0.007.
        (Some(percent), _) => plain(&format!("{}e-2", percent.trim())),
        (_, Some((over, under))) => {
            Some(plain(over)? / plain(under).filter(|divisor| *divisor != 0.0)?)
        }
        _ => plain(text),
    }
}

/// What to say of text that is a number with a unit after it.
pub(super) fn unit_hint(text: &str) -> Option<&'static str> {
    let digits =
        text.trim().trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '/');
    (number(text).is_none() && number(digits).is_some()).then_some(
        ". Times have no unit here: choose one for the whole file, and write 5 ms as 0.005 if it \
         is seconds",
    )
}
