//! Refusals, crashes and services that never get ready.

use std::time::{Duration, Instant};

use softbinder::__services::IServiceManager;
use softbinder::StatusCode;
use softbinder::bound::{BIND_AUTO_CREATE, Context, Error, ErrorKind, Intent};
use softbinder_test::{TestBinder, wait_until};

use crate::fixture::{Client, Heard, PATIENCE, Scene, intent, kill, probe, send, wait_for_exit};

fn service_that_runs(command: &str, more_keys: &str) -> Scene {
    let keys = format!("package = 'test'\nname = 'A'\ncommand = {command}\n{more_keys}");
    Scene::new(&[format!("[[service]]\n{keys}")])
}

/// The error of the one-line form. No object arrives, so any interface will do.
#[track_caller]
fn error_of(scene: &Scene, intent: &Intent, timeout: Duration) -> Error {
    scene.connection.bind_service::<dyn IServiceManager>(intent, timeout).unwrap_err()
}

#[track_caller]
fn assert_error(error: &Error, kind: ErrorKind, text: &str) {
    assert!(error.kind() == kind && error.to_string().contains(text), "{error:?}");
}

#[test]
fn binding_and_starting_fail_at_once_with_the_reason() {
    use ErrorKind::{BadIntent, PermissionDenied, UnknownService};
    let scene = Scene::new(&[probe("A", "exported = false"), probe("B", "uids = [4242]")]);
    let package = Intent::new().with_package("test");
    for (intent, kind, text) in [
        (Intent::new().with_action("READ"), BadIntent, "neither a package nor a component"),
        (Intent::for_component("A"), BadIntent, "a component is written `package/Name`"),
        (package.clone(), BadIntent, "test has several services (A, B)"),
        (intent("A").with_data("x".repeat(9000)), BadIntent, "the limit is 8192"),
        (intent("C"), UnknownService, r#"test has no service named "C"; it has A, B"#),
        (package.with_action("READ"), UnknownService, r#"no service with the action "READ""#),
        (Intent::for_component("x/A"), UnknownService, r#"the manifest has no package "x""#),
        (intent("A"), PermissionDenied, "test/A is not exported"),
        (intent("B"), PermissionDenied, "allows the uids [4242]"),
    ] {
        let refusal = scene.context.bind_service(&intent, &Client::new(), BIND_AUTO_CREATE);
        assert_error(&refusal.unwrap_err(), kind, text);
        assert_error(&scene.context.start_service(&intent).unwrap_err(), kind, text);
        assert_error(&scene.context.stop_service(&intent).unwrap_err(), kind, text);
    }
}

#[test]
fn a_uid_that_the_manifest_lists_may_bind() {
    let uid = rustix::process::geteuid().as_raw();
    let scene = Scene::new(&[probe("A", &format!("uids = [4242, {uid}]"))]);
    assert!(scene.bind(&Intent::new().with_package("test")).connected().is_remote());
}

#[test]
fn without_a_manifest_the_error_says_how_to_give_one() {
    let binder = TestBinder::start();
    let error = Context::new(&binder.connect()).unwrap_err();
    assert_error(&error, ErrorKind::UnknownService, "--manifest FILE");
}

#[test]
fn a_killed_service_disconnects_its_clients_and_restarts_with_back_off() {
    let scene = Scene::new(&[probe("A", "")]);
    let client = scene.bind(&intent("A"));
    let mut service = client.connected();
    for delay in [100, 200, 400] {
        let pid = scene.expect(&["A create", "A bind"]).pid;
        let before = Instant::now();
        kill(pid);
        assert_eq!(client.next(), Heard::Disconnected);
        wait_until("the old object is dead", || send(&service, "x").is_err());
        assert_eq!(send(&service, "x").unwrap_err(), StatusCode::DeadObject);
        service = client.connected();
        assert!(before.elapsed() >= Duration::from_millis(delay));
    }
    service.ping_binder().unwrap();
}

#[test]
fn a_command_that_cannot_run_fails_the_bind_itself() {
    let scene = service_that_runs("['./missing; echo $HOME']", "");
    let error = error_of(&scene, &intent("A"), PATIENCE);
    assert_error(&error, ErrorKind::CannotStart, "missing; echo $HOME\": No such file");
    assert!(!scene.dump().contains("bound at"));
}

#[test]
fn a_command_that_exits_early_gives_its_status() {
    let scene = service_that_runs("['sh', '-c', 'exit 3']", "");
    let error = error_of(&scene, &intent("A"), PATIENCE);
    assert_error(&error, ErrorKind::Died, "exit status: 3 before it called ServiceHost::run");
}

#[test]
fn a_command_that_never_attaches_is_killed() {
    let scene = service_that_runs("['sleep', '600']", "timeout_ms = 50");
    let error = error_of(&scene, &intent("A"), PATIENCE);
    assert_error(&error, ErrorKind::NotResponding, "hung for 50ms before it called");
    wait_until("it is gone", || scene.dump().starts_with("process test/A is not running"));
}

#[test]
fn a_command_that_hosts_other_services_is_named() {
    let scene = Scene::new(&[probe("Elsewhere", "")]);
    let error = error_of(&scene, &intent("Elsewhere"), PATIENCE);
    assert_error(&error, ErrorKind::CannotStart, "does not host test/Elsewhere");
}

#[test]
fn a_service_that_hangs_in_on_create_is_killed_and_its_client_told() {
    let scene = Scene::new(&[probe("Hangs", "timeout_ms = 1000")]);
    let client = scene.bind(&intent("Hangs"));
    // On a slow machine, an attempt can run out of time before it gets that far.
    let error = (0..8).map(|_| client.failed()).find(|it| !it.to_string().contains("before it"));
    assert_error(
        &error.unwrap(),
        ErrorKind::NotResponding,
        "hung for 1s in on_create of test/Hangs",
    );
    wait_for_exit(scene.expect(&["Hangs create"]).pid);
}

#[test]
fn the_clients_own_timeout_says_what_the_service_is_doing() {
    let scene = Scene::new(&[probe("Hangs", "timeout_ms = 600000")]);
    scene.context.start_service(&intent("Hangs")).unwrap();
    scene.expect(&["Hangs create"]);
    let error = error_of(&scene, &intent("Hangs"), Duration::from_millis(10));
    assert_error(&error, ErrorKind::TimedOut, "is in on_create of test/Hangs");
}

#[test]
fn a_panic_in_on_create_reaches_the_client_at_each_attempt() {
    let scene = Scene::new(&[probe("Panics", "")]);
    let client = scene.bind(&intent("Panics"));
    for _ in 0..2 {
        assert_error(&client.failed(), ErrorKind::Died, " in on_create of test/Panics");
    }
}

#[test]
fn a_service_that_returns_no_binder_tells_every_client() {
    let scene = Scene::new(&[probe("A", "")]);
    let null = intent("A").with_data("null");
    assert_error(&scene.bind(&null).failed(), ErrorKind::NoBinder, "test/A returned no binder");
    assert_error(&error_of(&scene, &null, PATIENCE), ErrorKind::NoBinder, "returned no binder");
}
