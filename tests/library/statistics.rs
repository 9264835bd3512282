//! Named statistics against hand sums and formulas, and what is said of numbers that are not.

use crate::script::Script;
use crate::support::{assert_near, engines, on};
use getnext::rand_distr::{Distribution, Exp};
use getnext::{Channels, Context, ErrorKind, Settings, Statistic, json};

type Handler = fn(f64, &mut Context<Script>);

/// Two processes, with an event at each of these times.
fn at(times: &'static [u64], handle: Handler) -> Script {
    let start = move |cx: &mut Context<Script>| {
        for time in times {
            cx.schedule(*time as f64, 0);
        }
    };
    Script::new([(); 2].map(|()| Channels::to([])), start, move |_, _, cx| handle(cx.now(), cx))
}

#[test]
fn each_kind_gives_the_figures_of_a_hand_sum() {
    let script = at(&[1, 3, 4, 10], |time, cx| {
        let value = time * f64::from(cx.id() + 1);
        cx.measure_as("bytes", if time < 4.0 { "early" } else { "late" }, value);
        if cx.id() == 0 {
            cx.measure("size", value);
        }
        cx.measure("load", value);
    });
    let simulation = script.with_statistics([
        Statistic::count("bytes").by_label(["early", "late", "never"]).series(4.0),
        Statistic::values("size").quantiles([0.0, 0.5, 1.0]).histogram(3.0, 5.0, 2).series(5.0),
        Statistic::level("load").by_entity().series(4.0).quantiles([0.2]),
    ]);
    let results =
        simulation.processes().run(&Settings::new().warmup(2.0).until(10.0)).unwrap().results;
    let bytes = &results["bytes"];
    let size = &results["size"];
    let load = &results["load"];
    assert_eq!((&bytes["count"], &bytes["rate"]), (&json!(51), &json!(51.0 / 8.0)));
    assert_eq!(bytes["series"], json!({ "times": [2.0, 4.0, 8.0], "values": [9, 12, 30] }));
    assert_eq!(
        ["early", "late", "never"].map(|label| &bytes["by_label"][label]["count"]),
        [9, 42, 0]
    );

    assert_eq!(["count", "min", "max"].map(|key| size[key].as_f64().unwrap()), [3.0, 3.0, 10.0]);
    assert_near(size["deviation"].as_f64().unwrap(), (43f64 / 3.0).sqrt(), 1e-15);
    assert_eq!(size["quantiles"], json!({ "0": 3.0, "0.5": 4.0, "1": 10.0 }));
    let third = 1.0 / 3.0;
    let histogram =
        json!({ "edges": [3.0, 4.0, 5.0], "shares": [third, third], "below": 0.0, "above": third });
    assert_eq!((&size["histogram"], &size["series"]["values"]), (&histogram, &json!([3.5, 10.0])));

    // The first process holds 1 for a time of 1, 3 for 1, and 4 for 6. The second holds twice as
    // much.
    assert_eq!(["total", "mean", "min", "max"].map(|key| &load[key]), [10.5, 5.25, 1.0, 8.0]);
    assert_eq!(load["series"]["values"], json!([6.0, 12.0, 12.0]));
    let first = &load["by_entity"][0];
    assert_eq!([&first["mean"], &first["deviation"], &first["quantiles"]["0.2"]], [3.5, 1.0, 3.0]);
}

#[test]
fn quantiles_of_an_mm1_response_are_the_formulas_at_any_scale() {
    let shares = [0.1, 0.5, 0.9, 0.99];
    let respond = |scale: f64| {
        // Lindley's recursion, at a load of one half.
        let script = Script::new(
            [Channels::to([])],
            |cx| _ = cx.schedule(0.0, 0),
            move |memory, _, cx| {
                let response = f64::from_bits(memory.word) + cx.exponential(1.0);
                let gap = Exp::new(0.5).unwrap().sample(cx.random());
                cx.measure("response", response * scale);
                memory.word = (response - gap).max(0.0).to_bits();
                cx.schedule(gap, 0);
            },
        );
        let simulation =
            script.with_statistics([Statistic::values("response").quantiles(shares)]).processes();
        simulation.run(&Settings::new().until(8e5)).unwrap().results["response"].clone()
    };
    let plain = respond(1.0);
    for share in shares {
        let found = plain["quantiles"][share.to_string()].as_f64().unwrap();
        assert_near(found, -2.0 * (1.0 - share).ln(), 0.025);
    }
    for scale in [1e-30, 1e30] {
        let scaled = respond(scale);
        let ratio = |of: fn(&getnext::Value) -> &getnext::Value| {
            of(&scaled).as_f64().unwrap() / of(&plain).as_f64().unwrap()
        };
        assert_near(ratio(|figures| &figures["mean"]), scale, 1e-12);
        assert_near(ratio(|figures| &figures["deviation"]), scale, 1e-12);
        assert_near(ratio(|figures| &figures["quantiles"]["0.9"]), scale, 2.0 / 256.0);
    }
}

#[test]
fn a_bad_measurement_or_declaration_is_an_error_with_its_cause() {
    let wait = || Statistic::values("wait");
    let cases: [(Handler, _, _); _] = [
        (
            |time, cx| cx.measure("wait", (2.0 - time).sqrt()),
            wait(),
            "time 3 for process 0 measured NaN for `wait`",
        ),
        (|_, cx| cx.count("queue"), Statistic::level("queue"), "which is a level"),
        (|_, cx| cx.count("wiat"), wait(), "Did you mean `wait`?"),
        (|_, cx| cx.measure_as("wait", "b", 1.0), wait().by_label(["a"]), "unknown label `b`"),
        (|_, _| (), wait().quantiles([95.0]), "such as 0.95"),
        (|_, _| (), wait().series(1e-9), "a longer interval"),
        (|_, _| (), Statistic::count("observed"), "no place in the results"),
    ];
    for (handle, statistic, words) in cases {
        let error = at(&[1, 3, 4], handle)
            .with_statistics([statistic])
            .processes()
            .run(&on("window", 2))
            .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(error.kind() == ErrorKind::NotANumber, words.contains("NaN"));
    }
}

#[test]
fn every_engine_names_the_first_event_that_made_a_sum_nan() {
    let spoiling = |time: f64, cx: &mut Context<Script>| {
        cx.observe(if time + f64::from(cx.id()) > 3.5 { u64::MAX } else { 1 })
    };
    let simulation = at(&[1, 3, 4], spoiling).processes();
    for engine in engines() {
        assert_eq!(
            simulation.run(&on(engine, 2)).unwrap().warnings,
            ["the event at time 3 for process 1 was the first to add NaN or infinity to a sum, \
              and the result `observed` is not a number"]
        );
    }
    assert!(simulation.run(&Settings::new().until(2.0)).unwrap().warnings.is_empty());
}
