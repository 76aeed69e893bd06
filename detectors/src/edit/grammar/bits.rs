//! Numbers packed into 60-bit words, which are elements of the sketches' field.

pub(super) const WORD_BITS: u32 = 60;

fn mask(bits: u32) -> u64 {
    (1 << bits) - 1
}

/// The bits that it takes to write any number up to `largest`.
pub(super) fn width(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

pub(super) struct BitWriter {
    words: Vec<u64>,
    current: u64,
    used: u32,
}

impl BitWriter {
    pub(super) fn new(expected_bits: usize) -> Self {
        BitWriter { words: Vec::with_capacity(expected_bits / WORD_BITS as usize + 2), current: 0, used: 0 }
    }

    /// Writes a value of up to a word's bits.
    #[inline]
    pub(super) fn fixed(&mut self, value: u64, bits: u32) {
        self.current |= value << self.used;
        self.used += bits;
        if self.used >= WORD_BITS {
            self.words.push(self.current & mask(WORD_BITS));
            self.used -= WORD_BITS;
            self.current = value >> (bits - self.used);
        }
    }

    /// Writes many values of one width, a word's worth at a time.
    #[inline]
    pub(super) fn each<T>(&mut self, values: &[T], bits: u32, number: impl Fn(&T) -> u64) {
        // With the width known, the packing of a word unrolls.
        match bits {
            0 => {}
            1 => self.in_groups::<T, 60>(values, 1, number),
            2 => self.in_groups::<T, 30>(values, 2, number),
            3 => self.in_groups::<T, 20>(values, 3, number),
            8 => self.in_groups::<T, 7>(values, 8, number),
            4..8 => self.in_groups::<T, 8>(values, bits, number),
            _ => self.in_groups::<T, 1>(values, bits, number),
        }
    }

    #[inline(always)]
    fn in_groups<T, const N: usize>(&mut self, values: &[T], bits: u32, number: impl Fn(&T) -> u64) {
        let (groups, rest) = values.as_chunks::<N>();
        for group in groups {
            let packed = (0..).zip(group).fold(0, |packed, (index, value)| packed | number(value) << (index * bits));
            self.fixed(packed, bits * N as u32);
        }
        rest.iter().for_each(|value| self.fixed(number(value), bits));
    }

    /// Writes a positive number in Elias's gamma code, which is short for small ones.
    #[inline]
    pub(super) fn positive(&mut self, value: u64) {
        let bits = value.ilog2();
        if 2 * bits < WORD_BITS {
            return self.fixed((2 * (value & mask(bits)) + 1) << bits, 2 * bits + 1);
        }
        self.fixed(1 << bits, bits + 1);
        self.fixed(value & mask(bits), bits);
    }

    pub(super) fn finish(mut self) -> Vec<u64> {
        self.words.push(self.current);
        self.words
    }
}

/// Reads zeros past the end.
pub(super) struct BitReader<'a> {
    words: &'a [u64],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(words: &'a [u64]) -> Self {
        BitReader { words, position: 0 }
    }

    fn peek(&self) -> u64 {
        let word =
            |index: usize| u128::from(self.words.get(self.position / WORD_BITS as usize + index).copied().unwrap_or(0));
        ((word(0) | word(1) << WORD_BITS) >> (self.position % WORD_BITS as usize)) as u64 & mask(WORD_BITS)
    }

    pub(super) fn fixed(&mut self, bits: u32) -> u64 {
        let value = self.peek() & mask(bits.min(WORD_BITS));
        self.position += bits as usize;
        value
    }

    pub(super) fn positive(&mut self) -> Option<u64> {
        let bits = Some(self.peek().trailing_zeros()).filter(|&bits| bits < WORD_BITS)?;
        self.position += bits as usize + 1;
        Some(1 << bits | self.fixed(bits))
    }
}
