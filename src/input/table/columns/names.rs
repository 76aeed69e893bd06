//! Finds columns by name, and lists them in messages.

use crate::input::error::SHOWN_CHARACTERS;
use crate::input::table::number;

/// A message lists this many columns.
const SHOWN_NAMES: usize = 40;

/// The columns called `wanted`: exactly, else in another case, else with other punctuation.
pub fn find_column(names: &[String], wanted: &str) -> Vec<usize> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|name| name == wanted,
        &|name| name.chars().flat_map(char::to_lowercase).eq(wanted.trim().chars().flat_map(char::to_lowercase)),
        &|name| letters(wanted).next().is_some() && letters(name).eq(letters(wanted)),
    ];
    let passing =
        |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&index| test(&names[index])).collect::<Vec<_>>();
    tests.into_iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}

/// The end of a message that tells which columns there are.
pub fn listing(names: &[String]) -> String {
    let are_data = names.iter().any(|name| number::is_number(name)) && names[0] != "1";
    let hint = if are_data { " (add --no-header if these are data)" } else { "" };
    if names.is_empty() { "there are none".to_owned() } else { format!("the columns are {}{hint}", in_words(names)) }
}

/// The first of some names, with commas between them.
pub fn in_words(names: &[String]) -> String {
    let shown: Vec<String> =
        names.iter().take(SHOWN_NAMES).map(|name| name.chars().take(SHOWN_CHARACTERS).collect()).collect();
    let more = names.len() - shown.len();
    shown.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_name_beats_a_loose_one() {
        let names = ["Host", "host", "Time Stamp"].map(String::from);
        assert_eq!(find_column(&names, "host"), [1]);
        assert_eq!(find_column(&names, "HOST"), [0, 1]);
        assert_eq!(find_column(&names, "timestamp"), [2]);
    }
}
