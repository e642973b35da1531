//! The library in a service whose seccomp filter forbids changes to scheduling.
#![allow(unsafe_code)]

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter, sock_fprog};
use softbinder::*;
use softbinder_test::{TestBinder, programs};

use crate::scene::start_server;

programs!(confined_client);

/// The calls about scheduling in systemd's group `@resources`.
const FORBIDDEN: [libc::c_long; 5] = [
    libc::SYS_sched_setaffinity,
    libc::SYS_sched_setattr,
    libc::SYS_sched_setparam,
    libc::SYS_sched_setscheduler,
    libc::SYS_setpriority,
];

fn confined_client() -> Result<()> {
    let step = |code: u32, k: u32, jf: u8| sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = vec![step(BPF_LD | BPF_W | BPF_ABS, 0, 0)];
    for number in FORBIDDEN {
        steps.push(step(BPF_JMP | BPF_JEQ | BPF_K, number as u32, 1));
        steps.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_KILL_PROCESS, 0));
    }
    steps.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0));
    let program = sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    rustix::thread::set_no_new_privs(true).unwrap();
    // SAFETY: `program` leads to that many steps.
    let outcome = unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) };
    assert_eq!(outcome, 0);

    ProcessState::start_thread_pool()?;
    let probe = wait_for_service("probe")?;
    // Enough in a row to spin.
    (0..2000).try_for_each(|_| probe.ping_binder())
}

#[test]
fn a_stream_of_calls_changes_nothing_about_scheduling() {
    let binder = TestBinder::start();
    let _server = start_server(&binder);
    let status = binder.spawn(confined_client::command()).wait();
    assert!(status.success(), "{status}");
}
