//! What the shared code needs, in softbinder's words.

use std::any::Any;

use softbinder::{
    BinderFeatures, DeathRecipient, ExceptionCode, Parcel, ProcessState, ThreadState,
};
pub use softbinder::{Interface, ParcelFileDescriptor, Result, SpIBinder as Binder};
pub use softbinder::{ParcelableHolder, Status, StatusCode, Strong};
pub use softbinder_interop::by_softbinder::interop as aidl;

use aidl::IListener::{BnListener, IListener};
use aidl::IPeer::{BnPeer, IPeer};
use aidl::ITypes::{BnTypes, ITypes};
use aidl::Point::Point;

pub fn start() {
    ProcessState::start_thread_pool().unwrap();
}

pub fn add_service(name: &str, service: Binder) {
    softbinder::add_service(name, service).unwrap();
}

pub fn wait_for_peer(name: &str) -> Strong<dyn IPeer> {
    softbinder::wait_for_interface(name).unwrap()
}

pub fn check_service(name: &str) -> Option<Binder> {
    softbinder::check_service(name).unwrap()
}

pub fn list_services() -> Vec<String> {
    softbinder::list_services().unwrap()
}

pub fn new_peer(service: impl IPeer) -> Strong<dyn IPeer> {
    BnPeer::new_binder(service, BinderFeatures::default())
}

pub fn new_types(service: impl ITypes) -> Strong<dyn ITypes> {
    BnTypes::new_binder(service, BinderFeatures::default())
}

pub fn new_listener(service: impl IListener) -> Strong<dyn IListener> {
    BnListener::new_binder(service, BinderFeatures::default())
}

pub fn descriptor(binder: &Binder) -> String {
    binder.interface_descriptor().unwrap()
}

pub fn caller() -> [i32; 2] {
    [ThreadState::get_calling_pid(), ThreadState::get_calling_uid() as i32]
}

/// Runs `callback` when `binder` dies, if the result has been kept until then.
pub fn on_death(binder: &Binder, callback: impl Fn() + Send + Sync + 'static) -> impl Any {
    let recipient = DeathRecipient::new(callback);
    binder.link_to_death(&recipient).unwrap();
    recipient
}

pub fn exception(code: i32, detail: i32, message: &str) -> Status {
    match ExceptionCode::from_raw(code).unwrap() {
        ExceptionCode::ServiceSpecific => Status::service_specific(detail, message),
        ExceptionCode::TransactionFailed => StatusCode::from_raw(detail).unwrap().into(),
        code => Status::exception(code, message),
    }
}

/// The inverse of [`exception`].
pub fn parts_of(status: &Status) -> (i32, i32, &str) {
    let failure = status.transaction_error().map(StatusCode::to_raw);
    let detail = status.service_specific_error().or(failure).unwrap_or(0);
    (status.exception_code().to_raw(), detail, status.message())
}

pub fn hold(holder: &mut ParcelableHolder, point: Point) {
    holder.set_parcelable(&point).unwrap();
}

pub fn held(holder: &ParcelableHolder) -> Option<Point> {
    holder.get_parcelable().unwrap()
}

pub fn dump(binder: &Binder, file: ParcelFileDescriptor, arguments: &[&str]) {
    binder.dump(&file, arguments).unwrap();
}

/// What [`Interface::dump`] returns.
pub type DumpResult = Result<()>;

pub fn to_bytes(value: &impl softbinder::Serialize) -> Vec<u8> {
    let mut parcel = Parcel::new();
    parcel.write(value).unwrap();
    parcel.as_bytes().into()
}

pub fn from_bytes<T: softbinder::Deserialize>(bytes: &[u8]) -> T {
    Parcel::from_bytes(bytes).read().unwrap()
}
