//! `--hwservicemanager`, and the tools on its services.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use softbinder::{Connection, Context, Parcel, Result, SpIBinder, StatusCode};
use softbinder_abi::hidl::Method::{self, *};
use softbinder_abi::hidl::{BASE, MANAGER_CHAIN};
use softbinder_hidl::{HidlParcel, Object, call, new_object};
use softbinder_inspect::Recorder;
use softbinder_test::wait_until;

use crate::bench::Bench;

const OLD: &str = "a.nfc@1.0::INfc";
const NEW: &str = "a.nfc@1.1::INfc";
const PATIENCE: Duration = Duration::from_secs(60);

/// An object that reports the callbacks that it gets.
struct Listener(Vec<&'static str>, Sender<String>);

impl Object for Listener {
    fn chain(&self) -> &[&str] {
        &self.0
    }

    fn serve(&self, method: Method, data: &Parcel, _reply: &mut Parcel) -> Result<()> {
        let subject = match method {
            OnClients => data.read_bare_binder().map(|_| "clients".to_owned())?,
            _ => format!("{}/{}", data.read_hidl_string()?, data.read_hidl_string()?),
        };
        _ = self.1.send(format!("{subject} {}", data.read::<bool>()?));
        Ok(())
    }
}

fn listener(interfaces: &[&'static str]) -> (SpIBinder, Receiver<String>) {
    let (sender, heard) = mpsc::channel();
    (new_object(Listener([interfaces, &[BASE]].concat(), sender)), heard)
}

fn nfc() -> SpIBinder {
    listener(&[NEW, OLD]).0
}

struct Program(Connection);

impl Program {
    fn new(bench: &Bench) -> Self {
        let builder = Connection::builder().socket(bench.path("socket")).context(Context::HwBinder);
        let connection = softbinder_hidl::verbatim(builder).connect().unwrap();
        connection.start_thread_pool().unwrap();
        Self(connection)
    }

    fn ask(&self, method: Method, texts: &[&str], binders: &[&SpIBinder]) -> Parcel {
        let write = |data: &mut Parcel| {
            texts.iter().for_each(|text| data.write_hidl_string(text));
            binders.iter().for_each(|binder| data.write_hidl_binder(Some(binder)));
            Ok(())
        };
        call(&self.0.context_object().unwrap(), method, write).unwrap()
    }

    fn succeeds(&self, method: Method, texts: &[&str], binders: &[&SpIBinder]) -> bool {
        self.ask(method, texts, binders).read().unwrap()
    }

    fn names(&self, method: Method, texts: &[&str]) -> Vec<String> {
        self.ask(method, texts, &[])
            .read_hidl_strings()
            .unwrap()
            .into_iter()
            .map(Into::into)
            .collect()
    }

    fn get(&self, interface: &str, instance: &str) -> Option<SpIBinder> {
        self.ask(Get, &[interface, instance], &[]).read_bare_binder().unwrap()
    }

    fn add_with_chain(&self, instance: &str, service: &SpIBinder, chain: &[&str]) -> bool {
        let reply = call(&self.0.context_object().unwrap(), AddWithChain, |data| {
            data.write_hidl_string(instance);
            data.write_hidl_binder(Some(service));
            data.write_hidl_strings(chain);
            Ok(())
        });
        reply.unwrap().read().unwrap()
    }
}

fn start() -> (Bench, Program, Program) {
    // HIDL must not get Android 12's stability words.
    let bench = Bench::with_files(&[]).start(&["--hwservicemanager", "--android", "12"]);
    let (server, client) = (Program::new(&bench), Program::new(&bench));
    (bench, server, client)
}

fn output(bench: &Bench, args: &[&str]) -> String {
    let output = bench.softbinder(args).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn a_service_is_found_under_each_of_its_interfaces_until_it_dies() {
    let (_bench, server, client) = start();
    assert_eq!(client.get(OLD, "default"), None);
    assert!(server.succeeds(Add, &["default"], &[&nfc()]));
    assert!(server.add_with_chain("rear/0", &nfc(), &[OLD, BASE]));

    let found = client.get(OLD, "default").unwrap();
    assert_eq!(client.get(NEW, "default").as_ref(), Some(&found));
    let descriptor = call(&found, InterfaceDescriptor, |_| Ok(())).unwrap();
    assert_eq!(descriptor.read_hidl_string(), Ok(NEW));
    assert_eq!(client.names(ListByInterface, &[OLD]), ["default", "rear/0"]);
    assert_eq!(client.names(ListManifestByInterface, &[NEW]), ["default"]);
    assert!(client.names(List, &[]).contains(&format!("{}/default", MANAGER_CHAIN[2])));
    assert_eq!(client.names(InterfaceChain, &[]), MANAGER_CHAIN);

    server.0.close();
    wait_until("its names are gone", || client.names(ListByInterface, &[OLD]).is_empty());
}

#[test]
fn the_calls_have_hidls_own_bytes() {
    let (_bench, _, client) = start();
    let manager = client.0.context_object().unwrap();
    let reply = manager.transact(5, 0, |data| {
        data.write_raw(b"android.hidl.manager@1.0::IServiceManager\0");
        let header = data.write_buffer(&[0, 0, 0, 0, 0, 0, 0, 0, 28, 0, 0, 0, 1, 0, 0, 0], None);
        data.write_buffer(b"android.hidl.base@1.0::IBase\0", Some((header, 0)));
        Ok(())
    });
    let reply = reply.unwrap();
    assert_eq!(reply.read(), Ok(0));
    assert_eq!(reply.read_buffer().unwrap()[8..12], [1, 0, 0, 0], "a vector of one");
    assert_eq!(reply.read_buffer().unwrap()[8..12], [7, 0, 0, 0], "a string of seven");
    assert_eq!(reply.read_buffer(), Ok(&b"default\0"[..]));

    let dump = client.ask(DebugDump, &[], &[]);
    assert_eq!(dump.read_buffer().unwrap()[8], 4);
    let pid = manager.debug_pid().unwrap().to_ne_bytes();
    let infos = dump.read_buffer().unwrap();
    assert_eq!((infos.len(), &infos[32..36]), (4 * 64, &pid[..]));
}

#[test]
fn a_service_that_is_replaced_loses_its_later_versions_too() {
    let (_bench, server, client) = start();
    assert!(server.succeeds(Add, &["default"], &[&nfc()]));
    assert!(server.succeeds(Add, &["default"], &[&listener(&[OLD]).0]));
    assert!(client.get(OLD, "default").is_some() && client.get(NEW, "default").is_none());
}

#[test]
fn a_watcher_hears_of_one_instance_or_of_all() {
    let (_bench, server, client) = start();
    let [(of_all, all), (of_one, one)] =
        [(); 2].map(|()| listener(&[OnRegistration.signature().interface]));
    assert!(server.succeeds(Add, &["early"], &[&nfc()]));
    assert!(client.succeeds(RegisterForNotifications, &[OLD, ""], &[&of_all]));
    assert!(client.succeeds(RegisterForNotifications, &[NEW, "late"], &[&of_one]));
    assert!(server.succeeds(Add, &["late"], &[&nfc()]));

    assert_eq!(all.recv_timeout(PATIENCE).unwrap(), format!("{OLD}/early true"));
    assert_eq!(all.recv_timeout(PATIENCE).unwrap(), format!("{OLD}/late false"));
    assert_eq!(one.recv_timeout(PATIENCE).unwrap(), format!("{NEW}/late false"));
    assert!(!client.succeeds(UnregisterForNotifications, &[OLD, ""], &[&of_one]));
    assert!(client.succeeds(UnregisterForNotifications, &["", ""], &[&of_one]));
    assert!(!client.succeeds(UnregisterForNotifications, &["", ""], &[&of_one]));
}

#[test]
fn a_lazy_service_hears_of_clients_and_leaves_only_without_them() {
    let (_bench, server, client) = start();
    let ((callback, heard), service) = (listener(&[OnClients.signature().interface]), nfc());
    let name = [NEW, "default"];
    assert!(server.add_with_chain("default", &service, &[NEW, OLD, BASE]));
    assert!(server.succeeds(RegisterClientCallback, &name, &[&service, &callback]));

    let held = client.get(NEW, "default");
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), "clients true");
    assert!(!server.succeeds(TryUnregister, &name, &[&service]));
    drop(held);
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), "clients false");
    assert!(server.succeeds(TryUnregister, &name, &[&service]));
    assert_eq!(client.get(OLD, "default"), None);
}

