//! From files to a checked [`Program`]. Nothing here knows a target language.

mod load;
mod options;
mod resolve;
mod syntax;

use std::collections::HashSet;
use std::path::PathBuf;

pub use self::load::frozen;
pub use self::options::{Nullability, Options};
pub use self::syntax::is_qualified_name;
use crate::diagnostic::Report;
use crate::model::Program;
use crate::source::Source;

/// A program, and the files behind it.
pub struct Analysis {
    pub program: Program,
    /// By `FileId`: the inputs, and then what they lead to.
    pub sources: Vec<Source>,
    input_count: usize,
    hash_files: Vec<PathBuf>,
}

pub fn analyze(options: &Options, report: &Report) -> Analysis {
    options.check(report);
    let loaded = load::load(options, report);
    let program = Program {
        definitions: resolve::resolve(&loaded, options, report),
        paths: loaded.sources.iter().map(|source| source.path.clone()).collect(),
        searched_folders: loaded.searched_folders,
    };
    let hash_files = loaded.modules.hash_files().into_iter().collect();
    Analysis { program, sources: loaded.sources, input_count: loaded.input_count, hash_files }
}

impl Analysis {
    pub fn files_read(&self) -> Vec<PathBuf> {
        [&self.program.paths[..], &self.hash_files].concat()
    }

    /// How many files are inputs or have errors, and how many have errors.
    pub fn count_files(&self, report: &Report) -> (usize, usize) {
        let broken: HashSet<_> = report.files_with_errors();
        let broken_imports = broken.iter().filter(|&&file| file >= self.input_count).count();
        (self.input_count + broken_imports, broken.len())
    }
}
