//! JMT's files. These are written here, in the form in which JMT saves them.

use crate::Place;
use serde_json::Value;

pub fn part(class: &str, name: &str, inside: &str) -> String {
    format!("<subParameter classPath='jmt.{class}' name='{name}'>{inside}</subParameter>")
}

pub fn values(all: &[&str]) -> String {
    all.iter().map(|value| part("Double", "x", &format!("<value>{value}</value>"))).collect()
}

/// The same entry for the classes `low` and `high`.
pub fn by_class(class: &str, name: &str, entry: &str) -> String {
    let entries = format!("<refClass>low</refClass>{entry}<refClass>high</refClass>{entry}");
    format!("<parameter array='true' classPath='jmt.{class}' name='{name}'>{entries}</parameter>")
}

pub fn times(family: &str, parameters: &[&str]) -> String {
    let inside = part(family, "", "") + &part("Par", "distrPar", &values(parameters));
    by_class("ServiceStrategy", "ServiceStrategy", &part("ServiceTimeStrategy", "", &inside))
}

pub fn section(class: &str, inside: &str) -> String {
    format!("<section className='{class}'>{inside}</section>\n")
}

pub fn number(name: &str, value: impl std::fmt::Display) -> String {
    format!(
        "<parameter classPath='java.lang.Integer' name='{name}'><value>{value}</value></parameter>"
    )
}

pub fn router() -> String {
    section("Router", &by_class("RoutingStrategy", "", &part("RandomStrategy", "", "")))
}

fn station(name: &str, size: i32, put: &str, service: &str) -> String {
    let rule = by_class("String", "dropStrategies", &values(&["BAS blocking"]));
    let queue =
        number("size", size) + &rule + &by_class("QueuePutStrategy", "", &part(put, "", ""));
    format!(
        "<node name='{name}'>{}{}{}</node>",
        section("Queue", &queue),
        section("Server", service),
        router()
    )
}

/// Two classes that each arrive at a rate of 0.25. Each measure is its type, node and class.
fn model(nodes: &str, links: &[(&str, &str)], measures: &[[&str; 3]], what_if: &str) -> String {
    let class = |name, priority| {
        format!(
            "<userClass name='{name}' priority='{priority}' referenceSource='in ' type='open'/>"
        )
    };
    let links =
        links.iter().map(|(from, to)| format!("<connection source='{from}' target='{to}'/>"));
    let measures = measures.iter().map(|[kind, node, class]| {
        format!(
            "<measure alpha='0.01' precision='0.1' name='{class} {kind}' type='{kind}' \
             referenceNode='{node}' referenceUserClass='{class}'/>"
        )
    });
    format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?>\n<archive><sim>{}{}<node name='in '>{}{}</node>{nodes}
         <node name='out'>{}</node>{}</sim><jmodel>{what_if}</jmodel></archive>",
        class("low", 0),
        class("high", 1),
        section("RandomSource", &times("Exponential", &["0.25"])),
        router(),
        section("JobSink", ""),
        String::from_iter(measures.chain(links)),
    )
}

fn one_queue(what_if: &str) -> String {
    let server =
        times("Exponential", &["1"]) + &number("PSPriorityUsed", 0).replace(">0<", ">false<");
    let queue = station("a: 1", -1, "TailStrategyPriority", &server);
    let measures = [
        ["Queue Time", "a: 1", "high"],
        ["Queue Time", "a: 1", "low"],
        ["System Number of Customers", "", ""],
    ];
    model(&queue, &[("in ", "a: 1"), ("a: 1", "out")], &measures, what_if)
}

#[track_caller]
fn assert_covers(measure: &Value, exact: f64) {
    let [value, half_width] = ["value", "half_width"].map(|key| measure[key].as_f64().unwrap());
    assert!(
        (value - exact).abs() <= half_width && half_width <= 0.1 * value,
        "{measure} for {exact}"
    );
}

#[test]
fn a_files_measures_come_under_their_names_at_its_precision() {
    let place = Place::new().with("m.jsimg", &one_queue(""));
    let found = place.json("run m.jsimg");
    assert!(
        found["measures"][0]["name"] == "high Queue Time"
            && found["measures"][0]["confidence"] == 0.99
    );
    // Cobham's formula.
    for (at, exact) in (0..).zip([2.0 / 3.0, 4.0 / 3.0, 1.0]) {
        assert_covers(&found["measures"][at], exact);
    }
    let place = Place::new()
        .with("m.toml", &place.run("convert m.jsimg", 0).0)
        .with("m.jsimg", &one_queue(""));
    let [converted, direct] =
        ["toml", "jsimg"].map(|extension| place.json(&format!("run m.{extension} --until 500")));
    assert_eq!(converted["fingerprint"], direct["fingerprint"]);
}

