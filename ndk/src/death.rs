//! `AIBinder_DeathRecipient`: one callback, linked to many objects with a cookie for each.

use std::sync::Arc;

use softbinder::DeathRecipient;

use crate::binder::AIBinder;
use crate::boundary::{Cookie, RawStatus, required, status_of};
use crate::links::{Links, Loan, OnUnlinked};

type OnDied = extern "C" fn(Cookie);

pub struct Recipient {
    on_died: OnDied,
    links: Links<DeathRecipient>,
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_new(on_died: Option<OnDied>) -> Option<Box<Recipient>> {
    Some(Box::new(Recipient { on_died: on_died?, links: Links::new(None) }))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_setOnUnlinked(
    recipient: Option<&Recipient>,
    on_unlinked: Option<OnUnlinked>,
) {
    if let Some(recipient) = recipient {
        recipient.links.set_on_unlinked(on_unlinked);
    }
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_DeathRecipient_delete(_recipient: Option<Box<Recipient>>) {}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_linkToDeath(
    binder: Option<AIBinder>,
    recipient: Option<&Recipient>,
    cookie: Cookie,
) -> RawStatus {
    status_of(|| {
        let (binder, &Recipient { on_died, ref links }) =
            (required(binder)?.get(), required(recipient)?);
        let make = |loan: Loan<DeathRecipient>| {
            Arc::new(DeathRecipient::new(move || {
                loan.pass_to(|cookie| on_died(cookie));
                loan.end_link();
            }))
        };
        links.add(&binder, cookie, make, |link| binder.link_to_death(link))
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
        let link = required(recipient)?.links.remove(&binder, cookie)?;
        Ok(binder.unlink_to_death(&link)?)
    })
}