#[test]
fn vintf_files_say_which_instances_have_which_transport() {
    let file = "<manifest><hal><name>a.nfc</name><transport>hwbinder</transport>
        <fqname>@1.1::INfc/default</fqname></hal><hal><name>a.nfc</name>
        <transport>passthrough</transport><fqname>@1.0::INfc/old</fqname></hal></manifest>";
    let bench =
        Bench::with_files(&[("m.xml", file)]).start(&["--hwservicemanager", "--vintf=m.xml"]);
    let client = Program::new(&bench);
    let transport = |name: [&str; 2]| client.ask(GetTransport, &name, &[]).read::<i32>().unwrap();
    assert_eq!([[OLD, "default"], [OLD, "old"], [NEW, "old"]].map(transport), [1, 2, 0]);
    assert_eq!(client.names(ListManifestByInterface, &[OLD]), ["default", "old"]);
}

#[test]
fn bad_calls_are_refused_and_logged() {
    let (bench, server, _) = start();
    assert!(!server.add_with_chain("default", &nfc(), &[]));
    assert!(!server.add_with_chain("", &nfc(), &[OLD]));
    assert!(!server.add_with_chain("a\nb", &nfc(), &[OLD]));
    bench.wait_for("log", "a service has 1 to 32 interfaces, not 0");

    let manager = server.0.context_object().unwrap();
    assert_eq!(manager.transact(4, 0, |_| Ok(())).unwrap_err(), StatusCode::BadType);
    let too_short = call(&manager, ListByInterface, |data| {
        let header = data.write_buffer(&softbinder_abi::hidl::header(1000), None);
        data.write_hidl_text("short", (header, 0));
        Ok(())
    });
    assert_eq!(too_short.unwrap_err(), StatusCode::BadValue);
}

