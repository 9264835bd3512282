//! Random engines with random options. They come from `getnext list`, so a new one is tried at
//! once.

use crate::dice::Dice;
use getnext::{Engine, Registry, Settings, Stream, Value};
use std::process::Command;

const NUMBERS: [u32; 7] = [1, 1, 2, 3, 7, 8, 1000];

pub struct Engines {
    /// Each as `list` gives it.
    listed: Vec<Value>,
    /// Every queue, relaxed ones too.
    queues: Vec<String>,
    /// The names of those that do not refuse a model in the event view.
    of_event_view: Vec<&'static str>,
}

fn items(list: &Value) -> &[Value] {
    list.as_array().expect("it is a list")
}

fn text(value: &Value) -> &str {
    value.as_str().expect("it is text")
}

impl Engines {
    pub fn listed() -> Self {
        let command = Command::new(env!("CARGO_BIN_EXE_getnext")).args(["list", "--json"]).output();
        let list: Value = serde_json::from_slice(&command.unwrap().stdout).unwrap();
        let queues = items(&list["queues"]).iter().map(|queue| text(&queue["name"]).to_owned());
        let fan_out = Registry::new().simulation("fan-out", &[]).unwrap();
        let of_event_view = Engine::all()
            .filter(|engine| {
                fan_out.run(&Settings::new().until(0.1).engine(engine.clone())).is_ok()
            })
            .map(|engine| engine.name());
        Self {
            listed: items(&list["engines"]).to_vec(),
            queues: queues.collect(),
            of_event_view: of_event_view.collect(),
        }
    }

    /// Each engine's name, and each `NAME:option=word` that it takes.
    pub fn every_choice(&self) -> Vec<(String, String)> {
        let mut all = Vec::new();
        for engine in &self.listed {
            let name = text(&engine["name"]);
            all.push((name.to_owned(), String::new()));
            for option in items(&engine["options"]) {
                for choice in text(&option["choices"]).split(", ") {
                    let word = if choice.contains(' ') { "" } else { choice };
                    all.push((name.to_owned(), format!(":{}={word}", text(&option["name"]))));
                }
            }
        }
        all
    }

    /// An engine with more options comes up more often.
    pub fn random(&self, dice: &mut Stream, is_in_event_view: bool) -> Engine {
        let mut tickets = Vec::new();
        for engine in &self.listed {
            let name = text(&engine["name"]);
            if !is_in_event_view || self.of_event_view.contains(&name) {
                tickets.extend(std::iter::repeat_n(engine, 1 + items(&engine["options"]).len()));
            }
        }
        let engine = dice.pick(&tickets);
        loop {
            let mut full_name = text(&engine["name"]).to_owned();
            for option in items(&engine["options"]) {
                if !dice.one_in(4) {
                    let value = self.random_value(text(&option["choices"]), dice);
                    full_name += &format!(":{}={value}", text(&option["name"]));
                }
            }
            // Some options do not go together.
            if let Ok(engine) = full_name.parse() {
                return engine;
            }
        }
    }

    fn random_value(&self, choices: &str, dice: &mut Stream) -> String {
        let choices = Vec::from_iter(choices.split(", "));
        match dice.pick(&choices) {
            // A seeded schedule tries rarer orders than threads do, and sooner.
            "threads" if dice.one_in(2) => (dice.word() as u32).to_string(),
            "a whole number from 0" => (dice.word() as u32).to_string(),
            "a whole number from 1" => dice.pick(&NUMBERS).to_string(),
            "any queue" => dice.pick(&self.queues),
            word => {
                assert!(!word.contains(' '), "no values are known for the choice `{word}`");
                word.to_owned()
            }
        }
    }
}