#[test]
fn a_measure_that_is_not_supported_gets_a_warning_and_loses_no_other() {
    let text = one_queue("").replace("type='Queue Time'", "type='Tardiness'");
    let found = Place::new().with("m.jsimg", &text).json("run m.jsimg");
    assert!(found["measures"][0]["value"].is_null() && found["measures"][1]["value"].is_null());
    assert_covers(&found["measures"][2], 1.0);
    let words = "no figure for `high Queue Time`, `low Queue Time`: a measure of type `Tardiness`";
    assert!(found["warnings"].to_string().contains(words), "{}", found["warnings"]);
}

#[test]
fn a_what_if_is_followed() {
    let fields = [("Is single class", "false"), ("Steps", "2"), ("To", "50")];
    let fields = String::from_iter(
        fields.map(|(name, value)| format!("<field name='{name}' value='{value}'/>")),
    );
    let what_if = |kind| {
        one_queue(&format!(
            "<parametric classPath='jmt.{kind}ParametricAnalysis' \
             enabled='true'>{fields}</parametric>"
        ))
    };
    let place =
        Place::new().with("m.jsimg", &what_if("ArrivalRate")).with("seed.jsimg", &what_if("Seed"));
    let found = place.json("run m.jsimg");
    assert_eq!(found["rows"][1]["value"], 50.0);
    assert_covers(&found["rows"][1]["measures"][2], 1.0 / 3.0);
    assert!(place.run("run seed.jsimg", 2).1.contains("what-if of `Seed` is not supported"));
    place.run("run seed.jsimg --no-what-if --until 9", 0);
}

#[test]
fn distributions_blocking_forks_and_joins_are_converted() {
    let cases: [(_, &[_], _); _] = [
        ("Erlang", &["2", "4"], "erlang(k=4.0, mean=2.0)"),
        ("GammaDistr", &["4", "0.5"], "gamma(cv=0.5, mean=2.0)"),
        ("Pareto", &["3", "1"], "pareto(shape=3.0, mean=1.5)"),
        ("HyperExp", &["0.1", "2", "4"], "hyperexp(p=0.1, mean1=0.5, mean2=0.25)"),
        ("Lognormal", &["0", "0"], "lognormal(cv=0.0, mean=1.0)"),
        ("Normal", &["1", "2"], "normal(mean=1.0, sd=2.0)"),
    ];
    let join =
        section("Join", &by_class("JoinStrategy", "", &part("PartialJoin", "", &values(&["2"]))));
    for (family, parameters, written) in cases {
        let nodes = format!(
            "<node name='f'>{}</node>{}<node name='j'>{join}{}</node>",
            section("Fork", &number("jobsPerLink", 3)),
            station("a", 4, "HeadStrategy", &times(family, parameters)),
            router()
        );
        let text = model(&nodes, &[("in ", "f"), ("f", "a"), ("a", "j"), ("j", "out")], &[], "");
        let (converted, _) = Place::new().with("m.jsimg", &text).run("convert m.jsimg", 0);
        for words in [written, "tasks = 3", "join = 2", "\"lifo\"", "\"block\"", "\"jmt\""] {
            assert!(converted.contains(words), "{words}: {converted}");
        }
    }
}

#[test]
fn a_what_if_of_customers_counts_all_of_them_and_rounds_down() {
    let class = |name| {
        format!("name='{name}' priority='0' customers='2' referenceSource='a' type='closed'")
    };
    let fields = [("Is single class", "true"), ("Class", "low"), ("Steps", "4"), ("To", "9")];
    let node = station("a", -1, "TailStrategy", &times("Exponential", &["1"]));
    let text = format!(
        "<archive><sim><userClass {}/><userClass {}/>{node}<connection source='a' target='a'/></sim><jmodel>
         <parametric classPath='jmt.NumberOfCustomerParametricAnalysis' enabled='true'>{}</parametric></jmodel></archive>",
        class("low"),
        class("high"),
        String::from_iter(fields.map(|(name, value)| format!("<field name='{name}' value='{value}'/>"))),
    );
    let found = Place::new().with("m.jsimg", &text).json("run m.jsimg --until 10");
    for (row, total) in [4.0, 5.0, 7.0, 9.0].into_iter().enumerate() {
        let row = &found["rows"][row];
        let jobs = |figures: &Value| figures["mean_jobs"].as_f64().unwrap();
        let classes = &row["results"]["system"]["classes"];
        assert_eq!(row["value"], total);
        assert_eq!([jobs(&classes["low"]), jobs(&classes["high"])], [total - 2.0, 2.0]);
    }
}

