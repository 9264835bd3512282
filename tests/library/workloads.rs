//! The field's workloads, each against something that is known of it.

use crate::support::{answer, assert_near, bundled};
use getnext::{Field, Settings, Value};

fn results(model: &str, set: &[(&str, &str)], warmup: f64, until: f64) -> Value {
    bundled(model, set).run(&Settings::new().warmup(warmup).until(until)).unwrap().results
}

fn figure(results: &Value, path: &str) -> f64 {
    results.pointer(path).and_then(Value::as_f64).expect(path)
}

/// The share of calls that find all the channels busy.
fn erlang_loss(channels: u32, erlangs: f64) -> f64 {
    (1..=channels).fold(1.0, |loss, count| erlangs * loss / (f64::from(count) + erlangs * loss))
}

#[test]
fn cells_whose_callers_stand_still_lose_what_erlang_says() {
    let set = [("cells", "16"), ("channels", "10"), ("load", "0.8"), ("mobility", "0")];
    let results = results("pcs", &set, 1e3, 1e5);
    let loss = erlang_loss(10, 8.0);
    assert_near(figure(&results, "/blocked/mean"), loss, 0.04);
    assert_near(figure(&results, "/busy/mean"), 8.0 * (1.0 - loss), 0.01);
    assert_eq!(results["blocked"]["by_label"]["handed_over"]["count"], 0);
}

#[test]
fn calls_that_move_are_neither_lost_nor_made_longer() {
    let set = [("cells", "19"), ("channels", "50"), ("load", "0.2"), ("mobility", "2")];
    let results = results("pcs", &set, 1e3, 3e4);
    let calls = |kind: &str| figure(&results, &format!("/blocked/by_label/{kind}/count"));
    assert_near(calls("handed_over") / calls("new"), 2.0, 0.02);
    assert_near(figure(&results, "/busy/mean"), 10.0, 0.02);
    // A call meets ten others on average, each of which leaks a two-thousandth of its power.
    let power_for_each_watt_of_noise = 10.0 * 4f64.ln() / 0.75;
    let power = 1e-3 / (1.0 / power_for_each_watt_of_noise - 10.0 / 2000.0);
    assert_near(figure(&results, "/power/mean"), power, 0.01);
}

/// The operands and the product of each multiplication that a circuit makes in four ticks.
fn multiplications(multipliers: &str, bits: &str) -> Vec<[u128; 3]> {
    let circuit = bundled("logic", &[("multipliers", multipliers), ("bits", bits)]);
    let numbers = |record: &Vec<Field>| match &record[2..] {
        [Field::Whole(left), Field::Whole(right), Field::Text(product)] => {
            [(*left).into(), (*right).into(), product.parse().unwrap()]
        }
        other => panic!("{other:?}"),
    };
    answer(&circuit, Settings::new()).records.iter().map(numbers).collect()
}

#[test]
fn the_circuit_multiplies() {
    for (multipliers, bits, count) in [("40", "2", 160), ("5", "7", 20), ("1", "64", 4)] {
        let made = multiplications(multipliers, bits);
        assert_eq!(made.len(), count);
        assert!(made.iter().all(|[left, right, product]| left * right == *product), "{made:?}");
        let largest = made.iter().map(|[.., product]| *product).max().unwrap();
        assert!(largest.ilog2() + 4 >= 2 * bits.parse::<u32>().unwrap(), "{largest}");
    }
}

#[test]
fn a_multiplier_takes_an_operand_from_the_one_before() {
    // The first has the same draws in both, but in a ring of one it feeds itself.
    let [alone, in_a_ring] = ["1", "2"].map(|count| multiplications(count, "16"));
    assert_eq!(alone[0], in_a_ring[0]);
    let middle = |[.., product]: [u128; 3]| product >> 8 & 0xFFFF;
    assert_eq!(alone[1][1] ^ middle(alone[0]), in_a_ring[2][1] ^ middle(in_a_ring[1]));
}

/// The spikes in a millisecond of a neuron whose input has this mean and deviation. It is Siegert's
/// formula, as one integral from 0 to infinity.
fn siegert_rate(mean: f64, deviation: f64) -> f64 {
    const STEP: f64 = 1e-3;
    let [reset, threshold] = [10.0, 20.0].map(|potential| (potential - mean) / deviation);
    let term = |step: u32| {
        let u = (f64::from(step) + 0.5) * STEP;
        ((2.0 * threshold * u - u * u).exp() - (2.0 * reset * u - u * u).exp()) / u * STEP
    };
    1.0 / (2.0 + 20.0 * (0..20_000).map(term).sum::<f64>())
}

