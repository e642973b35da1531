//! What the folder that a file's package starts in says of the file: its version, and who builds it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::frozen::{self, Version};
use super::{Loaded, canonical, search};
use crate::diagnostic::Report;
use crate::frontend::options::Options;
use crate::source::FileId;

#[derive(Default)]
pub struct Modules {
    /// Empty unless versions are to be taken from folders.
    versions: HashMap<FileId, Version>,
    external_dirs: HashMap<FileId, PathBuf>,
}

impl Modules {
    pub fn of(loaded: &Loaded, options: &Options, report: &Report) -> Self {
        let mut modules = Self::default();
        let externs = options.external_dirs.iter();
        let externs: HashMap<_, _> =
            externs.map(|it| (canonical(&frozen::newest_or_itself(it)), it)).collect();
        let (mut versions, mut verified) = (HashMap::new(), HashSet::new());
        let files = loaded.files.iter().zip(&loaded.sources).enumerate();
        for (id, (file, source)) in
            files.filter(|(_, (file, _))| !file.declarations.is_empty() && !file.is_preprocessed)
        {
            let (root, is_input) =
                (search::root_of(&source.path, &file.package), id < loaded.input_count);
            if (is_input || options.takes_version_from_folder) && verified.insert(root.clone()) {
                frozen::verify(&root, report);
            }
            let find = |folder: &Path| externs.get(&canonical(folder)).copied();
            let may_be_external = !is_input && !externs.is_empty();
            if may_be_external
                && let Some(path) = find(&root).or_else(|| find(source.path.parent()?))
            {
                modules.external_dirs.insert(id, path.clone());
            } else if options.takes_version_from_folder {
                // The inputs come first, so a folder that holds any is met through one.
                let version = versions
                    .entry(root)
                    .or_insert_with_key(|root| version_of(root, is_input, report));
                modules.versions.extend(version.clone().map(|version| (id, version)));
            }
        }
        modules
    }

    /// The number and the hash.
    pub fn version(&self, file: FileId) -> Option<(i32, &String)> {
        self.versions.get(&file).map(|version| (version.number, &version.hash))
    }

    /// As the options name it.
    pub fn external_dir(&self, file: FileId) -> Option<&PathBuf> {
        self.external_dirs.get(&file)
    }

    /// The files that versions were read from.
    pub fn hash_files(&self) -> BTreeSet<PathBuf> {
        self.versions.values().filter_map(|version| version.hash_file.clone()).collect()
    }
}

fn version_of(root: &Path, holds_inputs: bool, report: &Report) -> Option<Version> {
    const BY_HAND: &str = "give `--interface-version` and `--interface-hash` instead";
    match Version::of(root) {
        Ok(None) if holds_inputs => report.error(
            None,
            format!("{} is not the folder of a version", root.display()),
            format!("name one such as `aidl_api/NAME/2` or `aidl_api/NAME/current`, or {BY_HAND}"),
        ),
        Ok(version) => return version,
        Err(message) => {
            report.error(None, message, format!("restore that hidden file, or {BY_HAND}"));
        }
    }
    None
}
