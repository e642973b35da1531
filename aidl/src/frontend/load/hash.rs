//! The hash that Android's build computes for a frozen version.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use sha1_smol::Sha1;

use crate::limits;

/// The SHA-1 of what `sha1sum` prints for the .aidl files below `folder`, in the order of their
/// paths' bytes, and of a line that names the version before `number`.
pub fn hash_of(folder: &Path, number: i32) -> io::Result<String> {
    let mut paths = aidl_files_below(folder)?;
    paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    let mut listing = Sha1::new();
    for path in paths {
        let mut bytes = Vec::new();
        // A longer file is refused anyway.
        File::open(folder.join(&path))?.take(limits::FILE_SIZE as u64).read_to_end(&mut bytes)?;
        listing.update(format!("{}  ./", Sha1::from(bytes).digest()).as_bytes());
        listing.update(path.as_os_str().as_encoded_bytes());
        listing.update(b"\n");
    }
    let previous = if number > 1 { (number - 1).to_string() } else { "latest-version".into() };
    listing.update(format!("{previous}\n").as_bytes());
    Ok(listing.digest().to_string())
}

/// Relative to `folder`. As with `find`, links to folders are not followed.
pub fn aidl_files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut files, mut pending) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(inner) = pending.pop() {
        for entry in folder.join(&inner).read_dir()? {
            let entry = entry?;
            let name = entry.file_name();
            if entry.file_type()?.is_dir() {
                pending.push(inner.join(name));
            } else if name.as_encoded_bytes().ends_with(b".aidl") && entry.path().is_file() {
                files.push(inner.join(name));
            }
        }
    }
    Ok(files)
}
