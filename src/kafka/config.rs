//! A topic's address, and the properties of its clients.

use std::collections::BTreeMap;
use std::fmt;

use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;
use rdkafka::types::RDKafkaConfRes;

use super::Error;

/// The reader depends on these values.
const FIXED: [(&str, &str); 5] = [
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
    ("auto.offset.reset", "error"),
    ("allow.auto.create.topics", "false"),
];
/// The user's properties replace these.
const DEFAULTS: [(&str, &str); 4] = [
    ("client.id", "periodflow"),
    ("socket.keepalive.enable", "true"),
    ("reconnect.backoff.max.ms", "1000"),
    ("fetch.queue.backoff.ms", "10"),
];
/// A property holds a secret if its name has one of these in it.
const SECRET_NAMES: [&str; 6] = ["password", "passphrase", "secret", "key.pem", "jaas", "oauthbearer.config"];
const LONGEST_TOPIC: usize = 249;

/// Which topic to read, and how. `Debug` shows no property's value.
#[derive(Clone)]
pub struct Config {
    pub(super) address: String,
    pub(super) topic: String,
    pub(super) follows: bool,
    properties: BTreeMap<String, String>,
}

impl Config {
    /// The topic at `kafka://HOST:PORT/TOPIC`, from its start to its end. Commas separate several brokers.
    pub fn new(address: &str) -> Result<Self, Error> {
        // The address is not repeated here, in case there is a password in it.
        let wrong = |cause: &str| Error::Config(format!("{cause}; write kafka://HOST:PORT/TOPIC"));
        if address.contains(['@', '?']) {
            return Err(wrong("a login or an option belongs among the properties, and not in a topic's address"));
        }
        let parts = address.strip_prefix("kafka://").and_then(|rest| rest.split_once('/'));
        let (brokers, topic) = parts.ok_or_else(|| wrong("the address names no topic"))?;
        if !brokers.split(',').all(is_broker) {
            return Err(wrong("a broker's host or port is not valid"));
        }
        if !(1..=LONGEST_TOPIC).contains(&topic.len()) || !topic.chars().all(is_name_character) {
            return Err(wrong("a topic's name has 1 to 249 letters, digits, dots, hyphens and underscores"));
        }
        let properties = [("bootstrap.servers".to_owned(), brokers.to_owned())].into();
        Ok(Config { address: address.to_owned(), topic: topic.to_owned(), follows: false, properties })
    }

    /// Whether to read on as messages and partitions are added.
    pub fn follow(self, follows: bool) -> Self {
        Config { follows, ..self }
    }

    /// Adds librdkafka's properties, one `name=value` on each line. A line that begins with `#` is a comment.
    pub fn properties(mut self, text: &str) -> Result<Self, Error> {
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        for (number, line) in lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
            let wrong = |cause: String| Error::Config(format!("line {number}: {cause}"));
            let (name, value) = line.split_once('=').ok_or_else(|| wrong("write name=value".to_owned()))?;
            let (name, value) = (name.trim_end(), value.trim_start());
            check(name, value).map_err(wrong)?;
            match FIXED.iter().find(|fixed| fixed.0 == name.trim_start_matches("topic.")) {
                Some((name, fixed)) if *fixed != value => tracing::warn!("the Kafka property {name} has no effect"),
                Some(_) => {}
                None => {
                    let name = if name == "metadata.broker.list" { "bootstrap.servers" } else { name };
                    self.properties.insert(name.to_owned(), value.to_owned());
                }
            }
        }
        Ok(self)
    }

    pub(super) fn has_group(&self) -> bool {
        self.properties.get("group.id").is_some_and(|group| !group.is_empty())
    }

    /// The properties of a client that has these further `defaults`.
    pub(super) fn client(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let own = self.properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let all = DEFAULTS.iter().chain(defaults).copied().chain(own.filter(|(_, value)| !value.is_empty()));
        all.chain(FIXED).map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// A text of librdkafka's or a broker's, without any secret or control character.
    pub(super) fn redact(&self, text: &str) -> String {
        let is_secret = |name: &str| SECRET_NAMES.iter().any(|part| name.contains(part));
        let secrets = self.properties.iter().filter(|(name, value)| is_secret(name) && !value.is_empty());
        let text = secrets.fold(text.to_owned(), |text, (_, secret)| text.replace(secret, "[secret]"));
        text.replace(char::is_control, " ")
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Config").field("address", &self.address).field("follows", &self.follows))
            .field("properties", &self.properties.keys())
            .finish()
    }
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "._-".contains(character)
}

fn is_broker(broker: &str) -> bool {
    let (host, port) = broker.rsplit_once(':').filter(|_| !broker.ends_with(']')).unwrap_or((broker, "9092"));
    let is_host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(is_name_character),
    };
    is_host && port.parse::<u16>().is_ok_and(|port| port > 0)
}

/// Asks librdkafka about one property. The cause has no value in it, nor an unknown name, which may be part of a key.
fn check(name: &str, value: &str) -> Result<(), String> {
    match ClientConfig::new().set(name, value).create_native_config() {
        Ok(_) => Ok(()),
        Err(_) if name == "sasl.jaas.config" || name.starts_with("ssl.truststore.") => {
            Err("this property is for Java clients; use sasl.username, sasl.password and ssl.ca.location".to_owned())
        }
        Err(KafkaError::ClientConfig(RDKafkaConfRes::RD_KAFKA_CONF_INVALID, cause, ..)) => {
            let is_left_out = cause.contains("not supported in this build");
            Err(if is_left_out { format!("this build lacks {name}") } else { format!("{name} cannot have this value") })
        }
        Err(_) => Err("librdkafka has no such property; see its CONFIGURATION.md".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_has_brokers_and_a_topic_and_no_login() {
        for address in ["kafka://a:1/t", "kafka://a,b.c:9093/x.y-z_0", "kafka://[::1]:9092/t", "kafka://[::1]/t"] {
            assert!(Config::new(address).is_ok(), "{address}");
        }
        for rest in ["", "a:1", "a:1/", "/t", "a:0/t", "a:x/t", "a,/t", "a/t/0", "me:hunter2@a/t", "a/t?p=hunter2"] {
            let error = Config::new(&format!("kafka://{rest}")).unwrap_err().to_string();
            assert!(error.contains("kafka://HOST:PORT/TOPIC") && !error.contains("hunter2"), "{error}");
        }
    }

    #[test]
    fn no_text_shows_a_secret() {
        let with = |text| Config::new("kafka://a/t").unwrap().properties(text);
        let config = with("# login\n\nsasl.password = hunter2\r\n").unwrap();
        assert_eq!(config.redact("bad hunter2\n"), "bad [secret] ");
        assert!(!format!("{config:?}").contains("hunter2"));
        for text in ["\nhunter2", "\nhunter2==", "\nsecurity.protocol=hunter2", "\nsasl.jaas.config=hunter2"] {
            let error = with(text).unwrap_err().to_string();
            assert!(error.starts_with("line 2: ") && !error.contains("hunter2"), "{error}");
        }
    }

    #[test]
    fn properties_replace_the_defaults_but_not_what_the_reader_depends_on() {
        let config = Config::new("kafka://a/t").unwrap().properties("client.id=mine\nenable.auto.commit=true");
        let client = config.unwrap().client(&[]);
        assert_eq!((client.get("client.id"), client.get("enable.auto.commit")), (Some("mine"), Some("false")));
    }
}
