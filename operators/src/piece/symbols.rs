//! A serde form for vectors of symbols, in which bytes are copied whole and not visited one by one.

use std::any::Any;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Data;

#[allow(clippy::ptr_arg, reason = "only a sized type can be told apart through `Any`")]
pub(crate) fn serialize<S: Data, Z: Serializer>(symbols: &Vec<S>, serializer: Z) -> Result<Z::Ok, Z::Error> {
    match (symbols as &dyn Any).downcast_ref::<Vec<u8>>() {
        Some(bytes) => serializer.serialize_bytes(bytes),
        None => symbols.serialize(serializer),
    }
}

pub(crate) fn deserialize<'de, S: Data, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<S>, D::Error> {
    let mut symbols = Vec::<S>::new();
    match (&mut symbols as &mut dyn Any).downcast_mut::<Vec<u8>>() {
        Some(bytes) => *bytes = serde_bytes::deserialize(deserializer)?,
        None => symbols = Vec::deserialize(deserializer)?,
    }
    Ok(symbols)
}
