//! A file's name within its folder.

use std::fs::File;
use std::io;
use std::path::Path;

/// The folder that holds `path`, as a path that can be opened.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a name that may be new durable, so that a power cut keeps both the checkpoints and the output.
/// A folder that may not be listed cannot be synced, which is no reason to refuse the run.
pub fn sync_name(path: &Path) -> io::Result<()> {
    File::open(folder_of(path)).map_or(Ok(()), |folder| folder.sync_all())
}
