//! Both sides of the two transactions meant for people: dump and shell command.

use std::fs::File;
use std::os::fd::AsFd;
use std::sync::{Arc, mpsc};

use crate::{
    DUMP_TRANSACTION, FIRST_CALL_TRANSACTION, FLAG_ONEWAY, Interface, Parcel, Remotable, Result,
    SHELL_COMMAND_TRANSACTION, SpIBinder, Status, StatusCode, TransactionCode,
};

const RESULT_RECEIVER: &str = "com.android.internal.os.IResultReceiver";

/// A command line for [`Interface::shell_command`], with its caller's standard streams.
#[derive(Debug)]
#[non_exhaustive]
pub struct ShellCommand {
    /// The words after the service's name.
    pub args: Vec<String>,
    /// The caller's standard input.
    pub stdin: File,
    /// The caller's standard output.
    pub stdout: File,
    /// The caller's standard error.
    pub stderr: File,
}

impl ShellCommand {
    pub(crate) fn unsupported(self) -> Result<i32> {
        Err(Status::transaction_failed(StatusCode::InvalidOperation, "it has no shell commands"))
    }
}

impl SpIBinder {
    /// Has the object describe its state to `out`, and returns when it has.
    ///
    /// If `out` is a pipe, read it on another thread: a long dump fills it.
    pub fn dump(&self, out: impl AsFd, args: &[&str]) -> Result<()> {
        self.transact(DUMP_TRANSACTION, 0, |data| {
            data.write_fd(Arc::new(out.as_fd().try_clone_to_owned()?));
            data.write(args)
        })?;
        Ok(())
    }

    /// Has the object run a command with these standard streams, and returns its exit code.
    ///
    /// The code arrives by a call of its own, so this starts the connection's thread pool.
    pub fn shell_command(
        &self,
        stdin: impl AsFd,
        stdout: impl AsFd,
        stderr: impl AsFd,
        args: &[&str],
    ) -> Result<i32> {
        if let Some(proxy) = self.proxy() {
            proxy.connection().start_thread_pool()?;
        }
        let (sender, exit_code) = mpsc::channel();
        self.transact(SHELL_COMMAND_TRANSACTION, 0, |data| {
            for stream in [stdin.as_fd(), stdout.as_fd(), stderr.as_fd()] {
                data.write_fd(Arc::new(stream.try_clone_to_owned()?));
            }
            data.write(args)?;
            let file_opener: Option<Self> = None;
            data.write(&file_opener)?;
            data.write(&Self::new(ResultReceiver(sender)))
        })?;
        // The receiver is dropped, which ends this wait, once the service lets go of it or dies.
        exit_code.recv().map_err(|_| {
            Status::transaction_failed(StatusCode::UnknownError, "the command gave no exit code")
        })
    }
}

/// Reads a dump transaction, and passes its stream and arguments to `dump`.
pub fn serve_dump(data: &Parcel, dump: impl FnOnce(File, &[String]) -> Result<()>) -> Result<()> {
    dump(data.read_fd()?.into(), &read_args(data)?)
}

/// Reads a shell command, has `run` run it, and sends the exit code to its caller.
pub fn serve_command(data: &Parcel, run: impl FnOnce(ShellCommand) -> Result<i32>) -> Result<()> {
    let stream = || data.read_fd().map(File::from);
    let (stdin, stdout, stderr, args) = (stream()?, stream()?, stream()?, read_args(data)?);
    let (_file_opener, receiver): (Option<SpIBinder>, Option<SpIBinder>) =
        (data.read()?, data.read()?);

    let outcome = run(ShellCommand { args, stdin, stdout, stderr });
    if let Some(receiver) = receiver {
        // As on Android, a failed transaction's code is the exit code too.
        let code_of = |error: &Status| error.transaction_error().map_or(-1, StatusCode::to_raw);
        let exit_code = outcome.as_ref().map_or_else(code_of, |&code| code);
        receiver.transact(FIRST_CALL_TRANSACTION, FLAG_ONEWAY, |data| {
            data.write_interface_token(RESULT_RECEIVER)?;
            data.write(&exit_code)?;
            let has_bundle = false;
            data.write(&has_bundle)
        })?;
    }
    outcome.map(drop)
}

fn read_args(data: &Parcel) -> Result<Vec<String>> {
    Ok(data.read::<Option<_>>()?.unwrap_or_default())
}

struct ResultReceiver(mpsc::Sender<i32>);

impl Interface for ResultReceiver {}

impl Remotable for ResultReceiver {
    fn descriptor(&self) -> &str {
        RESULT_RECEIVER
    }

    fn on_transact(&self, _: TransactionCode, data: &Parcel, _: &mut Parcel) -> Result<()> {
        data.enforce_interface(RESULT_RECEIVER)?;
        // Nobody waits any more if the command's own transaction failed.
        let _ = self.0.send(data.read()?);
        Ok(())
    }
}
