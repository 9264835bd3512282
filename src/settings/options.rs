//! Reads an engine's options into a type of its own.
//!
//! An engine has one function that asks an [`OptionReader`] for each of its options. That call is
//! the option's only declaration: the same function lists the options, checks what the user gave,
//! and gives the engine its values. So no option can be read that is not listed and checked.

use getnext_models::wording::quoted;

/// Each option that the user gave, as its name and its text, in order.
pub(super) type Given = [(String, String)];

/// An option as `getnext list` shows it.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct ListedOption {
    pub name: &'static str,
    pub about: &'static str,
    pub default: String,
    pub choices: String,
}

/// How the message-passing engines group processes.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Partitioning {
    /// As the model says, or else by a pilot run.
    #[default]
    Auto,
    /// In equal blocks of consecutive numbers.
    Block,
    /// A partition for each process.
    Each,
}

/// The options that code outside the engine acts on. An engine that lacks one has its default.
#[derive(Default)]
pub(crate) struct CommonOptions {
    /// None if the engine takes no partition.
    pub partitioning: Option<Partitioning>,
    pub is_partitioning_given: bool,
    /// The seed of the seeded scheduler, if that is to run the workers in place of threads.
    pub schedule: Option<u32>,
    /// The name of a second queue. Only a simulation knows which there are.
    pub queue: Option<String>,
}

/// All that reading an engine's options finds, apart from the engine's own type.
#[derive(Default)]
pub(crate) struct Findings {
    pub listed: Vec<ListedOption>,
    pub common: CommonOptions,
    pub warnings: Vec<String>,
    /// The first reason to refuse the options.
    pub refusal: Option<String>,
}

pub(crate) struct OptionReader<'a> {
    given: &'a Given,
    pub(super) findings: Findings,
}

impl<'a> OptionReader<'a> {
    pub(super) fn new(given: &'a Given) -> Self {
        Self { given, findings: Findings::default() }
    }

    /// One of some words, each with what it means. The first is the default.
    pub fn choice<T: Copy>(
        &mut self,
        name: &'static str,
        about: &'static str,
        meanings: &[(&str, T)],
    ) -> T {
        let words: Vec<&str> = meanings.iter().map(|(word, _)| *word).collect();
        let option =
            ListedOption { name, about, default: words[0].into(), choices: words.join(", ") };
        let place = self.read(option, &|text| words.iter().position(|word| *word == text));
        meanings[place.unwrap_or(0)].1
    }

    /// A whole number from 1.
    pub fn number(&mut self, name: &'static str, about: &'static str, default: u32) -> u32 {
        let choices = "a whole number from 1".into();
        let option = ListedOption { name, about, default: default.to_string(), choices };
        self.read(option, &|text| number_from(1, text)).unwrap_or(default)
    }

    /// A whole number from 1, or None for `auto`, which is the default.
    pub fn number_or_auto(&mut self, name: &'static str, about: &'static str) -> Option<u32> {
        self.number_or_word(name, about, "auto", 1)
    }

    /// A whole number from `least`, or None for `word`, which is the default.
    pub fn number_or_word(
        &mut self,
        name: &'static str,
        about: &'static str,
        word: &str,
        least: u32,
    ) -> Option<u32> {
        let choices = format!("{word}, a whole number from {least}");
        let option = ListedOption { name, about, default: word.into(), choices };
        let parse =
            |text: &str| if text == word { Some(None) } else { number_from(least, text).map(Some) };
        self.read(option, &parse).flatten()
    }

    /// Takes the `partition` option, which the runtime acts on.
    pub fn partition(&mut self) -> Partitioning {
        let meanings = [
            ("auto", Partitioning::Auto),
            ("block", Partitioning::Block),
            ("each", Partitioning::Each),
        ];
        let partitioning = self.choice("partition", "how processes are grouped", &meanings);
        self.findings.common.partitioning = Some(partitioning);
        self.findings.common.is_partitioning_given = self.is_last_given();
        partitioning
    }

