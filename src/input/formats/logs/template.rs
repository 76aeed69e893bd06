//! A message with its numbers, ids and addresses masked.
//!
//! ```text
//! job 17 fetched 10.0.3.4:443 in 1.2s    →    job <*> fetched <*> in <*>
//! ```
//!
//! A message is masked by its own text alone, so the result does not depend on the order of rows.
//! All values get the same mask, and neighbours share one: a hash may happen to be all digits, and
//! one place may hold an IPv4 address or an IPv6 address. The cost is linear in the message.

use super::values::{SHORTEST_LETTER_ID, base64, has_digit, hex_groups, is_address, is_value, run, vowels};

/// What follows these is an id, however it is spelt.
const ID_KEYS: [&str; 5] = ["id=", "Id=", "ID=", "session=", "token="];
const MASK: &str = "<*>";
/// What may stand between the parts of one value, such as a date.
const JOINTS: [char; 9] = ['.', ':', '-', '/', ',', '+', '_', ' ', '#'];

/// Appends the template of `message` to `out`.
pub fn write(message: &str, out: &mut String) {
    let mut template = TemplateWriter { start: out.len(), out };
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'+' || byte == b'/';
    // Values that span several words are tested once, at their start. These are the bytes left after the last such.
    let (mut rest, mut after_name, mut after_base64) = (message.trim_ascii(), usize::MAX, usize::MAX);
    while let Some(first) = rest.chars().next() {
        let mut value = 0;
        if is_base64(rest.as_bytes()[0]) && rest.len() <= after_base64 {
            let span = run(rest, is_base64);
            (value, after_base64) = (base64(span, &rest[span.len()..]), rest.len() - span.len());
        }
        if value == 0 && first.is_ascii_alphanumeric() && rest.len() <= after_name {
            let name =
                run(rest, |byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_' | b'+' | b'@'));
            after_name = rest.len() - name.len();
            let name = name.trim_end_matches(['.', '-']);
            value = if is_address(name) { name.len() } else { 0 };
        }
        if value == 0 && template.ends_in_id_key() {
            let id = run(rest, |byte| byte.is_ascii_alphanumeric() || b"+/-_".contains(&byte));
            value = if id.len() >= SHORTEST_LETTER_ID { id.len() } else { 0 };
        }
        if value == 0 && (first.is_ascii_hexdigit() || rest.starts_with("::") && !template.ends_in_word()) {
            value = hex_groups(rest);
        }
        let word = run(rest, |byte| byte.is_ascii_alphanumeric());
        if value == 0 && !word.is_empty() && (is_value(word, &rest[word.len()..]) || template.continues_id(word)) {
            value = word.len();
        }
        if value > 0 {
            template.mask();
            rest = rest[value..].trim_start_matches("µs").trim_start_matches("μs");
        } else if word.is_empty() {
            template.separator(first);
            rest = &rest[first.len_utf8()..];
        } else {
            template.name(word);
            rest = &rest[word.len()..];
        }
    }
}

struct TemplateWriter<'a> {
    out: &'a mut String,
    /// Where the template starts in `out`.
    start: usize,
}

impl TemplateWriter<'_> {
    fn written(&self) -> &str {
        &self.out[self.start..]
    }

    fn ends_in_word(&self) -> bool {
        self.written().ends_with(|last: char| last.is_alphanumeric() || last == '>')
    }

    fn ends_in_id_key(&self) -> bool {
        let written = self.written().strip_suffix(['"', '<']).unwrap_or(self.written());
        written.ends_with('=') && ID_KEYS.iter().any(|key| written.ends_with(key))
    }

    /// Whether `word` is a further part of an id, as in `1VxPit-000MMd-U4` or `7d4b9c-xkqpz`.
    fn continues_id(&self, word: &str) -> bool {
        self.written().ends_with("<*>-") && (has_digit(word) || vowels(word) == 0)
    }

    /// Adds a mask, which takes in a sign, or a mask just before it.
    fn mask(&mut self) {
        let written = self.written();
        let unsigned = written.strip_suffix(['-', '+']).filter(|before| !before.ends_with(char::is_alphanumeric));
        let before = unsigned.unwrap_or(written);
        let unjoined = before.strip_suffix(", ").or(before.strip_suffix(JOINTS)).unwrap_or(before);
        let kept = before.strip_suffix("[<*>]:").or(unjoined.strip_suffix(MASK)).unwrap_or(before).len();
        self.out.truncate(self.start + kept);
        self.out.push_str(MASK);
    }

    /// Padding counts as one space.
    fn separator(&mut self, character: char) {
        if !character.is_ascii_whitespace() {
            self.out.push(character);
        } else if !self.written().ends_with(' ') {
            self.out.push(' ');
        }
    }

    /// Adds a word, with only its digits masked.
    fn name(&mut self, mut word: &str) {
        while !word.is_empty() {
            let letters = run(word, |byte| !byte.is_ascii_digit());
            let digits = run(&word[letters.len()..], |byte| byte.is_ascii_digit());
            self.out.extend([letters, if digits.is_empty() { "" } else { MASK }]);
            word = &word[letters.len() + digits.len()..];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(message: &str) -> String {
        let mut out = "<*> ".to_owned();
        write(message, &mut out);
        out.split_off(4)
    }

    #[test]
    fn every_kind_of_value_gets_one_mask() {
        let values = "7|-7|1,234.5|1.5e-3|0xff|250ms|900µs|1m2.5s|10.0.0.1|10.0.0.1:443|10.0.0.0/8|::1|fe80::|\
            [2001:db8::face]:443|::ffff:10.0.0.1|aa:bb:cc:dd:ee:ff|0A-1B-2C-DD-EE-FF|deadbeef|a3f9|\
            feedface-abcd-4abc-beef-0123456789ab|s1GNXHYB005133|1VxPit-000MMd-U4|\
            xKqPzmWbRt|zp4lbwmw|q/Zk+a0Tw/xYe1Rb/Uq9Lg==|LgDINsQCkttVIMPg|7d4b9c-xkqpz|\
            ann.lee+x@mail.example|www.example.com|dsl-4-5.isp.de|2026-03-01T12:00:00Z|Mon Jul  4 23:24:09 2005|1, 2";
        for value in values.split('|') {
            assert_eq!(of(&format!("{value} is ({value}).")), "<*> is (<*>).", "{value}");
        }
    }

    #[test]
    fn words_and_names_stay() {
        let messages = [
            "add a bad face to the feed",
            "Cache::add failed: java.io.IOException in com.apple.xpc",
            "May not open /etc/app.conf or backup.tar.gz",
            "Started getty@console.service – größer",
            "IOPMPowerSource setAwdlAutoMode OnPowerOn PostgreSQL /usr/lib/Frameworks/Network/Versions/Current",
        ];
        assert_eq!(messages.map(of), messages);
        assert_eq!(of("request_id=qwertyui/op valid=true"), "request_id=<*> valid=true");
        assert_eq!(of("  eth0:   session-42.scope uid=0 "), "eth<*>: session-<*>.scope uid=<*>");
    }
}
