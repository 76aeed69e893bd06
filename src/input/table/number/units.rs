//! Numbers with units, such as `895 ms`, `1.5 GiB` and `1.2K req/s`.
//!
//! A column has one *base* unit, and each cell's unit is a multiple of it. That settles what a single
//! cell cannot: `2m` is minutes beside `45s`, and metres beside `1.2 km`.

use super::plain::CURRENCIES;

const SECOND: &str = "s";
const DAY: f64 = 86_400.0;
/// In the singular. A month and a year are as long as Grafana takes them to be.
const DURATIONS: [(&[&str], f64); 10] = [
    (&["nanosecond"], 1e-9),
    (&["microsecond", "usec"], 1e-6),
    (&["millisecond", "msec"], 1e-3),
    (&["second", "sec"], 1.0),
    (&["minute", "min", "m"], 60.0),
    (&["hour", "hr", "h"], 3600.0),
    (&["day", "d"], DAY),
    (&["week", "w"], 7.0 * DAY),
    (&["month"], 30.0 * DAY),
    (&["year", "y"], 365.0 * DAY),
];

const KIBI: f64 = 1024.0;
/// These may stand before a unit, or alone.
const MAGNITUDES: [(&[&str], f64); 14] = [
    (&[""], 1.0),
    (&["k", "K"], 1e3),
    (&["M", "Mil"], 1e6),
    (&["G", "Bil"], 1e9),
    (&["T", "Tri"], 1e12),
    (&["Quadr"], 1e15),
    (&["Quint"], 1e18),
    (&["Sext"], 1e21),
    (&["Sept"], 1e24),
    (&["Ki"], KIBI),
    (&["Mi"], KIBI * KIBI),
    (&["Gi"], KIBI * KIBI * KIBI),
    (&["Ti"], KIBI * KIBI * KIBI * KIBI),
    (&["Pi"], KIBI * KIBI * KIBI * KIBI * KIBI),
];
/// These only stand before a unit. Micro has two code points.
const PREFIXES: [(&[&str], f64); 11] = [
    (&["f"], 1e-15),
    (&["p"], 1e-12),
    (&["n"], 1e-9),
    (&["\u{b5}", "\u{3bc}", "u"], 1e-6),
    (&["m"], 1e-3),
    (&["c"], 1e-2),
    (&["h"], 1e2),
    (&["B"], 1e9),
    (&["P"], 1e15),
    (&["E"], 1e18),
    (&["Ei"], KIBI * KIBI * KIBI * KIBI * KIBI * KIBI),
];

/// The units that are known with any prefix, alone or per another unit.
const BASES: &[&str] = &[
    "s", "B", "b", "bit", "bytes", "bps", "Bps", "pps", "p", "c", "req", "reqps", "rps", "ops", "iops", "io", "rd",
    "wr", "evt", "evts", "msg", "msgs", "rec", "rows", "FLOPS", "Hz", "rpm", "W", "Wh", "VA", "VAr", "var", "J", "eV",
    "V", "A", "Ah", "Ω", "F", "H", "Lm", "lux", "dB", "dBm", "N", "Nm", "g", "lb", "m", "mph", "L", "bar", "Pa", "psi",
    "ppm", "ppb", "Bq", "Gy", "Sv", "°", "°C", "°F", "℃", "px", "kr",
];

/// A cell, cut where its unit begins.
pub struct Quantity<'a> {
    pub digits: &'a str,
    pub unit: &'a str,
    /// The other parts of a duration such as `1h 30m`.
    pub rest: &'a str,
}

impl<'a> Quantity<'a> {
    /// `None` unless the cell ends in a unit that is known, or in one word after a space.
    pub fn of(cell: &'a str) -> Option<Self> {
        let is_digit = |character: char| character.is_ascii_digit();
        let is_exponent = |text: &str| {
            text.strip_prefix(['e', 'E'])
                .is_some_and(|power| power.trim_start_matches(['+', '-']).starts_with(is_digit))
        };
        let starts_unit = |&(at, character): &(usize, char)| {
            (character.is_alphabetic() || "°℃".contains(character)) && !is_exponent(&cell[at..])
        };
        let (digits, unit) = cell.split_at(cell.char_indices().find(starts_unit).filter(|&(at, _)| at > 0)?.0);
        let (first, rest) = unit.split_at(unit.find(is_digit).unwrap_or(unit.len()));
        let (unit, rest) = match first.trim_end_matches([' ', ',', ':']) {
            first if rest.contains(char::is_alphabetic) && factor(first, SECOND).is_some() => (first, rest),
            "B" if digits.contains(CURRENCIES) => ("Bil", rest),
            _ => (unit.trim_end(), ""),
        };
        let is_word = || {
            let base = base_of(unit);
            (digits.ends_with(char::is_whitespace) || unit.contains(' ')) && !base.contains(' ')
        };
        (is_word() || is_known(base_of(unit))).then(|| Quantity { digits: digits.trim_end(), unit, rest })
    }
}

/// Whether a base is a unit of measure, and not just any word. A bare count is one.
pub fn is_known(base: &str) -> bool {
    base.is_empty() || BASES.contains(&base.split_once('/').map_or(base, |(above, _)| above))
}

/// The base that a unit has when no other cell tells more.
pub fn base_of(unit: &str) -> &str {
    let after_prefix = |(at, _)| {
        let (prefix, base) = unit.split_at(at);
        ((is_known(base) || prefix.ends_with(' ')) && multiple(prefix.trim_end()).is_some()).then_some(base)
    };
    match unit {
        _ if is_known(unit) => unit,
        _ if duration(unit).is_some() => SECOND,
        _ if look_up(&MAGNITUDES, unit).is_some() => "",
        _ => unit.char_indices().take_while(|&(at, _)| at <= "Quadr ".len()).find_map(after_prefix).unwrap_or(unit),
    }
}

/// How many of `base` make one `unit`.
pub fn factor(unit: &str, base: &str) -> Option<f64> {
    let prefixed = || multiple(unit.strip_suffix(base)?.trim_end());
    match base {
        "" => look_up(&MAGNITUDES, unit),
        SECOND => prefixed().or_else(|| duration(unit)),
        // Some programs write sizes in small letters, and nothing is counted in millibits.
        "b" if unit.len() == 2 => multiple(&unit.strip_suffix(base)?.to_uppercase()),
        _ => prefixed(),
    }
}

fn multiple(prefix: &str) -> Option<f64> {
    look_up(&MAGNITUDES, prefix).or_else(|| look_up(&PREFIXES, prefix))
}

fn duration(unit: &str) -> Option<f64> {
    look_up(&DURATIONS, unit.strip_suffix('s').filter(|singular| singular.len() > 1).unwrap_or(unit))
}

fn look_up(table: &[(&[&str], f64)], name: &str) -> Option<f64> {
    table.iter().find(|(names, _)| names.contains(&name)).map(|&(_, factor)| factor)
}
