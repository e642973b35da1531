use proptest::collection::vec;
use proptest::prelude::*;

use softbinder_inspect_protocol::record::Command;

use super::properties::seeded;
use super::*;
use crate::model::Arrival;

impl Bus {
    fn hold_each(&mut self, is_chosen: fn(Arrival) -> bool) {
        self.host.policy = Some(Box::new(is_chosen));
    }

    /// Each bit in turn says whether the next event is held.
    fn hold_by_bits(&mut self, mut bits: u64) {
        self.host.policy = Some(Box::new(move |_| {
            bits = bits.rotate_left(1);
            bits & 1 == 1
        }));
    }

    fn talk_past_holds(&mut self, task: TaskId, commands: &[u8]) -> Outcome {
        let args = self.write_read_args(commands, 512);
        self.start_with(task, BINDER_WRITE_READ, args, true);
        self.end_holds();
        self.outcome(task)
    }

    fn start_write(&mut self, task: TaskId, commands: &[u8]) {
        let args = self.write_read_args(commands, 0);
        self.start_with(task, BINDER_WRITE_READ, args, false);
    }

    fn free_past_holds(&mut self, task: TaskId, call: TransactionData) {
        self.start_write(task, &command(BC_FREE_BUFFER, call.buffer));
        if self.is_blocked(task) {
            self.end_holds();
        }
        assert_eq!(self.outcome(task).result, Ok(()));
    }

    fn end_holds(&mut self) {
        for hold in self.host.holds.clone() {
            self.act(|driver, host| driver.end_hold(host, hold));
        }
    }
}

fn is_call(arrival: Arrival) -> bool {
    matches!(arrival, Arrival::Call { .. })
}

#[test]
fn a_second_thread_overtakes_a_held_oneway_call() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let second = bus.sibling(server);
    bus.hold_each(is_call);
    bus.wait(server);
    bus.oneway(client, 1);
    bus.host.policy = None;
    bus.send(client, 0, Parcel::new(2));

    assert_eq!(bus.receive(second).code, 2);
    assert!(bus.is_blocked(server));
    bus.end_holds();
    assert_eq!(bus.outcome(server).last::<TransactionData>().code, 1);
}

#[test]
fn a_held_thread_first_asks_for_another() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.ask(server, BINDER_SET_MAX_THREADS, 1u32).unwrap();
    bus.write(server, &command(BC_ENTER_LOOPER, ())).unwrap();
    bus.hold_each(is_call);
    bus.wait(server);
    bus.oneway(client, 1);

    assert_eq!(bus.outcome(server).names(), ["SPAWN_LOOPER"]);
    bus.wait(server);
    assert!(bus.is_blocked(server));
    bus.pass(HOLD_LIMIT);
    assert_eq!(bus.outcome(server).names(), ["TRANSACTION"]);
}

#[test]
fn a_held_reply_outlasts_a_signal() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.hold_each(|arrival| matches!(arrival, Arrival::Return { .. }));
    bus.call(client, 0);
    bus.receive(server);
    bus.reply(server, Parcel::new(0));

    bus.wait(client);
    bus.interrupt(client);
    assert_eq!(bus.outcome(client).result, Err(Errno::INTR));
    bus.wait(client);
    assert!(bus.is_blocked(client));
    bus.end_holds();
    assert_eq!(bus.outcome(client).names(), ["TRANSACTION_COMPLETE", "REPLY"]);
}

#[test]
fn a_held_death_notice_passes_on_when_its_thread_leaves() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let (handle, second) = (bus.share(client, server, 8), bus.sibling(server));
    bus.write(server, &watch(BC_REQUEST_DEATH_NOTIFICATION, handle, 7)).unwrap();
    bus.hold_each(|arrival| matches!(arrival, Arrival::Death { .. }));
    bus.wait(server);
    bus.kill(client);
    assert!(bus.is_blocked(server));
    assert_eq!(bus.read(second).names(), NOTHING);

    bus.host.policy = None;
    bus.act(|driver, host| driver.detach(host, server));
    assert_eq!(bus.read(second).names(), ["DEAD_BINDER"]);
    assert_eq!(bus.driver.next_deadline(), None);
}

