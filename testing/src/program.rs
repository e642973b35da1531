//! Functions of a test binary that run as processes.
//!
//! The binary runs itself again, and asks its harness for one ignored test, which calls the
//! function. A program's own arguments pass the harness as filters that match nothing.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

use crate::or_fail;

/// Tells a child from `cargo test -- --include-ignored`. The program's arguments follow it.
const MARKER: &str = "softbinder-test-program";

/// Makes each function runnable as a process: `programs!(server)` defines `server::command()`.
///
/// A function is written like `main`, and finds the driver through its environment. Each shows as
/// one ignored test, which is how the child process reaches it.
///
/// ```no_run
/// use softbinder_test::{TestBinder, programs};
///
/// programs!(lister);
///
/// fn lister() -> softbinder::Result<()> {
///     println!("{:?}", softbinder::list_services()?);
///     Ok(())
/// }
///
/// # fn main() {
/// let binder = TestBinder::start();
/// let child = binder.spawn(lister::command());
/// assert_eq!(child.read_line(), r#"["manager"]"#);
/// # }
/// ```
#[macro_export]
macro_rules! programs {
    ($($name:ident),+ $(,)?) => {$(
        pub(crate) mod $name {
            /// Runs the function of this name in a new process.
            pub(crate) fn command() -> ::std::process::Command {
                $crate::__private::command(::std::module_path!())
            }

            #[test]
            #[ignore = "not a test: the entry of a child process"]
            fn program() {
                $crate::__private::run(super::$name);
            }
        }
    )+};
}

/// In a function of [`programs!`], the arguments that were added to its command.
pub fn program_args() -> Vec<String> {
    env::args().skip_while(|argument| argument != MARKER).skip(1).collect()
}

/// The program and arguments of `command` as a TOML list, for the `command` key of a manifest.
///
/// ```
/// let mut command = std::process::Command::new("./server");
/// command.arg("a \"b\"");
/// assert_eq!(softbinder_test::manifest_command(&command), r#"["./server", 'a "b"']"#);
/// ```
#[track_caller]
pub fn manifest_command(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let words: Option<Vec<&str>> = words.map(OsStr::to_str).collect();
    toml::Value::from(or_fail(words.ok_or("it is not UTF-8"), "write the command")).to_string()
}

pub(crate) fn is_program(command: &Command) -> bool {
    command.get_args().any(|argument| argument == MARKER)
}

/// Whether `line` is the last that the harness prints before the program runs.
pub(crate) fn ends_banner(line: &str) -> bool {
    line == "running 1 test"
}

/// What [`programs!`] expands to.
pub mod __private {
    use std::io::{self, Write};
    use std::panic;
    use std::process::{self, ExitCode, Termination};

    use super::*;

    /// The exit code of a Rust program whose `main` panics.
    const PANICKED: u8 = 101;

    /// The command that runs the program in the module `path`.
    pub fn command(path: &str) -> Command {
        let within_crate = path.split_once("::").map_or(path, |(_, rest)| rest);
        let mut command = softbinder_servicemanager::this_program();
        // With more threads, the harness would print a line once the program has run for a minute.
        command.args(["--ignored", "--exact", "--nocapture", "--quiet", "--test-threads=1", "--"]);
        command.args([&format!("{within_crate}::program"), MARKER]);
        command
    }

    /// In a child process, runs `main` and exits.
    pub fn run<T: Termination>(main: fn() -> T) {
        if env::args().any(|argument| argument == MARKER) {
            // The harness would add its report of the failure to the program's output.
            let code = panic::catch_unwind(|| main().report()).unwrap_or(PANICKED.into());
            _ = io::stdout().flush();
            let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == code);
            process::exit(number.unwrap_or(1).into());
        }
    }
}
