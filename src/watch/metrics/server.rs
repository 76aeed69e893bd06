//! The HTTP server of `--metrics`.

use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;

use tiny_http::{Header, Method, Response, Server};

use super::counters::Metrics;
use super::prometheus::page;
use crate::failure::Failure;

/// Serves `/metrics` until the process ends.
pub fn serve(address: SocketAddr, metrics: Arc<Metrics>) -> Result<(), Failure> {
    let failed =
        |why: &dyn Display| Failure::Failed(format!("cannot serve metrics at {address}: {why}; change --metrics"));
    let server = Server::http(address).map_err(|why| failed(&why))?;
    tracing::info!("serving metrics at http://{}/metrics", server.server_addr());
    let answer = move || {
        let kind = Header::from_bytes("Content-Type", "text/plain; version=0.0.4; charset=utf-8").expect("it is ASCII");
        for request in server.incoming_requests() {
            let response = match (request.method(), request.url().split('?').next()) {
                (Method::Get | Method::Head, Some("/metrics")) => {
                    Response::from_string(page(&metrics)).with_header(kind.clone())
                }
                (_, Some("/metrics")) => Response::from_string("use GET\n").with_status_code(405),
                _ => Response::from_string("the metrics are at /metrics\n").with_status_code(404),
            };
            // A scraper that hangs up loses only its own answer.
            let _ = request.respond(response.with_chunked_threshold(usize::MAX));
        }
    };
    std::thread::Builder::new()
        .name("periodflow:metrics".to_owned())
        .spawn(answer)
        .map(drop)
        .map_err(|why| failed(&why))
}
