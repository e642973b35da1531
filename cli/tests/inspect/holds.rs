//! A schedule's holds in a trace and in its pictures.

use std::fs;
use std::sync::mpsc;

use serde_json::{Value, json};
use softbinder::{Connection, DeathRecipient, FLAG_ONEWAY, Result, SpIBinder};
use softbinder_test::{programs, wait_until};

use crate::lab::{AIDL, assert_has, item, softbinder, succeed};
use crate::probe::{ECHO, Probe, REFUSE, call, echo, note};
use crate::trace::{read, read_json};

programs!(everything);

const SCHEDULE: &str = r#"
version = 2
hold = [
    { event = "call", service = "probe", method = 5 },
    { event = "call", service = "probe", method = 1, count = 1 },
    { event = "reply", service = "probe", method = 1, count = 2 },
    { event = "release", service = "" },
    { event = "death", service = "probe" },
    { event = "link", service = "probe" },
    { event = "answer", service = "probe", method = 1, count = 1 },
    { event = "free", service = "probe", method = 5 },
]
fail = [{ as = "dead", service = "probe", method = 6 }]
"#;

/// Causes each kind of event that a schedule can hold.
fn everything() -> Result<()> {
    let [server, client] = [Connection::from_env()?, Connection::from_env()?];
    server.start_thread_pool().and(client.start_thread_pool())?;
    server.add_service("probe", SpIBinder::new(Probe::default()))?;
    let probe = client.wait_for_service("probe")?;
    note(&probe, "early")?;
    echo(&probe, "sent late")?;
    echo(&probe, "answered late")?;

    // In a two-way call, the server could be done with it before its owner is told to hold it.
    let object = SpIBinder::new(Probe::default());
    call(&probe, ECHO, FLAG_ONEWAY, |data| data.write("an object").and(data.write(&object)))?;
    let released = object.downgrade();
    drop(object);
    wait_until("the object is released", || released.promote().is_none());
    call(&probe, REFUSE, 0, |data| data.write(&1)).unwrap_err();

    let (tell, told) = mpsc::channel();
    let recipient = DeathRecipient::new(move || tell.send(()).unwrap());
    probe.link_to_death(&recipient)?;
    server.close();
    told.recv().unwrap();
    Ok(())
}

#[test]
fn each_kind_of_hold_is_shown_in_text_json_and_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name).into_os_string().into_string().unwrap();
    let [schedule, trace, page, export] = ["race.toml", "trace", "page", "export"].map(path);
    fs::write(&schedule, SCHEDULE).unwrap();
    let mut run = softbinder("".as_ref(), &["run", "--schedule", &schedule, "--trace", &trace]);
    let program = everything::command();
    run.arg(program.get_program()).args(program.get_args());
    succeed(run);

    let text = read(trace.as_ref(), &["--aidl", AIDL]);
    let steps = [
        "before it read \"probe\" oneway IProbe.note",
        "before it sent \"probe\" IProbe.echo",
        "before it returned from \"probe\" IProbe.echo",
        "before it read the release of node ",
        "before it read the death notice of \"probe\"",
        "after it asked for the death notice of \"probe\"",
        "after it answered \"probe\" IProbe.echo",
        "after it freed \"probe\" oneway IProbe.note",
    ];
    steps.iter().for_each(|step| assert_has(&text, step));
    assert_has(&text, "(injected by the schedule)");

    let lines = Value::from(read_json(trace.as_ref(), &["--method", "note"]));
    let (hold, noted) = (item(&lines, "before", "call"), item(&lines, "type", "call"));
    assert_eq!(lines.as_array().unwrap().len(), 3, "{lines}");
    assert_eq!(item(&lines, "after", "free")["call"], noted["id"]);
    assert_eq!((&hold["before"], &hold["call"]), (&json!("call"), &noted["id"]));
    assert_eq!(hold["thread"], noted["callee"]);
    assert!(hold["held_ns"].as_u64().unwrap() <= noted["queued_ns"].as_u64().unwrap());

    read(trace.as_ref(), &["--aidl", AIDL, "--html", &page, "--perfetto", &export]);
    for picture in [page, export].map(|file| fs::read_to_string(file).unwrap()) {
        steps.iter().for_each(|step| assert_has(&picture, &step.replace('"', "\\\"")));
    }
}
