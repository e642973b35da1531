//! The flags that only a build file for Google's `aidl` passes.

use std::path::PathBuf;

use softbinder_aidl::Builder;
use softbinder_aidl::stable::Demands;
use tracing::level_filters::LevelFilter;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "As with Google's aidl")]
pub struct Args {
    /// For C++: the folder for the headers. With it, only the inputs are generated, not their
    /// imports. A bare -h prints help
    #[arg(short = 'h', long = "header_out", value_name = "DIR")]
    pub headers: Option<Option<PathBuf>>,

    /// Like -I
    #[arg(short = 'N', long = "next_include", value_name = "DIR")]
    next_include_dirs: Vec<PathBuf>,

    /// Take the imports that have no file from a list of declarations, such as framework.aidl
    #[arg(short, long, value_name = "FILE")]
    preprocessed: Vec<PathBuf>,

    /// Refuse hand-written parcelables that are not marked as stable, and raw lists and maps
    #[arg(long)]
    structured: bool,

    /// Refuse types without @VintfStability
    #[arg(long, value_name = "LEVEL", value_parser = ["vintf"])]
    stability: Option<String>,

    /// Refuse an input that only declares a parcelable
    #[arg(short = 'b')]
    needs_bodies: bool,

    /// The oldest Android that the code must run on: a number, a code name, or current
    #[arg(long = "min_sdk_version", value_name = "LEVEL", value_parser = api_level)]
    pub min_sdk_version: Option<u32>,

    /// Write a dependency file beside each source file, with .d added to its name
    #[arg(short = 'a')]
    pub has_rule_for_each: bool,

    /// Write dependency files without an empty rule for each input
    #[arg(long)]
    pub ninja: bool,

    /// Print no warnings
    #[arg(short = 'w')]
    pub is_quiet: bool,

    /// For Java: generate getTransactionName
    #[arg(long = "transaction_names")]
    pub transaction_names: bool,

    #[command(flatten)]
    ignored: Ignored,
}

/// They choose Google's lints, or code for Android's own tracing, logging, mocks and RPC.
#[derive(clap::Args)]
#[group(skip)]
struct Ignored {
    #[arg(short = 'W', hide = true)]
    lints: Vec<String>,
    #[arg(short, long, hide = true)]
    trace: bool,
    #[arg(long, hide = true)]
    rpc: bool,
    #[arg(long, hide = true)]
    mockall: bool,
    #[arg(long = "omit_invocation", hide = true)]
    omit_invocation: bool,
    #[arg(long = "no_license", hide = true)]
    no_license: bool,
    /// Stands in for softbinder's own `--log LEVEL`, since Google's takes no value.
    #[arg(long, hide = true, num_args = 0..=1, default_missing_value = "warn")]
    log: Option<LevelFilter>,
    #[arg(long = "previous_api_dir", hide = true, requires = "previous_hash")]
    previous_api_dir: Option<PathBuf>,
    #[arg(long = "previous_hash", hide = true, requires = "previous_api_dir")]
    previous_hash: Option<String>,
}

fn api_level(text: &str) -> Result<u32, &'static str> {
    const IN_DEVELOPMENT: u32 = 10_000;
    Ok(match text.trim() {
        "S" => 31,
        "Tiramisu" => 33,
        "UpsideDownCake" => 34,
        "VanillaIceCream" => 35,
        "Baklava" => 36,
        "CinnamonBun" => 37,
        "current" | "platform_apis" => IN_DEVELOPMENT,
        number => number.parse().or(Err("write a number such as 33, or `current`"))?,
    })
}

impl Args {
    pub fn configure(&self, builder: Builder) -> Builder {
        let builder = self.next_include_dirs.iter().fold(builder, Builder::include_dir);
        self.preprocessed.iter().fold(builder, Builder::preprocessed).demand(Demands {
            structured: self.structured,
            vintf: self.stability.is_some(),
            bodies: self.needs_bodies,
        })
    }

    /// For the one ignored flag that would change what a program does.
    pub fn warning(&self) -> Option<&'static str> {
        self.ignored.previous_api_dir.as_ref().map(
            |_| "--previous_api_dir is ignored: the code never falls back to the frozen version",
        )
    }
}
