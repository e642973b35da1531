use super::*;

#[test]
fn a_caller_hears_of_its_completion_only_with_the_reply() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    assert_eq!(bus.send(client, 0, Parcel::new(7).bytes(b"ping")).result, Err(Errno::AGAIN));

    let call = bus.receive(server);
    assert_eq!((call.code, call.sender_pid, call.sender_euid), (7, CLIENT_PID, 102));
    assert_eq!(bus.peek(server, call.buffer, 4), b"ping");
    assert_eq!(bus.reply(server, Parcel::new(0).bytes(b"pong")).names(), ["TRANSACTION_COMPLETE"]);

    let answer = bus.read(client);
    assert_eq!(answer.names(), ["TRANSACTION_COMPLETE", "REPLY"]);
    assert_eq!(bus.peek(client, answer.last::<TransactionData>().buffer, 4), b"pong");
}

#[test]
fn a_sender_cannot_choose_its_pid_or_uid() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let forged = TransactionData { sender_pid: 99, sender_euid: 0, ..Default::default() };
    bus.talk(client, &command(BC_TRANSACTION, forged));

    let call = bus.receive(server);
    assert_eq!((call.sender_pid, call.sender_euid), (CLIENT_PID, 102));
}

#[test]
fn second_oneway_waits_until_the_first_buffer_is_freed() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.oneway(client, 1);
    bus.oneway(client, 2);

    let first = bus.receive(server);
    assert_eq!((first.code, first.sender_pid, bus.try_receive(server)), (1, 0, None));
    bus.free(server, first);
    assert_eq!(bus.receive(server).code, 2);
}

#[test]
fn a_stuck_oneway_call_holds_up_neither_two_way_calls_nor_other_nodes() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let [first, second] = [0x10, 0x20].map(|ptr| bus.share(client, server, ptr));
    bus.send(server, first, oneway(1));
    bus.send(server, first, oneway(2));
    bus.send(server, second, oneway(3));
    bus.send(server, first, Parcel::new(4));

    assert_eq!([(); 3].map(|()| bus.receive(client).code), [1, 3, 4]);
}

#[test]
fn a_nested_call_goes_to_the_waiting_thread_and_not_to_an_idle_one() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let (callback, idle) = (bus.share(client, server, 0x10), bus.sibling(client));
    bus.wait(idle);
    bus.call(client, 0);
    bus.receive(server);
    bus.call(server, callback);

    let nested = bus.receive(client);
    assert_eq!((nested.target, nested.cookie, bus.is_blocked(idle)), (0x10, 0x11, true));
}

#[test]
fn a_thread_that_waits_for_a_reply_cannot_call_again() {
    let mut bus = Bus::new();
    let (client, _) = bus.connected_pair();
    bus.call(client, 0);

    assert_eq!(bus.call(client, 0).names(), ["TRANSACTION_COMPLETE", "FAILED_REPLY"]);
    assert_eq!(bus.failure(client), (Reason::ThreadBusy, Some(Errno::PROTO)));
}

#[test]
fn a_reply_without_a_call_fails() {
    let mut bus = Bus::new();
    let (_, server) = bus.connected_pair();

    assert_eq!(bus.reply(server, Parcel::new(0)).names(), ["FAILED_REPLY"]);
    assert_eq!(bus.failure(server), (Reason::NoCallToAnswer, Some(Errno::PROTO)));
}

#[test]
fn a_reply_that_does_not_fit_fails_the_caller_and_not_the_server() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.call(client, 0);
    bus.receive(server);

    let too_large = Parcel::new(0).bytes(&[0; AREA_SIZE + 1]);
    assert_eq!(bus.reply(server, too_large).names(), ["TRANSACTION_COMPLETE"]);
    assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", "FAILED_REPLY"]);
    assert_eq!(bus.failure(client), (Reason::TooLarge, Some(Errno::NOSPC)));
}

#[test]
fn calls_that_are_queued_or_being_served_fail_when_their_server_dies() {
    let mut bus = Bus::new();
    let (served, server) = bus.connected_pair();
    let queued = bus.sibling(served);
    bus.call(served, 0);
    bus.call(queued, 0);
    bus.receive(server);
    bus.kill(server);

    for client in [served, queued] {
        assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", "DEAD_REPLY"]);
        assert_eq!(bus.driver.last_refusal(client), Some(Refusal::new(Reason::Dead, SERVER_PID)));
    }
}

#[test]
fn a_thread_that_exits_in_mid_call_fails_it() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.call(client, 0);
    bus.receive(server);
    bus.exit(server);

    assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", "DEAD_REPLY"]);
}

#[test]
fn a_death_in_the_middle_of_a_chain_is_told_once_the_far_end_has_replied() {
    let mut bus = Bus::new();
    let (client, middle) = bus.connected_pair();
    let far = bus.process(3);
    let handle = bus.share(far, middle, 0x10);
    bus.call(client, 0);
    bus.receive(middle);
    bus.call(middle, handle);
    bus.receive(far);
    bus.exit(middle);

    assert_eq!(bus.read(client).names(), NOTHING);
    assert_eq!(bus.reply(far, Parcel::new(0)).names(), ["TRANSACTION_COMPLETE"]);
    assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", "DEAD_REPLY"]);
}

#[test]
fn a_call_whose_sender_has_died_arrives_without_a_pid() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.call(client, 0);
    bus.kill(client);

    assert_eq!(bus.receive(server).sender_pid, 0);
}

#[test]
fn handle_zero_is_dead_without_a_manager_and_closed_to_the_managers_own_process() {
    let mut bus = Bus::new();
    let early = bus.process(3);
    assert_eq!(bus.call(early, 0).names(), ["DEAD_REPLY"]);
    assert_eq!(bus.failure(early), (Reason::NoContextManager, Some(Errno::INVAL)));

    bus.connected_pair();
    let second_open = bus.process(SERVER_PID);
    assert_eq!(bus.call(second_open, 0).names(), ["FAILED_REPLY"]);
    assert_eq!(bus.failure(second_open), (Reason::CallToSelf, Some(Errno::INVAL)));
}

#[test]
fn each_context_has_its_own_manager() {
    let mut bus = Bus::new();
    bus.connected_pair();
    let vendor = bus.process_on(Context::VndBinder, 3);

    assert_eq!(bus.call(vendor, 0).names(), ["DEAD_REPLY"]);
    assert_eq!(bus.ask(vendor, BINDER_SET_CONTEXT_MGR, 0i32), Ok(0));
}

#[test]
fn a_node_that_asks_for_it_is_told_its_callers_security_context() {
    let mut bus = Bus::new();
    let (client, server) = bus.pair_with(ObjectFlags::TXN_SECURITY_CTX);
    bus.call(client, 0);

    let read = bus.read(server);
    assert_eq!(read.names(), ["TRANSACTION_SEC_CTX"]);
    assert_eq!(bus.peek(server, read.last::<TransactionDataSecctx>().secctx, 11), b"u:r:app:s0\0");
}
