//! Connects every process with every other, before a deadline.
//!
//! A process calls those with lower numbers, and is called by the rest. Each handshake has a
//! thread of its own, so a caller that says nothing delays nobody.

use std::io;
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use super::event::spawn;
use super::handshake::{Credentials, Hello, Rejection, Role, shake};
use super::link::Link;
use super::{Cluster, ClusterError, Peer, Session, Terms};
use crate::exchange::wire_format;

/// The longest that a caller waits to be accepted, and then the pause between two calls. Both delay the start.
const POLL: Duration = Duration::from_millis(5);
const REDIAL: Duration = Duration::from_millis(50);
/// Long enough for one lost packet, after which the next address of the host is tried.
const DIAL_TIMEOUT: Duration = Duration::from_secs(3);
/// After a refusal, the time left for meeting the other processes, so that they learn of it too.
const AFTER_REFUSAL: Duration = Duration::from_secs(2);
/// Connections beyond this many handshakes at once are dropped. A real peer calls again.
const MAX_HANDSHAKES: usize = 512;

/// The outcome of one attempt. `called` is `None` when the other side called.
struct Attempt {
    called: Option<usize>,
    outcome: Result<(TcpStream, Hello), Rejection>,
}

impl Cluster {
    /// Meets the other processes, if there are any, and checks that they run on the same `terms`.
    pub fn connect(&self, terms: &Terms) -> Result<Session, ClusterError> {
        self.validate()?;
        if self.processes == 1 {
            return Ok(Session::alone(self.workers, terms.proposed_seed()));
        }
        connect_all(self, self.peers()?, terms)
    }
}

fn connect_all(cluster: &Cluster, peers: Vec<Peer>, terms: &Terms) -> Result<Session, ClusterError> {
    let (own, secret) = (cluster.process, cluster.secret(&peers)?);
    let terms = terms.clone().with("the version", env!("CARGO_PKG_VERSION")).with("the wire format", wire_format());
    let terms = terms.with("`workers`", cluster.workers).with("`processes`", cluster.processes);
    let credentials = Arc::new(Credentials { hello: Hello { process: own, terms: terms.clone() }, secret });
    let listener = listen(cluster.listen.as_ref().unwrap_or(&peers[own].address))?;

    let (report, attempts) = channel();
    for peer in &peers[..own] {
        let (peer, credentials, report) = (peer.clone(), credentials.clone(), report.clone());
        spawn("periodflow:call", move || call(&peer, &credentials, &report))?;
    }

    let (event_sender, events) = channel();
    let mut met: Vec<Option<Terms>> = peers.iter().map(|peer| (peer.process == own).then(|| terms.clone())).collect();
    let mut links: Vec<Option<Link>> = peers.iter().map(|_| None).collect();
    let mut causes = vec!["it has not called".to_owned(); peers.len()];
    causes[..own].fill("it does not answer".to_owned());
    let (mut refusal, mut handshakes) = (None, 0);
    let (start, mut time_limit) = (Instant::now(), cluster.connect_timeout);

    while let Some(missing) = met.iter().position(Option::is_none) {
        if start.elapsed() >= time_limit {
            let (peer, cause) = (peers[missing].clone(), causes.swap_remove(missing));
            let seconds = cluster.connect_timeout.as_secs_f64().to_string();
            return Err(refusal.unwrap_or(ClusterError::Missing { peer, seconds, cause }));
        }
        for socket in listener.incoming().map_while(Result::ok).take(MAX_HANDSHAKES) {
            let (credentials, report) = (credentials.clone(), report.clone());
            let answer = move || {
                drop(report.send(Attempt { called: None, outcome: shake(socket, Role::Listener, &credentials) }))
            };
            if handshakes < MAX_HANDSHAKES && spawn("periodflow:answer", answer).is_ok() {
                handshakes += 1;
            }
        }
        let Ok(Attempt { called, outcome }) = attempts.recv_timeout(POLL) else { continue };
        handshakes -= usize::from(called.is_none());
        let (process, difference) = match (called, outcome) {
            (_, Ok((socket, hello))) => {
                let process = called.unwrap_or(hello.process);
                let mut differences = terms.differences(&hello.terms);
                if hello.process != process {
                    differences.push(format!("the process at that address has `process` {}", hello.process));
                } else if met.get(process).is_some_and(Option::is_some) {
                    differences.push(format!("two processes have `process` {process}"));
                }
                if let Some(peer) = peers.get(process) {
                    met[process].get_or_insert(hello.terms);
                    if differences.is_empty() {
                        tracing::info!("connected with {peer}");
                        links[process] =
                            Some(Link::new(socket, peer.clone(), cluster.peer_timeout, event_sender.clone())?);
                        continue;
                    }
                }
                (process, differences.join("; "))
            }
            (Some(process), Err(Rejection::Secret(difference))) => {
                met[process] = Some(terms.clone());
                (process, difference.to_owned())
            }
            (Some(process), Err(why)) => {
                causes[process] = why.to_string();
                continue;
            }
            // Whoever cannot prove the secret must not be able to stop the start.
            (None, Err(Rejection::Secret(why))) => {
                tracing::warn!("dropped a caller: {why}");
                causes[own..].fill(format!("a caller was dropped because {why}"));
                continue;
            }
            (None, Err(why)) => {
                tracing::info!("dropped a stray connection: {why}");
                continue;
            }
        };
        let peer = peers.get(process).cloned().unwrap_or(Peer { process, address: "not in the host file".to_owned() });
        refusal.get_or_insert(ClusterError::Refused { peer, difference });
        time_limit = time_limit.min(start.elapsed() + AFTER_REFUSAL);
    }
    if let Some(refusal) = refusal {
        return Err(refusal);
    }
    let seed = Terms::agreed_seed(&met.iter().flatten().collect::<Vec<_>>(), own)
        .map_err(|(process, difference)| ClusterError::Refused { peer: peers[process].clone(), difference })?;
    Ok(Session { workers: cluster.workers, seed, own: peers[own].clone(), links, event_sender, events })
}

fn listen(address: &str) -> Result<TcpListener, ClusterError> {
    let listener = TcpListener::bind(address).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    listener.map_err(|why| {
        ClusterError::local(format!("listen on {address}"), format!("{why}; check `process` and the host file"))
    })
}

/// Calls until the peer answers or refuses, or nobody waits for the outcome any more.
fn call(peer: &Peer, credentials: &Credentials, report: &Sender<Attempt>) {
    loop {
        let outcome =
            dial(&peer.address).map_err(Rejection::from).and_then(|socket| shake(socket, Role::Caller, credentials));
        let is_final = matches!(outcome, Ok(_) | Err(Rejection::Secret(_)));
        if report.send(Attempt { called: Some(peer.process), outcome }).is_err() || is_final {
            return;
        }
        thread::sleep(REDIAL);
    }
}

/// Resolves the name at each attempt, because a host may get its name only as it starts.
fn dial(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, DIAL_TIMEOUT));
    }
    outcome
}