/// A queue that is visited four times for each visit to a delay. Each has a demand of 1 from `c`
/// and `d`.
fn jmva(classes: &str, servers: u32, after: &str) -> String {
    let station = |tag: &str, time, visits| {
        let entries = |tag, value: f64| {
            String::from_iter(
                ["c", "d"].map(|class| format!("<{tag} customerclass='{class}'>{value}</{tag}>")),
            )
        };
        let times = entries("servicetime", time);
        let visits = entries("visit", visits);
        format!(
            "<{tag} name='{tag}' \
             servers='{servers}'><servicetimes>{times}</servicetimes><visits>{visits}</visits></{tag}>"
        )
    };
    let stations = station("listation", 0.25, 4.0) + &station("delaystation", 1.0, 1.0);
    format!(
        "<model><parameters><classes>{classes}</classes><stations>{stations}</stations></parameters>{after}</model>"
    )
}

#[track_caller]
fn assert_measure(results: &Value, name: &str, exact: f64) {
    let found = results["measures"][name].as_f64().unwrap();
    assert!((found - exact).abs() < 1e-12, "{name} is {found}");
}

#[test]
fn jmva_is_solved_from_its_visits() {
    let solved = |text: &str| Place::new().with("m.jmva", text).json("solve m.jmva");
    let closed = "<closedclass name='c' population='2'/>";
    let reference =
        "<ReferenceStation><Class name='c' refStation='delaystation'/></ReferenceStation>";
    let found =
        solved(&jmva(closed, 1, "").replace("</stations>", &format!("</stations>{reference}")));
    // The second job sees half a job at the queue.
    assert_measure(&found["results"], "c_System Throughput", 0.8);
    assert_measure(&found["results"], "listation_c_Residence Time", 1.5);
    assert_measure(&solved(&jmva(closed, 1, ""))["results"], "c_System Throughput", 3.2);

    let open = solved(&jmva("<openclass name='c' rate='1.5'/>", 2, ""));
    assert_measure(&open["results"], "listation_c_Utilization", 1.5);
    let place = Place::new().with("m.jmva", &jmva("<openclass name='c' rate='0.5'/>", 1, ""));
    let faster = place.json("solve m.jmva --set station.listation.service.mean=0.125");
    assert_measure(&faster["results"], "listation_c_Utilization", 0.25);
    assert!(open["warnings"] == Value::Array(Vec::new()));
    assert!(solved(&jmva(closed, 2, ""))["warnings"].to_string().contains("JMVA approximates"));
}

#[test]
fn a_load_dependent_station_is_read_if_it_is_a_queue_of_several_servers() {
    let closed = "<closedclass name='c' population='4'/>";
    let by_load = |servers: u32, times: &str| {
        let text = jmva(closed, servers, "").replace("listation", "ldstation");
        Place::new().with("m.jmva", &text.replace("0.25", times))
    };
    for place in [by_load(3, "0.25"), by_load(1, "0.25;0.125;0.0833333;0.0833333")] {
        let solved = place.json("solve m.jmva");
        // With 0 to 4 jobs at the queue, the states weigh 1, 4, 6, 4 and 4/3.
        assert_measure(&solved["results"], "ldstation_c_Number of Customers", 100.0 / 49.0);
        assert!(solved["results"]["measures"]["ldstation_c_Utilization"].is_null());
        assert!(!solved["warnings"].to_string().contains("JMVA approximates"));
    }
    for times in ["0.25;0.2;0.125;0.125", "0.25;0.5;1;1", "0.25;0.125;0;0", "0;1;1;1"] {
        let (_, error) = by_load(1, times).run("solve m.jmva", 2);
        assert!(error.contains("the load-dependent station `ldstation`"), "{times}: {error}");
    }
}

