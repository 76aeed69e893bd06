//! `periodflow::cluster`.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use periodflow::Data;
use periodflow::cluster::{Cluster, ClusterError, Peer, Session, Terms, gather};
use periodflow::timely::worker::Worker;

use crate::{Plain, Serde};

implements!(Cluster => Plain + Eq + Default);
#[cfg(feature = "cli")]
implements!(Cluster => clap::Args);
implements!(ClusterError => Plain + Serde + Eq + std::error::Error);
implements!(Peer => Plain + Serde + Eq + Display);
implements!(Terms => Plain + Serde + Default);
implements!(Session => Send);

fields!(Cluster {
    workers: usize, processes: usize, process: usize, hostfile: Option<PathBuf>, listen: Option<String>,
    secret_file: Option<PathBuf>, insecure: bool, connect_timeout: Duration, peer_timeout: Duration,
});
fields!(Peer { process: usize, address: String });

const _: fn(&Cluster, &Terms) -> Result<Session, ClusterError> = Cluster::connect;
const _: fn(&Session) -> u64 = Session::seed;

fn errors(peer: fn() -> Peer, text: fn() -> String) -> [ClusterError; 6] {
    [
        ClusterError::Usage(text()),
        ClusterError::Local(text()),
        ClusterError::Missing { peer: peer(), seconds: text(), cause: text() },
        ClusterError::Refused { peer: peer(), difference: text() },
        ClusterError::Lost { peer: peer(), cause: text() },
        ClusterError::Stopped { peer: peer(), cause: text() },
    ]
}

fn terms(name: impl Into<String>, value: impl ToString, seed: impl Into<Option<u64>>) -> Terms {
    Terms::new().with(name, value).seed(seed)
}

fn execute<R: Send + 'static, E: From<ClusterError> + Display + Send + 'static>(
    session: Session,
    work: impl Fn(&mut Worker) -> Result<R, E> + Send + Sync + 'static,
) -> Result<Vec<R>, E> {
    session.execute::<R, E>(work)
}

fn gathers<D: Data>() -> fn(&mut Worker, D) -> Vec<D> {
    gather::<D>
}