#[test]
fn without_the_option_the_list_has_only_the_services_of_binder() {
    let bench = Bench::with_files(&[]).start(&[]);
    assert_eq!(output(&bench, &["service", "list"]), "manager: [android.os.IServiceManager]\n");
}

#[test]
fn the_tools_name_the_services_and_show_the_strings() {
    let (bench, server, client) = start();
    let recorder = Recorder::start(&bench.path("socket"), &bench.path("trace")).unwrap();
    assert!(server.succeeds(Add, &["default"], &[&nfc()]));
    assert_eq!(client.get(OLD, "absent"), None);
    let greet = |data: &mut Parcel| {
        data.write_hidl_token(OLD);
        data.write(&7)?;
        data.write_hidl_strings(&["hello", "\u{1b}"]);
        Ok(())
    };
    client.get(OLD, "default").unwrap().transact(3, 0, greet).unwrap_err();
    recorder.finish().unwrap();

    let name = format!("{NEW}/default");
    for (args, text) in [
        (&["trace", "trace"][..], r#"IServiceManager.add(name: "default", service: <binder"#),
        (&["trace", "trace"], &format!(r#"IBase.interfaceChain() = ["{NEW}", "{OLD}", "{BASE}"]"#)),
        (&["trace", "trace"], &format!(r#"get(fqName: "{OLD}", name: "absent") = null"#)),
        (&["trace", "trace"], &format!(r#""{name}" INfc.#3(0: 7, 1: ["hello", "\u{{1b}}"])"#)),
        (&["service", "list"], &format!("{name}: [{NEW}]")),
        (&["service", "check", &name], ": found"),
        (&["service", "call", &name, "1"], "is a service of HIDL"),
        (&["state"], &format!("\"{name}\"")),
    ] {
        let shown = output(&bench, args);
        assert!(shown.contains(text), "{args:?} lacks {text}:\n{shown}");
    }
}
