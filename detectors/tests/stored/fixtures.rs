//! Never change the files in `v1`: the first release wrote them. A new format gets a folder of its own, from
//! `cargo test -p periodflow-detectors --test stored -- --ignored`.

use std::fs;
use std::path::PathBuf;

use periodflow_detectors::{Reading, Sample, Token};

use crate::stories::{AnyTracker, Story, for_each_story};

/// The format that this release writes.
const CURRENT: &str = "v1";

fn path<T: AnyTracker>(story: &Story<T>, format: &str, extension: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/stored", format, &format!("{}.{extension}", story.name)].iter().collect()
}

/// The story's tracker in format 1, as `postcard` or as `json`.
pub fn fixture<T: AnyTracker>(story: &Story<T>, extension: &str) -> Vec<u8> {
    fs::read(path(story, "v1", extension)).unwrap()
}

fn is_in_state<T: AnyTracker>(tracker: &T, story: &Story<T>) -> bool {
    serde_json::to_value(tracker).unwrap().pointer(story.state).is_some_and(|part| !part.is_null())
}

#[test]
fn format_1_loads_and_is_written_back_unchanged() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let (bytes, json) = (fixture(story, "postcard"), fixture(story, "json"));
        let tracker: T = postcard::from_bytes(&bytes).unwrap();
        assert!(is_in_state(&tracker, story), "{}", story.name);
        assert_eq!(postcard::to_stdvec(&tracker).unwrap(), bytes, "{}", story.name);
        assert_eq!(serde_json::to_string(&tracker).unwrap().as_bytes(), json, "{}", story.name);
        assert!(is_in_state(&serde_json::from_slice(&json).unwrap(), story), "{}", story.name);
    }
    for_each_story!(check);
}

#[test]
fn format_1_goes_on_like_an_unbroken_tracker() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let (mut loaded, mut unbroken) = (postcard::from_bytes::<T>(&fixture(story, "postcard")).unwrap(), T::fresh());
        let (before, after) = story.rows.split_at(loaded.rows_read());
        unbroken.read(before);
        let [resumed, expected] = [&mut loaded, &mut unbroken].map(|each| [each.read(after), each.end()].concat());
        assert!(!expected.is_empty(), "{}", story.name);
        assert_eq!(resumed, expected, "{}", story.name);
    }
    for_each_story!(check);
}

#[test]
fn every_state_that_a_tracker_passes_through_loads() {
    fn check<T: AnyTracker>(story: &Story<T>) {
        let mut tracker = T::fresh();
        for (at, row) in story.rows.chunks(1).enumerate() {
            tracker.read(row);
            let bytes = postcard::to_stdvec(&tracker).unwrap();
            tracker = postcard::from_bytes(&bytes).unwrap_or_else(|error| panic!("{} at {at}: {error}", story.name));
            assert_eq!(postcard::to_stdvec(&tracker).unwrap(), bytes, "{} at {at}", story.name);
        }
    }
    for_each_story!(check);
}

/// Checkpoints hold these as the symbols of units, and as rows that wait.
#[test]
fn tokens_and_samples_keep_their_form() {
    let readings = [Reading::Symbol(Token::from("né")), Reading::Value(1.5), Reading::Missing, Reading::Event];
    let times = [Some(-300), None, Some(1), None];
    let samples: Vec<Sample> =
        times.into_iter().zip(readings).map(|(time, reading)| Sample { time, reading }).collect();
    let bytes = b"\x04\x01\xd7\x04\x00\x03n\xc3\xa9\x00\x01\0\0\0\0\0\0\xf8\x3f\x01\x02\x02\x00\x03";
    let json = concat!(
        r#"[{"time":-300,"reading":{"Symbol":"né"}},{"time":null,"reading":{"Value":1.5}},"#,
        r#"{"time":1,"reading":"Missing"},{"time":null,"reading":"Event"}]"#
    );
    assert_eq!(postcard::to_stdvec(&samples).unwrap(), bytes);
    assert_eq!(postcard::from_bytes::<Vec<Sample>>(bytes).unwrap(), samples);
    assert_eq!(serde_json::to_string(&samples).unwrap(), json);
    assert_eq!(serde_json::from_str::<Vec<Sample>>(json).unwrap(), samples);
}

#[test]
#[ignore = "writes the fixtures of a new format"]
fn write_missing_fixtures() {
    fn write<T: AnyTracker>(story: &Story<T>) {
        let (mut tracker, file) = (T::fresh(), path(story, CURRENT, "postcard"));
        while tracker.rows_read() < story.from || !is_in_state(&tracker, story) {
            assert!(tracker.rows_read() < story.rows.len(), "{} never reaches its state", story.name);
            tracker.read(&story.rows[tracker.rows_read()..][..1]);
        }
        if !file.exists() {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, postcard::to_stdvec(&tracker).unwrap()).unwrap();
            fs::write(path(story, CURRENT, "json"), serde_json::to_vec(&tracker).unwrap()).unwrap();
        }
    }
    for_each_story!(write);
}
