//! What the engines with a budget share once they have their shifts: the choice of the one that a report
//! names as its `period`, which is called the headline.

pub(crate) mod choice;
pub(crate) mod exact_report;
pub(crate) mod frequencies;
