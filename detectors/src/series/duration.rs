//! Spans of time, which the detector holds in nanoseconds.

/// Nanoseconds in a second.
pub(super) const NANOSECONDS: f64 = 1e9;

/// A span of time in the largest unit that keeps it above 1, for notes.
pub(super) fn format_duration(nanoseconds: f64) -> String {
    const UNITS: [(f64, &str); 6] =
        [(86_400e9, "d"), (3_600e9, "h"), (60e9, "min"), (1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (size, name) = UNITS.into_iter().find(|&(size, _)| nanoseconds >= size).unwrap_or((1.0, "ns"));
    format!("{} {name}", (nanoseconds / size * 1e3).round() / 1e3)
}
