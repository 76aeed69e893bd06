//! The cells of JSON rows that do not all have the same fields.

use std::collections::HashSet;
use std::sync::Arc;

use super::fields::JsonFields;
use super::listing::each_field;
use crate::input::error::InputError;
use crate::input::formats::csv::zeek::{EMPTY, UNSET};
use crate::input::table::{Cells, Frame, Layout, outside_json_strings};

#[derive(Clone)]
pub struct CompletedFields {
    pub fields: JsonFields,
    /// Zeek leaves unset fields out of its JSON. They get the cells that they have in its TSV.
    pub is_zeek: bool,
    /// Under `--all-values`, the names of the cells, and the depth to which they were listed. Any other
    /// number is added after them, with its name.
    pub listed: Option<(Arc<HashSet<String>>, usize)>,
}

impl Layout for CompletedFields {
    fn split(&mut self, row: &str, frame: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        if !self.fields.split(row, frame, cells)? {
            return Ok(false);
        }
        let width = cells.len();
        if let Some((listed, levels)) = self.listed.as_ref().filter(|_| may_have_other_fields(row, cells)) {
            each_field(row, "", *levels, &mut |name, json, _| {
                if !listed.contains(&name) && json.parse::<f64>().is_ok() {
                    cells.push_text(&name);
                    cells.push_text(json);
                }
            });
        }
        for index in (0..width).filter(|_| self.is_zeek) {
            match cells.get(row, index) {
                None => cells.set_text(index, UNSET),
                Some("" | "[]") => cells.set_text(index, EMPTY),
                Some(_) => {}
            }
        }
        Ok(true)
    }
}

/// Whether a row has more members than its cells and its inner objects account for.
fn may_have_other_fields(row: &str, cells: &Cells) -> bool {
    let count = |mark: u8| outside_json_strings(row.as_bytes()).filter(|&(_, byte)| byte == mark).count();
    let found = (0..cells.len()).filter(|&index| cells.get(row, index).is_some()).count();
    count(b':') + 1 != found + count(b'{')
}
