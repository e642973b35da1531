//! What death recipients and freeze callbacks share: links to objects, each with a cookie of C's.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use softbinder::__bindings::{address, attachment};
use softbinder::{SpIBinder, StatusCode};

use crate::boundary::{Cookie, Result, lock, refuse};
use crate::sanitizer::{self, in_order};

pub type OnUnlinked = extern "C" fn(Cookie);

/// A link's object by its address, its cookie, and a number that tells equal links apart.
type Key = (usize, Cookie, u64);

/// The links of one recipient. Dropping it ends them.
///
/// A link is an `L`, which the library holds weakly. It is never dropped under the lock, because
/// that runs C's `on_unlinked`.
pub struct Links<L: ?Sized>(Arc<Mutex<State<L>>>);

struct State<L: ?Sized> {
    on_unlinked: Option<OnUnlinked>,
    links: BTreeMap<Key, Arc<L>>,
    links_made: u64,
}

impl<L: ?Sized + Send + Sync + 'static> Links<L> {
    pub fn new(on_unlinked: Option<OnUnlinked>) -> Self {
        let state = State { on_unlinked, links: BTreeMap::new(), links_made: 0 };
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn set_on_unlinked(&self, on_unlinked: Option<OnUnlinked>) {
        lock(&self.0).on_unlinked = on_unlinked;
    }

    /// Keeps the link that `make` gives, unless `start` fails. No lock is held during `start`, and
    /// the link is already stored, since its notice may come at once.
    pub fn add(
        &self,
        binder: &SpIBinder,
        cookie: Cookie,
        make: impl FnOnce(Loan<L>) -> Arc<L>,
        start: impl FnOnce(&Arc<L>) -> softbinder::Result<()>,
    ) -> Result {
        sanitizer::publish();
        let shared = Arc::clone(&self.0);
        attachment::<Recipients<L>>(binder).note(binder, &shared);
        let mut state = lock(&shared);
        state.links_made += 1;
        let key = (address(binder), cookie, state.links_made);
        let owner = Arc::downgrade(&shared);
        let link = make(Loan { key, on_unlinked: state.on_unlinked, owner });
        state.links.insert(key, Arc::clone(&link));
        drop(state);

        let outcome = match binder.is_remote() {
            true => start(&link).map_err(Into::into),
            false => Err(refuse(StatusCode::InvalidOperation, "a local object sends no notices")),
        };
        outcome.inspect_err(|_| _ = lock(&shared).links.remove(&key))
    }

    /// Takes out the newest link to `binder` that has `cookie`.
    pub fn remove(&self, binder: &SpIBinder, cookie: Cookie) -> Result<Arc<L>> {
        sanitizer::publish();
        let (object, links) = (address(binder), &mut lock(&self.0).links);
        let newest = links.range((object, cookie, 0)..=(object, cookie, u64::MAX)).next_back();
        let newest = newest.map(|(&key, _)| key);
        Ok(newest.and_then(|key| links.remove(&key)).ok_or(StatusCode::NameNotFound)?)
    }
}

impl<L: ?Sized> Drop for Links<L> {
    fn drop(&mut self) {
        sanitizer::publish();
        // A notice that is being delivered may hold the state for a moment longer.
        let _links = std::mem::take(&mut lock(&self.0).links);
    }
}

/// A cookie that C may free once this is dropped. It lives in its link's callback, so it outlasts a
/// notice that is being delivered.
pub struct Loan<L: ?Sized> {
    key: Key,
    on_unlinked: Option<OnUnlinked>,
    owner: Weak<Mutex<State<L>>>,
}

impl<L: ?Sized> Loan<L> {
    pub fn pass_to(&self, callback: impl FnOnce(Cookie)) {
        in_order(|| callback(self.key.1));
    }

    pub fn end_link(&self) {
        drop(self.owner.upgrade().and_then(|state| lock(&state).links.remove(&self.key)));
    }
}

impl<L: ?Sized> Drop for Loan<L> {
    fn drop(&mut self) {
        if let Some(on_unlinked) = self.on_unlinked {
            self.pass_to(|cookie| on_unlinked(cookie));
        }
    }
}

/// Those that were linked to an object. Their links to it end when it is dropped, which is before
/// its address can be another's.
struct Recipients<L: ?Sized> {
    object: OnceLock<usize>,
    /// By their addresses, so that each is here once.
    all: Mutex<BTreeMap<usize, Weak<Mutex<State<L>>>>>,
}

impl<L: ?Sized> Default for Recipients<L> {
    fn default() -> Self {
        Self { object: OnceLock::new(), all: Mutex::default() }
    }
}

impl<L: ?Sized> Recipients<L> {
    fn note(&self, binder: &SpIBinder, recipient: &Arc<Mutex<State<L>>>) {
        self.object.get_or_init(|| address(binder));
        let mut all = lock(&self.all);
        // Only now and then, so that many links take linear time.
        if all.len().is_power_of_two() {
            all.retain(|_, state| state.strong_count() > 0);
        }
        all.insert(Arc::as_ptr(recipient).addr(), Arc::downgrade(recipient));
    }
}

impl<L: ?Sized> Drop for Recipients<L> {
    fn drop(&mut self) {
        let Some(&object) = self.object.get() else { return };
        for state in lock(&self.all).values().filter_map(Weak::upgrade) {
            let keys = (object, Cookie::NULL, 0)..(object + 1, Cookie::NULL, 0);
            let _ended: Vec<_> = lock(&state).links.extract_if(keys, |_, _| true).collect();
        }
    }
}
