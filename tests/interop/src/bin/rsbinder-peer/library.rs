//! What the shared code needs, in rsbinder's words.

use std::any::Any;
use std::sync::Arc;

pub use rsbinder::{BinderResult as Result, Interface, ParcelFileDescriptor, SIBinder as Binder};
use rsbinder::{DeathRecipient, ExceptionCode, ProcessState, WIBinder, hub};
pub use rsbinder::{ParcelableHolder, Status, StatusCode, Strong};
pub use softbinder_interop::by_rsbinder::interop as aidl;

use aidl::IListener::{BnListener, IListener};
use aidl::IPeer::{BnPeer, IPeer};
use aidl::ITypes::{BnTypes, ITypes};
use aidl::Point::Point;

pub fn start() {
    ProcessState::init_default().unwrap();
    ProcessState::start_thread_pool();
}

pub fn add_service(name: &str, service: Binder) {
    hub::add_service(name, service).unwrap();
}

pub fn wait_for_peer(name: &str) -> Strong<dyn IPeer> {
    hub::wait_for_interface(name).unwrap()
}

pub fn check_service(name: &str) -> Option<Binder> {
    hub::check_service(name)
}

pub fn list_services() -> Vec<String> {
    hub::try_list_services(hub::DUMP_FLAG_PRIORITY_ALL).unwrap()
}

pub fn new_peer(service: impl IPeer + 'static) -> Strong<dyn IPeer> {
    BnPeer::new_binder(service)
}

pub fn new_types(service: impl ITypes + 'static) -> Strong<dyn ITypes> {
    BnTypes::new_binder(service)
}

pub fn new_listener(service: impl IListener + 'static) -> Strong<dyn IListener> {
    BnListener::new_binder(service)
}

pub fn descriptor(binder: &Binder) -> String {
    binder.descriptor().into()
}

pub fn caller() -> [i32; 2] {
    [rsbinder::get_calling_pid(), rsbinder::get_calling_uid() as i32]
}

struct Recipient<F>(F);

impl<F: Fn() + Send + Sync> DeathRecipient for Recipient<F> {
    fn binder_died(&self, _: &WIBinder) {
        self.0();
    }
}

/// Runs `callback` when `binder` dies, if the result has been kept until then.
pub fn on_death(binder: &Binder, callback: impl Fn() + Send + Sync + 'static) -> impl Any {
    let recipient = Arc::new(Recipient(callback));
    binder.link_to_death_arc(&recipient).unwrap();
    recipient
}

pub fn exception(code: i32, detail: i32, message: &str) -> Status {
    use ExceptionCode::*;
    let plain = [
        Security,
        BadParcelable,
        IllegalArgument,
        NullPointer,
        IllegalState,
        NetworkMainThread,
        UnsupportedOperation,
    ];
    match plain.into_iter().find(|&known| known as i32 == code) {
        Some(code) => (code, message).into(),
        _ if code == TransactionFailed as i32 => StatusCode::from(detail).into(),
        _ => Status::new_service_specific_error(detail, Some(message.into())),
    }
}

/// The inverse of [`exception`].
pub fn parts_of(status: &Status) -> (i32, i32, &str) {
    let detail = match status.exception_code() {
        ExceptionCode::TransactionFailed => status.transaction_error().into(),
        _ => status.service_specific_error(),
    };
    (status.exception_code() as i32, detail, status.message().unwrap_or_default())
}

pub fn hold(holder: &mut ParcelableHolder, point: Point) {
    holder.set_parcelable(Arc::new(point)).unwrap();
}

pub fn held(holder: &ParcelableHolder) -> Option<Point> {
    holder.get_parcelable::<Point>().unwrap().as_deref().cloned()
}

pub fn dump(binder: &Binder, file: ParcelFileDescriptor, arguments: &[&str]) {
    let arguments: Vec<_> = arguments.iter().map(|&argument| argument.into()).collect();
    binder.as_proxy().unwrap().dump(file, &arguments).unwrap();
}

/// What [`Interface::dump`] returns.
pub type DumpResult = rsbinder::Result<()>;

pub fn to_bytes(value: &impl rsbinder::Serialize) -> Vec<u8> {
    rsbinder::to_bytes(value).unwrap()
}

pub fn from_bytes<T: rsbinder::Deserialize>(bytes: &[u8]) -> T {
    rsbinder::from_bytes(bytes).unwrap()
}
