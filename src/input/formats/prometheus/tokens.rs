//! Finds where the small parts of a JSON text end, so that a large one need not be held.

use memchr::{memchr, memchr_iter, memchr2};

/// A sample is shorter than this, however it is indented.
pub const LONGEST_SAMPLE: usize = 1 << 10;

/// The length of the white space and the commas at the start.
pub fn gap(json: &[u8]) -> usize {
    json.iter().take_while(|byte| byte.is_ascii_whitespace() || **byte == b',').count()
}

/// The length of the string, the number or the word at the start, if all of it is there.
pub fn value_length(json: &[u8]) -> Option<usize> {
    match json.first()? {
        b'"' => {
            let mut at = 1;
            loop {
                at += memchr2(b'"', b'\\', json.get(at..)?)?;
                if json[at] == b'"' {
                    return Some(at + 1);
                }
                at += 2;
            }
        }
        _ => json.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte)),
    }
}

/// The name of the member at the start, and where its value begins, if that has come.
pub fn member(json: &[u8]) -> Option<Result<(&[u8], usize), ()>> {
    let end = value_length(json)?;
    let after = json[end..].trim_ascii_start();
    if json[0] != b'"' || *after.first()? != b':' {
        return Some(Err(()));
    }
    let value = Some(after[1..].trim_ascii_start()).filter(|value| !value.is_empty())?;
    Some(Ok((&json[1..end - 1], json.len() - value.len())))
}

/// The length of the sample at the start, which holds no inner list, or of enough to show that it is none.
pub fn sample_length(json: &[u8]) -> Option<usize> {
    let json = &json[..json.len().min(LONGEST_SAMPLE)];
    memchr(b']', json).map(|at| at + 1).or((json.len() == LONGEST_SAMPLE).then_some(LONGEST_SAMPLE))
}

/// How much can be passed over in search of a reply's first member, and whether that includes it.
pub fn skip_to_status(json: &[u8]) -> (usize, bool) {
    const FORMS: [&[u8]; 4] =
        [br#""status":"success""#, br#""status": "success""#, br#""status":"error""#, br#""status": "error""#];
    for at in memchr_iter(b'"', json) {
        if let Some(form) = FORMS.iter().find(|form| json[at..].starts_with(form)) {
            return (at + form.len(), true);
        } else if FORMS.iter().any(|form| form.starts_with(&json[at..])) {
            return (at, false);
        }
    }
    (json.len(), false)
}

/// The nanoseconds and the number in `[1700000000.5, "3"]`. The number is `None` unless it is finite.
pub fn sample(json: &[u8]) -> Option<(i64, Option<f64>)> {
    let (time, value) = str::from_utf8(json).ok()?.strip_prefix('[')?.strip_suffix(']')?.split_once(',')?;
    // A float keeps an epoch time to the microsecond, and Prometheus counts milliseconds.
    let microseconds = time.trim_ascii().parse().ok().filter(|seconds: &f64| seconds.is_finite())? * 1e6;
    let value = match value.trim_ascii() {
        "null" => f64::NAN,
        value => value.strip_prefix('"').map_or(Some(value), |text| text.strip_suffix('"'))?.parse().ok()?,
    };
    Some(((microseconds.round() as i64).checked_mul(1000)?, Some(value).filter(|value| value.is_finite())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_keeps_its_milliseconds_and_loses_what_is_not_finite() {
        assert_eq!(sample(br#"[1712738879.406,"1e+06"]"#), Some((1_712_738_879_406_000_000, Some(1e6))));
        for value in [r#""NaN""#, r#""+Inf""#, r#""-Inf""#, "null"] {
            assert_eq!(sample(format!("[\n 1,\n {value}\n]").as_bytes()), Some((1_000_000_000, None)));
        }
        assert!(
            [r#"[1,"x"]"#, r#"["1","2"]"#, "[1]", r#"[1e30,"1"]"#].iter().all(|json| sample(json.as_bytes()).is_none())
        );
    }
}
