//! Starts the workers of a subcommand, in one process or as part of a cluster.

use periodflow::cluster::{Cluster, Session, Terms};

use crate::failure::Failure;
use crate::settings::Settings;

/// Meets the other processes, if there are any, and checks that they have the same `settings`. Run
/// the workers with [`Session::execute`].
pub fn connect(cluster: &Cluster, command: &str, settings: Settings, seed: Option<u64>) -> Result<Session, Failure> {
    let terms = Terms::new().with("the command", command).seed(seed);
    let session =
        cluster.connect(&settings.0.into_iter().fold(terms, |terms, (flag, value)| terms.with(flag, value)))?;
    tracing::info!(
        cluster.workers,
        cluster.processes,
        seed = session.seed(),
        simd = periodflow::simd_path(),
        "starting {command}"
    );
    Ok(session)
}
