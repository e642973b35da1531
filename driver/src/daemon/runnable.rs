//! Asks `/proc` whether the program that a private daemon serves still wants a CPU or a disk.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

use crate::proc_files;

/// Whether a thread is busy, among those of this process's descendants and its own threads that
/// are `in_driver`. Its others are the daemon's, or belong to other tests.
///
/// It is an error if none is seen to be, but `/proc` withholds some.
pub(super) fn is_any_busy(in_driver: &[i32]) -> io::Result<bool> {
    Survey { root: Path::new("/proc"), in_driver }.is_any_busy(std::process::id() as i32)
}

struct Survey<'a> {
    root: &'a Path,
    in_driver: &'a [i32],
}

impl Survey<'_> {
    fn is_any_busy(&self, own: i32) -> io::Result<bool> {
        let link = self.root.join("self");
        if fs::read_link(&link).map_err(|it| unreadable(&link, &it))? != Path::new(&own.to_string())
        {
            return Err(io::Error::other("/proc belongs to another pid namespace"));
        }
        let own_threads = numbers_in(&self.root.join("self/task"))?;
        // A kernel may be built without the lists of children.
        let lists_children = self.root.join("thread-self/children").try_exists()?;
        let families = (!lists_children).then(|| self.families()).transpose()?;
        let children = |pid: i32, threads: &[i32]| match &families {
            Some(families) => Ok(families.get(&pid).cloned().unwrap_or_default()),
            None => self.children(pid, threads),
        };
        for &tid in own_threads.iter().filter(|tid| self.in_driver.contains(tid)) {
            if self.is_busy(own, tid)? {
                return Ok(true);
            }
        }
        let mut processes = children(own, &own_threads)?;
        while let Some(pid) = processes.pop() {
            let threads = match numbers_in(&self.root.join(format!("{pid}/task"))) {
                // It has only just ended, and its children may have been missed.
                Err(_) if has_ended(pid) => return Ok(true),
                threads => threads?,
            };
            for &tid in &threads {
                if self.is_busy(pid, tid)? {
                    return Ok(true);
                }
            }
            processes.extend(children(pid, &threads)?);
        }
        Ok(false)
    }

    fn is_busy(&self, pid: i32, tid: i32) -> io::Result<bool> {
        let Some(status) = read(&self.file(pid, tid, "status"))? else { return Ok(true) };
        let state = status.lines().find_map(|line| line.strip_prefix("State:"));
        Ok(match state.and_then(|state| state.trim_start().chars().next()) {
            Some('R') => true,
            // A wait for the disk looks like a wait for the supervisor of an unmodified program.
            Some('D') => match fs::read_to_string(self.file(pid, tid, "wchan")) {
                Ok(function) if function != "0" => !function.contains("seccomp"),
                _ => !self.in_driver.contains(&tid),
            },
            Some(_) => false,
            None => return Err(io::Error::other(format!("/proc gives no state for thread {tid}"))),
        })
    }

    fn children(&self, pid: i32, threads: &[i32]) -> io::Result<Vec<i32>> {
        let mut children = Vec::new();
        for &tid in threads {
            let list = read(&self.file(pid, tid, "children"))?.unwrap_or_default();
            children.extend(list.split_whitespace().filter_map(|pid| pid.parse::<i32>().ok()));
        }
        Ok(children)
    }

    /// The children of every process.
    fn families(&self) -> io::Result<BTreeMap<i32, Vec<i32>>> {
        let mut families = BTreeMap::<i32, Vec<i32>>::new();
        for pid in numbers_in(self.root)? {
            let status = format!("{}/{pid}/status", self.root.display());
            if let Some(parent) = proc_files::field(&status, "PPid", 0) {
                families.entry(parent).or_default().push(pid);
            }
        }
        Ok(families)
    }

    fn file(&self, pid: i32, tid: i32, name: &str) -> PathBuf {
        self.root.join(format!("{pid}/task/{tid}/{name}"))
    }
}

/// `/proc` can be mounted to hide a process, which then looks just like one that has ended.
fn has_ended(pid: i32) -> bool {
    Pid::from_raw(pid).is_some_and(|pid| test_kill_process(pid) == Err(Errno::SRCH))
}

/// A thread's file, or `None` if the thread has ended.
fn read(path: &Path) -> io::Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into_owned())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) if Errno::from_io_error(&error) == Some(Errno::SRCH) => Ok(None),
        Err(error) => Err(unreadable(path, &error)),
    }
}

fn numbers_in(folder: &Path) -> io::Result<Vec<i32>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()
    });
    let names = names.map_err(|error| unreadable(folder, &error))?;
    Ok(names.iter().filter_map(|name| name.to_str()?.parse().ok()).collect())
}

fn unreadable(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A `/proc` in which process 1 has the child 2, and that the child 3, in `state`.
    fn proc(state: char, lists_children: bool) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (pid, state, children) in [(1, 'R', "2 "), (2, 'S', "3 "), (3, state, "")] {
            let task = root.path().join(format!("{pid}/task/{pid}"));
            fs::create_dir_all(&task).unwrap();
            let status = format!("Name:\tx\nState:\t{state} (so)\nPPid:\t{}\n", pid - 1);
            fs::write(task.join("status"), &status).unwrap();
            fs::write(task.join("../../status"), &status).unwrap();
            if lists_children {
                fs::write(task.join("children"), children).unwrap();
            }
        }
        std::os::unix::fs::symlink("1", root.path().join("self")).unwrap();
        std::os::unix::fs::symlink("1/task/1", root.path().join("thread-self")).unwrap();
        root
    }

    fn survey(root: &tempfile::TempDir, in_driver: &[i32]) -> Result<bool, String> {
        Survey { root: root.path(), in_driver }.is_any_busy(1).map_err(|error| error.to_string())
    }

    #[test]
    fn a_busy_grandchild_is_found_with_or_without_lists_of_children() {
        for lists_children in [true, false] {
            assert_eq!(survey(&proc('R', lists_children), &[]), Ok(true));
            assert_eq!(survey(&proc('S', lists_children), &[]), Ok(false));
            assert_eq!(survey(&proc('S', lists_children), &[1]), Ok(true));
        }
    }

    #[test]
    fn an_unreadable_list_of_children_is_not_taken_for_idleness() {
        let root = proc('S', true);
        let list = root.path().join("2/task/2/children");
        fs::remove_file(&list).and_then(|()| fs::create_dir(&list)).unwrap();
        assert!(survey(&root, &[]).unwrap_err().contains("2/task/2/children: Is a directory"));
    }

    #[test]
    fn the_proc_of_another_namespace_tells_nothing() {
        let root = proc('S', true);
        assert!(Survey { root: root.path(), in_driver: &[] }.is_any_busy(2).is_err());
    }

    #[test]
    fn a_wait_for_the_disk_is_busy_and_one_for_the_supervisor_is_not() {
        let root = proc('D', true);
        for (function, in_driver, is_busy) in [
            ("folio_wait_bit_common", 3, true),
            ("seccomp_do_user_notification", 0, false),
            ("0", 3, false),
            ("0", 0, true),
        ] {
            fs::write(root.path().join("3/task/3/wchan"), function).unwrap();
            assert_eq!(survey(&root, &[in_driver]), Ok(is_busy), "{function}");
        }
    }
}
