//! The copies that a stable module keeps of its API: `aidl_api/NAME/1`, `2`, … and `current`.

use std::path::{self, Path, PathBuf};

pub use super::hash::{aidl_files_below, hash_of};
pub use super::search::root_of;
use crate::diagnostic::Report;
use crate::limits;
use crate::source::Source;

pub const ARCHIVE: &str = "aidl_api";
pub const CURRENT: &str = "current";
pub const HASH_FILE: &str = ".hash";
/// What Android's build gives as the hash of a version that may still change.
const UNFROZEN_HASH: &str = "notfrozen";

/// What a folder's name says of its version, oldest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Frozen(i32),
    Current,
}

impl Label {
    fn of(folder: &Path) -> Option<Self> {
        let label = match folder.file_name()?.to_str()? {
            CURRENT => Self::Current,
            name if name.starts_with(|c: char| c.is_ascii_digit()) => {
                Self::Frozen(name.parse().ok()?)
            }
            _ => return None,
        };
        folder.is_dir().then_some(label)
    }
}

/// Takes the copies out of a folder's `entries`. Gives the folders to read if there turn out to be
/// no sources: an `aidl_api`, or a module's newest version.
pub fn set_aside(folder: &Path, entries: &mut Vec<PathBuf>) -> Vec<PathBuf> {
    let mut copies: Vec<_> = entries.extract_if(.., |entry| entry.ends_with(ARCHIVE)).collect();
    copies.retain(|archive| archive.is_dir());
    if let Some(newest) = newest_among(folder, entries) {
        entries.retain(|entry| Label::of(entry).is_none());
        copies.push(newest);
    }
    copies
}

/// The newest version in a module's folder of versions. Any other folder stands for itself.
pub fn newest_or_itself(folder: &Path) -> PathBuf {
    newest_among(folder, &entries_of(folder)).unwrap_or_else(|| folder.to_owned())
}

/// The versions that stand for one of the folders that [`set_aside`] gives.
pub fn newest_in(copies: &Path) -> Vec<PathBuf> {
    if !copies.ends_with(ARCHIVE) {
        return vec![copies.to_owned()];
    }
    let mut modules = entries_of(copies);
    modules.sort();
    modules.iter().filter_map(|module| newest_among(module, &entries_of(module))).collect()
}

/// The highest number in a module's folder of versions, and the folder of that name.
pub fn newest_frozen(module: &Path) -> Option<(i32, PathBuf)> {
    let numbered = |folder: PathBuf| match Label::of(&folder)? {
        Label::Frozen(number) => Some((number, folder)),
        Label::Current => None,
    };
    entries_of(module).into_iter().filter_map(numbered).max()
}

/// Warns if `root` is a frozen version whose files no longer give its hash. A `.hash` that cannot
/// be read is reported where it is needed.
pub fn verify(root: &Path, report: &Report) {
    let Ok(Some(Version { number, hash, hash_file: Some(path) })) = Version::of(root) else {
        return;
    };
    let message = match hash_of(root, number) {
        Ok(actual) if actual == hash => return,
        Ok(actual) => {
            format!("{} says {hash}, but the files beside it give {actual}", path.display())
        }
        Err(error) => format!("cannot check {}: {error}", path.display()),
    };
    let hint = "a frozen version must not change: restore its files, and `--freeze` a new version; \
                if the change leaves the API as it was, append the new hash as a line";
    report.warning(None, message, hint);
}

/// Numbered folders are versions only below `aidl_api`, or if one of them has a hash.
fn newest_among(folder: &Path, entries: &[PathBuf]) -> Option<PathBuf> {
    let versions = || entries.iter().filter_map(|entry| Some((Label::of(entry)?, entry)));
    let (_, newest) = versions().max()?;
    let is_module = spellings(folder).any(|it| it.parent().is_some_and(|it| it.ends_with(ARCHIVE)))
        || versions().any(|(_, version)| version.join(HASH_FILE).is_file());
    is_module.then(|| newest.clone())
}

pub fn entries_of(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

/// The names that tell what a folder is may be left out of its path, or hidden by a link.
fn spellings(folder: &Path) -> impl Iterator<Item = PathBuf> {
    [path::absolute(folder), folder.canonicalize()].into_iter().flatten()
}

/// What `getInterfaceVersion` and `getInterfaceHash` give for the files of one folder.
#[derive(Clone)]
pub struct Version {
    pub number: i32,
    pub hash: String,
    /// `current` has none.
    pub hash_file: Option<PathBuf>,
}

impl Version {
    /// `None` if `root`, the folder that packages start in, is not named as a version is.
    pub fn of(root: &Path) -> Result<Option<Self>, String> {
        let labelled = spellings(root).find_map(|root| Some((Label::of(&root)?, root)));
        Ok(Some(match labelled {
            None => return Ok(None),
            Some((Label::Frozen(number), _)) => {
                let path = root.join(HASH_FILE);
                let hash = read_hash(&path)
                    .map_err(|reason| format!("cannot read {}: {reason}", path.display()))?;
                Self { number, hash, hash_file: Some(path) }
            }
            Some((Label::Current, mut module)) => {
                module.pop();
                let number = newest_frozen(&module).map_or(0, |it| it.0).saturating_add(1);
                Self { number, hash: UNFROZEN_HASH.into(), hash_file: None }
            }
        }))
    }
}

/// A version that was amended has a line for each hash that it ever had, and the last one holds.
/// Early releases of Android kept the ` -` that `sha1sum` puts after it.
fn read_hash(path: &Path) -> Result<String, String> {
    if path.exists() && !path.is_file() {
        return Err("it is not a file".into());
    }
    let text = Source::read(path, None)?.text;
    let line = text.trim_end().lines().next_back().ok_or("it is empty")?;
    let hash = line.strip_suffix(" -").unwrap_or(line).trim();
    let is_word = hash.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if !is_word || !(1..=limits::NAME_LENGTH).contains(&hash.len()) {
        return Err(format!("its last line, `{line:.60}`, is no hash"));
    }
    Ok(hash.to_owned())
}
