//! Installing Android apps, with the test in the place of the JVM that does it.

use std::sync::mpsc;

use softbinder::__services::{
    AppDeclaration, BnProcessStarter, IAppManager, IProcessStarter, ServiceDeclaration,
};
use softbinder::bound::{AssumedUid, BIND_AUTO_CREATE, Context, Error, ErrorKind, Intent};
use softbinder::{Connection, Interface, Result, Strong, ThreadState};
use softbinder_test::{TestBinder, wait_until};

use crate::fixture::{Client, PATIENCE, object, send};

/// Passes on the token and the name of each process that it is to start.
struct Starter(mpsc::Sender<(String, String)>);

impl Interface for Starter {}

impl IProcessStarter for Starter {
    fn startApp(&self, token: &str, process: &str, _package: &str) -> Result<()> {
        _ = self.0.send((token.into(), process.into()));
        Ok(())
    }

    fn startCommand(&self, token: &str, process: &str, _: &[String], _: &str) -> Result<()> {
        self.startApp(token, process, "")
    }

    fn kill(&self, _token: &str) -> Result<()> {
        Ok(())
    }
}

#[derive(Debug)]
struct Installed {
    manager: Strong<dyn IAppManager>,
    starter: Strong<dyn IProcessStarter>,
    starts: mpsc::Receiver<(String, String)>,
    uids: Vec<u32>,
}

/// Installs `books` with its three services, `friend` with the permission, and `stranger`.
fn install(connection: &Connection) -> Result<Installed, Error> {
    let service = |name: &str, exported, permission: Option<&str>| ServiceDeclaration {
        className: format!("books.{name}"),
        processName: "books:remote".into(),
        exported,
        permission: permission.map(Into::into),
        ..Default::default()
    };
    let app = |name: &str| AppDeclaration {
        packageName: name.into(),
        timeoutMs: 60_000,
        ..Default::default()
    };
    let services = vec![
        service("Open", true, None),
        service("Guarded", true, Some("READ")),
        service("Closed", false, None),
    ];
    let apps = [
        AppDeclaration { services, ..app("books") },
        AppDeclaration { grantedPermissions: vec!["READ".into()], ..app("friend") },
        app("stranger"),
    ];

    let registry = connection.check_service("manager")?.unwrap();
    let manager = registry.get_extension()?.unwrap().as_interface::<dyn IAppManager>();
    let (sender, starts) = mpsc::channel();
    let starter = BnProcessStarter::new_binder(Starter(sender), Default::default());
    let uids = manager.install(&starter, &apps, &[])?.iter().map(|app| app.uid as u32).collect();
    Ok(Installed { manager, starter, starts, uids })
}

fn start_as(binder: &TestBinder, uid: u32, component: &str) -> Result<(), Error> {
    let context = Context::new(&binder.connect_as(7, uid))?;
    context.start_service(&Intent::for_component(component)).map(drop)
}

#[test]
fn only_the_daemons_owner_may_install() {
    let binder = TestBinder::start();
    let refusal = install(&binder.connect_as(7, 4242)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::PermissionDenied);
    assert_eq!(binder.connect().list_services().unwrap(), ["manager"]);
}

#[test]
fn a_service_admits_those_whom_its_manifest_does() {
    let binder = TestBinder::start();
    let installer = binder.connect();
    let [books, friend, stranger] = install(&installer).unwrap().uids[..] else { panic!() };
    let admits = |name| {
        [books, friend, stranger, 0].map(|uid| match start_as(&binder, uid, name) {
            Err(error) if error.kind() != ErrorKind::PermissionDenied => panic!("{error}"),
            outcome => outcome.is_ok(),
        })
    };
    assert_eq!(admits("books/books.Open"), [true; 4]);
    assert_eq!(admits("books/.Guarded"), [true, true, false, false]);
    assert_eq!(admits("books/Closed"), [true, false, false, false]);
}

#[test]
fn two_tests_on_one_daemon_each_get_their_own_app() {
    let binder = TestBinder::start();
    let installer = binder.connect();
    let [first, second] = [(); 2].map(|()| install(&installer).unwrap());
    assert!(first.uids.iter().all(|uid| !second.uids.contains(uid)));

    start_as(&binder, second.uids[0], "books/Closed").unwrap();
    assert_eq!(second.starts.recv_timeout(PATIENCE).unwrap().1, "books:remote");
    assert!(first.starts.try_recv().is_err());
}

#[test]
fn clients_hear_of_a_failed_launch_and_of_the_uninstallation() {
    let binder = TestBinder::start();
    let connection = binder.connect();
    let Installed { manager, starter, starts, .. } = install(&connection).unwrap();
    let (context, client) = (Context::new(&connection).unwrap(), Client::new());
    context.bind_service(&Intent::for_component("books/Open"), &client, BIND_AUTO_CREATE).unwrap();

    let (token, _) = starts.recv_timeout(PATIENCE).unwrap();
    manager.ended(&starter, &token, "ended with code 3", false).unwrap();
    let error = client.failed().to_string();
    assert_eq!(error, "process books:remote ended with code 3 before it attached");
    assert_ne!(starts.recv_timeout(PATIENCE).unwrap().0, token);

    manager.uninstall(&starter).unwrap();
    assert_eq!(client.failed().kind(), ErrorKind::UnknownService);
    context.unbind_service(&client).unwrap();
}

#[test]
fn apps_go_with_their_installer() {
    let binder = TestBinder::start();
    let installer = binder.connect();
    install(&installer).unwrap();
    installer.close();
    wait_until("the app is gone", || {
        start_as(&binder, 0, "books/Open").is_err_and(|it| it.kind() == ErrorKind::UnknownService)
    });
}

#[test]
fn an_assumed_uid_holds_for_all_connections_of_the_process_until_it_is_dropped() {
    let binder = TestBinder::builder().allow_uid(4242).start();
    let (server, earlier) = (binder.connect(), binder.connect());
    let (sender, uids) = mpsc::channel();
    let witness = object(move |_| sender.send(ThreadState::get_calling_uid()).unwrap());
    server.add_service("witness", witness).unwrap();
    let uid_of = |client: &Connection| {
        send(&client.check_service("witness").unwrap().unwrap(), "").unwrap();
        uids.recv().unwrap()
    };
    let real = uid_of(&earlier);

    let assumed = AssumedUid::new(binder.socket(), 10_001).unwrap();
    let later = binder.connect();
    assert_eq!([&earlier, &later].map(uid_of), [10_001; 2]);
    assert!(AssumedUid::new(binder.socket(), 10_002).is_err());
    drop(assumed);
    assert_eq!([&earlier, &later].map(uid_of), [real; 2]);

    let refusal = AssumedUid::new(binder.socket(), 4242).unwrap_err();
    assert!(refusal.message().contains("a user whom it admits"), "{refusal}");
}

#[test]
fn only_the_daemons_owner_may_choose_a_uid() {
    use softbinder_wire::handshake::{Hello, greet};

    let binder = TestBinder::start();
    let guest = binder.daemon().connect_as(7, 4242).unwrap();
    let refusal = greet(&guest, Hello::AssumeUid { uid: 10_000 }).unwrap_err().to_string();
    assert!(refusal.contains("may choose a uid"), "{refusal}");
}