#[test]
fn a_release_is_held() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 8);
    bus.hold_each(|arrival| matches!(arrival, Arrival::Release { .. }));
    bus.wait(client);
    bus.write(server, &command(BC_RELEASE, handle)).unwrap();

    assert!(bus.is_blocked(client));
    bus.end_holds();
    assert_eq!(bus.outcome(client).names(), ["RELEASE", "DECREFS"]);
}

#[test]
fn a_held_call_is_overtaken_by_other_callers_but_not_by_its_callers_death() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 8);
    bus.write(server, &watch(BC_REQUEST_DEATH_NOTIFICATION, handle, 7)).unwrap();
    bus.hold_each(is_call);
    bus.send(client, 0, Parcel::new(1));
    bus.host.policy = None;
    let other = bus.process(3);
    bus.oneway(other, 2);
    assert_eq!(bus.receive(server).code, 2);

    bus.kill(client);
    assert_eq!(bus.receive(server).code, 1);
}

#[test]
fn a_hold_ends_when_its_calls_target_dies() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.hold_each(is_call);
    bus.send(client, 0, Parcel::new(1));
    assert_eq!(bus.host.holds.len(), 1);

    bus.kill(server);
    assert_eq!(bus.read(client).names().last(), Some(&"DEAD_REPLY"));
    assert!(bus.host.holds.is_empty());
}

#[test]
fn a_death_notice_overtakes_the_return_from_its_request() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let (handle, second) = (bus.share(client, server, 8), bus.sibling(server));
    bus.hold_each(|arrival| matches!(arrival, Arrival::After { command: Command::Link, .. }));
    let request = watch(BC_REQUEST_DEATH_NOTIFICATION, handle, 7);
    bus.start_write(server, &request);
    bus.kill(client);

    assert_eq!(bus.read(second).names(), ["DEAD_BINDER"]);
    assert!(bus.is_blocked(server));
    bus.end_holds();
    let outcome = bus.outcome(server);
    assert_eq!((outcome.result, outcome.args.write_consumed), (Ok(()), request.len() as u64));
}

#[test]
fn a_signal_cuts_a_late_write_short_and_does_not_fail_it() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 8);
    bus.hold_each(|arrival| matches!(arrival, Arrival::After { command: Command::Drop, .. }));
    bus.start_write(server, &command(BC_RELEASE, handle));
    assert_eq!(bus.read(client).names(), ["RELEASE", "DECREFS"]);

    assert!(bus.is_blocked(server));
    bus.interrupt(server);
    assert_eq!(bus.outcome(server).result, Ok(()));
}

#[test]
fn a_caller_goes_on_while_its_replier_is_late() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.hold_each(|arrival| matches!(arrival, Arrival::After { command: Command::Answer, .. }));
    bus.call(client, 0);
    bus.receive(server);
    let reply = Parcel::new(0).map(&mut bus.host, 0);
    bus.start_write(server, &command(BC_REPLY_SG, reply));

    assert_eq!(bus.read(client).names().last(), Some(&"REPLY"));
    assert!(bus.is_blocked(server));
    bus.pass(HOLD_LIMIT);
    assert_eq!(bus.outcome(server).result, Ok(()));
}

/// One thread sends a call to each of `targets`, objects of a process with one thread. Returns the
/// order in which they are read.
fn order_read(targets: &[(usize, bool)], held: u64) -> Vec<u32> {
    let mut bus = Bus::new();
    let (owner, sender) = bus.connected_pair();
    let handles = [8, 16, 24].map(|ptr| bus.share(owner, sender, ptr));
    bus.hold_by_bits(held);
    let exchange = Bus::talk_past_holds;
    let mut order = Vec::new();
    let mut serve_all = |bus: &mut Bus| {
        while let Some(read) = exchange(bus, owner, &[]).returns.pop() {
            let call: TransactionData = read.get();
            order.push(call.code);
            bus.free_past_holds(owner, call);
            if !call.flags.contains(TransactionFlags::ONE_WAY) {
                let reply = Parcel::new(0).map(&mut bus.host, 0);
                exchange(bus, owner, &command(BC_REPLY_SG, reply));
                return true;
            }
        }
        false
    };
    for (code, &(target, is_oneway)) in (0..).zip(targets) {
        let parcel = if is_oneway { oneway(code) } else { Parcel::new(code) };
        let request = parcel.map(&mut bus.host, handles[target]);
        exchange(&mut bus, sender, &command(BC_TRANSACTION_SG, request));
        if !is_oneway {
            assert!(serve_all(&mut bus));
            assert_eq!(exchange(&mut bus, sender, &[]).names().last(), Some(&"REPLY"));
        }
    }
    serve_all(&mut bus);
    order
}

