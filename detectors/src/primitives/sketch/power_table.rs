//! The powers of the evaluation points, laid out for the kernel. All streams with one seed and budget share them.

use bytemuck::{Pod, Zeroable};

use super::field::{Residue, powers};

/// The even and the odd half of a folded block.
pub(super) const PARITIES: usize = 2;

/// The 16-bit parts of a table entry.
pub(super) const LIMBS: usize = 4;
/// Values in a cache line.
pub(super) const STEP: usize = 32;
/// The entries in a row. With more, a lane's 32-bit sum could overflow.
const LONG_REACH: usize = 1024;
/// Above this many exponents, rows are shorter: that takes more reductions, but a quarter of the memory.
const MANY_EXPONENTS: usize = 300;
const SHORT_REACH: usize = 256;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine(pub(super) [i16; STEP]);

/// The halved sums and differences of opposite powers, for each positive exponent and parity.
#[derive(Debug)]
pub(super) struct PowerTable {
    /// Entries in a row. A block has up to twice as many symbols, less one.
    pub(super) reach: usize,
    pub(super) entries: Vec<Residue>,
    /// The same entries, `STEP` at a time and limb by limb.
    pub(super) limbs: Vec<[CacheLine; LIMBS]>,
}

impl PowerTable {
    pub(super) fn new(generator: Residue, exponents: usize) -> Self {
        let reach = if exponents <= MANY_EXPONENTS { LONG_REACH } else { SHORT_REACH };
        let half = Residue::new(2).inverse();
        let mut entries = Vec::with_capacity(exponents * PARITIES * reach);
        for point in powers(generator, generator * generator).take(exponents) {
            let opposite: Vec<_> = powers(half, point).zip(powers(half, point.inverse())).take(reach).collect();
            entries.extend(opposite.iter().map(|&(up, down)| up + down));
            entries.extend(opposite.iter().map(|&(up, down)| up - down));
        }
        // Each limb is signed, so each borrows from the next. The bias does all the borrowing at once.
        let limb = |entry: Residue, index: usize| {
            (((entry.value() + 0x8000_8000_8000_8000) >> (16 * index)) as u16 ^ 0x8000) as i16
        };
        let lines =
            |step: &[Residue]| std::array::from_fn(|index| CacheLine(std::array::from_fn(|at| limb(step[at], index))));
        PowerTable { reach, limbs: entries.chunks(STEP).map(lines).collect(), entries }
    }

    pub(super) fn block(&self) -> usize {
        2 * self.reach - 1
    }
}
