//! The options of `softbinder aidl --lang ndk`.

use std::path::PathBuf;

use anyhow::bail;
use softbinder_aidl::Compilation;
use softbinder_aidl::backend::{Backend, Coverage, GeneratedFile, NdkOptions, RuleStyle};

#[derive(clap::Args)]
#[group(id = "cpp")]
pub struct Args {
    /// What to generate
    #[arg(long, value_enum, default_value_t)]
    lang: Language,

    /// For C++: the folder for the headers [default: that of the source files]
    #[arg(long, value_name = "DIR")]
    header_out: Option<PathBuf>,

    /// For C++: also write a rule for Make or Ninja that lists every file that was read
    #[arg(long, value_name = "FILE")]
    dep_file: Option<PathBuf>,

    /// For C++: generate no import whose file is at or below PATH, since another library has it
    #[arg(long = "omit", value_name = "PATH")]
    omitted: Vec<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Language {
    /// One Rust file
    #[default]
    Rust,
    /// C++ on Android's NDK API
    Ndk,
}

impl Args {
    /// `None` for Rust. Fails if one of `all` is for the other language.
    pub fn backend(&self, all: &super::Args) -> anyhow::Result<Option<Backend>> {
        let first_given = |flags: &[(&'static str, bool)]| {
            flags.iter().find_map(|&(flag, is_given)| is_given.then_some(flag))
        };
        if self.lang == Language::Rust {
            let for_cpp = [
                ("--header-out", self.header_out.is_some()),
                ("--dep-file", self.dep_file.is_some()),
                ("--omit", !self.omitted.is_empty()),
            ];
            if let Some(flag) = first_given(&for_cpp) {
                bail!("{flag} is for C++: add `--lang ndk`");
            }
            return Ok(None);
        }
        let for_rust = [
            ("--map", !all.rust_types.is_empty()),
            ("--derive", !all.derives.is_empty()),
            ("--extern", !all.extern_modules.is_empty()),
            ("--async", all.asynchronous),
        ];
        if let Some(flag) = first_given(&for_rust) {
            bail!("{flag} is for Rust, and means nothing with `--lang ndk`");
        }
        if all.output.is_none() && !all.check {
            bail!("C++ takes several files: name a folder or a .cpp file with `-o`");
        }
        Ok(Some(Backend::Ndk(NdkOptions {
            sources: all.output.clone().unwrap_or_default(),
            headers: self.header_out.clone(),
            coverage: Coverage::Used(self.omitted.clone()),
        })))
    }

    pub fn write(&self, compilation: &Compilation) -> std::io::Result<()> {
        let sources = compilation.files().iter().filter(|file| file.is_source);
        let sources: Vec<_> = sources.map(|file| &*file.path).collect();
        let rule =
            |path| GeneratedFile::rule(path, &sources, compilation.files_read(), RuleStyle::Make);
        let rule = self.dep_file.clone().map(rule).transpose()?;
        compilation.files().iter().chain(&rule).try_for_each(GeneratedFile::write)
    }
}
