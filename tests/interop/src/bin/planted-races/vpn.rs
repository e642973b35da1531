//! A oneway call that does harm only between two others.

use std::process::Child;
use std::sync::Mutex;

use softbinder::{BinderFeatures, Interface, Result, Strong};
use softbinder_interop::by_softbinder::races::IVpn::{BnVpn, IVpn};
use softbinder_interop::races::{Twin, pause};

const NAME: &str = "vpn";

pub fn add() {
    let vpn = BnVpn::new_binder(Vpn::default(), BinderFeatures::default());
    softbinder::add_service(NAME, vpn.as_binder()).unwrap();
}

/// The client takes it that its `disconnect` is served before its next `connect`.
pub fn switch(twin: Twin, _: &mut Child) {
    let vpn: Strong<dyn IVpn> = softbinder::wait_for_interface(NAME).unwrap();
    vpn.connect("home").unwrap();
    vpn.disconnect().unwrap();
    pause();
    while twin == Twin::Fixed && !vpn.active().unwrap().is_empty() {
        // Longer than the patience, so that a hold on `disconnect` ends.
        (0..5).for_each(|_| pause());
    }
    vpn.connect("work").unwrap();
    pause();
    assert_eq!(vpn.active().unwrap(), "work", "the new connection was taken down");
}

#[derive(Default)]
struct Vpn(Mutex<String>);

impl Interface for Vpn {}

impl IVpn for Vpn {
    fn connect(&self, profile: &str) -> Result<()> {
        *self.0.lock().unwrap() = profile.to_owned();
        Ok(())
    }

    fn disconnect(&self) -> Result<()> {
        self.connect("")
    }

    fn active(&self) -> Result<String> {
        Ok(self.0.lock().unwrap().clone())
    }
}
