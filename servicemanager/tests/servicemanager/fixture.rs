//! Objects and helpers that the tests share.

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use softbinder::bound::{ComponentName, Context, Error, Intent, ServiceConnection};
use softbinder::{Connection, FLAG_ONEWAY, Interface, Parcel, Remotable, Result, SpIBinder};
use softbinder_test::{TestBinder, manifest_command, wait_until};

use crate::probe_service::host;

pub const PATIENCE: Duration = Duration::from_secs(60);

/// An object that gives each string that it is sent to a closure.
pub fn object(on_text: impl Fn(String) + Send + Sync + 'static) -> SpIBinder {
    struct Object<F>(F);

    impl<F: Send + Sync + 'static> Interface for Object<F> {}

    impl<F: Fn(String) + Send + Sync + 'static> Remotable for Object<F> {
        fn descriptor(&self) -> &str {
            "test.IObject"
        }

        fn on_transact(&self, _code: u32, data: &Parcel, _reply: &mut Parcel) -> Result<()> {
            self.0(data.read()?);
            Ok(())
        }
    }
    SpIBinder::new(Object(on_text))
}

pub fn send(to: &SpIBinder, text: &str) -> Result<()> {
    to.transact(1, 0, |data| data.write(text)).map(drop)
}

pub fn send_oneway(to: &SpIBinder, text: &str) {
    to.transact(1, FLAG_ONEWAY, |data| data.write(text)).unwrap();
}

pub fn dump(connection: &Connection, name: &str) -> String {
    let (mut reader, writer) = std::io::pipe().unwrap();
    connection.check_service(name).unwrap().unwrap().dump(writer, &[]).unwrap();
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    text
}

pub fn wait_for_exit(pid: i32) {
    wait_until("the process is gone", || !Path::new(&format!("/proc/{pid}")).exists());
}

pub fn kill(pid: i32) {
    use rustix::process::{Pid, Signal, kill_process};
    kill_process(Pid::from_raw(pid).unwrap(), Signal::KILL).unwrap();
}

/// The manifest's section for the probe service `test/NAME`.
pub fn probe(name: &str, more_keys: &str) -> String {
    let command = manifest_command(&host::command());
    format!("[[service]]\npackage = 'test'\nname = '{name}'\ncommand = {command}\n{more_keys}\n")
}

pub fn intent(name: &str) -> Intent {
    Intent::for_component(ComponentName::new("test", name))
}

/// A driver with a manifest, a client's context, and the journal that probe services write to.
pub struct Scene {
    pub context: Context,
    pub connection: Connection,
    journal: mpsc::Receiver<Note>,
    pub binder: TestBinder,
}

/// An entry of the journal, with the process and the thread that made it.
#[derive(Debug)]
pub struct Note {
    pub pid: i32,
    pub thread: String,
    pub text: String,
}

impl Scene {
    pub fn new(sections: &[String]) -> Self {
        let manifest = format!("version = 1\n{}", sections.concat());
        let binder = TestBinder::builder().manifest(manifest).start();
        let connection = binder.connect();
        let (notes, journal) = mpsc::channel();
        let writer = object(move |line| {
            let (thread, text) = line.split_once('|').unwrap();
            let pid = softbinder::ThreadState::get_calling_pid();
            _ = notes.send(Note { pid, thread: thread.into(), text: text.into() });
        });
        // On a connection of its own, so that a service in this process also reaches it as a client.
        binder.connect().add_service("journal", writer).unwrap();
        Self { context: Context::new(&connection).unwrap(), connection, journal, binder }
    }

    /// Asserts that these are the journal's next entries, and that one thread made them.
    #[track_caller]
    pub fn expect(&self, texts: &[&str]) -> Note {
        let mut last: Option<Note> = None;
        for text in texts {
            let note = self.journal.recv_timeout(PATIENCE).expect(text);
            assert_eq!(note.text, *text);
            if let Some(last) = &last {
                assert_eq!((last.pid, &last.thread), (note.pid, &note.thread));
            }
            last = Some(note);
        }
        last.unwrap()
    }

    #[track_caller]
    pub fn bind(&self, intent: &Intent) -> Arc<Client> {
        let client = Client::new();
        self.context.bind_service(intent, &client, softbinder::bound::BIND_AUTO_CREATE).unwrap();
        client
    }

    pub fn dump(&self) -> String {
        dump(&self.connection, "softbinder.bound/v1")
    }
}

/// A service connection whose callbacks a test can wait for.
pub struct Client {
    sender: mpsc::Sender<Heard>,
    heard: Mutex<mpsc::Receiver<Heard>>,
}

#[derive(Debug, PartialEq)]
pub enum Heard {
    Connected(SpIBinder),
    Disconnected,
    Failed(Error),
}

impl Client {
    pub fn new() -> Arc<Self> {
        let (sender, heard) = mpsc::channel();
        Arc::new(Self { sender, heard: Mutex::new(heard) })
    }

    #[track_caller]
    pub fn next(&self) -> Heard {
        self.heard.lock().unwrap().recv_timeout(PATIENCE).unwrap()
    }

    #[track_caller]
    pub fn connected(&self) -> SpIBinder {
        match self.next() {
            Heard::Connected(service) => service,
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub fn failed(&self) -> Error {
        match self.next() {
            Heard::Failed(error) => error,
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub fn assert_heard_nothing(&self) {
        assert_eq!(self.heard.lock().unwrap().try_recv().ok(), None);
    }
}

impl ServiceConnection for Client {
    fn on_service_connected(&self, _: &ComponentName, service: SpIBinder) {
        _ = self.sender.send(Heard::Connected(service));
    }

    fn on_service_disconnected(&self, _: &ComponentName) {
        _ = self.sender.send(Heard::Disconnected);
    }

    fn on_binding_failed(&self, _: &ComponentName, error: &Error) {
        _ = self.sender.send(Heard::Failed(error.clone()));
    }
}
