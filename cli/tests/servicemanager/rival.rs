//! A program that brings a servicemanager of its own.

use softbinder::{Connection, Stability};
use softbinder_test::programs;

use crate::bench::{Bench, object};

programs!(own_manager);

fn own_manager() {
    let outcome =
        Connection::global().unwrap().become_context_manager(&object(Stability::Local, 1));
    eprintln!("{outcome:?}");
}

#[test]
fn ebusy_names_the_option_that_leaves_handle_0_free() {
    let bench = Bench::with_files(&[]).start(&[]);
    let rival = bench.spawn_logging_to("rival", &own_manager::command());
    bench.wait_for("rival", "--no-servicemanager");
    bench.wait_for("log", &format!("pid {} got EBUSY as it asked for handle 0", rival.id()));
    bench.wait_for("log", "pass --no-servicemanager");
}

#[test]
fn a_run_that_joins_a_daemon_warns_if_handle_0_is_not_free_as_it_asked() {
    for (options, is_taken) in [(&[][..], true), (&["--no-servicemanager"], false)] {
        let bench = Bench::with_files(&[]).start(options);
        let output = bench.softbinder(&["run", "--no-servicemanager", "true"]).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success() && said.contains("has no effect") == is_taken, "{said}");
    }
}
