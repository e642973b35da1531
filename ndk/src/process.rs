//! `ABinderProcess`: the threads that serve the process's connection.

use std::ffi::c_int;

use softbinder::__bindings::process;
use softbinder::Connection;

use crate::boundary::{Out, RawStatus, or_warn, required, status_of};

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_startThreadPool() {
    or_warn(process::start_thread_pool());
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_isThreadPoolStarted() -> bool {
    process::is_thread_pool_started()
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_setThreadPoolMaxThreadCount(count: u32) -> bool {
    or_warn(process::set_max_threads(count)).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_joinThreadPool() {
    or_warn(process::connection().and_then(Connection::join_thread_pool));
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_setupPolling(fd: Out<c_int>) -> RawStatus {
    status_of(|| {
        required(fd)?.write(process::start_polling()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_handlePolledCommands() -> RawStatus {
    status_of(|| Ok(process::serve_polled()?))
}
