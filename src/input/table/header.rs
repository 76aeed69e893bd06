//! Reads the top of a delimited table, down to its header.

use super::columns::Columns;
use super::delimited::{Delimited, NO_DELIMITER};
use super::framing::Spanning;
use super::shape::{self, Line, ZEEK_HEADER};
use super::{Layout, Table};
use crate::input::buffer::Buffer;
use crate::input::{Format, InputArgs, InputError};

/// The header is within this many lines, not counting comments.
const TOP_LINES: usize = 100;
/// A live pipe is waited on for only this many.
const LIVE_TOP_LINES: usize = 8;
/// The search also ends after this many bytes.
const TOP_BYTES: usize = 1 << 20;

impl Table {
    pub(super) fn read_header(
        &mut self,
        buffer: &mut Buffer,
        format: Format,
        args: &InputArgs,
    ) -> Result<(), InputError> {
        let delimiters = shape::delimiters(format, args);
        let top = self.top_lines(buffer, &delimiters, args)?;
        let Some((index, delimiter)) = shape::locate_header(&top, &delimiters, args) else {
            // Nothing but comments and blank lines.
            buffer.consume(buffer.rest().len());
            return Ok(());
        };
        buffer.consume(top[index].start);
        self.line = top[index].number;
        if args.columns().next().is_none() && top[..index].iter().any(|line| !line.text.starts_with('#')) {
            self.charset.warn(&format!("the lines above line {} are taken for a title, and are not read", self.line));
        }

        let mut delimited = Delimited::new(delimiter, args.max_columns);
        delimited.is_zeek = top[index].text.starts_with(ZEEK_HEADER);
        self.framing.spanning = if delimited.is_zeek { Spanning::Never } else { Spanning::Quotes(delimiter) };
        let frame = self.framing.peek(buffer, 0, true)?.unwrap_or_default();
        let line = self.line;
        let text =
            self.charset.decode(&buffer.rest()[..frame.length], &mut self.converted).map_err(|error| error.at(line))?;
        let text = if delimited.is_zeek { text.get(ZEEK_HEADER.len() + 1..).unwrap_or_default() } else { text };
        delimited.split(text, true, &mut self.cells).map_err(|error| error.at(line))?;
        let mut names: Vec<String> = self.cells.iter(text).map(str::to_owned).collect();
        if names.len() == 1 && args.delimiter.is_none() && !delimited.is_zeek {
            delimited = Delimited::new(NO_DELIMITER, args.max_columns);
            self.framing.spanning = Spanning::Quotes(NO_DELIMITER);
        }

        let is_lone_datum = names.len() == 1 && (shape::is_datum(&names[0]) || shape::recurs(&top, index));
        if args.no_header || is_lone_datum && args.columns().next().is_none() {
            names = (1..=names.len()).map(|number| number.to_string()).collect();
        } else {
            buffer.consume(frame.next);
            self.line += frame.lines;
            delimited.header = names.as_slice().into();
        }
        self.columns = Columns::select(&names, args).map_err(|error| error.at(line))?;
        self.layout = Layout::Delimited(delimited);
        Ok(())
    }

    /// The first lines that are not blank. On a live pipe, no more than it takes to see the header.
    fn top_lines(&mut self, buffer: &mut Buffer, delimiters: &[u8], args: &InputArgs) -> Result<Vec<Line>, InputError> {
        let framing = self.framing;
        let (mut top, mut start, mut number, mut counted) = (Vec::<Line>::new(), 0, 1, 0);
        let mut is_seen = false;
        while counted < TOP_LINES && start < TOP_BYTES {
            let wait = buffer.is_patient() || !is_seen && counted < LIVE_TOP_LINES;
            let Some(frame) = framing.peek(buffer, start, wait)? else { break };
            if frame.is_cut || framing.check_length(&frame).is_err() {
                if is_seen {
                    break;
                }
                return Err(InputError::line_too_long(args.max_line).at(number));
            }
            let bytes = &buffer.rest()[start..start + frame.length];
            let text = self.charset.decode(bytes, &mut self.converted).unwrap_or("?").to_owned();
            if !text.trim().is_empty() {
                let is_comment = text.starts_with('#');
                let is_unnamed = args.no_header || args.columns().next().is_none();
                is_seen |= text.starts_with(ZEEK_HEADER)
                    || is_unnamed && !is_comment
                    || shape::has_columns(&text, delimiters, args);
                counted += usize::from(!is_comment);
                top.push(Line { start, number, text });
            } else if top.is_empty() {
                buffer.consume(frame.next);
                number += 1;
                continue;
            }
            (start, number) = (start + frame.next, number + 1);
        }
        Ok(top)
    }
}
