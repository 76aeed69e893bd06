//! Starts the workers of a subcommand, in one process or as part of a cluster.

use periodflow::cluster::{Cluster, Session, Terms};
use serde::Serialize;
use serde_json::Value;

use crate::failure::Failure;

/// Meets the other processes, if there are any. Run the workers with [`Session::execute`].
///
/// `shared` holds the options that must be the same in every process: structs whose fields are
/// named for their flags, alone, nested or in a tuple.
pub fn connect(
    cluster: &Cluster,
    command: &str,
    shared: &impl Serialize,
    seed: Option<u64>,
) -> Result<Session, Failure> {
    let shared =
        serde_json::to_value(shared).map_err(|why| Failure::Failed(format!("cannot describe the options: {why}")))?;
    let session = cluster.connect(&with_flags(Terms::new().with("the command", command).seed(seed), shared))?;
    tracing::info!(
        cluster.workers,
        cluster.processes,
        seed = session.seed(),
        simd = periodflow::simd_path(),
        "starting {command}"
    );
    Ok(session)
}

fn with_flags(terms: Terms, options: Value) -> Terms {
    match options {
        Value::Array(groups) => groups.into_iter().fold(terms, with_flags),
        Value::Object(fields) => fields.into_iter().fold(terms, |terms, (name, value)| {
            let flag = format!("--{}", name.replace('_', "-"));
            match value {
                Value::Null | Value::Bool(false) => terms,
                Value::Array(values) if values.is_empty() => terms,
                Value::Bool(true) => terms.with(flag, "set"),
                Value::Object(_) => match serde_json::from_value(value.clone()) {
                    Ok(duration) => terms.with(flag, humantime::format_duration(duration)),
                    Err(_) => with_flags(terms, value),
                },
                value => terms.with(flag, value),
            }
        }),
        _ => terms,
    }
}
