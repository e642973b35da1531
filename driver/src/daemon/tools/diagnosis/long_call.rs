//! Finds calls that have been served for a long time. The driver cannot see locks, so this is how
//! a deadlock through a mutex shows.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use softbinder_inspect_protocol::snapshot::{Call, Finding, FindingKind};
use softbinder_text::{Elapsed, count};

use super::chain::Chain;
use super::{Scene, finding};

/// Android calls an app unresponsive after this long.
pub const LONG_CALL: Duration = Duration::from_secs(5);

/// One finding for each chain of calls, or for all chains that are alike. Those with a call that
/// is `explained` by another finding are left out.
pub fn find(scene: &Scene<'_>, explained: &HashSet<u64>) -> Vec<Finding> {
    let mut long: Vec<_> = scene.served.values().copied().collect();
    long.retain(|place| place.call().standstill >= LONG_CALL);
    long.sort_by_key(|place| (Reverse(place.call().standstill), place.call().id));
    let nested: HashSet<_> = long.iter().filter_map(|it| Some(it.nested()?.id)).collect();

    let mut alike = BTreeMap::<_, (Chain<'_>, usize)>::new();
    for place in long.into_iter().filter(|place| !nested.contains(&place.call().id)) {
        let chain = Chain::follow(place, scene);
        let (first, last) = (place.call(), chain.last_call());
        let is_explained = |call: &Call| {
            call.held || explained.contains(&call.id) || scene.stopped.contains_key(&call.to_pid)
        };
        if !chain.calls().iter().any(is_explained) {
            alike.entry((first.node, first.code, last.to_pid)).or_insert((chain, 0)).1 += 1;
        }
    }
    alike.into_values().map(|(chain, number)| explain(&chain, number - 1, scene)).collect()
}

fn explain(chain: &Chain<'_>, others: usize, scene: &Scene<'_>) -> Finding {
    let call = chain.first.call();
    let mut message = format!(
        "{} has been serving {} from {} for {}{}",
        scene.names.thread(chain.first.thread_id()),
        scene.names.call(call, None),
        scene.names.thread(call.from),
        Elapsed(call.standstill),
        chain.explain(scene),
    );
    if others > 0 {
        message += &format!("; the same goes for {}", count(others, "other call"));
    }
    let pid = chain.last_call().to_pid;
    Finding { node: Some(call.node), ..finding(FindingKind::LongCall, pid, message, chain.calls()) }
}
