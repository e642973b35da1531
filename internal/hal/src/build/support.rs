//! Where the C++ side of softbinder is: the library, the headers and the CMake package.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

use crate::graph::quoted;

/// The files that belong to the running `softbinder`.
pub enum Support {
    /// An install or an unpacked archive: the folder of its CMake package.
    Installed(PathBuf),
    /// A checkout.
    Checkout {
        /// Its folder `ndk`.
        ndk: PathBuf,
        /// Where Cargo put the program and the library.
        built: PathBuf,
    },
}

impl Support {
    /// Looks around this program's file.
    pub fn find() -> Result<Self> {
        let program = env::current_exe().context("cannot tell where this program is")?;
        let built = program.parent().unwrap_or(&program);
        if let Some(package) = built.parent().and_then(package_under) {
            return Ok(Self::Installed(package));
        }
        // The target folder may be outside the checkout.
        let compiled_in = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
        let is_in_target = built.join("deps").is_dir() || built.join("libbinder_ndk.so").exists();
        let mut candidates = built.ancestors().chain(compiled_in).map(|folder| folder.join("ndk"));
        let Some(ndk) =
            candidates.find(|it| is_in_target && it.join("cmake/softbinderHal.cmake").exists())
        else {
            bail!(
                "`softbinder hal` needs libbinder_ndk.so and its headers, which were not installed \
                 with {}. Use the release archive or the Debian package, or in a checkout run \
                 `cargo build --release` and then target/release/softbinder",
                program.display()
            );
        };
        ensure!(
            built.join("libbinder_ndk.so").exists(),
            "{} has no libbinder_ndk.so; in the checkout, run `cargo build{} -p softbinder-ndk`",
            built.display(),
            if built.ends_with("release") { " --release" } else { "" }
        );
        Ok(Self::Checkout { ndk, built: built.to_owned() })
    }

    /// The folder ndk/hal, or its installed copy.
    pub fn hal_folder(&self) -> PathBuf {
        match self {
            Self::Installed(folder) | Self::Checkout { ndk: folder, .. } => folder.join("hal"),
        }
    }

    /// The CMake commands that load softbinder's targets.
    pub(super) fn to_cmake(&self) -> String {
        match self {
            Self::Installed(package) => {
                format!("include({})", quoted(package.join("softbinderConfig.cmake")))
            }
            Self::Checkout { ndk, built } => format!(
                "set(SOFTBINDER_PREBUILT {} CACHE PATH \"\" FORCE)\nadd_subdirectory({} softbinder)",
                quoted(built),
                quoted(ndk)
            ),
        }
    }
}

/// Looks in `lib`, `lib64` and folders such as `lib/x86_64-linux-gnu`.
fn package_under(prefix: &Path) -> Option<PathBuf> {
    let by_processor =
        fs::read_dir(prefix.join("lib")).into_iter().flatten().flatten().map(|it| it.path());
    let libraries = ["lib", "lib64"].map(|name| prefix.join(name)).into_iter().chain(by_processor);
    libraries
        .map(|folder| folder.join("cmake/softbinder"))
        .find(|it| it.join("softbinderHal.cmake").exists())
}
