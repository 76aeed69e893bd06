//! The parts of one syslog line.
//!
//! ```text
//! <30>Mar  2 09:00:00 web-1 sync[12]: done                       RFC 3164, and files with any time
//! <30>1 2026-03-02T09:00:00Z web-1 sync 12 - [a@1 b="c"] done    RFC 5424
//! ```

use super::quoted;
use super::syslog_time::{self, SyslogTime, first_word, is_digits};

/// A program's name may have this many words where a pid follows it,
const WORDS_BEFORE_PID: usize = 6;
/// and this many where only a colon does. More are the start of a message.
const WORDS_BEFORE_COLON: usize = 2;
const SEVERITIES: [&str; 11] =
    ["emerg", "panic", "alert", "crit", "err", "error", "warn", "warning", "notice", "info", "debug"];

/// A part that the line lacks is empty.
pub struct SyslogLine<'a> {
    pub time: SyslogTime<'a>,
    pub host: &'a str,
    pub program: &'a str,
    pub pid: &'a str,
    pub message: &'a str,
    pub has_priority: bool,
}

impl<'a> SyslogLine<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let after_priority = after_priority(line.trim_start_matches('\u{feff}'));
        let line = after_priority.unwrap_or(line).trim_ascii_end();
        if let Some(versioned) = after_priority.and(line.strip_prefix("1 ")) {
            return Self::rfc_5424(versioned);
        }
        let (time, rest) = syslog_time::split(line)?;
        let rest = past_facility(rest.trim_ascii_start());
        let (word, after_host) = first_word(rest);
        let is_host =
            !word.ends_with(':') && !word.contains('[') && word != "---" && !rest.starts_with("last message ");
        let (host, rest) = if is_host { (word, past_facility(after_host)) } else { ("", rest) };
        let (program, pid, message) = split_tag(rest).unwrap_or(("", "", rest));
        let (message, has_priority) = (message.trim_ascii_start(), after_priority.is_some());
        (!rest.is_empty()).then_some(SyslogLine { time, host, program, pid, message, has_priority })
    }

    fn rfc_5424(mut rest: &'a str) -> Option<Self> {
        let [time, host, program, pid, _message_id] = [(); 5].map(|()| {
            let word;
            (word, rest) = first_word(rest);
            if word == "-" { "" } else { word }
        });
        let message = rest.strip_prefix('-').or_else(|| past_structured_data(rest))?;
        let message = message.trim_ascii_start().trim_start_matches('\u{feff}').trim_ascii_start();
        let time = SyslogTime { text: time.into(), is_standard: true };
        Some(SyslogLine { time, host, program, pid, message, has_priority: true })
    }
}

/// What follows `<30>`. Over TCP, the message's length may come first.
fn after_priority(line: &str) -> Option<&str> {
    let (length, rest) = first_word(line);
    let (priority, rest) = if is_digits(length) { rest } else { line }.strip_prefix('<')?.split_once('>')?;
    (priority.len() <= 3 && is_digits(priority)).then_some(rest.trim_ascii_start())
}

/// Passes `daemon.info`, as BusyBox and OpenWrt write it, or the BSDs' `<daemon.info>` or `<3.6>`.
fn past_facility(text: &str) -> &str {
    const FACILITIES: [&str; 13] =
        ["kern", "user", "mail", "daemon", "auth", "authpriv", "syslog", "lpr", "news", "uucp", "cron", "ftp", "local"];
    let (word, rest) = first_word(text);
    let is_named = |(facility, severity): (&str, &str)| {
        SEVERITIES.contains(&severity) && FACILITIES.contains(&facility.trim_end_matches(char::is_numeric))
    };
    if word.starts_with('<') && word.ends_with('>') || word.split_once('.').is_some_and(is_named) { rest } else { text }
}

/// Whether a word is a level, which many logs have where syslog has the host.
pub fn is_severity(word: &str) -> bool {
    SEVERITIES.iter().chain(&["trace", "fatal"]).any(|severity| severity.eq_ignore_ascii_case(word))
}

