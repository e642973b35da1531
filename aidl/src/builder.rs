//! The compiler's options, and its use from a build script.

use std::path::{Path, PathBuf};
use std::{env, fmt, io};

use crate::api::{ApiCheck, Demands, Freeze, Snapshot};
use crate::backend::Backend;
use crate::backend::rust::{self, RustOptions};
use crate::compilation::{Compilation, Generated};
use crate::diagnostic::Diagnostic;
use crate::frontend::{Nullability, Options};

/// Compiles AIDL files to one Rust file. The [crate's documentation](crate) has an example.
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is compiled until `generate` or `compile`"]
pub struct Builder {
    options: Options,
    rust: RustOptions,
    demands: Demands,
    denies_warnings: bool,
    output: Option<PathBuf>,
    old_versions: Vec<PathBuf>,
}

impl Builder {
    /// A builder with no sources.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an .aidl file, or all those below a folder.
    ///
    /// Imports are looked for from the folder that each file's package starts in. A folder means
    /// its current sources, without the frozen copies in `aidl_api`. To get a frozen version, name
    /// its own folder, such as `aidl_api/NAME/2`.
    pub fn source(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.sources.push(path.into());
        self
    }

    /// Internal. Adds a file that is in memory. No import root is inferred from `name`.
    #[doc(hidden)]
    pub fn source_text(mut self, name: impl Into<PathBuf>, text: impl Into<Vec<u8>>) -> Self {
        self.options.texts.push((name.into(), text.into()));
        self
    }

    /// Adds a folder to look for imports in. Only the types that the sources use are generated.
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.options.include_dirs.push(folder.into());
        self
    }

    /// Adds a folder to look for imports in, whose types another crate has generated already.
    ///
    /// They are used from `rust_module`, the module in which that crate calls `include_aidl!`, as
    /// in `extern_module("../common/aidl", "android_hardware_common::aidl")`.
    pub fn extern_module(
        mut self,
        folder: impl Into<PathBuf>,
        rust_module: impl Into<String>,
    ) -> Self {
        let folder = folder.into();
        self.options.external_dirs.push(folder.clone());
        self.rust.modules.insert(folder, rust_module.into());
        self
    }

    /// Uses a Rust type for an AIDL type, as in `map_type("com.example.Book", "crate::Book")`.
    ///
    /// This is how `parcelable Book;` gets its bytes. The Rust type implements
    /// `softbinder::Parcelable`, `Default` and `Debug`.
    pub fn map_type(mut self, aidl_name: impl Into<String>, rust_type: impl Into<String>) -> Self {
        let aidl_name = aidl_name.into();
        self.options.supplied_types.insert(aidl_name.clone());
        self.rust.types.insert(aidl_name, rust_type.into());
        self
    }

    /// Adds a derive to a parcelable, union or enum, as in `derive("com.example.Book", "Hash")`.
    ///
    /// For a mapped type, it says that the type has the trait, so that the parcelables which hold
    /// it can derive `Clone` and `PartialEq`.
    pub fn derive(mut self, aidl_name: impl Into<String>, derive: impl Into<String>) -> Self {
        self.rust.derives.entry(aidl_name.into()).or_default().push(derive.into());
        self
    }

    /// Chooses which references may be null.
    pub fn nullability(mut self, nullability: Nullability) -> Self {
        self.options.nullability = nullability;
        self
    }

    /// Gives the sources' interfaces this `VERSION`, and `getInterfaceVersion`.
    pub fn interface_version(mut self, version: i32) -> Self {
        self.options.version = Some(version);
        self
    }

    /// Gives the sources' interfaces this `HASH`, and `getInterfaceHash`.
    pub fn interface_hash(mut self, hash: impl Into<String>) -> Self {
        self.options.hash = Some(hash.into());
        self
    }

    /// Takes each interface's `VERSION` and `HASH` from the version's folder that its file is in.
    ///
    /// `aidl_api/NAME/2` gives 2 and the hash in its `.hash` file. `aidl_api/NAME/current` gives
    /// the number after the newest frozen one, and `notfrozen`.
    pub fn version_from_folder(mut self, enabled: bool) -> Self {
        self.options.takes_version_from_folder = enabled;
        self
    }

    /// Makes every warning an error.
    pub fn deny_warnings(mut self, enabled: bool) -> Self {
        self.denies_warnings = enabled;
        self
    }

    /// Makes [`generate`](Self::generate) fail unless the sources pass
    /// [`check_api`](Self::check_api) against `old`. It may be given for several versions.
    pub fn compatible_with(mut self, old: impl Into<PathBuf>) -> Self {
        self.old_versions.push(old.into());
        self
    }

    /// Names the encoding of files that are neither UTF-8 nor UTF-16, such as `gbk` or `latin1`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.options.encoding = Some(label.into());
        self
    }

    /// Also generates `IFooAsync` and `IFooAsyncServer`, which need `softbinder`'s `tokio` feature.
    pub fn asynchronous(mut self, enabled: bool) -> Self {
        self.rust.is_async = enabled;
        self
    }

    /// Internal. Adds a list of declarations, for the imports that have no file.
    #[doc(hidden)]
    pub fn preprocessed(mut self, file: impl Into<PathBuf>) -> Self {
        self.options.preprocessed.push(file.into());
        self
    }

    /// Internal. Refuses what Android's build refuses in a stable module.
    #[doc(hidden)]
    pub fn demand(mut self, demands: Demands) -> Self {
        self.demands = demands;
        self
    }

    /// Names the file that [`generate`](Self::generate) writes, instead of `aidl.rs`.
    ///
    /// A relative path starts in `OUT_DIR`.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.output = Some(path.into());
        self
    }

    /// Reads and checks the files. Writes and prints nothing.
    #[must_use]
    pub fn compile(&self) -> Compilation {
        Compilation::run(&self.options, self.denies_warnings, |program, report| {
            self.demands.check(program, &[rust::STABLE_PARCELABLE], report);
            Generated::Rust(rust::generate(program, &self.rust, report))
        })
    }

    /// Internal. As [`compile`](Self::compile), for another language than Rust.
    #[doc(hidden)]
    #[must_use]
    pub fn compile_for(&self, backend: &Backend) -> Compilation {
        Compilation::run(&self.options, self.denies_warnings, |program, report| {
            self.demands.check(program, backend.stable_parcelables(), report);
            Generated::Files(backend.generate(program, report))
        })
    }

    /// Finds what could break a program that was built for `old`, a file or a folder, if its peer
    /// is built from the sources. Writes and prints nothing.
    #[must_use]
    pub fn check_api(&self, old: impl AsRef<Path>) -> ApiCheck {
        ApiCheck::run(&self.options, self.denies_warnings, old.as_ref())
    }

    /// Internal. Checks the sources, and reads them for a copy unless they have errors.
    #[doc(hidden)]
    pub fn snapshot(&self) -> (Compilation, Option<io::Result<Snapshot>>) {
        let (options, mut snapshot) = (self.options.for_api_check(), None);
        let compilation = Compilation::run(&options, self.denies_warnings, |program, report| {
            self.demands.check(program, Backend::None.stable_parcelables(), report);
            snapshot = Some(Snapshot::of(program));
            Generated::Files(Vec::new())
        });
        let snapshot = snapshot.filter(|_| !compilation.has_errors());
        (compilation, snapshot)
    }

    /// Internal. Makes the sources' `snapshot` the next version in `module`, which is looked for if
    /// it is not given. Also gives their check against the version before, if there is one.
    #[doc(hidden)]
    pub fn freeze(
        &self,
        snapshot: &Snapshot,
        module: Option<&Path>,
    ) -> io::Result<(Freeze, Option<ApiCheck>)> {
        snapshot.freeze(&self.options, self.denies_warnings, module)
    }

    /// For `build.rs`: writes `aidl.rs` in `OUT_DIR`, and tells Cargo of the warnings and of which
    /// files to watch.
    pub fn generate(&self) -> Result<(), Error> {
        let compilation = self.compile();
        let named = self.options.sources.iter().chain(self.options.import_folders());
        watch(named.chain(compilation.files_read()));
        tell_cargo(compilation.diagnostics()).map_err(|errors| Error(Cause::Aidl(errors)))?;
        for old in &self.old_versions {
            let check = self.check_api(old);
            watch(check.files_read().iter().chain([old]));
            let to_error = |errors| Error(Cause::Incompatible(old.clone(), errors));
            tell_cargo(check.diagnostics()).map_err(to_error)?;
        }
        let name = self.output.clone().unwrap_or_else(|| "aidl.rs".into());
        let path = match env::var_os("OUT_DIR") {
            Some(folder) => PathBuf::from(folder).join(name),
            None if name.is_absolute() => name,
            None => return Err(Error(Cause::NoOutDir)),
        };
        compilation.write_to(&path).map_err(|error| Error(Cause::Write(path, error)))
    }
}

