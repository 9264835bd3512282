//! `hold` on push-pop sets and on a model's own calls.

use crate::Place;

#[test]
fn push_pop_gives_a_rank_error_only_to_the_relaxed_set() {
    let place = Place::new();
    let timed = place.json(
        "hold --pattern push-pop --size 200 --threads 1,2 --no-pin --queue \
         list,skew,calendar,heap,skiplist,lock-free-calendar,multiqueue,seq-binary",
    );
    let rows = timed["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 16);
    for row in rows {
        let [rate, nanos] =
            ["million_ops_per_second", "ns_per_hold"].map(|key| row[key].as_f64().unwrap());
        assert!((rate * nanos - 2000.0).abs() < 1e-6, "{row}");
        // One thread has two heaps, and looks at both.
        let is_relaxed = row["queue"] == "multiqueue" && row["threads"] == 2;
        assert_eq!(row["rank_error"]["max"] != 0, is_relaxed, "{row}");
        assert_eq!(row["one_lock"], row["queue"] == "seq-binary");
    }
    for plot in ["push-pop", "rank-error"] {
        assert!(
            place.read(&format!("getnext-out/{plot}-exponential-200.svg")).contains("multiqueue")
        );
    }
}

#[test]
fn a_replay_has_the_models_own_sizes_and_calls() {
    let replay = "hold --replay phold --set lps=4 --until 20 --threads 1,2 --queue skew --no-pin";
    let timed = Place::new().json(replay);
    assert_eq!(timed["pattern"], "replay");
    // Each of four processes keeps sixteen events. A shared set also has the dummy past the end.
    for (row, size) in timed["rows"].as_array().unwrap().iter().zip([64, 65]) {
        assert_eq!((&row["increment"], &row["size"]), (&"phold lps=4".into(), &size.into()));
    }
    let (_, said) = Place::new().run("hold --replay phold --until 0 --queue skew", 2);
    assert!(said.contains("no events to replay"), "{said}");
}

#[test]
fn a_relaxed_set_is_refused_wherever_order_matters() {
    let place = Place::new();
    for line in ["hold --queue multiqueue", "run phold --queue multiqueue"] {
        assert!(place.run(line, 2).1.contains("multiqueue is relaxed"));
    }
    let run = |means| {
        place.json(&format!("run phold --set lps=32 --until 5{means}"))["fingerprint"].clone()
    };
    assert_eq!(run(" --threads 3 --engine share-everything:groups=8:ready=multiqueue"), run(""));
}

#[test]
fn a_file_of_delays_is_read_in_any_encoding_and_its_reading_is_told() {
    let line = "hold --queue seq-binary --size 10 --increment";
    let place = Place::new().with("gap.csv", ",delay\n0,0.5\n1,#N/A\n");
    let text = "\u{FEFF}sep=;\r\nMärz\r\n;Delay\r\n0;0,5\r\n1;1,25\r\n2;3\r\n";
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(place.0.path().join("d.csv"), bytes).unwrap();
    let (_, said) = place.run(&format!("{line} d.csv"), 0);
    let told = "read 3 delays from d.csv, under `Delay`, with decimal commas. Their mean is 1.583";
    assert!(said.contains(told), "{said}");
    let (_, said) = place.run(&format!("{line} gap.csv"), 2);
    assert!(said.contains("gap.csv:3: the delay is missing"), "{said}");
}
