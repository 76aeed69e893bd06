//! The HTTP server of `--metrics`.
//!
//! One thread serves every connection, and waits for none. A connection gets one answer and a limited
//! time. When too many are open the oldest is closed, so clients that stall cannot keep a scraper out.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::header::{
    ALLOW, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST, HeaderValue, X_CONTENT_TYPE_OPTIONS,
};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::JoinHandle;

use super::routes::{Reply, Site, TEXT};
use crate::failure::Failure;

/// Well below the usual limit of 1,024 open files, which the inputs and the checkpoints share.
const MOST_CONNECTIONS: usize = 128;
/// The connections that the system may queue. With fewer, those of a burst wait a second to be retried.
const BACKLOG: u32 = 1024;
/// A connection is closed after this long. Prometheus gives up after 10 s unless it is told otherwise.
const CONNECTION_TIME: Duration = Duration::from_secs(30);
/// The longest request line with its headers.
const LONGEST_HEAD: usize = 32 << 10;
/// The pause after a connection could not be accepted, as when the process has no file to spare.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Serves until the process ends. Gives the address, in which the system may have chosen the port.
pub fn serve(site: Site) -> Result<SocketAddr, Failure> {
    let address = site.address.socket;
    let start = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { listen(address) })?;
        let address = listener.local_addr()?;
        tracing::info!("serving the status page, and metrics at http://{address}/metrics");
        let thread = std::thread::Builder::new().name("periodflow:metrics".to_owned());
        thread.spawn(move || runtime.block_on(accept(listener, Arc::new(site)))).map(|_| address)
    };
    start().map_err(|why| Failure::Failed(format!("cannot serve metrics at {address}: {why}; change --metrics")))
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn accept(listener: TcpListener, site: Arc<Site>) {
    let mut connections: VecDeque<JoinHandle<()>> = VecDeque::new();
    loop {
        let accepted = listener.accept().await;
        connections.retain(|connection| !connection.is_finished());
        if accepted.is_err() || connections.len() >= MOST_CONNECTIONS {
            connections.pop_front().inspect(JoinHandle::abort);
        }
        match accepted {
            Ok((stream, _)) => connections.push_back(tokio::spawn(answer(stream, site.clone()))),
            Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
        }
        // A request that has already come is answered before a burst of others can displace it.
        tokio::task::yield_now().await;
    }
}

async fn answer(stream: TcpStream, site: Arc<Site>) {
    let service = service_fn(|request| async { Ok::<_, Infallible>(response(reply(request, &site).await)) });
    let mut protocol = http1::Builder::new();
    protocol.keep_alive(false).half_close(true).max_buf_size(LONGEST_HEAD);
    // A client that hangs up or stalls loses only its own answer.
    let _ = tokio::time::timeout(CONNECTION_TIME, protocol.serve_connection(TokioIo::new(stream), service)).await;
}

async fn reply(request: Request<Incoming>, site: &Site) -> Reply {
    let (url, host) = (request.uri(), request.headers().get(HOST).map(|host| host.to_str().unwrap_or("")));
    if host.is_some_and(|host| !site.address.answers_to(host, url.path() == "/metrics", site.external_url.as_ref())) {
        let why = "this server answers only to localhost; give any other name with --external-url";
        return Err((StatusCode::FORBIDDEN, why.to_owned()));
    }
    match *request.method() {
        Method::GET | Method::HEAD => site.get(url).await,
        _ => Err((StatusCode::METHOD_NOT_ALLOWED, "use GET".to_owned())),
    }
}

fn response(reply: Reply) -> Response<Full<Bytes>> {
    let (status, body, kind) = match reply {
        Ok((body, kind)) => (StatusCode::OK, body, kind),
        Err((status, why)) => (status, format!("{why}\n").into_bytes(), TEXT),
    };
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    let headers = [
        (CONTENT_TYPE, kind),
        (ALLOW, "GET, HEAD"),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CONTENT_SECURITY_POLICY, "frame-ancestors 'none'"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
