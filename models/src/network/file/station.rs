//! Reads one `[station.name]` table.

use super::routes::{Names, Routes};
use super::tree::{Item, Read, Value};
use super::{MOST_JOBS, MOST_ROUTES, MOST_SERVERS, distribution, folded};
use crate::network::description::distribution::Distribution;
use crate::network::description::{Arrivals, Discipline, INFINITE, Source, Station, Treatment};
use crate::wording::unknown;

const DISCIPLINES: [(&str, Discipline); 11] = [
    ("fcfs", Discipline::Fcfs),
    ("fifo", Discipline::Fcfs),
    ("lifo", Discipline::Lifo),
    ("random", Discipline::Random),
    ("priority", Discipline::Priority),
    ("priority-resume", Discipline::PriorityResume),
    ("priority-repeat", Discipline::PriorityRepeat),
    ("shortest-first", Discipline::ShortestFirst),
    ("srpt", Discipline::Srpt),
    ("round-robin", Discipline::RoundRobin { quantum: 0.0 }),
    ("ps", Discipline::Sharing),
];

/// A class's table may give those before `servers`.
const KEYS: [&str; 18] = [
    "service",
    "next",
    "jobs",
    "arrivals",
    "routing",
    "ties",
    "tasks",
    "choose",
    "join",
    "reference",
    "priority",
    "servers",
    "discipline",
    "quantum",
    "capacity",
    "when_full",
    "delay",
    "class",
];

type ClassKeys<'a> = [Option<&'a Item>; 11];

/// What the stations read so far come to.
#[derive(Default)]
pub(super) struct JobCounts {
    pub jobs: u64,
    pub sources: u64,
    entries: usize,
}

pub(super) fn read(item: &Item, names: &Names, totals: &mut JobCounts) -> Read<Station> {
    if item.key.trim().is_empty() || item.key.trim().eq_ignore_ascii_case("exit") {
        return Err(
            item.problem("a station needs a name, and `exit` means leaving the network. Rename it")
        );
    }
    let keys: [Option<&Item>; KEYS.len()] = item.fields(KEYS)?;
    let [.., servers, discipline, quantum, capacity, when_full, delay, class] = keys;
    let general: ClassKeys = std::array::from_fn(|field| keys[field]);
    let [_, _, jobs, arrivals, ..] = general;
    if let Some(shared) = jobs.or(arrivals).filter(|_| names.classes.len() > 1) {
        let key = &shared.key;
        return Err(shared.problem(format!(
            "with several classes, `{key}` must say which: write class.NAME.{key} = …"
        )));
    }
    let mut classes = vec![general; names.classes.len().max(1)];
    for entry in class.map_or(Ok(&[][..]), Item::entries)? {
        let own: ClassKeys = entry.fields(std::array::from_fn(|field| KEYS[field]))?;
        classes[usize::from(names.class(&entry.key, entry)?)] =
            std::array::from_fn(|field| own[field].or(general[field]));
    }
    let treatments = classes.iter().enumerate();
    let treatments = treatments.map(|(class, keys)| treatment(*keys, class as u8, names, totals));
    let mut treatments = treatments.collect::<Read<Vec<_>>>()?;
    rank(&mut treatments, &classes)?;
    // Textbooks list infinite servers among the disciplines.
    let all_at_once = discipline.filter(|discipline| {
        is_infinite(discipline)
            || discipline.text().is_ok_and(|name| ["is", "delay"].contains(&&*folded(name)))
    });
    if let Some(servers) = servers.filter(|item| all_at_once.is_some() && !is_infinite(item)) {
        return Err(servers
            .problem("this discipline means infinite servers. Remove it, or remove `servers`"));
    }
    let mut station = Station {
        name: item.key.clone(),
        servers: servers
            .map_or(Ok(if all_at_once.is_some() { INFINITE } else { 1 }), read_servers)?,
        discipline: read_discipline(discipline.filter(|_| all_at_once.is_none()), quantum)?,
        capacity: None,
        delay: delay.map_or(Ok(0.0), Item::time)?,
        grid: Default::default(),
        sends_ahead: false,
        links: None,
        is_intricate: false,
        treatments,
    };
    limit_room(&mut station, capacity, when_full)?;
    Ok(station)
}

