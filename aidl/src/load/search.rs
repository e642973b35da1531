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

    /// `src/a/b/IFoo.aidl` in package `a.b` gives `src`. If the folder is not named after the
    /// package, its other files are likely the ones that this file imports.
    pub fn add_root_of(&mut self, file: &Path, package: &str) {
        let Some(folder) = file.parent() else { return };
        let root = strip_package(folder, package)
            .or_else(|| strip_package(&or_current(folder).canonicalize().ok()?, package));
        match root {
            Some(root) => self.add_root(or_current(&root)),
            None => self.add_include_dir(or_current(folder)),
        }
    }

    fn add_root(&mut self, root: &Path) {
        if self.known_roots.insert(root.to_owned()) {
            self.roots.push(root.to_owned());
        }
    }

    pub fn find(&mut self, package: &str, name: &str) -> Option<PathBuf> {
        let file_name = OsString::from(format!("{name}.aidl"));
        let find_in = |listing: &Listing| {
            listing.get(&file_name)?.iter().find(|path| path.is_file()).cloned()
        };
        find_in(self.listing_of(package)).or_else(|| find_in(&self.flat_listing))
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

    pub fn into_roots(self) -> Vec<PathBuf> {
        self.roots
    }
}

/// What cannot be listed holds no import, and the type is then reported where it is used.
fn list(folder: &Path, listing: &mut Listing) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        listing.entry(entry.file_name()).or_default().push(entry.path());
    }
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
