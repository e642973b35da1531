//! The tools follow the daemon's version of Android.

use serde_json::json;
use softbinder::{Connection, SpIBinder};
use softbinder_test::TestBinder;

use crate::lab::{AIDL, Lab, assert_has, item};
use crate::probe::{self, ECHO, KEEP, Probe, echo};
use crate::trace::{read, read_json, record};

#[test]
fn a_saved_trace_names_the_servicemanagers_calls_as_its_version_does() {
    let versions = (9..=17).chain([Connection::ANDROID_15_QPR1]);
    for (version, code_of_add) in versions.zip([3, 3, 3, 3, 3, 3, 4, 5, 5, 4]) {
        let lab = Lab::with(TestBinder::builder().android(version));
        let trace = record(&lab, || {
            let (_server, probe) = lab.serve("probe", 1);
            assert!(lab.client.check_service("absent").unwrap().is_none());
            lab.client.list_services().unwrap();
            echo(&probe, "hello").unwrap();
        });
        drop(lab);
        // A copy that was made with a filter must remember the version too.
        let copy = tempfile::NamedTempFile::new().unwrap();
        read(trace.path(), &["--service", "manager", "-o", copy.path().to_str().unwrap()]);

        let text = read(trace.path(), &["--aidl", AIDL]);
        assert!(!text.contains("<hex") && !text.contains(".#"), "Android {version}:\n{text}");
        assert_has(&text, "\"probe\" IProbe.echo(text: \"hello\")");
        let added = &read_json(copy.path(), &["--method", "addService"]);
        let added = added.iter().find(|call| call["arguments"]["name"] == "probe").unwrap();
        assert_eq!(
            (&added["code"], &added["result"]["status"]),
            (&json!(code_of_add), &json!("ok"))
        );
        assert_eq!(added["arguments"]["allowIsolated"], false);
        match version {
            Connection::ANDROID_15_QPR1 => {
                assert_has(&text, "checkService(name: \"absent\") = {binder: null} [");
            }
            ..=10 => {
                assert_has(&text, "checkService(name: \"absent\") = null [");
                assert_has(&text, "listServices(index: 0, priorities: 15) = \"manager\" [");
            }
            _ => assert_has(&text, "listServices(priorities: 15) = [\"manager\", \"probe\"] ["),
        }
    }
}

#[test]
fn state_and_inject_know_the_versions_codes() {
    for (version, code_of_add) in [(9, 3), (14, 3), (15, 4)] {
        let lab = Lab::with(TestBinder::builder().android(version));
        lab.run(&["inject", "delay", "10min", "--method", "IServiceManager.addService"]);
        let server = lab.binder.spawn(probe::server::command().args(["late", "1"]));

        let is_added = |state: &serde_json::Value| {
            let manager = item(&state["processes"], "context_manager", true);
            manager["delayed"]["first"][0]["caller"]["pid"] == server.id()
        };
        let state = lab.state_when("the call is delayed", is_added);
        let call = &item(&state["processes"], "context_manager", true)["delayed"]["first"][0];
        assert_eq!((&call["method"], &call["code"]), (&json!("addService"), &json!(code_of_add)));
    }
}

#[test]
fn the_servicemanager_is_called_by_name_with_its_versions_code() {
    let list = ["service", "call", "manager", "listServices", "15"];
    for version in [11, 14, 15] {
        assert_eq!(Lab::with(TestBinder::builder().android(version)).run(&list), "[\"manager\"]\n");
    }
    assert_has(
        &Lab::with(TestBinder::builder().android(10)).fail(&list),
        "`softbinder service list`",
    );
}

#[test]
fn a_token_of_any_mark_or_of_none_names_its_interface() {
    let lab = Lab::new();
    let (_server, probe) = lab.serve("probe", 1);
    let marked = |mark: &[u8; 4]| vec![i32::MIN, -1, i32::from_be_bytes(*mark)];
    let marks = [b"SYST", b"VNDR", b"RECO", b"UNKN", b"oem1"];
    let tokens = [marks.map(marked).to_vec(), vec![vec![i32::MIN, -1], vec![0x40_0000]]].concat();
    let trace = record(&lab, || {
        for words in &tokens {
            // Whether the server takes the token does not matter here.
            let _ = probe.transact(ECHO, 0, |data| {
                words.iter().try_for_each(|word| data.write(word))?;
                data.write(probe::DESCRIPTOR).and(data.write("hello"))
            });
        }
        let _ = probe.transact(KEEP, 0, |data| {
            data.write(&0x40_0000).and(data.write(probe::DESCRIPTOR))?;
            data.write_bare_binder(&SpIBinder::new(Probe::default()));
            Ok(())
        });
    });

    let text = read(trace.path(), &["--aidl", AIDL]);
    assert_eq!(text.matches("IProbe.echo(text: \"hello\") = ").count(), tokens.len(), "{text}");
    assert_has(&text, "IProbe.keep(object: <binder node ");
}
