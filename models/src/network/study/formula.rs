//! How a measure is worked out from a network's results.

use super::Study;
use serde_json::Value;

/// A station of the draft or else the system, and a class or else all of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subject {
    pub station: Option<usize>,
    pub class: Option<usize>,
}

#[derive(Debug)]
pub(crate) enum Formula {
    Constant(f64),
    /// A key in the subject's results.
    Figure(Subject, &'static str),
    Sum(Vec<Formula>),
    Product(Box<[Formula; 2]>),
    Quotient(Box<[Formula; 2]>),
}

impl Subject {
    pub fn figure(self, key: &'static str) -> Formula {
        Formula::Figure(self, key)
    }

    /// The same class in the whole system.
    pub fn system(self) -> Self {
        Self { station: None, ..self }
    }
}

impl Formula {
    pub fn times(self, factor: Self) -> Self {
        Self::Product(Box::new([self, factor]))
    }

    pub fn over(self, divisor: Self) -> Self {
        Self::Quotient(Box::new([self, divisor]))
    }

    /// NaN if there is none. `length` is that of the period, by which losses become a rate.
    pub fn value(&self, study: &Study, results: &Value, length: f64) -> f64 {
        let value = |formula: &Self| formula.value(study, results, length);
        match self {
            Self::Constant(constant) => *constant,
            Self::Figure(subject, key) => {
                let mut figures = match subject.station {
                    Some(station) => &results["stations"][&study.stations[station]],
                    None => &results["system"],
                };
                if let Some(class) = subject.class {
                    figures = &figures["classes"][&study.classes[class]];
                }
                match *key {
                    "lost" => figures[key].as_f64().unwrap_or(0.0) / length,
                    _ => figures[key].as_f64().unwrap_or(f64::NAN),
                }
            }
            Self::Sum(terms) => terms.iter().map(value).sum(),
            Self::Product(both) => value(&both[0]) * value(&both[1]),
            Self::Quotient(both) => value(&both[0]) / value(&both[1]),
        }
    }
}
