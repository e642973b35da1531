//! `softbinder aidl`.

mod google;
mod language;
mod stable;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::CommandFactory;
use softbinder_aidl::{Builder, Diagnostic, Nullability};

#[derive(clap::Args)]
// As with Google's compiler, `-h` takes a folder, and a flag may be given again.
#[command(disable_help_flag = true, args_override_self = true)]
pub struct Args {
    /// .aidl files, or folders with .aidl files below them. Frozen copies in aidl_api are skipped
    /// unless you name their folder
    #[arg(required_unless_present_any = ["check_api", "headers"], value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Also look for imports here; the folders that the inputs' packages start in are found
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include_dirs: Vec<PathBuf>,

    /// The .rs or .cpp file to write, or a folder to write in [default for Rust: standard output]
    #[arg(short, long, visible_alias = "out", value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write nothing: report errors, and count the files that have some
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    stable: stable::Args,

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
    #[arg(short = 'v', long, visible_alias = "version", value_name = "N")]
    interface_version: Option<i32>,

    /// Generate getInterfaceHash, which gives this text
    #[arg(long, visible_alias = "hash", value_name = "HASH")]
    interface_hash: Option<String>,

    /// Take the version and hash from the inputs' folder, such as aidl_api/NAME/2 and its .hash
    #[arg(long, conflicts_with_all = ["interface_version", "interface_hash"])]
    version_from_folder: bool,

    /// The encoding of files that are neither UTF-8 nor UTF-16, such as gbk or latin1
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    #[command(flatten)]
    language: Box<language::Args>,

    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,

    #[command(flatten)]
    google: Box<google::Args>,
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
    /// Without the inputs.
    fn builder(&self) -> Builder {
        let nullability = match self.nullability {
            NullabilityArg::Strict => Nullability::Strict,
            NullabilityArg::Java => Nullability::Java,
        };
        let mut builder = Builder::new().nullability(nullability).asynchronous(self.asynchronous);
        builder = builder.deny_warnings(self.deny_warnings);
        builder = builder.version_from_folder(self.version_from_folder);
        builder = self.extern_modules.iter().fold(builder, |b, (dir, at)| b.extern_module(dir, at));
        // Gradle names an import folder for each variant, whether it exists or not.
        let is_googles = self.language.is_java() || self.google.headers.is_some();
        let include_dirs = self.include_dirs.iter().filter(|it| !is_googles || it.exists());
        builder = include_dirs.fold(builder, Builder::include_dir);
        builder = self.rust_types.iter().fold(builder, |b, (name, ty)| b.map_type(name, ty));
        builder = self.derives.iter().fold(builder, |b, (name, derive)| b.derive(name, derive));
        builder = self.interface_version.into_iter().fold(builder, Builder::interface_version);
        builder = self.interface_hash.iter().fold(builder, Builder::interface_hash);
        self.google.configure(self.encoding.iter().fold(builder, Builder::encoding))
    }

    fn print(&self, diagnostics: &[Diagnostic]) -> io::Result<()> {
        // Errors go last, where a framework's worth of warnings cannot scroll them away.
        let warnings = diagnostics.iter().filter(|it| !it.is_error() && !self.google.is_quiet);
        let mut all = warnings.chain(diagnostics.iter().filter(|it| it.is_error()));
        let mut stderr = BufWriter::new(io::stderr().lock());
        let printed = all.try_for_each(|diagnostic| writeln!(stderr, "{diagnostic}\n"));
        unless_closed(printed.and_then(|()| stderr.flush()))
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    if args.google.headers == Some(None) {
        unless_closed(print_help())?;
        return Ok(ExitCode::SUCCESS);
    }
    let is_done = match args.stable.run(&args)? {
        Some(is_done) => is_done,
        None => compile(&args)?,
    };
    Ok(if is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn compile(args: &Args) -> anyhow::Result<bool> {
    let builder = args.paths.iter().fold(args.builder(), Builder::source);
    let compilation = match args.language.backend(args)? {
        Some(backend) => builder.compile_for(&backend),
        None => builder.compile(),
    };
    if let Some(warning) = args.google.warning().filter(|_| !args.google.is_quiet) {
        unless_closed(writeln!(io::stderr(), "warning: {warning}\n"))?;
    }
    args.print(compilation.diagnostics())?;
    let (checked, broken) = (compilation.files_checked(), compilation.files_with_errors());
    let summary = format!("{checked} files checked, {broken} with errors");
    if args.check {
        say(&summary)?;
    } else if compilation.has_errors() {
        unless_closed(writeln!(io::stderr(), "{summary}; nothing was written"))?;
    } else {
        args.language.write(args, &compilation)?;
    }
    Ok(!compilation.has_errors())
}

fn print_help() -> io::Result<()> {
    let mut softbinder = crate::Cli::command();
    softbinder.build();
    softbinder.find_subcommand_mut("aidl").map_or(Ok(()), clap::Command::print_help)
}

fn say(line: &str) -> io::Result<()> {
    unless_closed(writeln!(io::stdout(), "{line}"))
}

/// A reader such as `head` may leave early, which changes no verdict.
fn unless_closed(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
