//! The files that programs seem to find under `/dev`, and what `stat` says of them.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use softbinder_abi::kernel::Context;

use crate::nodes::FEATURES;
use crate::seccomp::Width;
use crate::tracee::{Hidden, Tracee};

/// Longer paths are taken to lead elsewhere.
const LONGEST_PATH: usize = 256;
/// The major number of misc devices, which Binder's are.
const MISC_MAJOR: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Device(Context),
    /// An index into [`FEATURES`]. Its file holds `1`.
    Feature(usize),
    Binderfs,
    Features,
}

impl Node {
    /// The node that a call names by a folder's descriptor and a path in the caller's memory.
    pub(super) fn named_by(tracee: Tracee, folder: i32, path: u64) -> Result<Option<Self>, Hidden> {
        let mut bytes = [0; LONGEST_PATH];
        let len = tracee.read(path, &mut bytes);
        if len == 0 {
            tracee.check_visible()?;
        }
        let path = CStr::from_bytes_until_nul(&bytes[..len]).map_or(&[][..], CStr::to_bytes);
        Ok(Self::resolve(tracee, folder, Path::new(OsStr::from_bytes(path))))
    }

    fn resolve(tracee: Tracee, folder: i32, path: &Path) -> Option<Self> {
        // Nearly all paths end here, before anything is allocated.
        let name = path.file_name()?.to_str()?;
        if !name.contains("binder") && name != "features" && !FEATURES.contains(&name) {
            return None;
        }
        if path.is_absolute() {
            return Self::at(path);
        }
        let link = if folder == libc::AT_FDCWD { "cwd".into() } else { format!("fd/{folder}") };
        Self::at(&std::fs::read_link(tracee.path(&link)).ok()?.join(path))
    }

    fn at(absolute: &Path) -> Option<Self> {
        let mut plain = PathBuf::new();
        for component in absolute.components() {
            match component {
                Component::Normal(name) => plain.push(name),
                Component::ParentDir => drop(plain.pop()),
                _ => {}
            }
        }
        match plain.to_str()?.split('/').collect::<Vec<_>>()[..] {
            ["dev", "binderfs"] => Some(Self::Binderfs),
            ["dev", "binderfs", "features"] => Some(Self::Features),
            ["dev", "binderfs", "features", name] => {
                FEATURES.iter().position(|&feature| feature == name).map(Self::Feature)
            }
            ["dev", name] | ["dev", "binderfs", name] => name.parse().ok().map(Self::Device),
            _ => None,
        }
    }

    fn mode(self) -> u32 {
        match self {
            Self::Device(_) => libc::S_IFCHR | 0o666,
            Self::Feature(_) => libc::S_IFREG | 0o444,
            Self::Binderfs | Self::Features => libc::S_IFDIR | 0o755,
        }
    }

    fn inode(self) -> u32 {
        match self {
            Self::Binderfs => 1,
            Self::Features => 2,
            Self::Device(context) => 10 + context as u32,
            Self::Feature(index) => 20 + index as u32,
        }
    }

    fn device_number(self) -> (u32, u32) {
        match self {
            Self::Device(context) => (MISC_MAJOR, 120 + context as u32),
            _ => (0, 0),
        }
    }

    /// Whether anyone may use it in the ways of `access`'s `wanted`.
    pub(super) fn permits(self, wanted: u32) -> bool {
        wanted & 0o7 & !self.mode() == 0
    }

    /// Its `struct stat`.
    pub(super) fn stat(self, width: Width) -> Vec<u8> {
        let layout = width.stat_layout();
        let (major, minor) = self.device_number();
        let fields = [
            (layout.inode, self.inode()),
            (layout.links, 1),
            (layout.mode, self.mode()),
            (layout.rdev, libc::makedev(major, minor) as u32),
            (layout.block_size, 4096),
        ];
        zeroes_with(layout.size, &fields)
    }

    /// Its `struct statx`, which is the same on every processor.
    pub(super) fn statx(self) -> Vec<u8> {
        let (major, minor) = self.device_number();
        let (mask, block_size, links, mode, inode, rdev) = (0, 4, 16, 28, 32, 128);
        let fields = [
            (mask, libc::STATX_BASIC_STATS),
            (block_size, 4096),
            (links, 1),
            (mode, self.mode()),
            (inode, self.inode()),
            (rdev, major),
            (rdev + 4, minor),
        ];
        zeroes_with(256, &fields)
    }
}

/// Little-endian, so each value also suits a field of another width.
fn zeroes_with(size: usize, fields: &[(usize, u32)]) -> Vec<u8> {
    let mut bytes = vec![0; size];
    for &(offset, value) in fields {
        bytes[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_devices_own_paths_name_nodes() {
        let at = |path: &str| Node::at(Path::new(path));
        assert_eq!(at("//dev/./binderfs/../hwbinder"), Some(Node::Device(Context::HwBinder)));
        assert_eq!(at("/dev/binderfs/features/extended_error"), Some(Node::Feature(1)));
        assert_eq!(at("/dev/binderfs/features/binder"), None);
        assert_eq!(at("/home/dev/binder"), None);
    }
}
