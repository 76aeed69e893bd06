//! A worker's pass over its streams for one request. It goes a slice at a time, between the steps of the dataflow.

use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use hashbrown::HashMap;
use periodflow::{Health, StreamBrowser, StreamDetail, StreamStatus, Token};
use tokio::sync::oneshot::Sender;

use super::query::StatusQuery;
use crate::watch::record::StreamKey;

/// The streams of one slice, which takes well under a millisecond.
const SLICE: u32 = 8192;

/// In the order of [`Health::ALL`].
pub(super) type StateCounts = [u64; Health::ALL.len()];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Page,
    Detail,
    Tenants,
}

pub struct ScanRequest {
    pub(super) query: Arc<StatusQuery>,
    pub(super) wanted: Wanted,
    pub(super) reply: Sender<ScanResult>,
}

#[derive(Default)]
pub(super) struct ScanResult {
    /// The streams that match.
    pub(super) total: u64,
    /// The first of them past the cursor.
    pub(super) streams: Vec<(StreamKey, StreamStatus)>,
    /// Of the first of those.
    pub(super) detail: Option<StreamDetail>,
    pub(super) tenants: HashMap<Token, StateCounts>,
}

struct Scan {
    request: ScanRequest,
    from: u64,
    first: BinaryHeap<StreamKey>,
    result: ScanResult,
}

pub struct Scanner {
    browser: StreamBrowser<StreamKey>,
    scans: VecDeque<Scan>,
}

impl Scanner {
    pub fn new(browser: StreamBrowser<StreamKey>) -> Self {
        Scanner { browser, scans: VecDeque::new() }
    }

    /// Takes new requests, and does one slice of the oldest that is still awaited. Says whether there is more to do.
    pub fn step(&mut self, requests: Vec<ScanRequest>) -> bool {
        let scan = |request| Scan { request, from: 0, first: BinaryHeap::new(), result: ScanResult::default() };
        self.scans.extend(requests.into_iter().map(scan));
        self.scans.retain(|scan| !scan.request.reply.is_closed());
        let Some(mut scan) = self.scans.pop_front() else { return false };
        match self.browser.visit(scan.from, SLICE, |key, health| scan.add(key, health)) {
            Some(from) => self.scans.push_front(Scan { from, ..scan }),
            None => scan.finish(&self.browser),
        }
        !self.scans.is_empty()
    }
}

impl Scan {
    #[inline]
    fn add(&mut self, key: &StreamKey, health: Health) {
        let ScanRequest { query, wanted, .. } = &self.request;
        if query.state.is_some_and(|state| state != health) || !query.matches(key) {
            return;
        }
        self.result.total += 1;
        if *wanted == Wanted::Tenants {
            match self.result.tenants.get_mut(&key.0) {
                Some(counts) => counts[health as usize] += 1,
                None => self.result.tenants.entry(key.0.clone()).or_default()[health as usize] += 1,
            }
        } else if self.first.len() < query.needed() {
            self.first.extend(query.is_past_cursor(key).then(|| key.clone()));
        } else if let Some(mut last) = self.first.peek_mut().filter(|last| key < last && query.is_past_cursor(key)) {
            last.clone_from(key);
        }
    }

    fn finish(self, browser: &StreamBrowser<StreamKey>) {
        let Scan { request, first, mut result, .. } = self;
        let with_status = |key| browser.status(&key).map(|status| (key, status));
        result.streams = first.into_sorted_vec().into_iter().filter_map(with_status).collect();
        let one = result.streams.first().filter(|_| request.wanted == Wanted::Detail);
        result.detail = one.and_then(|(key, _)| browser.detail(key));
        // A client that has gone needs no answer.
        let _ = request.reply.send(result);
    }
}
