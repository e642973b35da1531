//! The files that a property names: paths, globs and `:modules`.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use glob::{MatchOptions, Pattern};

use super::Variant;
use crate::source::shown;

const MAX_NESTING: usize = 16;

impl Variant<'_> {
    /// The files of the list `key`, without those of `exclude_KEY`, each once.
    pub fn files(&self, key: &str) -> Result<Vec<PathBuf>> {
        self.nested_files(key, 0)
    }

    /// The files of a module that only holds some, such as a `filegroup` or a `prebuilt_etc`.
    pub fn held_files(&self) -> Result<Vec<PathBuf>> {
        self.nested_held_files(0)
    }

    fn nested_held_files(&self, depth: usize) -> Result<Vec<PathBuf>> {
        let kind = self.module.kind.as_str();
        let holds_files =
            matches!(kind, "filegroup" | "vintf_fragment") || kind.starts_with("prebuilt_");
        ensure!(holds_files, "is a {kind}, which softbinder does not build");
        ensure!(depth < MAX_NESTING, "contains itself");
        match self.string("src")? {
            Some(entry) => self.expand(entry, depth),
            None => self.nested_files("srcs", depth),
        }
    }

    fn nested_files(&self, key: &str, depth: usize) -> Result<Vec<PathBuf>> {
        let mut excluded = Vec::new();
        for entry in self.strings(&format!("exclude_{key}"))? {
            // What is not there needs no excluding.
            excluded.extend(self.expand(entry, depth).unwrap_or_default());
        }
        let mut files = Vec::new();
        for entry in self.strings(key)? {
            for file in self.expand(entry, depth)? {
                if !excluded.contains(&file) && !files.contains(&file) {
                    files.push(file);
                }
            }
        }
        Ok(files)
    }

    fn expand(&self, entry: &str, depth: usize) -> Result<Vec<PathBuf>> {
        let folder = self.module.folder();
        if let Some(name) = entry.strip_prefix(':').or(entry.starts_with("//").then_some(entry)) {
            let name = name.split_once('{').map_or(name, |(name, _tag)| name);
            let holder = Variant::of(self.tree.need(name, folder)?, self.tree);
            let files = holder.and_then(|holder| holder.nested_held_files(depth + 1));
            return files.map_err(|lack| anyhow!("needs {name}, which {lack}"));
        }
        if entry.contains(['*', '?', '[']) {
            return matching(folder, entry);
        }
        let file: PathBuf = folder.join(entry).components().collect();
        ensure!(file.exists(), "needs the file {}, which does not exist", shown(&file));
        Ok(vec![file])
    }
}

fn matching(folder: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    let whole = format!("{}/{pattern}", Pattern::escape(&folder.to_string_lossy()));
    let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
    let paths = match glob::glob_with(&whole, options) {
        Ok(paths) => paths.collect::<Result<Vec<_>, _>>(),
        Err(error) => bail!("has the glob {pattern:?}, but {}", error.msg),
    };
    let paths = paths.map_err(|error| anyhow!("has the glob {pattern:?}, but failed {error}"))?;
    Ok(paths.iter().filter(|path| path.is_file()).map(|path| path.components().collect()).collect())
}
