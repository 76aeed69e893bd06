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

    /// Writes the low `bits` of each byte, whose other bits are zero.
    #[inline(always)]
    pub(super) fn bytes(&mut self, bytes: &[u8], bits: u32) {
        let rest = if bits == u8::BITS { self.whole_bytes(bytes) } else { self.short_bytes(bytes, bits) };
        rest.iter().for_each(|&byte| self.fixed(byte.into(), bits));
    }

    /// Writes fifteen bytes at a time, which are two words, and returns the rest.
    #[inline(always)]
    fn whole_bytes<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let ((groups, rest), start, used) = (bytes.as_chunks::<15>(), self.words.len(), self.used);
        self.words.resize(start + 2 * groups.len(), 0);
        let mut current = self.current;
        for (words, group) in self.words[start..].as_chunks_mut().0.iter_mut().zip(groups) {
            let load = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| group[at + byte]));
            let (low, high) = (load(0) & mask(WORD_BITS), load(7) >> 4);
            *words = [
                (current | low << used) & mask(WORD_BITS),
                (low >> (WORD_BITS - used) | high << used) & mask(WORD_BITS),
            ];
            current = high >> (WORD_BITS - used);
        }
        self.current = current;
        rest
    }

    /// Writes eight values of under eight bits at a time, and returns the rest.
    #[inline(always)]
    fn short_bytes<'a>(&mut self, bytes: &'a [u8], bits: u32) -> &'a [u8] {
        const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        const EVEN_PAIRS: u64 = 0x0000_ffff_0000_ffff;
        let (groups, rest) = bytes.as_chunks();
        for word in groups.iter().map(|&eight| u64::from_le_bytes(eight)) {
            let pairs = word & EVEN_BYTES | (word & !EVEN_BYTES) >> (8 - bits);
            let fours = pairs & EVEN_PAIRS | (pairs & !EVEN_PAIRS) >> (16 - 2 * bits);
            self.fixed(fours & mask(32) | fours >> 32 << (4 * bits), 8 * bits);
        }
        rest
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

    /// The words, with a last bit that is set, so that dropping the zero words at the end loses none.
    pub(super) fn finish(mut self) -> Vec<u64> {
        self.fixed(1, 1);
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

    pub(super) fn bits_left(&self) -> u64 {
        (self.words.len() * WORD_BITS as usize).saturating_sub(self.position) as u64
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
