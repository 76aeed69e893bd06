//! The file of a page: its markup, its style, the scripts of its list, and its data.
//!
//! A page holds a small JSON index of all streams, and a compressed drawing of each that is
//! unpacked only when the stream is chosen. Users' text reaches the page only as JSON strings with
//! `<` escaped, and the scripts only ever set it as text.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine as _};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde::Serialize;

use crate::failure::Failure;
use crate::output::json::write_json;
use crate::output::replace::replace_file;
use crate::text::safe;

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const ELEMENTS: &str = include_str!("elements.js");
const LIST: &str = include_str!("list.js");
/// Higher levels of zlib take much longer for a page that is little smaller.
const COMPRESSION: u32 = 3;

pub(super) struct PageFile(PathBuf);

impl PageFile {
    /// Fails if a page cannot go to `path`.
    pub(super) fn new(path: &Path) -> Result<Self, Failure> {
        check_destination(path).map_err(|error| failure(path, error))?;
        Ok(PageFile(path.to_owned()))
    }

    /// Writes the page whole or not at all. Each entry's `drawing` is [`packed`], or empty.
    pub(super) fn write<E: Serialize>(
        &self,
        scripts: &[&str],
        entries: &[E],
        drawing: impl Fn(&E) -> &str,
    ) -> Result<(), Failure> {
        let written = replace_file(&self.0, |out| {
            write_page(out, PageKind::Report, scripts, |part, mut out| match part {
                "entries" => write_json(&mut out, &entries, |character| character == '<'),
                _ => entries.iter().try_for_each(|entry| writeln!(out, "{}", drawing(entry))),
            })
        });
        written.map_err(|error| failure(&self.0, error))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum PageKind {
    Report,
    /// It may ask its own server, and has a list of its own.
    Status,
}

/// Fills in the template. `data` writes its parts `entries` and `drawings`.
pub(super) fn write_page(
    out: &mut dyn Write,
    kind: PageKind,
    scripts: &[&str],
    data: impl Fn(&str, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (title, policy, list) =
        if kind == PageKind::Report { ("report", "", LIST) } else { ("status", "; connect-src 'self'", "") };
    TEMPLATE.split("@@").try_for_each(|part| match part {
        "title" => out.write_all(title.as_bytes()),
        "policy" => out.write_all(policy.as_bytes()),
        "style" => out.write_all(STYLE.as_bytes()),
        "script" => [ELEMENTS, list].iter().chain(scripts).try_for_each(|script| out.write_all(script.as_bytes())),
        "entries" | "drawings" => data(part, out),
        markup => out.write_all(markup.as_bytes()),
    })
}

/// A drawing as JSON, compressed with zlib, in Base64.
pub(super) fn packed(drawing: &impl Serialize) -> io::Result<String> {
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::new(COMPRESSION));
    packer.write_all(&serde_json::to_vec(drawing)?)?;
    Ok(BASE64_STANDARD.encode(packer.finish()?))
}

fn check_destination(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(io::Error::other("this is a folder; name a file in it")),
        Ok(found) if found.is_file() => {
            // `scan --report *.csv` must not destroy the first input.
            let mut start = Vec::new();
            File::options().read(true).write(true).open(path)?.take(9).read_to_end(&mut start)?;
            let is_named_page = path.extension().is_some_and(|ending| ending == "html" || ending == "htm");
            let is_page = is_named_page || start.is_empty() || start.eq_ignore_ascii_case(b"<!doctype");
            is_page
                .then_some(())
                .ok_or_else(|| io::Error::other("the file exists and is not a page; give a name that ends in .html"))
        }
        Ok(_) => Ok(()),
        Err(_) => File::create(path).and_then(|_| fs::remove_file(path)),
    }
}

fn failure(path: &Path, error: io::Error) -> Failure {
    Failure::Failed(format!("cannot write the report {}: {error}", safe(&path.to_string_lossy())))
}
