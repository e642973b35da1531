//! Binding, sharing and unbinding.

use std::io;
use std::process;

use softbinder::Connection;
use softbinder::bound::{BIND_AUTO_CREATE, BindFlags, Context, Error, ErrorKind, Intent};
use softbinder_test::programs;

use crate::fixture::{Client, Heard, Scene, intent, probe, send, send_oneway, wait_for_exit};
use crate::probe_service::host_of;

programs!(other_client);

/// Binds to A, sends it each line of its input as a oneway call, and forgets to unbind.
fn other_client() -> Result<(), Error> {
    let (context, client) = (Context::new(Connection::global()?)?, Client::new());
    context.bind_service(&intent("A"), &client, BIND_AUTO_CREATE)?;
    println!("{}:{}", file!(), line!() - 1);
    let service = client.connected();
    for line in io::stdin().lines() {
        send_oneway(&service, &line.unwrap());
        println!("sent");
    }
    Ok(())
}

#[test]
fn auto_create_launches_the_process_then_creates_binds_and_connects() {
    let scene = Scene::new(&[probe("A", "actions = ['READ']"), probe("B", "")]);
    let client = Client::new();
    let by_action = Intent::new().with_package("test").with_action("READ");
    let component = scene.context.bind_service(&by_action, &client, BIND_AUTO_CREATE).unwrap();
    assert_eq!(component.to_string(), "test/A");

    send(&client.connected(), "hello").unwrap();
    let server = scene.expect(&["A create", "A bind"]).pid;
    assert_eq!(scene.expect(&["A got hello"]).pid, server);
    assert_ne!(server.cast_unsigned(), process::id());
}

#[test]
fn without_auto_create_the_client_waits_until_something_else_starts_the_service() {
    let scene = Scene::new(&[probe("A", "")]);
    let patient = Client::new();
    scene.context.bind_service(&intent("A"), &patient, BindFlags::NONE).unwrap();
    assert!(scene.dump().starts_with("process test/A is not running"), "{}", scene.dump());

    let eager = scene.bind(&intent("A"));
    assert_eq!(patient.connected(), eager.connected());

    // It does not keep the service either, but stays bound for the next.
    scene.context.unbind_service(&eager).unwrap();
    assert_eq!(patient.next(), Heard::Disconnected);
    scene.expect(&["A create", "A bind", "A unbind", "A destroy"]);
    scene.context.bind_service(&intent("A"), &patient, BIND_AUTO_CREATE).unwrap();
    patient.connected().ping_binder().unwrap();
}

#[test]
fn on_bind_runs_once_for_each_distinct_intent() {
    let scene = Scene::new(&[probe("A", "")]);
    let first = scene.bind(&intent("A").with_data("x")).connected();
    let same = scene.bind(&intent("A").with_data("x").with_extra("does", "not count")).connected();
    let other = scene.bind(&intent("A").with_data("y")).connected();
    assert_eq!(first, same);
    assert_ne!(first, other);
    scene.expect(&["A create", "A bind x", "A bind y"]);
}

#[test]
fn oneway_calls_of_all_clients_of_an_intent_share_one_queue() {
    let scene = Scene::new(&[probe("A", "")]);
    let service = scene.bind(&intent("A")).connected();
    let mut other = scene.binder.spawn(other_client::command());
    for round in 0..20 {
        send_oneway(&service, &format!("ours {round}"));
        other.send_line(&format!("theirs {round}"));
        other.wait_for_line("sent");
    }
    scene.expect(&["A create", "A bind"]);
    for round in 0..20 {
        scene.expect(&[&format!("A got ours {round}")]);
        scene.expect(&[&format!("A got theirs {round}")]);
    }
}

#[test]
fn binding_the_same_connection_again_brings_no_second_callback() {
    let scene = Scene::new(&[probe("A", "")]);
    let client = scene.bind(&intent("A"));
    client.connected();
    scene.context.bind_service(&intent("A"), &client, BIND_AUTO_CREATE).unwrap();
    assert_eq!(scene.dump().matches("bound at").count(), 1);
    // Callbacks run in order, so a second one would have come before this.
    scene.bind(&intent("A").with_data("later")).connected();
    client.assert_heard_nothing();

    scene.context.unbind_service(&client).unwrap();
    assert_eq!(scene.context.unbind_service(&client).unwrap_err().kind(), ErrorKind::NotBound);
}

#[test]
fn when_the_last_client_unbinds_the_service_is_destroyed_and_its_process_exits() {
    let scene = Scene::new(&[probe("A", "")]);
    let [first, last] = [(); 2].map(|()| scene.bind(&intent("A")));
    let service = first.connected();
    last.connected();
    scene.expect(&["A create", "A bind"]);

    scene.context.unbind_service(&first).unwrap();
    send(&service, "still there").unwrap();
    scene.expect(&["A got still there"]);
    scene.context.unbind_service(&last).unwrap();
    wait_for_exit(scene.expect(&["A unbind", "A destroy"]).pid);

    scene.bind(&intent("A")).connected();
    first.assert_heard_nothing();
    last.assert_heard_nothing();
}