/// The rate that, given to all of a neuron's inputs, makes it fire at that same rate.
fn brunel_rate(synapses: f64, weight: f64, inhibition: f64, drive: f64) -> f64 {
    let mut rate = 0.03;
    for _ in 0..100 {
        let exciting = 0.8 * synapses * rate * 20.0 + drive * 20.0 / weight;
        let inhibiting = 0.2 * synapses * rate * 20.0;
        let mean = weight * (exciting - inhibition * inhibiting);
        let deviation = weight * (exciting + inhibition * inhibition * inhibiting).sqrt();
        rate = 0.8 * rate + 0.2 * siegert_rate(mean, deviation);
    }
    rate
}

#[test]
fn neurons_fire_at_brunels_rate() {
    // His own network, in its asynchronous state, fires at 38 Hz.
    assert_near(brunel_rate(1250.0, 0.1, 5.0, 2.0), 0.038, 0.01);
    for (inhibition, drive) in [("5", "2"), ("8", "1.5")] {
        let size = [("neurons", "500"), ("synapses", "50"), ("weight", "0.4")];
        let set = [&size[..], &[("inhibition", inhibition), ("drive", drive)]].concat();
        let rate = figure(&results("spikes", &set, 50.0, 250.0), "/spikes/rate") / 500.0;
        let theory = brunel_rate(50.0, 0.4, inhibition.parse().unwrap(), drive.parse().unwrap());
        assert_near(rate, theory, 0.05);
    }
}

#[test]
fn molecules_reach_the_equilibrium_of_mass_action() {
    let set = [("subvolumes", "1000"), ("molecules", "6"), ("binding", "1"), ("parting", "1")];
    let results = results("diffusion", &set, 10.0, 30.0);
    // With as many bindings as partings, c = (6 − c)², so c is 4.
    let [a, b, c] = ["/a_at_end", "/b_at_end", "/c_at_end"].map(|path| figure(&results, path));
    assert_near(c, 4.0, 0.03);
    assert_near(figure(&results, "/bindings/rate"), 4000.0, 0.02);
    assert_near(figure(&results, "/partings/rate"), 4000.0, 0.02);
    assert_near(a + c, 6.0, 1e-12);
    assert_eq!(a, b);
}

#[test]
fn molecules_jump_at_their_rate_whatever_is_cancelled() {
    let lattice = bundled("diffusion", &[("subvolumes", "50"), ("binding", "0"), ("jumping", "2")]);
    // Each of 1,000 molecules makes 100 jumps, and a jump is two events.
    let events = lattice.run(&Settings::new().until(50.0)).unwrap().events;
    assert_near(events as f64, 200_000.0, 0.01);
}

#[test]
fn with_no_load_a_packet_takes_the_time_of_its_links() {
    let set = [("side", "5"), ("planes", "9"), ("load", "0.0001")];
    let results = results("packets", &set, 0.0, 5e7);
    // It goes up to 2, 2 and 3 hops either way, and never to the one place of 175 that is its own.
    let hops = [6.0 / 5.0, 6.0 / 5.0, 12.0 / 7.0].map(|mean| mean * 175.0 / 174.0);
    let latency = 110.0 * hops[0] + 140.0 * hops[1] + 300.0 * hops[2];
    assert_near(figure(&results, "/hops/mean"), hops.iter().sum(), 0.01);
    assert_near(figure(&results, "/latency/mean"), latency, 0.01);
    assert_near(figure(&results, "/latency/min"), 110.0, 1e-6);
    assert_eq!(results["refused"]["count"], 0);
}

#[test]
fn a_flooded_torus_refuses_packets_and_never_deadlocks() {
    let set = [("side", "5"), ("planes", "1"), ("buffer", "2"), ("load", "5")];
    let [early, late] = [1e4, 1e5].map(|warmup| results("packets", &set, warmup, warmup + 2e4));
    let delivered = figure(&late, "/latency/count");
    assert_near(delivered, figure(&early, "/latency/count"), 0.1);
    assert_near(delivered + figure(&late, "/refused/count"), 25.0 * 5.0 * 200.0, 0.03);
    // Each of the 100 links can carry 200 packets in the time.
    assert!((2e3..2e4).contains(&(delivered * figure(&late, "/hops/mean"))), "{late}");
}
