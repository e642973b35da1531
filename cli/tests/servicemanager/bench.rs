//! A `softbinder daemon` in a folder of its own, with its log in a file.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use softbinder::{Connection, Interface, Parcel, Remotable, Result, SpIBinder, Stability};
use softbinder_test::{TestProcess, wait_until};
use tempfile::TempDir;

/// The fields end in their order.
pub struct Bench {
    daemon: Option<TestProcess>,
    folder: TempDir,
}

impl Bench {
    pub fn with_files(files: &[(&str, &str)]) -> Self {
        let bench = Self { daemon: None, folder: TempDir::new().unwrap() };
        files.iter().for_each(|(name, text)| fs::write(bench.path(name), text).unwrap());
        bench
    }

    pub fn start(mut self, options: &[&str]) -> Self {
        let daemon = self.spawn_logging_to("log", self.softbinder(&["daemon"]).args(options));
        assert!(daemon.read_line().starts_with("softbinder: listening"));
        self.daemon = Some(daemon);
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn softbinder(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_softbinder"));
        self.prepare(command.args(args));
        command
    }

    /// Runs `command` on this daemon, with its standard error in the file `log`.
    pub fn spawn_logging_to(&self, log: &str, command: &Command) -> TestProcess {
        File::create(self.path(log)).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", "exec \"$@\" 2>>\"$0\"", log]);
        TestProcess::spawn(self.prepare(shell.arg(command.get_program()).args(command.get_args())))
    }

    pub fn connect(&self) -> Connection {
        Connection::connect(self.path("socket")).unwrap()
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for(&self, file: &str, text: &str) {
        wait_until(text, || self.read(file).contains(text));
    }

    fn prepare<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        softbinder_servicemanager::point_at_daemon(command, &self.path("socket"));
        command.current_dir(&self.folder).env_remove("NOTIFY_SOCKET").env_remove("SOFTBINDER_LOG")
    }
}

/// An object that answers every call as `getInterfaceVersion`.
pub fn object(stability: Stability, version: i32) -> SpIBinder {
    struct Object(Stability, i32);

    impl Interface for Object {}

    impl Remotable for Object {
        fn descriptor(&self) -> &str {
            "a.ILight"
        }

        fn stability(&self) -> Stability {
            self.0
        }

        fn on_transact(&self, _code: u32, data: &Parcel, reply: &mut Parcel) -> Result<()> {
            data.enforce_interface("a.ILight")?;
            reply.write_no_exception()?;
            reply.write(&self.1)
        }
    }
    SpIBinder::new(Object(stability, version))
}
