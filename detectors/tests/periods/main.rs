//! Holds the budgeted detectors to the plain definitions.

mod exact;
mod plain;
mod shapes;
mod sketch;
