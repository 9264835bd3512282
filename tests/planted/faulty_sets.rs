//! No engine or pattern gives an answer from a faulty set.

use getnext::Engine;

/// A run of the command with a flaw, the set that has it, and the arguments.
type Case = (&'static str, &'static str, String);

fn cases() -> Vec<Case> {
    let phold = "run phold --set lps=8 --until 12 --threads 2 --patience 1s";
    let mut uses = Vec::new();
    let options = ["concurrent:batch=1", "time-warp:cancel=lazy", "hybrid:clusters=1"];
    let engines = Engine::all().map(|engine| engine.name()).chain(options);
    for engine in engines {
        let is_shared = engine.starts_with("concurrent") || engine.starts_with("hybrid");
        uses.push(("flawed", is_shared, format!("{phold} --queue flawed --engine {engine}")));
    }
    uses.push((
        "flawed",
        false,
        format!("{phold} --queue flawed --engine sequential --grain 30us"),
    ));
    uses.push(("free", false, format!("{phold} --queue free --engine window")));
    for (set, is_shared) in [("flawed", true), ("free", false)] {
        uses.push((
            set,
            is_shared,
            format!("{phold} --engine share-everything:groups=4:ready={set}"),
        ));
    }
    for threads in [1, 2] {
        let hold = format!("hold --threads {threads} --patience 1s");
        for work in
            ["--size 20", "--size 100 --pattern up-down", "--replay phold --set lps=8 --until 9"]
        {
            uses.push(("flawed", threads > 1, format!("{hold} {work} --queue flawed")));
        }
        uses.push(("free", false, format!("{hold} --size 20 --pattern push-pop --queue free")));
    }
    let mut cases = Vec::new();
    for (set, is_shared, arguments) in uses {
        // With no current event, one slip in the order may be no more than a race.
        let is_free = arguments.contains("push-pop") || arguments.contains("ready=free");
        let disorder = if is_free { "relaxed" } else { "disorder" };
        let flaws = ["none", disorder, "loss", "doubling", "hang", "panic"].into_iter();
        let flaws = flaws.chain(is_shared.then_some("never-releases"));
        let flaws = flaws.chain(arguments.contains("flawed --engine").then_some("mix-up"));
        cases.extend(flaws.map(|flaw| (flaw, set, arguments.clone())));
    }
    cases
}

/// What went wrong, if anything.
fn complaint((flaw, set, arguments): &Case) -> Option<String> {
    let output = crate::getnext(flaw, arguments);
    let said = String::from_utf8_lossy(&output.stderr);
    let is_right = match *flaw {
        "none" => output.status.success(),
        _ => output.status.code() == Some(1) && said.contains(&format!("`getnext check {set}`")),
    };
    (!is_right).then(|| format!("{flaw} in `{arguments}`: {}\n{said}", output.status))
}

pub fn every_flaw_is_caught_everywhere() {
    let cases = std::sync::Mutex::new(cases().into_iter());
    let next = || cases.lock().unwrap().next();
    let work = || Vec::from_iter(std::iter::from_fn(next).filter_map(|case| complaint(&case)));
    // Most of the time goes in waiting for hangs.
    let complaints: Vec<String> = std::thread::scope(|scope| {
        [(); 8]
            .map(|()| scope.spawn(work))
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}
