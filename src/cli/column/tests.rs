use super::{Column, Flaw, Wanted};

fn read(text: &str) -> Result<Column, Flaw> {
    super::read(text, &Wanted { name: "delay", rule: "a number", allows: |value| value >= 0.0 })
}

#[track_caller]
fn assert_read(texts: &[&str], values: &[f64]) {
    for text in texts {
        let column = read(text).unwrap_or_else(|fault| panic!("{text:?}: {fault:?}"));
        assert_eq!((&column.values[..], &column.warnings[..]), (values, &[][..]), "{text:?}");
    }
}

#[track_caller]
fn assert_refused(cases: &[(&str, usize)], words: &str) {
    for (text, line) in cases {
        let fault = read(text).expect_err(text);
        assert!(fault.line == *line && fault.message.contains(words), "{text:?}: {fault:?}");
    }
}

const DELAYS: [f64; 3] = [0.5, 1.25, 3.0];

#[test]
fn as_people_type_it() {
    let texts = [
        "# in ms\n0.5\n\n  1.25 # short\n3e0",
        "wait\n.5,\n\"1.25\";\n+3\n",
        "Delays, March\n2024 run\n\nseconds\n0.5\n1.25\n3\n",
        "id, Delay\n7, 0.5\n8, 1.25\n9, 3\n",
        "id,delay\n7\t0.5\n8\t1.25\n9\t3\n",
        "id delay\n7 0.5\n8   1.25\n 9\t3\n",
        "Delays of March\njob id   delay (ms)\n     7          0.5\n     8         1.25\n     9  3",
        "delayed,delay\n1,0.5\n1,1.25\n0,3\n",
    ];
    assert_read(&texts, &DELAYS);
}

#[test]
fn as_spreadsheets_save_it() {
    let texts = [
        "0,5\n1,25\n3\n",
        "delay\n0,50\n1,25\n3,00\n",
        "delay,,\n\"0,5\",,\n\"1,25\",,\n3,,\n,,\n",
        "#,delay\n7,0.5\n8,1.25\n9,3\n",
        "job #;name;delay\n7;run #1;0,5\n8;run #1;1,25\n9;run #2;3 #4\n",
        "delay,\n0.5,0\n1.25,1\n3,2\n",
        "id;delay;\n1;0,5;7\n2;1,25;8\n3;3;9\n",
        "sep=;\n0,5\n1,250\n3,0\n",
        "sep=:\nid:delay\n7:0.5\n8:1.25\n9:3\n",
        "id;Delay, ms\n7;5,00E-01\n8;1,250\n9;3\n",
        "id\tdelay\n7\t0,5\n8\t1,25\n9\t3\n",
        "Delays of March,,\nRows,3,\n,,\n,id,delay\n,7,0.5\n,8,1.25\n,9,3\n",
        "note,\"Delay\n(ms)\",more\n\"a, \"\"b\"\"\n#c\",0.5,#N/A\n,1.25\nx;y,3,\n",
    ];
    assert_read(&texts, &DELAYS);
    let grouped = ["delay\n\"1,234.5\"\n0.5", "sep=;\n1.234,5\n0,5", "id;delay\n1;1 234,5\n2;0,5"];
    assert_read(&grouped, &[1234.5, 0.5]);
}

#[test]
fn as_pandas_saves_it() {
    let texts = [
        ",delay\n0,0.5\n1,1.25\n2,3.0\n",
        ",0\n0,0.5\n1,1.25\n2,3.0\n",
        ",wait\n4,0.5\n9,1.25\n2,3.0\n",
        "\tdelay\n0\t0.5\n1\t1.25\n2\t3.0\n",
        ";id;delay\n0;7;0,5\n1;8;1,25\n2;9;3,0\n",
        "delay\n0,0.5\n1,1.25\n2,3.0\n",
        "   id  delay\n0   7   0.50\n1   8   1.25\n2   9   3.00\n",
    ];
    assert_read(&texts, &DELAYS);
}