/// The program, its pid and the message.
fn split_tag(text: &str) -> Option<(&str, &str, &str)> {
    let mut rest = text;
    for words in 1..=WORDS_BEFORE_PID {
        let (start, (word, after)) = (text.len() - rest.len(), first_word(rest));
        let pid = word.rsplit_once('[').and_then(|(name, pid)| Some((name, pid.split_once(']')?)));
        if let Some((name, (pid, tail))) = pid.filter(|(name, (pid, _))| is_digits(pid) && !name.ends_with(':')) {
            let (program, message) = (&text[..start + name.len()], &rest[word.len() - tail.len()..]);
            // macOS puts the subject in parentheses before the colon. It stays in the message.
            if words == 1 || tail.starts_with(':') || tail.is_empty() && after.starts_with('(') {
                return Some((program.trim_ascii_end(), pid, message.strip_prefix(':').unwrap_or(message)));
            }
        }
        let colon = if word.ends_with(':') { Some(word.len() - 1) } else { word.find(':').filter(|_| words == 1) };
        if let Some(colon) = colon {
            let (program, message) = (text[..start + colon].trim_ascii_end(), &rest[colon + 1..]);
            return (words <= WORDS_BEFORE_COLON).then_some((program, "", message));
        }
        rest = after;
    }
    None
}

/// Passes one or more elements such as `[id name="value"]`.
fn past_structured_data(text: &str) -> Option<&str> {
    let mut rest = text.strip_prefix('[')?;
    loop {
        let stop = rest.find([']', '"'])?;
        rest = match rest.as_bytes()[stop..] {
            [b'"', ..] => quoted::split(&rest[stop + 1..]).1?,
            [_, b'[', ..] => &rest[stop + 2..],
            _ => return Some(&rest[stop + 1..]),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(line: &str) -> Option<String> {
        let line = SyslogLine::parse(line)?;
        Some([&line.time.text, line.host, line.program, line.pid, line.message].join("|"))
    }

    #[test]
    fn each_writers_time_is_found() {
        let times = [
            ("Mar  2 09:00:00", "Mar  2 09:00:00"),
            ("<30>Mar 02 09:00:00.123456", "Mar 02 09:00:00.123456"),
            ("41 <30>Mar 2 2026 09:00:00", "Mar 2 2026 09:00:00"),
            ("déc. 02 09:00:00", "Dec 02 09:00:00"),
            ("2026-03-02T09:00:00.5+01:00", "2026-03-02T09:00:00.5+01:00"),
            ("2026-03-02 09:00:00.5+0100 ", "2026-03-02 09:00:00.5+0100"),
            ("Mon 2026-03-02 09:00:00 CET", "2026-03-02 09:00:00 CET"),
            ("Mon 2026-03-02 09:00:00 XYZT", "2026-03-02 09:00:00"),
            ("1772442000.250000", "1772442000.250000"),
            ("[   12.250000]", "12.250000"),
        ];
        for (written, time) in times {
            assert_eq!(parts(&format!("{written} h p[1]: a: b ")), Some(format!("{time}|h|p|1|a: b")));
        }
        for line in ["\tat Main.run(Main.java:1)", "Mar  2 09:00:0", "Mar  2 09:00:00 h", "1.5 h p: m", "<30>1 - h p"] {
            assert_eq!(parts(line), None, "{line}");
        }
    }

    #[test]
    fn programs_may_lack_a_pid_or_hold_spaces_and_brackets() {
        let cases = [
            ("h kernel: [12] up", "h|kernel||[12] up"),
            ("h kernel:[12] up", "h|kernel||[12] up"),
            ("h su(pam)[7]: in", "h|su(pam)|7|in"),
            ("h logd 1.4: restart.", "h|logd 1.4||restart."),
            ("h Web View Helper (GPU)[7]: up", "h|Web View Helper (GPU)|7|up"),
            ("h launchd[1] (job[55]): gone", "h|launchd|1|(job[55]): gone"),
            ("h ftpd[7] no colon", "h|ftpd|7|no colon"),
            ("h exiting on signal: 15", "h|||exiting on signal: 15"),
            ("cron[7]: no host", "|cron|7|no host"),
            ("h local0.info cron[7]: up", "h|cron|7|up"),
            ("2026 daemon.err cron: up", "|cron||up"),
            ("<auth.info> fe80::1 sshd[7]:", "fe80::1|sshd|7|"),
        ];
        for (rest, expected) in cases {
            let parts = parts(&format!("Mon Mar 2 09:00:00 {rest}")).unwrap();
            assert_eq!(parts.split_once('|').unwrap().1, expected);
        }
    }

    #[test]
    fn structured_data_and_nil_values_are_not_the_message() {
        let line = "<30>1 2026-03-02T09:00:00Z h p - ID [a b=\"\\\"]\"][c] \u{feff}[up]";
        assert_eq!(parts(line).unwrap(), "2026-03-02T09:00:00Z|h|p||[up]");
        assert_eq!(parts("<0>1 - - - - - -").unwrap(), "||||");
    }
}
