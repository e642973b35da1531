//! Schedules. One that is accepted must be accepted again after it has been written out.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use softbinder_conformance_fuzz::file_of;
use softbinder_explore::{ScheduleFile, schedule_text};
use softbinder_inspect::Schema;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema::load(&[]).unwrap());

fuzz_target!(|input: &[u8]| match ScheduleFile::load(file_of(input).path()) {
    Ok(read) => {
        let text = schedule_text(&read.schedule, &SCHEMA);
        let again = ScheduleFile::load(file_of(text.as_bytes()).path()).expect(&text);
        assert_eq!(again.schedule.rules.len(), read.schedule.rules.len());
    }
    Err(error) => assert!(!error.to_string().is_empty()),
});
