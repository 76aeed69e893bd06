//! Which parts of a message are values: numbers, ids and addresses. In doubt, a word is no value.

/// Hex digits with no decimal one among them are a word, such as `face`, if they are fewer than this.
const FEWEST_HEX_LETTERS: usize = 6;
/// This many groups of hex digits are an address or a UUID if they hold a decimal digit,
const FEWEST_GROUPS: usize = 3;
/// and this many are in any case.
const FEWEST_LETTER_GROUPS: usize = 5;
/// A shorter mix of letters and digits is a name, such as `x86` or `ssh2`.
const SHORTEST_ID: usize = 6;
/// Letters alone must be this many to be taken for an id.
pub const SHORTEST_LETTER_ID: usize = 8;
/// The runs of small letters in a name in camel case are this long on average. Those in random text are shorter.
const SHORTEST_NAME_PART: usize = 3;
/// Names have about 38% of vowels, and random letters 23%.
const FEWEST_VOWELS_PERCENT: usize = 30;
/// Shorter base64 is masked word by word, unless it is padded. A whole path with an id in it could pass for it.
const SHORTEST_BASE64: usize = 40;
const GENERIC_DOMAINS: [&str; 9] = ["com", "net", "org", "edu", "gov", "biz", "io", "arpa", "internal"];
/// `getty@tty1.service` is no e-mail address.
const SYSTEMD_UNITS: [&str; 6] = ["service", "socket", "timer", "target", "slice", "mount"];
const CALENDAR_WORDS: &str = "Mon Tue Wed Thu Fri Sat Sun Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec";

/// The start of ASCII `text` for as long as its bytes belong.
pub fn run(text: &str, belongs: impl Fn(u8) -> bool) -> &str {
    &text[..text.bytes().position(|byte| !belongs(byte)).unwrap_or(text.len())]
}

pub fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}

fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether a dotted name is an e-mail address or a host's name, and not a file's or a class's.
pub fn is_address(name: &str) -> bool {
    let Some((head, last)) = name.rsplit_once('.') else { return false };
    let is_country = last.len() == 2 && last.bytes().all(|byte| byte.is_ascii_lowercase());
    head.contains('@') && !SYSTEMD_UNITS.contains(&last)
        || GENERIC_DOMAINS.contains(&last) && !head.starts_with("java")
        || is_country && !["gz", "xz", "js", "so"].contains(&last) && head.contains('.') && has_digit(head)
}

/// The length of the IP address, MAC address or UUID at the start of `text`, or 0.
pub fn hex_groups(text: &str) -> usize {
    let (mut end, mut groups, mut next) = (0, 0, if text.starts_with("::") { 2 } else { 0 });
    loop {
        let group = run(&text[next..], |byte| byte.is_ascii_alphanumeric());
        if !is_hex(group) {
            break;
        }
        (end, groups) = (next + group.len(), groups + 1);
        next = match text.as_bytes()[end..] {
            [b':', b':', ..] => end + 2,
            [b':' | b'-' | b'.', ..] => end + 1,
            _ => break,
        };
    }
    let end = if text[end..].starts_with("::") && groups > 0 { end + 2 } else { end };
    let found = &text[..end];
    let is_value =
        groups >= FEWEST_LETTER_GROUPS || has_digit(found) && (groups >= FEWEST_GROUPS || found.contains("::"));
    if is_value { end } else { 0 }
}

/// Whether letters and digits are a number with any unit, an id, or the name of a day or a month in a date.
pub fn is_value(word: &str, after: &str) -> bool {
    let bytes = word.as_bytes();
    if bytes[0].is_ascii_digit() || is_hex(word) && (has_digit(word) || word.len() >= FEWEST_HEX_LETTERS) {
        return true;
    }
    if word.len() < SHORTEST_ID {
        let is_calendar = |word: &str| word.len() == 3 && CALENDAR_WORDS.split(' ').any(|name| name == word);
        let next = || run(after.trim_start_matches([' ', ',', '/', '-']), |byte| byte.is_ascii_alphanumeric());
        return bytes[0].is_ascii_uppercase() && is_calendar(word) && (has_digit(next()) || is_calendar(next()));
    }
    let letters = bytes.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
    let lacks_vowels = vowels(word) * 100 < letters * FEWEST_VOWELS_PERCENT;
    match runs(word, u8::is_ascii_digit) {
        0 => word.len() >= SHORTEST_LETTER_ID && lacks_vowels && has_short_parts(word),
        1 => {
            has_short_parts(word)
                || lacks_vowels && has_digit(word.trim_end_matches(|last: char| last.is_ascii_digit()))
        }
        _ => true,
    }
}

/// The length of `span` and of its padding in `after`, if it is base64 and not a path. Else 0.
pub fn base64(span: &str, after: &str) -> usize {
    let is_padded = after.starts_with('=') && span.len() >= SHORTEST_BASE64 / 2;
    let is_base64 = (is_padded || span.len() >= SHORTEST_BASE64) && has_short_parts(span);
    if is_base64 { span.len() + run(after, |byte| byte == b'=').len() } else { 0 }
}

pub fn vowels(word: &str) -> usize {
    word.bytes().filter(|byte| b"aeiouy".contains(&byte.to_ascii_lowercase())).count()
}

fn runs(text: &str, belongs: fn(&u8) -> bool) -> usize {
    text.as_bytes().split(|byte| !belongs(byte)).filter(|run| !run.is_empty()).count()
}

fn has_short_parts(text: &str) -> bool {
    let parts = runs(text, u8::is_ascii_lowercase);
    parts > 1 && text.bytes().filter(u8::is_ascii_lowercase).count() < parts * SHORTEST_NAME_PART
}
