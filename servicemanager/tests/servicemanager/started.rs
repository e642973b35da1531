//! Services that `start_service` keeps running.

use softbinder::bound::Intent;
use softbinder_test::wait_until;

use crate::fixture::{PATIENCE, Scene, intent, kill, object, probe, send, wait_for_exit};

fn started(why: &str) -> (Scene, i32) {
    let scene = Scene::new(&[probe("A", "")]);
    scene.context.start_service(&intent("A").with_extra("why", why)).unwrap();
    let pid = scene.expect(&["A create", &format!("A start 1 {why}")]).pid;
    // The journal hears of a callback before the manager has its result.
    wait_until("the start is over", || scene.dump().contains("is running"));
    (scene, pid)
}

fn visit(scene: &Scene, intent: &Intent) -> softbinder::SpIBinder {
    let client = scene.bind(intent);
    let service = client.connected();
    scene.context.unbind_service(&client).unwrap();
    service
}

#[test]
fn a_started_service_outlives_its_clients_until_stop_service() {
    let (scene, pid) = started("work");
    let first = visit(&scene, &intent("A"));
    scene.expect(&["A bind", "A unbind"]);

    // `on_unbind` returned false, so the service hears no more of this intent.
    assert_eq!(visit(&scene, &intent("A")), first);
    assert!(scene.context.stop_service(&intent("A")).unwrap());
    scene.expect(&["A destroy"]);
    wait_for_exit(pid);
    assert!(!scene.context.stop_service(&intent("A")).unwrap());
}

#[test]
fn a_returning_client_causes_on_rebind_if_on_unbind_asked_for_it() {
    let (scene, _) = started("work");
    let again = intent("A").with_data("again");
    let first = visit(&scene, &again);
    scene.expect(&["A bind again", "A unbind again"]);

    let client = scene.bind(&again);
    assert_eq!(client.connected(), first);
    scene.expect(&["A rebind again"]);
    scene.context.unbind_service(&client).unwrap();
    scene.expect(&["A unbind again"]);
}

#[test]
fn a_stopped_service_lives_on_for_its_bound_clients() {
    let (scene, _) = started("work");
    let client = scene.bind(&intent("A"));
    let service = client.connected();
    send(&service, "stop_self").unwrap();
    send(&service, "hello").unwrap();
    scene.expect(&["A bind"]);
    scene.expect(&["A got hello"]);
    scene.context.unbind_service(&client).unwrap();
    scene.expect(&["A unbind", "A destroy"]);
}

#[test]
fn stop_self_with_an_old_start_id_does_not_stop() {
    let (scene, pid) = started("work");
    let service = visit(&scene, &intent("A"));
    scene.context.start_service(&intent("A")).unwrap();
    scene.expect(&["A bind", "A unbind", "A start 2"]);

    send(&service, "stop_self 1").unwrap();
    scene.expect(&["A stop_self 1: false"]);
    // The process may exit before it replies.
    _ = send(&service, "stop_self 2");
    wait_for_exit(pid);
}

#[test]
fn a_start_is_delivered_even_if_a_stop_follows_at_once() {
    let scene = Scene::new(&[probe("A", "")]);
    scene.context.start_service(&intent("A")).unwrap();
    scene.context.stop_service(&intent("A")).unwrap();
    scene.expect(&["A create", "A start 1", "A destroy"]);
}

#[test]
fn a_sticky_service_restarts_after_a_crash() {
    let (scene, pid) = started("work");
    kill(pid);
    assert_ne!(scene.expect(&["A create", "A start 2 without intent"]).pid, pid);
}

#[test]
fn a_start_is_redelivered_until_the_service_is_done_with_it() {
    let (scene, pid) = started("until done");
    scene.context.start_service(&intent("A").with_extra("why", "until done")).unwrap();
    scene.expect(&["A start 2 until done"]);
    let service = visit(&scene, &intent("A"));
    scene.expect(&["A bind", "A unbind"]);
    send(&service, "stop_self 1").unwrap();
    scene.expect(&["A stop_self 1: false"]);

    kill(pid);
    scene.expect(&["A create", "A start 2 until done"]);
}

#[test]
fn a_new_life_numbers_its_starts_from_one() {
    let (scene, _) = started("work");
    scene.context.stop_service(&intent("A")).unwrap();
    scene.context.start_service(&intent("A")).unwrap();
    scene.expect(&["A destroy"]);
    scene.expect(&["A create", "A start 1"]);
}

#[test]
fn an_intent_carries_a_binder_to_the_service() {
    let scene = Scene::new(&[probe("A", "")]);
    let (sender, heard) = std::sync::mpsc::channel();
    let callback = object(move |text| sender.send(text).unwrap());
    scene.context.start_service(&intent("A").with_binder("callback", callback)).unwrap();
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), "started");
}

#[test]
fn a_service_that_is_not_sticky_stays_down() {
    let (scene, pid) = started("once");
    kill(pid);
    wait_until("the crash is known", || scene.dump().starts_with("process test/A is not running"));
    assert!(!scene.context.stop_service(&intent("A")).unwrap());
}

#[test]
fn a_start_that_keeps_crashing_is_given_up() {
    let scene = Scene::new(&[probe("Panics", "")]);
    scene.context.start_service(&intent("Panics")).unwrap();
    for _ in 0..3 {
        scene.expect(&["Panics create"]);
    }
    wait_until("it is given up", || scene.dump().starts_with("process test/Panics is not running"));
}
