//! XML with limits, and typed readers whose errors give the line.

use crate::wording::{printable, quoted};
use roxmltree::{Document, Error, Node, ParsingOptions};

const MOST_BYTES: usize = 64 << 20;
const MOST_NODES: u32 = 8_000_000;
const MOST_DEPTH: usize = 64;

/// An error is a line number, a colon and the cause.
pub(super) type Read<T> = Result<T, String>;

/// The parser recurses, so depth is checked first. This may count too deep, but never too shallow.
fn is_too_deep(text: &str) -> bool {
    let mut depth = 0usize;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<').filter(|_| depth <= MOST_DEPTH) {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((start, end)) = skipped.into_iter().find(|(start, _)| tag.starts_with(start)) {
            rest = tag[start.len()..].split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let end = tag.find(|letter| {
            quote = match (quote, letter) {
                (None, '"' | '\'') => Some(letter),
                _ => quote.filter(|open| *open != letter),
            };
            quote.is_none() && letter == '>'
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        depth = if inside.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!inside.ends_with('/'))
        };
        rest = after;
    }
    depth > MOST_DEPTH
}

pub(super) fn parse(text: &str) -> Read<Document<'_>> {
    if text.len() > MOST_BYTES {
        return Err(format!("1: a JMT file may have at most {} MiB", MOST_BYTES >> 20));
    } else if is_too_deep(text) {
        return Err(format!("1: elements may be nested at most {MOST_DEPTH} deep"));
    }
    let options =
        ParsingOptions { allow_dtd: false, nodes_limit: MOST_NODES, ..Default::default() };
    Document::parse_with_options(text.trim_start(), options).map_err(|error| match error {
        Error::DtdDetected => "1: it has a DOCTYPE, which no JMT model has. If it is a web page, \
            download the raw file"
            .into(),
        error => format!(
            "{}: this is not well-formed XML: {}",
            error.pos().row,
            printable(&error.to_string())
        ),
    })
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a>(pub Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    /// The message, with the line and any station that this is in.
    pub fn fault(self, message: impl AsRef<str>) -> String {
        let line = self.0.document().text_pos_at(self.0.range().start).row;
        let node = self
            .0
            .ancestors()
            .find(|ancestor| ancestor.has_tag_name("node"))
            .and_then(|node| node.attribute("name"));
        let place = node.map_or(String::new(), |name| format!("at {}, ", quoted(name)));
        format!("{line}: {place}{}", message.as_ref())
    }

    pub fn unsupported<T>(self, what: impl AsRef<str>) -> Read<T> {
        Err(self.fault(format!("{} is not supported", what.as_ref())))
    }

    pub fn all(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub fn children(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.all().filter(move |child| child.tag() == tag)
    }

    pub fn child(self, tag: &'a str) -> Read<Self> {
        self.children(tag)
            .next()
            .ok_or_else(|| self.fault(format!("{} lacks `{tag}`", quoted(self.tag()))))
    }

    /// An attribute, or nothing if it is not there.
    pub fn get(self, attribute: &str) -> &'a str {
        self.0.attribute(attribute).unwrap_or("")
    }

    pub fn text(self) -> &'a str {
        self.0.text().unwrap_or("")
    }

    pub fn parse(self, text: &str) -> Read<f64> {
        let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| {
            self.fault(format!(
                "{} is not a number. If the file is a template, fill in its placeholders",
                quoted(text)
            ))
        })
    }

    pub fn number(self, attribute: &str) -> Read<f64> {
        match self.0.attribute(attribute) {
            Some(text) => self.parse(text),
            None => Err(self.fault(format!("{} lacks `{attribute}`", quoted(self.tag())))),
        }
    }

    pub fn number_or(self, attribute: &str, default: f64) -> Read<f64> {
        self.0.attribute(attribute).map_or(Ok(default), |text| self.parse(text))
    }

    /// The Java class of a section or a parameter, without its package.
    pub fn kind(self) -> &'a str {
        let path = self.0.attribute("classPath").unwrap_or(self.get("className"));
        path.rsplit('.').next().unwrap_or(path)
    }

    pub fn parts(self) -> impl Iterator<Item = Self> {
        self.all().filter(|child| matches!(child.tag(), "parameter" | "subParameter"))
    }

    pub fn part(self, name: &str) -> Option<Self> {
        self.parts().find(|part| part.get("name") == name)
    }

    /// The first part of this kind, in the form that it has for a class.
    pub fn for_class(self, kind: &str, class: &str) -> Option<Self> {
        self.parts()
            .find(|part| part.kind() == kind && part.get("name") != "retrialDistributions")?
            .of(class)
    }

    /// In a list by class, the entry of this one.
    pub fn of(self, class: &str) -> Option<Self> {
        let mut rest =
            self.all().skip_while(|child| child.tag() != "refClass" || child.text() != class);
        rest.find(|child| child.tag() == "subParameter")
    }

    /// Every value inside it, in order.
    pub fn values(self) -> Vec<&'a str> {
        self.0
            .descendants()
            .filter(|node| node.has_tag_name("value"))
            .map(|node| Self(node).text())
            .collect()
    }

    pub fn value(self) -> Read<f64> {
        self.parse(self.values().first().unwrap_or(&""))
    }

    pub fn value_or(self, part: &str, default: f64) -> Read<f64> {
        self.part(part).map_or(Ok(default), Self::value)
    }

    /// Refuses a parameter that is not known, unless it is switched off throughout.
    pub fn allow_only(self, names: &[&str], kinds: &[&str]) -> Read<()> {
        let is_off = |part: &Self| {
            let leaves = part
                .0
                .descendants()
                .filter(|node| node.is_element() && node.first_element_child().is_none());
            leaves.map(Self).all(|leaf| {
                leaf.tag() == "refClass"
                    || ["null", "false"].contains(&leaf.text().trim())
                    || leaf.kind() == "ZeroServiceTimeStrategy"
            })
        };
        let is_known =
            |part: &Self| names.contains(&part.get("name")) || kinds.contains(&part.kind());
        let other = self.parts().find(|part| !is_known(part) && !is_off(part));
        other.map_or(Ok(()), |part| {
            part.unsupported(format!("the setting {}", quoted(part.get("name"))))
        })
    }
}
