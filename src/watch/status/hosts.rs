//! Where the server listens, and the names that it answers to.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use hyper::Uri;
use hyper::http::uri::Authority;

#[derive(Clone, Copy, Debug)]
pub struct ListenAddress {
    pub socket: SocketAddr,
    is_bare_port: bool,
}

impl ListenAddress {
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse::<u16>() {
            return Ok(ListenAddress { socket: (Ipv4Addr::LOCALHOST, port).into(), is_bare_port: true });
        }
        let found = text.to_socket_addrs().map_err(|why| format!("{why}; give a port, or HOST:PORT"))?.next();
        found
            .map(|socket| ListenAddress { socket, is_bare_port: false })
            .ok_or_else(|| "the host has no address".to_owned())
    }

    /// Whether to answer a request for `host`. Any web page can point a name of its own at loopback, and so read
    /// what is served there. Where the user has named the interface, a scraper may use any name.
    pub(super) fn answers_to(&self, host: &str, is_scrape: bool, external: Option<&Uri>) -> bool {
        let is_own = |name: &str| {
            name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
                || ["localhost"]
                    .into_iter()
                    .chain(external.and_then(Uri::host))
                    .any(|own| own.eq_ignore_ascii_case(name))
        };
        !self.socket.ip().is_loopback()
            || is_scrape && !self.is_bare_port
            || host.parse::<Authority>().is_ok_and(|host| is_own(host.host()))
    }
}

/// The address by which people reach a server that listens at `socket`.
pub fn page_url(socket: SocketAddr) -> String {
    let name = socket.ip().is_unspecified().then(|| std::fs::read_to_string("/proc/sys/kernel/hostname"));
    name.map_or(format!("http://{socket}"), |name| {
        format!("http://{}:{}", name.as_deref().unwrap_or("localhost").trim(), socket.port())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_answers_only_to_its_own_names() {
        let external: Uri = "https://status.example/periodflow".parse().unwrap();
        let answers = |address, host, is_scrape| {
            ListenAddress::parse(address).unwrap().answers_to(host, is_scrape, Some(&external))
        };
        for host in ["localhost", "LOCALHOST:80", "127.0.0.1:9464", "[::1]:1", "status.example"] {
            assert!(answers("9464", host, false), "{host}");
        }
        for host in ["other.example", "localhost.example:9464", "127.0.0.1.example", "localhost@other.example", ""] {
            assert!(!answers("9464", host, true) && !answers("127.0.0.1:9464", host, false), "{host}");
            assert!(answers("127.0.0.1:9464", host, true) && answers("0.0.0.0:9464", host, false), "{host}");
        }
    }
}
