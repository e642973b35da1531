//! A wait for a service says why it goes on.

use std::time::Duration;

use softbinder::{ProcessState, Result, Stability};
use softbinder_test::{manifest_command, programs, wait_until};

use crate::bench::{Bench, object};

programs!(misnamed, waiter);

fn misnamed() -> Result<()> {
    softbinder::add_service("lamp", object(Stability::Local, 1))?;
    ProcessState::join_thread_pool()
}

fn waiter() -> Result<()> {
    softbinder::wait_for_service("a.ILight/rear").map(drop)
}

const NO_COMMAND: &str = "it is declared without a command, so nothing starts it";

fn bench() -> Bench {
    let manifest = format!(
        "version = 1
         [[instance]]\nname = 'a.ILight/rear'
         [[instance]]\nname = 'misnamed'\ncommand = {}
         [[instance]]\nname = 'failing'\ncommand = ['false']",
        manifest_command(&misnamed::command())
    );
    Bench::with_files(&[("m.toml", &manifest)]).start(&["--manifest", "m.toml"])
}

#[test]
fn a_wait_that_times_out_gives_the_reason() {
    let bench = bench();
    let client = bench.connect();
    client.start_thread_pool().unwrap();
    client.add_service("books", object(Stability::Local, 1)).unwrap();
    for (name, ending) in [
        ("Books", "; there is a service named \"books\""),
        ("a.ILight/rear", NO_COMMAND),
        ("a.ILight/raer", "; an instance \"a.ILight/rear\" is declared"),
        ("misnamed", "added \"lamp\" instead"),
        ("failing", "; its command \"false\" ended with exit status: 1"),
        ("unheard-of", "was added within 20ms"),
    ] {
        wait_until(ending, || {
            let error = client.wait_for_service_timeout(name, Duration::from_millis(20));
            error.unwrap_err().message().ends_with(ending)
        });
    }
}

#[test]
fn a_long_wait_warns_with_the_reason() {
    let bench = bench();
    let _waiter = bench.spawn_logging_to("waiter", &waiter::command());
    bench.wait_for("waiter", &format!("\"a.ILight/rear\" goes on; {NO_COMMAND}"));
}

#[test]
fn the_log_explains_the_waits_of_programs_that_poll_or_watch() {
    let bench = bench();
    let client = bench.connect();
    client.start_thread_pool().unwrap();
    client.add_service("books", object(Stability::Local, 1)).unwrap();
    assert_eq!(client.check_service("bookz").unwrap(), None);
    let _watch = client.register_for_notifications("a.ILight/rear", drop).unwrap();
    wait_until("the poll is explained", || {
        assert_eq!(client.check_service("boosk").unwrap(), None);
        bench.read("log").contains("waits for the service \"boosk\"; there is a service named")
    });
    bench.wait_for("log", &format!("waits for the service \"a.ILight/rear\"; {NO_COMMAND}"));
    assert!(!bench.read("log").contains("bookz"), "one lookup is no wait");
}
