//! Counts the lines of one reading that give no row, and warns of each kind.
//!
//! Blocks are parsed in any order, so a file's warnings wait until the last of them is done, which is
//! when the count is dropped. A live input may never end: it warns at the 1st, 10th, 100th line and so on.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::input::error::InputError;
use crate::input::warnings::Warnings;
use crate::locks::lock;
use crate::text::grouped;

pub struct LeftOutLines {
    warnings: Warnings,
    is_live: bool,
    kinds: Mutex<BTreeMap<&'static str, LineCount>>,
}

struct LineCount {
    lines: u64,
    first_line: u64,
    /// Why the first was left out, with its file and line.
    cause: String,
}

impl LeftOutLines {
    pub fn new(warnings: Warnings, is_live: bool) -> Self {
        LeftOutLines { warnings, is_live, kinds: Mutex::default() }
    }

    pub fn add(&self, kind: &'static str, cause: InputError, line: u64) {
        let mut kinds = lock(&self.kinds);
        let count = kinds.entry(kind).or_insert(LineCount { lines: 0, first_line: u64::MAX, cause: String::new() });
        if line < count.first_line {
            (count.first_line, count.cause) = (line, cause.at(line).within(&self.warnings.file).to_string());
        }
        count.lines += 1;
        if self.is_live && count.lines == 10_u64.pow(count.lines.ilog10()) {
            self.warn(kind, count);
        }
    }

    fn warn(&self, kind: &str, count: &LineCount) {
        let message = match count.lines {
            1 => format!("{}; this line is left out", count.cause),
            lines => format!("{}; {} such lines are left out", count.cause, grouped(lines)),
        };
        if self.warnings.is_first(if self.is_live { &message } else { kind }) {
            tracing::warn!("{message}");
        }
    }
}

impl Drop for LeftOutLines {
    fn drop(&mut self) {
        let kinds = lock(&self.kinds);
        let mut in_order: Vec<_> = kinds.iter().collect();
        in_order.sort_by_key(|(_, count)| count.first_line);
        in_order.into_iter().for_each(|(kind, count)| self.warn(kind, count));
    }
}