    /// Takes the `schedule` option, for an engine that runs under the seeded scheduler.
    pub fn schedule(&mut self) {
        let about = "a seed: interleave the workers repeatably on one thread";
        self.findings.common.schedule = self.number_or_word("schedule", about, "threads", 0);
    }

    /// Takes an option that names a second queue, unless it is the word `default`.
    pub fn queue(&mut self, name: &'static str, about: &'static str, default: &str) {
        let choices = format!("{default}, any queue");
        let option = ListedOption { name, about, default: default.into(), choices };
        let queue = self.read(option, &|text| Some(text.to_owned()));
        self.findings.common.queue = queue.filter(|queue| queue != default);
    }

    /// Whether an experiment has switched off this part of the engine, as its control. The option
    /// is not listed, so users cannot give it.
    pub fn is_switched_off(&self, part: &str) -> bool {
        self.given.iter().any(|(name, text)| name == part && text == "off")
    }

    /// Whether the user gave the option that was read last, even as its default.
    pub fn is_last_given(&self) -> bool {
        let last = self.findings.listed.last().expect("an option has been read");
        self.given.iter().any(|(name, _)| name == last.name)
    }

    /// Refuses options that do not go together. What a release has accepted must only get a
    /// warning.
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.findings.refusal.get_or_insert(reason.into());
    }

    /// Warns of an option that will not do what it says.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.findings.warnings.push(warning.into());
    }

    /// Lists an option, and gives the last value that the user gave it.
    fn read<T>(&mut self, option: ListedOption, parse: &dyn Fn(&str) -> Option<T>) -> Option<T> {
        let ListedOption { name, choices, .. } = &option;
        let mut last: Option<(&str, T)> = None;
        for (_, text) in self.given.iter().filter(|(given, _)| given == name) {
            let Some(value) = parse(text) else {
                let text = quoted(text);
                self.refuse(format!("`{name}` cannot be {text}. The choices are: {choices}"));
                continue;
            };
            if let Some((earlier, _)) = last.replace((text, value))
                && earlier != text
            {
                let unused = quoted(&format!("{name}={earlier}"));
                self.warn(format!("{unused} was not used, since `{name}` is given again"));
            }
        }
        self.findings.listed.push(option);
        last.map(|(_, value)| value)
    }
}

fn number_from(least: u32, text: &str) -> Option<u32> {
    text.parse().ok().filter(|number| *number >= least)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Values = (bool, u32, Option<u32>);

    fn read(given: &[(&str, &str)]) -> (Values, Findings) {
        let given: Vec<_> = given.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        let mut reader = OptionReader::new(&given);
        let values = (
            reader.choice("speed", "", &[("slow", false), ("fast", true)]),
            reader.number("laps", "", 4),
            reader.number_or_auto("lanes", ""),
        );
        (values, reader.findings)
    }

    #[test]
    fn what_is_not_given_has_the_default_that_is_listed() {
        let (values, findings) = read(&[]);
        let defaults: Vec<_> = findings.listed.iter().map(|option| &option.default).collect();
        assert_eq!(defaults, ["slow", "4", "auto"]);
        assert_eq!(values, (false, 4, None));
        assert_eq!(read(&[("speed", "slow"), ("laps", "4"), ("lanes", "auto")]).0, values);
    }

    #[test]
    fn the_last_value_counts_and_an_earlier_one_is_warned_of() {
        let (values, findings) = read(&[("lanes", "2"), ("speed", "fast"), ("lanes", "3")]);
        assert_eq!(values, (true, 4, Some(3)));
        assert_eq!(findings.warnings, ["`lanes=2` was not used, since `lanes` is given again"]);
        assert_eq!(findings.refusal, None);
    }

    #[test]
    fn a_bad_value_is_refused_even_if_a_good_one_follows() {
        assert_eq!(
            read(&[("lanes", "0"), ("lanes", "3")]).1.refusal.unwrap(),
            "`lanes` cannot be `0`. The choices are: auto, a whole number from 1"
        );
    }
}
