//! The methods of `android.hidl.manager` 1.0 to 1.2, and those that every object has.

use Method::*;

/// The interface that every other extends.
pub const BASE: &str = "android.hidl.base@1.0::IBase";
const MANAGER_1_0: &str = "android.hidl.manager@1.0::IServiceManager";
const MANAGER_1_1: &str = "android.hidl.manager@1.1::IServiceManager";
const MANAGER_1_2: &str = "android.hidl.manager@1.2::IServiceManager";
const NOTIFICATION: &str = "android.hidl.manager@1.0::IServiceNotification";
const CLIENT_CALLBACK: &str = "android.hidl.manager@1.2::IClientCallback";

/// The interfaces of the object at handle 0, from the latest to the base.
pub const MANAGER_CHAIN: [&str; 4] = [MANAGER_1_2, MANAGER_1_1, MANAGER_1_0, BASE];

/// A method that softbinder knows without a `.hal` file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is the method of that name")]
pub enum Method {
    Get,
    Add,
    GetTransport,
    List,
    ListByInterface,
    RegisterForNotifications,
    DebugDump,
    RegisterPassthroughClient,
    UnregisterForNotifications,
    RegisterClientCallback,
    UnregisterClientCallback,
    AddWithChain,
    ListManifestByInterface,
    TryUnregister,
    OnRegistration,
    OnClients,
    Ping,
    InterfaceChain,
    InterfaceDescriptor,
    NotifySyspropsChanged,
    SetHalInstrumentation,
    GetDebugInfo,
    Debug,
    GetHashChain,
}

/// How a [`Method`] is called.
#[derive(Debug)]
pub struct Signature {
    /// The interface that brought the method, which a call's token names.
    pub interface: &'static str,
    /// Its transaction code.
    pub code: u32,
    /// Its name.
    pub name: &'static str,
    /// The names of its arguments.
    pub arguments: &'static [&'static str],
    method: Method,
}

const fn method(
    method: Method,
    interface: &'static str,
    code: u32,
    name: &'static str,
    arguments: &'static [&'static str],
) -> Signature {
    Signature { interface, code, name, arguments, method }
}

const fn reserved(&[a, b, c]: &[u8; 3]) -> u32 {
    u32::from_be_bytes([0x0f, a, b, c])
}

const INSTANCE: &[&str] = &["fqName", "name"];
const WATCH: &[&str] = &["fqName", "name", "callback"];

#[rustfmt::skip]
static SIGNATURES: [Signature; 24] = [
    method(Get, MANAGER_1_0, 1, "get", INSTANCE),
    method(Add, MANAGER_1_0, 2, "add", &["name", "service"]),
    method(GetTransport, MANAGER_1_0, 3, "getTransport", INSTANCE),
    method(List, MANAGER_1_0, 4, "list", &[]),
    method(ListByInterface, MANAGER_1_0, 5, "listByInterface", &["fqName"]),
    method(RegisterForNotifications, MANAGER_1_0, 6, "registerForNotifications", WATCH),
    method(DebugDump, MANAGER_1_0, 7, "debugDump", &[]),
    method(RegisterPassthroughClient, MANAGER_1_0, 8, "registerPassthroughClient", INSTANCE),
    method(UnregisterForNotifications, MANAGER_1_1, 9, "unregisterForNotifications", WATCH),
    method(RegisterClientCallback, MANAGER_1_2, 10, "registerClientCallback", &["fqName", "name", "server", "cb"]),
    method(UnregisterClientCallback, MANAGER_1_2, 11, "unregisterClientCallback", &["server", "cb"]),
    method(AddWithChain, MANAGER_1_2, 12, "addWithChain", &["name", "service", "chain"]),
    method(ListManifestByInterface, MANAGER_1_2, 13, "listManifestByInterface", &["fqName"]),
    method(TryUnregister, MANAGER_1_2, 14, "tryUnregister", &["fqName", "name", "service"]),
    method(OnRegistration, NOTIFICATION, 1, "onRegistration", &["fqName", "name", "preexisting"]),
    method(OnClients, CLIENT_CALLBACK, 1, "onClients", &["registered", "hasClients"]),
    method(Ping, BASE, reserved(b"PNG"), "ping", &[]),
    method(InterfaceChain, BASE, reserved(b"CHN"), "interfaceChain", &[]),
    method(InterfaceDescriptor, BASE, reserved(b"DSC"), "interfaceDescriptor", &[]),
    method(NotifySyspropsChanged, BASE, reserved(b"SYS"), "notifySyspropsChanged", &[]),
    method(SetHalInstrumentation, BASE, reserved(b"INT"), "setHALInstrumentation", &[]),
    method(GetDebugInfo, BASE, reserved(b"REF"), "getDebugInfo", &[]),
    method(Debug, BASE, reserved(b"DBG"), "debug", &["fd", "options"]),
    method(GetHashChain, BASE, reserved(b"HSH"), "getHashChain", &[]),
];

impl Method {
    /// The method with this code in `interface`, or in one that it extends.
    pub fn find(interface: &str, code: u32) -> Option<Self> {
        let later = MANAGER_CHAIN.iter().position(|&manager| manager == interface);
        let is_inherited = |from| match later {
            Some(position) => MANAGER_CHAIN[position..].contains(&from),
            None => from == BASE,
        };
        let fits = |it: &&Signature| {
            it.code == code && (it.interface == interface || is_inherited(it.interface))
        };
        SIGNATURES.iter().find(fits).map(|signature| signature.method)
    }

    /// How it is called.
    pub fn signature(self) -> &'static Signature {
        &SIGNATURES[self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interface_has_the_methods_of_those_that_it_extends() {
        assert!(SIGNATURES.iter().all(|it| it.method.signature().name == it.name));
        assert_eq!(Method::find(MANAGER_1_2, 1), Some(Get));
        assert_eq!(Method::find(MANAGER_1_0, 12), None);
        assert_eq!(Method::find(NOTIFICATION, 1), Some(OnRegistration));
        assert_eq!(Method::find("a@1.0::IFoo", 0x0f43_484e), Some(InterfaceChain));
        assert_eq!(Method::find("a@1.0::IFoo", 1), None);
    }
}
