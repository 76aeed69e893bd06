//! Unaided discovery through the public API: rates of right and wrong answers over seeded streams.

mod breaks;
mod limits;
mod pictures;
mod regions;
mod shapes;
mod symbols;
mod times;
mod values;

use shapes::Maker;

/// Asserts that `holds` fails for at most `allowed` of `tries` seeds.
#[track_caller]
fn mostly(what: &str, tries: u64, allowed: usize, mut holds: impl FnMut(&mut Maker) -> bool) {
    let failed: Vec<u64> = (0..tries).filter(|&seed| !holds(&mut Maker::new(seed))).collect();
    assert!(failed.len() <= allowed, "{what}: wrong for seeds {failed:?} of {tries}");
}
