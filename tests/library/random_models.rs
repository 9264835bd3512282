//! Random small models, full of ties, zero delays, priorities and cancellations, with zero to many
//! children for each event.

use crate::script::{Memory, Script};
use crate::support::{CONSERVATIVE, OPTIMISTIC, answer, on, recorded};
use getnext::{Channels, Context, ErrorKind, Id, Settings, Stream};
use proptest::prelude::*;

/// An event is its remaining generations, in these low bits, and a tag.
const GENERATIONS: u64 = 0xF;

fn pick<T: Copy>(choices: &[T], random: &mut Stream) -> T {
    choices[random.below(choices.len() as u32) as usize]
}

/// With `has_lookahead`, every cycle has some: a process without any sends only to higher numbers.
pub fn random_script(shape: u64, has_lookahead: bool, defers: bool) -> Script {
    let random = &mut Stream::new(shape, 0);
    let count = 1 + random.below(7);
    let mut process = |id: Id| {
        let lookahead = pick(&[0.0, 0.0, 0.5, 1.0], random);
        let first = if has_lookahead && lookahead == 0.0 { id + 1 } else { 0 };
        let density = 1 + random.below(4);
        let receivers: Vec<Id> =
            (first..count).filter(|_| random.below(4) < density).chain([id]).collect();
        (lookahead, receivers)
    };
    let processes: Vec<(f64, Vec<Id>)> = (0..count).map(&mut process).collect();
    let channels = processes.iter().map(|(lookahead, receivers)| {
        let reach = if receivers.len() > count as usize {
            Channels::any()
        } else {
            Channels::to(receivers.clone())
        };
        reach.lookahead(*lookahead)
    });
    let channels: Vec<Channels> = channels.collect();
    let start = |cx: &mut Context<Script>| {
        cx.observe(0);
        for time in 0..cx.random().below(6) {
            cx.schedule(f64::from(time), 9);
        }
    };
    Script::new(channels, start, move |memory: &mut Memory, event, cx| {
        memory.word = (memory.word ^ event).wrapping_mul(0x2545_F491_4F6C_DD1D).rotate_left(29)
            + u64::from(cx.id());
        cx.observe(memory.word);
        let Some(generations) = (event & GENERATIONS).checked_sub(1) else { return };
        // Some events leave the streams alone, so that a straggler need not change what follows it.
        let own = &mut Stream::new(
            event,
            if event & 16 == 0 { 0 } else { cx.random().word() ^ memory.word },
        );
        let (lookahead, receivers) = &processes[cx.id() as usize];
        for _ in 0..pick(&[0, 0, 1, 1, 1, 1, 2, 4], own) {
            let (child, priority) =
                (own.word() & !GENERATIONS | generations, pick(&[0, 0, -1, 1], own));
            let delay = if own.below(8) == 0 {
                cx.exponential(1.0)
            } else {
                pick(&[0.0, 0.0, 0.5, 1.0, 2.0], own)
            };
            match own.below(8) {
                0 => memory.ticket = Some(cx.schedule_at(cx.now() + delay, priority, child)),
                1 => memory
                    .ticket
                    .take()
                    .into_iter()
                    .filter(|_| !defers)
                    .for_each(|ticket| cx.cancel(ticket)),
                _ => {
                    cx.send_with_priority(pick(receivers, own), lookahead + delay, priority, child)
                }
            }
        }
        if defers && own.below(8) == 0 {
            cx.defer(own.below(7), generations / 2);
        }
    })
}

fn partitioned(engine: &str, choice: u32) -> String {
    format!("{engine}:partition={}", ["each", "block", "auto"][choice as usize % 3])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn concurrent_in_both_views(shape: u64, threads in 2..5usize) {
        for simulation in [random_script(shape, false, false).processes(), random_script(shape, false, true).shared()] {
            let expected = answer(&simulation, Settings::new().until(12.0));
            for queue in simulation.queues() {
                for engine in ["concurrent:batch=1", "concurrent:batch=3"] {
                    let found = answer(&simulation, on(engine, threads).queue(queue).until(12.0));
                    prop_assert!(found == expected, "{} on {}", engine, queue);
                }
            }
        }
    }

    #[test]
    fn every_protocol_under_the_seeded_scheduler(shape: u64, schedule: u32, threads in 1..6usize) {
        let simulation = random_script(shape, true, false).processes();
        let expected = answer(&simulation, Settings::new().until(12.0));
        for protocol in CONSERVATIVE.into_iter().chain(OPTIMISTIC) {
            let engine = format!("{}:schedule={schedule}", partitioned(protocol, schedule));
            let (found, outcome) = recorded(&simulation, on(&engine, threads).until(12.0)).unwrap();
            prop_assert!(found == expected, "{}", engine);
            prop_assert_eq!(outcome.counters.get("rescues").unwrap_or(&0.0), &0.0, "{} got stuck", engine);
        }
    }

    #[test]
    fn every_protocol_on_threads(shape: u64, choice: u32, threads in 2..5usize) {
        let simulation = random_script(shape, true, false).processes();
        let expected = answer(&simulation, Settings::new().until(12.0));
        for protocol in CONSERVATIVE.into_iter().chain(OPTIMISTIC) {
            let engine = partitioned(protocol, choice);
            prop_assert!(answer(&simulation, on(&engine, threads).until(12.0)) == expected, "{}", engine);
        }
    }

    #[test]
    fn cycles_with_no_lookahead(shape: u64, schedule: u32, threads in 2..6usize) {
        let simulation = random_script(shape, false, false).processes();
        let expected = answer(&simulation, Settings::new().until(12.0));
        for protocol in CONSERVATIVE.into_iter().chain(OPTIMISTIC) {
            let engine = format!("{}:schedule={schedule}", partitioned(protocol, schedule));
            match recorded(&simulation, on(&engine, threads).until(12.0)) {
                Ok((found, _)) => prop_assert!(found == expected, "{}", engine),
                Err(error) => {
                    prop_assert!(protocol.starts_with("null") || protocol == "hybrid", "{}", error);
                    prop_assert_eq!(error.kind(), ErrorKind::Unsupported);
                }
            }
        }
    }
}

#[test]
fn a_schedule_repeats_exactly_and_others_differ() {
    let simulation = crate::support::bundled("phold", &[("lps", "8")]);
    for protocol in ["time-warp", "null-message:nulls=demand", "deadlock-recovery"] {
        let counters = |schedule: u32| {
            let mut counters = simulation
                .run(&on(&format!("{protocol}:schedule={schedule}"), 4).until(20.0))
                .unwrap()
                .counters;
            counters.remove("blocked_seconds");
            counters
        };
        assert_eq!(counters(5), counters(5));
        assert_ne!(counters(5), counters(6));
    }
}
