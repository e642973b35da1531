use super::*;

#[test]
fn a_call_goes_to_the_most_recently_idle_thread() {
    let mut bus = Bus::new();
    let (client, earlier) = bus.connected_pair();
    let later = bus.sibling(earlier);
    bus.wait(earlier);
    bus.wait(later);
    bus.call(client, 0);

    assert_eq!(bus.outcome(later).names(), ["TRANSACTION"]);
    assert!(bus.is_blocked(earlier));
}

#[test]
fn the_pool_is_asked_for_one_thread_at_a_time_up_to_its_maximum() {
    let mut bus = Bus::new();
    let (client, first) = bus.connected_pair();
    bus.ask(first, BINDER_SET_MAX_THREADS, 1u32).unwrap();
    bus.write(first, &command(BC_ENTER_LOOPER, ())).unwrap();
    for caller in [client, bus.sibling(client), bus.sibling(client)] {
        bus.call(caller, 0);
    }

    assert_eq!(bus.read(first).names(), ["SPAWN_LOOPER", "TRANSACTION"]);
    assert_eq!(bus.reply(first, Parcel::new(0)).names(), ["TRANSACTION_COMPLETE"]);
    let second = bus.sibling(first);
    assert_eq!(bus.talk(second, &command(BC_REGISTER_LOOPER, ())).names(), ["TRANSACTION"]);
}

#[test]
fn no_thread_is_asked_for_while_one_is_idle() {
    let mut bus = Bus::new();
    let (client, first) = bus.connected_pair();
    bus.ask(first, BINDER_SET_MAX_THREADS, 15u32).unwrap();
    let second = bus.sibling(first);
    for looper in [first, second] {
        bus.write(looper, &command(BC_ENTER_LOOPER, ())).unwrap();
        bus.wait(looper);
    }
    bus.call(client, 0);

    assert_eq!(bus.outcome(second).names(), ["TRANSACTION"]);
}

#[test]
fn a_new_threads_first_read_returns_at_once() {
    let mut bus = Bus::new();
    let first = bus.process(1);
    let new = bus.attach(bus.proc_of(first)).unwrap();
    bus.wait(new);
    assert_eq!(bus.outcome(new).args.read_consumed, 4);

    bus.wait(new);
    assert!(bus.is_blocked(new));
}

#[test]
fn a_flush_ends_every_blocked_read() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    let (idle, proc) = (bus.sibling(client), bus.proc_of(client));
    bus.call(client, 0);
    bus.wait(client);
    bus.wait(idle);
    bus.act(|driver, _| driver.flush(proc));

    assert_eq!(bus.outcome(client).names(), ["TRANSACTION_COMPLETE"]);
    assert_eq!(bus.outcome(idle).result, Ok(()));
}

#[test]
fn a_signal_ends_a_read_and_leaves_the_write_consumed() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    let args = bus.write_read_args(&command(BC_TRANSACTION, TransactionData::default()), 256);
    bus.start_with(client, BINDER_WRITE_READ, args, false);
    bus.interrupt(client);

    let Outcome { result, args, .. } = bus.outcome(client);
    assert_eq!((result, args.write_consumed, args.read_consumed), (Err(Errno::INTR), 68, 0));
}

#[test]
fn a_polling_thread_is_woken_when_no_thread_is_idle() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    assert!(!bus.driver.poll(server));
    bus.oneway(client, 1);

    assert_eq!(bus.driver.next_poll_wakeup(), Some(server));
    assert_eq!((bus.driver.readable(server), bus.driver.next_poll_wakeup()), (true, None));
    bus.receive(server);
    assert!(!bus.driver.readable(server));
}

#[test]
fn work_for_which_a_detached_thread_was_woken_goes_to_another() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.write(client, &command(BC_INCREFS, 0u32)).unwrap();
    bus.write(client, &watch(BC_REQUEST_DEATH_NOTIFICATION, 0, 9)).unwrap();
    let leaver = bus.sibling(client);
    bus.wait(client);
    bus.wait(leaver);

    bus.lazy = true;
    bus.kill(server);
    bus.act(|driver, host| driver.detach(host, leaver));
    bus.run_woken();
    assert_eq!(bus.outcome(client).names(), ["DEAD_BINDER"]);
}