#[test]
fn each_what_if_of_jmva_gives_the_model_that_it_describes() {
    let closed = |c, d| {
        format!("<closedclass name='c' population='{c}'/><closedclass name='d' population='{d}'/>")
    };
    let open = |c, d| format!("<openclass name='c' rate='{c}'/><openclass name='d' rate='{d}'/>");
    let plain = |classes: String| jmva(&classes, 1, "");
    let cases = [
        (closed(1, 3), "type='Customer Numbers' className='d' values='2'", plain(closed(1, 2))),
        (closed(1, 3), "type='Customer Numbers' values='2'", plain(closed(2, 6))),
        (closed(1, 3), "type='Number of Customers' className='c' values='2'", plain(closed(2, 3))),
        (closed(1, 3), "type='Population Mix' className='c' values='0.75'", plain(closed(3, 1))),
        (open(0.1, 0.2), "type='Arrival Rates' className='c' values='0.5'", plain(open(0.5, 0.2))),
        (open(0.1, 0.2), "type='Arrival Rates' values='2'", plain(open(0.2, 0.4))),
        (
            closed(1, 3),
            "type='Service Demands' stationName='listation' values='2'",
            plain(closed(1, 3)).replace("0.25", "0.5"),
        ),
        (
            closed(1, 3),
            "type='Service Demands' stationName='listation' className='c' values='3'",
            plain(closed(1, 3)).replace("'c'>0.25", "'c'>0.75"),
        ),
    ];
    for (classes, what_if, described) in cases {
        let varied = jmva(&classes, 1, &format!("<whatIf {what_if}/>"));
        let place = Place::new().with("varied.jmva", &varied).with("described.jmva", &described);
        let exact = &place.json("sweep varied.jmva --until 9")["rows"][0]["exact"];
        assert_eq!(*exact, place.json("solve described.jmva")["results"], "{what_if}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_short_file_whose_counts_multiply_is_refused_in_little_memory() {
    use crate::jsim::{model, queue, room, sink, source};
    let branch = part("OutPath", "", &values(&["a", "1", "10000", "1"])).repeat(3000);
    let strategy = part("ProbabilitiesFork", "", &part("OutPath", "", &branch));
    let strategies = by_class("ForkStrategy", "", &strategy);
    let fork = section("Fork", &(number("isSimplifiedFork", "false") + &strategies));
    let many_tasks = [
        ("in", source(1.0), "f"),
        ("f", room(-1, "drop") + &fork, "a"),
        ("a", queue(1.0), "out"),
        ("out", sink(), ""),
    ];
    let steps = format!("<whatIf type='Customer Numbers' values='{}'/>", "1;".repeat(100_000));
    let long_name = jmva("<closedclass name='c' population='1'/>", 1, &steps)
        .replace("name='listation'", &format!("name='{}'", "q".repeat(100_000)));
    for (command, text) in [("convert", model(&many_tasks, &[])), ("sweep", long_name)] {
        let line = format!("ulimit -v 1500000; getnext {command} m.xml");
        let (_, error) = Place::new().with("m.xml", &text).shell(&line, 2);
        assert!(error.contains("the model is too large"), "{error}");
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let deep = "<a>".repeat(100_000);
    let cases = [
        ("</sim>", "<blockingRegion name='r'/></sim>", "finite capacity region `r`"),
        ("'Server'", "'Timing'", "Petri net"),
        ("'Server'", "'PollingServer'", "at `a: 1`, the section `PollingServer`"),
        ("TailStrategyPriority", "EDFStrategy", "`EDFStrategy`"),
        ("RandomStrategy", "LoadDependentRoutingStrategy", "`LoadDependentRoutingStrategy`"),
        ("Exponential", "Replayer", "distribution `Replayer`"),
        (">false<", ">true<", "setting `PSPriorityUsed`"),
        ("name='size'", "name='patience'", "setting `patience`"),
        (">0.25<", ">VAL0<", "`VAL0` is not a number"),
        ("target='out'", "target='oot'", "Did you mean `out`?"),
        ("<archive>", "<!DOCTYPE a [<!ENTITY e SYSTEM 'm.jsimg'>]><archive>", "DOCTYPE"),
        ("<sim>", &deep, "nested at most"),
        ("</archive>", "", "not well-formed"),
    ];
    for (from, to, words) in cases {
        let (_, error) =
            Place::new().with("m.jsimg", &one_queue("").replace(from, to)).run("run m.jsimg", 2);
        assert!(error.contains(words), "{words}: {error}");
    }
}
