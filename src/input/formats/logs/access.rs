//! The access logs of Apache and nginx: common, combined, and with a virtual host in front.
//!
//! ```text
//! 192.0.2.7 - ann [02/Mar/2026:09:00:00 +0000] "GET /up HTTP/1.1" 200 2 "-" "probe/1"
//! ```

use std::net::IpAddr;

use super::opening::{UsualColumns, open_log};
use super::syslog_time::{first_word, is_digits};
use super::{quoted, template};
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, is_read, select_columns};
use crate::input::table::{Cells, Framing};

pub static ACCESS: Format = Format {
    name: "access",
    aliases: &[],
    help: "Apache's or nginx's common or combined log",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise: |_| false,
    open,
};

pub const USUAL: UsualColumns = UsualColumns { key: Some("client"), signal: "time" };
const NAMES: [&str; 11] =
    ["client", "time", "method", "path", "status", "bytes", "agent", "referer", "user", "host", "template"];
const PATH: usize = 3;
const TEMPLATE: usize = 10;

pub fn is_entry(line: &str) -> bool {
    parse(line).is_some()
}

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let mut columns = select_columns(&NAMES, &USUAL.added_to(opening.options, &NAMES))?;
    let read = std::array::from_fn(|index| is_read(&mut columns, index));
    let framing = Framing::detect(opening.buffer, opening.options)?;
    open_log(opening, framing, AccessSyntax { read }, columns)
}

#[derive(Clone)]
struct AccessSyntax {
    /// Whether each column is read.
    read: [bool; NAMES.len()],
}

impl LineSyntax for AccessSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        let Some(parts) = parse(line) else { return LineKind::Misfit("the line is not a request in an access log") };
        cells.clear(NAMES.len());
        for (index, part) in parts.into_iter().enumerate().filter(|&(index, _)| self.read[index]) {
            cells.set(index, line, &quoted::unescape(part));
        }
        if self.read[TEMPLATE] {
            cells.set_characters(TEMPLATE, |out| template::write(parts[PATH], out));
        }
        LineKind::Rows(1)
    }
}

/// The cells before the template, in the order of [`NAMES`].
fn parse(line: &str) -> Option<[&str; TEMPLATE]> {
    let bytes = line.as_bytes();
    let opens_time = |&at: &usize| {
        matches!(bytes[at + 1..], [b'0'..=b'9', _, b'/', ..] | [b'0'..=b'9', _, _, _, b'-', ..])
            && bytes[..at].ends_with(b" ")
    };
    let bracket = memchr::memchr_iter(b'[', bytes).find(opens_time)?;
    let (time, rest) = line[bracket + 1..].split_once(']')?;
    let [host, client, user] = parties(line[..bracket].trim_ascii_end())?;
    let (request, status, rest) = request_and_status(rest.split_once('"')?.1)?;
    let (size, mut rest) = first_word(rest);
    let [referer, agent] = [(); 2].map(|()| {
        let (value, after) = rest.strip_prefix('"').map_or(("", None), quoted::split);
        rest = after.unwrap_or_default().trim_ascii_start();
        value
    });
    // What a scanner sends in place of a request has no method, and is all path.
    let (method, path) = match first_word(request) {
        (method, target)
            if !target.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'-') =>
        {
            (
                method,
                target.rsplit_once(' ').filter(|(_, last)| last.starts_with("HTTP/")).map_or(target, |(path, _)| path),
            )
        }
        _ => ("", request),
    };
    let size = if size == "-" { "0" } else { size };
    is_digits(size).then_some([client, time.trim_ascii(), method, path, status, size, agent, referer, user, host])
}

/// The virtual host, the client and the user. The client may be the first of a list of proxies.
fn parties(text: &str) -> Option<[&str; 3]> {
    let (first, after_first) = first_word(text);
    let (second, after_second) = first_word(after_first);
    let has_port = || first.rsplit_once(':').is_some_and(|(_, port)| is_digits(port)) && after_second.contains(' ');
    let has_host = second != "-" && !first.ends_with(',') && (second.parse::<IpAddr>().is_ok() || has_port());
    let (host, client, mut rest) = if has_host { (first, second, after_second) } else { ("", first, after_first) };
    let mut last = client;
    while last.ends_with(',') {
        (last, rest) = first_word(rest);
    }
    (!client.is_empty()).then_some([host, client.trim_end_matches(','), first_word(rest).1])
}

/// Old servers do not escape quotes, so the request ends at the first one that a status follows.
fn request_and_status(text: &str) -> Option<(&str, &str, &str)> {
    let mut rest = text;
    loop {
        rest = quoted::split(rest).1?;
        let Some((status, after)) = rest.get(..5).and_then(|next| next.strip_prefix(' ')?.split_once(' ')) else {
            continue;
        };
        if status.len() == 3 && is_digits(status) || status == "-" {
            let after = &rest[5 - after.len()..];
            return Some((&text[..text.len() - rest.len() - 1], status, after.trim_ascii_start()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_layout_gives_its_cells() {
        let cases = [
            (r#"::1 - - [T] "GET /a?b HTTP/1.0" 304 -"#, "::1|T|GET|/a?b|304|0|||-|"),
            (r#"c - ann lee [T] "GET /a b" 200 5 "r" "x \"y\"" 0.2 "z""#, r#"c|T|GET|/a b|200|5|x \"y\"|r|ann lee|"#),
            (r#"www:443 c - - [T] "-" 408 0 "-" "-""#, "c|T||-|408|0|-|-|-|www:443"),
            (r#"www 10.0.0.1 - - [T] "\x16\x03 \"" 400 9 "" "cu"#, r#"10.0.0.1|T||\x16\x03 \"|400|9|cu||-|www"#),
            (r#"10.0.0.1, 10.0.0.2 - u [T] "GET /"x" HTTP/1.0" 404 1"#, r#"10.0.0.1|T|GET|/"x"|404|1|||u|"#),
        ];
        let time = "02/Mar/2026:09:00:00 +0000";
        for (line, expected) in cases {
            let line = line.replace("[T]", &format!("[{time}]"));
            assert_eq!(parse(&line).unwrap().join("|").replace(time, "T"), expected);
        }
        assert!(!is_entry(&format!("c - - [{time}] \"GET / HTTP/1.1\" 20")));
    }
}
