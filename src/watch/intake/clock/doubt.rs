//! The rows that are ahead of an input's clock, until later ones show whether time has really moved on.

use periodflow::Token;

/// A row as the clock sees it.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub sequence: u64,
    pub line: u64,
    /// As the row has it.
    pub time: i64,
}

#[derive(Clone)]
pub struct DoubtedRow {
    pub tenant: Option<Token>,
    pub row: Arrival,
    /// Its time on the input's clock.
    pub place: i64,
    pub standing: Standing,
}

/// How much a row's word counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// Its tenant has a clock of its own, so it cannot move the input's. It can only agree that as much time has passed.
    Skewed,
    /// Its tenant's clock may have jumped, so it needs another tenant to agree.
    Jumped,
    /// Any other row may agree with it.
    Sound,
}

/// Doubted rows in the order of the input, with no row on the clock between them.
#[derive(Default)]
pub struct Doubt {
    pub rows: Vec<DoubtedRow>,
    /// The rows that are not [`Standing::Skewed`].
    pub witnesses: usize,
    /// The index of the earliest of those, and the place of the latest.
    range: Option<(usize, i64)>,
    has_two_tenants: bool,
}

impl Doubt {
    pub fn push(&mut self, doubted: DoubtedRow) {
        let is_witness = doubted.standing != Standing::Skewed;
        let agrees = |earliest: &DoubtedRow| {
            earliest.tenant != doubted.tenant && (is_witness || doubted.place >= earliest.place)
        };
        self.has_two_tenants |= self.earliest().is_some_and(agrees);
        if is_witness {
            let earlier = self.range.filter(|&(index, _)| self.rows[index].place <= doubted.place);
            let latest = self.range.map_or(doubted.place, |(_, latest)| latest.max(doubted.place));
            self.range = Some((earlier.map_or(self.rows.len(), |(index, _)| index), latest));
            self.witnesses += 1;
        }
        self.rows.push(doubted);
    }

    /// The index of the earliest witness.
    pub fn earliest_index(&self) -> Option<usize> {
        self.range.map(|(index, _)| index)
    }

    pub fn earliest(&self) -> Option<&DoubtedRow> {
        self.earliest_index().map(|index| &self.rows[index])
    }

    /// The time from the earliest witness to the latest.
    pub fn span(&self) -> i64 {
        self.range.map_or(0, |(index, latest)| latest.saturating_sub(self.rows[index].place))
    }

    /// Whether one tenant's wrong clock could not explain the rows.
    pub fn is_backed(&self) -> bool {
        self.has_two_tenants || self.earliest().is_some_and(|earliest| earliest.standing == Standing::Sound)
    }
}
