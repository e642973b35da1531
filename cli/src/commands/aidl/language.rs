//! Which language is generated, and where its files go.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use softbinder_aidl::Compilation;
use softbinder_aidl::backend::{
    Backend, Coverage, GeneratedFile, JavaOptions, NdkOptions, RuleStyle,
};

use super::unless_closed;

#[derive(clap::Args)]
#[group(id = "language")]
pub struct Args {
    /// What to generate
    #[arg(long, value_enum, default_value_t)]
    lang: Language,

    /// For C++: the folder for the headers [default: that of the source files]
    #[arg(long, value_name = "DIR", conflicts_with = "headers")]
    header_out: Option<PathBuf>,

    /// Also write a rule for Make or Ninja that lists every file that was read
    #[arg(short, long, visible_alias = "dep", value_name = "FILE")]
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
    /// Java, for the inputs alone
    Java,
    #[value(hide = true)]
    Cpp,
}

impl Args {
    pub fn is_java(&self) -> bool {
        self.lang == Language::Java
    }

    /// `None` for Rust. Fails if one of `all` is for another language.
    pub fn backend(&self, all: &super::Args) -> anyhow::Result<Option<Backend>> {
        self.refuse_flags_of_others(all)?;
        let output = |complaint: &'static str| {
            all.output.clone().or(all.check.then(PathBuf::new)).context(complaint)
        };
        Ok(match self.lang {
            Language::Rust if self.dep_file.is_some() || all.google.has_rule_for_each => {
                output("a dependency file needs an output file: name one with `-o`")?;
                None
            }
            Language::Rust => None,
            Language::Ndk => {
                let googles = all.google.headers.clone().flatten();
                Some(Backend::Ndk(NdkOptions {
                    sources: output(
                        "C++ takes several files: name a folder or a .cpp file with `-o`",
                    )?,
                    coverage: match googles {
                        Some(_) => Coverage::Inputs,
                        None => Coverage::Used(self.omitted.clone()),
                    },
                    headers: googles.or(self.header_out.clone()),
                }))
            }
            Language::Java => Some(Backend::Java(JavaOptions {
                output: output("Java takes several files: name a folder with `-o`")?,
                min_sdk_version: all.google.min_sdk_version,
                transaction_names: all.google.transaction_names,
            })),
            Language::Cpp => bail!(
                "`--lang cpp` is for Android's own libbinder, which softbinder does not replace: \
                 generate that code with Google's compiler, and it runs unedited under \
                 `softbinder run`; or use `--lang ndk`"
            ),
        })
    }

    fn refuse_flags_of_others(&self, all: &super::Args) -> anyhow::Result<()> {
        for (flag, is_given, language) in [
            ("--header-out", self.header_out.is_some(), Language::Ndk),
            ("-h", all.google.headers.is_some(), Language::Ndk),
            ("--omit", !self.omitted.is_empty(), Language::Ndk),
            ("--map", !all.rust_types.is_empty(), Language::Rust),
            ("--derive", !all.derives.is_empty(), Language::Rust),
            ("--extern", !all.extern_modules.is_empty(), Language::Rust),
            ("--async", all.asynchronous, Language::Rust),
        ] {
            match language {
                _ if !is_given || self.lang == language || self.lang == Language::Cpp => {}
                Language::Rust => bail!("{flag} is for Rust, and means nothing in this language"),
                _ => bail!("{flag} is for C++: add `--lang ndk`"),
            }
        }
        Ok(())
    }

    /// For a compilation without errors.
    pub fn write(&self, all: &super::Args, compilation: &Compilation) -> io::Result<()> {
        let rust;
        let files = match (compilation.to_rust(), &all.output) {
            (Some(text), None) => return unless_closed(io::stdout().write_all(text.as_bytes())),
            (Some(text), Some(output)) => {
                rust = [GeneratedFile { path: rust_file(output), text, is_source: true }];
                &rust
            }
            (None, _) => compilation.files(),
        };
        let style = if all.google.ninja { RuleStyle::Ninja } else { RuleStyle::Make };
        let rule = |path, targets: &[&Path]| {
            GeneratedFile::rule(path, targets, compilation.files_read(), style)
        };
        let sources: Vec<_> = files.iter().filter(|it| it.is_source).map(|it| &*it.path).collect();
        let each = sources.iter().filter(|_| all.google.has_rule_for_each);
        let rules = (each.map(|source| rule(source.with_added_extension("d"), &[source])))
            .chain(self.dep_file.clone().map(|path| rule(path, &sources)));
        let rules = rules.collect::<io::Result<Vec<_>>>()?;
        files.iter().chain(&rules).try_for_each(GeneratedFile::write)
    }
}

fn rust_file(output: &Path) -> PathBuf {
    let is_file = output.exists() || output.extension().is_some_and(|ending| ending == "rs");
    if is_file && !output.is_dir() { output.to_owned() } else { output.join("aidl.rs") }
}
