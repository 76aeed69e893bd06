//! Periods within a budget of mismatches: the detector, and the two engines that it chooses between.

pub(crate) mod detector;
mod exact;
mod one_pass;