fn watch<'a>(paths: impl Iterator<Item = &'a PathBuf>) {
    for path in paths {
        // A line break would end the instruction, and start another.
        let path = path.to_string_lossy().replace('\n', " ");
        println!("cargo::rerun-if-changed={path}");
    }
}

/// Prints the warnings, and fails with the errors.
fn tell_cargo(diagnostics: &[Diagnostic]) -> Result<(), Vec<Diagnostic>> {
    let (errors, warnings): (Vec<_>, Vec<_>) =
        diagnostics.iter().cloned().partition(Diagnostic::is_error);
    for warning in warnings {
        println!("cargo::warning={}", warning.one_line());
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Why [`Builder::generate`] failed. `Debug` reads like `Display`, for `?` and `unwrap`.
pub struct Error(Cause);

enum Cause {
    Aidl(Vec<Diagnostic>),
    Incompatible(PathBuf, Vec<Diagnostic>),
    NoOutDir,
    Write(PathBuf, io::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Aidl(errors) => {
                f.write_str("the AIDL files have errors")?;
                errors.iter().try_for_each(|error| write!(f, "\n\n{error}"))
            }
            Cause::Incompatible(old, errors) => {
                write!(f, "the AIDL files fail the check against {}", old.display())?;
                errors.iter().try_for_each(|error| write!(f, "\n\n{error}"))
            }
            Cause::NoOutDir => {
                f.write_str("OUT_DIR is not set: outside build.rs, give `output` an absolute path")
            }
            Cause::Write(path, error) => write!(f, "cannot write {}: {error}", path.display()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
