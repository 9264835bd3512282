//! Jones, Chou, Renk and Bruell, "Experience with concurrent simulation", 1989.

use super::{Finding, Lab, Replica, Seen, Silently, gains};
use crate::experiment::speedup::{Case, Predictor, Row, Study, Timer, interruption};
use crate::text::{Table, nanos};
use crate::{Error, Settings};
use std::time::Duration;

const PAPER: &str = "concurrent:batch=1";
const PROCESSORS: [usize; 6] = [1, 2, 3, 4, 5, 6];
/// One over the published plateau of 2.8.
const MATCHED_SHARE: f64 = 0.36;
const ONE_THREAD: &str = "on one thread";

/// The paper's algorithm on its list, with `options`.
fn on_list<'a>(timer: &'a Timer, options: &str, grain_nanos: u64, serial_share: f64) -> Case<'a> {
    Case {
        queue: "list",
        serial_share,
        ..Case::new(timer, &format!("{PAPER}{options}"), grain_nanos)
    }
}

/// The row for so many threads: measured if the machine has the cores, and otherwise predicted.
fn at(study: &Study, threads: usize) -> &Row {
    study.rows.iter().find(|row| row.threads == threads).expect("every count is predicted")
}

fn curve(lab: &Lab, case: Case) -> Result<Study, Error> {
    let mut study = Study::new(case.timer, lab.platform.clone())?;
    let audience = &Silently(lab.audience);
    let counts = PROCESSORS.into_iter().filter(|count| *count <= lab.platform.cores);
    let cases: Vec<Case> = counts.map(|threads| Case { threads, ..case.clone() }).collect();
    study.measure(&cases, Lab::schedule(cases.len()), audience)?;
    study.predict(&case, &PROCESSORS, &mut Predictor::new(None), audience)?;
    if study.interrupted { Err(interruption()) } else { Ok(study) }
}

pub(super) fn speedup(lab: &Lab) -> Result<Replica, Error> {
    let simulation = lab.catalog.simulation("central-server", &[])?;
    let timer = lab.timer(&simulation, Settings::new())?;
    let mut table = Table::new(["grain", "in the handler", "1 thread", "2", "3", "4", "6"], 0);
    let mut studies = Vec::new();
    let loads = [
        (0, 1.0),
        (10_000, 1.0),
        (10_000, MATCHED_SHARE),
        (10_000, 0.1),
        (1000, 1.0),
        (1000, MATCHED_SHARE),
    ];
    for (grain, share) in loads {
        let study = curve(lab, on_list(&timer, "", grain, share))?;
        let cell = |row: &Row| {
            format!("{:.2}{}", row.speedup, if row.predicted { " predicted" } else { "" })
        };
        let cells = [1, 2, 3, 4, 6].map(|count| cell(at(&study, count)));
        table.add([nanos(grain as f64), format!("{:.0}%", 100.0 * share)].into_iter().chain(cells));
        studies.push(("central-server".to_owned(), study));
    }
    studies.truncate(3);
    let [bare, handler, matched] = [0, 1, 2].map(|place| &studies[place].1);
    let clean = |study, threads| Seen::near(at(study, threads).speedup, 2.3);
    let own = |study| Seen::near(at(study, 4).speedup / at(study, 1).speedup, 2.8);
    let in_handler = "with all the grain in the handler";
    let on_four = [
        Finding::new(
            "Speedup on 4 processors, with no work added",
            "just over 2.3",
            clean(bare, 4),
            (ONE_THREAD, clean(bare, 1)),
        ),
        Finding::new(
            "The same with a grain of 10 µs, 36% of it in the handler",
            "just over 2.3",
            clean(matched, 4),
            (in_handler, clean(handler, 4)),
        ),
        Finding::new(
            "The same against the concurrent code on one processor",
            "just under 2.8",
            own(matched),
            (in_handler, own(handler)),
        ),
    ];
    let mut findings =
        Vec::from(on_four.map(|finding| finding.predicted_if(at(matched, 4).predicted)));
    findings.extend(distributed(lab, &timer)?);
    let note = "The share of 36% is 1/2.8, chosen to match the published plateau: it is an \
                input, not a finding. The paper's service times are lost, so the model's are \
                chosen to match its count of events. It gives no number of processors for the \
                distributed figures, which it cites from others. Our bound assumes a circuit of \
                four events of equal cost, free messages and a processor for each station. The \
                paper cites its own from others, without their assumptions. A verdict allows 15%.";
    Ok(Replica { studies, ..Replica::new(table, findings, note) })
}

