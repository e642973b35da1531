//! One crate for each module, used with the paths and names that Android's services write.

use android_hardware_common::aidl::android::hardware::common::{
    IListener::{BnListener, IListener},
    Level::Level,
    Slot::Slot,
};
use android_hardware_light::aidl::android::hardware::light::ILights::{
    BnLights, BpLights, ILights, Lamp::Lamp,
};
use android_hardware_light::binder::{self, BinderFeatures, Interface, Strong};

use crate::Remote;

struct Service;

impl Interface for Service {}

impl ILights for Service {
    fn ask(&self, slot: &Slot, listener: &Strong<dyn IListener>) -> binder::Result<Lamp> {
        Ok(Lamp { slot: *slot, level: listener.onChange(slot)? })
    }
}

struct Listener;

impl Interface for Listener {}

impl IListener for Listener {
    fn onChange(&self, slot: &Slot) -> binder::Result<Level> {
        Ok(Level::enum_values()[slot.index as usize])
    }
}

#[test]
fn an_imported_type_is_the_other_crates_own() {
    let lights: Remote<dyn ILights> =
        Remote::new(BnLights::new_binder(Service, BinderFeatures::default()));
    let (slot, listener) =
        (Slot { index: 2 }, BnListener::new_binder(Listener, BinderFeatures::default()));
    assert_eq!(lights.ask(&slot, &listener), Ok(Lamp { slot, level: Level::FULL }));
    assert_eq!(Lamp::default().level, Level::DIM);
    assert_eq!(lights.getInterfaceVersion(), Ok(1));
    assert_eq!(lights.getInterfaceHash().unwrap(), "562d0bdffb9bb2fb4e414c5c89405c5d33089643");
}

#[test]
fn the_descriptor_is_there_under_each_of_androids_spellings() {
    let spellings = [
        Service::get_descriptor(),
        BnLights::get_descriptor(),
        BpLights::get_descriptor(),
        <BpLights as ILights>::get_descriptor(),
    ];
    assert_eq!(spellings, ["android.hardware.light.ILights"; 4]);
}
