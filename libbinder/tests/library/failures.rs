//! Calls that fail, and what their errors say.

use std::sync::Mutex;

use softbinder::*;
use softbinder_abi::kernel::{self, FreezeInfo, ioctl};
use softbinder_client::Device;
use softbinder_test::wait_until;

use crate::fixture::*;
use crate::probe::*;
use crate::shelf::{Book, IShelf};

fn kind(error: &Status) -> Option<DeliveryFailureKind> {
    error.delivery_failure().map(DeliveryFailure::kind)
}

fn send(probe: &SpIBinder, flags: u32, size: usize) -> Result<Parcel> {
    probe.transact(WHO, flags, |data| data.write(&vec![0u8; size]))
}

#[test]
fn every_exception_reaches_the_caller_with_its_message() {
    let bus = Bus::start();
    for raw in -9..=-1 {
        let thrown = call(&bus.probe, FAIL, &raw).unwrap().read_exception().unwrap_err();
        assert_eq!((thrown.exception_code().to_raw(), thrown.message()), (raw, "thrown"));
    }
}

#[test]
fn an_error_names_the_service_and_the_method() {
    let bus = Bus::start();
    let shelf: Strong<dyn IShelf> = ask(&bus.probe, NEW_SHELF);
    shelf.as_binder().set_label("books");

    let error = shelf.reprice(&mut Book { price: -1, ..Book::default() }, None).unwrap_err();
    assert_eq!(error.service_specific_error(), Some(7));
    assert_eq!(
        error.to_string(),
        "transaction to \"books\" (IShelf.reprice) failed: service-specific error 7: no such price"
    );
}

#[test]
fn a_panic_fails_its_call_and_not_the_pool() {
    let bus = Bus::start();
    for _ in 0..20 {
        let error = call(&bus.probe, FAIL, &0).unwrap_err();
        assert_eq!(error, StatusCode::UnknownError);
        assert_eq!(error.message(), "the handler panicked: on purpose");
    }
    assert_eq!(call(&bus.probe, 999, &0).unwrap_err(), StatusCode::UnknownTransaction);
}

#[test]
fn a_failure_that_a_service_passes_on_is_not_its_own_death() {
    let bus = Bus::start();
    let error = call(&bus.probe, FAIL, &1).unwrap_err();
    assert_eq!((error.transaction_error(), kind(&error)), (Some(StatusCode::DeadObject), None));
    assert_eq!(bus.probe.ping_binder(), Ok(()));
}

#[test]
fn a_parcel_that_can_never_fit_is_too_large() {
    let bus = Bus::start();
    for (flags, size) in [(0, 1_258_000), (FLAG_ONEWAY, 600_000), (0, 9 << 20)] {
        let error = send(&bus.probe, flags, size).unwrap_err();
        assert_eq!(error, StatusCode::FailedTransaction);
        assert_eq!(kind(&error), Some(DeliveryFailureKind::TooLarge), "{error}");
        assert!(error.delivery_failure().unwrap().needed() > Some(size as u64));
    }
    if !is_on_kernel() {
        let text = send(&bus.probe, 0, 1_258_000).unwrap_err().to_string();
        let pid = bus.server_pid();
        let cause = format!("1.2 MiB does not fit the 1016 KiB receive area of pid {pid}");
        assert_eq!(text, format!("transaction code 2 failed: {cause}"));
    }
}

#[test]
fn a_reply_that_cannot_fit_fails_the_call_and_not_the_server() {
    let bus = Bus::start();
    let error = call(&bus.probe, ZEROS, &2_000_000).unwrap_err();
    assert_eq!(error, StatusCode::FailedTransaction);
    if !is_on_kernel() {
        let failure = error.delivery_failure().unwrap();
        assert_eq!(failure.kind(), DeliveryFailureKind::TooLarge);
        assert_eq!(failure.pid(), Some(std::process::id() as i32));
        assert!(error.to_string().contains("the reply of 1.9 MiB does not fit"), "{error}");
    }
    assert_eq!(bus.probe.ping_binder(), Ok(()));
}

#[test]
fn a_full_area_and_full_oneway_space_are_told_apart_and_pass() {
    let bus = Bus::start();
    let cases = [
        (0, 700_000, DeliveryFailureKind::AreaFull),
        (FLAG_ONEWAY, 300_000, DeliveryFailureKind::OnewaySpaceFull),
    ];
    for (flags, size, expected) in cases {
        let hog = BlockedCall::start(&bus.probe, flags, size);
        let error = send(&bus.probe, flags, size).unwrap_err();
        assert_eq!(kind(&error), Some(expected), "{error}");

        hog.finish().unwrap();
        wait_until("there is room again", || send(&bus.probe, flags, size).is_ok());
    }
}

