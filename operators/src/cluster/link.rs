//! The connection with one peer: Timely's bytes, with heartbeats and last words between them.
//!
//! A frame is a kind (1 byte), a size (4 bytes, little-endian) and that many bytes. Timely's
//! network threads panic at any error, so they are never shown one: a link that fails raises the
//! alarm, and then holds the calling thread for good.

use std::io::{self, BufReader, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

use super::mesh::spawn;
use super::session::Event;
use super::{ClusterError, Peer};

const DATA: u8 = 0;
const HEARTBEAT: u8 = 1;
/// The sender has finished its work, and sends nothing more.
const GOODBYE: u8 = 2;
/// The run has failed. Holds the [`ClusterError`].
const ABORT: u8 = 3;

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(250);
const MAX_FRAME_BYTES: usize = 1 << 20;

pub(super) struct Link {
    peer: Peer,
    timeout: Duration,
    alarm: Sender<Event>,
    last_words: Sender<ClusterError>,
    writer: Arc<Writer>,
    reader: BufReader<TcpStream>,
    /// What is left of the data frame being read.
    unread: usize,
}

/// The sending half. `None` after a goodbye or an abort.
struct Writer(Mutex<Option<TcpStream>>);

impl Writer {
    fn send(&self, kind: u8, body: &[u8]) -> io::Result<()> {
        let mut guard = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let socket = guard.as_mut().ok_or(ErrorKind::NotConnected)?;
        let [a, b, c, d] = (body.len() as u32).to_le_bytes();
        let header = [kind, a, b, c, d];
        let mut parts = &mut [IoSlice::new(&header), IoSlice::new(body)][..];
        while !parts.is_empty() {
            match socket.write_vectored(parts) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut parts, written),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        if matches!(kind, GOODBYE | ABORT) {
            *guard = None;
        }
        Ok(())
    }
}

impl Link {
    /// Takes over a socket after its handshake, and starts the heartbeat.
    pub(super) fn new(
        socket: TcpStream,
        peer: Peer,
        timeout: Duration,
        alarm: Sender<Event>,
    ) -> Result<Self, ClusterError> {
        let copy = socket.set_read_timeout(Some(timeout)).and_then(|()| socket.try_clone());
        let copy = copy.map_err(|why| ClusterError::local(format!("use the connection with {peer}"), why))?;
        let writer = Arc::new(Writer(Mutex::new(Some(copy))));
        let (last_words, to_say) = channel();
        let heart = writer.clone();
        spawn("periodflow:heart", move || {
            loop {
                let sent = match to_say.recv_timeout(HEARTBEAT_INTERVAL) {
                    Ok(error) => heart.send(ABORT, &postcard::to_stdvec::<ClusterError>(&error).unwrap_or_default()),
                    Err(RecvTimeoutError::Timeout) => heart.send(HEARTBEAT, &[]),
                    Err(RecvTimeoutError::Disconnected) => return,
                };
                if sent.is_err() {
                    return;
                }
            }
        })?;
        Ok(Link { peer, timeout, alarm, last_words, writer, reader: BufReader::new(socket), unread: 0 })
    }

    /// Where to send the error that the peer should hear of. Sending never blocks.
    pub(super) fn last_words(&self) -> Sender<ClusterError> {
        self.last_words.clone()
    }

    fn read_data(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread == 0 {
            let mut header = [0; 5];
            self.reader.read_exact(&mut header)?;
            let [kind, size @ ..] = header;
            match (kind, u32::from_le_bytes(size) as usize) {
                (DATA, size) => self.unread = size,
                (HEARTBEAT, 0) => {}
                (GOODBYE, 0) => return Ok(0),
                (ABORT, size @ ..=MAX_FRAME_BYTES) => {
                    let mut body = vec![0; size];
                    self.reader.read_exact(&mut body)?;
                    self.halt(postcard::from_bytes(&body).map_err(|_| ErrorKind::InvalidData)?);
                }
                _ => return Err(ErrorKind::InvalidData.into()),
            }
        }
        let wanted = buffer.len().min(self.unread);
        match self.reader.read(&mut buffer[..wanted])? {
            0 => Err(ErrorKind::UnexpectedEof.into()),
            count => {
                self.unread -= count;
                Ok(count)
            }
        }
    }

    fn send(&self, kind: u8, body: &[u8]) {
        if let Err(error) = self.writer.send(kind, body) {
            // The peer's last words may be on their way to the reader, and they say more.
            thread::sleep(HEARTBEAT_INTERVAL);
            self.lose(&error);
        }
    }

    fn lose(&self, error: &io::Error) -> ! {
        let cause = match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                format!("it has been silent for {} s (--peer-timeout)", self.timeout.as_secs_f64())
            }
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
                "its connection closed".to_owned()
            }
            _ => error.to_string(),
        };
        self.halt(ClusterError::Lost { peer: self.peer.clone(), cause })
    }

    fn halt(&self, error: ClusterError) -> ! {
        // The session may have ended already, with an earlier error.
        let _ = self.alarm.send(Event::LinkFailed(error));
        loop {
            thread::park();
        }
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.read_data(buffer) {
                Ok(count) => return Ok(count),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.lose(&error),
            }
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = bytes.len().min(MAX_FRAME_BYTES);
        self.send(DATA, &bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    /// Timely reads from one copy only, so no buffered byte is lost.
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Link {
            peer: self.peer.clone(),
            timeout: self.timeout,
            alarm: self.alarm.clone(),
            last_words: self.last_words(),
            writer: self.writer.clone(),
            reader: BufReader::new(self.reader.get_ref().try_clone()?),
            unread: 0,
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.reader.get_ref().set_nonblocking(nonblocking)
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        self.send(GOODBYE, &[]);
        Ok(())
    }
}