/// Two threads call each other back `depth` times and then reply, while each has an idle sibling
/// in the pool. Every call and reply must reach the thread that waits for it.
fn nest(depth: u32, held: u64) {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let to_client = bus.share(client, server, 8);
    let sides = [(client, 0), (server, to_client)];
    let side = |level: u32| sides[level as usize % 2];
    bus.hold_by_bits(held);
    let mut idle = Vec::new();
    let mut pass = |bus: &mut Bus, kind, level, (from, handle): (TaskId, u32), to| {
        let request = Parcel::new(level).map(&mut bus.host, handle);
        bus.talk_past_holds(from, &command(kind, request));
        assert_eq!(bus.talk_past_holds(to, &[]).last::<TransactionData>().code, level);
        // They come after the first call, which is for any thread.
        if idle.is_empty() {
            idle.extend([client, server].map(|task| bus.sibling(task)));
            idle.iter().for_each(|&task| bus.wait(task));
        }
        assert!(idle.iter().all(|&task| bus.is_blocked(task)));
    };
    for level in 0..depth {
        pass(&mut bus, BC_TRANSACTION_SG, level, side(level), side(level + 1).0);
    }
    for level in (0..depth).rev() {
        pass(&mut bus, BC_REPLY_SG, level, side(level + 1), side(level).0);
    }
}

/// Sends a oneway call to each of `targets`, objects of a process with three threads, and returns
/// each object's calls in the order of their reading.
fn oneway_order_in_pool(targets: &[usize], held: u64) -> [Vec<u32>; 3] {
    let mut bus = Bus::new();
    let (owner, sender) = bus.connected_pair();
    let pointers = [8, 16, 24];
    let handles = pointers.map(|ptr| bus.share(owner, sender, ptr));
    let pool = [owner, bus.sibling(owner), bus.sibling(owner)];
    bus.hold_by_bits(held);
    for (code, &target) in (0..).zip(targets) {
        let request = oneway(code).map(&mut bus.host, handles[target]);
        bus.talk_past_holds(sender, &command(BC_TRANSACTION_SG, request));
    }
    let mut order = [const { Vec::new() }; 3];
    pool.iter().for_each(|&task| bus.wait(task));
    for _ in 0..2 * targets.len() {
        match pool.into_iter().find(|&task| !bus.is_blocked(task)) {
            None => bus.end_holds(),
            Some(task) => {
                let call: TransactionData = bus.outcome(task).last();
                order[pointers.iter().position(|&ptr| ptr == call.target).unwrap()].push(call.code);
                bus.free_past_holds(task, call);
                bus.wait(task);
            }
        }
    }
    order
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn no_hold_keeps_a_nested_call_from_its_thread(depth in 1..8u32, held: u64) {
        nest(depth, held);
    }

    #[test]
    fn no_hold_reorders_the_oneway_calls_to_one_object(targets in vec(0..3usize, 1..24), held: u64) {
        let sent_to = |object| (0..).zip(&targets).filter(move |it| *it.1 == object).map(|it| it.0);
        let sent = [0, 1, 2].map(|object| sent_to(object).collect::<Vec<u32>>());
        prop_assert_eq!(oneway_order_in_pool(&targets, held), sent);
    }

    #[test]
    fn no_hold_changes_the_order_between_two_threads(
        targets in vec((0..3usize, any::<bool>()), 1..12),
        held: u64,
    ) {
        let unheld = order_read(&targets, 0);
        prop_assert_eq!(unheld.len(), targets.len());
        prop_assert_eq!(order_read(&targets, held), unheld);
    }
}
