use std::num::NonZeroU64;
use std::time::Duration;

use softbinder_driver::schedule::*;
use softbinder_inspect::Schema;
use softbinder_toml_file::Source;

use crate::{ScheduleFile, schedule_text};

/// Stored by users of version 1. It must never change.
const STORED: &str = include_str!("../../schedules/v1.toml");

fn read(text: &str) -> Result<ScheduleFile, String> {
    ScheduleFile::read(&Source::new("s.toml", text)).map_err(|error| error.to_string())
}

fn rule(effect: Effect, kind: Kind, names: [Option<&str>; 2], code: Option<u32>, n: u64) -> Rule {
    let [service, interface] = names.map(|name| name.map(String::from));
    Rule { pattern: Pattern { kind, service, interface, code }, count: NonZeroU64::new(n), effect }
}

#[test]
fn a_stored_schedule_of_version_1_is_read_whole_and_written_alike() {
    let books = [Some("books"), Some("com.example.books.IBookManager")];
    let manager = [Some("manager"), Some("android.os.IServiceManager")];
    let rules = vec![
        rule(Effect::Fail(Fault::TooLarge), Kind::Call, books, Some(4), 2),
        rule(Effect::Hold, Kind::Call, manager, Some(5), 1),
        rule(Effect::Hold, Kind::Reply, [Some(""), Some("IBookListener")], None, 0),
        rule(Effect::Hold, Kind::Death, [Some("bücher"), None], None, 1),
        rule(Effect::Hold, Kind::Release, [None, None], None, 3),
    ];
    let schedule = Schedule { rules, patience: Duration::from_millis(80) };
    assert_eq!(read(STORED).unwrap().schedule, schedule);
    assert_eq!(schedule_text(&schedule, &Schema::load(&[]).unwrap()), STORED);
}

#[test]
fn a_programs_names_stay_text() {
    let name = Some("\"\n[[fail]]\nas = 'dead' '''\\\u{1b}\0");
    let rules = vec![rule(Effect::Hold, Kind::Call, [name, name], Some(1), 1)];
    let schedule = Schedule { rules, patience: Schedule::DEFAULT_PATIENCE };
    let text = schedule_text(&schedule, &Schema::load(&[]).unwrap());
    assert_eq!(read(&text).unwrap().schedule, schedule);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (old, new, error) in [
        ("version = 1", "version = 2", "s.toml:2: `version`: this softbinder reads only version 1"),
        ("version = 1", "", "s.toml:1: `version`: missing"),
        ("= 80", "= 0", "s.toml:3: `patience_ms`: must be from 1 to 60000"),
        ("too-large", "big", r#"s.toml:6: `as`: expected one of "dead", "frozen", "too-large""#),
        ("count = 2", "count = 0", "s.toml:10: `count`: must be from 1"),
        ("count = 2", "nth = 2", "s.toml:10: `nth`: unknown key"),
        ("method = 4", "method = 0", "s.toml:9: `method`: must be from 1"),
        (
            "= \"addService",
            "= \"get",
            r#"s.toml:16: `method`: [codes] has no key "android.os.ISer"#,
        ),
        ("count = 3", "method = 3", "s.toml:31: `method`: only a call or a reply has a method"),
        ("event = \"release\"", "", "s.toml:29: `event`: missing"),
        ("\"android.os.IServiceManager.addService\"", "add", "s.toml:34: `add`: expected a key in"),
    ] {
        let told = read(&STORED.replace(old, new)).unwrap_err();
        assert!(told.starts_with(error), "{told}");
    }
    let many = format!("version = 1\n{}", "[[hold]]\nevent = 'call'\n".repeat(257));
    assert!(read(&many).unwrap_err().ends_with("a schedule has at most 256 rules"));
}