/// The three figures that section 4.2 cites for distributed simulation.
fn distributed(lab: &Lab, timer: &Timer) -> Result<[Finding; 3], Error> {
    // The model has five processes.
    let threads = lab.platform.cores.clamp(2, 5);
    let plain =
        |grain| Case { threads, ..Case::new(timer, "deadlock-recovery:partition=each", grain) };
    let ahead =
        |jobs| lab.catalog.simulation("central-server", &[("departures", "ahead"), ("jobs", jobs)]);
    let tuned_form = ahead("40")?;
    let tuned_timer = lab.timer(&tuned_form, Settings::new())?;
    let tuned = |threads| Case { threads, ..Case::new(&tuned_timer, "null-message", 10_000) };
    let rows = lab.measure(&[plain(10_000), plain(0), tuned(threads), tuned(1), tuned(1)])?;
    let small = |row: &Row| Seen {
        ours: format!("{} for {} on {threads} threads", row.figure(), row.engine),
        holds: row.low > 1.0 && row.speedup <= 1.25 * 1.15,
    };
    let large = |row: &Row| {
        let seen = Seen::near(row.speedup / rows[3].speedup, 2.8);
        Seen {
            ours: format!("{} for {} on {} threads", seen.ours, row.engine, row.threads),
            ..seen
        }
    };
    let bound = |jobs| {
        Ok::<_, Error>(Seen::near(ahead(jobs)?.parallelism(&Settings::new(), 300_000)?, 3.67))
    };
    Ok([
        Finding::new(
            "Plain distributed methods give a speedup, but a very small one (grain 10 µs)",
            "never better than 1.25",
            small(&rows[0]),
            ("with no grain", small(&rows[1])),
        )
        .unless(lab.lacks(2)),
        Finding::new(
            "Tuned distributed methods, against their own code on one processor (departures \
             ahead, grain 10 µs)",
            "about 2.8",
            large(&rows[2]),
            (ONE_THREAD, large(&rows[4])),
        )
        .unless(lab.lacks(3)),
        Finding::new(
            "The bound on conservative methods, as the critical path with departures ahead",
            "3.67",
            bound("40")?,
            ("with one job", bound("1")?),
        ),
    ])
}

pub(super) fn cycle(lab: &Lab) -> Result<Replica, Error> {
    const GRAINS: [u64; 3] = [0, 1000, 10_000];
    let simulation = lab.catalog.simulation("cycle", &[])?;
    let timer = lab.timer(&simulation, Settings::new())?;
    let forms = GRAINS
        .into_iter()
        .flat_map(|grain| [":phases=off", ""].map(|option| on_list(&timer, option, grain, 0.25)));
    let alone = Case { threads: 1, ..on_list(&timer, ":phases=off", 0, 0.25) };
    let rows = lab.measure(&Vec::from_iter(forms.chain([alone])))?;
    let mut table = Table::new(
        ["grain", "without the extra phases", "with them, and 75% of the grain there"],
        0,
    );
    for pair in rows.chunks_exact(2) {
        table.add([pair[0].grain(), pair[0].figure(), pair[1].figure()]);
    }
    let seen = |row: &Row| Seen::near(row.speedup, 1.3);
    let claim = "Speedup on 2 processors, before the extra phases existed";
    let finding = Finding::new(claim, "1.3", seen(&rows[0]), (ONE_THREAD, seen(&rows[6])));
    let note = "Without the phases, only the search of the list overlaps with the next event. \
                That was a large part of an event in 1989, and is now a few nanoseconds.";
    Ok(Replica::new(table, vec![finding.unless(lab.lacks(2))], note))
}

pub(super) fn phases(lab: &Lab) -> Result<Replica, Error> {
    const OPTIONS: [&str; 4] = [":release=late:phases=off", ":phases=off", ":release=late", ""];
    let mut table =
        Table::new(["model", "threads", "neither", "early release", "extra phases", "both"], 1);
    let mut findings = Vec::new();
    for (name, model, settings, with, claim) in [
        (
            "phold, 1,024 pending",
            "phold",
            &[("lps", "64")][..],
            1,
            "Early release helps, on a long list",
        ),
        (
            "central-server",
            "central-server",
            &[],
            2,
            "Acquisition and cleanup phases help, on the central server",
        ),
    ] {
        let simulation = lab.catalog.simulation(model, settings)?;
        let timer = lab.timer(&simulation, Settings::new())?;
        let on =
            |threads| OPTIONS.map(|option| Case { threads, ..on_list(&timer, option, 4000, 0.25) });
        let rows = lab.measure([on(2), on(1)].as_flattened())?;
        for rows in rows.chunks(4) {
            table.add(
                [name.to_owned(), rows[0].threads.to_string()]
                    .into_iter()
                    .chain(rows.iter().map(Row::figure)),
            );
        }
        let control = (ONE_THREAD, gains(&rows[4 + with], &rows[4]));
        let finding = Finding::new(
            claim,
            "a gain; no figure is given",
            gains(&rows[with], &rows[0]),
            control,
        );
        findings.push(finding.unless(lab.lacks(2)));
    }
    let note = "On the list, with a grain of 4 µs. That 25% of it is in the handler is an input, \
                and sets what the phases can give.";
    Ok(Replica::new(table, findings, note))
}

