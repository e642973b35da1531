//! The files of a search that may have several findings.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

/// Creates the file that the user has named for the finding at `index`. The first gets `path`
/// itself, and the others overwrite nothing.
pub fn create_output(path: &Path, index: usize, mode: u32) -> io::Result<(PathBuf, File)> {
    if index > 0 {
        return create_numbered(path, mode);
    }
    let file = File::options().write(true).create(true).truncate(true).mode(mode).open(path);
    Ok((path.to_owned(), file.map_err(|error| unwritable(path, &error))?))
}

/// Creates the first of `race.toml`, `race-2.toml` and so on that does not exist.
pub fn create_numbered(path: &Path, mode: u32) -> io::Result<(PathBuf, File)> {
    let (mut numbered, mut number) = (path.to_owned(), 1u64);
    loop {
        match File::options().write(true).create_new(true).mode(mode).open(&numbered) {
            Ok(file) => return Ok((numbered, file)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(error) => return Err(unwritable(&numbered, &error)),
        }
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        if let Some(extension) = path.extension() {
            name.extend([".".as_ref(), extension]);
        }
        numbered.set_file_name(name);
    }
}

fn unwritable(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", crate::shell_word(path)))
}
