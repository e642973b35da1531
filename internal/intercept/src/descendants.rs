//! The processes below this one: reaping them, and ending them all.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rustix::io::retry_on_intr;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitOptions};
use rustix::process::{getpid, kill_process, wait, waitid, waitpid};
use softbinder_driver::proc_files::field;

/// All processes that descend from the children that this one starts from now on.
pub struct Descendants {
    /// Children from before, such as the `tee` of a shell's `> >(tee log)`.
    earlier: Vec<Pid>,
}

impl Descendants {
    /// Makes orphans this process's children. They must stay its descendants, because Yama lets no
    /// other process read their memory.
    pub fn adopt() -> Self {
        let _ = rustix::process::set_child_subreaper(Some(getpid()));
        Self { earlier: children() }
    }

    /// Reaps a child that has ended, if there is one.
    pub fn reap(&mut self) -> Option<(u32, ExitStatus)> {
        let (pid, status) = wait(WaitOptions::NOHANG).ok()??;
        self.earlier.retain(|&earlier| earlier != pid);
        Some((pid.as_raw_nonzero().get() as u32, ExitStatus::from_raw(status.as_raw())))
    }

    /// Whether any may be left.
    pub fn may_remain(&self) -> bool {
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        waitid(WaitId::All, peek).is_ok()
    }

    /// Kills and reaps all of them, and names each reaped child to `reaped`. Only children are
    /// signalled, since their pids cannot go to another process; their orphans are the next round's.
    pub fn kill_all(&mut self, mut reaped: impl FnMut(u32, ExitStatus)) {
        loop {
            let mut killed = children();
            killed.retain(|child| {
                !self.earlier.contains(child) && kill_process(*child, Signal::KILL).is_ok()
            });
            if killed.is_empty() {
                return;
            }
            for child in killed {
                if let Ok(Some((_, status))) =
                    retry_on_intr(|| waitpid(Some(child), WaitOptions::empty()))
                {
                    let status = ExitStatus::from_raw(status.as_raw());
                    reaped(child.as_raw_nonzero().get() as u32, status);
                }
            }
        }
    }
}

/// This process's children, dead ones included. There are none to be found in a `/proc` that
/// counts pids in another namespace.
fn children() -> Vec<Pid> {
    let own = getpid().as_raw_nonzero().get();
    if !crate::requirements::proc_is_ours() {
        return Vec::new();
    }
    let pids: Vec<i32> = if fs::exists("/proc/thread-self/children").unwrap_or(false) {
        let list = |tid| fs::read_to_string(format!("/proc/self/task/{tid}/children")).ok();
        let lists = numbers_in("/proc/self/task").filter_map(list).collect::<Vec<_>>().join(" ");
        lists.split_whitespace().filter_map(|pid| pid.parse().ok()).collect()
    } else {
        let is_child = |pid: &i32| field(&format!("/proc/{pid}/status"), "PPid", 0) == Some(own);
        numbers_in("/proc").filter(is_child).collect()
    };
    pids.into_iter().filter_map(Pid::from_raw).collect()
}

/// The entries of a folder whose names are numbers.
pub(crate) fn numbers_in(folder: &str) -> impl Iterator<Item = i32> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}
