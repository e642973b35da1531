//! What `/proc` tells of the daemon's clients.
//!
//! Only files that can be read without waiting for their process are used. That rules out
//! `cmdline`, `stat` and `syscall`.

use std::fs;

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Activity, Frame, Process, Stop, Thread, Wait};

use crate::proc_files;

/// What the OS calls a thread, or with a `tid` of 0 its process.
pub fn name(thread: ThreadId) -> String {
    let name = fs::read(path(thread, "comm")).unwrap_or_default();
    String::from_utf8_lossy(name.strip_suffix(b"\n").unwrap_or(&name)).into_owned()
}

/// Adds to `process` what the driver cannot know: names, and what threads do outside the driver.
pub fn look_up(process: &mut Process) {
    let main = ThreadId { pid: process.pid, tid: 0 };
    process.name = name(main);
    for thread in &mut process.threads {
        let id = ThreadId { tid: thread.tid, ..main };
        thread.name = name(id);
        if !thread.idle && thread.awaited().is_none() {
            thread.activity = activity(id);
            confirm_polling(thread);
        }
    }
    let main = activity(main);
    let mut activities = process.threads.iter().map(|thread| &thread.activity).chain([&main]);
    process.stopped = activities.find_map(|activity| match activity {
        Activity::Stopped(stop) => Some(*stop),
        _ => None,
    });
}

/// The driver knows which threads have polled it, but not whether they still do. Nor does it see
/// a thread go back to `epoll_wait`.
fn confirm_polling(thread: &mut Thread) {
    let wait = thread.activity.wait();
    if let [Frame::Serving(call)] = thread.stack[..]
        && call.oneway
        && thread.polling
        && wait == Some(Wait::Epoll)
    {
        thread.stack.clear();
    }
    let may_poll = match &thread.activity {
        Activity::Unknown => true,
        Activity::Sleeping(function) if function.is_empty() => true,
        _ => matches!(wait, Some(Wait::Poll | Wait::Epoll)),
    };
    thread.polling &= may_poll && thread.stack.is_empty();
}

fn activity(thread: ThreadId) -> Activity {
    match proc_files::field(&path(thread, "status"), "State", 0) {
        Some('R') => Activity::Running,
        Some('T') => Activity::Stopped(Stop::Signal),
        Some('t') => Activity::Stopped(Stop::Debugger),
        Some('S' | 'D') => {
            let channel = fs::read_to_string(path(thread, "wchan")).unwrap_or_default();
            // The compiler's suffixes, such as `.constprop.0`, tell nothing.
            let function = channel.split('.').next().filter(|&function| function != "0");
            Activity::Sleeping(function.unwrap_or_default().to_owned())
        }
        _ => Activity::Unknown,
    }
}

fn path(ThreadId { pid, tid }: ThreadId, file: &str) -> String {
    format!("/proc/{pid}/task/{}/{file}", if tid == 0 { pid } else { tid })
}
