//! The sequential engine against loops written for one model each, with no framework in the way.
//! `cargo bench --bench baselines` prints the median ratio of interleaved pairs. A word after
//! `--` picks the lines whose names have it.

mod diffusion;
mod logic;

use getnext::{Field, Network, Registry, Settings, Simulation, Stream};
use getnext_models::bundled::netlist::Netlist;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;
use std::sync::mpsc;
use std::time::Instant;

const PAIRS: usize = 7;
const THREE_SERVERS: &str = "
    station.cpu = { service = 'exp(mean=0.36)', jobs = 40, next = ['disk1', 'disk2'] }
    station.disk1 = { service = 'exp(mean=0.72)', next = 'cpu' }
    station.disk2 = { service = 'exp(mean=0.72)', next = 'cpu' }";

/// PHOLD on the standard binary heap.
fn phold(processes: u32, until: f64) {
    let mut streams: Vec<Stream> = (0..processes).map(|id| Stream::new(1, id.into())).collect();
    let mut pending = BinaryHeap::new();
    for id in (0..processes).flat_map(|id| [id; 16]) {
        pending.push(Reverse(((0.1 + streams[id as usize].exponential(1.0)).to_bits(), id)));
    }
    while let Some(Reverse((time, id))) = pending.pop().filter(|next| next.0.0 <= until.to_bits()) {
        let random = &mut streams[id as usize];
        let receiver = if random.below(4) == 0 { random.below(processes) } else { id };
        pending.push(Reverse((
            (f64::from_bits(time) + 0.1 + random.exponential(1.0)).to_bits(),
            receiver,
        )));
    }
    black_box(pending);
}

/// The three servers with a timer each and no event set, keeping only the mean queue lengths.
fn three_servers(until: f64) {
    let means = [0.36, 0.72, 0.72];
    let mut random = Stream::new(1, 0);
    let mut timers = [means[0], f64::INFINITY, f64::INFINITY];
    let mut queues = [40u32, 0, 0];
    let mut areas = [0.0; 3];
    let mut clock = 0.0;
    while clock <= until {
        let done = (1..3)
            .fold(0, |least, server| if timers[server] < timers[least] { server } else { least });
        let next = usize::from(done == 0) * (1 + random.below(2) as usize);
        let elapsed = timers[done] - std::mem::replace(&mut clock, timers[done]);
        for (area, jobs) in areas.iter_mut().zip(queues) {
            *area += elapsed * f64::from(jobs);
        }
        queues[done] -= 1;
        queues[next] += 1;
        timers[done] =
            if queues[done] == 0 { f64::INFINITY } else { clock + random.exponential(means[done]) };
        if queues[next] == 1 {
            timers[next] = clock + random.exponential(means[next]);
        }
    }
    black_box(areas);
}

fn compare(name: &str, simulation: &Simulation, until: f64, special: impl Fn(f64)) {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    if wanted.is_some_and(|word| !name.contains(&word)) {
        return;
    }
    let pair = |_| {
        let began = Instant::now();
        special(until);
        began.elapsed().as_secs_f64()
            / simulation.run(&Settings::new().until(until)).unwrap().wall_seconds
    };
    let mut ratios: Vec<f64> = (0..PAIRS).map(pair).collect();
    ratios.sort_by(f64::total_cmp);
    println!(
        "{name}: {:.2}× the special-purpose loop ({:.2}–{:.2})",
        ratios[PAIRS / 2],
        ratios[0],
        ratios[PAIRS - 1]
    );
}

/// The loops are given the model's operands, and must make its products with as many transitions.
fn compare_logic(simulation: &Simulation) {
    let (sender, records) = mpsc::channel();
    let settings = Settings::new().records(move |fields| {
        let [.., Field::Whole(left), Field::Whole(right), _] = fields else { unreachable!() };
        sender.send([*left, *right]).map_err(std::io::Error::other)
    });
    let outcome = simulation.run(&settings).unwrap();
    let operands = Vec::from_iter(records.try_iter());
    let products = operands.iter().map(|[left, right]| u128::from(*left) * u128::from(*right));
    let transitions = outcome.results["transitions"]["count"].as_f64().unwrap() as u64;
    let answer = (Vec::from_iter(products), transitions);
    let netlist = Netlist::new(64, 1);
    compare("logic, on the standard heap", simulation, outcome.until, |_| {
        assert_eq!(logic::multiply::<logic::Heap>(&netlist, &operands), answer);
    });
    compare("logic, on a timing wheel", simulation, outcome.until, |_| {
        assert_eq!(logic::multiply::<logic::Wheel>(&netlist, &operands), answer);
    });
}

/// The loops have other random numbers, so they must do the model's work to within 3%.
fn compare_diffusion(simulation: &Simulation) {
    const UNTIL: f64 = 5.0;
    let outcome = simulation.run(&Settings::new().until(UNTIL)).unwrap();
    let work = [outcome.events as f64, outcome.results["bindings"]["count"].as_f64().unwrap()];
    let check = |done: [u64; 2]| {
        let is_near = |(done, work): (&u64, f64)| (*done as f64 / work - 1.0).abs() < 0.03;
        assert!(done.iter().zip(work).all(is_near), "{done:?} against {work:?}");
    };
    compare("diffusion, on the standard heap", simulation, UNTIL, |until| {
        check(diffusion::react::<diffusion::Heap>(until));
    });
    compare("diffusion, on an indexed heap", simulation, UNTIL, |until| {
        check(diffusion::react::<diffusion::IndexedHeap>(until));
    });
}

fn main() {
    let registry = Registry::new();
    for (processes, until) in [(1024, 300.0), (65_536, 4.0)] {
        let simulation = registry.simulation("phold", &[("lps", &processes.to_string())]).unwrap();
        compare(&format!("phold, {processes} processes"), &simulation, until, |until| {
            phold(processes, until)
        });
    }
    let network = Network::parse("three servers", THREE_SERVERS.as_bytes(), &[]).unwrap();
    compare("three servers", &registry.network(network), 1e6, three_servers);
    compare_logic(&registry.simulation("logic", &[]).unwrap());
    compare_diffusion(&registry.simulation("diffusion", &[]).unwrap());
}
