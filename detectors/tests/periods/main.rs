//! Holds the budgeted detectors to the plain definitions.

mod exact;
mod grammars;
mod headline;
mod plain;
mod shapes;
mod sketch;
mod two_pass;
