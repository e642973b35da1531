use super::*;

fn pair_under(change: impl FnOnce(&mut Limits)) -> (Bus, TaskId, TaskId) {
    let mut limits = Limits::default();
    change(&mut limits);
    let mut bus = Bus::with_limits(limits);
    let (client, server) = bus.connected_pair();
    (bus, client, server)
}

#[test]
fn procs_and_threads_past_their_limits_are_refused_until_one_leaves() {
    let (mut bus, client, server) = pair_under(|limits| (limits.procs, limits.threads) = (2, 1));
    let refusal = bus.open(Context::Binder, Credentials::default(), 0).unwrap_err();
    assert_eq!(refusal.to_string(), "the driver is at its limit of 2 processes");
    let refusal = bus.attach(bus.proc_of(server)).unwrap_err();
    assert_eq!(refusal.to_string(), "pid 1 is at its limit of 1 Binder threads");

    bus.kill(client);
    assert!(bus.open(Context::Binder, Credentials::default(), 0).is_ok());
}

#[test]
fn a_transaction_past_a_limit_fails_as_if_memory_had_run_out() {
    type Change = fn(&mut Limits);
    let cases: [(Change, Reason); 5] = [
        (|limits| limits.nodes = 2, Reason::TooManyNodes),
        (|limits| limits.refs = 2, Reason::TooManyRefs),
        (|limits| limits.buffers = 2, Reason::TooManyBuffers),
        (|limits| limits.fds_per_proc = 2, Reason::TooManyFds),
        (|limits| limits.fds = 2, Reason::TooManyFds),
    ];
    for (change, reason) in cases {
        let (mut bus, client, _) = pair_under(change);
        let ends = [0x10, 0x20, 0x30].map(|ptr| {
            bus.send(client, 0, oneway(0).flat(BINDER_TYPE_BINDER, ptr).fd(3))
                .names()
                .pop()
                .unwrap()
        });
        assert_eq!(ends, ["TRANSACTION_COMPLETE", "TRANSACTION_COMPLETE", "FAILED_REPLY"]);
        assert_eq!(bus.failure(client), (reason, Some(Errno::NOMEM)));
    }
}

#[test]
fn endless_mutual_calls_stop_at_the_depth_limit() {
    let (mut bus, client, server) = pair_under(|limits| limits.call_depth = 4);
    let callback = bus.share(client, server, 0x10);
    for (caller, handle, callee) in [(client, 0, server), (server, callback, client)].repeat(2) {
        bus.call(caller, handle);
        bus.receive(callee);
    }

    assert_eq!(bus.call(client, 0).names(), ["FAILED_REPLY"]);
    assert_eq!(bus.failure(client).0, Reason::CallTooDeep);
}

#[test]
fn a_process_that_never_reads_is_stopped_until_it_does() {
    let (mut bus, client, _) = pair_under(|limits| limits.queued_work = 3);
    bus.write(client, &command(BC_INCREFS, 0u32)).unwrap();
    let churn = [BC_REQUEST_DEATH_NOTIFICATION, BC_CLEAR_DEATH_NOTIFICATION];
    let churn = churn.map(|code| watch(code, 0, 9)).concat();

    assert_eq!(bus.write(client, &churn.repeat(4)), Err(Errno::NOMEM));
    assert_eq!(bus.failure(client).0, Reason::TooMuchWork);
    assert_eq!(bus.read(client).names().len(), 3);
    assert_eq!(bus.write(client, &churn), Ok(()));
}

#[test]
fn an_overlong_write_stops_where_it_can_be_continued() {
    let (mut bus, client, _) = pair_under(|limits| limits.write_bytes = 64);
    let args = bus.write_read_args(&command(BC_INCREFS, 0u32).repeat(10), 0);

    let first = bus.exchange(client, args);
    assert_eq!((first.result, first.args.write_consumed), (Err(Errno::NOMEM), 64));
    assert_eq!(bus.failure(client).0, Reason::WriteTooLong);
    assert_eq!(bus.exchange(client, first.args).args.write_consumed, 80);
}
