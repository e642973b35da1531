//! Where the file of an imported type may be.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// The entries of some folders by name, in the folders' order. Asking each folder for each name
/// instead would take quadratic time in a project of many modules.
type Listing = HashMap<OsString, Vec<PathBuf>>;

#[derive(Default)]
pub struct SearchPath {
    /// Folders in which packages start, in the order of search.
    roots: Vec<PathBuf>,
    known_roots: HashSet<PathBuf>,
    /// Those of the roots whose own files may be of any package.
    flat_roots: HashSet<PathBuf>,
    flat_listing: Listing,
    package_listings: HashMap<String, Listing>,
}

impl SearchPath {
    pub fn add_include_dir(&mut self, folder: &Path) {
        self.add_root(folder);
        if self.flat_roots.insert(folder.to_owned()) {
            list(folder, &mut self.flat_listing);
        }
    }

    /// If the file's folder is not named after its package, its other files are likely the ones
    /// that this file imports.
    pub fn add_root_of(&mut self, file: &Path, package: &str) {
        match package_root(file, package) {
            Some(root) => self.add_root(&root),
            None => self.add_include_dir(folder_of(file)),
        }
    }

    pub fn add_root(&mut self, root: &Path) {
        if self.known_roots.insert(root.to_owned()) {
            self.roots.push(root.to_owned());
        }
    }

    /// Every file that is named as the type's would be, the preferred one first.
    pub fn find(&mut self, package: &str, name: &str) -> Vec<PathBuf> {
        let file_name = OsString::from(format!("{name}.aidl"));
        let find_in = |listing: &Listing| listing.get(&file_name).cloned().unwrap_or_default();
        let mut paths = find_in(self.listing_of(package));
        paths.extend(find_in(&self.flat_listing));
        paths.retain(|path| path.is_file());
        paths
    }

    fn listing_of(&mut self, package: &str) -> &Listing {
        if !self.package_listings.contains_key(package) {
            let (outer, last) = package.rsplit_once('.').unwrap_or(("", package));
            let folders = match package {
                "" => Some(&self.roots),
                _ => self.listing_of(outer).get(OsStr::new(last)),
            };
            let mut listing = Listing::new();
            folders.into_iter().flatten().for_each(|folder| list(folder, &mut listing));
            self.package_listings.insert(package.to_owned(), listing);
        }
        &self.package_listings[package]
    }

    pub fn describe(&self) -> String {
        const SHOWN: usize = 8;
        let shown: Vec<_> = self.roots.iter().take(SHOWN).map(|it| it.to_string_lossy()).collect();
        match self.roots.len().saturating_sub(SHOWN) {
            0 if shown.is_empty() => "there is no folder to search".into(),
            0 => format!("searched {}", shown.join(", ")),
            more => format!("searched {} and {more} more folders", shown.join(", ")),
        }
    }
}

/// What cannot be listed holds no import, and the type is then reported where it is used.
fn list(folder: &Path, listing: &mut Listing) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        listing.entry(entry.file_name()).or_default().push(entry.path());
    }
}

/// The folder that the file's package starts in, or else the file's own.
pub fn root_of(file: &Path, package: &str) -> PathBuf {
    package_root(file, package).unwrap_or_else(|| folder_of(file).to_owned())
}

/// `src/a/b/IFoo.aidl` in package `a.b` gives `src`.
fn package_root(file: &Path, package: &str) -> Option<PathBuf> {
    let root = strip_package(file.parent()?, package)
        .or_else(|| strip_package(&folder_of(file).canonicalize().ok()?, package))?;
    Some(or_current(&root).to_owned())
}

fn folder_of(file: &Path) -> &Path {
    or_current(file.parent().unwrap_or(file))
}

fn strip_package(folder: &Path, package: &str) -> Option<PathBuf> {
    let mut root = folder;
    for segment in package.rsplit('.').filter(|segment| !segment.is_empty()) {
        root = root.parent().filter(|_| root.ends_with(segment))?;
    }
    Some(root.to_owned())
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}