#[test]
fn as_r_saves_it() {
    let texts = [
        "\"\",\"x\"\n\"1\",0.5\n\"2\",1.25\n\"3\",3\n",
        "\"\";\"id\";\"delay\"\n\"1\";7;0,5\n\"2\";NA;1,25\n\"3\";9;3\n",
        "\"x\"\n\"1\" 0.5\n\"2\" 1.25\n\"3\" 3\n",
        "\"delay\" \"job name\"\n\"4\" 0.5 \"a b\"\n\"9\" 1.25 \"c\"\n\"2\" 3 \"d\"\n",
        "delay\tid\n1\t0.5\t7\n2\t1.25\t8\n3\t3\t9\n",
        "\"delay\"\n\"1\" 0,5\n\"2\" 1,25\n\"3\" 3\n",
    ];
    assert_read(&texts, &DELAYS);
    assert_read(
        &["\"delay\"\n\"1\",5\n\"2\",7\n", "\"delay\",\"id\"\n\"1\",5,8\n\"2\",7,9"],
        &[5.0, 7.0],
    );
}

#[test]
fn a_missing_value_names_its_line() {
    let cases = [
        ("1\n#N/A\n2\n", 2),
        ("#DIV/0!\n2\n", 1),
        ("NA\n2\n", 1),
        ("delay\n#NV;\n2\n", 2),
        ("delay\n1\n\"\"\n", 3),
        ("delay,id\n1,7\n#N/A,8\n", 3),
        (",delay\n0,\n1,2\n", 2),
        ("\"x\"\n\"1\" NA\n\"2\" 3\n", 2),
        ("note,delay\n\"two\nlines\",1\nx,NA\n", 4),
    ];
    assert_refused(&cases, "the delay is missing");
}

#[test]
fn a_bad_value_is_not_taken_for_a_title() {
    let cases = [
        ("1.5x\n2\n", 1),
        ("-1\n2\n", 1),
        ("delay\nlate\n2\n", 2),
        ("name,delay\na,late\nb,2\n", 2),
        ("1\ndelay\n2\n", 2),
        ("id,wait\n1,0.5\n2,0.7\n", 2),
        ("1 234\n5 678\n", 1),
    ];
    assert_refused(&cases, "is not a delay");
}

#[test]
fn what_has_two_readings_is_refused() {
    let columns = [
        ("1,5\n2,0\n", 1),
        ("delay\n1,5\n2,7\n3,1\n", 2),
        ("id,wait\n3,5\n7\n", 2),
        ("Delay, ms\n3\n1,5\n", 3),
        ("7,234.5\n3,345.5\n", 1),
        ("delay,\n0,5\n3,25\n", 2),
        ("sep=,\n0,5\n3\n", 2),
    ];
    assert_refused(&columns, "one number or two columns");
    assert_refused(&[("id,delay\n1,0,5\n2,1,25\n", 2)], "does not have the columns");
    assert_refused(&[("delay\n\"1,234\"\n7\n", 2)], "may part thousands");
    assert_refused(&[("id;delay\n1;1.234\n2;0,5\n", 3)], "`1.234` on line 2");
}

#[test]
fn a_likely_reading_comes_with_a_warning() {
    assert!(read("0\n0.5\n3.0\n").unwrap().warnings[0].contains("the head that pandas gives"));
    assert!(read("job\n1\n2\n3\n").unwrap().warnings[0].contains("as an index does"));
    for (text, values, words) in [
        ("3,5\n1,25\n", [3.5, 1.25], "taken for a decimal comma"),
        ("delay_in,delay_out\n1,2\n3,4\n", [1.0, 3.0], "the first, `delay_in`"),
        ("id;delay\n1;1.250\n2;3\n", [1.25, 3.0], "If the points part thousands"),
        ("job,delay\na,2\nTotal,2\n", [2.0, 2.0], "line 3"),
    ] {
        let column = read(text).unwrap();
        assert_eq!(column.values, values);
        assert!(column.warnings[0].contains(words), "{column:?}");
    }
}