fn limit_room(
    station: &mut Station,
    capacity: Option<&Item>,
    when_full: Option<&Item>,
) -> Read<()> {
    let rule = when_full.map_or(Ok("drop"), |item| item.one_of(&["drop", "block", "wait"]))?;
    let Some(capacity) = capacity else { return Ok(()) };
    let jobs = station.treatments.iter().map(|class| u64::from(class.jobs)).sum();
    let must_fit = if rule == "wait" { 0 } else { jobs };
    let Some(room) = read_capacity(capacity, must_fit)? else { return Ok(()) };
    if rule != "wait" {
        station.capacity = Some(room);
        if rule == "block" {
            station.links.get_or_insert_default().blocks = true;
        }
    } else if station.discipline == Discipline::Fcfs && u64::from(station.servers) <= room {
        // It serves as if it had no capacity, and so it has none.
        let links = station.links.get_or_insert_default();
        links.door = Some(room);
        links.admits_on_release = true;
    } else {
        return Err(capacity.problem(
            "when_full = \"wait\" needs the discipline `fcfs`, and room for a job at each server",
        ));
    }
    Ok(())
}

fn treatment(keys: ClassKeys, class: u8, names: &Names, totals: &mut JobCounts) -> Read<Treatment> {
    let [service, next, jobs, arrivals, routing, ties, tasks, choose, join, reference, _] = keys;
    totals.count_entries([service, next])?;
    Ok(Treatment {
        service: service.map_or(Ok(Distribution::Constant(0.0)), distribution::read)?,
        next: names.route(&Routes { next, routing, ties, tasks, choose }, class)?,
        first_job: totals.jobs + 1,
        jobs: jobs.map_or(Ok(0), |jobs| totals.add_jobs(jobs))?,
        source: arrivals.map_or(Ok(None), |arrivals| totals.add_source(arrivals))?,
        is_reference: reference.map_or(Ok(false), Item::truth)?,
        quorum: join.map_or(Ok(None), read_join)?,
        rank: class,
    })
}

impl JobCounts {
    fn count_entries(&mut self, items: [Option<&Item>; 2]) -> Read<()> {
        for item in items.into_iter().flatten() {
            if let Value::List(entries) | Value::Table(entries) = &item.value {
                self.entries += entries.len();
            }
            if self.entries > MOST_ROUTES {
                return Err(item.problem(format!(
                    "lists hold more than the limit of {MOST_ROUTES} entries over all classes"
                )));
            }
        }
        Ok(())
    }

    fn add_jobs(&mut self, item: &Item) -> Read<u32> {
        let jobs = item.count(0, MOST_JOBS)?;
        self.jobs += jobs;
        if self.jobs > MOST_JOBS {
            return Err(item.problem(format!(
                "the network starts with more than the limit of {MOST_JOBS} jobs"
            )));
        }
        Ok(jobs as u32)
    }

    fn add_source(&mut self, item: &Item) -> Read<Option<Box<Source>>> {
        let arrivals = match &item.value {
            Value::List(items) if items.is_empty() => return Ok(None),
            Value::List(items) => {
                let times = items.iter().map(Item::time).collect::<Read<Vec<f64>>>()?;
                if let Some(at) = times.windows(2).position(|pair| pair[1] < pair[0]) {
                    let before = times[at];
                    let after = times[at + 1];
                    return Err(items[at + 1].problem(format!(
                        "arrival times must not decrease, but {after} follows {before}. The list \
                         holds times, not gaps"
                    )));
                }
                Arrivals::Times(times)
            }
            _ => match distribution::read(item)? {
                gaps if gaps.mean() > 0.0 => Arrivals::Gaps(gaps),
                _ => {
                    return Err(item.problem(
                        "with a gap of 0, arrivals never let time advance. Give a gap above 0, \
                         or remove `arrivals`",
                    ));
                }
            },
        };
        self.sources += 1;
        Ok(Some(Box::new(Source { index: self.sources - 1, arrivals })))
    }
}

