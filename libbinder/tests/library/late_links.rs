//! A link to the death of a process that is already gone.

use std::sync::mpsc;

use softbinder::*;
use softbinder_test::TestBinder;

use crate::fixture::DEADLINE;
use crate::probe::Probe;

#[test]
fn the_first_link_to_a_dead_peer_succeeds_and_its_recipient_runs() {
    let binder = TestBinder::start();
    let (watcher, (sender, deaths)) = (binder.connect(), mpsc::channel());
    let recipient = DeathRecipient::new(move || _ = sender.send(()));
    for round in 0..100 {
        let (peer, name) = (binder.connect(), format!("peer{round}"));
        peer.add_service(&name, Probe::binder()).unwrap();
        let object = watcher.wait_for_service(&name).unwrap();
        peer.close();
        object.link_to_death(&recipient).unwrap();
        deaths.recv_timeout(DEADLINE).unwrap();
    }
}
