//! The operators and the cluster, through their public interface.

mod cluster;
mod edits;
mod fixtures;
mod order;
mod periods;
mod recorder;
mod snapshots;
mod timers;
mod watch;
