//! Seeded streams that drive the engines down each of their paths.

use rand::prelude::*;

pub struct Maker {
    pub rng: StdRng,
    /// Whether a fault may also lose or add a symbol.
    pub indels: bool,
}

/// Makes a stream of about the given length, with faults in proportion to the given budget.
pub type Shape = fn(&mut Maker, usize, usize) -> Vec<u8>;

pub fn tile(unit: &[u8], length: usize) -> Vec<u8> {
    let mut text = unit.repeat(length / unit.len() + 1);
    text.truncate(length);
    text
}

/// The fixed point of the substitution that takes letter `i` to `images[i]`.
fn morphic(images: &[&[u8]], length: usize) -> Vec<u8> {
    let (mut text, mut read) = (images[0].to_vec(), 1);
    while text.len() < length {
        text.extend_from_slice(images[usize::from(text[read])]);
        read += 1;
    }
    text.truncate(length);
    text
}

impl Maker {
    pub fn new(seed: u64, indels: bool) -> Self {
        Maker { rng: StdRng::seed_from_u64(seed), indels }
    }

    /// Uniform symbols below `letters`, which is a power of two.
    pub fn noise(&mut self, length: usize, letters: usize) -> Vec<u8> {
        let mut text = vec![0; length];
        self.rng.fill_bytes(&mut text);
        text.iter_mut().for_each(|symbol| *symbol &= (letters - 1) as u8);
        text
    }

    /// A random unit with a last symbol of its own, repeated.
    pub fn cycle(&mut self, period: usize, length: usize, letters: usize) -> Vec<u8> {
        let mut unit = self.noise(period.max(1) - 1, letters);
        unit.push(200);
        tile(&unit, length)
    }

    /// Puts faults between two fractions of the text.
    pub fn damage_within(&mut self, mut text: Vec<u8>, faults: usize, low: f64, high: f64) -> Vec<u8> {
        for _ in 0..faults {
            if text.is_empty() {
                break;
            }
            let at = (self.rng.random_range(low..high) * text.len() as f64) as usize;
            let wrong = self.rng.random_range(250..253);
            match self.rng.random_range(0..if self.indels { 3 } else { 1 }) {
                0 => text[at] = wrong,
                1 => text.insert(at, wrong),
                _ => drop(text.remove(at)),
            }
        }
        text
    }

    fn faulty_cycle(&mut self, period: usize, length: usize, letters: usize, faults: usize) -> Vec<u8> {
        let text = self.cycle(period, length, letters);
        self.damage_within(text, faults, 0.0, 1.0)
    }

    fn repeated(&mut self, unit: &[u8], length: usize, faults: usize) -> Vec<u8> {
        self.damage_within(tile(unit, length), faults, 0.0, 1.0)
    }
}

pub const SHAPES: &[(&str, Shape)] = &[
    ("noise", |m, n, _| m.noise(n, 256)),
    ("binary noise", |m, n, _| m.noise(n, 2)),
    ("constant", |_, n, _| vec![7; n]),
    ("constant with faults", |m, n, k| m.repeated(&[7], n, k / 2 + 1)),
    ("short cycle", |m, n, k| m.faulty_cycle(11, n, 4, k / 2)),
    ("short cycle, too many faults", |m, n, k| m.faulty_cycle(5, n, 4, 3 * k + 2)),
    ("cycle of a root of the length", |m, n, k| m.faulty_cycle(n.isqrt() + 3, n, 4, k / 2)),
    ("cycle of a fortieth", |m, n, k| m.faulty_cycle(n / 40 + 1, n, 256, k / 2)),
    ("cycle of a thousandth", |m, n, k| m.faulty_cycle(n / 1000 + 2, n, 4, k / 2)),
    ("three copies", |m, n, k| m.faulty_cycle(n / 3 + 1, n, 256, k / 2)),
    ("two copies", |m, n, k| m.faulty_cycle(n / 2, n, 4, k)),
    ("rare beacon", |m, n, k| m.faulty_cycle(n / 11 + 1, n, 1, k / 2)),
    ("frequent beacon", |m, n, k| m.faulty_cycle(n.isqrt() / 4 + 2, n, 1, k / 2)),
    ("errors that cluster", |m, n, k| {
        let (text, at) = (m.cycle(9, n, 4), m.rng.random_range(0.0..0.5));
        m.damage_within(text, k / 2, at, at + (k as f64 / n.max(1) as f64).clamp(1e-9, 0.5))
    }),
    ("cycle that breaks late", |m, n, _| [m.cycle(n.isqrt() / 2 + 1, n - n / 50, 4), m.noise(n / 50, 4)].concat()),
    ("long cycle that breaks", |m, n, _| [m.cycle(n / 1000 + 2, 3 * n / 5, 4), m.noise(n - 3 * n / 5, 4)].concat()),
    ("one cycle, then another", |m, n, _| [m.cycle(10, 3 * n / 4, 4), m.cycle(15, n - 3 * n / 4, 4)].concat()),
    ("two cycles, twice", |m, n, k| {
        let unit = [m.cycle(4, n / 5 + 1, 2), m.cycle(6, n / 4, 2)].concat();
        m.repeated(&unit, n, k / 2)
    }),
    ("nested periods", |m, n, k| {
        let unit = [m.cycle(3, n / 6, 2), m.noise(n / 40 + 1, 4)].concat();
        m.repeated(&unit, n, k / 2)
    }),
    ("nested long periods", |m, n, k| {
        let unit = [m.cycle(n / 1000 + 7, n / 3, 4), m.noise(n / 12 + 1, 4)].concat();
        m.repeated(&unit, n, k / 2)
    }),
    ("three nested periods", |m, n, k| {
        let inner = [m.cycle(3, n.isqrt() / 2, 2), m.noise(k + 3, 4)].concat();
        let unit = [tile(&inner, n / 5), m.noise(k + 5, 4)].concat();
        m.repeated(&unit, n, k / 2)
    }),
    ("faults that repeat", |m, n, k| {
        let unit = m.faulty_cycle(2, n / 5 + 1, 1, 2 * k + 1);
        m.repeated(&[&unit[..], &[0]].concat(), n, k / 2)
    }),
    ("square of a cycle", |m, n, k| {
        let unit = m.cycle(7, n / 2 + 1, 4);
        m.repeated(&unit, n + 2, k / 2)
    }),
    ("sparse marks", |m, n, _| {
        let mut text = vec![0; n];
        (0..n / 1500 + 3).for_each(|_| text.get_mut(m.rng.random_range(0..=n)).into_iter().for_each(|s| *s = 1));
        text
    }),
    ("Fibonacci", |_, n, _| morphic(&[&[0, 1], &[0]], n)),
    ("Thue-Morse", |_, n, _| morphic(&[&[0, 1], &[1, 0]], n)),
    ("period doubling", |_, n, _| morphic(&[&[0, 1], &[0, 0]], n)),
    ("Fibonacci after a stray start", |m, n, _| {
        let text = morphic(&[&[0, 1], &[0]], n);
        m.damage_within(text, n.ilog2() as usize * 2, 0.0, 0.0004)
    }),
];
