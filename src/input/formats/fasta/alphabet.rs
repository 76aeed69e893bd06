//! The letters of a sequence, and whether they are bases or amino acids.

/// A record's first this many letters decide its alphabet. They are held back until they have come.
const TELLING_LETTERS: usize = 64;
/// Gaps and masked letters tell nothing, but no more than this many are held back.
const MOST_HELD: usize = 1 << 16;
/// About a third of a protein's letters are no code for bases. Fewer than this percentage are stray.
const FOREIGN_PERCENT: usize = 5;
/// A protein is also a record with this percentage of letters that, as bases, would be uncertain ones.
const UNCERTAIN_PERCENT: usize = 35;

/// Whether a byte can be part of a sequence: a letter, a gap or a stop.
pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() | matches!(byte, b'-' | b'.' | b'*')
}

/// Sequence databases print bases in numbered groups.
pub fn is_layout(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte.is_ascii_digit()
}

/// Whether a record that starts with these capitals is a protein. `None` if it takes more, and more may come.
pub fn is_protein(start: &[u8], is_whole: bool) -> Option<bool> {
    let (mut letters, mut foreign, mut uncertain) = (0, 0, 0);
    for letter in
        start.iter().take(MOST_HELD).filter(|letter| !matches!(letter, b'-' | b'.' | b'*' | b'X')).take(TELLING_LETTERS)
    {
        letters += 1;
        match letter {
            b'A' | b'C' | b'G' | b'T' | b'U' | b'N' => {}
            b'E' | b'F' | b'I' | b'J' | b'L' | b'O' | b'P' | b'Q' | b'Z' => foreign += 1,
            _ => uncertain += 1,
        }
    }
    (is_whole || letters == TELLING_LETTERS || start.len() >= MOST_HELD)
        .then_some(foreign * 100 > letters * FOREIGN_PERCENT || uncertain * 100 > letters * UNCERTAIN_PERCENT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uncertain_and_stray_letters_do_not_make_a_protein() {
        for bases in ["", "NNNN", "ACGTRYACGTNNKM", "XXXXXXXX--ACGU", "ACGTACGTACGTEACGTACGTACGT"] {
            assert_eq!(is_protein(bases.as_bytes(), true), Some(false), "{bases}");
        }
        for protein in ["MKNLEQFWNH", "NANPNANPNANP", "GSNYGSNYGSNY", "--------XXMKNL*"] {
            assert_eq!(is_protein(protein.as_bytes(), true), Some(true), "{protein}");
        }
    }

    #[test]
    fn later_letters_never_change_the_answer() {
        let record = "ACGT".repeat(16) + &"EFIL".repeat(100);
        assert_eq!(is_protein(&record.as_bytes()[..63], false), None);
        assert!((64..record.len()).all(|end| is_protein(&record.as_bytes()[..end], false) == Some(false)));
    }
}
