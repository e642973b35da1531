use super::*;

#[test]
fn a_sender_is_told_to_hold_its_object_before_it_is_told_that_the_send_is_complete() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    let sent = bus.send(client, 0, oneway(0).flat(BINDER_TYPE_BINDER, 0x10));

    assert_eq!(sent.names(), ["INCREFS", "ACQUIRE", "TRANSACTION_COMPLETE"]);
    assert_eq!(sent.returns[1].get::<PtrCookie>(), PtrCookie { ptr: 0x10, cookie: 0x11 });
}

#[test]
fn an_owner_is_not_told_to_let_go_until_it_has_acknowledged_holding() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.send(client, 0, oneway(0).flat(BINDER_TYPE_BINDER, 0x10));
    let call = bus.receive(server);
    bus.free(server, call);

    assert_eq!(bus.read(client).names(), NOTHING);
    bus.acknowledge(client, 0x10);
    assert_eq!(bus.read(client).names(), ["RELEASE", "DECREFS"]);
    assert_eq!(bus.driver.census().nodes, 1);
}

#[test]
fn a_weak_handle_can_be_neither_called_nor_made_strong() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 0x10);
    let commands = [BC_INCREFS, BC_RELEASE, BC_ACQUIRE].map(|code| command(code, handle));
    bus.write(server, &commands.concat()).unwrap();

    assert_eq!(bus.read(client).names(), ["RELEASE"]);
    assert_eq!(bus.call(server, handle).names(), ["FAILED_REPLY"]);
    assert_eq!(bus.failure(server), (Reason::BadHandle, Some(Errno::INVAL)));
}

#[test]
fn a_new_reference_gets_the_lowest_free_handle_above_zero() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    assert_eq!([0x10, 0x20, 0x30].map(|ptr| bus.share(client, server, ptr)), [1, 2, 3]);
    bus.write(server, &[2u32, 1].map(|handle| command(BC_RELEASE, handle)).concat()).unwrap();

    assert_eq!([0x40, 0x30, 0x50, 0x60].map(|ptr| bus.share(client, server, ptr)), [1, 3, 2, 4]);
}

#[test]
fn a_handle_that_comes_home_is_the_object_again_and_elsewhere_another_handle() {
    let mut bus = Bus::new();
    let (owner, server) = bus.connected_pair();
    let other = bus.process(3);
    let [to_other, to_owner] = [other, owner].map(|task| bus.share(task, server, 0x10));

    let [at_home, abroad] = [(owner, to_owner), (other, to_other)].map(|(task, handle)| {
        bus.send(server, handle, oneway(0).flat(BINDER_TYPE_HANDLE, to_owner.into()));
        let call = bus.receive(task);
        let FlatObject { kind, binder, cookie, .. } = bus.object(task, &call, 0);
        (kind, binder, cookie)
    });
    assert_eq!((at_home, abroad), ((BINDER_TYPE_BINDER, 0x10, 0x11), (BINDER_TYPE_HANDLE, 1, 0)));
}

#[test]
fn a_process_cannot_use_or_pass_on_a_handle_that_it_was_not_given() {
    let mut bus = Bus::new();
    let (owner, server) = bus.connected_pair();
    let (handle, stranger) = (bus.share(owner, server, 0x10), bus.process(3));
    bus.write(stranger, &command(BC_ACQUIRE, handle)).unwrap();

    assert_eq!(bus.call(stranger, handle).names(), ["FAILED_REPLY"]);
    let passed_on = bus.send(stranger, 0, oneway(0).flat(BINDER_TYPE_HANDLE, handle.into()));
    assert_eq!(passed_on.names(), ["FAILED_REPLY"]);
}

#[test]
fn a_refused_transaction_gives_back_what_it_had_translated() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    let before = bus.driver.census();
    let parcel = oneway(0).flat(BINDER_TYPE_BINDER, 0x10).fd(3).flat(BINDER_TYPE_HANDLE, 9);

    assert_eq!(bus.send(client, 0, parcel).names(), ["FAILED_REPLY"]);
    assert_eq!((bus.driver.census(), bus.host.open_files()), (before, 0));
}

#[test]
fn a_dead_node_lasts_as_long_as_its_last_reference() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 0x10);
    bus.kill(client);

    assert_eq!(bus.call(server, handle).names(), ["DEAD_REPLY"]);
    assert_eq!(bus.driver.census().nodes, 2);
    bus.write(server, &command(BC_RELEASE, handle)).unwrap();
    assert_eq!(bus.driver.census().nodes, 1);
}

#[test]
fn a_new_manager_gets_another_handle_where_the_old_one_is_still_held() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    assert_eq!(bus.write(server, &command(BC_ACQUIRE, 0u32)), Err(Errno::INVAL));
    bus.write(client, &command(BC_ACQUIRE, 0u32)).unwrap();
    bus.kill(server);
    let (_, successor) = bus.connected_pair();
    bus.write(client, &command(BC_ACQUIRE, 0u32)).unwrap();

    bus.send(client, 1, oneway(5));
    assert_eq!(bus.receive(successor).code, 5);
}
