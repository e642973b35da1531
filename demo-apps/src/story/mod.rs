//! The tour that `softbinder demo` gives, told by one client.

mod calls;
mod failures;

use std::process::{Command, Stdio};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context as _, Result, ensure};
use softbinder::bound::{BIND_AUTO_CREATE, ComponentName, Context, Error, ServiceConnection};
use softbinder::{Connection, SpIBinder, Strong};

use crate::client::{self, TIMEOUT};
use crate::narration::{self, heading};
use crate::{ACTION_BROWSE, IBookManager};

/// Tells the story. It needs a servicemanager with [`manifest`](crate::manifest), and this program
/// to run the other clients as `demo donor` and `demo listener`.
pub fn tell() -> Result<()> {
    narration::play("client");

    heading("Binding starts the server");
    let context = Context::new(Connection::global()?)?;
    let (connected, connections) = mpsc::channel();
    let connection = Arc::new(BookConnection(connected));
    say!("bind_service with BIND_AUTO_CREATE");
    context.bind_service(&client::intent(ACTION_BROWSE), &connection, BIND_AUTO_CREATE)?;
    let next_connection = || anyhow::Ok(connections.recv_timeout(TIMEOUT).context("no server")??);
    let books = next_connection()?;

    heading("1. in, out and inout");
    client::pass_a_book(&*books)?;
    heading("2. Two-way calls block, and overlap on the server's pool");
    calls::two_way(&books)?;
    heading("3. Oneway calls return at once, and run one at a time");
    calls::oneway(&books)?;
    heading("4. The server calls back");
    calls::listeners(&books)?;
    heading("5. In the same process, there is no transaction");
    calls::local()?;
    heading("6. Refusals and a crash");
    failures::refusals(&books)?;
    failures::crash(&books)?;
    let books = next_connection()?;
    say!("the new server has {} books", books.listBooks()?.len());

    heading("The last client leaves, and so does the server");
    failures::await_death(&books, || {
        say!("unbind_service");
        Ok(context.unbind_service(&connection)?)
    })
}

struct BookConnection(mpsc::Sender<Result<Strong<dyn IBookManager>, Error>>);

impl ServiceConnection for BookConnection {
    fn on_service_connected(&self, component: &ComponentName, service: SpIBinder) {
        say!("on_service_connected({component})");
        _ = self.0.send(Ok(service.as_interface()));
    }

    fn on_service_disconnected(&self, component: &ComponentName) {
        say!("on_service_disconnected({component})");
    }

    fn on_binding_failed(&self, _component: &ComponentName, error: &Error) {
        _ = self.0.send(Err(error.clone()));
    }
}

fn other_client(role: &str) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.args(["demo", role]).stdin(Stdio::piped());
    Ok(command)
}

/// Asks seldom, to keep traces of the story readable.
fn wait_until(what: &str, condition: impl Fn() -> softbinder::Result<bool>) -> Result<()> {
    let began = Instant::now();
    while !condition()? {
        ensure!(began.elapsed() < TIMEOUT, "waited {TIMEOUT:?} in vain until {what}");
        thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}
