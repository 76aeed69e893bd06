//! A damaged tracker is refused, or else it reads on without a panic.

use periodflow_detectors::{SeriesTracker, Tracker};
use serde_json::{Value, json};

use crate::fixtures::fixture;
use crate::stories::{AnyTracker, Story, for_each_story, of_symbols};

/// Reads on from where the undamaged tracker was saved. It also ends at once, which takes other paths.
fn read_on<T: AnyTracker>(load: impl Fn() -> Option<T>, story: &Story<T>) -> bool {
    let Some(mut tracker) = load() else { return false };
    tracker.read(&story.rows[story.from..][..140]);
    tracker.end();
    load().unwrap().end();
    true
}

#[test]
fn a_tracker_that_is_cut_short_is_refused() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let bytes = fixture(story, "postcard");
        for length in 0..bytes.len() {
            assert!(postcard::from_bytes::<T>(&bytes[..length]).is_err(), "{} at {length}", story.name);
        }
    }
    for_each_story!(check);
}

#[test]
fn no_changed_byte_causes_a_panic() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let (bytes, mut refused) = (fixture(story, "postcard"), 0);
        // The middle of a long fixture is history, in which one place is like another.
        for at in (0..bytes.len()).filter(|&at| at < 40 || at + 300 > bytes.len() || at % 23 == 0) {
            for byte in [0, 0x7f, 0xff, bytes[at] ^ 1] {
                let damaged = [&bytes[..at], &[byte], &bytes[at + 1..]].concat();
                refused += usize::from(!read_on(|| postcard::from_bytes::<T>(&damaged).ok(), story));
            }
        }
        assert!(refused > 0, "{}", story.name);
    }
    for_each_story!(check);
}

/// Each value that differs from `value` in one part: a number at an extreme, or a list of another length.
fn variants(value: &Value) -> Vec<Value> {
    let with = |place: &dyn Fn(&mut Value) -> &mut Value, part: &Value| {
        let changed = variants(part).into_iter().map(|part| {
            let mut whole = value.clone();
            *place(&mut whole) = part;
            whole
        });
        changed.collect::<Vec<_>>()
    };
    match value {
        Value::Number(number) if number.is_f64() => [0.0, -1.0, 5e-324, 3e38, -3e38, 1.7e308].map(Value::from).into(),
        Value::Number(_) => {
            let limits = [u8::MAX.into(), u16::MAX.into(), u32::MAX.into(), u64::MAX];
            let near = limits.into_iter().flat_map(|limit| [limit / 2, limit - 1, limit]);
            near.chain([0, 1, 1 << 20]).map(Value::from).chain([i64::MIN.into()]).collect()
        }
        Value::Array(items) if !items.is_empty() => {
            let ends = [0, items.len() - 1].into_iter().flat_map(|at| with(&|whole| &mut whole[at], &items[at]));
            ends.chain([json!([]), json!(items[1..]), json!([&items[..], items].concat())]).collect()
        }
        Value::Object(fields) => {
            let each = fields.iter().flat_map(|(name, part)| with(&|whole| &mut whole[name], part));
            each.chain([Value::Null]).collect()
        }
        Value::Bool(flag) => vec![json!(!flag)],
        _ => vec![Value::Null],
    }
}

#[test]
fn no_extreme_field_causes_a_panic() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let all = variants(&serde_json::from_slice(&fixture(story, "json")).unwrap());
        let loaded = all.iter().filter(|&damaged| read_on(|| T::deserialize(damaged).ok(), story)).count();
        assert!(0 < loaded && loaded < all.len(), "{}", story.name);
    }
    for_each_story!(check);
}

#[test]
fn the_error_names_the_damaged_part() {
    let [_, _, locked, ..] = of_symbols("bytes", |byte| byte);
    let mut saved: Value = serde_json::from_slice(&fixture(&locked, "json")).unwrap();
    saved["lock"]["phase"] = json!(12);
    let error = serde_json::from_value::<Tracker<u8>>(saved).unwrap_err().to_string();
    assert!(error.contains("its phase is impossible"), "{error}");
}

#[test]
fn the_opening_of_a_later_format_is_refused() {
    let mut tracker = postcard::to_stdvec(&Tracker::<u8>::new(1)).unwrap();
    tracker[0] = 0;
    assert!(postcard::from_bytes::<Tracker<u8>>(&tracker).is_err());
    let mut series = postcard::to_stdvec(&SeriesTracker::new(1)).unwrap();
    series[0] = 4;
    assert!(postcard::from_bytes::<SeriesTracker>(&series).is_err());
}
