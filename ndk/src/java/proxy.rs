//! `android.os.BinderProxy`: objects that Java calls, in other processes or in this one's C++.

use std::ptr::NonNull;
use std::sync::{Arc, Mutex};

use softbinder::__bindings::{self, CursorParcel, OwnedBinder};
use softbinder::{DeathRecipient, SpIBinder, StatusCode};

use super::binder::{Finalizer, finalize};
use super::env::{Object, Text};
use super::parcel::{JavaParcel, live};
use super::throw::{NO_SUCH_ELEMENT, Throw};
use super::vm::{Global, Vm};
use crate::binder::{call, is_alive};
use crate::boundary::lock;

/// As on Android, the links end when the proxy is collected.
struct Peer {
    binder: SpIBinder,
    links: Mutex<Vec<Link>>,
}

struct Link {
    /// Let go of once it has run, since it often refers to the proxy.
    recipient: Arc<Mutex<Option<Global>>>,
    _linked: DeathRecipient,
}

impl Link {
    fn new(binder: &SpIBinder, recipient: Global) -> softbinder::Result<Self> {
        let recipient = Arc::new(Mutex::new(Some(recipient)));
        let (to_tell, watched) = (Arc::clone(&recipient), binder.downgrade());
        let linked = DeathRecipient::new(move || {
            let recipient = lock(&to_tell).take();
            if let Some((recipient, binder)) = recipient.zip(watched.promote()) {
                Vm::enter(|vm, env| vm.binder_died(env, recipient.get(), binder));
            }
        });
        binder.link_to_death(&linked).map(|()| Self { recipient, _linked: linked })
    }
}

natives! { NativeProxy:
    fn create(_, binder: OwnedBinder) -> Option<Box<Peer>> {
        Ok(Some(Box::new(Peer { binder: binder.into(), links: Mutex::default() })))
    }

    fn finalizer(_) -> Finalizer<Peer> {
        Ok(Finalizer::Some(finalize))
    }

    fn reference(_, peer: &Peer) -> Option<OwnedBinder> {
        Ok(Some(peer.binder.clone().into()))
    }

    /// The parcels are not references, because they may be one parcel.
    fn transact(
        _,
        peer: &Peer,
        code: u32,
        data: Option<NonNull<JavaParcel>>,
        reply: Option<NonNull<JavaParcel>>,
        flags: u32,
    ) -> bool {
        // SAFETY: Java lends it, and its last use comes before the first of `reply`.
        let data = unsafe { &live(data)?.as_ref().contents };
        let outcome = call(&peer.binder, |binder| __bindings::transact(binder, code, data, flags));
        let (mut answer, is_known) = match outcome {
            Ok(answer) => (answer, true),
            Err(error) if error == StatusCode::UnknownTransaction => {
                (CursorParcel::default(), false)
            }
            Err(error) => return Err(Throw::remote(&error, data.size())),
        };
        if let Some(mut reply) = reply {
            // A reply that nobody recycles would take up the receive area until the next collection.
            answer.leave_receive_area();
            // SAFETY: Java lends it, and no other reference to it is left.
            unsafe { reply.as_mut() }.contents = answer;
        }
        Ok(is_known)
    }

    fn ping(_, peer: &Peer) -> bool {
        Ok(call(&peer.binder, SpIBinder::ping_binder).is_ok())
    }

    fn isAlive(_, peer: &Peer) -> bool {
        Ok(is_alive(&peer.binder))
    }

    fn descriptor(env, peer: &Peer) -> Option<Text<'a>> {
        env.text(&call(&peer.binder, SpIBinder::interface_descriptor).unwrap_or_default()).map(Some)
    }

    fn extension(_, peer: &Peer) -> Option<OwnedBinder> {
        let extension = call(&peer.binder, SpIBinder::get_extension);
        Ok(extension.map_err(|error| Throw::remote(&error, 0))?.map(OwnedBinder::from))
    }

    fn link(env, peer: &Peer, recipient: Object) {
        let link = Link::new(&peer.binder, Global::new(env, recipient)?);
        lock(&peer.links).push(link.map_err(|error| Throw::remote(&error, 0))?);
        Ok(())
    }

    fn unlink(env, peer: &Peer, recipient: Object) {
        let mut links = lock(&peer.links);
        let is_wanted = |link: &Link| {
            lock(&link.recipient).as_ref().is_some_and(|it| env.is_same(it.get(), recipient))
        };
        match links.iter().position(is_wanted) {
            Some(index) => drop(links.remove(index)),
            // It may be one of those that have run.
            None if !peer.binder.is_binder_alive() => {}
            None => return Err(Throw::new(NO_SUCH_ELEMENT, "Death link does not exist")),
        }
        Ok(())
    }
}
