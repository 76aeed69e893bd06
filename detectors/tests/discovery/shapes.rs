//! Seeded streams, series and event times, with and without a period.

use std::f64::consts::TAU;

use periodflow_detectors::{
    Detector, DiscoveryDetector, Options, Reading, Report, Sample, SeriesDetector, SeriesOptions, Token,
};
use rand::prelude::*;

pub const BASES: &[u8] = b"acgt";

pub struct Maker(pub StdRng);

impl Maker {
    pub fn new(seed: u64) -> Self {
        Maker(StdRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: usize, high: usize) -> usize {
        self.0.random_range(low..=high)
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * (TAU * self.uniform()).cos()
    }

    pub fn exponential(&mut self) -> f64 {
        -(1.0 - self.uniform()).ln()
    }

    pub fn noise(&mut self, length: usize, letters: &[u8]) -> Vec<u8> {
        (0..length).map(|_| letters[self.between(0, letters.len() - 1)]).collect()
    }

    /// Ends in a letter of its own, so that its length is the least period of its repeats.
    pub fn unit(&mut self, period: usize, letters: &[u8]) -> Vec<u8> {
        [self.noise(period - 1, letters), vec![b'z']].concat()
    }

    /// Runs of random letters, with lengths from `run`.
    pub fn runs(&mut self, length: usize, letters: &[u8], run: fn(&mut Maker) -> usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while bytes.len() < length {
            bytes.extend(self.noise(1, letters).repeat(run(self)));
        }
        bytes[..length].to_vec()
    }

    /// Words of a random language, drawn by Zipf's law.
    pub fn prose(&mut self, length: usize) -> Vec<u8> {
        let mut word = |_| {
            let letters = self.between(1, 8);
            [self.noise(letters, b"eeeetttaaooiinnsshrdlcumwfgypb"), vec![b' ']].concat()
        };
        let words: Vec<Vec<u8>> = (0..500).map(&mut word).collect();
        let drawn = std::iter::repeat_with(|| &words[500_f64.powf(self.uniform()) as usize - 1]);
        drawn.flatten().copied().take(length).collect()
    }

    /// Replaces the share `rate` of the symbols by other bases.
    pub fn substitute(&mut self, bytes: &[u8], rate: f64) -> Vec<u8> {
        bytes.iter().map(|&byte| if self.0.random_bool(rate) { self.other(byte) } else { byte }).collect()
    }

    /// Replaces, drops or adds a base at the share `rate` of the symbols, each as often.
    pub fn edit(&mut self, bytes: &[u8], rate: f64) -> Vec<u8> {
        let mut edited = Vec::new();
        for &byte in bytes {
            match self.0.random_bool(rate).then(|| self.between(0, 2)) {
                None => edited.push(byte),
                Some(0) => edited.push(self.other(byte)),
                Some(1) => edited.extend([self.other(0), byte]),
                Some(_) => {}
            }
        }
        edited
    }

    fn other(&mut self, byte: u8) -> u8 {
        std::iter::repeat_with(|| BASES[self.between(0, 3)]).find(|&base| base != byte).unwrap()
    }

    /// Each value is `memory` times the one before, plus unit noise.
    pub fn red_noise(&mut self, length: usize, memory: f64) -> Vec<f64> {
        let next = |level: &mut f64, _| {
            *level = memory * *level + self.normal();
            Some(*level)
        };
        (0..length).scan(0.0, next).collect()
    }

    /// A sine of amplitude 1, with white noise.
    pub fn wave(&mut self, length: usize, period: f64, noise: f64) -> Vec<f64> {
        let phase = self.uniform();
        (0..length).map(|at| (TAU * (at as f64 / period + phase)).sin() + noise * self.normal()).collect()
    }

    /// Times in seconds, with gaps from `gap`.
    pub fn arrivals(&mut self, count: usize, mut gap: impl FnMut(&mut Maker) -> f64) -> Vec<f64> {
        let next = |time: &mut f64, _| {
            *time += gap(self);
            Some(*time)
        };
        (0..count).scan(0.0, next).collect()
    }

    /// Beats that stray by up to the share `jitter` of the period, less the share `missed`.
    pub fn beats(&mut self, count: usize, period: f64, jitter: f64, missed: f64) -> Vec<f64> {
        let beat = |at: usize| {
            let time = period * (at as f64 + jitter * (2.0 * self.uniform() - 1.0));
            (self.uniform() >= missed).then_some(time)
        };
        (0..count).filter_map(beat).collect()
    }
}

pub fn scan_with(bytes: &[u8], options: &Options<u8>) -> Report<u8> {
    let mut detector = DiscoveryDetector::new(options).unwrap();
    detector.push(bytes).unwrap();
    detector.finish().unwrap()
}

pub fn scan(bytes: &[u8]) -> Report<u8> {
    scan_with(bytes, &Options::new())
}

pub fn scan_rows(rows: &[Sample], options: &Options<Token>, series: &SeriesOptions) -> Report<Token> {
    let mut detector = SeriesDetector::new(options, series).unwrap();
    detector.push(rows).unwrap();
    detector.finish().unwrap()
}

pub fn value_rows(values: &[f64]) -> Vec<Sample> {
    values.iter().map(|&value| Sample { time: None, reading: Reading::Value(value) }).collect()
}

pub fn row_at(seconds: f64, reading: Reading) -> Sample {
    Sample { time: Some(1_700_000_000_000_000_000 + (seconds * 1e3).round() as i64 * 1_000_000), reading }
}

pub fn event_rows(seconds: &[f64]) -> Vec<Sample> {
    seconds.iter().map(|&time| row_at(time, Reading::Event)).collect()
}

pub fn scan_values(values: &[f64]) -> Report<Token> {
    scan_rows(&value_rows(values), &Options::new(), &SeriesOptions::new())
}

pub fn scan_events(seconds: &[f64]) -> Report<Token> {
    scan_rows(&event_rows(seconds), &Options::new(), &SeriesOptions::new())
}

pub fn listed<S>(report: &Report<S>) -> Vec<u64> {
    report.periods.iter().map(|each| each.first).collect()
}
