//! rsbinder as the other side. The checks themselves are in `src/shared/` and `src/bin/`.

use softbinder_test::TestBinder;

use crate::{RSBINDER_PEER, SOFTBINDER_PEER, assert_prints, softbinder_run};

const INSTANCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/instances.toml");

#[track_caller]
fn assert_passes(client: &str, check: &str, server: &str) {
    let mut command = softbinder_run();
    command.args(["--manifest", INSTANCES, "--", client, check, server]);
    assert_prints(&mut command, &format!("{check} passed"));
}

macro_rules! checks {
    ($client:ident -> $server:ident: $($test:ident = $check:literal,)*) => {$(
        #[test]
        fn $test() {
            assert_passes($client, $check, $server);
        }
    )*};
}

macro_rules! shared_checks {
    ($module:ident: $client:ident -> $server:ident) => {
        mod $module {
            use super::*;

            checks! {
                $client -> $server:
                scalars_strings_and_enums_arrive = "scalars",
                arrays_and_lists_travel_in_out_and_inout = "arrays",
                parcelables_unions_and_holders_arrive = "parcelables",
                binders_keep_their_identity_and_are_let_go = "binders",
                descriptors_arrive_and_are_closed = "descriptors",
                each_side_knows_who_the_other_is = "identity",
                exceptions_keep_their_code_and_message = "exceptions",
                a_callback_runs_on_the_waiting_thread = "callbacks",
                oneway_calls_keep_their_order = "oneway-order",
                the_pool_grows_for_overlapping_calls = "overlapping-calls",
                the_servers_death_is_noticed_once = "death",
            }
        }
    };
}

shared_checks!(its_client_and_our_server: RSBINDER_PEER -> SOFTBINDER_PEER);
shared_checks!(our_client_and_its_server: SOFTBINDER_PEER -> RSBINDER_PEER);

checks! {
    RSBINDER_PEER -> SOFTBINDER_PEER:
    our_servicemanager_adds_finds_and_lists_services = "hub-lookups",
    our_servicemanager_announces_registrations = "hub-notifications",
    our_servicemanager_knows_declared_instances = "hub-declarations",
    our_servicemanager_counts_the_clients_of_lazy_services = "hub-lazy-services",
}

#[test]
fn two_of_its_programs_pass_every_check() {
    assert_prints(softbinder_run().args([RSBINDER_PEER, "all", RSBINDER_PEER]), "death passed");
}

#[test]
fn its_server_joins_a_running_daemon_and_serves_a_client_outside() {
    let binder = TestBinder::start();
    let mut client = std::process::Command::new(SOFTBINDER_PEER);
    client.args(["all", crate::SOFTBINDER, "run", crate::HARMLESS_WAYS, "--", RSBINDER_PEER]);
    assert_prints(client.env("SOFTBINDER_SOCKET", binder.socket()), "death passed");
}

#[test]
fn its_client_joins_a_running_daemon() {
    let binder = TestBinder::start();
    let mut client = softbinder_run();
    client.args([RSBINDER_PEER, "all", SOFTBINDER_PEER]);
    assert_prints(client.env("SOFTBINDER_SOCKET", binder.socket()), "death passed");
}
