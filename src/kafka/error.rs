//! Why a topic cannot be read.

/// Why a topic cannot be read. Its text never holds a secret of the [`Config`](super::Config).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address or a property is wrong.
    #[error("{0}")]
    Config(String),
    /// The brokers do not know the topic.
    #[error("there is no such topic; check its name, or create it")]
    NoTopic,
    /// The login, the TLS handshake or the right to read was refused.
    #[error("access was refused: {0}")]
    Refused(String),
    /// The brokers have not answered for a minute. A topic that is followed is waited for without limit.
    #[error("the brokers have not answered for a minute: {0}")]
    Unreachable(String),
    /// A partition no longer has the messages that were read from it, up to this offset.
    #[error("it is not the partition that was read up to offset {0}: the topic was made anew, or has lost messages")]
    Replaced(i64),
    /// Any other fault, such as a batch of messages that cannot be unpacked.
    #[error("{0}")]
    Failed(String),
}
