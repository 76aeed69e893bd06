//! Users' text and numbers, made fit for a terminal.

use std::borrow::Cow;

pub use periodflow::spoken_duration as duration;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Whether a character could move the cursor, end a line or reorder the text around it.
pub fn is_disruptive(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with its control characters written as escapes, such as `\n` and `\u{1b}`.
pub fn safe(text: &str) -> Cow<'_, str> {
    if !text.contains(is_disruptive) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_disruptive(character) { escaped.extend(character.escape_default()) } else { escaped.push(character) }
    }
    escaped.into()
}

/// How many of these characters' bytes fit in `width` columns.
fn fitting_bytes(characters: impl Iterator<Item = char>, width: usize) -> usize {
    let mut used = 0;
    // The selector of an emoji's wide form has no width of its own, but adds a column.
    let fits = |character: &char| {
        used += character.width().unwrap_or(0) + usize::from(*character == '\u{fe0f}');
        used <= width
    };
    characters.take_while(fits).map(char::len_utf8).sum()
}

/// `text` in at most `width` columns, cut at its end.
pub fn fit(text: &str, width: usize) -> Cow<'_, str> {
    match width.checked_sub(1) {
        _ if text.width() <= width => text.into(),
        Some(room) => format!("{}…", &text[..fitting_bytes(text.chars(), room)]).into(),
        None => "".into(),
    }
}

/// A name in at most `width` columns, cut in the middle: names tend to differ at their ends.
pub fn fit_name(name: &str, width: usize) -> Cow<'_, str> {
    if name.width() <= width || width < 3 {
        return fit(name, width);
    }
    let head = fitting_bytes(name.chars(), (width - 1) / 2);
    let tail = fitting_bytes(name.chars().rev(), width / 2);
    format!("{}…{}", &name[..head], &name[name.len() - tail..]).into()
}

/// Breaks `text` at spaces into lines of at most `width` columns.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= width => line.extend([" ", word]),
            _ => lines.push(fit(word, width).into_owned()),
        }
    }
    lines
}

/// 1234567 as `1,234,567`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// A number and the noun that goes with it.
pub fn counted(number: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(number), if number == 1 { one } else { many })
}

pub fn percent(share: f64) -> String {
    match share * 100.0 {
        0.0 => "0%".to_owned(),
        ..0.1 => "<0.1%".to_owned(),
        percent @ ..9.95 => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_escapes() {
        assert_eq!(safe("a\x1b[2J\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\n\u{9b}\u{202e}é");
    }

    #[test]
    fn wide_characters_count_twice_when_cutting() {
        assert_eq!(fit("日本語です", 6), "日本…");
        assert_eq!(fit_name("tenant/日本語/host-17", 12), "tenan…ost-17");
    }

    #[test]
    fn numbers_read_at_a_glance() {
        assert_eq!([grouped(1_002_003), percent(0.0191), percent(1e-6)], ["1,002,003", "1.9%", "<0.1%"]);
        assert_eq!([0.02, 60.0, 100.0, 86_400.0, 604_800.0].map(duration), ["20 ms", "60 s", "100 s", "24 h", "7 d"]);
    }
}
