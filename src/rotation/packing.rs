//! How a rotated file is packed, and its bytes without that.
//!
//! gzip is read here. For the others, the program that packed the file is run, since the machine then has it.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use flate2::read::MultiGzDecoder;

use crate::text::safe;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Packing {
    Plain,
    Gzip,
    /// This program unpacks its standard input when it is given `-dc`.
    Program(&'static str),
}

const ENDINGS: [(&str, Packing); 7] = [
    (".gz", Packing::Gzip),
    (".zst", Packing::Program("zstd")),
    (".xz", Packing::Program("xz")),
    (".bz2", Packing::Program("bzip2")),
    (".lz4", Packing::Program("lz4")),
    (".zip", Packing::Program("gzip")),
    (".Z", Packing::Program("gzip")),
];

impl Packing {
    /// A file's name without the ending that shows its packing, and that packing.
    pub fn split(name: &str) -> (&str, Packing) {
        let split = ENDINGS.into_iter().find_map(|(ending, packing)| Some((name.strip_suffix(ending)?, packing)));
        split.unwrap_or((name, Packing::Plain))
    }

    pub fn is_readable(self) -> bool {
        let Packing::Program(program) = self else { return true };
        std::env::var_os("PATH").is_some_and(|all| std::env::split_paths(&all).any(|one| one.join(program).is_file()))
    }

    /// `file` itself if it is plain. Otherwise a copy of its first `length` bytes, which has no name.
    pub fn unpack(self, path: &Path, file: File, length: u64) -> io::Result<File> {
        let program = match self {
            Packing::Plain => return Ok(file),
            Packing::Gzip => None,
            Packing::Program(program) => Some(program),
        };
        let (modified, mut plain) = (file.metadata()?.modified()?, tempfile::tempfile()?);
        let copied = match program {
            Some(program) => copy_through(program, file, length, &mut plain),
            None => io::copy(&mut MultiGzDecoder::new(file).take(length), &mut plain).map(drop),
        };
        match copied {
            Err(why) if why.raw_os_error().is_none() && why.kind() != ErrorKind::Other => {
                let (name, bytes) = (path.to_string_lossy(), plain.metadata()?.len());
                tracing::warn!("{} is damaged ({why}); only its first {bytes} bytes can be unpacked", safe(&name));
            }
            copied => copied?,
        }
        plain.set_modified(modified).map(|()| plain)
    }
}

/// Opens a file, unpacked as its name asks.
pub fn open_unpacked(path: &Path) -> io::Result<File> {
    Packing::split(&path.to_string_lossy()).1.unpack(path, File::open(path)?, u64::MAX)
}

fn copy_through(program: &str, packed: File, length: u64, plain: &mut File) -> io::Result<()> {
    let mut command = Command::new(program);
    let spawned = command.arg("-dc").stdin(packed).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = spawned.map_err(|why| io::Error::other(format!("cannot run {program}: {why}")))?;
    // The pipe closes after the copy, which ends a program that has more to give.
    let copied = child.stdout.take().map_or(Ok(0), |output| io::copy(&mut output.take(length), plain));
    let status = child.wait()?;
    let is_whole = copied? == length || status.success();
    if is_whole { Ok(()) } else { Err(io::Error::new(ErrorKind::InvalidData, format!("{program}: {status}"))) }
}
