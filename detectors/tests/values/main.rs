//! Gives the incident tracker seeded metrics, healthy and troubled, and checks what it tells of their values.

mod healthy;
mod metric;
mod tracker;
mod troubles;
mod verdict;
