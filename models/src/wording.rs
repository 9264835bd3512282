//! Pieces of messages. Not a stable interface.

/// `text` with control characters and bidirectional overrides escaped, so that it cannot drive a
/// terminal or reorder what is around it.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        let reorders = matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if letter.is_control() || reorders || matches!(letter, '\u{FFFE}' | '\u{FFFF}') {
            safe.extend(letter.escape_default());
        } else {
            safe.push(letter);
        }
    }
    safe
}

/// A user's text in backticks, printable and cut short if long.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(80).collect();
    format!("`{}{}`", printable(&start), if start.len() < text.len() { "…" } else { "" })
}

/// The nearest number that has so many significant digits, which must be at least one.
pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// A worked-out number as a person would type it, so that the third tenth is 0.3.
pub fn as_typed(number: f64) -> f64 {
    rounded(number, 13)
}

/// Says that `given` is no known `kind` of thing, suggests the nearest, and lists the choices.
pub fn unknown<'a>(kind: &str, given: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 24;
    let choices: Vec<&str> = choices.into_iter().collect();
    let mut message = format!("unknown {kind} {}.", quoted(given));
    if let Some(near) = nearest(given, &choices) {
        message += &format!(" Did you mean {}?", quoted(near));
    }
    let listed: Vec<String> =
        choices.iter().take(MOST_LISTED).map(|choice| printable(choice)).collect();
    let more = if choices.len() > MOST_LISTED { ", …" } else { "" };
    if listed.is_empty() {
        message + " There are none to choose from"
    } else {
        format!("{message} The choices are: {}{more}", listed.join(", "))
    }
}

fn nearest<'a>(given: &str, choices: &[&'a str]) -> Option<&'a str> {
    let folded = |text: &str| text.trim().chars().take(80).collect::<String>().to_lowercase();
    let given = folded(given);
    let distances =
        choices.iter().map(|choice| (strsim::osa_distance(&given, &folded(choice)), *choice));
    let (distance, choice) = distances.min_by_key(|(distance, _)| *distance)?;
    (distance <= given.chars().count().div_ceil(3)).then_some(choice)
}
