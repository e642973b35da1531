//! The TOML file that declares bound services and named instances.

mod schema;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use softbinder::bound::ComponentName;
pub use softbinder_toml_file::Error as ManifestError;
use softbinder_toml_file::Source;

use crate::Vintf;

/// A manifest that has been checked. The default declares nothing.
#[derive(Debug, Default, PartialEq)]
pub struct Manifest {
    /// Where commands run, and what their relative paths start from.
    pub(crate) folder: PathBuf,
    pub(crate) processes: Vec<ProcessSpec>,
    pub(crate) declarations: Declarations,
}

/// The part of a manifest that concerns the registry.
#[derive(Debug, Default, PartialEq)]
pub struct Declarations {
    pub instances: Vec<InstanceSpec>,
    pub vintf: Option<Vintf>,
    pub failure_report: Option<PathBuf>,
}

impl Manifest {
    /// Reads the file at `path`. Its commands run in its folder.
    pub fn load(path: &Path) -> Result<Self, ManifestError> {
        let source = Source::read(path, "manifest")?;
        // A pipe, such as a shell's `<(...)`, has no folder to speak of.
        schema::read(&source, path.parent().filter(|_| path.is_file()).unwrap_or(Path::new("")))
    }

    /// Reads `text`, which errors call `name`. Its commands run in the current folder.
    pub fn parse(name: &str, text: &str) -> Result<Self, ManifestError> {
        schema::read(&Source::new(name, text), Path::new(""))
    }

    /// Lets `vintf`, if there is one, alone say which instances are declared, and refuses other services of VINTF
    /// stability. The manifest's instances keep their commands.
    #[must_use]
    pub fn with_vintf(mut self, vintf: Option<Vintf>) -> Self {
        self.declarations.vintf = vintf;
        self
    }

    /// Appends a line to `file` for each undeclared service, and for each instance's command that
    /// ends other than as a lazy service. Such a command is not run again.
    #[must_use]
    pub fn reporting_failures_to(mut self, file: PathBuf) -> Self {
        self.declarations.failure_report = Some(file);
        self
    }
}

/// A program and its arguments. No shell ever sees them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CommandLine {
    pub program: String,
    pub arguments: Vec<String>,
}

/// The services that share a process.
#[derive(Debug, PartialEq)]
pub struct ProcessSpec {
    pub name: String,
    pub command: CommandLine,
    pub services: Vec<ServiceSpec>,
}

#[derive(Debug, PartialEq)]
pub struct ServiceSpec {
    pub component: ComponentName,
    pub actions: Vec<String>,
    pub exported: bool,
    /// `None` lets in whomever the driver does.
    pub uids: Option<Vec<u32>>,
    /// For the process to attach, and for each callback.
    pub timeout: Duration,
}

/// A name such as `com.example.ILight/default`.
#[derive(Debug, PartialEq)]
pub struct InstanceSpec {
    pub name: String,
    pub command: Option<CommandLine>,
    pub apex: Option<String>,
    pub address: Option<SocketAddr>,
}
