//! Writes a file whole or not at all, so that a full disk leaves the earlier one as it was.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::stored::folder_of;

/// Writes a draft beside the file, and renames it. A link stays a link, and the file keeps its
/// permissions. A device, or a file in a folder that takes no new ones, is written in place.
pub fn replace_file(path: &Path, write: impl Fn(&mut BufWriter<&File>) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        write(&mut out).and_then(|()| out.flush())
    };
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().map_or(path.is_symlink(), |earlier| !earlier.is_file()) {
        return fill(&File::create(path)?);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut drafts = tempfile::Builder::new();
    let draft = match drafts.permissions(Permissions::from_mode(0o666)).tempfile_in(folder_of(&target)) {
        Err(why) if why.kind() == ErrorKind::PermissionDenied => return fill(&File::create(path)?),
        draft => draft?,
    };
    earlier.map_or(Ok(()), |earlier| draft.as_file().set_permissions(earlier.permissions()))?;
    fill(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failed| failed.error)
}
