//! Where the file of an imported type may be.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct SearchPath {
    /// Folders in which packages start, in the order of search.
    roots: Vec<PathBuf>,
    known_roots: HashSet<PathBuf>,
    /// Those of the roots whose own files may be of any package.
    flat: Vec<PathBuf>,
    /// The folders that exist for each package, so that a lookup does not visit every root.
    package_folders: HashMap<String, Vec<PathBuf>>,
}

impl SearchPath {
    pub fn add_include_dir(&mut self, folder: &Path) {
        self.add_root(folder);
        if !self.flat.iter().any(|known| known == folder) {
            self.flat.push(folder.to_owned());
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
        let file_name = format!("{name}.aidl");
        let find_in = |folders: &[PathBuf]| {
            folders.iter().map(|folder| folder.join(&file_name)).find(|path| path.is_file())
        };
        find_in(self.folders_of(package)).or_else(|| find_in(&self.flat))
    }

    fn folders_of(&mut self, package: &str) -> &[PathBuf] {
        if package.is_empty() {
            return &self.roots;
        }
        if !self.package_folders.contains_key(package) {
            let (outer, last) = package.rsplit_once('.').unwrap_or(("", package));
            let candidates = self.folders_of(outer).iter().map(|folder| folder.join(last));
            let folders = candidates.filter(|folder| folder.is_dir()).collect();
            self.package_folders.insert(package.to_owned(), folders);
        }
        &self.package_folders[package]
    }

    pub fn into_roots(self) -> Vec<PathBuf> {
        self.roots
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
