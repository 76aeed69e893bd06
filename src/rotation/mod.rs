//! The files that a log has been rotated to: which of them holds what was read, and which came after it.
//!
//! They lie beside the log or in a folder beside it, and their names begin as its name does. A file is known by
//! its content, so it may have been renamed, copied or packed. Their order is that of the numbers in their names.

mod packing;

use std::ffi::OsStr;
use std::fs::{self, DirEntry, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use packing::Packing;
pub use packing::open_unpacked;

use crate::stored::v1::FileMark;
use crate::stored::{folder_of, modified};

/// A lone number below this counts rotations. Others are dates, which always rise with time.
const MOST_ROTATIONS: u64 = 100_000;
/// A date in a name has at least this many digits, which no process id has.
const DATE_DIGITS: usize = 8;
/// The folders beside a log are not searched if there are more than this, since each rotation would list them all.
const MOST_FOLDERS: usize = 256;
/// A longer chain of links is a loop.
const MOST_LINKS: usize = 40;
/// How long a copy of the log waits for the log to be truncated. After that, the two only begin alike.
const COPY_WAIT: Duration = Duration::from_secs(3);
const COPY_POLL: Duration = Duration::from_millis(10);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct RotatedFile {
    /// Any folder, and its name without the log's stem and any packing, and with `#` for each number.
    form: String,
    numbers: Vec<u64>,
    pub packing: Packing,
    pub path: PathBuf,
    pub inode: u64,
    modified: i64,
    pub size: u64,
    /// Whether its name is the log's with only numbers added, in a way that no other log's would be.
    is_numbered: bool,
}

/// The rotated files of one log. Those of one form of name are together, the oldest first.
pub struct Rotations(Vec<RotatedFile>);

impl Rotations {
    /// What `look` finds in the rotated files of `log`, at a time when no rotation is under way.
    pub fn search<T>(log: &Path, look: impl Fn(&Rotations) -> T) -> T {
        let log = &behind_links(log);
        let names = |files: &[RotatedFile]| Vec::from_iter(files.iter().map(|file| (file.path.clone(), file.inode)));
        let began = Instant::now();
        loop {
            let files = list(log);
            if began.elapsed() < COPY_WAIT && files.iter().any(|file| file.is_fresh_copy_of(log)) {
                std::thread::sleep(COPY_POLL);
                continue;
            }
            let before = names(&files);
            let found = look(&Rotations::in_order(files));
            // A rotation can hide a file from one listing, or move it on before it is opened.
            if before == names(&list(log)) {
                return found;
            }
        }
    }

    fn in_order(mut files: Vec<RotatedFile>) -> Self {
        // While a file is being packed, the plain one is the whole one.
        files.dedup_by(|packed, plain| (&packed.form, &packed.numbers) == (&plain.form, &plain.numbers));
        for alike in files.chunk_by_mut(|left, right| left.form == right.form) {
            let are_counted = alike.iter().all(|file| matches!(file.numbers[..], [..MOST_ROTATIONS]));
            // logrotate gives the newest file the lowest number, and Log4j the highest.
            let rise =
                alike.is_sorted_by(|left, right| left.modified < right.modified && left.packing == right.packing);
            if are_counted && !rise {
                alike.reverse();
            }
        }
        Rotations(files)
    }

    /// The file that `mark` was taken of, if it has only been renamed.
    pub fn renamed(&self, mark: &FileMark) -> Option<(&RotatedFile, File)> {
        let same = self.0.iter().filter(|file| Some(file.inode) == mark.inode && file.packing == Packing::Plain);
        first_that_fits(same, mark)
    }

    /// A file that begins with the bytes of `mark`. They must be enough to tell the files apart.
    pub fn copied(&self, mark: &FileMark) -> Option<(&RotatedFile, File)> {
        let mut files: Vec<_> = self.0.iter().rev().collect();
        // A copy in another folder may be a backup, which later rotations have not reached.
        files.sort_by_key(|file| (file.form.contains('/'), file.packing != Packing::Plain));
        first_that_fits(files.into_iter(), mark)
    }

    /// The files that were rotated after `file`.
    pub fn after(&self, file: &RotatedFile) -> Vec<&RotatedFile> {
        let later = self.0.iter().skip_while(|other| *other != file).skip(1);
        later.take_while(|other| other.form == file.form).collect()
    }

    /// Whether the names count rotations, and the count that follows that of `file` is missing.
    pub fn has_gap_after(&self, file: &RotatedFile) -> bool {
        let [number @ ..MOST_ROTATIONS] = file.numbers[..] else { return false };
        let is_lowest = || self.0.iter().all(|other| other.form != file.form || other.numbers >= file.numbers);
        match self.after(file).first() {
            Some(next) => next.numbers[0].abs_diff(number) > 1,
            None => file.is_numbered && number > 1 && is_lowest(),
        }
    }

    /// Whether any file has been written to since `mark` was taken.
    pub fn has_changed_since(&self, mark: &FileMark) -> bool {
        self.0.iter().any(|file| file.is_written_since(mark))
    }

    /// The files that have been written to since `mark` was taken, and are surely the log's.
    pub fn written_since(&self, mark: &FileMark) -> Vec<&RotatedFile> {
        self.0.iter().filter(|file| file.is_numbered && file.is_written_since(mark)).collect()
    }
}

/// Where the bytes of a mark are now.
pub struct Whereabouts {
    pub file: File,
    /// The path of `file` and of each file rotated after it. Empty if `file` is the log itself.
    pub rotated: Vec<PathBuf>,
}

/// Finds the bytes of `mark` in `log` or its rotated files. `is_common` says that every file of the log
/// may begin with them, because they are a header or nothing.
pub fn locate(log: &Path, mark: &FileMark, is_common: bool) -> Option<Whereabouts> {
    let itself = File::open(log).ok().filter(|file| mark.fingerprint.fits(file));
    let inode = itself.as_ref().and_then(|file| file.metadata().ok()).map(|metadata| metadata.ino());
    let itself = itself.map(|file| Whereabouts { file, rotated: Vec::new() });
    if itself.is_some() && (mark.inode.is_none() || mark.inode == inode && !is_common) {
        return itself;
    }
    let find = |rotations: &Rotations| {
        let (first, file) = match is_common {
            true => {
                first_that_fits(rotations.written_since(mark).into_iter(), mark).or_else(|| rotations.renamed(mark))
            }
            false => rotations.renamed(mark).or_else(|| itself.is_none().then(|| rotations.copied(mark)).flatten()),
        }?;
        let rotated = [first].into_iter().chain(rotations.after(first)).map(|file| file.path.clone()).collect();
        Some(Whereabouts { file, rotated })
    };
    Rotations::search(log, find).or(itself)
}

fn first_that_fits<'a>(
    mut files: impl Iterator<Item = &'a RotatedFile>,
    mark: &FileMark,
) -> Option<(&'a RotatedFile, File)> {
    files.find_map(|file| {
        let fits = mark.fingerprint.fits(&file.open_start(mark.fingerprint.length).ok()?);
        Some((file, fits.then(|| file.open().ok())??))
    })
}

