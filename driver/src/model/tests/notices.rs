use super::*;

/// A client that watches the server, with cookie 9.
fn watching(request: u32) -> (Bus, TaskId, TaskId) {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    bus.write(client, &[command(BC_INCREFS, 0u32), watch(request, 0, 9)].concat()).unwrap();
    (bus, client, server)
}

#[test]
fn a_death_is_told_once() {
    let (mut bus, client, server) = watching(BC_REQUEST_DEATH_NOTIFICATION);
    bus.kill(server);

    let told = bus.read(client);
    assert_eq!((told.names(), told.last::<u64>()), (vec!["DEAD_BINDER"], 9));
    assert_eq!(bus.talk(client, &command(BC_DEAD_BINDER_DONE, 9u64)).names(), NOTHING);
}

#[test]
fn a_death_that_is_past_is_told_at_once() {
    let mut bus = Bus::new();
    let (client, server) = bus.connected_pair();
    let handle = bus.share(client, server, 0x10);
    bus.kill(client);

    let asked = bus.talk(server, &watch(BC_REQUEST_DEATH_NOTIFICATION, handle, 9));
    assert_eq!(asked.names(), ["DEAD_BINDER"]);
}

#[test]
fn only_the_right_cookie_withdraws_a_death_notice() {
    let (mut bus, client, server) = watching(BC_REQUEST_DEATH_NOTIFICATION);
    assert_eq!(bus.talk(client, &watch(BC_CLEAR_DEATH_NOTIFICATION, 0, 8)).names(), NOTHING);

    let withdrawn = bus.talk(client, &watch(BC_CLEAR_DEATH_NOTIFICATION, 0, 9));
    assert_eq!(withdrawn.names(), ["CLEAR_DEATH_NOTIFICATION_DONE"]);
    bus.kill(server);
    assert_eq!(bus.read(client).names(), NOTHING);
}

#[test]
fn a_withdrawal_that_comes_after_the_death_is_confirmed_once_that_is_acknowledged() {
    let (mut bus, client, server) = watching(BC_REQUEST_DEATH_NOTIFICATION);
    bus.kill(server);

    let withdrawn = bus.talk(client, &watch(BC_CLEAR_DEATH_NOTIFICATION, 0, 9));
    assert_eq!((withdrawn.names(), bus.read(client).names()), (vec!["DEAD_BINDER"], vec![]));
    let acknowledged = bus.talk(client, &command(BC_DEAD_BINDER_DONE, 9u64));
    assert_eq!(acknowledged.names(), ["CLEAR_DEATH_NOTIFICATION_DONE"]);
}

#[test]
fn dropping_the_reference_takes_back_an_unread_death() {
    let (mut bus, client, server) = watching(BC_REQUEST_DEATH_NOTIFICATION);
    bus.kill(server);

    assert_eq!(bus.talk(client, &command(BC_DECREFS, 0u32)).names(), NOTHING);
}

#[test]
fn a_freeze_notice_tells_the_present_state_and_each_change_after_it_is_acknowledged() {
    let (mut bus, client, _) = watching(BC_REQUEST_FREEZE_NOTIFICATION);
    assert_eq!(bus.read(client).last::<FrozenStateInfo>().is_frozen, 0);
    bus.set_frozen(client, SERVER_PID, true).unwrap();
    assert_eq!(bus.read(client).names(), NOTHING);

    let told = bus.talk(client, &command(BC_FREEZE_NOTIFICATION_DONE, 9u64));
    assert_eq!(
        told.last::<FrozenStateInfo>(),
        FrozenStateInfo { cookie: 9, is_frozen: 1, reserved: 0 }
    );
}

#[test]
fn withdrawing_an_unread_freeze_notice_replaces_it() {
    let (mut bus, client, _) = watching(BC_REQUEST_FREEZE_NOTIFICATION);

    let withdrawn = bus.talk(client, &watch(BC_CLEAR_FREEZE_NOTIFICATION, 0, 9));
    assert_eq!(withdrawn.names(), ["CLEAR_FREEZE_NOTIFICATION_DONE"]);
}

#[test]
fn a_misused_freeze_notice_fails_the_write() {
    let (mut bus, client, _) = watching(BC_REQUEST_FREEZE_NOTIFICATION);
    for misuse in [
        watch(BC_REQUEST_FREEZE_NOTIFICATION, 0, 8),
        watch(BC_REQUEST_FREEZE_NOTIFICATION, 5, 9),
        watch(BC_CLEAR_FREEZE_NOTIFICATION, 0, 8),
        command(BC_FREEZE_NOTIFICATION_DONE, 9u64),
    ] {
        assert_eq!(bus.write(client, &misuse), Err(Errno::INVAL));
    }
}
