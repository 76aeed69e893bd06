//! Keyed Timely Dataflow operators over the detectors of `periodflow-detectors`.
