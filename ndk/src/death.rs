//! `AIBinder_DeathRecipient`: one callback, linked to many objects with a cookie for each.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use softbinder::__bindings::{address, attachment};
use softbinder::{DeathRecipient, SpIBinder, StatusCode};

use crate::binder::AIBinder;
use crate::boundary::{Cookie, RawStatus, lock, refuse, required, status_of};

type Callback = extern "C" fn(Cookie);

/// A link's object by its address, its cookie, and a number that tells equal links apart.
type Key = (usize, Cookie, u64);

pub struct Recipient {
    on_died: Callback,
    /// A link is dropped outside this lock, because that runs C's `on_unlinked`.
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    on_unlinked: Option<Callback>,
    links: BTreeMap<Key, Arc<DeathRecipient>>,
    links_made: u64,
}

impl Recipient {
    fn new_link(&self, binder: &SpIBinder, cookie: Cookie) -> (Key, Arc<DeathRecipient>) {
        let (on_died, shared) = (self.on_died, Arc::downgrade(&self.state));
        let mut state = lock(&self.state);
        state.links_made += 1;
        let key = (address(binder), cookie, state.links_made);
        let lent = LentCookie { cookie, on_unlinked: state.on_unlinked };
        let link = Arc::new(DeathRecipient::new(move || {
            lent.pass_to(on_died);
            drop(shared.upgrade().and_then(|state| lock(&state).links.remove(&key)));
        }));
        state.links.insert(key, Arc::clone(&link));
        (key, link)
    }
}

/// The recipients that were linked to a remote object. Their links end when it is dropped, which is
/// before its address can be another's.
#[derive(Default)]
struct Watchers {
    object: OnceLock<usize>,
    /// By their addresses, so that each is here once.
    recipients: Mutex<BTreeMap<usize, Weak<Mutex<State>>>>,
}

impl Watchers {
    fn add(binder: &SpIBinder, recipient: &Recipient) {
        let watchers: &Self = attachment(binder);
        watchers.object.get_or_init(|| address(binder));
        let mut recipients = lock(&watchers.recipients);
        // Only now and then, so that many links take linear time.
        if recipients.len().is_power_of_two() {
            recipients.retain(|_, state| state.strong_count() > 0);
        }
        recipients.insert(Arc::as_ptr(&recipient.state).addr(), Arc::downgrade(&recipient.state));
    }
}

impl Drop for Watchers {
    fn drop(&mut self) {
        let Some(&object) = self.object.get() else { return };
        let its_links = (object, Cookie::NULL, 0)..(object + 1, Cookie::NULL, 0);
        for state in lock(&self.recipients).values().filter_map(Weak::upgrade) {
            let ended: Vec<_> =
                lock(&state).links.extract_if(its_links.clone(), |_, _| true).collect();
            drop(ended);
        }
    }
}

/// A cookie that C may free once this is dropped. It lives in its link's callback, so it outlasts
/// a death notice that is being delivered.
struct LentCookie {
    cookie: Cookie,
    on_unlinked: Option<Callback>,
}

impl LentCookie {
    fn pass_to(&self, callback: Callback) {
        callback(self.cookie);
    }
}

impl Drop for LentCookie {
    fn drop(&mut self) {
        if let Some(on_unlinked) = self.on_unlinked {
            self.pass_to(on_unlinked);
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_new(on_died: Option<Callback>) -> Option<Box<Recipient>> {
    Some(Box::new(Recipient { on_died: on_died?, state: Arc::default() }))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_setOnUnlinked(
    recipient: Option<&Recipient>,
    on_unlinked: Option<Callback>,
) {
    if let Some(recipient) = recipient {
        lock(&recipient.state).on_unlinked = on_unlinked;
    }
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_delete(recipient: Option<Box<Recipient>>) {
    // A notice that is being delivered may hold the state for a moment longer.
    drop(recipient.map(|recipient| std::mem::take(&mut lock(&recipient.state).links)));
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_linkToDeath(
    binder: Option<AIBinder>,
    recipient: Option<&Recipient>,
    cookie: Cookie,
) -> RawStatus {
    status_of(|| {
        let (binder, recipient) = (required(binder)?.get(), required(recipient)?);
        Watchers::add(&binder, recipient);
        // The link is stored before it is made, so that a prompt death finds it.
        let (key, link) = recipient.new_link(&binder, cookie);
        let state = Arc::clone(&recipient.state);
        let outcome = match binder.is_remote() {
            true => binder.link_to_death(&link).map_err(Into::into),
            false => Err(refuse(StatusCode::InvalidOperation, "a local object has no death")),
        };
        outcome.inspect_err(|_| _ = lock(&state).links.remove(&key))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_unlinkToDeath(
    binder: Option<AIBinder>,
    recipient: Option<&Recipient>,
    cookie: Cookie,
) -> RawStatus {
    status_of(|| {
        let binder = required(binder)?.get();
        let mut state = lock(&required(recipient)?.state);
        let matching = (address(&binder), cookie, 0)..=(address(&binder), cookie, u64::MAX);
        let newest = state.links.range(matching).next_back().map(|(&key, _)| key);
        let link = newest.and_then(|key| state.links.remove(&key));
        drop(state);
        let link = link.ok_or(StatusCode::NameNotFound)?;
        Ok(binder.unlink_to_death(&link)?)
    })
}
