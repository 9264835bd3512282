//! A short run on each engine, for watching a change to one. `getnext speedup` gives the ratios.

use criterion::{Criterion, Throughput};
use getnext::{Engine, Registry, Settings};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (model, until) in [("central-server", 5000.0), ("tandems", 20_000.0), ("phold", 40.0)] {
        let simulation = Registry::new().simulation(model, &[]).unwrap();
        let mut group = criterion.benchmark_group(model);
        for engine in Engine::all() {
            let settings = Settings::new().engine(engine.clone()).until(until);
            group.throughput(Throughput::Elements(simulation.run(&settings).unwrap().events));
            group.bench_function(engine.name(), |bencher| {
                bencher.iter(|| simulation.run(&settings).unwrap())
            });
        }
    }
    criterion.final_summary();
}
