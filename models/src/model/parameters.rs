//! A model's parameters, as `--set` gives them.

use crate::wording::{printable, quoted, unknown};
use crate::{InputError, Model};

use std::path::Path;

/// A model that the command line can build by name.
///
/// ```
/// use getnext::{Configurable, InputError, Model, Parameter, Values};
///
/// struct Desks(u32);
/// # impl Model for Desks {
/// #     type Event = ();
/// #     type Observation = ();
/// #     fn entities(&self) -> u32 { self.0 }
/// # }
///
/// impl Configurable for Desks {
///     const NAME: &'static str = "desks";
///     const PARAMETERS: &'static [Parameter] = &[Parameter::count("desks", 16, "how many desks")];
///
///     fn build(values: &Values) -> Result<Self, InputError> {
///         Ok(Desks(values.count("desks")))
///     }
/// }
///
/// // What `run desks --set desks=4` does.
/// let desks = Desks::build(&Values::new(Desks::PARAMETERS, &[("desks", "4")])?)?;
/// assert_eq!(desks.entities(), 4);
/// # Ok::<(), InputError>(())
/// ```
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

/// Something that the user may set.
///
/// ```
/// use getnext::{Parameter, Values};
///
/// const LOAD: Parameter = Parameter::real("load", 0.5, "the busy share").range(0.0, 1.0);
///
/// assert!(Values::new(&[LOAD], &[("load", "0.9")]).is_ok());
/// assert!(Values::new(&[LOAD], &[("load", "1.5")]).is_err());
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key in `--set`.
    pub name: &'static str,
    /// What it means.
    pub about: &'static str,
    /// Its value unless set, if it is a number.
    pub default: f64,
    kind: Kind,
    least: f64,
    most: f64,
}

/// Each kind that is not a number holds its default.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Count,
    Real,
    Switch(bool),
    Text(&'static str),
    Choice(&'static [&'static str]),
}

#[derive(Clone, Debug)]
enum Setting {
    Number(f64),
    Switch(bool),
    Text(String),
}

impl Parameter {
    /// A whole number, by default from 1 to 2<sup>32</sup> − 1.
    pub const fn count(name: &'static str, default: u32, about: &'static str) -> Self {
        Self {
            name,
            about,
            default: default as f64,
            kind: Kind::Count,
            least: 1.0,
            most: u32::MAX as f64,
        }
    }

    /// A real number, by default from 0 to 10<sup>18</sup>.
    pub const fn real(name: &'static str, default: f64, about: &'static str) -> Self {
        Self { name, about, default, kind: Kind::Real, least: 0.0, most: 1e18 }
    }

    /// On or off.
    pub const fn switch(name: &'static str, default: bool, about: &'static str) -> Self {
        Self { kind: Kind::Switch(default), ..Self::real(name, 0.0, about) }
    }

    /// Any text.
    pub const fn text(name: &'static str, default: &'static str, about: &'static str) -> Self {
        Self { kind: Kind::Text(default), ..Self::real(name, 0.0, about) }
    }

    /// One of these words. The first is the default.
    pub const fn choice(
        name: &'static str,
        choices: &'static [&'static str],
        about: &'static str,
    ) -> Self {
        assert!(!choices.is_empty(), "a choice needs something to choose");
        Self { kind: Kind::Choice(choices), ..Self::real(name, 0.0, about) }
    }

    /// The path of a file. An empty default means none.
    pub const fn path(name: &'static str, default: &'static str, about: &'static str) -> Self {
        Self::text(name, default, about)
    }

    pub(crate) fn default_json(&self) -> serde_json::Value {
        match self.default_setting() {
            Setting::Number(number) => number.into(),
            Setting::Switch(is_on) => is_on.into(),
            Setting::Text(text) => text.into(),
        }
    }

    pub(crate) fn choices(&self) -> &'static [&'static str] {
        if let Kind::Choice(choices) = self.kind { choices } else { &[] }
    }

    fn default_setting(&self) -> Setting {
        match self.kind {
            Kind::Count | Kind::Real => Setting::Number(self.default),
            Kind::Switch(is_on) => Setting::Switch(is_on),
            Kind::Text(text) => Setting::Text(text.into()),
            Kind::Choice(choices) => Setting::Text(choices[0].into()),
        }
    }

    fn parse(&self, text: &str) -> Result<Setting, InputError> {
        match self.kind {
            Kind::Count | Kind::Real => self.parse_number(text).map(Setting::Number),
            Kind::Text(_) => Ok(Setting::Text(text.into())),
            Kind::Switch(_) => match text.trim().to_lowercase().as_str() {
                "true" | "on" | "yes" | "1" => Ok(Setting::Switch(true)),
                "false" | "off" | "no" | "0" => Ok(Setting::Switch(false)),
                _ => Err(InputError::new(format!(
                    "`{}` must be true or false, not {}",
                    self.name,
                    quoted(text)
                ))),
            },
            Kind::Choice(choices) if choices.contains(&text.trim()) => {
                Ok(Setting::Text(text.trim().into()))
            }
            Kind::Choice(choices) => {
                Err(InputError::new(unknown(self.name, text, choices.iter().copied())))
            }
        }
    }

    /// The same number, allowed from `least` to `most`.
    pub const fn range(self, least: f64, most: f64) -> Self {
        Self { least, most, ..self }
    }

    fn parse_number(&self, text: &str) -> Result<f64, InputError> {
        let is_whole = self.kind == Kind::Count;
        let allowed = |value: &f64| {
            (self.least..=self.most).contains(value) && (!is_whole || value.fract() == 0.0)
        };
        text.trim().replace('_', "").parse().ok().filter(allowed).ok_or_else(|| {
            let kind = if is_whole { "a whole number" } else { "a number" };
            let hint = if text.contains(',') { " (write decimals with a point)" } else { "" };
            let bound =
                |limit: f64| if limit < 1e12 { format!("{limit}") } else { format!("{limit:e}") };
            let name = self.name;
            let least = bound(self.least);
            let most = bound(self.most);
            InputError::new(format!(
                "`{name}` must be {kind} from {least} to {most}, not {}{hint}",
                quoted(text)
            ))
        })
    }
}

