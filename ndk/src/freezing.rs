//! `AIBinder_FrozenStateChangeCallback`: one callback, added to many objects with a cookie for each.

use std::sync::Arc;

use softbinder::__bindings::{FreezeCallback, watch_freezing};

use crate::binder::AIBinder;
use crate::boundary::{Cookie, RawStatus, required, status_of};
use crate::links::{Links, Loan, OnUnlinked};

type OnChange = extern "C" fn(Cookie, is_frozen: bool);

pub struct Callback {
    on_change: OnChange,
    links: Links<FreezeCallback>,
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_FrozenStateChangeCallback_new(
    on_change: Option<OnChange>,
    on_unlinked: Option<OnUnlinked>,
) -> Option<Box<Callback>> {
    Some(Box::new(Callback { on_change: on_change?, links: Links::new(on_unlinked) }))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_FrozenStateChangeCallback_delete(_callback: Option<Box<Callback>>) {}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_addFrozenStateChangeCallback(
    binder: Option<AIBinder>,
    callback: Option<&Callback>,
    cookie: Cookie,
) -> RawStatus {
    status_of(|| {
        let (binder, &Callback { on_change, ref links }) =
            (required(binder)?.get(), required(callback)?);
        let make = |loan: Loan<FreezeCallback>| -> Arc<FreezeCallback> {
            Arc::new(move |is_frozen| loan.pass_to(|cookie| on_change(cookie, is_frozen)))
        };
        links.add(&binder, cookie, make, |link| watch_freezing(&binder, link))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_removeFrozenStateChangeCallback(
    binder: Option<AIBinder>,
    callback: Option<&Callback>,
    cookie: Cookie,
) -> RawStatus {
    status_of(|| required(callback)?.links.remove(&required(binder)?.get(), cookie).map(drop))
}
