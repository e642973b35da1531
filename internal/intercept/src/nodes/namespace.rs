//! A `/dev` of this process's own: all that the machine's has, and inert nodes.
#![allow(unsafe_code)]

use std::fs::{self, DirEntry, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, symlink};
use std::path::Path;

use rustix::fs::{CWD, FileType, Mode, mknodat};
use rustix::io::Errno;
use rustix::mount::{
    MountFlags, MountPropagationFlags, MoveMountFlags, OpenTreeFlags, mount, mount_bind,
    mount_bind_recursive, mount_change, mount_remount, move_mount, open_tree,
};
use rustix::process::{Pid, WaitOptions, getegid, geteuid, waitpid};
use rustix::thread::{CapabilitySet, UnshareFlags, unshare_unsafe};

use super::{Obstacle, Step, layout};
use crate::os_result;
use crate::requirements::has_capability;

/// Where the machine's own `/dev` stays in sight.
const OUTER: &str = "/dev/.outer";

/// Tries it in a child, because there is no way back from a user namespace. Ubuntu's AppArmor, for
/// one, lets a process in and then denies it everything.
pub(super) fn check() -> Result<(), Obstacle> {
    const SUCCESS: &str = "\0";
    let (mut reader, mut writer) = io::pipe().step("make a pipe")?;
    // SAFETY: this process has a single thread, so its child may do anything.
    let child = os_result(unsafe { libc::fork() }.into()).step("fork")?;
    let Some(child) = Pid::from_raw(child as i32) else {
        let report = enter().map_or_else(|obstacle| obstacle.0, |()| SUCCESS.into());
        let _ = writer.write_all(report.as_bytes());
        // SAFETY: it ends the child without running the parent's destructors.
        unsafe { libc::_exit(0) }
    };
    drop(writer);
    let mut report = String::new();
    let _ = reader.read_to_string(&mut report);
    let _ = rustix::io::retry_on_intr(|| waitpid(Some(child), WaitOptions::empty()));
    match report.as_str() {
        SUCCESS => Ok(()),
        "" => Err(Obstacle("a sandbox kills a process that makes a namespace".into())),
        _ if geteuid().is_root() => Err(Obstacle(report)),
        _ => Err(Obstacle(format!(
            "{report}; user namespaces may be forbidden by a container, by AppArmor \
             (kernel.apparmor_restrict_unprivileged_userns) or by user.max_user_namespaces"
        ))),
    }
}

pub(super) fn enter() -> Result<(), Obstacle> {
    if !has_capability(CapabilitySet::SYS_ADMIN) {
        enter_user_namespace()?;
    }
    // SAFETY: the descriptor table stays shared.
    unsafe { unshare_unsafe(UnshareFlags::NEWNS) }.step("make a mount namespace")?;
    // Only `/dev` stops passing mounts on to the machine, unless it is no mount of its own.
    let one_way = MountPropagationFlags::DOWNSTREAM | MountPropagationFlags::REC;
    mount_change("/dev", one_way)
        .or_else(
            |errno| if errno == Errno::INVAL { mount_change("/", one_way) } else { Err(errno) },
        )
        .step("make /dev private")?;

    let whole = OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::AT_RECURSIVE;
    let outer =
        open_tree(CWD, "/dev", whole | OpenTreeFlags::OPEN_TREE_CLOEXEC).step("copy /dev")?;
    mount("softbinder", "/dev", "tmpfs", MountFlags::NOSUID, c"mode=755").step("mount on /dev")?;
    fs::create_dir(OUTER).step(format_args!("make {OUTER}"))?;
    move_mount(outer, "", CWD, OUTER, MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH)
        .step(format_args!("mount on {OUTER}"))?;

    layout::create_missing(make_node)?;
    for entry in fs::read_dir(OUTER).step("list /dev")?.flatten() {
        match mirror(&entry) {
            // It is one of ours, or its device has just been unplugged.
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound
                ) => {}
            outcome => outcome.step(format_args!("mirror {:?} of /dev", entry.file_name()))?,
        }
    }
    Ok(())
}

/// The user keeps their ids, so the command loses the namespace's capabilities at its `exec`.
fn enter_user_namespace() -> Result<(), Obstacle> {
    let (uid, gid) = (geteuid().as_raw(), getegid().as_raw());
    if uid == 0 {
        // In a user namespace, root would lose its power over all other users' files.
        return Err(Obstacle("root needs CAP_SYS_ADMIN for a mount namespace".into()));
    }
    // SAFETY: the descriptor table stays shared.
    unsafe { unshare_unsafe(UnshareFlags::NEWUSER) }.step("make a user namespace")?;
    let write = |file, text: &str| {
        fs::write(format!("/proc/self/{file}"), text).step(format_args!("write /proc/self/{file}"))
    };
    write("setgroups", "deny")?;
    write("uid_map", &format!("{uid} {uid} 1"))?;
    write("gid_map", &format!("{gid} {gid} 1"))
}

/// A node of its own where that is allowed, and otherwise the machine's `/dev/null` under `path`.
fn make_node(path: &str) -> Result<(), Obstacle> {
    layout::make_node(path).or_else(|_| {
        let null = Path::new(OUTER).join("null");
        File::create(path).step(format_args!("make {path}"))?;
        mount_bind(&null, path).step(format_args!("mount on {path}"))?;
        if null.metadata().is_ok_and(|null| null.uid() == geteuid().as_raw()) {
            // A `chmod` must not reach the machine's own. The device can still be written to.
            let _ =
                mount_remount(path, MountFlags::BIND | MountFlags::RDONLY | MountFlags::NOSUID, "");
        }
        Ok(())
    })
}

/// Makes an entry of the machine's `/dev` appear in the new one.
fn mirror(entry: &DirEntry) -> io::Result<()> {
    let (name, kind) = (entry.file_name(), entry.file_type()?);
    let path = Path::new("/dev").join(&name);
    if kind.is_symlink() {
        return symlink(fs::read_link(entry.path())?, path);
    }
    if name == "ptmx" && kind.is_char_device() {
        return mirror_ptmx(&entry.metadata()?);
    }
    if kind.is_dir() {
        fs::create_dir(&path)?
    } else {
        drop(File::create_new(&path)?)
    }
    Ok(mount_bind_recursive(entry.path(), path)?)
}

/// The kernel looks for `pts` beside the node, which it cannot from a mount of the node alone. It
/// names a new terminal after the `pts` that it has found, so the machine's node comes last.
fn mirror_ptmx(outer: &Metadata) -> io::Result<()> {
    const PTMX: &str = "/dev/ptmx";
    if mknodat(CWD, PTMX, FileType::CharacterDevice, Mode::empty(), outer.rdev()).is_ok() {
        return fs::set_permissions(PTMX, outer.permissions());
    }
    symlink(if pts_has_usable_ptmx(OUTER) { "pts/ptmx" } else { ".outer/ptmx" }, PTMX)
}

/// Going by its mode, since the command will lack this process's capabilities.
fn pts_has_usable_ptmx(dev: &str) -> bool {
    fs::metadata(format!("{dev}/pts/ptmx")).is_ok_and(|ptmx| ptmx.mode() & 0o666 == 0o666)
}

/// Whether `ttyname` would give `/dev/.outer/pts/N` for a terminal that is made in the namespace.
pub fn renames_terminals() -> bool {
    !layout::may_make_nodes() && !pts_has_usable_ptmx("/dev")
}
