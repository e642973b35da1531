//! Lines that say which process and thread they come from.

use std::ffi::CString;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::{fmt, process, thread};

static ROLE: OnceLock<&str> = OnceLock::new();

/// Prints a line after this process's role, its pid and the thread's name.
macro_rules! say {
    ($($message:tt)*) => { $crate::narration::speak(format_args!($($message)*)) };
}

/// Names this process in its lines, in `ps` and in traces.
pub fn play(role: &'static str) {
    ROLE.get_or_init(|| role);
    _ = rustix::thread::set_name(&CString::new(role).unwrap_or_default());
}

pub fn speak(message: fmt::Arguments<'_>) {
    let (role, pid, thread) = (ROLE.get().unwrap_or(&"books"), process::id(), thread::current());
    print(&format!("{role:<8} {pid:>7} {:<17} | {message}\n", thread.name().unwrap_or("?")));
}

pub fn heading(title: &str) {
    print(&format!("\n== {title}\n"));
}

/// One write, so that the lines of several processes do not mix. Nobody has to be reading.
fn print(line: &str) {
    _ = io::stdout().write_all(line.as_bytes());
}