#[test]
fn a_frozen_service_refuses_calls_but_queues_oneway_ones() {
    let bus = Bus::start();
    let device = match std::env::var_os("SOFTBINDER_DEVICE") {
        Some(path) => Device::open_kernel(path.as_ref(), 4096),
        None => Device::connect(&bus.socket(), kernel::Context::Binder, 4096),
    };
    let device = device.unwrap();
    let mut channel = device.channel().unwrap();
    let mut freeze = |enable| {
        let mut info = FreezeInfo { pid: bus.server_pid() as u32, enable, timeout_ms: 10_000 };
        channel.ioctl(ioctl::BINDER_FREEZE, &mut info).unwrap();
    };

    freeze(1);
    let error = bus.probe.ping_binder().unwrap_err();
    assert_eq!(error, StatusCode::FrozenObject);
    assert_eq!(kind(&error), Some(DeliveryFailureKind::Frozen));
    assert!(send(&bus.probe, FLAG_ONEWAY, 0).is_ok());
    freeze(0);
    assert_eq!(bus.probe.ping_binder(), Ok(()));
}

#[test]
fn a_call_fails_when_its_server_dies_under_it() {
    let mut bus = Bus::start();
    let call = BlockedCall::start(&ask(&bus.probe, NEW_PROBE), 0, 0);
    bus.kill_server();
    assert_eq!(kind(&call.outcome().unwrap_err()), Some(DeliveryFailureKind::Dead));
}

#[test]
fn when_the_daemon_is_killed_calls_fail_and_recipients_fire() {
    let mut bus = Bus::start();
    let Some(daemon) = bus.daemon.take() else { return };
    let (callback, death) = signal();
    let recipient = DeathRecipient::new(callback);
    bus.probe.link_to_death(&recipient).unwrap();
    let call = BlockedCall::start(&bus.probe, 0, 0);

    drop(daemon);
    death.wait();
    assert_eq!(call.outcome().unwrap_err(), StatusCode::DeadObject);
    let later = bus.probe.ping_binder().unwrap_err();
    assert_eq!(kind(&later), Some(DeliveryFailureKind::Disconnected));
    assert_eq!(bus.connection.join_thread_pool().unwrap_err(), StatusCode::DeadObject);
}

#[test]
fn a_proxy_cannot_be_sent_through_another_connection() {
    let bus = Bus::start();
    let foreign = bus.connect().context_object().unwrap();
    assert_eq!(call(&bus.probe, ECHO, &foreign).unwrap_err(), StatusCode::InvalidOperation);
}

#[test]
fn handle_zero_can_be_taken_once() {
    let bus = Bus::start();
    let error = bus.connection.become_context_manager(&Probe::binder()).unwrap_err();
    assert_eq!(error, StatusCode::AlreadyExists);
}

#[test]
fn without_a_driver_the_error_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let error = Connection::connect(folder.path().join("socket")).unwrap_err();
    assert_eq!(error, StatusCode::NoInit);
    assert!(error.to_string().contains("start one with `softbinder daemon`"), "{error}");

    let file = tempfile::NamedTempFile::new().unwrap();
    let error = Connection::builder().device(file.path()).connect().unwrap_err();
    assert!(error.to_string().contains("no Binder device"), "{error}");
}

#[test]
fn a_call_fails_when_its_server_dies_while_calling_back() {
    struct Killer(Mutex<Bus>);
    impl Interface for Killer {}
    impl Remotable for Killer {
        fn descriptor(&self) -> &str {
            "test.IKiller"
        }

        fn on_transact(&self, code: u32, _: &Parcel, reply: &mut Parcel) -> Result<()> {
            self.0.lock().unwrap().kill_server();
            reply.write(&(code == NEW_PROBE).then(Probe::binder))
        }
    }
    // Replies with and without objects are sent in different ways.
    for code in [ECHO, NEW_PROBE] {
        let killer = SpIBinder::new(Killer(Mutex::new(Bus::start())));
        let bus = || killer.downcast_local::<Killer>().unwrap().0.lock().unwrap();
        let probe = bus().probe.clone();
        let error = forward(&probe, &killer, code).unwrap_err();
        assert_eq!(kind(&error), Some(DeliveryFailureKind::Dead));

        assert_eq!(bus().restart_server().ping_binder(), Ok(()));
        bus().connection.close();
    }
}
