//! Command streams and ioctls from several processes at once, with the model's invariants checked
//! after every step. From `driver/`: `cargo fuzz run -s none commands -- -max_total_time=600`.

#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| softbinder_driver::model::play(script));
