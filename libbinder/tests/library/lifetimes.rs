//! How long objects, links and connections last.

use std::sync::{Arc, OnceLock, mpsc};
use std::thread;

use softbinder::*;

use crate::fixture::*;
use crate::probe::*;

#[test]
fn an_object_lives_as_long_as_another_process_holds_it() {
    let bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let (callback, dropped) = signal();
    call(&bus.probe, KEEP, &Probe::on_drop(callback)).unwrap();
    bus.probe.ping_binder().unwrap();
    assert!(!dropped.has_fired());

    call(&bus.probe, KEEP, &None::<SpIBinder>).unwrap();
    dropped.wait();
}

#[test]
fn an_object_in_a_refused_call_is_not_kept() {
    let bus = Bus::start();
    let (callback, dropped) = signal();
    let refused = bus.probe.transact(KEEP, 0, |data| {
        data.write(&Probe::on_drop(callback))?;
        data.write(&vec![0u8; 2 << 20])
    });
    assert!(refused.is_err() && dropped.has_fired());
}

#[test]
fn a_released_objects_destructor_may_make_calls() {
    let bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let (probe, (sender, outcome)) = (bus.probe.clone(), mpsc::channel());
    let object = Probe::on_drop(move || sender.send(probe.ping_binder()).unwrap());
    bus.probe.transact(WHO, FLAG_ONEWAY, move |data| data.write(&object)).unwrap();
    assert_eq!(outcome.recv_timeout(DEADLINE), Ok(Ok(())));
}

#[test]
fn threads_that_take_and_drop_the_same_objects_lose_and_leak_none() {
    let bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let (callback, dropped) = signal();
    let object = Probe::on_drop(callback);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..150 {
                    // The server makes and drops its proxy for `object` all the time, and calls it.
                    let reply = bus.probe.transact(BOUNCE, 0, |data| {
                        data.write(&object)?;
                        data.write(&2)
                    });
                    assert_eq!(reply.unwrap().read::<Vec<String>>().unwrap().len(), 2);
                }
            });
        }
    });
    drop(object);
    dropped.wait();
}

#[test]
fn a_linked_recipient_fires_once_and_no_other_does() {
    let mut bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let object: SpIBinder = ask(&bus.probe, NEW_PROBE);
    let [(unlinked, too_much), (dropped, far_too_much), (linked, death)] = [(); 3].map(|()| {
        let (callback, fired) = signal();
        let recipient = DeathRecipient::new(callback);
        object.link_to_death(&recipient).unwrap();
        (recipient, fired)
    });
    object.unlink_to_death(&unlinked).unwrap();
    assert_eq!(object.unlink_to_death(&unlinked).unwrap_err(), StatusCode::NameNotFound);
    drop(dropped);

    bus.kill_server();
    death.wait();
    assert_eq!(object.ping_binder().unwrap_err(), StatusCode::DeadObject);
    assert_eq!(object.link_to_death(&linked).unwrap_err(), StatusCode::DeadObject);
    assert!(!object.is_binder_alive());
    assert!(!(death.has_fired() || too_much.has_fired() || far_too_much.has_fired()));
}

#[test]
fn a_death_callback_may_panic_unlink_and_make_calls() {
    let mut bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let [watched, other]: [SpIBinder; 2] = [(); 2].map(|()| ask(&bus.probe, NEW_PROBE));
    let (sender, outcomes) = mpsc::channel();
    let itself = Arc::new(OnceLock::new());
    let (slot, object) = (Arc::downgrade(&itself), watched.clone());
    let recipient = itself.get_or_init(|| {
        DeathRecipient::new(move || {
            let unlinked = object.unlink_to_death(slot.upgrade().unwrap().get().unwrap());
            sender.send([unlinked, other.ping_binder()]).unwrap();
        })
    });
    let panicking = DeathRecipient::new(|| panic!("on purpose"));
    watched.link_to_death(&panicking).unwrap();
    watched.link_to_death(recipient).unwrap();

    bus.kill_server();
    for outcome in outcomes.recv_timeout(DEADLINE).unwrap() {
        assert_eq!(outcome.unwrap_err(), StatusCode::DeadObject);
    }
}

#[test]
fn a_dead_proxy_stays_dead_when_its_handle_is_used_again() {
    let mut bus = Bus::start();
    bus.connection.start_thread_pool().unwrap();
    let (callback, death) = signal();
    let recipient = DeathRecipient::new(callback);
    let old_object: SpIBinder = ask(&bus.probe, NEW_PROBE);
    bus.probe.link_to_death(&recipient).unwrap();
    bus.kill_server();
    death.wait();

    // Both are handle 0.
    let successor = bus.restart_server();
    let new_object: SpIBinder = ask(&successor, NEW_PROBE);
    assert_eq!(bus.probe.ping_binder().unwrap_err(), StatusCode::DeadObject);
    assert_eq!(old_object.ping_binder().unwrap_err(), StatusCode::DeadObject);
    assert_eq!(new_object.ping_binder(), Ok(()));

    successor.link_to_death(&recipient).unwrap();
    bus.kill_server();
    death.wait();
}

#[test]
fn closing_ends_blocked_calls_and_the_pool_and_drops_the_objects() {
    let bus = Bus::start();
    let (callback, dropped) = signal();
    call(&bus.probe, KEEP, &Probe::on_drop(callback)).unwrap();
    let connection = bus.connection.clone();
    let pool = thread::spawn(move || connection.join_thread_pool());
    let call = BlockedCall::start(&bus.probe, 0, 0);

    bus.connection.close();
    dropped.wait();
    assert_eq!(call.outcome().unwrap_err(), StatusCode::DeadObject);
    assert_eq!(pool.join().unwrap(), Ok(()));
    assert!(!bus.connection.is_connected() && !bus.probe.is_binder_alive());
}

#[test]
fn a_connection_ends_with_its_last_proxy() {
    let bus = Bus::start();
    let (callback, dropped) = signal();
    let probe = bus.connect().context_object().unwrap();
    call(&probe, KEEP, &Probe::on_drop(callback)).unwrap();
    drop(probe);
    assert!(dropped.has_fired());
}

#[test]
fn a_proxy_works_from_the_destructor_of_an_ending_thread() {
    thread_local!(static LAST: OnceLock<SpIBinder> = const { OnceLock::new() });
    let bus = Bus::start();
    let (probe, (sender, outcome)) = (bus.probe.clone(), mpsc::channel());
    thread::spawn(move || {
        // Set before the library's own thread-local, so that it is destroyed after it.
        let used_later = probe.clone();
        let guard = Probe::on_drop(move || sender.send(used_later.ping_binder()).unwrap());
        LAST.with(|last| last.set(guard)).unwrap();
        probe.ping_binder().unwrap();
    });
    assert_eq!(outcome.recv_timeout(DEADLINE), Ok(Ok(())));
}
