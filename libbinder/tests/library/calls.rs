//! Calls between two processes that succeed.

use std::fs::File;
use std::io::{self, Write};
use std::thread;

use softbinder::*;

use crate::fixture::*;
use crate::probe::*;
use crate::shelf::{Book, Cover, IShelf};

#[test]
fn a_typed_call_returns_its_result_and_its_inout_argument() {
    let bus = Bus::start();
    let shelf: Strong<dyn IShelf> = ask(&bus.probe, NEW_SHELF);
    let mut book = Book { name: None, price: 30, covers: vec![Cover(1)] };

    let renamed = shelf.reprice(&mut book, Some("《龙族》")).unwrap().unwrap();
    assert_eq!((book.price, renamed.name.as_deref()), (35, Some("《龙族》")));
    assert_eq!(shelf.note(b"oneway"), Ok(()));
}

#[test]
fn an_object_answers_the_standard_transactions() {
    let bus = Bus::start();
    assert_eq!(bus.probe.ping_binder(), Ok(()));
    assert_eq!(bus.probe.interface_descriptor().unwrap(), "test.IProbe");
    assert_eq!(bus.probe.get_extension(), Ok(None));
    assert_eq!(bus.probe.clone().into_interface::<dyn IShelf>().unwrap_err(), StatusCode::BadType);
}

#[test]
fn a_handler_sees_its_callers_pid_and_uid_on_a_named_pool_thread() {
    let bus = Bus::start();
    let reply = call(&bus.probe, WHO, &0).unwrap();
    assert_eq!(reply.read(), Ok(std::process::id()));
    assert_eq!(reply.read(), Ok(ThreadState::get_calling_uid()));
    assert!(reply.read::<String>().unwrap().starts_with(&format!("Binder:{}_", bus.server_pid())));
}

#[test]
fn nested_calls_stay_on_the_two_threads_that_wait_for_them() {
    let bus = Bus::start();
    let names = bounce(&bus.probe, 6).unwrap();
    assert_eq!(names, [[thread_name(), names[1].clone()].as_slice(); 3].concat());
    assert!(names[1].starts_with("Binder:"));
    assert!(!ThreadState::is_handling_transaction());
}

#[test]
fn the_pool_grows_to_serve_overlapping_calls() {
    let bus = Bus::start();
    let calls: Vec<_> = (0..5).map(|_| BlockedCall::start(&bus.probe, 0, 0)).collect();
    assert!(calls.into_iter().all(|call| call.finish().is_ok()));
}

#[test]
fn an_object_keeps_its_identity_on_a_round_trip() {
    let bus = Bus::start();
    let objects = vec![Some(Probe::binder()), Some(ask(&bus.probe, NEW_PROBE)), None];
    assert_eq!(call(&bus.probe, ECHO, &objects).unwrap().read(), Ok(objects));
}

#[test]
fn one_local_object_can_be_sent_through_two_connections() {
    let (bus, object) = (Bus::start(), Probe::binder());
    for probe in [bus.probe.clone(), bus.connect().context_object().unwrap()] {
        assert_eq!(call(&probe, ECHO, &object).unwrap().read(), Ok(object.clone()));
    }
}

#[test]
fn a_descriptor_travels_both_ways_and_no_copy_stays_open() {
    let bus = Bus::start();
    let (reader, writer) = io::pipe().unwrap();
    let reply = call(&bus.probe, ECHO, &ParcelFileDescriptor::new(writer)).unwrap();
    File::from(reply.read::<ParcelFileDescriptor>().unwrap()).write_all(b"through").unwrap();
    drop(reply);
    assert_eq!(io::read_to_string(reader).unwrap(), "through");
}

#[test]
fn dropped_parcels_give_their_room_back() {
    let bus = Bus::start();
    let large: Vec<u8> = (0..700_000u32).map(|index| index as u8).collect();
    for _ in 0..5 {
        let reply = call(&bus.probe, ECHO, &large).unwrap();
        assert!(reply.read_byte_slice().unwrap() == large);
        thread::spawn(move || drop(reply)).join().unwrap();
    }
    for _ in 0..3000 {
        assert_eq!(call(&bus.probe, ZEROS, &400).unwrap().data_size(), 404);
    }
}

#[test]
fn a_received_parcel_can_be_extended_and_sent_on() {
    let bus = Bus::start();
    let mut parcel = call(&bus.probe, NEW_PROBE, &0).unwrap();
    parcel.write("more").unwrap();
    let object: SpIBinder = parcel.read().unwrap();

    let echo = bus.probe.submit_transact(ECHO, parcel, 0).unwrap();
    assert_eq!((echo.read(), echo.read()), (Ok(object), Ok("more".to_owned())));
}

#[test]
fn a_service_dumps_its_state_and_runs_shell_commands() {
    let bus = Bus::start();
    let (output, stdout) = io::pipe().unwrap();
    bus.probe.dump(&stdout, &["-a"]).unwrap();

    let (stdin, mut input) = io::pipe().unwrap();
    input.write_all(b", then copied").unwrap();
    drop(input);
    assert_eq!(bus.probe.shell_command(stdin, stdout, io::stderr(), &["one", "two"]), Ok(2));
    assert_eq!(io::read_to_string(output).unwrap(), "dumped with [\"-a\"], then copied");
}

#[test]
fn a_handler_can_reply_with_a_parcel_that_it_received() {
    let bus = Bus::start();
    let echo = forward(&bus.probe, &Probe::binder(), ECHO).unwrap();
    assert_eq!(echo.read::<String>().unwrap(), "forwarded");

    let object: SpIBinder =
        forward(&bus.probe, &Probe::binder(), NEW_PROBE).unwrap().read().unwrap();
    assert!(!object.is_remote());
}
