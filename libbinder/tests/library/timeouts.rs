//! Every timeout holds, whoever does not answer.

use std::time::Duration;

use softbinder::bound::{ErrorKind, Intent};
use softbinder::*;
use softbinder_test::{Calls, Fault, TestBinder, TestProcess, programs, wait_until};

use crate::fixture::DEADLINE;
use crate::probe::object;
use crate::scene::*;
use crate::shelf::{Book, IShelf, repricer};

const SHORT: Duration = Duration::from_millis(100);

programs!(impatient_client, newcomer);

#[test]
fn a_lookup_gives_up_on_a_stopped_server_and_succeeds_once_it_runs() {
    let binder = TestBinder::start();
    let (server, client) = (start_server(&binder), binder.connect());
    let stopped = stop(server.id());

    let error = client.wait_for_interface_timeout::<dyn IShelf>("shelf", SHORT).unwrap_err();
    assert_eq!(error, StatusCode::TimedOut);
    let error = client.get_interface::<dyn IShelf>("shelf").unwrap_err();
    assert_eq!(error, StatusCode::TimedOut);
    assert_has(&error, "\"shelf\" (interface query)");
    assert_has(&error, "the service is there, but its process did not answer within 5s");

    drop(stopped);
    let shelf = client.wait_for_interface_timeout::<dyn IShelf>("shelf", Duration::MAX).unwrap();
    assert_eq!(shelf.reprice(&mut Book::default(), None), Ok(None));
    let error = client.wait_for_interface_timeout::<dyn IShelf>("probe", DEADLINE).unwrap_err();
    assert_eq!(error, StatusCode::BadType);
}

fn impatient_client() {
    let connection = Connection::global().unwrap();
    for _ in 0..4 {
        let found = connection.wait_for_interface_timeout::<dyn IShelf>("shelf", Duration::ZERO);
        assert_eq!(found.unwrap_err(), StatusCode::TimedOut);
    }
    println!("gave up");
    await_end_of_input();
}

#[test]
fn trying_again_and_again_leaves_one_thread_behind_until_the_answer() {
    let binder = TestBinder::start();
    let server = start_server(&binder);
    let stopped = stop(server.id());
    let client = binder.spawn(impatient_client::command());
    client.wait_for_line("gave up");

    let left = || threads(client.id(), "comm").iter().filter(|it| *it == "binder-timed\n").count();
    wait_until("one thread is left", || left() <= 1);
    drop(stopped);
    wait_until("no thread is left", || left() == 0);
}

#[test]
fn a_timeout_of_zero_finds_what_is_there() {
    let binder = TestBinder::start();
    let (_server, client) = (start_server(&binder), binder.connect());
    // A machine may be too busy for any one try.
    wait_until("the shelf answers", || {
        client.wait_for_interface_timeout::<dyn IShelf>("shelf", Duration::ZERO).is_ok()
    });
}

#[test]
fn binding_and_reconnecting_give_up_on_a_stopped_service() {
    let binder = with_bound_shelf();
    let (client, intent) = (binder.connect(), Intent::for_component("test/Shelf"));
    let mut bound = client.bind_service::<dyn IShelf>(&intent, DEADLINE).unwrap();
    let stopped = stop(bound.as_binder().debug_pid().unwrap() as u32);

    let same = binder.connect().bind_service::<dyn IShelf>(&intent, SHORT).unwrap_err();
    let other = client.bind_service::<dyn IShelf>(&intent.with_data("new"), SHORT).unwrap_err();
    let again = bound.reconnect(SHORT).unwrap_err();
    assert_eq!([same.kind(), other.kind(), again.kind()], [ErrorKind::TimedOut; 3]);
    assert_has(&again, "\"test/Shelf\" (interface query)");

    drop(stopped);
    bound.reconnect(DEADLINE).unwrap();
}

#[test]
fn lookups_and_bindings_give_up_on_a_stopped_daemon() {
    let mut driver = TestProcess::spawn(driver::command());
    let client = Connection::connect(driver.read_line()).unwrap();
    let intent = Intent::for_component("test/Shelf");
    let mut bound = client.bind_service::<dyn IShelf>(&intent, DEADLINE).unwrap();
    let stopped = stop(driver.id());

    let error = client.wait_for_service_timeout("manager", SHORT).unwrap_err();
    assert_eq!(error, StatusCode::TimedOut);
    assert_has(&error, "the servicemanager did not answer within 100ms");
    let error = client.bind_service::<dyn IShelf>(&intent, SHORT).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    assert_eq!(bound.reconnect(SHORT).unwrap_err().kind(), ErrorKind::TimedOut);

    drop(stopped);
    client.wait_for_service_timeout("manager", DEADLINE).unwrap();
    assert!(driver.wait().success());
}

fn newcomer() {
    let error =
        bind_service::<dyn IShelf>(&Intent::for_component("test/Shelf"), SHORT).unwrap_err();
    println!("{error:?}");
    println!("{}", get_interface::<dyn IShelf>("shelf").unwrap_err());
}

#[test]
fn the_first_call_of_a_process_gives_up_on_a_stopped_daemon_too() {
    let mut driver = TestProcess::spawn(driver::command());
    let socket = driver.read_line();
    let stopped = stop(driver.id());
    let newcomer = TestProcess::spawn(newcomer::command().env("SOFTBINDER_SOCKET", socket));
    assert_has(newcomer.read_line(), "TimedOut: the daemon did not answer within 100ms");
    assert_eq!(newcomer.read_line(), "TimedOut: the daemon did not answer within 5s");
    drop(stopped);
    assert!(driver.wait().success());
}

#[test]
fn a_binding_that_comes_too_late_is_undone() {
    let binder = with_bound_shelf();
    let (client, intent) = (binder.connect(), Intent::for_component("test/Shelf"));
    let bound = client.bind_service::<dyn IShelf>(&intent, DEADLINE).unwrap();
    let shelf = bound.as_binder();

    let calls = Calls::to("softbinder.bound/v1").nth(1);
    let _late = binder.inject(Fault::delay(calls, Duration::from_secs(3)));
    let error = client.bind_service::<dyn IShelf>(&intent, SHORT).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    // This waits for the thread that stayed behind.
    client.wait_for_service_timeout("manager", DEADLINE).unwrap();
    drop(bound);
    wait_until("the service has ended", || shelf.ping_binder().is_err());
}

#[test]
fn a_handler_finds_a_service_whose_only_thread_is_its_caller() {
    let binder = TestBinder::start();
    let server = binder.connect();
    let connection = server.clone();
    let looks_up = object(move |reply| {
        let shelf = connection.wait_for_interface_timeout::<dyn IShelf>("shelf", DEADLINE)?;
        reply.write(&shelf.reprice(&mut Book::default(), Some("nested"))?)
    });
    server.add_service("looks-up", looks_up).unwrap();
    let without_pool = Connection::connect(binder.socket()).unwrap();
    without_pool.add_service("shelf", repricer()).unwrap();

    let looks_up = without_pool.check_service("looks-up").unwrap().unwrap();
    let book: Book = looks_up.transact(1, 0, |_| Ok(())).unwrap().read().unwrap();
    assert_eq!(book.name.as_deref(), Some("nested"));
}
