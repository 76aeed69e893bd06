//! The keys and the symbols that are made of several cells.

use crate::input::row::HIDDEN_SLASH;

/// Space that is reused for every row.
#[derive(Default)]
pub struct Joined {
    pub(super) key: String,
    pub(super) symbol: String,
}

/// Joins the parts of a stream's name, unless one is at fault.
#[inline]
pub fn join_key<'a, E>(parts: impl Iterator<Item = Result<&'a str, E>> + Clone, key: &mut String) -> Result<(), E> {
    let slash = if parts.clone().flatten().any(|part| part.contains('/')) { HIDDEN_SLASH } else { '/' };
    key.clear();
    for part in parts {
        key.push_str(part?);
        key.push(slash);
    }
    key.pop();
    Ok(())
}

/// Joins cells with spaces, without the empty ones at the end. A cell that is empty or holds a
/// space or a quote is quoted, so different rows never give the same symbol.
pub fn join_symbol<'a>(cells: impl Iterator<Item = &'a str>, symbol: &mut String) {
    symbol.clear();
    let mut filled = 0;
    for cell in cells {
        if cell.is_empty() || cell.bytes().any(|byte| byte == b' ' || byte == b'"') {
            symbol.push('"');
            cell.split_inclusive('"')
                .for_each(|part| symbol.extend([part, if part.ends_with('"') { "\"" } else { "" }]));
            symbol.push('"');
        } else {
            symbol.push_str(cell);
        }
        if !cell.is_empty() {
            filled = symbol.len();
        }
        symbol.push(' ');
    }
    symbol.truncate(filled);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_cells_never_join_to_the_same_symbol() {
        let joined = |cells: &[&str]| {
            let mut symbol = String::new();
            join_symbol(cells.iter().copied(), &mut symbol);
            symbol
        };
        assert_eq!(joined(&["00", "C2", "", ""]), "00 C2");
        assert_eq!(joined(&["a b", "c"]), "\"a b\" c");
        assert_eq!(joined(&["", "5\""]), "\"\" \"5\"\"\"");
    }
}
