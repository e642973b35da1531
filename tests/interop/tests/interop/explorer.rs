//! `softbinder_test::Explorer`, with a watcher as the service.

use std::fs;
use std::panic::{self, AssertUnwindSafe, UnwindSafe};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use softbinder::{BinderFeatures, Connection, Interface, Result, Strong};
use softbinder_interop::by_softbinder::races::IWatcher::{BnWatcher, IWatcher};
use softbinder_test::{Explorer, FaultKind, TestBinder};

/// Long enough that a busy machine does not set a race off.
const WAIT: Duration = Duration::from_millis(300);

struct Watcher(Sender<i32>);

impl Interface for Watcher {}

impl IWatcher for Watcher {
    fn onSubscribed(&self, id: i32) -> Result<()> {
        _ = self.0.send(id);
        Ok(())
    }

    fn getStock(&self) -> Result<i32> {
        Ok(0)
    }
}

/// A proxy, the ids that its object is given, and the connections between them.
fn watcher(binder: &TestBinder) -> (Strong<dyn IWatcher>, Receiver<i32>, [Connection; 2]) {
    let (server, client, (sender, ids)) = (binder.connect(), binder.connect(), mpsc::channel());
    let object = BnWatcher::new_binder(Watcher(sender), BinderFeatures::default());
    server.add_service("watcher", object.as_binder()).unwrap();
    (client.wait_for_interface("watcher").unwrap(), ids, [server, client])
}

fn explorer() -> Explorer {
    Explorer::new().aidl(concat!(env!("CARGO_MANIFEST_DIR"), "/aidl"))
}

fn message_of(test: impl FnOnce() + UnwindSafe) -> String {
    *panic::catch_unwind(test).unwrap_err().downcast().unwrap()
}

/// Takes the file that a finding has saved.
fn saved_schedule(message: &str) -> tempfile::TempPath {
    let (_, rest) = message.split_once("replay: SOFTBINDER_SCHEDULE=").unwrap();
    let (path, _) = rest.split_once(" cargo test -- --exact explorer::").unwrap();
    tempfile::TempPath::try_from_path(path.trim_matches('\'')).unwrap()
}

#[test]
fn a_race_in_a_closure_is_found_and_replayed() {
    let impatient = |binder: &TestBinder| {
        let (watcher, ids, _connections) = watcher(binder);
        watcher.onSubscribed(1).unwrap();
        assert!(ids.recv_timeout(WAIT).is_ok(), "no news");
    };
    let message = message_of(|| explorer().patience(WAIT * 4 / 3).run(impatient));
    assert!(message.contains("\n  oneway IWatcher.onSubscribed was held back"), "{message}");
    assert!(message.contains("\nIt panicked: no news\n"));

    let schedule = saved_schedule(&message);
    assert!(message.ends_with(&fs::read_to_string(&schedule).unwrap()));
    assert!(message_of(|| explorer().replay(&schedule, impatient)).contains("no news"));
    explorer().replay(&schedule, |binder| {
        let (watcher, ids, _connections) = watcher(binder);
        watcher.onSubscribed(1).unwrap();
        ids.recv().unwrap();
    });
    assert!(message_of(|| explorer().replay(&schedule, |_| {})).contains("hold never applied"));
}

#[test]
fn oneway_calls_to_one_object_keep_their_order() {
    explorer().runs(20).patience(Duration::from_millis(5)).run(|binder| {
        let (watcher, ids, _connections) = watcher(binder);
        (0..3).for_each(|id| watcher.onSubscribed(id).unwrap());
        assert_eq!(ids.iter().take(3).collect::<Vec<_>>(), [0, 1, 2]);
    });
}

#[test]
fn a_fault_that_the_body_does_not_handle_is_found() {
    let message = message_of(|| {
        explorer().faults().patience(Duration::from_millis(5)).run(|binder| {
            let (watcher, _ids, _connections) = watcher(binder);
            _ = watcher.getStock();
            watcher.getStock().unwrap();
        })
    });
    let told =
        "One fault is enough, and fails 10 of 10 replays:\n  IWatcher.getStock (number 2) failed";
    assert!(message.contains(told), "{message}");
    drop(saved_schedule(&message));
}

#[test]
fn a_narrowed_search_goes_on_and_draws_each_finding() {
    let folder = tempfile::tempdir().unwrap();
    let search = explorer().runs(12).patience(Duration::from_millis(5)).keep_going();
    let search = search.fault(FaultKind::Frozen).fault(FaultKind::TooLarge);
    let search = search.html(folder.path().join("race.html"));
    let body = |binder: &TestBinder| {
        let (watcher, _ids, _connections) = watcher(binder);
        watcher.getStock().unwrap();
    };
    let message = message_of(AssertUnwindSafe(|| search.clone().service("IWatcher").run(body)));
    let schedules = Vec::from_iter(message.split("\nrun ").map(saved_schedule));
    assert_eq!(schedules.len(), 2, "{message}");
    assert!(message.contains("were frozen") && message.contains("as too large"));
    assert!(folder.path().join("race.html").exists() && folder.path().join("race-2.html").exists());

    let message = message_of(AssertUnwindSafe(|| search.service("absent").run(body)));
    assert_eq!(message, "No event was about a service or an interface named \"absent\".\n");
}

#[test]
fn a_body_that_hangs_is_left_behind() {
    let release = Arc::new(Barrier::new(2));
    let stuck = Arc::clone(&release);
    let message = message_of(move || explorer().timeout(WAIT).run(move |_| _ = stuck.wait()));
    assert!(message.contains("It hung: it had not ended after 300 ms"), "{message}");
    release.wait();
}
