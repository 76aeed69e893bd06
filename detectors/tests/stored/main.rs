//! Saved trackers: those that earlier releases wrote must load for ever, and damaged ones must be refused.

mod damage;
mod fixtures;
mod stories;
