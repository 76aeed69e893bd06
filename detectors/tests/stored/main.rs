//! Saved trackers: those that earlier releases wrote must load for ever, and damaged ones must be refused.

mod fixtures;
mod stories;
