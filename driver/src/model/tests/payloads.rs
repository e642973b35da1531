use super::*;

/// Sends a payload that must be refused, and says why it was.
#[track_caller]
fn refusal_of(build: impl FnOnce(Parcel) -> Parcel) -> (Reason, Option<Errno>) {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    assert_eq!(bus.send(client, 0, build(oneway(0).bytes(&[0; 8]))).names(), ["FAILED_REPLY"]);
    bus.failure(client)
}

const MALFORMED: (Reason, Option<Errno>) = (Reason::BadObject, Some(Errno::INVAL));

#[test]
fn an_object_must_be_known_aligned_whole_and_consistent() {
    let binder = |parcel: Parcel| parcel.flat(BINDER_TYPE_BINDER, 0x10);
    let other_cookie = FlatObject { kind: BINDER_TYPE_BINDER, binder: 0x10, ..Default::default() };

    assert_eq!(refusal_of(|parcel| parcel.flat(0xbad, 0)), MALFORMED);
    assert_eq!(refusal_of(|parcel| binder(parcel.bytes(&[0; 2]))), MALFORMED);
    assert_eq!(refusal_of(|parcel| parcel.object(BINDER_TYPE_BINDER)), MALFORMED);
    assert_eq!(refusal_of(|parcel| binder(parcel).object(other_cookie)), MALFORMED);
    assert_eq!(refusal_of(|parcel| Parcel { buffers_size: 4, ..parcel }), MALFORMED);
}

#[test]
fn objects_that_overlap_or_lie_outside_the_data_are_a_fault() {
    for offsets in [vec![8, 8], vec![8, 40], vec![u64::MAX]] {
        let refusal = refusal_of(|parcel| Parcel { offsets, ..parcel.fd(3) });
        assert_eq!(refusal, (Reason::BadObject, Some(Errno::FAULT)));
    }
}

#[test]
fn a_receiver_never_sees_the_senders_pointers_even_of_a_refused_payload() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.send(client, 0, oneway(0).flat(0xbad, 0).flat(BINDER_TYPE_BINDER, 0x10));

    assert_eq!(bus.peek(server, Bus::AREA_BASE, 64), [0; 64]);
}

#[test]
fn the_gaps_in_a_buffer_hold_nothing_from_other_transactions() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 0x10);
    bus.send(client, 0, oneway(0).bytes(&[0xaa; 256]).fd(3));
    bus.send(server, handle, Parcel { buffers_size: 128, ..oneway(0).fd(3).bytes(&[1]) });

    assert!(!bus.peek(client, Bus::AREA_BASE, 256).contains(&0xaa));
}

#[test]
fn a_descriptor_arrives_under_the_receivers_number_and_stays_open() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.send(client, 0, oneway(0).fd(3));

    let call = bus.receive(server);
    assert_eq!(bus.object::<FdObject>(server, &call, 0).fd, 1003);
    bus.free(server, call);
    assert!(bus.host.closed.is_empty());
}

#[test]
fn descriptors_must_be_open_and_welcome() {
    assert_eq!(refusal_of(|parcel| parcel.fd(500)), (Reason::BadFd, Some(Errno::BADF)));

    let mut bus = Bus::new();
    let (client, server) = bus.pair_with(ObjectFlags::empty());
    bus.send(client, 0, oneway(0).fd(3));
    assert_eq!(bus.failure(client), (Reason::FdsNotAccepted, Some(Errno::PERM)));

    for (flags, end) in
        [(TransactionFlags::ACCEPT_FDS, "REPLY"), (Default::default(), "FAILED_REPLY")]
    {
        bus.send(client, 0, Parcel::new(0).flags(flags));
        bus.receive(server);
        bus.reply(server, Parcel::new(0).fd(3));
        assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", end]);
    }
}

#[test]
fn a_receiver_that_is_out_of_descriptors_fails_the_call_and_reads_on() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.install = Install::Fail;
    bus.send(client, 0, Parcel::new(1).fd(3));
    bus.oneway(client, 2);

    assert_eq!(bus.receive(server).code, 2);
    assert_eq!(bus.read(client).names(), ["FAILED_REPLY"]);
    assert_eq!(bus.failure(client).0, Reason::FdsNotInstalled);
}

#[test]
fn a_thread_that_vanishes_while_being_given_files_does_not_jam_the_oneway_queue() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let leaver = bus.sibling(server);
    bus.install = Install::Postpone;
    bus.wait(leaver);
    bus.send(client, 0, oneway(1).fd(3));
    bus.oneway(client, 2);
    bus.act(|driver, host| driver.detach(host, leaver));

    assert_eq!(bus.receive(server).code, 2);
}

#[test]
fn a_parent_buffer_points_at_its_child_and_holds_descriptors_that_close_with_it() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let child = bus.host.map(b"child");
    let parent = bus.host.map(&[child.as_bytes(), [3u32, 4].as_bytes()].concat());
    let parcel = oneway(0).bytes(&[0; 8]).buffer(parent, 16, None);
    bus.send(client, 0, parcel.buffer(child, 5, Some((0, 0))).fd_array(2, 0, 8));

    let call = bus.receive(server);
    let parent = bus.object::<BufferObject>(server, &call, 0).buffer;
    assert_eq!(bus.peek(server, bus.value_at(server, parent), 5), b"child");
    assert_eq!(bus.value_at::<[u32; 2]>(server, parent + 8), [1003, 1004]);
    bus.free(server, call);
    assert_eq!(bus.host.closed, [1003, 1004]);
}

#[test]
fn only_the_bytes_that_a_fix_up_replaces_may_be_unreadable() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    let half_mapped = bus.host.map(&[1; 8]);
    for (length, end) in [(16, "TRANSACTION_COMPLETE"), (17, "FAILED_REPLY")] {
        let parent = oneway(0).bytes(&[0; 8]).buffer(half_mapped, length, None);
        assert_eq!(bus.send(client, 0, parent.buffer(ZEROS, 8, Some((0, 8)))).names(), [end]);
    }
}

#[test]
fn fix_ups_must_be_in_order_aligned_and_inside_an_earlier_buffer() {
    for parents in
        [&[(0, 8), (0, 0)][..], &[(0, 28)], &[(0, 2)], &[(1, 0)], &[(0, 0), (0, 8), (1, 0)]]
    {
        let child = |parcel: Parcel, &parent| parcel.buffer(ZEROS, 8, Some(parent));
        let refusal =
            refusal_of(|parcel| parents.iter().fold(parcel.buffer(ZEROS, 32, None), child));
        assert_eq!(refusal, MALFORMED, "{parents:?}");
    }
    assert_eq!(refusal_of(|parcel| parcel.buffer(ZEROS, 8, None).fd_array(3, 0, 0)), MALFORMED);
}

#[test]
fn a_buffer_flagged_for_clearing_is_zeroed_when_freed() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.send(client, 0, oneway(0).flags(TransactionFlags::CLEAR_BUF).bytes(b"key"));
    let call = bus.receive(server);
    assert_eq!(bus.peek(server, call.buffer, 3), b"key");

    bus.free(server, call);
    assert_eq!(bus.peek(server, call.buffer, 3), [0; 3]);
}
