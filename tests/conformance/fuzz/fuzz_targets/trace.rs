//! Trace files, read and then shown in every way.
#![no_main]

use std::io::sink;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use softbinder_conformance_fuzz::file_of;
use softbinder_inspect::Schema;
use softbinder_inspect::picture::Timeline;
use softbinder_inspect::trace::{Filter, Reader, Session};

const AIDL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../internal/inspect/tests/traces/v1.aidl");
static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema::load(&[AIDL.into()]).unwrap());

fuzz_target!(|input: &[u8]| {
    let Ok(reader) = Reader::open(file_of(input).path()) else { return };
    let mut session = Session::new(reader, &SCHEMA, Filter::default());
    let mut timeline = Timeline::default();
    while let Ok(Some(happening)) = session.next_happening() {
        happening.to_text(&SCHEMA);
        happening.to_json(&SCHEMA);
        timeline.add(&happening, &SCHEMA);
    }
    timeline.write_html("", &session.summary().to_string(), &mut sink()).unwrap();
    timeline.write_perfetto(&mut sink()).unwrap();
});
