use std::time::{Duration, Instant};

use softbinder::{DeliveryFailureKind, SpIBinder, Status, StatusCode};
use softbinder_test::{Calls, Fault, wait_until};

use crate::lab::{AIDL, Lab, assert_has};
use crate::probe::{ECHO, NOTE, Probe, echo, note};

/// All that a caller can tell about a failure, but for its figures.
fn signs(error: &Status) -> (Option<StatusCode>, Option<(DeliveryFailureKind, Option<i32>)>) {
    (error.transaction_error(), error.delivery_failure().map(|it| (it.kind(), it.pid())))
}

#[test]
fn a_call_struck_dead_fails_as_one_to_a_killed_server_does() {
    let lab = Lab::new();
    let (mut server, probe) = lab.serve("probe", 1);
    let fault = lab.binder.inject(Fault::dead(Calls::to("probe")));
    let injected = echo(&probe, "hello").unwrap_err();
    drop(fault);
    assert_eq!(echo(&probe, "back").unwrap(), "back");

    server.kill();
    let real = echo(&probe, "hello").unwrap_err();
    assert_eq!(real, StatusCode::DeadObject);
    assert_eq!((signs(&injected), injected.to_string()), (signs(&real), real.to_string()));
}

#[test]
fn a_call_struck_too_large_fails_as_a_huge_one_does() {
    let lab = Lab::new();
    let (_server, probe) = lab.serve("probe", 1);
    let real = echo(&probe, &"x".repeat(600_000)).unwrap_err();
    let _fault = lab.binder.inject(Fault::too_large(Calls::to("probe")));
    let injected = echo(&probe, "small").unwrap_err();

    assert_eq!(real.delivery_failure().unwrap().kind(), DeliveryFailureKind::TooLarge);
    assert_eq!(signs(&injected), signs(&real));
    assert_has(&injected.to_string(), "does not fit the 1016 KiB receive area");
}

#[test]
fn only_the_nth_call_of_the_chosen_method_and_service_is_struck() {
    let lab = Lab::new();
    let ((_first, chosen), (_second, other)) = (lab.serve("chosen", 1), lab.serve("other", 1));
    let fault = lab.binder.inject(Fault::dead(Calls::to("chosen").method(ECHO).nth(2)));

    let outcomes = [(); 3].map(|()| {
        note(&chosen, "spared").and(chosen.ping_binder()).and(echo(&other, "spared")).unwrap();
        echo(&chosen, "counted").is_ok()
    });
    assert_eq!((outcomes, fault.hits()), ([true, false, true], 1));
}

#[test]
fn a_delayed_call_arrives_late_and_oneway_calls_keep_their_order() {
    let lab = Lab::new();
    let (server, probe) = lab.serve("probe", 4);
    let delay = Duration::from_millis(300);
    let _faults = [ECHO, NOTE].map(|method| {
        lab.binder.inject(Fault::delay(Calls::on_interface("IProbe").method(method).nth(1), delay))
    });

    let began = Instant::now();
    note(&probe, "first").and(note(&probe, "second")).unwrap();
    assert_eq!([server.read_line(), server.read_line()], ["noted first", "noted second"]);
    assert!(began.elapsed() >= delay);
    assert_eq!(echo(&probe, "late").unwrap(), "late");
    assert!(began.elapsed() >= 2 * delay);
}

#[test]
fn a_frozen_process_refuses_two_way_calls_and_gets_its_oneway_calls_after_the_thaw() {
    let lab = Lab::new();
    let (server, probe) = lab.serve("probe", 1);
    let fault = lab.binder.inject(Fault::freeze(&server));

    let refusal = echo(&probe, "hello").unwrap_err();
    assert_eq!(refusal.delivery_failure().unwrap().kind(), DeliveryFailureKind::Frozen);
    note(&probe, "kept").unwrap();
    let text = lab.run(&["state"]);
    assert_has(&text, ", frozen");
    assert_has(&text, "under way: \"probe\" oneway IProbe.#5");
    drop(fault);
    assert_eq!(server.read_line(), "noted kept");
    assert_eq!(echo(&probe, "thawed").unwrap(), "thawed");
}

#[test]
fn a_server_in_the_test_itself_can_be_frozen_without_its_clients() {
    let lab = Lab::new();
    let host = lab.binder.connect();
    host.add_service("inside", SpIBinder::new(Probe::default())).unwrap();
    let probe = lab.client.wait_for_service("inside").unwrap();

    let _fault = lab.binder.inject(Fault::freeze("inside"));
    assert_eq!(echo(&probe, "hello").unwrap_err(), StatusCode::FrozenObject);
}

#[test]
fn a_shrunk_area_refuses_what_it_took_before() {
    let lab = Lab::new();
    let (_server, probe) = lab.serve("probe", 1);
    let text = "x".repeat(4096);
    let fault = lab.binder.inject(Fault::shrink("probe", 4096));

    let refusal = *echo(&probe, &text).unwrap_err().delivery_failure().unwrap();
    assert_eq!((refusal.kind(), refusal.capacity()), (DeliveryFailureKind::TooLarge, Some(4096)));
    assert_eq!(echo(&probe, "small").unwrap(), "small");
    drop(fault);
    assert_eq!(echo(&probe, &text).unwrap(), text);
}

#[test]
fn the_command_injects_lists_and_clears() {
    let lab = Lab::new();
    let (_server, probe) = lab.serve("probe", 1);
    let inject = |line: &str| {
        lab.run(&Vec::from_iter(line.split(' ').map(|it| if it == "DIR" { AIDL } else { it })))
    };

    let said = inject("inject too-large --service probe --method echo --aidl DIR");
    assert_eq!(said, "fault 1: every call to \"probe\" with code 1 fails as too large\n");
    assert_eq!(echo(&probe, "x").unwrap_err(), StatusCode::FailedTransaction);
    assert_has(&inject("inject list"), "(struck 1 call)");
    assert_has(
        &inject("inject delay 1.5s --interface IProbe --nth 9 --json"),
        "\"delay_ns\":1500000000",
    );
    assert_has(&inject("inject shrink 8KiB --service probe"), "has a receive area of 8 KiB");
    assert_has(&inject("inject clear 1"), "lifted fault 1");
    assert_eq!(echo(&probe, "x").unwrap(), "x");

    inject("inject freeze --service probe");
    assert_eq!(echo(&probe, "x").unwrap_err(), StatusCode::FrozenObject);
    assert_eq!(inject("inject clear").lines().count(), 3);
    assert_eq!(echo(&probe, "x").unwrap(), "x");
}

#[test]
fn a_fault_ends_with_its_victim_and_a_wrong_one_is_explained() {
    let lab = Lab::new();
    let (mut server, _probe) = lab.serve("probe", 1);
    lab.run(&["inject", "freeze", "--pid", &server.id().to_string()]);
    server.kill();
    wait_until("the fault is gone", || lab.run(&["inject", "list"]).is_empty());

    assert_has(
        &lab.fail(&["inject", "freeze", "--service", "probe"]),
        "no running process has a service \"probe\"",
    );
    assert_has(&lab.fail(&["inject", "dead", "--method", "echo"]), "give its file with --aidl");
    assert_has(&lab.fail(&["inject", "delay", "5", "--service", "probe"]), "with us, ms, s or min");
    assert_has(&lab.fail(&["inject", "clear", "7"]), "no such fault");
}