#[test]
fn a_client_right_after_the_last_one_gets_a_new_life_of_the_service() {
    let scene = Scene::new(&[probe("A", "")]);
    let mut client = scene.bind(&intent("A"));
    for _ in 0..5 {
        send(&client.connected(), "hello").unwrap();
        scene.expect(&["A create", "A bind"]);
        scene.expect(&["A got hello"]);
        scene.context.unbind_service(&client).unwrap();
        client = scene.bind(&intent("A"));
        scene.expect(&["A unbind", "A destroy"]);
    }
}

#[test]
fn a_client_that_dies_is_unbound_and_reported() {
    let scene = Scene::new(&[probe("A", "")]);
    let mut client = scene.binder.spawn(other_client::command());
    let place = client.read_line();
    scene.expect(&["A create", "A bind"]);
    client.kill();
    wait_for_exit(scene.expect(&["A unbind", "A destroy"]).pid);
    let report = format!("pid {} leaked a connection to test/A, bound at {place}:", client.id());
    assert!(scene.dump().contains(&report), "{}", scene.dump());
}

#[test]
fn a_connection_that_outlives_its_context_is_reported_with_its_place() {
    let scene = Scene::new(&[probe("A", "")]);
    let (context, tidy, leaky) =
        (Context::new(&scene.connection).unwrap(), Client::new(), Client::new());
    context.bind_service(&intent("A"), &tidy, BIND_AUTO_CREATE).unwrap();
    context.bind_service(&intent("A"), &leaky, BIND_AUTO_CREATE).unwrap();
    let line = line!() - 1;
    leaky.connected();
    context.unbind_service(&tidy).unwrap();

    let [leak] = &context.close()[..] else { panic!("one connection was left") };
    assert_eq!((leak.place.file(), leak.place.line()), (file!(), line));
    assert!(scene.dump().contains(&format!("{leak}: its context was dropped")), "{}", scene.dump());
    scene.expect(&["A create", "A bind", "A unbind", "A destroy"]);
}

#[test]
fn services_with_one_process_name_share_a_process_and_its_thread() {
    let scene = Scene::new(&[probe("A", "process = 'p'"), probe("B", "process = 'p'")]);
    let a = scene.bind(&intent("A"));
    a.connected();
    let b = scene.bind(&intent("B"));
    let service_b = b.connected();
    scene.context.unbind_service(&a).unwrap();
    let events = ["A create", "A bind", "B create", "B bind", "A unbind", "A destroy"];
    let shared = scene.expect(&events).pid;

    assert_eq!(service_b.debug_pid().unwrap(), shared);
    scene.context.unbind_service(&b).unwrap();
    wait_for_exit(shared);
}

#[test]
fn a_service_gets_its_neighbour_as_a_local_object_and_anothers_as_a_proxy() {
    for (process, is_remote) in [("process = 'p'", false), ("", true)] {
        let hidden = format!("exported = false\n{process}");
        let scene = Scene::new(&[probe("A", process), probe("B", &hidden)]);
        let client = scene.bind(&intent("A"));
        send(&client.connected(), "is_remote B").unwrap();
        let a = scene.expect(&["A create", "A bind"]).pid;
        assert_eq!(scene.expect(&["B create", "B bind"]).pid != a, is_remote);
        scene.expect(&[&format!("A is_remote B: {is_remote}")]);

        // A never unbinds from B, so B ends only because that leak is cleaned up.
        scene.context.unbind_service(&client).unwrap();
        scene.expect(&["A unbind", "A destroy"]);
        scene.expect(&["B unbind", "B destroy"]);
        assert!(scene.dump().contains("leaked a connection to test/B"), "{}", scene.dump());
    }
}

#[test]
fn a_program_that_hosts_a_service_itself_gets_the_local_object() {
    let scene = Scene::new(&[probe("A", "")]);
    let host = host_of(&scene.connection, &["A"]).spawn().unwrap();
    let taken = host_of(&scene.connection, &["A"]).spawn().unwrap_err();
    assert!(taken.to_string().starts_with("cannot host test/A: process test/A (pid"), "{taken}");

    let client = scene.bind(&intent("A"));
    assert!(!client.connected().is_remote());
    assert_eq!(scene.expect(&["A create", "A bind"]).pid.cast_unsigned(), process::id());

    // Once the program stops hosting, the manifest's command takes over.
    drop(host);
    scene.expect(&["A destroy"]);
    assert_eq!(client.next(), Heard::Disconnected);
    assert!(client.connected().is_remote());
}

#[test]
fn the_end_of_the_servicemanager_ends_its_services_and_tells_the_clients() {
    let scene = Scene::new(&[probe("A", "")]);
    let client = scene.bind(&intent("A"));
    let pid = client.connected().debug_pid().unwrap();
    drop(scene.binder);
    assert!(!std::path::Path::new(&format!("/proc/{pid}")).exists());
    assert_eq!(client.next(), Heard::Disconnected);
    assert_eq!(client.failed().to_string(), "the servicemanager is gone");
}
