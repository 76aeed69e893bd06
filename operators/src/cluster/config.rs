//! The settings of a run: how many workers, where the processes are, and how they trust each other.

use std::net::ToSocketAddrs;
use std::path::PathBuf;
use std::time::Duration;

use super::{ClusterError, Peer};

/// Limits that catch a mistyped number before it starts that many threads or connections.
const MAX_WORKERS: usize = 256;
const MAX_PROCESSES: usize = 4096;
/// Without a host file, process `i` listens on this port plus `i`, as in Timely.
const FIRST_PORT: usize = 2101;
/// Long, because whoever overhears a handshake can test guesses at the secret.
const MIN_SECRET_BYTES: usize = 16;
/// Four heartbeats, so that one late heartbeat does not end a run.
const MIN_PEER_TIMEOUT: Duration = Duration::from_secs(1);

/// Where a job runs. The default is one worker in this process.
///
/// With the `clap` feature it is a set of command-line options, ready to flatten into your own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(next_help_heading = "Workers and clusters", about = None, long_about = None))]
#[non_exhaustive]
pub struct Cluster {
    /// Worker threads in each process
    #[cfg_attr(feature = "clap", arg(short, long, value_name = "N", default_value_t = 1))]
    pub workers: usize,
    /// Processes in the cluster
    #[cfg_attr(feature = "clap", arg(short = 'n', long, value_name = "N", default_value_t = 1))]
    pub processes: usize,
    /// This process's number, from 0
    #[cfg_attr(feature = "clap", arg(short, long, value_name = "I", default_value_t = 0))]
    pub process: usize,
    /// A file with one HOST:PORT for each process; without it, ports from 2101 on this machine
    #[cfg_attr(feature = "clap", arg(long, value_name = "FILE", requires = "processes"))]
    pub hostfile: Option<PathBuf>,
    /// Listen here, where this process's own line in the host file is not a local address
    #[cfg_attr(feature = "clap", arg(long, value_name = "HOST:PORT", requires = "hostfile"))]
    pub listen: Option<String>,
    /// A file with a secret of 16 bytes or more, which every process must prove that it knows
    #[cfg_attr(feature = "clap", arg(long, value_name = "FILE"))]
    pub secret_file: Option<PathBuf>,
    /// Go beyond loopback with no secret, so that whoever reaches the port can join
    #[cfg_attr(feature = "clap", arg(long, conflicts_with = "secret_file"))]
    pub insecure: bool,
    /// How long to wait for the other processes to start
    #[cfg_attr(feature = "clap", arg(long, value_name = "TIME", default_value = "30s", value_parser = humantime::parse_duration))]
    pub connect_timeout: Duration,
    /// How long a process may be silent before it counts as dead
    #[cfg_attr(feature = "clap", arg(long, value_name = "TIME", default_value = "8s", value_parser = humantime::parse_duration))]
    pub peer_timeout: Duration,
}

impl Default for Cluster {
    fn default() -> Self {
        Cluster {
            workers: 1,
            processes: 1,
            process: 0,
            hostfile: None,
            listen: None,
            secret_file: None,
            insecure: false,
            connect_timeout: Duration::from_secs(30),
            peer_timeout: Duration::from_secs(8),
        }
    }
}

impl Cluster {
    pub(super) fn validate(&self) -> Result<(), ClusterError> {
        let complaint = if !(1..=MAX_WORKERS).contains(&self.workers) {
            format!("`workers` must be from 1 to {MAX_WORKERS}")
        } else if !(1..=MAX_PROCESSES).contains(&self.processes) {
            format!("`processes` must be from 1 to {MAX_PROCESSES}")
        } else if self.process >= self.processes {
            let least = self.process as u128 + 1;
            format!("`process` {} needs `processes` {least} or more, since processes count from 0", self.process)
        } else if self.peer_timeout < MIN_PEER_TIMEOUT {
            format!("`peer_timeout` must be at least {MIN_PEER_TIMEOUT:?}")
        } else {
            return Ok(());
        };
        Err(ClusterError::Usage(complaint))
    }

