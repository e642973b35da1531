//! The names of packages and interfaces.

use std::fmt;

/// The version of a package, such as 1.2. Each minor version extends the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// Before the dot.
    pub major: u32,
    /// After the dot.
    pub minor: u32,
}

impl Version {
    /// Reads a text such as `1.2`.
    pub fn parse(text: &str) -> Option<Self> {
        let (major, minor) = text.split_once('.')?;
        Some(Self { major: major.parse().ok()?, minor: minor.parse().ok()? })
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}

/// Whether `text` could be an interface's name without its package.
pub fn is_identifier(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Whether `text` is identifiers with dots between them.
pub fn is_package(text: &str) -> bool {
    text.split('.').all(is_identifier)
}

/// The parts of an interface's full name, such as `android.hardware.nfc@1.2::INfc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InterfaceName<'a> {
    package: &'a str,
    version: Version,
    name: &'a str,
}

impl<'a> InterfaceName<'a> {
    /// `None` unless `text` has all three parts.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (package, rest) = text.split_once('@')?;
        let (version, name) = rest.split_once("::")?;
        let version = Version::parse(version)?;
        (is_package(package) && is_identifier(name)).then_some(Self { package, version, name })
    }

    /// Whether this is `other`, or a later minor version of it.
    pub fn extends(self, other: Self) -> bool {
        (self.package, self.name, self.version.major)
            == (other.package, other.name, other.version.major)
            && self.version.minor >= other.version.minor
    }
}
