//! Saved traces. Release 0.1.0 wrote those in `traces`, and printed the JSON beside them. They must
//! never be regenerated: they stand for the files that users have kept.
//!
//! `v1.sbtrace` is a run of the demo. `v1-every-event.sbtrace` adds what goes wrong: faults, a
//! withheld payload, a replaced call, dropped events, and a server killed in a oneway call.

use std::collections::HashSet;
use std::mem::discriminant;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use softbinder_inspect::picture::Timeline;
use softbinder_inspect::trace::{Ending, Filter, Happening, Reader, Session};
use softbinder_inspect::{Result, Schema, Summary};
use softbinder_inspect_protocol::record::Record;

const V1: &[u8] = include_bytes!("traces/v1.sbtrace");
const EVERY_EVENT: &[u8] = include_bytes!("traces/v1-every-event.sbtrace");
const HEADER_LEN: usize = 16;

fn schema() -> &'static Schema {
    static SCHEMA: std::sync::OnceLock<Schema> = std::sync::OnceLock::new();
    let aidl = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/traces/v1.aidl");
    SCHEMA.get_or_init(|| Schema::load(&[aidl]).unwrap())
}

fn read(trace: &[u8]) -> Result<(Vec<Happening>, Summary)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, trace).unwrap();
    let mut session = Session::new(Reader::open(file.path())?, schema(), Filter::default());
    let happenings = std::iter::from_fn(|| session.next_happening().transpose());
    Ok((happenings.collect::<Result<_>>()?, session.summary()))
}

#[test]
fn a_version_1_trace_gives_the_json_that_it_always_gave() {
    let (happenings, summary) = read(V1).unwrap();
    assert_eq!((summary.ending, summary.dropped), (Ending::Complete, 0));

    let lines: Vec<_> = happenings.iter().filter_map(|it| it.to_json(schema())).collect();
    assert_eq!(lines.len() as u64, summary.calls);
    for expected in include_str!("traces/v1.jsonl").lines() {
        assert!(lines.iter().any(|line| line == expected), "no line is {expected}");
    }
}

#[test]
fn the_stored_traces_hold_every_event_of_the_first_release() {
    let mut kinds = HashSet::new();
    for mut rest in [V1, EVERY_EVENT].map(|trace| &trace[HEADER_LEN..]) {
        while let Some((len, after)) = rest.split_first_chunk() {
            let body;
            (body, rest) = after.split_at(u32::from_le_bytes(*len) as usize);
            kinds.insert(discriminant(&Record::decode(body).unwrap().unwrap().event));
        }
    }
    assert_eq!(kinds.len(), 15);
}

#[test]
fn only_what_the_first_release_got_wrong_reads_differently() {
    let (happenings, summary) = read(EVERY_EVENT).unwrap();
    assert_eq!(summary.ending, Ending::Complete);
    let parse = |line: &str| serde_json::from_str::<Value>(line).unwrap();
    let lines = happenings.iter().filter_map(|it| it.to_json(schema()));
    let lines: Vec<_> = lines.map(|line| parse(&line)).collect();

    let mut expected: Vec<_> =
        include_str!("traces/v1-every-event.jsonl").lines().map(parse).collect();
    let version = expected.iter_mut().find(|call| call["code"] == 0x00ff_ffff).unwrap();
    version["method"] = "getInterfaceVersion".into();
    let killed = expected.last_mut().unwrap();
    assert_eq!(killed["result"]["status"], "unfinished");
    let message = format!("pid {} ended while it served the call", killed["callee"]["pid"]);
    killed["result"] = json!({"status": "failed", "name": "BR_DEAD_REPLY", "message": message});
    killed["served_ns"] = lines.last().unwrap()["served_ns"].as_u64().unwrap().into();
    assert_eq!(lines, expected);
}

#[test]
fn a_truncated_trace_is_read_as_far_as_it_goes() {
    let mut calls_before = 0;
    for len in (HEADER_LEN..V1.len()).step_by(211).chain([V1.len() - 1]) {
        let (_, summary) = read(&V1[..len]).unwrap();
        assert_eq!(summary.ending, Ending::CutShort, "at {len} bytes");
        assert!(summary.calls >= calls_before);
        calls_before = summary.calls;
    }
    assert_eq!(calls_before, read(V1).unwrap().1.calls);
}

#[test]
fn damage_is_located_and_what_precedes_it_is_kept() {
    let end_record = (4..20)
        .map(|len| V1.len() - len)
        .find(|&at| V1[at..at + 4] == ((V1.len() - at - 4) as u32).to_le_bytes());
    let whole = &V1[..end_record.unwrap()];
    let (_, summary) = read(&[whole, &[0xff; 8]].concat()).unwrap();
    assert_eq!(summary.ending, Ending::Damaged(whole.len() as u64));
    assert_eq!(summary.calls, read(V1).unwrap().1.calls);
}

#[test]
fn another_kind_of_file_and_a_later_version_are_named() {
    let error = |bytes: &[u8]| read(bytes).unwrap_err().to_string();
    assert!(error(b"").ends_with("not a softbinder trace"));
    assert!(error(br#"{"type":"call","id":1}"#).ends_with("not a softbinder trace"));
    let later = [&V1[..12], &[2, 0, 0, 0]].concat();
    assert!(error(&later).ends_with("has format version 2, and this release reads 1"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(100) })]

    #[test]
    fn a_trace_with_any_bytes_changed_is_still_shown_as_plain_text(
        changes in prop::collection::vec((HEADER_LEN..V1.len(), any::<u8>()), 1..12),
    ) {
        let mut trace = V1.to_vec();
        changes.into_iter().for_each(|(at, byte)| trace[at] = byte);
        let mut timeline = Timeline::default();
        for happening in read(&trace).unwrap().0 {
            prop_assert!(!happening.to_text(schema()).unwrap_or_default().contains(char::is_control));
            timeline.add(&happening, schema());
        }
        timeline.write_html("", "", &mut std::io::sink()).unwrap();
    }
}
