//! The connection with one peer: Timely's bytes, with heartbeats between them and a goodbye or an error at the end.
//!
//! A frame is a kind (1 byte), a size (4 bytes, little-endian) and that many bytes. Timely's
//! network threads panic at any error, so they are never shown one: a link that fails reports to
//! the session, and then blocks the calling thread for ever.

use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

use super::event::{RunEvent, spawn};
use super::{ClusterError, Peer};

const DATA: u8 = 0;
const HEARTBEAT: u8 = 1;
/// The sender has finished its work, and sends nothing more.
const GOODBYE: u8 = 2;
/// The run has failed. Holds the [`ClusterError`].
const ABORT: u8 = 3;

/// A quarter of the least `peer_timeout`.
const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(250);
/// A heartbeat or an error waits for the frame that is being written, so frames are bounded.
const MAX_FRAME_BYTES: usize = 1 << 20;
/// A frame up to this size is copied behind its header, to leave in one write. For a larger one, two cost less.
const ONE_WRITE_BYTES: usize = 1 << 14;

pub(super) struct Link {
    peer: Peer,
    timeout: Duration,
    event_sender: Sender<RunEvent>,
    abort_sender: Sender<ClusterError>,
    writer: Arc<FrameWriter>,
    reader: BufReader<TcpStream>,
    /// What is left of the data frame being read.
    unread: usize,
}

/// The sending half. `None` after a goodbye or an abort.
struct FrameWriter(Mutex<Option<BufWriter<TcpStream>>>);

impl FrameWriter {
    fn send(&self, kind: u8, body: &[u8]) -> io::Result<()> {
        let mut guard = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let socket = guard.as_mut().ok_or(ErrorKind::NotConnected)?;
        let [a, b, c, d] = (body.len() as u32).to_le_bytes();
        let header = [kind, a, b, c, d];
        [&header, body].iter().try_for_each(|part| socket.write_all(part))?;
        socket.flush()?;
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
        event_sender: Sender<RunEvent>,
    ) -> Result<Self, ClusterError> {
        let copy = socket.set_read_timeout(Some(timeout)).and_then(|()| socket.try_clone());
        let copy = copy.map_err(|why| ClusterError::local(format!("use the connection with {peer}"), why))?;
        let writer = Arc::new(FrameWriter(Mutex::new(Some(BufWriter::with_capacity(ONE_WRITE_BYTES, copy)))));
        let (abort_sender, aborts) = channel();
        let shared = writer.clone();
        spawn("periodflow:beat", move || {
            loop {
                let sent = match aborts.recv_timeout(HEARTBEAT_INTERVAL) {
                    Ok(error) => shared.send(ABORT, &postcard::to_stdvec::<ClusterError>(&error).unwrap_or_default()),
                    Err(RecvTimeoutError::Timeout) => shared.send(HEARTBEAT, &[]),
                    Err(RecvTimeoutError::Disconnected) => return,
                };
                if sent.is_err() {
                    return;
                }
            }
        })?;
        Ok(Link { peer, timeout, event_sender, abort_sender, writer, reader: BufReader::new(socket), unread: 0 })
    }

    /// Where to send the error that the peer should hear of. Sending never blocks.
    pub(super) fn abort_sender(&self) -> Sender<ClusterError> {
        self.abort_sender.clone()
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
            // The peer's own error may be on its way to the reader, and it says more.
            thread::sleep(HEARTBEAT_INTERVAL);
            self.lose(&error);
        }
    }

    fn lose(&self, error: &io::Error) -> ! {
        let cause = match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                format!("it has been silent for {} s (`peer_timeout`)", self.timeout.as_secs_f64())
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
        let _ = self.event_sender.send(RunEvent::LinkFailed(error));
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
            event_sender: self.event_sender.clone(),
            abort_sender: self.abort_sender(),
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
