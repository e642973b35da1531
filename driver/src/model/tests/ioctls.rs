use super::*;

#[test]
fn a_bad_argument_gives_the_errno_that_the_kernel_gives() {
    let mut bus = Bus::new();
    let task = bus.process(1);
    for (request, errno) in [
        (BINDER_VERSION, Errno::INVAL),
        (BINDER_SET_MAX_THREADS, Errno::INVAL),
        (BINDER_SET_CONTEXT_MGR_EXT, Errno::INVAL),
        (BINDER_SET_IDLE_TIMEOUT, Errno::INVAL),
        (BINDER_WRITE_READ, Errno::FAULT),
        (BINDER_FREEZE, Errno::FAULT),
        (BINDER_GET_EXTENDED_ERROR, Errno::FAULT),
    ] {
        bus.start(task, Ioctl { request, arg: UNMAPPED, nonblocking: false });
        assert_eq!(bus.outcome(task).result, Err(errno), "{:?}", ioctl::name(request));
    }
    assert_eq!(bus.ask(task, BINDER_VERSION, 0), Ok(8));
}

#[test]
fn a_write_stops_before_a_command_that_is_unknown_or_cut_short() {
    let mut bus = Bus::new();
    let task = bus.process(1);
    for (bad, errno) in [(BC_ATTEMPT_ACQUIRE, Errno::INVAL), (BC_FREE_BUFFER, Errno::FAULT)] {
        let Outcome { result, args, .. } = bus.talk(task, [BC_ENTER_LOOPER, bad].as_bytes());
        assert_eq!((result, args.write_consumed, args.read_consumed), (Err(errno), 4, 0));
    }
}

#[test]
fn a_write_that_runs_off_its_mapping_is_carried_out_up_to_there() {
    let mut bus = Bus::new();
    let task = bus.process(1);
    let args = bus.write_read_args(&command(BC_DECREFS, 1u32).repeat(1000), 0);
    let outcome = bus.exchange(task, WriteRead { write_size: 9000, ..args });

    assert_eq!((outcome.result, outcome.args.write_consumed), (Err(Errno::FAULT), 8000));
}

#[test]
fn after_a_failed_transaction_nothing_is_written_until_the_failure_is_read() {
    let mut bus = Bus::new();
    let task = bus.process(1);
    let args =
        bus.write_read_args(&command(BC_TRANSACTION, TransactionData::default()).repeat(2), 0);

    assert_eq!(bus.exchange(task, args).args.write_consumed, 68);
    assert_eq!(bus.exchange(task, args).args.write_consumed, 0);
    assert_eq!(bus.read(task).names(), ["DEAD_REPLY"]);
}

#[test]
fn a_read_without_room_or_without_a_buffer_costs_no_work() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.oneway(client, 1);
    let args = bus.write_read_args(&[], 79);

    assert_eq!(bus.exchange(server, args).args.read_consumed, 4);
    let unmapped = WriteRead { read_buffer: UNMAPPED, read_size: 256, ..args };
    assert_eq!(bus.exchange(server, unmapped).result, Err(Errno::FAULT));
    assert_eq!(bus.receive(server).code, 1);
}

#[test]
fn a_call_that_cannot_be_written_to_its_reader_fails() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.call(client, 0);
    let args = bus.write_read_args(&[], 8);

    assert_eq!(
        bus.exchange(server, WriteRead { read_size: 256, ..args }).result,
        Err(Errno::FAULT)
    );
    assert_eq!(bus.read(client).names(), ["TRANSACTION_COMPLETE", "FAILED_REPLY"]);
}

#[test]
fn only_the_first_managers_user_can_succeed_it() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    assert_eq!(bus.ask(client, BINDER_SET_CONTEXT_MGR, 0), Err(Errno::BUSY));
    bus.kill(server);

    assert_eq!(bus.ask(client, BINDER_SET_CONTEXT_MGR, 0), Err(Errno::PERM));
    let same_user = bus.process(SERVER_PID);
    assert_eq!(bus.ask(same_user, BINDER_SET_CONTEXT_MGR, 0), Ok(0));
}

#[test]
fn only_the_manager_can_read_a_nodes_counts() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let query = NodeInfoForRef { handle: bus.share(client, server, 0x10), ..Default::default() };
    let mut ask = |task, query| bus.ask(task, BINDER_GET_NODE_INFO_FOR_REF, query);

    assert_eq!(ask(server, query), Ok(NodeInfoForRef { strong_count: 1, ..query }));
    assert_eq!(ask(server, NodeInfoForRef { weak_count: 1, ..query }), Err(Errno::INVAL));
    assert_eq!(ask(client, query), Err(Errno::PERM));
}

#[test]
fn node_debug_info_steps_through_the_nodes_by_pointer() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    for ptr in [0x20, 0x10] {
        bus.share(client, server, ptr);
    }

    let mut info = NodeDebugInfo::default();
    let steps = [(); 3].map(|()| {
        info = bus.ask(client, BINDER_GET_NODE_DEBUG_INFO, info).unwrap();
        (info.ptr, info.has_strong_ref)
    });
    assert_eq!(steps, [(0x10, 1), (0x20, 1), (0, 0)]);
}

#[test]
fn reading_the_extended_error_clears_it() {
    let mut bus = Bus::new();
    let task = bus.process(1);
    bus.call(task, 5);

    let commands = [(); 2].map(|()| {
        bus.ask(task, BINDER_GET_EXTENDED_ERROR, ExtendedError::default()).unwrap().command
    });
    assert_eq!(commands, [BR_FAILED_REPLY, BR_OK]);
}

#[test]
fn an_id_of_a_released_proc_never_reaches_the_proc_that_takes_its_slot() {
    let mut bus = Bus::new();
    let old = bus.process(1);
    let old_proc = bus.proc_of(old);
    bus.kill(old);
    let new = bus.process(2);
    assert_eq!(new.index(), old.index());

    bus.act(|driver, host| (driver.release(host, old_proc), driver.detach(host, old)));
    assert_eq!(bus.ask(old, BINDER_VERSION, 0), Err(Errno::BADF));
    assert_eq!(bus.ask(new, BINDER_VERSION, 0), Ok(8));
}
