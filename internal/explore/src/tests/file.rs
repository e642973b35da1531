use std::num::{NonZeroU32, NonZeroU64};
use std::time::Duration;

use softbinder_driver::schedule::*;
use softbinder_inspect::Schema;
use softbinder_toml_file::Source;

use crate::{ScheduleFile, schedule_text};

/// Users have stored files of each version, so these must never change.
const STORED: &str = include_str!("../../schedules/v1.toml");
const STORED_V2: &str = include_str!("../../schedules/v2.toml");

fn read(text: &str) -> Result<ScheduleFile, String> {
    ScheduleFile::read(&Source::new("s.toml", text)).map_err(|error| error.to_string())
}

fn rule(effect: Effect, kind: Kind, names: [Option<&str>; 2], code: Option<u32>, n: u64) -> Rule {
    let [service, interface] = names.map(|name| name.map(String::from));
    let pattern = Pattern { kind, service, interface, code };
    Rule { pattern, count: NonZeroU64::new(n), effect, passed_by: None }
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
fn a_stored_schedule_of_version_2_is_read_whole_and_written_alike() {
    let after = |command, names, code, n| rule(Effect::Hold, Kind::After(command), names, code, n);
    let vpn = rule(Effect::Hold, Kind::Call, [Some("vpn"), Some("com.example.IVpn")], Some(1), 1);
    let rules = vec![
        rule(Effect::Fail(Fault::Dead), Kind::Call, [Some("books"), None], None, 0),
        Rule { passed_by: NonZeroU32::new(2), ..vpn },
        after(Command::Link, [Some("backend"), None], None, 1),
        after(Command::FreezeLink, [None, None], None, 0),
        after(Command::Unlink, [None, None], None, 0),
        after(Command::Drop, [None, Some("ISession")], None, 0),
        after(Command::Answer, [None, None], Some(3), 0),
        after(Command::Free, [None, None], Some(4), 2),
    ];
    let schedule = Schedule { rules, patience: Schedule::DEFAULT_PATIENCE };
    assert_eq!(read(STORED_V2).unwrap().schedule, schedule);
    assert_eq!(schedule_text(&schedule, &Schema::load(&[]).unwrap()), STORED_V2);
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
        (
            "version = 1",
            "version = 3",
            "s.toml:2: `version`: this softbinder reads only versions 1 to 2",
        ),
        ("count = 3", "passed_by = 1", "s.toml:31: `passed_by`: this needs `version = 2`"),
        ("\"release\"", "\"drop\"", "s.toml:30: `event`: this needs `version = 2`"),
        ("count = 2", "passed_by = 1", "s.toml:10: `passed_by`: unknown key"),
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
        ("count = 3", "method = 3", "s.toml:31: `method`: this event is about an object"),
        ("event = \"release\"", "", "s.toml:29: `event`: missing"),
        ("\"android.os.IServiceManager.addService\"", "add", "s.toml:34: `add`: expected a key in"),
    ] {
        let told = read(&STORED.replace(old, new)).unwrap_err();
        assert!(told.starts_with(error), "{told}");
    }
    let many = format!("version = 1\n{}", "[[hold]]\nevent = 'call'\n".repeat(257));
    assert!(read(&many).unwrap_err().ends_with("a schedule has at most 256 rules"));
}
