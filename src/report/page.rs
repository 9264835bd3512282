//! Self-contained HTML pages.

use crate::text::Table;
use getnext_models::wording::printable;

pub(super) fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub(super) fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

/// The policy forbids loading anything, so the page cannot come to depend on a network.
pub(super) fn page(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" \
         content=\"width=device-width, initial-scale=1\">\n<meta \
         http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src \
         'unsafe-inline'; script-src 'unsafe-inline'\">\n{}<style>\n{}</style>\n{}{body}</html>\n",
        element("title", title),
        include_str!("assets/page.css"),
        element("h1", title),
    )
}

pub(super) fn table(table: &Table) -> String {
    let row = |tag: &str, cells: &Vec<String>| {
        let cell = |(index, text): (usize, &String)| {
            format!(
                "<{tag}{}>{}</{tag}>",
                if index < table.labels { " class=\"label\"" } else { "" },
                escaped(text)
            )
        };
        format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let rows: String = table.rows.iter().map(|cells| row("td", cells)).collect();
    format!("<div class=\"wide\"><table>\n{}{rows}</table></div>\n", row("th", &table.heading))
}

pub(super) fn facts(facts: &[(&str, &str)]) -> String {
    let items: String =
        facts.iter().map(|(term, fact)| element("dt", term) + &element("dd", fact)).collect();
    format!("<dl>\n{items}</dl>\n")
}
