//! The file of a log that comes after the one that has been read, and what is missing between the two.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::rotation::{RotatedFile, Rotations};
use crate::stored::v1::FilePosition;

pub struct Successor {
    /// The position of the file's start, and the file.
    pub opened: io::Result<(FilePosition, File)>,
    /// Whether it is a rotated file, and not the log itself.
    pub is_rotated: bool,
    /// The files before it that cannot be unpacked, and their sizes.
    pub unreadable: Vec<(PathBuf, u64)>,
    pub gap: Gap,
}

pub enum Gap {
    None,
    /// The numbers in the names show that a file is missing after this one.
    After(PathBuf),
    /// The file that has been read is not among the rotated ones, so a later one may not be either.
    Unknown,
}

impl Successor {
    /// `known` is the inode of an earlier file, which is no successor however lately it was written to.
    pub fn find(log: &Path, position: &FilePosition, known: Option<u64>) -> Self {
        Rotations::search(log, |rotations| {
            let holder = holder(rotations, position).map(|(file, _)| file);
            let mut later =
                holder.map_or_else(|| rotations.written_since(&position.mark()), |file| rotations.after(file));
            later.retain(|file| holder.is_some() || Some(file.inode) != known);
            let (unreadable, rest) =
                later.split_at(later.iter().take_while(|file| !file.packing.is_readable()).count());
            let opened = rest.first().map_or_else(|| File::open(log), |next| next.open());
            Successor {
                opened: opened.map(|file| (position.start_of_next(&file), file)),
                is_rotated: !rest.is_empty(),
                unreadable: unreadable.iter().map(|file| (file.path.clone(), file.size)).collect(),
                gap: match holder {
                    Some(file) if rotations.has_gap_after(file) => Gap::After(file.path.clone()),
                    Some(_) => Gap::None,
                    None => Gap::Unknown,
                },
            }
        })
    }
}

/// Opens the rotated file that holds the bytes before `position`.
pub fn open_holder(log: &Path, position: &FilePosition) -> Option<File> {
    Rotations::search(log, |rotations| holder(rotations, position).map(|(_, file)| file))
}

fn holder<'a>(rotations: &'a Rotations, position: &FilePosition) -> Option<(&'a RotatedFile, File)> {
    let mark = position.mark();
    rotations.renamed(&mark).or_else(|| (!position.is_before_rows()).then(|| rotations.copied(&mark)).flatten())
}
