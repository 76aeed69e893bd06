//! `periodflow scan`, alone and as a cluster.

mod answers;
mod cluster;
mod failures;
mod live;
mod regions;
mod sandbox;
