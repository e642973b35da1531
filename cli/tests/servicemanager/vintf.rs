//! `--vintf`.

use softbinder::{ExceptionCode, Stability};

use crate::bench::{Bench, object};

const LIGHT: &str = r#"<manifest version="1.0" type="device">
    <hal format="aidl" updatable-via-apex="com.a">
        <name>a</name>
        <version>2</version>
        <fqname>ILight/default</fqname>
    </hal>
</manifest>"#;
const REAR: &str = r#"<manifest version="1.0" type="device"><hal format="aidl"><name>a</name>
    <interface><name>ILight</name><instance>rear</instance></interface></hal></manifest>"#;
const BOTH: [&str; 4] = ["--vintf", "light.xml", "--vintf", "rear.xml"];

fn bench() -> Bench {
    Bench::with_files(&[("light.xml", LIGHT), ("rear.xml", REAR)])
}

#[test]
fn an_undeclared_instance_is_refused_and_the_log_names_the_nearest() {
    let bench = bench().start(&BOTH);
    let server = bench.connect();
    assert_eq!(server.get_declared_instances("a.ILight").unwrap(), ["default", "rear"]);
    let apex = server.service_manager().unwrap().getUpdatableNames("com.a").unwrap();
    assert_eq!(apex, ["a.ILight/default"]);

    let refusal = server.add_service("a.ILight/defualt", object(Stability::Vintf, 2)).unwrap_err();
    assert_eq!(refusal, ExceptionCode::IllegalArgument);
    let reason = r#"no VINTF file declares it; the nearest is "a.ILight/default" (light.xml:5)"#;
    assert!(refusal.message().ends_with(reason), "{refusal}");
    bench.wait_for("log", reason);

    server.add_service("a.ILight/default", object(Stability::Vintf, 2)).unwrap();
    server.add_service("no.hal", object(Stability::Local, 2)).unwrap();
    assert_eq!(server.list_services().unwrap(), ["a.ILight/default", "manager", "no.hal"]);
}

#[test]
fn a_version_that_differs_from_the_declared_one_is_reported() {
    let bench = bench().start(&BOTH);
    let server = bench.connect();
    server.start_thread_pool().unwrap();
    server.add_service("a.ILight/rear", object(Stability::Vintf, 1)).unwrap();
    server.add_service("a.ILight/default", object(Stability::Vintf, 3)).unwrap();
    bench.wait_for(
        "log",
        r#""a.ILight/default" with version 3, but light.xml:5 declares version 2"#,
    );
    assert!(!bench.read("log").contains("rear"));
}

#[test]
fn without_a_file_the_service_is_added_with_one_warning() {
    let bench = bench().start(&[]);
    let server = bench.connect();
    server.add_service("no.hal", object(Stability::Local, 1)).unwrap();
    for _ in 0..2 {
        server.add_service("a.ILight/default", object(Stability::Vintf, 1)).unwrap();
    }
    let log = bench.read("log");
    assert!(log.lines().count() == 1 && log.contains("--vintf FILE"), "{log}");
}

#[test]
fn every_command_that_starts_a_servicemanager_names_the_line_of_a_bad_file() {
    let bench = Bench::with_files(&[("bad.xml", &LIGHT.replace(">2<", ">two<"))]);
    for args in [
        &["daemon", "--vintf", "bad.xml", "--socket", "socket"][..],
        &["servicemanager", "--vintf", "bad.xml"],
        &["run", "--vintf", "bad.xml", "true"],
        &["explore", "--vintf", "bad.xml", "true"],
    ] {
        let output = bench.softbinder(args).env_remove("SOFTBINDER_SOCKET").output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && error.contains("bad.xml:4: <version>"), "{error}");
    }
}

#[test]
fn a_run_that_joins_a_daemon_refuses_the_options_that_it_cannot_apply() {
    let bench = bench().start(&[]);
    for option in ["--vintf=light.xml", "--vndservicemanager", "--hwservicemanager"] {
        let output = bench.softbinder(&["run", option, "true"]).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && error.contains("needs a private daemon"), "{error}");
    }
}

#[test]
fn with_a_report_of_failures_a_command_that_ends_is_not_run_again() {
    let manifest = "version = 1\n[[instance]]\nname = 'a.ILight/default'\ncommand = ['true']";
    let files = [("light.xml", LIGHT), ("lazy.toml", manifest)];
    let bench = Bench::with_files(&files).start(&["--no-servicemanager"]);
    let options = ["--vintf=light.xml", "--manifest=lazy.toml", "--report-failures=report"];
    let _manager =
        bench.spawn_logging_to("log2", bench.softbinder(&["servicemanager"]).args(options));
    let client = bench.connect();
    softbinder_test::wait_until("it serves", || client.list_services().is_ok());

    let ended = "the command of a.ILight/default ended with exit status: 0";
    for _ in 0..2 {
        let error = client.wait_for_service("a.ILight/default").unwrap_err();
        assert!(error.message().contains(ended), "{error}");
    }
    client.add_service("a.ILight/typo", object(Stability::Vintf, 2)).unwrap_err();
    let report = bench.read("report");
    let [first, second] = report.lines().collect::<Vec<_>>()[..] else { panic!("{report}") };
    assert!(first == ended && second.contains("may not add \"a.ILight/typo\""), "{report}");
}
