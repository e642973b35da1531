//! The files that a machine with Binder has under `/dev`: looking for them, making and removing them.

use std::fs::{self, OpenOptions, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;

use rustix::fs::{Access, CWD, FileType, Mode, Stat, access, makedev, mknodat, stat, statfs};
use rustix::io::Errno;
use rustix::process::geteuid;
use rustix::thread::CapabilitySet;
use softbinder_abi::kernel::Context;

use super::{Obstacle, Step};
use crate::requirements::has_capability;

/// What Linux 6.12 announces under `/dev/binderfs/features`.
pub(crate) const FEATURES: [&str; 3] =
    ["oneway_spam_detection", "extended_error", "freeze_notification"];
const BINDERFS: &str = "/dev/binderfs";
const BINDERFS_MAGIC: u32 = 0x6c6f_6f70;
/// The major and minor number of `/dev/null`.
const NULL: (u32, u32) = (1, 3);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Folder,
    Node,
    /// A file that holds `1`.
    Feature,
}

/// Each folder comes before what it holds.
fn entries() -> Vec<(String, Kind)> {
    let nodes = |folder| Context::ALL.map(|context| (format!("{folder}/{context}"), Kind::Node));
    let features = FEATURES.map(|name| (format!("{BINDERFS}/features/{name}"), Kind::Feature));
    let folders = [BINDERFS.to_owned(), format!("{BINDERFS}/features")];
    [&nodes("/dev")[..], &folders.map(|path| (path, Kind::Folder)), &nodes(BINDERFS), &features]
        .concat()
}

pub(super) fn paths() -> Vec<String> {
    entries().into_iter().map(|(path, _)| path).collect()
}

/// The paths that `/dev` lacks.
pub fn missing() -> Vec<String> {
    paths().into_iter().filter(|path| is_absent(path)).collect()
}

fn is_absent(path: &str) -> bool {
    fs::symlink_metadata(path).is_err_and(|error| error.kind() == ErrorKind::NotFound)
}

pub(crate) fn is_inert(file: &Stat) -> bool {
    FileType::from_raw_mode(file.st_mode) == FileType::CharacterDevice
        && file.st_rdev == makedev(NULL.0, NULL.1)
}

/// A descriptor is recognised by its file's name, so a link must lead to a node of the same name.
fn is_ours(path: &str, kind: Kind) -> bool {
    let plain = fs::symlink_metadata(path);
    match kind {
        Kind::Node => {
            let name = path.rsplit('/').next().unwrap_or_default();
            stat(path).is_ok_and(|node| is_inert(&node))
                && fs::canonicalize(path).is_ok_and(|real| real.ends_with(name))
        }
        Kind::Folder => {
            plain.is_ok_and(|folder| folder.is_dir())
                && statfs(path).is_ok_and(|system| system.f_type as u32 != BINDERFS_MAGIC)
        }
        Kind::Feature => plain.is_ok_and(|file| file.is_file()),
    }
}

/// Fails if any of the paths is taken by something else, such as the kernel's own driver.
pub(super) fn check_no_driver() -> Result<(), Obstacle> {
    match entries().into_iter().find(|(path, kind)| !is_absent(path) && !is_ours(path, *kind)) {
        None => Ok(()),
        Some((path, _)) => Err(Obstacle(format!(
            "{path} is not softbinder's; it may be a real driver's, so /dev is left as it is"
        ))),
    }
}

/// The capability counts only in the machine's own user namespace, which maps every uid.
pub(super) fn may_make_nodes() -> bool {
    let maps_all = |map: String| map.split_whitespace().eq(["0", "0", "4294967295"]);
    has_capability(CapabilitySet::MKNOD)
        && fs::read_to_string("/proc/self/uid_map").map_or(true, maps_all)
}

/// How this user can get inert nodes.
pub fn remedy() -> &'static str {
    if geteuid().is_root() && !may_make_nodes() {
        "start the container with `--device /dev/null:/dev/binder`"
    } else {
        "run `sudo softbinder devices create` once, or start the container with \
         `--device /dev/null:/dev/binder`"
    }
}

pub(super) fn check_usable() -> Result<(), Obstacle> {
    check_no_driver()?;
    if is_absent("/dev/binder") {
        return Err(Obstacle(format!("/dev/binder does not exist; {}", remedy())));
    }
    OpenOptions::new().read(true).write(true).open("/dev/binder").map(drop).step("open /dev/binder")
}

pub(super) fn check_creatable() -> Result<(), Obstacle> {
    check_no_driver()?;
    if !may_make_nodes() {
        return Err(Obstacle(if geteuid().is_root() {
            format!("this root may not make nodes, as in Podman; {}", remedy())
        } else {
            "making nodes in /dev takes root, with CAP_MKNOD".into()
        }));
    }
    access("/dev", Access::WRITE_OK).step("write to /dev")
}

pub(super) fn make_node(path: &str) -> Result<(), Obstacle> {
    mknodat(CWD, path, FileType::CharacterDevice, Mode::empty(), makedev(NULL.0, NULL.1))
        .step(format_args!("make {path}"))?;
    set_mode(path, 0o666)
}

pub(super) fn create_missing(make_node: fn(&str) -> Result<(), Obstacle>) -> Result<(), Obstacle> {
    for (path, kind) in entries().into_iter().filter(|(path, _)| is_absent(path)) {
        let (made, mode) = match kind {
            Kind::Folder => (fs::create_dir(&path), 0o755),
            Kind::Feature => (fs::write(&path, "1\n"), 0o444),
            Kind::Node => {
                make_node(&path)?;
                continue;
            }
        };
        made.step(format_args!("make {path}"))?;
        set_mode(&path, mode)?;
    }
    Ok(())
}

/// Modes are set afterwards, so that the umask has no say.
pub(super) fn set_mode(path: &str, mode: u32) -> Result<(), Obstacle> {
    fs::set_permissions(path, Permissions::from_mode(mode)).step(format_args!("chmod {path}"))
}

/// Removes those of `paths` that are ours, and returns them.
pub(super) fn remove(paths: &[String]) -> Result<Vec<String>, Obstacle> {
    let mut removed = Vec::new();
    for (path, kind) in entries().into_iter().rev() {
        if !paths.contains(&path) || !is_ours(&path, kind) {
            continue;
        }
        match if kind == Kind::Folder { fs::remove_dir(&path) } else { fs::remove_file(&path) } {
            // Someone else's files are in it.
            Err(error) if Errno::from_io_error(&error) == Some(Errno::NOTEMPTY) => {}
            outcome => removed.push(outcome.step(format_args!("remove {path}")).map(|()| path)?),
        }
    }
    Ok(removed)
}
