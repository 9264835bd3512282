//! `getnext list`.

use super::console::Console;
use crate::experiment::QueueEntry;
use crate::experiment::reproduce::EXPERIMENTS;
use crate::registry::Catalog;
use crate::report::FORMAT;
use crate::text::Table;
use crate::{Engine, Error};
use getnext_models::internals::default_and_choices;
use serde_json::{Value, json};

pub(super) fn main(
    catalog: &Catalog,
    known: &[QueueEntry],
    console: &Console,
) -> Result<(), Error> {
    console.show(|| json(catalog, known), || text(catalog, known))
}

fn json(catalog: &Catalog, known: &[QueueEntry]) -> Value {
    let engines = Engine::all().map(|engine| {
        let options = engine.listed_options().iter().map(|option| {
            json!({
                "name": option.name,
                "about": option.about,
                "default": option.default,
                "choices": option.choices,
            })
        });
        let options: Value = options.collect();
        json!({ "name": engine.name(), "about": engine.spec.about, "options": options })
    });
    let queues = known.iter().map(|queue| {
        let QueueEntry { name, about, concurrent, push_pop, monotone, relaxed, .. } = queue;
        json!({
            "name": name,
            "about": about,
            "concurrent": concurrent,
            "push_pop": push_pop,
            "monotone": monotone,
            "relaxed": relaxed,
        })
    });
    let models = catalog.models.iter().map(|model| {
        let parameters = model.parameters.iter().map(|parameter| {
            let (default, choices) = default_and_choices(parameter);
            json!({
                "name": parameter.name,
                "about": parameter.about,
                "default": default,
                "choices": choices,
            })
        });
        let view = if model.has_processes { "process" } else { "event" };
        json!({
            "name": model.name,
            "about": model.about,
            "view": view,
            "parameters": parameters.collect::<Value>(),
        })
    });
    json!({
        "format": FORMAT,
        "engines": engines.collect::<Value>(),
        "queues": queues.collect::<Value>(),
        "models": models.collect::<Value>(),
        "experiments": EXPERIMENTS.iter().map(|experiment| json!({
            "name": experiment.name,
            "about": experiment.about,
        })).collect::<Value>(),
    })
}

fn text(catalog: &Catalog, known: &[QueueEntry]) -> String {
    let mut tables =
        ["Engines", "Queues", "Models", "Experiments"].map(|title| Table::new([title, ""], 2));
    let [engines, queues, models, experiments] = &mut tables;
    for engine in Engine::all() {
        engines.add([format!("  {}", engine.name()), engine.spec.about.into()]);
        for option in engine.listed_options() {
            engines.add([
                format!("    :{}={}", option.name, option.default),
                format!("{} ({})", option.about, option.choices),
            ]);
        }
    }
    for queue in known {
        let kind = match queue {
            _ if queue.relaxed => "relaxed",
            _ if queue.concurrent => "concurrent",
            _ if queue.push_pop => "push-pop",
            _ if queue.monotone => "monotone",
            _ => "sequential",
        };
        let about =
            if queue.about.is_empty() { kind.into() } else { format!("{kind}: {}", queue.about) };
        queues.add([format!("  {}", queue.name), about]);
    }
    for model in &catalog.models {
        models.add([format!("  {}", model.name), model.about.into()]);
        for parameter in model.parameters {
            let (default, choices) = default_and_choices(parameter);
            let default = match default {
                Value::Number(_) => parameter.default.to_string(),
                Value::String(text) => text,
                other => other.to_string(),
            };
            let about = match choices {
                [] => parameter.about.into(),
                _ => format!("{} ({})", parameter.about, choices.join(", ")),
            };
            models.add([format!("    {}={default}", parameter.name), about]);
        }
    }
    for experiment in &EXPERIMENTS {
        experiments.add([format!("  {}", experiment.name), experiment.about.into()]);
    }
    tables.map(|table| table.to_string()).join("\n")
}
