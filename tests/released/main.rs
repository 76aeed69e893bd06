//! A program written against release 0.1.0, which every later release must still compile.
//!
//! It names each public path with its signature, fields, variants and traits. Most of it is checked
//! by compiling, and is never run. Change no line of it: a later release adds a file of its own.

#![allow(dead_code, clippy::type_complexity, clippy::too_many_arguments)]

/// Each type has each of the traits.
macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// The type has these public fields, of exactly these types.
macro_rules! fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        const _: fn(&mut $type) = |value| {
            $(let _: std::marker::PhantomData<$field_type> = crate::type_of(&mut value.$field);)+
        };
    };
}

mod cluster;
mod detectors;
mod edit;
mod keyed;
mod operators;

fn type_of<T>(_: &mut T) -> std::marker::PhantomData<T> {
    std::marker::PhantomData
}

/// What every plain value of the library offers.
trait Plain: Clone + std::fmt::Debug + Send + Sync + Unpin + 'static {}
impl<T: Clone + std::fmt::Debug + Send + Sync + Unpin + 'static> Plain for T {}

trait Serde: serde::Serialize + serde::de::DeserializeOwned {}
impl<T: serde::Serialize + serde::de::DeserializeOwned> Serde for T {}

#[test]
fn a_job_that_imports_only_the_prelude_runs() {
    #[allow(unused_imports)]
    use periodflow::prelude::{
        CapStreams, Chunk, Clock, Detector, EditPeriods, Engine, Event, Options, Periods, Report, RollUps, Token,
        Verdicts, WatchOptions, WatchPeriods, differential_dataflow, timely,
    };
    use timely::dataflow::operators::capture::{Capture, Extract};
    use timely::dataflow::operators::{ToStream, vec::Map};

    let periods = timely::example(|scope| {
        let chunks = [(1, Chunk::whole(b"abc".repeat(20)))].to_stream(scope).container::<Vec<_>>();
        chunks.mismatch_periods(&Options::new().budget(1)).map(|(key, answer)| (key, answer.unwrap().period)).capture()
    });
    assert_eq!(periods.extract(), [(0, vec![(1, Some(3))])]);
}