fn text(name: Option<&OsStr>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// The path that is rotated. A link to one of a series of dated files is that itself, as it is moved on to each.
fn behind_links(log: &Path) -> PathBuf {
    let follow = |link: &PathBuf| {
        let target = fs::read_link(link).ok()?;
        let is_dated =
            target.file_name() != link.file_name() && text(target.file_name()).starts_with(&text(link.file_stem()));
        (!is_dated).then(|| folder_of(link).join(target))
    };
    std::iter::successors(Some(log.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// The rotated files beside the log, and in the folders beside it, as logrotate's `olddir` has them.
fn list(log: &Path) -> Vec<RotatedFile> {
    let (name, stem) = (text(log.file_name()), text(log.file_stem()));
    // The file that a link now leads to is the log, and not a rotated file.
    let target = log.is_symlink().then(|| fs::metadata(log).ok()).flatten().map(|target| target.ino());
    let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
    let describe = |entry: DirEntry| {
        let other = entry.file_name().to_string_lossy().into_owned();
        let metadata = (other != name && other.starts_with(&stem)).then(|| entry.metadata().ok())??;
        (metadata.is_file() && Some(metadata.ino()) != target)
            .then(|| RotatedFile::new(entry.path(), &metadata, &other[stem.len()..], &name[stem.len()..]))
    };
    let (mut files, mut folders) = (Vec::new(), Vec::new());
    for entry in entries(folder_of(log)) {
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => folders.push(entry.path()),
            _ => files.extend(describe(entry)),
        }
    }
    // A folder that has a file of the log's own name belongs to another log.
    let is_searched = |folder: &&PathBuf| folders.len() <= MOST_FOLDERS && !folder.join(&name).exists();
    // Where the log is rotated beside itself, numbered files in a folder are likely to be backups.
    let may_be_numbered = !files.iter().any(|file| file.is_numbered);
    for folder in folders.iter().filter(is_searched) {
        let within = |file: RotatedFile| RotatedFile {
            form: format!("{}/{}", text(folder.file_name()), file.form),
            is_numbered: file.is_numbered && may_be_numbered,
            ..file
        };
        files.extend(entries(folder).filter_map(describe).map(within));
    }
    files.sort_unstable();
    files
}

impl RotatedFile {
    /// `ending` is what follows the log's stem in this file's name, and `log_ending` what does in the log's.
    fn new(path: PathBuf, metadata: &Metadata, ending: &str, log_ending: &str) -> Self {
        let (ending, packing) = match Packing::split(ending) {
            (plain, _) if ending[plain.len()..] == *log_ending => (ending, Packing::Plain),
            split => split,
        };
        let (mut form, mut numbers) = (String::new(), Vec::new());
        for part in ending.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit()) {
            let part = String::from_utf8_lossy(part);
            let number = part.parse::<u64>().ok();
            form.push_str(if number.is_some() { "#" } else { &part });
            numbers.extend(number);
        }
        let is_number = |part: &str| {
            let is_date_like = part.chars().all(|each| each.is_ascii_digit() || ".-_T:".contains(each));
            is_date_like && part.starts_with(['.', '-', '_']) && !numbers.is_empty()
        };
        // `app-2.log` may be a log of its own, unless it is packed or its number is a date.
        let is_closed = packing != Packing::Plain || ending.bytes().filter(u8::is_ascii_digit).count() >= DATE_DIGITS;
        let is_numbered = ending.strip_prefix(log_ending).is_some_and(is_number)
            || is_closed && ending.strip_suffix(log_ending).is_some_and(is_number);
        let (inode, modified, size) = (metadata.ino(), modified(metadata), metadata.len());
        RotatedFile { form, numbers, packing, path, inode, modified, size, is_numbered }
    }

    fn is_written_since(&self, mark: &FileMark) -> bool {
        mark.modified.is_some_and(|seen| self.modified > seen)
    }

    /// Whether it has just been written, and the log still begins with its bytes and is about to be truncated.
    fn is_fresh_copy_of(&self, log: &Path) -> bool {
        let age = Timestamp::now().as_nanosecond() - i128::from(self.modified);
        let is_copy = || {
            let (mark, log) = (FileMark::of(&self.open()?, self.size)?, File::open(log)?);
            let metadata = log.metadata()?;
            io::Result::Ok(metadata.len() > 0 && metadata.ino() != self.inode && mark.fingerprint.fits(&log))
        };
        self.packing == Packing::Plain
            && !self.numbers.is_empty()
            && age.unsigned_abs() < COPY_WAIT.as_nanos()
            && is_copy().unwrap_or(false)
    }

    /// Opens it, or an unpacked copy that has no name. Fails with `NotFound` if it has moved on since the listing.
    pub fn open(&self) -> io::Result<File> {
        self.open_start(u64::MAX)
    }

    fn open_start(&self, length: u64) -> io::Result<File> {
        let file = File::open(&self.path)?;
        if file.metadata()?.ino() != self.inode {
            return Err(ErrorKind::NotFound.into());
        }
        self.packing.unpack(&self.path, file, length)
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    /// The files that are found after the first of `names`, which are made in this order.
    fn after_first(names: &[&str]) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        for (second, name) in (0..).zip(names) {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(second)).unwrap();
        }
        let rotations = Rotations::in_order(list(&folder.path().join("app.log")));
        let first = rotations.0.iter().find(|file| file.path.ends_with(names[0])).unwrap();
        rotations.after(first).iter().map(|file| file.path.file_name().unwrap().to_string_lossy().into()).collect()
    }

    #[test]
    fn each_scheme_of_names_gives_the_order_of_writing() {
        let schemes: [&[&str]; 4] = [
            &["app.log.10.gz", "app.log.9.gz", "app.log.2.zst", "app.log.1"],
            &["app.log-20251231.gz", "app.log-20260101", "app.log-20260102"],
            &["app-1.log", "app-2.log", "app-10.log"],
            &["app.2026-01-31.9.log", "app.2026-01-31.10.log", "app.2026-02-01.0.log"],
        ];
        for names in schemes {
            assert_eq!(after_first(names), names[1..]);
        }
    }

    #[test]
    fn other_logs_and_half_packed_copies_are_left_out() {
        let names = ["app.log.2", "app.log.1", "app.log.1.gz", "app2.log", "app-error.log.1", "app.log.bak", "app.log"];
        assert_eq!(after_first(&names), ["app.log.1"]);
    }
}
