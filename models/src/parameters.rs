//! A model's parameters, as `--set` gives them.

use crate::Model;
use crate::wording::{quoted, unknown};
use std::fmt;

/// A model that the command line can build by name.
pub trait Configurable: Model {
    /// The name given to `getnext run`.
    const NAME: &'static str;
    /// One line for `getnext list`.
    const ABOUT: &'static str = "";
    /// What `--set` may change.
    const PARAMETERS: &'static [Parameter] = &[];

    /// The model with these values, each already checked against its range.
    fn build(values: &Values) -> Result<Self, InputError>;
}

/// Why a model, a setting or a file was refused.
#[derive(Clone, Debug, PartialEq)]
pub struct InputError(String);

impl InputError {
    /// An error with this message, which should name the cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InputError {}

/// A number that the user may set.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key in `--set`.
    pub name: &'static str,
    /// What it means.
    pub about: &'static str,
    /// Its value unless set.
    pub default: f64,
    whole: bool,
    least: f64,
    most: f64,
}

impl Parameter {
    /// A whole number, by default from 1 to 2<sup>32</sup> − 1.
    pub const fn count(name: &'static str, default: u32, about: &'static str) -> Self {
        Self {
            name,
            about,
            default: default as f64,
            whole: true,
            least: 1.0,
            most: u32::MAX as f64,
        }
    }

    /// A real number, by default from 0 to 10<sup>18</sup>.
    pub const fn real(name: &'static str, default: f64, about: &'static str) -> Self {
        Self { name, about, default, whole: false, least: 0.0, most: 1e18 }
    }

    /// The same parameter, allowed from `least` to `most`.
    pub const fn range(self, least: f64, most: f64) -> Self {
        Self { least, most, ..self }
    }

    fn parse(&self, text: &str) -> Result<f64, InputError> {
        let allowed = |value: &f64| {
            (self.least..=self.most).contains(value) && (!self.whole || value.fract() == 0.0)
        };
        text.trim().replace('_', "").parse().ok().filter(allowed).ok_or_else(|| {
            let kind = if self.whole { "a whole number" } else { "a number" };
            let hint = if text.contains(',') { " (write decimals with a point)" } else { "" };
            let bound = |it: f64| if it < 1e12 { format!("{it}") } else { format!("{it:e}") };
            let (name, least, most) = (self.name, bound(self.least), bound(self.most));
            InputError(format!(
                "`{name}` must be {kind} from {least} to {most}, not {}{hint}",
                quoted(text)
            ))
        })
    }
}

/// The value of each of a model's parameters.
#[derive(Clone, Debug)]
pub struct Values(Vec<(&'static str, f64)>);

impl Values {
    /// The defaults of `parameters`, changed by `settings` of key and value.
    pub fn new(parameters: &[Parameter], settings: &[(&str, &str)]) -> Result<Self, InputError> {
        let mut values: Vec<_> = parameters.iter().map(|it| (it.name, it.default)).collect();
        for (key, text) in settings {
            let names = || parameters.iter().map(|it| it.name);
            let index = names().position(|name| name == *key);
            let index = index.ok_or_else(|| InputError(unknown("parameter", key, names())))?;
            values[index].1 = parameters[index].parse(text)?;
        }
        Ok(Self(values))
    }

    /// The value of the real parameter `name`.
    ///
    /// # Panics
    /// If the model declares no such parameter.
    pub fn real(&self, name: &str) -> f64 {
        let found = self.0.iter().find(|(key, _)| *key == name);
        found.unwrap_or_else(|| panic!("the model declares no parameter `{name}`")).1
    }

    /// The value of the whole-number parameter `name`.
    ///
    /// # Panics
    /// If the model declares no such parameter.
    pub fn count(&self, name: &str) -> u32 {
        self.real(name) as u32
    }
}
