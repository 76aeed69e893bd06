//! The terminals of a grammar in few bits: an alphabet where that pays, and each terminal's number in it.

use hashbrown::HashMap;

use super::bits::{BitReader, BitWriter, width};
use crate::api::Code;
use crate::primitives::Backend;

/// The bits that hold the width of a code.
const WIDTH_BITS: u32 = 6;
/// Bytes are numbered by comparing them with each letter, so they get an alphabet only if it is this small.
const MOST_LETTERS: usize = 16;
/// The bytes compared side by side.
const LANES: usize = 64;

pub(super) fn write<C: Code>(out: &mut BitWriter, terminals: &[C]) {
    match size_of::<C>() {
        1 => write_bytes(out, bytemuck::cast_slice(terminals), Backend::chosen()),
        _ => write_words(out, bytemuck::cast_slice(terminals)),
    }
}

/// Returns the bits that each terminal then takes. With no letters, terminals are their own numbers.
fn write_alphabet<C: Code>(out: &mut BitWriter, largest: C, letters: &[C]) -> u32 {
    let code_bits = width(largest.into());
    out.fixed(code_bits.into(), WIDTH_BITS);
    out.positive(letters.len() as u64 + 1);
    letters.iter().for_each(|&letter| out.fixed(letter.into(), code_bits));
    number_bits(code_bits, letters.len() as u64)
}

/// At least one, so that a few words cannot stand for any number of terminals.
fn number_bits(code_bits: u32, letters: u64) -> u32 {
    letters.checked_sub(1).map_or(code_bits, width).max(1)
}

fn write_words(out: &mut BitWriter, terminals: &[u64]) {
    let mut numbers = HashMap::new();
    let mut letters: Vec<u64> = Vec::new();
    let mut number = |&code: &u64| {
        *numbers.entry(code).or_insert_with(|| {
            letters.push(code);
            letters.len() as u64 - 1
        })
    };
    let numbered: Vec<u64> = terminals.iter().map(&mut number).collect();
    let largest = letters.iter().copied().max().unwrap_or(0);
    let (code_bits, bits) = (width(largest) as usize, width(letters.len() as u64) as usize);
    let pays = letters.len() * code_bits + terminals.len() * bits < terminals.len() * code_bits;
    let (letters, values) = if pays { (&letters[..], &numbered[..]) } else { (&[][..], terminals) };
    let bits = write_alphabet(out, largest, letters);
    values.iter().for_each(|&value| out.fixed(value, bits));
}

fn write_bytes(out: &mut BitWriter, terminals: &[u8], backend: Backend) {
    backend.run(
        #[inline(always)]
        || {
            let (largest, mut letters) = (terminals.iter().fold(0, |most, &byte| byte.max(most)), [0; MOST_LETTERS]);
            let letters = few_letters(terminals, &mut letters).unwrap_or_default();
            let bits = write_alphabet(out, largest, letters);
            let Some((_, later_letters)) = letters.split_first() else { return out.bytes(terminals, bits) };
            for block in terminals.chunks(LANES) {
                let (lanes, mut numbers) = (filled(block), [0u8; LANES]);
                for &letter in later_letters {
                    for lane in 0..LANES {
                        numbers[lane] += u8::from(lanes[lane] >= letter);
                    }
                }
                out.bytes(&numbers[..block.len()], bits);
            }
        },
    );
}

/// A block that is not empty, with its first byte in any lanes that it leaves.
#[inline(always)]
fn filled(block: &[u8]) -> [u8; LANES] {
    block.try_into().unwrap_or_else(|_| {
        let mut lanes = [block[0]; LANES];
        lanes[..block.len()].copy_from_slice(block);
        lanes
    })
}

/// The different bytes in ascending order, if they fit in `room`.
#[inline(always)]
fn few_letters<'a>(bytes: &[u8], room: &'a mut [u8; MOST_LETTERS]) -> Option<&'a [u8]> {
    let mut count = 0;
    for block in bytes.chunks(LANES) {
        let (lanes, mut compared) = (filled(block), 0);
        // All ones in the lanes whose byte is no letter yet.
        let mut unknown = [u8::MAX; LANES];
        loop {
            for &letter in &room[compared..count] {
                for lane in 0..LANES {
                    unknown[lane] &= if lanes[lane] == letter { 0 } else { u8::MAX };
                }
            }
            if unknown == [0; LANES] {
                break;
            }
            *room.get_mut(count)? = (0..LANES).fold(0, |most, lane| most.max(lanes[lane] & unknown[lane]));
            (compared, count) = (count, count + 1);
        }
    }
    room[..count].sort_unstable();
    Some(&room[..count])
}

/// Reads `count` terminals, unless the words are too few to hold them.
pub(super) fn read<C: Code>(input: &mut BitReader, count: u64) -> Option<Vec<C>> {
    let code_bits = input.fixed(WIDTH_BITS) as u32;
    let letters = Some(input.positive()? - 1).filter(|&letters| letters <= count && count <= input.bits_left())?;
    let alphabet: Vec<u64> = (0..letters).map(|_| input.fixed(code_bits)).collect();
    let mut terminal = || match input.fixed(number_bits(code_bits, letters)) {
        code if letters == 0 => Some(code),
        number => alphabet.get(number as usize).copied(),
    };
    (0..count).map(|_| terminal().map(C::truncate)).collect()
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn every_backend_writes_the_same_words_and_they_read_back() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let (shift, letters) = (rng.random_range(0..8), rng.random_range(1..24));
            let letters: Vec<u8> = (0..letters).map(|_| rng.random::<u8>() >> shift).collect();
            let bytes: Vec<u8> = (0..rng.random_range(1..300)).map(|_| *letters.choose(&mut rng).unwrap()).collect();
            let written = |backend| {
                let mut out = BitWriter::new(0);
                write_bytes(&mut out, &bytes, backend);
                out.finish()
            };
            let words = written(Backend::Portable);
            assert!(Backend::available().into_iter().all(|backend| written(backend) == words));
            assert_eq!(read(&mut BitReader::new(&words), bytes.len() as u64), Some(bytes));
        }
    }
}