/// Orders the classes by their `priority`, highest first, if any has one.
fn rank(treatments: &mut [Treatment], classes: &[ClassKeys]) -> Read<()> {
    if classes.iter().all(|[.., priority]| priority.is_none()) {
        return Ok(());
    }
    let read = |item: &Item| {
        item.number().filter(|number| number.is_finite()).ok_or_else(|| item.expected("a number"))
    };
    let priorities = classes.iter().map(|[.., priority]| priority.map_or(Ok(0.0), read));
    let priorities = priorities.collect::<Read<Vec<f64>>>()?;
    for (treatment, own) in treatments.iter_mut().zip(&priorities) {
        treatment.rank = priorities.iter().filter(|priority| *priority > own).count() as u8;
    }
    Ok(())
}

fn read_join(item: &Item) -> Read<Option<u32>> {
    let some = || item.count(1, 1 << 20).map(|count| Some(count as u32));
    let quorum = item.truth().map(|joins| joins.then_some(u32::MAX)).or_else(|_| some());
    quorum.map_err(|_| item.expected("true, or how many tasks to wait for"))
}

fn is_infinite(item: &Item) -> bool {
    item.number() == Some(f64::INFINITY) || item.text().is_ok_and(|text| folded(text) == "infinite")
}

fn read_servers(item: &Item) -> Read<u32> {
    if is_infinite(item) {
        return Ok(INFINITE);
    }
    let expected =
        || item.expected(&format!("a whole number from 1 to {MOST_SERVERS}, or \"infinite\""));
    item.count(1, MOST_SERVERS).map(|count| count as u32).map_err(|_| expected())
}

fn read_capacity(item: &Item, present: u64) -> Read<Option<u64>> {
    if is_infinite(item) {
        return Ok(None);
    }
    match item.count(1, 1 << 53)? {
        room if room < present => Err(item.problem(format!(
            "a capacity of {room} cannot hold the {present} jobs that start here. Raise it, or \
             lower `jobs`"
        ))),
        room => Ok(Some(room)),
    }
}

fn read_discipline(item: Option<&Item>, quantum: Option<&Item>) -> Read<Discipline> {
    let named = |item: &Item| {
        let text = item.text()?;
        let names = DISCIPLINES.map(|(name, _)| name);
        let given = folded(text).replace("processorsharing", "ps").replace("lcfs", "lifo");
        let given = match given.as_str() {
            "siro" | "ros" | "rand" => "random",
            "sjf" | "spt" => "shortestfirst",
            "rr" => "roundrobin",
            other => other,
        };
        let found = DISCIPLINES.iter().find(|(name, _)| folded(name) == given);
        found
            .map(|(_, meant)| *meant)
            .ok_or_else(|| item.problem(unknown("discipline", text, names)))
    };
    match (item.map_or(Ok(Discipline::Fcfs), named)?, item, quantum) {
        (Discipline::RoundRobin { .. }, _, Some(quantum)) => match quantum.time()? {
            0.0 => Err(quantum
                .problem("`quantum` must be above 0. For the limit, use discipline = \"ps\"")),
            quantum => Ok(Discipline::RoundRobin { quantum }),
        },
        (Discipline::RoundRobin { .. }, Some(item), None) => {
            Err(item.problem("round-robin needs a time slice. Add `quantum = …`"))
        }
        (_, _, Some(quantum)) => Err(quantum.problem(
            "`quantum` has no effect here. Add discipline = \"round-robin\", or remove it",
        )),
        (discipline, ..) => Ok(discipline),
    }
}
