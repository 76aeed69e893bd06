//! The exchange that opens a connection.
//!
//! 1. Each side sends [`MAGIC`], its role, whether it has a secret, and a fresh random challenge.
//! 2. The caller sends its proof: HMAC-SHA-256, keyed by the secret, of its role and both
//!    challenges. The listener says whether the proof is right, and sends its own only if so.
//! 3. Each side sends its [`Hello`].
//!
//! The challenges keep a proof from being replayed, and the role from being reflected. Before
//! step 3, only fields of a fixed size are read.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use super::Terms;

/// The last byte is the version of this exchange.
const MAGIC: [u8; 11] = *b"periodflow\x01";
/// Far more than any terms take. It bounds what a peer can make this process allocate.
const MAX_HELLO_BYTES: usize = 1 << 20;
/// The time for the whole exchange, so that a slow caller cannot hold a thread.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Caller,
    Listener,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hello {
    pub(super) process: usize,
    pub(super) terms: Terms,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Rejection {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the other end does not speak this version of periodflow's protocol")]
    Protocol,
    #[error("{0}")]
    Secret(&'static str),
}

/// What this process brings to a handshake.
pub(super) struct Credentials {
    pub(super) hello: Hello,
    pub(super) secret: Option<Vec<u8>>,
}

pub(super) fn shake(socket: TcpStream, role: Role, own: &Credentials) -> Result<(TcpStream, Hello), Rejection> {
    let (secret, hello) = (own.secret.as_deref(), &own.hello);
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(TIMEOUT))?;
    let (mut writer, mut reader) = (&socket, DeadlineReader { socket: &socket, deadline: Instant::now() + TIMEOUT });
    let other = if role == Role::Caller { Role::Listener } else { Role::Caller };

    let ours: [u8; 32] = rand::random();
    writer.write_all(&[&MAGIC[..], &[role as u8, secret.is_some().into()], &ours].concat())?;
    if reader.take_array()? != MAGIC || reader.take_array()? != [other as u8] {
        return Err(Rejection::Protocol);
    }
    let ([has_secret], theirs) = (reader.take_array()?, reader.take_array::<32>()?);
    match (secret, has_secret) {
        (Some(_), 0) => return Err(Rejection::Secret("`secret_file` is set here and not there")),
        (None, 1..) => return Err(Rejection::Secret("`secret_file` is set there and not here")),
        (None, 0) => {}
        (Some(secret), _) => {
            let proof = mac(secret, role, &ours, &theirs).finalize().into_bytes();
            let is_proof = |tag: [u8; 32]| mac(secret, other, &theirs, &ours).verify_slice(&tag).is_ok();
            let proven = if role == Role::Caller {
                writer.write_all(&proof)?;
                reader.take_array()? == [1] && is_proof(reader.take_array()?)
            } else {
                let proven = is_proof(reader.take_array()?);
                writer.write_all(&if proven { [&[1], &proof[..]].concat() } else { vec![0] })?;
                proven
            };
            if !proven {
                return Err(Rejection::Secret("the secrets differ; copy one `secret_file` to every host"));
            }
        }
    }

    let body = postcard::to_stdvec(hello).map_err(io::Error::other)?;
    writer.write_all(&[&(body.len() as u32).to_le_bytes()[..], &body].concat())?;
    let size = u32::from_le_bytes(reader.take_array()?) as usize;
    if size > MAX_HELLO_BYTES {
        return Err(Rejection::Protocol);
    }
    let mut body = vec![0; size];
    reader.read_exact(&mut body)?;
    socket.set_write_timeout(None)?;
    Ok((socket, postcard::from_bytes(&body).map_err(|_| Rejection::Protocol)?))
}

fn mac(secret: &[u8], prover: Role, own_challenge: &[u8; 32], other_challenge: &[u8; 32]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(secret).expect("HMAC takes a key of any length");
    mac.chain_update(MAGIC).chain_update([prover as u8]).chain_update(own_challenge).chain_update(other_challenge)
}

/// Reads with one deadline for all reads together.
struct DeadlineReader<'a> {
    socket: &'a TcpStream,
    deadline: Instant,
}

impl DeadlineReader<'_> {
    fn take_array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Read for DeadlineReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let silent = || io::Error::new(io::ErrorKind::TimedOut, "the other end does not answer");
        let left = self.deadline.checked_duration_since(Instant::now()).filter(|left| !left.is_zero());
        self.socket.set_read_timeout(Some(left.ok_or_else(silent)?))?;
        match self.socket.read(buffer) {
            Ok(0) => Err(io::Error::new(io::ErrorKind::ConnectionAborted, "the other end hung up")),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Err(silent()),
            result => result,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    /// What the caller and the listener make of each other.
    fn meet(secrets: [Option<&'static [u8]>; 2]) -> [Result<usize, String>; 2] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let sockets = [TcpStream::connect(listener.local_addr().unwrap()).unwrap(), listener.accept().unwrap().0];
        std::thread::scope(|scope| {
            let side = |process: usize, role| {
                let (socket, hello) = (sockets[process].try_clone().unwrap(), Hello { process, terms: Terms::new() });
                let own = Credentials { hello, secret: secrets[process].map(Vec::from) };
                scope.spawn(move || shake(socket, role, &own))
            };
            [side(0, Role::Caller), side(1, Role::Listener)]
                .map(|side| side.join().unwrap().map(|(_, hello)| hello.process).map_err(|why| why.to_string()))
        })
    }

    #[test]
    fn peers_with_one_secret_or_with_none_meet() {
        assert_eq!(meet([Some(b"one"), Some(b"one")]), [Ok(1), Ok(0)]);
        assert_eq!(meet([None, None]), [Ok(1), Ok(0)]);
    }

    #[test]
    fn both_sides_refuse_another_secret_or_a_missing_one() {
        for secrets in [[Some(&b"one"[..]), Some(b"two")], [Some(b"one"), None], [None, Some(b"one")]] {
            assert!(meet(secrets).iter().all(|side| side.as_ref().is_err_and(|why| why.contains("`secret_file`"))));
        }
    }

    #[test]
    fn a_proof_holds_for_one_role_and_one_pair_of_challenges() {
        let tag = |role, own, other| mac(b"secret", role, &[own; 32], &[other; 32]).finalize().into_bytes();
        assert_ne!(tag(Role::Caller, 1, 2), tag(Role::Listener, 1, 2));
        assert_ne!(tag(Role::Caller, 1, 2), tag(Role::Caller, 1, 3));
    }
}
