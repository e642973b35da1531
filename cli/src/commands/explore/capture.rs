//! Keeps the output of a run, in case it is the one to show.
//!
//! This process's own streams are redirected, so the daemon's warnings, the servicemanager and the
//! services that it launches are covered as well as the command.

use std::collections::VecDeque;
use std::io::{self, PipeReader, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::thread::{self, JoinHandle};

use softbinder_text::Bytes;

/// How much of the end of a run's output is kept.
const KEPT_LEN: usize = 64 << 10;

/// The end of what a run printed, with both streams in their order.
#[derive(Default)]
pub struct Output {
    tail: VecDeque<u8>,
    left_out: u64,
}

impl Output {
    /// Prints it on standard error.
    pub fn show(&self) {
        let Some(&last) = self.tail.back() else { return };
        let cut = match self.left_out {
            0 => String::new(),
            len => format!(", without the first {}", Bytes(len)),
        };
        let (front, back) = self.tail.as_slices();
        let heading = format!("--- output of the failing run{cut} ---\n");
        let end = if last == b'\n' { "---\n" } else { "\n---\n" };
        // The story matters more, and goes to another stream.
        let _ = io::stderr().write_all(&[heading.as_bytes(), front, back, end.as_bytes()].concat());
    }
}

/// Calls `run` with standard output and error redirected. No child of it may be left by its end.
pub fn capture<T>(run: impl FnOnce() -> T) -> io::Result<(T, Output)> {
    let (reader, writer) = io::pipe()?;
    let collector: JoinHandle<Output> =
        thread::Builder::new().name("output".into()).spawn(|| collect(reader))?;
    let redirections = [
        Redirection::new(io::stdout().as_fd(), writer.as_fd())?,
        Redirection::new(io::stderr().as_fd(), writer.as_fd())?,
    ];
    drop(writer);
    let outcome = run();
    drop(redirections);
    Ok((outcome, collector.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
}

fn collect(mut pipe: PipeReader) -> Output {
    let (mut output, mut chunk) = (Output::default(), vec![0; KEPT_LEN]);
    loop {
        match pipe.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return output,
            Ok(len) => {
                output.tail.extend(&chunk[..len]);
                let excess = output.tail.len().saturating_sub(KEPT_LEN);
                output.tail.drain(..excess);
                output.left_out += excess as u64;
            }
        }
    }
}

/// Points a standard stream elsewhere until it is dropped.
struct Redirection {
    stream: RawFd,
    original: OwnedFd,
}

impl Redirection {
    fn new(stream: BorrowedFd<'_>, to: BorrowedFd<'_>) -> io::Result<Self> {
        let this = Self { stream: stream.as_raw_fd(), original: stream.try_clone_to_owned()? };
        this.point_at(to)?;
        Ok(this)
    }

    #[allow(unsafe_code)]
    fn point_at(&self, file: BorrowedFd<'_>) -> io::Result<()> {
        // SAFETY: A standard stream belongs to no `OwnedFd`, and stays open throughout.
        match unsafe { libc::dup2(file.as_raw_fd(), self.stream) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(()),
        }
    }
}

impl Drop for Redirection {
    fn drop(&mut self) {
        // Both descriptors are open, so this cannot fail.
        let _ = self.point_at(self.original.as_fd());
    }
}
