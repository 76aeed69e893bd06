//! The status page of `watch`. It holds no data: its script asks the server.

use std::io::Write;

use periodflow::Token;

use super::document::{PageKind, write_page};

const SCRIPTS: [&str; 3] = [include_str!("../chart.js"), include_str!("recent.js"), include_str!("status.js")];

pub fn status_page() -> Vec<u8> {
    let mut page = Vec::new();
    let no_data = |part: &str, out: &mut dyn Write| out.write_all(if part == "entries" { b"[]" } else { b"" });
    write_page(&mut page, PageKind::Status, &SCRIPTS, no_data).expect("a vector takes any bytes");
    page
}

/// The address of a stream's page, on the status page at `page`.
pub fn stream_link(page: &str, tenant: Option<&Token>, stream: &Token) -> String {
    let names = tenant.map(|tenant| ("tenant", tenant.as_str())).into_iter().chain([("stream", stream.as_str())]);
    format!(
        "{}/?{}",
        page.trim_end_matches('/'),
        form_urlencoded::Serializer::new(String::new()).extend_pairs(names).finish()
    )
}
