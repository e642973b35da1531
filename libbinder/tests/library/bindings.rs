//! The layer for other languages, in what the C API's own tests do not reach.

use std::sync::{Arc, mpsc};

use softbinder::__bindings::{self as bindings, Call, CursorParcel, ForeignObject, Identity};
use softbinder::*;
use softbinder_test::{Fault, TestBinder};

use crate::fixture::DEADLINE;
use crate::probe::*;
use crate::scene::start_server;

/// Replies with the call's code and flags, and then with its data.
struct Mirror;

impl ForeignObject for Mirror {
    fn descriptor(&self) -> &str {
        "test.IMirror"
    }

    fn stability(&self) -> Stability {
        Stability::Local
    }

    fn serve(&self, call: Call, data: CursorParcel, reply: &mut CursorParcel) -> Result<()> {
        assert!(bindings::foreign_object::<Self>(call.target).is_some());
        reply.write(|reply| reply.write(&[call.code, call.flags & FLAG_CLEAR_BUF]))?;
        reply.append_from(data.as_parcel(), 0..data.size())
    }
}

#[test]
fn a_foreign_object_gets_flags_and_standard_codes_and_a_parcel_can_be_sent_again() {
    let (binder, local) = (TestBinder::start(), bindings::new_object(Mirror));
    let server = binder.connect();
    server.start_thread_pool().unwrap();
    server.add_service("mirror", &local).unwrap();
    let remote = binder.connect().wait_for_service("mirror").unwrap();

    let mut data = CursorParcel::default();
    data.write_i32(7).unwrap();
    for (target, code) in [(&local, 1), (&remote, 1), (&remote, INTERFACE_TRANSACTION)] {
        let reply = bindings::transact(target, code, &data, FLAG_CLEAR_BUF).unwrap();
        assert_eq!(reply.read(Parcel::read::<Vec<u32>>).unwrap(), [code, FLAG_CLEAR_BUF]);
        assert_eq!(reply.read_i32().unwrap(), 7);
    }
}

#[test]
fn a_cut_through_an_object_lets_go_of_it() {
    let (object, mut parcel) = (Probe::binder(), CursorParcel::default());
    parcel.write_fd(std::io::pipe().unwrap().0.into()).unwrap();
    parcel.write(|parcel| parcel.write(&object)).unwrap();
    assert_eq!(
        [parcel.has_fds(0..1), parcel.has_fds(24..52), parcel.has_objects(24..52)],
        [true, false, true]
    );

    parcel.set_size(40).unwrap();
    assert_eq!((parcel.position(), bindings::strong_count(&object)), (40, 1));
    parcel.set_size(52).unwrap();
    assert_eq!(parcel.unread(), [0; 12]);
    parcel.set_position(24);
    assert_eq!(parcel.read(Parcel::read::<SpIBinder>).unwrap_err(), StatusCode::BadType);
    parcel.set_position(0);
    parcel.read_fd().unwrap();
}

#[test]
fn a_write_zeroes_its_padding_and_the_gap_before_it() {
    let mut parcel = CursorParcel::default();
    parcel.write_i32(-1).unwrap();
    parcel.set_position(8);
    parcel.write_bytes(&[2]).unwrap();
    parcel.set_position(0);
    parcel.write_in_place(1).unwrap()[0] = 1;
    assert_eq!(parcel.as_parcel().as_bytes(), [1, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0]);

    parcel.set_capacity(100).unwrap();
    parcel.clear();
    assert_eq!((parcel.size(), parcel.capacity()), (0, 100));
    assert_eq!(parcel.set_size(1 << 31).unwrap_err(), StatusCode::NoMemory);
}

#[test]
fn each_binding_has_its_own_attachment() {
    use std::sync::OnceLock;

    let binder = TestBinder::start();
    for object in [Probe::binder(), binder.connect().context_object().unwrap()] {
        bindings::attachment::<OnceLock<u8>>(&object).set(1).unwrap();
        bindings::attachment::<OnceLock<u16>>(&object).set(2).unwrap();
        assert_eq!(bindings::attachment::<OnceLock<u8>>(&object.clone()).get(), Some(&1));
    }
}

#[test]
fn an_assumed_identity_lasts_until_its_call_ends() {
    let assumed = Identity { pid: 7, uid: 8, is_explicit: true };
    let handler = object(move |_| {
        assert_eq!(Identity::current(), Identity { pid: 4242, uid: 10_123, is_explicit: false });
        assumed.assume();
        assert_eq!((ThreadState::get_calling_pid(), ThreadState::get_calling_uid()), (7, 8));
        Ok(())
    });
    let binder = TestBinder::start();
    let server = binder.connect();
    server.set_max_threads(0).unwrap();
    server.add_service("object", handler).unwrap();
    let object = binder.connect_as(4242, 10_123).wait_for_service("object").unwrap();
    (0..20).for_each(|_| drop(call(&object, 1, &0).unwrap()));
}

#[test]
fn a_freeze_and_its_end_are_told_in_order() {
    let binder = TestBinder::start();
    let _server = start_server(&binder);
    let probe = binder.connect().wait_for_service("probe").unwrap();
    let (sender, states) = mpsc::channel();
    let callback: Arc<bindings::FreezeCallback> = Arc::new(move |state| _ = sender.send(state));
    let next = || states.recv_timeout(DEADLINE).unwrap();

    bindings::watch_freezing(&probe, &callback).unwrap();
    assert!(!next());
    let freeze = binder.inject(Fault::freeze("probe"));
    assert!(next());
    drop(freeze);
    assert!(!next());
}
