//! The compiler, through its public API. `generated-tests` runs the code that it generates.

mod compatibility;
mod derives;
mod diagnostics;
mod files;
mod frozen;
mod java;
mod limits;
mod ndk;
mod output;
mod verdicts;

use std::fs;
use std::path::PathBuf;

use softbinder_aidl::{Builder, Compilation};
use tempfile::TempDir;

/// A scratch folder of AIDL files.
struct Tree(TempDir);

impl Tree {
    fn new(files: &[(&str, &str)]) -> Self {
        let tree = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| tree.write(name, text));
        tree
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn builder(&self, source: &str) -> Builder {
        Builder::new().source(self.path(source))
    }
}

fn builder(text: impl Into<Vec<u8>>) -> Builder {
    Builder::new().source_text("IFoo.aidl", text)
}

/// Every diagnostic, as it is shown.
fn shown(compilation: &Compilation) -> String {
    compilation.diagnostics().iter().map(|diagnostic| format!("{diagnostic}\n")).collect()
}

#[track_caller]
fn rust(builder: Builder) -> String {
    let compilation = builder.compile();
    compilation.to_rust().unwrap_or_else(|| panic!("{}", shown(&compilation)))
}

#[track_caller]
fn errors(builder: Builder) -> String {
    let compilation = builder.compile();
    assert!(compilation.has_errors() && compilation.to_rust().is_none());
    shown(&compilation)
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text:.4000}");
}
