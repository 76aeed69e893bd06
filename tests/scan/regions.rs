//! `--regions` and `--bed`.

use rand::prelude::*;

use crate::sandbox::{Sandbox, fields};

/// Random bases that neither start nor end with a base of the repeats below.
fn noise(length: usize) -> String {
    let mut rng = StdRng::seed_from_u64(length as u64);
    let middle: String = (0..length - 16).map(|_| *['A', 'C', 'G', 'T'].choose(&mut rng).unwrap()).collect();
    format!("CCCCCCCC{middle}CCCCCCCC")
}

fn genome() -> Sandbox {
    let sandbox = Sandbox::new();
    let first = [noise(1000), "TTAGGG".repeat(50), noise(60_000), "AT".repeat(40), noise(500)].concat();
    sandbox
        .save("a.fa", format!(">one\n{first}\n>none\n{}{}\n>two\n{}\n", noise(900), "N".repeat(300), "GAT".repeat(30)));
    sandbox
}

#[test]
fn each_region_is_a_line_in_the_order_of_the_input() {
    let sandbox = genome();
    for words in ["", "-w 3", "--max-period 10 -w 2"] {
        let found = fields(&sandbox.scan(&format!("a.fa --regions {words}")), "stream start end period copies");
        assert_eq!(found, ["one 1000 1300 6 50.0", "one 61300 61380 2 40.0", "two 0 90 3 30.0"], "{words}");
    }
}

#[test]
fn bed_and_the_table_tell_the_same() {
    let sandbox = genome();
    let bed =
        "one\t1000\t1300\t(TTAGGG)x50.0\t1000\none\t61300\t61380\t(AT)x40.0\t1000\ntwo\t0\t90\t(GAT)x30.0\t1000\n";
    assert_eq!(sandbox.run("scan a.fa --bed").output, bed);
    let table = sandbox.run("scan a.fa --regions").output;
    let first: Vec<_> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!((&first[..5], first[6]), (&["one", "1,000", "1,300", "6", "50.0"][..], "TTAGGG"));
    assert!(table.ends_with("3 regions in 3 streams.\n"), "{table}");
}

#[test]
fn options_that_ask_another_question_are_refused() {
    let sandbox = genome();
    sandbox.save("a.csv", "load\n1\n2\n");
    sandbox.run("scan a.fa --regions --edits 2").failed(2, "--edits cannot combine with --regions");
    sandbox.run("scan a.fa --bed --window 100").failed(2, "--window cannot combine with --regions");
    sandbox.run("scan a.csv --regions --value load").failed(2, "--regions reads symbols");
}