/// The value of each of a model's parameters.
///
/// # Panics
/// Each method does if the model declares no parameter of that name and kind.
///
/// # Examples
/// ```
/// use getnext::{Parameter, Values};
///
/// let parameters = [
///     Parameter::count("servers", 2, "how many servers"),
///     Parameter::switch("breakdowns", false, "whether they break down"),
/// ];
/// let values = Values::new(&parameters, &[("servers", "8")])?;
/// assert_eq!(values.count("servers"), 8);
/// assert!(!values.switch("breakdowns"));
/// # Ok::<(), getnext::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Values(Vec<(&'static str, Setting)>);

impl Values {
    /// The defaults of `parameters`, changed by `settings` of key and value.
    pub fn new(parameters: &[Parameter], settings: &[(&str, &str)]) -> Result<Self, InputError> {
        let mut values: Vec<_> = parameters
            .iter()
            .map(|parameter| (parameter.name, parameter.default_setting()))
            .collect();
        for (key, text) in settings {
            let names = || parameters.iter().map(|parameter| parameter.name);
            let index = names().position(|name| name == *key);
            let index = index.ok_or_else(|| InputError::new(unknown("parameter", key, names())))?;
            values[index].1 = parameters[index].parse(text)?;
        }
        Ok(Self(values))
    }

    fn get<'a, T>(&'a self, name: &str, kind: &str, read: fn(&'a Setting) -> Option<T>) -> T {
        let found =
            self.0.iter().find(|(key, _)| *key == name).and_then(|(_, setting)| read(setting));
        found.unwrap_or_else(|| panic!("the model declares no parameter `{name}` that is {kind}"))
    }

    /// The value of a real parameter.
    pub fn real(&self, name: &str) -> f64 {
        self.get(name, "a number", |setting| {
            if let Setting::Number(setting) = setting { Some(*setting) } else { None }
        })
    }

    /// The value of a whole-number parameter.
    pub fn count(&self, name: &str) -> u32 {
        self.real(name) as u32
    }

    /// Whether a switch is on.
    pub fn switch(&self, name: &str) -> bool {
        self.get(name, "a switch", |setting| {
            if let Setting::Switch(setting) = setting { Some(*setting) } else { None }
        })
    }

    /// The value of a text or a choice.
    pub fn text(&self, name: &str) -> &str {
        self.get(name, "text", |setting| {
            if let Setting::Text(setting) = setting { Some(setting) } else { None }
        })
    }

    /// The value of a path, unless it is empty.
    pub fn path(&self, name: &str) -> Option<&Path> {
        Some(self.text(name)).filter(|text| !text.is_empty()).map(Path::new)
    }

    /// The text of the file that a path names, in whatever encoding it was saved.
    pub fn read(&self, name: &str) -> Result<String, InputError> {
        let path = self.path(name);
        let path = path.ok_or_else(|| {
            InputError::new(format!("`{name}` needs a file: give --set {name}=FILE"))
        })?;
        crate::encoding::read(path).map_err(|cause| {
            InputError::new(format!(
                "cannot read `{name}`, {}: {cause}",
                printable(&path.to_string_lossy())
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARAMETERS: [Parameter; 4] = [
        Parameter::switch("lossy", false, ""),
        Parameter::text("title", "none", ""),
        Parameter::choice("routing", &["ecmp", "static"], ""),
        Parameter::path("trace", "", ""),
    ];

    #[test]
    fn each_kind_has_its_default_and_takes_a_setting() {
        let all = |values: Values| {
            let texts = ["title", "routing"].map(|name| values.text(name).to_owned());
            (values.switch("lossy"), texts, values.path("trace").is_some())
        };
        assert_eq!(
            all(Values::new(&PARAMETERS, &[]).unwrap()),
            (false, ["none".into(), "ecmp".into()], false)
        );
        let set =
            [("lossy", "On"), ("title", " a=b"), ("routing", "static"), ("trace", "Cargo.toml")];
        let values = Values::new(&PARAMETERS, &set).unwrap();
        assert!(values.read("trace").unwrap().contains("getnext-models"));
        assert_eq!(all(values), (true, [" a=b".into(), "static".into()], true));
    }

    #[test]
    fn a_bad_setting_is_told_its_cure() {
        for (setting, words) in [
            (("lossy", "maybe"), "true or false"),
            (("routing", "statik"), "Did you mean `static`?"),
            (("trace", ""), "--set trace=FILE"),
            (("trace", "missing.csv"), "cannot read `trace`, missing.csv: "),
        ] {
            let read = Values::new(&PARAMETERS, &[setting]).and_then(|values| values.read("trace"));
            assert!(read.as_ref().unwrap_err().to_string().contains(words), "{read:?}");
        }
    }
}