pub(super) fn fan_out(lab: &Lab) -> Result<Replica, Error> {
    const SHAPES: [(&str, &str); 5] =
        [("1", "0"), ("16", "0"), ("16", "256"), ("16", "4096"), ("16", "0")];
    let model = |(mean, variance): &(&str, &str)| {
        lab.catalog.simulation("fan-out", &[("mean", mean), ("variance", variance)])
    };
    let simulations: Vec<_> = SHAPES.iter().map(model).collect::<Result<_, _>>()?;
    let timers: Vec<_> = simulations
        .iter()
        .map(|simulation| lab.timer(simulation, Settings::new()))
        .collect::<Result<_, _>>()?;
    let cases = timers.iter().flat_map(|timer| {
        [0, 2000].map(|grain| Case { queue: "skew", ..Case::new(timer, PAPER, grain) })
    });
    let rows = lab.measure(&Vec::from_iter(cases))?;
    let rows: Vec<&[Row]> = rows.chunks(2).collect();
    let mut table = Table::new(["mean children", "variance", "grain 0", "grain 2 µs"], 0);
    for ((mean, variance), pair) in SHAPES[..4].iter().zip(&rows) {
        table.add([mean.to_string(), variance.to_string(), pair[0].figure(), pair[1].figure()]);
    }
    let against_steady = |pair: &[Row]| {
        let [bare, loaded] = [0, 1].map(|place| gains(&pair[place], &rows[1][place]));
        let ours =
            format!("{} the steady speedup with no grain, and {} at 2 µs", bare.ours, loaded.ours);
        Seen { ours, holds: bare.holds && loaded.holds }
    };
    let claim = "Speedup is greatest when the number of children varies widely";
    let finding = Finding::new(
        claim,
        "a conjecture",
        against_steady(rows[3]),
        ("with no variance", against_steady(rows[4])),
    );
    let note = "Two threads on the skew heap, with children scheduled after the state phase and \
                all of the grain in it.";
    Ok(Replica::new(table, vec![finding.unless(lab.lacks(2))], note))
}

pub(super) fn activity(lab: &Lab) -> Result<Replica, Error> {
    const LOADS: [(&str, &str, &str); 3] =
        [("even", "1", "0"), ("15% hot, still", "0.15", "0"), ("15% hot, moving", "0.15", "100")];
    // Events that are always remote gather in the band at once, and few keep the runs short.
    let model = |(_, hot, drift): &(&str, &str, &str)| {
        let settings = [
            ("hot", *hot),
            ("drift", *drift),
            ("remote", "1"),
            ("events", "2"),
            ("lookahead", "0.5"),
            ("mean", "0.1"),
        ];
        lab.catalog.simulation("phold", &settings)
    };
    let simulations: Vec<_> = LOADS.iter().map(model).collect::<Result<_, _>>()?;
    let timers: Vec<_> = simulations
        .iter()
        .map(|simulation| lab.timer(simulation, Settings::new()))
        .collect::<Result<_, _>>()?;
    let engines = ["share-everything", "window:partition=block"];
    let cases =
        timers.iter().flat_map(|timer| engines.map(|engine| Case::new(timer, engine, 1000)));
    let rows = lab.measure_for(&Vec::from_iter(cases), Duration::from_secs(15))?;
    let mut table = Table::new(["activity", engines[0], engines[1]], 1);
    for ((name, ..), pair) in LOADS.iter().zip(rows.chunks(2)) {
        table.add([name.to_string(), pair[0].figure(), pair[1].figure()]);
    }
    let keeps = |engine: usize| {
        let [even, still, moving] = [0, 2, 4].map(|load| &rows[load + engine]);
        let kept = still.speedup.min(moving.speedup) / even.speedup;
        Seen {
            ours: format!("{:.0}% of the {:.2} on an even load", 100.0 * kept, even.speedup),
            holds: even.low > 1.0 && Seen::near(kept, 1.0).holds,
        }
    };
    let claim = "Speedup does not depend on how evenly activity is spread";
    let control = ("with processes bound to workers", keeps(1));
    let finding = Finding::new(claim, "an expectation", keeps(0), control);
    let note = "PHOLD on two threads, with 1 µs in the handler. Ours is the worse of the two \
                uneven loads, and a verdict allows 15%. Jones had one state variable in mind, \
                with which no handler gains; here each group has one.";
    Ok(Replica::new(table, vec![finding.unless(lab.lacks(2))], note))
}