    pub(super) fn peers(&self) -> Result<Vec<Peer>, ClusterError> {
        let addresses = match &self.hostfile {
            None => (0..self.processes).map(|process| format!("127.0.0.1:{}", FIRST_PORT + process)).collect(),
            Some(path) => {
                let name = path.display();
                let text =
                    std::fs::read_to_string(path).map_err(|why| ClusterError::local(format!("read {name}"), why))?;
                parse_hosts(&text, self.processes).map_err(|why| ClusterError::Usage(format!("{name}{why}")))?
            }
        };
        Ok(addresses.into_iter().enumerate().map(|(process, address)| Peer { process, address }).collect())
    }

    /// The secret, less the line ending that an editor may have added. Only loopback may go without one.
    pub(super) fn secret(&self, peers: &[Peer]) -> Result<Option<Vec<u8>>, ClusterError> {
        let Some(path) = &self.secret_file else {
            let mut addresses = peers.iter().map(|peer| &peer.address).chain(&self.listen);
            let Some(address) = addresses.find(|address| !self.insecure && !is_loopback(address)) else {
                return Ok(None);
            };
            return Err(ClusterError::Usage(format!(
                "{address} is beyond this machine, where anyone could join; add `secret_file`, or `insecure` on a network that you trust"
            )));
        };
        let name = path.display();
        let bytes = std::fs::read(path).map_err(|why| ClusterError::local(format!("read {name}"), why))?;
        match bytes.trim_ascii_end() {
            secret if secret.len() >= MIN_SECRET_BYTES => Ok(Some(secret.to_vec())),
            _ => Err(ClusterError::Usage(format!(
                "{name}: a secret needs at least {MIN_SECRET_BYTES} bytes; make one with `head -c 32 /dev/urandom | base64`"
            ))),
        }
    }
}

/// The first `count` addresses of a host file. An error is the text that follows the file's name.
fn parse_hosts(text: &str, count: usize) -> Result<Vec<String>, String> {
    let lines = text.trim_start_matches('\u{feff}').lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    let mut addresses = Vec::new();
    for (number, line) in (1..).zip(lines).filter(|(_, line)| !line.is_empty()).take(count) {
        let port = line.rsplit_once(':').filter(|(host, _)| !host.is_empty()).map(|(_, port)| port.parse::<u16>());
        if !matches!(port, Some(Ok(1..))) {
            return Err(format!(":{number}: {line:?} is not an address; write HOST:PORT"));
        }
        if addresses.iter().any(|known| known == line) {
            return Err(format!(":{number}: {line:?} is listed twice; give each process a port of its own"));
        }
        addresses.push(line.to_owned());
    }
    let found = addresses.len();
    if found < count {
        return Err(format!(": `processes` {count} needs {count} addresses, one on each line, but it has {found}"));
    }
    Ok(addresses)
}

fn is_loopback(address: &str) -> bool {
    address.to_socket_addrs().is_ok_and(|mut all| all.all(|each| each.ip().is_loopback()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_file_may_have_comments_blank_lines_and_spare_hosts() {
        let hosts = parse_hosts("# rack 1\r\na:1 # first\r\n\r\n[::1]:2\r\nspare\r\n", 2);
        assert_eq!(hosts.unwrap(), ["a:1", "[::1]:2"]);
    }

    #[test]
    fn a_bad_host_file_is_refused_with_its_line() {
        assert!(parse_hosts("a:1\n\nb\n", 2).unwrap_err().starts_with(":3: \"b\" is not an address"));
        assert!(parse_hosts("a:1\na:1\n", 2).unwrap_err().contains("listed twice"));
        assert!(parse_hosts("a:1\n", 2).unwrap_err().ends_with("it has 1"));
    }

    #[test]
    fn only_loopback_addresses_count_as_local() {
        assert!(is_loopback("127.0.0.1:1") && is_loopback("[::1]:1"));
        assert!(!is_loopback("0.0.0.0:1"));
    }
}
