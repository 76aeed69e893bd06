//! Values in double quotes, in which a backslash escapes the next character.

use std::borrow::Cow;

/// Given the text after an opening quote, the value and what follows it. One that never closes takes all the text.
pub fn split(text: &str) -> (&str, Option<&str>) {
    let (bytes, mut at) = (text.as_bytes(), 0);
    while let Some(found) = bytes.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found;
        if bytes[at] == b'"' {
            return (&text[..at], Some(&text[at + 1..]));
        }
        at += 2;
    }
    (text, None)
}

/// Undoes `\"` and `\\`. Other escapes stay as they are written, which is fit to show.
pub fn unescape(value: &str) -> Cow<'_, str> {
    if !value.contains('\\') {
        return value.into();
    }
    value.split(r"\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_unescaped_quote_closes_a_value() {
        assert_eq!(split(r#"a\"b\\" c"#), (r#"a\"b\\"#, Some(" c")));
        assert_eq!(split(r"é\é\"), (r"é\é\", None));
        assert_eq!(unescape(r#"a\"b\\\"\x16"#), r#"a"b\"\x16"#);
    }
}
