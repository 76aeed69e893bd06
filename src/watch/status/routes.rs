//! What each route answers.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hyper::{StatusCode, Uri};
use periodflow::{Health, RecentRow, RowQuantity, StreamStatus, Token};
use serde_json::{Value, json};
use tokio::sync::oneshot;

use super::hosts::ListenAddress;
use super::query::StatusQuery;
use super::scan::{ScanRequest, ScanResult, StateCounts, Wanted};
use crate::input::stream_name;
use crate::output::{OpenIncidentList, instant, status_page, write_json_line};
use crate::watch::commands::WorkerQueue;
use crate::watch::metrics::{Metrics, metrics_page};
use crate::watch::record::StreamKey;

pub(super) const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";
/// A worker answers nothing while its output is blocked, or a checkpoint is loaded.
const WORKERS_PATIENCE: Duration = Duration::from_secs(10);
/// The open incidents that are looked at before other requests get a turn.
const INCIDENT_BATCH: usize = 2048;

/// A body and its type, or a refusal and its cause.
pub(super) type Reply = Result<(Vec<u8>, &'static str), (StatusCode, String)>;
type JsonReply = Result<Value, (StatusCode, String)>;

/// All that the server can see of a run.
pub struct Site {
    pub address: ListenAddress,
    pub external_url: Option<Uri>,
    pub has_tenants: bool,
    pub metrics: Arc<Metrics>,
    pub open: OpenIncidentList,
    pub scans: Arc<[WorkerQueue<ScanRequest>]>,
}

impl Site {
    pub(super) async fn get(&self, url: &Uri) -> Reply {
        let query = || StatusQuery::parse(url.query().unwrap_or("")).map_err(|why| (StatusCode::BAD_REQUEST, why));
        let answer = match url.path() {
            "/" => return Ok((status_page(), "text/html; charset=utf-8")),
            "/metrics" => return Ok((metrics_page(&self.metrics).into_bytes(), TEXT)),
            "/api/streams" => self.streams(query()?).await?,
            "/api/stream" => self.stream(query()?).await?,
            "/api/tenants" => self.tenants(query()?).await?,
            "/api/incidents" => self.incidents(query()?).await,
            _ => {
                return Err((
                    StatusCode::NOT_FOUND,
                    "the status page is at /, and the metrics are at /metrics".to_owned(),
                ));
            }
        };
        let mut body = Vec::new();
        write_json_line(&mut body, &answer).map_err(|why| (StatusCode::INTERNAL_SERVER_ERROR, why.to_string()))?;
        Ok((body, "application/json"))
    }

    /// Asks every worker, and joins their results.
    async fn scan(&self, query: &StatusQuery, wanted: Wanted) -> Result<ScanResult, (StatusCode, String)> {
        let (query, mut all) = (Arc::new(query.clone()), ScanResult::default());
        let ask = |queue: &WorkerQueue<ScanRequest>| {
            let (reply, result) = oneshot::channel();
            queue.send(ScanRequest { query: query.clone(), wanted, reply });
            result
        };
        for result in self.scans.iter().map(ask).collect::<Vec<_>>() {
            let Ok(Ok(result)) = tokio::time::timeout(WORKERS_PATIENCE, result).await else {
                return Err((
                    StatusCode::SERVICE_UNAVAILABLE,
                    "the workers do not answer; the output may be blocked".to_owned(),
                ));
            };
            all.total += result.total;
            all.streams.extend(result.streams);
            all.detail = all.detail.or(result.detail);
            result
                .tenants
                .into_iter()
                .for_each(|(tenant, counts)| add(all.tenants.entry(tenant).or_default(), &counts));
        }
        all.streams.sort_by(|left, right| left.0.cmp(&right.0));
        Ok(all)
    }

    fn clock(&self) -> Option<String> {
        Some(self.metrics.clock.load(Relaxed)).filter(|&clock| clock > i64::MIN).and_then(instant)
    }

    fn listed(&self, ((tenant, name), status): &(StreamKey, StreamStatus)) -> Value {
        let mut entry = json!({
            "stream": stream_name(name.as_str()),
            "state": status.health,
            "period": status.period,
            "period_seconds": status.period_seconds,
            "rows": status.rows,
            "latest": status.latest.and_then(instant),
        });
        if self.has_tenants {
            entry["tenant"] = tenant.as_str().into();
        }
        entry
    }

    async fn streams(&self, query: StatusQuery) -> JsonReply {
        let ScanResult { total, mut streams, .. } = self.scan(&query, Wanted::Page).await?;
        let next = query.cut(&mut streams, |(key, _)| key.clone());
        Ok(
            json!({ "streams": streams.iter().map(|stream| self.listed(stream)).collect::<Value>(), "total": total, "next": next }),
        )
    }

    async fn stream(&self, query: StatusQuery) -> JsonReply {
        let ScanResult { total, streams, detail, .. } = self.scan(&query, Wanted::Detail).await?;
        let (Some(name), ..=1) = (&query.stream, total) else {
            return Err((StatusCode::BAD_REQUEST, "name one stream, with stream and tenant".to_owned()));
        };
        let Some((stream @ ((tenant, _), status), detail)) = streams.first().zip(detail) else {
            return Err((StatusCode::NOT_FOUND, "this process holds no such stream".to_owned()));
        };
        let mut entry = self.listed(stream);
        for (field, value) in [
            ("description", json!(detail.description)),
            ("due", json!(detail.due.and_then(instant))),
            ("deadline", json!(detail.deadline.and_then(instant))),
            ("clock", json!(self.clock())),
            ("incident", json!(self.open.get(&(tenant.clone(), name.clone())).as_deref())),
            ("recent", detail.recent.iter().map(|row| recent_row(row, status.latest.is_some())).collect()),
        ] {
            entry[field] = value;
        }
        Ok(entry)
    }

    async fn tenants(&self, query: StatusQuery) -> JsonReply {
        let mut tenants: Vec<(Token, StateCounts)> =
            self.scan(&query, Wanted::Tenants).await?.tenants.into_iter().collect();
        let mut all = StateCounts::default();
        tenants.iter().for_each(|(_, counts)| add(&mut all, counts));
        tenants.retain(|_| self.has_tenants);
        let rank = |counts: &StateCounts| Reverse((counts[Health::Incident as usize], counts.iter().sum::<u64>()));
        tenants.sort_unstable_by(|left, right| (rank(&left.1), &left.0).cmp(&(rank(&right.1), &right.0)));
        let by_state =
            |counts: &StateCounts| Health::ALL.iter().map(|state| state.name()).zip(*counts).collect::<Value>();
        let entry = |(tenant, counts): &(Token, StateCounts)| {
            let mut entry = by_state(counts);
            entry["tenant"] = tenant.as_str().into();
            entry
        };
        let page: Value = tenants.iter().skip(query.offset).take(query.limit).map(entry).collect();
        Ok(json!({ "tenants": page, "total": tenants.len(), "states": by_state(&all), "clock": self.clock() }))
    }

    async fn incidents(&self, query: StatusQuery) -> Value {
        let (mut page, mut total) = (Vec::new(), 0);
        for batch in self.open.batches(INCIDENT_BATCH) {
            for line in batch.into_iter().filter(|line| query.kind.is_none_or(|kind| kind == line.kind)) {
                let key = line.key();
                total += u64::from(query.matches(&key));
                page.extend(
                    (page.len() < query.needed() && query.is_past_cursor(&key) && query.matches(&key)).then_some(line),
                );
            }
            tokio::task::yield_now().await;
        }
        let next = query.cut(&mut page, |line| line.key());
        json!({ "incidents": page.iter().map(|line| json!(**line)).collect::<Value>(), "total": total, "next": next })
    }
}

fn add(sums: &mut StateCounts, counts: &StateCounts) {
    sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
}

/// `RecentRow` in `recent.js` is its other half.
fn recent_row(row: &RecentRow, is_timed: bool) -> Value {
    let quantity = match row.quantity {
        RowQuantity::Gap => "gap",
        RowQuantity::Rate => "rate",
        _ => "value",
    };
    let place = if is_timed { (row.place / 1000) as f64 / 1e3 } else { row.place as f64 };
    let mut entry = json!({ "place": place, "quantity": quantity, "band": row.band });
    if let Some(symbol) = &row.symbol {
        entry["symbol"] = symbol.as_str().into();
    }
    entry
}
