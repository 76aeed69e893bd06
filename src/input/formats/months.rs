//! The names of months, which `journalctl` and Vector's tools write in the user's language.

/// How each begins in English, and in the other languages of western Europe.
const BEGINNINGS: [&[&str]; 12] = [
    &["Jan", "ene", "gen"],
    &["Feb", "fév", "fev"],
    &["Mar", "mär", "mrz", "mrt"],
    &["Apr", "avr", "abr"],
    &["May", "mai", "mei", "mag", "maj"],
    &["Jun", "juin", "giu"],
    &["Jul", "juil", "lug"],
    &["Aug", "aoû", "ago"],
    &["Sep", "set"],
    &["Oct", "okt", "ott", "out"],
    &["Nov"],
    &["Dec", "dez", "déc", "dic"],
];
/// An abbreviation has at most this many bytes, as `févr.` does.
const LONGEST: usize = 6;

/// The English abbreviation of a month, given one in any of these languages.
pub fn in_english(word: &str) -> Option<&'static str> {
    let begins = |beginning: &&str| word.get(..beginning.len()).is_some_and(|it| it.eq_ignore_ascii_case(beginning));
    let mut english = BEGINNINGS.iter().map(|month| month[0]);
    english.find(|&month| month == word).or_else(|| {
        let month = BEGINNINGS.iter().find(|month| word.len() <= LONGEST && month.iter().any(begins))?;
        Some(month[0])
    })
}
