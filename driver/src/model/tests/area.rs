use super::*;

const ONE_WAY: TransactionFlags = TransactionFlags::ONE_WAY;
const TWO_WAY: TransactionFlags = TransactionFlags::empty();

/// Makes a whole call of `size` bytes, and returns it with its buffer still held.
fn hold(bus: &mut Bus, (client, server): (TaskId, TaskId), size: u64) -> TransactionData {
    bus.send_sized(client, TWO_WAY, size);
    let call = bus.receive(server);
    bus.reply(server, Parcel::new(0));
    bus.receive(client);
    call
}

#[test]
fn a_buffer_goes_in_the_smallest_gap_that_holds_it_and_gaps_merge() {
    let mut bus = Bus::new();
    let pair @ (_, server) = bus.connected_pair();
    let calls = [64, 0, 30, 1].map(|size| hold(&mut bus, pair, size));
    assert_eq!(calls.map(|call| call.buffer - Bus::AREA_BASE), [0, 64, 72, 104]);
    bus.free(server, calls[0]);
    bus.free(server, calls[2]);

    let snug = hold(&mut bus, pair, 24);
    assert_eq!(snug.buffer, calls[2].buffer);
    bus.free(server, snug);
    bus.free(server, calls[1]);
    assert_eq!(hold(&mut bus, pair, 104).buffer, Bus::AREA_BASE);
}

#[test]
fn too_large_area_full_and_oneway_space_full_are_told_apart_with_their_sizes() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    bus.send_sized(client, ONE_WAY, 24 << 10);

    for (flags, size, message) in [
        (TWO_WAY, 65, "65 KiB does not fit the 64 KiB receive area of pid 1"),
        (ONE_WAY, 33, "33 KiB does not fit the 32 KiB that pid 1 has for oneway calls"),
        (TWO_WAY, 41, "41 KiB needed, and the largest free stretch is 40 KiB"),
        (ONE_WAY, 9, "9 KiB needed, 8 KiB of its 32 KiB oneway space free"),
    ] {
        assert_eq!(bus.send_sized(client, flags, size << 10).names(), ["FAILED_REPLY"]);
        let refusal = bus.driver.last_refusal(client).unwrap().to_string();
        assert!(refusal.ends_with(message), "{refusal}");
        assert_eq!(bus.failure(client).1, Some(Errno::NOSPC));
    }
}

#[test]
fn a_size_that_overflows_is_invalid() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    bus.send_sized(client, TWO_WAY, u64::MAX);

    assert_eq!(bus.failure(client), (Reason::TooLarge, Some(Errno::INVAL)));
}

#[test]
fn a_buffer_cannot_be_freed_before_it_is_read() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.oneway(client, 1);
    bus.write(server, &command(BC_FREE_BUFFER, Bus::AREA_BASE)).unwrap();

    assert_eq!(bus.driver.census().buffers, 1);
}

#[test]
fn a_process_without_an_area_counts_as_dead_and_cannot_have_two() {
    let mut bus = Bus::new();
    let proc = bus.open(Context::Binder, Credentials::default(), 0).unwrap();
    let (server, client) = (bus.attach(proc).unwrap(), bus.process(CLIENT_PID));
    bus.ask(server, BINDER_SET_CONTEXT_MGR, 0).unwrap();

    assert_eq!(bus.call(client, 0).names(), ["DEAD_REPLY"]);
    assert_eq!(bus.failure(client), (Reason::NoArea, Some(Errno::SRCH)));
    let mapped = [(); 2].map(|()| bus.driver.mmap(proc, 0, vec![0; 4096]));
    assert_eq!(mapped, [Ok(()), Err(Errno::BUSY)]);
}

#[test]
fn a_sender_that_nearly_fills_the_oneway_space_is_warned_once() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    bus.ask(client, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, 1u32).unwrap();

    let warned = |_: &u32| bus.send_sized(client, ONE_WAY, 1024).names() == ["ONEWAY_SPAM_SUSPECT"];
    assert_eq!((1..=32).filter(warned).collect::<Vec<_>>(), [26]);
}
