//! The bundled queueing networks. Each is written out as a network file, and read like any other.

use crate::network::Network;
use crate::{InputError, Parameter, Values};

/// A bundled network.
pub struct Recipe {
    pub name: &'static str,
    pub about: &'static str,
    pub parameters: &'static [Parameter],
    write: fn(&Values) -> String,
}

impl Recipe {
    /// A setting names a parameter, or any key of the network file.
    pub fn build(&self, settings: &[(&str, &str)]) -> Result<Network, InputError> {
        let in_file = |key: &str| {
            key.contains('.')
                || ["until", "warmup", "departures", "percentiles", "reference"].contains(&key)
        };
        let (keys, parameters): (Vec<_>, Vec<_>) =
            settings.iter().partition(|setting| in_file(setting.0));
        let text = (self.write)(&Values::new(self.parameters, &parameters)?);
        Network::parse(self.name, text.as_bytes(), &keys)
    }
}

const MOST_JOBS: f64 = 1e8;

const fn mean(name: &'static str, default: f64, about: &'static str) -> Parameter {
    Parameter::real(name, default, about).range(1e-9, 1e18)
}

pub const NETWORKS: [Recipe; 5] = [
    Recipe {
        name: "central-server",
        about: "Jones's central-server network: a cpu and two disks",
        parameters: &[
            Parameter::count("jobs", 40, "jobs").range(1.0, MOST_JOBS),
            mean("cpu", 0.36, "mean service time of the cpu"),
            mean("disk", 0.72, "mean service time of each disk"),
        ],
        write: central_server,
    },
    Recipe {
        name: "cycle",
        about: "Jones's ring of exponential servers",
        parameters: &[
            Parameter::count("servers", 40, "servers").range(1.0, 1e6),
            Parameter::count("jobs", 80, "jobs, spread evenly").range(1.0, MOST_JOBS),
            mean("mean", 1.0, "mean service time"),
        ],
        write: cycle,
    },
    Recipe {
        name: "tandems",
        about: "closed rows of queues, each ending in a switch with long links",
        parameters: &[
            Parameter::count("tandems", 3, "rows").range(1.0, 1e3),
            Parameter::count("queues", 50, "queues in a row").range(1.0, 1e3),
            Parameter::count("jobs", 2, "jobs at each queue").range(1.0, MOST_JOBS),
            mean("mean", 10.0, "mean service time"),
            Parameter::real("delay", 1.0, "transit time after each queue"),
            Parameter::real("link", 100.0, "transit time from a switch to a row"),
        ],
        write: tandems,
    },
    Recipe {
        name: "assembly-line",
        about: "Misra's three work stations and four jobs",
        parameters: &[],
        write: assembly_line,
    },
    Recipe {
        name: "fork-merge",
        about: "Ryang's fork that deals jobs to branches of 2, 5 and 10, and their merge",
        parameters: &[
            Parameter::count("branches", 3, "branches; two are 2 and 10").range(2.0, 3.0),
            mean("gap", 9.0, "time between jobs"),
        ],
        write: fork_merge,
    },
];

fn server(name: &str, mean: f64, jobs: u32, next: &str) -> String {
    format!("[station.{name}]\nservice = 'exp(mean={mean:e})'\njobs = {jobs}\nnext = '{next}'\n")
}

fn central_server(values: &Values) -> String {
    server("cpu", values.real("cpu"), values.count("jobs"), "fork")
        + "[station.fork]\nnext = { disk1 = 0.5, disk2 = 0.5 }\n"
        + &server("disk1", values.real("disk"), 0, "merge")
        + &server("disk2", values.real("disk"), 0, "merge")
        + "[station.merge]\nnext = 'cpu'\n"
}

fn cycle(values: &Values) -> String {
    let servers = values.count("servers");
    let jobs = values.count("jobs");
    let station = |at: u32| {
        let here = jobs / servers + u32::from(at <= jobs % servers);
        server(&format!("s{at}"), values.real("mean"), here, &format!("s{}", at % servers + 1))
    };
    (1..=servers).map(station).collect()
}

fn tandems(values: &Values) -> String {
    let rows = values.count("tandems");
    let queues = values.count("queues");
    let heads: Vec<String> = (1..=rows).map(|row| format!("'t{row}q1'")).collect();
    let heads = heads.join(", ");
    let link = values.real("link");
    let mut text = String::from("until = 100000\n");
    for row in 1..=rows {
        for at in 1..=queues {
            let next =
                if at < queues { format!("t{row}q{}", at + 1) } else { format!("switch{row}") };
            text +=
                &server(&format!("t{row}q{at}"), values.real("mean"), values.count("jobs"), &next);
            text += &format!("delay = {:e}\n", values.real("delay"));
        }
        text += &format!(
            "[station.switch{row}]\nrouting = 'random'\nnext = [{heads}]\ndelay = {link:e}\n"
        );
    }
    text
}

fn assembly_line(_: &Values) -> String {
    "until = 100\n\
     station.a = { arrivals = [5, 7, 30, 32], service = [4, 10, 1, 5], next = 'b' }\n\
     station.b = { service = [12, 15, 2, 7], next = 'c' }\n\
     station.c = { service = [2, 3, 1, 4] }\n"
        .to_owned()
}

fn fork_merge(values: &Values) -> String {
    let times: &[u32] = if values.count("branches") == 2 { &[2, 10] } else { &[2, 5, 10] };
    let names: Vec<String> = times.iter().map(|time| format!("'branch{time}'")).collect();
    let names = names.join(", ");
    let gap = values.real("gap");
    let mut text =
        format!("[station.fork]\narrivals = {gap:e}\nrouting = 'cycle'\nnext = [{names}]\n");
    for time in times {
        text += &format!("[station.branch{time}]\nservice = {time}\nnext = 'merge'\n");
    }
    text + "[station.merge]\n"
}
