//! `softbinder aidl`.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use softbinder_aidl::{Builder, Diagnostic, Nullability};
use softbinder_text::count;

mod ndk;

#[derive(clap::Args)]
pub struct Args {
    /// .aidl files, or folders with .aidl files below them. Frozen copies in aidl_api are skipped
    /// unless you name their folder
    #[arg(required_unless_present = "check_api", value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Also look for imports here; the folders that the inputs' packages start in are found
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include_dirs: Vec<PathBuf>,

    /// The .rs or .cpp file to write, or a folder to write in [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write nothing: report errors, and count the files that have some
    #[arg(long)]
    check: bool,

    /// Write nothing: fail if a program built for OLD could break against NEW (files or folders)
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], action = clap::ArgAction::Set)]
    #[arg(conflicts_with_all = ["paths", "output", "check", "cpp"])]
    check_api: Vec<PathBuf>,

    /// Make every warning an error
    #[arg(long)]
    deny_warnings: bool,

    /// Look for imports in DIR, and use their types from another crate, as in
    /// ../common/aidl=android_hardware_common::aidl
    #[arg(long = "extern", value_name = "DIR=MODULE", value_parser = folder_and_module)]
    extern_modules: Vec<(PathBuf, String)>,

    /// Use a Rust type for an AIDL type, as in com.example.Book=crate::Book
    #[arg(long = "map", value_name = "NAME=TYPE", value_parser = pair)]
    rust_types: Vec<(String, String)>,

    /// Add a derive to a generated type, as in com.example.Book=Hash
    #[arg(long = "derive", value_name = "NAME=TRAIT", value_parser = pair)]
    derives: Vec<(String, String)>,

    /// Which references may be null
    #[arg(long, value_enum, default_value_t)]
    nullability: NullabilityArg,

    /// Also generate traits for clients and services on tokio
    #[arg(long = "async")]
    asynchronous: bool,

    /// Generate getInterfaceVersion, which gives this number
    #[arg(long, value_name = "N")]
    interface_version: Option<i32>,

    /// Generate getInterfaceHash, which gives this text
    #[arg(long, value_name = "HASH")]
    interface_hash: Option<String>,

    /// Take the version and hash from the inputs' folder, such as aidl_api/NAME/2 and its .hash
    #[arg(long, conflicts_with_all = ["interface_version", "interface_hash"])]
    version_from_folder: bool,

    /// The encoding of files that are neither UTF-8 nor UTF-16, such as gbk or latin1
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    #[command(flatten)]
    ndk: ndk::Args,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum NullabilityArg {
    /// Only those marked @nullable
    #[default]
    Strict,
    /// All of them, as in the AIDL of Java apps
    Java,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("the `=` is missing")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn folder_and_module(text: &str) -> Result<(PathBuf, String), &'static str> {
    let (folder, module) = text.rsplit_once('=').ok_or("the `=` is missing")?;
    Ok((folder.into(), module.trim().to_owned()))
}

impl Args {
    fn builder(&self) -> Builder {
        let nullability = match self.nullability {
            NullabilityArg::Strict => Nullability::Strict,
            NullabilityArg::Java => Nullability::Java,
        };
        let mut builder = Builder::new().nullability(nullability).asynchronous(self.asynchronous);
        builder = builder.deny_warnings(self.deny_warnings);
        builder = builder.version_from_folder(self.version_from_folder);
        builder = self.extern_modules.iter().fold(builder, |b, (dir, at)| b.extern_module(dir, at));
        builder = self.paths.iter().fold(builder, Builder::source);
        builder = self.include_dirs.iter().fold(builder, Builder::include_dir);
        builder = self.rust_types.iter().fold(builder, |b, (name, ty)| b.map_type(name, ty));
        builder = self.derives.iter().fold(builder, |b, (name, derive)| b.derive(name, derive));
        builder = self.interface_version.into_iter().fold(builder, Builder::interface_version);
        builder = self.interface_hash.iter().fold(builder, Builder::interface_hash);
        self.encoding.iter().fold(builder, Builder::encoding)
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    if let [old, new] = &args.check_api[..] {
        return check_api(&args.builder().source(new), old);
    }
    let (builder, backend) = (args.builder(), args.ndk.backend(&args)?);
    let compilation =
        backend.as_ref().map_or_else(|| builder.compile(), |it| builder.compile_for(it));
    unless_closed(print_diagnostics(compilation.diagnostics()))?;
    let (checked, broken) = (compilation.files_checked(), compilation.files_with_errors());
    let summary = format!("{checked} files checked, {broken} with errors");
    if args.check {
        unless_closed(writeln!(io::stdout(), "{summary}"))?;
    } else if compilation.has_errors() {
        unless_closed(writeln!(io::stderr(), "{summary}; nothing was written"))?;
    } else if backend.is_some() {
        args.ndk.write(&compilation)?;
    } else if let Some(output) = &args.output {
        let path = file_for(output);
        compilation.write_to(&path).with_context(|| format!("cannot write {}", path.display()))?;
    } else if let Some(rust) = compilation.to_rust() {
        unless_closed(io::stdout().write_all(rust.as_bytes()))?;
    }
    Ok(if compilation.has_errors() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn check_api(new: &Builder, old: &Path) -> anyhow::Result<ExitCode> {
    let check = new.check_api(old);
    unless_closed(print_diagnostics(check.diagnostics()))?;
    let errors = check.diagnostics().iter().filter(|diagnostic| diagnostic.is_error()).count();
    let summary = match check.types_compared().map(|types| count(types, "type")) {
        None => "nothing was compared, since the files have errors".to_owned(),
        Some(types) if errors == 0 => format!("{types} compared: compatible"),
        Some(types) => format!("{types} compared: not compatible, {}", count(errors, "error")),
    };
    unless_closed(writeln!(io::stdout(), "{summary}"))?;
    Ok(if check.is_compatible() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn print_diagnostics(diagnostics: &[Diagnostic]) -> io::Result<()> {
    // Errors go last, where a framework's worth of warnings cannot scroll them away.
    let (errors, warnings): (Vec<_>, Vec<_>) =
        diagnostics.iter().partition(|diagnostic| diagnostic.is_error());
    let mut stderr = BufWriter::new(io::stderr().lock());
    for diagnostic in warnings.into_iter().chain(errors) {
        writeln!(stderr, "{diagnostic}\n")?;
    }
    stderr.flush()
}

fn file_for(output: &Path) -> PathBuf {
    let is_file = output.exists() || output.extension().is_some_and(|ending| ending == "rs");
    if is_file && !output.is_dir() { output.to_owned() } else { output.join("aidl.rs") }
}

/// A reader such as `head` may leave early, which changes no verdict.
fn unless_closed(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
