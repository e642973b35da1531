//! The chapter on calls that fail.

use std::sync::mpsc;

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process};
use softbinder::{DeathRecipient, Strong};

use crate::client::{self, TIMEOUT};
use crate::{ACTION_STAFF, Book, IBookListener, IBookManager};

pub fn refusals(books: &Strong<dyn IBookManager>) -> Result<()> {
    let mistaken = books.as_binder().as_interface::<dyn IBookListener>();
    show_failure("with the wrong interface", mistaken.onNewBook(&Book::default()))?;
    show_failure("with the wrong uid", client::bind(ACTION_STAFF)?.listBooks())
}

pub fn crash(books: &Strong<dyn IBookManager>) -> Result<()> {
    let pid = Pid::from_raw(books.as_binder().debug_pid()?).context("the server has no pid")?;
    await_death(books, || {
        say!("kills the server, pid {pid}");
        Ok(kill_process(pid, Signal::KILL)?)
    })?;
    show_failure("with the old object", books.listBooks())
}

/// Runs `cause`, and waits for the death of the server.
pub fn await_death(
    books: &Strong<dyn IBookManager>,
    cause: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let (died, death) = mpsc::channel();
    let recipient = DeathRecipient::new(move || {
        say!("the death recipient fires");
        _ = died.send(());
    });
    books.as_binder().link_to_death(&recipient)?;
    cause()?;
    death.recv_timeout(TIMEOUT).context("the server did not die")
}

fn show_failure<T>(how: &str, outcome: softbinder::Result<T>) -> Result<()> {
    let error = outcome.err().with_context(|| format!("a call {how} succeeded"))?;
    say!("{how}: {error}");
    Ok(())
}
